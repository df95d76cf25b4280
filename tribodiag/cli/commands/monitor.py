"""tribodiag monitor"""

from pathlib import Path
from typing import Annotated

import typer

from tribodiag.cli import monitor_options as served
from tribodiag.cli import options as shared
from tribodiag.cli.monitor_options import option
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


def command(
    file: Annotated[
        Path | None, typer.Argument(metavar="[SETTINGS.toml]", help="Settings; flags override them.")
    ] = None,
    out: Annotated[
        Path | None,
        option("--out", "DIR", "Folder for features, events and clips. A restart resumes from it."),
    ] = None,
    settings: Annotated[Path | None, option("--settings", "FILE", "The same as SETTINGS.toml.")] = None,
    name: Annotated[
        str | None, option("--name", "TEXT", "The machine's name. Default: the folder's.")
    ] = None,
    device: Device = None,
    rate: Annotated[
        float | None, option("--rate", "HZ", "Sample rate. Default: 48000, or else the device's own.")
    ] = None,
    channel: Annotated[int | None, option("--channel", "N", "Listen to one channel, from 1.")] = None,
    replay: Annotated[
        Path | None, option("--replay", "FILE", "A recording or a folder, in place of a microphone.")
    ] = None,
    stream: Annotated[
        str | None,
        option("--stream", "URL", "An RTSP or HTTP stream, in place of a microphone.", "TRIBODIAG_STREAM"),
    ] = None,
    realtime: Annotated[
        bool | None, option("--realtime", None, "Replay at the pace of the recording.")
    ] = None,
    every: Every = None,
    columns: Columns = None,
    glob: Glob = None,
    duration: Annotated[
        float | None, option("--duration", "SECONDS", "End after this long. Default: never.")
    ] = None,
    drive: Annotated[float | None, option("--drive", "HZ", "Vibration frequency. Default: 100.")] = None,
    gap_tones: GapTones = None,
    baseline: BaselineFile = None,
    relearn: Annotated[
        bool | None, option("--relearn", None, "Forget the baseline and the alarm, as after a repair.")
    ] = None,
    departure: Annotated[
        float | None,
        option("--departure", "DB", "The least rise over the healthy sound that counts. Default: 3."),
    ] = None,
    hold: Annotated[
        float | None, option("--hold", "SECONDS", "A rise is told after three times this. Default: 15.")
    ] = None,
    running_in: Annotated[
        float | None, option("--running-in", "SECONDS", "How long running-in may take. Default: 1800.")
    ] = None,
    record: Annotated[
        bool | None, option("--record/--no-record", None, "Keep all sound, in rotating files.")
    ] = None,
    rotate: Annotated[
        float | None, option("--rotate", "SECONDS", "Length of each file. Default: 600.")
    ] = None,
    quota: Annotated[float | None, option("--quota", "GB", "Space for those files. Default: 10.")] = None,
    bits: Annotated[int | None, option("--bits", "N", "Of clips and files: 16 (default), 24 or 32.")] = None,
    dashboard: served.Dashboard = None,
    token: served.Token = None,
    allow_host: served.AllowHost = None,
    stay: served.Stay = None,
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
    mqtt: served.Mqtt = None,
    mqtt_ca: Annotated[
        Path | None, option("--mqtt-ca", "FILE", "The certificate of an mqtts broker's private CA.")
    ] = None,
    notify: served.Notify = None,
    webhook: served.Webhook = None,
    metrics: served.Metrics = None,
    as_json: served.JsonLines = False,
) -> None:
    """Listen to a machine without end, and raise an alert or an alarm when it needs one.

    Example: tribodiag monitor --out press-3 --dashboard 8050
    """
    from tribodiag.monitor.signals import stop_on_signals

    with stop_on_signals() as stop:
        from tribodiag.monitor.listening import monitor_machine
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
        with monitor_view(chosen.title, as_json=as_json, dated=not chosen.replay, stop=stop) as callbacks:
            monitor_machine(chosen, stop=stop, **callbacks)
