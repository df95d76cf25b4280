"""Steps of the recorder's gain: sudden, and the same for the hum, every band and every channel."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.levels import FLOOR_DB
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.stages.profile import HUM_HEARD_DB, Profile
from tribodiag.diagnosis.stages.robust_series import running_median, stretches

MIN_STEP_DB = 3.0  # a smaller one cannot pass for a stage
HUM_ALONE_DB = 14.0  # up to here the hum alone proves a step; a deeper fall may be a stop with mains left on
SAME_SHAPE_DB = 1.5  # bands that move within this of each other moved together
MISFIT_SHARE = 0.4  # of the step: the most by which the bands of a restless sound may differ from it
SUDDEN_SHARE = 0.7  # of the step, within three rows; a level that wanders or grows takes longer
CALM_RATIO = 3.0  # the step over the moves around it; a level that swings in running-in has no such step
# With no hum to compare, nothing tells gain from a rise of all bands alike. Unattended rigs seldom have
# their gain changed and often fail abruptly, so in this last share of their snapshots a step up is real.
LAST_SNAPSHOTS_SHARE = 0.34  # a third, however it is rounded

_SIDE = np.arange(1, 6)  # rows compared on each side; the nearest is left out, as it may straddle the step
_WIDE_SIDE = np.arange(1, 60, 4)


@dataclass(frozen=True)
class GainSteps:
    """The first row after each step, and its size."""

    row: Ints
    size_db: Floats
    by_hum: bool = False  # then the bands were not checked, and some may not have followed

    def remove_from(self, series_db: Floats) -> Floats:
        """Series of (rows, n) as they would be at the first gain.

        One that rests on the converter's own noise does not follow the gain, and moves only as far as it did.
        """
        if not len(self.row):
            return series_db
        size = self.size_db[:, None]
        own = np.clip(_change(series_db, self.row), np.minimum(size, 0), np.maximum(size, 0))
        noise = np.median(np.abs(np.diff(series_db, axis=0)), axis=0)
        shift = np.zeros_like(series_db)
        shift[self.row] = np.where(self.by_hum & (np.abs(own - size) > SAME_SHAPE_DB + 4 * noise), own, size)
        return np.asarray(series_db - shift.cumsum(axis=0))


def find_gain_steps(profile: Profile, *, largest_db: float = np.inf) -> GainSteps:
    has_hum = profile.has_hum
    witness = profile.hum_db if has_hum else profile.level_db
    rows = _sudden_changes(witness)
    if not len(rows):
        return GainSteps(rows, np.zeros(0))
    size = _change(witness, rows)
    is_gain = _keeps_shape(profile, rows, size)
    if has_hum:
        heard = np.minimum(*_sides(profile.hum_prominence_db, rows)) > HUM_HEARD_DB
        is_gain |= heard & (np.abs(size) < HUM_ALONE_DB)
    around = witness[np.clip(rows[:, None] + np.arange(-_SIDE[-1], _SIDE[-1] + 1), 0, len(witness) - 1)]
    is_gain &= np.abs(size) > CALM_RATIO * np.median(np.abs(np.diff(around)), axis=1)
    if profile.snapshots and not has_hum:
        is_gain &= (size < 0) | (rows < (1 - LAST_SNAPSHOTS_SHARE) * len(profile))
    is_gain &= (np.abs(size) >= MIN_STEP_DB) & (np.abs(size) <= largest_db)
    rows, size = rows[is_gain], size[is_gain]
    # The sharp edge of a burst that swells or fades slowly leaves the quiet level where it was.
    quiet = [np.quantile(part, 0.2) for part in np.split(witness, rows)]
    lasts = np.diff(quiet) / size > 0.25
    return GainSteps(rows[lasts], size[lasts], has_hum)


def _sudden_changes(level_db: Floats) -> Ints:
    if len(level_db) <= 2 * _SIDE[-1]:
        return np.zeros(0, np.intp)
    smooth = running_median(level_db, len(_SIDE))
    rows = np.arange(2, len(smooth) - 1)
    sudden = smooth[rows + 1] - smooth[rows - 2]
    whole = smooth[np.minimum(rows + 3, len(smooth) - 1)] - smooth[np.maximum(rows - 4, 0)]
    found = (np.abs(whole) >= MIN_STEP_DB) & (sudden * np.sign(whole) >= SUDDEN_SHARE * np.abs(whole))
    slope = np.abs(smooth[rows] - smooth[rows - 1])
    return np.array([rows[start + slope[start:stop].argmax()] for start, stop in stretches(found)], np.intp)


def _keeps_shape(profile: Profile, rows: Ints, size_db: Floats) -> Bools:
    """Whether the spectrum changes little beside the step, and not much more than elsewhere in the run."""
    levels = np.column_stack([profile.channel_level_db, profile.band_db.reshape(len(profile), -1)])
    live = levels.max(axis=0) > FLOOR_DB + 1

    def misfit(at: Ints, size: Floats, side: Ints = _SIDE) -> Floats:
        return np.asarray(
            np.quantile(np.abs(_change(levels, at, side)[:, live] - size[:, None]), 0.8, axis=1)
        )

    anywhere = np.linspace(1, len(profile) - 1, 100).astype(np.intp)
    usual_db = np.quantile(misfit(anywhere, _change(profile.level_db, anywhere)), 0.95)
    allowed_db = np.maximum(SAME_SHAPE_DB, np.minimum(2 * usual_db, MISFIT_SHARE * np.abs(size_db)))
    # Gain is often changed between files, where a restless sound changes too; a wider look evens that out.
    return np.asarray(np.minimum(misfit(rows, size_db), misfit(rows, size_db, _WIDE_SIDE)) < allowed_db)


def _sides(values: Floats, rows: Ints, side: Ints = _SIDE) -> tuple[Floats, Floats]:
    before, after = (np.clip(rows[:, None] + offset, 0, len(values) - 1) for offset in (-1 - side, side))
    return np.median(values[before], axis=1), np.median(values[after], axis=1)


def _change(values: Floats, rows: Ints, side: Ints = _SIDE) -> Floats:
    before, after = _sides(values, rows, side)
    return after - before
