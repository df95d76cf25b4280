"""Whether a spectrum is the healthy one at another speed, which moves the tones together."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.explanation import noise_floor
from tribodiag.diagnosis.baseline.windows import Columns

DRIFT = 0.11  # a speed within this share of a healthy one is the same operating state
_STEPS = 96  # an octave; speeds from half to double are tried
_BAND_STEPS = 16
_LOUDER_DB_PER_OCTAVE = 18.0  # the sound power of fans goes with the sixth power of speed at most
_SLACK_DB, _OUTLIER_DB = 0.5, 9.0
# The misfit at the new speed, over that at the old. Among many far speeds, one fits fairly well by chance.
_BETTER_WITHIN_DRIFT, _BETTER_BEYOND = 0.85, 0.65


def find_speed(
    now: Floats, healthy: Floats, columns: Columns, risen_db: Floats, limit_db: Floats
) -> float | None:
    """The speed, over the healthy one, at which no band of a power spectrum has `risen_db` over its limit."""
    if not (risen := risen_db > limit_db).any():
        return None
    octaves = np.arange(-_STEPS, _STEPS + 1) / _STEPS
    heard_db = 10 * np.log10(_bands_by_speed(now, columns)[_STEPS])
    whole, floor = (
        _bands_by_speed(part, columns) for part in (healthy, np.minimum(noise_floor(healthy), healthy))
    )
    # Resonances stay where they are on a real machine, and move with the tones in a resampled recording.
    models_db = 10 * np.log10(np.stack([whole, floor[_STEPS] + np.maximum(whole - floor, 0)]))
    excess_db = heard_db - models_db
    level_db = np.median(excess_db, axis=-1, keepdims=True)
    square = np.square(np.clip(excess_db - level_db, -_OUTLIER_DB, _OUTLIER_DB))
    misfit_db = np.sqrt(np.average(square, axis=-1, weights=limit_db**-2.0 / (1 + columns.noise_variance)))
    better = np.where(np.abs(octaves) < np.log2(1 + DRIFT), _BETTER_WITHIN_DRIFT, _BETTER_BEYOND)
    louder_db = np.minimum(level_db, _LOUDER_DB_PER_OCTAVE * octaves.clip(min=0)[:, None] + _SLACK_DB)
    explains = (risen_db + excess_db - excess_db[0, _STEPS] - louder_db < 0.9 * limit_db)[..., risen].all(
        axis=-1
    )
    misfit_db = np.where(explains & (misfit_db < better * misfit_db[0, _STEPS]), misfit_db / better, np.inf)
    return float(2 ** octaves[misfit_db.min(axis=0).argmin()]) if np.isfinite(misfit_db).any() else None


def _bands_by_speed(cells: Floats, columns: Columns) -> Floats:
    """(speeds, bands): the power in each band if every frequency were that many times higher."""
    bell = np.exp(-np.pi * np.square(np.arange(-2 * _BAND_STEPS, 2 * _BAND_STEPS + 1) / _BAND_STEPS))
    reach, span = _STEPS + 2 * _BAND_STEPS, _BAND_STEPS * (len(columns.band_hz) - 1)
    edges_hz = columns.band_hz[0] * 2 ** ((np.arange(-reach, span + reach + 2) - 0.5) / _STEPS)
    fine = np.diff(np.interp(edges_hz, columns.layout.cell_edges_hz, np.append(0, np.cumsum(cells))))
    # Beyond the highest cell the spectrum is taken to go on as it ends.
    known = edges_hz[1:] < 0.9 * columns.layout.cell_edges_hz[-1]
    fine[~known] = fine[known][-_BAND_STEPS:].mean()
    smooth = np.convolve(fine, bell, "valid") + 1e-6 * cells.sum()
    return np.asarray(sliding_window_view(smooth, span + 1)[::-1, ::_BAND_STEPS])
