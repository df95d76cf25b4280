"""A prognosis and what it rests on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.card import Card
from tribodiag.io.export import plain
from tribodiag.io.labels import StageName
from tribodiag.prognosis.observation import Observation
from tribodiag.prognosis.quantiles import Fan, Interval, interval, quantile
from tribodiag.prognosis.trend import present_level_db
from tribodiag.wording import span

FORMAT = 1
DEFAULT_RISK = 0.1  # as in the B10 life, by which bearings are rated
_LONGEST_BESIDE_ALARM_S = 14 * 86400.0

SourceName = Literal["sound", "history", "physics", "stage"]


@dataclass(frozen=True, eq=False)
class Source:
    """One source's own answer. `basis` says what it rests on, or why it gives no number."""

    name: SourceName
    basis: str
    quantiles_s: Floats | None = field(default=None, repr=False)

    @property
    def remaining_life_s(self) -> Interval:
        return interval(self.quantiles_s)


@dataclass(frozen=True, kw_only=True, eq=False)
class Wear:
    """The wear model's state, in `unit`. Inspections are (running time in s, wear, uncertainty)."""

    unit: str
    now: Interval
    allowed: float
    parameters: dict[str, Interval]
    calibrated_stages: tuple[str, ...]
    inspections: tuple[tuple[float, float, float], ...]
    draw_fan: Callable[[], Fan] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        unit = self.unit.replace("^", "")
        keys = ("running_time_s", f"wear_{unit}", f"uncertainty_{unit}")
        return {
            f"now_{unit}": self.now,
            f"allowed_{unit}": self.allowed,
            "parameters": self.parameters,
            "calibrated_stages": self.calibrated_stages,
            "inspections": [dict(zip(keys, each, strict=True)) for each in self.inspections],
        }


@dataclass(frozen=True)
class Estimate:
    """The forecast at one running time, from what was known then."""

    age_s: float
    stage: StageName
    remaining_life_s: Interval


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast:
    """The sources and their combination. `summary` says in words how they were combined."""

    quantiles_s: Floats | None = field(repr=False)
    sources: tuple[Source, ...]
    summary: str
    disagreement: str | None
    indicator_fan: Fan | None = field(repr=False)
    wear: Wear | None
    warnings: tuple[str, ...]

    @property
    def remaining_life_s(self) -> Interval:
        return interval(self.quantiles_s)


@dataclass(frozen=True, kw_only=True, eq=False)
class Prognosis(Forecast, Card):
    """The running time that is left, as `remaining_life_s`: a median and a 90 % prediction interval.

    `replace_within_s` is the decision that follows from it, at the `risk` of failing sooner.
    """

    path: Path
    horizon_s: float | None
    risk: float = DEFAULT_RISK
    simulated: bool
    observation: Observation = field(repr=False)
    _replay: Callable[[], tuple[Estimate, ...]] = field(repr=False)

    @property
    def age_s(self) -> float:
        """Running time since new, without the stops."""
        return self.observation.age_s

    @property
    def stage(self) -> StageName:
        return self.observation.stage

    @property
    def replace_within_s(self) -> float | None:
        """The running time within which the machine fails with a chance of `risk`. Infinity means never."""
        return None if self.quantiles_s is None else quantile(self.quantiles_s, self.risk)

    @property
    def headline(self) -> str:
        """The decision, and then the life that is left."""
        life, mark = self.remaining_life_s, " (simulated)" * self.simulated
        if life.low is None or life.median is None or life.high is None:
            failing = (
                "Inspect now: the failure stage has begun, but there" if self.stage == "failure" else "There"
            )
            return f"{failing} is no basis for a number for the remaining life{mark}."
        if why := self._why_inspect_now:
            return f"Inspect now: {why}{mark}."
        if life.high == 0:
            return f"No life is left: the limit has been reached{mark}."
        if math.isinf(life.median):
            least = "" if math.isinf(life.low) else f"; at least {span(life.low)} of running is left"
            return f"{self._plan}The wear will probably never reach its limit{least}{mark}."
        reach = f"{span(life.low)} " + ("or more" if math.isinf(life.high) else f"to {span(life.high)}")
        left = f"About {span(life.median)} is left, with a 90 % prediction interval of {reach}"
        return f"{self._plan}{left}{mark}."

    @property
    def _plan(self) -> str:
        within_s, risk = self.replace_within_s, f"{100 * self.risk:g} %"
        if within_s is None or math.isinf(within_s):
            return ""
        if within_s == 0:
            return f"Plan to replace now: the risk that the limit has been reached is at least {risk}. "
        return f"Plan to replace within {span(within_s)} of running; the risk of failing sooner is {risk}. "

    @property
    def _why_inspect_now(self) -> str | None:
        """Why no number leads, where it would rest on an assumption or would reassure beside an alarm."""
        median_s = self.remaining_life_s.median
        assumed_s = next((source.quantiles_s for source in self.sources if source.name == "stage"), None)
        if assumed_s is not None and (
            quantile(assumed_s, 0.5) == median_s or quantile(assumed_s, self.risk) == self.replace_within_s
        ):
            return "the failure stage has begun, and nothing is known of how long it lasts on this machine"
        if self.observation.standing == "alarm" and (median_s or 0) > _LONGEST_BESIDE_ALARM_S:
            return "an alarm stands, and the forecast does not know its cause"
        return None

    @property
    def outlook(self) -> str | None:
        """The chance of surviving the horizon, in words."""
        if (
            self._why_inspect_now
            or self.horizon_s is None
            or (chance := self.survival(self.horizon_s)) is None
        ):
            return None
        percent = "over 99" if chance > 0.99 else "under 1" if chance < 0.01 else f"{100 * chance:.0f}"
        return f"The chance of running another {span(self.horizon_s)} is {percent} %."

    def survival(self, horizon_s: float) -> float | None:
        """The chance of running that much longer."""
        return None if self.quantiles_s is None else float(np.mean(self.quantiles_s > horizon_s))

    @cached_property
    def movement(self) -> tuple[Estimate, ...]:
        """How the estimate moved over the run. It replays the run, so it is worked out on first use."""
        return (*self._replay(), Estimate(self.age_s, self.stage, self.remaining_life_s))

    def to_dict(self, *, movement: bool = False) -> dict[str, Any]:
        """What `--json` prints. An unlimited life is null there too, and `unlimited` tells it from none."""
        life = self.remaining_life_s
        sources = {s.name: {"remaining_life_s": s.remaining_life_s, "basis": s.basis} for s in self.sources}
        content = {
            "format": FORMAT,
            "path": self.path,
            "simulated": self.simulated,
            "headline": self.headline,
            "summary": self.summary,
            "risk": self.risk,
            "replace_within_s": self.replace_within_s,
            "remaining_life_s": life,
            "unlimited": [name for name, value in vars(life).items() if value == math.inf],
            "horizon_s": self.horizon_s,
            "survival_probability": None if self.horizon_s is None else self.survival(self.horizon_s),
            "duration_s": self.observation.duration_s,
            "running_time_s": self.age_s,
            "stage": self.stage,
            "standing": self.observation.standing,
            "inspect_now": self.headline.startswith("Inspect now"),
            "fretting": self.observation.fretting,
            "health_indicator_db": present_level_db(self.observation),
            "failure_level_db": self.indicator_fan.limit if self.indicator_fan else None,
            "sources": sources,
            "disagreement": self.disagreement,
            "wear": self.wear.to_dict() if self.wear else None,
            **({"movement": self.movement} if movement else {}),
            "warnings": self.warnings,
        }
        return dict(plain(content))
