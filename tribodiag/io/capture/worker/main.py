"""The worker's dialogue with its parent, in lines of JSON.

It is asked for the list, or for one input, and answers. If it is then told how to open that input, it answers
again and blocks follow: `BLOCK_HEAD`, then float32 frames.
"""

import json
import os
import queue
import signal
import struct
import threading
from collections.abc import Callable
from typing import Any, BinaryIO

from tribodiag.io.capture.clock import steady_clock_s
from tribodiag.io.capture.worker.choice import PULSE, Input, Refusal, choose, find_again, with_twins
from tribodiag.io.capture.worker.portaudio import PortAudio, is_alias
from tribodiag.io.capture.worker.pulse import Pulse

BLOCK_HEAD = struct.Struct("<dI?")  # clock at the block's end, bytes, overflow flag
BLOCK_S = 0.1
_QUEUE_BYTES = 24_000_000  # held for a stalled parent: two minutes of one channel at 48 kHz


def main() -> None:
    # Ctrl-C, a closed terminal and a service manager signal the whole group; the parent decides when to end.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    requests: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_follow_parent, args=(requests,), daemon=True).start()
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # drivers print
    try:
        _serve(requests.get, out)
    except Refusal as refusal:
        _answer(out, **refusal.answer)
    finally:
        os._exit(0)  # PortAudio's own exit handler could hang


def _follow_parent(requests: queue.SimpleQueue[dict[str, Any]]) -> None:
    try:
        for line in os.fdopen(0, "rb"):
            requests.put(json.loads(line))
    finally:
        os._exit(0)


def _answer(out: BinaryIO, **answer: Any) -> None:
    out.write(json.dumps(answer).encode() + b"\n")
    out.flush()


def _serve(next_request: Callable[[], dict[str, Any]], out: BinaryIO) -> None:
    request, pulse = next_request(), Pulse()
    lost, held = request.get("lost"), request.get("held", [])
    driver: Pulse | PortAudio
    if lost:
        driver = pulse if lost["host_api"] == PULSE else PortAudio([])
        device = find_again(driver.inputs, lost)
    else:
        portaudio = PortAudio(held)
        sources = [{**each, "index": index} for index, each in enumerate(pulse.inputs, portaudio.count)]
        inputs = with_twins(portaudio.inputs + sources)
        if "device" not in request:
            return _answer(out, inputs=inputs)
        device = choose(inputs, request["device"], held)
        if sources and is_alias(device):
            device = _source_behind(device, inputs, portaudio, pulse)
        driver = pulse if device["host_api"] == PULSE else portaudio
    _answer(out, device=device)
    return _capture(driver, device, next_request(), out)


def _source_behind(alias: Input, inputs: list[Input], portaudio: PortAudio, pulse: Pulse) -> Input:
    """ALSA's configuration can send a name anywhere, so the server is asked where a stream arrives."""
    with portaudio.trial(alias):
        handle = pulse.source_in_use()
    return next((each for each in inputs if (each["host_api"], each["handle"]) == (PULSE, handle)), alias)


def _capture(driver: Pulse | PortAudio, device: Input, request: dict[str, Any], out: BinaryIO) -> None:
    blocks: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()

    def hand_on(content: bytes, overflow: bool) -> None:
        if blocks.qsize() * len(content) < _QUEUE_BYTES:  # the reader finds a loss against the clock
            blocks.put((BLOCK_HEAD.pack(steady_clock_s(), len(content), overflow), content))

    rate_hz, channels = driver.record(device, request["rates_hz"], request["mono"], BLOCK_S, hand_on)
    _answer(out, rate_hz=rate_hz, channels=channels)
    while (block := blocks.get())[1]:
        out.writelines(block)
        out.flush()
