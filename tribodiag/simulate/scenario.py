"""What happens in a simulated run."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args

from tribodiag.errors import InputError
from tribodiag.io.labels import Label, StageName

FailureKind = Literal["fretting", "broadband", "impulsive", "none"]

MAX_DURATION_S = 7 * 86400
_RUNNING_IN_SHARE = 0.18  # 1e5 of the 5.3e5 cycles of the source's test
_FAILURE_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A fretting test after §3.1 of Dykha et al. (2020). Times are seconds, and the seed also picks the rig.

    `noise_db`, `bed_db` and `talk_db` are levels relative to the hum. `running_in_s` and `failure_s` default
    to 18 % and 80 % of the duration.
    """

    duration_s: float = 300.0
    sample_rate_hz: int = 16000
    seed: int = 0
    drive_hz: float = 100.0
    running_in_s: float | None = None
    failure: FailureKind = "fretting"
    failure_s: float | None = None
    rise_db: float = 15.0
    ramp_s: float = 5.0
    noise_db: float = -25.0
    drift: float = 0.002  # largest relative wander of the hum
    strong_tones_db: float = 0.0  # added to the gap tones from the start
    gain_steps: tuple[tuple[float, float], ...] = ()  # (time, dB)
    stops: tuple[tuple[float, float], ...] = ()  # (start, end)
    new_tones: tuple[tuple[float, float], ...] = ()  # (time, Hz)
    talk: tuple[tuple[float, float], ...] = ()  # (start, end)
    talk_db: float = -3.0
    talk_from: Path | None = None  # real sound to use in place of the synthetic voice
    bed: Path | None = None  # real noise, looped under the whole run
    bed_db: float = -20.0

    def __post_init__(self) -> None:
        top_hz = self.sample_rate_hz / 2
        limits = [
            ("duration", self.duration_s, 1, MAX_DURATION_S),
            ("sample rate", self.sample_rate_hz, 8000, 1_000_000),
            ("seed", self.seed, 0, math.inf),
            ("drive frequency", self.drive_hz, 5, top_hz / 7),
            ("end of running-in", self.running_in_end_s, 0, min(self.onset_s, self.duration_s)),
            ("failure time", self.failure_s or 0, 0, self.duration_s),
            ("rise", self.rise_db, 0, 40),
            ("ramp", self.ramp_s, 0, MAX_DURATION_S),
            ("drift", self.drift, 0, 0.05),
            ("strength of the tones", self.strong_tones_db, 0, 40),
            *(
                ("level of noise, bed or talk", db, -120, 20)
                for db in (self.noise_db, self.bed_db, self.talk_db)
            ),
            *(("gain step", db, -60, 60) for _, db in self.gain_steps),
            *(("frequency of a new tone", hz, 1, top_hz) for _, hz in self.new_tones),
            *(("end of a stop or of talk", end, start, math.inf) for start, end in self.stops + self.talk),
            *(
                ("time of an event", time_s, 0, self.duration_s)
                for time_s, _ in self.gain_steps + self.new_tones + self.stops + self.talk
            ),
        ]
        for name, value, low, high in limits:
            if not low <= value <= high:
                raise InputError(f"The {name} must lie from {low:g} to {high:g}, not {value:g}.")
        if self.failure not in get_args(FailureKind):
            raise InputError(
                f"The failure must be one of {', '.join(get_args(FailureKind))}, not {self.failure!r}."
            )

    @property
    def onset_s(self) -> float:
        """When the failure's ramp begins; infinite for a run that survives."""
        if self.failure == "none":
            return math.inf
        return _FAILURE_SHARE * self.duration_s if self.failure_s is None else self.failure_s

    @property
    def running_in_end_s(self) -> float:
        if self.running_in_s is None:
            return min(_RUNNING_IN_SHARE * self.duration_s, self.onset_s / 2)
        return self.running_in_s

    def stage_at(self, time_s: float) -> StageName:
        if any(start <= time_s < end for start, end in self.stops):
            return "stopped"
        if time_s >= self.onset_s:
            return "failure"
        return "running-in" if time_s < self.running_in_end_s else "steady"

    def labels(self) -> tuple[Label, ...]:
        """The true stages."""
        times = {
            0.0,
            self.duration_s,
            self.running_in_end_s,
            self.onset_s,
            *(t for stop in self.stops for t in stop),
        }
        labels: list[Label] = []
        for start, end in pairwise(sorted(time_s for time_s in times if time_s <= self.duration_s)):
            stage = self.stage_at(start)
            labels.append(
                Label(labels.pop().start_s if labels and labels[-1].text == stage else start, end, stage)
            )
        return tuple(labels)
