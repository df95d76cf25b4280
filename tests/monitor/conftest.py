import ctypes.util
import json
import tempfile
from pathlib import Path

import pytest

from tests.monitor.parts import MonitorProcess, PulseServer
from tests.support import unavailable
from tribodiag.simulate.scenario import Scenario
from tribodiag.simulate.writer import simulate_run


@pytest.fixture(scope="session")
def failing_run(tmp_path_factory):
    """A simulated run of 130 s that frets from 80 s."""
    scenario = Scenario(duration_s=130, sample_rate_hz=8000, seed=3, running_in_s=0, failure_s=80)
    return simulate_run(tmp_path_factory.mktemp("runs") / "failing.wav", scenario).path


@pytest.fixture
def replay(cli):
    """Replay into the folder "rig", and return the events."""

    def run(path, *options, out="rig"):
        outcome = cli("monitor", "--out", out, "--replay", path, "--json", *options)
        assert outcome.code == 0, outcome.err
        return [json.loads(line) for line in outcome.out.splitlines()]

    return run


@pytest.fixture
def start_monitor():
    started = []

    def start(*arguments, **options):
        started.append(MonitorProcess(*arguments, **options))
        return started[-1]

    yield start
    for monitor in started:
        monitor.close()


@pytest.fixture
def pulse():
    if not ctypes.util.find_library("portaudio"):
        unavailable("PortAudio is not installed")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        server = PulseServer(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.kill()
