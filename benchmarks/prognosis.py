"""The figures of docs/validation/prognosis.md.

python -m benchmarks.prognosis inspections    coverage on simulated wear with two noisy inspections
python -m benchmarks.prognosis bearings DIR   the PRONOSTIA learning runs, also with a history that misleads
python -m benchmarks.prognosis early DIR      what their sound offers before the failure stage
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import soundfile
from scipy import fft, stats

import tribodiag
from tribodiag.prognosis.backtest import Replay, replay, score_replays
from tribodiag.prognosis.forecast import forecast
from tribodiag.prognosis.quantiles import SHARES, interval, mix, quantile
from tribodiag.prognosis.result import DEFAULT_RISK, Estimate
from tribodiag.prognosis.scores import Scores, score
from tribodiag.wear import make_case

NOISE = 0.05
EVERY_S, RATE_HZ, SMOOTHED = 10, 25600, 18  # PRONOSTIA's snapshots; three minutes of them are smoothed
SHAFT_HZ = {"Bearing1": 30.0, "Bearing2": 27.5, "Bearing3": 25.0}
ROLLERS, ROLLER_OVER_PITCH = 13, 3.5 / 25.6
THRESHOLDS_DB = {"defect lines": (3, 6), "high band": (1.5, 3), "kurtosis": (1, 2)}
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


@dataclass(frozen=True, eq=False)
class Bearing:
    """A life cut from 5 to 99 %. `signs` go by snapshot, and the other arrays by cut."""

    life_s: float
    age_s: np.ndarray
    healthy: np.ndarray  # no failure stage is heard yet
    quantiles_s: np.ndarray
    signs: dict[str, np.ndarray]

    def sign(self, name: str) -> np.ndarray:
        return self.signs[name][(self.age_s // EVERY_S).astype(int) - 1]


def early(folder: Path) -> None:
    """Each trial changes the forecast before the failure stage only, and learns from the other lives only."""
    read = tribodiag.ReadOptions(every_s=EVERY_S)
    paths = [path for path in sorted(folder.iterdir()) if path.is_dir()]
    replays = [replay(tribodiag.measure(path, read=read), (5, 99)) for path in paths]
    runs = [cut_bearing(path, each, replays) for path, each in zip(paths, replays, strict=True)]
    trials: dict[str, Callable[..., np.ndarray]] = {"the forecast": lambda run, cut, _: run.quantiles_s[cut]}
    for name, thresholds_db in THRESHOLDS_DB.items():
        trials[f"{name}, regression"] = partial(by_regression, name)
        trials |= {f"{name} over {db:g} dB": partial(by_threshold, name, db) for db in thresholds_db}
    trials |= {f"likeness of {name}": partial(by_likeness, name) for name in ("spectrum", "spectral change")}
    trials["deaf: a fifth shorter"] = lambda run, cut, _: 0.8 * run.quantiles_s[cut]
    for name, trial in trials.items():
        rows = [tried(trial, run, [other for other in runs if other is not run]) for run in runs]
        print(name)
        for cuts, part in (("50 to 99 %", slice(45, None)), (" 5 to 49 %", slice(45))):
            by_life = np.array([row[part].mean(axis=0) for row in rows])
            mean, covered, late = by_life.mean(axis=0)
            print(
                f"  {cuts}: interval score {mean:.2f}, coverage {covered:.0%},",
                f"failed before the plan {late:.0%}; by life",
                *(f"{each:.2f}" for each in by_life[:, 0]),
            )


def cut_bearing(path: Path, own: Replay, replays: list[Replay]) -> Bearing:
    history = tribodiag.History(tuple(other.life for other in replays if other is not own))
    moments = own.moments[:-1]
    return Bearing(
        own.life.running_s,
        np.array([seen.age_s for seen in moments]),
        np.array([seen.stage != "failure" for seen in moments]),
        np.array([forecast(seen, history).quantiles_s for seen in moments]),
        early_signs(path),
    )


def tried(trial: Callable[..., np.ndarray], run: Bearing, others: list[Bearing]) -> np.ndarray:
    """By cut: the interval score, whether the interval held, and whether the plan came too late."""
    rows = []
    for cut, age_s in enumerate(run.age_s):
        quantiles_s = trial(run, cut, others) if run.healthy[cut] else run.quantiles_s[cut]
        found = score([Estimate(age_s, "steady", interval(quantiles_s))], [run.life_s])
        late = run.life_s - age_s < quantile(quantiles_s, DEFAULT_RISK)
        rows.append((found.interval_score_lives, found.coverage, late))
    return np.array(rows)


def early_signs(path: Path) -> dict[str, np.ndarray]:
    """In dB by snapshot, from both channels, and from the past only."""
    files = sorted(path.glob("*.flac"))
    samples = np.array([soundfile.read(file, dtype="float32")[0].T for file in files])
    spectra, hz = fft.rfft(samples), fft.rfftfreq(samples.shape[-1], 1 / RATE_HZ)
    power, edges_hz = (abs(spectra) ** 2).sum(axis=1), np.geomspace(100, RATE_HZ / 2, 15)

    def smooth_db(values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(10 * np.log10(values)).rolling(SMOOTHED, min_periods=1).median().to_numpy()

    def rise_db(values: np.ndarray) -> np.ndarray:
        level_db = smooth_db(values)[SMOOTHED - 1 :, 0]
        return np.append(np.zeros(SMOOTHED - 1), level_db - np.minimum.accumulate(level_db))

    bands = [power[:, (hz >= low) & (hz < high)].sum(axis=1) for low, high in pairwise(edges_hz)]
    bands_db = smooth_db(np.transpose(bands))
    first_quarter_db = [np.median(bands_db[: row // 4 + 1], axis=0) for row in range(len(files))]
    return {
        "defect lines": defect_lines_db(spectra, hz, SHAFT_HZ[path.name.partition("_")[0]]),
        "high band": rise_db(power[:, hz > 6000].sum(axis=1)),
        "kurtosis": rise_db(stats.kurtosis(samples, axis=-1, fisher=False).max(axis=1)),
        "spectrum": bands_db - bands_db.mean(axis=1, keepdims=True),
        "spectral change": bands_db - first_quarter_db,
    }


def defect_lines_db(spectra: np.ndarray, hz: np.ndarray, shaft_hz: float) -> np.ndarray:
    """Three harmonics over their surroundings in the envelope spectrum, for the strongest defect and band."""
    ratio, line_hz, found_db = ROLLER_OVER_PITCH, 2.5 * np.arange(400), []
    orders = (ROLLERS / 2 * (1 - ratio), ROLLERS / 2 * (1 + ratio), (1 - ratio**2) / ratio)
    for low, high in pairwise((1000, 3000, 6000, 12000)):
        envelope = abs(fft.ifft(spectra[..., (hz >= low) & (hz < high)], 1280))
        envelope = (envelope / envelope.mean(axis=-1, keepdims=True) - 1) * np.hanning(1280).astype("f")
        power = (abs(fft.rfft(envelope, 5120)[..., : len(line_hz)]) ** 2).sum(axis=1)
        power = pd.DataFrame(power).rolling(SMOOTHED, min_periods=1).mean().to_numpy()
        for order in orders:
            ratios = [
                power[:, abs(line_hz - at_hz) <= max(2.5, 0.015 * at_hz)].max(axis=1)
                / np.median(power[:, abs(line_hz - at_hz) < 50], axis=1)
                for at_hz in order * shaft_hz * np.arange(1, 4)
            ]
            found_db.append(10 * np.log10(ratios).mean(axis=0))
    return np.max(found_db, axis=0)


def by_regression(name: str, run: Bearing, cut: int, others: list[Bearing]) -> np.ndarray:
    """Scale the life by what the sign, beyond that usual at this age, meant for the others."""
    rows = [np.c_[o.sign(name), np.log(o.age_s), np.log(o.life_s - o.age_s)][o.healthy] for o in others]
    sign, log_age, log_left = np.concatenate(rows).T
    slope = min(np.linalg.lstsq(np.c_[sign, log_age, np.ones_like(sign)], log_left)[0][0], 0)
    usual = np.polyval(np.polyfit(log_age, sign, 1), np.log(run.age_s[cut]))
    return run.quantiles_s[cut] * np.exp(slope * (run.sign(name)[cut].clip(sign.min(), sign.max()) - usual))


def by_threshold(name: str, least_db: float, run: Bearing, cut: int, others: list[Bearing]) -> np.ndarray:
    """Over the threshold, the lives that the others had left while over it count half."""
    left_s = [other.life_s - EVERY_S * np.flatnonzero(other.signs[name] >= least_db) for other in others]
    examples_s = [np.quantile(each, SHARES) for each in left_s if len(each)]
    return counted_half(examples_s if run.sign(name)[cut] >= least_db else [], run.quantiles_s[cut])


def by_likeness(name: str, run: Bearing, cut: int, others: list[Bearing]) -> np.ndarray:
    """The lives that each of the others had left at its five most similar healthy cuts count half."""
    examples_s = []
    for other in others:
        distance = np.linalg.norm(other.sign(name) - run.sign(name)[cut], axis=1)[other.healthy]
        examples_s.append(other.life_s - other.age_s[other.healthy][np.argsort(distance)[:5]])
    return counted_half(examples_s, run.quantiles_s[cut])


def counted_half(examples_s: list[np.ndarray], quantiles_s: np.ndarray) -> np.ndarray:
    return (
        mix(np.quantile(np.concatenate(examples_s), SHARES), quantiles_s, 0.5) if examples_s else quantiles_s
    )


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
    commands.add_parser("early").add_argument("folder", type=Path)
    arguments = parser.parse_args()
    if arguments.command == "bearings":
        bearings(arguments.folder)
    elif arguments.command == "early":
        early(arguments.folder)
    else:
        inspections(arguments.lives)
