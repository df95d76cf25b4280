"""Which event goes when, seen from a webhook."""

import threading
import time

import pytest

from tests.monitor.outputs.servers import until
from tests.monitor.parts import free_port
from tribodiag.monitor.outputs import outbox, webhook


def ids(hook):
    return [body["id"] for body in hook.taken]


def test_order_is_kept_through_an_outage(deliver, hook):
    # The trouble ends before a try of the oldest event, as it does when it ends in a pause.
    hook.answer = lambda now: 200 if hook.taken or (len(hook.requests) > 12 and now.body["id"] == 1) else 503
    box = deliver("started", "alert", "notice", "alarm", "clear", webhook=hook.url)
    until(lambda: box.delivered == 5)
    assert ids(hook) == [1, 2, 3, 4, 5] and len(deliver.warnings) == 1


def test_an_event_that_always_fails_is_passed_and_then_given_up(deliver, hook):
    hook.answer = lambda request: 500 if request.body["id"] == 1 else 200
    box = deliver("started", "alarm", "notice", "clear", webhook=hook.url)
    until(lambda: box.delivered == 4)
    assert ids(hook) == [2, 3, 4]


def test_a_webhook_that_always_answers_too_late_still_gets_the_alarm(deliver, hook, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.05)
    hook.answer = lambda _: time.sleep(0.3) or 200
    box = deliver("started", "learning", "learned", "alarm", "clear", webhook=hook.url)
    until(lambda: {4, 5} <= set(ids(hook)))
    assert box.delivered == 0


def test_an_alarm_overtakes_a_slow_backlog(deliver, hook, monkeypatch):
    monkeypatch.setattr(outbox, "OVERTAKE_S", 0.1)
    hook.answer = lambda _: time.sleep(0.05) or 200
    box = deliver(*["notice"] * 500, "alarm", "clear", webhook=hook.url)
    until(lambda: 502 in ids(hook))
    assert ids(hook).index(501) < ids(hook).index(502) < 10 and box.delivered < 500


@pytest.mark.parametrize("status", [400, 500])
def test_a_refused_alarm_is_kept_and_holds_back_nothing(deliver, hook, status):
    hook.answer = lambda request: 200 if request.body.get("id") in (1, 3) else status
    box = deliver("started", "alarm", "clear", webhook=hook.url)
    until(lambda: ids(hook) == [1, 3])
    until(lambda: sum(each.body.get("id") == 2 for each in hook.requests) > outbox.ASIDE_TRIES + 1)
    assert box.delivered == 1 and f"HTTP {status}" in deliver.warnings[0]
    box.put(deliver.event(4, "notice"))  # which is refused for ever
    hook.answer = lambda request: 200 if request.body.get("id") == 2 else status
    until(lambda: box.delivered >= 3)
    assert ids(hook) == [1, 3, 2]


def test_a_full_outbox_drops_no_alarm(deliver, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_WAITING", 3)
    box = deliver(webhook=f"http://127.0.0.1:{free_port()}")
    for number, name in enumerate(["started", "alert", "notice", "alarm", "update", "clear"], 1):
        box.put(deliver.event(number, name))
    assert (len(box), box.delivered) == (4, 1)


def test_idle_outboxes_sleep_and_hung_ones_close_together(deliver, hook, monkeypatch):
    waits, wait = [], threading.Condition.wait
    monkeypatch.setattr(threading.Condition, "wait", lambda c, t=None: waits.append((c, t)) or wait(c, t))
    boxes = [deliver(webhook=hook.url) for _ in range(32)]
    until(lambda: all((box._changed, None) in waits for box in boxes))
    released = threading.Event()
    hook.answer = lambda _: released.wait(30) and 200
    for box in boxes:
        box.put(deliver.event(1, "alarm"))
    began_s = time.monotonic()
    outbox.close_outboxes(boxes)
    assert time.monotonic() - began_s < 24 * outbox.CLOSE_S and not any(box.delivered for box in boxes)
    released.set()
