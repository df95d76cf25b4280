"""What a release stored keeps doing its job. The files are those of `write_stored`."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import tribodiag
from tests.promises.driving import dashboard, fetch, replay
from tests.promises.sounds import write_life, write_sound
from tests.promises.write_stored import PLANT
from tests.support import STORED
from tribodiag.monitor.plant_settings import read_plant
from tribodiag.monitor.settings import _read_file

STANDING = {"learned-anomaly": "grinding", "learned-fretting": "fretting", "given-anomaly": "grinding"}
MONITORS = ("learned-normal", *STANDING)


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(STORED / "637758f", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def stored_events(name):
    return [json.loads(line) for line in Path(f"monitors/{name}.events.jsonl").read_text().splitlines()]


def resume(name, *stretches, seed=1):
    return replay(write_sound("next.wav", *stretches, seed=seed), f"monitors/{name}")


def named(events, *names):
    return [event for event in events if event["event"] in names]


def test_a_baseline_tells_faulty_clips_from_healthy_ones(cli):
    clips = [
        write_sound(f"{state}.wav", (state, 20), seed=1) for state in ("healthy", "grinding", "rumbling")
    ]
    scored = cli("score", *clips, "--baseline", "pump.baseline", "--json").json["clips"]
    assert [clip["anomalous"] for clip in scored] == [False, True, True]


@pytest.mark.parametrize("state", ["healthy", "fretting"])
def test_a_baseline_flags_a_joint_that_is_loose_from_the_start(cli, state):
    run = write_sound("run.wav", (state, 90), seed=1)
    found = cli("analyze", run, "--baseline", "pump.baseline", "--json").json
    assert found["fretting"]["flagged"] == (state == "fretting")


def test_a_baseline_can_be_added_to(cli):
    cli("baseline", write_sound("a.wav", ("rumbling", 90), seed=1), "--out", "pump.baseline", "--add")
    clips = [
        write_sound(f"{state}.wav", (state, 20), seed=2) for state in ("healthy", "rumbling", "grinding")
    ]
    scored = cli("score", *clips, "--baseline", "pump.baseline", "--json").json["clips"]
    assert [clip["anomalous"] for clip in scored] == [False, False, True]


def test_a_model_stages_a_new_run(cli):
    run = write_life("run.wav", 55, seed=1)
    stages = cli("analyze", run, "--model", "pump.model", "--json").json["classifier"]["stages"]
    assert [stage["stage"] for stage in stages] == ["running-in", "steady", "failure"]
    assert [stage["start_s"] for stage in stages] == pytest.approx([0, 20, 75], abs=5)


def test_a_history_gives_the_life_that_its_machines_had(cli):
    run = write_sound("run.wav", ("running-in", 20), ("healthy", 30), seed=1)
    life_s = cli("prognose", run, "--history", "pump.history", "--json").json["remaining_life_s"]
    # They failed at 100 to 120 s.
    assert life_s["low"] < life_s["median"] == pytest.approx(60, abs=20)


@pytest.mark.parametrize("name", MONITORS)
def test_a_monitor_keeps_its_events_and_counts_on(name):
    old = stored_events(name)
    sound = write_sound("next.wav", (STANDING.get(name, "healthy"), 5), seed=1)
    with dashboard(sound, f"monitors/{name}", until_s=old[-1]["time_s"] + 5) as (monitor, url):
        status, started = fetch(f"{url}/api/status"), monitor.events[0]
    shown = {event["id"]: event for event in status["events"]}
    assert all(shown[event["id"]].items() >= event.items() for event in old)
    assert (started["id"], started["time_s"]) == (old[-1]["id"] + 1, old[-1]["time_s"])
    assert started["resumed"]
    if name in STANDING:
        assert status["alarm"].items() >= named(old, "alarm")[0].items()


@pytest.mark.parametrize(("name", "fault"), STANDING.items())
def test_an_alarm_stands_while_the_fault_does_and_then_clears(name, fault):
    (alarm,) = named(stored_events(name), "alarm")
    assert name.endswith(alarm["kind"])
    faulty = resume(name, (fault, 200))
    assert faulty[0]["state"] == faulty[-1]["state"] == "alarm"
    assert not named(faulty, "alarm", "clear", "learning")
    mended = resume(name, ("healthy", 300), seed=2)
    assert [(each["kind"], each["alarm_id"]) for each in named(mended, "clear")] == [
        (alarm["kind"], alarm["id"])
    ]
    assert mended[-1]["state"] == "normal"
    assert named(resume(name, ("rumbling", 200), seed=3), "alarm")


@pytest.mark.parametrize(("state", "alarms"), [("healthy", 0), ("grinding", 1), ("fretting", 1)])
def test_a_learned_reference_judges_from_the_first_second(state, alarms):
    """A monitor that learned afresh would take the fault for the healthy sound."""
    events = resume("learned-normal", (state, 200))
    assert not named(events, "learning", "learned")
    assert (len(named(events, "alarm")), events[-1]["state"]) == (alarms, "alarm" if alarms else "normal")


@pytest.mark.parametrize("name", MONITORS)
def test_a_monitors_folder_is_analysed_and_prognosed(cli, name):
    folder = f"monitors/{name}"
    found = cli("analyze", folder, "--baseline", "pump.baseline", "--json").json
    assert found["duration_s"] == stored_events(name)[-1]["time_s"]
    assert (found["verdict"]["state"] in ("failure", "anomalous")) == (name in STANDING)
    life_s = cli("prognose", folder, "--machine", "settings/machine.toml", "--json").json["remaining_life_s"]
    assert 0 < life_s["low"] < life_s["median"] < life_s["high"]


def test_printed_events_are_read_back_whole():
    for event in (event for name in MONITORS for event in stored_events(name)):
        assert tribodiag.MonitorEvent.from_dict(event).to_dict().items() >= event.items()


def test_a_pipeline_goes_on_in_its_out_folder(cli):
    # The cache knows a run by its absolute path, so the record is moved here, with format 1's checksum.
    (file,) = Path("pipeline/out/reports").glob("*/result.json")
    record = json.loads(file.read_text().replace(str(PLANT), str(Path.cwd().resolve())))
    del record["checksum"]
    checksum = hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
    file.write_text(json.dumps(record | {"checksum": checksum}))
    write_sound("pipeline/runs/new.wav", ("healthy", 6), seed=1)
    result = cli("run", "pipeline/pipeline.toml", "--jobs", 1, "--json").json
    reusable = record["version"] == tribodiag.__version__  # another version analyses again
    assert (result["cached"], result["done"], result["failed"]) == (reusable, 2 - reusable, [])
    (old,) = (row for row in result["runs"] if Path(row["folder"]).name == file.parent.name)
    assert old["level_db"] == pytest.approx(record["row"]["level_db"], abs=0.01)
    assert "new.wav" in Path("pipeline/out/index.html").read_text()


def test_a_pipeline_file_runs_with_the_files_that_it_names(cli):
    write_life("settings/runs/a.wav", 55, seed=1)
    (row,) = cli("run", "settings/pipeline.toml", "--jobs", 1, "--json").json["runs"]
    summary = json.loads(Path(row["folder"], "summary.json").read_text())
    assert row["state"] == "failure" and "SPL" in row["level_unit"]
    assert all(summary[part] for part in ("anomaly", "classifier", "prognosis", "quantum"))


def test_a_monitors_settings_file_runs(cli):
    write_sound("settings/today.wav", ("healthy", 30), ("grinding", 120), seed=1)
    outcome = cli("monitor", "settings/monitor.toml", "--json")
    events = [json.loads(line) for line in outcome.out.splitlines()]
    assert [event["kind"] for event in named(events, "alarm", "learning")] == ["anomaly"]
    assert len(list(Path("settings/watched/recordings").glob("*.wav"))) == 3


@pytest.mark.parametrize(
    ("model", "life_s"),
    [
        ("ball-joint", 2.417e6),
        ("misaligned-shaft", 1.719e5),
        ("polymer-bearing", 1.311e6),
        ("radial-bearing", 1.701e7),
        ("recurrence", 1.146e8),
        ("thermal-bearing", 1.488e7),
        ("variational-bearing", 6.247e6),
    ],
)
def test_a_wear_case_gives_the_same_life(cli, model, life_s):
    found = cli("wear", "run", f"settings/case-{model}.toml", "--draws", 200, "--json").json
    assert found["life_s"] == pytest.approx(life_s, rel=0.01)


def test_a_machine_files_inspections_correct_its_law(cli):
    run, machine = write_sound("run.wav", ("healthy", 60), seed=1), Path("settings/machine.toml")
    life_s = cli("prognose", run, "--machine", machine, "--json").json["remaining_life_s"]
    assert life_s["median"] == pytest.approx(1316, rel=0.1)


def test_a_monitors_folder_of_format_2_keeps_its_alert_and_what_it_learned():
    shutil.copytree(STORED / "monitor-2", "monitors/second")
    still = resume("second", ("whistling", 60))
    assert still[0]["state"] == still[-1]["state"] == "alert"
    later = resume("second", ("healthy", 60), ("grinding", 60), seed=2)
    assert [event["event"] for event in named(later, "learning", "clear", "alarm")] == ["clear", "alarm"]


@pytest.mark.parametrize(("file_format", "departure_db"), [(1, 3), (2, 5.3)])
def test_the_default_departure_of_format_1_stays_the_default(file_format, departure_db):
    text = (STORED / "monitor-settings-2.toml").read_text()
    Path("monitor.toml").write_text(text.replace("format = 2", f"format = {file_format}"))
    assert _read_file(Path("monitor.toml")).get("departure_db", 3) == departure_db


def test_a_folder_of_format_2_keeps_its_lives_its_accepted_sound_and_its_reserve():
    """After a repair a whistle was called normal, and then the alarm of a grinding met a full disk."""
    shutil.copytree(STORED / "monitor-2-operated", "monitors/third")
    started, cleared, ended = named(
        resume("third", ("whistling", 100)), "started", "alert", "alarm", "clear", "ended"
    )
    assert (started["state"], cleared["event"], ended["state"]) == ("alarm", "clear", "normal")
    assert tribodiag.learn_history(survivors=["monitors/third/lives/1-serviced"]).lives[0].running_s == 10


def test_a_plants_file_of_format_1_and_a_baselines_sound_open():
    plant = read_plant(STORED / "plant-1.toml")
    assert [(each.title, each.channel, each.hold_s) for each in plant.monitors] == [
        ("Press", 1, 20),
        ("Fan", None, 20),
    ]
    excerpt = tribodiag.Baseline.load(STORED / "baseline-2-with-sound.baseline").excerpt
    assert excerpt.sound.shape == (1, 20000) and excerpt.sound.std() == pytest.approx(0.1 / 2**0.5, rel=0.02)
