"""What the watch for a departure remembers from window to window."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.monitor.events import EventName, MonitorEvent

STEP_LAG = 5  # windows within which a step of gain has passed through the held levels


@dataclass
class Memory:
    """All that the watch remembers. It is stored as it stands, so it holds plain values and arrays only."""

    cells: Floats  # the latest windows
    rows: Floats  # their band levels, without the strongest new tone
    times: Floats
    states: Floats  # the level held at each of them
    offsets: Floats  # and what steps of gain had added to each band by then
    unrest: Floats = field(default_factory=lambda: np.zeros(0))
    unrest_db: float = 0.0  # how much the healthy sound keeps reshaping its spectrum
    heard: int = 0
    time_s: float = 0.0  # the end of the latest window
    matched: bool = False  # whether the time for running-in is over
    quiet: int = 0
    running_in: bool = False
    mildest_db: float = np.inf  # the least departure during running-in
    trial: int = 0
    unsteady: int = 0
    rejected: int = 0
    unlike: int = 0
    hum_db: Floats = field(default_factory=lambda: np.zeros(2))
    gain_anchor_db: float = 0.0
    gain_told_db: float = 0.0
    tone_windows: int = 0
    replaced_db: Floats | None = None  # the reference before it last settled further

    @property
    def stopped(self) -> bool:
        return self.quiet >= STEP_LAG  # by when a step of gain would have been recognised

    def event(self, name: EventName, kind: str | None, message: str, **details: Any) -> MonitorEvent:
        return MonitorEvent(name, self.time_s, message, kind, details)


def pushed(rows: Floats, row: Any, depth: int) -> Floats:
    return np.concatenate([rows[1 - depth :], [row]])
