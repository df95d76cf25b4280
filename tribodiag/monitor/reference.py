"""The healthy sound that the monitor compares with: learned from settled sound, or taken from a baseline."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline import Baseline
from tribodiag.monitor.bands import SAME_DB, Bands, held, jitter, quantile

LEARN_WINDOWS = 40  # for a machine whose sound is even
RESTLESS_LEARN_WINDOWS = 90  # for one whose sound comes and goes
_PART = 15


@dataclass(frozen=True, eq=False)
class Reference:
    """`cells` is a typical spectrum as power, and `band_db` the level that each band holds."""

    cells: Floats
    band_db: Floats
    jitter_db: Floats

    @property
    def loudest(self) -> int:
        return int(self.band_db.argmax())

    @classmethod
    def from_windows(cls, cells: Floats, bands: Bands) -> "Reference":
        rows = bands.levels(cells)
        return cls(quantile(cells, 0.5), held(rows), jitter(rows))

    @classmethod
    def from_baseline(cls, baseline: Baseline, recent: Features, bands: Bands) -> "Reference":
        found = baseline.explain(recent)
        cells = 10 ** (np.interp(bands.cell_hz, found.frequency_hz, found.healthy_db) / 10)
        # A baseline holds mean levels, and the level that is held lies about one jitter below the mean.
        wobble = bands.noise_jitter_db + 0.4
        return cls(cells, bands.levels(cells) - 0.8 * wobble, wobble)


def settled_windows(rows: Floats) -> int:
    """How many of the latest rows of band levels are settled sound; 0 while it still rises or falls."""
    if len(rows) >= LEARN_WINDOWS:
        parts = _parts(rows[-LEARN_WINDOWS:], 3)
        wander = np.maximum(np.ptp(parts, axis=0) - jitter(rows[-LEARN_WINDOWS:]), 0)
        if wander.max() <= SAME_DB and abs(quantile(parts[-1] - parts[0], 0.5)) <= SAME_DB / 2:
            return LEARN_WINDOWS
    if len(rows) >= RESTLESS_LEARN_WINDOWS:
        parts = _parts(rows[-RESTLESS_LEARN_WINDOWS:], 6)
        drift = np.abs(held(parts[3:]) - held(parts[:3]))
        # Sound that comes and goes is as settled as it will get when its drift hides in its ups and downs.
        if quantile(drift, 0.8) <= quantile(comings_and_goings(parts).max(axis=1), 0.5) / 2:
            return RESTLESS_LEARN_WINDOWS
    return 0


def comings_and_goings(states: Floats) -> Floats:
    """How far each band rose and fell back, or fell and rose back, at each state. A trend gives 0."""
    steps = np.diff(states, axis=0)
    steps -= quantile(steps.T, 0.5)[:, None]
    return np.where(steps[1:] * steps[:-1] < 0, np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])), 0)


def _parts(rows: Floats, count: int) -> Floats:
    starts = np.linspace(0, len(rows) - _PART, count).round().astype(int)
    return np.stack([held(rows[start : start + _PART]) for start in starts])
