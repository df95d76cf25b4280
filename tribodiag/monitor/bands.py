"""Comparing band levels in dB: what is gain, what is one tone, and what is a change of the machine."""

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Bools, Floats

HELD_SHARE = 0.8  # a level is held when this share of the windows reach it; talk and knocks only add sound
SAME_DB = 1.5  # bands that move within this of each other moved together
STEP_RANGE_DB = (2.0, 25.0)  # of gain; a smaller step does no harm, and a larger one is a stop
NARROW_DB = 4.0  # a rise this far above that of the cells beside it is a tone

_LOWEST_HZ = 100.0  # the first band takes all from 20 Hz, as narrower ones would be too noisy
_INFRASOUND_HZ = 20.0
_ALIKE_SHARE = 0.2
_TONE_CELLS = 2  # to each side; they hold a Hann window's leakage down to -70 dB


class Bands:
    """Overlapping bands a third of an octave apart, so that a harmonic never jumps from one to the next."""

    def __init__(self, layout: Layout, top_hz: float = np.inf) -> None:
        self.cell_hz = layout.cell_hz
        centres = _LOWEST_HZ * 2 ** (np.arange(48) / 3)
        self.centre_hz = centres[: max(np.count_nonzero(centres < 0.85 * min(layout.nyquist_hz, top_hz)), 1)]
        weights = np.maximum(1 - 3 * np.abs(np.log2(self.cell_hz[:, None] / self.centre_hz)), 0)
        weights[(self.cell_hz > _INFRASOUND_HZ) & (self.cell_hz < _LOWEST_HZ), 0] = 1
        weights[self.cell_hz > 0.9 * top_hz] = 0
        self._weights = weights
        bins = np.diff(layout.cell_edges_hz) @ weights / layout.bin_hz
        self.noise_jitter_db: Floats = 4.3 / np.sqrt(np.maximum(bins, 1))  # of steady random noise

    def levels(self, cell_power: Floats) -> Floats:
        return decibels(cell_power @ self._weights)

    def span_hz(self, chosen: Bools) -> tuple[float, float]:
        centres = self.centre_hz[chosen]
        low_hz = _INFRASOUND_HZ if chosen[0] else centres[0] / 2 ** (1 / 6)
        return float(f"{low_hz:.2g}"), float(f"{centres[-1] * 2 ** (1 / 6):.2g}")

    def rumble_db(self, cells: Floats, healthy: Floats) -> float:
        """How much more the infrasound has risen than the noise between the harmonics above it."""
        rise_db, low = decibels(cells / healthy), self.cell_hz < _INFRASOUND_HZ
        return float(rise_db[low].mean() - quantile(rise_db[~low & (self.cell_hz < 3 * _LOWEST_HZ)], 0.5))

    def find_tone(self, cells: Floats, healthy: Floats) -> tuple[int, float] | None:
        """The cell of the narrow rise that weighs most in its band, and its height over its neighbours."""
        rise_db = decibels(_sum_of_three(cells)) - decibels(_sum_of_three(healthy))
        padded = np.pad(rise_db, 2 * _TONE_CELLS, "reflect")
        beside_db = np.maximum(padded[: len(cells)], padded[-len(cells) :])
        narrow = (rise_db - beside_db >= NARROW_DB) & (self.cell_hz > _INFRASOUND_HZ)
        if not narrow.any():
            return None
        added = (cells / 10 ** (beside_db / 10) - healthy) * (self._weights @ (1 / (healthy @ self._weights)))
        cell = int(np.where(narrow, added, -np.inf).argmax())
        return cell, float(rise_db[cell] - beside_db[cell])


def without_tone(cells: Floats, healthy: Floats, cell: int) -> Floats:
    """The cells, with the healthy spectrum in place of one tone, at the level of its surroundings."""
    inner = slice(max(cell - _TONE_CELLS, 0), cell + _TONE_CELLS + 1)
    outer = slice(max(cell - 4 * _TONE_CELLS, 0), cell + 4 * _TONE_CELLS + 1)
    cleaned = cells.copy()
    cleaned[inner] = healthy[inner] * quantile(cells[outer] / healthy[outer], 0.5)
    return cleaned


def decibels(power: Floats | np.floating) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def quantile(rows: Floats, share: float) -> Floats:
    """Along the first axis, without interpolation; many times quicker than numpy's on small arrays."""
    return np.asarray(np.sort(rows, axis=0)[min(round(share * len(rows) - 0.01), len(rows) - 1)])


def held(rows: Floats) -> Floats:
    return quantile(rows, 1 - HELD_SHARE)


def jitter(rows: Floats) -> Floats:
    """The usual change from one window to the next. A ramp or a step barely adds to it; talk does."""
    return quantile(np.abs(np.diff(rows, axis=0)), 0.5)


def is_unbroken(rows: Floats, rise_db: Floats, limit_db: float) -> bool:
    """Whether the held rise is one sound. Passing noises that follow each other let the healthy sound
    through between them, or differ so much that hardly a window has the held spectrum."""
    above_db, peak = rows - held(rows), rise_db.argmax()
    dips = above_db[:, peak].min() < -max(rise_db[peak] / 2, 2 * SAME_DB)
    return bool(not dips and np.mean(above_db.max(axis=1) < limit_db) >= _ALIKE_SHARE)


def common_gain(change_db: Floats, loudest: int) -> float:
    """The change that all bands share. A failure adds sound, so the bands that rose least tell it."""
    return float(min(quantile(change_db, 0.1), change_db[loudest]))


def gain_step(change_db: Floats, loudest: int) -> Floats | None:
    """How far a step of gain moved each band, or None for any other change.

    A band that rests on the converter's own noise follows the gain only in part.
    """
    size = float(change_db[loudest])
    if not STEP_RANGE_DB[0] <= abs(size) <= STEP_RANGE_DB[1]:
        return None
    follows = np.abs(change_db - size) <= min(SAME_DB, abs(size) / 2)
    between = np.clip(change_db, min(size, 0), max(size, 0))
    # Only a large step down sinks most bands into that noise.
    if (
        follows.mean() < (0.5 if size > -4 * SAME_DB else 0.25)
        or np.abs(change_db - between).max() > 2 * SAME_DB
    ):
        return None
    return np.where(follows, quantile(change_db[follows], 0.5), between)


def _sum_of_three(cells: Floats) -> Floats:
    return np.convolve(cells, np.ones(3), "same")
