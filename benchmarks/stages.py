"""Stages without training, on real lives and on simulated runs: python -m benchmarks.stages [PART]..."""

import argparse
import time
import timeit
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from tests.diagnosis.stages.lives import (
    EVERY_S,
    PRONOSTIA,
    SHAPES,
    SPLICED_SHAPES,
    read_lives,
    simulated_life,
    spliced_life,
)
from tests.diagnosis.stages.sounds import CONFOUNDERS, FAILURES, FALLS, Truth, recorded, simulated_sound
from tests.support import SHARED
from tribodiag.acoustics.features import Features
from tribodiag.diagnosis.condition.judgement import judge_features
from tribodiag.diagnosis.stages.segmentation import segment_stages
from tribodiag.runs.measuring import measure

MACHINES = ("gear/normal", "slider/train", "fan/normal")
RATE = 8000
PARTS = ("speed", "lives", "healthy", "snapshots", "sound")


def first_snapshots(features: Features) -> dict[str, int]:
    stages = segment_stages(features, duration_s=EVERY_S * len(features))
    return {stage.stage: round(stage.start_s / EVERY_S) for stage in reversed(stages)}


def real_lives(lives: dict[str, Features]) -> None:
    print("run, running-in ends (label), failure begins (label), false failures in cuts before the label")
    for name, (settles, fails) in PRONOSTIA.items():
        found = first_snapshots(lives[name])
        cuts = range(20, fails[0][0])
        false = sum("failure" in first_snapshots(lives[name][:cut]) for cut in cuts)
        print(f"{name}  {found.get('steady')} {settles}  {found.get('failure')} {fails}  {false}/{len(cuts)}")


def tally(title: str, runs: Iterable[Truth]) -> None:
    faults = [run.faults(judge_features(run.features).stages(run.features, run.duration_s)) for run in runs]
    kinds = Counter(fault.split(":")[0] for run in faults for fault in run)
    print(f"{title}: {faults.count([])} of {len(faults)} wholly right; {dict(kinds)}", flush=True)


def joined_clips(folder: Path, count: int) -> Iterable[Truth]:
    """At least a third of the healthy clips, in random order."""
    clips = [measure(path).features for path in sorted(folder.iterdir())]
    for rng in map(np.random.default_rng, range(count)):
        order = rng.permutation(len(clips))[: rng.integers(len(clips) // 3, len(clips) + 1)]
        features = Features.concatenate([clips[index] for index in order])
        yield Truth(replace(features, time_s=np.arange(len(features)) * 1.0), len(features))


def sounds(sound: Path, confounders: list[str]) -> Iterable[Truth]:
    """Every combination of running-in, failure and confounder. Half have a real bed, half real speech."""
    speech = [recorded(path, RATE) for path in sorted(sound.glob("nuisance/speech*"))]
    beds = [np.concatenate([recorded(p, RATE) for p in sorted((sound / m).iterdir())[:12]]) for m in MACHINES]
    cases = product(FALLS, FAILURES, confounders)
    for seed, (fall, failure, confounder) in enumerate(cases, start=1000):
        rng = np.random.default_rng(seed)
        yield simulated_sound(
            seed,
            fall=fall,
            failure=failure,
            confounder=confounder,
            duration_s=int(rng.choice([90, 120, 180])),
            speech=[*speech, None, None][rng.integers(len(speech) + 2)],
            bed=[*beds, None, None, None][rng.integers(len(beds) + 3)],
        )


def speed() -> None:
    minute = simulated_sound(0, fall="linear", failure="uniform", duration_s=60, rate=48000).features
    for windows in (3600, 86400):
        rows = np.clip(
            np.arange(windows) * 60 // windows + np.random.default_rng(0).integers(-2, 3, windows), 0, 59
        )
        features = replace(minute[rows], time_s=np.arange(windows) * 1.0)
        cpu_s = timeit.Timer(
            lambda f=features: segment_stages(f[:], duration_s=len(f)), timer=time.process_time
        )
        print(f"{windows} windows of 48 kHz sound: {min(cpu_s.repeat(3, 1)):.3f} s of CPU")


def spliced(lives: dict[str, Features]) -> Iterable[Truth]:
    for seed, (_, name, shape) in enumerate(product(range(5), PRONOSTIA, SPLICED_SHAPES), start=1000):
        yield spliced_life(lives, name, seed, shape)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    data = SHARED / "data"
    if "speed" in parts:
        speed()
    if "lives" in parts:
        lives = read_lives(data)
        tally("Real snapshots, spliced", spliced(lives))
        real_lives(lives)
    if "healthy" in parts:
        for machine in MACHINES:
            tally(f"Real healthy clips, {machine}", joined_clips(data / "sound" / machine, 100))
    if "snapshots" in parts:
        shapes = enumerate(SHAPES * 6, start=1000)
        tally("Simulated snapshots", (simulated_life(seed, shape, count=200) for seed, shape in shapes))
    if "sound" in parts:
        covering = [name for name in CONFOUNDERS if name.startswith("talk-at")]
        others = [name for name in CONFOUNDERS if name not in covering]
        tally("Simulated sound", sounds(data / "sound", others))
        tally("Simulated sound, talk over its start or end", sounds(data / "sound", covering))


if __name__ == "__main__":
    main()
