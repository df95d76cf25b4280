"""Viscous damping takes a share of the amplitude each cycle, and dry friction a fixed amount."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.lab.results import Estimate, estimate, f_limit

DecayKind = Literal["viscous", "dry", "mixed", "undetermined"]

# Amplitudes from a trace share their extremes, so a law is rejected only on strong evidence.
REJECTION_LEVEL = 0.99
# One kind of friction names the decay if it explains this share of the lost amplitude.
DOMINANT_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class Decay:
    """Amplitudes by cycle, with the viscous and the dry law fitted to them."""

    cycles: Floats
    amplitudes: Floats
    viscous: Floats
    dry: Floats
    kind: DecayKind
    decrement: Estimate
    viscous_decrement: Estimate
    viscous_share: float | None


def fit_decay(cycles: Floats, amplitudes: Floats) -> Decay:
    """Fit dA/dk = −δA − c by least squares, and test δ = 0 (dry) and c = 0 (viscous) against it."""
    size = float(amplitudes.max())
    a = amplitudes / size
    decrement, viscous = _fit(cycles, a, dry=False)
    viscous_decrement, both = _fit(cycles, a, dry=True)
    dry = np.polyval(np.polyfit(cycles, a, 1), cycles)
    kind: DecayKind = "undetermined"
    share = None
    if (freedom := len(a) - 3) > 0 and both[0] > both[-1]:
        noise = float(((a - both) ** 2).sum()) / freedom + 1e-14
        limit = noise * (freedom + f_limit(1, freedom, REJECTION_LEVEL))
        not_viscous, not_dry = (float(((a - law) ** 2).sum()) > limit for law in (viscous, dry))
        lost = viscous_decrement.value * float(np.trapezoid(both, cycles))
        if not_viscous and not_dry:
            share = float(np.clip(lost / (both[0] - both[-1]), 0, 1))
            kind = "viscous" if share >= DOMINANT_SHARE else "dry" if share <= 1 - DOMINANT_SHARE else "mixed"
        elif not_viscous or not_dry:
            kind = "dry" if not_viscous else "viscous"
    return Decay(
        cycles=cycles,
        amplitudes=amplitudes,
        viscous=viscous * size,
        dry=dry * size,
        kind=kind,
        decrement=decrement,
        viscous_decrement=viscous_decrement,
        viscous_share=share,
    )


def _fit(cycles: Floats, a: Floats, *, dry: bool) -> tuple[Estimate, Floats]:
    """The decrement and the fitted amplitudes. For a given decrement the rest is linear."""
    from scipy.optimize import minimize_scalar
    from scipy.special import exprel

    k = cycles / cycles[-1]

    def basis(rate: float) -> Floats:
        return np.column_stack([np.exp(-rate * k), -k * exprel(-rate * k)][: 1 + dry])

    def misfit(rate: float) -> float:
        return float(((basis(rate) @ np.linalg.lstsq(basis(rate), a)[0] - a) ** 2).sum())

    grid = np.sinh(np.linspace(-2.5, 5.5, 65))
    near = int(np.clip(np.argmin([misfit(rate) for rate in grid]), 1, len(grid) - 2))
    bounds = (grid[near - 1], grid[near + 1])
    rate = float(minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 1e-11}).x)
    weights = np.linalg.lstsq(basis(rate), a)[0]
    jacobian = np.column_stack([(basis(rate + 1e-6) - basis(rate - 1e-6)) @ weights / 2e-6, basis(rate)])
    freedom = len(a) - jacobian.shape[1]
    variance = misfit(rate) / max(freedom, 1) * np.linalg.pinv(jacobian.T @ jacobian)[0, 0]
    return estimate(rate, abs(float(variance)) ** 0.5, freedom).scaled(1 / float(cycles[-1])), basis(
        rate
    ) @ weights
