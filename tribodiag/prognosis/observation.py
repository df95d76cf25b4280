"""What the sound says at one moment, on the clock of running time: stops do not count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.measurement import Measurement
from tribodiag.arrays import Floats
from tribodiag.diagnosis.fretting.flag import Fretting, detect_fretting
from tribodiag.diagnosis.stages.segmentation import Stage, health_indicator_db, segment_stages
from tribodiag.io.labels import StageName


@dataclass(frozen=True, eq=False)
class Observation:
    """A run so far. Its times are running times since new, so they begin at `start_s`, the age before it."""

    stages: tuple[Stage, ...]  # on the recording's clock
    start_s: float
    fretting: bool
    time_s: Floats  # of the windows in which the machine ran
    indicator_db: Floats
    complete: bool = True  # False for the replay of an earlier moment

    @property
    def duration_s(self) -> float:
        return self.stages[-1].end_s

    @property
    def age_s(self) -> float:
        return float(self.running_time_s(self.duration_s))

    @property
    def stage(self) -> StageName:
        """The stage of wear, which a stop does not change."""
        return next((s.stage for s in reversed(self.stages) if s.stage != "stopped"), "stopped")

    def time_in(self, stage: StageName) -> float:
        return sum((each.end_s - each.start_s for each in self.stages if each.stage == stage), 0.0)

    def running_time_s(self, recording_time_s: Floats | float) -> Floats:
        return self.start_s + _running_time_s(self.stages, recording_time_s)


def observe(
    measurement: Measurement,
    *,
    start_s: float = 0.0,
    stages: Sequence[Stage] | None = None,
    fretting: Fretting | None = None,
) -> Observation:
    """The whole run. Stages and the fretting flag are worked out unless they are given."""
    onset_s = (fretting or detect_fretting(measurement.features)).standing_onset_s
    return _observe(measurement.features, measurement.duration_s, start_s, onset_s, stages)


def observe_past(
    features: Features, windows: int, fretting: Fretting, *, start_s: float = 0.0
) -> Observation:
    """What was known after the first `windows` windows. The fretting detector never looks ahead."""
    past = features[:windows]
    now_s = float(past.time_s[-1]) + past.layout.window_s
    standing = (e for e in fretting.episodes if e.raised_s <= now_s < (e.cleared_s or np.inf))
    onset_s = next((episode.onset_s for episode in standing), None)
    return replace(_observe(past, now_s, start_s, onset_s, None), complete=False)


def _observe(
    features: Features,
    duration_s: float,
    start_s: float,
    onset_s: float | None,
    stages: Sequence[Stage] | None,
) -> Observation:
    stages = tuple(stages or segment_stages(features, duration_s=duration_s, fretting_onset_s=onset_s))
    indicator_db = health_indicator_db(features)
    running = np.isfinite(indicator_db)
    time_s = start_s + _running_time_s(stages, features.time_s[running])
    return Observation(stages, start_s, onset_s is not None, time_s, indicator_db[running].astype(float))


def _running_time_s(stages: Sequence[Stage], recording_time_s: Floats | float) -> Floats:
    """A gap between snapshots or files counts as the sound before it does."""
    lengths_s = [(stage.end_s - stage.start_s) * (stage.stage != "stopped") for stage in stages]
    edges_s = [0.0, *(stage.end_s for stage in stages)]
    return np.asarray(np.interp(recording_time_s, edges_s, np.cumsum([0.0, *lengths_s])))
