"""Failure: a rise over the run's quietest stretch from which the run does not recover."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.staging.boundary import Boundary, confidence
from tribodiag.diagnosis.staging.series import block_medians, running_median, wander_db
from tribodiag.diagnosis.staging.views import Views

FAILURE_RISE_DB = 5.0  # healthy machines drift by up to 3 dB; a doubled amplitude, 6 dB, must pass
REFERENCE_SHARE = 0.25  # of the run; a shorter quiet stretch may be a warm-up or a lull
MIN_REFERENCE_ROWS = 12
SMOOTHING_ROWS = 5  # a median of these ignores two spikes in a row
# The shortest failure. In sound it must outlast a passing noise; a rig may fail within a few snapshots.
MIN_FAILURE_SNAPSHOTS = 4
MIN_FAILURE_SECONDS = (8, 20)  # a tenth of the run, within these
HELD_SHARE = 0.75  # of the rows from the onset on lie over the threshold
SCATTER_MARGIN = 2.5  # a rise must pass the healthy scatter this many times, and a brief one more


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
    count = len(raw_db)
    # A dip that lasts a moment is no recovery; the longer the run, the longer a moment is.
    settled_db = running_median(smooth_db[:: (stride := max(count // 500, 1))], 9)
    recovered = min(
        _after_last(settled_db < FAILURE_RISE_DB / 2) * stride, _after_last(smooth_db < FAILURE_RISE_DB / 2)
    )
    over = raw_db >= FAILURE_RISE_DB
    held = np.cumsum(over[::-1])[::-1] >= HELD_SHARE * np.arange(count, 0, -1)
    crossings = np.flatnonzero((held & over & (smooth_db >= FAILURE_RISE_DB))[recovered:]) + recovered
    if not len(crossings) or crossings[0] < max(MIN_REFERENCE_ROWS, REFERENCE_SHARE * count / 2):
        return None
    crossing = int(crossings[0])
    length = count - crossing
    if length < shortest:
        return None
    onset = _foot_of_ramp(smooth_db, crossing)
    rise_db = float(np.quantile(raw_db[-max(length // 4, shortest) :], 0.25))
    scatter_db = wander_db(raw_db[: max(onset, MIN_REFERENCE_ROWS)], length)
    needed_db = max(FAILURE_RISE_DB, SCATTER_MARGIN * scatter_db) * (1 + 0.25 * (shortest / length) ** 2)
    if rise_db < needed_db:
        return None
    reason = f"{name[0].upper()}{name[1:]} rises to {rise_db:.1f} dB over its healthy reference and does not recover."
    return Boundary(onset, reason, confidence(rise_db, needed_db))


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
