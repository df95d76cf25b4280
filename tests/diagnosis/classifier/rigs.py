"""Seeded, simulated fretting runs with labels, from two simulators that share no code."""

from pathlib import Path

import numpy as np

from tribodiag.acoustics.extractor import FeatureExtractor
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.acoustics.measurement import Measurement
from tribodiag.diagnosis.classifier.examples import Example
from tribodiag.diagnosis.classifier.labelled_paths import Labelled
from tribodiag.io.labels import Label
from tribodiag.simulate.features import Scenario, simulated_features

DISTURBANCES = ("none", "gain step", "talk", "stop")


def measured(features, name="run.wav"):
    duration_s = float(features.time_s[-1] + features.layout.window_s)
    return Measurement(Path(name), features, None, None, 0.0, 0.0, duration_s, duration_s, simulated=True)


def heard(samples, rate, drive_hz=100.0, name="run.wav"):
    return measured(FeatureExtractor(rate, settings=FeatureSettings(drive_hz=drive_hz)).push(samples), name)


def as_example(run, labels, timbre=False):
    return Example.of(run, Labelled(run.path, tuple(labels), str(run.path)), timbre=timbre, compare=True)


def as_clips(run, labels):
    """Five seconds of every ten, as clips that are held out together."""
    return [
        Example.of(
            measured(run.features[start : start + 5]),
            Labelled(run.path, (Label(0, np.inf, label.text),), str(run.path), clip=True),
        )
        for label in labels
        for start in range(int(label.start_s) + 1, int(label.end_s) - 5, 10)
    ]


def stage_times(rng, seed, duration_s):
    """Every fifth run has no running-in, and every fourth survives."""
    settles_s, fails_s = duration_s * rng.uniform(0.1, 0.35), duration_s * rng.uniform(0.55, 0.9)
    return 0.0 if seed % 5 == 4 else settles_s, duration_s if seed % 4 == 3 else fails_s


def packaged_rig(seed, *, duration_s=150, rate=8000, disturbance="none", drive_hz=100.0):
    """A run of `tribodiag.simulate`, and its labels."""
    rng = np.random.default_rng(seed)
    settles_s, fails_s = stage_times(rng, seed, duration_s)
    at_s = duration_s * rng.uniform(0.38, 0.45)
    events = {
        "gain step": {"gain_steps": ((at_s, rng.choice([-10, 10])),)},
        "talk": {"talk": ((at_s, at_s + 0.08 * duration_s),)},
        "stop": {"stops": ((at_s, at_s + 0.08 * duration_s),)},
    }
    scenario = Scenario(
        duration_s=duration_s,
        sample_rate_hz=rate,
        seed=seed,
        drive_hz=drive_hz,
        running_in_s=settles_s,
        failure="none" if fails_s == duration_s else "fretting",
        failure_s=fails_s,
        rise_db=rng.uniform(8, 22),
        ramp_s=rng.uniform(1, 6),
        noise_db=rng.uniform(-35, -15),
        **events.get(disturbance, {}),
    )
    return measured(simulated_features(scenario), f"rig{seed}.wav"), scenario.labels()


def sine_rig_sound(seed, *, duration_s=150, rate=8000):
    """Sines that each wander, over noise. Running-in is a plateau, a slope or a decay that then stops."""
    rng = np.random.default_rng([seed, 1])
    settles_s, fails_s = stage_times(rng, seed, duration_s)
    knots_s = np.arange(0, duration_s, 0.05)
    frames, hz = len(knots_s) * round(0.05 * rate), np.fft.rfftfreq(duration_s * rate, 1 / rate)

    def shaped(level_db):
        return np.repeat((10 ** (level_db / 20)).astype(np.float32), frames // len(knots_s))

    def wander(period_s):
        points_s = np.arange(0, duration_s + period_s, period_s)
        return np.interp(knots_s, points_s, rng.standard_normal(len(points_s)))

    def noise(shape):
        samples = np.fft.irfft((rng.standard_normal(2 * len(hz)).view(complex) * shape).astype(np.complex64))
        return samples / samples.std()

    def lines(orders, amplitudes):
        phases = 2 * np.pi * (np.outer(np.arange(rate) / rate, 50 * orders) + rng.random(len(orders)))
        return np.resize((np.sin(phases) @ amplitudes).astype(np.float32), frames)

    age = np.minimum(knots_s / max(settles_s, 1e-9), 1)
    young = (np.ones_like(age), 1 - 0.6 * age, np.exp(-1.5 * age))[seed % 3]
    young = young * np.clip((settles_s - knots_s) / rng.uniform(0.5, 4), 0, 1)
    failed = np.clip((knots_s - fails_s) / rng.uniform(0.5, 8), 0, 1)
    floor_db, roll_off, unrest_db = rng.uniform(-38, -18), rng.uniform(1, 2), rng.uniform(0, 0.8)
    high_db = rng.uniform(7, 18) * young + rng.uniform(3, 12) * failed + unrest_db * wander(20)
    orders = np.arange(1, 71)
    comb = np.minimum(2 / orders, 1) ** roll_off * 10 ** (rng.normal(0, 3, 70) / 20)
    gap, high = np.isin(orders, (8, 12)), orders >= 20
    samples = lines(orders, comb * ~gap * ~high) * shaped(unrest_db * wander(15))
    samples += lines(orders, comb * high) * shaped(high_db * rng.uniform(0.3, 1))
    for order in (8, 12):
        tone_db = rng.uniform(8, 22) * failed + rng.uniform(0, 4) * young + unrest_db * wander(10)
        samples += lines(orders, comb * (orders == order)) * shaped(tone_db)
    samples += noise((hz + 20) ** -rng.uniform(0, 0.6)) * 10 ** (floor_db / 20)
    samples += noise((hz > 1000) & (hz < 5000)) * shaped(floor_db - 3 + high_db)
    samples += noise((hz > 4) & (hz < 30)) * shaped(floor_db - 10 + rng.uniform(0, 20) * young)
    samples *= shaped(rng.uniform(0, 2.5) * young * wander(4) + rng.uniform(-55, -32))
    edges = (0.0, settles_s, fails_s, float(duration_s))
    stages = zip(edges, edges[1:], ("running-in", "steady", "failure"), strict=False)
    return samples, tuple(Label(start, end, name) for start, end, name in stages if end > start)


def sine_rig(seed, *, duration_s=150, rate=8000):
    samples, labels = sine_rig_sound(seed, duration_s=duration_s, rate=rate)
    return heard(samples, rate, name=f"sines{seed}.wav"), labels
