"""The narrow peaks and broad resonances of a spectrum."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from tribodiag.acoustics.levels import to_db
from tribodiag.acoustics.spectrum import HANN_NOISE_BINS, Spectrum
from tribodiag.acoustics.tones import find_tones
from tribodiag.arrays import Floats, Ints

MAX_TONES = 200  # a hum with a hundred harmonics must not crowd out the rest
MIN_PROMINENCE_DB = 6.0
_CELL_RATIO = 2 ** (1 / 48)
_MIN_CELL_BINS = 9  # the median of so many bins ignores the four of a tone
_MIN_CELL_SAMPLES = 40  # bins times averages: keeps a cell's noise near 1 dB
_CELL_NOISE_DB = 8.0  # standard deviation of a cell's median, times the root of its samples
_NOISE_DEVIATIONS = 7.0  # from the highest cell of plain noise to the lowest beside it
_DYNAMIC_RANGE = 1e-9  # below this share of the total lies only rounding error
_SKIRT_CELLS = 3  # a hump this narrow around a tone is the tone's own skirt
_TONE_PRECISION = 0.001
_ROUGH_PRECISION = 0.005  # of a resonance's centre, or of a peak read off a plot
_CURVE_POINTS = 3000

PeakKind = Literal["narrow", "broad", "listed"]


@dataclass(frozen=True)
class Peak:
    """A peak. `uncertainty_hz` says how far it may lie from a harmonic and still be one."""

    frequency_hz: float
    uncertainty_hz: float
    kind: PeakKind
    level_db: float | None = None
    prominence_db: float | None = None
    width_hz: float | None = None


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Power on a rising frequency axis that need not be even, scaled as that of a `Spectrum`."""

    frequency_hz: Floats
    power: Floats
    averages: float

    def outline(self, band_hz: tuple[float, float]) -> tuple[Floats, Floats]:
        """Frequencies and levels within a band, thinned for a figure so that every peak survives."""
        edges = np.unique(np.searchsorted(self.frequency_hz, np.geomspace(*band_hz, _CURVE_POINTS)))
        tops = [low + self.power[low:high].argmax() for low, high in pairwise(edges)]
        return self.frequency_hz[tops], to_db(self.power[tops] * HANN_NOISE_BINS)


def listed_peak(frequency_hz: float, level_db: float | None = None) -> Peak:
    return Peak(frequency_hz, _ROUGH_PRECISION * frequency_hz, "listed", level_db)


def find_peaks(curve: PowerCurve) -> list[Peak]:
    """Tones and resonances that stand above the local floor, in rising order."""
    tones = _tones(curve)
    return sorted(tones + _resonances(curve, tones), key=lambda peak: peak.frequency_hz)


def _tones(curve: PowerCurve) -> list[Peak]:
    """The finder works in bins, so an axis that is logarithmic or starts late needs no resampling."""
    bins, step_hz = np.arange(len(curve.power)), np.gradient(curve.frequency_hz)
    peaks = []
    for tone in find_tones(Spectrum(1.0, curve.power, curve.averages), most=MAX_TONES):
        hz = float(np.interp(tone.frequency_hz, bins, curve.frequency_hz))
        uncertainty_hz = max(0.3 * float(step_hz[round(tone.frequency_hz)]), _TONE_PRECISION * hz)
        peaks.append(Peak(hz, uncertainty_hz, "narrow", tone.level_db, tone.prominence_db))
    return peaks


def _resonances(curve: PowerCurve, tones: list[Peak]) -> list[Peak]:
    """Humps of the spectrum once medians over cells of 1/48 octave have taken the tones out."""
    edges = _cell_edges(curve)
    if len(edges) < 4:
        return []
    centre_hz = (curve.frequency_hz[edges[:-1]] + curve.frequency_hz[edges[1:] - 1]) / 2
    power = np.array([np.median(curve.power[low:high]) for low, high in pairwise(edges)], dtype=np.float64)
    level_db, bins = to_db(power * HANN_NOISE_BINS), np.diff(edges)
    needed_db = np.maximum(
        _NOISE_DEVIATIONS * _CELL_NOISE_DB / np.sqrt(bins * curve.averages), MIN_PROMINENCE_DB
    )
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    is_top &= (power * bins)[1:-1] > _DYNAMIC_RANGE * curve.power.sum()
    peaks = []
    for top in (np.flatnonzero(is_top) + 1).tolist():
        prominence_db = _prominence_db(centre_hz, level_db, top)
        if prominence_db < needed_db[top]:
            continue
        low, high = _half_power_cells(power, top)
        span = slice(max(edges[low] - bins[low] // 2, 0), edges[high] + bins[high - 1] // 2)
        low_hz, high_hz = curve.frequency_hz[span][[0, -1]]
        holds_tone = any(low_hz <= tone.frequency_hz <= high_hz for tone in tones)
        if holds_tone and high - low <= _SKIRT_CELLS:
            continue
        if holds_tone:
            hz = float(np.average(centre_hz[low:high], weights=power[low:high] - power[top] / 2))
        else:
            hz = float(np.average(curve.frequency_hz[span], weights=(curve.power[span] / power[top]) ** 2))
        width_hz = float(curve.frequency_hz[edges[high] - 1] - curve.frequency_hz[edges[low]])
        peaks.append(Peak(hz, _ROUGH_PRECISION * hz, "broad", float(level_db[top]), prominence_db, width_hz))
    return peaks


def _cell_edges(curve: PowerCurve) -> Ints:
    least = max(_MIN_CELL_BINS, int(np.ceil(_MIN_CELL_SAMPLES / curve.averages)))
    edges = [1]
    while edges[-1] + least < len(curve.power):
        by_ratio = int(np.searchsorted(curve.frequency_hz, curve.frequency_hz[edges[-1]] * _CELL_RATIO))
        edges.append(min(max(by_ratio, edges[-1] + least), len(curve.power)))
    return np.array(edges)


def _prominence_db(centre_hz: Floats, level_db: Floats, top: int) -> float:
    """Height over the higher of the two valleys that lie within an octave and before any higher ground."""
    low, high = np.searchsorted(centre_hz, [centre_hz[top] / 2, centre_hz[top] * 2])
    valleys = []
    for side in (level_db[low : top + 1][::-1], level_db[top:high]):
        valleys.append(side[np.maximum.accumulate(side) <= level_db[top]].min())
    return float(level_db[top] - max(valleys))


def _half_power_cells(power: Floats, top: int) -> tuple[int, int]:
    below = np.flatnonzero(power < power[top] / 2)
    return int(below[below < top].max()) + 1, int(below[below > top].min())
