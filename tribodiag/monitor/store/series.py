"""A monitor's readings over time, for its plots and for export."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tribodiag.monitor.store.database import THINNING_S
from tribodiag.runs import monitor_folder as archive

_PAGE_ROWS = 5000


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


def read_readings(folder: Path, start_s: float, end_s: float) -> Iterator[tuple[Any, ...]]:
    """Every stored window's time, state, level, departure and gap tones. A slow reader holds nothing open."""
    query = (
        "SELECT time_ms / 1000.0, state, round(level_db, 2), round(departure_db, 2), round(fretting_db, 2) "
        "FROM windows WHERE time_ms >= ? AND time_ms <= ? ORDER BY time_ms LIMIT ?"
    )
    while True:
        with archive.reading(folder) as database:
            rows = database.execute(
                query, (round(start_s * 1000), round(end_s * 1000), _PAGE_ROWS)
            ).fetchall()
        if not rows:
            return
        yield from rows
        start_s = rows[-1][0] + 0.001
