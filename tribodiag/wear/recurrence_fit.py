"""Fitting the recurrence model's a and D, and if need be b, to measured wear."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.wear.case import Case
from tribodiag.wear.inputs import RANGES, Input, Named, Recipe
from tribodiag.wear.models.recurrence import FACTORS, Recurrence
from tribodiag.wear.spreads import Spread

_FIELDS = {"a": "a", "D": "D", "b": "b_m3"}
# A pull towards the case's own values that matters only where the measurements leave a choice.
_PULL = 1e-6
_STARTS = 8


def fit_case(case: Case, times_s: Floats, totals_m3: Floats, *, free: Sequence[str] = ("a", "D")) -> Case:
    """Least squares on the wear between one measurement and the next, from the best points of a grid."""
    from scipy.optimize import least_squares

    joint = case._joint
    if not isinstance(joint, Recurrence) or any(np.ndim(value) for value in case.values.values()):
        raise InputError(f"{case.name}: only a recurrence case, before any draw, has a and D to fit.")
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
    highs = np.array([RANGES[key].high for key in free]) / units

    def misfit(point: Floats) -> Floats:
        changes = {_FIELDS[key]: value * unit for key, value, unit in zip(free, point, units, strict=True)}
        column = (slice(None), *[np.newaxis] * (point.ndim - 1))
        with np.errstate(all="ignore"):
            error = np.minimum(replace(joint, **changes).wear_at(times_s[column]), 1e6) - totals_m3[column]
        return np.asarray(np.diff(error, axis=0, prepend=0)[telling] / scale_m3)

    def pulled(point: Floats) -> Floats:
        return np.concatenate([misfit(point), _PULL * (point - own)])

    count = 20 if len(times_s) < 100 else 6
    axes = [
        np.geomspace(0.02, 20, 7) if k == "b" else np.linspace(0.02, 0.98, count) * RANGES[k].high
        for k in free
    ]
    grid = np.array(list(itertools.product(*axes)))
    starts = np.minimum([own, *grid[np.argsort((misfit(grid.T) ** 2).sum(axis=0))[:_STARTS]]], highs)
    fits = [least_squares(pulled, x, bounds=(0, highs), xtol=1e-12, ftol=1e-12, gtol=1e-14) for x in starts]
    best = min(fits, key=lambda fit: fit.cost)
    residuals = misfit(best.x)
    spare = len(residuals) - len(free)
    slopes = np.asarray(best.jac)
    covariance = np.linalg.pinv(slopes.T @ slopes) * (residuals @ residuals) / spare if spare > 0 else None
    fitted = _with_fit(
        case, free, best.x * units, None if covariance is None else covariance * np.outer(units, units)
    )
    warnings = [] if spare > 0 else ["There are too few measurements to tell how uncertain the fit is."]
    rms_m3 = float(np.sqrt(np.mean(residuals**2)) * scale_m3)
    if rms_m3 > 0.25 * scale_m3:
        warnings.append("The recurrence misses the measured wear by more than a quarter of its mean.")
    return replace(fitted, warnings=(*case.warnings, *warnings), _fit_figures={"fit_rms_m3": rms_m3})


def _with_fit(case: Case, free: Sequence[str], values: Floats, covariance: Floats | None) -> Case:
    factors = {"a": list(FACTORS)[:3], "D": list(FACTORS)[3:], "b": []}
    replaced = {f"recurrence.{factor}" for key in free for factor in factors[key]}
    inputs = {name: given for name, given in case._inputs.items() if name not in replaced}
    names = [f"recurrence.{key}" for key in free]
    widths = np.zeros(len(free)) if covariance is None else np.sqrt(np.maximum(np.diag(covariance), 0))
    for key, name, value, width in zip(free, names, values, widths, strict=True):
        limits = RANGES[key]
        spread = Spread(distribution="normal", centre=value, width=width, low=limits.low, high=limits.high)
        inputs[name] = Input(float(value), limits, spread if width > 1e-6 * value else None)
    correlations = {
        (names[i], names[j]): float(covariance[i, j] / (widths[i] * widths[j]))
        for i, j in itertools.combinations(range(len(free)), 2)
        if covariance is not None and widths[i] * widths[j] > 0
    }
    arguments = {_FIELDS[key]: Named(name) for key, name in zip(free, names, strict=True)}
    return replace(
        case,
        values={name: given.value for name, given in inputs.items()},
        _inputs=inputs,
        _recipe=Recipe(Recurrence, {**case._recipe.arguments, **arguments}),
        _correlations=correlations,
    )
