"""Stretches of a run's samples, for the few measures that need more than one window."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tribodiag.acoustics.beam import Aim, Beam
from tribodiag.acoustics.extractor import plan_layout
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.arrays import Floats, Samples, as_floats, join_blocks
from tribodiag.io.sound.source import Run

Stretch = tuple[float, float]

EXCERPT_S = 30.0  # as much as a monitor keeps in memory
HEALTHY_EXCERPT_S = 10.0
MOST_CHANNELS = 3
_SAMPLED = 1 << 17
_PULSE_SHARE = 0.03


class Excerpt(NamedTuple):
    """Unbroken sound, of one channel or as (channels, frames), and a tachometer's signal if there is one."""

    sound: Floats
    pulses: Floats | None
    rate_hz: float


def first_stretch(stretches: Iterable[Stretch], length_s: float) -> Stretch | None:
    """The start of the first one that is so long, or else the longest."""
    best = max(stretches, key=lambda each: min(each[1] - each[0], length_s), default=None)
    return best and (best[0], min(best[1], best[0] + length_s))


def read_stretches(run: Run, stretches: Sequence[Stretch]) -> Iterator[Floats]:
    """(frames, channels) for each, in one pass. They follow each other in time, and do not overlap."""
    starts_s = [segment.start_s for segment in run.segments]
    for number, own in groupby(stretches, lambda each: int(np.searchsorted(starts_s, each[1])) - 1):
        segment = run.segments[number]
        blocks, block, done = segment.blocks(), np.zeros((0, run.channels), np.float32), 0
        for stretch in own:
            first, last = (max(round((s - segment.start_s) * run.sample_rate_hz), 0) for s in stretch)
            kept = [block[max(first - done, 0) : last - done]]
            while done + len(block) < last and (following := next(blocks, None)) is not None:
                block, done = following, done + len(block)
                if done + len(block) > first:
                    kept.append(block[max(first - done, 0) : last - done])
            yield join_samples(kept)


def join_samples(blocks: Iterable[Samples]) -> Floats:
    """As floats, with masked samples at 0."""
    return np.nan_to_num(as_floats(join_blocks(list(blocks))), posinf=0, neginf=0)


def excerpt_of(
    samples: Floats, rate_hz: float, *, pulses: Floats | None = None, aim: Aim | None = None
) -> Excerpt:
    """The beam of an aim, or the most impulsive channels apart, as a sum could cancel a fault."""
    if aim:
        beam = Beam(aim, plan_layout(rate_hz, aim.channels, FeatureSettings()))
        return Excerpt(beam(np.ascontiguousarray(samples.T, np.float32))[0][None], pulses, rate_hz)
    if samples.shape[1] == 1:
        return Excerpt(samples.T, pulses, rate_hz)
    impulsive = np.array([_impulsiveness(channel[-_SAMPLED:]) for channel in samples.T])
    count = int(np.clip(np.count_nonzero(impulsive), 1, MOST_CHANNELS))
    return Excerpt(samples.T[np.argsort(-impulsive)[:count]], pulses, rate_hz)


def _impulsiveness(signal: Floats) -> float:
    """The kurtosis of the high band; 0 for silence, and for pulses, which are seldom between their ends."""
    low, high = np.quantile(signal, [0.001, 0.999])
    if np.mean(np.abs(signal - (low + high) / 2) < (high - low) / 6) < _PULSE_SHARE:
        return 0.0
    square = np.square(np.diff(signal), dtype=float)
    return float(np.square(square).mean() / square.mean() ** 2)
