"""Taking over from a monitor of format 1, whose detector kept one spectrum as the healthy sound."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.diagnosis.condition.judge import Judge, Standing
from tribodiag.diagnosis.condition.learning import FIRST_WINDOWS, STATE_WINDOWS
from tribodiag.diagnosis.condition.packing import unpack
from tribodiag.runs.monitor_folder import RunHeader, read_entry, read_windows, reading

# Its departure lagged the sound, so a window is healthy only if those of the next half minute were too.
_HEALTHY = """(state = 'learning' OR state = 'normal' AND time_ms < (SELECT max(time_ms) FROM windows) - 15000
AND NOT EXISTS (SELECT 1 FROM windows AS later WHERE (later.departure_db >= 2.5 OR later.state = 'alarm')
                AND later.time_ms BETWEEN windows.time_ms AND windows.time_ms + 30000))"""


def resume_format_1(judge: Judge, snapshot: Mapping[str, Any], folder: Path, *, same_baseline: bool) -> None:
    """The alarm, the gain and the fretting flag carry over. What it learned is read from its windows."""
    judge.fretting.restore(snapshot["fretting"])
    causes, episode = snapshot["verdict"]["causes"], judge.fretting.active
    standing = Standing(
        level="alarm" if causes else None,
        kind=causes[0] if causes else None,
        fretting=bool(episode),
        fretting_s=max((each.raised_s for each in judge.fretting.episodes), default=-1.0),
    )
    offsets_db = unpack(snapshot["memory"]["offsets"])
    judge.inherit(
        standing,
        "alarm" if causes and (snapshot["verdict"]["anomalous"] or not episode) else None,
        healthy=_learned(folder)
        if same_baseline and snapshot["reference"] and not snapshot["baseline"]
        else None,
        gain_db=float(np.median(offsets_db[-1])) if same_baseline and len(offsets_db) else None,
    )


def _learned(folder: Path) -> Features | None:
    """The first healthy windows since it last learned. Thinning may have left few, which are repeated."""
    with reading(folder) as database:
        query = (
            "SELECT coalesce(json_extract(json, '$.from_s'), time_s - ?) FROM events "
            "WHERE event = 'learned' OR kind = 'settled' ORDER BY id DESC"
        )
        (from_s,) = database.execute(query, (FIRST_WINDOWS,)).fetchone() or (0.0,)
        header = RunHeader.from_json(read_entry(database, "run"))
        healthy = read_windows(database, header, after_s=from_s - 0.5, where=_HEALTHY, most=STATE_WINDOWS)
    return healthy[np.arange(max(len(healthy), FIRST_WINDOWS)) % len(healthy)] if len(healthy) else None
