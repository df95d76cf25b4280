"""The monitor's database: features, events and the state to resume from. A failed write loses no event."""

import contextlib
import json
import math
import sqlite3
import sys
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tribodiag.acoustics.averages import Averages
from tribodiag.acoustics.features import Features
from tribodiag.errors import InputError
from tribodiag.io.export import to_json
from tribodiag.monitor.events import MonitorEvent
from tribodiag.runs import monitor_folder as archive
from tribodiag.runs.monitor_folder import RunHeader, read_entry

# Beyond each age, one window is kept in each step: about 100 MB for the first month, then 60 MB a year.
THINNING_S = ((6 * 3600, 10), (2 * 86400, 60), (30 * 86400, 600))
KEPT_AROUND_ALARM_S = 600
THIN_EVERY_S = 600
RECENT_EVENTS = 200
MAX_UNWRITTEN = 10_000  # windows, and events, that wait in memory for a full disk

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA journal_size_limit = 8000000;
BEGIN;
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value);
CREATE TABLE IF NOT EXISTS windows (
    time_ms INTEGER PRIMARY KEY, state TEXT, level_db REAL, departure_db REAL, fretting_db REAL, features BLOB
);
CREATE TABLE IF NOT EXISTS events (id INTEGER PRIMARY KEY, time_s REAL, event TEXT, kind TEXT, json TEXT);
CREATE INDEX IF NOT EXISTS events_by_name ON events (event, time_s);
PRAGMA application_id = {archive.APPLICATION_ID};
PRAGMA user_version = {archive.FORMAT};
COMMIT;
"""
_THIN = """
DELETE FROM windows WHERE time_ms >= :start AND time_ms < :end
AND time_ms NOT IN (SELECT min(time_ms) FROM windows WHERE time_ms >= :start AND time_ms < :end
                    GROUP BY time_ms / :step)
AND NOT EXISTS (SELECT 1 FROM events WHERE event IN ('alert', 'alarm')
                AND time_s BETWEEN time_ms / 1000.0 - :kept AND time_ms / 1000.0 + :kept)
"""


@dataclass(frozen=True)
class Past:
    """What earlier listening left in a folder. `unjudged` are the windows later than `snapshot`.

    `alarm` is the alert or alarm that stands.
    """

    header: RunHeader | None = None
    end_s: float = 0.0
    averages: Averages = field(default_factory=Averages.none)
    snapshot: Mapping[str, Any] | None = None
    unjudged: Features | None = None
    events: tuple[MonitorEvent, ...] = ()
    alarm: MonitorEvent | None = None
    alarms: int = 0
    undelivered: Mapping[str, tuple[MonitorEvent, ...]] = field(default_factory=dict)


@contextlib.contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold the folder against a second monitor. The system frees the lock however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "monitor.lock").open("ab")
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}. Give another --out.") from error
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise InputError(
                f"Another monitor is already using {folder}. End it, or give another --out."
            ) from None
        yield


def read_past(folder: Path) -> Past:
    if not archive.is_monitor_folder(folder):
        return Past()
    with archive.reading(folder) as database:
        if not (text := read_entry(database, "run")):
            return Past()

        def events(clause: str, *values: Any) -> tuple[MonitorEvent, ...]:
            rows = database.execute(f"SELECT json FROM events WHERE {clause}", values).fetchall()
            return tuple(MonitorEvent.from_dict(json.loads(row)) for (row,) in reversed(rows))

        header = RunHeader.from_json(text)
        state = archive.read_state(database)
        latest = events("event IN ('alert', 'alarm', 'clear') ORDER BY id DESC LIMIT 1")
        return Past(
            header=header,
            end_s=float(read_entry(database, "end_s")),
            averages=Averages.from_bytes(read_entry(database, "averages")),
            snapshot=state["judge"],
            unjudged=archive.read_windows(database, header, after_s=state["judged_s"]),
            events=events("1 ORDER BY id DESC LIMIT ?", RECENT_EVENTS),
            alarm=next((event for event in latest if event.event != "clear"), None),
            alarms=database.execute("SELECT count(*) FROM events WHERE event = 'alarm'").fetchone()[0],
            undelivered={
                name: events("id > ? ORDER BY id DESC", last)
                for name, last in json.loads(read_entry(database, "delivered")).items()
            },
        )


class Store:
    """Gathers rows, and writes them in one transaction, so that events and state always agree."""

    def __init__(self, folder: Path, header: RunHeader) -> None:
        self._path, self._header = folder / archive.DATABASE_NAME, header
        self._database: sqlite3.Connection | None = None
        self._windows: deque[tuple[Any, ...]] = deque(maxlen=MAX_UNWRITTEN)
        self._events: deque[tuple[Any, ...]] = deque(maxlen=MAX_UNWRITTEN)
        self._entries: dict[str, Any] = {"run": header.to_json()}
        self._thinned_s = -math.inf

    def add_window(self, window: Features, state: str, departure_db: float, fretting_db: float) -> None:
        levels = (float(window.level_db[0]), float(departure_db), float(fretting_db))  # SQLite makes NaN NULL
        self._windows.append(
            (round(window.time_s[0] * 1000), state, *levels, archive.pack_window(window, self._header))
        )

    def add_event(self, event: MonitorEvent) -> None:
        self._events.append(
            (event.id, event.time_s, event.event, event.kind, to_json(event.to_dict(), indent=None))
        )

    def set_state(self, snapshot: Mapping[str, Any], judged_s: float, averages: Averages) -> None:
        state = json.dumps({"judge": snapshot, "judged_s": judged_s}).encode()
        self._entries |= {"state": zlib.compress(state, 1), "averages": averages.to_bytes()}

    def write(self, end_s: float, delivered: Mapping[str, int]) -> None:
        """Write what has gathered. On sqlite3.Error it is kept for the next try."""
        try:
            database = self._database = self._database or self._connect()
            # Features need only outlive this process; an event must outlive a power cut.
            database.execute(f"PRAGMA synchronous = {'FULL' if self._events else 'NORMAL'}")
            with database:
                database.execute("BEGIN IMMEDIATE")
                database.executemany(
                    "INSERT OR REPLACE INTO windows VALUES (?, ?, ?, ?, ?, ?)", self._windows
                )
                database.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?, ?)", self._events)
                entries = {**self._entries, "end_s": end_s}
                earlier = json.loads(read_entry(database, "delivered") or "{}")
                entries["delivered"] = json.dumps({**earlier, **delivered})
                if thin := end_s >= self._thinned_s + THIN_EVERY_S:
                    entries["thinned"] = _thin(database, end_s)
                database.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", entries.items())
        except sqlite3.Error:
            self.close()  # which folds the log into the database, and may free the space it took
            raise
        self._thinned_s = end_s if thin else self._thinned_s
        for written in (self._windows, self._events, self._entries):
            written.clear()

    def close(self) -> None:
        if self._database:
            self._database.close()
            self._database = None

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, timeout=1.0, isolation_level=None)
        try:
            database.executescript(_SCHEMA)
        except sqlite3.Error:
            database.close()
            raise
        return database


def _thin(database: sqlite3.Connection, now_s: float) -> str:
    """Thin what has come of age since the last time, and return how far each step has got."""
    done_ms = json.loads(read_entry(database, "thinned") or "{}")
    for age_s, step_s in THINNING_S:
        start, end = done_ms.get(str(step_s), 0), int((now_s - age_s) // step_s) * step_s * 1000
        if end > start:
            database.execute(
                _THIN, {"start": start, "end": end, "step": step_s * 1000, "kept": KEPT_AROUND_ALARM_S}
            )
            done_ms[str(step_s)] = end
    return json.dumps(done_ms)


def read_series(folder: Path, start_s: float, end_s: float, points: int) -> dict[str, list[Any]]:
    """At most `points` windows spread evenly over a time, with a row of None for each gap."""
    names = ("time_s", "level_db", "departure_db", "fretting_db")
    query = (
        "SELECT time_ms / 1000.0, round(level_db, 2), round(departure_db, 2), round(fretting_db, 2) "
        "FROM windows WHERE time_ms >= ? AND time_ms <= ? ORDER BY time_ms LIMIT 1"
    )
    step_s = max((end_s - start_s) / points, 0.001)
    rows: list[tuple[Any, ...]] = []
    with archive.reading(folder) as database:
        while row := database.execute(query, (round(start_s * 1000), round(end_s * 1000))).fetchone():
            thinned_s = max((step for age, step in THINNING_S if end_s - row[0] > age - step), default=1)
            if rows and row[0] - rows[-1][0] > 2.5 * max(step_s, thinned_s):
                rows.append((row[0], None, None, None))
            rows.append(row)
            start_s = row[0] + step_s
    return {name: [row[column] for row in rows] for column, name in enumerate(names)}
