"""Faults of MIMII machines in a hall that is louder than they are, by one microphone and by an aimed array.

python -m benchmarks.hall [--splits 30] [--machines all|development|set-aside]
python -m benchmarks.hall --monitor       the same clips, joined into runs of five minutes
python -m benchmarks.hall --speed         what the beam costs a monitor

Seven of a machine's ten healthy clips make the baseline. The other three and the five faulty ones are scored.
"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import tribodiag
from tests.support import SHARED
from tribodiag.diagnosis.condition.judgement import judge_features
from tribodiag.diagnosis.scoring.roc import auc

HALL = SHARED / "data" / "sound" / "hall"
MACHINES = [f"{kind}/{unit}" for kind in ("fan", "pump", "slider", "valve") for unit in ("id_00", "id_06")]
SET_ASIDE = ("pump/id_00", "slider/id_06")
BASELINE_CLIPS, RESAMPLES, RUN_CLIPS = 7, 2000, 30


def splits(machine, aim, count):
    """For each: the baseline, the held-out healthy clips by number, and the faulty ones."""
    healthy, faulty = (sorted((HALL / machine / kind).iterdir()) for kind in ("normal", "abnormal"))
    read, rng = tribodiag.ReadOptions(channel=None if aim else 1), np.random.default_rng(0)
    for _ in range(count):
        train, test = np.split(rng.permutation(len(healthy)), [BASELINE_CLIPS])
        baseline = tribodiag.learn_baseline([healthy[i] for i in sorted(train)], aim=aim, read=read).baseline
        yield baseline, read, {i: healthy[i] for i in test}, faulty


def score_machine(machine, aim, count):
    """(splits, clips, 2): each clip's score and whether it is anomalous; NaN where it was learned from."""
    table = np.full((count, 15, 2), np.nan)
    for row, (baseline, read, healthy, faulty) in zip(table, splits(machine, aim, count), strict=True):
        clips = tribodiag.score_clips([*healthy.values(), *faulty], baseline, read=read).clips
        row[[*healthy, *range(10, 15)]] = [(clip.score, clip.anomalous) for clip in clips]
    return table


def figures(table, healthy=range(10), faulty=range(10, 15)):
    well, ill = table[:, healthy], table[:, faulty]
    areas = [auc(h[h == h], f) for h, f in zip(well[..., 0], ill[..., 0], strict=True) if (h == h).any()]
    return np.mean(areas), np.nanmean(well[..., 1]), ill[..., 1].mean()


def summary(tables):
    """Means over machines. The 95 % confidence intervals draw machines, and clips within each."""
    rng = np.random.default_rng(0)

    def drawn(table):
        return figures(table, rng.integers(10, size=10), rng.integers(10, 15, size=5))

    draws = [
        np.mean([drawn(tables[i]) for i in rng.integers(len(tables), size=len(tables))], axis=0)
        for _ in range(RESAMPLES)
    ]
    means, (low, high) = np.mean([*map(figures, tables)], axis=0), np.quantile(draws, [0.025, 0.975], axis=0)
    return " | ".join(map("{:.2f} ({:.2f} to {:.2f})".format, means, low, high))


def monitor_machine(machine, aim, count):
    """How many runs of healthy clips, and of faulty ones, get an alert or alarm. The clips are looped."""
    told = np.zeros(2, int)
    for baseline, read, healthy, faulty in splits(machine, aim, count):
        for kind, paths in enumerate((list(healthy.values()), faulty)):
            clips = [soundfile.read(path, dtype="int16", always_2d=True)[0] for path in paths]
            sound = np.concatenate([clips[i % len(clips)] for i in range(RUN_CLIPS)])[:, : read.channel]
            extractor = tribodiag.FeatureExtractor(16000, channels=sound.shape[1], aim=baseline.aim)
            told[kind] += bool(judge_features(extractor.push(sound), baseline=baseline).events)
    return told


def speed():
    """CPU time of a monitor that replays ten minutes of four channels at 16 kHz, a second at a time."""
    clips = sorted((HALL / "fan" / "id_06" / "normal").iterdir())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(folder / "run.wav", np.concatenate([soundfile.read(c)[0] for c in clips] * 6), 16000)
        for aim in (False, True):
            baseline = tribodiag.learn_baseline(clips, aim=aim).baseline.save(folder / f"{aim}.baseline")
            settings = tribodiag.MonitorSettings(
                out=folder / f"{aim}", replay=folder / "run.wav", baseline=baseline, duration_s=600
            )
            start = time.process_time()
            tribodiag.monitor_machine(settings)
            print(
                f"{'with' if aim else 'without'} the aim: {(time.process_time() - start) / 600:.2%} of a core"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--splits", type=int, default=30)
    parser.add_argument("--machines", choices=("all", "development", "set-aside"), default="all")
    parser.add_argument("--monitor", action="store_true")
    parser.add_argument("--speed", action="store_true")
    options = parser.parse_args()
    if options.speed:
        return speed()
    chosen = [
        m for m in MACHINES if options.machines in ("all", "set-aside" if m in SET_ASIDE else "development")
    ]
    work = partial(monitor_machine if options.monitor else score_machine, count=options.splits)
    cases = [(machine, False) for machine in chosen] + [(m, True) for m in chosen if m.endswith("06")]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(cases, pool.map(work, *zip(*cases, strict=True)), strict=True))
    print(
        "| Machine | Microphones |",
        "Healthy told | Faults told |" if options.monitor else "AUC | Flagged | Caught |",
    )
    for (machine, aim), result in results.items():
        cells = result if options.monitor else map("{:.2f}".format, figures(result))
        print(f"| {machine} | {4 if aim else 1} |", " | ".join(map(str, cells)), "|")
    for name, aim in () if options.monitor else (("id_", False), ("id_06", False), ("id_06", True)):
        tables = [table for (machine, aimed), table in results.items() if name in machine and aimed == aim]
        print(f"| {len(tables)} machines | {4 if aim else 1} | {summary(tables)} |")
    return None


if __name__ == "__main__":
    main()
