"""Every numerical claim of §3.2 of the source, recomputed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c

from tribodiag.arrays import Floats
from tribodiag.quantum import formulas
from tribodiag.quantum.significance import covered_share

# The freedom that the section itself takes.
_MASSES_U = np.array([formulas.ELECTRON_MASS_U, 1, 2, 18, 63, 100])
_TEMPERATURES_K = np.array([293.0, 1500.0])
_AUDIBLE_HZ = (20.0, 20e3)
_ULTRASONIC_HZ = (20e3, 30e6)
_FRETTING_M_S = (1e-5, 1e-3)
_CONDENSED_KG_M3 = (700.0, 20e3)

CHANCE_NOTE = (
    "Chance: how often a value drawn log-uniformly would be matched as closely by one of the section's "
    "masses (electron, 1, 2, 18, 63, 100 u), at any temperature from 293 to 1500 K or at the stated one. "
    "Values are drawn from 20 Hz to 20 kHz, 20 kHz to 30 MHz, 10 to 1000 µm/s, or 0.7 to 20 g/cm³."
)


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A printed value beside the computed one, both in `unit`.

    A printed range runs from `printed` to `printed_high`, which is infinite for a lower bound. `deviation` is
    computed / printed − 1, and 0 within a range. `chance` is that of so good a match with T and m free, and
    `chance_at_temperature` with only m free; they are None where the value is not matched to an observation.
    """

    name: str
    equation: str
    unit: str
    printed: float
    printed_high: float | None = None
    computed: float | None
    deviation: float | None
    temperature_k: float | None = None
    mass_u: float | None = None
    chance: float | None = None
    chance_at_temperature: float | None = None
    note: str = ""


def claims() -> tuple[Claim, ...]:
    """The numerical claims of §3.2, each with its recomputed value.

    >>> first = claims()[0]
    >>> first.printed, round(first.computed, 1), round(first.chance, 2)
    (4300.0, 4276.6, 0.9)
    """
    volume_m3 = 4 / 3 * np.pi * formulas.resonator_radius(300) ** 3
    lightest_u = formulas.speed(300, 1) / _FRETTING_M_S[1]
    return (
        _sound("Steel on PMMA", 4300, 300, 1),
        _sound("Its long-wave packet", 43, 300, 100),
        _matched(
            "Its best sliding speed", "3.15", "m/s", formulas.speed, _FRETTING_M_S, 400e-6, 300, 100,
            note="The text cites (3.13), which gives no speed.",
        ),
        _sound("Rod on disc", 2200, 300, 2),
        _sound("The same in other works", 2100, 300, 2, high=2200),
        _sound("Ultrasonic emission", 100e3, 1500, 1),
        _sound("Ball on glass", 250, 300, 18, note="250 Hz is also the fifth harmonic of 50 Hz mains."),
        _sound("Flutter, unhardened steel", 2700, 340, 2),
        _sound("Flutter, hardened steel", 5600, 350, 1),
        _sound(
            "Cutting, electrons", 3e6, 300, formulas.ELECTRON_MASS_U, high=30e6,
            note="The text cites (3.16) and 'moderate' temperatures, taken here as 300 K.",
        ),
        _matched(
            "Copper, density of glycerine", "3.17", "kg/m³", formulas.attached_density, _CONDENSED_KG_M3,
            1260, 300, 63, note="Vaseline oil, at 800 to 900 kg/m³, does not match, as the text says.",
        ),
        _derived(
            "Fretting speeds", "3.15", "m/s", _FRETTING_M_S[0], formulas.speed(300, 56),
            high=_FRETTING_M_S[1], note=f"For iron at 300 K. Masses under {lightest_u:.0f} u are faster.",
        ),
        _derived(
            "Hydrogen temperature at 270 kHz", "3.19", "K", 2400, formulas.implied_temperature(270e3),
            note="A definition: every frequency has such a temperature.",
        ),
        _unstated("Hydrogen temperature, grinding", 430),
        _unstated("Hydrogen temperature, idle gears", 380),
        _derived(
            "Rest energy in a resonator", "3.13", "J", 100, 1000 * volume_m3 * c**2, high=np.inf,
            note="For the density of water, at 300 K.",
        ),
        _derived("Wien's root", "3.13", "", formulas.WIEN_ROOT, _wien_root()),
        _derived(
            "Factor of the density", "3.17", "", formulas.DENSITY_FACTOR, 12 * _wien_root(),
            note="12 times Wien's root, by (3.13), (3.15) and (3.16).",
        ),
    )  # fmt: skip


def _sound(
    name: str, printed: float, kelvin: float, mass_u: float, *, high: float | None = None, note: str = ""
) -> Claim:
    band = _AUDIBLE_HZ if printed <= _AUDIBLE_HZ[1] else _ULTRASONIC_HZ
    return _matched(
        name, "3.14", "Hz", formulas.frequency, band, printed, kelvin, mass_u, high=high, note=note
    )


def _matched(
    name: str,
    equation: str,
    unit: str,
    formula: Callable[[ArrayLike, ArrayLike], Floats],
    band: tuple[float, float],
    printed: float,
    kelvin: float,
    mass_u: float,
    *,
    high: float | None = None,
    note: str = "",
) -> Claim:
    computed = float(formula(kelvin, mass_u))
    deviation = _deviation(computed, printed, high)
    # A printed range is met by whatever lies within half its width of its middle.
    tolerance = float(np.sqrt((high or printed) / printed) * max(1 + deviation, 1 / (1 + deviation)) - 1)
    return Claim(
        name=name,
        equation=equation,
        unit=unit,
        printed=float(printed),
        printed_high=high,
        computed=computed,
        deviation=deviation,
        temperature_k=kelvin,
        mass_u=mass_u,
        chance=covered_share(formula(_TEMPERATURES_K, _MASSES_U[:, None]), band, tolerance),
        chance_at_temperature=covered_share(formula([kelvin, kelvin], _MASSES_U[:, None]), band, tolerance),
        note=note,
    )


def _derived(
    name: str,
    equation: str,
    unit: str,
    printed: float,
    computed: Floats | float,
    *,
    high: float | None = None,
    note: str = "",
) -> Claim:
    return Claim(
        name=name,
        equation=equation,
        unit=unit,
        printed=float(printed),
        printed_high=high,
        computed=float(computed),
        deviation=_deviation(float(computed), printed, high),
        note=note,
    )


def _unstated(name: str, kelvin: float) -> Claim:
    note = (
        f"The text prints no frequency; this temperature stands for {formulas.frequency(kelvin, 1):.0f} Hz."
    )
    return Claim(
        name=name, equation="3.19", unit="K", printed=kelvin, computed=None, deviation=None, note=note
    )


def _deviation(computed: float, printed: float, high: float | None) -> float:
    return computed / min(max(computed, printed), high or printed) - 1


def _wien_root() -> float:
    root = 5.0
    for _ in range(12):  # each step gains a factor of 29
        root = 5 * (1 - np.exp(-root))
    return float(root)
