"""The one reader of runs."""

from collections.abc import Iterator
from pathlib import Path

import soundfile

from tribodiag.arrays import Samples
from tribodiag.errors import InputError
from tribodiag.io.source import ReadOptions, Run, Segment


def open_run(path: str | Path, options: ReadOptions | None = None) -> Run:
    """Open a sound file as a run."""
    try:
        info = soundfile.info(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: {error.error_string}") from error

    def blocks() -> Iterator[Samples]:
        dtype = "int16" if info.subtype == "PCM_16" else "float32"
        with soundfile.SoundFile(path) as file:
            while len(block := file.read(1 << 20, dtype=dtype, always_2d=True)):
                yield block

    return Run(
        Path(path), info.samplerate, info.channels, (Segment(0.0, info.frames, blocks),), (Path(path),)
    )
