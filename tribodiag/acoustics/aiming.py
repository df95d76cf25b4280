"""Finding where a machine is from its healthy sound alone, with no geometry."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from tribodiag.acoustics.beam import (
    DEAD_DB,
    Aim,
    Spectra,
    direction_covariance,
    frame_size,
    short_time_spectra,
)
from tribodiag.acoustics.extractor import WindowCutter
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.acoustics.levels import to_db
from tribodiag.acoustics.measurement import fit_layout
from tribodiag.acoustics.waveform import normalise
from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.io.sound.source import Run

MAX_CHANNELS = 32
_MOST_WINDOWS = 600  # of each recording: more do not move the aim
_COPY_COHERENCE = 0.999  # in most bins; two capsules a centimetre apart stay under it
_SHARED_COHERENCE, _SHARED_BINS = 0.1, 0.05  # a microphone of an array passes this in so many of the bins
_WITHOUT = "or leave out --aim"


def find_aim(runs: Iterable[Run]) -> Aim:
    """At each frequency, the direction that sound comes from most of the time.

    The machine keeps its place while the noise of the hall does not, so this is the main eigenvector of the
    channels' covariance. Raises InputError if the channels are no working array.
    """
    first, covariance, power, count = None, np.zeros((), complex), np.zeros(()), 0
    for run in runs:
        _check_alike(first := first or run, run)
        for sound in islice(_windows(run), _MOST_WINDOWS):
            level = np.square(sound, dtype=float).mean(axis=1)
            spectra = short_time_spectra(sound / np.abs(sound).max(), frame_size(run.sample_rate_hz))
            covariance, power = covariance + direction_covariance(spectra), power + level / level.max()
            count += 1
    if first is None or not count:
        raise InputError("There is no sound to aim by, only silence or dropouts. Check the recording.")
    balance_db = to_db(power) - to_db(power.max())
    _check_array(covariance, balance_db, first)
    steering = np.linalg.eigh(covariance)[1][..., -1] * np.sqrt(first.channels)
    steering *= np.exp(-1j * np.angle(steering[:, :1]))
    return Aim(steering.astype(np.complex64), first.sample_rate_hz / 2, balance_db.astype(np.float32))


def _windows(run: Run) -> Iterator[Floats]:
    """The usable windows as (channels, frames)."""
    layout = fit_layout(run, FeatureSettings())
    cutter = WindowCutter(layout)
    for segment in run.segments:
        cutter.restart(segment.start_s)
        for block in segment.blocks():
            for _, window in cutter.push(block):
                stack, statistics = normalise([window], layout)
                if statistics.power.any() and not statistics.dropout.any():
                    yield stack[0] * statistics.peak[0, :, None].astype(np.float32)


def _check_alike(first: Run, run: Run) -> None:
    if not 2 <= run.channels <= MAX_CHANNELS:
        raise InputError(
            f"--aim needs 2 to {MAX_CHANNELS} channels of one array, and {run.path} gives {run.channels}. "
            f"Record them into one file and read it without --channel, {_WITHOUT}."
        )
    if (run.channels, run.sample_rate_hz) != (first.channels, first.sample_rate_hz):
        raise InputError(
            f"{run.path} has {run.channels} channels at {run.sample_rate_hz:g} Hz, and {first.path} has "
            f"{first.channels} at {first.sample_rate_hz:g} Hz. Aim by recordings of one array."
        )


def _check_array(covariance: Spectra, balance_db: Floats, run: Run) -> None:
    if len(dead := np.flatnonzero(balance_db < -DEAD_DB)):
        raise InputError(
            f"Channel {dead[0] + 1} of {run.path} is dead, or over {DEAD_DB:g} dB quieter than the loudest. "
            f"Mend it or export the others, {_WITHOUT}."
        )
    own = np.einsum("bcc->bc", covariance).real + 1e-30
    coherence = np.square(np.abs(covariance)) / (own[:, :, None] * own[:, None]) * (1 - np.eye(run.channels))
    if len(copies := np.argwhere(np.median(coherence, axis=0) > _COPY_COHERENCE)):
        raise InputError(
            f"Channels {copies[0, 0] + 1} and {copies[0, 1] + 1} of {run.path} are copies of one signal, so "
            f"they tell no direction. Record separate microphones, {_WITHOUT}."
        )
    # The lowest bins count in full at any sample rate, as a wide array is coherent only there.
    shared = coherence[: round(len(coherence) * 16000 / run.sample_rate_hz)].max(axis=2) > _SHARED_COHERENCE
    if len(apart := np.flatnonzero(shared.mean(axis=0) < _SHARED_BINS)):
        raise InputError(
            f"Channel {apart[0] + 1} of {run.path} shares almost no sound with the others, so they are no "
            f"array: another sensor, place or recorder. Pick one with --channel, and leave out --aim."
        )
