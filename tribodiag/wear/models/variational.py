"""Contact pressure from an indentation test by Ritz's method, and its wear (Dykha et al. 2020, §1.4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.wear.laws.intensity import Value
from tribodiag.wear.models.geometry import sinking, worn_half_angle
from tribodiag.wear.models.integration import gauss
from tribodiag.wear.models.joint import DutyStep, Figures, JournalBearing, PressureProfile

# The series and the small-angle work of §1.4.3 are meant for arcs up to about this.
MAX_LOADED_ANGLE_RAD = 1.0
_NODES, _WEIGHTS = gauss(10)


def ritz_coefficients(
    exponent: Value, *, terms: int, friction: Value | None = None, half_angle_rad: Value = 0.0
) -> Floats:
    """z_k in σ cos φ = Q/(2bRφ₀) · Σ z_k (1 − (φ/φ₀)^k), k = 1 to `terms` along the last axis.

    They minimise the misfit between the indentation curve Q ∝ φ₀ⁿ and what the stresses carry, over the
    whole loading: in force without friction, eq. (1.52), and in work with it, §1.4.3.

    >>> ritz_coefficients(3.0, terms=3).round(9) + 0
    array([0. , 1.5, 0. ])
    """
    k = np.arange(1.0, terms + 1)
    # Each term carries a sum of powers of x, the angle so far over its final value.
    factors, powers = [k / (k + 1)], [k + 1]
    target = np.asarray(exponent)[..., np.newaxis]
    if friction is not None:
        # τ = f σ φ/φ₀ adds τ sin φ to the load; tan φ is taken as φ + φ³/3, as in the paper.
        f, angle = (np.asarray(value)[..., np.newaxis] for value in (friction, half_angle_rad))
        factors += [f * angle * k / (3 * (k + 3)), f * angle**3 * k / (15 * (k + 5))]
        powers += [k + 2, k + 4]
        # Work is the integral of force over the approach, which grows as x dx.
        factors = [factor * (target + 2) / (power + 2) for factor, power in zip(factors, powers, strict=True)]
        powers, target = [power + 2 for power in powers], target + 2
    parts = list(zip(factors, powers, strict=True))
    gram = sum(
        a[..., :, np.newaxis] * b[..., np.newaxis, :] / (p[:, np.newaxis] + q + 1)
        for a, p in parts
        for b, q in parts
    )
    right = np.asarray(sum(a / (p + target + 1) for a, p in parts))
    return np.asarray(np.linalg.solve(gram, right[..., np.newaxis])[..., 0])


@dataclass(frozen=True, kw_only=True)
class VariationalBearing(JournalBearing):
    """The indentation curve Q/(bΔ) = c φ₀ⁿ fixes the first arc and the shape of the pressure.

    Wear widens the arc. The pressure keeps its shape and is scaled to balance the load exactly.
    With `friction`, the tangential stress carries part of the load.
    """

    indentation_coefficient_pa: Value
    indentation_exponent: Value
    terms: Value = 3.0
    steps: Value | None = None
    contact_friction: Value | None = None

    def loaded_angle(self, step: DutyStep) -> Value:
        stress = step.load_n / (self.width_m * self.clearance_m)
        return np.power(stress / self.indentation_coefficient_pa, 1 / self.indentation_exponent)

    def half_angle(self, wear_m: Value, step: DutyStep) -> Value:
        pressed_m = sinking(np.minimum(self.loaded_angle(step), 1.5), self.clearance_m)
        return worn_half_angle(wear_m + pressed_m + 1e-300, self.clearance_m)

    def pressure(self, wear_m: Value, step: DutyStep) -> Value:
        return self._projected(0.0, self.half_angle(wear_m, step), step)

    def stepwise_wear(self, time_s: float, steps: int) -> float:
        """The paper's procedure: equal steps of time, each at the pressure with which it starts."""
        wear_m = float(self.initial_wear_m)
        for _ in range(steps):
            wear_m += float(self.rate(wear_m)) * time_s / steps
        return wear_m

    def figures(self, wear: float) -> Figures:
        step = self._heaviest
        figures: Figures = {"series_load_error": float(self._carried(self.loaded_angle(step), step) - 1)}
        if self.steps is not None:
            figures["stepwise_wear_m"] = self.stepwise_wear(float(self.time_to(wear)), int(self.steps))
        return figures

    def profiles(self, wear: float) -> list[PressureProfile]:
        found = []
        x = np.linspace(-1, 1, 101)
        for wear_m in (float(self.initial_wear_m), wear):
            edge = self.half_angle(wear_m, self._heaviest)
            pressure = self._projected(np.abs(x), edge, self._heaviest) / np.cos(edge * x)
            shear = None if self.contact_friction is None else self.contact_friction * x * pressure
            found.append(
                PressureProfile(wear_m=wear_m, angle_rad=edge * x, pressure_pa=pressure, shear_pa=shear)
            )
        return found

    def cautions(self, wear: Floats) -> list[str]:
        found = super().cautions(wear)
        if self.loaded_angle(self._heaviest) > MAX_LOADED_ANGLE_RAD:
            found.append("The load alone spreads the contact over more than ±57°, beyond the series' range.")
        if np.any(self.profiles(wear[-1])[0].pressure_pa[1:-1] < 0):
            found.append("The series gives a negative pressure for this indentation exponent. Change terms.")
        return found

    def check(self, allowed_wear: Value | None) -> None:
        super().check(allowed_wear)
        if np.any(self.peak(self.loaded_angle) >= np.pi / 2):
            raise InputError(
                "bearing.load presses the shaft in over more than ±90°. Check it and indentation_coefficient."
            )

    @property
    def _heaviest(self) -> DutyStep:
        return max(self.duty, key=lambda step: float(step.load_n))

    @cached_property
    def _coefficients(self) -> dict[int, Floats]:
        """By the identity of the duty step, padded with zeros where a sweep varies the number of terms."""
        most, found = int(np.max(self.terms)), dict[int, Floats]()
        for step in self.duty:
            total = np.zeros(most)
            for terms in np.unique(self.terms).astype(int):
                z = ritz_coefficients(
                    self.indentation_exponent,
                    terms=terms,
                    friction=self.contact_friction,
                    half_angle_rad=self.loaded_angle(step),
                )
                total = total + (z @ np.eye(terms, most)) * np.asarray(self.terms == terms)[..., np.newaxis]
            found[id(step)] = np.moveaxis(total, -1, 0)
        return found

    def _shape(self, x: Value, step: DutyStep) -> Value:
        return sum(z * (1 - x**k) for k, z in enumerate(self._coefficients[id(step)], start=1))

    def _carried(self, half_angle_rad: Value, step: DutyStep) -> Value:
        """The load that the unscaled series carries, over the true load."""
        carried: Value = sum(z * k / (k + 1) for k, z in enumerate(self._coefficients[id(step)], start=1))
        if self.contact_friction is not None:
            for x, weight in zip(_NODES, _WEIGHTS, strict=True):
                share = weight * x * self.contact_friction * self._shape(x, step)
                carried = carried + share * np.tan(half_angle_rad * x)
        return carried

    def _projected(self, x: Value, half_angle_rad: Value, step: DutyStep) -> Value:
        """σ cos φ at φ = x φ₀."""
        mean_pa = step.load_n / (2 * self.width_m * self.radius_m * half_angle_rad)
        return mean_pa * self._shape(x, step) / self._carried(half_angle_rad, step)
