"""The MQTT topics of a lone monitor, and of a plant whose machines share a connection."""

import contextlib
import hashlib
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from tribodiag.errors import InputError
from tribodiag.monitor.addresses import mqtt_address, mqtt_topic, topic_level
from tribodiag.monitor.events import MonitorEvent
from tribodiag.monitor.outputs.messages import payload
from tribodiag.monitor.outputs.mqtt_connection import OFFLINE, Connection
from tribodiag.monitor.outputs.outbox import Receiver

DEFAULT_BASE = "tribodiag"
ID_FILE = "mqtt-id.txt"


class MqttReceiver(Receiver):
    """Publishes to TOPIC/events, and keeps the retained TOPIC/state."""

    name = "MQTT"

    def __init__(
        self, connection: Connection, topic: str, machine: str, on_close: Callable[["MqttReceiver"], None]
    ) -> None:
        self._connection, self._on_close = connection, on_close
        self.topic, self.machine = topic, machine

    def send(self, event: MonitorEvent) -> None:
        self._connection.publish(f"{self.topic}/events", payload(event, self.machine))

    def show_state(self, state: str) -> None:
        self._connection.retain(f"{self.topic}/state", state)

    def close(self) -> None:
        self._on_close(self)


def lone_receiver(url: str, ca: Path | None, machine: str, folder: Path) -> Receiver:
    """A receiver with a connection of its own, whose will is on the state."""
    address = mqtt_address(url)
    topic = mqtt_topic(address) or f"{DEFAULT_BASE}/{topic_level(machine)}"
    connection = Connection(address, ca, client_id(folder), f"{topic}/state")
    return MqttReceiver(connection, topic, machine, lambda _: connection.close())


class Broker:
    """The one connection of the plant `name`, whose folder keeps the client id. It connects at once.

    A connection has one will, so that goes to `availability_topic` and not to the machines' states.
    """

    def __init__(self, url: str, ca: Path | None, name: str, folder: Path) -> None:
        address = mqtt_address(url)
        self._base = mqtt_topic(address) or DEFAULT_BASE
        self.availability_topic = f"{self._base}/{topic_level(name)}/availability"
        self._latest: dict[str, MqttReceiver] = {}
        self._lock = threading.Lock()
        self._connection = Connection(address, ca, client_id(folder), self.availability_topic)
        self._connection.retain(self.availability_topic, "online")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def receiver(self, machine: str) -> Receiver:
        """For any thread, and again each time that the machine's monitor starts."""
        topic = f"{self._base}/{topic_level(machine)}"
        with self._lock:
            if (earlier := self._latest.get(topic)) and earlier.machine != machine:
                raise InputError(
                    f"{earlier.machine!r} and {machine!r} would share the MQTT topic {topic}. Rename one."
                )
            receiver = self._latest[topic] = MqttReceiver(self._connection, topic, machine, self._leave)
        return receiver

    def close(self) -> None:
        self._connection.close()

    def _leave(self, receiver: MqttReceiver) -> None:
        with self._lock:
            if self._latest[receiver.topic] is receiver:
                receiver.show_state(OFFLINE)


def client_id(folder: Path) -> str:
    """The same at each start, so that a new connection ends the old one, and its will with it.

    Computers set up from one image share their name and paths, hence the random part. A copied folder shares
    that, hence the name and the path.
    """
    path, random = Path(folder).resolve() / ID_FILE, b""
    with contextlib.suppress(OSError):  # a full disk must not stop the alarms
        if not (path.exists() and path.stat().st_size):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(secrets.token_hex(16))
        random = path.read_bytes()
    digest = hashlib.sha256(ascii((socket.gethostname(), str(path), random)).encode()).hexdigest()
    return f"tribodiag{digest[:14]}"  # every broker must take 23 letters and digits
