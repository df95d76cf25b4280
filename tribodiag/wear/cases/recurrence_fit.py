"""Fitting the recurrence model's a and D, and if need be b, to measured wear."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.wear.cases.distributions import InputDistribution
from tribodiag.wear.cases.inputs import RANGES, Input, Named, Recipe
from tribodiag.wear.models.recurrence import FACTORS, Recurrence

_FIELDS = {"a": "a", "D": "D", "b": "b_m3"}
# A pull towards the case's own values that matters only where the measurements leave a choice.
_PULL = 1e-6
_BANDS = 5
# A second minimum within this many residual variances of the best cannot be ruled out (about 99 %).
_RIVAL_VARIANCES = 9.0
# A misfit beyond this share of the mean wear between measurements means that the model does not suit them.
MAX_MISFIT = 0.25


@dataclass(frozen=True)
class RecurrenceFit:
    """The fitted values of the `free` parameters. Too few measurements leave no covariance."""

    free: Sequence[str]
    values: Floats
    covariance: Floats | None
    rms_m3: float
    warnings: tuple[str, ...]

    def inputs(self, given: Mapping[str, Input]) -> dict[str, Input]:
        """A case's inputs, with the fitted ones in place of their factors."""
        factors = {"a": list(FACTORS)[:3], "D": list(FACTORS)[3:], "b": []}
        replaced = {f"recurrence.{factor}" for key in self.free for factor in factors[key]}
        inputs = {name: value for name, value in given.items() if name not in replaced}
        for key, name, value, width in zip(self.free, self._names, self.values, self._widths, strict=True):
            limits = RANGES[key]
            distribution = InputDistribution(
                family="normal", centre=value, width=width, low=limits.low, high=limits.high
            )
            inputs[name] = Input(float(value), limits, distribution if width > 1e-6 * value else None)
        return inputs

    def recipe(self, given: Recipe) -> Recipe:
        fitted = {_FIELDS[key]: Named(name) for key, name in zip(self.free, self._names, strict=True)}
        return Recipe(Recurrence, {**given.arguments, **fitted})

    @property
    def correlations(self) -> dict[tuple[str, str], float]:
        names, widths = self._names, self._widths
        return {
            (names[i], names[j]): float(self.covariance[i, j] / (widths[i] * widths[j]))
            for i, j in itertools.combinations(range(len(names)), 2)
            if self.covariance is not None and widths[i] * widths[j] > 0
        }

    @property
    def _names(self) -> list[str]:
        return [f"recurrence.{key}" for key in self.free]

    @property
    def _widths(self) -> Floats:
        if self.covariance is None:
            return np.zeros(len(self.free))
        return np.asarray(np.sqrt(np.maximum(np.diag(self.covariance), 0)))


def fit_recurrence(
    joint: Recurrence, times_s: Floats, totals_m3: Floats, free: Sequence[str]
) -> RecurrenceFit:
    """Least squares on the wear between one measurement and the next."""
    if times_s.ndim != 1 or times_s.shape != totals_m3.shape or not np.isfinite([times_s, totals_m3]).all():
        raise InputError("Give one finite measured wear for each time.")
    times_s, totals_m3 = (values[np.argsort(times_s)] for values in (times_s, totals_m3))
    # The first two periods are inputs, so wear within them says nothing of a and D.
    telling = times_s > 2 * joint.period_s * (1 + 1e-9)
    if not telling.any() or totals_m3.max() <= 0:
        raise InputError("Fitting a and D needs wear above zero, measured after more than two periods.")
    scale_m3 = totals_m3.max() / len(totals_m3)
    units = np.array([scale_m3 if key == "b" else 1.0 for key in free])
    own = np.array([getattr(joint, _FIELDS[key]) for key in free]) / units

    def misfit(points: Floats) -> Floats:
        """Residuals in rows, for the points in columns; the last rows are the pull."""
        changes = {_FIELDS[key]: row * unit for key, row, unit in zip(free, points, units, strict=True)}
        with np.errstate(all="ignore"):
            totals = np.minimum(replace(joint, **changes).wear_at(times_s[:, np.newaxis]), 1e6)
        errors = np.diff(totals - totals_m3[:, np.newaxis], axis=0, prepend=0)[telling] / scale_m3
        return np.vstack([errors, _PULL * (points - own[:, np.newaxis])])

    best, *others = _minima(misfit, free, own, np.array([RANGES[key].high for key in free]) / units)
    spare, squares = telling.sum() - len(free), 2 * best.cost
    covariance, warnings = None, []
    if spare > 0:
        covariance = np.linalg.pinv(best.jac.T @ best.jac) * squares / spare
        close = [fit.x for fit in others if 2 * fit.cost - squares < _RIVAL_VARIANCES * squares / spare]
        if rivals := [
            x for x in close if np.any(np.abs(x - best.x) > 3 * np.sqrt(np.diag(covariance)) + 1e-3)
        ]:
            values = ", ".join(
                f"{k} = {value:.3g}" for k, value in zip(free, rivals[0], strict=True) if k != "b"
            )
            warnings.append(
                f"{values} fits about as well, and lies outside the fit's uncertainty. Measure for longer."
            )
        covariance = covariance * np.outer(units, units)
    else:
        warnings.append("There are too few measurements to tell how uncertain the fit is.")
    rms = float(np.sqrt(squares / telling.sum()))
    if rms > MAX_MISFIT:
        warnings.append("The recurrence misses the measured wear by more than a quarter of its mean.")
    return RecurrenceFit(free, best.x * units, covariance, float(rms * scale_m3), tuple(warnings))


def _minima(misfit: Callable[[Floats], Floats], free: Sequence[str], own: Floats, highs: Floats) -> list[Any]:
    """Local minima, best first. D and the larger root of a can trade places, so there are often two."""
    from scipy.optimize import least_squares

    def residuals(point: Floats) -> Floats:
        return misfit(point[:, np.newaxis])[:, 0]

    def slopes(point: Floats) -> Floats:
        around = misfit(point[:, np.newaxis] + 1e-8 * np.eye(len(point), len(point) + 1, 1))
        return np.asarray((around[:, 1:] - around[:, :1]) / 1e-8)

    def descend(start: Floats, evaluations: int) -> Any:
        return least_squares(
            residuals,
            np.minimum(start, highs),
            jac=slopes,
            bounds=(0, highs),
            gtol=1e-14,
            max_nfev=evaluations,
        )

    count = 20 if len(residuals(own)) < 100 else _BANDS
    shares = np.linspace(0.02, 0.98, count)
    axes = [np.geomspace(0.02, 20, 7) if key == "b" else shares * RANGES[key].high for key in free]
    # The grid is ordered by its first axis, so its bands are ranges of that parameter.
    bands = np.array_split(np.array(list(itertools.product(*axes))), _BANDS)
    starts = [own, *(band[np.argmin((misfit(band.T) ** 2).sum(axis=0))] for band in bands)]
    fits = sorted((descend(start, 60) for start in starts), key=lambda fit: fit.cost)
    return [descend(fits[0].x, 100), *fits[1:]]
