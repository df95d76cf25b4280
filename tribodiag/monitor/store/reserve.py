"""Space that is set aside for events, so that neither they nor their ids are lost to a full disk."""

import json
import os
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tribodiag.io.export import to_json
from tribodiag.monitor.events import MonitorEvent

NAME = "events.reserve"
_HALF_BYTES = 128 * 1024  # each holds thousands of events
_HEAD = struct.Struct("<4sQII")  # the mark with the format's number, the last id, the length, the checksum
_MARK = b"TDR1"
_KEPT_FIRST = ("alert", "alarm", "clear", "acknowledged")


class Reserve:
    """A file that is filled once, then only written over. Its halves take turns, so one is always whole."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self._half = 1 - max(range(2), key=lambda half: _read_half(self._path, half)[0])

    def set_aside(self) -> bool:
        """Whether the space is there."""
        with suppress(OSError), self._path.open("ab", buffering=0) as file:
            while (missing := 2 * _HALF_BYTES - file.tell()) > 0:
                file.write(b"\xff" * missing)  # zeros might be stored as a hole
        return self.keep(())

    def keep(self, events: Sequence[MonitorEvent]) -> bool:
        """Whether they could be written; of none, whether some could be."""
        for half in (self._half, 1 - self._half) if events else (0,):
            with suppress(OSError), self._path.open("r+b") as file:
                file.seek(half * _HALF_BYTES)
                file.write(_packed(events) if events else _MARK)
                file.flush()
                os.fsync(file.fileno())
                self._half = 1 - half if events else self._half
                return True
        return False


def _packed(events: Sequence[MonitorEvent]) -> bytes:
    """Of too many events the oldest give way, and alarms last."""
    while True:
        content = zlib.compress(to_json([each.to_dict() for each in events], indent=None).encode())
        if _HEAD.size + len(content) <= _HALF_BYTES:
            return _HEAD.pack(_MARK, events[-1].id, len(content), zlib.crc32(content)) + content
        older, newer = events[: len(events) // 2], events[len(events) // 2 :]
        urgent = [each for each in older if each.event in _KEPT_FIRST]
        events = [*urgent[len(urgent) == len(older) :], *newer]


def read_reserve(folder: Path, after_id: int) -> tuple[MonitorEvent, ...]:
    """The events that never reached the database."""
    last_id, content = max(_read_half(folder / NAME, half) for half in range(2))
    if last_id <= after_id:
        return ()
    events = map(MonitorEvent.from_dict, json.loads(zlib.decompress(content)))
    return tuple(event for event in events if event.id > after_id)


def _read_half(path: Path, half: int) -> tuple[int, bytes]:
    with suppress(OSError, struct.error), path.open("rb") as file:
        file.seek(half * _HALF_BYTES)
        mark, last_id, length, checksum = _HEAD.unpack(file.read(_HEAD.size))
        if mark == _MARK and length <= _HALF_BYTES and zlib.crc32(content := file.read(length)) == checksum:
            return last_id, content
    return 0, b""
