"""One capture for all who listen to the same input. Each has its own channels, queue and time axis."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from tribodiag.arrays import Samples
from tribodiag.errors import InputError, TribodiagError
from tribodiag.io.capture.clock import steady_clock_s
from tribodiag.io.capture.heard import Channels, Fault, Heard, Sound

POLL_S = 0.2
SHARED_BLOCK_S = 0.5  # waking dozens of threads ten times a second costs more than the copying
# How far a listener may fall behind: alone, and among others, who may all be stalled by one disk.
BACKLOG_S, SHARED_BACKLOG_S = 120.0, 30.0


@dataclass(frozen=True)
class Block:
    """All channels of an input, from `start_s` on the steady clock."""

    samples: Samples
    start_s: float
    after_gap: bool


@dataclass(frozen=True)
class Trouble:
    """A fault that has no time yet: each listener puts it where its own sound ended."""

    reason: str
    lasting: bool


class Feed(Protocol):
    """An opened input, which reopens itself until it is closed."""

    name: str
    rate_hz: int
    channels: int

    def read(self) -> Generator[Block | Trouble, None, None]: ...

    def close(self) -> None:
        """Called on another thread than `read`, and does not wait for it."""


@dataclass(frozen=True)
class _Share:
    sound: Sound
    start_s: float
    length_s: float
    after_gap: bool


_lock = threading.Lock()  # over the list of captures and their listeners; never held while waiting
_captures: list["_Capture"] = []


def open_feeds() -> list[Feed]:
    with _lock:
        return [capture.feed for capture in _captures]


def join(fits: Callable[[Feed], bool], channels: Channels) -> "Listener | None":
    """Listen to an open feed that fits, if there is one."""
    with _lock:
        return next((capture.add(channels) for capture in _captures if fits(capture.feed)), None)


def share(feed: Feed, channels: Channels) -> "Listener":
    """Listen to a new feed, which is closed when its last listener is."""
    capture = _Capture(feed)
    try:
        with _lock:
            listener = capture.add(channels)
            _captures.append(capture)
    except InputError:
        feed.close()
        raise
    finally:  # a closed feed is read too: that is where it lets go of its connection
        threading.Thread(target=capture.run, name="capture", daemon=True).start()
    return listener


class _Capture:
    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self._listeners: tuple[Listener, ...] = ()
        self._gathered: list[Block] = []
        self._outage: Trouble | None = None

    def add(self, channels: Channels) -> "Listener":
        if complaint := channels.missing(self.feed.name, self.feed.channels):
            raise InputError(complaint)
        listener = Listener(self, channels)
        if self._outage:
            listener.put(self._outage)
        self._listeners += (listener,)
        return listener

    def remove(self, listener: "Listener") -> None:
        with _lock:
            self._listeners = tuple(each for each in self._listeners if each is not listener)
            if self._listeners or self not in _captures:
                return
            _captures.remove(self)
        self.feed.close()

    def run(self) -> None:
        try:
            with closing(self.feed.read()) as items:
                for item in items:
                    self._pass_on(item)
        except Exception as error:
            # Only the kind of error is named: its text may quote an address with a password.
            failure = TribodiagError(f"The capture of {self.feed.name} broke down: {type(error).__name__}.")
            with _lock:
                if self in _captures:
                    _captures.remove(self)
            self.feed.close()
            for listener in self._listeners:
                listener.put(failure)

    def _pass_on(self, item: Block | Trouble) -> None:
        if isinstance(item, Trouble) or item.after_gap:
            self._hand_out()
        with _lock:
            self._outage = item if isinstance(item, Trouble) and item.lasting else None
            listeners = self._listeners
        if isinstance(item, Trouble):
            for listener in listeners:
                listener.put(item)
            return
        self._gathered.append(item)
        frames = sum(len(block.samples) for block in self._gathered)
        if len(listeners) == 1 or frames >= SHARED_BLOCK_S * self.feed.rate_hz:
            self._hand_out()

    def _hand_out(self) -> None:
        blocks, self._gathered, listeners = self._gathered, [], self._listeners
        if not blocks:
            return
        block = replace(blocks[0], samples=np.concatenate([each.samples for each in blocks]))
        for listener in listeners:
            listener.offer(block, BACKLOG_S if len(listeners) == 1 else SHARED_BACKLOG_S)


class Listener:
    """Some channels of a live input. Sound is kept for it from the moment it is made."""

    def __init__(self, capture: _Capture, channels: Channels) -> None:
        self.name, self.rate_hz, self.channels = capture.feed.name, capture.feed.rate_hz, channels.count
        self._capture, self._chosen = capture, channels
        self._queue: deque[_Share | Trouble | TribodiagError] = deque()
        self._arrival = threading.Condition()
        self._queued_s = self._dropped_s = self._began_s = self._next_s = 0.0
        self._complaint: str | None = None

    def close(self) -> None:
        self._capture.remove(self)

    @property
    def time_s(self) -> float:
        """The present, on the time axis of `listen`."""
        return max(steady_clock_s() - self._began_s, self._next_s)

    def listen(self, start_s: float = 0.0) -> Iterator[Heard]:
        """Yield sound without end, from time `start_s`, and None several times a second while it waits."""
        self._began_s, self._next_s = steady_clock_s() - start_s, start_s
        origin_s: float | None = None
        broken = True
        while True:
            item = self._get()
            if isinstance(item, TribodiagError):
                raise item
            if isinstance(item, Trouble):
                origin_s, broken = self._began_s if origin_s is None else origin_s, True
                yield Fault(self._next_s, item.reason, item.lasting)
            elif item:
                origin_s = item.start_s - start_s if origin_s is None else origin_s
                resumes_s = max(item.start_s - origin_s, self._next_s) if broken or item.after_gap else None
                self._next_s = (self._next_s if resumes_s is None else resumes_s) + item.length_s
                broken = False
                yield replace(item.sound, resumes_s=resumes_s)
            else:
                yield None

    def offer(self, block: Block, backlog_s: float) -> None:
        """Never waits, so that one slow listener cannot hold up the others."""
        before, self._complaint = self._complaint, self._chosen.missing(self.name, block.samples.shape[1])
        if self._complaint:
            if self._complaint != before:
                self.put(Trouble(self._complaint, lasting=True))
            return
        length_s = len(block.samples) / self.rate_hz
        part = _Share(self._chosen.take(block.samples), block.start_s, length_s, block.after_gap)
        with self._arrival:
            self._queued_s += length_s
            self.put(part)
            # Half goes at once: a gap after every block would leave no window whole.
            if self._queued_s > backlog_s:
                while self._queued_s > backlog_s / 2:
                    if isinstance(oldest := self._queue.popleft(), _Share):
                        self._queued_s -= oldest.length_s
                        self._dropped_s += oldest.length_s

    def put(self, item: _Share | Trouble | TribodiagError) -> None:
        with self._arrival:
            self._queue.append(item)
            self._arrival.notify()

    def _get(self) -> _Share | Trouble | TribodiagError | None:
        with self._arrival:
            if not self._queue:
                self._arrival.wait(POLL_S)
            if self._dropped_s:
                lost_s, self._dropped_s = self._dropped_s, 0.0
                return Trouble(f"{lost_s:.1f} s of sound were lost: the computer was too busy.", False)
            item = self._queue.popleft() if self._queue else None
            if isinstance(item, _Share):
                self._queued_s -= item.length_s
            return item
