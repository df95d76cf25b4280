import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import soundfile

import tribodiag
from tests.support import STORED
from tribodiag import Calibration, InputError, Scenario, analyze, example_path, simulate_run


def write_tone(path, hz=1000.0, level_db=-20.0, seconds=3.0, rate=16000):
    time_s = np.arange(round(seconds * rate)) / rate
    soundfile.write(path, 10 ** (level_db / 20) * np.sin(2 * np.pi * hz * time_s), rate, "FLOAT")
    return path


def test_the_demo_tells_the_true_story(cli, tmp_path):
    shown = cli("demo")
    assert shown.code == 0
    assert "Simulated" in shown.out and "came loose at 2:15" in shown.out
    out = tmp_path / "tribodiag-demo"
    assert str(out / "report.html") in shown.out

    summary = json.loads((out / "summary.json").read_text())
    assert summary["simulated"] and summary["fretting"]["flagged"]
    assert summary["fretting"]["onset_cycles"] == pytest.approx(13500, abs=300)
    names = ["start", "end", "stage"]
    truth = pd.read_csv(example_path("simulated-fretting.labels.txt"), sep="\t", names=names)
    found = pd.read_csv(out / "stages.labels.txt", sep="\t", names=names)
    assert list(found.stage) == list(truth.stage) == [stage["stage"] for stage in summary["stages"]]
    assert list(found.end) == pytest.approx(list(truth.end), abs=5)

    table = pd.read_csv(out / "features.csv")
    expected = tribodiag.measure(example_path()).features.to_frame().reset_index()
    np.testing.assert_allclose(table[expected.columns], expected.astype(float), atol=0.006, rtol=1e-5)


def test_every_key_of_a_stored_summary_is_still_there(cli):
    def check(stored, fresh):
        if isinstance(stored, dict):
            for key, value in stored.items():
                check(value, fresh[key])
        elif isinstance(stored, list) and stored:
            check(stored[0], fresh[0])
        elif stored is not None:
            assert isinstance(fresh, type(stored))

    check(
        json.loads((STORED / "summary-format-1.json").read_text()),
        cli("analyze", example_path(), "--json").json,
    )


def test_a_clip_long_enough_to_stage_but_not_to_compare_is_not_called_healthy(tmp_path):
    assert analyze(write_tone(tmp_path / "hum.wav", 100, seconds=25)).verdict.state == "cannot tell"


def test_the_piped_summary_is_narrow(cli):
    lines = cli("analyze", example_path()).out.splitlines()
    assert all(len(line) <= 110 and line == line.rstrip() for line in lines)


def test_a_step_taken_for_gain_is_a_warning(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, 60 * 8000) * np.repeat([1, 4], 30 * 8000)
    soundfile.write(tmp_path / "step.wav", noise, 8000)
    (warning,) = analyze(tmp_path / "step.wav").warnings
    assert "12 dB at 0:30" in warning


def test_a_short_tone_is_measured_and_not_called_healthy(cli, tmp_path):
    result = cli("analyze", write_tone(tmp_path / "Тон №1.WAV", 440.3), "--json").json
    assert (result["duration_s"], result["sample_rate_hz"]) == (3, 16000)
    assert result["level_db"] == pytest.approx(-20, abs=0.01)
    assert [tone["frequency_hz"] for tone in result["tones"]] == pytest.approx([440.3], abs=0.01)
    assert (result["fretting"]["status"], result["fretting"]["onset_s"]) == ("cannot tell", None)
    assert result["verdict"]["state"] == "cannot tell"
    assert [path.name for path in tmp_path.iterdir()] == ["Тон №1.WAV"]


def test_silence_is_a_stopped_machine(cli, tmp_path):
    soundfile.write(tmp_path / "muted.wav", np.zeros(40 * 8000), 8000)
    result = cli("analyze", "muted.wav", "--json", "--out", "out").json
    assert result["verdict"]["state"] == "stopped"
    assert result["fretting"]["status"] == "cannot tell" and result["tones"] == []


@pytest.mark.parametrize(
    ("options", "level_db", "unit"),
    [
        (["--sensitivity", "-26 dBFS"], 99.98, "dB SPL"),
        # 0.1 of 2 V is 0.1414 V RMS, which is 2.828 Pa.
        (["--sensitivity", "50 mV/Pa", "--full-scale", 2], 103.01, "dB SPL"),
        (["--sensitivity", "-26.02 dBV", "--full-scale", 2], 103.01, "dB SPL"),
        (["--calibrator", "calibrator.wav", "--calibrator-level", 114], 104, "dB SPL"),
        (["--calibrator", "calibrator.wav", "--a-weighting"], 84 - 19.14, "dB SPL (A)"),
        (["--a-weighting"], -39.14, "dBFS (A)"),
    ],
)
def test_calibration(cli, tmp_path, options, level_db, unit):
    write_tone(tmp_path / "calibrator.wav", 1000, -10)
    result = cli("analyze", write_tone(tmp_path / "run.wav", 100), "--json", "--out", "out", *options).json
    assert result["level_unit"] == unit
    assert [result["level_db"], result["tones"][0]["level_db"]] == pytest.approx([level_db] * 2, abs=0.03)
    table = pd.read_csv(tmp_path / "out/features.csv")
    assert table["level_a_db" if "(A)" in unit else "level_db"][0] == pytest.approx(level_db, abs=0.03)
    assert table.peak_db[0] - table.level_db[0] == pytest.approx(3.01 if "SPL" in unit else 0, abs=0.02)


def test_noise_is_no_calibrator(tmp_path):
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 48000), 16000)
    with pytest.raises(InputError, match="no steady, pure tone"):
        Calibration.from_calibrator(tmp_path / "noise.wav")


def test_a_reference_finds_a_joint_that_was_loose_from_the_start(tmp_path):
    rig = {"duration_s": 40, "sample_rate_hz": 8000, "running_in_s": 0, "failure": "none"}
    idle = simulate_run(tmp_path / "idle.wav", Scenario(**rig)).path
    loose = simulate_run(tmp_path / "loose.wav", Scenario(**rig, strong_tones_db=20)).path
    assert "strong from the start" in analyze(loose).fretting.reason
    assert "before the recording began" in analyze(loose, reference=idle).verdict.headline


def test_a_baseline_adds_the_score_and_is_the_fretting_reference(cli, tmp_path):
    rig = {"duration_s": 90, "sample_rate_hz": 8000, "running_in_s": 0, "failure": "none"}
    cli("baseline", simulate_run(tmp_path / "healthy.wav", Scenario(**rig)).path, "--out", "rig.baseline")

    def judged(name, **events):
        run = simulate_run(tmp_path / f"{name}.wav", Scenario(**rig, **events)).path
        return cli("analyze", run, "--baseline", "rig.baseline", "--json", "--out", name).json

    assert judged("paused", stops=((20, 60),), gain_steps=((70, 6),))["verdict"]["state"] == "steady"
    assert judged("loose", strong_tones_db=15)["fretting"]["onset_s"] == 0
    whistling = judged("whistling", new_tones=((50, 1234),))
    assert whistling["verdict"]["state"] == "anomalous"
    assert whistling["anomaly"]["onset_s"] == pytest.approx(50, abs=10)
    scores = pd.read_csv(tmp_path / "whistling/features.csv").anomaly_score
    assert scores[:50].max() < 1 < scores[60:].min()
    assert "Against the healthy baseline" in (tmp_path / "whistling/report.html").read_text()


def test_a_baseline_and_a_model_may_be_objects():
    files = {"baseline": STORED / "baseline-1.baseline", "model": STORED / "stages-runs-1.model"}
    loaded = {
        "baseline": tribodiag.Baseline.load(files["baseline"]),
        "model": tribodiag.StageModel.load(files["model"]),
    }
    by_file, by_object = (analyze(example_path(), **given).to_dict() for given in (files, loaded))
    assert by_file["anomaly"] and by_file["classifier"]
    assert {**by_file, "settings": None} == {**by_object, "settings": None}


def test_a_machine_adds_the_same_prognosis_as_prognose(cli, tmp_path, shared):
    options = [example_path(), "--machine", shared / "cases/radial-bearing.toml", "--json"]
    life = cli("analyze", *options, "--out", "out").json["prognosis"]["remaining_life_s"]
    assert life == cli("prognose", *options).json["remaining_life_s"]
    assert 0 < life["median"] < 30331 / 2
    assert "disagree" in (tmp_path / "out/report.html").read_text()


def test_the_real_gear_fault_departs_from_its_baseline(cli, data):
    gear = data / "sound/gear"
    cli("baseline", *sorted(gear.glob("normal/*"))[:4], "--out", "gear.baseline")
    states = [
        cli("analyze", gear / clip, "--baseline", "gear.baseline", "--json").json["verdict"]["state"]
        for clip in ("normal/minute_11.flac", "anomaly/minute_00.flac")
    ]
    assert states == ["steady", "anomalous"]


def test_a_temperature_adds_the_quantum_check_and_leaves_the_verdict(cli, tmp_path):
    plain = cli("analyze", example_path(), "--json").json
    checked = cli("analyze", example_path(), "--temperature", "300", "--json", "--out", "out").json
    assert plain["quantum"] is None and "p_value" in checked["quantum"]
    assert checked["verdict"] == plain["verdict"]
    assert "hypothesis" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.wav"], "missing.wav"),
        (["empty.wav"], "empty"),
        (["text.wav"], "text.wav"),
        (["short.wav"], "too short"),
        (["run.wav", "--drive", "0"], "drive"),
        (["run.wav", "--drive", "nan"], "drive"),
        (["run.wav", "--window", "-1"], "window"),
        (["run.wav", "--gap-tones", "600"], "two numbers"),
        (["run.wav", "--channel", "2"], "channel"),
        (["run.wav", "--sensitivity", "50 mV/Pa"], "--full-scale"),
        (["run.wav", "--sensitivity", "loud"], "sensitivity"),
        (["run.wav", "--reference", "run.wav"], "reference"),
        (["run.wav", "--out", "run.wav"], "run.wav"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, tmp_path, arguments, cause):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("not sound at all\n")
    write_tone(tmp_path / "short.wav", seconds=0.01)
    before = write_tone(tmp_path / "run.wav").read_bytes()
    shown = cli("analyze", *arguments, "--json")
    assert (shown.code, shown.out) == (2, "")
    assert cause in shown.err and shown.err.count("\n") == 1
    assert (tmp_path / "run.wav").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "rich"}),
        (["demo"], {"scipy", "pandas", "sklearn", "librosa", "pint", "plotly", "sounddevice"}),
    ],
)
def test_slow_packages_stay_off_the_default_path(tmp_path, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "tribodiag", *arguments]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported and not imported & unwanted
