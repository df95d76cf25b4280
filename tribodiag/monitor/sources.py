"""Where the monitor's sound comes from: a microphone, a stream, or a recording that takes the same path."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from tribodiag.acoustics.beam import Aim, aimed
from tribodiag.acoustics.extractor import plan_layout
from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.measurement import fit_layout
from tribodiag.arrays import Samples
from tribodiag.diagnosis.findings.of_run import sound_options
from tribodiag.errors import InputError
from tribodiag.io.capture.heard import Channels, Sound
from tribodiag.io.capture.heard import Heard as Heard
from tribodiag.io.capture.inputs import open_input
from tribodiag.io.sound.runs import open_run
from tribodiag.io.sound.source import Run
from tribodiag.monitor.settings import MonitorSettings

_NAP_S = 0.2
_BATCH_WINDOWS = 30  # a replay then costs little more than an analysis


@dataclass(frozen=True)
class Source:
    """`listen` takes the time of the first sample. Reading may add to `warnings`."""

    name: str
    layout: Layout
    listen: Callable[[float], Iterator[Heard]]
    live: bool
    started_at: datetime | None = None
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)


@contextmanager
def open_source(
    settings: MonitorSettings, earlier: Layout | None, aim: Aim | None = None
) -> Iterator[Source]:
    """With an `aim`, a live input is opened with the array's channels, and by default at its sample rate.

    Monitors of one process that name the same input share its capture.
    """
    channels = _channels(settings, aim)
    if settings.replay:
        yield _open_replay(settings, settings.replay, channels, aim)
        return
    rate_hz = earlier.sample_rate_hz if earlier else 2 * aim.top_hz if aim else None
    rate_hz = rate_hz if settings.rate_hz is None else settings.rate_hz
    with closing(
        open_input(channels, device=settings.device, stream=settings.stream, rate_hz=rate_hz)
    ) as live:
        layout = aimed(plan_layout(live.rate_hz, live.channels, settings.features), aim)
        yield Source(live.name, layout, live.listen, True)


def _channels(settings: MonitorSettings, aim: Aim | None) -> Channels:
    tachometer = settings.rotation.tachometer if settings.rotation else None
    if aim and tachometer:
        raise InputError(
            "The baseline is aimed, so every channel is a microphone of its array and none a --tachometer. "
            "Give --speed in its place, or a baseline made without --aim."
        )
    channel = sound_options(settings.read_options, settings.rotation).channel
    return Channels.choose(channel, aim.channels if aim else 1, tachometer)


def _open_replay(settings: MonitorSettings, path: Path, channels: Channels, aim: Aim | None) -> Source:
    take: Callable[[Samples], Sound]
    if channels.tachometer:
        run = open_run(path, replace(settings.read_options, channel=None))
        if complaint := channels.missing(str(path), run.channels):
            raise InputError(complaint)
        heard, take = replace(run, channels=1), channels.take
    else:
        heard = run = open_run(path, settings.read_options)
        take = Sound
    layout = aimed(fit_layout(heard, settings.features), aim)
    # Short snapshots make short windows, as they do in a batch analysis.
    if layout.window_s < 0.99 * layout.settings.window_s:
        layout = replace(layout, settings=replace(layout.settings, window_s=layout.window_s))
    windows = 1 if settings.realtime or settings.duration_s else _BATCH_WINDOWS
    listen = partial(_replay, run, take, windows * layout.window_frames, settings.realtime)
    return Source(run.path.name, layout, listen, False, run.started_at, run.simulated, run.warnings)


def _replay(
    run: Run, take: Callable[[Samples], Sound], frames: int, realtime: bool, start_s: float
) -> Iterator[Heard]:
    began = time.monotonic()
    for segment in run.segments:
        done = 0
        for block in segment.blocks():
            while len(block):
                size = frames - done % frames
                piece, block = block[:size], block[size:]
                due = began + segment.start_s + (done + len(piece)) / run.sample_rate_hz
                while realtime and (early_s := due - time.monotonic()) > 0:
                    time.sleep(min(early_s, _NAP_S))
                    yield None
                yield replace(take(piece), resumes_s=None if done else start_s + segment.start_s)
                done += len(piece)
