"""The series in which a stage may show. Each is in dB, for one channel, with steps of gain taken out."""

from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.layout import HIGH_BAND_HZ
from tribodiag.acoustics.levels import power_sum_db
from tribodiag.arrays import Floats
from tribodiag.diagnosis.stages.gain_steps import GainSteps
from tribodiag.diagnosis.stages.profile import Profile
from tribodiag.diagnosis.stages.robust_series import without_peaks

_SPIKE_ROWS = 9
_LOW_HZ, _HIGH_HZ = 0.95 * HIGH_BAND_HZ[0], 1.05 * HIGH_BAND_HZ[1]
_WIDE_ZONES = {"The broadband level": (0.0, np.inf), "The level above 1 kHz": (_LOW_HZ, np.inf)}
# A microphone also hears hum and the room, which can hide a change in the total. On a contact sensor
# these narrow zones come and go through a healthy life, so snapshots are judged without them.
_NARROW_ZONES = {"The 1-5 kHz band": (_LOW_HZ, _HIGH_HZ), "The level above 5 kHz": (_HIGH_HZ, np.inf)}


@dataclass(frozen=True, eq=False)
class Views:
    names: tuple[str, ...]
    series_db: Floats  # (rows, names)


def failure_views(profile: Profile, gain: GainSteps) -> Views:
    """Levels without tones, as one new tone is no failure, and the impulsiveness."""
    zones = _WIDE_ZONES if profile.snapshots else _WIDE_ZONES | _NARROW_ZONES
    levels = _zone_levels(profile.toneless_band_db, profile.band_hz, zones)
    views = _stack(levels or {"The level": profile.channel_level_db}, gain)
    impulsive = _stack({"The impulsiveness (kurtosis)": _impulsiveness_db(profile)})
    return Views(views.names + impulsive.names, np.column_stack([views.series_db, impulsive.series_db]))


def running_in_views(profile: Profile, gain: GainSteps) -> Views:
    """Levels with their tones, as running-in swells the harmonics and may squeal."""
    zones = (
        {"The level above 1 kHz": (_LOW_HZ, np.inf)}
        if profile.snapshots
        else {"The 1-5 kHz band": (_LOW_HZ, _HIGH_HZ)}
    )
    levels = {"The level": profile.channel_level_db} | _zone_levels(profile.band_db, profile.band_hz, zones)
    if not profile.snapshots:
        levels |= _zone_levels(profile.toneless_band_db, profile.band_hz, _WIDE_ZONES)
    return _stack(levels, gain)


def _impulsiveness_db(profile: Profile) -> Floats:
    """Kurtosis on the scale of the levels: 5 dB is about twice as much in sound, and thrice in snapshots.

    Snapshots of a healthy bearing spike often, several in a row, so only what outlasts that counts.
    """
    if profile.snapshots:
        return without_peaks(10 * np.log10(profile.kurtosis), _SPIKE_ROWS)
    return np.asarray(15 * np.log10(profile.kurtosis))


def _zone_levels(
    band_db: Floats, band_hz: Floats, zones: dict[str, tuple[float, float]]
) -> dict[str, Floats]:
    inside = {name: (band_hz > low_hz) & (band_hz < high_hz) for name, (low_hz, high_hz) in zones.items()}
    return {name: power_sum_db(band_db[..., bands]) for name, bands in inside.items() if bands.sum() >= 2}


def _stack(levels: dict[str, Floats], gain: GainSteps | None = None) -> Views:
    names = tuple(
        f"{name} of channel {channel + 1}" if level.shape[1] > 1 else name
        for name, level in levels.items()
        for channel in range(level.shape[1])
    )
    series_db = np.column_stack(list(levels.values()))
    return Views(names, gain.remove_from(series_db) if gain else series_db)
