"""The envelope spectrum: at which rates the sound in a band swells and fades."""

import numpy as np
from numpy.typing import NDArray

from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.spectrum import hann
from tribodiag.arrays import Floats

_MIN_BAND_BINS = 32


class EnvelopeMeter:
    """Demodulates a band straight from the window's FFT, at a fraction of the cost of filtering."""

    def __init__(self, layout: Layout) -> None:
        low, high = (
            round(min(edge, layout.nyquist_hz) / layout.bin_hz) for edge in layout.settings.envelope_band_hz
        )
        self._band = slice(low, high)
        self._size = 1 << max(high - low - 1, 1).bit_length()
        self._taper = hann(self._size)
        self.bins = (high - low) // 4 if high - low >= _MIN_BAND_BINS else 0

    def __call__(self, transform: NDArray[np.complex64]) -> Floats:
        """Power of the envelope by bin, from the transform of windows tapered with `hann`."""
        if not self.bins:
            return np.zeros((*transform.shape[:-1], 0), np.float32)
        padded = np.zeros((*transform.shape[:-1], self._size), np.complex64)
        padded[..., : self._band.stop - self._band.start] = transform[..., self._band]
        # The taper of the samples carries over to their envelope, so none is applied again.
        envelope = np.abs(np.fft.ifft(padded))
        envelope -= envelope.mean(axis=-1, keepdims=True) / self._taper.mean() * self._taper
        modulation = np.fft.rfft(envelope, norm="forward")[..., : self.bins]
        return np.asarray(np.abs(modulation) ** 2 * np.float32(4 * self._size**2))
