"""Intervals, and what the fit says when the data do not determine a parameter."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support import ROOT
from tests.wear.fitting.rigs import FOUR_BALL, chernets_masses_mg, four_ball_curve, write
from tribodiag.errors import InputError
from tribodiag.wear import FitOptions, Rig, fit_wear

SPHERE = Rig(scheme="sphere-on-flat", load="10 N", radius="5 mm")
PIN = Rig(scheme="pin-on-disc", diameter="4 mm", density="1.36 g/cm^3", friction=0.3)
STUDY = runpy.run_path(str(ROOT / "benchmarks" / "wear_fit_coverage.py"))


def fit(tmp_path, header, *columns, rig=SPHERE, **options):
    path = write(tmp_path / "t.csv", header, zip(*np.broadcast_arrays(*columns), strict=True))
    return fit_wear(path, rig, options=FitOptions(**options))


def says(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_exponent_interval_is_that_of_the_log_log_slope(confidence, tmp_path):
    paths = np.geomspace(10, 1000, 7)
    radii = 0.1 * paths**0.2 * np.random.default_rng(2).lognormal(0, 0.06, 7)
    line = stats.linregress(np.log(paths), np.log(radii))
    reach = stats.t.ppf((1 + confidence) / 2, 5) * line.stderr
    found = fit(tmp_path, "path (m),a (mm)", paths, radii, confidence=confidence).parameters[
        "pressure_exponent"
    ]
    expected = [1 / (2 * beta) - 1 for beta in (line.slope, line.slope + reach, line.slope - reach)]
    assert [found.value, found.low, found.high] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("design", "trials"), [("one_speed", 120), ("four_specimens", 40)])
def test_intervals_cover_at_their_stated_rate(design, trials, tmp_path):
    least, most = stats.binom.interval(0.995, trials, 0.95)
    for share in STUDY["coverage"](STUDY[design], trials, tmp_path).values():
        assert least <= round(share * trials) <= most


def test_specimens_that_differ_widen_the_rate_interval(tmp_path):
    paths = np.tile(np.geomspace(10, 1000, 6), 4)
    luck = np.repeat([0.9, 0.97, 1.03, 1.1], 6)
    radii = 0.1 * paths**0.2 * luck * np.random.default_rng(0).lognormal(0, 0.005, 24)
    rate = fit(tmp_path, "specimen,path (m),a (mm)", luck, paths, radii).parameters["wear_rate"]
    log_rates = 5 * np.log(np.unique(luck))
    expected = 2 * stats.t.ppf(0.975, 3) * stats.sem(log_rates)
    assert math.log(rate.high / rate.low) == pytest.approx(expected, rel=0.15)


def test_a_new_specimen_for_each_reading_needs_no_warning(tmp_path):
    paths = np.geomspace(10, 1000, 5)
    assert not fit(tmp_path, "sample,path (m),a (mm)", np.arange(5), paths, 0.1 * paths**0.2).warnings


def test_a_scar_that_does_not_grow(tmp_path):
    result = fit(tmp_path, "path (m),a (mm)", [100, 200, 300, 400], [0.41, 0.40, 0.41, 0.40])
    exponent = result.parameters["pressure_exponent"]
    assert (exponent.status, exponent.high, result.case_law) == ("undetermined", math.inf, None)
    assert says(result, "cannot determine the pressure exponent")


def test_wear_that_speeds_up_gives_no_law(tmp_path):
    paths = np.array([100, 200, 300, 400])
    result = fit(tmp_path, "path (m),a (mm)", paths, 0.01 * paths**0.625)
    assert result.pressure_exponent == pytest.approx(-0.2)
    assert says(result, "exponent is negative") and result.case_law is None


def test_repeats_of_one_standard_test_hold_the_exponent(tmp_path):
    result = fit(tmp_path, "path (m),WSD (mm)", 1660, [0.61, 0.63, 0.60], rig=FOUR_BALL.rig)
    assert (result.parameters["pressure_exponent"].status, result.pressure_exponent) == ("held", 1)
    assert says(result, "cannot determine the pressure exponent")


def test_speed_and_path_that_change_together(tmp_path):
    speeds = np.array([0.1, 0.2, 0.4, 0.8])
    result = fit(tmp_path, "speed (m/s),time (s),a (mm)", speeds, 600, 0.5 * speeds**0.25)
    assert "speed_exponent" not in result.parameters and says(result, "cannot determine the speed exponent")


def test_an_exact_fit_has_no_intervals(tmp_path):
    rig = replace(FOUR_BALL.rig, speed="300 rpm")
    result = fit(tmp_path, "t (min),a (mm)", [0, 60, 300], [0.15, 0.42, 0.65], rig=rig)
    assert result.pressure_exponent == pytest.approx(0.883, abs=1e-3)
    assert math.isnan(result.parameters["coefficient"].low) and says(result, "has no confidence intervals")


def test_an_ignored_initial_scar_shows_in_the_residuals(tmp_path):
    paths, radii = four_ball_curve(30, initial=2.95e-4)
    result = fit(tmp_path, "path (m),a (m)", paths[1:], radii[1:], rig=FOUR_BALL.rig)
    assert says(result, "--initial fit")


def test_the_threshold_is_not_determined_far_above_it(tmp_path):
    pressures = np.array([1, 2, 5, 10, 20])
    masses = chernets_masses_mg(pressures) * np.random.default_rng(3).lognormal(0, 0.1, 5)
    header = "p (MPa),path (m),mass loss (mg)"
    result = fit(tmp_path, header, pressures, 2000, masses, rig=PIN, law="chernets")
    threshold, resistance = result.parameters["threshold_pa"], result.parameters["resistance"]
    assert (threshold.status, threshold.low, resistance.high) == ("undetermined", 0, math.inf)
    assert result.parameters["wear_rate"].status == "fitted" and says(result, "cannot determine τ₀")
    with pytest.raises(InputError, match="need wear at 3 pressures"):
        fit(tmp_path, header, [1, 1, 2, 2], 2000, masses[:4], rig=PIN, law="chernets")
