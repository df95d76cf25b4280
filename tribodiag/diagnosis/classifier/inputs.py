"""A model's inputs: descriptors as changes from a reference. A change here needs a new model format."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.classifier.descriptors import (
    HIGH_BANDS,
    LEVELS,
    SMOOTHING_WINDOWS,
    Descriptors,
    descriptor_names,
    running_median,
)

MIN_REFERENCE_WINDOWS = 20  # fewer cannot hold both a reference and a change from it
_REFERENCE_SHARE = 0.2  # steady wear is the quietest stage, and lasts longer than this share of a run
_LINEAR_DB = 2.0  # beyond this, changes count by their ratio: rigs agree on what rises, not on how far
_LEAST_PEAK_DB = 6.0  # a run whose greatest rise is less has nothing to scale by
_TREND_SHARE, _TREND_WEIGHT = 0.05, 3.0  # of the run, on each side: it shows where a slow ramp begins
_LOUDER_STAGE_DB = 2.0  # as a mean over the bands; steady machines wander by less
_STEP_WINDOWS, _LEAST_STEP_DB = 5, 3.0
_HUM_SHARE_DB, _HUM_PROMINENCE_DB = -15.0, 22.0  # noise alone lies about 15 dB over its own quieter cells

_DERIVED = (
    *("both gap tones over the other harmonics", "1.1-3.5 kHz over the hum"),
    *("high bands as a share of their greatest rise", "gap tones as a share of their greatest rise"),
    *("trend of the high bands", "trend of the gap tones"),
)
# What kind of sound a reference is, and how far it may lie under and over the training runs', in dB.
TRAIT_MARGINS_DB = {
    "the hum's height over the noise": (15.0, 20.0),
    "the hum's share of the sound": (10.0, 12.0),
    "the share of 1.1-3.5 kHz": (30.0, 22.0),
    "the gap tones' height over the other harmonics": (np.inf, 12.0),
    "the impulsiveness": (np.inf, 4.0),
    "the wander of the level": (np.inf, 6.0),
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """`rows` is (windows, input_names). `traits_db` says what kind of sound the reference itself is."""

    rows: Floats
    traits_db: Floats


def input_names(*, timbre: bool) -> tuple[str, ...]:
    return (*descriptor_names(timbre=timbre), *_DERIVED)


def change_db(inputs: Floats) -> Floats:
    """The change in decibels behind a descriptor's input."""
    return _LINEAR_DB * np.sinh(inputs)


def relative_to_own(described: Descriptors) -> Inputs:
    """Changes from the run's own quietest stretch, with changes of the recording gain taken out."""
    values, excess_db = _over_quietest(described)
    quiet = excess_db <= 0
    change = Descriptors(described.names, values - np.median(values[quiet], axis=0))
    return Inputs(_rows(change, whole_run=True), _traits_db(described.names, shape_db(described)[quiet]))


def shape_db(described: Descriptors) -> Floats:
    """The smoothed descriptors with each window's level taken out, so that gain does not count."""
    values = described.values_db.copy()
    values[:, : len(LEVELS)] -= described["level"][:, None]
    return running_median(values, SMOOTHING_WINDOWS)


def relative_to_stored(described: Descriptors, reference_db: Floats) -> Inputs:
    """Changes of shape from a stored reference, for clips, which have no history of their own."""
    values = shape_db(described)
    return Inputs(shape_rows(described.names, values - reference_db), _traits_db(described.names, values))


def shape_rows(names: tuple[str, ...], change: Floats) -> Floats:
    """The inputs for changes of shape, in decibels."""
    return _rows(Descriptors(names, change), whole_run=False)


def quiet_shape_db(described: Descriptors) -> Floats | None:
    """The shape of the quietest stretch of a long run that also holds a louder stage; None for any other."""
    if len(described) < 3 * MIN_REFERENCE_WINDOWS:
        return None
    excess_db = _over_quietest(described)[1]
    if np.quantile(excess_db, 0.95) < _LOUDER_STAGE_DB:
        return None
    return np.asarray(np.median(shape_db(described)[excess_db <= 0], axis=0))


def _over_quietest(described: Descriptors) -> tuple[Floats, Floats]:
    """The smoothed descriptors without changes of gain, and each window's loudness over the quietest."""
    values = running_median(described.values_db, SMOOTHING_WINDOWS)
    smooth = Descriptors(described.names, values)
    if _has_hum(smooth):
        values[:, : len(LEVELS)] -= _gain_steps_db(values[:, : len(LEVELS)])[:, None]
        # The level keeps its drift, so that a machine that grows louder as a whole is still heard.
        values[:, 1 : len(LEVELS)] -= _gain_drift_db(smooth)[:, None]
    loudness = running_median(_loudness_db(smooth), 3 * SMOOTHING_WINDOWS)
    return values, loudness - np.quantile(loudness, _REFERENCE_SHARE)


def _rows(change: Descriptors, *, whole_run: bool) -> Floats:
    gap = np.minimum(change["lower gap tone"], change["upper gap tone"]) - change["other harmonics"]
    high = _high_db(change)
    squeezed = np.arcsinh(np.column_stack([change.values_db, gap, high - change["hum"]]) / _LINEAR_DB)
    rises = np.column_stack([high, gap])
    if not whole_run:
        return np.hstack([squeezed, 0 * rises, 0 * rises]).astype(np.float32)
    shares = np.clip(2 * rises / np.maximum(np.quantile(rises, 0.98, axis=0), _LEAST_PEAK_DB), -3, 3)
    return np.hstack([squeezed, shares, np.arcsinh(_TREND_WEIGHT * _trend(shares))]).astype(np.float32)


def _trend(values: Floats) -> Floats:
    """The mean of the rows just after each row, less that of the rows just before."""
    count, reach = len(values), max(int(_TREND_SHARE * len(values)), 3)
    totals = np.pad(values, ((reach + 1, reach), (0, 0)), mode="edge").cumsum(axis=0, dtype=np.float64)
    means = (totals[reach:] - totals[:-reach]) / reach
    return np.asarray(means[reach + 1 :] - means[:count])


def _high_db(described: Descriptors) -> Floats:
    return (described[HIGH_BANDS[0]] + described[HIGH_BANDS[1]]) / 2


def _loudness_db(smooth: Descriptors) -> Floats:
    """The mean of the levels that wear raises. Not every rate has bands over 3.5 kHz, so they stay out."""
    names = ("level", "orders 3.5 to 7", "orders 7.5 to 12", "noise at 250-1000 Hz", *HIGH_BANDS[:2])
    return np.asarray(np.nanmean([smooth[name] for name in names], axis=0))


def _traits_db(names: tuple[str, ...], shapes_db: Floats) -> Floats:
    typical = Descriptors(names, np.median(shapes_db, axis=0, keepdims=True))
    traits = [
        np.minimum(typical["hum"] - typical["noise at 30-250 Hz"], 40),
        np.maximum(typical["hum"] - typical["level"], -30),
        _high_db(typical) - typical["level"],
        np.minimum(typical["lower gap tone"], typical["upper gap tone"]) - typical["other harmonics"],
        typical["kurtosis"],
        typical["wander of the level"],
    ]
    return np.concatenate(traits)


def _has_hum(smooth: Descriptors) -> bool:
    """Only a strong hum, which wear leaves alone, can vouch for the gain."""
    share_db, height_db = (
        np.median(smooth["hum"] - smooth[name]) for name in ("level", "noise at 30-250 Hz")
    )
    return bool(share_db > _HUM_SHARE_DB and height_db > _HUM_PROMINENCE_DB)


def _gain_drift_db(smooth: Descriptors) -> Floats:
    """As much as the hum and the noise beside it both moved, in the same direction."""
    hum, noise = (smooth[name] - np.median(smooth[name]) for name in ("hum", "noise at 30-250 Hz"))
    return np.asarray(np.median([hum, noise, 0 * hum], axis=0))


def _gain_steps_db(levels: Floats) -> Floats:
    """The sum of the steps so far at which a calm hum and nearly every band jumped alike."""
    hum, reach = levels[:, LEVELS.index("hum")], _STEP_WINDOWS
    levels, gain, last = levels[:, np.isfinite(levels[0])], np.zeros(len(hum), np.float32), -reach
    for row in reach + np.flatnonzero(np.abs(hum[2:] - hum[:-2])[reach - 1 : -reach] > _LEAST_STEP_DB):
        before, after = slice(row - reach, row), slice(row + 1, row + 1 + reach)
        step = float(np.median(hum[after]) - np.median(hum[before]))
        jumps = np.median(levels[after], axis=0) - np.median(levels[before], axis=0)
        calm = max(np.ptp(hum[before]), np.ptp(hum[after])) < abs(step) / 4
        if row > last + reach and calm and np.quantile(np.abs(jumps - step), 0.7) < 1 + abs(step) / 8:
            gain[row] += np.clip(hum[row] - hum[row - 1], min(step, 0), max(step, 0))
            gain[row + 1 :] += step
            last = int(row)
    return gain
