"""Laboratory results in words and a short table, the same in the terminal and on the page."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from tribodiag.lab.friction import FrictionResult
from tribodiag.lab.loops import LoopsResult
from tribodiag.lab.pendulum import PendulumResult
from tribodiag.lab.profile import HardenedDepth
from tribodiag.lab.results import Estimate
from tribodiag.lab.stick_slip import StickSlipResult
from tribodiag.lab.surface import ResponseSurface, Setting
from tribodiag.report.html.page import Mood
from tribodiag.wording import span

AnyResult: TypeAlias = (
    FrictionResult | StickSlipResult | LoopsResult | PendulumResult | HardenedDepth | ResponseSurface
)
_Rows: TypeAlias = Iterator[tuple[str, str | None]]

AXIS_UNITS = {"time": "s", "distance": "m", "cycle": "cycle", "row": "row"}
# The unit in which people speak of each kind of wear, and how many of it make the SI one.
WEAR_UNITS = {"m": ("µm", 1e6), "m**3": ("mm³", 1e9), "kg": ("mg", 1e6), None: ("", 1.0)}
_REGIMES = {
    "stick-slip": "Stick-slip",
    "mixed": "Between stick-slip and inertial oscillation",
    "inertial": "Inertial oscillation, without clear sticking",
}
_DECAYS = {
    "viscous": "The decay is viscous",
    "dry": "The decay is that of dry friction",
    "mixed": "The decay is partly viscous and partly dry",
    "undetermined": "These swings cannot tell viscous from dry friction",
}


@dataclass(frozen=True)
class Summary:
    method: str
    headline: str
    rows: list[tuple[str, str]]
    mood: Mood = "neutral"


def summarize(result: AnyResult) -> Summary:
    match result:
        case FrictionResult():
            failed = any(stage.stage == "failure" for stage in result.stages)
            rows = _known(_friction_rows(result))
            return Summary("friction", _friction_headline(result), rows, "caution" if failed else "neutral")
        case StickSlipResult():
            headline = f"Smooth sliding: no force drop of more than {_number(result.threshold, result.unit)}."
            if result.regime == "undetermined":
                headline = "Undetermined: the force swings regularly, but noise hides any slip events."
            elif result.jumps:
                headline = f"{_REGIMES[result.regime]}: {result.jump_rate_hz:.3g} slip events a second."
            return Summary("stick-slip", headline, _known(_stick_slip_rows(result)))
        case LoopsResult():
            regime = "Partial and gross slip" if result.regime == "mixed" else result.regime.capitalize()
            headline = (
                f"{regime}: {result.cycles} whole cycle(s), {_number(result.energy_j, 'mJ', 1e3)} a cycle."
            )
            return Summary("loops", headline, _known(_loop_rows(result)))
        case PendulumResult():
            headline = f"{_DECAYS[result.decay]}; the logarithmic decrement is {result.decrement:.4g}."
            return Summary("pendulum", headline, _known(_pendulum_rows(result)))
        case HardenedDepth():
            headline = (
                f"The hardened layer is {_depth(result)} deep."
                if result.depth_m
                else "No hardened layer shows."
            )
            return Summary("hardening", headline, _known(_profile_rows(result)))
        case ResponseSurface():
            low, high = (_number(s.response.value, result.unit) for s in (result.minimum, result.maximum))
            headline = f"Inside the tested range, {result.response} runs from {low} to {high}."
            return Summary("surface", headline, _known(_surface_rows(result)))


def _known(rows: Iterable[tuple[str, str | None]]) -> list[tuple[str, str]]:
    return [(name, value) for name, value in rows if value is not None]


def _number(value: float | None, unit: str | None = "", scale: float = 1.0) -> str | None:
    if value is None or not math.isfinite(value):
        return None
    value = value * scale + 0.0  # no minus before a zero
    style = ",.0f" if 1e4 <= abs(value) < 1e9 else ".3e" if 0 < abs(value) < 1e-3 else ".4g"
    return f"{value:{style}} {unit or ''}".strip()


def _estimate(found: Estimate | None, unit: str | None = "", scale: float = 1.0) -> str | None:
    if found is None or (value := _number(found.value, unit, scale)) is None:
        return None
    low, high = (_number(bound, "", scale) for bound in (found.low, found.high))
    if low is None or low == high:
        return value
    return f"{value} (95 % confidence interval {low} {f'to {high}' if high else 'or more'})"


def _place(result: FrictionResult, position: float) -> str:
    if result.axis == "time":
        return span(position)
    return f"{_number(position, 'm')}" if result.axis == "distance" else f"{result.axis} {position:,.0f}"


def _friction_headline(result: FrictionResult) -> str:
    parts = []
    if result.mean_coefficient is not None:
        steady = result.steady_coefficient
        parts.append(
            "The friction never settles."
            if steady is None
            else f"The steady-state friction coefficient is {steady:.3g}."
        )
    starts = {stage.stage: _place(result, stage.start) for stage in result.stages}
    if "steady" in starts:
        parts.append(
            f"Running-in ends at {starts['steady']}." if "running-in" in starts else "No running-in shows."
        )
    if "failure" in starts:
        parts.append(f"The failure stage begins at {starts['failure']}.")
    return " ".join(parts) or "No wear shows."


def _friction_rows(result: FrictionResult) -> _Rows:
    yield "Rows", f"{result.rows:,}"
    yield "Load", _number(result.load_n, "N")
    yield "Mean friction coefficient, all rows", _number(result.mean_coefficient)
    if result.steady_coefficient is not None:
        yield (
            "Steady-state friction coefficient",
            f"{result.steady_coefficient:.4g} (SD {result.steady_coefficient_std:.2g})",
        )
    wear = result.wear
    sets = {result.stages_from: result.stages} | ({"wear": wear.stages} if wear else {})
    for source, stages in sets.items():
        for stage in stages:
            yield (
                f"{stage.stage.capitalize()}, by {source}",
                f"{_place(result, stage.start)} to {_place(result, stage.end)}",
            )
    if wear and wear.measurable:
        unit, scale = WEAR_UNITS[wear.unit]
        per, each = ("h", 3600) if result.axis == "time" else (AXIS_UNITS[result.axis], 1)
        yield f"Wear ({wear.name})", _number(wear.total, unit, scale)
        yield (
            "Steady-state wear rate",
            _estimate(wear.steady_rate, f"{unit}/{per}" if unit else f"per {per}", scale * each),
        )
        if result.axis != "distance":
            yield (
                "Steady-state wear per sliding distance",
                _estimate(result.wear_per_distance, f"{unit}/km" if unit else "per km", scale * 1e3),
            )
        yield "Specific wear rate", _estimate(result.specific_wear_rate_m3_per_n_m, "mm³/(N·m)", 1e9)


def _stick_slip_rows(result: StickSlipResult) -> _Rows:
    unit = result.unit
    yield f"Mean of {result.column}", _number(result.mean, unit)
    yield (
        "Standard deviation",
        f"{_number(result.std, unit)} ({_number(result.std_without_drift, unit)} without drift)",
    )
    yield "Coefficient of variation", _number(result.variation)
    yield "Minimum and maximum", f"{_number(result.min)} and {_number(result.max, unit)}"
    yield "Range", _number(result.range, unit)
    yield "Threshold of a slip event", _number(result.threshold, unit)
    yield "Slip events", f"{result.jumps:,} in {span(result.duration_s)}"
    yield (
        "At half and double the threshold",
        f"{result.jumps_at_half_threshold:,} and {result.jumps_at_double_threshold:,}",
    )
    yield "Slip event rate", _number(result.jump_rate_hz, "Hz")
    yield "Mean force drop", _number(result.mean_jump, unit)
    yield "Force before a slip", _number(result.force_before_slip, unit)
    if result.jumps:
        yield "Travel before a slip", _number(result.travel_before_slip_m, "µm", 1e6) or "needs --speed"
    yield "Share of a cycle spent slipping", _number(result.slip_share, "%", 100)


def _loop_rows(result: LoopsResult) -> _Rows:
    yield "Period", _number(result.period_s, "s")
    yield "Median dissipated energy", _number(result.energy_j, "mJ", 1e3)
    yield "Total dissipated energy", _number(result.total_energy_j, "J")
    yield "Stroke, peak to peak", _number(result.stroke_m, "µm", 1e6)
    yield "Slip amplitude", _number(result.slip_amplitude_m, "µm", 1e6)
    yield "Force amplitude", _number(result.force_amplitude_n, "N")
    yield "Force amplitude over load", _number(result.coefficient)
    yield "Stiffness", _number(result.stiffness_n_per_m, "N/mm", 1e-3)
    yield "Energy ratio (gross slip from 0.2)", _number(result.energy_ratio)
    yield "Cycles in gross slip", _number(result.gross_slip_share, "%", 100)


def _pendulum_rows(result: PendulumResult) -> _Rows:
    yield "Amplitudes", str(result.amplitudes)
    yield "Period", _number(result.period_s, "s")
    yield "Ratio of amplitudes a period apart", _number(result.amplitude_ratio)
    yield "Logarithmic decrement δ", _estimate(Estimate(result.decrement, *result.decrement_interval))
    yield "Damping n", _number(result.damping_per_s, "1/s")
    yield "Absorption coefficient ψ = 2δ", _number(result.absorption_coefficient)
    yield "Energy lost a cycle", _number(result.energy_lost_per_cycle, "%", 100)
    yield (
        "Viscous share of the decay",
        None if result.viscous_share is None else f"{100 * result.viscous_share:.0f} %",
    )
    if result.viscosity_pa_s and result.viscosity_interval_pa_s:
        yield "Viscosity", _estimate(Estimate(result.viscosity_pa_s, *result.viscosity_interval_pa_s), "Pa·s")


def _depth(result: HardenedDepth) -> str | None:
    if result.depth_m is None or result.depth_interval_m is None:
        return None
    return _estimate(Estimate(result.depth_m, *result.depth_interval_m), "mm", 1e3)


def _profile_rows(result: HardenedDepth) -> _Rows:
    yield "Hardened depth", _depth(result)
    yield "Depth at the limit hardness", _number(result.depth_at_limit_m, "mm", 1e3)
    yield "Hardness at the first depth", _number(result.surface_hardness, result.unit)
    yield "Core hardness", _number(result.core_hardness, result.unit)
    yield "Degree of hardening", _number(result.hardening_degree, "%", 100)
    yield "Curve", f"a + b₁x + b₂x^{result.power}" if result.power else "a + b₁x + b₂ lg x"
    yield (
        "Residual standard deviation",
        f"{_number(result.residual_std, result.unit)}, {result.points} points",
    )


def _surface_rows(result: ResponseSurface) -> _Rows:
    def where(setting: Setting) -> str:
        pairs = zip(result.factors, setting.factors, strict=True)
        levels = ", ".join(
            f"{factor.name} {_number(round(value, 12), factor.unit)}" for factor, value in pairs
        )
        return f"{_estimate(setting.response, result.unit)} at {levels}"

    for index, factor in enumerate(result.factors, 1):
        yield (
            f"X{index} = −1 to +1",
            f"{factor.name}, {_number(factor.low)} to {_number(factor.high, factor.unit)}",
        )
    yield "Lowest in the range", where(result.minimum)
    yield "Highest in the range", where(result.maximum)
    if result.stationary is None:
        yield "Stationary point", "none: the surface is a ridge"
    else:
        outside = "" if result.stationary.inside else ", outside the range"
        yield f"Stationary point ({result.shape}{outside})", where(result.stationary)
        squares = " ".join(f"{value:+.4g} Z{index}²" for index, value in enumerate(result.eigenvalues, 1))
        yield "Canonical form", f"y = {result.stationary.response.value:.5g} {squares}"
    yield "Rotation of the axes", _number(result.rotation_deg and round(result.rotation_deg, 3) + 0.0, "deg")
    yield "R²", _number(result.r_squared)
