"""A machine's status as its page reads it."""

from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.diagnosis.fretting.detector import THRESHOLD_DB
from tribodiag.monitor.events import STATE_WORDS, MonitorEvent, Status
from tribodiag.monitor.loop import Monitor
from tribodiag.monitor.station import Station
from tribodiag.monitor.store.sound_files import HEALTHY_SOUND, excerpts

_NEEDS_ATTENTION = ("alert", "alarm", "sensor", "warning", "notice")


def listed(status: Status) -> list[MonitorEvent]:
    """The latest events, newest first. A standing alert or alarm is among them however old it is."""
    standing = status.standing
    older = [standing] if standing and all(e.id != standing.id for e in status.events) else []
    return [event for event in reversed([*older, *status.events]) if event.event != "acknowledged"]


def sounds(status: Status, folder: Path) -> dict[int, str]:
    """The sound of each event that has one, as a path within the folder."""
    short = {key: path.relative_to(folder).as_posix() for key, path in excerpts(folder).items()}
    return short | {event.id: clip for event in listed(status) if (clip := event.details.get("clip"))}


def summarise(station: Station) -> dict[str, Any]:
    """What both the plant's list and the machine's own page show."""
    status, monitor = station.status, station.monitor
    headline = STATE_WORDS[station.state]
    if not station.listening and not station.standing:
        headline = "Not watched" if station.problem else "The monitor has ended" if status else "Starting"
    summary = {
        "state": station.state,
        "headline": headline,
        "sensor_ok": station.sensor_ok,
        "listening": station.listening,
    }
    if not (status and monitor):
        stored = {str(station.standing.event): station.standing.to_dict()} if station.standing else {}
        return {**summary, **stored, "problems": [station.problem] * bool(station.problem)}
    keys = (
        "simulated",
        "time_s",
        "disk_ok",
        "waiting",
        "level_db",
        "departure_db",
        "departure_limit_db",
        "fretting_db",
    )
    told = {name: getattr(status, name) for name in ("alarm", "alert", "acknowledgement")}
    return {
        **summary,
        **{key: getattr(status, key) for key in keys},
        **{name: event and event.to_dict() for name, event in told.items()},
        "fretting_limit_db": THRESHOLD_DB,
        "started_at": monitor.header.started_at,
        "problems": [*filter(None, (station.problem, *status.problems))],
    }


def describe(station: Station, monitor: Monitor) -> dict[str, Any]:
    status, layout, settings = monitor.status, monitor.header.layout, station.settings
    seen = {
        e.details["event_id"]: e
        for e in (*status.events, status.acknowledgement)
        if e and e.event == "acknowledged"
    }
    audible, widths_hz = sounds(status, settings.out), np.diff(layout.cell_edges_hz)
    wider_db = 10 * np.log10(widths_hz / widths_hz[0])  # or the spectrum would jump where its cells widen
    return {
        "format": 1,
        **summarise(station),
        "source": status.source,
        "prognosis": settings.forecasts,
        "life_s": status.life_s,
        "accepted": status.accepted,
        "healthy_sound": (settings.out / HEALTHY_SOUND).exists(),
        "frequency_hz": layout.cell_hz.round(1),
        "spectrum_db": None if status.spectrum_db is None else (status.spectrum_db - wider_db).round(1),
        "baseline_db": None if status.baseline_db is None else (status.baseline_db - wider_db).round(1),
        "events": [
            {
                **event.to_dict(),
                "sound": event.id in audible,
                "acknowledged": event.id in seen if event.event in _NEEDS_ATTENTION else None,
                "acknowledgement": seen[event.id].to_dict() if event.id in seen else None,
            }
            for event in listed(status)
        ],
    }
