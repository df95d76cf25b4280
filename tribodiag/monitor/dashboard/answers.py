"""What the dashboard's pages share: their files, and how an answer is sent."""

from pathlib import Path
from typing import Any

import flask
from markupsafe import Markup
from werkzeug.exceptions import HTTPException

from tribodiag.errors import InputError
from tribodiag.io.export import to_json
from tribodiag.report.html import page

_ASSETS = Path(__file__).parent / "assets"
_PLAIN = {"Content-Type": "text/plain; charset=utf-8"}


def new_app() -> flask.Flask:
    app = flask.Flask(__name__, static_folder=_ASSETS, static_url_path="/assets")
    app.add_url_rule("/plotly.js", view_func=_plotly)
    app.add_url_rule("/page.css", "style", lambda: flask.send_from_directory(page.ASSETS, "page.css"))
    app.register_error_handler(InputError, lambda _: ("The database cannot be read.", 503, _PLAIN))
    for code in (400, 401, 403, 404, 409, 415, 503):
        app.register_error_handler(code, _in_words)
    return app


def as_json(value: Any) -> flask.Response:
    return flask.Response(
        to_json(value, indent=None), mimetype="application/json", headers={"Cache-Control": "no-store"}
    )


def as_page(name: str, **texts: str) -> flask.Response:
    template = Markup((_ASSETS / name).read_text(encoding="utf-8"))
    return flask.make_response(str(template.format(**texts)).encode(errors="replace"))


def _in_words(error: HTTPException) -> tuple[str, int, dict[str, str]]:
    """As text, which a page can show as it is."""
    return str(error.description), error.code or 500, _PLAIN


def _plotly() -> flask.Response:
    return flask.Response(
        page.plotly_script(), mimetype="text/javascript", headers={"Cache-Control": "private, max-age=86400"}
    )
