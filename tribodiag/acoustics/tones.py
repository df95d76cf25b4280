"""The tones of an averaged spectrum, true between bins."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.acoustics.levels import to_db
from tribodiag.acoustics.spectrum import Spectrum
from tribodiag.arrays import Floats

MAX_TONES = 40
_FLOOR_REACH_BINS = 25
_MIN_RATIO = 4.0  # 6 dB: over the floor, and over the valley that parts two tones
_DYNAMIC_RANGE = 1e-9  # below this share of the total lies only rounding error
_NOISE_DEVIATIONS = 5.5  # a bin of plain noise passes this once in 50 million
_LOBE_DEPTH = 200.0  # a lobe ends 23 dB down, where all but 0.01 dB of a tone lies inside it
_VALLEY_DEPTH = 8.0  # what rises again from 9 dB down is something else
_WIDEST_BINS, _WIDEST_SHARE = 4.0, 0.04  # a wider peak is a resonance, not a tone that drifts
_FIRST_BIN = 2  # the window smears what is left of DC over the bins below


@dataclass(frozen=True)
class Tone:
    """A spectral line. `prominence_db` is the height of its peak over the noise beside it."""

    frequency_hz: float
    level_db: float
    prominence_db: float


def find_tones(spectrum: Spectrum, *, most: int = MAX_TONES) -> tuple[Tone, ...]:
    """The strongest tones, loudest first.

    A tone's level is the power of its whole lobe less the noise under it, and its frequency the lobe's centre
    of power. Both hold between bins, and for a tone that drifts.
    """
    power = spectrum.power.astype(np.float64)
    if len(power) < 8 or not power.sum() > 0:
        return ()
    # Averaged noise power is gamma-distributed; its quantiles are by Wilson and Hilferty.
    variance = 1 / (9 * max(spectrum.averages, 1))
    floor = np.maximum(_running_median(power) / (1 - variance) ** 3, 1e-300)
    chance = (1 - variance + _NOISE_DEVIATIONS * np.sqrt(variance)) ** 3
    threshold = np.maximum(floor * max(chance, _MIN_RATIO), power.sum() * _DYNAMIC_RANGE)
    inner = np.arange(_FIRST_BIN, len(power) - 1)
    peaks = inner[
        (power[inner] > threshold[inner]) & (power[inner] >= np.maximum(power[inner - 1], power[inner + 1]))
    ]

    tones = []
    taken = np.zeros(len(power), bool)
    for peak in peaks[np.argsort(-power[peaks])][: 20 * most]:
        if taken[peak]:
            continue
        low, high = (_lobe_end(power, floor, peak, step) for step in (-1, 1))
        if max(power[low], power[high]) * _MIN_RATIO > power[peak]:
            continue
        taken[low : high + 1] = True
        bins = np.arange(low, high + 1)
        excess = np.maximum(power[bins] - floor[peak], 0)
        if excess.sum() / excess.max() > _WIDEST_BINS + _WIDEST_SHARE * peak:
            continue
        tones.append(
            Tone(
                frequency_hz=float((excess * bins).sum() / excess.sum() * spectrum.bin_hz),
                level_db=float(to_db(excess.sum())),
                prominence_db=float(10 * np.log10(power[peak] / floor[peak])),
            )
        )
    return tuple(sorted(tones, key=lambda tone: -tone.level_db)[:most])


def _running_median(power: Floats) -> Floats:
    reach = min(_FLOOR_REACH_BINS, (len(power) - 1) // 2)
    stride = max(reach // 3, 1)
    medians = np.median(sliding_window_view(power, 2 * reach + 1)[::stride], axis=-1)
    floor: Floats = np.interp(np.arange(len(power)), reach + stride * np.arange(len(medians)), medians)
    # Noise often climbs steeply toward 0 Hz, so the lowest bins get a median centred on themselves.
    for index in range(reach):
        floor[index] = max(floor[index], np.median(power[1 : max(2 * index, 10)]))
    return floor


def _lobe_end(power: Floats, floor: Floats, peak: int, step: int) -> int:
    """Walk from a peak to the noise, or to the valley before the next tone."""
    lowest = peak
    stop = int(np.clip(peak + step * _FLOOR_REACH_BINS, 0, len(power) - 1))
    for index in range(peak + step, stop + step, step):
        if power[index] > min(_MIN_RATIO * power[lowest], power[peak]):
            break
        if power[index] < power[lowest]:
            lowest = index
        elif power[lowest] * _VALLEY_DEPTH < power[peak]:
            break
        if power[index] <= max(1.25 * floor[peak], power[peak] / _LOBE_DEPTH):
            break
    return lowest
