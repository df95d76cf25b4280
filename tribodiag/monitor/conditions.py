"""Changes that are no failure: a step of gain, and a machine that stops."""

from collections.abc import Iterator

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.levels import power_sum_db
from tribodiag.arrays import Floats
from tribodiag.monitor.bands import SAME_DB, Bands, common_gain, gain_step, quantile
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.memory import STEP_LAG, Memory, pushed
from tribodiag.monitor.reference import Reference

STOPPED_DB = 8.0  # healthy machines dip by up to 6 dB
HUM_HEARD_DB = 15.0  # noise alone makes lines of up to about 10 dB
_ALIKE_DB = 4.0


def follow_gain(memory: Memory, reference: Reference) -> Iterator[MonitorEvent]:
    """Keep `memory.offsets` at what the gain has added to each band."""
    loudest = reference.loudest
    change = memory.states[-1] - reference.band_db
    gain = common_gain(change, loudest)
    alike = np.abs(change - gain).max() < _ALIKE_DB
    if not len(memory.offsets):
        # A baseline may have been recorded at any gain, but sound that is far quieter is a stop.
        memory.gain_anchor_db = memory.gain_told_db = gain if alike or gain > -3 * STOPPED_DB else 0.0
        memory.offsets = np.full((1, len(change)), memory.gain_anchor_db if abs(gain) > 2 * SAME_DB else 0.0)
    offset, lag = memory.offsets[-1], min(STEP_LAG, len(memory.offsets), len(memory.states) - 1)
    if alike:
        # The gain moves only as far as the loudest band and most of the others agree.
        offset = np.full(
            len(change), sorted([offset[loudest], change[loudest], float(quantile(change, 0.5))])[1]
        )
    elif lag and (step := gain_step(memory.states[-1] - memory.states[-1 - lag], loudest)) is not None:
        offset = memory.offsets[-lag] + step
    sudden = np.abs(offset[loudest] - memory.offsets[:, loudest]).max() >= SAME_DB
    memory.offsets = pushed(memory.offsets, offset, STEP_LAG)
    moved = memory.gain_anchor_db - memory.gain_told_db
    if sudden:
        memory.gain_anchor_db = float(offset[loudest])
    elif abs(moved) >= 2 * (SAME_DB + memory.unrest_db) and not memory.quiet:
        memory.gain_told_db = memory.gain_anchor_db
        message = f"The whole sound moved by {moved:+.0f} dB and kept its shape, as after a change of gain."
        yield memory.event("notice", "gain", message, change_db=round(moved, 1))


def follow_stops(
    memory: Memory, reference: Reference, bands: Bands, window: Features
) -> Iterator[MonitorEvent]:
    """Count in `memory.quiet` for how long the machine has stood."""
    hum_band = np.abs(np.log(bands.centre_hz / window.layout.settings.drive_hz)).argmin()
    state, expected = memory.states[-1], reference.band_db + memory.offsets[-1]
    fall = expected - state
    # A hum that stands clear and has kept its level shows that the machine still runs.
    humming = hum_db(window).max() >= HUM_HEARD_DB and fall[hum_band] < STOPPED_DB / 2
    quiet = memory.stopped or total_db(expected) - total_db(state) >= STOPPED_DB + memory.unrest_db
    stopped = bool(quiet and fall[reference.loudest] >= STOPPED_DB and not humming)
    before, memory.quiet = memory.stopped, memory.quiet + 1 if stopped else 0
    if memory.stopped != before:
        words = "The machine has stopped." if stopped else "The machine is running again."
        yield memory.event("notice", "stopped" if stopped else "running", words)


def hum_db(window: Features) -> Floats:
    """How far the lines at half the drive and at the drive stand over the noise."""
    return np.nan_to_num(window.harmonic_prominence_db[0, :2])


def total_db(band_db: Floats) -> float:
    return float(power_sum_db(band_db))
