"""Network addresses as users type them."""

import contextlib
import ipaddress
import ssl
import unicodedata
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from tribodiag.errors import InputError, import_extra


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
    if "#" in url or not all(map(_fits_a_topic, mqtt_topic(parts))):
        raise InputError(
            "--mqtt: a topic to publish to cannot hold +, # or a control character. "
            "In a password, write # as %23."
        )
    return parts


def mqtt_topic(address: SplitResult) -> str:
    return unquote(address.path).strip("/")


def topic_level(name: str) -> str:
    r"""A name as one level of an MQTT topic.

    >>> topic_level("Pump #2/left\n")
    'Pump _2_left_'
    """
    return "".join(each if each != "/" and _fits_a_topic(each) else "_" for each in name)


def _fits_a_topic(character: str) -> bool:
    """Brokers hang up at control characters and at Unicode's non-characters (MQTT 5.0, section 1.5.4)."""
    code = ord(character)
    non_character = 0xFDD0 <= code <= 0xFDEF or code & 0xFFFE == 0xFFFE
    return not (character in "+#" or non_character or unicodedata.category(character) in ("Cc", "Cs"))


def broker_tls(address: SplitResult, ca: Path | None) -> ssl.SSLContext | None:
    """What an mqtts broker is checked against: the CA given, or else the system's."""
    if address.scheme != "mqtts":
        if ca:
            raise InputError("--mqtt-ca is for a broker with TLS. Begin the address of --mqtt with mqtts://.")
        return None
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"--mqtt-ca {ca}: {cause}. Give the CA's certificate as a PEM file.") from error


def notify_service(url: str, place: int = 1) -> Any:
    """The Apprise plugin for a URL, the `place`-th given. It reads no configuration, and keeps no cache."""
    apprise = import_extra("apprise", extra="notify", purpose="--notify")
    asset = apprise.AppriseAsset(
        app_id="tribodiag",
        app_desc="tribodiag",
        image_url_mask="",
        image_url_logo="",
        storage_mode="memory",
        pgp_autogen=False,
        pem_autogen=False,
    )
    with contextlib.suppress(Exception):  # each plugin has its own parser, whose errors quote the URL
        service = apprise.Apprise.instantiate(url, asset=asset, suppress_exceptions=False)
        unaddressed = url.lower().startswith("mailto") and not service.targets
        if service is not None and not unaddressed:
            return service
    raise InputError(
        f"--notify: Apprise cannot use URL number {place}. Give one such as "
        "mailtos://USER:PASSWORD@HOST?from=ADDRESS&to=ADDRESS, and percent-encode special characters."
    )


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
