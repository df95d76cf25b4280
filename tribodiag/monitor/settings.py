"""The settings of a monitor, and the TOML file that holds them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.diagnosis.condition.settings import DEPARTURE_DB, HOLD_S, RUNNING_IN_S, JudgeSettings
from tribodiag.diagnosis.findings.rotation import Rotation, read_rotation, wear_case_of
from tribodiag.errors import InputError
from tribodiag.io.sound.source import ReadOptions
from tribodiag.io.sound.wav_writer import check_bits
from tribodiag.monitor.addresses import (
    broker_tls,
    is_loopback,
    mqtt_address,
    notify_service,
    parse_address,
    webhook_address,
)

MIN_TOKEN_LENGTH = 16
SETTINGS_FORMAT = 2
_FORMAT_1_DEPARTURE_DB = 5.3  # its default, on a scale by which a rise of 3 to 4 dB alarmed


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """What a monitor listens to, what it keeps in the folder `out`, and whom it tells.

    `dashboard` and `metrics` are a port, or "HOST:PORT". `every_s`, `columns` and `glob` apply to `replay`.
    """

    out: Path
    name: str | None = None
    device: str | int | None = field(default=None, repr=False)  # it may be an address with a password
    rate_hz: float | None = None
    channel: int | None = None
    replay: Path | None = None
    realtime: bool = False
    every_s: float | None = None
    columns: tuple[int, ...] | None = None
    glob: str | None = None
    duration_s: float | None = None
    drive_hz: float = 100.0
    gap_tones_hz: tuple[float, float] | None = None
    baseline: Path | None = None
    relearn: bool = False
    departure_db: float = DEPARTURE_DB
    hold_s: float = HOLD_S
    running_in_s: float = RUNNING_IN_S
    record: bool = False
    rotate_s: float = 600.0
    quota_gb: float = 10.0
    bits: int = 16
    dashboard: str | int | None = None
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()
    stay: bool = False
    machine: Path | None = None
    history: tuple[Path, ...] = ()
    mqtt: str | None = field(default=None, repr=False)
    webhook: str | None = field(default=None, repr=False)
    metrics: str | int | None = None
    speed: str | None = None
    balls: int | None = None
    ball_diameter: str | None = None
    pitch_diameter: str | None = None
    contact_angle: str | None = None
    fault_orders: str | tuple[float, ...] | None = None
    tachometer: int | None = None
    pulses: int | None = None
    stream: str | None = field(default=None, repr=False)
    mqtt_ca: Path | None = None
    notify: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in ("out", "replay", "baseline", "machine", "mqtt_ca"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, Path(value))
        for flag, value, low, high in (
            ("--duration", 1 if self.duration_s is None else self.duration_s, 1, 1e10),
            ("--departure", self.departure_db, 1, 60),
            ("--hold", self.hold_s, 10, 600),
            ("--running-in", self.running_in_s, 0, 1e8),
            ("--rotate", self.rotate_s, 1, 86400),
            ("--quota", self.quota_gb, 0.001, 1e6),
        ):
            if not low <= value <= high:
                raise InputError(f"{flag} must lie from {low:g} to {high:g}, not {value:g}.")
        for clash, message in (
            (self.replay and self.device is not None, "Give --device or --replay, not both."),
            (
                self.stream and (self.replay or self.device is not None),
                "Give one of --stream, --device and --replay.",
            ),
            (self.realtime and not self.replay, "--realtime paces a --replay. Give the file to replay."),
            (self.relearn and self.baseline, "Give --baseline or --relearn, not both."),
        ):
            if clash:
                raise InputError(message)
        for path in filter(None, (self.machine, *self.history)):
            if not Path(path).exists():
                raise InputError(f"{path}: no such file or folder. Check the path.")
        check_bits(self.bits)
        check_servers(self)
        self._check_receivers()
        _ = self.features, self.read_options, self.rotation

    @property
    def features(self) -> FeatureSettings:
        return FeatureSettings(drive_hz=self.drive_hz, gap_tones_hz=self.gap_tones_hz)

    @cached_property
    def rotation(self) -> Rotation | None:
        return read_rotation(vars(self), self.machine)

    @cached_property
    def forecasts(self) -> bool:
        """Whether the dashboard has something to forecast by."""
        return bool(self.history or wear_case_of(self.machine))

    @property
    def judging(self) -> JudgeSettings:
        return JudgeSettings(self.departure_db, self.hold_s, self.running_in_s)

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(
            channel=self.channel,
            every_s=self.every_s,
            rate_hz=self.rate_hz,
            columns=self.columns,
            glob=self.glob,
        )

    @property
    def title(self) -> str:
        return self.name or self.out.resolve().name

    @property
    def end_after_s(self) -> float:
        return self.duration_s or math.inf

    def _check_receivers(self) -> None:
        if self.webhook:
            webhook_address(self.webhook)
        for place, url in enumerate(self.notify, 1):
            notify_service(url, place)


class Servers(Protocol):
    """The settings that a lone monitor and a plant have alike."""

    @property
    def dashboard(self) -> str | int | None: ...
    @property
    def token(self) -> str | None: ...
    @property
    def allowed_hosts(self) -> tuple[str, ...]: ...
    @property
    def stay(self) -> bool: ...
    @property
    def metrics(self) -> str | int | None: ...
    @property
    def mqtt(self) -> str | None: ...
    @property
    def mqtt_ca(self) -> Path | None: ...


def check_servers(settings: Servers) -> None:
    if settings.token is not None and len(settings.token) < MIN_TOKEN_LENGTH:
        raise InputError(
            f"The token must have at least {MIN_TOKEN_LENGTH} characters, not {len(settings.token)}."
        )
    if settings.stay and settings.dashboard is None:
        raise InputError("--stay keeps the dashboard up. Add --dashboard PORT.")
    if settings.mqtt:
        broker_tls(mqtt_address(settings.mqtt), settings.mqtt_ca)
    if settings.metrics is not None:
        parse_address("--metrics", settings.metrics)
    if settings.dashboard is not None:
        host, _ = parse_address("--dashboard", settings.dashboard)
        if not is_loopback(host) and settings.token is None:
            raise InputError(
                f"A dashboard on {host} can be reached from other computers, so it needs a token. Set "
                f"TRIBODIAG_TOKEN or --token to {MIN_TOKEN_LENGTH} or more random characters."
            )


def gather_settings(path: Path | None, flags: Mapping[str, Any]) -> MonitorSettings:
    """The settings of a TOML file, overridden by the flags that were given."""
    given = {key: value for key, value in flags.items() if value is not None}
    settings = _read_file(path) if path else {}
    for flag, rivals in (
        ("replay", ("device", "stream", "rate_hz")),
        ("device", ("replay", "stream", "realtime")),
        ("stream", ("replay", "device", "realtime")),
        ("relearn", ("baseline",)),
    ):
        for rival in rivals if flag in given else ():
            settings.pop(rival, None)
    settings |= given
    if "out" not in settings:
        raise InputError("Give --out DIR, the folder for the monitor's features, events and alarm clips.")
    chosen = MonitorSettings(**settings)
    if chosen.dashboard is None and (chosen.history or (chosen.machine and not chosen.rotation)):
        raise InputError("--machine and --history feed the dashboard's prognosis. Add --dashboard PORT.")
    return chosen


def file_model(name: str, **more: Any) -> Any:
    """The pydantic model of a table with a monitor's keys, and `more`."""
    import pydantic

    # Learning afresh at every start would absorb a slow failure, so a file cannot ask for it.
    keys: dict[str, Any] = {f.name: (f.type, None) for f in fields(MonitorSettings) if f.name != "relearn"}
    return pydantic.create_model(name, __config__=pydantic.ConfigDict(extra="forbid"), **keys, **more)


def beside(path: Path, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a file, with their paths made relative to it."""

    def placed(key: str, value: Any) -> Any:
        if key == "history":
            return tuple(placed("", each) for each in value)
        return path.parent / value.expanduser() if isinstance(value, Path) else value

    return {key: placed(key, value) for key, value in settings.items()}


def _read_file(path: Path) -> dict[str, Any]:
    from tribodiag.io.settings import read_settings

    model = file_model("Monitor", format=(int, SETTINGS_FORMAT))
    settings: dict[str, Any] = read_settings(path, model).model_dump(exclude_unset=True)
    if (file_format := settings.pop("format", 1)) > SETTINGS_FORMAT:
        raise InputError(f"{path} has a newer format than {SETTINGS_FORMAT}. Upgrade tribodiag.")
    if file_format == 1 and settings.get("departure_db") == _FORMAT_1_DEPARTURE_DB:
        del settings["departure_db"]
    return beside(path, settings)
