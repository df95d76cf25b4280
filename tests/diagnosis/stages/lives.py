"""Series of snapshots with known stages: simulated, or spliced from the real PRONOSTIA lives."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.diagnosis.stages.sounds import Truth, gain, knocks, noise
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.measurement import measure_run
from tribodiag.io.sound.source import ReadOptions, Run, Segment
from tribodiag.runs.measuring import measure

EVERY_S = 10
SHAPES = (
    *("survives", "spikes", "burst", "fading-burst", "slow-decline", "last-five", "one-channel"),
    *("slow-rise", "ends-stopped", "stop", "gain-step"),
)
# Snapshot numbers, model-labelled from plots of RMS: the end of running-in, and where failure may begin.
PRONOSTIA = {
    "Bearing1_1": ((100, 550), [(1200, 2100)]),
    "Bearing1_2": (None, [(700, 835)]),
    "Bearing2_1": (None, [(140, 200), (850, 895)]),
    "Bearing2_2": (None, [(180, 300), (740, 765)]),
    "Bearing3_1": ((40, 80), [(480, 497)]),
    "Bearing3_2": ((90, 170), [(1400, 1610)]),
}
# Snapshots that are plainly healthy and settled, and plainly failed.
HEALTHY_AND_FAILED = {
    "Bearing1_1": ((550, 1100), (2760, 2803)),
    "Bearing1_2": ((300, 690), (835, 871)),
    "Bearing2_1": ((500, 800), (900, 911)),
    "Bearing2_2": ((30, 170), (770, 797)),
    "Bearing3_1": ((90, 400), (495, 515)),
    "Bearing3_2": ((200, 1400), (1615, 1637)),
}


def read_lives(data):
    read = ReadOptions(every_s=EVERY_S)
    return {name: measure(data / "runs" / "pronostia" / name, read=read).features for name in PRONOSTIA}


def _plan(rng, shape, count):
    """Damage (0 to 1) and stoppage by snapshot, and the window in which failure begins."""
    damage, stopped, fails = np.zeros(count), np.zeros(count, bool), None
    at, length = int(count * rng.uniform(0.3, 0.6)), int(count * rng.uniform(0.03, 0.1))
    if shape == "spikes":
        damage[rng.random(count) < 0.05] = damage[-1] = 1
    elif shape in ("burst", "fading-burst"):
        damage[at : at + length] = 1 if shape == "burst" else np.linspace(1, 0, length)
    elif shape == "stop":
        stopped[at : at + length] = True
    if shape == "slow-rise":
        damage[2 * count // 3 :] = np.linspace(0, 1, count - 2 * count // 3)
        fails = (0.64 * count, 0.8 * count)
    elif shape not in ("survives", "spikes", "gain-step"):
        after = rng.integers(1, 12) if shape == "ends-stopped" else 0
        start = count - after - (5 if shape == "last-five" else rng.integers(6, count // 8))
        damage[start:], stopped[count - after :] = 1, True
        fails = (start - 4, start + 2)
    return damage, stopped, fails


def _truth(features, stopped, fails, settles=None):
    count = len(stopped)
    stop = (stopped.argmax(), count - stopped[::-1].argmax()) if stopped.any() else None
    windows = (window and tuple(EVERY_S * edge for edge in window) for window in (settles, fails, stop))
    return Truth(replace(features, time_s=np.arange(count) * float(EVERY_S)), count * EVERY_S, *windows)


def simulated_life(seed, shape, *, count=300, rate=12800):
    """Two accelerometers on a bearing, 0.1 s every 10 s."""
    rng = np.random.default_rng(seed)
    damage, stopped, fails = _plan(rng, shape, count)
    frames, index = rate // 10, np.arange(count)
    level_db = rng.normal(0, rng.uniform(0.1, 0.7), count) + 0.4 * np.sin(index / rng.uniform(10, 60))
    if shape == "slow-decline":
        level_db += rng.uniform(3, 8) * np.maximum(1 - 3 * index / count, 0)
    if shape == "gain-step":
        level_db += rng.choice([-12, 12]) * (index > count * rng.uniform(0.2, 0.85))
    rise_db, kind = rng.uniform(9, 20), rng.choice(["noise", "knocks"])
    shaft = rng.uniform(0, 2) * np.sin(2 * np.pi * rng.uniform(25, 300) * np.arange(count * frames) / rate)
    channels = []
    for channel in range(2):
        healthy = (noise(rng, count * frames, rate, slope=rng.uniform(0, 0.8)) + shaft).reshape(count, -1)
        if kind == "noise":
            fault = noise(rng, count * frames, rate, 500, 5000)
        else:
            fault = knocks(rng, count * frames, rate, np.arange(0, count / 10, 1 / 107))
        spared = shape == "one-channel" and channel == 1
        strength = healthy.std() * np.sqrt(gain(2 * rise_db * damage * (not spared)) - 1)
        samples = (healthy + strength[:, None] * fault.reshape(count, -1) / fault.std()) * gain(level_db)[
            :, None
        ]
        samples[stopped] = gain(rng.uniform(-30, -15)) * rng.standard_normal((stopped.sum(), frames))
        channels.append(samples * 0.002 * (1 + channel))
    snapshots = np.stack(channels, axis=-1)
    segments = tuple(Segment(EVERY_S * i, frames, lambda x=x: iter([x])) for i, x in enumerate(snapshots))
    features = measure_run(Run(Path("simulated"), rate, 2, segments), threads=1).features
    return _truth(features, stopped, fails, (0.2 * count, 0.42 * count) if shape == "slow-decline" else None)


SPLICED_SHAPES = ("survives", "spikes", "burst", "last-five", "ends-stopped", "stop")


def spliced_life(lives, name, seed, shape):
    """Real healthy snapshots in random order, with real failed and stopped ones put in."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(150, 1500))
    damage, stopped, fails = _plan(rng, shape, count)
    healthy, failed = (rng.integers(*rows, count) for rows in HEALTHY_AND_FAILED[name])
    standing = lives["Bearing3_2"][[int(lives["Bearing3_2"].level_db.argmin())]]  # the rig paused here
    rows = np.where(stopped, -1, np.where(damage > 0, failed, healthy))
    return _truth(Features.concatenate([lives[name], standing])[rows], stopped, fails)
