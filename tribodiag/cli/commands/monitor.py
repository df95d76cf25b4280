"""tribodiag monitor"""

from pathlib import Path
from typing import Annotated, Any

import typer

from tribodiag.cli import options as shared
from tribodiag.cli.options import (
    BaselineFile,
    Columns,
    Device,
    Every,
    GapTones,
    Glob,
    History,
    MachineFile,
    gap_tones_hz,
    read_options,
)
from tribodiag.errors import InputError


def _option(flag: str, metavar: str | None, help: str, envvar: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, envvar=envvar, show_default=False)


def command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[SETTINGS.toml]", help="Settings; flags override them.")
    ] = None,
    out: Annotated[
        Path | None,
        _option("--out", "DIR", "Folder for features, events and clips. A restart resumes from it."),
    ] = None,
    settings: Annotated[Path | None, _option("--settings", "FILE", "The same as SETTINGS.toml.")] = None,
    name: Annotated[
        str | None, _option("--name", "TEXT", "The machine's name. Default: the folder's.")
    ] = None,
    device: Device = None,
    rate: Annotated[
        float | None, _option("--rate", "HZ", "Sample rate. Default: 48000, or else the device's own.")
    ] = None,
    channel: Annotated[int | None, _option("--channel", "N", "Listen to one channel, from 1.")] = None,
    replay: Annotated[
        Path | None, _option("--replay", "FILE", "A recording or a folder, in place of a microphone.")
    ] = None,
    stream: Annotated[
        str | None,
        _option("--stream", "URL", "An RTSP or HTTP stream, in place of a microphone.", "TRIBODIAG_STREAM"),
    ] = None,
    realtime: Annotated[
        bool | None, _option("--realtime", None, "Replay at the pace of the recording.")
    ] = None,
    every: Every = None,
    columns: Columns = None,
    glob: Glob = None,
    duration: Annotated[
        float | None, _option("--duration", "SECONDS", "End after this long. Default: never.")
    ] = None,
    drive: Annotated[float | None, _option("--drive", "HZ", "Vibration frequency. Default: 100.")] = None,
    gap_tones: GapTones = None,
    baseline: BaselineFile = None,
    relearn: Annotated[
        bool | None, _option("--relearn", None, "Forget the baseline and the alarm, as after a repair.")
    ] = None,
    departure: Annotated[
        float | None,
        _option("--departure", "DB", "The least rise over the healthy sound that counts. Default: 3."),
    ] = None,
    hold: Annotated[
        float | None, _option("--hold", "SECONDS", "A rise is told after three times this. Default: 15.")
    ] = None,
    running_in: Annotated[
        float | None, _option("--running-in", "SECONDS", "How long running-in may take. Default: 1800.")
    ] = None,
    record: Annotated[
        bool | None, _option("--record/--no-record", None, "Keep all sound, in rotating files.")
    ] = None,
    rotate: Annotated[
        float | None, _option("--rotate", "SECONDS", "Length of each file. Default: 600.")
    ] = None,
    quota: Annotated[float | None, _option("--quota", "GB", "Space for those files. Default: 10.")] = None,
    bits: Annotated[int | None, _option("--bits", "N", "Of clips and files: 16 (default), 24 or 32.")] = None,
    dashboard: Annotated[
        str | None, _option("--dashboard", "[HOST:]PORT", "Serve the dashboard, as on 8050.")
    ] = None,
    token: Annotated[
        str | None,
        _option("--token", "TEXT", "The dashboard's password; needed beyond loopback.", "TRIBODIAG_TOKEN"),
    ] = None,
    allow_host: Annotated[
        list[str] | None, _option("--allow-host", "NAME", "A further name by which the dashboard is reached.")
    ] = None,
    stay: Annotated[bool | None, _option("--stay", None, "Keep the dashboard up after a replay.")] = None,
    machine: MachineFile = None,
    speed: shared.Speed = None,
    balls: shared.Balls = None,
    ball_diameter: shared.BallDiameter = None,
    pitch_diameter: shared.PitchDiameter = None,
    contact_angle: shared.ContactAngle = None,
    fault_orders: shared.FaultOrders = None,
    tachometer: shared.Tachometer = None,
    pulses: shared.Pulses = None,
    history: History = None,
    mqtt: Annotated[
        str | None, _option("--mqtt", "URL", "Publish to mqtt://HOST:1883/TOPIC.", "TRIBODIAG_MQTT")
    ] = None,
    mqtt_ca: Annotated[
        Path | None, _option("--mqtt-ca", "FILE", "The certificate of an mqtts broker's private CA.")
    ] = None,
    notify: Annotated[
        list[str] | None,
        _option("--notify", "URL", "Send mail or chat messages to an Apprise URL.", "TRIBODIAG_NOTIFY"),
    ] = None,
    webhook: Annotated[
        str | None, _option("--webhook", "URL", "POST each event as JSON.", "TRIBODIAG_WEBHOOK")
    ] = None,
    metrics: Annotated[str | None, _option("--metrics", "[HOST:]PORT", "Serve Prometheus metrics.")] = None,
    as_json: Annotated[
        bool, _option("--json", None, "Print one line of JSON an event, and nothing else.")
    ] = False,
) -> None:
    """Listen to a machine without end, and raise an alert or an alarm when it needs one.

    Example: tribodiag monitor --out press-3 --dashboard 8050
    """
    from tribodiag.monitor.signals import stop_on_signals

    with stop_on_signals() as stop:
        from tribodiag.monitor.loop import monitor_machine
        from tribodiag.monitor.outputs.terminal import monitor_view
        from tribodiag.monitor.settings import gather_settings

        if file and settings:
            raise InputError(f"Give one settings file, not both {file} and {settings}.")
        flags = {
            "out": out,
            "name": name,
            "device": device,
            "rate_hz": rate,
            "channel": channel,
            "replay": replay,
            "realtime": realtime,
            "every_s": every,
            "columns": read_options(channel, every, rate, columns, glob).columns,
            "glob": glob,
            "duration_s": duration,
            "drive_hz": drive,
            "gap_tones_hz": gap_tones_hz(gap_tones),
            "baseline": baseline,
            "relearn": relearn,
            "departure_db": departure,
            "hold_s": hold,
            "running_in_s": running_in,
            "record": record,
            "rotate_s": rotate,
            "quota_gb": quota,
            "bits": bits,
            "dashboard": dashboard,
            "token": token,
            "allowed_hosts": tuple(allow_host) if allow_host else None,
            "stay": stay,
            "machine": machine,
            "history": tuple(history) if history else None,
            "speed": speed,
            "balls": balls,
            "ball_diameter": ball_diameter,
            "pitch_diameter": pitch_diameter,
            "contact_angle": contact_angle,
            "fault_orders": fault_orders,
            "tachometer": tachometer,
            "pulses": pulses,
            "stream": stream,
            "mqtt": mqtt,
            "mqtt_ca": mqtt_ca,
            "notify": tuple(notify) if notify else None,
            "webhook": webhook,
            "metrics": metrics,
        }
        chosen = gather_settings(file or settings, flags)
        with monitor_view(chosen.title, as_json=as_json, stop=stop) as callbacks:
            monitor_machine(chosen, stop=stop, **callbacks)
