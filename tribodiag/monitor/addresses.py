"""Network addresses as users type them."""

import contextlib
import ipaddress
from urllib.parse import SplitResult, unquote, urlsplit

from tribodiag.errors import InputError


def parse_address(flag: str, address: str | int) -> tuple[str, int]:
    """The host and port to listen on.

    >>> parse_address("--dashboard", 8050), parse_address("--dashboard", "[::1]:80")
    (('127.0.0.1', 8050), ('::1', 80))
    """
    host, _, port = str(address).rpartition(":")
    if not (port.isdecimal() and len(port) <= 5 and int(port) < 65536):
        raise InputError(f"{flag} takes a port or HOST:PORT, such as 8050, not {address!r}.")
    return host.strip("[]") or "127.0.0.1", int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def webhook_address(url: str) -> SplitResult:
    return _split("--webhook", url, ("http", "https"), "https://HOST/PATH")


def mqtt_address(url: str) -> SplitResult:
    parts = _split(
        "--mqtt", url if "://" in url else f"mqtt://{url}", ("mqtt", "mqtts"), "mqtt://HOST:1883/TOPIC"
    )
    if set(unquote(parts.path)) & set("+#\0") or "#" in url:
        raise InputError("--mqtt: a topic to publish to cannot hold + or #. In a password, write # as %23.")
    return parts


def _split(flag: str, url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    """The message does not quote the address, which may hold a password."""
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and " " not in url
        if plain and parts.scheme in schemes and parts.hostname and parts.port != 0:
            parts.hostname.encode("idna")
            return parts
    raise InputError(
        f"{flag} takes an address such as {example}, with no spaces. Percent-encode other characters."
    )
