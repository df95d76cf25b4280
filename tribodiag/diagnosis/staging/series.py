"""Robust statistics along the first axis of a series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Bools, Floats, Ints


def running_median(values: Floats, width: int) -> Floats:
    """A centred median. The ends repeat the nearest whole one, so a spike there counts no more than others."""
    width = min(width, len(values))
    medians = np.sort(sliding_window_view(values, width, axis=0), axis=-1)[..., (width - 1) // 2]
    return medians[np.clip(np.arange(len(values)) - width // 2, 0, len(medians) - 1)]


def block_medians(values: Floats, width: int, *, hop: int) -> Floats:
    """Medians of stretches of `width` rows that begin every `hop` rows."""
    blocks = sliding_window_view(values, min(width, len(values)), axis=0)[:: max(hop, 1)]
    return np.asarray(np.median(blocks, axis=-1))


def upward_scatter(values: Floats) -> Floats:
    """How far the upper decile lies over the median: 1.3 standard deviations, for Gaussian values."""
    median, decile = np.quantile(values, [0.5, 0.9], axis=0)
    return np.asarray(decile - median)


def stretches(mask: Bools) -> Ints:
    """Start and stop of each unbroken stretch of True.

    >>> stretches(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def power_sum_db(level_db: Floats) -> Floats:
    """The sum of levels along the last axis."""
    return np.asarray(10 * np.log10(np.exp(level_db * np.float32(np.log(10) / 10)).sum(axis=-1) + 1e-20))
