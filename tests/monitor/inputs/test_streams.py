"""Network streams, from real servers on loopback."""

import io
import signal
import ssl
import subprocess
import time
import traceback
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from tests.monitor.inputs.camera import Camera
from tests.monitor.inputs.listening import Ear, levels, steady
from tests.monitor.parts import LIMIT_S, program, wait_for
from tribodiag import InputError
from tribodiag.io.capture.stream_clock import StreamClock


@pytest.fixture
def camera(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr("tribodiag.io.capture.stream_decoder.SETTLE_S", 0.2)
    with closing(Camera()) as camera:
        yield camera


def keeps_secrets(text):
    return not any(word in text for word in ("hunter2", "sesame"))


def refusal(ear, url):
    with pytest.raises(InputError) as caught:
        ear(stream=url)
    assert keeps_secrets("".join(traceback.format_exception(caught.value, limit=0)))
    return str(caught.value)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_stream_is_heard_again_after_a_drop_and_a_stall(camera, ear, monkeypatch, scheme):
    monkeypatch.setattr("tribodiag.io.capture.stream_decoder.STALL_S", 1.0)
    monitor = ear(stream=camera.url(scheme), channel=2)
    began = time.monotonic()
    assert (monitor.sound().resumes_s, monitor.source.layout.sample_rate_hz) == (100, 16000)
    for mode in ("down", "stalled"):
        camera.mode = mode
        lost = monitor.fault("is lost")
        camera.mode, back_s = "live", time.monotonic() - began
        resumes_s = monitor.resumed().resumes_s
        assert lost.time_s <= resumes_s and back_s - 0.5 < resumes_s - 100 < time.monotonic() - began + 2.5
    assert monitor.levels == {2} and keeps_secrets(f"{monitor.source} {monitor.faults}")


def test_a_changed_stream_is_resampled_or_is_a_fault(camera, ear):
    second, first = (ear(stream=camera.url("http"), channel=n) for n in (2, 1))

    def restart(rate_hz, levels):
        camera.mode = "down"
        wait_for(lambda: not camera.playing)
        camera.rate_hz, camera.levels, camera.mode = rate_hz, levels, "live"

    restart(48000, (5,))
    second.fault("no channel 2")
    first.fault()
    assert np.median(first.resumed().samples) == pytest.approx(5 / 128, rel=1e-3)
    restart(8000, (1, 2))
    second.fault("now comes at 8000 Hz")
    restart(16000, (1, 2))
    assert levels(second.sound().samples) == {2}


def test_lost_packets_are_a_gap(camera, ear):
    monitor = ear(stream=camera.url("rtsp"), rate_hz=8000)
    assert monitor.source.layout.sample_rate_hz == 8000
    assert np.median(monitor.sound().samples) == pytest.approx(1.5 / 128, rel=1e-3)
    camera.skip = 15
    lost = monitor.fault("lost on the way", lasting=False)
    assert 0 <= monitor.resumed().resumes_s - lost.time_s < 0.31


def test_channels_share_a_connection_that_ends_with_the_last(camera, ear):
    camera.levels = range(1, 17)
    with ExitStack() as stack:
        ninth = Ear(stack, device=camera.url("http"), channel=9)
        timed = Ear(stack, stream=camera.url("http"), rate_hz=16000, tachometer=16).sound()
        assert [levels(each) for each in (ninth.sound().samples, timed.samples, timed.pulses)] == [
            {9},
            {1},
            {16},
        ]
        assert camera.playing == 1
    with pytest.raises(InputError, match="no channel 17"):
        ear(stream=camera.url("http"), channel=17)
    wait_for(lambda: not camera.playing)


def test_what_is_no_live_stream_is_refused_without_its_secrets(camera, ear, tmp_path):
    url, wav = camera.url("http"), io.BytesIO()
    assert "401" in refusal(ear, url.replace("hunter2", "hunter22"))
    for bad in (url.replace("http", "ftp"), "file:///sound.wav", url.replace("hunter2", "1/hunter2"), "x"):
        assert "starts with rtsp://" in refusal(ear, bad)
    soundfile.write(wav, steady([1], 8000), 8000, format="WAV")
    (tmp_path / "own.wav").write_bytes(wav.getvalue())
    for playlist in (
        f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile://{tmp_path}/own.wav\n#EXT-X-ENDLIST\n",
        f"ffconcat version 1.0\nfile {tmp_path}/own.wav\n",
    ):
        camera.document = playlist.encode()
        assert "playlists are not read" in refusal(ear, url)
    camera.close()
    assert all("refused" in refusal(ear, camera.url(scheme)) for scheme in ("http", "rtsp"))


def test_a_recording_on_a_web_server_is_refused(camera, ear, monkeypatch):
    monkeypatch.setattr("tribodiag.io.capture.stream_decoder.SETTLE_S", 60)
    soundfile.write(wav := io.BytesIO(), steady([1], 80000), 8000, format="WAV")
    camera.document = wav.getvalue()
    assert "--replay" in refusal(ear, camera.url("http"))


@pytest.mark.parametrize("scheme", ["https", "rtsps"])
def test_tls_needs_a_trusted_certificate(ear, tmp_path, monkeypatch, scheme):
    key, certificate = tmp_path / "key.pem", tmp_path / "camera.pem"
    words = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=127.0.0.1"
    more = "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate
    subprocess.run([program("openssl"), *words.split(), *more], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with closing(Camera(tls)) as camera:
        assert "SSL_CERT_FILE" in refusal(ear, camera.url(scheme))
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert levels(ear(stream=camera.url(scheme), channel=1).sound().samples) == {1}


def test_a_monitor_on_a_stalled_stream_ends_when_told(camera, start_monitor, tmp_path):
    monitor = start_monitor("--out", tmp_path / "rig", "--device", camera.url("rtsp"))
    monitor.expect("started")
    camera.mode = "stalled"
    monitor.process.send_signal(signal.SIGINT)
    monitor.expect("ended")
    camera.mode = "down"
    assert monitor.process.wait(LIMIT_S) == 0
    assert "lost" not in {event["kind"] for event in monitor.events}  # it did not wait for the timeout
    stored = [path.read_bytes().decode("latin-1") for path in tmp_path.rglob("*") if path.is_file()]
    assert keeps_secrets(f"{monitor.events} {monitor.process.stderr.read()} {stored}")


@given(seed=st.integers(0, 1000), drift=st.sampled_from([0, -5e-3, 5e-3]), lost_s=st.sampled_from([0, 3]))
def test_sound_stays_on_the_clock_despite_bursts_drift_and_silent_loss(seed, drift, lost_s):
    rng = np.random.default_rng(seed)
    made_s = np.arange(1, 2001) * 0.5 * (1 + drift) + lost_s * (np.arange(2000) > 500)
    stalls = np.where(rng.random(2000) < 0.01, rng.uniform(0, 4.9, 2000), 0)
    stalls[0] = 0
    clock = StreamClock()
    starts = np.array([clock.place(now_s, 0.5) for now_s in np.maximum.accumulate(made_s + stalls)], float)
    assert np.nanmax(np.abs(starts + 0.5 - made_s)[600:]) < 2.1
    assert np.count_nonzero(np.diff(starts) != 0.5) <= (30 if drift else bool(lost_s) * 2)
