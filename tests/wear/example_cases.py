"""Cases for the tests: those in pipelines/ without their distributions and sweeps, and the papers' own."""

import numpy as np

from tests.support import ROOT
from tribodiag.io.settings import read_toml
from tribodiag.wear import make_case

GEOMETRIC = (
    *("radial-bearing", "polymer-bearing", "thermal-bearing"),
    *("variational-bearing", "misaligned-shaft", "ball-joint"),
)
MODELS = (*GEOMETRIC, "recurrence")
POWER = {"kind": "power", "coefficient": 1e-9, "pressure_exponent": 1.58}
RADIAL = {"radius": "25 mm", "width": "15 mm", "clearance": "0.05 mm", "load": "500 N", "speed": "1 m/s"}
RADIAL |= {"allowed_wear": "0.05 mm"}
RECURRENCE = {
    "a": 0.163,
    "D": 0.3337,
    "b": "8.64 mm^3",
    "first": "4 mm^3",
    "second": "6 mm^3",
    "period": "1 s",
}


def case_path(model):
    return ROOT / "pipelines" / f"{model}.toml"


def example(model, tables=(), **changes):
    """A case of this model. Keywords change its main table; None removes a key or a table."""
    settings = read_toml(case_path(model))
    settings.pop("sweep", None)
    if model == "radial-bearing":
        settings = {"model": model, "bearing": RADIAL, "law": POWER}
    if model == "ball-joint":
        del settings["law"]
        settings["bearing"] |= {"load": "2000 N", "duration": "500 h"}
    if model == "recurrence":
        settings["recurrence"] = RECURRENCE | {"allowed_wear": "19 mm^3"}
    main = "recurrence" if model == "recurrence" else "bearing"
    settings[main] = {key: value for key, value in (settings[main] | changes).items() if value is not None}
    return make_case({key: value for key, value in (settings | dict(tables)).items() if value is not None})


def exact_pressure(wear, load=500, clearance=5e-5, area=25e-3 * 15e-3):
    """Dykha 2019, eqs. (5) and (2), as printed."""
    angle = np.arccos(clearance / (clearance + wear))
    return load / area * (1 - np.cos(angle)) / (angle - np.sin(angle) * np.cos(angle))
