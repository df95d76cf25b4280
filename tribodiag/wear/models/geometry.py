"""The contact of two cylinders of nearly equal radius."""

import numpy as np

from tribodiag.wear.laws.intensity import Value


def worn_half_angle(wear_m: Value, clearance_m: Value) -> Value:
    """φ₀ = arccos(Δ / (Δ + u)) of a rigid shaft sunk by u (Dykha 2019, eq. 5), kept exact for small u."""
    ratio = wear_m / clearance_m
    angle: Value = np.arctan(np.sqrt(ratio * (2 + ratio)))
    return angle


def sinking(half_angle_rad: Value, clearance_m: Value) -> Value:
    """u = Δ (sec φ₀ − 1), the inverse of `worn_half_angle` (Dykha 2019, eq. 4)."""
    depth: Value = 2 * clearance_m * np.sin(half_angle_rad / 2) ** 2 / np.cos(half_angle_rad)
    return depth


def peak_pressure(wear_m: Value, clearance_m: Value, projected_pa: Value) -> Value:
    """σ₀ = Q/(bR) · (1 − cos φ₀) / (φ₀ − sin φ₀ cos φ₀) (Dykha 2019, eq. 2), given Q/(bR).

    Infinite at no wear, where rigid cylinders touch along a line.
    """
    ratio = wear_m / clearance_m
    secant, squared = 1 + ratio, ratio * (2 + ratio)
    tangent = np.sqrt(squared)
    exact = ratio * secant / (np.arctan(tangent) * secant * secant - tangent)
    # The difference above cancels at small angles.
    if np.any(ratio < 1e-5):
        exact = np.where(ratio < 1e-5, 0.75 * (1 + 0.9 * ratio) / tangent, exact)
    pressure: Value = projected_pa * exact
    return pressure


def reduced_modulus(
    modulus_pa: Value, poisson: Value, other_modulus_pa: Value, other_poisson: Value
) -> Value:
    """E* of two elastic bodies in plane strain."""
    return 1 / ((1 - poisson * poisson) / modulus_pa + (1 - other_poisson * other_poisson) / other_modulus_pa)


def elastic_half_angle(line_load_n_m: Value, modulus_pa: Value, clearance_m: Value) -> Value:
    """α₀ from F = π E* ε sin²(α₀/2), which is what Chernets et al. 2020, eq. (7) comes to. At most 90°."""
    least_clearance_m = line_load_n_m / (np.pi * modulus_pa) * 2
    sine_squared = least_clearance_m / 2 / np.maximum(clearance_m, least_clearance_m + 1e-300)
    angle: Value = 2 * np.arcsin(np.sqrt(sine_squared))
    return angle
