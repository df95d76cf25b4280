"""The routes of one machine's page. They read its status and database, and ask its monitor to act."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any

import flask

from tribodiag.errors import InputError
from tribodiag.monitor import actions
from tribodiag.monitor.dashboard.answers import as_json, as_page
from tribodiag.monitor.dashboard.description import describe, listed, sounds
from tribodiag.monitor.dashboard.remaining_life import RemainingLife
from tribodiag.monitor.loop import Monitor
from tribodiag.monitor.plant_settings import slug
from tribodiag.monitor.station import Station
from tribodiag.monitor.store.series import read_readings, read_series
from tribodiag.monitor.store.sound_files import HEALTHY_SOUND

ACOUSTOGRAM_S = 600
POINTS = 600
SPANS_S = {"hour": 3600.0, "day": 86400.0, "month": 30 * 86400.0, "all": float("inf")}
_EVENT = f"/api/events/<int(max={2**53}):event_id>"
_ACTION_S = 60.0  # a repair copies the database


class MachinePage:
    """`root` leads from the page to the server's own files."""

    def __init__(self, station: Station, root: str) -> None:
        self._station, self._root, self._life = station, root, RemainingLife(station.settings)
        self._folder = station.settings.out

    def close(self) -> None:
        self._life.close()

    def index(self) -> flask.Response:
        return as_page(
            "dashboard.html",
            title=self._station.settings.title,
            root=self._root,
            lone="" if self._root else "hidden",
        )

    def status(self) -> flask.Response:
        return as_json(describe(self._station, self._monitor))

    def series(self) -> flask.Response:
        end_s = self._monitor.status.time_s
        spans = {"recent": max(end_s - ACOUSTOGRAM_S, 0), "whole": 0.0}
        return as_json(
            {name: read_series(self._folder, start_s, end_s, POINTS) for name, start_s in spans.items()}
        )

    def trend(self) -> flask.Response:
        return as_json(read_series(self._folder, *self._span(), POINTS))

    def trend_table(self) -> flask.Response:
        started_at, readings = self._monitor.header.started_at, read_readings(self._folder, *self._span())

        def lines() -> Iterator[str]:
            yield "date,time_s,state,level_db,departure_db,fretting_db\r\n"
            for row in readings:
                date = (started_at + timedelta(seconds=row[0])).astimezone().isoformat(timespec="seconds")
                yield ",".join("" if cell is None else str(cell) for cell in (date, *row)) + "\r\n"

        response = flask.Response(lines(), mimetype="text/csv")
        name = slug(self._station.settings.title).encode("ascii", "ignore").decode()
        response.headers.set("Content-Disposition", "attachment", filename=f"{name}-trend.csv")
        return response

    def prognosis(self) -> flask.Response:
        return as_json(self._life.ask(self._monitor.status))

    def sound(self, event_id: int) -> flask.Response:
        return self._sound(sounds(self._monitor.status, self._folder).get(event_id) or flask.abort(404))

    def healthy_sound(self) -> flask.Response:
        return self._sound(HEALTHY_SOUND)

    def acknowledge(self, event_id: int) -> flask.Response:
        if all(event.id != event_id for event in listed(self._monitor.status)):
            flask.abort(404)
        return self._act(actions.acknowledge, {"acknowledged": event_id}, event_id=event_id)

    def accept(self, event_id: int) -> flask.Response:
        return self._act(actions.accept, {"accepted": event_id}, event_id=event_id)

    def undo(self, event_id: int) -> flask.Response:
        return self._act(actions.undo, {"undone": event_id}, event_id=event_id)

    def repair(self) -> flask.Response:
        return self._act(actions.repair, {"repaired": True})

    @property
    def _monitor(self) -> Monitor:
        return self._station.monitor or flask.abort(503, self._station.problem or "The monitor is starting.")

    def _span(self) -> tuple[float, float]:
        if (span_s := SPANS_S.get(flask.request.args.get("span", "all"))) is None:
            flask.abort(400, f"Give span as one of: {', '.join(SPANS_S)}.")
        end_s = self._monitor.status.time_s
        return max(end_s - span_s, 0), end_s

    def _sound(self, file: str) -> flask.Response:
        return flask.send_from_directory(self._folder.absolute(), file, mimetype="audio/wav")

    def _act(self, action: Callable[..., None], answer: dict[str, Any], **arguments: int) -> flask.Response:
        try:
            signed = actions.Signature.of(flask.request.get_json(silent=True))
        except InputError as error:
            flask.abort(400, str(error))
        if not self._station.listening:
            flask.abort(409, "This machine's monitor is not running.")
        done = self._monitor.ask(partial(action, signed=signed, **arguments))
        try:
            done.result(_ACTION_S)
        except InputError as error:
            flask.abort(409, str(error))
        except TimeoutError:
            flask.abort(
                503,
                "The monitor is busy, and nothing was changed."
                if done.cancel()
                else "It is still under way.",
            )
        return as_json(answer)


_ROUTES: dict[str, dict[str, Callable[..., flask.Response]]] = {
    "GET": {
        "/": MachinePage.index,
        "/api/status": MachinePage.status,
        "/api/series": MachinePage.series,
        "/api/trend": MachinePage.trend,
        "/api/trend.csv": MachinePage.trend_table,
        "/api/prognosis": MachinePage.prognosis,
        "/api/healthy/sound": MachinePage.healthy_sound,
        f"{_EVENT}/sound": MachinePage.sound,
    },
    "POST": {
        f"{_EVENT}/acknowledge": MachinePage.acknowledge,
        f"{_EVENT}/normal": MachinePage.accept,
        f"{_EVENT}/undo": MachinePage.undo,
        "/api/repaired": MachinePage.repair,
    },
}


def route_machines(app: flask.Flask, prefix: str, find: Callable[..., MachinePage | None]) -> None:
    """`find` gets the machine that the `prefix` names, if it names one."""

    def view(
        answer: Callable[..., flask.Response], machine: str | None = None, **arguments: int
    ) -> flask.Response:
        page = find(machine) if machine else find()
        return answer(page or flask.abort(404), **arguments)

    for method, routes in _ROUTES.items():
        for rule, answer in routes.items():
            app.add_url_rule(prefix + rule, rule, partial(view, answer), methods=[method])
