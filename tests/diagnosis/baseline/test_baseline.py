import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.diagnosis.baseline.sounds import RATE, features, machine
from tests.support import STORED
from tribodiag import Baseline, Features, FeatureSettings, InputError, Scenario
from tribodiag.diagnosis.baseline import healthy_sound as module
from tribodiag.diagnosis.fretting.detector import FrettingDetector
from tribodiag.io.stored import load_stored, save_stored
from tribodiag.simulate.features import simulated_features

HISS = (3000, 6000, 8)
FAST = ((170, 0.05), (510, 0.03))


@pytest.fixture(scope="module")
def healthy():
    return features(machine(60, 0))


@pytest.fixture(scope="module")
def baseline(healthy):
    return Baseline.from_features([healthy])


@pytest.fixture(scope="module")
def failing():
    return features(machine(20, 1), np.zeros(3 * RATE), machine(10, 2), machine(20, 3, band=HISS))


@pytest.mark.parametrize("seconds", [1, 2, 10, 30])
def test_clips_of_any_length_are_told_apart(baseline, seconds):
    well, ill = (baseline.score(features(machine(seconds, 1, band=band))) for band in (None, HISS))
    assert well < baseline.threshold < ill


@given(st.floats(-60, 20))
def test_gain_does_not_move_the_score(baseline, gain_db):
    sound = machine(2, 1, band=HISS)
    assert baseline.score(features(sound * 10 ** (gain_db / 20))) == pytest.approx(
        baseline.score(features(sound)), rel=0.02
    )


def test_a_fixed_installation_can_opt_in_to_level(healthy):
    fixed = Baseline.from_features([healthy], use_level=True)
    louder = features(2 * machine(10, 1))
    assert fixed.score(features(machine(10, 1))) < fixed.threshold < fixed.score(louder)
    found = fixed.explain(louder)
    assert found.level_change_db == pytest.approx(6, abs=0.3)
    assert found.summary.startswith(f"Level: {found.level_change_db:+.1f} dB.")


def test_a_change_too_small_to_matter_passes_although_it_is_far_beyond_chance(baseline):
    score = baseline.score(features(machine(10, 1, band=(2000, 8000, 1.5))))
    assert baseline.held_out_scores.max() < score < baseline.threshold


@pytest.mark.parametrize("drift", [0.995, 1.002, 1.005])
def test_a_strong_hum_may_drift_as_the_mains_do(drift):
    def hum(seconds, seed, hz):
        return features(machine(seconds, seed, tones=[(k * hz, 0.5 / k) for k in range(1, 9)]))

    assert Baseline.from_features([hum(60, 0, 100)]).score(hum(10, 1, 100 * drift)) < 0.7


def test_a_new_tone_in_a_single_band_is_anomalous(baseline):
    clip = features(machine(10, 1, tones=((100, 0.05), (300, 0.02), (3200, 0.002))))
    assert baseline.score(clip) > baseline.threshold


def test_a_fault_is_explained_against_its_own_operating_state():
    def state(seconds, seed, hz):
        time_s = np.arange(seconds * RATE) / RATE
        noise = np.random.default_rng(seed).normal(0, 0.005, len(time_s))
        return noise + 0.1 * np.sin(2 * np.pi * hz * time_s) + 0.04 * np.sin(4 * np.pi * hz * time_s)

    both = Baseline.from_features([features(state(40, 0, 100), state(30, 1, 147))])
    for hz in (100, 147):
        found = both.explain(features(state(10, 2, hz) + 0.3 * (np.arange(10 * RATE) % 1500 == 0)))
        assert found.texture and not found.tones


def test_a_knock_does_not_make_a_clip_anomalous(baseline):
    sound = machine(10, 1)
    sound[70000:70400] += np.random.default_rng(0).normal(0, 0.3, 400)
    assert baseline.score(features(sound)) < baseline.threshold


def test_each_operating_state_is_healthy_and_keeps_its_sensitivity(healthy):
    both = Baseline.from_features([healthy, features(machine(12, 4, tones=FAST))])
    switching = features(machine(12, 5), machine(12, 6, tones=FAST), machine(12, 7))
    assert np.nanmax(both.score_series(switching)) < both.threshold
    assert both.score(features(machine(10, 8, band=HISS))) > both.threshold
    assert both.score(features(machine(10, 8, band=HISS, tones=FAST))) > both.threshold


def test_a_cyclic_machine_is_healthy_in_every_phase_and_a_fault_in_the_stroke_shows():
    def rail(seconds, seed, band=None):
        moving = (np.arange(seconds * RATE) / RATE + seed) % 3.3 < 2
        return features(
            machine(seconds, seed) + 3 * moving * machine(seconds, seed + 50, tones=FAST, band=band)
        )

    cyclic, later = Baseline.from_features([rail(60, 0)]), rail(20, 1)
    assert max(cyclic.score(later[start : start + size]) for start in range(10) for size in (2, 10)) < 1
    assert cyclic.score(rail(10, 2, (3000, 6000, 12))) > 1


def test_confirmed_sound_becomes_healthy_and_the_old_stays_so(baseline):
    new_state = features(machine(10, 1, tones=FAST))
    wider = baseline.extended([features(machine(10, 2, tones=FAST))])
    assert wider.score(new_state) < 1 < baseline.score(new_state)
    assert wider.score(features(machine(10, 3))) < 1 < wider.score(features(machine(10, 3, band=HISS)))
    assert len(wider.fretting_reference.states) > len(baseline.fretting_reference.states)


def test_a_long_baseline_is_bounded_and_keeps_a_rare_state(healthy, monkeypatch):
    monkeypatch.setattr(module, "MAX_SPANS", 12)
    rare = features(machine(20, 4, tones=FAST))
    long = Baseline.from_features([*[healthy] * 21, rare, *[healthy] * 30])
    assert long.windows <= 120
    assert (
        long.score(features(machine(10, 5, tones=FAST))) < 1 < long.score(features(machine(10, 5, band=HISS)))
    )


def test_the_series_is_causal_bounded_and_blank_in_silence(baseline, failing):
    scores = baseline.score_series(failing)
    assert np.flatnonzero(np.isnan(scores)).tolist() == [0, 1, 2, 3, 20, 21, 22]
    assert np.nanmax(scores[:33]) < baseline.threshold < scores[43:].min()
    span = round(baseline.span_s)
    for end in (10, 26, 38, 53):
        assert baseline.score_series(failing[end - span : end])[-1] == pytest.approx(
            scores[end - 1], rel=1e-3
        )
    assert baseline.score(failing[43:]) == pytest.approx(scores[-1], rel=1e-3)
    assert len(baseline.score_series(failing[:0])) == 0


def test_the_series_has_no_seams_in_a_long_run(baseline, failing):
    scores = baseline.score_series(Features.concatenate([failing] * 12)).reshape(12, -1)
    np.testing.assert_allclose(scores[1:], np.tile(scores[1], (11, 1)), rtol=1e-3)


def test_a_band_is_explained_with_its_size_whatever_the_gain(baseline):
    found = baseline.explain(features(0.5 * machine(10, 1, band=HISS)))
    (band,) = found.bands
    assert (band.low_hz, band.high_hz) == pytest.approx(HISS[:2], rel=0.13)
    assert band.change_db == pytest.approx(8, abs=1.2)
    assert found.level_change_db == pytest.approx(-6, abs=0.4)
    assert not found.tones and not found.maybe_stopped and "kHz: +7." in found.summary


def test_tones_are_explained_with_their_size(baseline):
    found = baseline.explain(features(machine(10, 1, tones=((100, 0.05), (300, 0.005), (2345, 0.02)))))
    new, faded = found.tones
    assert new.frequency_hz == pytest.approx(2345, rel=0.015) and new.change_db > 15
    assert (faded.frequency_hz, faded.change_db) == pytest.approx((300, -12), abs=0.6)
    assert not found.bands


def test_scraping_is_found_and_named(baseline):
    strokes = np.arange(10 * RATE) / RATE % 0.4 < 0.1
    scraping = features(
        np.where(strokes, machine(10, 1, band=(4000, 8000, 5)), machine(10, 1, band=(4000, 8000, -5)))
    )
    assert baseline.score(scraping) > 1
    assert "4 to 8 kHz swings" in baseline.explain(scraping).summary


def test_healthy_sound_has_nothing_to_explain(baseline):
    assert baseline.explain(features(machine(10, 1))).summary == "No band or tone stands out."


def test_a_stopped_machine_is_called_so_and_a_fault_at_low_gain_is_not(baseline):
    stopped, quiet = features(0.1 * machine(10, 1, tones=())), features(0.1 * machine(10, 1, band=HISS))
    assert baseline.score(stopped) > 1 and "may be stopped" in baseline.explain(stopped).summary
    assert not baseline.explain(quiet).maybe_stopped


@pytest.mark.parametrize("rate", [8000, 44100])
def test_another_sample_rate_is_scored_on_the_shared_band(baseline, rate):
    well, ill = (features(machine(5, 1, rate=rate, band=band), rate=rate) for band in (None, (1500, 3000, 8)))
    assert baseline.score(well) < 0.6 and baseline.score(ill) > 1
    assert "only the band up to" in baseline.reference_for(well)[1][0]


def test_what_cannot_be_compared_is_refused(baseline, healthy):
    with pytest.raises(InputError, match="Too little healthy sound for a baseline: 8 s"):
        Baseline.from_features([healthy[:8]])
    with pytest.raises(InputError, match="silence aside"):
        Baseline.from_features([features(np.zeros(60 * RATE))])
    with pytest.raises(InputError, match="only digital silence"):
        baseline.score(features(np.zeros(2 * RATE)))
    with pytest.raises(InputError, match=r"windows of 1 s and this sound of 0\.25 s"):
        baseline.score(features(machine(2, 1), settings=FeatureSettings(window_s=0.25)))
    with pytest.raises(InputError, match="not 500 Hz"):
        baseline.score(features(machine(2, 1, rate=500), rate=500))


def test_the_baseline_is_the_fretting_reference_under_its_own_drive(tmp_path):
    run = simulated_features(Scenario(duration_s=100, running_in_s=0, failure_s=65))
    stored = Baseline.load(Baseline.from_features([run[:60]]).save(tmp_path / "b"))
    failed = run[75:]
    reference, warnings = stored.reference_for(failed)
    alone, informed = FrettingDetector(run.layout), FrettingDetector(run.layout, reference)
    alone.update(failed), informed.update(failed)
    assert informed.active and not alone.active and not warnings
    assert {400, 600} <= {round(tone.frequency_hz, -1) for tone in stored.explain(failed).tones}
    other = replace(failed, layout=replace(failed.layout, settings=FeatureSettings(drive_hz=120)))
    reference, warnings = stored.reference_for(other)
    assert reference is None and "--drive" in warnings[0]


def test_a_saved_baseline_scores_the_same_without_heavy_imports(baseline, failing, tmp_path):
    path = baseline.save(tmp_path / "b")
    np.testing.assert_array_equal(Baseline.load(path).score_series(failing), baseline.score_series(failing))
    code = (
        "import sys, tribodiag; tribodiag.Baseline.load(sys.argv[1]).held_out_scores;"
        "sys.exit(bool({'sklearn', 'scipy', 'pandas'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code, path], check=True)


def test_a_file_of_format_1_still_opens_and_judges():
    stored = Baseline.load(STORED / "baseline-1.baseline")
    run = simulated_features(Scenario(duration_s=30, sample_rate_hz=8000, running_in_s=0, failure_s=12))
    assert stored.score(run[:10]) < stored.threshold < stored.score(run[20:])
    assert stored.sources[0].simulated and stored.fretting_reference.suits(run.layout)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda meta, arrays: arrays.pop("kurtosis"),
        lambda meta, arrays: arrays.update(kurtosis=np.array(3.0)),
        lambda meta, arrays: arrays.update(spectrum_db=arrays["spectrum_db"][:, :50]),
        lambda meta, arrays: arrays.update(spectrum_db=arrays["spectrum_db"] * np.nan),
        lambda meta, arrays: arrays.update(typical=~arrays["typical"]),
        lambda meta, arrays: arrays.update(fretting_states=np.zeros(3)),
        lambda meta, arrays: meta.update(threshold=None),
        lambda meta, arrays: meta.update(layout=[]),
        lambda meta, arrays: meta["layout"].update(window_frames=0),
        lambda meta, arrays: meta["layout"]["settings"].update(drive_hz=-1),
    ],
)
def test_parts_that_do_not_fit_are_damage(spoil, tmp_path):
    stored = load_stored(STORED / "baseline-1.baseline", kind="baseline", newest_format=1)
    spoil(stored.meta, stored.arrays)
    save_stored(tmp_path / "b", kind="baseline", format=1, meta=stored.meta, arrays=stored.arrays)
    with pytest.raises(InputError, match="damaged"):
        Baseline.load(tmp_path / "b")


def test_noise_that_rises_under_a_steady_hum_is_told_as_a_rise(baseline):
    found = baseline.explain(features(0.5 * machine(10, 1, band=(400, 8000, 6))))
    assert found.bands[0].change_db == pytest.approx(6, abs=1.5)
    assert not found.tones


def clicking(seconds, seed, height):
    """A valve that clicks in some seconds only, at 3 to 6 kHz, under far more noise."""
    rng, sound = np.random.default_rng(seed), machine(seconds, seed)
    for start in np.flatnonzero(rng.random(seconds) < 0.5) * RATE + RATE // 2:
        sound[start : start + 80] += height * np.sin(2 * np.pi * 4500 * np.arange(80) / RATE) * np.hanning(80)
    return features(sound)


def test_harder_clicks_are_found_and_named_however_many_a_clip_holds():
    valve = Baseline.from_features([clicking(70, 0, 0.2)])
    assert max(valve.score(clicking(10, seed, 0.2)) for seed in range(1, 6)) < 1
    assert min(valve.score(clicking(10, seed, 0.6)) for seed in range(1, 6)) > 1
    assert "bursts at" in valve.explain(clicking(10, 2, 0.6)).summary


def test_a_lower_false_alarm_rate_raises_the_threshold_and_is_stored(healthy, tmp_path):
    clip = features(machine(10, 1, band=HISS))
    strict, lax = (Baseline.from_features([healthy], false_alarm_rate=rate) for rate in (0.001, 0.2))
    assert 1.5 * strict.score(clip) < lax.score(clip)
    assert Baseline.load(strict.extended([healthy]).save(tmp_path / "b")).false_alarm_rate == 0.001
    with pytest.raises(InputError, match="not 500%"):
        Baseline.from_features([healthy], false_alarm_rate=5)


def test_ten_seconds_make_a_baseline_with_a_wider_threshold(healthy, baseline):
    brief, fault = Baseline.from_features([healthy[:10]]), features(machine(10, 1, band=(1000, 8000, 15)))
    assert brief.score(features(machine(10, 1))) < 1 < brief.score(fault) < baseline.score(fault) / 2


def test_far_louder_sound_is_called_so_although_gain_does_not_count(baseline):
    louder, same = (baseline.explain(features(gain * machine(10, 1))) for gain in (4, 1.5))
    assert louder.far_louder and "12 dB louder than any healthy sound" in louder.summary
    assert not same.far_louder


def test_the_loudest_recording_counts_although_all_are_brought_to_one_gain():
    varied = Baseline.from_features([features(gain * machine(20, 0)) for gain in (1, 1, 4)])
    assert not varied.explain(features(4 * machine(10, 1))).far_louder
