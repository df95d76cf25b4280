"""Whether an aimed array tells a neighbour from a fault, in simulated rooms with real machines as sources.

python -m benchmarks.rooms [--rooms 24] [--seed 300] [--list]

A minute makes the baseline. In the next four, a sound is switched on after 30 s: at a neighbour's place,
at the machine's, or at the neighbour's and 90 s later at the machine's too. One microphone is the peer.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.rooms import FAULT, NEIGHBOUR, RATE_HZ, Room, source
from tests.support import SHARED
from tribodiag import Baseline, FeatureExtractor
from tribodiag.acoustics.aiming import find_aim
from tribodiag.diagnosis.condition.judgement import judge_features
from tribodiag.io.sound.source import Run, Segment

SOUND = SHARED / "data" / "sound"
MACHINES = ("gear/normal/minute_00.flac", "slider/train", "fan/normal", "compressor/run.flac")
FAULTS = ("bearing-rig/open/inner-race-1200rpm.flac", "bearing-rig/open/combined-1200rpm.flac")
BASELINE_S, SCENE_S, FIRST_S, SECOND_S = 60, 240, 30, 120


def judge_room(seed):
    room, rng = Room(seed), np.random.default_rng([seed, 1])
    machine, other = rng.choice(MACHINES, 2, replace=False)
    hall_db = rng.choice([-15, -5, 3])
    sound = room.running(source(SOUND / machine), source(SOUND / MACHINES[2]), BASELINE_S + SCENE_S, hall_db)
    healthy, later = np.split(sound, [BASELINE_S * RATE_HZ])
    over_db, fault = max(hall_db, 0), source(SOUND / rng.choice(FAULTS))
    neighbour = room.play(
        NEIGHBOUR, source(SOUND / other), SCENE_S, over_db + rng.uniform(3, 12), from_s=FIRST_S
    )
    scenes = {
        "neighbour": later + neighbour,
        "fault": later + room.play(FAULT, fault, SCENE_S, over_db + rng.uniform(-3, 6), from_s=FIRST_S),
        "both": later + neighbour + room.play(FAULT, fault, SCENE_S, over_db + 6, from_s=SECOND_S),
    }
    run = Run(SOUND, RATE_HZ, room.channels, (Segment(0, len(healthy), lambda: iter([healthy])),))
    found = {}
    for ears, aim in (("array", find_aim([run])), ("one microphone", None)):
        channels = room.channels if aim else 1

        def measured(samples, aim=aim, channels=channels):
            return FeatureExtractor(RATE_HZ, channels=channels, aim=aim).push(samples[:, :channels])

        baseline = Baseline.from_features([measured(healthy)], aim=aim)
        for name, samples in scenes.items():
            features = measured(samples)
            found[ears, name] = judge_features(features, baseline=baseline).level or "quiet"
            if aim and name != "both":
                found["origin", name] = baseline.explain(features[60:70]).origin
    return f"{seed} {room.channels} {machine} {other} {hall_db}", found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=24)
    parser.add_argument("--seed", type=int, default=300)
    parser.add_argument("--list", action="store_true", help="list every room")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rooms = list(pool.map(judge_room, range(options.seed, options.seed + options.rooms)))
    for key in sorted(rooms[0][1]):
        print(*key, dict(Counter(found[key] for _, found in rooms)), sep=", ")
    for name, found in rooms if options.list else ():
        print(name, *found.values(), sep=", ")


if __name__ == "__main__":
    main()
