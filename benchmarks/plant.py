"""The judgement on random plant scenes: real machine sound under simulated duty, noise and faults.

python -m benchmarks.plant [--scenes 336] [--seed 0] [--machines development|set-aside] [--list]

The first half of each machine's healthy recording makes the baseline, and the second half the scene, looped.
Each scene is judged twice: with that baseline, and with none. A judge that is fed in blocks of random length,
as a monitor's is, must end in the state that `analyze` gives.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import islice, pairwise
from typing import get_args

import numpy as np

from tests.support import SHARED
from tribodiag import Baseline, FeatureExtractor, Features
from tribodiag.analysis.verdict import give_verdict
from tribodiag.diagnosis.condition.judge import Judge
from tribodiag.diagnosis.condition.judgement import judge_features
from tribodiag.simulate.plant import Plant
from tribodiag.simulate.plant_scene import Disturbance, Fault, Operation, PlantScene
from tribodiag.simulate.sources import read_sound

SOUND = SHARED / "data" / "sound"
RATE_HZ = 16000
MACHINES = {
    "set-aside": ("hall/pump/id_00/normal", "hall/slider/id_06/normal"),
    "development": (
        *("gear/normal", "slider/train", "fan/normal", "compressor/run.flac"),
        *("bearing-rig/stethoscope/healthy-1230rpm.flac", "bearing-rig/open/healthy-1200rpm.flac"),
        *(f"hall/{name}/normal" for name in ("fan/id_00", "fan/id_06", "pump/id_06", "slider/id_00")),
        *(f"hall/valve/{name}/normal" for name in ("id_00", "id_06")),
    ),
}
# Running time within which a fault must be told; one that creeps up has until the end of the scene.
DUE_S = {"noise": 60, "knocks": 60, "roar": 60, "grinding": 180, "squeal": 180}
VERDICTS = {"alarm": "failure", "alert": "anomalous"}


@cache
def halves(machine):
    return np.array_split(read_sound(SOUND / machine, RATE_HZ), 2)


@cache
def passing(disturbance):
    pattern = "speech*" if disturbance == "talk" else "*.ogg"
    return [read_sound(path, RATE_HZ) for path in sorted((SOUND / "nuisance").glob(pattern))]


def random_scene(seed):
    """Every other scene has a fault. Two in five run steadily, and two in seven are undisturbed."""
    rng = np.random.default_rng([seed, 2])
    return PlantScene(
        operation=str(rng.choice([*get_args(Operation), *["steady"] * 3])),
        disturbance=str(rng.choice([*get_args(Disturbance), "none"])),
        fault=str(rng.choice(get_args(Fault)[1:])) if seed % 2 else "none",
        seed=seed,
    )


def features_of(plant, seconds=None):
    """Rounded to 16 bits, as a recorder would."""
    extractor, blocks, parts = FeatureExtractor(RATE_HZ), islice(plant.blocks(), seconds), []
    while minute := list(islice(blocks, 60)):
        samples = np.rint(np.concatenate(minute) * 32768).clip(-32768, 32767)
        parts.append(extractor.push(samples.astype(np.int16)))
    return Features.concatenate(parts)


def render(machine, scene):
    """The features of the baseline's sound and of the scene, and how loud the machine ran in each second."""
    early, late = halves(machine)
    plant, healthy = Plant(scene, late, passing(scene.disturbance)), scene.undisturbed()
    # Several states take minutes to record, which a short recording fills only in a loop.
    seconds = max(len(early) // RATE_HZ, 50) if healthy.operation == "steady" else 480
    running = plant.running(np.arange(scene.duration_s) + 0.5)
    return features_of(Plant(healthy, early), seconds), features_of(plant), running


def outcomes(scene, features, running, baseline):
    """The names of what happened, to be counted."""
    judgement = judge_features(features, baseline=baseline)
    before = {event.event for event in judgement.events if event.time_s <= scene.fault_s}
    later_s = [e.time_s for e in judgement.events if e.time_s > scene.fault_s and e.event != "clear"]
    if scene.fault == "none":
        unheard_state = not baseline and scene.operation in ("starts-off", "two-speeds")
        group = "ambiguous" if unheard_state or scene.disturbance == "neighbour" else "harmless"
        yield from (group, f"{group} {'alarm' if 'alarm' in before else 'alert' if before else 'quiet'}")
    else:
        group = {60: "steady", 180: "recurring", None: "creeping"}[DUE_S.get(scene.fault)]
        waited_s = running[int(scene.fault_s) : int(later_s[0])].sum() if later_s else None
        told = (
            "missed" if waited_s is None else "in time" if waited_s <= DUE_S.get(scene.fault, 1e9) else "late"
        )
        yield from (group, f"{group} {told}", f"fault {told}", "fault")
    live = Judge(features[:0], None, baseline, baseline and baseline.fretting_reference)
    cuts = np.sort(np.random.default_rng(scene.seed).integers(len(features), size=12))
    for start, stop in pairwise([0, *cuts, len(features)]):
        live.update(features[start:stop])
    live.finish()
    verdict = give_verdict(judgement, judgement.stages(features, scene.duration_s)).state
    if VERDICTS.get(live.state) != (verdict if verdict in VERDICTS.values() else None):
        yield "disagrees"
    if judgement.fretting.flagged:
        yield "fretting flag"


def judge_scene(seed, machines):
    machine, scene = machines[seed // 2 % len(machines)], random_scene(seed)
    healthy, features, running = render(machine, scene)
    baselines = {"with a baseline": Baseline.from_features([healthy]), "with none": None}
    return (
        machine,
        scene,
        {name: list(outcomes(scene, features, running, each)) for name, each in baselines.items()},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=336)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--machines", choices=MACHINES, default="development")
    parser.add_argument("--list", action="store_true", help="list the scenes that were judged wrongly")
    options = parser.parse_args()
    judge = partial(judge_scene, machines=MACHINES[options.machines])
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(judge, range(options.seed, options.seed + options.scenes)))
    counts = {name: Counter(x for *_, judged in results for x in judged[name]) for name in results[0][2]}
    print("| Of | That | " + " | ".join(counts) + " |\n|---|---|---|---|")
    for group, names in (
        *((group, ("alarm", "alert")) for group in ("harmless", "ambiguous")),
        *((group, ("in time",)) for group in ("steady", "recurring", "creeping")),
        ("fault", ("in time", "late", "missed")),
    ):
        for name in names:
            print(
                f"| {group} | {name} | "
                + " | ".join(f"{c[f'{group} {name}']} of {c[group]}" for c in counts.values())
                + " |"
            )
    for name in ("disagrees", "fretting flag"):
        print(
            f"| all | {name} | " + " | ".join(f"{c[name]} of {len(results)}" for c in counts.values()) + " |"
        )
    wrong = {"harmless alarm", "harmless alert", "ambiguous alarm", "fault late", "fault missed", "disagrees"}
    for machine, scene, judged in results if options.list else ():
        for name, found in judged.items():
            if faults := wrong.intersection(found):
                print(
                    *faults,
                    name,
                    machine,
                    scene.seed,
                    scene.operation,
                    scene.disturbance,
                    scene.fault,
                    sep=", ",
                )


if __name__ == "__main__":
    main()
