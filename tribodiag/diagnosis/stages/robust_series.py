"""Robust statistics along the first axis of a series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Bools, Floats, Ints


def running_median(values: Floats, width: int) -> Floats:
    """A centred median. The ends repeat the nearest whole one, so a spike there has no more weight."""
    width = min(width, len(values))
    medians = np.sort(sliding_window_view(values, width, axis=0), axis=-1)[..., (width - 1) // 2]
    return medians[np.clip(np.arange(len(values)) - width // 2, 0, len(medians) - 1)]


def block_medians(values: Floats, width: int, *, hop: int) -> Floats:
    """Medians of stretches of `width` rows that begin every `hop` rows."""
    blocks = sliding_window_view(values, min(width, len(values)), axis=0)[:: max(hop, 1)]
    return np.asarray(np.median(blocks, axis=-1))


def wander_db(series_db: Floats, length: int) -> float:
    """How much the median of `length` rows may rise over one shortly before, a steady trend apart.

    It is the upper decile, so one burst or one fall does not count. A short series is cut more finely.
    """
    width = max(min(length, len(series_db) // 20), 3)
    hop = max(width // 2, len(series_db) // 1000)
    medians = block_medians(series_db, width, hop=hop)
    lag = min(max(2, 10 // hop), len(medians) // 2)
    change = medians[lag:] - medians[: len(medians) - lag]
    return float(np.quantile(change, 0.9) - np.median(change))


def without_peaks(values: Floats, width: int) -> Floats:
    """The series with every peak narrower than `width` rows cut off (a morphological opening)."""
    width = min(width, len(values))
    lowest = sliding_window_view(values, width, axis=0).min(axis=-1)
    padded = lowest[np.clip(np.arange(1 - width, len(values)), 0, len(lowest) - 1)]
    return np.asarray(sliding_window_view(padded, width, axis=0).max(axis=-1))


def stretches(mask: Bools) -> Ints:
    """Start and stop of each unbroken stretch of True.

    >>> stretches(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
