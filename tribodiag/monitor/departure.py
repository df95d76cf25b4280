"""Watching for a lasting, steady rise over the healthy sound. Times count windows of a second."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import HIGH_BAND_HZ, Layout
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.healthy_sound import SPAN_WINDOWS, Baseline
from tribodiag.monitor.bands import (
    HELD_SHARE,
    SAME_DB,
    Bands,
    decibels,
    held,
    is_unbroken,
    jitter,
    quantile,
    without_tone,
)
from tribodiag.monitor.conditions import HUM_HEARD_DB, STOPPED_DB, follow_gain, follow_stops, hum_db, total_db
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.memory import STEP_LAG, Memory, pushed
from tribodiag.monitor.reference import (
    LEARN_WINDOWS,
    OWN_RISE_SHARE,
    RESTLESS_LEARN_WINDOWS,
    Reference,
    is_settled,
    reshaping_db,
)

RESTLESS_DB = 1.4  # an even machine reshapes its spectrum by about 1 dB; a busy factory by 2 to 8 dB
RESTLESS_SLOPE, RESTLESS_MOST_DB = 12.0, 15.0  # what each further dB adds to the limit, and the most
STARTED_DB = 10.0
UNSTEADY_WINDOWS = 900  # nobody talks for this long without a pause
REJECTED_HOLDS = 4  # noise nearby seldom spoils the score for this long
RUNNING_IN_TRIAL = 60
WANDER_DB, RUMBLE_DB = 0.7, 4.0
_SCORE_EVERY = 5
_UNREST_MEMORY, _UNREST_DELAY, _UNREST_LEAST = 600, 6, 27  # about one sample a window


@dataclass(frozen=True)
class Departure:
    """The held rise. It is `suspect` when it is over the limit, and nothing harmless explains it.

    It is `unbroken` when it is one sound, and not passing noises that follow each other.
    """

    size_db: float = np.nan
    limit_db: float = np.nan
    steady: bool = False
    unbroken: bool = False
    suspect: bool = False
    calm: bool = False
    rise_db: Floats | None = None


class DepartureWatch:
    """Compares the level that each band holds with the reference, which never moves up."""

    def __init__(
        self, layout: Layout, baseline: Baseline | None, *, limit_db: float, hold: int, running_in: int
    ) -> None:
        self._baseline = baseline
        self._limit_db, self._hold, self._grace = limit_db, hold, running_in
        self._depth = max(2 * hold, RESTLESS_LEARN_WINDOWS)
        self.bands = Bands(layout, np.inf if baseline is None else baseline.layout.nyquist_hz)
        none = np.empty((0, len(self.bands.centre_hz)))
        self.memory = Memory(np.empty((0, len(layout.cell_hz))), none, np.empty(0), none, none)
        self.reference: Reference | None = None
        self.latest = Departure()
        self._recent: deque[Features] = deque(maxlen=SPAN_WINDOWS)

    def update(self, window: Features, *, alarmed: bool) -> Iterator[MonitorEvent]:
        """Take one usable window, set `latest`, and yield what is worth a notice."""
        memory = self.memory
        memory.heard += 1
        memory.time_s = float(window.time_s[0]) + window.layout.window_s
        self._recent.append(window)
        yield from self._remember(window)
        self.latest = Departure()
        if len(memory.rows) < self._hold:
            return
        memory.states = pushed(memory.states, held(memory.rows[-self._hold :]), STEP_LAG + 1)
        if not (alarmed or memory.stopped):
            self._note_unrest()
        if self.reference is None:
            yield from self._learn(window, alarmed)
            if self.reference is None:
                return
        yield from follow_gain(memory, self.reference)
        yield from follow_stops(memory, self.reference, self.bands, window)
        if memory.stopped:
            return
        yield from self._weigh(self.reference, window, alarmed)
        if self.reference and not alarmed and memory.heard % 5 == 0:
            yield from self._settle_further(self.reference, window)

    def describe(self) -> tuple[str, dict[str, Any]]:
        """The latest departure in words and as numbers."""
        rise, memory = self.latest.rise_db, self.memory
        assert rise is not None and self.reference is not None
        peak, chosen = int(rise.argmax()), rise >= rise.max() / 2
        stretch = np.cumsum(~chosen)
        low_hz, high_hz = self.bands.span_hz(chosen & (stretch == stretch[peak]))
        level = memory.rows[:, peak]
        # The onset parts the windows best into those below half the rise and those above it. One below
        # counts for more, as passing noise can lift a healthy window but cannot lower a failed one.
        above = np.where(level > memory.states[-1, peak] - rise[peak] / 2, 1 - HELD_SHARE, -HELD_SHARE)
        onset_s = float(memory.times[np.cumsum(above[::-1])[::-1].argmax()])
        text = f"The sound from {low_hz:g} to {high_hz:g} Hz has risen by up to {rise[peak]:.1f} dB "
        text += "over the baseline, and stays there."
        evidence = {"band_hz": (low_hz, high_hz), "rise_db": round(float(rise[peak]), 2)}
        sizes = {"departure_db": round(self.latest.size_db, 2), "limit_db": round(self.latest.limit_db, 2)}
        return text, {"onset_s": round(onset_s, 3), **evidence, **sizes}

    def spectra_db(self) -> tuple[Floats | None, Floats | None]:
        """The present spectrum, and the healthy one at the present gain."""
        memory, reference = self.memory, self.reference
        now = decibels(memory.cells[-5:].mean(axis=0)) if len(memory.cells) else None
        if reference is None or not len(memory.offsets):
            return now, None
        return now, decibels(reference.cells) + memory.offsets[-1, reference.loudest]

    def _remember(self, window: Features) -> Iterator[MonitorEvent]:
        memory = self.memory
        cells = 10 ** (np.nan_to_num(window.spectrum_db[0].astype(np.float64), nan=-200) / 10)
        memory.cells = pushed(memory.cells, cells, RESTLESS_LEARN_WINDOWS)
        memory.times = pushed(memory.times, window.time_s[0], self._depth)
        # A tone shows in the median before it is held, so the held levels never see it.
        typical = quantile(memory.cells[-self._hold :], 0.5)
        tone = self.reference and self.bands.find_tone(typical, self.reference.cells)
        if tone and self.reference:
            cells = without_tone(cells, self.reference.cells, tone[0])
        memory.rows = pushed(memory.rows, self.bands.levels(cells), self._depth)
        loud = False
        if tone and self.reference and len(memory.offsets):
            height_db = decibels(typical / self.reference.cells)[tone[0]] - memory.offsets[-1].max()
            loud = min(tone[1], height_db) >= STARTED_DB and not memory.stopped
        memory.tone_windows = memory.tone_windows + 1 if loud else 0
        if tone and memory.tone_windows == 2 * self._hold:
            hz = float(f"{self.bands.cell_hz[tone[0]]:.3g}")
            message = f"A tone near {hz:g} Hz has risen by {tone[1]:.0f} dB. One tone alone raises no alarm."
            yield memory.event("notice", "tone", message, frequency_hz=hz)

    def _learn(self, window: Features, alarmed: bool) -> Iterator[MonitorEvent]:
        memory = self.memory
        if self._baseline is not None:
            self.reference = Reference.from_baseline(self._baseline, memory.rows, self.bands)
            return
        restless = memory.unrest_db > RESTLESS_DB
        overdue = memory.heard >= max(self._grace, 2 * RESTLESS_LEARN_WINDOWS)
        count = RESTLESS_LEARN_WINDOWS if restless or overdue else LEARN_WINDOWS
        if alarmed or memory.heard < count or not (restless or overdue or is_settled(memory.rows)):
            return
        self._adopt(count, window)
        message = "The baseline is learned" + (", although the sound never settled." if overdue else ".")
        if restless:
            message += (
                f" The sound keeps changing, so for now only a rise of {self._limit_now_db:.0f} dB alarms."
            )
        yield memory.event("learned", None, message, from_s=float(memory.times[-count]))

    def _adopt(self, count: int, window: Features) -> None:
        memory = self.memory
        self.reference = Reference.from_windows(memory.cells[-count:], self.bands)
        memory.offsets = np.zeros((1, memory.rows.shape[1]))
        memory.matched, memory.gain_anchor_db, memory.gain_told_db = True, 0.0, 0.0
        memory.hum_db = hum_db(window)

    def _settle_further(self, reference: Reference, window: Features) -> Iterator[MonitorEvent]:
        """Running-in can fade too slowly to notice. While it may last, the reference follows it down."""
        memory = self.memory
        if self._baseline is not None or memory.heard > self._grace or memory.unrest_db > RESTLESS_DB:
            return
        change = held(memory.rows[-LEARN_WINDOWS:]) - reference.band_db - memory.offsets[-1]
        quieter = (
            np.count_nonzero(change < -2 * SAME_DB) >= 3 and (change - reference.jitter_db).max() < SAME_DB
        )
        running = (
            total_db(memory.states[-1]) > total_db(reference.band_db + memory.offsets[-1]) - 1.5 * STOPPED_DB
        )
        if quieter and running and is_settled(memory.rows):
            memory.replaced_db = reference.band_db + memory.offsets[-1]
            self._adopt(LEARN_WINDOWS, window)
            yield memory.event(
                "notice", "settled", "The sound has settled further, and the baseline has followed it down."
            )

    def _note_unrest(self) -> None:
        memory = self.memory
        talk = jitter(memory.rows[-self._hold :]).max() > 2 * SAME_DB
        if memory.heard % 3 == 0 and not talk:
            memory.unrest = np.append(memory.unrest, reshaping_db(memory.rows))[-_UNREST_MEMORY:]
            # The latest change may be a failure, which must not raise its own limit before it can alarm.
            earlier = memory.unrest[: max(len(memory.unrest) - self._hold - _UNREST_DELAY, _UNREST_LEAST)]
            memory.unrest_db = float(quantile(earlier, 0.6)) if len(earlier) else 0.0

    @property
    def _limit_now_db(self) -> float:
        restless_db = max(self.memory.unrest_db - RESTLESS_DB, 0)
        return self._limit_db + min(RESTLESS_SLOPE * restless_db, RESTLESS_MOST_DB)

    def _weigh(self, reference: Reference, window: Features, alarmed: bool) -> Iterator[MonitorEvent]:
        memory, found = self.memory, self._compare(reference)
        if self._baseline is not None:
            found = self._consult(self._baseline, found, alarmed)
            yield from self._note_unlike(self._baseline)
        over = found.size_db >= found.limit_db
        memory.unsteady = memory.unsteady + 1 if over and not found.steady else 0
        if memory.unsteady == self._hold and not alarmed and memory.matched:
            yield memory.event("notice", "noise", "There is an unsteady sound, such as talk or work nearby.")
        suspect = over and not found.calm and (found.steady or memory.unsteady >= UNSTEADY_WINDOWS)
        # The tail of running-in hovers about the limit, so it ends only well below it.
        faded = found.size_db < self._limit_db / 2 if memory.running_in else found.calm
        if faded or alarmed or memory.heard > self._grace:
            memory.matched, memory.running_in = True, False
        if not memory.matched:
            suspect &= not (yield from self._allow_running_in(reference, found))
        self.latest = replace(found, suspect=suspect)
        if suspect and not alarmed and self._has_started(reference, window):
            self.reference, self.latest, memory.heard = None, Departure(), 0
            yield memory.event(
                "learning", None, "The machine has only now started. Learning its sound afresh."
            )

    def _compare(self, reference: Reference) -> Departure:
        memory, limit_db = self.memory, self._limit_now_db
        rise = memory.states[-1] - reference.band_db - memory.offsets[-1]
        size = reference.departure_db(rise)
        # Gain moves in steps. Sound that creeps up as a whole is the machine's doing.
        crept_db = memory.offsets[-1, reference.loudest] - memory.gain_anchor_db
        if crept_db / 2 > max(size.max(), SAME_DB):
            rise, size = rise + crept_db, np.full(len(rise), crept_db / 2)
        risen = size >= (limit_db if size.max() >= limit_db else self._limit_db)
        steady = (
            risen.any() and reference.excess_jitter_db(memory.rows[-self._hold :], rise)[risen].min() <= 0
        )
        calm = bool(size.max() < OWN_RISE_SHARE * limit_db)
        unbroken = is_unbroken(memory.rows[-self._hold :], rise, limit_db)
        return Departure(
            float(size.max()), limit_db, steady=bool(steady), unbroken=unbroken, calm=calm, rise_db=rise
        )

    def _consult(self, baseline: Baseline, found: Departure, alarmed: bool) -> Departure:
        """A given baseline knows how healthy recordings differ. Sound that it accepts is calm, and sound that
        it keeps rejecting is held to the plain limit, however restless the machine."""
        memory = self.memory
        if found.size_db < OWN_RISE_SHARE * self._limit_db:
            memory.rejected = 0
            return found
        accepted = self._accepts(baseline)
        memory.rejected = 0 if accepted else memory.rejected + found.steady
        limit_db = self._limit_db if memory.rejected >= REJECTED_HOLDS * self._hold else found.limit_db
        calm = accepted and not (alarmed and found.size_db >= found.limit_db)
        return replace(found, limit_db=limit_db, calm=calm)

    def _note_unlike(self, baseline: Baseline) -> Iterator[MonitorEvent]:
        """The raised limit of a restless machine hides changes that its baseline can tell."""
        memory = self.memory
        if memory.heard % _SCORE_EVERY or memory.unrest_db <= RESTLESS_DB or not memory.matched:
            return
        memory.unlike = memory.unlike // 2 if self._accepts(baseline) else memory.unlike + _SCORE_EVERY
        if memory.unlike >= REJECTED_HOLDS * self._hold:
            memory.unlike = 0
            message = "The sound keeps differing from the baseline, but holds no steady rise. Listen to it."
            yield memory.event("notice", "unlike", message)

    def _accepts(self, baseline: Baseline) -> bool:
        recent = Features.concatenate(self._recent)
        # The quieter half is scored too, as passing noise would raise the score of any machine.
        levels_db = self.memory.rows[-len(recent) :].mean(axis=1)
        quiet = np.sort(np.argsort(levels_db)[: max(len(recent) // 2, 1)])
        return any(baseline.score(part) <= baseline.threshold for part in (recent, recent[quiet]))

    def _allow_running_in(
        self, reference: Reference, departure: Departure
    ) -> Generator[MonitorEvent, None, bool]:
        """Whether sound that has differed from the baseline since the start is running-in, as in §3.1 of
        Dykha et al. (2020): loud at 1 to 5 kHz, with infrasound or a level that wanders or fades."""
        memory, rise, centre_hz = self.memory, departure.rise_db, self.bands.centre_hz
        assert rise is not None
        if memory.running_in:
            memory.mildest_db = min(memory.mildest_db, departure.size_db)
            leeway_db = np.clip(memory.mildest_db, self._limit_db, 2 * self._limit_db)  # its wander fades too
            return bool(departure.size_db < memory.mildest_db + leeway_db)
        high = (centre_hz >= HIGH_BAND_HZ[0]) & (centre_hz <= 1.1 * HIGH_BAND_HZ[1])
        rumbles = (
            self.bands.rumble_db(quantile(memory.cells[-self._hold :], 0.5), reference.cells) >= RUMBLE_DB
        )
        if not (rumbles or (high.any() and quantile(rise[high], 0.5) >= SAME_DB)):
            return False
        memory.trial += 1
        if memory.trial > RUNNING_IN_TRIAL:
            return False
        tens = memory.rows[len(memory.rows) % 5 :, rise >= rise.max() / 2].mean(axis=1).reshape(-1, 5)
        if rumbles or np.ptp(np.median(tens, axis=1)) >= WANDER_DB:
            memory.running_in = True
            message = (
                "The sound is like running-in. It raises no alarm unless it grows, or outlasts --running-in."
            )
            yield memory.event("notice", "running-in", message)
        return True

    def _has_started(self, reference: Reference, window: Features) -> bool:
        """Whether what was learned was only the room, or the machine at idle."""
        memory = self.memory
        if self._baseline is not None:
            return False
        state = memory.states[-1]
        rise = state - reference.band_db - memory.offsets[-1]
        early = memory.heard <= self._grace
        # The mains may have hummed at either line all along. Later on, a line that only grows is a fault.
        grown = hum_db(window) >= np.maximum(memory.hum_db, HUM_HEARD_DB) + STARTED_DB
        hum_appeared = grown & (early | (memory.hum_db < HUM_HEARD_DB))
        all_louder = early and min(quantile(rise, 0.1), rise[0]) >= STARTED_DB
        as_before = memory.replaced_db is not None and np.abs(state - memory.replaced_db).max() < SAME_DB
        return bool(hum_appeared.any() or all_louder or as_before)
