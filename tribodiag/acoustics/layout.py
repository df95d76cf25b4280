"""The settings of the feature extractor, and the frequency axes that follow from them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError

INFRASOUND_BAND_HZ = (2.0, 20.0)
MID_BAND_HZ = (200.0, 1000.0)
HIGH_BAND_HZ = (1000.0, 5000.0)
FLUCTUATION_BANDS_HZ = ((2000.0, 4000.0), (4000.0, 8000.0))
GAP_ORDERS = (4.0, 6.0)
# Half orders too: an electromagnet vibrates at twice the mains frequency, and both hum.
HARMONIC_ORDERS = np.arange(1, 25) / 2
MIN_WINDOW_FRAMES = 256
MAX_WINDOW_SAMPLES = 1 << 26  # frames times channels: a second of 64 channels at 1 MHz

_LINEAR_CELL_HZ = 5.0
_LINEAR_CELLS = 199
_CELLS_PER_OCTAVE = 24


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """What the extractor listens for.

    `drive_hz` is the vibration frequency. The gap tones are its orders 4 and 6 unless `gap_tones_hz` names
    them. Windows of `window_s` do not overlap, and resolve 1 / `window_s` Hz.
    """

    drive_hz: float = 100.0
    gap_tones_hz: tuple[float, float] | None = None
    window_s: float = 1.0
    envelope_band_hz: tuple[float, float] = HIGH_BAND_HZ

    def __post_init__(self) -> None:
        if not 0.1 <= self.drive_hz <= 1e5:
            raise InputError(f"The drive frequency must lie from 0.1 to 100000 Hz, not {self.drive_hz:g}.")
        if not 0.01 <= self.window_s <= 10:
            raise InputError(f"The window must last from 0.01 to 10 s, not {self.window_s:g}.")
        for name, pair in (("gap tones", self.gap_tones_hz), ("envelope band", self.envelope_band_hz)):
            if pair is not None and not (len(pair) == 2 and 0 < pair[0] < pair[1] < math.inf):
                raise InputError(f"Give the {name} as two positive frequencies in rising order, not {pair}.")

    @property
    def nominal_gap_hz(self) -> tuple[float, float]:
        return self.gap_tones_hz or (GAP_ORDERS[0] * self.drive_hz, GAP_ORDERS[1] * self.drive_hz)


@dataclass(frozen=True)
class Layout:
    """The shape of a feature table. The axes of a lower sample rate are a prefix of those of a higher one."""

    sample_rate_hz: float
    channels: int
    window_frames: int
    settings: FeatureSettings = field(default_factory=FeatureSettings)
    aim: str | None = None  # the name of the aim through which the channels were heard as one

    @property
    def window_s(self) -> float:
        return self.window_frames / self.sample_rate_hz

    @property
    def bin_hz(self) -> float:
        return self.sample_rate_hz / self.window_frames

    @property
    def nyquist_hz(self) -> float:
        return self.sample_rate_hz / 2

    @cached_property
    def band_edges_hz(self) -> Floats:
        """Edges of the base-ten third-octave bands, from the 20 Hz band to the last whole one."""
        edges = 10 ** ((np.arange(13, 80) - 0.5) / 10)
        return np.asarray(edges[edges <= self.nyquist_hz])

    @cached_property
    def band_hz(self) -> Floats:
        return np.sqrt(self.band_edges_hz[:-1] * self.band_edges_hz[1:])

    @cached_property
    def cell_edges_hz(self) -> Floats:
        """Edges of the spectrogram's cells: 5 Hz wide to 1 kHz, where the hum is, then 1/24 octave."""
        linear = (np.arange(_LINEAR_CELLS + 1) + 0.5) * _LINEAR_CELL_HZ
        geometric = linear[-1] * 2 ** (np.arange(1, 16 * _CELLS_PER_OCTAVE) / _CELLS_PER_OCTAVE)
        edges = np.concatenate([linear, geometric])
        return np.asarray(edges[edges <= self.nyquist_hz])

    @cached_property
    def cell_hz(self) -> Floats:
        return (self.cell_edges_hz[:-1] + self.cell_edges_hz[1:]) / 2

    @property
    def harmonic_hz(self) -> Floats:
        return HARMONIC_ORDERS * self.settings.drive_hz
