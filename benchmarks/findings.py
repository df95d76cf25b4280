"""Findings on real bearings, on healthy sound at random speeds and geometries, and on simulated faults.

python -m benchmarks.findings real | healthy | simulated | speed [--seed 1] [--tries 100] [--baseline]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import cache

import numpy as np
import soundfile

from tests.support import SHARED
from tribodiag import Scenario, simulate_run
from tribodiag.diagnosis.findings.finding import BEARING_KINDS
from tribodiag.diagnosis.findings.naming import Earlier, name_causes
from tribodiag.diagnosis.findings.rotation import Rotation
from tribodiag.runs.excerpt import Excerpt
from tribodiag.simulate.shaft_faults import FAULTS, fault_sound, orders_sound, turns_of

DATA = SHARED / "data"
CWRU = {"balls": 9, "ball_diameter": "0.3126 in", "pitch_diameter": "1.537 in"}
RIG = {"balls": 9, "ball_diameter": "6.35 mm", "pitch_diameter": "31 mm"}
HEALTHY = (
    *("gear/normal/*", "slider/train/*", "fan/normal/*", "compressor/run.flac", "bearing-rig/*/healthy*"),
    *(f"hall/{kind}/*/normal/*" for kind in ("fan", "pump", "slider", "valve")),
)


@cache
def read(path):
    sound, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    return sound[: 20 * rate_hz, 0], rate_hz


def findings_of(sound, rate_hz, rotation, healthy=None):
    """`healthy` is a baseline's sound, with its sample rate. The score is taken to have found no change."""
    earlier = healthy and Earlier.of(
        Excerpt(healthy[0][: 10 * healthy[1]], None, healthy[1]), rotation, healthy=True
    )
    return name_causes(rotation=rotation, excerpt=Excerpt(sound, None, rate_hz), earlier=earlier)


def real(baseline=False):
    """The findings of each file, by its name. With `baseline`, it is compared with its rig's healthy one."""
    cases = [(path, "1797 rpm", CWRU) for path in sorted(DATA.glob("runs/cwru/*.flac"))]
    cases += [
        (path, f"{path.stem[-7:-3]} rpm", RIG) for path in sorted(DATA.glob("sound/bearing-rig/*/*.flac"))
    ]
    return {
        f"{path.parent.name}/{path.stem}": findings_of(
            *read(path), Rotation.of(speed=speed, **geometry), healthy and read(healthy)
        )
        for path, speed, geometry in cases
        for healthy in (path.parent.glob("healthy*") if baseline else [None])
    }


def healthy_sound(pattern, rng):
    """Some sound of a machine, and other sound of the same one."""
    paths = sorted((DATA / "sound").glob(pattern))
    path = paths[rng.integers(len(paths))]
    if others := [each for each in paths if each.parent == path.parent and each != path]:
        return read(path), read(others[rng.integers(len(others))])
    sound, rate_hz = read(path)
    return [(half, rate_hz) for half in np.array_split(sound, 2)]


def healthy(pattern, tries, rng, baseline=False):
    """How often each kind is found, at 600 to 3600 rpm with 7 to 16 balls."""
    found = Counter()
    for _ in range(tries):
        rotation = Rotation.of(
            speed=f"{rng.uniform(600, 3600):.0f} rpm",
            balls=int(rng.integers(7, 17)),
            ball_diameter=f"{rng.uniform(12, 24):.1f} mm",
            pitch_diameter="100 mm",
        )
        heard, other = healthy_sound(pattern, rng)
        kinds = {finding.kind for finding in findings_of(*heard, rotation, other if baseline else None).named}
        found.update([*kinds, *["any bearing"] * bool(kinds.intersection(BEARING_KINDS))])
    return found


def simulated(fault, tries, level_db, rng, baseline=False):
    """A fault at `level_db` over a real machine, and the shaft's first three orders 6 dB under that machine.

    The stated speed is up to 5 % off, and the true one drifts by up to 10 % within the clip.
    """
    found = Counter()
    for _ in range(tries):
        (bed, rate_hz), (other, _) = healthy_sound(rng.choice(HEALTHY), rng)
        speed_hz = rng.uniform(15, 60)
        turns = turns_of(speed_hz, rng.uniform(-0.1, 0.1), len(bed) / rate_hz, rate_hz)
        added = 0.5 * orders_sound(turns, np.arange(1, 4), rng)
        added += 10 ** (level_db / 20) * fault_sound(fault, turns, rate_hz, rng)
        rotation = Rotation(speed_hz=speed_hz * rng.uniform(0.95, 1.05))
        other = other / other.std() + 0.5 * orders_sound(
            turns_of(speed_hz, 0, len(other) / rate_hz, rate_hz), np.arange(1, 4), rng
        )
        result = findings_of(
            bed / bed.std() + added, rate_hz, rotation, (other, rate_hz) if baseline else None
        )
        kinds = [finding.kind for finding in result.named]
        found.update(
            named=fault in kinds,
            first=kinds[:1] == [fault],
            speed=abs(result.speed_hz / speed_hz - 1) < 0.005,
        )
    return {name: int(count) for name, count in found.items()}


def speed():
    """Whole processes of `analyze --out` on simulated sound at 48 kHz, the best of five."""
    shaft = ["--speed=1200 rpm", *(f"--{key.replace('_', '-')}={value}" for key, value in RIG.items())]

    def timed(*arguments):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "tribodiag", "analyze", *arguments], capture_output=True, check=True
        )
        return time.perf_counter() - start

    for seconds in (10, 30, 600):
        with tempfile.TemporaryDirectory() as folder:
            scenario = Scenario(duration_s=seconds, running_in_s=0, failure="none", sample_rate_hz=48000)
            plain = [simulate_run(f"{folder}/run.wav", scenario).path, f"--out={folder}/out"]
            without_s, with_s = np.min([(timed(*plain), timed(*plain, *shaft)) for _ in range(5)], axis=0)
        print(f"{seconds} s: {without_s:.2f} s, and {with_s / without_s:.2f} times that with a bearing")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("real", "healthy", "simulated", "speed"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tries", type=int, default=100)
    parser.add_argument("--level", type=float, default=0, help="of a simulated fault, in dB over the machine")
    parser.add_argument("--baseline", action="store_true", help="compare with other sound of the machine")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    if options.what == "speed":
        speed()
    if options.what == "real":
        for name, found in real(options.baseline).items():
            named = ", ".join(f"{each.kind} {each.evidence_db}" for each in found.named)
            print(
                f"{name}: {60 * found.speed_hz:.0f} rpm ({found.speed_source}); {named or 'no named cause'}"
            )
    for pattern in HEALTHY if options.what == "healthy" else ():
        print(pattern, dict(healthy(pattern, options.tries, rng, options.baseline)), f"of {options.tries}")
    for fault in FAULTS if options.what == "simulated" else ():
        print(
            fault,
            simulated(fault, options.tries, options.level, rng, options.baseline),
            f"of {options.tries}",
        )


if __name__ == "__main__":
    main()
