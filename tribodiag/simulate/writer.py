"""A simulated run as a sound file with its true labels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from tribodiag.errors import InputError
from tribodiag.io.atomic import atomic_path
from tribodiag.io.labels import Label, labels_path, write_labels
from tribodiag.simulate.rig import Rig
from tribodiag.simulate.scenario import Scenario

_WAV_MAX_FRAMES = 2_000_000_000  # 16-bit mono under the 4 GB of a RIFF length
_FLAC_MAX_RATE_HZ = 655_350


@dataclass(frozen=True)
class Simulation:
    """A simulated run on disk."""

    path: Path
    labels_path: Path
    labels: tuple[Label, ...]
    scenario: Scenario


def simulate_run(path: str | Path, scenario: Scenario | None = None) -> Simulation:
    """Write a seeded, simulated run as WAV or FLAC, and its true stages beside it as NAME.labels.txt."""
    path, scenario = Path(path), scenario or Scenario()
    rate = scenario.sample_rate_hz
    container = {".wav": "WAV", ".flac": "FLAC"}.get(path.suffix.lower())
    if container is None or (container == "FLAC" and rate > _FLAC_MAX_RATE_HZ):
        raise InputError(f"Cannot write {path}: end the name in .wav, or in .flac for rates up to 655 kHz.")
    if container == "WAV" and scenario.duration_s * rate > _WAV_MAX_FRAMES:
        container = "RF64"
    track = labels_path(path)
    if track.exists() and any(other not in (path.absolute(), track) for other in _namesakes(track)):
        raise InputError(f"{track} holds the labels of another recording. Choose another name.")
    with atomic_path(path) as temporary:
        blocks = Rig(scenario).blocks()
        try:
            with soundfile.SoundFile(temporary, "w", rate, 1, "PCM_16", format=container) as file:
                file.comment = f"tribodiag simulated run, seed {scenario.seed}"
                for block in blocks:
                    file.write(np.clip(np.rint(block * 32768), -32768, 32767).astype(np.int16))
        except soundfile.LibsndfileError as error:
            raise InputError(f"Cannot write {path}: {error.error_string} Check the free space.") from error
    return Simulation(path, write_labels(track, scenario.labels()), scenario.labels(), scenario)


def _namesakes(track: Path) -> list[Path]:
    name = track.name.removesuffix(".labels.txt")
    return [other for other in track.parent.iterdir() if name in (other.name, other.stem)]
