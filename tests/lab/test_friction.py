import math

import numpy as np
import pytest
from pytest import approx

from tribodiag import InputError
from tribodiag.lab import analyze_friction

T = np.linspace(0, 1000, 3001)


def starts(stages):
    return {stage.stage: stage.start for stage in stages}


@pytest.mark.parametrize(
    ("name", "rows", "mean"),
    [
        ("te67/PPS+15PTFE_60N_200RPM_30MINS_1.tsv", 3601, 0.4440),
        ("te67/PPS+30PTFE_60N_200RPM_30MINS_1.tsv", 3601, 0.1291),
        ("te67/PPS+30PTFE_100N_200RPM_30MINS_1.tsv", 3601, 0.1416),
        ("te67/PPS_60N_1.tsv", 1801, 0.1151),
        ("umt2/HT-2n-6-4 2_001.csv", 217, 0.7277),
        ("umt2/HT-2n-6-4 2_050.csv", 215, 0.7632),
        ("pcs-mtm/demo_7.txt", 7500, 0.1024),
    ],
)
def test_instrument_exports_need_no_option(tribometer, name, rows, mean):
    result = analyze_friction(tribometer / name)
    assert (result.rows, result.mean_coefficient) == (rows, approx(mean, abs=5e-5))
    assert [stage.stage for stage in result.stages] == ["running-in", "steady"]
    assert result.running_in_end_s < result.duration_s / 4
    assert result.steady_coefficient == approx(mean, rel=0.06)


@pytest.mark.parametrize(("number", "force_n"), [(2, 20.93), (4, 19.22), (9, 21.28)])
def test_dwf_needs_only_its_load(tribometer, number, force_n):
    (path,) = tribometer.glob(f"dwf/{number}-*")
    assert analyze_friction(path, load="50 N").mean_coefficient == approx(force_n / 50, abs=1e-4)
    with pytest.raises(InputError, match=r"no load.*'TIME', 2 'FF'.*--load"):
        analyze_friction(path)


def test_umt_forces_in_grams_give_its_own_coefficient(tribometer):
    result = analyze_friction(tribometer / "umt2/HT-2n-6-4 2_001.csv", force="Ff")
    assert result.mean_coefficient == approx(0.7277, abs=1e-4)
    assert (result.load_n, result.duration_s) == approx((0.2 * 9.80665, 4.31), rel=0.005)


def test_te67_wear_is_the_fall_of_its_displacement(tribometer):
    result = analyze_friction(tribometer / "te67/PPS+15PTFE_60N_200RPM_30MINS_1.tsv", area="50 mm2")
    # From 3410 to 3015 µm over 540 m at 59.84 N, running-in included.
    assert result.wear.total == approx(395e-6, rel=0.02)
    assert result.specific_wear_rate_m3_per_n_m.value == approx(395e-6 * 50e-6 / 540 / 59.84, rel=0.1, abs=0)


def test_a_wear_sensor_that_only_scatters_gives_no_rate(tribometer):
    result = analyze_friction(tribometer / "pcs-mtm/demo_7.txt", area="1 mm2")
    assert not result.wear.measurable and result.specific_wear_rate_m3_per_n_m is None


@pytest.mark.parametrize(
    ("name", "steady", "failure"),
    [("phm2010_c1_wear", (20, 60), (130, 220)), ("qit_cemc_tool_wear", (2, 25), (45, 63))],
)
def test_real_wear_curves_show_three_stages(tribometer, name, steady, failure):
    found = starts(analyze_friction(tribometer / f"wear-curves/{name}.csv").stages)
    assert list(found) == ["running-in", "steady", "failure"]
    assert steady[0] < found["steady"] < steady[1] and failure[0] < found["failure"] < failure[1]


@pytest.mark.parametrize("scatter", [0, 0.005, 0.02])
@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (0.3 + 0 * T, {"steady": 0}),
        (0.3 + 4e-5 * T, {"steady": 0}),
        (0.3 + 0.2 * np.exp(-T / 50), {"running-in": 0, "steady": 140}),
        (0.5 - 0.4 * np.exp(-T / 50), {"running-in": 0, "steady": 140}),
        (np.interp(T, [0, 40, 200], [0.1, 0.6, 0.3]), {"running-in": 0, "steady": 190}),
        (
            np.interp(T, [0, 100, 800, 1000], [0.6, 0.3, 0.3, 0.7]),
            {"running-in": 0, "steady": 95, "failure": 805},
        ),
        (0.1 + 0.5 * (T > 500), {"steady": 0, "failure": 500}),
        (0.8 - 0.4 * (T > 850), {"steady": 0, "failure": 850}),
        (0.3 + 0.3 * (np.abs(T - 500) < 10), {"steady": 0}),
        (0.3 * (T < 900), {"steady": 0, "stopped": 900}),
        (0.2 + 4e-4 * T, {"running-in": 0}),
    ],
    ids=[
        "flat",
        "drift",
        "falling",
        "rising",
        "hump",
        "failure",
        "step",
        "fall",
        "burst",
        "stop",
        "unsettled",
    ],
)
def test_stages_of_simulated_friction(saved, noise, curve, expected, scatter):
    result = analyze_friction(saved("t (s),COF", T, curve + scatter * noise(T)))
    assert starts(result.stages) == approx(expected, abs=35)
    assert (result.steady_coefficient is None) == ("steady" not in expected)


def test_the_tolerance_sets_the_band(saved):
    path = saved("t (s),COF", T, 0.3 + 0.3 * np.exp(-T / 30))
    assert analyze_friction(path, tolerance=0.1).running_in_end_s == approx(30 * math.log(10), rel=0.06)


@pytest.mark.parametrize("points", [15, 100, 5000])
@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        (([0, 1000], [0, 100]), {"steady": 0}),
        (([0, 150, 1000], [0, 50, 80]), {"running-in": 0, "steady": 150}),
        (([0, 700, 1000], [0, 30, 100]), {"steady": 0, "failure": 700}),
        (([0, 150, 800, 1000], [0, 30, 50, 100]), {"running-in": 0, "steady": 150, "failure": 800}),
    ],
)
def test_a_wear_curve_gets_only_the_stages_it_has(saved, noise, points, corners, expected):
    t = np.linspace(0, 1000, points)
    result = analyze_friction(saved("time (s),wear (um)", t, np.interp(t, *corners) + 0.5 * noise(t)))
    assert starts(result.stages) == approx(expected, abs=20)


@pytest.mark.parametrize(
    ("header", "per_mm3", "options"),
    [
        ("Wear volume (mm3)", 1, {}),
        ("Mass loss (mg)", 2.7, {"density": "2.7 g/cm3"}),
        ("Wear depth (um)", 1000 / (math.pi * 9), {"pin_diameter": "6 mm"}),
    ],
)
def test_the_specific_wear_rate_is_given_back(saved, noise, header, per_mm3, options):
    volume_mm3 = 2e-4 * 20 * 0.5 * T + 0.5 * np.minimum(T / 100, 1) + 0.01 * noise(T)
    path = saved(f"Time (min),Friction (N),{header}", T / 60, 6 + 0 * T, volume_mm3 * per_mm3)
    result = analyze_friction(path, load="20 N", speed="0.5 m/s", stages_from="wear", **options)
    rate = result.specific_wear_rate_m3_per_n_m
    assert rate.low < 2e-13 < rate.high < 2.01e-13
    assert (result.mean_coefficient, result.running_in_end_s) == (approx(0.3), approx(100, abs=10))


def test_signs_namesakes_and_a_lifted_pin(saved):
    loads = np.where(T < 10, 0.0, -10.0)
    path = saved(
        "T (degC),Zeit (s),Fx (N),Fz (N),Displacement (mm)", 20 + 0 * T, T, np.sign(np.cos(T)) * 4, loads, T
    )
    result = analyze_friction(path)
    assert (result.mean_coefficient, result.duration_s, result.wear) == (approx(0.4), 1000, None)


def test_labels_are_moved_to_the_time_of_the_sound(saved, tmp_path):
    cuts = np.arange(101.0)
    path = saved("cut,VB (mm)", cuts, np.interp(cuts, [0, 20, 80, 100], [0, 0.1, 0.15, 0.4]))
    with pytest.raises(InputError, match="--every"):
        analyze_friction(path).write_labels(tmp_path / "run.labels.txt")
    result = analyze_friction(path, every_s=10)
    rows = [
        line.split("\t")
        for line in result.write_labels(tmp_path / "a", offset_s=-50).read_text().splitlines()
    ]
    assert [(float(a), float(b), name) for a, b, name in rows] == [
        (0, 150, "running-in"),
        (150, 750, "steady"),
        (750, 950, "failure"),
    ]
    with pytest.raises(InputError, match="the table itself"):
        result.write_labels(path)


def test_round_bends_bias_neither_the_steady_rate_nor_the_total(saved):
    t = np.arange(1800.0)
    depth = 10 * (1 - np.exp(-t / 100)) + 0.01 * t + 3e-4 * np.maximum(t - 1450, 0) ** 2
    wear = analyze_friction(saved("Time (s),Wear (um)", t, depth)).wear
    assert (wear.steady_rate.value * 1e6, wear.total * 1e6) == approx((0.01, depth[-1]), rel=0.02)
