"""What a fit and a comparison return."""

from dataclasses import dataclass
from typing import Any, Literal

from tribodiag.arrays import Floats
from tribodiag.card import Card
from tribodiag.io.export import plain
from tribodiag.wear.laws.intensity import Contact, FatigueLaw, PowerLaw, Value

FORMAT = 1


@dataclass(frozen=True)
class Estimate:
    """A value with its confidence interval. An end that the data do not set is 0, infinite or NaN.

    `status` is "fitted", "held" (not fitted at all) or "undetermined" (its ends are too far apart to use).
    """

    value: float
    low: float
    high: float
    status: Literal["fitted", "held", "undetermined"] = "fitted"


@dataclass(frozen=True, kw_only=True)
class PaperFormulas:
    """What the papers' closed formulas make of the same readings, scaled as the fit's parameters are."""

    method: str
    pressure_exponent: float
    coefficient: float
    speed_exponent: float | None = None
    growth_exponents: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class FittedSeries:
    """The readings under one load at one speed, in SI units, with the law's values and its smooth curve.

    `path_m` and `curve_path_m` are sliding distances.
    """

    load_n: float | None
    speed_m_s: float | None
    pressure_pa: Floats
    path_m: Floats
    measured: Floats
    fitted: Floats
    residual: Floats
    curve_path_m: Floats
    curve: Floats


@dataclass(frozen=True, kw_only=True)
class WearFit(Card):
    """A wear law fitted to one test: du/dS = coefficient · (p / 1 MPa)^pressure_exponent · (V / 1 m/s)^n.

    `parameters` holds every estimate with its confidence interval. Under Chernets' law there is no
    `coefficient`, and they are `resistance` (B), `pressure_exponent` (m) and `threshold_pa` (τ₀).
    `scatter` is the residuals' standard deviation: a share of the reading, or in its SI unit if `errors` is
    "absolute". `case_law` is the `[law]` table of a case file, or None if the data do not support one.
    """

    format: int = FORMAT
    name: str
    source: str
    scheme: str
    law: str
    pressure_exponent: float
    coefficient: float | None
    speed_exponent: float
    friction: float | None
    confidence: float
    parameters: dict[str, Estimate]
    middle_pressure_pa: float | None
    pressure_range_pa: tuple[float, float] | None
    speed_range_m_s: tuple[float, float] | None
    measure: str
    column: str
    points: int
    errors: str
    scatter: float
    paper: PaperFormulas | None
    case_law: dict[str, Any] | None
    series: tuple[FittedSeries, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fit as `wear fit --json` prints it, less the `rates` at chosen pressures."""
        return dict(plain(self))

    def intensity(self, pressure_pa: Value, speed_m_s: Value = 1.0) -> Value:
        """du/dS by the fitted law."""
        contact = Contact(pressure_pa=pressure_pa, speed_m_s=speed_m_s)
        if self.coefficient is not None:
            exponents = {"pressure_exponent": self.pressure_exponent, "speed_exponent": self.speed_exponent}
            return PowerLaw(coefficient=self.coefficient, **exponents).intensity(contact)
        return FatigueLaw(
            resistance=self.parameters["resistance"].value,
            exponent=self.pressure_exponent,
            threshold_pa=self.parameters["threshold_pa"].value,
            friction=self.friction or 1.0,
        ).intensity(contact)


@dataclass(frozen=True, kw_only=True)
class WearRate:
    """du/dS of one lubricant or treatment at one pressure, and its ratio to the reference's."""

    name: str
    pressure_pa: float
    rate: Estimate
    ratio: Estimate | None
    extrapolated: bool


@dataclass(frozen=True, kw_only=True)
class WearComparison(Card):
    """The laws of several lubricants or treatments, and their wear rates at the same pressures and speed."""

    format: int = FORMAT
    reference: str
    confidence: float
    speed_m_s: float | None
    rates: tuple[WearRate, ...]
    fits: tuple[WearFit, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `wear fit --json` prints: with a single fit, that fit's own keys and the `rates`."""
        if len(self.fits) > 1:
            return dict(plain(self))
        return {**self.fits[0].to_dict(), "rates": plain(self.rates), "warnings": list(self.warnings)}
