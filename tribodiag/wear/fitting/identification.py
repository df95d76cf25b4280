"""Setting up and solving one fit: which readings count, and which parameters they can determine."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.io.settings import suggest
from tribodiag.io.units import parse_quantity
from tribodiag.wear.fitting.columns import MEASURES
from tribodiag.wear.fitting.least_squares import Solution, solve
from tribodiag.wear.fitting.models import (
    PRESSURE_EXPONENT_RANGE,
    ChernetsModel,
    Conditions,
    Model,
    PowerModel,
)
from tribodiag.wear.fitting.readings import SAME_SETTING, Readings
from tribodiag.wear.fitting.schemes import Scheme

LAWS = ("power", "archard", "chernets")
# Two readings fit any two-parameter law exactly, and so say nothing of it.
MIN_READINGS = 3
# A longer log is thinned: its neighbouring rows add time and no information.
MOST_READINGS = 2000
# A curve of more readings than this comes from a sensor, whose error does not grow with the wear.
LOGGED_READINGS = 50
_AMOUNTS = ("depth", "mass-loss", "volume")


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit.

    `law` is "power", "archard" (the power law with exponent 1) or "chernets"; `exponent` holds the pressure
    exponent at a value. `initial` is the reading before any sliding, measured as the table's column is, or
    "fit"; by default it is fitted if the table has a row at zero sliding distance, and else zero. `errors`
    says whether a reading's error is "relative" to it or "absolute"; "auto" takes absolute for a sensor's
    log only.
    """

    law: str = "power"
    exponent: float | None = None
    initial: str | None = None
    errors: str = "auto"
    confidence: float = 0.95

    def __post_init__(self) -> None:
        for name, known in (("law", LAWS), ("errors", ("auto", "relative", "absolute"))):
            if (word := getattr(self, name)) not in known:
                raise InputError(f"--{name}: {word!r} is not known. {suggest(word, known)}")
        if not 0.5 <= self.confidence <= 0.9999:
            raise InputError(f"--confidence: {self.confidence} is outside 0.5 to 0.9999. Give it as in 0.95.")
        if self.exponent is not None and not 0 < self.exponent <= PRESSURE_EXPONENT_RANGE[1]:
            raise InputError(f"--exponent: {self.exponent} is impossible. Give a number above 0, up to 20.")
        if self.exponent is not None and self.law == "archard":
            raise InputError("Archard's law has the exponent 1. Leave out --exponent or --law.")


@dataclass(frozen=True, kw_only=True)
class Solved:
    """A model at its best fit. The law sees `friction` times the pressure, which is 1 but for Chernets'."""

    scheme: Scheme
    readings: Readings
    conditions: Conditions
    model: Model
    solution: Solution
    friction: float
    relative: bool
    notes: tuple[str, ...]

    def predict(self, conditions: Conditions) -> Floats:
        return self.scheme.reading(self.readings.measure, self.model.sizes(self.solution.best, conditions))

    @property
    def pressures_pa(self) -> Floats:
        """At each reading, by the fitted curve; NaN where the face of a pin is not known."""
        if self.scheme.is_pin and self.scheme.area_m2 is None and not self.readings.by_pressure:
            return np.full_like(self.readings.load_n, np.nan)
        sizes = self.model.sizes(self.solution.best, self.conditions)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.readings.load_n * self.scheme.contact.unit_pressure(sizes)

    def log_rate(self, pressure_pa: float, speed_m_s: float, confidence: float) -> tuple[float, float, float]:
        """ln du/dS with the ends of its confidence interval."""

        def shift(parameters: Floats) -> float:
            return float(self.model.log_rate_shift(parameters, self.friction * pressure_pa, speed_m_s))

        best = self.solution.best
        return float(best[0]) + shift(best), *self.solution.interval(0, confidence, shift)


def solve_readings(readings: Readings, scheme: Scheme, options: FitOptions) -> Solved:
    """Fit the law, holding what the readings cannot determine, with a note for each such choice."""
    notes: list[str] = []
    _check_sizes(readings, scheme)
    _note_steps(readings, notes)
    readings = readings.rows(np.lexsort((readings.distance_m, readings.series)))
    relative = _is_relative(readings, scheme, options)
    given = readings.value.size
    readings, initial, first_guess = _initial_state(readings, scheme, options.initial, notes)
    readings = _usable(readings, relative, notes)
    exponent = 1.0 if options.law == "archard" else options.exponent
    if exponent is None and min(given, readings.value.size + 1) < MIN_READINGS:
        raise _too_few(readings, readings.value.size, MIN_READINGS)
    conditions, friction = _conditions(readings, scheme, options.law)
    worn = (readings.distance_m > 0) & (readings.value > 0)
    shown = Conditions(**{name: values[worn] for name, values in vars(conditions).items()})
    sizes = scheme.size(readings.measure, readings.value[worn])
    model = _model(readings, scheme, shown, sizes, options.law, exponent, initial, notes)
    if readings.value.size < 1 + len(model.ranges):
        raise _too_few(readings, readings.value.size, 2 + len(model.ranges))
    scale = float(readings.value.max())

    def residuals(parameters: Floats) -> Floats:
        fitted = scheme.reading(readings.measure, model.sizes(parameters, conditions))
        if relative:
            return np.log(readings.value) - np.log(np.clip(fitted, 1e-200, 1e200))
        return np.asarray((readings.value - np.minimum(fitted, 1e50)) / scale)

    with np.errstate(all="ignore"):
        start = min(model.starts(shown, sizes, first_guess), key=lambda trial: _cost(residuals(trial)))
        specimens = readings.series if np.ptp(readings.specimen) else np.zeros_like(readings.specimen)
        solution = solve(residuals, start, *model.bounds(start), series=readings.series, specimens=specimens)
    return Solved(
        scheme=scheme,
        readings=readings,
        conditions=conditions,
        model=model,
        solution=solution,
        friction=friction,
        relative=relative,
        notes=tuple(notes),
    )


def _cost(residuals: Floats) -> float:
    return float(np.nan_to_num(np.sum(residuals**2), nan=math.inf))


def _refusal(readings: Readings, text: str) -> InputError:
    group = "" if readings.name in readings.source else f" ({readings.name})"
    return InputError(f"{readings.source}{group}: {text}")


def _too_few(readings: Readings, count: int, needed: int) -> InputError:
    return _refusal(
        readings,
        f"too few points: {count} usable, and this fit needs {needed}. "
        "Add readings, or hold the exponent with --exponent or --law archard.",
    )


def _check_sizes(readings: Readings, scheme: Scheme) -> None:
    column, unit = readings.column, MEASURES[readings.measure]
    if not scheme.is_pin and readings.value.min() < 0:
        raise _refusal(readings, f"{column!r} holds {readings.value.min():g} {unit}. Correct that row.")
    if not np.any((readings.value > 0) & (readings.distance_m > 0)):
        raise _refusal(readings, f"{column!r} shows no wear after any sliding. Wear is counted as positive.")
    largest = float(scheme.size(readings.measure, readings.value.max(keepdims=True))[0])
    if largest >= scheme.impossible_size and not (scheme.is_pin and scheme.area_m2 is None):
        raise _refusal(
            readings,
            f"{column!r} reaches {readings.value.max():g} {unit}, which is more than this rig can wear. "
            "Check the column's unit and the sizes of the rig.",
        )


def _note_steps(readings: Readings, notes: list[str]) -> None:
    series = readings.series
    if series.max() > 0 and np.all(np.diff(readings.distance_m) > 0) and np.bincount(series).min() > 1:
        notes.append(
            "The sliding distance runs on while the load, speed or specimen changes. Each row is taken as "
            "worn from new under its own conditions, which is wrong for a stepped test: fit its steps apart."
        )


def _is_relative(readings: Readings, scheme: Scheme, options: FitOptions) -> bool:
    if options.errors != "auto":
        return options.errors == "relative"
    is_log = np.bincount(readings.series).min() > LOGGED_READINGS
    return not (readings.measure in _AMOUNTS and is_log and scheme.is_pin)


def _initial_state(
    readings: Readings, scheme: Scheme, initial: str | None, notes: list[str]
) -> tuple[Readings, float | None, float]:
    """The readings that count, the initial size (None if it is to be fitted), and a first guess at it."""
    slid = readings.distance_m > 0
    at_rest = ~slid & (readings.value > 0)
    if initial not in (None, "fit"):
        reading = (
            0.0 if initial == "0" else parse_quantity(initial, MEASURES[readings.measure], name="--initial")
        )
        if not 0 <= reading < readings.value.max():
            raise InputError(f"--initial: {initial!r} must lie from zero to below the largest reading.")
        size = float(scheme.size(readings.measure, np.array([reading]))[0])
        return readings.rows(slid), size, size
    if at_rest.any():
        return (
            readings.rows(slid | at_rest),
            None,
            float(scheme.size(readings.measure, readings.value[at_rest]).mean()),
        )
    if initial is None:
        return readings.rows(slid), 0.0, 0.0
    if not slid.all():
        notes.append("The zero reading at zero sliding distance is left out, as the initial size is fitted.")
    least = readings.value[slid & (readings.value > 0)].min(keepdims=True)
    return readings.rows(slid), None, 0.7 * float(scheme.size(readings.measure, least)[0])


def _usable(readings: Readings, relative: bool, notes: list[str]) -> Readings:
    if relative and (unworn := int(np.sum(readings.value <= 0))):
        notes.append(f"{unworn} reading(s) of no wear are left out. With --errors absolute they count.")
        readings = readings.rows(readings.value > 0)
    if (count := readings.value.size) > MOST_READINGS:
        notes.append(f"{MOST_READINGS} evenly spaced rows of the {count} are fitted.")
        readings = readings.rows(np.linspace(0, count - 1, MOST_READINGS).round().astype(int))
    return readings


def _conditions(readings: Readings, scheme: Scheme, law: str) -> tuple[Conditions, float]:
    conditions = Conditions(
        distance_m=readings.distance_m,
        load_n=readings.load_n,
        speed_m_s=np.nan_to_num(readings.speed_m_s, nan=1.0),
    )
    if law != "chernets":
        return conditions, 1.0
    if not scheme.is_pin:
        raise InputError("Chernets' law is fitted to pins at several pressures. Use --scheme pin-on-disc.")
    if np.isnan(readings.friction).any():
        raise _refusal(readings, "Chernets' law needs the coefficient of friction. Add --friction, as 0.3.")
    return replace(conditions, load_n=readings.load_n * readings.friction), float(readings.friction.mean())


def _varies(values: Floats, apart_from: Floats | None = None) -> bool:
    """Whether values differ by more than one setting does, once their trend with another is taken out."""
    logs = np.log(values)
    if apart_from is not None:
        logs = logs - np.polyval(np.polyfit(np.log(apart_from), logs, 1), np.log(apart_from))
    return bool(np.ptp(logs) > math.log(SAME_SETTING))


def _model(
    readings: Readings,
    scheme: Scheme,
    shown: Conditions,
    sizes: Floats,
    law: str,
    exponent: float | None,
    initial: float | None,
    notes: list[str],
) -> Model:
    # What changes the pressure: the load, and the sliding distance where the contact grows.
    levers = [shown.load_n] if scheme.is_pin else [shown.load_n, shown.distance_m]
    pressures_pa = shown.load_n * scheme.contact.unit_pressure(sizes)
    if law == "chernets":
        needed = 3 if exponent is None else 2
        if (levels := 1 + np.sum(np.diff(np.log(np.unique(pressures_pa))) > math.log(1.01))) < needed:
            raise _refusal(
                readings, f"too few points: B, m and τ₀ need wear at {needed} pressures, not {levels}."
            )
    elif exponent is None and not any(map(_varies, levers)):
        exponent = 1.0
        remedy = "several loads" if scheme.is_pin else "several sliding distances or loads"
        notes.append(
            "The data cannot determine the pressure exponent, as all readings are at one pressure. "
            f"It is held at 1, which is Archard's law. Test at {remedy}."
        )
    with_speed = _varies(shown.speed_m_s)
    if with_speed and law == "chernets":
        raise _refusal(
            readings, "Chernets' law holds at one speed. Fit each apart, with --column group=NAME."
        )
    if with_speed and exponent is None and not any(_varies(lever, shown.speed_m_s) for lever in levers):
        with_speed = False
        notes.append(
            "The data cannot determine the speed exponent, as speed and pressure change together. It is held "
            "at 0, and the pressure exponent carries both effects. Change one of them alone."
        )
    if scheme.is_pin and scheme.area_m2 is None:
        from_depth = readings.measure == "depth"
        if not (
            from_depth if readings.by_pressure else exponent == 1 and law != "chernets" and not from_depth
        ):
            raise _refusal(readings, 'this fit needs the size of the pin. Add it, as --diameter "4 mm".')
    model = PowerModel(
        contact=scheme.contact,
        middle_pressure_pa=math.exp(np.mean(np.log(pressures_pa))),
        middle_speed_m_s=math.exp(np.mean(np.log(shown.speed_m_s))),
        largest_size=float(sizes.max()),
        exponent=exponent,
        initial=initial,
        with_speed=with_speed,
    )
    return (
        ChernetsModel(**vars(model), lowest_stress_pa=float(pressures_pa.min()))
        if law == "chernets"
        else model
    )
