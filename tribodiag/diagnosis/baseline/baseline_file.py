"""A baseline on disk: JSON and plain arrays. It is read and written as the fields of `Baseline`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.acoustics.beam import Aim
from tribodiag.acoustics.extractor import plan_layout
from tribodiag.acoustics.layout import FLUCTUATION_BANDS_HZ, FeatureSettings, Layout
from tribodiag.diagnosis.baseline.threshold import FALSE_ALARM_RATE, check_false_alarm_rate
from tribodiag.diagnosis.baseline.windows import (
    MAX_SPANS,
    MIN_HEALTHY_WINDOWS,
    SPAN_WINDOWS,
    Columns,
    Windows,
    at_one_gain,
    loudest_db,
)
from tribodiag.diagnosis.fretting.detector import FrettingReference
from tribodiag.diagnosis.fretting.gap_evidence import STATE_COLUMNS
from tribodiag.errors import InputError
from tribodiag.io.sound.source import MAX_RATE_HZ
from tribodiag.io.stored import Stored, load_stored, save_stored
from tribodiag.runs.excerpt import MOST_CHANNELS, Excerpt

FORMAT = 2
_FULL_SCALE = 32767


@dataclass(frozen=True)
class Source:
    """A recording that a baseline learned from."""

    name: str
    sound_s: float
    added_at: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    simulated: bool = False


def write_baseline(path: str | Path, parts: Mapping[str, Any]) -> Path:
    names = ("layout", "use_level", "threshold", "false_alarm_rate", "loudest_db", "sources")
    meta = {name: parts[name] for name in names}
    arrays = {**vars(parts["_healthy"]), "typical": parts["_typical"]}
    if reference := parts["fretting_reference"]:
        meta["fretting_hz"] = [reference.drive_hz, *reference.gap_tones_hz]
        arrays["fretting_states"] = reference.states
    if aim := parts["aim"]:
        meta["aim_top_hz"] = aim.top_hz
        arrays |= {"aim_steering": aim.steering.view(np.float32), "aim_balance_db": aim.balance_db}
    if excerpt := parts["excerpt"]:
        peak = float(np.abs(excerpt.sound).max()) or 1.0
        meta["excerpt"] = {"sample_rate_hz": excerpt.rate_hz, "peak": peak}
        arrays["excerpt"] = np.rint(excerpt.sound * (_FULL_SCALE / peak)).astype(np.int16)
    return save_stored(path, kind="baseline", format=FORMAT, meta=meta, arrays=arrays)


def read_baseline(path: str | Path) -> dict[str, Any]:
    stored = load_stored(path, kind="baseline", newest_format=FORMAT)
    try:
        return _restore(stored)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is a damaged baseline. Restore it or make it again.") from error


def _restore(stored: Stored) -> dict[str, Any]:
    """Raises KeyError, TypeError or ValueError if the parts do not fit together."""
    meta, arrays = stored.meta, stored.arrays
    layout = _restore_layout(meta["layout"])
    added = [arrays["burst_db"], arrays["direction_db"]] if stored.format > 1 else []
    healthy = Windows(arrays["spectrum_db"], arrays["fluctuation_db"], arrays["kurtosis"], *added)
    typical, count, threshold = arrays["typical"], len(healthy), float(meta["threshold"])
    reference = None
    if "fretting_hz" in meta:
        drive_hz, first_hz, second_hz = map(float, meta["fretting_hz"])
        states = arrays["fretting_states"].astype(np.float32).reshape(-1, STATE_COLUMNS)
        reference = FrettingReference(drive_hz, (first_hz, second_hz), states)
    swings, directions = (
        (count, len(FLUCTUATION_BANDS_HZ)),
        (count, 2, len(layout.band_hz) * bool(layout.aim)),
    )
    shapes = [(count, len(layout.cell_hz)), swings, (count,), swings, directions]
    if not (
        [(array.shape, array.dtype.kind) for array in vars(healthy).values()] == [(s, "f") for s in shapes]
        and (typical.shape, typical.dtype.kind) == ((count,), "b")
        and MIN_HEALTHY_WINDOWS <= typical.sum() <= count <= SPAN_WINDOWS * MAX_SPANS
        and (np.abs(healthy.spectrum_db) < 1000).all()
        and not (healthy.kurtosis <= 0).any()
        and 0 < threshold < np.inf
        and (reference is None or len(reference.states))
    ):
        raise ValueError("the arrays do not fit the layout")
    sources = tuple(
        Source(str(each["name"]), float(each["sound_s"]), str(each["added_at"]), bool(each["simulated"]))
        for each in meta["sources"]
    )
    use_level = bool(meta["use_level"])
    if stored.format == 1:
        rate, top_db = FALSE_ALARM_RATE, loudest_db([(layout, healthy)])
        # That format kept each recording at its own gain.
        lengths = [int(source.sound_s / layout.window_s + 1e-6) for source in sources]
        if not use_level and sum(lengths) == count:
            healthy = at_one_gain(healthy, lengths, Columns.shared(healthy, layout, layout))
    else:
        rate, top_db = float(meta["false_alarm_rate"]), float(meta["loudest_db"])
    check_false_alarm_rate(rate)
    return {
        "layout": layout,
        "use_level": use_level,
        "fretting_reference": reference,
        "sources": sources,
        "_healthy": healthy,
        "_typical": typical,
        "threshold": threshold,
        "false_alarm_rate": rate,
        "loudest_db": top_db,
        "aim": _restore_aim(stored, layout),
        "excerpt": _restore_excerpt(stored),
    }


def _restore_excerpt(stored: Stored) -> Excerpt | None:
    if not (entry := stored.meta.get("excerpt")):
        return None
    sound, rate_hz, peak = stored.arrays["excerpt"], float(entry["sample_rate_hz"]), float(entry["peak"])
    if not (
        sound.ndim == 2
        and sound.size
        and len(sound) <= MOST_CHANNELS
        and 1 <= rate_hz <= MAX_RATE_HZ
        and 0 < peak < 1e30
    ):
        raise ValueError("the excerpt is no sound")
    return Excerpt(sound * np.float32(peak / _FULL_SCALE), None, rate_hz)


def _restore_aim(stored: Stored, layout: Layout) -> Aim | None:
    if not layout.aim:
        return None
    steering = np.ascontiguousarray(stored.arrays["aim_steering"], np.float32).view(np.complex64)
    aim = Aim(steering, float(stored.meta["aim_top_hz"]), stored.arrays["aim_balance_db"].astype(np.float32))
    fits = steering.ndim == 2 and steering.shape[1:] == aim.balance_db.shape == (layout.channels,)
    if not (fits and aim.name == layout.aim and aim.top_hz > 0):
        raise ValueError("the aim does not fit the layout")
    return aim


def _restore_layout(entry: Mapping[str, Any]) -> Layout:
    values: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in dict(entry["settings"]).items()
    }
    frames = int(entry["window_frames"])
    layout = plan_layout(
        entry["sample_rate_hz"], entry["channels"], FeatureSettings(**values), longest=frames
    )
    if not 0 < frames == layout.window_frames:
        raise ValueError("the window does not fit the settings")
    return replace(layout, aim=entry.get("aim"))
