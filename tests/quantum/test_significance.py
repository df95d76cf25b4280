"""Every spectrum here is simulated."""

import numpy as np
import pytest

from benchmarks import quantum as simulated
from tribodiag import quantum
from tribodiag.quantum.significance import combined_p_value

EXACT = quantum.frequency(300, [100, 18, 2, 1])


def test_calibration_over_a_thousand_random_spectra():
    kinds = simulated.RANDOM_SPECTRA.values()
    p = np.concatenate([simulated.p_values(kind, "300", 91, seed) for seed, kind in enumerate(kinds)])
    assert len(p) >= 1000
    assert 0.005 < np.mean(p < 0.05) <= 0.06


def test_the_null_has_the_same_freedom_in_temperature():
    assert quantum.check([4277.0], temperature=300).p_value < 0.05
    assert quantum.check([4277.0], temperature="293:350").p_value > 0.3


def test_the_null_has_the_same_freedom_in_mass():
    assert quantum.check([237.6], temperature=300, masses=18).p_value < 0.05
    assert quantum.check([237.6], temperature=300, masses=range(12, 26)).p_value > 0.1


def test_a_crowd_of_peaks_around_a_prediction_is_no_evidence():
    crowd = 4276.6 * np.array([0.93, 0.955, 0.968, 0.987, 1.0, 1.019, 1.027, 1.052, 1.08])
    assert quantum.check(crowd, temperature=300).p_value > 0.3


def test_a_stray_line_among_hum_is_no_evidence():
    assert quantum.check([*(50.0 * np.arange(1, 101)), 4276.0], temperature=300).p_value > 0.05


def test_a_drifting_hum_stays_one_series_and_a_resonance_is_not_part_of_it():
    result = quantum.check(simulated.simulated_hum(4, 100, "impulsive"), temperature=300)
    assert [peak.kind for peak in result.peaks if not peak.explanation] == ["broad"]
    assert result.verdict == "not better than chance"


def test_a_mistuned_comb_is_one_observation():
    errors = [0, 0.008, -0.002, -0.009, 0.001, 0.002, 0.007, -0.001, -0.008, 0]
    result = quantum.check(1069 * np.arange(1, 11) * (1 + np.array(errors)), temperature="293:350")
    assert result.inputs[0].observations == 1


@pytest.mark.parametrize("name", list(simulated.PLANTED_SPECTRA)[:3])
def test_power_for_four_planted_peaks(name):
    assert simulated.planted_p_values(simulated.PLANTED_SPECTRA[name], 20).max() < 0.01


@pytest.mark.parametrize("masses", ["1,2,4,18", "H,H2O,Fe,C5H8O2", "12,16,18,28", "1,2,3,4", "1,4,16,64"])
def test_power_for_other_masses(masses):
    hz = [quantum.predict(310, mass).frequency_hz for mass in masses.split(",")]
    assert quantum.check(hz, temperature=310, masses=masses).p_value < 0.01


def test_a_range_finds_the_temperature():
    result = quantum.check(quantum.frequency(321, [1, 2, 18, 100]), temperature="293:350")
    assert result.p_value < 0.01
    assert result.inputs[0].best_temperature_k == pytest.approx(321, abs=0.01)


def test_an_exact_octave_is_one_observation_but_a_ninefold_ratio_is_not():
    result = quantum.check(EXACT, temperature=300)
    assert [peak.observation for peak in result.peaks] == [1, 2, 3, 3]
    assert [peak.matched for peak in result.peaks] == [True] * 4
    assert sum(peak.counted for peak in result.peaks) == 3


@pytest.mark.parametrize("orders", [range(1, 21), range(7, 21), [1, 2, 3, 5, 6, 9, 12, 13, 15, 18]])
def test_a_comb_through_several_predictions_counts_once(orders):
    result = quantum.check(EXACT[1] * np.array(orders), temperature=300)
    assert result.inputs[0].observations == 1
    assert sum(peak.matched for peak in result.peaks) >= 2
    assert result.verdict == "not better than chance"


@pytest.mark.parametrize("mains_hz", [50, 60, 49.2])
@pytest.mark.parametrize(
    ("temperature", "verdict"),
    [("293:1500", "not testable"), ("293:350", "not better than chance"), (307.7, "not better than chance")],
)
def test_a_mains_comb_gives_no_support(mains_hz, temperature, verdict):
    result = quantum.check(mains_hz * np.arange(1, 101), temperature=temperature)
    assert (result.verdict, result.p_value) == (verdict, 1)
    assert all("mains" in peak.explanation for peak in result.peaks)


def test_drive_and_shaft_explain_their_harmonics():
    settings = quantum.CheckSettings(drive_hz=79.2, shaft_hz=21.3, mains_hz=0)
    result = quantum.check([42.77, 237.6, 250, 1150], temperature=300, settings=settings)
    assert [(peak.explanation or "")[-5:] for peak in result.peaks] == ["shaft", "drive", "", ""]
    assert result.verdict == "not better than chance"


def test_each_peak_is_described_and_missing_predictions_are_listed():
    result = quantum.check([250, 4400], temperature=300, masses="1,18,100,e")
    hum, peak = result.peaks
    assert hum.explanation == "5 × 50 Hz mains"
    assert (peak.mass_u, peak.predicted_hz, peak.error) == pytest.approx((1, 4276.6, 0.02885), rel=1e-3)
    assert (peak.implied_temperature_k, peak.implied_mass_u) == pytest.approx((304.3, 0.972), rel=1e-3)
    assert [band.mass_u for band in result.inputs[0].missing] == [18, 100]


@pytest.mark.parametrize(
    ("hz", "masses", "words"), [([], "1", "No peak"), ([440.0], "electron", "outside the band")]
)
def test_nothing_to_test(hz, masses, words):
    result = quantum.check(hz, temperature=300, masses=masses)
    assert (result.verdict, result.p_value) == ("not testable", None)
    assert words in result.reason


def test_repeats_do_not_add_up_and_many_inputs_are_allowed_for():
    alone = quantum.check([4350.0], temperature=300).p_value
    assert quantum.check([[4350.0]] * 5, temperature=300).p_value == pytest.approx(alone)
    assert combined_p_value([0.02, 0.9, 0.8, 0.7]) == pytest.approx(0.08)
