import numpy as np
import pytest

from tests.prognosis.making import BEARING, LIFE_S, lives, machine, readings, seen
from tests.support import ROOT
from tribodiag import History, InputError, load_machine
from tribodiag.prognosis.forecast import forecast
from tribodiag.prognosis.posterior import posterior_scores
from tribodiag.wear import make_case

NONE = History(())
CASE = make_case(BEARING)
VOLUMES = {"a": 0.5, "D": 0.7, "b": "2 mm^3", "first": "4 mm^3", "second": "6 mm^3", "period": "1 h"}


def test_sampler_matches_the_conjugate_normal_posterior():
    scores = posterior_scores(lambda z: ((z[0] + z[1] - 3) / 0.01) ** 2, 2)
    assert (scores[0] + scores[1]).std() == pytest.approx(0.01, rel=0.12)
    assert scores[0].mean() == pytest.approx(1.5, abs=0.15)
    assert scores[0].std() == pytest.approx(0.5**0.5, rel=0.12)


def test_running_time_advances_the_wear_and_stops_do_not():
    run = seen(("steady", 4000), ("stopped", 50_000), ("steady", 6000), ("stopped", 100))
    found = forecast(run, NONE, machine())
    assert found.remaining_life_s.median == pytest.approx(LIFE_S - 10_000, rel=0.01)
    assert found.wear.now.median == pytest.approx(CASE.wear_at(10_000), rel=0.01)


def test_running_in_has_its_own_stated_rate_and_only_where_it_was_heard():
    run = seen(("running-in", 1000), ("steady", 1000), age_s=5000)
    found = forecast(run, NONE, machine(running_in_rate=4))
    coefficient, rate = np.random.default_rng(0).lognormal(0, (1, 0.7), (100_000, 2)).T
    expected_s = np.median(LIFE_S / coefficient - 6000 - 4000 * rate)
    assert found.remaining_life_s.median == pytest.approx(expected_s, rel=0.04)
    assert "an assumption" in found.sources[2].basis
    warming_up = forecast(seen(("running-in", 10), age_s=10_000), NONE, machine())
    assert warming_up.remaining_life_s.median == pytest.approx(LIFE_S - 10_000, rel=0.02)


@pytest.mark.parametrize("factor", [1e-3, 0.5, 40])
def test_inspections_find_the_coefficient(factor):
    times_s = np.array([0.2, 0.4]) * LIFE_S / factor
    inspected = machine(uncertainty="1 %", inspections=readings(times_s, CASE.wear_at(times_s * factor)))
    found = forecast(seen(("steady", times_s[1])), NONE, inspected)
    assert found.wear.parameters["coefficient_factor"].median == pytest.approx(factor, rel=0.01)
    assert found.remaining_life_s.low < 0.6 * LIFE_S / factor < found.remaining_life_s.high
    assert found.remaining_life_s.high / found.remaining_life_s.low < 1.12


def test_intervals_cover_nine_in_ten_simulated_lives():
    generator, held = np.random.default_rng(3), []
    for _ in range(100):
        true = CASE.with_values({"coefficient": 1e-9 * generator.lognormal(0, 1)})
        times_s = np.array([0.2, 0.5]) * true.life_s()
        wear = true.wear_at(times_s) + generator.normal(0, 1.5e-6, 2)
        inspected = machine(uncertainty="1.5 um", inspections=readings(times_s, wear))
        life = forecast(seen(("steady", times_s[1])), NONE, inspected).remaining_life_s
        held.append(life.low <= times_s[1] <= life.high)
    assert 0.82 <= np.mean(held) <= 0.97


def test_inspections_calibrate_both_stage_rates():
    run = seen(("running-in", 1000), ("stopped", 500), ("steady", 5000), ("failure", 1000))
    wear = CASE.wear_at([6000, 11_000, 15_000])  # at 6, 1 and 4 times the steady rate
    inspected = machine(uncertainty="0.3 %", inspections=readings([1200, 6500, 7500], wear, key="time"))
    found = forecast(run, NONE, inspected)
    assert found.wear.parameters["running_in_rate"].median == pytest.approx(6, rel=0.05)
    assert found.wear.parameters["failure_rate"].median == pytest.approx(4, rel=0.05)
    assert found.wear.calibrated_stages == ("running-in", "failure")
    assert found.remaining_life_s.median == pytest.approx((LIFE_S - 15_000) / 4, rel=0.05)


def test_inspections_update_the_recurrence():
    case = {"model": "recurrence", "recurrence": {**VOLUMES, "allowed_wear": "300 mm^3"}}
    true, times_s = make_case(case).with_values({"a": 0.62}), 3600.0 * np.arange(1, 10)
    inspected = machine(
        case, uncertainty="0.5 %", inspections=readings(times_s, true.wear_at(times_s), "m^3")
    )
    found = forecast(seen(("steady", times_s[-1])), NONE, inspected)
    assert found.wear.parameters["a"].median == pytest.approx(0.62, abs=0.03)
    assert found.remaining_life_s.median == pytest.approx(true.life_s() - times_s[-1], rel=0.05)


def test_a_log_of_many_readings_is_averaged_without_a_false_misfit():
    times_s = np.linspace(10, 15_000, 1000)
    wear = CASE.wear_at(times_s) * np.random.default_rng(0).normal(1, 0.02, 1000)
    found = forecast(
        seen(("steady", 15_000)), NONE, machine(uncertainty=0.02, inspections=readings(times_s, wear))
    )
    assert found.remaining_life_s.median == pytest.approx(LIFE_S - 15_000, rel=0.01)
    assert not found.warnings


def test_a_model_that_is_used_up_asks_for_an_inspection():
    found = forecast(seen(("steady", 10 * LIFE_S)), NONE, machine())
    assert found.remaining_life_s.median == 0 and "Measure it" in found.warnings[0]


def test_wear_that_levels_off_is_unlimited():
    case = {"model": "recurrence", "recurrence": {**VOLUMES, "a": 0.1, "D": 0.2, "allowed_wear": "300 mm^3"}}
    assert forecast(seen(("steady", 100)), NONE, machine(case)).remaining_life_s.median == np.inf


def test_wear_past_the_limit_leaves_nothing():
    inspected = machine(uncertainty="1 um", inspections=readings([100], [8e-5]))
    assert forecast(seen(("steady", 100)), NONE, inspected).remaining_life_s.high == 0


def test_readings_that_contradict_each_other_widen_the_interval():
    inspected = machine(uncertainty="0.1 um", inspections=readings([3000, 6000], [25e-6, 12e-6]))
    found = forecast(seen(("steady", 6000)), NONE, inspected)
    assert "misses the inspections" in found.warnings[0]
    assert found.remaining_life_s.high > 3 * found.remaining_life_s.low


def test_later_inspections_are_not_seen():
    run = seen(("steady", 1000))
    found = forecast(run, NONE, machine(inspections=readings([2000], [4e-5])))
    assert found.remaining_life_s == forecast(run, NONE, machine()).remaining_life_s
    assert "not used" in found.warnings[0]


def test_failure_overrides_a_comfortable_model_and_says_so():
    found = forecast(seen(("steady", 900), ("failure", 100), fretting=True), NONE, machine())
    assert found.remaining_life_s.high < LIFE_S / 30
    assert "disagree" in found.disagreement and "fretting" in found.disagreement
    assert forecast(seen(("steady", 1000)), NONE, machine()).disagreement is None


def test_the_earlier_of_history_and_model_counts():
    found = forecast(seen(("steady", 1000)), lives(2000, 2500, 3000), machine())
    assert found.remaining_life_s == found.sources[1].remaining_life_s
    assert "earlier lives" in found.disagreement


@pytest.mark.parametrize("name", ["ball-joint", "misaligned-shaft", "polymer-bearing", "thermal-bearing"])
def test_every_model_keeps_its_own_life(name):
    loaded = load_machine(ROOT / "pipelines" / f"{name}.toml")
    life = forecast(seen(("steady", 10)), NONE, loaded).remaining_life_s
    assert life.median == pytest.approx(loaded.case.life_s(), rel=0.2)


def test_inspections_from_a_table(tmp_path):
    case = (ROOT / "pipelines" / "simulated-machine.toml").read_text().partition("[prognosis]")[0]
    (tmp_path / "m.toml").write_text(case + '[prognosis]\ninspections = "wear.csv"\n')
    (tmp_path / "wear.csv").write_text("Running time [h];Wear [µm];Uncertainty [%]\n1;2,5;4\n2;;4\n3;6,0;\n")
    found = [
        (each.time_s, each.wear, each.uncertainty) for each in load_machine(tmp_path / "m.toml").inspections
    ]
    np.testing.assert_allclose(found, [(3600, 2.5e-6, 1e-7), (10800, 6e-6, 6e-7)])


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ({"inspection": []}, "Did you mean 'inspections'"),
        ({"age": 5}, "no unit"),
        ({"age": "-1 h"}, "impossible"),
        ({"failure_rate": 0}, "impossible"),
        ({"running_in": "1 h"}, "cannot exceed"),
        ({"inspections": 3}, "file name"),
        ({"inspections": [{"wear": "1 um"}]}, "either time"),
        ({"inspections": [{"time": "1 h", "wear": "1 mm^3"}]}, r"inspections\[1\].wear"),
        ({"inspections": [{"time": "1 h", "wear": "12 mm"}]}, "Check its unit"),
        ({"inspections": [{"time": "1 h", "wear": "1 um", "uncertainty": 2}]}, "impossible"),
    ],
)
def test_bad_tables_are_refused(table, fault):
    with pytest.raises(InputError, match=fault):
        machine(**table)


def test_a_column_of_inspections_may_be_headed_by_its_unit_alone(tmp_path):
    (tmp_path / "wear.csv").write_text("Hours;Wear (um)\n1;5,1\n5;14\n")
    found = machine(inspections=str(tmp_path / "wear.csv")).inspections
    assert [each.time_s for each in found] == [3600, 18000]
