"""Where the machine is off: its hum is gone, or the level falls suddenly and far."""

import numpy as np

from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.stages.gain_steps import find_gain_steps
from tribodiag.diagnosis.stages.profile import HUM_HEARD_DB, Profile
from tribodiag.diagnosis.stages.robust_series import running_median, stretches

HUM_LOST_DB = 10.0  # the hum has sunk this far, and into the noise
HUM_FAINT_DB = 16.0  # or further than load and gain take it, though mains can still be heard
STOP_DEPTH_DB = 8.0  # healthy machines dip by up to 6 dB
DEPTH_FOR_WHOLE_RUN_DB = 15.0  # the more of a run is quiet, the likelier that quiet is how the machine runs
# A fall that keeps the spectrum's shape is a change of gain up to here; further if the hum is still heard.
LARGEST_GAIN_DB, LARGEST_GAIN_WITH_HUM_DB = 14.0, 25.0
MIN_STOP_ROWS = 3
COAST_ROWS = 10  # a machine comes to rest within this
# Pauses this short, this many times and this often, are the strokes of a cyclic machine.
CYCLE_PAUSE_ROWS, CYCLE_PAUSES, CYCLE_PERIOD_ROWS = 15, 5, 60


def stopped_rows(profile: Profile) -> Bools:
    if len(profile) <= MIN_STOP_ROWS:
        return np.zeros(len(profile), bool)
    has_hum = profile.has_hum
    steps = find_gain_steps(profile, largest_db=LARGEST_GAIN_WITH_HUM_DB if has_hum else LARGEST_GAIN_DB)
    level_db, hum_db = steps.remove_from(np.column_stack([profile.level_db, profile.hum_db])).T
    stopped = _level_fell(level_db)
    if has_hum:
        fall_db = np.quantile(hum_db, 0.7) - hum_db
        lost = fall_db > np.where(profile.hum_prominence_db < HUM_HEARD_DB, HUM_LOST_DB, HUM_FAINT_DB)
        stopped = (stopped & lost) | _hum_went(lost, level_db, hum_db)
    stopped = _without_pauses(stopped)
    if profile.snapshots:
        stopped[len(stopped) - _rows_after_shutdown(level_db) :] = True
    return stopped


def _level_fell(level_db: Floats) -> Bools:
    count = len(level_db)
    stopped = np.zeros(count, bool)
    # The level at which the machine runs, even if it stands for most of the recording.
    opening_db = np.median(level_db[: max(count // 8, MIN_STOP_ROWS)])
    running_db = max(np.median(level_db), opening_db, np.quantile(level_db, 0.75) - STOP_DEPTH_DB)
    overview = np.arange(0, count, max(count // 500, 1))
    for depth_db in STOP_DEPTH_DB * np.arange(1, 4):
        for start, stop in stretches(_without_pauses(level_db < running_db - depth_db)):
            quiet = level_db[start:stop]
            needed_db = STOP_DEPTH_DB + DEPTH_FOR_WHOLE_RUN_DB * len(quiet) / count
            if start > 0:
                usual_db = np.median(level_db[overview[overview < start]])
                edge_db = np.median(level_db[max(start - COAST_ROWS, 0) : start]) - np.median(
                    quiet[:COAST_ROWS]
                )
                usual_db = max(usual_db, running_db) if edge_db > 2 * needed_db else usual_db
                stopped[start:stop] |= usual_db - np.median(quiet) >= needed_db and edge_db >= STOP_DEPTH_DB
            elif stop < count:
                # A quiet start may also be health before an early failure, so it must be deeper.
                edge_db = np.median(level_db[stop : stop + COAST_ROWS]) - np.median(quiet[-COAST_ROWS:])
                stopped[:stop] |= edge_db >= needed_db + STOP_DEPTH_DB / 2
    return stopped


def _hum_went(lost: Bools, level_db: Floats, hum_db: Floats) -> Bools:
    """Stretches without hum in which its power is missing too, and has not just moved with the speed."""
    went = _without_pauses(lost)
    if went.any() and not lost.all():
        running_db = np.median(level_db[~lost])
        share = min(float(10 ** ((np.median(hum_db[~lost]) - running_db) / 10)), 0.75)
        for start, stop in stretches(went):
            went[start:stop] = np.quantile(level_db[start:stop], 0.1) < running_db + 5 * np.log10(1 - share)
    return went


def _without_pauses(quiet: Bools) -> Bools:
    """Bridge knocks within a stop, and drop lone dips and the pauses of a cyclic machine."""
    quiet = running_median(quiet.astype(np.float32), 2 * MIN_STOP_ROWS - 1) > 0
    spans = stretches(quiet)
    short = spans[np.diff(spans)[:, 0] <= CYCLE_PAUSE_ROWS]
    if len(short) >= CYCLE_PAUSES and np.median(np.diff(short[:, 0])) <= CYCLE_PERIOD_ROWS:
        for start, stop in short:
            quiet[start:stop] = False
    return quiet


def _rows_after_shutdown(level_db: Floats) -> int:
    """How many last snapshots, even one, are quieter than the run and far quieter than those just before."""
    under_db = np.median(level_db) - level_db[::-1]
    count = int(np.argmin(under_db > STOP_DEPTH_DB / 2))
    if not 0 < count <= max(len(level_db) // 10, MIN_STOP_ROWS):
        return 0
    fall_db = np.median(under_db[:count]) - np.median(under_db[count : count + MIN_STOP_ROWS])
    return count if fall_db > 1.5 * STOP_DEPTH_DB else 0
