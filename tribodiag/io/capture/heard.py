"""What a live input hands to its listener, and which of its channels that is made of."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Samples
from tribodiag.errors import InputError


@dataclass(frozen=True)
class Sound:
    """Samples as (frames, channels). `resumes_s` is the time of the first one, where a gap lies before it.

    `pulses` is a tachometer's signal for the same frames.
    """

    samples: Samples
    resumes_s: float | None = None
    pulses: Samples | None = None


@dataclass(frozen=True)
class Fault:
    """The input is gone (`lasting`), or some of its sound was lost."""

    time_s: float
    reason: str
    lasting: bool


Heard = Sound | Fault | None


@dataclass(frozen=True)
class Channels:
    """The channels, from 1, that are the `sound` and the `tachometer`. With none named, the sound is mono."""

    sound: range = range(0)
    tachometer: int | None = None

    @classmethod
    def choose(cls, channel: int | None, count: int = 1, tachometer: int | None = None) -> "Channels":
        """One `channel`, or else the first `count`."""
        if (last := count if channel is None else channel) < 1:
            raise InputError(f"Channels count from 1, so {last} cannot be used.")
        if channel is None and count == 1:
            return cls(tachometer=tachometer)
        return cls(range(channel or 1, last + 1), tachometer)

    @property
    def count(self) -> int:
        return len(self.sound) or 1

    def missing(self, name: str, available: int) -> str | None:
        """The complaint about an input that has too few."""
        if (last := max(self.sound.stop - 1, self.tachometer or 0)) <= available:
            return None
        use = " for --tachometer" * (last == self.tachometer)
        return f"{name} has {available} channel(s), so it has no channel {last}{use}."

    def take(self, samples: Samples) -> Sound:
        """Copies, as a view would keep all the other channels in memory."""
        if self.sound:
            sound = samples[:, self.sound.start - 1 : self.sound.stop - 1].copy()
        else:
            sound = np.mean(samples, axis=1, keepdims=True)
        return Sound(sound, None, samples[:, self.tachometer - 1].copy() if self.tachometer else None)
