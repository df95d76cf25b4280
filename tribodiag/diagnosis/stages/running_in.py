"""Running-in: a loud start that settles."""

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.stages.boundary import Boundary, confidence
from tribodiag.diagnosis.stages.indicators import Views
from tribodiag.diagnosis.stages.robust_series import block_medians, wander_db

RUNNING_IN_FALL_DB = 1.8  # healthy machines that are run in drift down by less
MIN_RUNNING_IN_ROWS = 7  # a noise in the room at the start is over sooner
WANDER_MARGIN = 2.0  # the fall must pass the later wander this many times, and a brief one more
UNSETTLED_SHARE = 0.5  # a fall that goes on beyond this share of the run may be drift, and must be double


def find_running_in(views: Views, stop: int) -> Boundary | None:
    """Where running-in ends among the first `stop` rows, by the view that shows it most clearly."""
    if stop < 2 * MIN_RUNNING_IN_ROWS:
        return None
    found = (
        _settling(name, series[:stop]) for name, series in zip(views.names, views.series_db.T, strict=True)
    )
    return max(filter(None, found), key=lambda boundary: boundary.confidence, default=None)


def _settling(name: str, series_db: Floats) -> Boundary | None:
    """Look for a long fall first, then for ever briefer ones."""
    # A last rise, too small to be failure, is no part of the wander either.
    count = int(np.flatnonzero(series_db <= np.median(series_db) + RUNNING_IN_FALL_DB)[-1]) + 1
    series_db = series_db[:count]
    width = max(count // 10, MIN_RUNNING_IN_ROWS)
    # Up to the end of the quietest stretch: what rises after it is no part of the fall.
    reach = int(block_medians(series_db, width, hop=width // 2).argmin()) * (width // 2) + width
    while reach >= 2 * MIN_RUNNING_IN_ROWS:
        fall_db, end = _measure_fall(series_db, reach)
        if end >= MIN_RUNNING_IN_ROWS and fall_db >= (needed_db := _needed_db(series_db, end)):
            reason = f"{name} has settled, {fall_db:.1f} dB under its start."
            return Boundary(_end_of_tail(series_db, end, fall_db), reason, confidence(fall_db, needed_db))
        reach //= 3
    return None


def _measure_fall(series_db: Floats, reach: int) -> tuple[float, int]:
    """The fall from the start to what follows, and the row where it ends. Each refines the other."""
    end = reach * 2 // 3
    for _ in range(3):
        top_db = np.median(series_db[: max(end // 4, 5)])
        base_db = float(np.median(series_db[min(end, len(series_db) * 3 // 4) : max(3 * end, 40)]))
        fall_db = float(top_db - base_db)
        if fall_db <= 0:
            return 0.0, 0
        at_40, at_30, at_20 = (
            _last_above(series_db[:reach], base_db + share * fall_db) for share in (0.4, 0.3, 0.2)
        )
        # Carrying on at the last slope is exact for a ramp or a plateau, and leaves 10 % of an exponential.
        end = min(at_20 + min(at_20 - at_40, 2 * (at_20 - at_30)), len(series_db))
    return fall_db, end


def _end_of_tail(series_db: Floats, end: int, fall_db: float) -> int:
    """In a calm run the last of the fall can be seen: follow it to a twentieth, half as far again at most."""
    later_db = series_db[end : 3 * end]
    if len(later_db) < end:
        return end
    level_db = float(np.median(later_db)) + max(fall_db / 20, 3 * wander_db(later_db, 1))
    return max(end, _last_above(series_db[: end * 3 // 2], level_db))


def _last_above(series_db: Floats, level_db: float) -> int:
    """The split that leaves most rows above the level before it, and most below after it."""
    return int(np.cumsum(np.append(0, np.where(series_db > level_db, 1, -1))).argmax())


def _needed_db(series_db: Floats, end: int) -> float:
    unsettled = end > UNSETTLED_SHARE * len(series_db)
    # The wander is that after the fall, unless too little follows it to tell.
    ample = len(series_db) - end >= max(len(series_db) // 4, MIN_RUNNING_IN_ROWS)
    later_db = series_db[end if ample else len(series_db) // 4 :]
    restless_db = WANDER_MARGIN * wander_db(later_db, end // 2) * (1 + 20 / end)
    return max(RUNNING_IN_FALL_DB * (1 + unsettled), restless_db)
