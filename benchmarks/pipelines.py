"""Time of `tribodiag run` as a whole process: one core beside two, an unchanged rerun, and an hour's cost.

python -m benchmarks.pipelines [files] [hour]

The sound is simulated, 48 kHz, 16-bit, mono, and is written to a temporary folder (1.2 GB for files).
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile

from benchmarks.analyze_speed import RATE, write_hours
from tribodiag import Scenario, learn_baseline, simulate_run

FILES, KINDS = 200, 4
MICROPHONES = 1000
MACHINE = Path(__file__).resolve().parent.parent / "pipelines" / "simulated-machine.toml"


def timed(name: str, pipeline: Path, jobs: int, *, done: int) -> tuple[float, float]:
    """Print and return the wall time and the CPU time, that of the workers included."""
    command = [sys.executable, "-m", "tribodiag", "run", pipeline, "--jobs", str(jobs), "--json"]
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    answer = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    wall_s, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    assert answer["done"] == done
    print(f"{name:<40}{wall_s:7.2f} s, {cpu_s:6.2f} s of CPU, load {os.getloadavg()[0]:.1f}", flush=True)
    return wall_s, cpu_s


def write_pipeline(folder: Path, pattern: str, more: str = "") -> Path:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "pipeline.toml").write_text(f'inputs = ["{pattern}"]\nout = "out"\n{more}')
    os.sync()  # Or the pipeline's own writes would wait for those of the benchmark.
    return folder / "pipeline.toml"


def print_cost(folder: Path, cpu_s: float, hours: float) -> None:
    written = sum(path.stat().st_size for path in folder.glob("out/reports/*/*"))
    print(
        f"  an hour of sound: {cpu_s / hours:.1f} s of CPU and {written / hours / 1e6:.1f} MB of results; "
        f"{MICROPHONES:,} microphones: {MICROPHONES * cpu_s / hours / 3600:.1f} cores"
    )


def files(folder: Path) -> None:
    for number in range(FILES):
        path = folder / f"run{number}.wav"
        if number < KINDS:
            simulate_run(path, Scenario(duration_s=60, sample_rate_hz=RATE, seed=number))
        else:
            shutil.copy(folder / f"run{number % KINDS}.wav", path)
    one_s, cpu_s = timed(f"{FILES} minutes, --jobs 1", write_pipeline(folder, "run*.wav"), 1, done=FILES)
    print_cost(folder, cpu_s, FILES / 60)
    pipeline = write_pipeline(folder, "run*.wav")
    two_s, _ = timed(f"{FILES} minutes, --jobs 2", pipeline, 2, done=FILES)
    rerun_s = min(timed("unchanged rerun", pipeline, 2, done=0)[0] for _ in range(3))
    print(
        f"  two jobs are {one_s / two_s:.2f} times as fast; a rerun takes {rerun_s / two_s:.3f} of their time"
    )


def hour(folder: Path) -> None:
    path, copies = write_hours(folder, 1), 3
    for number in range(copies):
        os.link(path, folder / f"hour{number}.wav")
    soundfile.write(folder / "healthy.wav", *soundfile.read(path, frames=180 * RATE))
    learn_baseline([folder / "healthy.wav"]).baseline.save(folder / "healthy.baseline")
    full = f"baseline = 'healthy.baseline'\nmachine = '{MACHINE}'"
    for name, more in (("hour-long files", ""), ("the same, with baseline and machine", full)):
        _, cpu_s = timed(name, write_pipeline(folder, "hour*.wav", more), 1, done=copies)
        print_cost(folder, cpu_s, copies)


if __name__ == "__main__":
    parts = {"files": files, "hour": hour}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[part](Path(temporary))
