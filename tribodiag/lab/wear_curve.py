"""Wear logged during a test: its stages, its steady-state rate and the specific wear rate."""

from dataclasses import dataclass, field

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.io.tables.reader import Table
from tribodiag.lab import inputs
from tribodiag.lab.results import Estimate
from tribodiag.lab.signals import block_means, block_starts, robust_sd, slope
from tribodiag.lab.stages import LabStage, as_stages, wear_stages

WEAR = inputs.Quantity(
    "the wear",
    "--wear",
    ("m", "m**3", "kg", ""),
    (
        *(
            "wear",
            "wear depth",
            "wear volume",
            "volume loss",
            "mass loss",
            "weight loss",
            "vbmax",
            "vb",
            "flute",
        ),
        *("penetration depth", "depth", "displacement", "verschleiss", "износ", "знос"),
    ),
    ("rate", "coefficient", "track"),
)
LEAST_POINTS = 4
# The bends of a curve are round and reach into the steady stage, so its rate leaves out this share at each.
BEND_SHARE = 0.15
_LEAST_TRIMMED_ROWS = 20
_RATE_BLOCKS = 500
_END_SHARE = 0.02  # of a long log, over which a straight line gives its first or last value


@dataclass(frozen=True)
class LoggedWear:
    """The wear of each row, in `unit`: m, m**3, kg, or None where the file states none."""

    name: str
    unit: str | None
    values: Floats


@dataclass(frozen=True, kw_only=True)
class WearCurve:
    """Wear against the test's axis. `total` is in `unit`, and `steady_rate` in `unit` for each unit of axis.

    `measurable` is False where the change is lost in the sensor's scatter; there are then no stages.
    """

    name: str
    unit: str | None
    measurable: bool
    total: float
    stages: tuple[LabStage, ...]
    steady_rate: Estimate | None
    position: Floats = field(repr=False, compare=False)
    values: Floats = field(repr=False, compare=False)
    fitted: Floats = field(repr=False, compare=False)


def read_wear(table: Table, choice: inputs.Choice) -> LoggedWear | None:
    """The wear column, or the mean of numbered twins such as flute_1, flute_2 and flute_3."""
    found = [table.column(choice)] if choice is not None else inputs.candidates(table, WEAR)
    if choice is None and inputs.find(table, inputs.DISTANCE) is None:
        # Without a sliding distance beside it, a displacement is more likely the travel than the wear.
        found = [column for column in found if "displacement" not in column.name.casefold()]
    if not found:
        return None
    twins = [column for column in found if inputs.family(column) == inputs.family(found[0])]
    unit = inputs.unit_among(twins[0], WEAR.units)
    if twins[0].unit and unit is None:
        raise InputError(
            f"{table.path}: the wear column {twins[0].name!r} has the unit {twins[0].unit!r}, which is "
            "unknown or not a depth, volume or mass. Correct the header, or state it as --wear 'NAME [um]'."
        )
    unit = unit or None
    name = twins[0].name or twins[0].label
    if len(twins) > 1:
        name = f"mean of {len(twins)} columns like {name}"
        table.warnings.append(f"The wear is the {name}. Choose one with --wear.")
    return LoggedWear(name, unit, np.mean([inputs.values(table, column, unit) for column in twins], axis=0))


def describe_wear(position: Floats, wear: LoggedWear, *, timed: bool, warnings: list[str]) -> WearCurve:
    """Split a wear curve into stages. A sensor that reads less as the pin wears is turned over."""
    starts = block_starts(len(position), _RATE_BLOCKS)
    trend = slope(block_means(position, starts), block_means(wear.values, starts))
    values = wear.values
    if trend.value < 0:
        values = values[0] - values
    scatter = robust_sd(np.diff(values[:100_000])) / 2**0.5
    clear = trend.low is not None and trend.high is not None and trend.low * trend.high > 0
    grown = abs(trend.value) * float(position[-1] - position[0])
    measurable = grown > (1 if clear else 5) * scatter and grown > 1e-9 * float(np.abs(wear.values).max())
    stages: tuple[LabStage, ...] = ()
    fitted: Floats = np.empty(0)
    rate = None
    if not measurable:
        warnings.append(f"{wear.name!r} changes by less than it scatters, so there is no wear rate.")
        values = wear.values
    else:
        if trend.value < 0:
            warnings.append(f"{wear.name!r} falls during the test; its fall is taken as the wear.")
        boundaries, fitted = wear_stages(position, values)
        stages = as_stages(boundaries, float(position[-1]), timed=timed)
        rate = steady_slope(position, position, values, stages)
    return WearCurve(
        name=wear.name,
        unit=wear.unit,
        measurable=measurable,
        total=_first_value(values[::-1]) - _first_value(values),
        stages=stages,
        steady_rate=rate,
        position=position,
        values=values,
        fitted=fitted,
    )


def _first_value(values: Floats) -> float:
    """Without the noise of a single reading, where the log is long enough."""
    if len(values) <= _RATE_BLOCKS:
        return float(values[0])
    end = values[: int(_END_SHARE * len(values))]
    return float(np.polyfit(np.arange(len(end)), end, 1)[1])


def steady_slope(position: Floats, x: Floats, y: Floats, stages: tuple[LabStage, ...]) -> Estimate:
    """The slope of y against x over the steady stage, away from its bends."""
    steady = next(stage for stage in stages if stage.stage == "steady")
    first, last = np.searchsorted(position, steady.start), np.searchsorted(position, steady.end, "right")
    bend = int(BEND_SHARE * (last - first)) if last - first >= _LEAST_TRIMMED_ROWS else 0
    rows = slice(first + bend * (steady is not stages[0]), last - bend * (steady is not stages[-1]))
    starts = block_starts(len(x[rows]), _RATE_BLOCKS)
    return slope(block_means(x[rows], starts), block_means(y[rows], starts))
