"""What a lone monitor costs, live at 48 kHz: processor and memory.

python -m benchmarks.monitor [--seconds 120]     (needs PulseAudio, as the tests do)

The sound is simulated. The peer of the live figure is sounddevice alone, throwing its blocks away.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

import psutil

from tests.monitor.parts import MonitorProcess, PulseServer
from tribodiag import Scenario
from tribodiag.simulate.writer import simulate_run

MIB = 2**20
PEER = """
import sounddevice, time
with sounddevice.RawInputStream(48000, 4800, channels=1, latency=0.2, callback=lambda *_: None):
    time.sleep(1e6)
"""


def healthy_sound(path, seconds, rate):
    return simulate_run(
        path, Scenario(duration_s=seconds, sample_rate_hz=rate, running_in_s=0, failure="none")
    ).path


def usage(pid):
    """Processor seconds and resident MiB of a process with its children."""
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return sum(sum(p.cpu_times()[:2]) for p in family), sum(p.memory_info().rss for p in family) / MIB


def live(folder, seconds):
    pulse = PulseServer(folder)
    pulse.start()
    peer = subprocess.Popen([sys.executable, "-c", PEER], env=pulse.env, stderr=subprocess.DEVNULL)
    try:
        pulse.play(healthy_sound(folder / "run.wav", seconds + 100, 48000))
        extras = ("--record", "--dashboard", 0, "--metrics", 0)
        with (
            closing(MonitorProcess("--out", folder / "plain", env=pulse.env)) as plain,
            closing(MonitorProcess("--out", folder / "full", *extras, env=pulse.env)) as full,
        ):
            urllib.request.urlopen(full.expect("started")["dashboard"] + "plotly.js").read()
            plain.expect("learned"), full.expect("learned")
            pids = {"sounddevice alone": peer.pid, "monitor": plain.process.pid}
            pids["monitor --record --dashboard --metrics"] = full.process.pid
            before = {name: usage(pid)[0] for name, pid in pids.items()}
            time.sleep(seconds)
            for name, pid in pids.items():
                busy_s, memory = usage(pid)
                print(
                    f"{name:40}{100 * (busy_s - before[name]) / seconds:5.2f} % of a core {memory:5.0f} MiB"
                )
    finally:
        peer.kill()
        pulse.kill()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    with tempfile.TemporaryDirectory() as scratch:
        live(Path(scratch), parser.parse_args().seconds)
