import time

import pytest

from tests.monitor.outputs.servers import Hook, until
from tribodiag.monitor.addresses import webhook_address
from tribodiag.monitor.outputs import outbox, webhook

SHOUTING = "@everyone <!channel> <users/all> <@&1> [here](http://127.0.0.1) " + "😀" * 5000


@pytest.mark.parametrize("status", [302, 303])
def test_a_pointer_to_the_answer_means_received(deliver, hook, status):
    hook.answer = lambda _: (status, {"Location": "/answer"})
    box = deliver("started", "alarm", webhook=hook.url)
    until(lambda: box.delivered == 2)
    assert [request.body["id"] for request in hook.requests] == [1, 2] and not deliver.warnings


@pytest.mark.parametrize(("status", "path"), [(301, "/new"), (307, "/new"), (308, "/new"), (302, "/secret/")])
def test_a_moved_webhook_gets_the_body_and_the_login(deliver, hook, status, path):
    hook.answer = lambda request: 200 if request.path == path else (status, {"Location": path})
    deliver("alarm", webhook=hook.url)
    assert until(lambda: hook.taken)[0]["event"] == "alarm" and hook.requests[-1].login


def test_another_server_gets_the_body_but_not_the_login(deliver, hook, keep):
    other = keep(Hook())
    hook.answer = lambda _: (307, {"Location": f"http://127.0.0.1:{other.server_port}/"})
    deliver("alarm", webhook=hook.url)
    assert until(lambda: other.taken)[0]["event"] == "alarm" and other.requests[0].login is None


@pytest.mark.parametrize("headers", [{}, {"Location": "/secret"}, {"Location": "ftp://127.0.0.1:PORT/"}])
def test_a_redirect_that_leads_nowhere_is_not_delivery(deliver, hook, headers):
    headers = {key: value.replace("PORT", str(hook.server_port)) for key, value in headers.items()}
    hook.answer = lambda _: (308, headers)
    box = deliver("alarm", webhook=hook.url)
    assert "secret" not in until(lambda: deliver.warnings)[0] and box.delivered == 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Retry-After": "1"},
        {"Date": "Wed, 04 Mar 2026 05:06:07 GMT", "Retry-After": "Wed, 04 Mar 2026 05:06:08 GMT"},
    ],
)
def test_retry_after_is_obeyed(deliver, hook, headers, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_RETRY_S", 10)
    times_s = []
    hook.answer = lambda _: times_s.append(time.monotonic()) or (200 if times_s[1:] else (429, headers))
    box = deliver("started", webhook=hook.url)
    until(lambda: times_s)
    box.put(deliver.event(2, "alarm"))
    until(lambda: box.delivered == 2)
    assert times_s[1] - times_s[0] >= 1 and not deliver.warnings


@pytest.mark.parametrize(
    ("key", "takes"),
    [
        ("text", lambda body: set(body) == {"text"}),
        ("content", lambda body: 0 < len(body.get("content", "").encode("utf-16-le")) <= 4000),
    ],
)
def test_a_chat_service_gets_a_body_it_takes_and_no_markup(deliver, hook, key, takes):
    hook.answer = lambda request: 200 if takes(request.body) else 400
    deliver("alarm", message=SHOUTING, webhook=hook.url)
    text = until(lambda: hook.taken)[0][key]
    assert text.startswith("rig: ALARM\n2026-03-04 05:06:07 +0100\n") and not deliver.warnings
    for each in (text, hook.requests[0].body["text"]):
        assert not any(markup in each for markup in ("@everyone", "<!", "<users", "<@", "]("))
    assert hook.requests[0].body["message"] == SHOUTING


@pytest.mark.parametrize(
    ("url", "start"),
    [
        ("https://chat.googleapis.com/v1/spaces/a/messages", b'{"text"'),
        ("https://discord.com/api/webhooks/1/a", b'{"content"'),
        ("https://discord.com/api/webhooks/1/a/slack", b'{"text"'),
        ("https://notdiscord.test/", b'{"event"'),
    ],
)
def test_a_known_host_is_offered_its_own_body_first(deliver, url, start):
    assert webhook.bodies_for(webhook_address(url))[0](deliver.event(1, "alarm"), "rig").startswith(start)
