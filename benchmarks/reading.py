"""The reader of runs beside a bare loop over the same files, on generated noise.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from tribodiag.io.sound.runs import open_run
from tribodiag.io.sound.source import ReadOptions


def read_run(path, options):
    for segment in open_run(path, options).segments:
        for _ in segment.blocks():
            pass


def read_blocks(path):
    for _ in soundfile.blocks(path, 1 << 20, dtype="float32"):
        pass


def best_cpu_s(work, *arguments):
    times = []
    for _ in range(5):
        began = time.process_time()
        work(*arguments)
        times.append(time.process_time() - began)
    return min(times)


def compare(name, path, options, peer):
    def read_each():
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            peer(file)

    ours_s, peer_s = best_cpu_s(read_run, path, options), best_cpu_s(read_each)
    print(f"{name}: {ours_s:.3f} s, {ours_s / peer_s:.2f} times the bare loop ({peer_s:.3f} s)")


def main():
    random = np.random.default_rng(0)
    snapshots = ReadOptions(every_s=10, rate_hz=25600)
    with tempfile.TemporaryDirectory() as scratch:
        flac, text, wav = (Path(scratch, name) for name in ("flac", "text", "long.wav"))
        flac.mkdir()
        text.mkdir()
        for number in range(3000):
            samples = random.normal(0, 0.01, (2560, 2))
            soundfile.write(flac / f"{number}.flac", samples, 25600)
            if number < 300:
                np.savetxt(text / f"{number}.csv", samples, fmt="%.5f", delimiter=",")
        compare("3,000 FLAC snapshots", flac, snapshots, soundfile.read)
        compare("300 CSV snapshots", text, snapshots, lambda file: np.loadtxt(file, delimiter=","))
        sound = random.integers(-9000, 9000, 600 * 48000, dtype=np.int16)
        for subtype in ("PCM_16", "PCM_24"):
            soundfile.write(wav, sound, 48000, subtype)
            compare(f"10 min of {subtype} WAV", wav, ReadOptions(), read_blocks)


if __name__ == "__main__":
    main()
