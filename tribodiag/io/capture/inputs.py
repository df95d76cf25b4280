"""Opening a live input by what the user calls it."""

from tribodiag.errors import InputError
from tribodiag.io.capture.heard import Channels
from tribodiag.io.capture.microphone import open_microphone
from tribodiag.io.capture.sharing import Listener
from tribodiag.io.capture.stream import open_stream

RATE_RANGE_HZ = (1000, 768_000)


def open_input(
    channels: Channels,
    *,
    device: str | int | None = None,
    stream: str | None = None,
    rate_hz: float | None = None,
) -> Listener:
    """A `device` is a number, a part of a name or a stream's address. Close what is returned."""
    low, high = RATE_RANGE_HZ
    if rate_hz is not None and not (low <= rate_hz <= high and rate_hz == round(rate_hz)):
        raise InputError(f"--rate takes whole Hz from {low} to {high}, such as 48000, not {rate_hz:g}.")
    whole_hz = None if rate_hz is None else round(rate_hz)
    if stream is not None or "://" in str(device):
        return open_stream(str(device) if stream is None else stream, whole_hz, channels)
    return open_microphone(None if device is None else str(device), whole_hz, channels)
