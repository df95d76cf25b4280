"""The wear model, advanced by the running time of each stage and updated by inspections."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.prognosis.machine import Inspection, Machine
from tribodiag.prognosis.observation import Observation
from tribodiag.prognosis.posterior import posterior_scores, prior_scores
from tribodiag.prognosis.quantiles import COUNT, Fan, fan, interval
from tribodiag.prognosis.result import Source, Wear
from tribodiag.prognosis.wear_curves import factor
from tribodiag.wording import span

STAGE_RATE_LOG_SD = 0.7  # an assumed rate of a stage is good to a factor of three
RUNNING_IN_LOG_SD = 1.0  # running-in that is still heard goes on about as long again
CALIBRATED_SHARE = 0.7  # inspections calibrate a rate if they narrow its distribution to this share
LATE_SHARE = 0.02  # of the age: an inspection this soon after the recording's end counts as made now
POOR_FIT = 4.0  # a mean squared misfit, in stated uncertainties, beyond which those are widened
COEFFICIENT_SURPRISE = 10.0
_OWN = 3  # the first scores are the two stage rates and the rest of running-in; the curves' follow
_MOST_INSPECTIONS = 24  # more are averaged with their neighbours, which bounds the time
_FAN_TIMES = 60


@dataclass(frozen=True, eq=False)
class Physics:
    """`unaware_s` is the life that the model would give had no failure stage been heard."""

    source: Source
    wear: Wear
    unaware_s: Floats
    failure_calibrated: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Clock:
    """Turns running time into model time, for each Monte Carlo sample."""

    now_s: float
    running_in_s: tuple[tuple[float, Floats | float], ...]  # start and length: before and in the recording
    running_in_left_s: Floats | float
    failure_start_s: float
    running_in_rate: Floats
    failure_rate: Floats

    def model_time_s(self, time_s: Floats | float) -> Floats:
        running_in_s = sum(np.clip(time_s - start_s, 0, length_s) for start_s, length_s in self.running_in_s)
        failure_s = np.maximum(time_s - self.failure_start_s, 0)
        extra_s = (self.running_in_rate - 1) * running_in_s + (self.failure_rate - 1) * failure_s
        return np.asarray(time_s + extra_s)

    def remaining_s(self, life_s: Floats) -> Floats:
        """The running time from now until a model time, in rising order."""
        left_s = np.maximum(life_s - self.model_time_s(self.now_s), 0)
        if self.failure_start_s <= self.now_s:
            return np.sort(left_s / self.failure_rate)
        running_in_s = np.minimum(left_s / self.running_in_rate, self.running_in_left_s)
        return np.sort(left_s - (self.running_in_rate - 1) * running_in_s)


def forecast_wear(machine: Machine, seen: Observation) -> Physics:
    """The time until the wear reaches what is allowed."""
    inspections, warnings = _known_inspections(machine, seen)
    scores, misfit = _update(machine, seen, inspections)
    clock, curves = _clock(machine, seen, scores), machine.curves
    life_s = curves.life_s(scores[_OWN:])
    remaining_s = clock.remaining_s(life_s)
    unaware_s = replace(clock, failure_start_s=np.inf).remaining_s(life_s)
    parameters = {name: interval(values) for name, values in curves.parameters(scores[_OWN:]).items()}
    calibrated: list[str] = []
    assumptions = []
    rates = {"running-in": clock.running_in_rate, "failure": clock.failure_rate}
    heard = (machine.running_in_s + seen.time_in("running-in") > 0, seen.stage == "failure")
    for (stage, rate), row, used in zip(rates.items(), scores, heard, strict=False):
        if used:
            parameters[f"{stage.replace('-', '_')}_rate"] = interval(rate)
            calibrated += [stage] * bool(row.std() < CALIBRATED_SHARE)
            how = "calibrated from the inspections" if stage in calibrated else "an assumption"
            assumptions.append(
                f"Wear in {stage} is {np.median(rate):.2g} times the steady-state rate: {how}."
            )
    if misfit > POOR_FIT:
        warnings.append(
            f"The model misses the inspections by {misfit**0.5:.2g} times their uncertainty, which was "
            "widened to match. Check the readings, their units and the case."
        )
    off = next(iter(parameters.values())).median or 1.0
    if inspections and not 1 / COEFFICIENT_SURPRISE < off < COEFFICIENT_SURPRISE:
        warnings.append(f"The inspections show {off:.3g} times the wear rate of the case. Check its law.")
    if not inspections and np.median(remaining_s) == 0:
        warnings.append("By the model alone the allowed wear is used up. Measure it, and add the inspection.")
    allowed = float(np.mean(machine.case.allowed_wear or 0.0))
    now = interval(_wear_at(machine, seen, scores, np.array([seen.age_s]))[0])
    basis = f"After {span(seen.age_s)} of running, {100 * (now.median or 0) / allowed:.3g} % of the allowed "
    basis += f"wear is used by the {machine.case.model} model, "
    basis += (
        f"updated by {len(inspections)} inspection(s)." if inspections else "which no inspection has checked."
    )
    wear = Wear(
        unit=machine.case.wear_unit,
        now=now,
        allowed=allowed,
        parameters=parameters,
        calibrated_stages=tuple(calibrated),
        inspections=tuple((each.time_s, each.wear, each.uncertainty) for each in inspections),
        draw_fan=partial(_fan, machine, seen, scores, remaining_s, allowed),
    )
    source = Source("physics", " ".join([basis, *assumptions]), remaining_s)
    return Physics(source, wear, unaware_s, "failure" in calibrated, tuple(warnings))


def _known_inspections(machine: Machine, seen: Observation) -> tuple[list[Inspection], list[str]]:
    """The inspections made so far, on the clock of running time."""
    known = []
    for each in machine.inspections:
        late_s = each.time_s - (seen.duration_s if each.recorded else seen.age_s)
        if late_s <= LATE_SHARE * seen.age_s * seen.complete:
            time_s = float(seen.running_time_s(each.time_s)) if each.recorded else each.time_s
            known.append(replace(each, time_s=time_s, recorded=False))
    later = len(machine.inspections) - len(known)
    warning = (
        f"{later} inspection(s) come after the {span(seen.age_s)} of running so far, and were not used. "
        "If the machine ran before the recording, give its age and their running_time."
    )
    return sorted(known, key=lambda each: each.time_s), [warning] * bool(later)


def _update(machine: Machine, seen: Observation, inspections: list[Inspection]) -> tuple[Floats, float]:
    """The posterior scores, and the mean squared misfit of the best of them."""
    dimensions = _OWN + machine.curves.dimensions
    if not inspections:
        return prior_scores(dimensions), 0.0
    readings = np.array([(each.time_s, each.wear, each.uncertainty) for each in inspections])
    time_s, wear, sd = _thinned(readings).T

    def squares(scores: Floats, widening: float = 1.0) -> Floats:
        errors = (_wear_at(machine, seen, scores, time_s).T - wear) / sd
        return np.asarray((errors**2).sum(axis=1) / widening)

    scores = posterior_scores(squares, dimensions)
    misfit = float(np.nanmin(squares(scores))) / max(len(wear) - 1, 1)
    if misfit > POOR_FIT:
        scores = posterior_scores(partial(squares, widening=misfit), dimensions)
    return scores, misfit


def _thinned(readings: Floats) -> Floats:
    """Means of neighbouring (time, wear, uncertainty). Early groups are small: wear bends most there."""
    if len(readings) <= _MOST_INSPECTIONS:
        return readings
    starts = np.unique(
        (len(readings) * np.linspace(0, 1, _MOST_INSPECTIONS, endpoint=False) ** 2).astype(int)
    )
    counts = np.diff(starts, append=len(readings))
    time_s, wear, sd = np.add.reduceat(readings, starts).T / counts
    return np.column_stack([time_s, wear, sd / np.sqrt(counts)])


def _clock(machine: Machine, seen: Observation, scores: Floats) -> _Clock:
    heard_s = seen.time_in("running-in")
    left_s = heard_s * np.exp(RUNNING_IN_LOG_SD * scores[2]) if seen.stage == "running-in" else 0.0
    return _Clock(
        now_s=seen.age_s,
        running_in_s=((0.0, min(machine.running_in_s, seen.start_s)), (seen.start_s, heard_s + left_s)),
        running_in_left_s=left_s,
        failure_start_s=seen.age_s - seen.time_in("failure") if seen.stage == "failure" else np.inf,
        running_in_rate=machine.running_in_rate * factor(scores[0], STAGE_RATE_LOG_SD),
        failure_rate=machine.failure_rate * factor(scores[1], STAGE_RATE_LOG_SD),
    )


def _wear_at(machine: Machine, seen: Observation, scores: Floats, time_s: Floats) -> Floats:
    model_time_s = _clock(machine, seen, scores).model_time_s(time_s[:, np.newaxis])
    with np.errstate(all="ignore"):
        return machine.curves.wear_at(scores[_OWN:], np.maximum(model_time_s, 0))


def _fan(machine: Machine, seen: Observation, scores: Floats, remaining_s: Floats, allowed: float) -> Fan:
    ends_s = remaining_s[: int(0.95 * COUNT)]
    ahead_s = max(float(ends_s[np.isfinite(ends_s)].max(initial=0)), 0.1 * seen.age_s, 1.0)
    time_s = np.concatenate(
        [
            np.linspace(0, seen.age_s, _FAN_TIMES),
            seen.age_s + ahead_s * np.linspace(0, 1, _FAN_TIMES)[1:] ** 3,
        ]
    )
    return fan(time_s, _wear_at(machine, seen, scores, time_s), allowed)
