"""The sources of a PulseAudio server, read through its own library.

Through ALSA, a stream is moved to another source when its own is unplugged, and its channels are mixed to
whatever number is asked for. libpulse can forbid the one, and tells the true channels.
"""

import ctypes
import os
import re
import threading
from collections.abc import Callable
from typing import Any

from tribodiag.io.capture.worker import libpulse
from tribodiag.io.capture.worker.choice import PULSE, Input, Refusal

_MARK = "tribodiag.capture"


class Pulse:
    """Without the library or a server, it has no inputs."""

    def __init__(self) -> None:
        self.inputs: list[Input] = []
        # Streams that ALSA opens for this process carry the mark. A process id repeats among containers.
        self._mark = os.urandom(8).hex()
        os.environ[f"PULSE_PROP_{_MARK}"] = self._mark
        os.environ.setdefault("PIPEWIRE_PROPS", f'{{ {_MARK} = "{self._mark}" }}')
        try:
            self._pa = pa = libpulse.load()
        except OSError:
            return
        self._loop = pa.pa_mainloop_new()
        self._context = pa.pa_context_new(pa.pa_mainloop_get_api(self._loop), b"tribodiag")
        if pa.pa_context_connect(self._context, None, libpulse.CONTEXT_NOAUTOSPAWN, None) >= 0:
            self._run_while(lambda: pa.pa_context_get_state(self._context) < libpulse.CONTEXT_READY)
            self.inputs = self._ask(pa.pa_context_get_source_info_list, libpulse.SourceInfo, self._describe)
        # Twins are NAME and NAME.2 in the order of plugging in. On one card, the number is part of the name.
        places = [(re.sub(r"\.\d+$", "", each["name"]), each["socket"]) for each in self.inputs]
        for each, (model, socket) in zip(self.inputs, places, strict=True):
            if socket and places.count((model, socket)) == 1:
                each["model"] = model

    def source_in_use(self) -> int | None:
        """The handle of the source that this process is recording through ALSA, if it is."""
        streams = self._ask(
            self._pa.pa_context_get_source_output_info_list,
            libpulse.SourceOutputInfo,
            lambda info: (self._property(info, _MARK), info.source),
        )
        return next((source for mark, source in streams if mark == self._mark), None)

    def record(
        self,
        device: Input,
        rates_hz: list[int],
        mono: bool,
        block_s: float,
        hand_on: Callable[[bytes, bool], None],
    ) -> tuple[int, int]:
        """Start, and return the rate and the number of channels. An empty block tells of the end."""
        pa, rate_hz = self._pa, rates_hz[0]
        positions = [0] if mono else device["positions"]  # the source's own, so that nothing is mixed
        size = round(block_s * rate_hz) * len(positions) * 4
        spec = libpulse.SampleSpec(libpulse.SAMPLE_FLOAT32LE, rate_hz, len(positions))
        layout = libpulse.ChannelMap(len(positions), tuple(positions))
        buffer = libpulse.BufferAttr(*[libpulse.DEFAULT] * 4, size)
        flags = libpulse.STREAM_DONT_MOVE | libpulse.STREAM_ADJUST_LATENCY
        stream = pa.pa_stream_new(self._context, b"capture", spec, layout)
        if stream and pa.pa_stream_connect_record(stream, device["name"].encode(), buffer, flags) >= 0:
            self._run_while(lambda: pa.pa_stream_get_state(stream) < libpulse.STREAM_READY)
        if not stream or pa.pa_stream_get_state(stream) != libpulse.STREAM_READY:
            detail = pa.pa_strerror(pa.pa_context_errno(self._context)).decode(errors="replace")
            raise Refusal("open", detail=detail, device=device, rate_hz=rate_hz, rates_hz=[])
        threading.Thread(target=self._read, args=(stream, device, size, hand_on), daemon=True).start()
        return rate_hz, len(positions)

    def _read(self, stream: int, device: Input, size: int, hand_on: Callable[[bytes, bool], None]) -> None:
        pa, start, length = self._pa, ctypes.c_void_p(), ctypes.c_size_t()
        gathered, hole = bytearray(), False
        while pa.pa_stream_peek(stream, start, length) >= 0:
            if pa.pa_stream_get_device_index(stream) not in (device["handle"], libpulse.DEFAULT):
                break  # a server that moves it all the same
            if not length.value:
                pa.pa_mainloop_iterate(self._loop, 1, None)
                continue
            if start.value:
                gathered += ctypes.string_at(start.value, length.value)
            hole = hole or not start.value
            pa.pa_stream_drop(stream)
            while len(gathered) >= size:
                hand_on(bytes(gathered[:size]), hole)
                del gathered[:size]
                hole = False
        hand_on(b"", False)

    def _describe(self, info: libpulse.SourceInfo) -> Input:
        name = info.name.decode(errors="replace")
        return {
            "handle": info.index,
            "name": name,
            "description": (info.description or b"").decode(errors="replace"),
            "host_api": PULSE,
            "channels": info.sample_spec.channels,
            "positions": info.channel_map.map[: info.channel_map.channels],
            "sample_rate_hz": float(info.sample_spec.rate),
            "default": False,
            "model": name,
            "socket": self._property(info, "device.bus_path"),
            "exclusive": False,
        }

    def _property(self, info: Any, key: str) -> str | None:
        value = self._pa.pa_proplist_gets(info.proplist, key.encode())
        return value.decode(errors="replace") if value else None

    def _ask(self, question: Any, kind: Any, read: Callable[[Any], Any]) -> list[Any]:
        found: list[Any] = []

        def take(context: int, info: int | None, last: int, user: None) -> None:
            if info:
                found.append(read(kind.from_address(info)))

        callback = libpulse.InfoCallback(take)
        if operation := question(self._context, callback, None):
            self._run_while(lambda: self._pa.pa_operation_get_state(operation) == libpulse.OPERATION_RUNNING)
            self._pa.pa_operation_unref(operation)
        return found

    def _run_while(self, waiting: Callable[[], bool]) -> None:
        """A frozen server holds this up, until the parent ends the process."""
        while waiting() and self._pa.pa_mainloop_iterate(self._loop, 1, None) >= 0:
            pass
