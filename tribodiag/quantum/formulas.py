"""Equations (3.11) to (3.19) of Dykha, Padgurskas, Musial and Matiukh (2020), §3.2.

Arguments are numbers or arrays that broadcast, and must be positive. Masses are in u and all else is SI.
The formulas are non-relativistic (kT ≪ mc²); the source applies them from 300 to 2400 K.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import atomic_mass, c, h, hbar, k, m_e

from tribodiag.arrays import Floats
from tribodiag.errors import InputError

WIEN_ROOT = 4.965  # the root of x = 5(1 − exp(−x)), rounded as the source prints it
DENSITY_FACTOR = 59.58
ELECTRON_MASS_U = m_e / atomic_mass


def occupation(energy_j: ArrayLike, temperature_k: ArrayLike) -> Floats:
    """Mean number of quasi-particles in a state of this energy, by Bose and Einstein (3.11)."""
    with np.errstate(over="ignore"):
        return 1 / np.expm1(_positive(energy_j, "energy") / _thermal_j(temperature_k))


def classical_occupation(energy_j: ArrayLike, temperature_k: ArrayLike) -> Floats:
    """The limit kT/E of `occupation` for E ≪ kT, in which a state holds the mean energy kT (3.12)."""
    return _thermal_j(temperature_k) / _positive(energy_j, "energy")


def wavelength(temperature_k: ArrayLike) -> Floats:
    """Wavelength in m of a thermal complex, which is Wien's wavelength (3.13).

    >>> f"{wavelength(300):.4g}"
    '9.659e-06'
    """
    return c * h / (WIEN_ROOT * _thermal_j(temperature_k))


def resonator_radius(temperature_k: ArrayLike) -> Floats:
    """Radius in m of the spherical resonator, λ/2π (3.13)."""
    return wavelength(temperature_k) / (2 * np.pi)


def angular_frequency(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """ω = (4.965 kT)² / (ħmc²) in rad/s (3.14)."""
    photon_j = WIEN_ROOT * _thermal_j(temperature_k)
    return photon_j * photon_j / _rest_energy_j(mass_u) / float(hbar)


def frequency(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """The predicted frequency of the sound in Hz, ω/2π (3.14).

    >>> frequency(300, [1, 2, 18]).round(1).tolist()
    [4276.6, 2138.3, 237.6]
    """
    return angular_frequency(temperature_k, mass_u) / (2 * np.pi)


def speed(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """Speed of a thermal complex in m/s (3.15)."""
    return c * WIEN_ROOT * _thermal_j(temperature_k) / _rest_energy_j(mass_u)


def attached_mass(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """The mass M in kg that a complex can carry along, from Mv²/2 = kT (3.16)."""
    return 2 * _thermal_j(temperature_k) / speed(temperature_k, mass_u) ** 2


def attached_density(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """Density in kg/m³ of the attached mass within the resonator (3.17)."""
    mass_kg = _positive(mass_u, "mass") * atomic_mass
    return DENSITY_FACTOR * (np.pi * mass_kg * _thermal_j(temperature_k)) ** 2 / (c * h**3)


def attached_mass_ratio(temperature_k: ArrayLike, mass_u: ArrayLike) -> Floats:
    """M/m, the attached mass over that of the quasi-particle (3.18)."""
    return 2 / WIEN_ROOT**2 * _rest_energy_j(mass_u) / _thermal_j(temperature_k)


def implied_temperature(frequency_hz: ArrayLike, mass_u: ArrayLike = 1.0) -> Floats:
    """The temperature in K at which (3.14) gives this frequency; for 1 u, the hydrogen temperature (3.19).

    >>> round(float(implied_temperature(270e3)), 1)
    2383.7
    """
    return np.sqrt(h * _positive(frequency_hz, "frequency") * _rest_energy_j(mass_u)) / (WIEN_ROOT * k)


def implied_mass(frequency_hz: ArrayLike, temperature_k: ArrayLike) -> Floats:
    """The mass in u for which (3.14) gives this frequency."""
    return frequency(temperature_k, 1.0) / _positive(frequency_hz, "frequency")


def _thermal_j(temperature_k: ArrayLike) -> Floats:
    return k * _positive(temperature_k, "temperature")


def _rest_energy_j(mass_u: ArrayLike) -> Floats:
    return _positive(mass_u, "mass") * atomic_mass * c**2


def _positive(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number or an array of them, not {values!r:.60}.") from None
    if (bad := array[~(np.isfinite(array) & (array > 0))]).size:
        raise InputError(f"The {name} must be positive and finite, not {bad[0]:g}.")
    return array
