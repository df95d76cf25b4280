"""The figures of docs/validation/prognosis.md.

python -m benchmarks.prognosis inspections    coverage on simulated wear with two noisy inspections
python -m benchmarks.prognosis bearings DIR   the PRONOSTIA learning runs, also with a history that misleads
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tribodiag
from tribodiag.prognosis.backtest import replay, score_replays
from tribodiag.prognosis.forecast import forecast
from tribodiag.prognosis.result import Estimate
from tribodiag.prognosis.scores import Scores, score
from tribodiag.wear import make_case

NOISE = 0.05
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
STATED = {**BEARING, "law": {**BEARING["law"], "coefficient": {"median": 1e-9, "log_sd": 0.5}}}  # type: ignore[dict-item]
RECURRENCE = {
    "model": "recurrence",
    "recurrence": {
        "a": 0.5,
        "D": 0.7,
        "b": "2 mm^3",
        "first": "4 mm^3",
        "second": "6 mm^3",
        "period": "10 h",
        "allowed_wear": "150 mm^3",
    },
}

Truth = Callable[[np.random.Generator], dict[str, float]]
SIMULATIONS: dict[str, tuple[dict[str, Any], Truth]] = {
    "coefficient unknown over three decades": (BEARING, lambda r: {"coefficient": 10 ** r.uniform(-11, -8)}),
    "coefficient with a stated distribution": (STATED, lambda r: {"coefficient": 1e-9 * r.lognormal(0, 0.5)}),
    "recurrence, a and D unknown": (RECURRENCE, lambda r: {"a": r.uniform(0.5, 0.7), "D": r.uniform(0.4, 1)}),
}


def inspections(lives: int) -> None:
    """Two readings, between 10 and 60 % of each life, with 5 % of noise. The forecast follows the second."""
    example = tribodiag.measure(tribodiag.example_path())
    features = replace(example.features[50:120], time_s=np.arange(70.0))
    steady = replace(example, features=features, duration_s=70.0)
    for name, (settings, truth) in SIMULATIONS.items():
        generator, estimates, lives_s, started = np.random.default_rng(1), [], [], time.process_time()
        for _ in range(lives):
            true = make_case(settings).with_values(truth(generator))
            life_s = float(true.life_s())
            times_s = life_s * np.array([generator.uniform(0.1, 0.3), generator.uniform(0.35, 0.6)])
            readings = true.wear_at(times_s) * (1 + NOISE * generator.standard_normal(2))
            rows = [
                {"running_time": f"{time_s} s", "wear": f"{wear} {true.wear_unit}"}
                for time_s, wear in zip(times_s, readings, strict=True)
            ]
            table = {"age": f"{times_s[1]} s", "uncertainty": NOISE, "inspections": rows}
            found = tribodiag.prognose_measurement(
                steady, machine=make_case({**settings, "prognosis": table})
            )
            estimates.append(Estimate(found.age_s, found.stage, found.remaining_life_s))
            lives_s.append(life_s)
        show(f"simulated, {name}", score(estimates, lives_s))
        print(f"  {(time.process_time() - started) / lives:.3f} s of CPU a life")


def bearings(folder: Path) -> None:
    started = time.process_time()
    read = tribodiag.ReadOptions(every_s=10)
    runs = [tribodiag.measure(path, read=read) for path in sorted(folder.iterdir()) if path.is_dir()]
    features_s = time.process_time() - started
    history = tribodiag.learn_history(runs)
    started = time.process_time()
    for run in runs:
        tribodiag.prognose_measurement(run, history=history)
    forecasts_s = time.process_time() - started
    print(f"{forecasts_s / len(runs):.3f} s a forecast, {forecasts_s / features_s:.3f} times the features")

    for cuts in ((5, 49), (50, 99)):
        replays = [replay(run, cuts) for run in runs]
        result = score_replays(replays, cuts)
        show(f"cuts {cuts}", result.forecast)
        show(f"cuts {cuts}, age alone", result.age_alone)
    last = [(life.forecast.last.remaining_life_s.median or 0) / life.life_s for life in result.lives]
    print("one snapshot before the end, % of life:", *(f"{100 * share:.1f}" for share in last))
    for factor in (4, 0.25):
        estimates, lives_s = [], []
        for each in replays:
            others = [stretched(other.life, factor) for other in replays if other is not each]
            for seen in each.moments[:-1]:
                life = forecast(seen, tribodiag.History(tuple(others))).remaining_life_s
                estimates.append(Estimate(seen.age_s, seen.stage, life))
                lives_s.append(each.life.running_s)
        show(f"history {factor:g} times as long", score(estimates, lives_s))


def stretched(life: Any, factor: float) -> Any:
    times = ("running_s", "failure_stage_s", "last_level_s")
    return replace(life, **{key: getattr(life, key) * factor for key in times if getattr(life, key)})


def show(name: str, scores: Scores) -> None:
    print(f"{name}:", *(f"{key}={value:.3g}" for key, value in vars(scores).items()), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("inspections").add_argument("--lives", type=int, default=500)
    commands.add_parser("bearings").add_argument("folder", type=Path)
    arguments = parser.parse_args()
    if arguments.command == "bearings":
        bearings(arguments.folder)
    else:
        inspections(arguments.lives)
