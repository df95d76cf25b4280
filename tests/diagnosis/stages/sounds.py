"""Seeded, simulated sound with known stages, made independently of `tribodiag.simulate`."""

from dataclasses import dataclass

import numpy as np
import soundfile

from tribodiag.acoustics.extractor import FeatureExtractor

FALLS = ("none", "exponential", "linear", "plateau")
FAILURES = ("none", "high-band", "uniform", "impulsive")
CONFOUNDERS = (
    *("none", "gain-up", "gain-down", "talk", "talk-at-start", "talk-at-end", "knocks", "tone"),
    *("stop", "starts-stopped", "ends-stopped"),
)


@dataclass(frozen=True)
class Truth:
    """A run, and the earliest and latest acceptable time of each boundary; None where there is none."""

    features: object
    duration_s: float
    settles_s: tuple | None = None
    fails_s: tuple | None = None
    stop_s: tuple | None = None

    def faults(self, stages):
        """What is wrong with these stages, in words."""
        settles = max((stage.end_s for stage in stages if stage.stage == "running-in"), default=None)
        fails = min((stage.start_s for stage in stages if stage.stage == "failure"), default=None)
        faults = []
        for name, found, window in (
            ("running-in", settles, self.settles_s),
            ("failure", fails, self.fails_s),
        ):
            if window is None and found is not None:
                faults.append(f"false {name}: {found}")
            elif window and found is None:
                faults.append(f"missed {name}: {window}")
            elif window and not window[0] <= found <= window[1]:
                faults.append(f"misplaced {name}: {found}, not in {window}")
        stops = [(stage.start_s, stage.end_s) for stage in stages if stage.stage == "stopped"]
        expected = [self.stop_s] if self.stop_s else []
        if len(stops) != len(expected) or not np.allclose(stops, expected, atol=3):
            faults.append(f"wrong stops: {stops}, not {expected}")
        return faults


def gain(db):
    return 10 ** (np.asarray(db) / 20)


def features_of(samples, rate):
    return FeatureExtractor(rate, channels=1 if samples.ndim == 1 else samples.shape[1]).push(samples)


def noise(rng, frames, rate, low_hz=20.0, high_hz=np.inf, slope=0.0):
    """Noise of unit RMS in a band, whose power falls as frequency to the `slope`."""
    hz = np.fft.rfftfreq(frames, 1 / rate)
    shape = ((hz >= low_hz) & (hz <= high_hz)) * np.maximum(hz, 1) ** (-slope / 2)
    samples = np.fft.irfft(np.fft.rfft(rng.standard_normal(frames)) * shape, frames)
    return samples / samples.std()


def comb(rng, frames, rate, amplitude):
    """Harmonics of 50 Hz with unit RMS."""
    hz = np.arange(0, rate // 2 + 1, 50)
    period = np.fft.irfft(amplitude(np.maximum(hz, 50)) * (hz > 0) * np.exp(2j * np.pi * rng.random(len(hz))))
    return np.resize(period / period.std(), frames)


def knocks(rng, frames, rate, at_s):
    ring_s = np.arange(rate // 50) / rate
    ring = np.exp(-ring_s / rng.uniform(5e-4, 3e-3)) * np.sin(2 * np.pi * rng.uniform(1500, 3500) * ring_s)
    samples = np.zeros(frames + len(ring))
    for start in (at_s * rate).astype(int):
        samples[start : start + len(ring)] += ring * rng.uniform(0.6, 1.4)
    return samples[:frames]


def recorded(path, rate):
    """A real recording at another sample rate, with unit RMS."""
    samples, own_rate = soundfile.read(path, always_2d=True)
    samples = np.fft.irfft(np.fft.rfft(samples[:, 0]), round(len(samples) * rate / own_rate))
    return samples / samples.std()


def voice(rng, frames, rate):
    """Syllables of a quarter second, each with its own pitch and formants."""
    time_s = np.arange(rate // 4) / rate
    syllables = []
    for _ in range(frames // len(time_s) + 1):
        hz = np.arange(1, 26)[:, None] * rng.uniform(105, 150)
        formants = sum(1 / (1 + ((hz - rng.uniform(*at)) / 120) ** 2) for at in ((300, 800), (900, 2500)))
        tones = formants * np.sin(2 * np.pi * hz * (time_s + rng.uniform(-0.3, 0.3) * time_s**2))
        syllables.append(tones.sum(axis=0) * np.hanning(len(time_s)) * (rng.random() < 0.75))
    samples = np.concatenate(syllables)[:frames]
    return samples / samples.std()


def simulated_sound(
    seed, *, fall="none", failure="none", confounder="none", duration_s=120, rate=8000, speech=None, bed=None
):
    """A hum-dominated rig. `speech` and `bed` are real samples of unit RMS, to use for talk and the room."""
    rng = np.random.default_rng(seed)
    frames = duration_s * rate
    time_s = np.arange(frames) / rate
    settles_s, fails_s = duration_s * rng.uniform(0.14, 0.28), duration_s * rng.uniform(0.68, 0.84)
    roll_off, floor_db = rng.uniform(1.5, 2.5), rng.uniform(-35, -18)
    hum = comb(rng, frames, rate, lambda hz: np.minimum(hz / 100, 100 / hz) ** roll_off)
    rubbing = gain(floor_db) * noise(rng, frames, rate, slope=rng.uniform(0, 1))
    machine = hum + rubbing

    if fall != "none":
        left = {
            "exponential": np.exp(-3 * time_s / settles_s),
            "linear": np.maximum(1 - time_s / settles_s, 0),
            "plateau": np.clip((settles_s - time_s) / 2, 0, 1),
        }[fall]
        if rng.random() < 0.5:
            swell = comb(rng, frames, rate, lambda hz: np.exp(-(np.log2(hz / 2200) ** 2)))
        else:
            swell = noise(rng, frames, rate, 1000, 5000)
        wander = 1 + rng.uniform(0, 0.35) * np.sin(2 * np.pi * rng.uniform(0.08, 0.6) * time_s)
        machine += gain(floor_db + rng.uniform(6, 15)) * left * swell
        machine *= wander**left
    ramp_s = rng.uniform(0.1, 0.05 * duration_s)
    if failure != "none":
        if failure == "impulsive":
            added = knocks(rng, frames, rate, np.arange(0, duration_s, 1 / rng.uniform(4, 30)))
        else:
            added = noise(rng, frames, rate, 1000, 5000) if failure == "high-band" else rubbing
        growth = np.clip((time_s - fails_s) / ramp_s, 0, 1)
        machine += gain(floor_db + rng.uniform(8, 18)) * growth * added / added.std()

    at_s, length_s = duration_s * rng.uniform(0.36, 0.5), duration_s * rng.uniform(0.07, 0.12)
    stop_s = {
        "stop": (at_s, at_s + length_s),
        "starts-stopped": (0, length_s / 1.5),
        "ends-stopped": (duration_s - length_s / 2, duration_s),
    }.get(confounder)
    if stop_s:
        machine[(time_s >= stop_s[0]) & (time_s < stop_s[1])] = 0
    room = noise(rng, frames, rate, slope=1) if bed is None else np.resize(bed, frames)
    samples = machine + gain(floor_db - rng.uniform(0, 12)) * room
    samples = _disturbed(rng, samples, rate, confounder, speech)
    return Truth(
        features_of(0.01 * samples, rate),
        duration_s,
        settles_s=None if fall == "none" else (0.55 * settles_s, 1.25 * settles_s + 2),
        fails_s=None if failure == "none" else (fails_s - 4, fails_s + ramp_s + 3),
        stop_s=stop_s,
    )


def _disturbed(rng, samples, rate, confounder, speech):
    frames = len(samples)
    time_s = np.arange(frames) / rate
    later = time_s > time_s[-1] * rng.uniform(0.1, 0.9)
    if confounder.startswith("gain"):
        return samples * gain(later * (12 if confounder == "gain-up" else -12))
    if confounder == "knocks":
        return samples + 20 * knocks(rng, frames, rate, rng.uniform(0, time_s[-1], frames // rate // 12))
    if confounder == "tone":
        hz = rng.choice([400, 600, rng.uniform(200, 3500), rng.uniform(1000, 3500)])
        return samples + later * gain(rng.uniform(-15, 6)) * np.sin(2 * np.pi * hz * time_s)
    if confounder.startswith("talk"):
        length = int(min(rng.uniform(0.08, 0.2) * frames, 60 * rate))
        talk = voice(rng, length, rate) if speech is None else np.resize(np.roll(speech, length), length)
        start = {"talk": int(0.4 * frames), "talk-at-start": 0, "talk-at-end": frames - length}[confounder]
        samples[start : start + length] += gain(rng.uniform(-12, 3)) * talk
    return samples
