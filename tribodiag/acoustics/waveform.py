"""Features of the samples themselves: levels, impulsiveness and the sensor's faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Bools, Floats, Samples

ENVELOPE_STEP_S = 0.1  # holds whole periods of 50 Hz and of 60 Hz hum
DROPOUT_S = 0.005  # longer than live sound stays at exactly zero
_LARGEST_SAMPLE = 1e12  # beyond any unit or converter, so damage
_MAX_BRIDGED = 16  # a few masked samples are interpolated, which avoids a click
_RAIL = (0.975, 1.0)  # the top of µ-law, 8-bit and wider integers; floats beyond 1 are not clipped
_DROPOUT_MIN_RMS = 4 / 32768  # quieter 16-bit sound rounds to runs of zeros by itself


@dataclass(frozen=True)
class WaveformStatistics:
    """Arrays of (windows, channels), with `power` the mean square without DC."""

    power: Floats
    peak: Floats
    kurtosis: Floats
    step_power: Floats  # (windows, channels, steps)
    valid_share: Floats
    clipped: Bools
    dropout: Bools


def normalise(windows: Sequence[Samples], layout: Layout) -> tuple[Floats, WaveformStatistics]:
    """Stack windows as float32 (windows, channels, frames) without DC and with peak 1, and measure them."""
    frames = len(windows[0])
    stack = np.empty((len(windows), layout.channels, frames), np.float32)
    with np.errstate(over="ignore"):
        for row, window in zip(stack, windows, strict=True):
            row[...] = window.T
    unit = np.array([[1 / 32768 if window.dtype == np.int16 else 1.0] for window in windows])
    top, bottom = stack.max(axis=-1), stack.min(axis=-1)
    valid_share = np.ones(top.shape)
    for index in zip(*np.nonzero(~(np.maximum(top, -bottom) < _LARGEST_SAMPLE)), strict=True):
        valid_share[index] = _mask_damage(stack[index])
        top[index], bottom[index] = stack[index].max(), stack[index].min()

    clipped = _clipped(stack, top, unit) | _clipped(stack, bottom, unit)
    zero_runs = _has_zero_run(stack, round(DROPOUT_S * layout.sample_rate_hz))
    mean = np.where(top > bottom, np.vecdot(stack, np.ones(frames, np.float32)) / frames, top)
    peak = np.maximum(top - mean, mean - bottom)
    stack -= mean[..., None]
    # With peak 1, fourth powers fit float32 whatever the unit of the samples.
    stack *= (1 / np.maximum(peak, np.float32(1e-30)))[..., None]

    second = np.maximum(np.vecdot(stack, stack).astype(np.float64) / frames, 1e-30)
    # Window by window, the squares never leave the core's own cache.
    fourth = np.array([np.vecdot(squares, squares) for squares in map(np.square, stack)]) / frames
    scale = (peak * unit) ** 2
    power = second * scale / np.maximum(valid_share, 1 / frames)
    steps = max(1, round(frames / layout.sample_rate_hz / ENVELOPE_STEP_S))
    by_step = stack[..., : frames - frames % steps].reshape(*top.shape, steps, -1)
    return stack, WaveformStatistics(
        power=power,
        peak=peak * unit,
        kurtosis=np.where(peak > 0, valid_share * fourth / second**2, np.nan),
        step_power=np.vecdot(by_step, by_step) * (scale / by_step.shape[-1])[..., None],
        valid_share=valid_share,
        clipped=clipped,
        dropout=(zero_runs & (power > _DROPOUT_MIN_RMS**2))
        | ((1 - valid_share) * frames > _MAX_BRIDGED + 0.5),
    )


def _mask_damage(samples: Floats) -> float:
    """Replace NaN and absurd values in place, and return the share of samples that were sound."""
    good = np.abs(samples) < _LARGEST_SAMPLE
    bad = np.flatnonzero(~good)
    if not good.any():
        samples[:] = 0
    elif len(bad) <= _MAX_BRIDGED:
        samples[bad] = np.interp(bad, np.flatnonzero(good), samples[good])
    else:
        samples[bad] = samples[good].mean()
    return 1 - len(bad) / len(samples)


def _clipped(stack: Floats, extreme: Floats, unit: Floats) -> Bools:
    """Three samples in a row on the converter's rail."""
    height = np.abs(extreme) * unit
    clipped: Bools = (height >= _RAIL[0]) & (height <= _RAIL[1])
    for index in zip(*np.nonzero(clipped), strict=True):
        on_rail = stack[index] == extreme[index]
        clipped[index] = (on_rail[:-2] & on_rail[1:-1] & on_rail[2:]).any()
    return clipped


def _has_zero_run(stack: Floats, length: int) -> Bools:
    """Whether `length` samples in a row are exactly zero."""
    length = max(length, 32)
    # Any such run covers four probes in a row, which rules out nearly every window at little cost.
    probes = stack[..., :: length // 4] == 0
    found: Bools = (probes[..., :-3] & probes[..., 1:-2] & probes[..., 2:-1] & probes[..., 3:]).any(axis=-1)
    for index in zip(*np.nonzero(found), strict=True):
        live = np.concatenate([[-1], np.flatnonzero(stack[index]), [stack.shape[-1]]])
        found[index] = np.diff(live).max() > length
    return found
