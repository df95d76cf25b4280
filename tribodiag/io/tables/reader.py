"""The one reader of tables: `read_table` for a whole table, `read_numbers` to stream a waveform in text."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError
from tribodiag.io.tables.layout import Layout, find_layout
from tribodiag.io.tables.rows import RowReader
from tribodiag.io.tables.table import Column, Numbers, Table
from tribodiag.io.tables.text import detect_encoding, read_pieces
from tribodiag.io.tables.times import clock_seconds
from tribodiag.io.tables.workbooks import matlab_table, workbook_text

__all__ = ["Column", "Numbers", "Table", "read_numbers", "read_table"]

MAX_TABLE_BYTES = 2 * 1024**3
_PIECE_CHARS = 1 << 21
_HEAD_CHARS = 1 << 18


def read_table(path: str | Path, *, sheet: str | None = None) -> Table:
    """Read a table from text in any usual form, an xlsx workbook or a MATLAB file, judged by content.

    Find columns with `Table.pick`, `find` or `column`, and take their values with `Table.si`,
    `Table.numbers` or `Column.text`.
    """
    path = _existing(path)
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path} is larger than 2 GiB, the limit for a table. Split it.")
    with path.open("rb") as file:
        signature = file.read(10)
    if signature in (b"MATLAB 5.0", b"MATLAB 7.3"):
        return matlab_table(path)
    if signature.startswith(b"PK\x03\x04"):
        text, notes = workbook_text(path, sheet)
        return _gather(path, find_layout(path, text, separator="\t"), [text], notes)
    if signature.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old (xls) or password-protected workbook. Save it as xlsx or CSV.")
    encoding, guessed = detect_encoding(path)
    notes = [f"{path.name} is not UTF-8, and was read as {encoding}. If names look wrong, save it as UTF-8."]
    pieces = read_pieces(path, encoding, chars=_PIECE_CHARS)
    head = next(pieces, "")
    return _gather(path, find_layout(path, head), chain([head], pieces), notes if guessed else [])


def read_numbers(path: str | Path) -> Numbers:
    """Open a waveform in text. Only its first lines are read until `blocks()` is called."""
    path = _existing(path)
    encoding, _ = detect_encoding(path)
    head = next(read_pieces(path, encoding, chars=_HEAD_CHARS), "")
    layout = find_layout(path, head)
    if not layout.keys:
        raise InputError(f"{path} holds no columns of numbers. Give a table with one sample a row.")
    warnings: list[str] = []
    width = len(layout.kinds)
    units = layout.header.units or (None,) * width
    share_read = len(head) * (2 if "16" in encoding else 1) / path.stat().st_size
    return Numbers(
        path=path,
        names=layout.header.names or ("",) * width,
        units=tuple("s" if kind == "time" else unit for kind, unit in zip(layout.kinds, units, strict=True)),
        preamble=layout.preamble,
        rows_estimate=round(head.count("\n") / (share_read if len(head) > _HEAD_CHARS else 1))
        - layout.first_line,
        blocks=lambda: _stream(path, encoding, layout, warnings),
        warnings=warnings,
    )


def _existing(path: str | Path) -> Path:
    path = Path(path)
    if not path.is_file():
        cause = (
            "is a folder" if path.is_dir() else "is not a regular file" if path.exists() else "does not exist"
        )
        raise InputError(f"{path} {cause}. Give the path of a table.")
    return path


def _gather(path: Path, layout: Layout, pieces: Iterable[str], notes: list[str]) -> Table:
    reader = RowReader(path, layout)
    blocks = [block for piece in pieces for block in reader.read(piece)]
    if not blocks:
        raise InputError(f"{path} has no rows of data below its header. Export the table again.")
    header = layout.header
    columns = tuple(
        Column(
            number=index + 1,
            name=header.names[index] if header.names else "",
            unit=(header.units[index] if header.units else None) or reader.cell_units.get(index),
            kind=kind,
            values=np.concatenate([block.values[:, index] for block in blocks]),
            words=None if kind == "number" else list(chain.from_iterable(b.words[index] for b in blocks)),
            strays=reader.strays.get(index, {}),
            problem=reader.problems.get(index),
        )
        for index, kind in enumerate(layout.kinds)
    )
    return Table(
        path=path,
        columns=columns,
        has_header=bool(header.rows),
        preamble=layout.preamble,
        step_starts=tuple(reader.step_starts),
        warnings=notes + reader.notes(),
    )


def _stream(path: Path, encoding: str, layout: Layout, warnings: list[str]) -> Iterator[Floats]:
    reader = RowReader(path, layout)
    clocks = [index for index, kind in enumerate(layout.kinds) if kind == "time"]
    last: dict[int, tuple[str, float]] = {}
    for piece in read_pieces(path, encoding, chars=_PIECE_CHARS):
        for block in reader.read(piece):
            for index in clocks:
                block.values[:, index] = _continued_clock(path, layout, index, block.words[index], last)
            yield block.values
        reader.strays.clear()
    masked = [f"{path.name}: {problem} It is masked." for problem in reader.problems.values()]
    warnings.extend(note for note in reader.notes() + masked if note not in warnings)


def _continued_clock(
    path: Path, layout: Layout, index: int, cells: list[str], last: dict[int, tuple[str, float]]
) -> Floats:
    """A block's times on the same scale as the block before, whose last cell and value are in `last`."""
    unit = layout.header.units[index] if layout.header.units else None
    cell, value = last.get(index, ("", 0.0))
    seconds = clock_seconds([cell, *cells], unit, f"{path}: column {index + 1}")
    seconds = seconds[1:] + (value - seconds[0] if cell else 0.0)
    if (filled := np.flatnonzero(np.isfinite(seconds))).size:
        last[index] = (cells[filled[-1]], float(seconds[filled[-1]]))
    return seconds
