"""One simulated outer-race fault through every command that names causes."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.diagnosis.findings.test_findings import RATE, SPEED_HZ, shaft
from tribodiag import example_path
from tribodiag.simulate.shaft_faults import impacts

SHAFT = ("--speed", "1400 rpm", "--balls", 9, "--ball-diameter", "0.3126 in", "--pitch-diameter", "1.537 in")
CASE = Path(__file__).parents[3] / "pipelines" / "simulated-machine.toml"
TABLE = '[rotation]\nspeed = "1400 rpm"\nfault_orders = [3.585, 5.415, 2.357, 0.398]\n'


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, (healthy, turns, rng) = tmp_path_factory.mktemp("shaft"), shaft(200)
    failing = 0.02 * (
        healthy + 2 * impacts(turns, 3.585, 0, RATE, rng) * (np.arange(len(turns)) > 100 * RATE)
    )
    stopped = np.append(failing[-20 * RATE :], 0.0005 * rng.normal(size=40 * RATE))
    with_pulses = np.column_stack([0.5 * (turns % 1 < 0.1), failing])[-5 * RATE :]
    parts = {
        "repaired": failing[: 100 * RATE],
        "healthy": failing[: 60 * RATE],
        "failing": failing,
        "clip": failing[-5 * RATE :],
    }
    for name, samples in (
        parts | {"faulty": failing[-90 * RATE :], "stopped": stopped, "pulses": with_pulses}
    ).items():
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    (folder / "shaft.toml").write_text(TABLE)
    return folder


def kinds(result):
    return [finding["kind"] for finding in result["findings"]]


def test_a_few_seconds_with_a_clear_finding_are_not_steady(cli, sound, open_report):
    result = cli("analyze", sound / "clip.wav", *SHAFT, "--out", "out", "--json").json
    assert kinds(result) == ["outer-race"] and result["speed_hz"] == pytest.approx(SPEED_HZ, rel=0.003)
    assert result["verdict"]["state"] == "anomalous" and "outer race" in result["verdict"]["headline"]
    page = open_report(Path("out/report.html"))
    assert page.locator("section", has_text="Named causes").locator(".main-svg").count() >= 2
    assert "It could also be" in page.inner_text("main")


def test_no_named_cause_is_an_answer(cli, sound):
    assert "No named cause" in cli("analyze", sound / "healthy.wav", *SHAFT).out
    plain = cli("analyze", example_path(), "--json").json
    assert "fretting" in kinds(plain) and plain["speed_hz"] is None


def test_the_sound_before_a_stop_and_a_tachometers_channel(cli, sound):
    assert kinds(cli("analyze", sound / "stopped.wav", *SHAFT, "--json").json) == ["outer-race"]
    result = cli("analyze", sound / "pulses.wav", *SHAFT[2:], "--tachometer", 1, "--json").json
    assert (kinds(result), result["speed_source"], result["channels"]) == (["outer-race"], "tachometer", 1)
    assert "cannot be 3" in cli("analyze", sound / "pulses.wav", "--tachometer", 3).err


def test_a_wear_case_may_hold_the_shaft_too(cli, sound):
    Path("both.toml").write_text(f"{CASE.read_text()}\n{TABLE}")
    result = cli("analyze", sound / "clip.wav", "--machine", "both.toml", "--json").json
    assert kinds(result) == ["outer-race"] and result["prognosis"]


def test_score_and_a_pipeline(cli, sound):
    cli("baseline", sound / "healthy.wav", "--out", "b")
    clips = (sound / "healthy.wav", sound / "clip.wav")
    scored = cli("score", *clips, "--baseline", "b", "--machine", sound / "shaft.toml", "--json").json
    assert [*map(kinds, scored["clips"])] == [[], ["outer-race"]]
    keys = {"inputs": [*map(str, clips)], "out": "out", "machine": str(sound / "shaft.toml")}
    Path("p.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    assert cli("run", "p.toml", "--jobs", 1, "--json").json["done"] == 2
    with Path("out/runs.csv").open(encoding="utf-8-sig") as table:
        assert [row["findings"] for row in csv.DictReader(table)] == ["outer-race", ""]
    assert "Named cause" in Path("out/index.html").read_text()


def events(cli, *arguments):
    return [json.loads(line) for line in cli("monitor", "--out", "m", "--json", *arguments).out.splitlines()]


def test_a_monitor_names_the_cause_of_its_alarm_and_its_folder_keeps_it(cli, sound):
    alarm, *_ = (
        e for e in events(cli, "--replay", sound / "failing.wav", *SHAFT) if e["event"] in ("alert", "alarm")
    )
    assert kinds(alarm) == ["outer-race"] and "outer race" in alarm["message"]
    assert kinds(cli("analyze", "m", "--json").json) == ["outer-race"]


def test_a_fault_that_is_there_from_the_start_is_an_alert_until_it_has_gone(cli, sound, monkeypatch):
    monkeypatch.setattr("tribodiag.monitor.causes._LOOK_S", 30)
    shaft = ("--machine", sound / "shaft.toml")
    told = events(cli, "--replay", sound / "faulty.wav", *shaft)
    assert [(event["event"], kinds(event)) for event in told if "findings" in event] == [
        ("alert", ["outer-race"])
    ]
    result = cli("analyze", "m", "--json").json
    assert kinds(result) == ["outer-race"] and "outer race" in result["verdict"]["headline"]
    assert cli("prognose", "m", *shaft).code == 0
    told = events(cli, "--replay", sound / "repaired.wav", *shaft)
    assert [event["event"] for event in told if event["event"] != "notice"] == ["started", "clear", "ended"]


def test_a_short_replay_ends_as_analyze_does_also_with_a_tachometer(cli, sound):
    *_, alert, ended = events(cli, "--replay", sound / "pulses.wav", *SHAFT[2:], "--tachometer", 1)
    assert (kinds(alert), ended["state"]) == (["outer-race"], "alert")
    assert alert["speed_hz"] == pytest.approx(SPEED_HZ, rel=0.003)


def test_the_speed_is_followed_over_a_run_and_a_baseline_keeps_sound_to_compare_with(cli, sound):
    soundfile.write("drifting.wav", 0.02 * shaft(300, drift=0.1)[0], RATE)
    curve = cli("analyze", "drifting.wav", *SHAFT, "--json").json["speed_curve"]
    time_s, speed_hz = np.transpose([[point["time_s"], point["speed_hz"]] for point in curve])
    assert time_s[0] < 10 and np.diff(time_s).max() < 61
    assert speed_hz == pytest.approx(SPEED_HZ * (0.95 + 0.1 * time_s / 300), rel=0.004)
    cli("baseline", sound / "healthy.wav", "--out", "b")
    (finding,) = cli("analyze", sound / "clip.wav", *SHAFT, "--baseline", "b", "--json").json["findings"]
    assert finding["growth_db"] > 15
