"""The samples of a run just before a moment, for the few measures that need more than one window."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tribodiag.arrays import Floats, Samples
from tribodiag.io.sound.source import Run

_SAMPLED = 1 << 17
_PULSE_SHARE = 0.03


class Excerpt(NamedTuple):
    """Unbroken sound of one channel, and beside it a tachometer's signal if there is one."""

    sound: Floats
    pulses: Floats | None
    rate_hz: float


def read_samples(run: Run, start_s: float, end_s: float) -> Samples:
    """(frames, channels) up to `end_s`, from `start_s` or from the start of that segment."""
    segment = max((each for each in run.segments if each.start_s < end_s), key=lambda each: each.start_s)
    first, last = (max(round((s - segment.start_s) * run.sample_rate_hz), 0) for s in (start_s, end_s))
    kept: deque[Samples] = deque()
    done = 0
    for block in segment.blocks():
        if done + len(block) > first:
            kept.append(block[max(first - done, 0) : last - done])
        if (done := done + len(block)) >= last:
            break
    return join_samples(kept)


def join_samples(blocks: Iterable[Samples]) -> Floats:
    """As floats, with masked samples at 0."""
    floats = [block / np.float32(32768) if block.dtype == np.int16 else block for block in blocks]
    return np.nan_to_num(np.concatenate(floats), posinf=0, neginf=0)


def excerpt_of(
    samples: Floats, rate_hz: float, channel: int | None, tachometer: int | None = None
) -> Excerpt:
    """Channels count from 1. Without a `channel` it is the most impulsive, as a sum could cancel a fault."""
    if channel is None:
        others = [number for number in range(1, samples.shape[1] + 1) if number != tachometer]
        channel = max(others, key=lambda number: _impulsiveness(samples[-_SAMPLED:, number - 1]))
    return Excerpt(samples[:, channel - 1], samples[:, tachometer - 1] if tachometer else None, rate_hz)


def _impulsiveness(signal: Floats) -> float:
    """The kurtosis of the high band; 0 for silence, and for pulses, which are seldom between their ends."""
    low, high = np.quantile(signal, [0.001, 0.999])
    if np.mean(np.abs(signal - (low + high) / 2) < (high - low) / 6) < _PULSE_SHARE:
        return 0.0
    square = np.square(np.diff(signal), dtype=float)
    return float(np.square(square).mean() / square.mean() ** 2)
