"""Live sound from a microphone, which is never trusted to say that it has stopped."""

import contextlib
import json
import math
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tribodiag.arrays import Samples
from tribodiag.errors import InputError, MissingDependencyError, TribodiagError
from tribodiag.io.capture import worker as capture_worker
from tribodiag.io.capture.worker import BLOCK_HEAD, steady_clock_s

RATE_RANGE_HZ = (1000, 768_000)
FROZEN_S = 3.0  # thirty blocks overdue: beyond any scheduling delay
OPEN_S = 15.0
RETRY_S = 1.0
SILENT_REOPEN_S = 60.0  # a wedged USB input sends zeros until it is opened again
LOSS_S = 0.5  # clocks drift by far less than this within a lag span
_LAG_SPAN_S = 3.0
_POLL_S = 0.2
NO_INPUT = (
    "No input device was found. Plug in a microphone, and check that this user may record "
    "(on Linux, the group 'audio')."
)
_SEE_DEVICES = "See 'tribodiag devices'."


@dataclass(frozen=True)
class InputDevice:
    """A sound input. Its `index`, or a part of its `name`, selects it."""

    index: int
    name: str
    host_api: str
    channels: int
    sample_rate_hz: float
    default: bool


@dataclass(frozen=True)
class Sound:
    """Samples as (frames, channels). `resumes_s` is the time of the first one, where a gap lies before it.

    `pulses` is a tachometer's signal for the same frames.
    """

    samples: Samples
    resumes_s: float | None = None
    pulses: Samples | None = None


@dataclass(frozen=True)
class Fault:
    """The input is gone (`lasting`), or some of its sound was lost."""

    time_s: float
    reason: str
    lasting: bool


def list_devices() -> tuple[InputDevice, ...]:
    """The sound inputs of this computer."""
    with contextlib.closing(_Worker({})) as worker:
        return tuple(InputDevice(**entry) for entry in worker.wait_for_answer()["inputs"])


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


class Microphone:
    """An opened input. With `channel` it gives that one channel, counted from 1, in place of `channels`."""

    def __init__(
        self,
        device: str | None = None,
        *,
        rate_hz: float | None = None,
        channels: int = 1,
        channel: int | None = None,
    ) -> None:
        low, high = RATE_RANGE_HZ
        if rate_hz is not None and not (low <= rate_hz <= high and rate_hz == round(rate_hz)):
            raise InputError(f"--rate takes whole Hz from {low} to {high}, such as 48000, not {rate_hz:g}.")
        self._opened_channels = channels if channel is None else channel
        if self._opened_channels < 1:
            raise InputError(f"Channels count from 1, so {self._opened_channels} cannot be used.")
        self._columns = slice(None) if channel is None else slice(channel - 1, channel)
        request = {"device": device, "rate_hz": rate_hz and round(rate_hz), "channels": self._opened_channels}
        self._worker = _Worker(request)
        try:
            answer = self._worker.wait_for_answer()
        except BaseException:
            self.close()
            raise
        self.name: str = answer["device"]["name"]
        self.rate_hz: int = answer["rate_hz"]
        self.channels = channels if channel is None else 1
        # Indices shift when plugs are moved, so the same input is found again by its name.
        self._request = {**request, "device": self.name, "rate_hz": self.rate_hz}
        self._origin_s = self._next_s = 0.0

    def close(self) -> None:
        self._worker.close()

    @property
    def time_s(self) -> float:
        """The present, on the time axis of `listen`."""
        return max(steady_clock_s() - self._origin_s, self._next_s)

    def listen(self, start_s: float = 0.0) -> Iterator[Sound | Fault | None]:
        """Yield sound without end, from time `start_s`, and None several times a second while it waits."""
        self._origin_s, self._next_s = steady_clock_s() - start_s, start_s
        resumes_s: float | None = start_s
        while True:
            reason = yield from self._stream(resumes_s)
            resumes_s = None
            if reason:
                yield Fault(self._next_s, reason, lasting=True)
            yield from self._reopen()

    def _stream(self, resumes_s: float | None) -> Any:
        """The sound of one opening; it returns why it ended, or nothing if it was only silent."""
        losses, silent_s, started, idle_polls = LossCounter(), 0.0, False, 0
        while silent_s < SILENT_REOPEN_S:
            try:
                stamp_s, overflow, content = self._worker.next_message()
            except EOFError:
                return f"The capture of {self.name} ended unexpectedly."
            except queue.Empty:
                # Polls are counted, not seconds: if it was this process that stalled, the blocks are waiting.
                idle_polls += 1
                if idle_polls * _POLL_S >= (FROZEN_S if started else OPEN_S):
                    return f"No sound comes from {self.name}: it is unplugged, or its driver has frozen."
                yield None
                continue
            samples = np.frombuffer(content, np.float32).reshape(-1, self._opened_channels)[:, self._columns]
            length_s, idle_polls = len(samples) / self.rate_hz, 0
            lost_s = losses.add(stamp_s, length_s)
            if lost_s or (overflow and started):
                amount = f"{lost_s:.1f} s of sound were" if lost_s else "A moment of sound was"
                yield Fault(self._next_s, f"{amount} lost: the computer was too busy or asleep.", False)
                resumes_s = self._next_s + lost_s
            elif not started and resumes_s is None:
                resumes_s = max(stamp_s - length_s - self._origin_s, self._next_s)
            self._next_s = (self._next_s if resumes_s is None else resumes_s) + length_s
            silent_s = 0.0 if samples.any() else silent_s + length_s
            yield Sound(samples, resumes_s)
            resumes_s, started = None, True
        return None

    def _reopen(self) -> Iterator[None]:
        while True:
            self._worker.close()
            with contextlib.suppress(TribodiagError, OSError):
                self._worker = _Worker(self._request)
                yield from self._worker.poll_for_answer()
                return
            for _ in range(round(RETRY_S / _POLL_S)):
                time.sleep(_POLL_S)
                yield None


class _Worker:
    """One run of the capture process."""

    def __init__(self, request: Mapping[str, Any]) -> None:
        self._request = request
        self._answer: dict[str, Any] = {}
        self._messages: queue.Queue[Any] = queue.Queue(maxsize=20)
        self._closed = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", capture_worker.__file__, json.dumps(request)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        threading.Thread(target=self._read, name="capture", daemon=True).start()

    def next_message(self) -> Any:
        if (message := self._messages.get(timeout=_POLL_S)) is None:
            raise EOFError
        return message

    def poll_for_answer(self) -> Iterator[None]:
        for _ in range(round(OPEN_S / _POLL_S)):
            try:
                self._answer = json.loads(self.next_message())
            except queue.Empty:
                yield None
                continue
            except (EOFError, ValueError):
                raise InputError(
                    "PortAudio broke down while it looked for sound inputs. Check the sound system: "
                    "'arecord -l' should list a device, and the ALSA configuration must define one."
                ) from None
            if "error" in self._answer:
                raise _explain(self._answer, self._request)
            return
        raise InputError(
            f"The sound system gave no answer in {OPEN_S:g} s. Restart it, or plug the input in again."
        )

    def wait_for_answer(self) -> dict[str, Any]:
        for _ in self.poll_for_answer():
            pass
        return self._answer

    def close(self) -> None:
        self._closed = True
        self._process.kill()
        assert self._process.stdin is not None
        self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):  # stuck in the kernel
            self._process.wait(2)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            self._put(pipe.readline())
            while len(head := pipe.read(BLOCK_HEAD.size)) == BLOCK_HEAD.size:
                stamp_s, size, overflow = BLOCK_HEAD.unpack(head)
                if len(content := pipe.read(size)) == size:
                    self._put((stamp_s, overflow, content))
        self._put(None)

    def _put(self, message: Any) -> None:
        while not self._closed:
            with contextlib.suppress(queue.Full):
                return self._messages.put(message, timeout=_POLL_S)
        return None


def _explain(answer: Mapping[str, Any], request: Mapping[str, Any]) -> TribodiagError:
    if answer["error"] == "library":
        return MissingDependencyError(
            f"Listening needs the PortAudio library ({answer['detail']}). Install it: on Debian or Ubuntu "
            "'sudo apt install libportaudio2', on Fedora 'sudo dnf install portaudio'. Files and --replay "
            "work without it."
        )
    if "inputs" in answer:
        names = "; ".join(f"{entry['index']}: {entry['name']}" for entry in answer["inputs"])
        if not names:
            return InputError(f"{NO_INPUT} {_SEE_DEVICES}")
        cause = "Several input devices match" if answer["error"] == "ambiguous" else "No input device matches"
        return InputError(f"{cause} {request['device']!r}. Give --device one of: {names}. {_SEE_DEVICES}")
    device = answer["device"]
    if answer["error"] == "channels":
        return InputError(
            f"{device['name']} has {device['channels']} channel(s), not {request['channels']}. {_SEE_DEVICES}"
        )
    rates = answer["rates_hz"]
    if rates and answer["rate_hz"] not in rates:
        return InputError(
            f"{device['name']} does not record at {answer['rate_hz']} Hz. "
            f"Give --rate one of: {', '.join(map(str, rates))}."
        )
    return InputError(
        f"{device['name']} cannot be opened ({answer['detail']}). Close any program that uses it, or choose "
        f"another --device or --rate. {_SEE_DEVICES}"
    )
