"""MQTT and the webhook. Each has a queue and a thread of its own, so one that is down holds up nothing."""

import base64
import contextlib
import http.client
import threading
import time
import urllib.error
import urllib.request
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Protocol
from urllib.parse import unquote

from tribodiag.errors import import_extra
from tribodiag.io.export import to_json
from tribodiag.monitor.addresses import mqtt_address, webhook_address
from tribodiag.monitor.events import MonitorEvent

TIMEOUT_S = 5.0
MAX_RETRY_S = 10.0
MAX_WAITING = 10_000  # beyond this the oldest notices give way; alarms never do
_NEVER_DROPPED = ("alarm", "clear")
_BODY_REFUSED = (400, 413, 415, 422)  # sending the same body again cannot help


class RefusedError(Exception):
    """The receiver is up, but will never take this event."""


class Receiver(Protocol):
    name: str

    def send(self, event: MonitorEvent) -> None:
        """Return once the receiver has confirmed the event, or raise OSError."""

    def show_state(self, state: str) -> None: ...

    def close(self) -> None: ...


class Outbox:
    """Delivers events in order, at least once. `delivered` is the id of the last one confirmed."""

    def __init__(
        self, receiver: Receiver, waiting: Iterable[MonitorEvent], last_id: int, warn: Callable[[str], None]
    ) -> None:
        self.receiver, self._warn = receiver, warn
        self._waiting = deque(waiting)
        self.delivered = self._waiting[0].id - 1 if self._waiting else last_id
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._deliver, name=receiver.name, daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, event: MonitorEvent) -> None:
        with self._changed:
            self._waiting.append(event)
            if len(self._waiting) > MAX_WAITING:
                self._waiting.remove(
                    next((e for e in self._waiting if e.event not in _NEVER_DROPPED), self._waiting[0])
                )
            self._changed.notify()

    def close(self) -> None:
        """Give what is waiting a last, short chance. The rest is sent after the next start."""
        self._closing.set()
        with self._changed:
            self._changed.notify()
        self._thread.join(TIMEOUT_S)
        self.receiver.close()

    def _deliver(self) -> None:
        failures = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing.is_set())
                if not self._waiting:
                    return
                event = self._waiting[0]
            last_chance = self._closing.is_set()
            try:
                self.receiver.send(event)
            except RefusedError as error:
                self._warn(f"The {self.receiver.name} receiver refuses events ({error}). Check its address.")
            except OSError as error:
                if last_chance:
                    return
                if not failures:
                    self._warn(
                        f"The {self.receiver.name} receiver is down ({error}). Events are kept for it."
                    )
                failures += 1
                self._closing.wait(min(0.25 * 2 ** min(failures, 8), MAX_RETRY_S))
                continue
            with self._changed, contextlib.suppress(ValueError):
                self.delivered, failures = event.id, 0
                self._waiting.remove(event)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET that has no body, and the event would count as delivered."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Webhook:
    name = "webhook"

    def __init__(self, url: str, machine: str) -> None:
        parts = webhook_address(url)
        self._url, self._machine = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl(), machine
        self._headers = {"Content-Type": "application/json", "User-Agent": "tribodiag"}
        if parts.username:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirects)

    def send(self, event: MonitorEvent) -> None:
        request = urllib.request.Request(self._url, _payload(event, self._machine).encode(), self._headers)
        try:
            self._opener.open(request, timeout=TIMEOUT_S).close()
        except urllib.error.HTTPError as error:
            error.close()
            raise (RefusedError if error.code in _BODY_REFUSED else OSError)(f"HTTP {error.code}") from None
        except urllib.error.URLError as error:
            raise OSError(error.reason) from None
        except (http.client.HTTPException, ValueError) as error:
            raise OSError(type(error).__name__) from None  # its text may quote the address, which is a secret

    def show_state(self, state: str) -> None:
        """A webhook takes events only."""

    def close(self) -> None:
        """Each event has a connection of its own."""


class Mqtt:
    """Publishes to TOPIC/events. TOPIC/state is retained, and the broker makes it "offline" at a crash."""

    name = "MQTT"

    def __init__(self, url: str, machine: str) -> None:
        parts = mqtt_address(url)
        self._topic = unquote(parts.path).strip("/") or "tribodiag/" + machine.translate(
            str.maketrans("+#/", "___")
        )
        paho = import_extra("paho.mqtt.client", extra="mqtt", purpose="MQTT")
        self._machine, self._state, self._refusal = machine, "offline", ""
        self._in_flight: tuple[int, Any] = (0, None)
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if parts.username:
            client.username_pw_set(unquote(parts.username), parts.password and unquote(parts.password))
        if parts.scheme == "mqtts":
            client.tls_set()
        client.will_set(f"{self._topic}/state", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, round(MAX_RETRY_S))
        client.on_connect = self._connected
        client.connect_async(
            parts.hostname, parts.port or (8883 if parts.scheme == "mqtts" else 1883), keepalive=30
        )
        client.loop_start()

    def send(self, event: MonitorEvent) -> None:
        deadline = time.monotonic() + TIMEOUT_S / 2
        while not self._client.is_connected():
            if time.monotonic() > deadline:
                raise OSError(self._refusal or "no connection to the broker")
            time.sleep(0.05)
        # After a broken connection paho sends a QoS 1 message again by itself.
        if self._in_flight[0] != event.id:
            message = self._client.publish(f"{self._topic}/events", _payload(event, self._machine), qos=1)
            self._in_flight = (event.id, message)
        try:
            self._in_flight[1].wait_for_publish(TIMEOUT_S)
            confirmed = self._in_flight[1].is_published()
        except (RuntimeError, ValueError):
            self._in_flight, confirmed = (0, None), False
        if not confirmed:
            raise OSError("the broker did not confirm")

    def show_state(self, state: str) -> None:
        if state != self._state:
            self._state = state
            self._publish_state()

    def close(self) -> None:
        self._state = "offline"
        with contextlib.suppress(RuntimeError, ValueError):
            if message := self._publish_state():
                message.wait_for_publish(1)
        self._client.disconnect()
        # Joining paho's thread could wait for a connection attempt to time out.
        threading.Thread(target=self._client.loop_stop, daemon=True).start()

    def _connected(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._refusal = f"the broker says: {reason}" if reason.is_failure else ""
        self._publish_state()

    def _publish_state(self) -> Any:
        if not self._client.is_connected():
            return None
        return self._client.publish(f"{self._topic}/state", self._state, qos=1, retain=True)


def _payload(event: MonitorEvent, machine: str) -> str:
    # Chat services show the key "text".
    return to_json(
        {**event.to_dict(), "machine": machine, "text": f"{machine}: {event.event}. {event.message}"},
        indent=None,
    )
