"""How much the level of a band swings within a window. Scraping and rattling show here, and gain does not."""

import numpy as np
from numpy.typing import NDArray

from tribodiag.acoustics.layout import FLUCTUATION_BANDS_HZ, Layout
from tribodiag.acoustics.spectrum import hann
from tribodiag.arrays import Floats

_STEPS = 16
_MIN_BAND_BINS = 128
_SKIRT_SHARE = 0.05  # a sharp edge would cut a tone's lobe in two, and the half would read as a swing


def measured_bands(layout: Layout) -> tuple[int, ...]:
    """The numbers of the bands that the sample rate holds and the window resolves."""
    return tuple(
        column
        for column, (low, high) in enumerate(FLUCTUATION_BANDS_HZ)
        if high <= layout.nyquist_hz and high - low >= _MIN_BAND_BINS * layout.bin_hz
    )


class FluctuationMeter:
    """The standard deviation in dB of a band's level over sixteenths of the window, straight from its FFT."""

    def __init__(self, layout: Layout) -> None:
        self._bands = {
            column: slice(round(low / layout.bin_hz), round(high / layout.bin_hz))
            for column, (low, high) in enumerate(FLUCTUATION_BANDS_HZ)
            if column in measured_bands(layout)
        }
        self._gains = {column: _skirted(band.stop - band.start) for column, band in self._bands.items()}
        # The taper leaves too little of the first and last step to measure.
        self._taper_power = np.square(hann(64 * _STEPS)).reshape(_STEPS, -1).mean(axis=1)[1:-1]

    def __call__(self, transform: NDArray[np.complex64], scale: Floats) -> Floats:
        """From tapered transforms (windows, channels, bins) and each channel's power scale."""
        swing = np.full((len(transform), len(FLUCTUATION_BANDS_HZ)), np.nan, np.float32)
        for column, band in self._bands.items():
            width = band.stop - band.start
            padded = np.zeros((*transform.shape[:-1], 1 << (width - 1).bit_length()), np.complex64)
            np.multiply(transform[..., band], self._gains[column], out=padded[..., :width])
            steps = (
                np.fft.ifft(padded).view(np.float32).reshape(*transform.shape[:-1], _STEPS, -1)[..., 1:-1, :]
            )
            power = (np.vecdot(steps, steps).astype(np.float64) * scale).sum(axis=1) / self._taper_power
            swing[:, column] = 10 * np.log10(power + 1e-60).std(axis=-1)
        return swing


def _skirted(bins: int) -> NDArray[np.complex64]:
    from_edge = np.minimum(np.arange(bins), np.arange(bins, 0, -1)) / (_SKIRT_SHARE * bins)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2, np.complex64)
