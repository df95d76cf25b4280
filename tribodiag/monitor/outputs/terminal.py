"""What `record` and `monitor` show in a terminal, or print for a script."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from tribodiag.diagnosis.fretting.detector import THRESHOLD_DB
from tribodiag.io.export import to_json
from tribodiag.monitor.events import STATE_WORDS, MonitorEvent, Status
from tribodiag.monitor.record import MeterReading
from tribodiag.wording import clock, printable, span

if TYPE_CHECKING:
    from rich.text import Text

_METER_FLOOR_DB = -72.0
_BAR_WIDTH = 24
_SPARKS = "▁▂▃▄▅▆▇█"
_SPARK_WIDTH = 48
_STYLES = {
    **dict.fromkeys(("alarm", "update"), "bold red"),
    **dict.fromkeys(("alert", "sensor", "warning", "no-signal"), "bold yellow"),
    **dict.fromkeys(("normal", "clear", "learned"), "green"),
}


def event_line(event: MonitorEvent, *, dated: bool = False) -> str:
    """By its date, or else by its place in the replayed recording."""

    def when(time_s: float) -> str:
        if not dated:
            return clock(time_s)
        return (
            f"{datetime.fromisoformat(event.at) + timedelta(seconds=time_s - event.time_s):%Y-%m-%d %H:%M:%S}"
        )

    name = "ALARM" if event.event == "alarm" else event.event
    words = event.message
    if event.event in ("alert", "alarm", "update"):
        words = f"{str(event.kind).capitalize()} since {when(event.details['onset_s'])}. {words}"
    if clip := event.details.get("clip"):
        words += f" Sound: {clip}"
    return printable(f"{when(event.time_s):>8}  {name:<8}  {words}")


@contextmanager
def level_meter(duration_s: float) -> Iterator[Callable[[MeterReading], None] | None]:
    """A live meter on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live

    with Live(
        console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=10
    ) as live:

        def show(reading: MeterReading) -> None:
            text = _bar(1 - reading.peak_db / _METER_FLOOR_DB, "red" if reading.peak_db > -3 else "green")
            text.append(f" {reading.level_db:4.0f} dBFS, peak {reading.peak_db:4.0f}")
            text.append(f"  {clock(reading.time_s)} of {clock(duration_s)}")
            text.append("  CLIPPING: lower the gain" * reading.clipped, "bold red")
            live.update(text)

        yield show


def event_printer(
    *, as_json: bool, dated: bool, stop: threading.Event, width: int = 0
) -> Callable[..., None]:
    """Prints an event as a line, in a plant with its machine's name in a column of this `width`."""

    def print_event(event: MonitorEvent, machine: str | None = None) -> None:
        name = f"{printable(machine):<{width}}  " if machine else ""
        entries = {**event.to_dict(), "machine": machine} if machine else event.to_dict()
        try:
            print(
                to_json(entries, indent=None) if as_json else name + event_line(event, dated=dated),
                flush=True,
            )
            if as_json and event.event == "warning":
                print(f"warning: {name}{printable(event.message)}", file=sys.stderr)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            stop.set()
        except OSError:
            pass  # a log on a full disk must not end the listening

    return print_event


@contextmanager
def monitor_view(
    title: str, *, as_json: bool, dated: bool, stop: threading.Event
) -> Iterator[dict[str, Any]]:
    """The callbacks for `monitor_machine`: lines for a script, or a live view under them for a terminal."""
    if as_json or not sys.stdout.isatty():
        yield {"on_event": event_printer(as_json=as_json, dated=dated, stop=stop)}
        return
    from rich.live import Live
    from rich.text import Text

    latest: list[Status] = []
    # Rich draws on a thread of its own, so a slow terminal does not slow the listening.
    with Live(
        get_renderable=lambda: _panel(title, latest[0]) if latest else "", refresh_per_second=1
    ) as live:
        yield {
            "on_event": lambda event: live.console.print(
                Text(event_line(event, dated=dated), _STYLES.get(event.event, ""))
            ),
            "on_status": lambda status: latest.__setitem__(slice(None), [status]),
        }


def _panel(title: str, status: Status) -> Any:
    from rich.panel import Panel
    from rich.text import Text

    text = Text(no_wrap=True, overflow="crop")
    text.append(STATE_WORDS[status.state], _STYLES.get(status.state, "bold"))
    text.append(
        f"   {span(status.time_s)} in   {printable(status.source)}{' (simulated)' * status.simulated}\n"
    )
    text.append("Level      ").append(_bar(1 - status.level_db / _METER_FLOOR_DB, "cyan"))
    text.append("\n" if math.isnan(status.level_db) else f" {status.level_db:5.1f} dBFS\n")
    for name, value_db, limit_db in (
        ("Departure", status.departure_db, status.departure_limit_db),
        ("Gap tones", status.fretting_db, THRESHOLD_DB),
    ):
        text.append(f"{name:<11}").append(
            _bar(value_db / limit_db / 2, "red" if value_db >= limit_db else "green")
        )
        text.append("\n" if math.isnan(value_db) else f" {value_db:5.1f} dB, limit {limit_db:.1f}\n")
    text.append("Spectrum   ").append(_sparks(status), "cyan")
    faults = ["no signal from the microphone"] * (not status.sensor_ok) + ["cannot store"] * (
        not status.disk_ok
    )
    faults += [f"{count} event(s) wait for {name}" for name, count in status.waiting.items() if count > 1]
    text.append(f"\nAttention: {', '.join(faults)}" if faults else "", "bold yellow")
    return Panel(text, title=Text(printable(title)), subtitle="Ctrl-C ends", title_align="left", width=78)


def _bar(share: float, style: str) -> "Text":
    from rich.text import Text

    filled = 0 if math.isnan(share) else round(_BAR_WIDTH * min(max(share, 0), 1))
    return Text.assemble(("█" * filled, style), ("░" * (_BAR_WIDTH - filled), "dim"))


def _sparks(status: Status) -> str:
    if status.spectrum_db is None:
        return ""
    step = -(-len(status.spectrum_db) // _SPARK_WIDTH)
    peaks = [float(status.spectrum_db[i : i + step].max()) for i in range(0, len(status.spectrum_db), step)]
    return "".join(_SPARKS[max(len(_SPARKS) - 1 - round((max(peaks) - peak) / 7), 0)] for peak in peaks)
