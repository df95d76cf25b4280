"""A real broker, a real web server and a real scrape, all on loopback."""

import json
import signal
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import paho.mqtt.client as paho
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.monitor.parts import Broker, wait_for


@pytest.fixture
def hook():
    """A webhook that answers with its `status`, or not at all while `hanging`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.answering.wait()
            if server.status == 200:
                server.taken.append(body)
                server.login = self.headers["Authorization"]
            self.send_response(server.status)
            self.send_header("Location", "/moved")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.taken, server.answering = 200, [], threading.Event()
        server.url = f"http://ann:p%40ss@127.0.0.1:{server.server_port}/secret"
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.answering.set()
        server.shutdown()


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def metric(started, name):
    text = urllib.request.urlopen(started["metrics"], timeout=30).read().decode()
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {tuple(sample.labels.values()): sample.value for sample in samples if sample.name == name}


@pytest.mark.parametrize("status", [503, 302])
def test_a_webhook_that_was_down_gets_its_events_after_a_restart(replay, hook, failing_run, status):
    hook.status = status
    first = replay(failing_run, "--webhook", hook.url)
    assert not hook.taken and "secret" not in json.dumps(first)
    hook.status = 200
    second = replay(failing_run, "--webhook", hook.url, "--duration", 1)
    assert [
        {key: taken[key] for key in event} for taken, event in zip(hook.taken, first + second, strict=True)
    ] == first + second
    assert (hook.taken[0]["machine"], hook.login) == ("rig", "Basic YW5uOnBAc3M=")
    hook.taken.clear()
    replay(failing_run, "--webhook", hook.url, "--duration", 1)
    assert [event["event"] for event in hook.taken] == ["started", "ended"]


def test_a_hanging_webhook_holds_up_nothing_and_metrics_tell(start_monitor, hook, failing_run, tmp_path):
    hook.answering.clear()
    options = ("--webhook", hook.url, "--metrics", 0, "--dashboard", 0, "--stay")
    monitor = start_monitor("--out", tmp_path / "rig", "--replay", failing_run, *options)
    started, alarm = monitor.expect("started"), monitor.expect("alarm")
    wait_for(lambda: metric(started, "tribodiag_heard_seconds_total") == {(): 130})
    assert started["metrics"].startswith("http://127.0.0.1:") and not hook.taken
    assert metric(started, "tribodiag_alarm") == metric(started, "tribodiag_alarms_total") == {(): 1}
    assert metric(started, "tribodiag_state")["alarm",] == 1
    assert metric(started, "tribodiag_undelivered_events")["webhook",] >= alarm["id"]
    hook.answering.set()
    wait_for(lambda: alarm["id"] in [event["id"] for event in hook.taken], "the alarm")


def test_a_broker_that_was_down_gets_the_alarm_and_tells_of_a_crash(
    start_monitor, broker, failing_run, tmp_path
):
    received, subscribed = {"plant/rig/events": [], "plant/rig/state": []}, threading.Event()
    listener = paho.Client(paho.CallbackAPIVersion.VERSION2, "listener", clean_session=False)
    listener.on_message = lambda _, __, message: received[message.topic].append(message.payload.decode())
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.reconnect_delay_set(1, 1)
    broker.start()
    listener.connect("127.0.0.1", broker.port)
    listener.subscribe("plant/#", qos=1)
    listener.loop_start()
    try:
        wait_for(subscribed.is_set, "the subscription")
        broker.stop()
        options = ("--mqtt", f"mqtt://127.0.0.1:{broker.port}/plant/rig", "--dashboard", 0, "--stay")
        monitor = start_monitor("--out", tmp_path / "rig", "--replay", failing_run, *options)
        alarm = monitor.expect("alarm")
        wait_for(lambda: any(event["kind"] == "receiver" for event in monitor.events), "a warning")
        broker.start()
        wait_for(lambda: len(received["plant/rig/events"]) >= alarm["id"], "the alarm")
        events = [json.loads(text) for text in received["plant/rig/events"]][: alarm["id"]]
        assert [event["id"] for event in events] == list(range(1, alarm["id"] + 1))
        assert events[-1].items() >= alarm.items()
        wait_for(lambda: received["plant/rig/state"][-1:] == ["alarm"], "the state")
        monitor.end(signal.SIGKILL)
        wait_for(lambda: received["plant/rig/state"][-1] == "offline", "the last will")
    finally:
        listener.disconnect()
        listener.loop_stop()
