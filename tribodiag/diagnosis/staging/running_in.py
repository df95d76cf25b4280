"""Running-in: a loud start that settles."""

from functools import lru_cache

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.staging.boundary import Boundary, confidence
from tribodiag.diagnosis.staging.series import block_medians, running_median, upward_scatter
from tribodiag.diagnosis.staging.views import Views

RUNNING_IN_FALL_DB = 2.0  # healthy machines that are run in drift down by less
MIN_RUNNING_IN_ROWS = 8  # a noise in the room at the start is over sooner
SCATTER_MARGIN = 3.0  # the fall must pass the later scatter this many times, and a brief one more
UNSETTLED_SHARE = 0.8  # a fall that goes on beyond this share of the run may be drift, and must be double

_POINTS = 120  # the fit sees the run as this many medians
_PLATEAU_SHARES = (0.0, 0.3, 0.6, 0.8, 0.99)


def find_running_in(views: Views, stop: int) -> Boundary | None:
    """Where running-in ends among the first `stop` rows, by the view that shows it most clearly."""
    if stop < 2 * MIN_RUNNING_IN_ROWS:
        return None
    found = (
        _settling(name, series[:stop]) for name, series in zip(views.names, views.series_db.T, strict=True)
    )
    clearest = max(filter(None, found), key=lambda pair: pair[0], default=None)
    return clearest[1] if clearest else None


def _settling(name: str, series_db: Floats) -> tuple[float, Boundary] | None:
    count = len(series_db)
    curve_db, end = _fit_fall(series_db)
    if count > _POINTS and end < count / 20:  # too brief for the resolution of the first fit
        curve_db, end = _fit_fall(series_db[: max(count // 5, _POINTS)])
    if end < MIN_RUNNING_IN_ROWS:
        return None
    residual_db = series_db - np.pad(curve_db, (0, count - len(curve_db)), mode="edge")
    unsettled = end > UNSETTLED_SHARE * count
    later_db = residual_db if unsettled else residual_db[end:]
    width = max(min(end // 2, len(later_db) // 10), 3)
    scatter_db = float(upward_scatter(block_medians(later_db, width, hop=max(width // 2, count // 1000))))
    fall_db = float(np.median(series_db[: max(end // 3, MIN_RUNNING_IN_ROWS)]) - curve_db[-1])
    needed_db = max(RUNNING_IN_FALL_DB * (1 + unsettled), SCATTER_MARGIN * scatter_db * (1 + 20 / end))
    if fall_db < needed_db:
        return None
    reason = f"{name[0].upper()}{name[1:]} has settled, {fall_db:.1f} dB under its start."
    return fall_db / needed_db, Boundary(end, reason, confidence(fall_db, needed_db))


def _fit_fall(series_db: Floats) -> tuple[Floats, int]:
    """The least-squares fall to a constant, by row, and the row at which it gets there."""
    count = len(series_db)
    width = -(-count // _POINTS)
    points = (
        block_medians(series_db, width, hop=width) if width > 2 else running_median(series_db, 3)[::width]
    )
    shapes, ends = _shapes(len(points))
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    norm = np.sqrt(np.square(centred).sum(axis=1))
    fitted = points
    for _ in range(3):  # bursts are cut down to the last fit, so that they do not bend the next
        match = centred @ fitted / norm
        best = int(match.argmax())
        curve = fitted.mean() + centred[best] * match[best] / norm[best]
        limit = max(3 * float(np.median(np.abs(points - curve))), 0.5)
        fitted = np.clip(points, curve - limit, curve + limit)
    by_row = np.interp(np.arange(count), np.arange(len(points)) * width + (width - 1) / 2, curve)
    return by_row, count if ends[best] == len(points) else int(ends[best]) * width


@lru_cache(maxsize=4)
def _shapes(points: int) -> tuple[Floats, Floats]:
    """Falls from 1 to 0 with every end: a plateau and a ramp, or a parabola, which is near an exponential."""
    ends = np.arange(1.0, points + 1)
    left = np.maximum(1 - (np.arange(points) + 0.5) / ends[:, None], 0)
    shapes = np.concatenate([left**2, *(np.minimum(left / (1 - share), 1) for share in _PLATEAU_SHARES)])
    varies = np.ptp(shapes, axis=1) > 0
    return shapes[varies], np.tile(ends, len(_PLATEAU_SHARES) + 1)[varies]
