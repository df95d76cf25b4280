import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.signal import find_peaks, lfilter, welch

from tribodiag.lab import analyze_stick_slip
from tribodiag.lab.signals import rhythm, turning_points
from tribodiag.lab.stick_slip import describe_trace


def sawtooth(t, rate_hz):
    return 2 + 0.3 * ((rate_hz * t + 0.3) % 1)


def coloured(values):
    filtered = lfilter([1], [1, -0.9], values)
    return filtered / filtered.std()


DISTURBANCES = {
    "none": lambda t, white: 0 * t,
    "noise": lambda t, white: 0.03 * white,
    "filtered noise": lambda t, white: 0.015 * coloured(white),
    "drift": lambda t, white: 0.015 * white + 0.6 * np.sin(t / 2.2) + t / 20,
    "hum": lambda t, white: 0.02 * np.sin(314 * t),
}


@pytest.mark.parametrize("disturbance", DISTURBANCES)
@pytest.mark.parametrize(("sample_hz", "slip_hz"), [(100, 7.5), (1000, 5.0), (5000, 0.5)])
def test_the_count_survives_noise_and_drift(noise, sample_hz, slip_hz, disturbance):
    t = np.arange(20 * sample_hz) / sample_hz
    force = sawtooth(t, slip_hz) + DISTURBANCES[disturbance](t, noise(t))
    result = describe_trace(t, force, speed_m_s=None, warnings=[])
    assert (result.regime, result.jump_rate_hz) == ("stick-slip", approx(slip_hz, rel=0.02))
    assert result.mean_jump == approx(0.3, rel=0.15)


@pytest.mark.parametrize("disturbance", ["none", "noise", "filtered noise", "drift"])
def test_noise_and_drift_alone_are_not_slip_events(noise, disturbance):
    t = np.arange(20_000) / 1000
    result = describe_trace(t, 2 + DISTURBANCES[disturbance](t, noise(t)), speed_m_s=None, warnings=[])
    assert (result.regime, result.jumps) == ("smooth", 0)


def test_slip_events_hidden_in_noise_are_not_called_smooth(noise):
    t = np.arange(3000) / 100
    hidden = describe_trace(t, sawtooth(t, 2) + 0.15 * noise(t) + t / 30, speed_m_s=None, warnings=[])
    assert hidden.regime == "undetermined" and "swings 2 times a second" in hidden.warnings[-1]
    plain = describe_trace(t, 2 + 0.15 * noise(t) + t / 30, speed_m_s=None, warnings=[])
    assert plain.regime == "smooth" and "would hide slip events smaller than" in plain.warnings[-1]


def test_a_wandering_force_has_no_rhythm(noise):
    assert not any(rhythm(np.cumsum(noise(range(3000)))) for _ in range(20))


def test_the_rate_is_right_in_a_short_record_and_counts_a_lull():
    t = np.arange(2000) / 1000
    assert describe_trace(t, 2 + 2 * t % 1, speed_m_s=None, warnings=[]).jump_rate_hz == approx(2, rel=0.01)
    t = np.arange(20_000) / 1000
    half = np.where(t < 10, sawtooth(t, 5), sawtooth(10, 5))
    assert describe_trace(t, half, speed_m_s=None, warnings=[]).jump_rate_hz == approx(2.5, rel=0.03)


def test_lone_spikes_are_not_slip_events():
    t = np.arange(20_000) / 1000
    force = sawtooth(t, 5) + (np.arange(len(t)) % 1913 == 77)
    assert describe_trace(t, force, speed_m_s=None, warnings=[]).jumps == 100


def test_the_statistics_of_a_sawtooth_against_travel(saved):
    t = np.arange(20_001) / 1000
    result = analyze_stick_slip(
        saved("Extension (mm),Force (mN)", t * 50 / 60, -1000 * sawtooth(t, 5)), speed="50 mm/min"
    )
    measured = (result.mean, result.std, result.min, result.max, result.range, result.force_before_slip)
    assert measured == approx((2.15, 0.3 / 12**0.5, 2, 2.3, 0.3, 2.3), rel=0.01)
    assert (result.variation, result.travel_before_slip_m) == approx((0.0403, 166.7e-6), rel=0.01)


def test_a_threshold_chooses_the_slip_events(saved):
    t = np.arange(10_000) / 1000
    path = saved("F (N)", 2 + (2 * t % 1) * np.where(t % 1 < 0.5, 0.2, 0.5))
    assert analyze_stick_slip(path, rate_hz=1000).jumps == 19
    result = analyze_stick_slip(path, rate_hz=1000, threshold="300 mN")
    assert (result.threshold, result.jumps, result.jumps_at_half_threshold) == (0.3, 9, 19)


@pytest.mark.parametrize(("speed", "regime"), [(42, "stick-slip"), (4300, "inertial")])
def test_real_traces_have_the_regime_that_their_authors_give(tribometer, speed, regime):
    from scipy.io import loadmat
    from scipy.ndimage import median_filter

    path = tribometer / f"stick-slip/k168Nm_v{speed}.mat"
    result = analyze_stick_slip(path)
    force = loadmat(path)["Fnorm"].ravel()
    assert (result.regime, result.mean) == (regime, approx(force.mean()))
    if regime == "inertial":
        frequency_hz, power = welch(force, 2000, nperseg=500, nfft=8000, detrend="linear")
        assert result.jump_rate_hz == approx(frequency_hz[np.argmax(power)], rel=0.1)
    else:
        # Counted another way: stretches in which the force is well below what it was 40 ms before.
        smooth = median_filter(force, 61)
        fallen = smooth[:-80] - smooth[80:] > result.threshold
        assert result.jumps == approx(len(find_peaks(fallen, distance=100)[0]), rel=0.15)


@given(seed=st.integers(0, 1000), swing=st.floats(0.1, 8), rounded=st.booleans())
def test_turning_points_are_scipys_prominent_peaks(seed, swing, rounded):
    walk = np.random.default_rng(seed).normal(size=5000).cumsum()
    points = turning_points(np.round(walk) if rounded else walk, swing)
    steps = np.diff((np.round(walk) if rounded else walk)[points])
    assert (np.abs(steps) > swing).all() and (steps[1:] * steps[:-1] < 0).all()
    if not rounded:
        both = np.concatenate([find_peaks(side * walk, prominence=swing)[0] for side in (1, -1)])
        assert points[1:-1].tolist() == sorted(both)
