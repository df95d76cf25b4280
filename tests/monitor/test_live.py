"""A real, paced microphone: PulseAudio through ALSA and PortAudio."""

import json
import signal
import subprocess
import time

import numpy as np
import psutil
import soundfile

from tests.monitor.parts import LIMIT_S, tribodiag_command, wait_for
from tribodiag import measure
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.simulate.features import simulated_features
from tribodiag.simulate.scenario import Scenario
from tribodiag.simulate.writer import simulate_run


def noise_file(path, seconds=120):
    samples = np.random.default_rng(0).integers(-3000, 3000, seconds * 48000, np.int16)
    soundfile.write(path, samples, 48000)
    return samples


def run(pulse, *arguments):
    done = subprocess.run(
        tribodiag_command(*arguments), env=pulse.env, capture_output=True, timeout=LIMIT_S, check=True
    )
    return json.loads(done.stdout)


def test_record_is_bit_exact_on_a_listed_device(pulse, tmp_path):
    [device] = [each for each in run(pulse, "devices", "--json")["devices"] if each["default"]]
    played = noise_file(tmp_path / "noise.wav")
    pulse.play(tmp_path / "noise.wav")
    result = run(
        pulse,
        "record",
        "--out",
        tmp_path / "take.wav",
        "--duration",
        2,
        "--device",
        device["index"],
        "--json",
    )
    taken, rate = soundfile.read(tmp_path / "take.wav", dtype="int16")
    assert (rate, len(taken), result["duration_s"], result["clipped_samples"]) == (48000, 96000, 2, 0)
    # A busy computer may starve the player for a moment, so look for any whole half second.
    assert any(part.any() and part.tobytes() in played.tobytes() for part in np.split(taken, 4))


def test_a_played_failure_alarms_and_survives_kill_9(pulse, start_monitor, tmp_path):
    rig = {"seed": 2, "running_in_s": 0, "sample_rate_hz": 16000}
    healthy = simulated_features(Scenario(duration_s=70, failure="none", **rig))
    baseline = Baseline.from_features([healthy]).save(tmp_path / "healthy.baseline")
    failed = simulate_run(tmp_path / "failed.wav", Scenario(duration_s=150, failure_s=0, ramp_s=0, **rig))
    pulse.play(failed.path)
    folder = tmp_path / "rig"
    first = start_monitor("--out", folder, "--baseline", baseline, "--record", env=pulse.env)
    alarm = first.expect("alarm", "fretting")
    helpers = psutil.Process(first.process.pid).children()
    first.end(signal.SIGKILL)

    wait_for(lambda: not pulse.list("source-outputs"), "the microphone to be let go")
    assert len(helpers) == 1
    assert soundfile.info(folder / alarm["clip"]).duration > 14
    assert sum(soundfile.info(path).duration for path in (folder / "recordings").iterdir()) > 14
    assert measure(folder).duration_s > alarm["time_s"] - 0.01
    second = start_monitor("--out", folder, env=pulse.env)
    started = second.expect("started")
    assert (started["state"], started["resumed"]) == ("alarm", True)
    assert started["time_s"] > alarm["time_s"]
    assert second.end(signal.SIGINT) == 0
    assert not {"alarm", "learning"} & {event["event"] for event in second.events}


def test_a_silent_killed_or_frozen_server_is_a_gap_and_is_reopened(pulse, start_monitor, tmp_path):
    noise_file(tmp_path / "noise.wav")
    monitor = start_monitor("--out", tmp_path / "rig", env=pulse.env)
    monitor.expect("sensor", "silent")
    pulse.play(tmp_path / "noise.wav")
    first_sound = monitor.expect("sensor", "restored")

    pulse.kill()
    lost = monitor.expect("sensor", "lost")
    time.sleep(1)
    pulse.start()
    pulse.play(tmp_path / "noise.wav")
    back = monitor.expect("sensor", "restored")
    assert back["gap_s"] >= 0.7

    pulse.process.send_signal(signal.SIGSTOP)
    monitor.expect("sensor", "lost")
    pulse.process.send_signal(signal.SIGCONT)
    monitor.expect("sensor", "restored")

    pulse.process.send_signal(signal.SIGSTOP)
    assert monitor.end() == 0  # closing the frozen stream would hang
    assert monitor.events[-1]["event"] == "ended"
    features = measure(tmp_path / "rig").features
    assert features.usable.all()
    assert abs(features.time_s[0] + 1 - first_sound["time_s"]) < 0.01
    assert not ((features.time_s > lost["time_s"]) & (features.time_s < back["time_s"] - 1.01)).any()
