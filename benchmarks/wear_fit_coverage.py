"""How often the 95 % confidence intervals of `wear fit` hold the truth, on simulated tests.

Run: python -m benchmarks.wear_fit_coverage [TRIALS]
"""

import math
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import stats

from tribodiag.io.export import write_csv
from tribodiag.wear import FitOptions, Rig, compare_wear

K, M, N = 4e-10, 1.2, 0.5
FOUR_BALL = Rig(scheme="four-ball", load="200 N", radius="6.35 mm")
PIN = Rig(scheme="pin-on-disc", diameter="4 mm", friction=0.3)


def four_ball_distance_m(radius_mm, speed=1.0, initial_mm=0.0, k=K):
    """(2.41) solved for the sliding distance, in N, mm and MPa."""
    power = 2 * M + 2
    rate = power * 3.175 * k * speed**N * (200 / math.sqrt(6) / math.pi) ** M
    overlap = 3 * math.sqrt(3) / (math.pi * 6.35)
    return (radius_mm**power - initial_mm**power) / (rate * (1 + overlap * radius_mm)) / 1e3


def curve(rng, count, scatter, **conditions):
    radii = np.linspace(0.3, 0.7, count)
    return np.column_stack(
        [four_ball_distance_m(radii, **conditions), radii * rng.lognormal(0, scatter, count)]
    )


def one_speed(rng):
    return FOUR_BALL, "path (m),a (mm)", curve(rng, 6, 0.03), {"pressure_exponent": M, "coefficient": K}


def initial_scar(rng):
    rows = [(0, 0.2 * rng.lognormal(0, 0.03)), *curve(rng, 6, 0.03, initial_mm=0.2)]
    return FOUR_BALL, "path (m),a (mm)", rows, {"pressure_exponent": M, "coefficient": K}


def two_speeds(rng):
    rows = [(speed, *row) for speed in (0.2, 0.6) for row in curve(rng, 5, 0.03, speed=speed)]
    truth = {"pressure_exponent": M, "speed_exponent": N, "coefficient": K}
    return FOUR_BALL, "speed (m/s),path (m),a (mm)", rows, truth


def four_specimens(rng):
    rows = [(i, *row) for i in range(4) for row in curve(rng, 5, 0.02, k=K * rng.lognormal(0, 0.3))]
    return FOUR_BALL, "specimen,path (m),a (mm)", rows, {"pressure_exponent": M, "coefficient": K}


def chernets(rng):
    pressures = np.repeat([0.3, 0.5, 1, 2, 5, 10], 2)
    depths = 2000 * (6 * pressures - 1) ** 1.9 / 6.67e10 * rng.lognormal(0, 0.1, pressures.size)
    rows = [(p, 2000, depth) for p, depth in zip(pressures, depths, strict=True)]
    truth = {"pressure_exponent": 1.9, "resistance": 6.67e10, "threshold_pa": 5e4}
    return PIN, "pressure (MPa),path (m),depth (m)", rows, truth


def two_oils(rng):
    rows = [(name, *row) for name, k in (("A", K), ("B", K / 2)) for row in curve(rng, 6, 0.03, k=k)]
    return FOUR_BALL, "oil,path (m),a (mm)", rows, {"ratio": 0.5}


def coverage(design, trials, folder):
    """The share of trials in which each confidence interval holds the true value."""
    rng, hits = np.random.default_rng(1), Counter()
    for _ in range(trials):
        rig, header, rows, truth = design(rng)
        table = write_csv(Path(folder) / "simulated.csv", header.split(","), rows)
        options = FitOptions(law="chernets" if rig is PIN else "power")
        result = compare_wear(table, rig, options=options, pressures=["100 MPa"] if "ratio" in truth else [])
        found = {"ratio": result.rates[1].ratio} if "ratio" in truth else result.fits[0].parameters
        hits.update(
            {name: int(found[name].low <= value <= found[name].high) for name, value in truth.items()}
        )
    return {name: count / trials for name, count in hits.items()}


def control(trials):
    """The exact t interval of a straight line, on the errors of `one_speed`: what the seed's luck allows."""
    rng, hits = np.random.default_rng(1), 0
    for _ in range(trials):
        distance_m, radii = curve(rng, 6, 0.03).T
        line = stats.linregress(np.log(distance_m), np.log(radii / np.linspace(0.3, 0.7, 6)))
        hits += abs(line.slope) <= stats.t.ppf(0.975, 4) * line.stderr
    return hits / trials


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print(f"{trials} simulated tests each; chance moves a share by {196 * math.sqrt(0.0475 / trials):.1f} %")
    print(f"control         {control(trials):.1%}")
    with tempfile.TemporaryDirectory() as folder:
        for design in (one_speed, initial_scar, two_speeds, four_specimens, chernets, two_oils):
            shares = coverage(design, trials, folder)
            print(
                f"{design.__name__:15}",
                ", ".join(f"{k} {share:.1%}" for k, share in shares.items()),
                flush=True,
            )
