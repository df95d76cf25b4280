"""The web dashboard. It reads the monitor's status and database, and can only acknowledge events."""

import hashlib
import hmac
import ipaddress
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from markupsafe import Markup

from tribodiag.diagnosis.fretting.detector import THRESHOLD_DB
from tribodiag.errors import InputError, import_extra
from tribodiag.io.export import to_json
from tribodiag.monitor.addresses import is_loopback, parse_address
from tribodiag.monitor.dashboard.remaining_life import RemainingLife
from tribodiag.monitor.events import STATE_WORDS, MonitorEvent, Status
from tribodiag.monitor.settings import MonitorSettings
from tribodiag.monitor.store.database import read_series
from tribodiag.monitor.store.sound_files import excerpts
from tribodiag.report.html import page
from tribodiag.runs.monitor_folder import RunHeader

ACOUSTOGRAM_S = 600
POINTS = 600
_ASSETS = Path(__file__).parent / "assets"
_NEEDS_ATTENTION = ("alert", "alarm", "sensor", "warning", "notice")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@contextmanager
def serve_dashboard(
    settings: MonitorSettings,
    header: RunHeader,
    status: Callable[[], Status],
    acknowledge: Callable[[int], None],
) -> Iterator[str]:
    """Serve the dashboard in threads, and yield its URL."""
    waitress = import_extra("waitress", extra="dashboard", purpose="--dashboard")
    host, port = parse_address("--dashboard", str(settings.dashboard))
    logging.getLogger("waitress").setLevel(logging.ERROR)  # it reports every request that has to wait
    with closing(RemainingLife(settings)) as remaining_life:
        app = _build_app(settings, header, status, acknowledge, remaining_life)
        try:
            listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except (OSError, UnicodeError, TypeError) as error:
            raise InputError(
                f"--dashboard cannot listen on {host}:{port}: {error}. Choose another port."
            ) from error
        port, channels = listener.getsockname()[1], dict[int, Any]()
        server = waitress.create_server(
            app, map=channels, sockets=[listener], max_request_body_size=4096, ident=None
        )
        thread = threading.Thread(target=server.run, name="dashboard", daemon=True)
        thread.start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        finally:
            server.task_dispatcher.shutdown(timeout=2)
            # Its sockets are closed on its own thread, whose loop ends when none is left.
            server.trigger.pull_trigger(lambda: waitress.wasyncore.close_all(channels))
            thread.join(2)


def _build_app(
    settings: MonitorSettings,
    header: RunHeader,
    status: Callable[[], Status],
    acknowledge: Callable[[int], None],
    remaining_life: RemainingLife,
) -> Any:
    flask = import_extra("flask", extra="dashboard", purpose="--dashboard")
    app = flask.Flask(__name__, static_folder=_ASSETS, static_url_path="/assets")
    app.before_request(lambda: _guard(flask, settings))
    app.after_request(lambda response: response.headers.update(_HEADERS) or response)

    def answer(value: Any) -> Any:
        return flask.Response(
            to_json(value, indent=None), mimetype="application/json", headers={"Cache-Control": "no-store"}
        )

    def find(event_id: int) -> MonitorEvent:
        found: MonitorEvent = next((e for e in _listed(status()) if e.id == event_id), None) or flask.abort(
            404
        )
        return found

    def index() -> Any:
        template = Markup((_ASSETS / "dashboard.html").read_text(encoding="utf-8"))
        response = flask.make_response(str(template.format(title=settings.title)).encode(errors="replace"))
        if settings.token:
            response.set_cookie(
                *_cookie(settings.token), max_age=365 * 86400, httponly=True, samesite="Strict"
            )
        return response

    def plotly() -> Any:
        return flask.Response(
            page.plotly_script(),
            mimetype="text/javascript",
            headers={"Cache-Control": "private, max-age=86400"},
        )

    def series() -> Any:
        end_s = status().time_s
        try:
            spans = {"recent": max(end_s - ACOUSTOGRAM_S, 0), "whole": 0.0}
            return answer(
                {name: read_series(settings.out, start_s, end_s, POINTS) for name, start_s in spans.items()}
            )
        except InputError:
            return flask.abort(503, "The database cannot be read.")

    def sound(event_id: int) -> Any:
        file = _sounds(status(), settings.out).get(event_id) or flask.abort(404)
        return flask.send_from_directory(settings.out.absolute(), file, mimetype="audio/wav")

    def acknowledged(event_id: int) -> Any:
        if find(event_id).id not in _acknowledged(status()):
            acknowledge(event_id)
        return answer({"acknowledged": event_id})

    for rule, view in (
        ("/", index),
        ("/plotly.js", plotly),
        ("/page.css", lambda: flask.send_from_directory(page.ASSETS, "page.css")),
        ("/api/status", lambda: answer(_describe(status(), header, settings))),
        ("/api/series", series),
        ("/api/prognosis", lambda: answer(remaining_life.ask(status()))),
        ("/api/events/<int:event_id>/sound", sound),
    ):
        app.add_url_rule(rule, rule, view)
    app.add_url_rule("/api/events/<int:event_id>/acknowledge", view_func=acknowledged, methods=["POST"])
    return app


def _guard(flask: Any, settings: MonitorSettings) -> None:
    request = flask.request
    host = request.headers.get("Host", "")
    if not _is_own_host(host, settings):
        flask.abort(403, "This host name is not the monitor's. Add it with --allow-host.")
    origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site", "none")
    if origin not in (None, f"http://{host}", f"https://{host}") or site not in ("none", "same-origin"):
        flask.abort(403, "Requests from other sites are refused. Type or paste the address into the browser.")
    if settings.token:
        name, secret = _cookie(settings.token)
        typed = request.args.get("token") or request.headers.get("Authorization", "").removeprefix("Bearer ")
        if not any(
            hmac.compare_digest(given.encode(errors="replace"), secret.encode())
            for given in (_cookie(typed)[1], request.cookies.get(name, ""))
        ):
            flask.abort(401, "Open the dashboard as /?token=TOKEN, or send the token as a Bearer header.")
    # No form of another site can send JSON, whatever headers an old browser leaves out.
    if request.method == "POST" and not request.is_json:
        flask.abort(415, "Send this request as application/json.")


def _is_own_host(header: str, settings: MonitorSettings) -> bool:
    """A page that rebinds its own name to this address still sends that name."""
    bound, _ = parse_address("--dashboard", str(settings.dashboard))
    try:
        parts = urlsplit(f"//{header}")
    except ValueError:
        return False
    name = parts.hostname
    if not name or parts.netloc != header or "@" in header:
        return False
    if is_loopback(name) or name in (each.lower() for each in (bound, *settings.allowed_hosts)):
        return True
    if is_loopback(bound):
        return False
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return name.removesuffix(".local") == socket.gethostname().lower()


def _cookie(token: str) -> tuple[str, str]:
    """A name and a value. Cookies ignore the port, so the name keeps two monitors on one computer apart."""
    digest = hashlib.sha256(token.encode(errors="replace")).hexdigest()
    return f"tribodiag-{digest[:6]}", digest[6:]


def _listed(status: Status) -> list[MonitorEvent]:
    """The latest events, newest first. A standing alert or alarm is among them however old it is."""
    standing = status.alarm or status.alert
    older = [standing] if standing and all(e.id != standing.id for e in status.events) else []
    return [event for event in reversed([*older, *status.events]) if event.event != "acknowledged"]


def _sounds(status: Status, folder: Path) -> dict[int, str]:
    """The sound of each event that has one, as a path within the folder."""
    short = {key: path.relative_to(folder).as_posix() for key, path in excerpts(folder).items()}
    return short | {event.id: clip for event in _listed(status) if (clip := event.details.get("clip"))}


def _acknowledged(status: Status) -> set[int]:
    return {event.details["event_id"] for event in status.events if event.event == "acknowledged"}


def _describe(status: Status, header: RunHeader, settings: MonitorSettings) -> dict[str, Any]:
    done, widths_hz = _acknowledged(status), np.diff(header.layout.cell_edges_hz)
    sounds = _sounds(status, settings.out)
    wider_db = 10 * np.log10(widths_hz / widths_hz[0])  # or the spectrum would jump where its cells widen
    keys = ("state", "source", "simulated", "time_s", "sensor_ok", "disk_ok", "waiting", "level_db")
    return {
        "format": 1,
        **{key: getattr(status, key) for key in (*keys, "departure_db", "departure_limit_db", "fretting_db")},
        "headline": STATE_WORDS[status.state],
        "fretting_limit_db": THRESHOLD_DB,
        "alarm": status.alarm and status.alarm.to_dict(),
        "alert": status.alert and status.alert.to_dict(),
        "prognosis": settings.forecasts,
        "frequency_hz": header.layout.cell_hz.round(1),
        "spectrum_db": None if status.spectrum_db is None else (status.spectrum_db - wider_db).round(1),
        "baseline_db": None if status.baseline_db is None else (status.baseline_db - wider_db).round(1),
        "events": [
            {
                **event.to_dict(),
                "sound": event.id in sounds,
                "acknowledged": event.id in done if event.event in _NEEDS_ATTENTION else None,
            }
            for event in _listed(status)
        ],
    }
