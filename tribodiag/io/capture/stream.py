"""Live sound from a network stream, which is connected to again whenever it drops."""

import contextlib
import itertools
import math
import threading
from collections.abc import Generator
from urllib.parse import urlsplit

from tribodiag.errors import InputError
from tribodiag.io.capture.clock import steady_clock_s
from tribodiag.io.capture.heard import Channels
from tribodiag.io.capture.sharing import Block, Listener, Trouble, join, share
from tribodiag.io.capture.stream_clock import StreamClock
from tribodiag.io.capture.stream_decoder import Decoded, decode

SCHEMES = ("rtsp", "rtsps", "http", "https")
RETRY_S, LONGEST_RETRY_S = 1.0, 15.0  # cameras lock out a client that keeps knocking
_opening: dict[str, threading.Lock] = {}  # by address, so that a dead camera holds up no other


def stream_name(url: str) -> str:
    """The part of an address that may be shown. Cameras take passwords in the path, too.

    >>> stream_name("rtsp://admin:secret@camera:554/sound?key=1")
    'rtsp://camera:554'
    """
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and " " not in url
        # A bare / ? or # in a password would make its first half the host and port.
        whole = url.count("@") == parts.netloc.count("@")
        if plain and whole and url.partition("://")[0] in SCHEMES and parts.hostname and parts.port != 0:
            return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    raise InputError(
        "A stream's address starts with rtsp://, rtsps://, http:// or https://, as in "
        "rtsp://USER:PASSWORD@HOST/PATH. Percent-encode spaces, and any of / ? # @ in a password or query."
    )


def open_stream(url: str, rate_hz: int | None, channels: Channels) -> Listener:
    """Listen to a stream, through the connection that this process already has to it if there is one."""
    name = stream_name(url)
    with _opening.setdefault(url, threading.Lock()):
        listener = join(lambda feed: isinstance(feed, _Stream) and feed.serves(url, rate_hz), channels)
        return listener or share(_Stream(url, name, rate_hz), channels)


class _Stream:
    def __init__(self, url: str, name: str, rate_hz: int | None) -> None:
        self.name, self._url = name, url
        self._connection = decode(url, rate_hz)
        try:
            self._first = [next(self._connection)]
        except InputError as error:
            raise InputError(f"The stream {name} cannot be heard: {error}.") from None
        self.rate_hz, self._sent_rate_hz = self._first[0].rate_hz, self._first[0].sent_rate_hz
        self.channels: int = self._first[0].samples.shape[1]
        self._clock = StreamClock()
        self._closed = threading.Event()

    def serves(self, url: str, rate_hz: int | None) -> bool:
        return url == self._url and self.rate_hz == (rate_hz or self._sent_rate_hz)

    def close(self) -> None:
        """A read that waits cannot be broken off. It ends by its timeout, on its own thread."""
        self._closed.set()

    def read(self) -> Generator[Block | Trouble, None, None]:
        told: set[str] = set()
        wait_s = RETRY_S
        while True:
            try:
                with contextlib.closing(self._connection):
                    for item in self._place():
                        if self._closed.is_set():
                            return
                        told, wait_s = set(), RETRY_S
                        yield item
            except InputError as error:
                if (reason := f"The stream {self.name} is lost: {error}.") not in told:
                    told.add(reason)
                    yield Trouble(reason, lasting=True)
            if self._closed.wait(wait_s):
                return
            wait_s = min(2 * wait_s, LONGEST_RETRY_S)
            self._connection, self._first = decode(self._url, self.rate_hz), []
            self._clock = StreamClock(self._clock.next_s)

    def _place(self) -> Generator[Block | Trouble, None, None]:
        end_s, dropped = math.nan, False
        for piece in itertools.chain(self._first, self._connection):
            self._check_rate(piece)
            length_s = len(piece.samples) / self.rate_hz
            if (start_s := self._clock.place(steady_clock_s(), length_s, piece.hole_s)) is None:
                dropped = True
                continue
            if start_s > end_s or (piece.hole_s and not math.isnan(end_s)):
                amount = f"{start_s - end_s:.1f} s of sound were" if start_s - end_s > 0.1 else "Sound was"
                yield Trouble(f"{amount} lost on the way from {self.name}.", lasting=False)
            broken = dropped or start_s != end_s or piece.samples.shape[1] != self.channels
            end_s, dropped, self.channels = self._clock.next_s, False, piece.samples.shape[1]
            yield Block(piece.samples, start_s, broken)

    def _check_rate(self, piece: Decoded) -> None:
        """Sound that has lost its high frequencies would pass for a quiet, healthy machine."""
        if piece.sent_rate_hz < (least_hz := min(self._sent_rate_hz, self.rate_hz)):
            raise InputError(f"it now comes at {piece.sent_rate_hz} Hz, and {least_hz} Hz are needed")
