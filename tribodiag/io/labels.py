"""Stage labels as Audacity label tracks, or as tables."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tribodiag.errors import InputError
from tribodiag.io.atomic import write_text
from tribodiag.io.tables.text import detect_encoding

StageName = Literal["running-in", "steady", "failure", "stopped"]
STAGE_NAMES: tuple[StageName, ...] = ("running-in", "steady", "failure", "stopped")
MAX_LABELS_BYTES = 16 * 1024**2  # a label for every second of four days

_OTHER_NAMES: dict[StageName, str] = {
    "running-in": "runin breakin breakingin wearin wearingin beddingin",
    "steady": "steadystate steadywear stable normal healthy good ok",
    "failure": "failed failing fail fault faulty fretting abnormal anomaly anomalous worn lossofintegrity",
    "stopped": "stop off",
}


@dataclass(frozen=True)
class Label:
    """A named stretch of a run, in seconds from its start."""

    start_s: float
    end_s: float
    text: str


def labels_path(run: str | Path) -> Path:
    """Where the labels of a run lie: NAME.labels.txt beside NAME.wav or the folder NAME."""
    run = Path(run).absolute()
    return run.with_name(f"{run.name if run.is_dir() else run.stem}.labels.txt")


def write_labels(path: str | Path, labels: Iterable[Label]) -> Path:
    """Write a track that Audacity opens with File > Import > Labels."""
    lines = (f"{label.start_s:.6f}\t{label.end_s:.6f}\t{' '.join(label.text.split())}\n" for label in labels)
    return write_text(path, "".join(lines))


def stage_named(text: str, names: Mapping[str, str] | None = None) -> StageName | None:
    """The stage that a label or folder name means. `names` adds the user's own words.

    >>> stage_named("Running In"), stage_named("normal"), stage_named("dry", {"Dry": "failure"})
    ('running-in', 'steady', 'failure')
    """
    key = _letters(own_name(text, names))
    return next((s for s, others in _OTHER_NAMES.items() if key in (_letters(s), *others.split())), None)


def own_name(text: str, names: Mapping[str, str] | None) -> str:
    """What the user's `names` make of a label, whatever its case and punctuation."""
    return next((meant for word, meant in (names or {}).items() if _letters(word) == _letters(text)), text)


def read_labels(path: str | Path) -> tuple[Label, ...]:
    """Read the labels of one run: an Audacity track, or a table with start, end and label."""
    by_run = read_labels_by_run(path)
    if len(by_run) > 1:
        raise InputError(f"{path} holds the labels of {len(by_run)} runs, not of one. Give it with --labels.")
    return next(iter(by_run.values()))


def read_labels_by_run(path: str | Path) -> dict[str, tuple[Label, ...]]:
    """Labels by the run that a table names, or under "" if it names none.

    A label without an end is a point. One without any time covers its whole recording, and ends at infinity.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file of labels. Check the path.")
    try:
        if path.stat().st_size > MAX_LABELS_BYTES:
            raise InputError(f"{path} is larger than 16 MiB, the limit for labels. Is it the right file?")
        track = None if path.suffix.lower() == ".xlsx" else _read_track(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    return {"": track} if track else _read_table(path)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold()) or text.strip()


def _read_track(path: Path) -> tuple[Label, ...] | None:
    """None if the text does not begin as a track does."""
    text = path.read_text(encoding=detect_encoding(path)[0], errors="replace")
    labels: list[Label] = []
    for number, line in enumerate(text.split("\n"), 1):
        # Audacity puts the frequency range of a label on a line of its own, after a backslash.
        if not line.strip() or line.lstrip().startswith(("\\", "#")):
            continue
        start, end, name = (*line.split(maxsplit=2), "", "")[:3]
        try:
            times = [float(cell.replace(",", ".")) for cell in (start.rstrip(","), end.rstrip(","))]
        except ValueError:
            if not labels:
                return None
            raise InputError(
                f"{path}, line {number}: expected start, end and label, such as '0<tab>90<tab>steady', "
                f"not {line.strip()[:60]!r}."
            ) from None
        labels.append(_checked(times[0], times[1], name, f"{path}, line {number}"))
    if not labels:
        raise InputError(f"{path} holds no labels. Give a line for each stage: start, end and name.")
    return tuple(labels)


def _read_table(path: Path) -> dict[str, tuple[Label, ...]]:
    from tribodiag.io.tables.reader import read_table

    table = read_table(path)
    if table.has_header:
        text = table.pick(None, ("stage", "label", "class", "state", "text"), what="the stage")
        run = table.find("run", "file", "filename", "path", "recording", "clip", without=("time",))
        start = table.find("start", "begin", "from", "onset") or table.find("time", without=("end", "stop"))
        end, length = table.find("end", "stop", "to", "until", "offset"), table.find("duration", "length")
    elif len(table.columns) in (3, 4) and table.columns[-2].kind != "text":
        run = table.columns[0] if len(table.columns) == 4 else None
        (start, end, text), length = table.columns[-3:], None
    else:
        raise InputError(f"{path} is no label track or table of labels. Give it columns start, end, stage.")
    if start is None and (run is None or end is not None):
        raise InputError(f"{path} has no column for the start. {table.listing()} Head it 'start_s'.")
    starts, ends = [0.0] * len(table), [math.inf] * len(table)
    if start is not None:
        starts = ends = table.si(start, "s", assume="s").tolist()
        if end is not None:
            ends = table.si(end, "s", assume="s").tolist()
        elif length is not None:
            ends = (table.si(length, "s", assume="s") + starts).tolist()
    by_run: dict[str, list[Label]] = {}
    rows = zip(run.text() if run else [""] * len(table), starts, ends, text.text(), strict=True)
    for number, (name, start_s, end_s, word) in enumerate(rows, 1):
        by_run.setdefault(name.strip(), []).append(_checked(start_s, end_s, word, f"{path}, row {number}"))
    return {name: tuple(labels) for name, labels in by_run.items()}


def _checked(start_s: float, end_s: float, text: str, where: str) -> Label:
    if not (math.isfinite(start_s) and start_s <= end_s and end_s >= 0):
        raise InputError(
            f"{where}: a label cannot run from {start_s:g} to {end_s:g} s. "
            "Give its start and then its end, in seconds from the start of the run."
        )
    return Label(max(start_s, 0.0), end_s, text.strip())
