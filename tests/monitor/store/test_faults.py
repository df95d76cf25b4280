"""A disk that is full, a database that is locked, and files that are not the monitor's."""

import json
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.monitor.parts import tribodiag_command
from tests.promises.sounds import write_sound
from tribodiag import MonitorEvent, MonitorSettings, monitor_machine
from tribodiag.monitor.store.reserve import NAME, Reserve, read_reserve


def on_a_full_disk(sound, most_bytes):
    """No file may be written past this size."""
    command = tribodiag_command("monitor", "--out", "rig", "--replay", sound, "--json")
    done = subprocess.run(
        command,
        capture_output=True,
        check=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("fault", ["grinding", "fretting"])
def test_after_a_full_disk_and_a_restart_the_alarm_stands_and_no_id_is_used_again(replay, fault):
    healthy, faulty = (write_sound(f"{name}.wav", (name, 100), seed=1) for name in ("healthy", fault))
    told = replay(healthy) + on_a_full_disk(faulty, 40_000)
    alarm = next(event for event in told if event["event"] == "alarm")
    with closing(sqlite3.connect("rig/monitor.sqlite")) as database:
        assert database.execute("SELECT max(id) FROM events").fetchone()[0] < alarm["id"]
    later = replay(faulty)
    assert later[0]["state"] == later[-1]["state"] == "alarm" and "clear" not in [e["event"] for e in later]
    told += later + replay(healthy)
    assert next(event for event in told if event["event"] == "clear")["alarm_id"] == alarm["id"]
    with closing(sqlite3.connect("rig/monitor.sqlite")) as database:
        assert [json.loads(text) for (text,) in database.execute("SELECT json FROM events")] == told
    assert [event["id"] for event in told] == list(range(1, len(told) + 1))


def test_no_id_is_used_again_even_where_nothing_at_all_can_be_written(replay):
    sound = write_sound("healthy.wav", ("healthy", 5), seed=1)
    ids = [event["id"] for event in (*on_a_full_disk(sound, 0), *on_a_full_disk(sound, 0), *replay(sound))]
    assert len(set(ids)) == len(ids) > 6


def test_the_reserve_keeps_alarms_first_and_outlasts_a_torn_write(tmp_path):
    rng, reserve = np.random.default_rng(0), Reserve(tmp_path)
    events = [
        MonitorEvent("alarm" if n == 3 else "notice", n, rng.bytes(200).hex(), id=n) for n in range(1, 2001)
    ]
    assert reserve.set_aside()
    reserve.keep(events[:5])
    reserve.keep(events)
    kept = read_reserve(tmp_path, 0)
    assert (kept[0], kept[-1]) == (events[2], events[-1]) and (tmp_path / NAME).stat().st_size == 256 * 1024
    with (tmp_path / NAME).open("r+b") as file:
        file.seek(1000)
        file.write(b"torn")
    assert read_reserve(tmp_path, 1) == tuple(events[1:5])


def test_a_locked_database_is_not_blamed_on_the_disk(replay):
    sound, events = write_sound("healthy.wav", ("healthy", 5), seed=1), []
    replay(sound)
    with closing(sqlite3.connect("rig/monitor.sqlite", isolation_level=None)) as other:

        def unlock_once_started(event):
            events.append(event)
            if event.event == "started":
                other.execute("ROLLBACK")

        other.execute("BEGIN IMMEDIATE")
        monitor_machine(MonitorSettings(out="rig", replay=sound), on_event=unlock_once_started)
    (warning,) = (event.message for event in events if event.event == "warning")
    assert "Another program has locked it" in warning and "space" not in warning


def test_the_quota_deletes_only_what_this_monitor_recorded(replay):
    sound, options = write_sound("healthy.wav", ("healthy", 60), seed=1), ("--record", "--rotate", 10)
    replay(sound, *options)
    first = min(Path("rig/recordings").iterdir())
    users = [
        shutil.copy(sound, "rig/recordings/2020-01-01_00-00-00.wav"),
        shutil.copy(first, "rig/recordings/2021-01-01_00-00-00.wav"),
    ]
    replay(sound, *options, "--quota", 0.001)
    assert all(Path(each).exists() for each in users) and not first.exists()
