"""The monitor, analyze, score, run and prognose tell the same of one simulated sound."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from tests.promises.driving import replay
from tests.promises.sounds import write_sound
from tests.support import ROOT
from tribodiag import example_path, prognose

MACHINE = ROOT / "pipelines/radial-bearing.toml"
VERDICTS = {"alarm": "failure", "alert": "anomalous", "normal": "steady", "stopped": "steady"}
SCENES = {
    "grinding": ("alarm", ("grinding", 70)),
    "whistling": ("alert", ("whistling", 70)),
    "ends-in-grinding": ("alert", ("grinding", 20)),
    "ends-in-fretting": ("alarm", ("fretting", 8)),
    "stops-in-alarm": ("alarm", ("grinding", 70), ("stopped", 60)),
    "mended": ("normal", ("grinding", 70), ("healthy", 60)),
    "tightened": ("normal", ("fretting", 80), ("healthy", 70)),
    "stops": ("stopped", ("stopped", 60)),
    "amplified": ("normal", ("amplified", 80)),
}


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("has_baseline", [False, True])
def test_all_commands_agree(cli, name, has_baseline):
    state, *stretches = SCENES[name]
    sound, options = write_sound("runs/scene.wav", ("healthy", 90), *stretches, seed=1), ()
    if has_baseline:
        cli("baseline", write_sound("healthy.wav", ("healthy", 70), seed=2), "--out", "b")
        options = ("--baseline", "b")
        assert cli("score", sound, *options, "--json").json["clips"][0]["anomalous"] == (
            state in ("alert", "alarm")
        )
    assert replay(sound, "rig", " ".join(options))[-1]["state"] == state
    file, folder = cli("analyze", sound, *options, "--json").json, cli("analyze", "rig", "--json").json
    assert file["verdict"]["state"] == folder["verdict"]["state"] == VERDICTS[state]
    assert bool(folder["anomaly"]) == has_baseline
    for prognosis in (cli("prognose", sound, *options, "--json").json, cli("prognose", "rig", "--json").json):
        assert prognosis["standing"] == (state if state in ("alert", "alarm") else None)
        assert (
            prognosis["stage"] == "failure"
            if state == "alarm"
            else prognosis["stage"] == "steady" or state == "alert"
        )


def test_a_pipeline_gives_the_same_verdicts(cli):
    for name, (_, *stretches) in SCENES.items():
        write_sound(f"runs/{name}.wav", ("healthy", 90), *stretches, seed=1)
    Path("all.toml").write_text('inputs = ["runs/*.wav"]\nout = "out"')
    rows = cli("run", "all.toml", "--jobs", 1, "--json").json["runs"]
    found = {
        Path(json.loads(Path(row["folder"], "summary.json").read_text())["input"]).stem: row["state"]
        for row in rows
    }
    assert found == {name: VERDICTS[state] for name, (state, *_) in SCENES.items()}


def test_a_folder_keeps_the_verdict_of_its_own_settings_and_of_a_repair(cli):
    faulty = write_sound("faulty.wav", ("healthy", 90), ("grinding", 70), seed=1)
    assert replay(faulty, "deaf", "--departure 40")[-1]["state"] == "normal"
    assert cli("analyze", "deaf", "--json").json["verdict"]["state"] == "steady"
    replay(faulty, "rig")
    replay(write_sound("new.wav", ("rumbling", 100), seed=2), "rig", "--relearn")
    found = cli("analyze", "rig", "--json").json
    assert found["verdict"]["state"] == "steady" and "cleared" in str(found["verdict"]["reasons"])


def test_an_alarm_never_stands_beside_a_long_life(cli):
    healthy = write_sound("healthy.wav", ("healthy", 160), seed=1)
    faulty = write_sound("faulty.wav", ("healthy", 90), ("grinding", 70), seed=1)
    well, ill = (
        cli("prognose", run, "--machine", MACHINE, "--age", "100 h", "--json").json
        for run in (healthy, faulty)
    )
    assert well["headline"].startswith("Plan") and not well["inspect_now"]
    assert ill["headline"].startswith("Inspect now") and not any(map(str.isdigit, ill["headline"]))
    assert ill["inspect_now"] and "assumed" in ill["sources"]["stage"]["basis"]


def test_an_alarm_outweighs_earlier_lives_whose_failure_stages_were_long():
    found = prognose(example_path(), machine=MACHINE)
    timed = replace(found, sources=found.sources[:3], quantiles_s=found.quantiles_s + 200 * 86400)
    assert "an alarm stands" in timed.headline and timed.outlook is None
    assert replace(timed, observation=replace(found.observation, standing=None)).headline.startswith("Plan")


def test_a_machine_that_stands_throughout_is_stopped_against_its_baseline(cli):
    cli("baseline", write_sound("healthy.wav", ("healthy", 70), seed=2), "--out", "b")
    sound = write_sound("night.wav", ("stopped", 90), seed=1)
    assert cli("analyze", sound, "--baseline", "b", "--json").json["verdict"]["state"] == "stopped"
