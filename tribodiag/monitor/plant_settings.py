"""The settings of a plant, and the TOML file that holds them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from tribodiag.errors import InputError
from tribodiag.monitor.settings import MonitorSettings, beside, check_servers, file_model

PLANT_FORMAT = 1
MAX_MACHINES = 500
_SOURCES = {"device", "replay", "stream"}
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class PlantSettings:
    """Machines that one process watches, each with its own name and folder, and the servers they share."""

    out: Path
    monitors: tuple[MonitorSettings, ...]
    name: str | None = None
    dashboard: str | int | None = None
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()
    stay: bool = False
    metrics: str | int | None = None
    mqtt: str | None = field(default=None, repr=False)
    mqtt_ca: Path | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "out", Path(self.out))
        if not 1 <= len(self.monitors) <= MAX_MACHINES:
            raise InputError(f"Give a [[monitor]] table for each machine: from 1 to {MAX_MACHINES} of them.")
        seen: dict[tuple[str, str], int] = {}
        for number, each in enumerate(self.monitors, 1):
            for key, value in (("name", slug(each.title)), ("out", str(each.out.resolve()))):
                if (first := seen.setdefault((key, value.casefold()), number)) != number:
                    raise InputError(
                        f"Monitors {first} and {number} have the same {key}, or nearly. Change one."
                    )
        check_servers(self)

    @property
    def title(self) -> str:
        return self.name or self.out.resolve().name


def slug(name: str) -> str:
    """A machine's name as that of its folder and of its page.

    >>> slug("pump-3"), slug("Press 3/left"), slug("..")
    ('pump-3', 'Press 3-left', 'machine')
    """
    plain = re.sub(r"[^\w .-]+", "-", name)[:60].strip(" .-") or "machine"
    return f"machine-{plain}" if _WINDOWS_DEVICES.fullmatch(plain) else plain


def read_plant(path: str | Path, flags: Mapping[str, Any] | None = None) -> PlantSettings:
    """The plant of a TOML file, with `flags` in place of its top-level keys.

    Other keys of a monitor at the top level hold for every machine that does not set them.
    """
    from tribodiag.io.settings import read_settings

    path = Path(path)
    model = file_model("Plant", format=(int, PLANT_FORMAT), monitor=(list[file_model("Monitor")], []))  # type: ignore[misc]
    top: dict[str, Any] = read_settings(path, model).model_dump(exclude_unset=True)
    if top.pop("format", 1) > PLANT_FORMAT:
        raise InputError(f"{path} has a newer format than {PLANT_FORMAT}. Upgrade tribodiag.")
    tables = top.pop("monitor", [])
    common = beside(path, top) | {key: value for key, value in (flags or {}).items() if value is not None}
    own = {each.name: common.pop(each.name) for each in fields(PlantSettings) if each.name in common}
    try:
        if "out" not in own:
            raise InputError('out is missing. Add the folder for the machines\' folders, as out = "plant".')
        monitors = [
            _machine(number, beside(path, table), common, own["out"])
            for number, table in enumerate(tables[: MAX_MACHINES + 1], 1)
        ]
        return PlantSettings(monitors=tuple(monitors), **own)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _machine(number: int, own: dict[str, Any], common: Mapping[str, Any], out: Path) -> MonitorSettings:
    keys = {
        key: value for key, value in common.items() if not (key in _SOURCES and own.keys() & _SOURCES)
    } | own
    if "replay" not in keys and "realtime" not in own:
        keys.pop("realtime", None)
    named = own.get("out") and own["out"].resolve().name, own.get("replay") and own["replay"].stem
    keys["name"] = name = next(filter(None, (own.get("name"), *named)), f"machine-{number}")
    try:
        return MonitorSettings(**{"out": out / slug(name), **keys})
    except InputError as error:
        raise InputError(f"monitor {number} ({name[:80]}): {error}") from None
