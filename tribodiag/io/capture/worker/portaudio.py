"""The inputs that PortAudio offers."""

import contextlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tribodiag.io.capture.worker.choice import PULSE, Input, Refusal

_CARD = re.compile(r"\(hw:(\d+),")
_USUAL_RATES_HZ = (8000, 16000, 22050, 32000, 44100, 48000, 96000, 192000)
_ALIAS_CHANNELS = 32  # ALSA's converters claim up to 128, whatever card is behind them


def is_alias(device: Input) -> bool:
    """Whether it is one of ALSA's names, such as "default", for something else."""
    return device["host_api"] == "ALSA" and not device["exclusive"]


class PortAudio:
    """`held` are the parent's open inputs. ALSA hides a busy card, so they are put back in the list."""

    def __init__(self, held: list[Input]) -> None:
        try:
            import sounddevice
        except (OSError, ImportError) as error:
            raise Refusal("library", detail=str(error)) from error
        self._library = sounddevice
        listed = [self._describe(*each) for each in enumerate(sounddevice.query_devices())]
        for device in sorted(held, key=lambda each: each["index"]):
            if device["host_api"] != PULSE and device["exclusive"]:
                names = [each["name"] for each in listed]
                if device["name"] not in names:
                    listed.insert(device["index"], {**device, "handle": None})
                elif not listed[place := names.index(device["name"])]["channels"]:
                    listed[place] = {**device, "handle": None}
        self.count = len(listed)
        self.inputs = [{**each, "index": index} for index, each in enumerate(listed) if each["channels"]]

    def _describe(self, handle: int, device: dict[str, Any]) -> Input:
        card = _CARD.search(device["name"])
        link = Path(f"/sys/class/sound/card{card[1]}/device") if card else None
        return {
            "handle": handle,
            "name": device["name"],
            "description": "",
            "host_api": self._library.query_hostapis(device["hostapi"])["name"],
            "channels": device["max_input_channels"],
            "sample_rate_hz": device["default_samplerate"],
            "default": handle == self._library.default.device[0],
            "model": _CARD.sub("(hw:", device["name"]),
            "socket": str(link.resolve()) if link and link.exists() else None,
            "exclusive": bool(card),
        }

    @contextlib.contextmanager
    def trial(self, device: Input) -> Iterator[None]:
        """Have the input open for a moment, if it can be opened."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(self._library.PortAudioError):
                stack.enter_context(self._library.RawInputStream(device=device["handle"], channels=1))
            yield

    def record(
        self,
        device: Input,
        rates_hz: list[int],
        mono: bool,
        block_s: float,
        hand_on: Callable[[bytes, bool], None],
    ) -> tuple[int, int]:
        """Start at the first rate that works, and return it with the number of channels."""
        channels = 1 if mono else device["channels"]
        channels = min(channels, _ALIAS_CHANNELS) if is_alias(device) else channels
        if device["handle"] is None:
            raise Refusal("open", detail="it is busy", device=device, rate_hz=rates_hz[0], rates_hz=[])
        for rate_hz in rates_hz:
            try:
                self._stream = self._library.RawInputStream(
                    samplerate=rate_hz,
                    blocksize=round(block_s * rate_hz),
                    device=device["handle"],
                    channels=channels,
                    dtype="float32",
                    latency=2 * block_s,
                    callback=lambda samples, _, __, status: hand_on(bytes(samples), status.input_overflow),
                )
                self._stream.start()
                return rate_hz, channels
            except self._library.PortAudioError as error:
                detail = str(error)
        supported = list(self._supported_rates(device, channels))
        raise Refusal("open", detail=detail, device=device, rate_hz=rate_hz, rates_hz=supported)

    def _supported_rates(self, device: Input, channels: int) -> Iterator[int]:
        for rate_hz in _USUAL_RATES_HZ:
            with contextlib.suppress(self._library.PortAudioError):
                self._library.check_input_settings(device["handle"], channels, "float32", samplerate=rate_hz)
                yield rate_hz
