"""One connection to a network stream, decoded by PyAV."""

import atexit
import contextlib
import errno
import ssl
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tribodiag.arrays import Samples
from tribodiag.errors import InputError, import_extra
from tribodiag.io.capture.clock import steady_clock_s
from tribodiag.io.capture.stream_clock import NOT_LIVE, NOT_LIVE_S

CONNECT_S, STALL_S = 10.0, 5.0
SETTLE_S = 0.5  # what comes first is the server's backlog, of unknown age
BLOCK_S = 0.25
_LEAST_HOLE_S = 0.015  # under one packet, and over the rounding of time stamps
_OPTIONS = {
    # No playlists and no files: either would let a server have FFmpeg open something else.
    "protocol_whitelist": "http,https,tcp,tls",
    "format_whitelist": "rtsp,wav,w64,au,mp3,aac,ogg,flac,matroska,mov,mpegts,flv,asf",
    "rtsp_transport": "tcp",
    "allowed_media_types": "audio",
    "tls_verify": "1",
    "ignore_length": "1",  # a live WAV cannot know its own
    "max_size": "4096",  # bytes in a packet of WAV, which would else be seconds long
    "probesize": "32768",
    "analyzeduration": "500000",
}


@dataclass(frozen=True)
class Decoded:
    """Float32 samples at `rate_hz`, sent at `sent_rate_hz`. The stamps show `hole_s` missing before them."""

    samples: Samples
    rate_hz: int
    sent_rate_hz: int
    hole_s: float


class _Calls:
    """The calls into FFmpeg that are under way.

    PyAV's timeout calls back into Python, which crashes an interpreter that has shut down. So the exit waits
    for them, and no read begins after it.
    """

    def __init__(self) -> None:
        self._count, self._exiting, self._change = 0, False, threading.Condition()
        atexit.register(self._wait)

    @contextlib.contextmanager
    def one(self, *, at_exit: bool = False) -> Iterator[None]:
        with self._change:
            self._change.wait_for(lambda: at_exit or not self._exiting)
            self._count += 1
        try:
            yield
        finally:
            with self._change:
                self._count -= 1
                self._change.notify_all()

    def _wait(self) -> None:
        with self._change:
            self._exiting = True
            self._change.wait_for(lambda: not self._count, 2 * CONNECT_S + STALL_S)


_calls = _Calls()


def decode(url: str, rate_hz: int | None) -> Generator[Decoded, None, None]:
    """It ends only by an InputError, which gives the cause and never the address."""
    pieces = _decode(url, rate_hz)
    try:
        while True:
            with _calls.one():
                piece = next(pieces)
            yield piece
    finally:
        with _calls.one(at_exit=True):
            pieces.close()


def _decode(url: str, rate_hz: int | None) -> Generator[Decoded, None, None]:
    av = import_extra("av", extra="media", purpose="Listening to a stream")
    authorities = ssl.get_default_verify_paths().cafile  # FFmpeg's own build does not know this system's
    options = _OPTIONS | ({"ca_file": authorities} if authorities else {})
    # Before version 19, PyAV refuses tags that are not UTF-8 unless told otherwise.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    try:
        with av.open(url, container_options=options, timeout=(CONNECT_S, STALL_S), **lenient) as container:
            tracks = [track for track in container.streams.audio if track.codec_context is not None]
            if not tracks:
                raise InputError("it has no sound that can be decoded")
            yield from _blocks(av, _live_frames(av, tracks[0]), rate_hz)
        cause = "it ended or stalled"
    except av.ExitError:
        cause = "it does not answer"
    except av.FFmpegError as error:
        cause = str(error.strerror)
        if isinstance(error, av.InvalidDataError) or error.errno == errno.EINVAL:
            cause = "it is not a stream of sound; playlists are not read"
        elif error.errno == errno.EIO and url.startswith(("https", "rtsps")):  # all that FFmpeg says of it
            cause += "; if its certificate is not trusted, name its authority's file in SSL_CERT_FILE"
    raise InputError(cause)  # out here, so that no traceback shows FFmpeg's error, which quotes the address


def _live_frames(av: Any, track: Any) -> Iterator[Any]:
    heard_s = steady_clock_s()
    settled_s, backlog_s = heard_s + SETTLE_S, 0.0
    # Every track is read: a camera whose picture goes on without sound never runs into the timeout.
    for packet in track.container.demux():
        frames: list[Any] = []
        with contextlib.suppress(av.InvalidDataError):  # the stamps of the next packet show the hole
            frames = packet.decode() if packet.stream.index == track.index else []
        if frames:
            heard_s = steady_clock_s()
        elif steady_clock_s() > heard_s + STALL_S:
            return
        if heard_s >= settled_s:
            yield from frames
        elif (backlog_s := backlog_s + sum(each.samples / each.sample_rate for each in frames)) > NOT_LIVE_S:
            raise InputError(NOT_LIVE)
    if heard_s < settled_s and track.container.size > 0:
        raise InputError(NOT_LIVE)


def _blocks(av: Any, frames: Iterator[Any], rate_hz: int | None) -> Iterator[Decoded]:
    pieces: list[Samples] = []
    form, expected_s, hole_s, gathered, sent_rate_hz = None, None, 0.0, 0, 0
    for frame in frames:
        rate_hz = rate_hz or frame.sample_rate
        channels = frame.layout.nb_channels
        changed = form != (form := (frame.sample_rate, frame.layout.name, frame.format.name))
        jump_s = 0.0 if expected_s is None or frame.time is None else frame.time - expected_s
        expected_s = None if frame.time is None else frame.time + frame.samples / frame.sample_rate
        if pieces and (changed or jump_s > _LEAST_HOLE_S):
            yield Decoded(np.concatenate(pieces), rate_hz, sent_rate_hz, hole_s)
            pieces, hole_s, gathered = [], 0.0, 0
        hole_s += jump_s if jump_s > _LEAST_HOLE_S else 0.0
        if changed:
            resampler, sent_rate_hz = av.AudioResampler("flt", frame.layout, rate_hz), frame.sample_rate
        frame.pts = None
        for done in resampler.resample(frame):
            pieces.append(np.frombuffer(done.planes[0], "f4", done.samples * channels).reshape(-1, channels))
            gathered += done.samples
        if gathered >= BLOCK_S * rate_hz:
            yield Decoded(np.concatenate(pieces), rate_hz, sent_rate_hz, hole_s)
            pieces, hole_s, gathered = [], 0.0, 0
