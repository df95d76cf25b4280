"""The other ends of a monitor's receivers, all on loopback."""

import contextlib
import email
import email.policy
import json
import os
import signal
import socket
import subprocess
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import paho.mqtt.client as paho
from aiosmtpd.controller import Controller

from tests.monitor.parts import free_port, program, wait_for

LIMIT_S = 20


def until(condition):
    return wait_for(condition, limit_s=LIMIT_S)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        request = SimpleNamespace(body=body, path=self.path, login=self.headers["Authorization"])
        self.server.requests.append(request)
        answer = self.server.answer(request)
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if status == 200:
            self.server.taken.append(body)
        with contextlib.suppress(OSError):
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()


class Hook(ThreadingHTTPServer):
    """A web server. `answer` gives a request its status, or its status and headers."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests, self.taken, self.answer = [], [], lambda _: 200
        self.url = f"http://ann:p%40ss@127.0.0.1:{self.server_port}/secret"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class MailServer:
    def __init__(self):
        self.mails, self.refusals, port = [], 0, free_port()
        self.url = f"mailto://127.0.0.1:{port}?from=rig@plant.test&to=ann@plant.test"
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="localhost", ready_timeout=30)
        self._controller.start()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            self.refusals += 1
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def close(self):
        self._controller.stop()


class Mosquitto:
    """A broker, and all that a subscriber has `heard` from it. `extra` configures a second listener."""

    def __init__(self, folder, extra="", acl="topic readwrite #\n"):
        self.port, self.second_port, self.heard = free_port(), free_port(), defaultdict(list)
        self.url, self._acl, self.log = f"mqtt://127.0.0.1:{self.port}", folder / "acl", folder / "broker.log"
        self._acl.write_text(acl)
        (folder / "broker.conf").write_text(
            "user root\n" * (os.getuid() == 0)
            + f"allow_anonymous true\nset_tcp_nodelay true\nacl_file {self._acl}\n"
            + f"listener {self.port} 127.0.0.1\n"
            + f"listener {self.second_port} 127.0.0.1\n{extra}" * bool(extra)
        )
        with self.log.open("w") as log:
            self._process = subprocess.Popen([program("mosquitto"), "-c", folder / "broker.conf"], stderr=log)
        until(lambda: " running" in self.log.read_text())
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, "subscriber")
        self.client.on_message = lambda _, __, said: self.heard[said.topic].append(said.payload.decode())
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", self.port)
        self.client.subscribe("#", qos=1)
        self.client.loop_start()
        until(subscribed.is_set)

    def allow_all(self):
        self._acl.write_text("topic readwrite #\n")
        self._process.send_signal(signal.SIGHUP)

    def ids(self, topic):
        return [json.loads(text)["id"] for text in self.heard[f"{topic}/events"]]

    def expect(self, topic, value):
        until(lambda: self.heard[topic][-1:] == [value])

    def close(self):
        self.client.disconnect()
        self._process.kill()
        self.client.loop_stop()
        self._process.wait()


class Proxy:
    """A TCP relay. Where `greet` gives bytes for a client's first packet, it sends those and hangs up."""

    def __init__(self, port):
        self._port, self._server = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        self.greet, self._sockets, self._lost = lambda _: None, [], []
        threading.Thread(target=self._accept, daemon=True).start()

    def black_hole(self):
        """The connections of now pass nothing more, not even their end."""
        self._lost = list(self._sockets)

    def end_lost(self):
        """As when the broker's keepalive runs out."""
        self._shut(self._lost)

    def close(self):
        self._shut([self._server, *self._sockets])
        for each in (self._server, *self._sockets):
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._server.accept()[0]
                if (answer := self.greet(first := near.recv(4096))) is not None:
                    with near:
                        near.sendall(answer)
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                far.sendall(first)
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass, args=ends, daemon=True).start()

    def _pass(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(4096):
                if source not in self._lost:
                    sink.sendall(data)
        if source not in self._lost:
            self._shut([sink])

    @staticmethod
    def _shut(sockets):
        for each in sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
