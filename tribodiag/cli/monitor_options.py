"""The options that `monitor` and `plant` share."""

from typing import Annotated, Any

import typer


def option(flag: str, metavar: str | None, help: str, envvar: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, envvar=envvar, show_default=False)


Dashboard = Annotated[str | None, option("--dashboard", "[HOST:]PORT", "Serve the dashboard, as on 8050.")]
Token = Annotated[
    str | None,
    option("--token", "TEXT", "The dashboard's password; needed beyond loopback.", "TRIBODIAG_TOKEN"),
]
AllowHost = Annotated[
    list[str] | None, option("--allow-host", "NAME", "A further name by which the dashboard is reached.")
]
Stay = Annotated[bool | None, option("--stay", None, "Keep the dashboard up after a replay.")]
Mqtt = Annotated[str | None, option("--mqtt", "URL", "Publish to mqtt://HOST:1883/TOPIC.", "TRIBODIAG_MQTT")]
Notify = Annotated[
    list[str] | None,
    option("--notify", "URL", "Send mail or chat messages to an Apprise URL.", "TRIBODIAG_NOTIFY"),
]
Webhook = Annotated[str | None, option("--webhook", "URL", "POST each event as JSON.", "TRIBODIAG_WEBHOOK")]
Metrics = Annotated[str | None, option("--metrics", "[HOST:]PORT", "Serve Prometheus metrics.")]
JsonLines = Annotated[bool, option("--json", None, "Print one line of JSON an event, and nothing else.")]
