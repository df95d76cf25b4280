"""A wear fit in words and tables, the same in the terminal and on the page."""

import math

from tribodiag.wear.fitting.results import Estimate, WearComparison, WearFit
from tribodiag.wording import printable

Table = tuple[list[str], list[list[str]]]

# Each measure's name, the unit it is shown in, and that unit in SI.
SHOWN = {
    "radius": ("scar radius", "mm", 1e-3),
    "diameter": ("scar diameter", "mm", 1e-3),
    "half-width": ("half-width", "mm", 1e-3),
    "width": ("width", "mm", 1e-3),
    "depth": ("wear depth", "µm", 1e-6),
    "half-angle": ("half-angle of contact", "°", math.pi / 180),
    "angle": ("whole angle of contact", "°", math.pi / 180),
    "mass-loss": ("mass loss", "mg", 1e-6),
    "volume": ("worn volume", "mm³", 1e-9),
}
_PARAMETERS = {
    "pressure_exponent": ("pressure exponent m", 1.0),
    "speed_exponent": ("speed exponent n", 1.0),
    "coefficient": ("coefficient K", 1.0),
    "specific_wear_rate_m2_n": ("specific wear rate, mm³/(N m)", 1e-9),
    "resistance": ("wear resistance B", 1.0),
    "threshold_pa": ("threshold τ₀, MPa", 1e6),
}


def number(value: float) -> str:
    """Three digits, or a word.

    >>> number(0.88347), number(3.8213e-10), number(1234.5), number(math.inf)
    ('0.883', '3.82e-10', '1230', 'no limit')
    """
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "no limit"
    return f"{float(f'{value:.3g}'):g}" if 1e-3 <= abs(value) < 1e5 or not value else f"{value:.2e}"


def confidence_interval(estimate: Estimate, unit: float = 1.0) -> str:
    if estimate.status == "held":
        return "held"
    if math.isnan(estimate.low):
        return "none"
    ends = f"{number(estimate.low / unit)} to {number(estimate.high / unit)}"
    return f"{ends} (not determined)" if estimate.status == "undetermined" else ends


def equation(fit: WearFit) -> str:
    exponent = number(fit.pressure_exponent)
    speed = f" (V / 1 m/s)^{number(fit.speed_exponent)}" if "speed_exponent" in fit.parameters else ""
    if fit.coefficient is None:
        threshold = f"{number(fit.parameters['threshold_pa'].value / 1e6)} MPa"
        resistance = number(fit.parameters["resistance"].value)
        return f"du/dS = (f p / {threshold} − 1)^{exponent} / {resistance}"
    return f"du/dS = {number(fit.coefficient)} (p / 1 MPa)^{exponent}{speed}"


def basis(fit: WearFit) -> str:
    """What was fitted, over what range, and how well."""
    name, unit, size = SHOWN[fit.measure]
    parts = [f"{fit.scheme}, {fit.points} readings of {name} from {fit.column!r}"]
    if fit.pressure_range_pa:
        parts.append(f"at {_span(fit.pressure_range_pa, 1e6)} MPa")
    if fit.speed_range_m_s:
        parts.append(f"{_span(fit.speed_range_m_s, 1.0)} m/s")
    if math.isfinite(fit.scatter):
        absolute = f"{number(fit.scatter / size)} {unit}"
        parts.append(f"scatter {f'{100 * fit.scatter:.1f} %' if fit.errors == 'relative' else absolute}")
    return ", ".join(parts) + "."


def parameter_table(fit: WearFit) -> Table:
    name, unit, size = SHOWN[fit.measure]
    middle = f"du/dS at {number((fit.middle_pressure_pa or math.nan) / 1e6)} MPa"
    if "speed_exponent" in fit.parameters:
        middle += ", mid speed"
    labels = {**_PARAMETERS, "wear_rate": (middle, 1.0)}
    rows = []
    for key, estimate in fit.parameters.items():
        label, scale = labels.get(key, (f"initial {name}, {unit}", size))
        paper = getattr(fit.paper, key, None)
        cells = [label, number(estimate.value / scale), confidence_interval(estimate, scale)]
        rows.append([*cells, "" if paper is None else number(paper)] if fit.paper else cells)
    header = ["parameter", "least squares", _level(fit.confidence)]
    return [*header, "papers' formulas"] if fit.paper else header, rows


def rate_table(comparison: WearComparison) -> Table:
    level = _level(comparison.confidence)
    header = ["p, MPa", "name", "du/dS", level, f"ratio to {printable(comparison.reference)}", level, ""]
    rows = []
    for rate in comparison.rates:
        ratio = rate.ratio
        remarks = [] if ratio is None else [_verdict(ratio)]
        rows.append(
            [
                number(rate.pressure_pa / 1e6),
                printable(rate.name),
                number(rate.rate.value),
                _ends(rate.rate),
                *(["", ""] if ratio is None else [number(ratio.value), _ends(ratio)]),
                ", ".join([*remarks, "extrapolated"] if rate.extrapolated else remarks),
            ]
        )
    kept = range(len(header)) if len(comparison.fits) > 1 else (0, 2, 3, 6)
    return [header[i] for i in kept], [[row[i] for i in kept] for row in rows]


def _verdict(ratio: Estimate) -> str:
    return "wears less" if ratio.high < 1 else "wears more" if ratio.low > 1 else "no clear difference"


def _ends(estimate: Estimate) -> str:
    return confidence_interval(Estimate(estimate.value, estimate.low, estimate.high))


def _level(confidence: float) -> str:
    return f"{100 * confidence:g} % confidence interval"


def _span(ends: tuple[float, float], unit: float) -> str:
    return " to ".join(dict.fromkeys(number(end / unit) for end in ends))
