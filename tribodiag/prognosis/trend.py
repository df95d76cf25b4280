"""The health indicator's trend to a failure level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.stages.failure import FAILURE_RISE_DB
from tribodiag.prognosis.observation import Observation
from tribodiag.prognosis.quantiles import COUNT, SHARES, Fan, fan, normal_scores, shuffled

PACE_LOG_SD = 0.9  # damage stalls and races: nine times in ten the pace stays within a factor of 4.4
LEVEL_LOG_SD = 0.25  # of failure levels in dB, until the history shows its own scatter
LEVEL_PRIOR_LIVES = 2  # what that assumption is worth
LEAST_RISE_DB = 3.0  # healthy machines drift this much, so a smaller rise gives no pace
_ABOVE_FOOT = 0.9  # of a rise; the rest is lost in the healthy scatter
_PRESENT_WINDOWS, _BLOCKS = 3, 50


@dataclass(frozen=True, eq=False)
class Rise:
    """The indicator since degradation began, as medians of blocks, with the windows just before."""

    time_s: Floats
    level_db: Floats

    @property
    def height_db(self) -> float:
        return float(self.level_db[-1] - self.level_db.min())

    @property
    def last_level_s(self) -> float:
        """How long the indicator has been within `LEAST_RISE_DB` of where it is."""
        return self._time_over(self._clipped(np.array(LEAST_RISE_DB))).item()

    def pace_db_s(self, over_db: Floats) -> Floats:
        """The mean pace over the last `over_db` of the rise. A stall or a fall since then slows it."""
        over_db = self._clipped(over_db)
        return over_db / self._time_over(over_db)

    def _clipped(self, over_db: Floats) -> Floats:
        return np.minimum(np.maximum(over_db, LEAST_RISE_DB), _ABOVE_FOOT * self.height_db)

    def _time_over(self, over_db: Floats) -> Floats:
        floor_db = np.minimum.accumulate(self.level_db[::-1])[::-1]
        target_db = self.level_db[-1] - over_db
        row = np.searchsorted(floor_db, target_db, side="right") - 1
        share = (target_db - floor_db[row]) / (floor_db[row + 1] - floor_db[row])
        then_s = self.time_s[row] + share * (self.time_s[row + 1] - self.time_s[row])
        return np.asarray(np.maximum(self.time_s[-1] - then_s, 1e-9))


def present_level_db(seen: Observation) -> float:
    return float(np.median(seen.indicator_db[-_PRESENT_WINDOWS:])) if len(seen.time_s) else np.nan


def find_rise(seen: Observation) -> Rise | None:
    """The rise of the failure stage, or one over the threshold that is too young to count as a stage."""
    if seen.stage == "failure":
        onset = int(np.searchsorted(seen.time_s, seen.age_s - seen.time_in("failure")))
    elif seen.stage == "steady" and present_level_db(seen) >= FAILURE_RISE_DB:
        onset = int(np.flatnonzero(seen.indicator_db < FAILURE_RISE_DB / 2).max(initial=0))
    else:
        return None
    count = len(seen.time_s)
    if count <= _PRESENT_WINDOWS:
        return None
    width = max((count - onset) // _BLOCKS, 1)
    # The onset is set partway up the slope; the same length again before it holds the foot.
    stops = np.arange(count, max(2 * onset - count - _PRESENT_WINDOWS, width - 1), -width)[::-1]
    blocks = stops[:, np.newaxis] - np.arange(1, width + 1)
    rise = Rise(seen.time_s[blocks].mean(axis=1), np.median(seen.indicator_db[blocks], axis=1))
    rise.level_db[-1] = np.median(seen.indicator_db[-max(width, _PRESENT_WINDOWS) :])
    return rise if rise.height_db >= LEAST_RISE_DB else None


def learned_levels_db(levels_db: Sequence[float], above_db: float) -> Floats:
    """The level at which the next machine fails, given that it still runs at `above_db`.

    Log levels are taken as normal, so the prediction is Student's t. Its tail lets a machine pass them all.
    """
    logs, count = np.log(levels_db), len(levels_db)
    freedom = count - 1 + LEVEL_PRIOR_LIVES
    variance = (count * logs.var() + LEVEL_PRIOR_LIVES * LEVEL_LOG_SD**2) / freedom * (1 + 1 / count)
    lowest = np.log(max(above_db, 1e-3))
    grid = np.linspace(lowest, max(lowest, logs.max()) + 2, 2000)
    density = (1 + (grid - logs.mean()) ** 2 / (freedom * variance)) ** (-(freedom + 1) / 2) + 1e-300
    return np.asarray(np.exp(np.interp(SHARES, np.cumsum(density) / density.sum(), grid)))


def extrapolate(
    rise: Rise, levels_db: Floats, now_s: float, *, last_levels_s: Sequence[float] = ()
) -> tuple[Floats, Fan]:
    """The time to the failure level, if the next decibels come at the pace of as many last ones.

    Some machines run on at their last level. If earlier ones did so for `last_levels_s`, this one is given
    at least as long, less the time that it has been at its present level.
    """
    gap_db = np.maximum(levels_db - rise.level_db[-1], 0.0)
    pace = rise.pace_db_s(gap_db) * np.exp(PACE_LOG_SD * shuffled(normal_scores()))
    remaining_s = np.sort(gap_db / pace)
    if last_levels_s:
        remaining_s = np.maximum(remaining_s, np.quantile(last_levels_s, SHARES) - rise.last_level_s)
    ahead_s = np.linspace(0, remaining_s[int(0.95 * COUNT)], 2)
    curves = rise.level_db[-1] + ahead_s[:, np.newaxis] * pace
    return remaining_s, fan(now_s + ahead_s, curves, float(np.median(levels_db)))
