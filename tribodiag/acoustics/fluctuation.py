"""How the level of a band moves within a window. Scraping, rattling and clicks show here; gain does not."""

import numpy as np
from numpy.typing import NDArray

from tribodiag.acoustics.layout import FLUCTUATION_BANDS_HZ, Layout
from tribodiag.acoustics.spectrum import hann
from tribodiag.arrays import Floats

_STEPS = 16
_BURST_STEPS = 4  # in each step: a click of a valve or a ball lasts about this long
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
    """A band's level over time, straight from the window's FFT.

    Its swing is the standard deviation in dB over sixteenths of the window. Its burst is the loudest
    sixty-fourth over the median one, which steady noise of any level leaves near 0 dB.
    """

    def __init__(self, layout: Layout) -> None:
        self._bands = {
            column: slice(round(low / layout.bin_hz), round(high / layout.bin_hz))
            for column, (low, high) in enumerate(FLUCTUATION_BANDS_HZ)
            if column in measured_bands(layout)
        }
        self._gains = {column: _skirted(band.stop - band.start) for column, band in self._bands.items()}
        # The taper leaves too little of the first and last step to measure.
        taper_power = np.square(hann(64 * _STEPS)).reshape(_STEPS, _BURST_STEPS, -1)
        self._taper_power = taper_power.mean(axis=-1)[1:-1]

    def __call__(self, transform: NDArray[np.complex64], scale: Floats) -> tuple[Floats, Floats]:
        """Swings and bursts, from tapered transforms (windows, channels, bins) and each channel's scale."""
        swing, burst = np.full((2, len(transform), len(FLUCTUATION_BANDS_HZ)), np.nan, np.float32)
        for column, band in self._bands.items():
            width = band.stop - band.start
            padded = np.zeros((*transform.shape[:-1], 1 << (width - 1).bit_length()), np.complex64)
            np.multiply(transform[..., band], self._gains[column], out=padded[..., :width])
            envelope = np.fft.ifft(padded).view(np.float32)
            steps = envelope.reshape(*transform.shape[:-1], _STEPS, _BURST_STEPS, -1)[:, :, 1:-1]
            power = (np.vecdot(steps, steps).astype(np.float64) * scale[..., None]).sum(axis=1) + 1e-60
            swing[:, column] = 10 * np.log10(power.sum(axis=-1) / self._taper_power.sum(axis=-1)).std(axis=-1)
            ranked = np.sort((power / self._taper_power).reshape(len(power), -1), axis=-1)
            burst[:, column] = 10 * np.log10(ranked[:, -1] / ranked[:, ranked.shape[1] // 2])
        return swing, burst


def _skirted(bins: int) -> NDArray[np.complex64]:
    from_edge = np.minimum(np.arange(bins), np.arange(bins, 0, -1)) / (_SKIRT_SHARE * bins)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge, 1)) ** 2, np.complex64)
