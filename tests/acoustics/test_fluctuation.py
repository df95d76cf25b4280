import numpy as np
import pytest

from tribodiag import FeatureExtractor


def swelling_tone(rate, depth_db):
    time_s = np.arange(2 * rate) / rate
    return (
        0.01 * 10 ** (depth_db * np.sin(2 * np.pi * 8 / 7 * time_s) / 20) * np.sin(2 * np.pi * 6000 * time_s)
    )


@pytest.mark.parametrize("rate", [16000, 48000])
@pytest.mark.parametrize("depth_db", [0, 6])
def test_a_known_swing_is_measured_in_its_own_band(rate, depth_db):
    steady = 0.01 * np.sin(2 * np.pi * 3000 * np.arange(2 * rate) / rate)
    swing = FeatureExtractor(rate).push(swelling_tone(rate, depth_db) + steady).fluctuation_db
    assert swing == pytest.approx(np.tile([0, depth_db / np.sqrt(2)], (2, 1)), abs=0.25)


def test_a_band_above_the_nyquist_frequency_is_nan():
    swing = FeatureExtractor(8000).push(np.random.default_rng(0).normal(0, 0.1, 8000)).fluctuation_db
    assert np.isnan(swing).tolist() == [[False, True]]


def test_channels_count_by_their_power():
    sound = np.column_stack([swelling_tone(16000, 6), 1e-3 * swelling_tone(16000, 0)])
    swing = FeatureExtractor(16000, channels=2).push(sound).fluctuation_db
    assert swing[:, 1] == pytest.approx(6 / np.sqrt(2), abs=0.25)


@pytest.mark.parametrize("tone_hz", [2000, 2000.6, 3999.5, 4000])
def test_a_steady_tone_on_the_edge_of_a_band_is_no_swing(tone_hz):
    noise = np.random.default_rng(0).normal(0, 0.001, 16000)
    tone = 0.05 * np.sin(2 * np.pi * tone_hz * np.arange(16000) / 16000)
    assert FeatureExtractor(16000).push(noise + tone).fluctuation_db.max() < 0.6


def test_a_burst_is_the_loudest_moment_over_the_median_one():
    time_s = np.arange(16000) / 16000
    swell = 1 + 3 * np.exp(-np.square((time_s - 0.508) / 0.05))
    sound = 0.05 * (swell * np.sin(2 * np.pi * 3000 * time_s) + np.sin(2 * np.pi * 6000 * time_s))
    assert FeatureExtractor(16000).push(sound).burst_db[0] == pytest.approx([20 * np.log10(4), 0], abs=0.3)
