"""A stretch of sound by orders of its shaft: the spectrum, and the envelope spectra of several bands."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tribodiag.acoustics.lines import decibels, over_floor
from tribodiag.acoustics.shaft_speed import track_speed
from tribodiag.acoustics.spectrum import hann
from tribodiag.arrays import Floats

SpeedSource = Literal["sound", "tachometer", "given"]

ORDER_STEP = 0.005
LEAST_TURNS = 16  # fewer cannot part a defect's line from the shaft's orders
_BLOCK_TURNS, _PADDING = 48, 4
_LOWEST_BAND_HZ, _TOP_SHARE, _HIGHEST_HZ = 500.0, 0.45, 32000.0
_WHITENING_BINS, _TONE_CAP = 128, 4.0  # the cap is over the median size of such a stretch
_FRAME_S, _SQUEAL_HZ = 0.125, 500.0


@dataclass(frozen=True, eq=False)
class OrderSpectra:
    """Lines in dB over the noise beside them, at multiples of ORDER_STEP.

    `envelope_db` has a row for each of `bands_hz`. `frames_db` holds short spectra over time, at `frame_hz`.
    """

    speeds_hz: Floats  # of each block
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


def order_spectra(
    sound: Floats,
    rate_hz: float,
    stated_hz: float,
    top_order: float,
    counted: tuple[Floats, Floats] | None = None,
) -> list[OrderSpectra]:
    """By a tachometer's times and speeds if `counted`; else by the tracked speed if any, then the stated."""
    sound = (sound - sound.mean()).astype(np.float32)
    sound /= np.abs(sound).max() or 1
    size = min(round(_BLOCK_TURNS / stated_hz * rate_hz), len(sound))
    size = _smooth_size(size)
    blocks = sliding_window_view(sound, size)[:: size // 2]
    block_s, bins = size / rate_hz, round(1.2 * top_order * stated_hz * size / rate_hz) * _PADDING
    bands_hz = _bands(rate_hz)
    power = np.zeros((1 + len(bands_hz), len(blocks), bins), np.float32)
    for number, block in enumerate(blocks):
        transform = np.fft.rfft(block, norm="forward")
        envelopes = (_envelope(transform[round(a * block_s) : round(b * block_s)]) for a, b in bands_hz)
        transforms = (transform, *(np.fft.rfft(envelope, norm="forward") for envelope in envelopes))
        for row, whole in zip(power, transforms, strict=True):
            series = np.fft.irfft(whole[: bins // _PADDING + 1], norm="forward")
            tapered = (series - series.mean()) * hann(len(series))
            own = np.square(np.abs(np.fft.rfft(tapered, _PADDING * len(series))))[:bins]
            row[number, : len(own)] = own / (np.median(own) + 1e-30)
            row[number, len(own) :] = np.median(row[number, len(own) * 3 // 4 : len(own)])
    bin_hz, frames = 1 / block_s / _PADDING, _frames(sound, rate_hz)
    orders = np.arange(round(top_order / ORDER_STEP)) * ORDER_STEP

    def at(speeds_hz: Floats, source: SpeedSource) -> OrderSpectra:
        places = np.rint(speeds_hz[:, None] * orders / bin_hz).astype(int).clip(max=bins - 1)
        mean = np.take_along_axis(power, places[None], axis=2).mean(axis=1)
        lines_db = decibels(over_floor(mean, round(1 / ORDER_STEP)))
        resolution, averages = 1 / block_s / stated_hz, len(sound) / size
        return OrderSpectra(
            speeds_hz, source, resolution, averages, lines_db[0], lines_db[1:], bands_hz, *frames
        )

    if counted is not None:
        times_s, speeds_hz = counted
        within = np.abs(times_s - (np.arange(len(blocks))[:, None] + 1) * block_s / 2) < block_s / 2
        return [
            at(
                np.array([np.median(speeds_hz[rows if rows.any() else ~rows]) for rows in within]),
                "tachometer",
            )
        ]
    tracked = track_speed(over_floor(power[:2], round(stated_hz / bin_hz)), bin_hz, stated_hz)
    stated = at(np.full(len(blocks), stated_hz), "given")
    return [stated] if tracked is None else [at(tracked, "sound"), stated]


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
