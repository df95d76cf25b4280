"""Observations and machines made to order, so that the right answer is known."""

import numpy as np

from tribodiag.diagnosis.stages.segmentation import Stage
from tribodiag.prognosis.history import History, Life
from tribodiag.prognosis.machine import load_machine
from tribodiag.prognosis.observation import Observation
from tribodiag.wear import make_case

BEARING = {
    "model": "radial-bearing",
    "bearing": {
        "radius": "25 mm",
        "width": "15 mm",
        "clearance": "0.05 mm",
        "load": "500 N",
        "speed": "1 m/s",
        "allowed_wear": "0.05 mm",
    },
    "law": {"kind": "power", "coefficient": 1e-9, "pressure_exponent": 1.58},
}
LIFE_S = 30331


def seen(*stretches, indicator=None, fretting=False, age_s=0.0):
    """A run of (stage, seconds) stretches. `indicator` is a function of the running time."""
    edges = np.cumsum([0.0, *(length for _, length in stretches)]).tolist()
    stages = tuple(Stage(name, *edges[row : row + 2], "", 1.0) for row, (name, _) in enumerate(stretches))
    running_s = sum(length for name, length in stretches if name != "stopped")
    time_s = age_s + np.linspace(0, running_s, 1000)
    return Observation(stages, age_s, fretting, time_s, indicator(time_s) if indicator else np.zeros(1000))


def lives(*running_s, **common):
    return History(tuple(Life(name=str(row), running_s=s, **common) for row, s in enumerate(running_s)))


def machine(case=BEARING, **table):
    return load_machine(make_case({**case, "prognosis": table}))


def readings(times_s, wear, unit="m", key="running_time"):
    return [{key: f"{t} s", "wear": f"{w} {unit}"} for t, w in zip(times_s, wear, strict=True)]
