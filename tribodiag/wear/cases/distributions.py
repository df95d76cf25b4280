"""Uncertain inputs. Each maps a standard normal score to a value, so that any two can be correlated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError

Correlations = Mapping[tuple[str, str], float]


@dataclass(frozen=True, kw_only=True)
class InputDistribution:
    """The probability distribution of an input. `low` and `high` bound every sample.

    `width` is the standard deviation: of the logarithm if it is lognormal, and `centre` is then the median.
    """

    family: Literal["normal", "lognormal", "uniform"]
    centre: float
    width: float
    low: float
    high: float

    @property
    def sd(self) -> float:
        """Standard deviation of the value, before any cut at the bounds."""
        if self.family != "lognormal":
            return self.width
        return self.centre * math.exp(self.width**2 / 2) * math.sqrt(math.expm1(self.width**2))

    @property
    def cut_share(self) -> float:
        """The share of a normal distribution that lies beyond the bounds, and is never sampled."""
        if self.family != "normal" or self.width == 0:
            return 0.0
        below, within = self._cuts()
        return 1 - (within - below)

    def at(self, scores: Floats) -> Floats:
        """The values at these standard normal scores."""
        from scipy.special import ndtr, ndtri

        if self.family == "uniform":
            values = self.low + (self.high - self.low) * ndtr(scores)
        elif self.family == "lognormal":
            values = self.centre * np.exp(self.width * scores)
        elif self.width == 0:
            values = np.full_like(scores, self.centre)
        else:
            below, within = self._cuts()
            values = self.centre + self.width * ndtri(below + (within - below) * ndtr(scores))
        return np.asarray(np.clip(values, self.low, self.high))

    def _cuts(self) -> tuple[float, float]:
        low, high = (normal_share((bound - self.centre) / self.width) for bound in (self.low, self.high))
        return low, high


def uniform(low: float, high: float) -> InputDistribution:
    width = (high - low) / math.sqrt(12)
    return InputDistribution(family="uniform", centre=(low + high) / 2, width=width, low=low, high=high)


def normal_share(score: float) -> float:
    """The standard normal distribution function."""
    return 0.5 * math.erfc(-score / math.sqrt(2))


def correlation_matrix(names: Sequence[str], correlations: Correlations) -> Floats:
    matrix = np.eye(len(names))
    for (first, second), value in correlations.items():
        if first in names and second in names:
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = value
    return matrix


def mixing_matrix(names: Sequence[str], correlations: Correlations) -> Floats:
    """The lower triangle that turns independent scores into correlated ones."""
    # The nudge admits correlations of exactly ±1, and ones that rounding took just past the possible.
    nudge = 1e-5 if correlations else 0.0
    matrix = correlation_matrix(names, correlations) + nudge * np.eye(len(names))
    try:
        return np.linalg.cholesky(matrix / (1 + nudge))
    except np.linalg.LinAlgError:
        raise InputError("correlation: these correlations cannot all hold at once. Check them.") from None


def stratified_scores(count: int, generator: np.random.Generator) -> Floats:
    """Standard normal scores, one from each of `count` equally likely slices, in random order."""
    from scipy.special import ndtri

    return np.asarray(ndtri((generator.permutation(count) + generator.uniform(1e-9, 1, count)) / count))
