"""tribodiag record"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli.options import Device, Json
from tribodiag.cli.output import print_json, print_warnings


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="New WAV file to write.")],
    duration: Annotated[
        float, typer.Option("--duration", metavar="SECONDS", help="Length. Ctrl-C ends it sooner.")
    ],
    rate: Annotated[
        float | None,
        typer.Option("--rate", metavar="HZ", help="Sample rate. Default: 48000, or else the device's own."),
    ] = None,
    device: Device = None,
    channels: Annotated[int, typer.Option("--channels", metavar="N", help="Number of channels.")] = 1,
    channel: Annotated[
        int | None, typer.Option("--channel", metavar="N", help="Record only this channel, from 1.")
    ] = None,
    bits: Annotated[int, typer.Option("--bits", metavar="N", help="16, 24, or 32 for floating point.")] = 16,
    as_json: Json = False,
) -> None:
    """Record from a microphone or a stream, with a level meter and a clipping warning.

    Example: tribodiag record --out healthy.wav --duration 120
    """
    from tribodiag.io.export import plain
    from tribodiag.monitor.outputs.terminal import level_meter
    from tribodiag.monitor.record import record
    from tribodiag.monitor.signals import stop_on_signals

    with stop_on_signals() as stop, level_meter(duration) as meter:
        result = record(
            out,
            duration,
            device=device,
            rate_hz=rate,
            channels=channels,
            channel=channel,
            bits=bits,
            meter=meter,
            stop=stop,
        )
    print_warnings(result.warnings)
    if as_json:
        print_json({"format": 1, **plain(result)})
    else:
        print(f"{result.path}: {result.duration_s:.1f} s at {result.sample_rate_hz} Hz from {result.device}")
        print(f"Level {result.level_db:.1f} dBFS, peak {result.peak_db:.1f} dBFS.")
