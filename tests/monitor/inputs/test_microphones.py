"""Several microphones and channels, on a real PulseAudio server."""

import signal
import subprocess
import threading
from contextlib import ExitStack

import psutil
import pytest
import soundfile

from tests.monitor.inputs.listening import Ear, levels, steady
from tests.monitor.parts import program, wait_for
from tribodiag import InputError, record
from tribodiag.io.capture import clock


class Desk:
    """Plugs inputs into the server. This process can reach neither pactl nor any other program."""

    def __init__(self, pulse, folder):
        self._env, self._folder, self.players = pulse.env, folder, []
        self._pactl, self._pacat = program("pactl"), program("pacat")

    def pactl(self, *words):
        return subprocess.check_output([self._pactl, *words], env=self._env, text=True).strip()

    def plug(self, name, *levels):
        positions = ",".join(f"aux{n}" for n in range(len(levels))) if len(levels) > 2 else None
        positions = positions or ("mono", "left,right")[len(levels) - 1]
        form = ["format=s16le", "rate=48000", f"channels={len(levels)}"]
        module = self.pactl(
            "load-module", "module-null-sink", f"sink_name={name}", "norewinds=1", *form,
            f"channel_map={positions}",
        )  # fmt: skip
        steady(levels, 48000).tofile(path := self._folder / f"{name}.raw")
        options = [f"--{each}" for each in (*form, f"channel-map={positions}", f"device={name}")]
        feeder = subprocess.Popen(["/bin/cat", *[path] * 300], stdout=subprocess.PIPE)
        player = subprocess.Popen(
            [self._pacat, "--raw", *options], stdin=feeder.stdout, env=self._env, stderr=subprocess.DEVNULL
        )
        feeder.stdout.close()
        self.players += [feeder, player]
        return module

    def unplug(self, module):
        self.pactl("unload-module", module)

    def plug_usb(self, sink, socket):
        """Each has the same name, to which the server adds .2 if it is taken."""
        words = f"master={sink}.monitor", "source_name=usb", f"source_properties=device.bus_path={socket}"
        return self.pactl("load-module", "module-remap-source", *words)

    def streams(self):
        return len(self.pactl("list", "short", "source-outputs").splitlines())


@pytest.fixture
def desk(pulse, tmp_path, monkeypatch):
    desk = Desk(pulse, tmp_path)
    desk.pactl("unload-module", "module-null-sink")
    for key, value in {**pulse.env, "PATH": str(tmp_path)}.items():
        monkeypatch.setenv(key, value)
    yield desk
    for player in desk.players:
        player.kill()
        player.wait()


def test_an_unplugged_microphone_is_lost_until_it_is_back(desk, ear, tmp_path):
    desk.plug("other", 9)
    module = desk.plug("mic", 1)
    monitor, heard, stop = ear(), threading.Event(), threading.Event()
    assert monitor.source.name == "mic.monitor"
    readings, results = [], []

    def meter(reading):
        readings.append(reading)
        heard.set()

    # At another rate, it has a stream of its own.
    options = {"rate_hz": 16000, "meter": meter, "stop": stop}
    taking = threading.Thread(target=lambda: results.append(record(tmp_path / "take.wav", 99, **options)))
    taking.start()
    try:
        monitor.sound()
        assert heard.wait(30)
        for player in desk.players[-2:]:  # else the server moves the player too
            player.kill()
        desk.unplug(module)
        lost = monitor.fault("unplugged")
        monitor.hears_nothing_for(1)
        before = len(readings)
        desk.plug("mic", 1)
        assert monitor.resumed().resumes_s > lost.time_s + 0.7
        monitor.sound()
        wait_for(lambda: len(readings) > before + 2)
    finally:
        stop.set()
        taking.join()
    assert monitor.levels == {1}
    assert max(levels(soundfile.read(tmp_path / "take.wav")[0]), default=0) < 2
    assert results[0].lost_s > 0.7 and "unplugged" in results[0].warnings[0]


def test_a_twin_that_takes_the_name_is_not_taken_for_the_microphone(desk, ear):
    desk.plug("a", 1), desk.plug("b", 2)
    module = desk.plug_usb("a", "port-1")
    monitor = ear(device="usb")
    monitor.sound()
    desk.unplug(module)
    desk.plug_usb("b", "port-2")
    monitor.fault("may be another")
    desk.plug_usb("a", "port-1")
    assert "usb.2" in desk.pactl("list", "short", "sources")
    monitor.sound()
    assert monitor.levels == {1}


def test_a_channel_is_that_channel_and_a_missing_one_is_refused(desk, ear, cli):
    desk.plug("mic", 2, 6)
    [listed] = [each for each in cli("devices", "--json").json["devices"] if each["host_api"] == "PulseAudio"]
    assert (listed["name"], listed["channels"]) == ("mic.monitor", 2)
    mixed, first = ear(), ear(device=listed["index"], channel=1)
    assert (levels(mixed.sound().samples), levels(first.sound().samples)) == ({4}, {2})
    with pytest.raises(InputError, match=r"has 2 channel.*no channel 3"):
        ear(channel=3)
    assert cli("record", "--out", "2.wav", "--duration", 0.5, "--channel", 2).code == 0
    assert levels(soundfile.read("2.wav")[0]) == {6}
    for options in (("--channel", 3), ("--channels", 3), ("--channel", 0), ("--channel", 1, "--channels", 2)):
        refused = cli("record", "--out", "3.wav", "--duration", 1, *options)
        assert refused.code == 2 and "hannel" in refused.err


def test_32_monitors_share_one_small_capture(desk, ear):
    desk.plug("mic", *range(1, 33))
    others = set(psutil.Process().children())
    with ExitStack() as stack:
        with ExitStack() as first:
            Ear(first, device="mic.mon", channel=1)
            ears = {n: Ear(stack, device=None if n % 2 else "mic.mon", channel=n) for n in range(2, 33)}
        [worker] = set(psutil.Process().children()) - others
        assert desk.streams() == 1 and worker.memory_info().rss < 60e6
        worker.send_signal(signal.SIGHUP)
        for number, each in ears.items():
            sound = each.sound()
            assert each.levels == {number} and sound.samples.base is None
        timed = Ear(stack, device="mic.mon", tachometer=1).sound()
        assert (levels(timed.samples), levels(timed.pulses)) == ({2}, {1})
        assert timed.pulses.shape == timed.samples.shape[:1] and len(timed.pulses) >= 24000
        assert worker.is_running() and not any(f.lasting for each in ears.values() for f in each.faults)
    assert not worker.is_running()


def test_the_clock_of_macos_is_the_one_that_counts_in_sleep(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(clock.sys, "platform", "darwin")
        patch.setattr(clock.time, "clock_gettime", lambda which: which)
        chosen = clock.steady_clock_s()
    assert chosen == clock.time.CLOCK_MONOTONIC
