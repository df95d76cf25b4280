"""Stages of real recordings: the PRONOSTIA lives, and healthy machine sound."""

import numpy as np
import pytest
import soundfile

from tests.diagnosis.stages.lives import EVERY_S, PRONOSTIA, SPLICED_SHAPES, read_lives, spliced_life
from tests.diagnosis.stages.sounds import features_of, gain, recorded, simulated_sound
from tribodiag.diagnosis.stages.segmentation import segment_stages


@pytest.fixture(scope="module")
def lives(data):
    return read_lives(data)


def starts(features):
    """The snapshot at which each stage first begins."""
    stages = segment_stages(features, duration_s=EVERY_S * len(features))
    return {stage.stage: stage.start_s / EVERY_S for stage in reversed(stages)}


@pytest.mark.parametrize("name", PRONOSTIA)
def test_boundaries_of_real_lives(lives, name):
    settles, fails = PRONOSTIA[name]
    found = starts(lives[name])
    assert any(first <= found["failure"] <= last for first, last in fails)
    assert not settles or settles[0] <= found["steady"] <= settles[1]
    assert "stopped" not in found


def test_a_life_without_running_in_shows_none(lives):
    assert starts(lives["Bearing2_2"])["steady"] == 0


@pytest.mark.parametrize("name", PRONOSTIA)
def test_no_failure_in_a_life_cut_before_it(lives, name):
    first_failed = PRONOSTIA[name][1][0][0]
    for cut in np.linspace(20, first_failed, 20).astype(int):
        assert "failure" not in starts(lives[name][:cut]), cut


@pytest.mark.parametrize("shape", SPLICED_SHAPES)
def test_real_snapshots_spliced_into_other_lives(lives, shape):
    for seed, name in enumerate(PRONOSTIA):
        truth = spliced_life(lives, name, seed, shape)
        assert not truth.faults(segment_stages(truth.features, duration_s=truth.duration_s)), name


@pytest.mark.parametrize("folder", ["gear/normal", "slider/train", "fan/normal"])
def test_healthy_sound_is_steady_also_across_a_gain_step(data, folder):
    clips = [soundfile.read(path, dtype="float32") for path in sorted((data / "sound" / folder).iterdir())]
    samples, rate = np.concatenate([clip for clip, _ in clips]), clips[0][1]
    for step_db in (0, 12):
        samples[sum(len(clip) for clip, _ in clips[:6]) :] *= gain(step_db)
        stages = segment_stages(features_of(samples, rate), duration_s=len(samples) / rate)
        assert [stage.stage for stage in stages] == ["steady"]


@pytest.mark.parametrize("confounder", ["talk-at-start", "talk-at-end"])
def test_real_speech_is_no_stage(data, confounder):
    for seed, path in enumerate(sorted((data / "sound" / "nuisance").glob("speech*"))):
        truth = simulated_sound(seed, confounder=confounder, duration_s=150, speech=recorded(path, 8000))
        assert not truth.faults(segment_stages(truth.features, duration_s=truth.duration_s))
