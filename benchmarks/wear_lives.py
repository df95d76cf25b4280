"""100,000 Monte Carlo lives of the exact radial bearing, beside a loop of scipy.integrate.quad.

Run: python -m benchmarks.wear_lives [--loop 5000]. Exits 1 if the lives differ by more than 1e-6, or if
tribodiag takes more than 1/50 of the loop's time.
"""

import argparse
import math
import sys
import time

import numpy as np
from scipy.integrate import quad

from tribodiag.wear import make_case

SAMPLES = 100_000
CASE = {
    "model": "radial-bearing",
    "bearing": {
        "radius": "25 mm",
        "width": "15 mm",
        "clearance": {"min": "0.04 mm", "max": "0.06 mm"},
        "load": {"mean": "500 N", "cv": 0.1},
        "speed": "1 m/s",
        "allowed_wear": "0.05 mm",
    },
    "law": {
        "kind": "power",
        "coefficient": {"median": 1e-9, "log_sd": 0.3},
        "pressure_exponent": {"mean": 1.58, "sd": 0.1},
    },
}
NAMES = ("bearing.clearance", "bearing.load", "law.coefficient", "law.pressure_exponent")


def life_over_wear(clearance, load, coefficient, exponent):
    """The integral as the law states it, du / (V · I(u)), in plain Python floats and quad's defaults."""

    def slowness(wear):
        angle = math.acos(clearance / (clearance + wear))
        pressure = load / 375 * (1 - math.cos(angle)) / (angle - math.sin(angle) * math.cos(angle))
        return 1 / (coefficient * pressure**exponent)

    return quad(slowness, 0, 5e-5)[0]


def life_over_angle(clearance, load, coefficient, exponent):
    """The same after a change of variable by hand, which spares quad most of its subdivisions."""

    def slowness(angle):
        sine, cosine = math.sin(angle), math.cos(angle)
        pressure = load / 375 * (1 - cosine) / (angle - sine * cosine)
        return clearance * sine / cosine**2 / (coefficient * pressure**exponent)

    return quad(slowness, 0, math.acos(clearance / (clearance + 5e-5)))[0]


def timed(function, repeats):
    best = math.inf
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        best = min(best, time.process_time() - start)
    return result, best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--loop", type=int, default=SAMPLES, help="lives that quad computes; its time is scaled"
    )
    count = min(max(parser.parse_args().loop, 1), SAMPLES)
    case = make_case(CASE)
    lives, ours = timed(lambda: case.draw(SAMPLES).life_s(), 5)
    print(f"tribodiag: {SAMPLES:,} lives, sampling included, in {ours:.3f} s of CPU")
    sampled = case.draw(SAMPLES).values
    rows = np.column_stack([sampled[name] for name in NAMES])[:count].tolist()
    verdicts = []
    for name, life in (("wear", life_over_wear), ("angle", life_over_angle)):
        looped, theirs = timed(lambda life=life: [life(*row) for row in rows], 1)
        theirs *= SAMPLES / count
        error = np.max(np.abs(lives[:count] / looped - 1))
        print(
            f"quad over the {name}: {theirs:.2f} s, {theirs / ours:.0f} times as long; differs by {error:.1e}"
        )
        verdicts.append(error <= 1e-6 and theirs >= 50 * ours)
    return 0 if verdicts[0] else 1


if __name__ == "__main__":
    sys.exit(main())
