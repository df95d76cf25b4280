"""The whole monitor on replayed sound: events, clips, recordings, resuming and settings."""

import io
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.monitor.parts import wait_for
from tests.support import ROOT
from tribodiag import InputError, measure
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.monitor.settings import gather_settings


def named(events, name):
    return [event for event in events if event["event"] == name]


def cut(path, name, start_s, end_s):
    samples, rate = soundfile.read(path, dtype="int16")
    soundfile.write(name, samples[start_s * rate : end_s * rate], rate)
    return name


def heard_s(folder):
    try:
        return measure(folder).duration_s
    except InputError:
        return 0


def test_one_alarm_with_the_onset_of_analyze_and_a_minute_of_sound(cli, replay, failing_run):
    events = replay(failing_run)
    assert [event["event"] for event in events] == [
        "started",
        "learning",
        "learned",
        "alarm",
        "update",
        "ended",
    ]
    [alarm] = named(events, "alarm")
    assert alarm["kind"] == "fretting" and 80 < alarm["time_s"] <= 105
    assert alarm["onset_s"] == cli("analyze", failing_run, "--json").json["fretting"]["onset_s"]
    assert alarm["onset_s"] == cli("analyze", "rig", "--json").json["fretting"]["onset_s"]
    played, rate = soundfile.read(failing_run, dtype="int16")
    first = round((alarm["time_s"] - 30) * rate)
    clip = Path("rig", alarm["clip"])
    assert np.array_equal(soundfile.read(clip, dtype="int16")[0], played[first : first + 60 * rate])
    assert measure(clip).simulated


def test_the_folder_reads_as_the_file_does(replay, failing_run):
    replay(failing_run)
    folder, file = measure("rig"), measure(failing_run)
    for name, array in file.features.arrays().items():
        np.testing.assert_allclose(getattr(folder.features, name), array, rtol=2e-3, atol=2e-3, err_msg=name)
    np.testing.assert_allclose(folder.spectrum.power, file.spectrum.power, rtol=1e-3)
    assert (folder.level_db, folder.level_a_db) == pytest.approx((file.level_db, file.level_a_db), abs=1e-3)
    assert (folder.duration_s, folder.simulated, folder.warnings) == (130, True, ())


@pytest.mark.parametrize("cut_s", [25, 86, 110])
def test_a_restart_changes_no_verdict(replay, failing_run, cut_s):
    def verdicts(events):
        return [
            (e["event"], e["time_s"], e.get("onset_s"))
            for e in events
            if e["event"] in ("learned", "alarm", "update")
        ]

    halves = replay(cut(failing_run, "a.wav", 0, cut_s)) + replay(cut(failing_run, "b.wav", cut_s, 130))
    assert verdicts(halves) == verdicts(replay(failing_run, out="whole"))
    assert [event["id"] for event in halves] == list(range(1, len(halves) + 1))


def test_a_given_baseline_stays_with_the_folder_until_relearn(replay, failing_run):
    healthy = cut(failing_run, "healthy.wav", 0, 75)
    given = Baseline.from_features([measure(healthy).features]).save("healthy.baseline")
    assert [event["event"] for event in replay(healthy, "--baseline", given)] == ["started", "ended"]
    given.unlink()
    events = replay(cut(failing_run, "failed.wav", 90, 130))
    assert len(named(events, "alarm")) == 1 and not named(events, "learning")
    assert [event["event"] for event in replay(healthy, "--relearn")][:4] == [
        "started",
        "clear",
        "learning",
        "learned",
    ]


def test_digital_silence_is_a_gap_and_clipping_is_told(replay, failing_run):
    samples, rate = soundfile.read(cut(failing_run, "healthy.wav", 0, 75))
    samples[45 * rate : 55 * rate] = 0
    samples[60 * rate :] = np.clip(samples[60 * rate :] * 30, -1, 1)
    soundfile.write("muted.wav", samples[: 72 * rate], rate)
    events = replay("muted.wav")
    assert [event["kind"] for event in named(events, "sensor")] == ["silent", "restored", "clipping"]
    assert named(events, "sensor")[1]["gap_s"] == 10
    assert "stopped" not in {event["kind"] for event in events}
    assert measure("rig").features.time_s.tolist() == [*range(45), *range(55, 72)]


def test_recordings_rotate_under_the_quota_and_spare_other_files(replay, failing_run):
    Path("rig/recordings").mkdir(parents=True)
    Path("rig/recordings/0-notes.txt").write_text("mine")
    replay(failing_run, "--record", "--rotate", 10, "--quota", 0.001)
    files = sorted(Path("rig/recordings").glob("*.wav"))
    assert 800_000 < sum(path.stat().st_size for path in files) <= 1_000_000
    kept = np.concatenate([soundfile.read(path, dtype="int16")[0] for path in files])
    assert np.array_equal(kept, soundfile.read(failing_run, dtype="int16")[0][-len(kept) :])
    assert measure("rig/recordings").duration_s == 10 * len(files)
    assert Path("rig/recordings/0-notes.txt").exists()


def test_a_second_monitor_is_refused_and_kill_9_loses_little(cli, start_monitor, failing_run, tmp_path):
    folder = tmp_path / "rig"
    first = start_monitor("--out", folder, "--replay", failing_run, "--realtime", "--record")
    wait_for(lambda: heard_s(folder) >= 3, "features to be readable while the monitor runs")
    second = cli("monitor", "--out", folder, "--replay", failing_run)
    assert second.code == 2 and "Another monitor" in second.err
    first.end(signal.SIGKILL)
    [recording] = (folder / "recordings").iterdir()
    assert abs(soundfile.info(recording).duration - heard_s(folder)) <= 2
    assert cli("monitor", "--out", folder, "--replay", failing_run, "--duration", 2).code == 0


def test_a_full_disk_warns_and_the_alarm_is_stored_when_there_is_room(cli, replay, failing_run):
    from tribodiag import MonitorSettings, monitor_machine

    limits, events = resource.getrlimit(resource.RLIMIT_FSIZE), []

    def on_event(event):
        events.append(event)
        if event.event == "update":
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        result = monitor_machine(
            MonitorSettings(out="rig", replay=failing_run, record=True), on_event=on_event
        )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    warnings = [event.message.partition(" cannot")[0] for event in events if event.kind == "disk"]
    assert sorted(warnings) == ["An alarm clip", "The database", "The recording"]
    assert [alarm.kind for alarm in result.alarms] == ["fretting"]
    assert len(measure("rig").features) == 130
    assert replay(failing_run, "--duration", 1)[0]["state"] == "alarm"


def test_replay_needs_neither_portaudio_nor_an_extra(failing_run, tmp_path):
    barred = ["sounddevice", "flask", "waitress", "paho", "prometheus_client", "tribodiag.quantum"]
    script = f"import sys; sys.modules.update(dict.fromkeys({barred}))\n"
    script += "from tribodiag.cli.main import main; main()"
    command = [sys.executable, "-c", script, "monitor", "--out", tmp_path / "rig", "--replay", failing_run]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "ALARM     Fretting since 1:2" in done.stdout and not done.stderr


def test_the_terminal_view_shows_state_and_plain_names(cli, failing_run, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", screen)
        assert cli("monitor", "--out", "rig", "--replay", failing_run, "--name", "[red]A\x1b]0;").code == 0
    assert all(
        words in screen.getvalue() for words in ("[red]A?]0;", "ALARM", "Gap tones", "dBFS", "(simulated)")
    )


def test_a_settings_file_is_relative_to_itself_and_flags_override_it(cli, failing_run):
    Path("site").mkdir()
    Path("site/m.toml").write_text(
        f"out = 'rig'\nreplay = '{failing_run}'\nduration_s = 9\ngap_tones_hz = [400, 600]"
    )
    assert cli("monitor", "site/m.toml").code == 0
    assert cli("monitor", "--settings", "site/m.toml", "--out", "other", "--duration", 4).code == 0
    assert (heard_s("site/rig"), heard_s("other")) == (9, 4)
    Path("site/m.toml").write_text("out = 'rig'\nqota_gb = 3")
    assert "Did you mean 'quota_gb'" in cli("monitor", "site/m.toml").err
    assert (
        gather_settings(ROOT / "pipelines" / "monitoring.toml", {"replay": failing_run}).name
        == "Fretting rig"
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--device", "1"), "not both"),
        (("--hold", "nan"), "--hold"),
        (("--quota", "-1"), "--quota"),
        (("--drive", "0"), "drive"),
        (("--bits", "8"), "--bits"),
        (("--baseline", "absent"), "absent"),
        (("--dashboard", "web"), "--dashboard"),
        (("--dashboard", "0", "--token", "short"), "16"),
        (("--webhook", "ftp://127.0.0.1/secret"), "--webhook"),
        (("--mqtt", "mqtt://127.0.0.1:99999/secret"), "--mqtt"),
        (("--history", "absent", "--dashboard", "0"), "absent"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(cli, failing_run, options, words):
    outcome = cli("monitor", "--out", "rig", "--replay", failing_run, *options)
    assert outcome.code == 2 and words in outcome.err and "secret" not in outcome.err
    assert not Path("rig").exists()


def test_a_folder_keeps_its_settings(cli, replay, failing_run):
    replay(failing_run, "--duration", 2, "--drive", 50)
    outcome = cli("monitor", "--out", "rig", "--replay", failing_run)
    assert outcome.code == 2 and "drive of 50 Hz" in outcome.err
