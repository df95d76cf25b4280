"""A stretch of sound by orders of its shaft: the spectrum, and the envelope spectra of several bands."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tribodiag.acoustics.lines import decibels, over_floor
from tribodiag.acoustics.shaft_speed import COMB_ORDERS, track_speed
from tribodiag.acoustics.spectrum import hann
from tribodiag.arrays import Floats

SpeedSource = Literal["sound", "tachometer", "given"]

ORDER_STEP = 0.005
LEAST_TURNS = 16  # fewer cannot part a defect's line from the shaft's orders
BLOCK_TURNS = 48
_PADDING, _OVERSAMPLING, _MOST_BLOCKS = 4, 8, 80
_LEAST_SLOPE = 0.0015  # a smaller change of the speed within a block smears no line
_LOWEST_BAND_HZ, _TOP_SHARE, _HIGHEST_HZ = 500.0, 0.45, 32000.0
_WHITENING_BINS, _TONE_CAP = 128, 4.0  # the cap is over the median size of such a stretch
_FRAME_S, _SQUEAL_HZ = 0.125, 500.0


@dataclass(frozen=True, eq=False)
class OrderSpectra:
    """Lines in dB over the noise beside them, at multiples of ORDER_STEP.

    `envelope_db` has a row for each of `bands_hz`. `frames_db` holds short spectra over time, at `frame_hz`.
    """

    times_s: Floats  # the middle of each block
    speeds_hz: Floats
    speed_source: SpeedSource
    resolution: float  # in orders
    averages: float
    spectrum_db: Floats
    envelope_db: Floats
    bands_hz: tuple[tuple[float, float], ...]
    frame_hz: Floats
    frames_db: Floats

    @property
    def speed_hz(self) -> float:
        return float(np.median(self.speeds_hz))

    @property
    def orders(self) -> Floats:
        return np.arange(len(self.spectrum_db)) * ORDER_STEP

    def envelope_of(self, band_hz: tuple[float, float]) -> Floats:
        """The lines of the nearest band: sound of another sample rate has other bands."""
        return np.asarray(
            self.envelope_db[np.abs(np.log(np.divide(self.bands_hz, band_hz))).sum(axis=1).argmin()]
        )


def order_spectra(
    sound: Floats,
    rate_hz: float,
    stated_hz: float,
    top_order: float,
    counted: tuple[Floats, Floats] | None = None,
) -> list[OrderSpectra]:
    """By a tachometer's times and speeds if `counted`; else by the tracked speed if any, then the stated."""
    bands_hz = _bands(rate_hz)
    blocks = _Blocks(sound, rate_hz, stated_hz, top_order, bands_hz)
    orders, frames = np.arange(round(top_order / ORDER_STEP)) * ORDER_STEP, _frames(blocks.sound, rate_hz)

    def at(speeds_hz: Floats, source: SpeedSource) -> OrderSpectra:
        power = blocks.power(speeds_hz)
        places = np.rint(speeds_hz[:, None] * orders / blocks.bin_hz).astype(int).clip(max=blocks.bins - 1)
        mean = np.take_along_axis(power, places[None], axis=2).mean(axis=1)
        lines_db = decibels(over_floor(mean, round(1 / ORDER_STEP)))
        resolution, averages = 1 / blocks.block_s / stated_hz, len(sound) / rate_hz / blocks.block_s
        return OrderSpectra(
            blocks.middles_s,
            speeds_hz,
            source,
            resolution,
            averages,
            lines_db[0],
            lines_db[1:],
            bands_hz,
            *frames,
        )

    if counted is not None:
        times_s, speeds_hz = counted
        within = np.abs(times_s - blocks.middles_s[:, None]) < blocks.block_s / 2
        return [
            at(
                np.array([np.median(speeds_hz[rows if rows.any() else ~rows]) for rows in within]),
                "tachometer",
            )
        ]
    tracked, stated = blocks.track(), at(np.full(len(blocks.middles_s), stated_hz), "given")
    return [stated] if tracked is None else [at(tracked, "sound"), stated]


def heard_speed_hz(sound: Floats, rate_hz: float, stated_hz: float) -> float | None:
    """The speed alone, which costs a fraction of the spectra."""
    top_order = min(COMB_ORDERS + 1, 0.4 * rate_hz / stated_hz)
    tracked = _Blocks(sound, rate_hz, stated_hz, top_order, _bands(rate_hz)[:1]).track()
    return None if tracked is None else float(np.median(tracked))


class _Blocks:
    """Blocks that overlap by half, of the sound and of each band's envelope, up to the top order."""

    def __init__(
        self,
        sound: Floats,
        rate_hz: float,
        stated_hz: float,
        top_order: float,
        bands_hz: tuple[tuple[float, float], ...],
    ) -> None:
        self.sound, self._stated_hz = (sound - sound.mean()).astype(np.float32), stated_hz
        self.sound /= np.abs(self.sound).max() or 1
        size = _smooth_size(min(round(BLOCK_TURNS / stated_hz * rate_hz), len(sound)))
        blocks = sliding_window_view(self.sound, size)[:: size // 2][-_MOST_BLOCKS:]
        self.block_s, self.bin_hz = size / rate_hz, rate_hz / size / _PADDING
        last = (len(sound) - size) // (size // 2)
        self.middles_s = (np.arange(last - len(blocks), last) + 2) * self.block_s / 2
        kept = _smooth_size(round(1.35 * top_order * stated_hz * self.block_s))
        self.bins = kept * _PADDING
        self._transforms = np.zeros((1 + len(bands_hz), len(blocks), kept), np.complex64)
        self._held = np.zeros(1 + len(bands_hz), int)  # a narrow band's envelope has fewer bins
        for number, block in enumerate(blocks):
            transform = np.fft.rfft(block, norm="forward")
            bands = (transform[round(a * self.block_s) : round(b * self.block_s)] for a, b in bands_hz)
            wholes = (transform, *(np.fft.rfft(_envelope(band), norm="forward") for band in bands))
            for row, whole in enumerate(wholes):
                self._held[row] = held = min(len(whole), kept)
                self._transforms[row, number, 1:held] = whole[1:held]

    def track(self) -> Floats | None:
        """A drift smears the comb, so it is taken out and the speed is tracked once more."""

        def follow(slopes: Floats | None) -> Floats | None:
            lines = over_floor(self._power(slopes, 2), round(self._stated_hz / self.bin_hz))
            return track_speed(lines, self.bin_hz, self._stated_hz)

        rough = follow(None)
        if rough is None or (slopes := _slopes(rough)) is None:
            return rough
        return rough if (again := follow(slopes)) is None else again

    def power(self, speeds_hz: Floats) -> Floats:
        """(sound and envelopes, blocks, bins), with each block read at even steps of the shaft's angle."""
        return self._power(_slopes(speeds_hz), len(self._held))

    def _power(self, slopes: Floats | None, rows: int) -> Floats:
        transforms = self._transforms[:rows]
        size = 2 * transforms.shape[-1]
        series = np.fft.irfft(transforms, size * (1 if slopes is None else _OVERSAMPLING), norm="forward")
        if slopes is not None:
            angle = np.arange(size) / size - 0.5
            place = (angle - slopes[:, None] * np.square(angle) / 2 + 0.5) * series.shape[-1]
            low = np.floor(place).astype(int)
            before, after = (
                np.take_along_axis(series, (low[None] + step) % series.shape[-1], axis=2) for step in (0, 1)
            )
            series = before + (after - before) * (place - low).astype(np.float32)
        power = np.square(np.abs(np.fft.rfft(series * hann(size), _PADDING * size)))[..., : self.bins]
        for row, held in zip(power, self._held * _PADDING, strict=False):
            row /= np.median(row[:, :held], axis=1, keepdims=True) + 1e-30
            row[:, held:] = np.median(row[:, held * 3 // 4 : held], axis=1, keepdims=True)
        return np.asarray(power)


def _slopes(speeds_hz: Floats) -> Floats | None:
    """The share by which the speed changes within each block, or None if it hardly does."""
    if len(speeds_hz) < 2:
        return None
    steps = np.pad(np.gradient(np.log(speeds_hz)), 2, mode="reflect")
    slopes = 2 * sliding_window_view(steps, 5).mean(axis=1)
    return slopes if np.abs(slopes).max() > _LEAST_SLOPE else None


def _bands(rate_hz: float) -> tuple[tuple[float, float], ...]:
    """The whole band above the hum, then its octaves from the top: a defect rings in any of them."""
    top_hz = min(_TOP_SHARE * rate_hz, _HIGHEST_HZ)
    lowest_hz = min(_LOWEST_BAND_HZ, top_hz / 4)
    edges_hz = top_hz / 2 ** np.arange(int(np.log2(top_hz / lowest_hz)) + 1)
    return ((lowest_hz, top_hz), *zip(edges_hz[1:].tolist(), edges_hz[:-1].tolist(), strict=True))


def _envelope(band: NDArray[np.complexfloating]) -> Floats:
    """The band is whitened and its tones are capped first, so that they hardly beat."""
    size = np.abs(band) + np.float32(1e-30)
    whitened = band / size * np.minimum(over_floor(size, _WHITENING_BINS), _TONE_CAP)
    return np.square(np.abs(np.fft.ifft(whitened, _smooth_size(2 * len(band)))))


def _frames(sound: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    size = 1 << int(np.log2(min(_FRAME_S * rate_hz, len(sound))))
    frames = sound[: len(sound) // size * size].reshape(-1, size) * hann(size)
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    kept = (hz > min(_SQUEAL_HZ, rate_hz / 8)) & (hz < _TOP_SHARE * rate_hz)
    power = np.square(np.abs(np.fft.rfft(frames, norm="forward")[:, kept]))
    return hz[kept], 10 * np.log10(power + np.float32(1e-30))


def _smooth_size(most: int) -> int:
    """The largest length up to `most` that transforms quickly."""
    return max(odd << (most // odd).bit_length() - 1 for odd in (1, 3, 5, 9, 15, 25, 27, 45) if odd <= most)
