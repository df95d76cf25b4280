"""An array of microphones that listens in one direction: a minimum-variance (MVDR) beam for each window."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tribodiag.acoustics.bands import BandSums
from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.levels import to_db
from tribodiag.arrays import Bools, Floats
from tribodiag.errors import InputError

Spectra = NDArray[np.complex64]

FRAME_S = 0.032  # holds the direct sound and the first reflections
DEAD_DB = 20.0  # a channel this far under its place among the others hears nothing
_UNBALANCED_DB = 4.0
_LOADING = 0.3  # of the mean power: with less, a fault a few centimetres off the aim cancels itself


@dataclass(frozen=True, eq=False, repr=False)
class Aim:
    """Where a machine is for one array.

    `steering` is (bins up to `top_hz`, channels): how its sound reaches each microphone, with a mean power of
    1. `balance_db` is the level of each channel under the loudest.
    """

    steering: Spectra
    top_hz: float
    balance_db: Floats

    @property
    def channels(self) -> int:
        return int(self.steering.shape[1])

    @cached_property
    def name(self) -> str:
        """Features that were measured through this aim carry it in their layout."""
        return hashlib.sha256(self.steering.tobytes()).hexdigest()[:12]

    def dead(self, channel_level_db: Floats) -> Bools:
        """Which channels hear nothing while others do, from levels (windows, channels)."""
        level_db = channel_level_db - self.balance_db
        return np.asarray(level_db < level_db.max(axis=-1, keepdims=True) - DEAD_DB)

    def unbalanced(self, channel_level_db: Floats) -> Bools:
        """The windows in which a channel has another gain than it had, which would pass for a direction."""
        return np.asarray(np.ptp(channel_level_db - self.balance_db, axis=-1) > _UNBALANCED_DB)

    def describe_dead(self, channel_level_db: Floats) -> str | None:
        """Which channels are dead in these windows, if any."""
        if not (dead := self.dead(channel_level_db)).any():
            return None
        numbers = " and ".join(map(str, np.flatnonzero(dead.any(axis=0)) + 1))
        when = "" if dead.any(axis=1).all() else f" in {dead.any(axis=1).sum():,} of {len(dead):,} windows"
        return f"Channel {numbers} of the array is dead{when}, so the beam cannot be formed."


def aimed(layout: Layout, aim: Aim | None) -> Layout:
    """The layout of sound that is heard through an aim. Raises InputError for another array's sound."""
    if aim and layout.channels != aim.channels:
        raise InputError(
            f"The baseline is aimed with an array of {aim.channels} channels, and this sound has "
            f"{layout.channels}. Use the same array without --channel, or a baseline made without --aim."
        )
    return replace(layout, aim=aim.name) if aim else layout


def frame_size(sample_rate_hz: float) -> int:
    return 1 << max(round(np.log2(FRAME_S * sample_rate_hz)), 4)


def short_time_spectra(sound: Floats, size: int) -> Spectra:
    """(channels, frames) as (bins, channels, steps). The steps overlap by half, and cover both ends."""
    hop = size // 2
    padded = np.pad(sound, ((0, 0), (hop, hop + -sound.shape[1] % hop)), "reflect", reflect_type="odd")
    steps = sliding_window_view(padded, size, axis=1)[:, ::hop] * _taper(size)
    return np.ascontiguousarray(np.fft.rfft(steps, norm="forward").transpose(2, 0, 1), np.complex64)


def direction_covariance(spectra: Spectra) -> Spectra:
    """(bins, channels, channels). All steps weigh the same, so a knock cannot cancel itself."""
    unit = spectra / (np.sqrt(_power(spectra).sum(axis=1, keepdims=True)) + np.float32(1e-18))
    return np.asarray(unit @ unit.conj().swapaxes(1, 2) / np.float32(spectra.shape[2]))


class Beam:
    """Passes the machine's sound unchanged, and as little else as it can. It keeps no state."""

    def __init__(self, aim: Aim, layout: Layout) -> None:
        self._size = frame_size(layout.sample_rate_hz)
        bin_hz, bins = layout.sample_rate_hz / self._size, self._size // 2 + 1
        nearest = np.rint(np.arange(bins) * bin_hz / aim.top_hz * (len(aim.steering) - 1)).astype(int)
        self._steering = aim.steering[nearest.clip(max=len(aim.steering) - 1), :, None]
        self._loading = np.eye(aim.channels, dtype=np.float32) * np.float32(_LOADING / aim.channels)
        self._thirds = BandSums(layout.band_edges_hz, bin_hz=bin_hz, bins=bins)

    def __call__(self, sound: Floats) -> tuple[Floats, Floats]:
        """The beam's samples from a window (channels, frames), and two levels for each third octave.

        They are those of what comes along the aim and of what comes across it.
        """
        peak = np.abs(sound).max() or np.float32(1)  # with peak 1, the powers fit float32
        spectra, steering = short_time_spectra(sound / peak, self._size), self._steering
        weights = np.linalg.solve(direction_covariance(spectra) + self._loading, steering).conj()
        weights /= (weights * steering).sum(axis=1, keepdims=True)
        steps = np.fft.irfft((weights.swapaxes(1, 2) @ spectra)[:, 0].T, norm="forward") * _taper(self._size)
        hop = self._size // 2
        samples = (steps[:-1, hop:] + steps[1:, :hop]).ravel()[: sound.shape[1]] * peak
        along = _power(steering.conj().swapaxes(1, 2) @ spectra / len(sound)).mean(axis=(1, 2))
        across = np.maximum(_power(spectra).mean(axis=(1, 2)) - along, 0)
        return samples, to_db(self._thirds(np.stack([along, across])) * 4 * float(peak) ** 2)


def _taper(size: int) -> Floats:
    return np.asarray(np.sin(np.pi * (np.arange(size) + 0.5) / size), np.float32)


def _power(spectra: Spectra) -> Floats:
    return np.asarray(np.square(spectra.real) + np.square(spectra.imag))
