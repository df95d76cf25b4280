import numpy as np
import pytest
import soundfile
from scipy import signal

from tribodiag import Scenario, simulate_run

RATE = 12000
QUICK = ["--duration", 20, "--rate", 8000]


def level_db(sound, start_s, end_s, low_hz, high_hz):
    hz, density = signal.welch(sound[start_s * RATE : end_s * RATE], RATE, nperseg=RATE)
    return 10 * np.log10(density[(hz >= low_hz) & (hz <= high_hz)].sum())


def render(path, **settings):
    scenario = Scenario(duration_s=60, sample_rate_hz=RATE, running_in_s=15, failure_s=40, **settings)
    return soundfile.read(simulate_run(path, scenario).path)[0]


def test_the_stages_sound_as_the_source_describes(tmp_path):
    sound = render(tmp_path / "run.wav", rise_db=12)
    for hz, rise_db in {100: 0, 300: 0, 400: 12, 500: 0, 600: 12}.items():
        change = level_db(sound, 46, 60, hz - 5, hz + 5) - level_db(sound, 20, 40, hz - 5, hz + 5)
        assert change == pytest.approx(rise_db, abs=2.5)
    young, steady, failed = (level_db(sound, *span, 1000, 5000) for span in ((0, 5), (20, 40), (46, 60)))
    assert young > steady + 5 and failed > steady + 3
    assert level_db(sound, 0, 10, 2, 20) > level_db(sound, 20, 40, 2, 20) + 6
    assert np.abs(sound).max() < 0.9


def test_confounders_do_what_they_say(tmp_path):
    events = {"gain_steps": ((20, 12),), "stops": ((25, 30),), "new_tones": ((50, 777),), "talk": ((33, 38),)}
    sound = render(tmp_path / "run.wav", failure="none", **events)
    assert level_db(sound, 20, 24, 95, 105) - level_db(sound, 16, 20, 95, 105) == pytest.approx(12, abs=0.1)
    assert level_db(sound, 26, 29, 0, 6000) < level_db(sound, 20, 24, 0, 6000) - 30
    assert level_db(sound, 33, 38, 200, 3000) > level_db(sound, 40, 45, 200, 3000) + 3
    assert level_db(sound, 50, 60, 772, 782) > level_db(sound, 40, 50, 772, 782) + 30


def test_a_real_bed_lies_at_its_level(tmp_path, data):
    bed = {"bed": data / "sound/gear/normal/minute_00.flac", "bed_db": -10, "noise_db": -80}
    sound = render(tmp_path / "run.wav", stops=((20, 30),), **bed)
    assert 20 * np.log10(
        sound[21 * RATE : 29 * RATE].std() / sound[31 * RATE : 39 * RATE].std()
    ) == pytest.approx(-10.4, abs=1)


def test_the_seed_fixes_the_sound_and_labels_lie_beside_it(cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert cli(
            "simulate", "--out", f"{name}.wav", "--seed", seed, "--stop", "8:10", *QUICK, "--json"
        ).json["simulated"]
    a, b, c = ((tmp_path / f"{name}.wav").read_bytes() for name in "abc")
    assert a == b != c
    rows = [line.split("\t") for line in (tmp_path / "a.labels.txt").read_text().splitlines()]
    assert [(float(end), stage) for _, end, stage in rows] == [
        (3.6, "running-in"),
        (8, "steady"),
        (10, "stopped"),
        (16, "steady"),
        (20, "failure"),
    ]


@pytest.mark.parametrize("name", ["run.wav", "run.flac"])
def test_neither_a_recording_nor_its_labels_are_overwritten(cli, tmp_path, name):
    cli("simulate", "--out", "run.wav", *QUICK)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli("simulate", "--out", name, "--failure", "none", *QUICK).code == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "options",
    [["--duration", "nan"], ["--rate", 100], ["--failure", "rust"], ["--stop", "9:3"], ["--bed", "no.wav"]],
)
def test_an_impossible_scenario_exits_2(cli, tmp_path, options):
    assert cli("simulate", "--out", "run.wav", *options).code == 2
    assert not list(tmp_path.iterdir())
