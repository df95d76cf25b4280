import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.diagnosis.baseline.sounds import RATE, features, machine
from tribodiag import Baseline, learn_baseline
from tribodiag.diagnosis.scoring.benchmark import find_splits
from tribodiag.io.stored import save_stored
from tribodiag.report.baseline import baseline_section
from tribodiag.report.html.page import write_page

HISS = (3000, 6000, 8)


def write(path, sound, rate=RATE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, sound, rate)
    return Path(path)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    for index in range(6):
        write(folder / "healthy" / f"{index}.wav", machine(10, index) * (1 + index))
    write(folder / "well.wav", machine(2, 10))
    write(folder / "ill.wav", machine(10, 11, band=HISS, tones=((100, 0.05), (300, 0.02), (2345, 0.02))))
    write(folder / "silent.wav", np.zeros(3 * RATE))
    write(folder / "stub.wav", machine(1, 12)[:4000])
    learn_baseline(folder / "healthy").baseline.save(folder / "b")
    return folder


def test_learn_then_score_in_the_order_given(cli, sound):
    learned = cli("baseline", sound / "healthy", "--out", "b", "--drive", 50, "--json").json
    assert (learned["sound_s"], learned["drive_hz"], learned["warnings"]) == (60, 50, [])
    assert [source.name for source in Baseline.load("b").sources] == [f"{index}.wav" for index in range(6)]
    clips = cli(
        "score", sound / "well.wav", sound / "ill.wav", sound / "healthy", "--baseline", "b", "--json"
    ).json["clips"]
    assert [Path(clip["path"]).name for clip in clips[:3]] == ["well.wav", "ill.wav", "0.wav"]
    assert [clip["anomalous"] for clip in clips] == [False, True, *[False] * 6]
    assert clips[1]["explanation"]["tones"][0]["frequency_hz"] == pytest.approx(2345, abs=0.5)
    assert [path.name for path in Path().iterdir()] == ["b"]


def test_adding_confirmed_sound_and_opting_in_to_level(cli, sound):
    write("steady.wav", machine(60, 0))
    write("loud.wav", 3 * machine(12, 1))
    assert "Level counts" in cli("baseline", "steady.wav", "--out", "b", "--level").out
    assert "Level: +9." in cli("score", "loud.wav", "--baseline", "b").out
    added = cli("baseline", "loud.wav", "--out", "b", "--add", "--json").json
    assert (
        added["use_level"] and added["sound_s"] == 72 and "far over the threshold" in str(added["warnings"])
    )
    assert not cli("score", "loud.wav", "--baseline", "b", "--json").json["clips"][0]["anomalous"]
    assert "Leave out --drive" in cli("baseline", "loud.wav", "--out", "b", "--add", "--drive", 60).err


def test_clips_that_cannot_be_scored_keep_their_place(cli, sound):
    paths = [sound / name for name in ("silent.wav", "well.wav", "stub.wav", "missing.wav")]
    outcome = cli("score", *paths, "--baseline", sound / "b", "--json")
    clips = json.loads(outcome.out)["clips"]
    assert outcome.code == 1 and [clip["anomalous"] for clip in clips] == [None, False, None, None]
    assert "digital silence" in clips[0]["error"] and "at least 1 s" in clips[2]["error"]
    assert cli("score", paths[0], "--baseline", sound / "b").code == 2


@pytest.mark.parametrize("gain", [0.3, 1, 8])
def test_a_long_clip_is_judged_as_the_monitor_judges_it(cli, sound, gain):
    well, ill = machine(80, 1), machine(60, 2, band=HISS)
    clips = {
        "ends": [well, ill[: 18 * RATE]],
        "passed": [well, ill, well],
        "brief": [well, ill[: 20 * RATE], well],
    }
    paths = [write(f"{name}.wav", gain * np.concatenate(parts)) for name, parts in clips.items()]
    result = cli("score", *paths, "--baseline", sound / "b", "--json").json
    assert [(clip["anomalous"], clip["score"] > 1) for clip in result["clips"]] == [
        (True, True),
        *[(False, False)] * 2,
    ]
    (warning,) = result["warnings"]
    assert "passed.wav ends healthy, but had an alarm from 1:20" in warning


def test_a_stopped_machine_is_no_anomaly(cli, sound):
    for seconds in (10, 70):
        write("stopped.wav", 0.05 * machine(seconds, 1, tones=()))
        (clip,) = cli("score", "stopped.wav", "--baseline", sound / "b", "--json").json["clips"]
        assert not clip["anomalous"] and clip["explanation"]["maybe_stopped"]


def test_doubtful_healthy_sound_is_reported(cli, sound):
    shutil.copytree(sound / "healthy", "mixed")
    shutil.copy(sound / "stub.wav", "mixed")
    Path("mixed/broken.wav").write_bytes(b"RIFF")
    write(
        "mixed/stop.wav",
        np.concatenate([machine(12, 1, rate=8000), 0.05 * machine(12, 2, rate=8000, tones=())]),
        8000,
    )
    outcome = cli("baseline", "mixed", "--out", "b")
    assert outcome.code == 0
    for words in ("broken.wav", "stub.wav is shorter", "below 4 kHz", "unlike the rest"):
        assert words in outcome.err
    assert not cli("score", sound / "well.wav", "--baseline", "b", "--json").json["clips"][0]["anomalous"]


def test_a_baseline_of_snapshots(cli):
    for index, piece in enumerate(machine(6, 0).reshape(60, -1)):
        write(f"snapshots/{index}.wav", piece)
    write("well.wav", machine(2, 1)), write("ill.wav", machine(2, 1, band=(3000, 6000, 12)))
    assert cli("baseline", "snapshots", "--every", 10, "--out", "b").code == 0
    clips = cli("score", "well.wav", "ill.wav", "--baseline", "b", "--json").json["clips"]
    assert [clip["anomalous"] for clip in clips] == [False, True]


def test_bad_input_gets_the_reason(cli, sound):
    save_stored("newer", kind="baseline", format=99, meta={}, arrays={})
    save_stored("model", kind="model", format=1, meta={}, arrays={})
    Path("cut").write_bytes((sound / "b").read_bytes()[:2000])
    Path("wave.csv").write_text("1,2\n")
    Path("empty").mkdir()
    for arguments, words in [
        (("score", sound / "well.wav", "--baseline", "newer"), "Upgrade"),
        (("score", sound / "well.wav", "--baseline", "model"), "holds a model"),
        (("score", sound / "well.wav", "--baseline", "cut"), "damaged"),
        (("score", "empty", "--baseline", sound / "b"), "holds no recordings"),
        (("baseline", sound / "well.wav", "--out", "b"), "well.wav: Too little healthy sound"),
        (("baseline", sound / "healthy", "typo.wav", "--out", "b"), "typo.wav"),
        (("baseline", sound / "healthy", "--out", "wave.csv"), "not overwritten"),
        (("baseline", sound / "healthy", "--out", "model"), "not overwritten"),
        (("baseline", sound / "healthy", "--out", "b", "--add"), "no such baseline"),
        (("benchmark", "empty"), "not laid out as DCASE"),
    ]:
        outcome = cli(*arguments)
        assert (outcome.code, outcome.out) == (2, "") and words in outcome.err
    assert cli("baseline", sound / "healthy", "--out", "cut").code == 0


def test_the_pages_plot_each_anomaly_and_keep_names_as_text(cli, sound, open_report):
    name = shutil.copy(sound / "ill.wav", "=<b>ill.wav")
    assert cli("score", name, sound / "well.wav", "--baseline", sound / "b", "--out", "out").code == 0
    with Path("out/scores.csv").open() as file:
        assert next((row["path"][:2], row["verdict"]) for row in csv.DictReader(file)) == ("'=", "anomalous")
    page = open_report("out/scores.html")
    assert page.locator("h2", has_text="=<b>ill.wav: anomalous").count() == 1
    assert page.locator(".legendtext").all_text_contents() == ["healthy", "this sound"]

    run = features(machine(30, 1), machine(20, 2, band=HISS))
    page = open_report(write_page("run.html", "Run", baseline_section(Baseline.load(sound / "b"), run)))
    assert page.locator(".scatterlayer .trace").count() == 3
    assert page.inner_text("h3").startswith(("From 0:2", "From 0:3"))
    assert float(page.locator("td").nth(1).inner_text().removesuffix(" dB")) == pytest.approx(8, abs=1.5)


def test_the_section_explains_a_stop_and_a_fault_apart(sound):
    run = features(0.05 * machine(20, 1, tones=()), machine(30, 2), machine(20, 3, band=HISS))
    _, stop, fault = baseline_section(Baseline.load(sound / "b"), run).split("<h3>")
    assert "may be stopped" in stop and "may be stopped" not in fault and "kHz: +" in fault


def test_the_section_copes_with_short_and_silent_runs(sound):
    baseline = Baseline.load(sound / "b")
    assert "too short" in baseline_section(baseline, features(machine(2, 1)))
    assert "only silence" in baseline_section(baseline, features(np.zeros(RATE)))


def test_the_published_layouts_are_recognised(tmp_path):
    for name in [
        *(f"fan/train/normal_id_{unit}_0000000{n}.wav" for unit in ("00", "02") for n in range(2)),
        *(
            f"fan/test/{kind}_id_{unit}_00000000.wav"
            for unit in ("00", "02")
            for kind in ("normal", "anomaly")
        ),
        "gearbox/train/section_01_source_train_normal_0000_load.wav",
        "gearbox/source_test/section_01_source_test_normal_0000.wav",
        "gearbox/target_test/section_01_target_test_anomaly_0000.wav",
        *(f"6_dB/pump/id_04/normal/{n}.wav" for n in range(11)),
        *(f"6_dB/pump/id_04/abnormal/{n}.wav" for n in range(2)),
        "fan/test/._normal_id_00_00000000.wav",
        "fan/supplemental/section_00_noise_0000.wav",
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    splits = find_splits(tmp_path)
    assert {name: tuple(map(len, vars(split).values())) for name, split in splits.items()} == {
        "fan/id_00": (2, 1, 1),
        "fan/id_02": (2, 1, 1),
        "gearbox/section_01": (1, 1, 1),
        "6_dB/pump/id_04": (9, 2, 2),
    }
    assert [path.stem for path in splits["6_dB/pump/id_04"].healthy] == ["9", "10"]
    assert list(find_splits(tmp_path / "gearbox")) == ["gearbox/section_01"]


def test_benchmark_measures_each_machine_and_names_one_that_it_cannot(cli, sound):
    shutil.copytree(sound / "healthy", "set/pump/train")
    shutil.copytree(sound / "healthy", "set/valve/train")
    write("set/pump/test/normal_0.wav", machine(2, 1, band=(3000, 6000, 2.5)))
    write("set/pump/test/anomaly_0.wav", machine(2, 2, band=HISS))
    write("set/pump/test/anomaly_1.wav", machine(2, 3))
    outcome = cli("benchmark", "set", "--json")
    (pump,) = json.loads(outcome.out)["machines"]
    assert (pump["machine"], pump["auc"], pump["caught_share"], pump["false_alarm_share"]) == (
        "pump",
        0.5,
        0.5,
        0,
    )
    assert outcome.code == 1 and "error: valve" in outcome.err
    assert "0.500" in cli("benchmark", "set/pump").out


def test_a_short_baseline_warns_and_takes_a_false_alarm_rate(cli, sound):
    learned = cli(
        "baseline", sound / "healthy/0.wav", "--out", "b", "--false-alarm-rate", "1%", "--json"
    ).json
    assert learned["false_alarm_rate"] == 0.01 and "threshold is wider" in learned["warnings"][0]
    assert learned["held_out_flagged"] == {"count": 0, "of": 5}
    for text, words in (("5", "not 500%"), ("often", "takes a share")):
        assert words in cli("baseline", sound / "healthy", "--out", "b", "--false-alarm-rate", text).err
    assert "--aim needs 2 to 32 channels" in cli("baseline", sound / "healthy", "--out", "b", "--aim").err


def test_a_far_louder_clip_says_so(cli, sound):
    learn_baseline(sound / "healthy/0.wav").baseline.save("b")
    result = cli("score", write("loud.wav", 5 * machine(10, 20)), "--baseline", "b")
    assert "louder?" in result.out and "far louder than any healthy sound" in result.err
