import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from tests.support import STORED
from tribodiag import FeatureSettings, InputError, measure
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.store.database import Store
from tribodiag.monitor.store.series import read_series
from tribodiag.runs import monitor_folder as archive

DAY_S = 86400


@pytest.fixture
def stored(tmp_path):
    """Every tenth of the first 100 windows of `failing_run`, as format 1 keeps them."""
    return Path(shutil.copytree(STORED / "monitor-1", tmp_path / "rig"))


def test_format_1_reads_as_a_run_and_resumes(stored, replay, failing_run):
    measured = measure(stored)
    assert (len(measured.features), measured.simulated) == (10, True) and "10 of 100" in measured.warnings[0]
    assert measured.features.level_db == pytest.approx(measure(failing_run).features.level_db[:100:10], abs=1)
    events = replay(failing_run, "--duration", 5)
    assert [(event["event"], event["state"]) for event in events] == [
        ("started", "alarm"),
        ("ended", "alarm"),
    ]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("PRAGMA user_version = 99", "Upgrade"),
        ("PRAGMA application_id = 7", "not a tribodiag"),
        ("UPDATE meta SET value = '{}' WHERE key = 'run'", "cannot be read"),
        ("DROP TABLE windows", "cannot be read"),
    ],
)
def test_a_newer_foreign_or_damaged_database_is_refused(cli, stored, failing_run, statement, words):
    with closing(sqlite3.connect(stored / archive.DATABASE_NAME, isolation_level=None)) as database:
        database.execute(statement)
    with pytest.raises(InputError, match=words):
        measure(stored)
    outcome = cli("monitor", "--out", stored, "--replay", failing_run)
    assert outcome.code == 2 and words in outcome.err


def test_reading_leaves_the_folder_untouched(stored):
    def state():
        return {path: path.stat().st_mtime_ns for path in (stored, *stored.iterdir())}

    before = state()
    assert len(measure(stored).features) == 10 and state() == before


def test_a_monitor_that_starts_during_a_read_is_noticed(stored, replay, failing_run):
    with pytest.raises(InputError, match="Try again"), archive.reading(stored):
        replay(failing_run, "--duration", 1)


def test_features_cannot_be_given_another_drive(stored):
    with pytest.raises(InputError, match="drive of 100 Hz"):
        measure(stored, settings=FeatureSettings(drive_hz=50))


def test_old_windows_are_thinned_but_not_around_an_alarm(stored, tmp_path):
    window = measure(stored).features[:1]
    header = archive.RunHeader(window.layout, datetime.now(UTC), True, archive.row_type(window))
    now_s, ages_s = 40 * DAY_S, (35 * DAY_S, 10 * DAY_S, 5 * DAY_S, DAY_S, 3600)
    with closing(Store(tmp_path, header)) as store:
        store.add_event(MonitorEvent("alarm", now_s - 10 * DAY_S + 600, "", id=1))
        for age_s in ages_s:
            for time_s in range(now_s - age_s, now_s - age_s + 1200):
                store.add_windows(
                    replace(window, time_s=np.array([time_s])), ["normal"], np.ones(1), np.full(1, np.nan)
                )
            store.write(time_s, {})
        store.write(now_s, {})
    with archive.reading(tmp_path) as database:
        age_s = now_s - archive.read_windows(database, header).time_s
    assert [np.count_nonzero((age_s <= age) & (age_s > age - 1200)) for age in ages_s] == [
        2,
        1200,
        20,
        120,
        1200,
    ]
    series = read_series(tmp_path, now_s - 2 * DAY_S, now_s, 600)
    assert series["departure_db"].count(None) == 1 and len(series["time_s"]) < 12
