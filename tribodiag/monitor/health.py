"""A disk or a receiver that fails is a warning, never the end of listening."""

import errno
import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tribodiag.monitor.events import MonitorEvent

DISK_RETRY_S = 10.0
WARNING_REPEAT_S = 3600.0


class OutputHealth:
    def __init__(self, tell: Callable[[MonitorEvent], None]) -> None:
        self._tell = tell
        self._failed_s: dict[str, float] = {}  # what cannot be written, and when it was last tried
        self.problems: dict[str, str] = {}  # and why
        self._warned_s: dict[str, float] = {}

    @property
    def disk_ok(self) -> bool:
        return not self._failed_s

    def may_try(self, what: str) -> bool:
        return time.monotonic() >= self._failed_s.get(what, -math.inf) + DISK_RETRY_S

    @contextmanager
    def writing(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            self._failed_s[what] = time.monotonic()
            cause = getattr(error, "strerror", None) or error
            self.problems[what] = f"{what} cannot be written ({cause}). Monitoring goes on. {_remedy(error)}"
            self.warn("disk", self.problems[what])
        else:
            self._failed_s.pop(what, None)
            self.problems.pop(what, None)

    def warn(self, kind: str, message: str) -> None:
        topic = message.partition("(")[0]
        if time.monotonic() >= self._warned_s.get(topic, -math.inf) + WARNING_REPEAT_S:
            self._warned_s[topic] = time.monotonic()
            self._tell(MonitorEvent("warning", 0.0, message, kind))


def _remedy(error: OSError | sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "Another program has locked it: close that one."
    if name.startswith("SQLITE_READONLY") or getattr(error, "errno", None) in (
        errno.EACCES,
        errno.EPERM,
        errno.EROFS,
    ):
        return "Check that the folder may be written to."
    return "Free some disk space."
