import sys

import pytest

from tests.monitor.outputs.servers import until
from tests.monitor.parts import free_port
from tribodiag.errors import MissingDependencyError


def test_people_get_plain_mail_about_what_needs_them(deliver, smtp, tmp_path):
    noise = ("started", "learned", "notice", "sensor:gap", "warning:receiver", "ended")
    news = ("alert", "alarm:fretting", "update", "acknowledged", "clear", "sensor:lost", "sensor:restored")
    message = "<b>Süd</b> & @ann"
    box = deliver(*news, "warning:disk", *noise, message=message, notify=(smtp.url,), name="Süd\nBcc: x")
    until(lambda: box.delivered == 14)
    assert len(smtp.mails) == 8 and not (tmp_path / "rig").exists()
    alarm = smtp.mails[1]
    assert (alarm["Subject"], alarm.get_content_type()) == ("Süd Bcc: x: ALARM", "text/plain")
    assert alarm.get_content().splitlines() == ["2026-03-04 05:06:07 +0100", message]


def test_a_service_that_is_down_neither_blocks_nor_repeats_the_others(deliver, smtp, hook):
    hook.answer = lambda _: 503
    chat = f"json://ann:secret@127.0.0.1:{hook.server_port}/secret"
    down, mail = deliver("started", "alarm", message="@everyone", notify=(chat, smtp.url, smtp.url))
    until(lambda: mail.delivered == 2 and len(hook.requests) > 2)
    assert down.delivered == 1 and "secret" not in down.receiver.name + deliver.warnings[0]
    hook.answer = lambda _: 200
    until(lambda: down.delivered == 2)
    (taken,) = hook.taken
    assert (taken["title"], taken["type"], len(smtp.mails)) == ("rig: ALARM", "failure", 1)
    assert "@everyone" not in taken["message"]


def test_a_mistyped_recipient_does_not_flood_the_others(deliver, smtp):
    box = deliver("alarm", "clear", notify=(f"{smtp.url},nobody@plant.test",))
    until(lambda: smtp.refusals > 7)
    assert [mail["Subject"] for mail in smtp.mails] == ["rig: ALARM", "rig: Cleared"] and not box.delivered


def test_a_receiver_keeps_its_name_when_its_password_is_mended(deliver):
    host = f"127.0.0.1:{free_port()}"
    urls = (f"json://ann:old@{host}", f"json://ann:new@{host}", f"json://bob:new@{host}")
    old, new, other = (deliver(notify=(url,)).receiver.name for url in urls)
    assert old == new != other
    assert len({box.receiver.name for box in deliver(notify=urls)}) == 3


def test_without_apprise_the_install_line_is_given(deliver, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(MissingDependencyError, match=r"tribodiag\[notify\]"):
        deliver(notify=("json://127.0.0.1",))
