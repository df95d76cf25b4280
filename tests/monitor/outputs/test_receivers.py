"""The command, with a real broker, a real web server and a real scrape, all on loopback."""

import json
import signal
import threading
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.monitor.parts import wait_for


def metric(started, name):
    text = urllib.request.urlopen(started["metrics"], timeout=30).read().decode()
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {tuple(sample.labels.values()): sample.value for sample in samples if sample.name == name}


def test_a_webhook_that_refused_gets_its_events_after_a_restart(replay, hook, failing_run):
    hook.answer = lambda _: 400
    first = replay(failing_run, "--webhook", hook.url)
    assert not hook.taken and "secret" not in json.dumps(first)
    hook.answer = lambda _: 200
    second = replay(failing_run, "--webhook", hook.url, "--duration", 1)
    assert [
        {key: taken[key] for key in event} for taken, event in zip(hook.taken, first + second, strict=True)
    ] == first + second
    assert (hook.taken[0]["machine"], hook.requests[-1].login) == ("rig", "Basic YW5uOnBAc3M=")
    hook.taken.clear()
    replay(failing_run, "--webhook", hook.url, "--duration", 1)
    assert [event["event"] for event in hook.taken] == ["started", "ended"]


def test_receivers_that_are_down_hold_up_nothing_and_catch_up(
    start_monitor, hook, mosquitto, proxy, failing_run, tmp_path
):
    broker, answering = mosquitto(), threading.Event()
    link = proxy(broker.port)
    hook.answer, link.greet = lambda _: 200 if answering.wait(60) else 503, lambda _: b""
    receivers = ("--webhook", hook.url, "--mqtt", f"{link.url}/plant/rig")
    servers = ("--metrics", 0, "--dashboard", 0, "--stay")
    monitor = start_monitor("--out", tmp_path / "rig", "--replay", failing_run, *receivers, *servers)
    started, alarm = monitor.expect("started"), monitor.expect("alarm")
    wait_for(lambda: any(event["kind"] == "receiver" for event in monitor.events), "a warning")
    link.greet = lambda _: None

    wait_for(lambda: metric(started, "tribodiag_heard_seconds_total") == {(): 130})
    assert started["metrics"].startswith("http://127.0.0.1:") and not hook.taken
    assert metric(started, "tribodiag_alarm") == metric(started, "tribodiag_alarms_total") == {(): 1}
    assert metric(started, "tribodiag_state")["alarm",] == 1
    assert metric(started, "tribodiag_undelivered_events")["webhook",] >= alarm["id"]
    answering.set()
    wait_for(lambda: alarm["id"] in [event["id"] for event in hook.taken], "the alarm")

    wait_for(lambda: len(broker.ids("plant/rig")) >= alarm["id"], "the alarm")
    assert broker.ids("plant/rig")[: alarm["id"]] == list(range(1, alarm["id"] + 1))
    assert json.loads(broker.heard["plant/rig/events"][alarm["id"] - 1]).items() >= alarm.items()
    broker.expect("plant/rig/state", "alarm")
    monitor.end(signal.SIGKILL)
    broker.expect("plant/rig/state", "offline")


def test_a_replay_mails_its_alarm_once(replay, smtp, failing_run):
    replay(failing_run, "--notify", smtp.url)
    replay(failing_run, "--notify", smtp.url, "--duration", 1)
    assert [mail["Subject"] for mail in smtp.mails].count("rig: ALARM") == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--notify", "nonsense://ann:secret@127.0.0.1"), "URL number 1"),
        (("--notify", "secret"), "URL number 1"),
        (("--notify", "json://127.0.0.1", "--notify", "mailto://ann:secret@127.0.0.1?to=x"), "URL number 2"),
        (("--mqtt", "mqtt://ann:secret@127.0.0.1/a%0Ab"), "control character"),
        (("--mqtt", "mqtt://ann:secret@127.0.0.1", "--mqtt-ca", __file__), "mqtts://"),
        (("--mqtt", "mqtts://ann:secret@127.0.0.1", "--mqtt-ca", __file__), "no certificate"),
        (("--mqtt", "mqtts://ann:secret@127.0.0.1", "--mqtt-ca", "none.pem"), "No such file"),
    ],
)
def test_a_bad_address_is_refused_at_the_start_and_not_quoted(cli, failing_run, options, words):
    outcome = cli("monitor", "--out", "rig", "--replay", failing_run, *options)
    assert outcome.code == 2 and words in " ".join(outcome.err.split()) and "secret" not in outcome.err
