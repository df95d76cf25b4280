"""Events as HTTP POSTs."""

import base64
import contextlib
import http.client
import json
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from typing import Any
from urllib.parse import SplitResult, unquote, urljoin

from tribodiag.errors import InputError
from tribodiag.monitor.addresses import webhook_address
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.outputs.messages import dated_message, defused, payload, subject
from tribodiag.monitor.outputs.outbox import BusyError, Receiver, RefusedError, UnreachableError

TIMEOUT_S = 20.0  # a script behind a webhook may do its work before it answers
MAX_REDIRECTS = 5
_BODY_REFUSED = (400, 413, 415, 422)
_DISCORD_LENGTH = 2000
_CHAT_LENGTH = 4000


class Webhook(Receiver):
    name = "webhook"

    def __init__(self, url: str, machine: str) -> None:
        parts = webhook_address(url)
        self._address, self._machine = parts._replace(netloc=parts.netloc.rpartition("@")[2]), machine
        self._login = {}
        if parts.username:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._login["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirects)

    def send(self, event: MonitorEvent) -> None:
        for body in bodies_for(self._address):
            status, headers = self._follow(body(event, self._machine))
            if status not in _BODY_REFUSED:
                break
        if 200 <= status < 300 or status in (302, 303):  # these two point to the answer to a POST
            return
        reason = f"HTTP {status} {http.client.responses.get(status, '')}".strip()
        if status < 500 and status not in (408, 429):
            raise RefusedError(f"{reason}; check its address")
        wait_s = _retry_after_s(headers)
        raise OSError(reason) if wait_s is None else BusyError(reason, wait_s)

    def _follow(self, body: bytes) -> tuple[int, Message]:
        """POST the body to wherever the webhook has moved."""
        address, login = self._address, self._login
        for _ in range(MAX_REDIRECTS + 1):
            status, headers = self._post(address, body, login)
            target = _location(address, headers)
            # A 302 that only adds https or a slash comes from the web server, and no script saw the event.
            respelled = status == 302 and target and target != address and _page(target) == _page(address)
            if not (status in (301, 307, 308) or respelled):
                return status, headers
            if not target or (address.scheme, target.scheme) == ("https", "http"):
                raise RefusedError(f"HTTP {status} to an address that is not safe to follow; check its own")
            address, login = target, login if _same_server(address, target) else {}
        raise RefusedError("too many redirects; check its address")

    def _post(self, address: SplitResult, body: bytes, login: dict[str, str]) -> tuple[int, Message]:
        headers = {"Content-Type": "application/json", "User-Agent": "tribodiag", **login}
        request = urllib.request.Request(address.geturl(), body, headers)
        try:
            with self._opener.open(request, timeout=TIMEOUT_S) as answer:
                return answer.status, answer.headers
        except urllib.error.HTTPError as error:
            error.close()
            return error.code, error.headers
        except urllib.error.URLError as error:
            raise UnreachableError(error.reason) from None
        except TimeoutError:
            raise OSError(f"no answer in {TIMEOUT_S:g} s") from None
        except (http.client.HTTPException, ValueError) as error:
            raise OSError(type(error).__name__) from None  # its text may quote the address, which is a secret


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET that has no body."""

    def http_error_302(self, *_: Any, **__: Any) -> None:
        return None

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302


def bodies_for(address: SplitResult) -> tuple[Callable[[MonitorEvent, str], bytes], ...]:
    """The bodies to offer in turn. A chat service behind a relay is known only by what it refuses."""
    if address.hostname == "chat.googleapis.com":
        return (_text_body,)
    if re.fullmatch(r"(\w+\.)?discord(app)?\.com", address.hostname or ""):
        return (_text_body,) if address.path.endswith("/slack") else (_discord_body,)
    return payload, _text_body, _discord_body


def _text_body(event: MonitorEvent, machine: str) -> bytes:
    return json.dumps({"text": _cut(_chat_text(event, machine), _CHAT_LENGTH)}).encode()


def _discord_body(event: MonitorEvent, machine: str) -> bytes:
    text = re.sub(r"(?m)[\\*_~`|]|^[#>-]", r"\\\g<0>", _chat_text(event, machine))
    return json.dumps({"content": _cut(text, _DISCORD_LENGTH), "allowed_mentions": {"parse": []}}).encode()


def _chat_text(event: MonitorEvent, machine: str) -> str:
    return defused(f"{subject(event, machine)}\n{dated_message(event)}")


def _cut(text: str, length: int) -> str:
    units = text.encode("utf-16-le", "replace")  # an emoji may count as two characters
    return text if len(units) <= 2 * length else units[: 2 * length - 2].decode("utf-16-le", "ignore") + "…"


def _location(address: SplitResult, headers: Message) -> SplitResult | None:
    with contextlib.suppress(InputError, ValueError):
        if location := headers["Location"]:
            return webhook_address(urljoin(address.geturl(), location))
    return None


def _page(address: SplitResult) -> tuple[str | None, str, str]:
    return address.hostname, address.path.rstrip("/"), address.query


def _same_server(old: SplitResult, new: SplitResult) -> bool:
    ports = [each.port or (443 if each.scheme == "https" else 80) for each in (old, new)]
    return old.hostname == new.hostname and (ports[0] == ports[1] or ports == [80, 443])


def _retry_after_s(headers: Message) -> float | None:
    text = (headers["Retry-After"] or "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    with contextlib.suppress(ValueError, OverflowError):
        if until := parsedate_tz(text):
            sent = parsedate_tz(headers["Date"])  # the receiver's clock, which may differ from ours
            return mktime_tz(until) - (mktime_tz(sent) if sent else time.time())
    return None
