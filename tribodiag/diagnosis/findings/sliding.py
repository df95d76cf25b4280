"""Faults of sliding bearings and joints: oil whirl, looseness, rub and squeal."""

from collections.abc import Iterator

import numpy as np

from tribodiag.acoustics.lines import decibels, over_floor
from tribodiag.acoustics.orders import ORDER_STEP, OrderSpectra
from tribodiag.arrays import Bools
from tribodiag.diagnosis.baseline.explanation import hertz, hertz_range
from tribodiag.diagnosis.findings.bearings import chance_db, line_db
from tribodiag.diagnosis.findings.finding import Finding

WHIRL_ORDERS = (0.38, 0.49)
_WHIRL_DB = 15.0
_SERIES_ORDERS, _SERIES_SHARE = 10, 0.7
_WHOLE_DB, _HALF_DB = 19.0, 10.0  # many healthy machines have whole orders, and few have half ones
_RUB_DB, _RUB_HZ = 13.0, 1500.0
_SQUEAL_DB, _SWING_DB = 22.0, 18.0  # over the noise beside it, and over the same place in its pauses
_SQUEAL_SHARE, _PAUSE_SHARE, _SQUEAL_RETURNS = 0.1, 0.15, 2
_WANDER = 0.01
_FLOOR_BINS = 32


def find_whirl(spectra: OrderSpectra, ease_db: float) -> Iterator[Finding]:
    orders = np.arange(*WHIRL_ORDERS, ORDER_STEP)
    heights_db = line_db(spectra.spectrum_db, orders)
    order, height_db = float(orders[heights_db.argmax()]), float(heights_db.max())
    beside_db = line_db(spectra.spectrum_db, np.array([order - ORDER_STEP, order + ORDER_STEP, 0.5]))
    # With a speed that is only stated, the line could be half an order, or another machine's.
    least_db = _WHIRL_DB + chance_db(spectra) - ease_db + 5 * (spectra.speed_source == "given")
    if height_db >= max(least_db, beside_db.max()):
        reason = (
            f"A line at order {order:.2f} ({hertz(order * spectra.speed_hz)}), just under half the speed, "
        )
        yield Finding("whirl", height_db, f"{reason}stands {height_db:.0f} dB over the noise.", (order,))


def find_looseness(spectra: OrderSpectra, ease_db: float) -> Iterator[Finding]:
    if spectra.speed_source == "given":
        return
    for name, offset, least_db in (("half", 0.5, _HALF_DB), ("whole", 1.0, _WHOLE_DB)):
        orders = np.arange(_SERIES_ORDERS) + offset
        near = orders[:, None] + np.linspace(-1, 1, 5) * spectra.resolution
        heights_db = line_db(spectra.spectrum_db, near).max(axis=1)
        if (held_db := np.quantile(heights_db, 1 - _SERIES_SHARE)) >= least_db + chance_db(spectra) - ease_db:
            reason = f"Most of the first ten {name} orders stand {held_db:.0f} dB or more over the noise."
            yield Finding("looseness", held_db, reason, tuple(orders.tolist()))
            return


def find_rub(spectra: OrderSpectra, ease_db: float) -> Iterator[Finding]:
    near = 1 + np.linspace(-1, 1, 5) * spectra.resolution
    high = np.array([low >= min(_RUB_HZ, spectra.bands_hz[0][1] / 2) for low, _ in spectra.bands_hz])
    once_db = np.where(high, line_db(spectra.envelope_db, near).max(axis=1), 0)
    band = int(once_db.argmax())
    if once_db[band] < _RUB_DB + chance_db(spectra) - ease_db:
        return
    where = f"The {hertz_range(*spectra.bands_hz[band])} band"
    line = f"once a turn; that line stands {once_db[band]:.0f} dB over the noise."
    # A rub lasts a good part of a turn. A knock is so short that its harmonics hardly fall.
    later_db = line_db(spectra.envelope_db[band], np.arange(6, 11)[:, None] * near).max(axis=1)
    if np.median(later_db) > max(once_db[band] - 6, _RUB_DB / 2):
        yield Finding("knock", once_db[band], f"{where} is struck {line}", (1.0,), spectra.bands_hz[band])
    else:
        yield Finding("rub", once_db[band], f"{where} swells {line}", (1.0,), spectra.bands_hz[band])


def find_squeal(spectra: OrderSpectra) -> Iterator[Finding]:
    """A tone that is loud in some moments and gone in others, more than once, while the machine runs on."""
    level_db, hz = spectra.frames_db, spectra.frame_hz
    if len(level_db) < 8 or len(hz) < 2 * _FLOOR_BINS:
        return
    tone_db = decibels(over_floor(10 ** (level_db / 10), _FLOOR_BINS))
    # The highest few moments of each bin name the candidates.
    top = int(np.ceil(_SQUEAL_SHARE * len(tone_db) / 2))
    for place in np.argsort(-np.sort(tone_db, axis=0)[-top:].mean(axis=0))[:40]:
        near = np.abs(hz - hz[place]) <= max(_WANDER * hz[place], 2 * (hz[1] - hz[0]))
        loudest_db, clear_db = level_db[:, near].max(axis=1), tone_db[:, near].max(axis=1)
        rise_db = loudest_db - np.quantile(loudest_db, _PAUSE_SHARE)
        sounds = (clear_db > _SQUEAL_DB) & (rise_db > _SWING_DB)
        if sounds.mean() >= _SQUEAL_SHARE and _bursts(sounds, rise_db < _SWING_DB / 2) >= _SQUEAL_RETURNS:
            height_db = float(np.median(clear_db[sounds]))
            reason = (
                f"A tone near {hertz(hz[place])} comes and goes. It sounds for {sounds.mean():.0%} "
                f"of the time, {height_db:.0f} dB over the noise."
            )
            yield Finding("squeal", height_db, reason, frequency_hz=round(float(hz[place]), 1))
            return


def _bursts(sounds: Bools, pauses: Bools) -> int:
    """How many times it sounds for two moments in a row, with a pause between."""
    return len(np.unique(np.cumsum(pauses)[1:][sounds[1:] & sounds[:-1]]))
