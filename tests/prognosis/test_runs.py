import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import stats
from sklearn.metrics import mean_pinball_loss

import tribodiag
from tests.prognosis.making import lives, machine
from tests.support import ROOT, STORED
from tribodiag.prognosis.quantiles import SHARES, Interval
from tribodiag.prognosis.result import Estimate, Source
from tribodiag.prognosis.scores import lead_time_s, score

RUN, MACHINE = tribodiag.example_path(), ROOT / "pipelines" / "simulated-machine.toml"


def cut(measurement, windows):
    return replace(measurement, features=measurement.features[:windows], duration_s=float(windows))


def test_sound_alone_gives_nulls_and_loads_no_wear_model():
    code = f"import sys, tribodiag; print(tribodiag.prognose({str(RUN)!r}).to_dict()['remaining_life_s'], "
    code += "[name for name in ('pint', 'pydantic', 'tribodiag.wear') if name in sys.modules])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "{'low': None, 'median': None, 'high': None} []"


def test_a_heard_stop_is_not_running_time(simulate):
    run = simulate(duration_s=120.0, failure="none", stops=((50, 90),))
    assert tribodiag.prognose_measurement(run, age_s=1000).age_s == pytest.approx(1080, abs=3)


def test_the_movement_is_what_each_moment_would_have_said(example):
    loaded = tribodiag.load_machine(MACHINE)
    movement = tribodiag.prognose_measurement(example, machine=loaded).movement
    assert movement[-1].remaining_life_s.median < movement[len(movement) // 3].remaining_life_s.median / 10
    for then in (movement[2], movement[6], movement[-3]):
        past = tribodiag.prognose_measurement(cut(example, round(then.age_s)), machine=loaded)
        assert past.remaining_life_s == then.remaining_life_s


def test_survival_agrees_with_the_interval(example):
    found = tribodiag.prognose_measurement(cut(example, 120), machine=machine(), horizon_s=3600)
    chances = [found.survival(time_s) for time_s in vars(found.remaining_life_s).values()]
    assert chances == pytest.approx([0.95, 0.5, 0.05], abs=0.002)
    assert found.to_dict()["survival_probability"] == found.survival(3600) > 0.95


@pytest.mark.parametrize("risk", [0.02, 0.1, 0.3])
def test_the_replacement_is_due_when_that_share_of_like_machines_has_failed(example, risk):
    law, age_s = stats.weibull_min(3, scale=1000), 600
    history = lives(*law.ppf((np.arange(2000) + 0.5) / 2000))
    found = tribodiag.prognose_measurement(cut(example, 120), history=history, age_s=age_s - 120, risk=risk)
    assert found.replace_within_s == pytest.approx(law.isf(law.sf(age_s) * (1 - risk)) - age_s, rel=0.06)
    assert "rests on age and history, not on the sound" in found.summary


@pytest.mark.parametrize(
    ("quantiles_s", "within_s", "start"),
    [
        (
            np.arange(1.0, 1001),
            100,
            "Plan to replace within 100 s of running; the risk of failing sooner is 10 %",
        ),
        (np.where(SHARES < 0.2, 0, 50.0), 0, "Plan to replace now"),
        (np.where(SHARES < 0.2, 50, np.inf), 50, "Plan to replace within 50 s"),
        (np.where(SHARES < 0.07, 50, np.inf), None, "The wear will probably never"),
        (0 * SHARES, 0, "No life is left"),
        (None, None, "There is no basis"),
    ],
)
def test_the_headline_leads_with_the_decision(example, quantiles_s, within_s, start):
    found = replace(tribodiag.prognose_measurement(cut(example, 120)), quantiles_s=quantiles_s).to_dict()
    assert found["headline"].startswith(start)
    assert (found["risk"], found["replace_within_s"]) == (0.1, within_s)


def test_an_assumed_stage_never_sets_the_plan(example):
    assumed_s = 1000 * SHARES
    found = replace(
        tribodiag.prognose_measurement(example),
        sources=(Source("stage", "", assumed_s),),
        quantiles_s=np.minimum(assumed_s, 300),
    )
    assert found.headline.startswith("Inspect now")
    assert replace(found, risk=0.4).headline.startswith("Plan to replace within 5 min")


def test_command_takes_the_risk(cli, tmp_path):
    arguments = ("prognose", STORED / "monitor-1", "--history", STORED / "history-1.history", "--risk")
    found = cli(*arguments, "5%", "--out", "out", "--json").json
    assert (found["risk"], found["replace_within_s"]) == (0.05, found["remaining_life_s"]["low"])
    assert found["headline"].startswith("Plan to replace within")
    assert cli(*arguments, "0.05").out.startswith(found["headline"])
    assert found["headline"] in (tmp_path / "out" / "prognosis.html").read_text(encoding="utf-8")


def test_a_run_in_its_own_history_is_pointed_out(fleet):
    assert "own history" in tribodiag.prognose_measurement(fleet[0], history=fleet).warnings[-1]


def test_command_with_a_machine_draws_its_report(cli, tmp_path, open_report):
    found = cli("prognose", RUN, "--machine", MACHINE, "--failure-level", 20, "--out", "out", "--json").json
    assert found["simulated"] and found["stage"] == "failure" and "disagree" in found["disagreement"]
    assert 0 < found["remaining_life_s"]["low"] < found["remaining_life_s"]["high"]
    assert json.loads((tmp_path / "out" / "prognosis.json").read_text()) == found
    page = open_report(tmp_path / "out" / "prognosis.html")
    assert page.locator(".figure .scatterlayer .js-fill").count() == 3
    assert found["disagreement"] in page.inner_text("main")


def test_command_saves_and_reuses_history(cli):
    assert cli("prognose", "--history", RUN, "--save-history", "rig.history").code == 0
    saved = cli("prognose", STORED / "monitor-1", "--history", "rig.history", "--horizon", "1 min")
    assert saved == cli("prognose", STORED / "monitor-1", "--history", RUN, "--horizon", "60")
    assert "another 60 s" in saved.out


def test_the_shared_cases_work(cli, shared):
    for name, timed in (("radial-bearing", True), ("polymer-bearing", True), ("recurrence", False)):
        case = shared / "cases" / f"{name}.toml"
        found = cli("prognose", STORED / "monitor-1", "--machine", case, "--json").json
        assert (found["remaining_life_s"]["median"] is not None) == timed
    assert "period and allowed_wear" in found["warnings"][-1]
    assert "period and allowed_wear" in found["summary"] and "--machine" not in found["summary"]


@pytest.mark.parametrize("level", [0.0, 0.1], ids=["silent", "a moment"])
def test_next_to_no_sound_still_gives_a_report(cli, level):
    soundfile.write("a.wav", level * np.random.default_rng(0).standard_normal(8000), 8000)
    arguments = ("--machine", MACHINE, "--history", STORED / "history-1.history", "--out", "out", "--json")
    assert cli("prognose", "a.wav", *arguments).json["remaining_life_s"]["low"] > 0


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (("prognose",), "Give the RUN"),
        (("prognose", RUN, "--horizon", "nan"), "--horizon"),
        (("prognose", RUN, "--horizon", "3 kg"), "--horizon"),
        (("prognose", RUN, "--risk", "10"), "such as 10%"),
        (("prognose", RUN, "--risk", "0"), "--risk"),
        (("prognose", RUN, "--risk", "nan"), "--risk"),
        (("prognose", RUN, "--risk", "low"), "--risk"),
        (("prognose", RUN, "--age", "-5"), "--age"),
        (("prognose", RUN, "--failure-level", "-20"), "--failure-level"),
        (("prognose", RUN, "--history", "gone.history"), "gone.history"),
        (("prognose", RUN, "--history", STORED / "baseline-1.baseline"), "not a history"),
        (("prognose", "--save-history", "a"), "nothing to save"),
        (("backtest", RUN), "at least two"),
        (("backtest", RUN, RUN, "--cuts", "90:90"), "twice"),
        (("backtest", RUN, RUN, "--cuts", "50:100"), "--cuts"),
        (("backtest", RUN, RUN, "--machine", MACHINE), "one machine"),
    ],
)
def test_bad_input(cli, arguments, fault):
    outcome = cli(*arguments)
    assert outcome.code == 2 and fault in outcome.err


def test_scores_of_known_forecasts():
    estimates = [
        Estimate(500, "steady", Interval(100, 525, 900)),
        Estimate(600, "steady", Interval(10, 40, 110)),
        Estimate(800, "steady", Interval()),
        Estimate(900, "failure", Interval(50, 80, 350)),
    ]
    found = score(estimates, [1000] * 4)
    assert (found.coverage, found.width_lives, found.alpha_lambda) == (0.5, 0.3, 0.5)
    assert (found.error_lives, found.failure_stage_error_lives, found.early_warnings) == (0.025, 0.02, 1)
    assert found.phm_score == pytest.approx((0.5 + 0.5**4.5 + 0 + 0.5) / 4)
    assert lead_time_s(estimates, 1000) == 100
    assert np.isnan(found.interval_score_lives)


def test_the_interval_score_is_twenty_times_the_pinball_loss_of_both_ends():
    generator = np.random.default_rng(0)
    life_s, ends_s = generator.uniform(500, 2000, 50), np.sort(generator.uniform(0, 2000, (50, 3)))
    losses = [
        mean_pinball_loss((life_s - 400) / life_s, ends_s[:, column] / life_s, alpha=share)
        for column, share in ((0, 0.05), (2, 0.95))
    ]
    found = score([Estimate(400, "steady", Interval(*row)) for row in ends_s], life_s)
    assert found.interval_score_lives == pytest.approx(20 * sum(losses))


def test_backtest_sees_neither_the_life_itself_nor_its_future(fleet, tmp_path, open_report):
    result = tribodiag.backtest(fleet, cuts_percent=(80, 99))
    then = result.lives[1].forecast.estimates[10]
    alone = tribodiag.prognose_measurement(cut(fleet[1], 180), history=[fleet[0], fleet[2]])
    assert (then.age_s, then.remaining_life_s) == (180, alone.remaining_life_s)
    assert result.forecast.failure_stage_error_lives < result.age_alone.failure_stage_error_lives / 2
    page = open_report(tribodiag.write_report(result, tmp_path))
    assert page.locator(".figure .scatterlayer .js-fill").count() == 3 and "simulated" in page.inner_text(
        ".headline"
    )


def test_backtest_command_on_real_bearings(cli, data):
    runs = [data / "runs" / "pronostia" / name for name in ("Bearing2_1", "Bearing2_2", "Bearing3_1")]
    found = cli("backtest", *runs, "--every", 10, "--cuts", "97:99", "--json").json
    assert found["forecast"]["cuts"] == 9 and not found["simulated"]
    assert found["forecast"]["error_lives"] < found["age_alone"]["error_lives"] / 2
    assert found["forecast"]["interval_score_lives"] < found["age_alone"]["interval_score_lives"]
    for life in found["lives"]:
        assert life["forecast"]["last"]["remaining_life_s"]["median"] < 0.05 * life["life_s"]


def write_lives(*paths):
    for seed, path in enumerate(map(Path, paths)):
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, 0.1 * np.random.default_rng(seed).standard_normal(8000 * (8 + seed)), 8000)


def test_a_folder_of_runs_is_so_many_lives(cli):
    write_lives("lives/a/1.wav", "lives/b/1.wav")
    for _ in range(2):
        found = cli("backtest", "lives", "--cuts", "90:90", "--out", "lives/results", "--json").json
        assert [life["name"] for life in found["lives"]] == ["a", "b"]
    assert [life.running_s for life in tribodiag.learn_history("lives").lives] == [8, 9]


def test_files_that_may_be_lives_are_not_joined_in_silence(cli):
    write_lives("lives/1.wav", "lives/2.wav")
    Path("lives/1.labels.txt").write_text("0\t8\tsteady\n")
    for runs in (["lives"], sorted(Path("lives").iterdir())):
        found = cli("backtest", *runs, "--cuts", "90:90", "--json").json
        assert [life["life_s"] for life in found["lives"]] == [8, 9]
    assert "count as one life" in tribodiag.learn_history("lives").warnings[-1]
