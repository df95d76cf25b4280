import numpy as np

from benchmarks.findings import BEARING_KINDS, HEALTHY, healthy, real, simulated
from tribodiag.simulate.shaft_faults import FAULTS

FAULT_OF = {"IR": "inner-race", "OR": "outer-race", "B0": "rolling-element"}


def test_real_bearings(data):
    named = {name: [finding.kind for finding in found.named] for name, found in real().items()}
    cwru = {name[5:]: kinds for name, kinds in named.items() if name.startswith("cwru")}
    assert (
        len(cwru) == 15 and sum(kinds not in ([], [FAULT_OF[name[:2]]]) for name, kinds in cwru.items()) <= 1
    )
    assert {name for name, kinds in cwru.items() if not kinds} <= {
        "OR014-at6",
        "IR028",
        "B007",
        "B014",
        "B021",
    }
    for name, kinds in named.items():
        if "inner-race" in name:
            assert kinds == ["inner-race"]
        if "healthy" in name or "loose" in name:
            assert not set(kinds) & set(BEARING_KINDS)


def test_healthy_sound_gets_no_bearing_fault(data):
    rng = np.random.default_rng(2)
    assert sum(healthy(pattern, 6, rng)["any bearing"] for pattern in HEALTHY) <= 1


def test_simulated_faults_over_real_machines(data):
    rng = np.random.default_rng(2)
    assert sum(simulated(fault, 10, 3, rng)["named"] for fault in FAULTS) >= 36
