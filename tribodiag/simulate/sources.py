"""Endless sounds of about unit RMS, drawn one block at a time."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.io.sound.runs import open_run

_MAX_LOOP_SAMPLES = 1 << 25  # twelve minutes at 48 kHz; more of a bed is not read


class ShapedNoise:
    """Gaussian noise with a given amplitude spectrum, overlapped so that blocks join without a seam."""

    def __init__(self, shape: Floats, rng: np.random.Generator) -> None:
        self._frames = len(shape) - 1
        self._shape = shape * self._frames / np.sqrt(np.sum(shape**2))
        self._taper = np.sin(np.pi * (np.arange(2 * self._frames) + 0.5) / (2 * self._frames))
        self._rng = rng
        self._carry = self._draw()[self._frames :]

    def block(self) -> Floats:
        fresh = self._draw()
        block, self._carry = self._carry + fresh[: self._frames], fresh[self._frames :]
        return block

    def _draw(self) -> Floats:
        white = self._rng.standard_normal(2 * len(self._shape)).view(np.complex128)
        return np.asarray(np.fft.irfft((white * self._shape).astype(np.complex64)) * self._taper)


class Wander:
    """A smooth random function of time within ±1."""

    def __init__(self, rng: np.random.Generator, shortest_s: float, longest_s: float) -> None:
        self._rates = 2 * np.pi / np.exp(rng.uniform(np.log(shortest_s), np.log(longest_s), 3))
        self._phases = rng.uniform(0, 2 * np.pi, 3)

    def __call__(self, time_s: Floats) -> Floats:
        knots = np.linspace(time_s[0], time_s[-1], 41)
        return np.asarray(
            np.interp(time_s, knots, np.sin(np.outer(knots, self._rates) + self._phases).mean(axis=1))
        )


class Voice:
    """Syllables of a gliding, harmonic voice with two formants. Its pitch crosses the hum's harmonics."""

    def __init__(self, rate_hz: int, rng: np.random.Generator) -> None:
        self._rate_hz, self._rng, self._pitch_hz = rate_hz, rng, rng.uniform(95, 210)

    def block(self) -> Floats:
        syllables = [self._syllable(len(part)) for part in np.array_split(np.empty(self._rate_hz), 4)]
        return np.concatenate(syllables)

    def _syllable(self, frames: int) -> Floats:
        rng = self._rng
        pitch = self._pitch_hz * np.linspace(rng.uniform(0.85, 1.2), rng.uniform(0.85, 1.2), frames)
        orders = np.arange(1, int(3500 / pitch.max()))
        formants = rng.uniform((300, 900), (800, 2300))
        gains = (1 / (1 + ((orders[:, None] * pitch.mean() - formants) / 120) ** 2)).sum(axis=1) / orders**0.5
        sound = np.sin(np.outer(2 * np.pi * np.cumsum(pitch) / self._rate_hz, orders)) @ gains
        return np.asarray(2 * sound / sound.std() * np.hanning(frames) * (rng.random() < 0.75))


class Loop:
    """A real recording, repeated from a random point."""

    def __init__(self, path: Path, rate_hz: int, rng: np.random.Generator) -> None:
        self._sound, self._frames = read_sound(path, rate_hz), rate_hz
        self._position = int(rng.integers(len(self._sound)))

    def block(self) -> Floats:
        index = np.arange(self._position, self._position + self._frames) % len(self._sound)
        self._position = int(index[-1]) + 1
        return np.asarray(self._sound[index])


def read_sound(path: Path, rate_hz: int) -> Floats:
    """The first channel of a real recording, at another sample rate and with unit RMS."""
    from scipy.signal import resample_poly

    run = open_run(path)
    limit = _MAX_LOOP_SAMPLES * min(1.0, run.sample_rate_hz / rate_hz)
    pieces: list[Floats] = [np.zeros(0, np.float32)]
    frames = 0
    for block in (block for segment in run.segments for block in segment.blocks()):
        pieces.append(
            np.nan_to_num(block[:, 0].astype(np.float32)) / (32768 if block.dtype == np.int16 else 1)
        )
        if (frames := frames + len(block)) >= limit:
            break
    sound = np.concatenate(pieces)
    if len(sound) < 256 or not sound.std() > 0:
        raise InputError(f"{path} holds no sound to mix in. Give a recording of noise.")
    ratio = Fraction(rate_hz / run.sample_rate_hz).limit_denominator(1000)
    sound = resample_poly(sound - sound.mean(), ratio.numerator, ratio.denominator)
    return np.asarray(sound / sound.std())


def hump(hz: Floats, centre_hz: float, octaves: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (np.log2(hz / centre_hz) / octaves) ** 2))


def amplitude(level_db: Floats | float) -> Floats:
    return np.asarray(np.exp(level_db * (np.log(10) / 20)))
