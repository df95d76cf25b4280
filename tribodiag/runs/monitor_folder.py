"""Features as a monitor keeps them in SQLite, and reading them back as a run."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.acoustics.averages import Averages
from tribodiag.acoustics.extractor import FeatureExtractor
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import FeatureSettings, Layout
from tribodiag.errors import InputError

DATABASE_NAME = "monitor.sqlite"
FORMAT = 2
APPLICATION_ID = 0x54524942  # "TRIB"


@dataclass(frozen=True)
class RunHeader:
    """What is the same for all the windows of a monitor's folder."""

    layout: Layout
    started_at: datetime
    simulated: bool
    row_type: np.dtype[Any]

    def to_json(self) -> str:
        entries = {"layout": asdict(self.layout), "started_at": self.started_at.isoformat()}
        return json.dumps({**entries, "simulated": self.simulated, "row": self.row_type.descr})

    @classmethod
    def from_json(cls, text: str) -> "RunHeader":
        entries = json.loads(text)
        settings: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in entries["layout"]["settings"].items()
        }
        layout = Layout(**{**entries["layout"], "settings": FeatureSettings(**settings)})
        row_type = np.dtype([(name, kind, *map(tuple, shape)) for name, kind, *shape in entries["row"]])
        return cls(layout, datetime.fromisoformat(entries["started_at"]), entries["simulated"], row_type)


@dataclass(frozen=True)
class Archive:
    """A monitor's folder, read at one moment."""

    header: RunHeader
    features: Features
    averages: Averages
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class MonitorLog:
    """A monitor's alerts, alarms, updates and clearings, oldest first, and its given baseline.

    They are those of the present life, with times from its start.
    """

    events: tuple[dict[str, Any], ...]
    baseline: Path | None


def read_log(folder: Path) -> MonitorLog:
    with reading(folder) as database:
        after_id, life_s = read_life(database)
        told = "event IN ('alert', 'alarm', 'update', 'clear')"
        query = f"SELECT json FROM events WHERE {told} AND id > ? ORDER BY id"
        events = tuple(json.loads(text) for (text,) in database.execute(query, (after_id,)))
        name = read_state(database)["judge"]["baseline"]
    for event in events:
        event |= {key: max(event[key] - life_s, 0.0) for key in ("time_s", "onset_s") if key in event}
    return MonitorLog(events, name and folder / Path(name).name)


def read_life(database: sqlite3.Connection) -> tuple[int, float]:
    """The id and the time of the latest repair, with which the present life began."""
    query = "SELECT id, time_s FROM events WHERE event = 'repaired' ORDER BY id DESC LIMIT 1"
    return database.execute(query).fetchone() or (0, 0.0)


def read_state(database: sqlite3.Connection) -> Any:
    """The judge's snapshot, and the time up to which it had judged."""
    try:
        return json.loads(zlib.decompress(read_entry(database, "state")))
    except zlib.error as error:
        raise ValueError(error) from error


def row_type(features: Features) -> np.dtype[Any]:
    """The record that holds one window, in a byte order that is the same on every computer."""
    arrays = [(name, array) for name, array in features.arrays().items() if all(array.shape[1:])]
    return np.dtype([(name, array.dtype.newbyteorder("<"), array.shape[1:]) for name, array in arrays])


def pack_windows(windows: Features, header: RunHeader) -> list[bytes]:
    rows = np.empty(len(windows), header.row_type)
    for name in header.row_type.names or ():
        rows[name] = getattr(windows, name)
    return [row.tobytes() for row in rows]


def is_monitor_folder(path: str | Path) -> bool:
    try:
        return (Path(path) / DATABASE_NAME).is_file()
    except OSError:
        return False


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """A consistent view of the database. In WAL mode it neither waits for the monitor nor holds it up."""
    path = folder / DATABASE_NAME
    try:
        with _open_to_read(path) as database:
            database.execute("BEGIN")
            identity, version = (
                database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if identity != APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise InputError(f"{path} is not a tribodiag monitor's database. Choose another folder.")
            if version > FORMAT:
                raise InputError(
                    f"{path} has format {version}, newer than format {FORMAT} that this version reads. "
                    "Upgrade tribodiag."
                )
            yield database
    except InputError:
        raise
    except (sqlite3.Error, OSError, ValueError, KeyError, TypeError, EOFError) as error:
        raise InputError(f"{path} cannot be read ({error}). Restore it, or use another folder.") from error


def read_entry(database: sqlite3.Connection, key: str) -> Any:
    """An entry of the table `meta`, or None."""
    if not database.execute("PRAGMA user_version").fetchone()[0]:
        return None  # the monitor was ended before it had written anything
    found = database.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return found and found[0]


def read_windows(
    database: sqlite3.Connection,
    header: RunHeader,
    *,
    after_s: float = -1.0,
    where: str = "1",
) -> Features:
    content = bytearray()
    query = f"SELECT features FROM windows WHERE time_ms > ? AND {where} ORDER BY time_ms"
    for (row,) in database.execute(query, (round(after_s * 1000),)):
        content += row
    rows = np.frombuffer(content, header.row_type)
    layout = header.layout
    blank = FeatureExtractor(layout.sample_rate_hz, channels=layout.channels, settings=layout.settings)
    # A feature that is newer than the folder reads as unresolved.
    columns: dict[str, Any] = {
        name: rows[name].copy()
        if name in (header.row_type.names or ())
        else np.full((len(rows), *empty.shape[1:]), np.nan, np.float32)
        for name, empty in blank.push(np.zeros((0, layout.channels))).arrays().items()
    }
    return Features(layout, **columns)


def read_archive(folder: Path, asked: FeatureSettings | None = None) -> Archive:
    """The features that a monitor has stored since the last repair. It may still be running."""
    with reading(folder) as database:
        stored = read_entry(database, "averages")
        if not stored or not (averages := Averages.from_bytes(stored)).windows:
            since = " since the repair" if stored and read_life(database)[0] else ""
            raise InputError(
                f"The monitor of {folder} has not heard any sound yet{since}. Let it listen, then try again."
            )
        header = RunHeader.from_json(read_entry(database, "run"))
        life_s = read_life(database)[1]
        features = read_windows(database, header, after_s=life_s - 0.001)
    if life_s:
        header = replace(header, started_at=header.started_at + timedelta(seconds=life_s))
        features = replace(features, time_s=np.maximum(features.time_s - life_s, 0))
    if not len(features):
        raise InputError(f"The monitor of {folder} has stored no sound. Check the free space there.")
    own = header.layout.settings
    if asked not in (None, FeatureSettings(), own):
        raise InputError(
            f"{folder} holds features for a drive of {own.drive_hz:g} Hz in windows of {own.window_s:g} s, "
            "which cannot be changed afterwards. Leave out --drive, --gap-tones and --window, or analyse "
            "its recordings."
        )
    return Archive(header, features, averages, tuple(_warnings(features, averages, asked)))


def _warnings(features: Features, averages: Averages, asked: FeatureSettings | None) -> Iterator[str]:
    own = features.layout.settings
    if asked and asked.drive_hz != own.drive_hz:
        yield f"The monitor listened for a drive of {own.drive_hz:g} Hz, which is used here too."
    if len(features) < averages.windows:
        yield f"{len(features):,} of {averages.windows:,} windows are kept: the rest were old or faulty."
    elif gaps := int(np.count_nonzero(np.diff(features.time_s) > 1.5 * features.layout.window_s)):
        yield f"There are {gaps:,} gap(s) in which the monitor heard nothing."
    if clipped := int(features.clipped.sum()):
        yield f"Clipping in {clipped:,} of {len(features):,} windows. Lower the gain."


@contextmanager
def _open_to_read(path: Path) -> Iterator[sqlite3.Connection]:
    """Without a log no monitor has the file open, and it is read as it stands: SQLite would otherwise
    leave a log and an index beside it, or fail where the folder is read-only."""
    at_rest, changed_ns = not path.with_name(f"{path.name}-wal").exists(), path.stat().st_mtime_ns
    address = f"{path.absolute().as_uri()}?{'immutable=1' if at_rest else 'mode=ro'}"
    with closing(sqlite3.connect(address, uri=True, isolation_level=None)) as database:
        yield database
    if at_rest and path.stat().st_mtime_ns != changed_ns:
        raise InputError(f"A monitor started on {path.parent} while it was being read. Try again.")
