"""Writing files so that a crash leaves the old file or the new one, and a recording is never replaced."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tribodiag.errors import InputError

_SOUND_SIGNATURES = (
    *(b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff", b"FORM", b"fLaC", b"OggS", b"ID3", b"caff", b".snd"),
    *(b"\xff\xfb", b"\xff\xfa", b"\xff\xf3", b"\xff\xf2", b"\xff\xe3", b"\xff\xf1", b"\x1a\x45\xdf\xa3"),
    *(b"TDSm", b"MATLAB", b"\x93NUMPY"),
)


def holds_recording(path: Path) -> bool:
    """Whether an existing file starts as a sound, video or waveform file does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(12)
    return head.startswith(_SOUND_SIGNATURES) or head[4:8] == b"ftyp"


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once the block ends without an error."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    if holds_recording(target):
        raise InputError(f"{target} holds a recording, which is never overwritten. Choose another name.")
    temporary = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another place.") from error
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> Path:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        # File names that are not valid UTF-8 reach us as lone surrogates.
        temporary.write_bytes(text.encode("utf-8", errors="replace"))
    return Path(path)
