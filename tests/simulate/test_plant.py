from typing import get_args

import numpy as np
import pytest
import soundfile

from tribodiag import PlantScene, measure, simulate_scene
from tribodiag.simulate.plant import Plant
from tribodiag.simulate.plant_scene import Disturbance, Fault, Operation

RATE = 8000
TONE = np.sin(2 * np.pi * 1000 * np.arange(10 * RATE) / RATE)


def played(seed=0, duration_s=120, **parts):
    scene = PlantScene(duration_s=duration_s, sample_rate_hz=RATE, seed=seed, **parts)
    return scene, np.concatenate(list(Plant(scene, TONE).blocks()))


@pytest.mark.parametrize("fault", get_args(Fault)[1:])
def test_a_fault_changes_the_sound_from_its_onset_only(fault):
    (_, healthy), (scene, faulty) = played(), played(fault=fault)
    onset = round(scene.fault_s * RATE)
    np.testing.assert_array_equal(faulty[:onset], healthy[:onset])
    assert faulty[onset:].std() > 1.05 * healthy[onset:].std() and np.abs(faulty).max() < 1


@pytest.mark.parametrize("disturbance", get_args(Disturbance)[1:])
def test_a_disturbance_is_heard_and_seeded(disturbance):
    one, again = (played(disturbance=disturbance)[1] for _ in range(2))
    assert np.array_equal(one, again) and (one - played()[1]).std() > 0.1 * one.std()


def test_a_drift_of_speed_moves_the_recording_s_tone_or_leaves_it_where_it_is():
    def pitch_hz(seed):
        last = played(seed, 800, operation="speed-drift")[1][-RATE:]
        return np.abs(np.fft.rfft(last)).argmax()

    pitches = [pitch_hz(seed) for seed in range(4)]
    assert 1000 in pitches and any(30 <= abs(pitch - 1000) <= 100 for pitch in pitches)


@pytest.mark.parametrize("operation", get_args(Operation))
def test_the_labels_say_where_the_machine_stands(tmp_path, operation):
    soundfile.write(tmp_path / "machine.wav", 0.1 * TONE, RATE)
    scene = PlantScene(operation=operation, duration_s=300, sample_rate_hz=RATE)
    written = simulate_scene(tmp_path / "scene.wav", scene, machine=tmp_path / "machine.wav")
    run = measure(written.path)
    middles_db = {x.text: run.features.level_db[int((x.start_s + x.end_s) / 2)] for x in written.labels}
    assert run.simulated and ("stopped" in middles_db) == ("duty" in operation or operation == "starts-off")
    assert middles_db.get("stopped", -200) < middles_db["steady"] - 5


def test_the_command_writes_a_scene_that_the_monitor_tells(cli):
    options = ("--duration", 600, "--rate", RATE, "--seed", 1)
    scene = cli("simulate", "--out", "scene.wav", "--scene", "grinding, talk", *options, "--json").json
    found = cli("analyze", "scene.wav", "--json").json
    assert found["verdict"]["state"] == "failure"
    assert found["stages"][-1]["start_s"] == pytest.approx(scene["stages"][-1]["start_s"], abs=15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--scene", "duti"), "Choose from: steady"),
        (("--scene", "roar,squeal"), "one fault"),
        (("--scene", "duty", "--rise", 3), "--rise is for the fretting rig"),
        (("--scene", "duty", "--duration", 5), "duration"),
        (("--scene", "duty", "--machine-sound", "absent.wav"), "absent.wav"),
        (("--machine-sound", "absent.wav"), "--scene"),
    ],
)
def test_a_scene_that_cannot_be_is_refused(cli, tmp_path, options, words):
    outcome = cli("simulate", "--out", "scene.wav", *options)
    assert outcome.code == 2 and words in outcome.err and not list(tmp_path.iterdir())
