"""Plane waves on a line of microphones, whose delays are whole samples."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tribodiag import FeatureExtractor, InputError
from tribodiag.acoustics.aiming import find_aim
from tribodiag.io.sound.source import Run, Segment

RATE, CHANNELS = 16000, 4


def wave(seconds, seed, delay, size=0.05):
    noise = np.random.default_rng(seed).normal(0, size, seconds * RATE)
    return np.column_stack([np.roll(noise, delay * channel) for channel in range(CHANNELS)])


def own_noise(seconds, size=0.005):
    return np.random.default_rng(9).normal(0, size, (seconds * RATE, CHANNELS))


def aim_by(sound):
    return find_aim(
        [Run(Path("a.wav"), RATE, sound.shape[1], (Segment(0, len(sound), lambda: iter([sound])),))]
    )


@pytest.fixture(scope="module")
def aim():
    return aim_by(wave(10, 0, 2) + own_noise(10))


def heard(sound, aim, rate=RATE):
    return FeatureExtractor(rate, channels=CHANNELS, aim=aim).push(sound)


def test_the_aim_holds_the_delays(aim):
    expected = np.exp(-1j * np.pi * np.linspace(0, 1, len(aim.steering))[:, None] * 2 * np.arange(CHANNELS))
    assert np.abs(aim.steering - expected)[1:-1].max() < 0.1


def test_the_machine_passes_unchanged_with_its_knocks(aim):
    sound = wave(3, 1, 2) * (1 + 8 * (np.arange(3 * RATE) % 4000 < 100))[:, None]
    beam, first = heard(sound, aim), FeatureExtractor(RATE).push(sound[:, 0])
    assert beam.level_db == pytest.approx(first.level_db, abs=0.5)
    assert beam.kurtosis == pytest.approx(first.kurtosis, rel=0.1)


def test_a_source_elsewhere_is_suppressed_by_more_than_a_plain_sum_would(aim):
    other, machine = heard(wave(2, 1, -1), aim), heard(wave(2, 1, 2), aim)
    band = np.searchsorted(other.layout.band_hz, 1900)
    assert (other.band_db - machine.band_db)[:, band].max() < -15
    for features, sign in ((other, -1), (machine, 1)):
        along_db, across_db = features.direction_db[0, :, band]
        assert sign * (along_db - across_db) > 8
    assert machine.direction_db[0, 0, band] == pytest.approx(machine.band_db[0, band], abs=1.5)


def test_the_microphones_own_noise_falls_by_their_number(aim):
    beam = heard(own_noise(2), aim)
    assert beam.level_db - beam.channel_level_db.mean(axis=1) == pytest.approx([-6, -6], abs=0.5)


@given(st.lists(st.integers(0, 2 * RATE), max_size=4))
def test_blocks_make_no_difference(aim, cuts):
    sound, extractor = wave(2, 1, 2) + wave(2, 2, 0), FeatureExtractor(RATE, channels=CHANNELS, aim=aim)
    streamed = np.concatenate([extractor.push(block).band_db for block in np.split(sound, sorted(cuts))])
    np.testing.assert_allclose(streamed, heard(sound, aim).band_db, atol=1e-3)


def test_the_aim_holds_at_another_sample_rate(aim):
    sound = wave(3, 1, 6)
    beam, first = heard(sound, aim, 3 * RATE), FeatureExtractor(3 * RATE).push(sound[:, 0])
    shared = (beam.layout.band_hz > 200) & (beam.layout.band_hz < 7000)
    assert beam.band_db[0, shared] == pytest.approx(first.band_db[0, shared], abs=1)


def test_a_dead_channel_makes_a_dropout_and_silence_does_not(aim):
    sound = wave(3, 1, 2)
    sound[RATE : 2 * RATE, 2] *= 1e-3
    sound[2 * RATE :] = 0
    features = heard(sound, aim)
    assert features.dropout.tolist() == [False, True, False] and features.silent[2]
    assert "Channel 3 of the array is dead in 1 of 3" in aim.describe_dead(features.channel_level_db)


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        (wave(3, 0, 2)[:, :1], "needs 2 to 32 channels"),
        (wave(3, 0, 0)[:, :2] * [1, -0.5], "copies of one signal"),
        (own_noise(3), "shares almost no sound"),
        (
            np.column_stack([wave(3, 0, 2) + own_noise(3), own_noise(3, 0.05)[::-1, 0]]),
            "Channel 5 of a.wav shares",
        ),
        (wave(3, 0, 2) * [1, 0, 1, 1], "Channel 2 of a.wav is dead"),
        (0 * wave(3, 0, 2), "only silence"),
    ],
    ids=range(6),
)
def test_channels_that_are_no_array_are_refused(sound, words):
    with pytest.raises(InputError, match=words):
        aim_by(sound)


def test_a_channel_of_another_gain_gives_no_direction(aim):
    assert np.isnan(heard(wave(1, 1, 2) * [1, 2, 1, 1], aim).direction_db).all()
