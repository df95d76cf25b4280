"""When a rise began."""

import numpy as np

from tribodiag.arrays import Floats

_MAX_POINTS = 150
_RAMP_POINTS = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 110, 150)


def ramp_start(rise_db: Floats, height_db: float) -> int:
    """The index at which a series leaves 0 dB for `height_db`.

    A floor, a ramp and a plateau are fitted by least absolute error, which bursts of noise barely move.
    """
    stride = -(-len(rise_db) // _MAX_POINTS)
    skipped = len(rise_db) % stride
    points = np.median(rise_db[skipped:].reshape(-1, stride), axis=1)
    top = max(height_db, float(np.median(points[-5:])))
    floor = float(np.clip(np.median(points[:10]), 0, top / 4))
    share = np.clip((points - floor) / (top - floor), -0.2, 1.2)
    index = np.arange(len(points))
    since_start = index - index[:, None] + 0.5
    errors = [np.abs(np.clip(since_start / ramp, 0, 1) - share).sum(axis=1) for ramp in _RAMP_POINTS]
    return skipped + stride * int(np.min(errors, axis=0).argmin())
