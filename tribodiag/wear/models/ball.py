"""A ball pin that turns in a liner (Dykha et al. 2020, §1.6.1)."""

from dataclasses import dataclass

import numpy as np

from tribodiag.errors import InputError
from tribodiag.wear.laws.intensity import Contact, Value
from tribodiag.wear.models.joint import DutyStep, Figures, SlidingJoint


@dataclass(frozen=True, kw_only=True)
class BallJoint(SlidingJoint):
    """Wear is the pin's travel u₀ along the load, and the speed is that of the ball's equator.

    In eqs. (1.63) and (1.64) both depth and sliding distance go as cos φ, so the pressure is the same all
    over the liner and du₀/dt is the law's intensity times that speed. Angles are from the load's axis.
    """

    start_angle_rad: Value
    end_angle_rad: Value
    clearance_m: Value | None = None

    @property
    def steady(self) -> bool:
        return True

    def pressure(self, wear_m: Value, step: DutyStep) -> Value:
        """σ = Q / (π R² (sin²φ₂ − sin²φ₁)), eq. (1.71)."""
        band = np.maximum(np.sin(self.end_angle_rad) ** 2 - np.sin(self.start_angle_rad) ** 2, 1e-12)
        pressure: Value = step.load_n / (np.pi * self.radius_m**2 * band) + np.zeros_like(wear_m)
        return pressure

    def contact(self, pressure_pa: Value, step: DutyStep) -> Contact:
        return Contact(
            pressure_pa=pressure_pa,
            speed_m_s=step.speed_m_s,
            radius_m=self.radius_m,
            clearance_m=np.nan if self.clearance_m is None else self.clearance_m,
        )

    def figures(self, wear: float) -> Figures:
        return {"deepest_liner_wear_m": float(wear * np.cos(self.start_angle_rad))}

    def check(self, allowed_wear: Value | None) -> None:
        super().check(allowed_wear)
        if np.any(self.end_angle_rad <= self.start_angle_rad):
            raise InputError("bearing.end_angle must be larger than start_angle.")
        if self.clearance_m is None and np.any(np.isnan(self.rate(0.0))):
            raise InputError("bearing.clearance is missing, and this law needs it. Add it.")
