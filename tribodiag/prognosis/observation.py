"""What the sound says at one moment, on the clock of running time: stops do not count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.measurement import Measurement
from tribodiag.arrays import Floats
from tribodiag.diagnosis.condition.causes import Level
from tribodiag.diagnosis.condition.judgement import Judgement, judge_run
from tribodiag.diagnosis.stages.segmentation import Stage, health_indicator_db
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
    standing: Level | None = None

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
    judgement: Judgement | None = None,
) -> Observation:
    """The whole run. It is judged and staged, unless that is given."""
    judgement = judgement or judge_run(measurement)
    return _observe(measurement.features, measurement.duration_s, start_s, judgement, stages)


def observe_past(
    features: Features, windows: int, judgement: Judgement, *, start_s: float = 0.0
) -> Observation:
    """What was known after the first `windows` windows. The judge never looks ahead."""
    past = features[:windows]
    now_s = float(past.time_s[-1]) + past.layout.window_s
    return replace(_observe(past, now_s, start_s, judgement.until(now_s), None), complete=False)


def _observe(
    features: Features,
    duration_s: float,
    start_s: float,
    judgement: Judgement,
    stages: Sequence[Stage] | None,
) -> Observation:
    stages = tuple(stages or judgement.stages(features, duration_s))
    indicator_db = health_indicator_db(features)
    running = np.isfinite(indicator_db)
    time_s = start_s + _running_time_s(stages, features.time_s[running])
    fretting = any(event.kind == "fretting" for event in judgement.standing)
    return Observation(
        stages, start_s, fretting, time_s, indicator_db[running].astype(float), True, judgement.level
    )


def _running_time_s(stages: Sequence[Stage], recording_time_s: Floats | float) -> Floats:
    """A gap between snapshots or files counts as the sound before it does."""
    lengths_s = [(stage.end_s - stage.start_s) * (stage.stage != "stopped") for stage in stages]
    edges_s = [0.0, *(stage.end_s for stage in stages)]
    return np.asarray(np.interp(recording_time_s, edges_s, np.cumsum([0.0, *lengths_s])))
