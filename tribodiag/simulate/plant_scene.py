"""What happens in a simulated plant scene: how a real machine is run, what disturbs it, and how it fails."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np

from tribodiag.errors import InputError
from tribodiag.simulate.scenario import MAX_DURATION_S

Operation = Literal["steady", "duty", "short-duty", "starts-off", "idles", "two-speeds", "speed-drift"]
Disturbance = Literal["none", "talk", "passing-noise", "gain-step", "running-in", "neighbour"]
Fault = Literal["none", "noise", "knocks", "roar", "grinding", "squeal", "growing", "louder"]

_PARTS = (("operation", Operation), ("disturbance", Disturbance), ("fault", Fault))
MIN_DURATION_S = 60.0
_FAULT_SHARE = (0.4, 0.55)  # of the duration: where a fault begins


@dataclass(frozen=True, kw_only=True)
class PlantScene:
    """The seed draws every level, band, period and time.

    `noise`, `knocks` and `roar` are steady faults, `grinding` and `squeal` come and go, and `growing` and
    `louder` creep up until the end.
    """

    operation: Operation = "steady"
    disturbance: Disturbance = "none"
    fault: Fault = "none"
    duration_s: float = 900.0
    sample_rate_hz: int = 16000
    seed: int = 0

    def __post_init__(self) -> None:
        for name, kinds in _PARTS:
            if (value := getattr(self, name)) not in get_args(kinds):
                raise InputError(f"The {name} must be one of {', '.join(get_args(kinds))}, not {value!r}.")
        for name, value, low, high in (
            ("duration", self.duration_s, MIN_DURATION_S, MAX_DURATION_S),
            ("sample rate", self.sample_rate_hz, 8000, 192_000),
            ("seed", self.seed, 0, np.inf),
        ):
            if not low <= value <= high:
                raise InputError(f"The {name} of a scene must lie from {low:g} to {high:g}, not {value:g}.")

    @classmethod
    def named(cls, names: str, **others: Any) -> Self:
        """From an operation, a disturbance and a fault, of which any may be left out.

        >>> PlantScene.named("grinding, duty").operation
        'duty'
        """
        parts = {name: part for part, kinds in _PARTS for name in get_args(kinds) if name != "none"}
        chosen: dict[str, Any] = {}
        for name in map(str.strip, names.split(",")):
            if name not in parts:
                raise InputError(f"A scene has no {name!r}. Choose from: {', '.join(parts)}.")
            if chosen.setdefault(parts[name], name) != name:
                raise InputError(f"A scene has one {parts[name]}, not both {chosen[parts[name]]} and {name}.")
        return cls(**chosen, **others)

    @cached_property
    def fault_s(self) -> float:
        """When the fault begins; infinite without one."""
        share = np.random.default_rng([self.seed, 1]).uniform(*_FAULT_SHARE)
        return np.inf if self.fault == "none" else float(round(share * self.duration_s))

    def undisturbed(self) -> Self:
        """The same machine in the same states, as a user would record it for a baseline."""
        operation = "steady" if self.operation == "speed-drift" else self.operation
        return replace(self, operation=operation, disturbance="none", fault="none")
