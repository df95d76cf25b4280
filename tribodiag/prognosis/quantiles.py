"""A distribution of remaining life, held as equally likely values in rising order. Infinity means never."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from tribodiag.arrays import Floats

COUNT = 1000
SHARES = (np.arange(COUNT) + 0.5) / COUNT
LEVELS = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Interval:
    """A median and the central 90 % around it. All are None without a basis; infinity means never.

    For a life this is a prediction interval, and for a parameter a credible interval.
    """

    low: float | None = None
    median: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Fan:
    """The 5, 50 and 95 % curves of a quantity against running time, and the `limit` at which life ends."""

    time_s: Floats
    low: Floats
    median: Floats
    high: Floats
    limit: float


def interval(values: Floats | None) -> Interval:
    """
    >>> interval(np.arange(1.0, 101.0))
    Interval(low=5.0, median=50.0, high=95.0)
    """
    return Interval() if values is None else Interval(*_picked(values).tolist())


def quantile(values: Floats, share: float) -> float:
    """One of the values, picked as the ends of an `interval` are, so that infinity is never interpolated."""
    return float(np.quantile(values, share, method="inverted_cdf"))


def fan(time_s: Floats, curves: Floats, limit: float) -> Fan:
    """From curves of shape (times, samples)."""
    low, median, high = _picked(curves)
    return Fan(time_s, low, median, high, limit)


def mix(first: Floats, second: Floats, chance: float) -> Floats:
    """The distribution that is `first` with this chance, and otherwise `second`."""
    values = np.concatenate([first, second])
    order = np.argsort(values)
    shares = np.cumsum(np.repeat([chance, 1 - chance], COUNT)[order]) / COUNT
    return values[order[np.searchsorted(shares, SHARES)]]


@cache
def normal_scores() -> Floats:
    return np.array([NormalDist().inv_cdf(share) for share in SHARES])


def shuffled(values: Floats) -> Floats:
    """The values in an order that is evenly independent of their own: a Fibonacci lattice."""
    return np.asarray(values[np.argsort(np.arange(len(values)) * (5**0.5 - 1) / 2 % 1)])


def _picked(values: Floats) -> Floats:
    return np.asarray(np.quantile(values, LEVELS, axis=-1, method="inverted_cdf"))
