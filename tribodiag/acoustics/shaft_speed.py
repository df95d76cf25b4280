"""The speed of a shaft over time: from the comb of its orders in the sound, or from a tachometer."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.acoustics.lines import decibels
from tribodiag.arrays import Floats
from tribodiag.errors import InputError

REACH = 0.15  # a stated speed may be 5 % off, and drift by 10 % more
_STEP = 0.001
COMB_ORDERS = 12
_ORDERS = np.arange(1, COMB_ORDERS + 1)
_CHANCE_DB, _FULL_DB = 5.0, 15.0  # a line counts from the first; the cap keeps one hum from making a comb
_LOBE_BINS = 8
_MOST_STEPS = 12  # from block to block
_STEP_COST, _JUMP_COST = 0.02, 0.1
_FAR_COST = 0.6  # of its score, for a comb at the edge of the reach
_HEARD_DB, _HEARD_LINES = 6.0, 3


def track_speed(lines: Floats, bin_hz: float, stated_hz: float) -> Floats | None:
    """The speed in each block, from spectra over their floors (kinds, blocks, bins). None if not heard."""
    offsets = np.arange(-round(REACH / _STEP), round(REACH / _STEP) + 1) * _STEP
    speeds_hz = stated_hz * np.exp(offsets)
    bins = np.rint(speeds_hz[:, None] * _ORDERS / bin_hz).astype(int)
    combs = lines[..., bins.clip(max=lines.shape[-1] - 1)] * (bins < lines.shape[-1])
    # A strong line is wide, and only its top tells the speed.
    tops = sliding_window_view(
        np.pad(lines, ((0, 0), (0, 0), (_LOBE_BINS,) * 2)), 2 * _LOBE_BINS + 1, axis=-1
    )
    on_top = (combs / (tops[:, :, bins.clip(max=lines.shape[-1] - 1)].max(axis=-1) + 1e-30)) ** 2
    weights = 1 / np.sqrt(_ORDERS)
    scores = (np.clip(decibels(combs) - _CHANCE_DB, 0, _FULL_DB) * on_top @ (weights / weights.sum())).sum(
        axis=0
    )
    path = _best_path(scores * (1 - _FAR_COST * np.square(offsets / REACH)))
    # The median over the blocks cannot be lifted by a path that follows the noise.
    along_db = decibels(np.median(combs[:, np.arange(len(path)), path], axis=1)).max(axis=0)
    least_db = _HEARD_DB + _HEARD_DB / len(path)
    heard = (
        np.sum(along_db > least_db) >= _HEARD_LINES
        or along_db[:2].min() > least_db
        or along_db[0] > 2 * least_db
    )
    return np.asarray(speeds_hz[path]) if heard else None


def _best_path(scores: Floats) -> list[int]:
    """The Viterbi path through (blocks, speeds), for a shaft that changes its speed slowly and seldom."""
    moves = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)
    sources = (np.arange(scores.shape[1])[:, None] + moves).clip(0, scores.shape[1] - 1)
    costs = _STEP_COST * np.abs(moves) + _JUMP_COST * (moves != 0)
    total, origins = scores[0], []
    for row in scores[1:]:
        choices = total[sources] - costs
        origins.append(sources[np.arange(len(row)), choices.argmax(axis=1)])
        total = choices.max(axis=1) + row
    path = [int(total.argmax())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return path[::-1]


def pulse_times_s(signal: Floats, sample_rate_hz: float) -> Floats:
    """When a tachometer's signal rises from its lower third to its upper third."""
    low, high = np.quantile(signal, [0.001, 0.999])
    side = np.sign(np.trunc((signal - (low + high) / 2) / max((high - low) / 6, 1e-30)))
    decided = np.flatnonzero(side)
    times_s = decided[1:][np.diff(side[decided]) > 0] / sample_rate_hz
    periods_s = np.diff(times_s)
    if len(periods_s) < 3 or np.median(np.abs(np.diff(periods_s))) > 0.1 * np.median(periods_s):
        raise InputError("The tachometer's channel holds no regular pulses. Check --tachometer.")
    return np.asarray(times_s)
