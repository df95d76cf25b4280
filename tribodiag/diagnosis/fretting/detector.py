"""The streaming decision behind the fretting flag. It sees past windows only."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.fretting import gap_evidence as gap
from tribodiag.diagnosis.fretting.onset import ramp_start
from tribodiag.errors import InputError

THRESHOLD_DB = 5.0  # half of the 10 dB rise to be found, which leaves room for noise on both sides
SPAN_S = 15.0  # both tones must stay up for 12 s of these: longer than a shout, a horn or a passing tool
CORROBORATION_DB = 3.0
CLEAR_S = 30.0

_HUM_ALLOWANCE_DB = 2.0  # the pump lines are a noisy gauge of gain where the hum is faint
_OTHER_STATE_DB = 10.0  # neighbours that rose this much mean that the machine was off or idle before
_RECENT_SPANS = 8
_HISTORY_SPANS = 48
_ONSET_WINDOWS = 3600
# What is kept of each of those windows.
_TIME, _GAP_DB, _HUM_DB, _GAP_HZ, _HUM_HZ, _TRAIL_COLUMNS = 0, slice(1, 3), 3, slice(4, 6), 6, 7


@dataclass(frozen=True)
class FrettingReference:
    """The states of an idle or healthy recording, at whatever gain it was made."""

    drive_hz: float
    gap_tones_hz: tuple[float, float]
    states: Floats  # (spans, STATE_COLUMNS)

    @classmethod
    def from_features(cls, features: Features) -> "FrettingReference | None":
        """None where the sound is too short, or its windows cannot resolve the tones."""
        states = gap.window_states(features)[_audible(features)]
        span = min(_span_windows(features.layout, SPAN_S), len(states))
        if span < 5:
            return None
        held = gap.held_states(states, span, step=max(span, len(states) // _HISTORY_SPANS))
        settings = features.layout.settings
        return cls(settings.drive_hz, settings.nominal_gap_hz, held)

    def suits(self, layout: Layout) -> bool:
        settings = layout.settings
        return bool(
            np.allclose([self.drive_hz, *self.gap_tones_hz], [settings.drive_hz, *settings.nominal_gap_hz])
        )


@dataclass(frozen=True)
class Episode:
    """One raising of the flag, with the evidence for each tone at its strongest."""

    onset_s: float
    raised_s: float
    cleared_s: float | None
    tone_rise_db: tuple[float, float]
    neighbour_contrast_db: tuple[float, float]
    high_band_rise_db: float
    evidence_db: float

    @property
    def corroborated(self) -> bool:
        return self.high_band_rise_db >= CORROBORATION_DB


class FrettingDetector:
    """Raises the flag when both gap tones have risen and stayed up.

    The present is compared with spans of the recent past (a sudden rise), with spans spread over the whole
    past (a slow one), and with a reference recording if there is one. No span is learned while the flag is
    up. Memory is bounded, and how the windows are grouped into calls makes no difference.
    """

    def __init__(
        self, layout: Layout, reference: FrettingReference | None = None, *, span_s: float = SPAN_S
    ) -> None:
        if reference is not None and not reference.suits(layout):
            raise InputError(
                f"The reference was made for a drive of {reference.drive_hz:g} Hz and other gap tones than "
                f"this run's. Use the same --drive and --gap-tones for both."
            )
        self.episodes: list[Episode] = []
        self.final: Episode | None = None  # the episode, if any, that only the end of the sound raised
        self._layout, self._reference, self._span = layout, reference, _span_windows(layout, span_s)
        none: Floats = np.empty((0, gap.STATE_COLUMNS), np.float32)
        self._tail, self._recent, self._history = none, none, none
        self._before = none  # the state that the raised flag is measured from
        self._trail: Floats = np.empty((0, _TRAIL_COLUMNS))
        self._windows = self._spans = self._calm = 0
        self._stride = 1
        # Tones that the user has named need no drive to belong to.
        self._least_hum_db = gap.AUDIBLE_DB / 2 if layout.settings.gap_tones_hz is None else -np.inf

    @property
    def active(self) -> Episode | None:
        """The episode in progress, while the flag is up."""
        return self.episodes[-1] if self.episodes and self.episodes[-1].cleared_s is None else None

    @property
    def can_tell(self) -> bool:
        return bool(self.episodes) or self._windows >= self.windows_needed

    @property
    def windows_needed(self) -> int:
        return self._span * (2 if self._reference is None else 1)

    def update(self, features: Features) -> Floats:
        """Take the next windows, and return the evidence in dB at the end of each, or NaN."""
        evidence = np.full(len(features), np.nan)
        rows = np.flatnonzero(_audible(features))
        states = gap.window_states(features)
        hum_hz = np.nan_to_num(features.hum_hz, nan=self._layout.settings.drive_hz)
        trail = np.column_stack(
            [features.time_s, features.gap_db, states[:, gap.HUM], features.gap_hz, hum_hz]
        )
        while len(rows):
            # References change only where a span ends, so the windows up to there are judged together.
            now, rows = np.split(rows, [self._span - self._windows % self._span])
            evidence[now] = self._advance(trail[now], states[now])
        return evidence

    def take_final_episode(self, brief: "FrettingDetector") -> None:
        """Raise the flag as a detector with a shorter span has."""
        self.final, self._before, self._calm = brief.episodes[-1], brief._before, 0
        self.episodes.append(self.final)

    def snapshot(self) -> dict[str, Any]:
        """The detector's memory as plain values, for `restore`."""
        arrays = {name: getattr(self, f"_{name}").tolist() for name in (*_STATE_ARRAYS, "trail")}
        counts = {name: getattr(self, f"_{name}") for name in _COUNTS}
        return {**arrays, **counts, "episodes": [asdict(episode) for episode in self.episodes[-1:]]}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        for name in _STATE_ARRAYS:
            setattr(self, f"_{name}", np.array(snapshot[name], np.float32).reshape(-1, gap.STATE_COLUMNS))
        for name in _COUNTS:
            setattr(self, f"_{name}", int(snapshot[name]))
        self._trail = np.array(snapshot["trail"], np.float64).reshape(-1, _TRAIL_COLUMNS)
        self.episodes = [_episode(entry) for entry in snapshot["episodes"]]

    def _advance(self, trail: Floats, states: Floats) -> Floats:
        self._windows += len(states)
        self._trail = np.concatenate([self._trail[-_ONSET_WINDOWS - self._span :], trail])
        joined = np.concatenate([self._tail, states])
        self._tail = joined[1 - self._span :]
        evidence = np.full(len(states), np.nan)
        if len(joined) < self._span:
            return evidence
        held = gap.held_states(joined, self._span)
        first = len(states) - len(held)
        if len(self._recent) or self._reference is not None:
            evidence[first:], sources = self._weigh(held)
            if (evidence > THRESHOLD_DB / 2).any():
                latest = self._trail[-len(joined) :]
                steady = gap.steady_pitch(latest[:, _GAP_HZ], latest[:, _HUM_HZ], self._span)
                steady &= gap.steady_hum(latest[:, _HUM_DB], self._span)
                if self._layout.settings.gap_tones_hz is None:
                    steady &= gap.belong_to_drive(held, latest[:, _GAP_HZ], latest[:, _HUM_HZ], self._layout)
                np.minimum(evidence[first:], THRESHOLD_DB / 2, out=evidence[first:], where=~steady)
            over = evidence[first:] >= THRESHOLD_DB
            # While the flag is up and the evidence stays over, only the strongest window can change anything.
            rows = [int(evidence[first:].argmax())] if self.active and over.all() else range(len(held))
            for row in rows if self.active or over.any() else ():
                later = len(held) - 1 - row
                self._decide(trail[first + row, _TIME], held[row], evidence[first + row], sources[row], later)
        if self._windows % self._span == 0 and not self.active:
            self._learn(held[-1:])
        return evidence

    def _weigh(self, held: Floats) -> tuple[Floats, Floats]:
        """The evidence for each held state, and the reference state that gives it."""
        votes = self._own_votes(held) if len(self._recent) else []
        if self._reference is not None:
            against = gap.compare(held, self._reference.states, self._layout)
            scores = np.minimum(against.rise_over_hum, against.contrast).min(axis=-1)
            # Nearly every healthy state must be passed, as a machine may have several.
            votes.append(_vote(scores, self._reference.states, round(0.9 * (scores.shape[1] - 1))))
        scores, sources = (np.stack(part) for part in zip(*votes, strict=True))
        best, rows = scores.argmax(axis=0), np.arange(len(held))
        tonal = held[:, gap.GAP_PROMINENCE].min(axis=-1) - gap.AUDIBLE_DB + THRESHOLD_DB
        evidence = np.minimum(scores[best, rows], tonal)
        return np.where(np.isfinite(evidence), evidence, np.nan), sources[best, rows]

    def _own_votes(self, held: Floats) -> list[tuple[Floats, Floats]]:
        recent, past = len(self._recent), np.concatenate([self._recent, self._history])
        scores = (held[:, None, gap.GAP] - past[None, :, gap.GAP]).min(axis=-1)
        # The other tests can only lower the plain rise, so they are spared where that is small.
        if (risen := scores.max(axis=1) > THRESHOLD_DB / 2).any():
            against = gap.compare(held[risen], past, self._layout)
            least = np.minimum(against.rise, against.rise_over_hum + _HUM_ALLOWANCE_DB)
            ran = against.neighbour_change < _OTHER_STATE_DB
            ran &= past[:, gap.HUM_PROMINENCE] >= self._least_hum_db
            contrast = against.contrast.min(axis=-1)
            # Tones that only return to where they mostly were have not risen.
            usual = np.sort(contrast[:, recent:], axis=-1)[:, len(self._history) // 2, None]
            least = np.minimum(least.min(axis=-1), np.minimum(contrast, usual + THRESHOLD_DB / 2))
            scores[risen] = np.where(ran, least, -np.inf)
        return [
            _vote(scores[:, :recent], self._recent, 1 if recent > 3 else 0),
            _vote(scores[:, recent:], self._history, len(self._history) // 4),
        ]

    def _decide(self, time_s: float, state: Floats, evidence: float, source: Floats, later: int) -> None:
        end_s = float(time_s + self._layout.window_s)
        episode = self.active
        if episode is None:
            if evidence >= THRESHOLD_DB:
                self._before, self._calm = source[None], 0
                onset_s = self._onset(self._trail[: len(self._trail) - later][-_ONSET_WINDOWS:], state)
                self.episodes.append(Episode(onset_s, end_s, None, **self._findings(state, evidence)))
            return
        against = gap.compare(state[None], self._before, self._layout)
        running = (
            abs(against.gain.item()) < gap.GAIN_RANGE_DB
            and against.neighbour_change.item() > -_OTHER_STATE_DB
        )
        fallen = -_OTHER_STATE_DB < against.rise_over_hum.min() < THRESHOLD_DB / 2
        self._calm = self._calm + 1 if running and fallen and not evidence >= THRESHOLD_DB else 0
        if self._calm * self._layout.window_s >= CLEAR_S:
            self.episodes[-1] = replace(episode, cleared_s=end_s)
        elif evidence > episode.evidence_db:
            self.episodes[-1] = replace(episode, **self._findings(state, evidence))

    def _findings(self, state: Floats, evidence: float) -> dict[str, Any]:
        against = gap.compare(state[None], self._before, self._layout)
        return {
            "tone_rise_db": tuple(against.rise_over_hum.ravel().tolist()),
            "neighbour_contrast_db": tuple(against.contrast.ravel().tolist()),
            "high_band_rise_db": against.high_rise.item(),
            "evidence_db": float(evidence),
        }

    def _onset(self, trail: Floats, state: Floats) -> float:
        if self.episodes:
            trail = trail[trail[:, _TIME] >= (self.episodes[-1].cleared_s or 0) - CLEAR_S]
        before = self._before[0]
        gain = np.full(len(trail), state[gap.HUM] - before[gap.HUM])
        if min(before[gap.HUM_PROMINENCE], state[gap.HUM_PROMINENCE]) > 2 * gap.AUDIBLE_DB:
            # A clear hum gives the gain of each window; the bound keeps a stop from reading as a rise.
            gain = np.maximum(trail[:, _HUM_DB] - before[gap.HUM], min(gain[0], 0))
        rise = (trail[:, _GAP_DB] - before[gap.GAP]).mean(axis=1) - gain
        held = gap.held_states(rise, min(self._span, len(rise)))
        # The reference is one of the lowest states, so rest may lie somewhat above it.
        rest_db = np.clip(np.percentile(held, 25), 0, THRESHOLD_DB / 2)
        at_rest = np.flatnonzero(held < rest_db + 0.5)
        if not len(at_rest):
            return float(trail[0, _TIME])
        first = max(at_rest[-1] - 2 * self._span, 0)
        return float(trail[first + ramp_start(rise[first:] - rest_db, THRESHOLD_DB), _TIME])

    def _learn(self, state: Floats) -> None:
        if len(self._recent):
            step = gap.gain_step(state[0], self._recent[-1])
            self._recent, self._history = self._recent + step, self._history + step
        self._recent = np.concatenate([self._recent, state])[-_RECENT_SPANS:]
        if self._spans % self._stride == 0:
            self._history = np.concatenate([self._history, state])
            if len(self._history) > _HISTORY_SPANS:
                self._history, self._stride = self._history[::2], 2 * self._stride
        self._spans += 1


_STATE_ARRAYS = ("tail", "recent", "history", "before")
_COUNTS = ("windows", "spans", "calm", "stride")


def _episode(entry: Mapping[str, Any]) -> Episode:
    values: dict[str, Any] = {
        key: tuple(item) if isinstance(item, list) else item for key, item in entry.items()
    }
    return Episode(**values)


def _vote(scores: Floats, references: Floats, rank: int) -> tuple[Floats, Floats]:
    """The score at `rank` from the top in each row, so that one odd reference cannot raise the flag."""
    chosen = np.argsort(-scores, axis=1, kind="stable")[:, rank]
    return scores[np.arange(len(scores)), chosen], references[chosen]


def _audible(features: Features) -> Bools:
    return np.asarray(features.usable & np.isfinite(features.gap_db).all(axis=1))


def _span_windows(layout: Layout, span_s: float) -> int:
    return max(round(span_s / layout.window_s), 5)
