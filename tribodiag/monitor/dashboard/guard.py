"""Who is answered: this dashboard's own pages, and only with the token if there is one."""

import hashlib
import hmac
import ipaddress
import socket
from typing import Any
from urllib.parse import urlsplit

import flask

from tribodiag.monitor.addresses import is_loopback, parse_address
from tribodiag.monitor.settings import Servers

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: flask.Flask, settings: Servers) -> None:
    """Check every request to the app, whatever its route."""

    def seal(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        if settings.token and response.status_code == 200 and response.mimetype == "text/html":
            response.set_cookie(
                *_cookie(settings.token), max_age=365 * 86400, httponly=True, samesite="Strict"
            )
        return response

    app.before_request(lambda: _check(flask.request, settings))
    app.after_request(seal)


def _check(request: flask.Request, settings: Servers) -> None:
    if not _is_own_host(request.headers.get("Host", ""), settings):
        flask.abort(403, "This host name is not the monitor's. Add it with --allow-host.")
    if not _is_own_page(request.headers, settings):
        flask.abort(
            403,
            "Requests from other sites are refused. Type or paste the address into the browser. "
            "Behind a proxy, give its name with --allow-host.",
        )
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


def _is_own_page(headers: Any, settings: Servers) -> bool:
    """A proxy may rewrite Host. No other site can make a browser send Sec-Fetch-Site or X-Forwarded-Host."""
    origin, site = headers.get("Origin"), headers.get("Sec-Fetch-Site", "none")
    if site != "none" or origin is None:
        return site in ("none", "same-origin")
    scheme, _, address = origin.lower().partition("://")
    hosts = (headers.get(name, "").partition(",")[0].strip().lower() for name in ("Host", "X-Forwarded-Host"))
    allowed = address.rsplit(":", 1)[0] in (each.lower() for each in settings.allowed_hosts)
    return scheme in ("http", "https") and bool(address) and (allowed or address in hosts)


def _is_own_host(header: str, settings: Servers) -> bool:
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
