"""The papers' own closed formulas for a law's parameters, which use two points or two speeds.

Equation numbers are those of Dykha, Padgurskas, Musial and Matiukh (2020). Coefficients are du/dS at 1 MPa
and, where there is a speed exponent, at 1 m/s.
"""

import math

import numpy as np
from scipy.optimize import brentq

from tribodiag.arrays import Floats
from tribodiag.wear.fitting.contacts import BothBallsContact, PowerContact
from tribodiag.wear.fitting.models import PRESSURE_EXPONENT_RANGE, Conditions
from tribodiag.wear.fitting.results import PaperFormulas

REFERENCE_PRESSURE_PA = 1e6


def power_curve(distance_m: Floats, size: Floats) -> tuple[float, float]:
    """c and β of size = c S^β, as a straight line through the logarithms (1.18)."""
    beta, log_factor = np.polyfit(np.log(distance_m), np.log(size), 1)
    return math.exp(log_factor), float(beta)


def exponent_from_growth(contact: PowerContact, beta: float) -> float:
    """m from β: (1 − 2β) / 2β for a scar (1.23), (1 − β) / β for a ring, (1 − 2β) / β for a bearing."""
    return (1 / beta - contact.depth_power) / contact.pressure_power


def log_coefficient(
    contact: PowerContact,
    exponent: float,
    *,
    load_n: float,
    distance_m: float,
    size: float,
    initial: float = 0.0,
) -> float:
    """ln K from one point of a curve: (1.28), (1.78), (2.40), (2.51) and (4.20), corrected."""
    log_exposure = float(contact.log_exposure(np.array([size]), exponent, initial)[0])
    return log_exposure - math.log(distance_m) - exponent * math.log(load_n / REFERENCE_PRESSURE_PA)


def two_point_exponent(contact: PowerContact, distance_m: Floats, size: Floats, initial: float) -> float:
    """m from two points: the root of (2.43), which is (2.39) with no initial scar. NaN without a root."""

    def mismatch(exponent: float) -> float:
        return float(np.diff(contact.log_exposure(size, exponent, initial) - np.log(distance_m))[0])

    lowest, highest = PRESSURE_EXPONENT_RANGE
    return float(brentq(mismatch, lowest, highest)) if mismatch(lowest) * mismatch(highest) < 0 else math.nan


def paper_formulas(
    contact: PowerContact, conditions: Conditions, sizes: Floats, initial: float
) -> PaperFormulas | None:
    """The papers' result for readings that show wear, or None where their formulas do not apply."""
    if contact.pressure_power == 0:
        return _pin(contact, conditions, sizes - initial)
    curves = _curves(conditions, sizes)
    if not curves:
        return None
    betas = tuple(power_curve(distance_m, size)[1] for _, _, distance_m, size in curves)
    if isinstance(contact, BothBallsContact):
        points = [(distance_m[-1], size[-1]) for _, _, distance_m, size in curves]
        exponent = two_point_exponent(contact, curves[0][2][[0, -1]], curves[0][3][[0, -1]], initial)
        method = f"first and last reading, {'(2.43)' if initial else '(2.39) and (2.40)'}"
    elif (beta := float(np.mean(betas))) > 0:
        # With one β for all curves, each passes through the centre of its own logarithms.
        points = [(_geometric_mean(distance_m), _geometric_mean(size)) for _, _, distance_m, size in curves]
        exponent, initial = exponent_from_growth(contact, beta), 0.0
        method = f"power curve c·S^β with β = {beta:.3f}"
    else:
        return None
    if not PRESSURE_EXPONENT_RANGE[0] < exponent < PRESSURE_EXPONENT_RANGE[1]:
        return None
    first, last = (
        log_coefficient(
            contact,
            exponent,
            load_n=curves[i][1],
            distance_m=points[i][0],
            size=points[i][1],
            initial=initial,
        )
        for i in (0, -1)
    )
    slow, fast = curves[0][0], curves[-1][0]
    speed_exponent = (last - first) / math.log(fast / slow) if fast > slow else None
    return PaperFormulas(
        method=method + ("" if speed_exponent is None else ", slowest and fastest speed"),
        pressure_exponent=exponent,
        coefficient=float(np.exp(first - (speed_exponent or 0.0) * math.log(slow))),
        speed_exponent=speed_exponent,
        growth_exponents=betas,
    )


def _curves(conditions: Conditions, sizes: Floats) -> list[tuple[float, float, Floats, Floats]]:
    """Speed, load, sliding distances and mean sizes of each test with several distances, slowest first."""
    curves: list[tuple[float, float, Floats, Floats]] = []
    for speed, load in np.unique(np.column_stack([conditions.speed_m_s, conditions.load_n]), axis=0):
        rows = (conditions.speed_m_s == speed) & (conditions.load_n == load)
        distance_m, place = np.unique(conditions.distance_m[rows], return_inverse=True)
        if distance_m.size > 1:
            curves.append((speed, load, distance_m, np.bincount(place, sizes[rows]) / np.bincount(place)))
    return curves


def _pin(contact: PowerContact, conditions: Conditions, depth_m: Floats) -> PaperFormulas | None:
    """h / L of Chernets et al. (2020), eq. 18, from the last readings at the lowest and highest pressure."""
    if np.ptp(conditions.speed_m_s) > 0:
        return None
    pressures, rates = [], []
    for load in (conditions.load_n.min(), conditions.load_n.max()):
        rows = conditions.load_n == load
        longest_m = conditions.distance_m[rows].max()
        pressures.append(load * contact.pressure_factor / REFERENCE_PRESSURE_PA)
        rates.append(np.mean(depth_m[rows & (conditions.distance_m == longest_m)]) / longest_m)
    if min(rates) <= 0:
        return None
    several = pressures[1] > pressures[0]
    exponent = math.log(rates[1] / rates[0]) / math.log(pressures[1] / pressures[0]) if several else 1.0
    return PaperFormulas(
        method="h/L at the lowest and highest pressure" if several else "h/L of the last reading",
        pressure_exponent=exponent,
        coefficient=float(rates[0] / pressures[0] ** exponent),
    )


def _geometric_mean(values: Floats) -> float:
    return math.exp(np.mean(np.log(values)))
