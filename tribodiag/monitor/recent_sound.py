"""The last half minute of sound, in memory."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from tribodiag.acoustics.beam import Aim
from tribodiag.arrays import Samples
from tribodiag.io.sound.wav_writer import to_16_bits
from tribodiag.runs.excerpt import EXCERPT_S, Excerpt, excerpt_of, join_samples


class RecentSound:
    """`coarse` sound is kept in 16 bits, which halves the memory."""

    def __init__(self, rate_hz: float, *, coarse: bool = False) -> None:
        self._rate_hz, self._coarse = rate_hz, coarse
        self._blocks: deque[tuple[float, Samples, Samples | None]] = deque()

    def __iter__(self) -> Iterator[tuple[float, Samples]]:
        """The time of each block, and its samples."""
        return (block[:2] for block in self._blocks)

    @property
    def start_s(self) -> float:
        return self._blocks[0][0] if self._blocks else np.inf

    def add(self, time_s: float, samples: Samples, pulses: Samples | None = None) -> None:
        self._blocks.append((time_s, to_16_bits(samples) if self._coarse else samples, pulses))
        while len(self._blocks) > 1 and self._blocks[1][0] < time_s - EXCERPT_S - 1:
            self._blocks.popleft()

    def excerpt(self, since_s: float, until_s: float, aim: Aim | None) -> Excerpt | None:
        """The sound between these times, from the last gap on."""
        sounds, pulses, end_s = list[Samples](), list[Samples](), -np.inf
        for time_s, samples, counted in self._blocks:
            part = slice(*(max(round((s - time_s) * self._rate_hz), 0) for s in (since_s, until_s)))
            if len(samples[part]):
                if abs(time_s - end_s) > 1.5 / self._rate_hz:
                    sounds, pulses = [], []
                sounds.append(samples[part])
                pulses += [] if counted is None else [counted[part]]
            end_s = time_s + len(samples) / self._rate_hz
        if not sounds:
            return None
        return excerpt_of(
            join_samples(sounds), self._rate_hz, pulses=join_samples(pulses) if pulses else None, aim=aim
        )
