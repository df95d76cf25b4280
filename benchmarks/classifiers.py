"""Accuracy and speed of the stage classifiers. Run from the checkout: python -m benchmarks.classifiers PART.

simulated  train on six simulated rigs, and test on unseen ones
pronostia  leave one bearing out, on real accelerometer runs with model-labelled stages
speed      `train` against `analyze` on the same hours of simulated sound
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from tests.diagnosis.classifier.rigs import (
    DISTURBANCES,
    as_clips,
    as_example,
    packaged_rig,
    sine_rig,
    sine_rig_sound,
)
from tests.support import SHARED
from tribodiag.diagnosis.classifier.evaluation import evaluate_examples
from tribodiag.diagnosis.classifier.training import fit_model
from tribodiag.io.labels import Label, labels_path, write_labels
from tribodiag.io.sound.source import ReadOptions
from tribodiag.report.classifier.evaluation import class_rows, method_rows
from tribodiag.runs.measuring import measure

EVERY_S = 10
# Model-labelled from plots of RMS: the snapshots within which running-in ends, and within which failure
# begins. Bearing2_1 and Bearing2_2 also change early in life; the later change is taken.
BEARINGS = {
    "Bearing1_1": ((100, 550), (1200, 2100)),
    "Bearing1_2": ((0, 0), (700, 835)),
    "Bearing2_1": ((0, 0), (850, 895)),
    "Bearing2_2": ((0, 0), (740, 765)),
    "Bearing3_1": ((40, 80), (480, 497)),
    "Bearing3_2": ((90, 170), (1400, 1610)),
}


def simulated(rigs):
    rates, seeds = (8000, 16000, 22050), range(100, 100 + rigs)
    tests = {
        "packaged rigs": [packaged_rig(seed, rate=rates[seed % 3]) for seed in seeds],
        "sine rigs": [sine_rig(seed, rate=rates[seed % 2]) for seed in seeds],
        "gain steps, talk, stops": [
            packaged_rig(s + 100, disturbance=DISTURBANCES[1 + s % 3]) for s in seeds
        ],
        "drives of 60 to 170 Hz": [packaged_rig(s + 200, drive_hz=(60, 120, 170)[s % 3]) for s in seeds],
    }
    examples = {name: [as_example(*run) for run in runs] for name, runs in tests.items()}
    packaged, sines = ([rig(seed, rate=16000) for seed in range(6)] for rig in (packaged_rig, sine_rig))
    for title, training in {
        "six packaged rigs": [as_example(*run) for run in packaged],
        "six sine rigs": [as_example(*run) for run in sines],
        "two packaged rigs": [as_example(*run) for run in packaged[:2]],
        "clips of six packaged rigs": [clip for run in packaged for clip in as_clips(*run)],
    }.items():
        model = fit_model(training).model
        print(f"Trained on {title} ({model.method}); {rigs} unseen simulated runs in each row")
        for name, unseen in examples.items():
            result = evaluate_examples(unseen, model=model)
            own, untrained = result.performance["model"], result.performance["untrained"]
            print(
                f"  {name:24} macro F1 {own.macro_f1:.3f} (worst run {min(own.run_macro_f1):.3f}, untrained "
                f"{untrained.macro_f1:.3f}), boundaries {own.boundary_error_s:.1f} s, calibration error "
                f"{result.calibration.error:.3f}, unsure {np.mean([r.unsure_share for r in result.runs]):.1%}"
            )


def pronostia():
    runs = [
        measure(SHARED / "data/runs/pronostia" / name, read=ReadOptions(every_s=EVERY_S)) for name in BEARINGS
    ]
    for title, split in (("left unlabelled", False), ("split in the middle", True)):
        examples = []
        for run, windows in zip(runs, BEARINGS.values(), strict=True):
            times = EVERY_S * np.array(windows, float)
            settles, fails = np.repeat(times.mean(axis=1, keepdims=True), 2, axis=1) if split else times
            labels = [
                Label(0, settles[0], "running-in"),
                Label(settles[1], fails[0], "steady"),
                Label(fails[1], run.duration_s, "failure"),
            ]
            examples.append(as_example(run, [label for label in labels if label.end_s > label.start_s]))
        result = evaluate_examples(examples)
        print(f"Uncertain stretches {title}; calibration error {result.calibration.error:.3f}")
        for row in (*method_rows(result)[1], *class_rows(result)[1]):
            print("  " + " | ".join(row))
        for run, score in zip(result.runs, result.performance["model"].run_macro_f1, strict=True):
            print(f"  {Path(run.path).name} {score:.3f}, unsure {run.unsure_share:.0%}, {run.method}")


def speed(hours, rate):
    """Each hour repeats every second of a two-minute run thirty times, which is quick to make."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"rig{seed}.wav") for seed in range(hours)]
        for seed, path in enumerate(paths):
            samples, labels = sine_rig_sound(seed, duration_s=120, rate=rate)
            with soundfile.SoundFile(path, "w", rate, 1, "PCM_16") as file:
                for second in samples.reshape(-1, rate):
                    file.write(np.tile((second * 32767).astype(np.int16), 30))
            write_labels(labels_path(path), [Label(30 * x.start_s, 30 * x.end_s, x.text) for x in labels])
        # One process for all runs, so that `analyze` is not charged ten starts of Python.
        script = "import sys, tribodiag\nfor path in sys.argv[1:]: tribodiag.analyze(path)"
        analysing = _timed("-c", script, *paths)
        training = _timed("-m", "tribodiag", "train", *paths, "--out", Path(folder, "rig.model"))
    for kind, analyse_s, train_s in zip(("wall", "CPU"), analysing, training, strict=True):
        print(f"{hours} h at {rate} Hz, {kind}: analyze {analyse_s:.1f} s, train {train_s:.1f} s, ", end="")
        print(f"ratio {train_s / analyse_s:.2f}")


def _timed(*arguments):
    def clocks():
        return np.array([time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])])

    before = clocks()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return clocks() - before


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["simulated", "pronostia", "speed"])
    parser.add_argument("--rigs", type=int, default=18, help="unseen rigs of each kind")
    parser.add_argument("--hours", type=int, default=10)
    parser.add_argument("--rate", type=int, default=16000)
    options = parser.parse_args()
    if options.part == "simulated":
        simulated(options.rigs)
    elif options.part == "pronostia":
        pronostia()
    else:
        speed(options.hours, options.rate)
