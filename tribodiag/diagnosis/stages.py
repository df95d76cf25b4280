"""Running-in, steady wear and failure, found without training."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Bools, Floats
from tribodiag.io.labels import StageName

__all__ = ["FAILURE_RISE_DB", "Stage", "health_indicator_db", "segment_stages", "stopped_windows"]

FAILURE_RISE_DB = 4.0
STOPPED_DROP_DB = 15.0


@dataclass(frozen=True)
class Stage:
    """A stretch of a run. `reason` and `confidence` (0 to 1) are those of the boundary at which it begins."""

    stage: StageName
    start_s: float
    end_s: float
    reason: str
    confidence: float


def stopped_windows(features: Features) -> Bools:
    """Windows in which the machine is off or the input is silent."""
    if features.silent.all():
        return features.silent
    return features.silent | (
        features.level_db < np.median(features.level_db[~features.silent]) - STOPPED_DROP_DB
    )


def health_indicator_db(features: Features) -> Floats:
    """The rise over the run's own healthy reference by window, in dB. NaN where the machine is stopped."""
    level = np.where(stopped_windows(features), np.nan, features.level_db)
    return level if np.isnan(level).all() else np.asarray(level - np.nanquantile(level, 0.25))


def segment_stages(
    features: Features, *, duration_s: float, fretting_onset_s: float | None = None
) -> tuple[Stage, ...]:
    """Split a run into stages that follow each other from 0 to `duration_s`."""
    names: tuple[StageName, ...] = ("steady", "failure", "stopped")
    reasons = ("No lasting change.", "A lasting rise.", "The machine is quiet.")
    healthy = np.flatnonzero(health_indicator_db(features) < FAILURE_RISE_DB)
    state = (np.arange(len(features)) > healthy.max(initial=0)).astype(int)
    if fretting_onset_s is not None:
        state[features.time_s >= fretting_onset_s] = 1
    state[stopped_windows(features)] = 2
    starts = np.flatnonzero(np.diff(state, prepend=-1))
    edges = [0.0, *features.time_s[starts[1:]].tolist(), duration_s]
    return tuple(
        Stage(names[code], edges[i], edges[i + 1], reasons[code], 0.5) for i, code in enumerate(state[starts])
    )
