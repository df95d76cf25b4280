"""Averaged power spectra."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.levels import to_db
from tribodiag.arrays import Floats

HANN_NOISE_BINS = 1.5  # equivalent noise bandwidth


def hann(frames: int) -> Floats:
    """The periodic Hann window, scaled so that one-sided |FFT / frames|² sums to the mean square."""
    return np.asarray(np.sin(np.pi * np.arange(frames) / frames) ** 2 * np.sqrt(16 / 3), np.float32)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Mean square by FFT bin, averaged over `averages` Hann windows. The bins sum to the signal's power."""

    bin_hz: float
    power: Floats
    averages: float

    @property
    def frequency_hz(self) -> Floats:
        return np.arange(len(self.power)) * self.bin_hz

    @property
    def level_db(self) -> Floats:
        """Levels at which a tone on a bin reads true; between bins it reads up to 1.4 dB low."""
        return np.asarray(to_db(self.power * HANN_NOISE_BINS))
