"""Telling inputs apart where there is no real one to test on, with a stand-in for sounddevice."""

import json
import os

import pytest

from tests.monitor.inputs.listening import levels
from tribodiag import InputError

# It reads its devices as [name, host API, level] when it starts, as PortAudio does, and stops if they change.
DRIVER = """
import array, json, os, pathlib, threading, time, types
class PortAudioError(Exception): pass
default = types.SimpleNamespace(device=(0, -1))
FILE = pathlib.Path(__file__).with_name("devices.json")
DEVICES = json.loads(FILE.read_text())
def query_hostapis(name): return {"name": name}
def query_devices():
    return [dict(name=n, hostapi=api, max_input_channels=2, default_samplerate=48e3) for n, api, _ in DEVICES]
class RawInputStream:
    def __init__(self, samplerate, blocksize, device, channels, dtype, latency, callback):
        self.device, self.callback = DEVICES[device], callback
        self.block = array.array("f", [(self.device[2] + n) / 128 for n in range(channels)]) * blocksize
    def start(self): threading.Thread(target=self.run).start()
    def run(self):
        while "(hw:" in self.device[0] or self.device in json.loads(FILE.read_text()):
            self.callback(self.block, 0, None, types.SimpleNamespace(input_overflow=False))
            time.sleep(0.1)
        os._exit(0)
"""


@pytest.fixture
def plugged(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text(DRIVER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")

    def plug(*devices):
        (tmp_path / "next").write_text(json.dumps(devices))
        (tmp_path / "next").replace(tmp_path / "devices.json")

    return plug


def test_an_input_is_reopened_on_its_own_host_api(plugged, ear):
    plugged(("Mic", "MME", 1), ("Mic", "WASAPI", 2))
    monitor = ear(device=1)
    monitor.sound()
    plugged(("Mic", "MME", 1))
    monitor.fault()
    monitor.hears_nothing_for(0.5)
    plugged(("Line", "MME", 3), ("Mic", "MME", 1), ("Mic", "WASAPI", 2))
    monitor.sound()
    assert monitor.levels == {2}


def test_one_of_two_twins_stays_lost(plugged, ear):
    plugged(("Mic", "Core Audio", 1), ("Mic", "Core Audio", 2))
    with pytest.raises(InputError, match="Several"):
        ear(device="Mic")
    monitor, twin = ear(device=0), ear(device=1)
    assert (levels(monitor.sound().samples), levels(twin.sound().samples)) == ({1}, {2})
    plugged(("Mic", "Core Audio", 2))
    monitor.fault("cannot be told from its twin")
    monitor.hears_nothing_for(0.5)


def test_a_busy_card_keeps_its_number_and_is_shared(plugged, ear):
    plugged(("A (hw:90,0)", "ALSA", 1), ("B (hw:91,0)", "ALSA", 5))
    unnamed = ear(device=0)
    plugged(("B (hw:91,0)", "ALSA", 5))  # as ALSA lists them while A is open
    ears = unnamed, ear(device="A (", channel=2), ear(device=1, channel=1)
    assert [levels(each.sound().samples) for each in ears] == [{1}, {2}, {5}]
    with pytest.raises(InputError, match="already heard at 48000 Hz"):
        ear(device=0, rate_hz=16000)
