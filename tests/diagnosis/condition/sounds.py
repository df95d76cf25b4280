"""Sound for the judge's tests, and a short way to judge it."""

from functools import cache

import numpy as np
import soundfile

from tribodiag import FeatureExtractor
from tribodiag.diagnosis.condition.judge import Judge
from tribodiag.diagnosis.condition.settings import JudgeSettings


@cache
def real_sound(folder):
    """The clips of a folder in the order of their names, and their sample rate."""
    read = [soundfile.read(path, dtype="float32") for path in sorted(folder.glob("*.flac"))]
    return [samples for samples, _ in read], read[0][1]


@cache
def _nuisance(folder, rate):
    clips = []
    for path in sorted(path for path in folder.iterdir() if path.suffix != ".txt"):
        samples, own_rate = soundfile.read(path, dtype="float32", always_2d=True)
        samples = samples[: 20 * own_rate, 0]
        frames = round(len(samples) * rate / own_rate)
        resampled = np.fft.irfft(np.fft.rfft(samples), frames).astype(np.float32)
        clips.append(resampled / resampled.std())
    return clips


def with_nuisance(sound, rate, folder, rng, pause_s=(3, 30)):
    """Mix in dogs, chainsaws, rain, talk and more, at -5 to +15 dB of the machine, with pauses."""
    mixed, clips, level = sound.copy(), _nuisance(folder, rate), sound.std()
    start = 0
    while (start := start + round(rng.uniform(*pause_s) * rate)) < len(sound):
        clip = clips[rng.integers(len(clips))][: len(sound) - start]
        mixed[start : start + len(clip)] += clip * level * 10 ** (rng.uniform(-5, 15) / 20)
        start += len(clip)
    return mixed


def features_of(sound, rate):
    return FeatureExtractor(rate).push(sound)


def new_judge(features, baseline=None, **settings):
    return Judge(features[:0], JudgeSettings(**settings), baseline, baseline and baseline.fretting_reference)


def judge_all(features, baseline=None, **settings):
    """All that is told after the learning, without the end of the recording."""
    return [
        each for each in new_judge(features, baseline, **settings).update(features) if each.event != "learned"
    ]


def told(events):
    return [event.kind if event.event == "notice" else event.event for event in events]
