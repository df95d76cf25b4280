"""Stages of simulated sound and snapshots, and of odd inputs."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.diagnosis.stages.lives import SHAPES, simulated_life
from tests.diagnosis.stages.sounds import (
    CONFOUNDERS,
    FAILURES,
    FALLS,
    comb,
    features_of,
    gain,
    noise,
    simulated_sound,
)
from tribodiag.acoustics.extractor import FeatureExtractor
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.diagnosis.stages.failure import FAILURE_RISE_DB
from tribodiag.diagnosis.stages.segmentation import (
    health_indicator_db,
    segment_stages,
    staging_warnings,
    stopped_windows,
)
from tribodiag.simulate.features import simulated_features
from tribodiag.simulate.scenario import Scenario

RATE = 8000
TIME_S = np.arange(90 * RATE) / RATE


def stages_of(samples, **options):
    return segment_stages(features_of(samples, RATE), duration_s=len(samples) / RATE, **options)


def outline(stages):
    return [(stage.stage, round(stage.start_s)) for stage in stages]


@cache
def hiss(seed=0):
    return 0.003 * noise(np.random.default_rng(seed), len(TIME_S), RATE, slope=0.5)


@cache
def hum():
    return 0.03 * comb(
        np.random.default_rng(0), len(TIME_S), RATE, lambda hz: (100 / np.maximum(hz, 100)) ** 2
    )


@cache
def whole_life():
    return simulated_sound(3, fall="linear", failure="high-band", confounder="stop")


def check(truth):
    assert not truth.faults(segment_stages(truth.features, duration_s=truth.duration_s))


@pytest.mark.parametrize(("seed", "confounder"), list(enumerate(CONFOUNDERS)))
def test_a_confounder_makes_no_stage_in_a_healthy_run(seed, confounder):
    check(simulated_sound(seed, confounder=confounder, duration_s=90))


def test_running_in_and_failure_are_found_under_hum_and_a_confounder():
    """A stage under talk cannot be heard, and a weak, swinging running-in may be cut short."""
    faults = []
    for seed, confounder in enumerate(name for name in CONFOUNDERS if not name.startswith("talk-at")):
        fall, failure = FALLS[1 + seed % 3], FAILURES[1 + seed // 3]
        truth = simulated_sound(seed, fall=fall, failure=failure, confounder=confounder)
        faults += truth.faults(segment_stages(truth.features, duration_s=truth.duration_s))
    assert len(faults) <= 1
    assert all(fault.startswith("misplaced running-in") for fault in faults)


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(SHAPES)))
def test_shapes_of_life_in_snapshots(seed, shape):
    check(simulated_life(seed, shape, count=150))


def test_the_simulator_s_run_gives_its_own_labels():
    scenario = Scenario(duration_s=150, sample_rate_hz=RATE, failure="broadband", stops=((60, 75),))
    stages = segment_stages(simulated_features(scenario), duration_s=150)
    assert [stage.stage for stage in stages] == [label.text for label in scenario.labels()]
    assert [stage.end_s for stage in stages] == pytest.approx(
        [label.end_s for label in scenario.labels()], abs=8
    )


def test_the_same_rise_is_gain_with_the_hum_and_failure_without_it():
    step = gain(12 * (TIME_S >= 60))
    assert outline(stages_of((hum() + hiss()) * step)) == [("steady", 0)]
    assert outline(stages_of(hum() + hiss() * step)) == [("steady", 0), ("failure", 60)]


@pytest.mark.parametrize("step_db", [-12, 12])
def test_a_gain_step_without_hum_is_no_stage(step_db):
    assert outline(stages_of(hiss() * gain(step_db * (TIME_S >= 40)))) == [("steady", 0)]


def test_a_gain_step_over_the_converter_s_own_noise_is_no_stage():
    assert outline(stages_of(hum() * gain(-12 * (TIME_S >= 40)) + hiss())) == [("steady", 0)]


def test_failure_is_found_after_the_gain_was_turned_down():
    samples = (hum() + hiss() * gain(9 * (TIME_S >= 65))) * gain(-12 * (TIME_S >= 30))
    assert outline(stages_of(samples)) == [("steady", 0), ("failure", 65)]


@pytest.mark.parametrize("with_hum", [False, True])
@pytest.mark.parametrize(
    ("start_s", "end_s", "expected"),
    [
        (0, 20, [("stopped", 0), ("steady", 20)]),
        (0, 55, [("stopped", 0), ("steady", 55)]),
        (30, 90, [("steady", 0), ("stopped", 30)]),
        (40, 46, [("steady", 0), ("stopped", 40), ("steady", 46)]),
    ],
)
def test_stops_anywhere(with_hum, start_s, end_s, expected):
    runs = (start_s > TIME_S) | (end_s <= TIME_S)
    assert outline(stages_of((with_hum * hum() + hiss()) * runs + 0.03 * hiss(1))) == expected


def test_the_pauses_of_a_cyclic_machine_are_not_stops():
    assert not stopped_windows(features_of(hiss() * gain(-20 * (TIME_S % 12 >= 8)), RATE)).any()


def test_a_change_of_gain_during_a_stop_is_no_stage():
    runs = (TIME_S < 40) | (TIME_S >= 55)
    samples = (hum() + hiss()) * runs * gain(12 * (TIME_S >= 50)) + 0.03 * hiss(1)
    assert outline(stages_of(samples)) == [("steady", 0), ("stopped", 40), ("steady", 55)]


def test_coming_back_from_a_lull_is_not_failure():
    assert outline(stages_of(hum() + hiss() * gain(-10 * ((TIME_S >= 45) & (TIME_S < 60))))) == [
        ("steady", 0)
    ]


def test_a_change_of_speed_is_not_a_stop():
    line = np.where(TIME_S < 60, np.sin(2 * np.pi * 100 * TIME_S), np.sin(2 * np.pi * 117 * TIME_S))
    assert outline(stages_of(0.03 * line + hiss())) == [("steady", 0)]


def test_digital_silence_is_stopped():
    (stage,) = stages_of(np.zeros(3 * RATE))
    assert (stage.stage, stage.end_s) == ("stopped", 3)
    assert "silence" in stage.reason
    muted = hiss() * ((TIME_S < 30) | (TIME_S >= 32))
    assert outline(stages_of(muted)) == [("steady", 0), ("stopped", 30), ("steady", 32)]


def test_a_window_that_is_nearly_all_silence_belongs_to_the_stop():
    assert outline(stages_of(hiss() * ((TIME_S < 0.1) | (TIME_S >= 30)))) == [("stopped", 0), ("steady", 30)]


def test_running_in_over_a_noiseless_hum_is_not_taken_for_talk():
    scraping = 0.005 * noise(np.random.default_rng(0), len(TIME_S), RATE, 1000, 3500) * (TIME_S < 25)
    samples = (0.1 * np.sin(2 * np.pi * 100 * TIME_S) + scraping) * gain(3 * np.sin(TIME_S) * (TIME_S < 25))
    features = features_of(np.round(samples * 2**15) / 2**15, RATE)
    assert outline(segment_stages(features, duration_s=90)) == [
        ("running-in", 0),
        ("steady", pytest.approx(25, abs=2)),
    ]
    assert staging_warnings(features) == []


def test_running_in_may_fill_most_of_the_time_before_failure():
    samples = (hum() + hiss() * gain(8 * np.clip(9 - TIME_S / 2, 0, 1)))[: 40 * RATE]
    assert outline(stages_of(samples, fretting_onset_s=28)) == [
        ("running-in", 0),
        ("steady", pytest.approx(18, abs=2)),
        ("failure", 28),
    ]


def test_talk_that_may_hide_a_stage_is_a_warning():
    scenario = Scenario(duration_s=90, sample_rate_hz=RATE, failure="none", talk=((70, 90),))
    (warning,) = staging_warnings(simulated_features(scenario))
    assert "including its end" in warning


@pytest.mark.parametrize(
    ("level_db", "expected"),
    [
        ([0] * 40 + [10] * 20, [("steady", 0), ("failure", 400)]),
        ([0] * 80 + [15] * 12 + [-7] * 8, [("steady", 0), ("failure", 800), ("stopped", 920)]),
    ],
)
def test_snapshots_that_only_change_their_level(level_db, expected):
    samples = hiss()[: len(level_db) * 800] * gain(np.repeat(level_db, 800))
    features = FeatureExtractor(RATE, settings=FeatureSettings(window_s=0.1)).push(samples)
    features = replace(features, time_s=10.0 * np.arange(len(features)))
    assert outline(segment_stages(features, duration_s=10 * len(features))) == expected


def test_dropouts_are_no_stage():
    assert outline(stages_of(hiss() * ((TIME_S < 70) | (TIME_S % 1 < 0.1)))) == [("steady", 0)]


@pytest.mark.parametrize("seconds", [1, 4, 12])
def test_a_short_clip_is_steady_and_says_that_it_cannot_tell(seconds):
    (stage,) = stages_of(hiss()[: seconds * RATE])
    assert (stage.stage, stage.start_s, stage.end_s) == ("steady", 0, seconds)
    assert stage.confidence < 0.3
    assert "Too short" in stage.reason


def test_a_dead_channel_hides_nothing():
    live = hum() + hiss() * gain(10 * (TIME_S >= 60))
    stages = stages_of(np.column_stack([0 * live, live]))
    assert outline(stages) == [("steady", 0), ("failure", 60)]
    assert "channel 2" in stages[-1].reason


@pytest.mark.parametrize(("rate", "window_s"), [(8000, 0.05), (8000, 2), (150, 2)])
def test_other_windows_and_rates(rate, window_s):
    time_s = np.arange(120 * rate) / rate
    samples = np.random.default_rng(0).normal(0, 0.01, len(time_s)) * gain(np.clip(time_s - 75, 0, 15))
    features = FeatureExtractor(rate, settings=FeatureSettings(window_s=window_s)).push(samples)
    _, failure = segment_stages(features, duration_s=120)
    assert (failure.stage, failure.start_s) == ("failure", pytest.approx(77, abs=4))


def test_a_fretting_onset_starts_failure_at_the_latest():
    assert outline(stages_of(hum() + hiss(), fretting_onset_s=50)) == [("steady", 0), ("failure", 50)]
    rising = hum() + hiss() * gain(10 * (TIME_S >= 60))
    assert outline(stages_of(rising, fretting_onset_s=80)) == [("steady", 0), ("failure", 60)]
    assert outline(stages_of(hum()[: 5 * RATE], fretting_onset_s=0)) == [("failure", 0)]


def test_a_larger_rise_gives_more_confidence():
    slight, large = (stages_of(hum() + hiss() * gain(db * (TIME_S >= 60)))[-1] for db in (7, 20))
    assert 0.5 <= slight.confidence < large.confidence < 1


def test_the_indicator_reads_the_rise_in_db_and_skips_stops():
    runs = (TIME_S < 20) | (TIME_S >= 30)
    samples = (hum() + hiss() * gain(10 * (TIME_S >= 70))) * runs * gain(12 * (TIME_S >= 45))
    indicator = health_indicator_db(features_of(samples + 0.01 * hiss(1), RATE))
    assert np.flatnonzero(np.isnan(indicator)).tolist() == list(range(20, 30))
    assert np.nanmax(indicator[:70]) < FAILURE_RISE_DB / 3
    assert indicator[72:] == pytest.approx(10, abs=1)


@given(st.integers(0, 119), st.integers(1, 120), st.none() | st.floats(0, 130), st.integers(0, 3))
def test_stages_of_any_excerpt_tile_it_in_order(first, count, onset_s, shuffle):
    features = whole_life().features[first : first + count]
    if shuffle == 3:
        features = features[np.random.default_rng(count).permutation(len(features))]
    features = replace(features, time_s=np.arange(len(features)) * 1.0)
    duration_s = len(features) + 0.4
    stages = segment_stages(features, duration_s=duration_s, fretting_onset_s=onset_s)
    assert (stages[0].start_s, stages[-1].end_s) == (0, duration_s)
    assert all(a.end_s == b.start_s and a.stage != b.stage for a, b in pairwise(stages))
    assert all(s.start_s < s.end_s and s.reason and 0 <= s.confidence <= 1 for s in stages)
    order = [("running-in", "steady", "failure").index(s.stage) for s in stages if s.stage != "stopped"]
    assert order == sorted(order)
    assert (np.isnan(health_indicator_db(features)) == stopped_windows(features)).all()
