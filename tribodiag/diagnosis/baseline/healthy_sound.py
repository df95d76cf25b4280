"""What a healthy machine sounds like, and how far other sound lies from it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tribodiag.acoustics.beam import Aim
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.levels import mean_level_db, power_sum_db
from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.baseline.baseline_file import Source, read_baseline, write_baseline
from tribodiag.diagnosis.baseline.explanation import Explanation, explain, hertz
from tribodiag.diagnosis.baseline.neighbours import Neighbours
from tribodiag.diagnosis.baseline.threshold import FALSE_ALARM_RATE, check_false_alarm_rate
from tribodiag.diagnosis.baseline.views import Views
from tribodiag.diagnosis.baseline.windows import (
    MAX_SPANS,
    MIN_HEALTHY_WINDOWS,
    SPAN_WINDOWS,
    Columns,
    Windows,
    at_one_gain,
    loudest_db,
    same_bandwidth,
    thin,
)
from tribodiag.diagnosis.fretting.detector import FrettingReference
from tribodiag.errors import InputError
from tribodiag.runs.excerpt import Excerpt

MIN_SAMPLE_RATE_HZ = 1000.0

_CLIP_QUANTILE = 0.75  # a long clip is anomalous once a quarter of it is
_SPILL = 3  # a strong fault lifts the spans of this many healthy windows on each side
_SAME_WINDOW = 0.1
_MAX_FRETTING_STATES = 96


@dataclass(frozen=True, eq=False, repr=False)
class Baseline:
    """The healthy sound of one machine. A score above `threshold` is anomalous.

    >>> from tribodiag.simulate.features import Scenario, simulated_features
    >>> run = simulated_features(Scenario(duration_s=120, running_in_s=0, failure_s=90))
    >>> baseline = Baseline.from_features([run[:60]])
    >>> [baseline.score(clip) > baseline.threshold for clip in (run[70:80], run[110:])]
    [False, True]
    """

    layout: Layout
    use_level: bool
    fretting_reference: FrettingReference | None
    sources: tuple[Source, ...]
    _healthy: Windows
    _typical: Bools
    threshold: float = 1.0
    false_alarm_rate: float = FALSE_ALARM_RATE
    loudest_db: float = np.inf  # the loudest span, as it was recorded
    aim: Aim | None = None  # sound is to be measured through it
    excerpt: Excerpt | None = None  # some seconds of the sound, to compare lines with and to listen to
    _models: dict[Views, tuple[Views, Neighbours]] = field(default_factory=dict, init=False)

    @classmethod
    def from_features(
        cls,
        recordings: Sequence[Features],
        *,
        use_level: bool = False,
        sources: Sequence[Source] = (),
        false_alarm_rate: float = FALSE_ALARM_RATE,
        aim: Aim | None = None,
    ) -> "Baseline":
        """Learn from healthy recordings, in time order. `use_level` is for a microphone of fixed gain.

        The threshold is set so that a share `false_alarm_rate` of later healthy clips passes it. `aim` is
        the one that the recordings were measured through.
        """
        check_false_alarm_rate(false_alarm_rate)
        parts = [(each.layout, Windows.of(each)[each.usable]) for each in recordings]
        if (count := sum(len(windows) for _, windows in parts)) < MIN_HEALTHY_WINDOWS:
            sound_s = sum(len(windows) * layout.window_s for layout, windows in parts)
            silent = ", silence aside" if count < sum(map(len, recordings)) else ""
            raise InputError(
                f"Too little healthy sound for a baseline: {sound_s:.3g} s in {count} whole windows{silent}. "
                f"Give at least {SPAN_WINDOWS} windows of the running machine, and better a minute or more."
            )
        layout, healthy, typical = _gather(parts, np.ones(count, bool), use_level)
        _check_comparable(replace(layout, aim=aim.name if aim else None), layout)
        reference = _fretting_reference(recordings)
        learned = cls(layout, use_level, reference, tuple(sources), healthy, typical)
        return replace(learned, false_alarm_rate=false_alarm_rate, loudest_db=loudest_db(parts), aim=aim)

    def extended(self, recordings: Sequence[Features], *, sources: Sequence[Source] = ()) -> "Baseline":
        """A baseline that also knows these recordings, which the user has confirmed as healthy."""
        parts = [(each.layout, Windows.of(each)[each.usable]) for each in recordings]
        if not any(len(windows) for _, windows in parts):
            raise InputError("There is no sound to add to the baseline, only silence. Check the recording.")
        return replace(
            _with_parts(self, parts),
            fretting_reference=_joined_references(self.fretting_reference, _fretting_reference(recordings)),
            sources=(*self.sources, *sources),
            loudest_db=max(self.loudest_db, loudest_db(parts)),
        )

    @classmethod
    def load(cls, path: str | Path) -> "Baseline":
        """Read a baseline file. A damaged, foreign or newer one raises InputError."""
        return cls(**read_baseline(path))

    def save(self, path: str | Path) -> Path:
        """Write the baseline as one file, atomically."""
        return write_baseline(path, vars(self))

    def __repr__(self) -> str:
        return f"Baseline({self.windows} windows at {self.layout.sample_rate_hz:g} Hz)"

    @property
    def windows(self) -> int:
        """How many healthy windows are kept."""
        return len(self._healthy)

    @property
    def span_s(self) -> float:
        """The length of sound behind each value of `score_series`."""
        return SPAN_WINDOWS * self.layout.window_s

    @property
    def frequency_hz(self) -> Floats:
        return self.layout.cell_hz

    @cached_property
    def spectrum_db(self) -> Floats:
        """The mean healthy spectrum, in dBFS at `frequency_hz`."""
        return np.asarray(mean_level_db(self._healthy.spectrum_db[self._typical]))

    @property
    def held_out_scores(self) -> Floats:
        """The scores of healthy spans, each against the blocks of time that it is not in."""
        return healthy_model(self, self._healthy, self.layout)[1].calibration(SPAN_WINDOWS).held_out

    def reference_for(self, features: Features) -> tuple[FrettingReference | None, tuple[str, ...]]:
        """The fretting reference if it suits these features, and warnings about using the baseline on them.

        Raises InputError if they cannot be scored.
        """
        reference, warnings = self.fretting_reference, self.cautions(features.layout)
        if reference and not reference.suits(features.layout):
            return None, (
                *warnings,
                f"The baseline was made for a drive of {reference.drive_hz:g} Hz and gap tones at "
                f"{' and '.join(map(hertz, reference.gap_tones_hz))}, so it is not used as the fretting "
                "reference. Use the same --drive for both.",
            )
        return reference, warnings

    def cautions(self, layout: Layout) -> tuple[str, ...]:
        """What limits the comparison with sound of this layout. Raises InputError if there can be none."""
        _check_comparable(self.layout, layout)
        if same_bandwidth(self.layout, layout):
            return ()
        columns = Columns.shared(self._healthy, self.layout, layout)
        return (
            f"The baseline was recorded at {self.layout.sample_rate_hz:g} Hz and this sound at "
            f"{layout.sample_rate_hz:g} Hz, so only the band up to {hertz(columns.band_hz[-1])} is compared"
            f"{'' if columns.kurtosis else ', and impulsiveness is not'}. A fault may be missed.",
        )

    def healthy_windows(self, layout: Layout) -> tuple[Windows, Columns]:
        """The windows that are kept, and the columns that sound of this layout shares with them."""
        _check_comparable(self.layout, layout)
        return self._healthy, Columns.shared(self._healthy, self.layout, layout)

    def score(self, features: Features) -> float:
        """Higher is worse. A clip longer than `span_s` gets the score that a quarter of its spans pass."""
        heard = _heard(features)
        views, model = healthy_model(self, heard, features.layout)
        rows = views.rows(heard)
        span = min(len(rows), SPAN_WINDOWS)
        return float(np.quantile(model.score_trailing(rows, span, least=span)[span - 1 :], _CLIP_QUANTILE))

    def score_series(self, features: Features) -> Floats:
        """For each window, the score of the `span_s` of sound that end with it.

        NaN where the window is silent, or under half of the span is sound.
        """
        heard = Windows.of(features)
        views, model = healthy_model(self, heard[features.usable], features.layout)
        rows = views.rows(heard)
        rows[~features.usable] = np.nan
        return model.score_trailing(rows, SPAN_WINDOWS, least=SPAN_WINDOWS // 2)

    def explain(self, features: Features, *, lines_hz: Sequence[float] = ()) -> Explanation:
        """Which bands and tones moved. `lines_hz`, the clip's known tones, sharpens their frequencies."""
        heard, lines = _heard(features), np.array(lines_hz, float)
        views, model = healthy_model(self, heard, features.layout)
        over_db = float(np.median(power_sum_db(heard.spectrum_db))) - self.loudest_db
        return explain(
            heard,
            self._healthy,
            views,
            model,
            span=SPAN_WINDOWS,
            lines_hz=lines,
            over_db=over_db,
            layout=features.layout,
        )

    def anomalous_parts(self, features: Features, scores: Floats) -> list[Features]:
        """The stretches whose `score_series` passes the threshold, longest first. Each has its own cause."""
        middles = np.flatnonzero(scores > self.threshold) - SPAN_WINDOWS // 2 + 1
        middles = middles[features.usable[middles]]
        stretches = np.split(middles, np.flatnonzero(np.diff(middles) > SPAN_WINDOWS) + 1)
        cores = [rows[_SPILL:-_SPILL] if len(rows) > 3 * _SPILL else rows for rows in stretches if len(rows)]
        return [features[rows] for rows in sorted(cores, key=len, reverse=True)]

    def worst_part(self, features: Features, scores: Floats) -> Features:
        """The windows to explain: the longest anomalous stretch, or else all."""
        parts = self.anomalous_parts(features, scores)
        return parts[0] if parts and len(features) > SPAN_WINDOWS else features


def healthy_model(baseline: Baseline, heard: Windows, layout: Layout) -> tuple[Views, Neighbours]:
    """Sound of a lower sample rate gets a model and a limit of its own, on the band that is shared."""
    _check_comparable(baseline.layout, layout)
    views = Views.shared(baseline._healthy, baseline.layout, heard, layout, level=baseline.use_level)
    if views not in baseline._models:
        model = Neighbours(
            views.rows(baseline._healthy),
            views.rules,
            typical=baseline._typical,
            false_alarm_rate=baseline.false_alarm_rate,
        )
        baseline._models[views] = views, model
    return baseline._models[views]


def with_windows(baseline: Baseline, layout: Layout, added: Sequence[Windows]) -> Baseline:
    """The baseline with more healthy windows, for its score alone."""
    return _with_parts(baseline, [(layout, windows) for windows in added])


def _with_parts(baseline: Baseline, parts: Sequence[tuple[Layout, Windows]]) -> Baseline:
    typical = np.append(baseline._typical, np.ones(sum(len(windows) for _, windows in parts), bool))
    layout, healthy, typical = _gather(
        [(baseline.layout, baseline._healthy), *parts], typical, baseline.use_level
    )
    return replace(
        baseline,
        layout=replace(layout, settings=baseline.layout.settings),
        _healthy=healthy,
        _typical=typical,
    )


def _heard(features: Features) -> Windows:
    if not features.usable.any():
        raise InputError("There is only digital silence or dropouts to score. Check the microphone.")
    return Windows.of(features)[features.usable]


def _check_comparable(healthy: Layout, other: Layout) -> None:
    if healthy.aim != other.aim:
        raise InputError(
            "This sound was not heard through the baseline's aim. Give the array's recordings themselves; "
            "in Python, measure them with aim=baseline.aim."
        )
    if other.sample_rate_hz < MIN_SAMPLE_RATE_HZ:
        raise InputError(
            f"A baseline needs a sample rate from {MIN_SAMPLE_RATE_HZ:g} Hz, not {other.sample_rate_hz:g} Hz."
        )
    if abs(other.window_s / healthy.window_s - 1) > _SAME_WINDOW:
        raise InputError(
            f"The baseline has windows of {healthy.window_s:.3g} s and this sound of {other.window_s:.3g} s. "
            f"Give at least {healthy.window_s:.3g} s of sound, analysed with the same window."
        )


def _gather(
    parts: Sequence[tuple[Layout, Windows]], typical: Bools, use_level: bool
) -> tuple[Layout, Windows, Bools]:
    """Join windows on the band of the lowest sample rate, and thin them to what a baseline keeps."""
    layouts = [layout for layout, windows in parts if len(windows)]
    lowest = min(layouts, key=lambda layout: layout.sample_rate_hz)
    for layout in layouts:
        _check_comparable(layouts[0], layout)
    healthy = Windows.join([windows for _, windows in parts if len(windows)])
    if not all(same_bandwidth(lowest, layout) for layout in layouts):
        healthy = replace(healthy, kurtosis=np.full_like(healthy.kurtosis, np.nan))
    views = Views.shared(healthy, lowest, healthy, lowest, level=use_level)
    columns = views.columns
    if len(columns.band_hz) < 6:
        raise InputError(f"Windows of {lowest.window_s:.3g} s resolve too few bands. Record longer pieces.")
    if not use_level:
        healthy = at_one_gain(healthy, [len(windows) for _, windows in parts], columns)
    weight = 1 / views.least_change_db / np.sqrt(np.bincount(views.labels)[views.labels])
    kept, typical = thin(views.rows(healthy) * weight, typical, block=SPAN_WINDOWS, most=MAX_SPANS)
    return lowest, healthy[kept], typical


def _fretting_reference(recordings: Sequence[Features]) -> FrettingReference | None:
    by_layout = defaultdict(list)
    for features in recordings:
        by_layout[features.layout].append(features)
    reference = None
    for alike in by_layout.values():
        reference = _joined_references(
            reference, FrettingReference.from_features(Features.concatenate(alike))
        )
    return reference


def _joined_references(
    old: FrettingReference | None, new: FrettingReference | None
) -> FrettingReference | None:
    if old is None or new is None or (old.drive_hz, old.gap_tones_hz) != (new.drive_hz, new.gap_tones_hz):
        return old or new
    states = np.concatenate([old.states, new.states])
    return replace(old, states=states[:: -(-len(states) // _MAX_FRETTING_STATES)])
