"""`devices`, `record` and their messages, with a stand-in for sounddevice that can play any fault."""

import io
import os
import textwrap

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from tribodiag.io.capture.microphone import LossCounter
from tribodiag.monitor.outputs.terminal import level_meter
from tribodiag.monitor.record import MeterReading

DRIVER = """
import array, threading, time, types
class PortAudioError(Exception): pass
default = types.SimpleNamespace(device=(1, -1))
NAMES, LEVEL, OVERFLOW_AT = ["Line in", "USB mic (hw:1,0)", "USB camera"], 0.25, -1
BLOCKS = 20
def query_hostapis(index): return {"name": "ALSA"}
def query_devices():
    return [{"name": n, "hostapi": 0, "max_input_channels": 2, "default_samplerate": 44100.0} for n in NAMES]
def check_input_settings(device, channels, dtype, samplerate):
    if samplerate not in (16000, 44100): raise PortAudioError("Invalid sample rate")
class RawInputStream:
    def __init__(self, samplerate, blocksize, device, channels, dtype, latency, callback):
        check_input_settings(device, channels, dtype, samplerate)
        self.block = array.array("f", [LEVEL] * channels + [-LEVEL] * channels) * (blocksize // 2)
        self.callback = callback
    def start(self): threading.Thread(target=self.run).start()
    def run(self):
        for count in range(BLOCKS):
            self.callback(self.block, 0, None, types.SimpleNamespace(input_overflow=count == OVERFLOW_AT))
"""


@pytest.fixture
def driver(tmp_path_factory, monkeypatch):
    def install(change=""):
        folder = tmp_path_factory.mktemp("driver")
        (folder / "sounddevice.py").write_text(DRIVER + textwrap.dedent(change))
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        monkeypatch.setenv("PULSE_SERVER", f"unix:{folder}/none")

    return install


def test_devices_lists_the_inputs(cli, driver):
    driver()
    assert [d["name"] for d in cli("devices", "--json").json["devices"] if d["default"]] == [
        "USB mic (hw:1,0)"
    ]
    assert "USB camera" in cli("devices").out
    driver("NAMES = []")
    nothing = cli("devices", "--json")
    assert nothing.json["devices"] == [] and "Plug in" in nothing.err


def test_record_falls_back_to_the_rate_of_the_device_and_reports_levels(cli, driver):
    driver()
    result = cli(
        "record",
        "--out",
        "a/take.wav",
        "--duration",
        1,
        "--channels",
        2,
        "--bits",
        24,
        "--device",
        "USB mic (hw:2,0)",
        "--json",
    ).json
    samples, rate = soundfile.read("a/take.wav")
    assert (rate, samples.shape, np.abs(samples).min()) == (44100, (44100, 2), 0.25)
    assert (result["peak_db"], result["level_db"]) == pytest.approx((-12.04, -9.03), abs=0.01)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("LEVEL = 1.0", "Clipping"),
        ("LEVEL = 0.0", "digital silence"),
        ("LEVEL = 1e-4", "Raise the gain"),
        ("OVERFLOW_AT = 3", "lost"),
    ],
)
def test_record_warns(cli, driver, change, words):
    driver(change)
    outcome = cli("record", "--out", "take.wav", "--duration", 1)
    assert outcome.code == 0 and words in outcome.err


def test_record_keeps_what_it_has_when_the_input_freezes(cli, driver):
    driver()
    result = cli("record", "--out", "take.wav", "--duration", 2.5, "--json").json
    assert result["duration_s"] == soundfile.info("take.wav").duration == 2
    assert "frozen" in result["warnings"][0] and "ended early" in result["warnings"][1]


@pytest.mark.parametrize(
    "command", [("record", "--out", "take.wav", "--duration", 1), ("monitor", "--out", "rig")]
)
@pytest.mark.parametrize(
    ("change", "options", "remedy"),
    [
        ("raise OSError('PortAudio library not found')", (), "apt install libportaudio2"),
        ("import os; os._exit(134)", (), "ALSA configuration"),
        ("NAMES = []", (), "Plug in a microphone"),
        ("", ("--rate", 96000), "one of: 16000, 44100"),
        ("", ("--device", "usb"), "Several input devices"),
        ("", ("--device", "7"), "0: Line in"),
        ("", ("--rate", "nan"), "--rate"),
    ],
)
def test_an_unusable_input_gives_the_remedy(cli, driver, tmp_path, command, change, options, remedy):
    driver(change)
    outcome = cli(*command, *options)
    assert outcome.code == 2 and remedy in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "duration", "words"),
    [
        ("old.wav", 1, "never overwrites"),
        ("a.mp3", 1, ".wav"),
        ("a.wav", 0, "--duration"),
        ("a.wav", "nan", "--duration"),
    ],
)
def test_record_refuses(cli, driver, tmp_path, name, duration, words):
    driver()
    (tmp_path / "old.wav").write_text("mine")
    outcome = cli("record", "--out", name, "--duration", duration)
    assert outcome.code == 2 and words in outcome.err
    assert (tmp_path / "old.wav").read_text() == "mine"


def test_sound_that_never_came_is_found_against_the_clock(cli, driver):
    driver("""
        import itertools
        BLOCKS, ticks = 200, (n / 10 + 4 * (n > 40) for n in itertools.count())
        time.clock_gettime = lambda _: next(ticks)
    """)
    result = cli("record", "--out", "take.wav", "--duration", 20, "--json").json
    assert result["lost_s"] == pytest.approx(4) and "4.0 s of sound were lost" in result["warnings"][0]
    assert np.count_nonzero(soundfile.read("take.wav")[0] == 0) == 4 * 44100


def test_a_silent_input_is_opened_again(cli, driver, monkeypatch, tmp_path):
    driver(f"""
        import pathlib
        opened = pathlib.Path({str(tmp_path / "opened")!r})
        LEVEL, BLOCKS = (0.25, 900) if opened.exists() else (0.0, 20)
        opened.touch()
    """)
    monkeypatch.setattr("tribodiag.io.capture.microphone.SILENT_REOPEN_S", 1)
    result = cli("record", "--out", "take.wav", "--duration", 60, "--json").json
    assert result["peak_db"] == pytest.approx(-12.04, abs=0.01) and "frozen" not in str(result["warnings"])


def test_the_meter_shows_level_and_clipping(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with level_meter(60) as meter:
        meter(MeterReading(5, -14, 0, clipped=True))
    assert "-14 dBFS" in screen.getvalue() and "CLIPPING" in screen.getvalue()


@given(seed=st.integers(0, 1000), lost_s=st.sampled_from([0, 0.8, 11]), drift=st.floats(-5e-4, 5e-4))
def test_loss_is_counted_against_the_clock_despite_bursts_and_drift(seed, lost_s, drift):
    rng = np.random.default_rng(seed)
    made_s = np.arange(1, 3001) * 0.1 * (1 + drift)
    made_s[rng.integers(100, 2800) :] += lost_s
    stalls = np.where(rng.random(3000) < 0.01, rng.uniform(0, 1, 3000), 0)
    counter = LossCounter()
    found = sum(counter.add(clock_s, 0.1) for clock_s in np.maximum.accumulate(made_s + stalls))
    assert found == pytest.approx(lost_s, abs=0.05)
