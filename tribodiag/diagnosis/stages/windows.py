"""From stages to the windows that lie in them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tribodiag.acoustics.features import Features
from tribodiag.diagnosis.stages.segmentation import Stage


def stage_of_windows(stages: Sequence[Stage], features: Features) -> NDArray[np.str_]:
    """The name of the stage in which the middle of each window lies."""
    middles_s = features.time_s + features.layout.window_s / 2
    index = np.searchsorted([stage.start_s for stage in stages], middles_s) - 1
    return np.asarray(np.array([stage.stage for stage in stages])[np.maximum(index, 0)])
