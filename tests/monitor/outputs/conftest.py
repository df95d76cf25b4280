from contextlib import ExitStack, closing

import pytest

from tests.monitor.outputs.servers import Hook, MailServer, Mosquitto, Proxy
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.outputs import mqtt_connection, outbox
from tribodiag.monitor.outputs.receivers import open_receivers
from tribodiag.monitor.settings import MonitorSettings


@pytest.fixture
def keep(monkeypatch):
    """Close a thing when the test ends, before the short pauses are undone."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def hook(keep):
    return keep(Hook())


@pytest.fixture
def smtp(keep, monkeypatch):
    # Apprise waits a second between messages, and reads the system's certificates for each.
    monkeypatch.setattr("apprise.URLBase.throttle", lambda *_, **__: None)
    monkeypatch.setattr("ssl.SSLContext.load_default_certs", lambda *_: None)
    return keep(MailServer())


@pytest.fixture
def mosquitto(keep, tmp_path):
    return lambda **options: keep(Mosquitto(tmp_path, **options))


@pytest.fixture
def proxy(keep):
    return lambda port: keep(Proxy(port))


@pytest.fixture
def deliver(keep, monkeypatch, tmp_path):
    """Start the outboxes of some settings, with short pauses. Events are given as "name" or "name:kind"."""
    for name, value_s in {"FIRST_RETRY_S": 0.005, "ASIDE_S": 0.005, "MAX_RECONNECT_S": 0.05}.items():
        monkeypatch.setattr(outbox, name, value_s)
    monkeypatch.setattr(outbox, "CLOSE_S", 0.1)
    monkeypatch.setattr(outbox, "MAX_RETRY_S", 0.05)
    monkeypatch.setattr(mqtt_connection, "RECONNECT_S", (0.02, 0.05))
    monkeypatch.setattr(mqtt_connection, "TICK_S", 0.02)

    def start(*events, message="It grinds.", broker=None, **options):
        settings = MonitorSettings(**{"out": tmp_path / "rig", **options})
        waiting = [event(number, name, message) for number, name in enumerate(events, 1)]
        boxes = [
            keep(outbox.Outbox(receiver, waiting, len(waiting), start.warnings.append))
            for receiver in open_receivers(settings, broker)
        ]
        return boxes[0] if len(boxes) == 1 else boxes

    def event(number, name, message="It grinds."):
        name, _, kind = name.partition(":")
        return MonitorEvent(name, 1.0, message, kind or None, id=number, at="2026-03-04T05:06:07+01:00")

    start.warnings, start.event = [], event
    return start
