"""The process that talks to PortAudio. It is run as a script, and imports nothing of the package.

PortAudio can abort on import, hangs on closing a frozen stream, and lists devices only once, when it starts.
A process of its own can be ended and started afresh whatever state the driver is in.

It answers with one line of JSON. When capturing, blocks follow: `BLOCK_HEAD`, then float32 frames.
"""

import contextlib
import json
import os
import queue
import signal
import struct
import sys
import threading
import time
from typing import Any, BinaryIO

BLOCK_HEAD = struct.Struct("<dI?")  # clock at the block's end, bytes, overflow flag
BLOCK_S = 0.1
_QUEUE_S = 120  # how long a stalled reader may take before sound is dropped
_USUAL_RATES_HZ = (8000, 16000, 22050, 32000, 44100, 48000, 96000, 192000)


def steady_clock_s() -> float:
    """A clock that all processes share, and that keeps counting while the computer sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.monotonic()


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    return [
        {
            "index": index,
            "name": device["name"],
            "host_api": sounddevice.query_hostapis(device["hostapi"])["name"],
            "channels": device["max_input_channels"],
            "sample_rate_hz": device["default_samplerate"],
            "default": index == sounddevice.default.device[0],
        }
        for index, device in enumerate(sounddevice.query_devices())
        if device["max_input_channels"] > 0
    ]


def _matches(inputs: list[dict[str, Any]], wanted: str | None) -> list[dict[str, Any]]:
    if wanted is None:
        return [each for each in inputs if each["default"]] or inputs[:1]
    if wanted.isdecimal():
        return [each for each in inputs if str(each["index"]) == wanted]
    # ALSA's card number, as in "USB mic (hw:1,0)", may change when the plug is put back.
    stem = wanted.partition(" (hw:")[0].lower()
    exact = [each for each in inputs if each["name"] == wanted]
    return exact[:1] or [each for each in inputs if stem in each["name"].lower()]


def _supported_rates(sounddevice: Any, index: int, channels: int) -> list[int]:
    rates = []
    for rate_hz in _USUAL_RATES_HZ:
        with contextlib.suppress(sounddevice.PortAudioError):
            sounddevice.check_input_settings(index, channels, "float32", samplerate=rate_hz)
            rates.append(rate_hz)
    return rates


def _answer(out: BinaryIO, **answer: Any) -> None:
    out.write(json.dumps(answer).encode() + b"\n")
    out.flush()


def _serve(request: dict[str, Any], out: BinaryIO) -> None:
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        return _answer(out, error="library", detail=str(error))
    inputs = _inputs(sounddevice)
    if not request:
        return _answer(out, inputs=inputs)
    found = _matches(inputs, request["device"])
    if len(found) != 1:
        return _answer(out, error="ambiguous" if found else "device", inputs=found or inputs)
    device, channels = found[0], request["channels"]
    if channels > device["channels"]:
        return _answer(out, error="channels", device=device)
    blocks: queue.Queue[bytes] = queue.Queue(round(_QUEUE_S / BLOCK_S))

    def hand_on(samples: Any, frames: int, timing: Any, status: Any) -> None:
        with contextlib.suppress(queue.Full):  # the reader finds the loss against the clock
            content = bytes(samples)
            blocks.put_nowait(
                BLOCK_HEAD.pack(steady_clock_s(), len(content), status.input_overflow) + content
            )

    for rate_hz in [request["rate_hz"]] if request["rate_hz"] else [48000, round(device["sample_rate_hz"])]:
        try:
            stream = sounddevice.RawInputStream(
                samplerate=rate_hz,
                blocksize=round(BLOCK_S * rate_hz),
                device=device["index"],
                channels=channels,
                dtype="float32",
                latency=2 * BLOCK_S,
                callback=hand_on,
            )
            stream.start()
            break
        except sounddevice.PortAudioError as error:
            detail = str(error)
    else:
        rates = _supported_rates(sounddevice, device["index"], channels)
        return _answer(out, error="open", detail=detail, device=device, rate_hz=rate_hz, rates_hz=rates)
    _answer(out, device=device, rate_hz=rate_hz)
    while True:
        out.write(blocks.get())
        out.flush()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    # Ctrl-C and a service manager signal the whole group; the parent decides when to end.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # drivers print
    try:
        _serve(json.loads(sys.argv[1]), channel)
    finally:
        os._exit(0)  # PortAudio's own exit handler could hang
