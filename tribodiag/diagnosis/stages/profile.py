"""The few features that staging reads, with one row a second of sound or one row a snapshot."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import HARMONIC_ORDERS
from tribodiag.acoustics.levels import FLOOR_DB
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.stages.robust_series import running_median

MIN_ROWS = 20  # fewer cannot hold both a reference and a change from it
LOWEST_BAND_HZ = 90.0  # bands below hold few bins, and the rumble of the room
HUM_HEARD_DB = 12.0  # chance peaks of noise stay under this prominence
HUM_MIN_SHARE_DB = -25.0  # a weaker line may be mains pickup, which says nothing of the machine
GAUSSIAN_KURTOSIS = 3.0
SPEECH_BAND_HZ = (200.0, 3500.0)
VOICE_CHANGE_DB = 0.8  # more than usual for the run; talk adds 1 to 4 dB, a throbbing machine under 0.5
NOISE_CHANGE_DB = 0.5  # steady noise changes this much by chance; only a made sound is calmer
VOICE_RANGE_DB = 60.0  # under the level; what lies lower is the skirt of a tone, or rounding

_FLOOR_QUANTILE = 0.65  # of the eight cells of a third octave, this passes over the two that a tone fills
_FLOOR_REACH_BINS = 8  # with fewer on each side, one tone fills too much of a band
_FLOOR_REACH_HZ = 50.0


@dataclass(frozen=True, eq=False)
class Profile:
    """Usable windows, pooled into rows. `window` is the first window of each row in the feature table."""

    snapshots: bool
    band_hz: Floats
    window: Ints
    level_db: Floats
    hum_db: Floats
    hum_prominence_db: Floats
    channel_level_db: Floats  # (rows, channels)
    kurtosis: Floats
    band_db: Floats  # (rows, channels, bands)
    floor_db: Floats  # (rows, bands): the noise between the tones

    def __len__(self) -> int:
        return len(self.window)

    def __getitem__(self, rows: slice | Bools) -> "Profile":
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)[2:]})

    @property
    def has_hum(self) -> bool:
        """Whether the drive's hum stands out in a third of the rows, and so can vouch for the gain."""
        strong = self.hum_db - self.level_db > HUM_MIN_SHARE_DB
        return bool(np.mean(strong & (self.hum_prominence_db > HUM_HEARD_DB + 3)) > 1 / 3)

    @property
    def toneless_band_db(self) -> Floats:
        """Bands by channel without their tones: no channel has more noise than all of them together."""
        channels = self.band_db.shape[1]
        return np.asarray(
            np.minimum(self.band_db, self.floor_db[:, None] + np.float32(10 * np.log10(channels)))
        )


def build_profile(features: Features) -> Profile:
    """Pool the usable windows. There must be at least one."""
    layout, usable = features.layout, np.flatnonzero(features.usable)
    snapshots, starts = _rows(features, usable)
    counts = np.diff(starts, append=len(usable)).astype(np.float32)

    def pool(values: Floats, missing: float = FLOOR_DB) -> Any:
        values = np.where(np.isfinite(values), values, np.float32(missing))[usable]
        return values if len(starts) == len(usable) else (np.add.reduceat(values, starts).T / counts).T

    bands = (layout.band_hz > LOWEST_BAND_HZ) & np.isfinite(features.band_db[usable[0]])
    drive = int(np.searchsorted(HARMONIC_ORDERS, 1))
    return Profile(
        snapshots=snapshots,
        band_hz=layout.band_hz[bands],
        window=usable[starts],
        level_db=pool(features.level_db),
        hum_db=pool(features.harmonic_db[:, drive]),
        hum_prominence_db=pool(features.harmonic_prominence_db[:, drive], 0),
        channel_level_db=pool(features.channel_level_db),
        kurtosis=np.maximum(pool(features.channel_kurtosis, 0), GAUSSIAN_KURTOSIS),
        band_db=pool(features.channel_band_db[..., bands]),
        floor_db=pool(_noise_floor_db(features, np.flatnonzero(bands))),
    )


def voiced_rows(profile: Profile) -> Bools:
    """Rows with talk and the like: sound whose spectrum takes a new shape every second."""
    speech = (profile.band_hz > SPEECH_BAND_HZ[0]) & (profile.band_hz < SPEECH_BAND_HZ[1])
    if profile.snapshots or len(profile) < MIN_ROWS or speech.sum() < 2:
        return np.zeros(len(profile), bool)
    heard_db = np.maximum(profile.floor_db[:, speech], np.median(profile.level_db) - VOICE_RANGE_DB)
    change = np.diff(heard_db, axis=0)
    # Neighbouring bands of a machine swell together, however deeply; formants move from one to the next.
    reshaping = np.median(np.abs(np.diff(change, axis=1)), axis=1)
    reshaping = running_median(np.append(reshaping, reshaping[-1]), 7)
    return np.asarray(reshaping > max(float(np.quantile(reshaping, 0.2)), NOISE_CHANGE_DB) + VOICE_CHANGE_DB)


def _rows(features: Features, usable: Ints) -> tuple[bool, Ints]:
    """Whether the run is a series of snapshots, and where each row starts among the usable windows."""
    layout = features.layout
    step_s = np.diff(features.time_s, prepend=-np.inf)
    record = np.cumsum(step_s > 1.5 * layout.window_s)
    mostly_gaps = np.ptp(features.time_s) > 1.5 * len(features) * layout.window_s
    if mostly_gaps and record[-1] >= MIN_ROWS:
        return True, np.flatnonzero(np.diff(record[usable], prepend=0))
    if layout.window_s < 0.9 * layout.settings.window_s:  # windows shrank to fit snapshots without times
        return True, np.arange(len(usable))
    return False, np.arange(0, len(usable), max(round(1 / layout.window_s), 1))


def _noise_floor_db(features: Features, bands: Ints) -> Floats:
    """What each band would hold if all its spectrogram cells were like a typical one."""
    layout = features.layout
    cell_width_db = (10 * np.log10(np.diff(layout.cell_edges_hz))).astype(np.float32)
    floor_db = np.empty((len(features), len(bands)), np.float32)
    for column, band in enumerate(bands):
        low_hz, high_hz = layout.band_edges_hz[band : band + 2]
        reach_hz = max((high_hz - low_hz) / 2, _FLOOR_REACH_HZ, _FLOOR_REACH_BINS * layout.bin_hz)
        first, last = np.searchsorted(layout.cell_hz, (low_hz + high_hz) / 2 + np.array([-1, 1]) * reach_hz)
        density_db = features.spectrum_db[:, first:last].astype(np.float32) - cell_width_db[first:last]
        density_db.sort(axis=1)
        typical_db = density_db[:, int(_FLOOR_QUANTILE * (last - first))]
        floor_db[:, column] = typical_db + 10 * np.log10(high_hz - low_hz)
    return floor_db
