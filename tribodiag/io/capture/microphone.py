"""Live sound from a microphone, which is never trusted to say that it has stopped."""

import contextlib
import math
import threading
from collections.abc import Generator
from dataclasses import dataclass, fields

import numpy as np

from tribodiag.errors import InputError, TribodiagError
from tribodiag.io.capture.heard import Channels
from tribodiag.io.capture.heard import Fault as Fault
from tribodiag.io.capture.heard import Sound as Sound
from tribodiag.io.capture.process import OPEN_S, TwinError, Worker
from tribodiag.io.capture.sharing import Block, Listener, Trouble, join, open_feeds, share
from tribodiag.io.capture.worker.choice import Input, recognisable, same

USUAL_RATE_HZ = 48000
FROZEN_S = 3.0  # thirty blocks overdue: beyond any scheduling delay
RETRY_S = 1.0
SILENT_REOPEN_S = 60.0  # a wedged USB input sends zeros until it is opened again
LOSS_S = 0.5  # clocks drift by far less than this within a lag span
_LAG_SPAN_S = 3.0
_opening = threading.Lock()  # one at a time: the second may want what the first is opening


@dataclass(frozen=True)
class InputDevice:
    """A sound input. Its `index`, or a part of its `name`, selects it."""

    index: int
    name: str
    host_api: str
    channels: int
    sample_rate_hz: float
    default: bool
    description: str = ""


def list_devices() -> tuple[InputDevice, ...]:
    """The sound inputs of this computer."""
    with contextlib.closing(Worker()) as worker:
        inputs = worker.ask(held=[each.device for each in _open_microphones()])["inputs"]
    return tuple(InputDevice(*(entry[field.name] for field in fields(InputDevice))) for entry in inputs)


def open_microphone(wanted: str | None, rate_hz: int | None, channels: Channels) -> Listener:
    """Listen to an input, through the capture that this process already has of it if there is one."""

    def join_open(device: Input) -> Listener | None:
        chosen = _settle(channels, device)
        return join(
            lambda feed: isinstance(feed, _Microphone) and feed.serves(device, rate_hz, chosen), chosen
        )

    with _opening, contextlib.ExitStack() as stack:
        opened = _open_microphones()
        known = next((each.device for each in opened if wanted in each.called), None)
        if known and (listener := join_open(known)):
            return listener
        worker = stack.enter_context(contextlib.closing(Worker()))
        device = worker.ask(device=wanted, held=[each.device for each in opened])["device"]
        for each in opened:
            if same(each.device, device):
                each.called.add(wanted)
        if listener := join_open(device):
            return listener
        chosen = _settle(channels, device)
        listener = share(_Microphone(worker, wanted, device, rate_hz, mono=not chosen.sound), chosen)
        stack.pop_all()
        return listener


def _open_microphones() -> list["_Microphone"]:
    return [feed for feed in open_feeds() if isinstance(feed, _Microphone)]


def _settle(channels: Channels, device: Input) -> Channels:
    """Mono is left to the system, but for a card that can be opened only once: there it is channel 1.

    For any named channel, all are opened, so that nothing is mixed and whoever comes later finds theirs.
    """
    if not channels.sound and (device["exclusive"] or device["channels"] == 1):
        return Channels.choose(1)
    return channels


class LossCounter:
    """Counts frames against the clock.

    Blocks may come late and in bursts, but never early. So the least lag of a span is the true one, and a
    step in it from one span to the next is sound that never came.
    """

    def __init__(self) -> None:
        self._heard_s = self._span_end_s = 0.0
        self._least = self._floor = math.inf

    def add(self, clock_s: float, length_s: float) -> float:
        """Take a block that ended at `clock_s`, and return the seconds now known to be lost."""
        self._heard_s += length_s
        self._least = min(self._least, clock_s - self._heard_s)
        if self._heard_s < self._span_end_s:
            return 0.0
        step = self._least - self._floor
        self._floor, self._least, self._span_end_s = self._least, math.inf, self._heard_s + _LAG_SPAN_S
        return step if step >= LOSS_S else 0.0


class _Microphone:
    """The feed of one input, which is opened again when it is lost, and never exchanged for another."""

    def __init__(
        self, worker: Worker, wanted: str | None, device: Input, rate_hz: int | None, *, mono: bool
    ) -> None:
        rates_hz = [rate_hz] if rate_hz else [USUAL_RATE_HZ, round(device["sample_rate_hz"])]
        answer = worker.ask(rates_hz=rates_hz, mono=mono)
        self.device, self.called = device, {wanted}  # a name that is known needs no worker to look it up
        self.name: str = device["name"]
        self.rate_hz: int = answer["rate_hz"]
        self.channels: int = answer["channels"]
        self._worker, self._mono = worker, mono
        self._unasked_rate_hz = USUAL_RATE_HZ if rate_hz else self.rate_hz
        self._closed = threading.Event()
        self._next_s = -math.inf

    def serves(self, device: Input, rate_hz: int | None, channels: Channels) -> bool:
        if not same(device, self.device) or self._mono == bool(channels.sound):
            return False
        if not device["exclusive"]:
            return self.rate_hz == (rate_hz or self._unasked_rate_hz)
        if rate_hz not in (None, self.rate_hz):
            raise InputError(
                f"{self.name} is already heard at {self.rate_hz} Hz, so not at {rate_hz} Hz. "
                "Give all of its channels one rate."
            )
        return True

    def close(self) -> None:
        self._closed.set()
        self._worker.close()

    def read(self) -> Generator[Block | Trouble, None, None]:
        with contextlib.closing(self):
            while not self._closed.is_set():
                reason = yield from self._stream()
                if not recognisable(self.device):
                    yield Trouble(f"{reason} It cannot be told from its twin: check both, and restart.", True)
                    self._worker.close()
                    self._closed.wait()
                elif reason:
                    yield Trouble(reason, lasting=True)
                yield from self._reopen(told=bool(reason))

    def _stream(self) -> Generator[Block | Trouble, None, str | None]:
        """The sound of one opening; it returns why it ended, or nothing if it was only silent."""
        losses, silent_s, started = LossCounter(), 0.0, False
        while silent_s < SILENT_REOPEN_S or not recognisable(self.device):
            try:
                stamp_s, overflow, content = self._worker.next_message(FROZEN_S if started else OPEN_S)
            except EOFError:
                return f"The capture of {self.name} ended: it is unplugged, or the sound system has stopped."
            except TimeoutError:
                return f"No sound comes from {self.name}: it is unplugged, or its driver has frozen."
            samples = np.frombuffer(content, np.float32).reshape(-1, self.channels)
            length_s = len(samples) / self.rate_hz
            lost_s = losses.add(stamp_s, length_s)
            if lost_s or (overflow and started):
                amount = f"{lost_s:.1f} s of sound were" if lost_s else "A moment of sound was"
                yield Trouble(f"{amount} lost: the computer was too busy or asleep.", lasting=False)
            start_s = self._next_s + lost_s if started else max(stamp_s - length_s, self._next_s)
            self._next_s = start_s + length_s
            silent_s = 0.0 if samples.any() else silent_s + length_s
            yield Block(samples, start_s, after_gap=not started)
            started = True
        return None

    def _reopen(self, *, told: bool) -> Generator[Trouble, None, None]:
        doubted = False
        while not self._closed.is_set():
            self._worker.close()
            try:
                self._worker = Worker()
                self._worker.ask(lost=self.device)
                self.channels = self._worker.ask(rates_hz=[self.rate_hz], mono=self._mono)["channels"]
                return
            except (TribodiagError, OSError) as error:
                self._worker.close()
                if not told:
                    yield Trouble(f"{self.name} fell silent, and cannot be opened again.", lasting=True)
                # A twin that was there all along is no news.
                if isinstance(error, TwinError) and not (doubted or self.device["twins"]):
                    advice = "Use the same socket as before, or restart."
                    yield Trouble(f"An input like {self.name} is there, but may be another. {advice}", True)
                told, doubted = True, doubted or isinstance(error, TwinError)
            self._closed.wait(RETRY_S)
