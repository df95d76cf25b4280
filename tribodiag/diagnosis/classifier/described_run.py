"""The little that a model needs of a run, so that hours of training sound fit in memory."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.measurement import Measurement
from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.classifier.descriptors import Descriptors, describe, descriptor_names
from tribodiag.diagnosis.stages.segmentation import Stage, segment_stages, stopped_windows

_MOST_WINDOW_RATIO = 2.0  # beyond this, tones and noise weigh too differently in a window


@dataclass(frozen=True, eq=False)
class DescribedRun:
    """A run by window. `described` has a row for each `running` window."""

    name: str
    layout: Layout
    time_s: Floats
    duration_s: float
    stopped: Bools
    stops: tuple[Stage, ...]
    running: Bools
    described: Descriptors

    @classmethod
    def of(cls, measurement: Measurement, *, timbre: bool, without: Bools | None = None) -> "DescribedRun":
        """Windows marked in `without` do not count as running."""
        features, duration_s = measurement.features, measurement.duration_s
        stopped = stopped_windows(features)
        running = features.usable & ~(stopped if without is None else stopped | without)
        if running.any():
            described = describe(features, running, timbre=timbre)
        else:
            names = descriptor_names(timbre=timbre)
            described = Descriptors(names, np.empty((0, len(names))))
        stages = segment_stages(features, duration_s=duration_s) if stopped.any() else ()
        stops = tuple(stage for stage in stages if stage.stage == "stopped")
        name = str(measurement.path)
        return cls(name, features.layout, features.time_s, duration_s, stopped, stops, running, described)

    @property
    def edges_s(self) -> Floats:
        """Each window lasts until the next begins, the first from 0 and the last to the end."""
        return np.concatenate([[0.0], self.time_s[1:], [self.duration_s]]).clip(max=self.duration_s)


def like_windows(first_s: float, second_s: float) -> bool:
    return max(first_s, second_s) <= _MOST_WINDOW_RATIO * min(first_s, second_s)
