"""Bounded least squares with profile t confidence intervals (Bates and Watts, 1988, ch. 6).

The exponent of a wear law is the reciprocal of a slope, so its uncertainty is skewed, and may have no end.
A profile interval follows that, where estimate ± t · error does not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri, stdtrit

from tribodiag.arrays import Floats, Ints

Residuals = Callable[[Floats], Floats]
Shift = Callable[[Floats], float]

# Below this scatter the readings are exact as far as the solver can tell, and the linear interval serves.
EXACT_SCATTER = 1e-7
# A jackknife over fewer specimens than this has too little to go on.
MIN_SPECIMENS = 3
# One-sided 0.5 % point of the normal: independent errors seldom have a higher serial correlation.
SERIAL_Z = 2.58
_PROFILE_STEPS = 40
_PROFILE_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Solution:
    """A least-squares minimum. `robust` is the covariance that allows for errors that are not independent."""

    residuals_at: Residuals = field(repr=False)
    lower: Floats
    upper: Floats
    best: Floats
    residuals: Floats
    freedom: int
    scatter: float
    covariance: Floats
    robust: Floats
    robust_freedom: float
    serial_correlation: float | None
    by_specimen: bool

    def interval(self, index: int, confidence: float, shift: Shift | None = None) -> tuple[float, float]:
        """Profile interval of parameter `index`, plus `shift` of the others.

        An end is infinite if the data do not set it within the bounds, and NaN with no freedom left.
        """
        if self.freedom < 1:
            return math.nan, math.nan
        offset = shift or (lambda parameters: 0.0)
        gradient = jacobian(lambda p: np.array([p[index] + offset(p)]), self.best, self.upper)[0]
        error = math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))
        centre = float(self.best[index]) + offset(self.best)
        level = (1 + confidence) / 2
        limit = float(stdtrit(self.freedom, level))
        if error > 0:
            robust_error = math.sqrt(max(gradient @ self.robust @ gradient, 0.0))
            limit = max(limit, float(stdtrit(self.robust_freedom, level)) * robust_error / error)
        if self.scatter < EXACT_SCATTER and error < 1e-3:
            return centre - limit * error, centre + limit * error
        first_step = min(max(limit * error, 1e-6), 1.0)
        low, high = (self._end(index, offset, centre, side * first_step, limit) for side in (-1, 1))
        return low, high

    def widened_covariance(self, confidence: float) -> Floats:
        """The covariance of a normal distribution as wide as the t confidence intervals."""
        level = (1 + confidence) / 2
        errors = np.sqrt(np.diag(self.covariance))
        robust = stdtrit(self.robust_freedom, level) * np.sqrt(np.diag(self.robust))
        factors = np.maximum(stdtrit(self.freedom, level), robust / np.maximum(errors, 1e-300)) / ndtri(level)
        return self.covariance * np.outer(factors, factors)

    def _end(self, index: int, shift: Shift, centre: float, step: float, limit: float) -> float:
        """Walk from the centre until the profile's t statistic is `limit`."""
        side = math.copysign(1.0, step)
        reach = abs(float((self.upper if side > 0 else self.lower)[index] - self.best[index]))
        inside, outside = (0.0, 0.0), None
        distance, start = min(abs(step), reach), self.best
        for _ in range(_PROFILE_STEPS):
            statistic, found = self._profile(index, shift, centre + side * distance, start)
            if abs(statistic - limit) < _PROFILE_TOLERANCE * limit:
                break
            if statistic > limit:
                outside = (distance, statistic)
            elif distance >= reach:
                return side * math.inf
            else:
                inside, start = (distance, statistic), found
            if outside is None:
                distance = min(distance * min(limit / max(statistic, 1e-9) * 1.001, 4.0), reach)
                distance = min(max(distance, 1.05 * inside[0]), reach)
            else:
                share = (limit - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.05), 0.98)
        else:
            if outside is None:
                return side * math.inf
        return centre + side * distance

    def _profile(self, index: int, shift: Shift, value: float, start: Floats) -> tuple[float, Floats]:
        others = np.arange(self.best.size) != index

        def whole(free: Floats) -> Floats:
            parameters = self.best.copy()
            parameters[others] = free
            parameters[index] = value - shift(parameters)
            return parameters

        free = start[others]
        if free.size:
            bounds = self.lower[others], self.upper[others]
            free = _minimise(lambda free: self.residuals_at(whole(free)), free, *bounds, tolerance=1e-6)
        excess = float(np.sum(self.residuals_at(whole(free)) ** 2) - np.sum(self.residuals**2))
        return math.sqrt(max(excess, 0.0)) / max(self.scatter, EXACT_SCATTER), whole(free)


def solve(
    residuals_at: Residuals, start: Floats, lower: Floats, upper: Floats, *, series: Ints, specimens: Ints
) -> Solution:
    """Minimise the squared residuals, which come in order of sliding distance in each `series`.

    Readings of one specimen share its luck, so with enough `specimens` the covariance is also found by
    leaving out each in turn; otherwise a serial correlation, if there plainly is one, widens it.
    """
    best = _minimise(residuals_at, start, lower, upper, tolerance=1e-14)
    residuals = residuals_at(best)
    slopes = jacobian(residuals_at, best, upper)
    freedom = residuals.size - best.size
    scatter = math.sqrt(np.sum(residuals**2) / freedom) if freedom > 0 else math.nan
    inverse = np.linalg.pinv(slopes, rcond=1e-9)
    covariance = (scatter**2 if freedom > 0 else 1.0) * inverse @ inverse.T
    robust, robust_freedom = covariance, float(freedom)
    serial = _serial_correlation(residuals, series) if scatter > EXACT_SCATTER else None
    jackknife = _jackknife(slopes, residuals, specimens)
    if jackknife is not None:
        robust, robust_freedom = jackknife, np.unique(specimens).size - 1.0
    elif serial is not None:
        inflation = min((1 + serial) / (1 - serial), float(freedom))
        robust, robust_freedom = covariance * inflation, max(freedom / inflation, 2.0)
    return Solution(
        residuals_at=residuals_at,
        lower=lower,
        upper=upper,
        best=best,
        residuals=residuals,
        freedom=freedom,
        scatter=scatter,
        covariance=covariance,
        robust=robust,
        robust_freedom=robust_freedom,
        serial_correlation=serial,
        by_specimen=jackknife is not None,
    )


def _minimise(
    residuals_at: Residuals, start: Floats, lower: Floats, upper: Floats, tolerance: float
) -> Floats:
    with np.errstate(all="ignore"):
        found = least_squares(
            residuals_at,
            np.clip(start, lower, upper),
            bounds=(lower, upper),
            ftol=tolerance,
            xtol=min(tolerance, 1e-10),
            gtol=1e-14,
            max_nfev=300,
        )
    return np.asarray(found.x)


def jacobian(function: Residuals, point: Floats, upper: Floats) -> Floats:
    """By forward differences, which turn back at the upper bounds."""
    steps = np.where(point + 1e-6 < upper, 1e-6, -1e-6)
    here = function(point)
    return np.column_stack([(function(point + move) - here) / move.sum() for move in np.diag(steps)])


def _serial_correlation(residuals: Floats, series: Ints) -> float | None:
    """The correlation of neighbouring residuals, if it is more than chance."""
    neighbours = series[1:] == series[:-1]
    if not neighbours.any():
        return None
    correlation = float(np.sum((residuals[1:] * residuals[:-1])[neighbours]) / np.sum(residuals**2))
    return correlation if correlation > SERIAL_Z / math.sqrt(neighbours.sum()) else None


def _jackknife(slopes: Floats, residuals: Floats, specimens: Ints) -> Floats | None:
    """Linearised leave-one-specimen-out covariance; None if a parameter hangs on a single specimen."""
    names = np.unique(specimens)
    if names.size < MIN_SPECIMENS or names.size == specimens.size:
        return None
    rank = np.linalg.matrix_rank(slopes, rtol=1e-5)
    moves = []
    for name in names:
        kept = specimens != name
        move, _, kept_rank, _ = np.linalg.lstsq(slopes[kept], residuals[kept], rcond=1e-5)
        if kept_rank < rank:
            return None
        moves.append(move)
    shifts = np.array(moves)
    return np.asarray((names.size - 1) / names.size * shifts.T @ shifts)
