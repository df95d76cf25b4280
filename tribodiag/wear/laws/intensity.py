"""Wear laws. Each gives the wear intensity du/dS: depth worn for each metre slid.

Every constant may be an array, which is how thousands of Monte Carlo samples are evaluated at once.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats

Value = float | Floats


@dataclass(frozen=True, kw_only=True)
class Contact:
    """What a point of the worn surface feels. Only the laws that name the radius or clearance use them."""

    pressure_pa: Value
    speed_m_s: Value
    radius_m: Value = np.nan
    clearance_m: Value = np.nan


class Law(ABC):
    """A wear law. Subclass it to drive the models with one of your own."""

    @abstractmethod
    def intensity(self, contact: Contact) -> Value:
        """Wear depth for a unit of sliding distance, dimensionless. It must not fall as pressure rises."""

    @property
    def power(self) -> Value | None:
        """The exponent, where intensity is a pure power of pressure. The closed forms need one."""
        return None

    def cautions(self, contact: Contact) -> list[str]:
        """Warnings about a contact that lies outside the law's range."""
        return []


@dataclass(frozen=True, kw_only=True)
class ArchardLaw(Law):
    """du/dS = K p / H (Archard 1953), for adhesive and abrasive wear with one mechanism throughout.

    >>> ArchardLaw(coefficient=1e-4, hardness_pa=1e9).intensity(Contact(pressure_pa=5e6, speed_m_s=1))
    5e-07
    """

    coefficient: Value
    hardness_pa: Value

    def intensity(self, contact: Contact) -> Value:
        return self.coefficient * contact.pressure_pa / self.hardness_pa

    @property
    def power(self) -> Value:
        return 1.0


@dataclass(frozen=True, kw_only=True)
class _ScaledLaw(Law):
    """K (p / p₀)^m (speed number)^n. It holds over the pressures and speeds of the tests that gave K."""

    coefficient: Value
    pressure_exponent: Value
    speed_exponent: Value = 0.0

    def _scaled(self, pressure_number: Value, speed_number: Value) -> Value:
        factor: Value = self.coefficient * speed_number**self.speed_exponent
        intensity: Value = factor * pressure_number**self.pressure_exponent
        return intensity

    @property
    def power(self) -> Value:
        return self.pressure_exponent


@dataclass(frozen=True, kw_only=True)
class PowerLaw(_ScaledLaw):
    """du/dS = K (p / p₀)^m (V / V₀)^n, the classical law (Dykha 2019, eq. 22) with a speed term.

    >>> PowerLaw(coefficient=1e-9, pressure_exponent=2).intensity(Contact(pressure_pa=2e6, speed_m_s=1))
    4e-09
    """

    reference_pressure_pa: Value = 1e6
    reference_speed_m_s: Value = 1.0

    def intensity(self, contact: Contact) -> Value:
        return self._scaled(
            contact.pressure_pa / self.reference_pressure_pa, contact.speed_m_s / self.reference_speed_m_s
        )


@dataclass(frozen=True, kw_only=True)
class FrictionHardnessLaw(_ScaledLaw):
    """du/dS = K (f p / HB)^m (V R / ν)^n, for boundary lubrication (Dykha et al. 2020, eq. 1.1)."""

    friction: Value
    hardness_pa: Value
    viscosity_m2_s: Value

    def intensity(self, contact: Contact) -> Value:
        return self._scaled(
            self.friction / self.hardness_pa * contact.pressure_pa,
            contact.speed_m_s * contact.radius_m / self.viscosity_m2_s,
        )


@dataclass(frozen=True, kw_only=True)
class ModulusDiffusivityLaw(_ScaledLaw):
    """du/dS = K f (p / E)^m (V Δ / a)^n (Dykha et al. 2020, eq. 1.29; Dykha 2019, eq. 1)."""

    friction: Value
    modulus_pa: Value
    diffusivity_m2_s: Value

    def intensity(self, contact: Contact) -> Value:
        return self.friction * self._scaled(
            contact.pressure_pa / self.modulus_pa,
            contact.speed_m_s * contact.clearance_m / self.diffusivity_m2_s,
        )


@dataclass(frozen=True, kw_only=True)
class ModulusViscosityLaw(_ScaledLaw):
    """du/dS = K (p / E*)^m (V R / ν)^n, with the pair's reduced modulus E* (Dykha et al. 2020, eq. 2.44)."""

    reduced_modulus_pa: Value
    viscosity_m2_s: Value

    def intensity(self, contact: Contact) -> Value:
        return self._scaled(
            contact.pressure_pa / self.reduced_modulus_pa,
            contact.speed_m_s * contact.radius_m / self.viscosity_m2_s,
        )


@dataclass(frozen=True, kw_only=True)
class HardnessSpeedLaw(_ScaledLaw):
    """du/dS = K (p / HB)^m (V / V*)^n, for hardened shafts (Dykha et al. 2020, eq. 4.18)."""

    hardness_pa: Value
    reference_speed_m_s: Value

    def intensity(self, contact: Contact) -> Value:
        return self._scaled(
            contact.pressure_pa / self.hardness_pa, contact.speed_m_s / self.reference_speed_m_s
        )


@dataclass(frozen=True, kw_only=True)
class FatigueLaw(Law):
    """du/dS = ((f p − τ₀) / τ₀)^m / B, and no wear up to f p = τ₀ (Chernets et al. 2020, eqs. 1 to 4).

    For frictional fatigue in dry sliding.
    """

    resistance: Value
    exponent: Value
    threshold_pa: Value
    friction: Value

    def intensity(self, contact: Contact) -> Value:
        excess = np.maximum(self.friction * contact.pressure_pa / self.threshold_pa - 1, 0.0)
        intensity: Value = excess**self.exponent / self.resistance
        return intensity
