"""The judgement on real machines, and on the plant scenes made from the real gear machine."""

import runpy
from functools import cache

import numpy as np
import pytest
import soundfile

from tests.diagnosis.condition.sounds import features_of, judge_all, real_sound, told, with_nuisance
from tribodiag import Baseline, ReadOptions, analyze
from tribodiag.analysis.verdict import give_verdict
from tribodiag.diagnosis.condition.judgement import judge_features

HALL = [
    f"hall/{kind}/id_0{number}/normal" for kind in ("fan", "pump", "slider", "valve") for number in (0, 6)
]
# The baseline of each scene; what is told with it and with none; and by when the first of it.
SCENES = {
    "duty-in-hall": ("healthy-in-hall", [], [], None),
    "starts-off": ("healthy", [], ["alert", "clear"], None),
    "two-speeds": ("healthy-two-speeds", [], ["alert"], None),
    "speed-drift": ("healthy", [], [], None),
    "neighbour": ("healthy", ["alert", "clear"], ["alert", "clear"], 300),
    "grinding-at-times": ("healthy", ["alert", "alarm"], ["alert", "alarm"], 420),
    "squeal-at-times": ("healthy", ["alert"], ["alert"], 420),
    "roar": ("healthy", ["alarm"], ["alert"], 660),
    "slowly-louder": ("healthy", ["alert", "alarm", "update"], ["alert", "alarm", "update"], 720),
    "slow-real-fault": ("healthy", ["alert", "alarm"], ["alarm"], 960),
    "short-duty-fault": ("healthy-short-duty", ["alert", "alarm"], ["alert", "alarm"], 780),
    "second-fault": ("healthy", ["alarm", "update"], ["alarm", "update"], 360),
}


@pytest.fixture(scope="module")
def scene(shared):
    script = runpy.run_path(str(shared / "inputs/plant_scenes.py"))

    @cache
    def features(name):
        samples = np.rint(np.clip(script["SCENES"][name](), -1, 0.9999) * 32768).astype(np.int16)
        return features_of(samples, script["RATE"])

    return features


@pytest.mark.parametrize("name", SCENES)
def test_plant_scenes(scene, name):
    healthy, *expected, due_s = SCENES[name]
    features = scene(name)
    for baseline, right in zip((Baseline.from_features([scene(healthy)]), None), expected, strict=True):
        judgement = judge_features(features, baseline=baseline)
        assert list(dict.fromkeys(told(judgement.events))) == right
        assert told(judgement.events).count("alert") <= 1 and not judgement.fretting.flagged
        assert due_s is None or judgement.events[0].time_s <= due_s
        stages = judgement.stages(features, len(features))
        state = "failure" if "alarm" in right else "anomalous" if right[-1:] == ["alert"] else "steady"
        assert give_verdict(judgement, stages).state == state
        assert any(stage.stage == "failure" for stage in stages) == (state == "failure")


def test_the_gear_alarms_only_after_its_healthy_minutes_despite_nuisance(data):
    healthy, rate = real_sound(data / "sound/gear/normal")
    sound = np.concatenate([*healthy, *real_sound(data / "sound/gear/anomaly")[0][:2]])
    features = features_of(
        with_nuisance(sound, rate, data / "sound/nuisance", np.random.default_rng(1)), rate
    )
    baseline = Baseline.from_features([features_of(np.concatenate(healthy[:4]), rate)])
    for events in (judge_all(features), judge_all(features[480:], baseline)):
        assert told(events) in (["alarm"], ["alert", "alarm"])
        assert 720 < events[0].time_s <= 780 and events[-1].time_s <= 810
        assert 5000 <= events[-1].details["band_hz"][0] < 8000


@pytest.mark.parametrize(
    ("healthy", "faulty"), [("fan/normal", "fan/abnormal/*"), ("slider/train", "slider/test/anom*")]
)
def test_the_real_faults_of_restless_machines_are_told(data, healthy, faulty):
    clips, rate = real_sound(data / "sound" / healthy)
    half = len(clips) // 2
    baseline = Baseline.from_features([features_of(clip, rate) for clip in clips[:half]])
    later = with_nuisance(
        np.concatenate(clips[half:]), rate, data / "sound/nuisance", np.random.default_rng(1)
    )
    fault = np.concatenate([soundfile.read(path)[0] for path in sorted((data / "sound").glob(faulty))])
    first = judge_all(features_of(np.concatenate([later, np.resize(fault, 120 * rate)]), rate), baseline)[0]
    assert first.event in ("alert", "alarm") and 0 < first.time_s - len(later) / rate <= 60


@pytest.mark.parametrize("folder", ["gear/normal", "fan/normal", "slider/train", *HALL])
def test_healthy_sound_has_no_alarm_and_no_flag(data, folder):
    found = analyze(data / "sound" / folder, read=ReadOptions(channel=1))
    assert found.verdict.state != "failure" and not found.fretting.flagged


def test_a_compressor_goes_through_the_states_of_its_baseline(data):
    states = [
        soundfile.read(data / f"sound/compressor/{name}.flac")[0].reshape(2, -1)
        for name in ("off", "rest", "run")
    ]
    for learned, later in ((0, 1), (1, 0)):
        baseline = Baseline.from_features([features_of(state[learned], 16000) for state in states])
        day = np.concatenate([np.tile(states[number][later], 2) for number in (0, 1, 2, 1, 0, 2)])
        assert set(told(judge_all(features_of(day, 16000), baseline))) == {"stopped", "running"}
