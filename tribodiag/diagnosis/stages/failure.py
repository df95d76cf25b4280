"""Failure: a rise over the run's quietest stretch from which the run does not recover."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.stages.boundary import Boundary, confidence
from tribodiag.diagnosis.stages.indicators import Views
from tribodiag.diagnosis.stages.robust_series import block_medians, running_median, wander_db

FAILURE_RISE_DB = 5.0  # healthy machines drift by up to 3 dB; a doubled amplitude, 6 dB, must pass
REFERENCE_SHARE = 0.25  # of the run; a shorter quiet stretch may be a warm-up or a lull
MIN_REFERENCE_ROWS = 12
SMOOTHING_ROWS = 5  # a median of these ignores two spikes in a row
# The shortest failure. In sound it must outlast a passing noise; a rig may fail within a few snapshots.
MIN_FAILURE_SNAPSHOTS = 3
MIN_FAILURE_SECONDS = (8, 20)  # a tenth of the run, within these
HELD_SHARE = 0.75  # of the rows from the onset on lie over the threshold
BRIEF_ROWS, BRIEF_HELD_SHARE = 60, 0.9  # a brief rise with pauses is more like a noise in the room
WANDER_MARGIN = 2.5  # a restless run must rise by this many times its healthy wander


@dataclass(frozen=True, eq=False)
class Rises:
    """Each view over its healthy reference, as (rows, views)."""

    names: tuple[str, ...]
    raw_db: Floats
    smooth_db: Floats

    @property
    def indicator_db(self) -> Floats:
        return np.asarray(self.smooth_db.max(axis=1))


def measure_rises(views: Views) -> Rises:
    width = max(round(REFERENCE_SHARE * len(views.series_db)), MIN_REFERENCE_ROWS)
    raw_db = views.series_db - block_medians(views.series_db, width, hop=width // 4).min(axis=0)
    return Rises(views.names, raw_db, running_median(raw_db, SMOOTHING_ROWS))


def find_failure(rises: Rises, *, snapshots: bool) -> Boundary | None:
    """The earliest lasting rise in any view."""
    shortest = (
        MIN_FAILURE_SNAPSHOTS if snapshots else int(np.clip(len(rises.raw_db) // 10, *MIN_FAILURE_SECONDS))
    )
    found = (
        _lasting_rise(name, raw_db, smooth_db, shortest)
        for name, raw_db, smooth_db in zip(rises.names, rises.raw_db.T, rises.smooth_db.T, strict=True)
    )
    return min(filter(None, found), key=lambda boundary: boundary.row, default=None)


def _lasting_rise(name: str, raw_db: Floats, smooth_db: Floats, shortest: int) -> Boundary | None:
    crossing = _final_crossing(raw_db, smooth_db)
    length = len(raw_db) - crossing
    earliest = max(MIN_REFERENCE_ROWS, 3 * shortest, REFERENCE_SHARE * len(raw_db) / 2)
    if length < shortest or crossing < earliest:
        return None
    onset = _foot_of_ramp(smooth_db, crossing)
    healthy_db = raw_db[: max(onset, MIN_REFERENCE_ROWS)]
    last_db = np.quantile(raw_db[-max(length // 4, shortest) :], 0.3, method="higher")
    # Coming back from a lull is no rise, so the lower third of all that went before must be passed too.
    rise_db = float(last_db - max(float(np.quantile(healthy_db, 1 / 3)), 0))
    brevity = 1 + (shortest / length) ** 4  # the briefest failure needs twice the rise
    needed_db = brevity * max(FAILURE_RISE_DB, WANDER_MARGIN * wander_db(healthy_db[onset // 4 :], length))
    if rise_db < needed_db:
        return None
    reason = f"{name} rises {rise_db:.1f} dB over its healthy reference and does not recover."
    return Boundary(onset, reason, confidence(rise_db, needed_db))


def _final_crossing(raw_db: Floats, smooth_db: Floats) -> int:
    """The row from which the threshold stays passed, or the number of rows if there is none."""
    count = len(raw_db)
    # A dip that lasts a moment is no recovery; the longer the run, the longer a moment is.
    stride = max(count // 500, 1)
    lasting_db = np.repeat(running_median(smooth_db[::stride], 9), stride)[:count]
    recovered = _after_last(np.maximum(smooth_db, lasting_db) < FAILURE_RISE_DB / 2)
    over = raw_db >= FAILURE_RISE_DB
    left = np.arange(count, 0, -1)
    held = np.cumsum(over[::-1])[::-1] >= np.where(left < BRIEF_ROWS, BRIEF_HELD_SHARE, HELD_SHARE) * left
    crossed = held & over & (smooth_db >= FAILURE_RISE_DB)
    return recovered + int(np.append(crossed[recovered:], True).argmax())


def _foot_of_ramp(smooth_db: Floats, crossing: int) -> int:
    """Follow the rise back to where it began, but not along a creep much slower than the rise itself."""
    higher = smooth_db[crossing:] >= 1.5 * FAILURE_RISE_DB
    climb = int(higher.argmax()) if higher.any() else len(higher)
    earliest = crossing - 3 * climb - 1
    for share in (0.3, 0.5, 0.7):
        if (foot := _after_last(smooth_db[:crossing] < share * FAILURE_RISE_DB)) >= max(earliest, 1):
            return foot
    return crossing


def _after_last(mask: Bools) -> int:
    return int(np.flatnonzero(mask).max(initial=-1)) + 1
