"""Where the monitor's sound comes from: a microphone, or a recording that takes the same path."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from tribodiag.acoustics.beam import Aim, aimed
from tribodiag.acoustics.extractor import plan_layout
from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.measurement import fit_layout
from tribodiag.io.capture.microphone import Fault, Microphone, Sound
from tribodiag.io.sound.runs import open_run
from tribodiag.io.sound.source import Run
from tribodiag.monitor.settings import MonitorSettings

Heard = Sound | Fault | None
_NAP_S = 0.2
_BATCH_WINDOWS = 12  # halves the cost of a replay; each window is still judged alone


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
    """With an `aim`, a microphone is opened with the array's channels, and by default at its sample rate."""
    if settings.replay:
        run = open_run(settings.replay, settings.read_options)
        layout = aimed(fit_layout(run, settings.features), aim)
        # Short snapshots make short windows, as they do in a batch analysis.
        if layout.window_s < 0.99 * layout.settings.window_s:
            layout = replace(layout, settings=replace(layout.settings, window_s=layout.window_s))
        windows = 1 if settings.realtime or settings.duration_s else _BATCH_WINDOWS
        listen = partial(_replay, run, windows * layout.window_frames, settings.realtime)
        yield Source(run.path.name, layout, listen, False, run.started_at, run.simulated, run.warnings)
        return
    device = None if settings.device is None else str(settings.device)
    rate_hz = earlier.sample_rate_hz if earlier else 2 * aim.top_hz if aim else None
    rate_hz = rate_hz if settings.rate_hz is None else settings.rate_hz
    channels = aim.channels if aim else 1
    with closing(
        Microphone(device, rate_hz=rate_hz, channels=channels, channel=settings.channel)
    ) as microphone:
        layout = aimed(plan_layout(microphone.rate_hz, microphone.channels, settings.features), aim)
        yield Source(microphone.name, layout, microphone.listen, True)


def _replay(run: Run, frames: int, realtime: bool, start_s: float) -> Iterator[Heard]:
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
                yield Sound(piece, None if done else start_s + segment.start_s)
                done += len(piece)
