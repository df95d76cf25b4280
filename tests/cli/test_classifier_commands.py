import shutil

import pytest
import soundfile

from tests.diagnosis.classifier.rigs import sine_rig_sound
from tribodiag import StageModel, evaluate_model, train_model
from tribodiag.io.labels import read_labels, write_labels

LINEAR = ("--method", "linear", "--json")
RUNS = ("rig0.wav", "rig1.wav", "rig2.wav")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    for seed in range(3):
        samples, labels = sine_rig_sound(seed, duration_s=70)
        soundfile.write(folder / f"rig{seed}.wav", samples, 8000)
        write_labels(folder / f"rig{seed}.labels.txt", labels)
    return folder


@pytest.fixture
def here(originals, tmp_path):
    return shutil.copytree(originals, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def clips(here):
    samples, _ = soundfile.read(here / "rig0.wav")
    for name, start in (("healthy", 28), ("dry", 61)):
        (here / "clips" / name).mkdir(parents=True)
        for index in range(3):
            clip = samples[8000 * (start + 3 * index) :][: 3 * 8000] / 3**index
            soundfile.write(here / "clips" / name / f"{index}.wav", clip, 8000)
    return here / "clips"


def test_train_writes_a_model_that_evaluate_can_test(cli, here):
    trained = cli("train", *RUNS[:2], "--out", "rig.model", "--json").json
    assert set(trained["cv_macro_f1"]) == {"linear", "trees"} and trained["held_out"] == "runs"
    assert [source.name for source in StageModel.load("rig.model").sources] == list(RUNS[:2])
    fresh = cli("evaluate", RUNS[2], "--model", "rig.model", "--json").json
    assert fresh["macro_f1"] > 0.9 and not fresh["warnings"]
    assert "was trained on 1 of these" in cli("evaluate", RUNS[0], "--model", "rig.model").err


def test_a_stored_model_keeps_its_cautions_when_evaluated(cli, here):
    cli("train", *RUNS[:2], "--drive", 101, "--out", "rig.model", *LINEAR)
    assert "trained with --drive 101" in cli("evaluate", RUNS[2], "--model", "rig.model").err


def test_results_show_as_cards(here):
    runs = [here / name for name in RUNS[:2]]
    assert "cv_macro_f1.linear" in train_model(runs, method="linear")._repr_html_()
    assert "<b>Macro F1" in evaluate_model(runs, method="linear")._repr_html_()


def test_evaluate_reports_in_json_and_on_a_page(cli, here, open_report):
    (here / "rig0.wav").rename("<b>rig0.wav")
    (here / "rig0.labels.txt").rename("<b>rig0.labels.txt")
    result = cli("evaluate", here, "--out", "report", *LINEAR).json
    assert result["macro_f1"] > 0.9 and result["boundary_error_s"] < 3
    assert set(result["compared_with"]) == {"untrained", "elapsed_time"}
    assert sum(map(sum, result["confusion"]["windows"])) == 210
    assert result["classes"]["failure"]["recall"] > 0.8
    shown = open_report(result["report"])
    assert shown.locator(".hm").count() == 1 and shown.locator(".figure .main-svg").count() >= 6
    assert "<b>rig0.wav" in shown.locator(".xtitle").nth(1).text_content()


@pytest.mark.parametrize("runs", [["rig0.wav"], ["rig0.wav", "copy.wav"]])
def test_a_single_run_cannot_be_evaluated(cli, here, runs):
    for ending in (".wav", ".labels.txt"):
        shutil.copy(f"rig0{ending}", f"copy{ending}")
    outcome = cli("evaluate", *runs)
    assert outcome.code == 2 and "A single run cannot be evaluated" in outcome.err
    assert "No whole run could be held out" in cli("train", *runs, "--out", "a.model", *LINEAR).err


def test_tables_and_marks_mean_what_tracks_do(cli, here):
    expected = cli("train", *RUNS, "--out", "a.model", *LINEAR).json["windows"]
    labels = {run: read_labels(run.replace(".wav", ".labels.txt")) for run in RUNS}
    rows = [f"{run[:4]},{x.start_s},{x.end_s},{x.text}\n" for run in RUNS for x in labels[run]]
    (here / "all.csv").write_text("run,start_s,end_s,stage\n" + "".join(rows))
    (here / "rig0.labels.txt").write_text(
        "".join(f"{x.start_s}\t{x.start_s}\t{x.text.upper()}\n" for x in labels["rig0.wav"]) + "9\t9\tdoor\n"
    )
    (here / "rig1.labels.txt").unlink()
    assert cli("train", *RUNS, "--labels", "all.csv", "--out", "a.model", *LINEAR).json["windows"] == expected
    (here / "rig1.labels.csv").write_text("run,start,end,label\n" + "".join(rows[3:6]))
    mixed = cli("train", *sorted(here.glob("rig*")), "--out", "a.model", *LINEAR).json
    assert mixed["windows"] == expected and "'door' at 9 s" in mixed["warnings"][0]


def test_a_folder_of_snapshots_is_a_run(cli, here):
    for run in RUNS[:2]:
        samples, _ = soundfile.read(run)
        (folder := here / run[:4]).mkdir()
        for second in range(0, 70, 2):
            soundfile.write(folder / f"{second:03}.wav", samples[8000 * second :][:2000], 8000)
    assert cli("evaluate", "rig0", "rig1", "--every", 2, *LINEAR).json["macro_f1"] > 0.8


def test_clips_are_classed_by_folder_or_by_table(cli, clips):
    assert "--name 'dry=failure'" in cli("train", clips, "--out", "a.model").err
    (clips / "dry" / "broken.wav").write_bytes(b"RIFF")
    rows = "".join(f"{path.relative_to(clips)},{path.parent.name}\n" for path in clips.glob("*/*.wav"))
    (table := clips.parent / "classes.csv").write_text("file,class\n" + rows)
    for paths in ([clips], sorted(clips.iterdir()), sorted(clips.glob("*/*")), [clips, "--labels", table]):
        trained = cli("train", *paths, "--name", "dry=failure", "--out", "a.model", *LINEAR).json
        assert (trained["windows"], trained["held_out"]) == ({"steady": 9, "failure": 9}, "clips")
        assert "broken.wav" in trained["warnings"][-1]
    assert (
        "Macro F1 1.000 on 6 held-out clip(s)"
        in cli("evaluate", clips, "--name", "dry=failure", "--out", "r").out
    )


def test_stopped_clips_are_left_out_and_lone_clips_cannot_be_evaluated(cli, clips):
    assert (
        "stopped or ignored" in cli("train", clips / "dry", "--name", "dry=stopped", "--out", "a.model").err
    )
    outcome = cli("evaluate", clips / "dry/0.wav", clips / "healthy/0.wav", "--name", "dry=failure")
    assert outcome.code == 2 and "One clip of a class" in outcome.err


def test_real_fan_clips_are_told_apart(cli, data):
    assert cli("evaluate", data / "sound/fan", *LINEAR).json["macro_f1"] > 0.85


@pytest.mark.parametrize(
    ("track", "arguments", "message"),
    [
        (None, [], "rig0.labels.txt is not beside it"),
        ("0\t70\tsteady\n", [], "only steady"),
        ("0\t30\tsteady\n30\t70\tfalure\n", [], "--name 'falure=failure'"),
        ("0\t50\tsteady\n30\t70\tfailure\n", [], "overlap from 30 s"),
        ("900\t950\tsteady\n", [], "No label of rig0.wav lies on"),
        ("", ["--name", "dry"], "such as dry=failure"),
        ("", ["--name", "dry=wet"], "cannot stand for 'wet'"),
        ("", ["--method", "deep"], "not 'deep'"),
        ("", ["--drive", "nan"], "drive frequency"),
        ("", ["--out", "rig1.labels.txt"], "is not overwritten"),
        ("", ["--out", "rig1.wav"], "is not overwritten"),
        ("", ["missing.wav"], "does not exist"),
        ("", ["rig1.wav", "--labels", "rig1.labels.txt"], "Add a column 'run'"),
    ],
)
def test_bad_input_is_explained(cli, here, track, arguments, message):
    if track is None:
        (here / "rig0.labels.txt").unlink()
    elif track:
        (here / "rig0.labels.txt").write_text(track)
    outcome = cli("train", "rig0.wav", "--out", "a.model", *arguments)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err
    assert not (here / "a.model").exists()


def test_doubtful_labels_are_pointed_out(cli, here):
    (here / "rig0.labels.txt").write_text("0\t20\tfailure\n20\t7000\tsteady\n")
    warnings = " ".join(cli("train", *RUNS, "--out", "a.model", *LINEAR).json["warnings"])
    assert "steady follows failure" in warnings and "but the sound ends at 70 s" in warnings
