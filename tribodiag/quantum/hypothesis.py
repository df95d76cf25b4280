"""Temperatures and masses as users type them, and the predictions that follow."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.card import Card
from tribodiag.errors import InputError
from tribodiag.io.units import MAX_QUANTITY_LENGTH, parse_either
from tribodiag.quantum import formulas

Temperature = str | float | tuple[float, float]
Masses = str | float | Iterable[str | float]

SOURCE_MASSES = "1,2,18,100"  # those to which the source ascribes audible peaks
MAX_MASSES = 120  # room for every element
TEMPERATURE_LIMITS_K = (1e-3, 1e6)
MASS_LIMITS_U = (1e-6, 1e9)
_CRYOGENIC_K = 150.0  # a bare number below this is more often meant in °C
_UNIT = re.compile(r"[^\d.,\s][^\d]*$")


@dataclass(frozen=True)
class Mass:
    """A mass in u, with the name that the user gave it."""

    name: str
    mass_u: float


@dataclass(frozen=True)
class Hypothesis:
    """What is put to the test: one temperature within a range, and a choice of masses."""

    temperature_k: tuple[float, float]
    masses: tuple[Mass, ...]
    warnings: tuple[str, ...] = ()

    def frequency_hz(self, temperature_k: float) -> Floats:
        return formulas.frequency(temperature_k, [mass.mass_u for mass in self.masses])

    @property
    def bands_hz(self) -> Floats:
        """The lowest and highest prediction of each mass, as (masses, 2)."""
        return np.column_stack([self.frequency_hz(end) for end in self.temperature_k])


@dataclass(frozen=True, kw_only=True)
class Prediction(Card):
    """What the formulas give for one temperature and one mass."""

    temperature_k: float
    mass: str
    mass_u: float
    frequency_hz: float
    angular_frequency_rad_s: float
    speed_m_s: float
    wavelength_m: float
    resonator_radius_m: float
    attached_mass_kg: float
    attached_density_kg_m3: float


def predict(temperature: str | float, mass: str | float) -> Prediction:
    """The predictions for a temperature (K, or "27 °C") and a mass (u, a chemical formula or "electron").

    >>> round(predict("26.85 °C", "H2O").frequency_hz, 1)
    237.4
    """
    kelvin, particle = parse_temperature(temperature), parse_mass(mass)
    return Prediction(
        temperature_k=kelvin,
        mass=particle.name,
        mass_u=particle.mass_u,
        frequency_hz=float(formulas.frequency(kelvin, particle.mass_u)),
        angular_frequency_rad_s=float(formulas.angular_frequency(kelvin, particle.mass_u)),
        speed_m_s=float(formulas.speed(kelvin, particle.mass_u)),
        wavelength_m=float(formulas.wavelength(kelvin)),
        resonator_radius_m=float(formulas.resonator_radius(kelvin)),
        attached_mass_kg=float(formulas.attached_mass(kelvin, particle.mass_u)),
        attached_density_kg_m3=float(formulas.attached_density(kelvin, particle.mass_u)),
    )


def parse_hypothesis(temperature: Temperature, masses: Masses | None = None) -> Hypothesis:
    """Read and check a temperature or range, and masses (by default 1, 2, 18 and 100 u).

    >>> hypothesis = parse_hypothesis("20:80 °C", "1,Cu")
    >>> hypothesis.temperature_k, hypothesis.masses[1]
    ((293.15, 353.15), Mass(name='Cu', mass_u=63.546))
    """
    low, high = _parse_range(temperature)
    return Hypothesis(
        (low, high),
        _parse_masses(SOURCE_MASSES if masses is None else masses),
        kelvin_doubts(temperature, low),
    )


def kelvin_doubts(typed: Temperature, kelvin: float) -> tuple[str, ...]:
    """A warning where a number without a unit looks like degrees Celsius."""
    if kelvin >= _CRYOGENIC_K or not isinstance(typed, str) or _UNIT.search(typed):
        return ()
    return (f"The temperature is read as {kelvin:g} kelvin. For Celsius, write {kelvin:g}°C.",)


def parse_temperature(typed: str | float) -> float:
    """One temperature in K. A bare number is in kelvin."""
    text = re.sub(r"(?<=[\d.])\s*[°º]?\s*([CcFf])$", lambda unit: f" °{unit[1].upper()}", str(typed).strip())
    try:
        kelvin, _ = parse_either(re.sub(r"(?<=[\d. ])k$", "K", text), ("K", ""), name="temperature")
    except InputError:
        raise InputError(
            f"Cannot read the temperature {typed!r:.60}. Give kelvin as 300, or Celsius as 27°C."
        ) from None
    low, high = TEMPERATURE_LIMITS_K
    if not low <= kelvin <= high or text.endswith("%"):
        raise InputError(
            f"The temperature must be positive, from {low:g} to {high:,.0f} K, not {typed!r:.60}. "
            "Give kelvin as 300, or Celsius as 27°C."
        )
    return kelvin


def parse_mass(typed: str | float) -> Mass:
    """A mass in u ("18", "18 u"), a chemical formula ("H2O") or the electron ("e", "electron")."""
    text = str(typed).strip()
    if text.lower() in ("e", "e-", "me", "m_e", "electron"):
        return Mass("electron", formulas.ELECTRON_MASS_U)
    try:
        mass_u = float(re.sub(r"(?<=[\d. ])(u|amu|Da)$", "", text))
        name = f"{mass_u:g} u"
    except ValueError:
        mass_u, name = _formula_mass(text), text
    low, high = MASS_LIMITS_U
    if not low <= mass_u <= high:
        raise InputError(f"The mass must be positive, from {low:g} to {high:g} u, not {text!r:.60}.")
    return Mass(name, mass_u)


def split_temperatures(typed: Temperature | Sequence[Temperature], inputs: int) -> list[Temperature]:
    """One temperature for each input. A tuple is a range; a list or "300,320,350" holds one an input."""
    parts = list(typed) if isinstance(typed, list | np.ndarray) else [typed]
    if len(parts) == 1 and isinstance(text := parts[0], str) and "," in text:
        pieces = _share_unit(text.split(","))
        # One comma may also be a decimal one, as in 26,85°C.
        if len(pieces) > 2 or not re.search(r"\d,\d{1,2}(?![\d.])", text):
            parts = list(pieces)
        elif inputs == 2:
            raise InputError(
                f"The comma in the temperature {text!r:.60} is ambiguous. "
                "Use a decimal point, or give --temperature once for each input."
            )
    if len(parts) not in (1, inputs):
        raise InputError(
            f"There are {len(parts)} temperatures for {inputs} input(s). "
            "Give one for all, one for each, or a range as 293:350."
        )
    return parts * inputs if len(parts) == 1 else parts  # type: ignore[return-value]


def _parse_range(typed: Temperature) -> tuple[float, float]:
    ends: Sequence[str | float]
    if isinstance(typed, str):
        ends = _share_unit(typed.split(":"))
    else:
        ends = typed if isinstance(typed, tuple | list) else [typed]
    kelvin = [parse_temperature(end) for end in ends]
    if not 1 <= len(kelvin) <= 2 or kelvin[0] > kelvin[-1]:
        raise InputError(f"Give a temperature range from low to high, as 293:350, not {typed!r:.60}.")
    return kelvin[0], kelvin[-1]


def _share_unit(parts: list[str]) -> list[str]:
    """In "20:80°C" the last unit serves every number."""
    unit = _UNIT.search(parts[-1].strip()[-MAX_QUANTITY_LENGTH:])
    return [
        part if not unit or _UNIT.search(part[-MAX_QUANTITY_LENGTH:]) else part + unit[0] for part in parts
    ]


def _parse_masses(typed: Masses) -> tuple[Mass, ...]:
    if isinstance(typed, str):
        typed = [part for part in re.split("[,;]", typed) if part.strip()]
    parts = list(typed) if isinstance(typed, Iterable) else [typed]
    if not 1 <= len(parts) <= MAX_MASSES:
        raise InputError(f"Give 1 to {MAX_MASSES} masses, as 1,2,H2O, not {len(parts)}.")
    return tuple({mass.mass_u: mass for mass in map(parse_mass, parts)}.values())


def _formula_mass(text: str) -> float:
    from molmass import Formula, FormulaError

    cause = "it is not a formula"
    # molmass would read a leading number as an isotope, and would join "H O" into one molecule.
    if len(text) <= MAX_QUANTITY_LENGTH and re.fullmatch(r"[A-Za-z(\[]\S*", text):
        try:
            plain = text.translate(str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
            options = dict.fromkeys(
                ("parse_groups", "parse_oligos", "parse_fractions", "parse_arithmetic"), False
            )
            return float(Formula(plain, **options).mass)  # type: ignore[arg-type]
        except (FormulaError, ValueError) as error:
            cause = str(error).partition("\n")[0]
    raise InputError(
        f"Unknown mass {text!r:.60}: {cause}. Give a number in u, a chemical formula with its capitals "
        "(H2O, Cu, C5H8O2), or 'electron'."
    )
