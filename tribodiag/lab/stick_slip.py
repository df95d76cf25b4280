"""Stick-slip: the statistics of Dykha et al. 2020, Tables 3.1 and 3.2."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.errors import InputError
from tribodiag.io.tables import Column, Table
from tribodiag.io.units import parse_either
from tribodiag.lab import inputs
from tribodiag.lab.inputs import Amount, Choice
from tribodiag.lab.results import LabResult
from tribodiag.lab.signals import block_medians, noise_swing, turning_points, typical_size

Regime = Literal["stick-slip", "mixed", "inertial", "smooth"]

LEAST_POINTS = 20
# By default a fall counts as a jump from this share of the typical one.
THRESHOLD_OF_TYPICAL = 0.25
# The share of a cycle spent slipping: brief in stick-slip, and a half in a sinusoid.
STICK_SLIP_BELOW = 0.3
INERTIAL_ABOVE = 0.42
# A fall that takes this share of the record is drift, unless it is much quicker than the rise before it.
DRIFT_SHARE = 0.05

_CLEAR_OF_NOISE = 3.0
_SEARCH_BLOCKS = 1 << 16
_BLOCKS_A_CYCLE = 100


@dataclass(frozen=True)
class Jumps:
    """For each slip, the rows where the stick starts, the force peaks and it ends, and the two forces."""

    stick: Ints
    peak: Ints
    trough: Ints
    before: Floats
    after: Floats

    def __len__(self) -> int:
        return len(self.peak)

    @property
    def sizes(self) -> Floats:
        return self.before - self.after

    @property
    def period(self) -> float:
        """In rows."""
        return float(np.median(np.diff(self.peak))) if len(self) > 1 else np.inf


@dataclass(frozen=True, kw_only=True)
class StickSlipResult(LabResult):
    """The outcome of `analyze_stick_slip`. Forces are in `unit`: "N", "" for a ratio, or None if not stated.

    `jumps` are falls of the force by more than `threshold`. `mean_jump` is their mean size, and
    `force_before_slip` the mean force at which they start. `std_without_drift` is about a moving mean.
    """

    column: str
    unit: str | None
    duration_s: float
    mean: float
    std: float
    std_without_drift: float
    variation: float | None
    min: float
    max: float
    range: float
    regime: Regime
    threshold: float
    jumps: int
    jumps_at_half_threshold: int
    jumps_at_double_threshold: int
    jump_rate_hz: float
    mean_jump: float | None
    force_before_slip: float | None
    slip_share: float | None
    speed_m_per_s: float | None
    travel_before_slip_m: float | None
    time_s: Floats = field(repr=False, compare=False)
    force: Floats = field(repr=False, compare=False)
    slips: Jumps = field(repr=False, compare=False)


def analyze_stick_slip(
    path: str | Path,
    *,
    force: Choice = None,
    time: Choice = None,
    displacement: Choice = None,
    speed: Amount = None,
    rate_hz: float | None = None,
    threshold: Amount = None,
    sheet: str | None = None,
) -> StickSlipResult:
    """Count the jumps in a friction force, and give its statistics.

    The time comes from a column, from `rate_hz`, or from a displacement and the drive's `speed`.
    `threshold` is the least fall that counts, as a force with its unit or a number in the result's unit.

    >>> log = getfixture("tmp_path") / "plate.csv"
    >>> _ = log.write_text("t (s),F (N)\\n" + "".join(f"{i / 100},{2 + i % 20 / 50}\\n" for i in range(1001)))
    >>> result = analyze_stick_slip(log, speed="50 mm/min")
    >>> result.regime, result.jump_rate_hz, round(result.travel_before_slip_m * 1e6)
    ('stick-slip', 5.0, 167)
    """
    speed_m_s = inputs.amount(speed, "m/s", "--speed")
    table = inputs.open_table(path, sheet)
    if not table.has_header and len(table.columns) == 2 and time is None and force is None and not rate_hz:
        table.warnings.append("The file has no header: column 1 is taken as the time and 2 as the force.")
        time, force = 1, 2
    column = _force_column(table, force, time)
    unit = inputs.unit_among(column, ("N", "")) if column.unit else None
    forces = inputs.values(table, column, "N" if column.unit and unit is None else unit)
    times = inputs.clock(table, time, inputs.amount(rate_hz, "Hz", "--rate"))
    travel = None
    if (times is None or speed_m_s is None) and (
        found := inputs.find(table, inputs.DISPLACEMENT, displacement)
    ):
        travel = inputs.values(table, found, "m") if found.unit or displacement or times is None else None
    if times is None:
        if travel is None or speed_m_s is None:
            raise InputError(
                f"{table.path} has no column for the time. {table.listing()} "
                "Name it with --time, or give --rate, or --speed beside a displacement."
            )
        times = np.abs(travel - travel[0]) / speed_m_s
    series = {"t": times, "f": forces, "x": travel}
    rows = inputs.complete_rows(table, series, least=LEAST_POINTS, method="stick-slip")
    if not (duration_s := float(rows["t"][-1] - rows["t"][0])) > 0:
        raise InputError(f"{table.path}: the time or the travel does not advance. Name the right column.")
    if speed_m_s is None and "x" in rows:
        speed_m_s = abs(float(rows["x"][-1] - rows["x"][0])) / duration_s
    forces = rows["f"]
    if np.quantile(forces[:: len(forces) // 10_000 + 1], 0.9) < 0:
        table.warnings.append("The force is negative throughout; its size is used.")
        forces = -forces
    return describe_trace(
        rows["t"],
        forces,
        speed_m_s=speed_m_s,
        threshold=_threshold(threshold, unit),
        path=table.path,
        column=column.name or column.label,
        unit=unit,
        warnings=table.warnings,
    )


def _force_column(table: Table, choice: Choice, time: Choice) -> Column:
    if column := inputs.find(table, inputs.FORCE, choice) or inputs.find(table, inputs.COEFFICIENT):
        return column
    taken = (inputs.find(table, inputs.TIME, time), inputs.find(table, inputs.DISPLACEMENT))
    column = inputs.lone_column(table, *taken)
    if column and inputs.unit_among(column, ("N", "")) is not None:
        table.warnings.append(f"{column.label!r} is taken as the friction force. Choose with --force.")
        return column
    return inputs.require(table, inputs.FORCE)


def _threshold(given: Amount, unit: str | None) -> float | None:
    if isinstance(given, str):
        given = parse_either(given, ("", "N") if unit == "N" else ("",), name="--threshold")[0]
    return inputs.amount(given, "", "--threshold")


def describe_trace(
    time_s: Floats,
    force: Floats,
    *,
    speed_m_s: float | None,
    threshold: float | None = None,
    path: Path = Path(),
    column: str = "force",
    unit: str | None = "N",
    warnings: list[str],
) -> StickSlipResult:
    """The statistics of one trace without gaps."""
    width = _block_width(force)
    smooth = block_medians(force, width)
    floor = noise_swing(smooth)
    typical = typical_size(_falls(smooth, floor, width).sizes)
    if threshold is None:
        threshold = max(floor, THRESHOLD_OF_TYPICAL * typical)
    elif threshold < floor:
        warnings.append(f"Noise alone makes falls of up to {floor:.3g}, which is above the threshold.")
    slips = _falls(smooth, threshold, width)
    if len(slips) and typical < 2 * floor:
        warnings.append("The jumps are barely above the noise, so some may be missed.")
    duration_s = float(time_s[-1] - time_s[0])
    rate_hz = len(slips) / duration_s
    share = _slip_share(slips)
    mean, std = float(force.mean()), float(force.std(ddof=1))
    return StickSlipResult(
        path=path,
        column=column,
        unit=unit,
        duration_s=duration_s,
        mean=mean,
        std=std,
        std_without_drift=_std_without_drift(
            force, int(min(5 * slips.period, len(force) / (1 if len(slips) > 1 else 20)))
        ),
        variation=std / abs(mean) if mean else None,
        min=float(force.min()),
        max=float(force.max()),
        range=float(np.ptp(force)),
        regime=_regime(share),
        threshold=threshold,
        jumps=len(slips),
        jumps_at_half_threshold=len(_falls(smooth, max(threshold / 2, min(threshold, floor)), width)),
        jumps_at_double_threshold=len(_falls(smooth, 2 * threshold, width)),
        jump_rate_hz=rate_hz,
        mean_jump=float(slips.sizes.mean()) if len(slips) else None,
        force_before_slip=float(slips.before.mean()) if len(slips) else None,
        slip_share=share,
        speed_m_per_s=speed_m_s,
        travel_before_slip_m=speed_m_s / rate_hz if speed_m_s and rate_hz else None,
        time_s=time_s,
        force=force,
        slips=slips,
        warnings=tuple(warnings),
    )


def _falls(smooth: Floats, threshold: float, width: int) -> Jumps:
    """The falls by more than `threshold` in block medians of `width` rows."""
    points = turning_points(smooth, threshold)
    falling = np.flatnonzero(np.diff(smooth[points]) < 0)
    peak, trough = points[falling], points[falling + 1]
    stick = np.where(falling > 0, points[falling - 1], 0)
    # The middle of a fall tells its speed; noise moves its ends far along a flat top.
    taken = _fall_blocks(smooth, peak, trough)
    quick = (taken < DRIFT_SHARE * len(smooth)) | (3 * taken < peak - stick)
    stick, peak, trough = stick[quick], peak[quick], trough[quick]
    middle = width // 2
    return Jumps(
        stick * width + middle, peak * width + middle, trough * width + middle, smooth[peak], smooth[trough]
    )


def _fall_blocks(smooth: Floats, peak: Ints, trough: Ints) -> Ints:
    """Twice the number of blocks that each fall spends in the middle half of its height."""
    lengths = trough - peak
    owner = np.repeat(np.arange(len(peak)), lengths)
    blocks = np.arange(len(owner)) + (peak - np.cumsum(lengths) + lengths)[owner]
    height = (smooth[blocks] - smooth[trough][owner]) / (smooth[peak] - smooth[trough])[owner]
    return 2 * np.bincount(owner[np.abs(height - 0.5) < 0.25], minlength=len(peak))


def _block_width(force: Floats) -> int:
    """The fewest rows to a block at which the jumps stand clear of the noise, or a hundredth of a cycle."""
    best, best_clearance, width = 1, 0.0, 1
    while width == 1 or len(force) // width >= 60:
        start = max(0, (len(force) - width * _SEARCH_BLOCKS) // 2)
        smooth = block_medians(force[start : start + width * _SEARCH_BLOCKS], width)
        floor = noise_swing(smooth)
        falls = _falls(smooth, floor, width)
        typical = typical_size(falls.sizes)
        clearance = typical / floor if floor else 0.0
        if clearance > 1:
            period = _falls(smooth, max(floor, THRESHOLD_OF_TYPICAL * typical), width).period
            period = min(period, len(force) / 10)
            # Single rows are trusted only for short cycles, since a lone spike is a fall too.
            resolved = period < 60 if width == 1 else period >= 6 * width
            if resolved and clearance >= _CLEAR_OF_NOISE:
                return max(width, int(period / _BLOCKS_A_CYCLE) | 1)
            if resolved and clearance > best_clearance:
                best, best_clearance = width, clearance
        width = 2 * width + 1
    return best if best_clearance or len(force) < 180 else 3


def _slip_share(slips: Jumps) -> float | None:
    if not len(slips):
        return None
    return float(np.median((slips.trough - slips.peak) / (slips.trough - slips.stick)))


def _regime(slip_share: float | None) -> Regime:
    if slip_share is None:
        return "smooth"
    return (
        "stick-slip"
        if slip_share < STICK_SLIP_BELOW
        else "inertial"
        if slip_share > INERTIAL_ABOVE
        else "mixed"
    )


def _std_without_drift(force: Floats, window: int) -> float:
    window = max(window, 10)
    if window > len(force) / 2:
        return float(force.std(ddof=1))
    sums = np.concatenate([[0.0], np.cumsum(force - force[0])])
    moving = (sums[window:] - sums[:-window]) / window
    return float((force[window // 2 :][: len(moving)] - moving).std())
