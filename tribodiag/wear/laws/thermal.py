"""Petre and Tache's thermal wear law: heat partition, flash temperature and softening."""

from dataclasses import dataclass

import numpy as np

from tribodiag.wear.laws.intensity import Contact, Law, Value

# Jaeger's limits: below the first the heat source is as good as still, above the second it is fast.
SLOW_PECLET = 0.1
FAST_PECLET = 5.0
ROOM_TEMPERATURE_K = 293.15
# Equation (11) would turn negative for a very slow, very hot contact.
LEAST_HARDNESS_RATIO = 0.05


def heat_partition(peclet: Value, *, conductivity_ratio: Value, diffusivity_ratio: Value) -> Value:
    """The share α of the friction heat that enters the shaft (Petre and Tache, eqs. 8 to 10).

    The ratios are λ₂/λ₁ (bushing over shaft) and a₁/a₂ (shaft over bushing). α is constant up to
    Pe = 0.1, follows Jaeger's fast source from Pe = 5, and is linear between.

    >>> float(heat_partition(0.05, conductivity_ratio=1.0, diffusivity_ratio=1.0))
    0.5
    """
    slow = 1 / (1 + conductivity_ratio)
    fast = 1 / (1 + 0.795 * conductivity_ratio * np.sqrt(diffusivity_ratio / np.maximum(peclet, FAST_PECLET)))
    share: Value = slow + (fast - slow) * np.clip((peclet - SLOW_PECLET) / (FAST_PECLET - SLOW_PECLET), 0, 1)
    return share


def hardness_ratio(temperature_k: Value, *, melting_temperature_k: Value, strain_rate: Value) -> Value:
    """H/H₀ = 1 − (T − T₀) / (20 T_melt) · ln(10⁶ / βPe) (Petre and Tache, eq. 11, after Lim and Ashby).

    `strain_rate` is βPe. The law is for metals, and is held at its value at the melting point beyond it.
    """
    warming = (np.minimum(temperature_k, melting_temperature_k) - ROOM_TEMPERATURE_K) / melting_temperature_k
    slowness = np.log(1e6 / np.clip(strain_rate, 1e-12, 1e6))
    ratio: Value = np.maximum(1 - warming / 20 * slowness, LEAST_HARDNESS_RATIO)
    return ratio


@dataclass(frozen=True, kw_only=True)
class ThermalLaw(Law):
    """du/dS = k (p / E)^a (μ E / σ₀)^b, with σ₀ softened by the flash temperature (Petre and Tache, eq. 5).

    For metals in dry or boundary friction, below the melting point. The contact length L is the side of
    the square that makes the heat, and the diffusion length l is the path of that heat: β = l / L.
    """

    coefficient: Value
    pressure_exponent: Value
    friction_exponent: Value
    modulus_pa: Value
    strength_pa: Value
    melting_temperature_k: Value
    friction: Value
    contact_length_m: Value
    diffusion_length_m: Value
    shaft_conductivity_w_m_k: Value
    shaft_diffusivity_m2_s: Value
    bushing_conductivity_w_m_k: Value
    bushing_diffusivity_m2_s: Value
    film_shear_pa: Value = 0.0
    ambient_temperature_k: Value = ROOM_TEMPERATURE_K

    def peclet(self, speed_m_s: Value) -> Value:
        """Pe = V L / 4a₁, the definition under which eq. (7) is the conduction of the heat over l."""
        return speed_m_s * self.contact_length_m / (4 * self.shaft_diffusivity_m2_s)

    def partition(self, speed_m_s: Value) -> Value:
        """The share of the friction heat that enters the shaft."""
        return heat_partition(
            self.peclet(speed_m_s),
            conductivity_ratio=self.bushing_conductivity_w_m_k / self.shaft_conductivity_w_m_k,
            diffusivity_ratio=self.shaft_diffusivity_m2_s / self.bushing_diffusivity_m2_s,
        )

    def temperature_k(self, contact: Contact) -> Value:
        """Ambient plus the flash 4αβPe (τ₀ + μp) of eq. (7), turned into kelvin by the shaft's a₁/λ₁."""
        shear_pa = self.film_shear_pa + self.friction * contact.pressure_pa
        kelvin_per_pa = self.shaft_diffusivity_m2_s / self.shaft_conductivity_w_m_k
        flash = 4 * self.partition(contact.speed_m_s) * self._strain_rate(contact) * shear_pa
        return self.ambient_temperature_k + flash * kelvin_per_pa

    def softening(self, contact: Contact) -> Value:
        """Hardness at the flash temperature over hardness at 20 °C."""
        return hardness_ratio(
            self.temperature_k(contact),
            melting_temperature_k=self.melting_temperature_k,
            strain_rate=self._strain_rate(contact),
        )

    def intensity(self, contact: Contact) -> Value:
        strain = self.friction * self.modulus_pa / (self.strength_pa * self.softening(contact))
        pressure = contact.pressure_pa / self.modulus_pa
        return self.coefficient * pressure**self.pressure_exponent * strain**self.friction_exponent

    def cautions(self, contact: Contact) -> list[str]:
        if np.all(self.temperature_k(contact) < self.melting_temperature_k):
            return []
        return ["The flash temperature reaches the melting point, where the thermal law no longer holds."]

    def _strain_rate(self, contact: Contact) -> Value:
        return self.diffusion_length_m / self.contact_length_m * self.peclet(contact.speed_m_s)
