"""A WAV file that opens in any program at any moment, even after a crash."""

import contextlib
import os
import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from tribodiag.arrays import Samples, as_floats
from tribodiag.errors import InputError

BIT_DEPTHS = (16, 24, 32)  # 32 is floating point
SYNC_S = 2.0  # what a power cut may cost
RIFF_LIMIT_BYTES = 0xFFFF_0000
_ORIGINATOR, _STAMP = b"tribodiag".ljust(64, b"\0"), "%Y-%m-%d%H:%M:%S"


class WavWriter:
    """Writes a new Broadcast Wave file, and brings its header up to date with every block.

    It never replaces a file. Past 4 GB the file becomes RF64 (EBU Tech 3306).
    """

    def __init__(
        self, path: Path, rate_hz: float, channels: int, *, bits: int, started_at: datetime, comment: str = ""
    ) -> None:
        check_bits(bits)
        self.path, self.frames = path, 0
        self._bits, self._rate_hz, self._frame_bytes = bits, round(rate_hz), channels * bits // 8
        self._synced_frames = 0
        rates = (self._rate_hz, self._rate_hz * self._frame_bytes, self._frame_bytes)
        stamp = started_at.strftime(_STAMP).encode()
        self._description = (
            _chunk(b"fmt ", struct.pack("<HHIIHH", 3 if bits == 32 else 1, channels, *rates, bits))
            + _chunk(b"bext", (bytes(256) + _ORIGINATOR + stamp).ljust(602, b"\0"))
            + (_chunk(b"LIST", b"INFO" + _chunk(b"ICMT", comment.encode() + b"\0")) if comment else b"")
        )
        self._offset = len(self._header())
        self._file = path.open("xb", buffering=0)
        try:
            self._write_at(0, self._header())
        except OSError:
            self._file.close()
            path.unlink(missing_ok=True)
            raise

    @property
    def size_bytes(self) -> int:
        return self._offset + self.frames * self._frame_bytes

    def write(self, samples: Samples) -> None:
        """Append (frames, channels). After an OSError the file still holds all earlier blocks."""
        self._write_at(self.size_bytes, _encode(samples, self._bits))
        self.frames += len(samples)
        self._write_at(0, self._header())

    def sync(self) -> None:
        """Force the sound onto the disk, if enough has gathered."""
        if self.frames - self._synced_frames >= SYNC_S * self._rate_hz:
            self._synced_frames = self.frames
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file, contextlib.suppress(OSError):
            self._file.truncate(self.size_bytes + self.size_bytes % 2)

    def _write_at(self, position: int, content: bytes) -> None:
        self._file.seek(position)
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _header(self) -> bytes:
        size = self.frames * self._frame_bytes
        total = 48 + len(self._description) + size + size % 2
        if total <= RIFF_LIMIT_BYTES:
            lead = struct.pack("<4sI4s", b"RIFF", total, b"WAVE") + _chunk(b"JUNK", bytes(28))
        else:
            lead = b"RF64\xff\xff\xff\xffWAVE" + _chunk(
                b"ds64", struct.pack("<QQQI", total, size, self.frames, 0)
            )
            size = 0xFFFF_FFFF
        return lead + self._description + struct.pack("<4sI", b"data", size)


def stamp_of(path: Path) -> datetime | None:
    """The start that a WavWriter put in a file, or None if another program wrote it."""
    with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
        return datetime.strptime(file.read(512).partition(_ORIGINATOR)[2][:18].decode(), _STAMP)
    return None


def check_bits(bits: int) -> None:
    if bits not in BIT_DEPTHS:
        raise InputError(f"--bits takes 16, 24 or 32 (floating point), not {bits}.")


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content + bytes(len(content) % 2)


def to_16_bits(samples: Samples) -> Samples:
    return samples if samples.dtype == np.int16 else _steps(samples, 16).astype(np.int16)


def _steps(samples: Samples, bits: int) -> Samples:
    scale = 2 ** (bits - 1)
    return np.asarray(np.clip(np.rint(np.nan_to_num(samples) * scale), -scale, scale - 1))


def _encode(samples: Samples, bits: int) -> bytes:
    if bits == 16:
        return to_16_bits(samples).astype("<i2", copy=False).tobytes()
    samples = as_floats(samples)
    if bits == 32:
        return samples.astype("<f4", copy=False).tobytes()
    return _steps(samples, bits).astype("<i4", order="C").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
