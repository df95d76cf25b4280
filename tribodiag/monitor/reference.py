"""The healthy sound that the monitor compares with: learned from settled sound, or taken from a baseline."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.monitor.bands import SAME_DB, Bands, common_gain, held, jitter, quantile

LEARN_WINDOWS = 40  # for a machine whose sound is even
RESTLESS_LEARN_WINDOWS = 90  # for one whose sound keeps changing
OWN_RISE_SHARE = 0.7  # of a departure; the rest may come from other bands that fell
UNSTEADY_DB = 1.7  # talk changes by 2.5 dB or more from second to second, and knocking by about 1 dB
MOVED_RESONANCE_DB = 1.0

_PART = 15
_BRIEF, _LAGS = 5, (10, 20, 30)
_NEAR_BANDS = 3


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
        return cls(quantile(cells, 0.5), held(rows), np.minimum(jitter(rows), SAME_DB))

    @classmethod
    def from_baseline(cls, baseline: Baseline, rows: Floats, bands: Bands) -> "Reference":
        """A baseline gives mean levels. The held level lies about one jitter lower, which `rows` tell."""
        cells = 10 ** (np.interp(bands.cell_hz, baseline.frequency_hz, baseline.spectrum_db) / 10)
        jitter_db = np.minimum(jitter(rows), bands.noise_jitter_db + SAME_DB / 2)
        return cls(cells, bands.levels(cells) - jitter_db, jitter_db)

    def departure_db(self, rise_db: Floats) -> Floats:
        """By band, the mean of its rise over the reference and over the bands that rose least.

        It is bounded by both, so that neither more gain nor a fall elsewhere passes for a failure. A hollow
        in one or two other bands adds a little: a resonance has moved, which outside noise cannot do.
        """
        relative = rise_db - common_gain(rise_db, self.loudest)
        bound = np.minimum(relative, rise_db / OWN_RISE_SHARE)
        hollow_db = np.clip(-relative.min() - SAME_DB, 0, MOVED_RESONANCE_DB)
        return np.asarray(np.minimum((relative + rise_db) / 2, bound) - self.jitter_db / 2 + hollow_db)

    def excess_jitter_db(self, rows: Floats, rise_db: Floats) -> Floats:
        """Above 0 where the sound that was added to a band, and to those near it, is unsteady."""
        added_db = np.maximum(rise_db - max(common_gain(rise_db, self.loudest), 0), 0)
        added_share = 1 - 10 ** (-added_db / 10)
        allowed = self.jitter_db * (1.3 - added_share) + UNSTEADY_DB * added_share
        excess = (jitter(rows) - allowed) * np.clip(added_db - SAME_DB, 0, 4 * SAME_DB)
        return np.convolve(excess, np.ones(2 * _NEAR_BANDS + 1))[_NEAR_BANDS:-_NEAR_BANDS]


def is_settled(rows: Floats) -> bool:
    """Whether the latest rows of band levels neither rise, fall nor wander."""
    if len(rows) < LEARN_WINDOWS:
        return False
    rows = rows[-LEARN_WINDOWS:]
    parts = np.stack(
        [held(rows[start : start + _PART]) for start in (0, (len(rows) - _PART) // 2, -_PART + len(rows))]
    )
    wander = np.ptp(parts, axis=0) - np.minimum(jitter(rows), SAME_DB)
    trend = parts[-1] - parts[0]
    # Running-in fades from the high bands first, which shows even while the level wanders.
    fading_db = trend[: len(trend) // 3 + 1].mean() - trend[len(trend) // 2 :].mean()
    return bool(wander.max() <= SAME_DB and max(abs(quantile(trend, 0.5)), fading_db) <= SAME_DB / 2)


def reshaping_db(rows: Floats) -> list[float]:
    """How far some bands rose while others fell, since each of a few earlier moments.

    Gain, running-in, passing noise and most failures move all bands one way, and give about 0.
    """
    now = held(rows[-_BRIEF:])
    changes = (now - held(rows[-lag - _BRIEF : -lag]) for lag in _LAGS if len(rows) >= lag + _BRIEF)
    return [max(float(min(change.max(), -change.min())), 0.0) for change in changes]
