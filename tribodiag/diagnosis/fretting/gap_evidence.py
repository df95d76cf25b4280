"""How far the gap tones stand above an earlier state of the machine."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import GAP_ORDERS, HARMONIC_ORDERS, Layout
from tribodiag.acoustics.levels import power_sum_db
from tribodiag.arrays import Bools, Floats

# The columns of a state: what is kept of a window, or of a span of windows. All are in dB.
GAP, GAP_PROMINENCE, HUM, HUM_PROMINENCE, HIGH = slice(0, 2), slice(2, 4), 4, 5, 6
_NEIGHBOURS = 8  # for each gap tone; half of them are silent on a machine without half orders
NEIGHBOUR, NEIGHBOUR_PROMINENCE = slice(7, 7 + 2 * _NEIGHBOURS), slice(7 + 2 * _NEIGHBOURS, None)
STATE_COLUMNS = 7 + 4 * _NEIGHBOURS

AUDIBLE_DB = 6.0  # a line this far over the noise in most windows is a tone; noise alone reaches about 3 dB
GAIN_RANGE_DB = 15.0  # a fall of the hum beyond this is a stop, and says nothing of the joint
_GAIN_STEP_DB = 3.0
_STEADY_HUM_DB = 6.0
_STEADY_SHARE = 0.005  # tones that hop by more belong to one passing source after another
_IN_TUNE_SHARE, _BESIDE_SHARE = 0.006, 0.013  # of the tracked drive, or of the nominal one
_HELD_SHARE = 0.8  # a level counts as held when this share of a span reaches it


def window_states(features: Features) -> Floats:
    """The state of each window, as (windows, STATE_COLUMNS)."""
    neighbours = _neighbour_columns(features.layout)
    pump = HARMONIC_ORDERS <= 1
    return np.column_stack(
        [
            features.gap_db,
            features.gap_prominence_db,
            power_sum_db(features.harmonic_db[:, pump].astype(np.float64)),
            features.harmonic_prominence_db[:, pump].max(axis=1),
            features.high_db,
            features.harmonic_db[:, neighbours],
            features.harmonic_prominence_db[:, neighbours],
        ]
    ).astype(np.float32)


def held_states(states: Floats, span: int, *, step: int = 1) -> Floats:
    """The level held through each run of `span` windows. Talk and knocks only add sound, so they drop out."""
    rank = round((1 - _HELD_SHARE) * span)
    return np.sort(sliding_window_view(states, span, axis=0)[::step], axis=-1)[..., rank]


def steady_hum(hum_db: Floats, span: int) -> Bools:
    """For each run of `span` windows: whether the machine ran through it, and did not just start or stop."""
    typical_db = np.median(sliding_window_view(hum_db, span), axis=-1)
    return np.asarray(typical_db - held_states(hum_db, span) < _STEADY_HUM_DB)


def steady_pitch(gap_hz: Floats, hum_hz: Floats, span: int) -> Bools:
    """For each run of `span` windows: whether both tones hold their pitch, or drift only as the hum does."""

    def holds(pitch: Floats) -> Bools:
        logarithm = np.log(pitch)
        return np.asarray(-held_states(-logarithm, span) - held_states(logarithm, span) < _STEADY_SHARE)

    return np.asarray((holds(gap_hz) | holds(gap_hz / hum_hz[:, None])).all(axis=-1))


def belong_to_drive(held: Floats, gap_hz: Floats, hum_hz: Floats, layout: Layout) -> Bools:
    """For each held state: whether the drive is heard, and the tones are its own and no neighbour's.

    Two resonances of the joint may lie a little beside the drive's orders. Tones that lie beside them by the
    same share are the harmonics of another shaft.
    """
    span = len(gap_hz) - len(held) + 1
    off = gap_hz / GAP_ORDERS / np.stack([hum_hz, 0 * hum_hz + layout.settings.drive_hz])[..., None] - 1
    off = np.median(sliding_window_view(off, span, axis=1), axis=-1)
    harmonics = np.abs(off[0, :, 0] - off[0, :, 1]) < _IN_TUNE_SHARE
    near = np.abs(off).min(axis=0).max(axis=-1) < np.where(harmonics, _IN_TUNE_SHARE, _BESIDE_SHARE)
    return np.asarray(near & (held[:, HUM_PROMINENCE] >= AUDIBLE_DB))


@dataclass(frozen=True)
class Comparison:
    """Present states against reference states, in dB, as (present, references[, tone])."""

    rise: Floats
    gain: Floats  # change of the pump lines, which follow the recording gain and not the joint
    neighbour_rise: Floats
    high_rise: Floats

    @property
    def contrast(self) -> Floats:
        """The rise of each tone over that of the harmonics beside it."""
        return self.rise - self.neighbour_rise

    @property
    def rise_over_hum(self) -> Floats:
        return self.rise - self.gain[..., None]

    @property
    def neighbour_change(self) -> Floats:
        """What the neighbours did beyond the gain: large where the machine started or stopped."""
        return np.asarray(self.neighbour_rise.mean(axis=-1) - self.gain)


def compare(present: Floats, references: Floats, layout: Layout) -> Comparison:
    change = present[:, None] - references[None]
    gain = change[..., HUM]
    shape = (len(present), -1, 2, _NEIGHBOURS)
    rises = change[..., NEIGHBOUR].reshape(shape)
    audible = (present[:, NEIGHBOUR_PROMINENCE] >= AUDIBLE_DB).reshape(shape)
    count = audible.sum(axis=-1, keepdims=True)
    # With hardly a neighbour to hear, the noise in their place serves, but noise that grew masks no tone.
    counted = np.where(count >= 2, audible, np.isfinite(present[:, NEIGHBOUR]).reshape(shape))
    count_used = counted.sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(counted, rises, np.inf), axis=-1)
    middle = np.take_along_axis(ordered, np.concatenate([(count_used - 1) // 2, count_used // 2], -1), -1)
    median = middle.mean(axis=-1)
    neighbour_rise = np.where(count[..., 0] >= 2, median, np.minimum(median, gain[..., None]))
    if layout.settings.gap_tones_hz is None:
        # Orders 4 and 6 are also harmonics of a neighbour at order 2, which rises with them, as 8 does.
        comb = _comb_columns(layout)
        heard = present[:, None, NEIGHBOUR_PROMINENCE][..., comb] >= AUDIBLE_DB
        comb_rise = np.where(heard, change[..., NEIGHBOUR][..., comb], -np.inf)
        least = np.stack([gain + _GAIN_STEP_DB, change[..., GAP].min(axis=-1)], axis=-1)
        comb_rise = np.where((comb_rise > least).any(axis=-1, keepdims=True), comb_rise, -np.inf)
        neighbour_rise = np.maximum(neighbour_rise, comb_rise.max(axis=-1, keepdims=True))
    return Comparison(change[..., GAP], gain, neighbour_rise, change[..., HIGH] - gain)


def gain_step(state: Floats, earlier: Floats) -> Floats:
    """What to add to earlier states after a change of gain, which moves the hum and both tones as one."""
    change, step = state - earlier, np.zeros(STATE_COLUMNS, np.float32)
    if (
        _GAIN_STEP_DB < abs(change[HUM]) < GAIN_RANGE_DB
        and np.abs(change[GAP] - change[HUM]).max() < _GAIN_STEP_DB
    ):
        step[GAP] = step[HUM] = step[HIGH] = step[NEIGHBOUR] = change[HUM]
    return step


@cache
def _comb_columns(layout: Layout) -> list[int]:
    orders = HARMONIC_ORDERS[_neighbour_columns(layout)].tolist()
    return [orders.index(2), orders.index(8)]


@cache
def _neighbour_columns(layout: Layout) -> list[int]:
    """The harmonics nearest to each gap tone, leaving out both tones and the pump lines."""
    gaps = np.array(layout.settings.nominal_gap_hz)
    distance = np.abs(layout.harmonic_hz - gaps[:, None])
    taken = (distance < layout.settings.drive_hz / 4).any(axis=0) | (HARMONIC_ORDERS <= 1)
    nearest = np.argsort(np.where(taken, np.inf, distance), axis=1, kind="stable")
    return [int(column) for column in nearest[:, :_NEIGHBOURS].ravel()]
