"""A tilted rigid shaft on an elastic liner, with Markov triboelements (Dykha et al. 2020, §1.5).

The liner is a Winkler foundation on a grid of axial position and angle. Each cell is a triboelement: a chain
of `states` states, which it climbs one at a time at the rate V_I/h of eq. (1.59). The number of steps it has
taken is then Poisson distributed, so the product of transition matrices (1.56) has a closed form.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.wear.laws.intensity import Value
from tribodiag.wear.models.integration import WearCurve
from tribodiag.wear.models.joint import DutyStep, Figures, JournalBearing, WearMap

MAX_SOLUTIONS = 500
# Both crowd towards the loaded edge, where the first contact is small.
_ANGLES_RAD = np.pi / 2 * np.linspace(0, 1, 41) ** 1.3
_POSITIONS = np.linspace(0, 1, 49) ** 2
_PRESSURES_PA = np.geomspace(1, 1e11, 221)
# Each step of time is this much longer than the last; the life is then right to about 1 %.
_GROWTH = 1.15
_MAX_STEPS = 600
_STATE = ("pressure_pa", "contact_half_angle_rad", "worn_length_m", "transition_width_m")


def wear_through_probability(depth_m: Value, *, thickness_m: Value, states: Value) -> Floats:
    """The chance that a triboelement is in its last state, once ∫V_I dt has reached `depth_m`."""
    from scipy.special import gammainc

    return np.asarray(gammainc(states - 1, depth_m / thickness_m * (states - 1)))


def expected_wear(depth_m: Value, *, thickness_m: Value, states: Value) -> Floats:
    """Equation (1.60). It falls short of `depth_m` because the last state absorbs."""
    from scipy.special import gammainc

    steps = depth_m / thickness_m * (states - 1)
    return np.asarray(depth_m * (1 - gammainc(states - 1, steps)) + thickness_m * gammainc(states, steps))


@dataclass(frozen=True, kw_only=True)
class _Liner:
    """One set of numbers. Wear rates are relative, so laws that differ by a factor share a solution."""

    radius_m: float
    width_m: float
    clearance_m: float
    thickness_m: float
    slope: float
    stiffness_pa_m: float
    initial_wear_m: float
    loads_n: tuple[float, ...]
    log_rates: bytes

    def reach(self, approach_m: float) -> Floats:
        """How far the shaft reaches into the unworn liner, when it has sunk by `approach_m` at the edge."""
        eccentricity = self.clearance_m + approach_m - self.slope * self.width_m * _POSITIONS
        return np.asarray(np.outer(eccentricity, np.cos(_ANGLES_RAD)) - self.clearance_m)

    def press(self, wear_m: Floats, load_n: float, worn_m: Value) -> tuple[Floats, Floats, float]:
        """Wear, pressure and approach after an implicit step that wears `worn_m` at each tabled pressure."""
        from scipy.optimize import brentq

        log_overlaps = np.log(_PRESSURES_PA / self.stiffness_pa_m + worn_m)
        log_pressures = np.log(_PRESSURES_PA)
        cosine = np.broadcast_to(np.cos(_ANGLES_RAD), wear_m.shape)
        unloaded_m = self.reach(0.0) - wear_m

        def pressure(approach_m: float) -> Floats:
            overlap = unloaded_m + approach_m * cosine
            touching = overlap > 0
            found = np.zeros(overlap.shape)
            found[touching] = np.exp(np.interp(np.log(overlap[touching]), log_overlaps, log_pressures))
            return found

        def excess(approach_m: float) -> float:
            return float(np.vdot(pressure(approach_m), _BEARING_AREA)) * self.radius_m * self.width_m - load_n

        low = float(np.min(-unloaded_m[:, :-1] / cosine[:, :-1]))
        mean_pa = load_n / (self.radius_m * self.width_m)
        span = math.exp(np.interp(math.log(mean_pa), log_pressures, log_overlaps))
        for _ in range(40):
            if excess(low + span) > 0:
                break
            low, span = low + span, span * 3
        else:
            raise InputError("bearing.load is more than the liner can carry. Check its unit.")
        approach_m = low if excess(low) >= 0 else brentq(excess, low, low + span, xtol=1e-7 * span)
        found = pressure(approach_m)
        worn = np.maximum(unloaded_m + approach_m * cosine - found / self.stiffness_pa_m, 0.0)
        return wear_m + worn, found, approach_m

    def march(self) -> Iterator[tuple[float, Floats, Floats, float]]:
        """Relative time, wear, and the pressure and approach under the heaviest load, step by step."""
        rates = np.exp(np.frombuffer(self.log_rates)).reshape(len(self.loads_n), -1)
        # The heaviest load comes last, so that its pressure is the one reported.
        duty = sorted(zip(self.loads_n, rates, strict=True), key=lambda step: step[0])
        wear = before = np.maximum(self.reach(self.initial_wear_m), 0.0)
        _, pressure, approach_m = self.press(wear, duty[-1][0], 0.0)
        yield 0.0, wear, pressure, approach_m
        rate = np.interp(pressure.max(), _PRESSURES_PA, rates.sum(axis=0))
        time, size = 0.0, min(float(pressure.max()) / self.stiffness_pa_m, self.thickness_m) / 300 / rate
        # Second-order backward differences: stable however stiff the liner is.
        carry, weight = 0.0, 1.0
        for _ in range(_MAX_STEPS):
            before, wear = wear, wear + carry * (wear - before)
            for load_n, step_rates in duty:
                if load_n > 0:
                    wear, pressure, approach_m = self.press(wear, load_n, weight * size * step_rates)
            time, size = time + size, size * _GROWTH
            carry, weight = _GROWTH**2 / (1 + 2 * _GROWTH), (1 + _GROWTH) / (1 + 2 * _GROWTH)
            yield time, wear, pressure, approach_m
            if wear.max() > self.thickness_m or wear.max() - before.max() < 1e-7 * wear.max() * (
                time / size > 6
            ):
                return


def _trapezoid(nodes: Floats) -> Floats:
    return np.asarray(np.convolve(np.diff(nodes), [0.5, 0.5]))


# Over both halves of the arc, projected on the load, for a unit radius and width.
_BEARING_AREA = 2 * np.outer(_trapezoid(_POSITIONS), _trapezoid(_ANGLES_RAD) * np.cos(_ANGLES_RAD))


@lru_cache(maxsize=2 * MAX_SOLUTIONS)
def _solve(liner: _Liner) -> Floats:
    """Rows of relative time, added wear and `_STATE`."""
    rows = []
    for time, wear, pressure, approach_m in liner.march():
        angle = math.acos(liner.clearance_m / (liner.clearance_m + approach_m))
        length_m = min(approach_m / max(liner.slope, 1e-12), liner.width_m)
        # The wear fades out over the length in which the shaft rises by the liner's deflection.
        fading_m = pressure[0, 0] / liner.stiffness_pa_m / liner.slope if length_m < liner.width_m else 0.0
        rows.append((time, wear.max() - liner.initial_wear_m, pressure.max(), angle, length_m, fading_m))
    return np.array(rows)


@dataclass(frozen=True, kw_only=True)
class MisalignedBearing(JournalBearing):
    """Wear is the depth ∫V_I dt at the loaded edge. The shaft keeps its tilt as it sinks."""

    affordable_samples = 48

    thickness_m: Value
    misalignment_rad: Value
    bushing_modulus_pa: Value
    bushing_poisson: Value
    states: Value = 5.0

    def time_to(self, wear: Value) -> Floats:
        return self._curve.time_to(wear - self.initial_wear_m)

    def wear_at(self, time_s: Value) -> Floats:
        return np.asarray(self.initial_wear_m + self._curve.added_at(time_s))

    def pressure(self, wear_m: Value, step: DutyStep) -> Value:
        """The peak under the heaviest load, whatever the step."""
        return self.state(wear_m)["pressure_pa"]

    def half_angle(self, wear_m: Value, step: DutyStep) -> Value:
        return self.state(wear_m)["contact_half_angle_rad"]

    def state(self, wear: Value) -> dict[str, Value]:
        liners, log_rate = self._liners
        added, index = np.broadcast_arrays(
            wear - self.initial_wear_m, np.arange(len(liners)).reshape(log_rate.shape)
        )
        state: dict[str, Value] = {}
        for column, name in enumerate(_STATE, start=2):
            state[name] = values = np.empty(added.shape)
            for number, rows in enumerate(map(_solve, liners)):
                values[index == number] = np.interp(added[index == number], rows[:, 1], rows[:, column])
        chain = {"thickness_m": self.thickness_m, "states": self.states}
        state["expected_wear_m"] = expected_wear(wear, **chain)
        state["wear_through_probability"] = wear_through_probability(wear, **chain)
        return state

    def wear_map(self, wear: float) -> WearMap:
        (liner,), _ = self._liners
        fields: list[Floats] = []
        for _, depth, pressure, _ in liner.march():
            fields = [*fields[-1:], np.stack([depth, pressure])]
            if depth.max() >= wear:
                break
        share = np.interp(wear, [fields[0][0].max(), fields[-1][0].max()], [0, 1])
        half = fields[0] + share * (fields[-1] - fields[0])
        depth, pressure = np.concatenate([half[..., :0:-1], half], axis=-1)
        return WearMap(
            angle_rad=np.concatenate([-_ANGLES_RAD[:0:-1], _ANGLES_RAD]),
            position_m=liner.width_m * _POSITIONS,
            wear_m=depth,
            pressure_pa=pressure,
            wear_through_probability=wear_through_probability(
                depth, thickness_m=self.thickness_m, states=self.states
            ),
        )

    def figures(self, wear: float) -> Figures:
        return {"wear_through_time_s": float(self.time_to(self.thickness_m))}

    def cautions(self, wear: Floats) -> list[str]:
        found = super().cautions(wear)
        if self.width_m * np.tan(self.misalignment_rad) > 2 * self.clearance_m + wear[0]:
            found.append("At this tilt the shaft also touches the opposite edge, which the model leaves out.")
        if self.thickness_m > self.radius_m / 4:
            found.append("The liner is thicker than a quarter of the radius; it is modelled as a thin layer.")
        if self.bushing_poisson > 0.47:
            found.append("A thin layer that is nearly incompressible is softer than this model makes it.")
        if wear[-1] > self.thickness_m * (1 + 1e-9):
            found.append("The liner wears through before the end; the wear beyond that is extrapolated.")
        return found

    def check(self, allowed_wear: Value | None) -> None:
        super().check(allowed_wear)
        if np.any(self.bushing_poisson >= 0.5):
            raise InputError("bearing.bushing_poisson must be below 0.5 for a bonded liner.")
        if np.any(self.initial_wear_m >= self.thickness_m):
            raise InputError("bearing.initial_wear must be less than the liner's thickness.")
        if allowed_wear is not None and np.any(allowed_wear > self.thickness_m):
            raise InputError(
                "bearing.allowed_wear exceeds the liner's thickness. Give at most the thickness."
            )

    @cached_property
    def _liners(self) -> tuple[list[_Liner], Floats]:
        """One liner for each sample, and the logarithm of the rate in m/s that its own are relative to."""
        nu = np.minimum(self.bushing_poisson, 0.499)
        confined_pa = self.bushing_modulus_pa * (1 - nu) / ((1 + nu) * (1 - 2 * nu))
        numbers = {
            **{name: getattr(self, name) for name in ("radius_m", "width_m", "clearance_m", "thickness_m")},
            "slope": np.tan(self.misalignment_rad),
            "stiffness_pa_m": confined_pa / self.thickness_m,
            "initial_wear_m": self.initial_wear_m,
        }
        probes = [self.step_rate(self.law, 1e6, step) * step.load_n for step in self.duty]
        shape = np.broadcast_shapes(*map(np.shape, (*numbers.values(), *probes)))
        pressures = _PRESSURES_PA.reshape(-1, *[1] * len(shape))
        rates = np.stack([self.step_rate(self.law, pressures, step) + np.zeros(shape) for step in self.duty])
        top = np.log(np.clip(rates[:, -1].sum(axis=0), 1e-200, 1e200))
        relative = np.round(np.clip(np.log(rates) - top, -600, 0), 6) + 0.0
        numbers = {name: np.broadcast_to(value, shape) for name, value in numbers.items()}
        loads = [np.broadcast_to(step.load_n, shape) for step in self.duty]
        liners = [
            _Liner(
                **{name: float(value[index]) for name, value in numbers.items()},
                loads_n=tuple(float(load[index]) for load in loads),
                log_rates=relative[(..., *index)].tobytes(),
            )
            for index in np.ndindex(shape)
        ]
        if len(set(liners)) > MAX_SOLUTIONS:
            raise InputError(f"A misaligned shaft is solved for at most {MAX_SOLUTIONS} points. Sweep fewer.")
        return liners, np.asarray(top)

    @cached_property
    def _curve(self) -> WearCurve:
        liners, log_rate = self._liners
        tables = {liner: _log_table(_solve(liner), liner) for liner in set(liners)}
        rows = max(map(len, tables.values()))
        # Shorter tables are continued by reflection, which keeps them rising.
        tables = {
            liner: np.pad(table, ((0, rows - len(table)), (0, 0)), "reflect", reflect_type="odd")
            for liner, table in tables.items()
        }
        log_time, log_added = np.array([tables[liner] for liner in liners]).T.reshape(
            2, rows, *log_rate.shape
        )
        return WearCurve(log_time - log_rate, log_added)


def _log_table(rows: Floats, liner: _Liner) -> Floats:
    table = np.log(np.maximum(np.maximum.accumulate(rows[1:, :2]), 1e-30))
    if len(table) > 1 and rows[-1, 1] + liner.initial_wear_m > liner.thickness_m:
        return np.asarray(table)
    # The pressure has fallen to the law's threshold: any further wear takes for ever.
    return np.vstack([table[0] - 1, table, table[-1] + [1000, 1e-9]])
