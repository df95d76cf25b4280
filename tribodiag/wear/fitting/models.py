"""The wear laws as things to fit: their parameters, starting values and predicted sizes.

Parameter 0 is always the logarithm of du/dS in the middle of the tested range, where the data pin it best.
Every rate and coefficient reported is that plus a function of the other parameters.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.wear.fitting.contacts import Geometry

# No wear law has exponents near these; a fit that runs into one has not determined it.
PRESSURE_EXPONENT_RANGE = (-0.4, 20.0)
SPEED_EXPONENT_RANGE = (-20.0, 20.0)
# The threshold is sought between these shares of the lowest stress at which there was wear.
THRESHOLD_SHARE_RANGE = (1e-4, 1 - 1e-4)
_LOG_RATE_REACH = 60.0
_TRIAL_EXPONENTS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.5, 7.0, 12.0)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """For each reading: the sliding distance, under a load and at a speed that held from the start."""

    distance_m: Floats
    load_n: Floats
    speed_m_s: Floats


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """`exponent` and `initial` are held at their value, or fitted if None. Speed counts if `with_speed`."""

    contact: Geometry
    middle_pressure_pa: float
    middle_speed_m_s: float
    largest_size: float
    exponent: float | None
    initial: float | None
    with_speed: bool

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The fitted parameters after the first, in order, with their bounds."""
        wanted = {
            "exponent": (self.exponent is None, PRESSURE_EXPONENT_RANGE),
            "speed": (self.with_speed, SPEED_EXPONENT_RANGE),
            "initial": (self.initial is None, (0.0, 1.0)),
        }
        return {name: bounds for name, (fitted, bounds) in wanted.items() if fitted}

    def index(self, name: str) -> int:
        return 1 + list(self.ranges).index(name)

    def bounds(self, start: Floats) -> tuple[Floats, Floats]:
        first = (start[0] - _LOG_RATE_REACH, start[0] + _LOG_RATE_REACH)
        lower, upper = np.array([first, *self.ranges.values()]).T
        return lower, upper

    def pressure_exponent(self, parameters: Floats) -> float:
        return float(parameters[self.index("exponent")]) if self.exponent is None else self.exponent

    def speed_exponent(self, parameters: Floats) -> float:
        return float(parameters[self.index("speed")]) if self.with_speed else 0.0

    def initial_size(self, parameters: Floats) -> float:
        if self.initial is None:
            return float(parameters[self.index("initial")]) * self.largest_size
        return self.initial

    def log_rate_shift(
        self, parameters: Floats, pressure_pa: Floats | float, speed: Floats | float
    ) -> Floats:
        """ln du/dS at a pressure and a speed, less parameter 0."""
        by_speed = self.speed_exponent(parameters) * np.log(speed / self.middle_speed_m_s)
        return self.pressure_exponent(parameters) * self._log_stress(parameters, pressure_pa) + by_speed

    @abstractmethod
    def sizes(self, parameters: Floats, conditions: Conditions) -> Floats:
        """The forward model."""

    @abstractmethod
    def starts(self, conditions: Conditions, sizes: Floats, initial: float) -> list[Floats]:
        """Parameters from which to search, given readings that show wear."""

    @abstractmethod
    def _log_stress(self, parameters: Floats, pressure_pa: Floats | float) -> Floats:
        """ln of what the law raises to its exponent, relative to the middle of the range."""

    def _trial(self, log_rate: float, **values: float) -> Floats:
        return np.array([log_rate, *(np.clip(values[name], *ends) for name, ends in self.ranges.items())])

    def _trial_exponents(self) -> tuple[float, ...]:
        return _TRIAL_EXPONENTS if self.exponent is None else (self.exponent,)


class PowerModel(Model):
    """du/dS = K p^m V^n, of which (1.1), (1.29), (2.44) and (4.18) are rescalings."""

    def sizes(self, parameters: Floats, conditions: Conditions) -> Floats:
        # The load stands in for the pressure: the contact's q^m is in the exposure.
        log_rate = parameters[0] + self.log_rate_shift(parameters, conditions.load_n, conditions.speed_m_s)
        with np.errstate(divide="ignore"):
            log_exposure = log_rate + np.log(conditions.distance_m)
        exponent, initial = self.pressure_exponent(parameters), self.initial_size(parameters)
        return self.contact.size_at_exposure(log_exposure, exponent, initial)

    def starts(self, conditions: Conditions, sizes: Floats, initial: float) -> list[Floats]:
        trials = []
        for exponent in self._trial_exponents():
            log_rates = self.contact.log_exposure(sizes, exponent, min(initial, 0.9 * float(sizes.min())))
            log_rates -= np.log(conditions.distance_m) + exponent * np.log(
                conditions.load_n / self.middle_pressure_pa
            )
            level, speed = self._level_and_speed(log_rates, conditions)
            trials.append(
                self._trial(level, exponent=exponent, speed=speed, initial=initial / self.largest_size)
            )
        return trials

    def _level_and_speed(self, log_rates: Floats, conditions: Conditions) -> tuple[float, float]:
        if not self.with_speed:
            return float(np.mean(log_rates)), 0.0
        log_speed = np.log(conditions.speed_m_s / self.middle_speed_m_s)
        design = np.column_stack([np.ones_like(log_speed), log_speed])
        level, slope = np.linalg.lstsq(design, log_rates)[0]
        return float(level), float(slope)

    def _log_stress(self, parameters: Floats, pressure_pa: Floats | float) -> Floats:
        return np.asarray(np.log(pressure_pa / self.middle_pressure_pa))


@dataclass(frozen=True, kw_only=True)
class ChernetsModel(Model):
    """du/dS = ((τ − τ₀) / τ₀)^m / B on a pin at one speed: Chernets et al. (2020), (1) and (4).

    The friction stress τ = f p is what the conditions' load and every "pressure" stand for here.
    """

    lowest_stress_pa: float

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {**super().ranges, "threshold": THRESHOLD_SHARE_RANGE}

    def threshold_pa(self, parameters: Floats) -> float:
        return float(parameters[self.index("threshold")]) * self.lowest_stress_pa

    def log_resistance_shift(self, parameters: Floats) -> float:
        """ln (1 / B), which is the rate at τ = 2 τ₀, less parameter 0."""
        return float(
            self.log_rate_shift(parameters, 2 * self.threshold_pa(parameters), self.middle_speed_m_s)
        )

    def sizes(self, parameters: Floats, conditions: Conditions) -> Floats:
        stress_pa = conditions.load_n * self.contact.unit_pressure(np.ones(1))
        log_rate = parameters[0] + self.log_rate_shift(parameters, stress_pa, conditions.speed_m_s)
        rate = np.where(stress_pa > self.threshold_pa(parameters), np.exp(log_rate), 0.0)
        return self.initial_size(parameters) + rate * conditions.distance_m

    def starts(self, conditions: Conditions, sizes: Floats, initial: float) -> list[Floats]:
        stress_pa = conditions.load_n * self.contact.unit_pressure(np.ones(1))
        log_rates = np.log((sizes - min(initial, 0.9 * float(sizes.min()))) / conditions.distance_m)
        trials = []
        for share in (0.01, 0.2, 0.5, 0.8, 0.95):
            for exponent in self._trial_exponents():
                shape = {"exponent": exponent, "threshold": share, "initial": initial / self.largest_size}
                shift = self.log_rate_shift(self._trial(0.0, **shape), stress_pa, 1.0)
                trials.append(self._trial(float(np.mean(log_rates - shift)), **shape))
        return trials

    def _log_stress(self, parameters: Floats, pressure_pa: Floats | float) -> Floats:
        threshold_pa = self.threshold_pa(parameters)
        excess_pa = np.maximum(pressure_pa - threshold_pa, 1e-12 * threshold_pa)
        return np.asarray(np.log(excess_pa) - math.log(self.middle_pressure_pa - threshold_pa))
