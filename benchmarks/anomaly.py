"""The baseline's score on real machines, beside log-mel nearest neighbour and a DCASE-style autoencoder.

python -m benchmarks.anomaly [--splits 3] [--seed 0]     all three methods on the same splits
python -m benchmarks.anomaly --alone --splits 20         the baseline alone, at its stored threshold
python -m benchmarks.anomaly --speed                     learning and scoring beside the analysis
"""

import argparse
import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

import tribodiag
from tribodiag.diagnosis.scoring.roc import auc, partial_auc

SOUND = Path(__file__).resolve().parents[2] / "shared" / "data" / "sound"
GAIN_DB = (-12, 6)
CLIP_S = 10
MELS, FRAMES, FFT = 128, 5, 1024
TRAINING_STEPS, BATCH = 600, 512
RESAMPLES = 500
CASES = {"gear": (1, 9), "slider": (6, 20, 60), "fan": (6, 10)}  # training recordings
COMPARED = {"fan": (10,), "slider": (60,), "gear": (9,)}  # fewer, as each autoencoder takes a while


@dataclass(frozen=True, eq=False)
class Clip:
    samples: np.ndarray
    rate_hz: int

    @cached_property
    def features(self):
        return tribodiag.FeatureExtractor(self.rate_hz).push(self.samples)

    @cached_property
    def log_mel(self):
        """(frames, mels) in dB, with the clip's level removed, as the peers would fail on gain otherwise."""
        frames = sliding_window_view(self.samples.astype(np.float32), FFT)[:: FFT // 2]
        power = np.abs(np.fft.rfft(frames * np.hanning(FFT))) ** 2 @ mel_filters(self.rate_hz).T
        level_db = 10 * np.log10(power + 1e-9)
        return (level_db - level_db.mean()).astype(np.float32)


@cache
def mel_filters(rate_hz):
    import librosa

    return librosa.filters.mel(sr=rate_hz, n_fft=FFT, n_mels=MELS)


def recordings(pattern, clip_s, rng):
    """Each file as a list of 16-bit clips, each with a gain of its own."""
    files = []
    for path in sorted(SOUND.glob(pattern), key=lambda path: (path.parent.name == "test", path)):
        samples, rate_hz = soundfile.read(path)
        size = min(clip_s * rate_hz, len(samples))
        pieces = samples[: len(samples) // size * size].reshape(-1, size)
        pieces = pieces * 10 ** (rng.uniform(*GAIN_DB, (len(pieces), 1)) / 20) * 32768
        files.append([Clip(np.rint(piece).clip(-32768, 32767).astype(np.int16), rate_hz) for piece in pieces])
    return files


def machine_sound(machine, clip_s, rng):
    healthy, faulty = {
        "gear": ("normal/*", "anomaly/*"),
        "slider": ("*/normal_*", "test/anomaly_*"),
        "fan": ("normal/*", "abnormal/*"),
    }[machine]
    return [recordings(f"{machine}/{pattern}", clip_s, rng) for pattern in (healthy, faulty)]


def splits(machine, files, train, count, rng):
    """Gear minutes are in time order, so only later ones are tested. The others are split at random."""
    if machine == "gear":
        starts = np.unique(np.linspace(0, files - train - 1, count).astype(int))
        return [(range(start, start + train), range(start + train, files)) for start in starts]
    orders = [rng.permutation(files) for _ in range(count)]
    return [(np.sort(order[:train]), order[train:]) for order in orders]


def baseline(train):
    learned = tribodiag.Baseline.from_features([clip.features for clip in train])
    return lambda clip: learned.score(clip.features) / learned.threshold


def nearest_log_mel(train):
    def summary(clip):
        return np.concatenate([clip.log_mel.mean(axis=0), clip.log_mel.std(axis=0)])

    known = np.array([summary(clip) for clip in train])
    return lambda clip: np.linalg.norm(known - summary(clip), axis=1).min()


def autoencoder(train):
    """Five log-mel frames through 4 x 128, 8 and 4 x 128 units; the score is the error of reconstruction.

    Standardised inputs stand in for the batch normalisation of the DCASE 2020 system.
    """
    from sklearn.neural_network import MLPRegressor

    def stacked(clip):
        return sliding_window_view(clip.log_mel, FRAMES, axis=0).reshape(-1, MELS * FRAMES)

    known = np.concatenate([stacked(clip) for clip in train])
    mean, spread = known.mean(axis=0), (known - known.mean(axis=0)).std()
    known = (known - mean) / spread
    epochs = max(round(TRAINING_STEPS * BATCH / len(known)), 1)
    layers = (*[128] * 4, 8, *[128] * 4)
    network = MLPRegressor(
        hidden_layer_sizes=layers, batch_size=BATCH, max_iter=epochs, n_iter_no_change=epochs, random_state=0
    )
    with warnings.catch_warnings(action="ignore"):  # it stops at a fixed number of steps, as intended
        network.fit(known, known)

    def score(clip):
        rows = (stacked(clip) - mean) / spread
        return np.mean((network.predict(rows) - rows) ** 2)

    return score


def with_interval(measure, results, files):
    """The mean over splits. The bootstrap draws whole recordings, the same ones for every split."""
    rng = np.random.default_rng(0)

    def mean(healthy_files, faulty_files):
        return np.mean(
            [
                measure(np.concatenate(drawn), np.concatenate([faulty[file] for file in faulty_files]))
                for healthy, faulty in results
                if (drawn := [healthy[file] for file in healthy_files if file in healthy])
            ]
        )

    tested, faults = sorted({file for healthy, _ in results for file in healthy}), range(files)
    draws = [mean(rng.choice(tested, len(tested)), rng.choice(faults, files)) for _ in range(RESAMPLES)]
    return "{:.3f} ({:.2f} to {:.2f})".format(mean(tested, faults), *np.quantile(draws, [0.025, 0.975]))


def false_alarms(healthy, faulty):
    return np.mean(healthy > 1)


def caught(healthy, faulty):
    return np.mean(faulty > 1)


def compare(options):
    methods = [baseline] if options.alone else [baseline, nearest_log_mel, autoencoder]
    measures = [auc, false_alarms, caught] if options.alone else [auc, partial_auc]
    print("| Machine | Training | Clips | Method |", " | ".join(each.__name__ for each in measures), "|")
    for machine, sizes in (CASES if options.alone else COMPARED).items():
        rng = np.random.default_rng(options.seed)
        known, _ = standard = machine_sound(machine, CLIP_S, rng)
        tests = {CLIP_S: standard}
        for clip_s in ((2, 60) if machine == "gear" else (2,)) if options.alone else ():
            tests[clip_s] = machine_sound(machine, clip_s, rng)
        for size in sizes:
            chosen = splits(
                machine, len(known), size, options.splits, np.random.default_rng([options.seed, size])
            )
            for method in methods:
                scorers = [method([clip for file in train for clip in known[file]]) for train, _ in chosen]
                for clip_s, (healthy, faulty) in tests.items():
                    results = [
                        (
                            {file: [score(clip) for clip in healthy[file]] for file in test},
                            [[score(clip) for clip in clips] for clips in faulty],
                        )
                        for score, (_, test) in zip(scorers, chosen, strict=True)
                    ]
                    cells = " | ".join(with_interval(measure, results, len(faulty)) for measure in measures)
                    seconds = size * len(known[0]) * CLIP_S
                    print(
                        f"| {machine} | {seconds} s | {clip_s} s | {method.__name__} | {cells} |", flush=True
                    )


def speed():
    """CPU time on ten hours of simulated sound: one ten-minute file given sixty times."""

    def timed(work):
        start = time.process_time()
        return work(), time.process_time() - start

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "healthy.wav"
        tribodiag.simulate_run(path, tribodiag.Scenario(duration_s=600, running_in_s=0, failure="none"))
        features = tribodiag.measure(path).features
        _, analysis_s = timed(lambda: [tribodiag.analyze(path) for _ in range(60)])
        learning, learning_s = timed(lambda: tribodiag.learn_baseline([path] * 60))
        size = learning.baseline.save(Path(folder) / "baseline").stat().st_size
    run = tribodiag.Features.concatenate([features] * 60)
    _, scoring_s = timed(lambda: learning.baseline.score_series(run))
    print(f"analysis {analysis_s:.1f} s; the baseline file has {size / 1e6:.1f} MB")
    print(
        f"learning {learning_s / analysis_s:.2f} and scoring {scoring_s / analysis_s:.2f} times the analysis"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    speed() if arguments.speed else compare(arguments)
