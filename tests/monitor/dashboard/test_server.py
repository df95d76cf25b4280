import csv
import http.client
import json
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from tests.monitor.parts import LIMIT_S, MonitorProcess, wait_for
from tests.promises.driving import dashboard, fetch, replay
from tests.promises.sounds import write_sound
from tests.support import ROOT
from tribodiag import InputError, MonitorEvent, MonitorSettings
from tribodiag.monitor.dashboard.remaining_life import RemainingLife
from tribodiag.monitor.store.sound_files import excerpts

TOKEN = "a-token-for-this-test"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
NAME = "Press <img src=x onerror=alert(1)> 3"


@pytest.fixture(scope="module")
def served(failing_run, tmp_path_factory):
    options = ("--dashboard", 0, "--stay", "--token", TOKEN, "--name", NAME, "--allow-host", "rig.test")
    with closing(
        MonitorProcess("--out", tmp_path_factory.mktemp("rig"), "--replay", failing_run, *options)
    ) as monitor:
        monitor.url = monitor.expect("started")["dashboard"]
        monitor.alarm = monitor.expect("alarm")
        wait_for(lambda: json.loads(ask(monitor, "/api/status", BEARER)[1])["time_s"] == 130)
        yield monitor
        assert monitor.end() == 0 and not monitor.process.stderr.read()


def ask(served, path, headers, method="GET"):
    with closing(http.client.HTTPConnection(urlsplit(served.url).netloc, timeout=LIMIT_S)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/api/status", BEARER, 200),
        ("/api/status", {**BEARER, "Host": "rig.test:80"}, 200),
        ("/api/status", {}, 401),
        ("/?token=wr%C3%B6ng", {}, 401),
        ("/api/events/4/sound", {}, 401),
        ("/api/status", {**BEARER, "Host": "other.test"}, 403),
        ("/api/status", {**BEARER, "Host": "127.0.0.1.other.test"}, 403),
        ("/api/status", {**BEARER, "Origin": "http://other.test"}, 403),
        ("/api/status", {**BEARER, "Origin": "null"}, 403),
        ("/api/status", {**BEARER, "Sec-Fetch-Site": "cross-site"}, 403),
        ("/api/status", {**BEARER, "Origin": "https://rig.test"}, 200),
        ("/api/status", {**BEARER, "Origin": "https://proxy.test", "X-Forwarded-Host": "proxy.test"}, 200),
        ("/api/status", {**BEARER, "Origin": "https://other.test", "X-Forwarded-Host": "proxy.test"}, 403),
        ("/api/status", {**BEARER, "Origin": "https://rig.test", "Sec-Fetch-Site": "same-site"}, 403),
        ("/api/trend.csv", {}, 401),
        ("/api/healthy/sound", {}, 401),
        ("/api/trend?span=week", BEARER, 400),
        ("/api/events/4/sound", {**BEARER, "Range": "bytes=0-99"}, 206),
        ("/api/events/1/sound", BEARER, 404),
        ("/assets/../dashboard.py", BEARER, 404),
    ],
)
def test_who_is_answered(served, path, headers, status):
    assert served.url.startswith("http://127.0.0.1:")
    assert ask(served, path, headers)[0] == status


@pytest.mark.parametrize("action", ["events/4/acknowledge", "events/4/normal", "events/4/undo", "repaired"])
def test_no_form_link_other_site_or_stranger_can_act(served, action):
    path, as_json = f"/api/{action}", {"Content-Type": "application/json"}
    assert ask(served, path, {**BEARER, "Content-Type": "text/plain"}, "POST")[0] == 415
    assert ask(served, path, BEARER)[0] == 405
    assert ask(served, path, as_json, "POST")[0] == 401
    assert ask(served, path, {**BEARER, **as_json, "Origin": "http://other.test"}, "POST")[0] == 403


def test_the_prognosis_is_that_of_prognose(cli, start_monitor, failing_run, tmp_path):
    options = ("--dashboard", 0, "--stay", "--duration", 60, "--history", failing_run)
    monitor = start_monitor("--out", tmp_path / "rig", "--replay", failing_run, *options)
    monitor.url = monitor.expect("started")["dashboard"]
    wait_for(lambda: json.loads(ask(monitor, "/api/series", {})[1])["whole"]["time_s"][-1:] == [59])
    wait_for(lambda: not json.loads(ask(monitor, "/api/prognosis", {})[1])["working"], "the prognosis")
    shown = json.loads(ask(monitor, "/api/prognosis", {})[1])
    expected = cli("prognose", "rig", "--history", failing_run, "--json").json["remaining_life_s"]
    assert shown["remaining_life_s"] == expected and expected["median"] and "left" in shown["headline"]


def test_excerpts_are_kept_only_for_the_events_that_a_dashboard_lists(replay, failing_run, monkeypatch):
    replay(failing_run, "--duration", 100)
    assert not excerpts(Path("rig"))
    monkeypatch.setattr("tribodiag.monitor.store.sound_files.RECENT_EVENTS", 2)
    events = replay(failing_run, "--dashboard", 0, "--relearn")
    [update] = [event for event in events if event["event"] == "update"]
    assert list(excerpts(Path("rig"))) == [update["id"]]


def test_any_other_address_needs_a_token():
    with pytest.raises(InputError, match="needs a token"):
        MonitorSettings(out="rig", dashboard="0.0.0.0:8050")


def test_a_port_in_use_is_refused(cli, served, failing_run):
    for flag in ("--dashboard", "--metrics"):
        outcome = cli("monitor", "--out", "rig", "--replay", failing_run, flag, urlsplit(served.url).port)
        assert outcome.code == 2 and "another port" in outcome.err


def test_on_a_phone_the_alarm_is_seen_heard_and_acknowledged(served, browser):
    page = browser.new_page(viewport={"width": 375, "height": 740})
    page.set_default_timeout(LIMIT_S * 1000)
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url.startswith((served.url, "data:")) or faults.append(r.url))
    page.goto(f"{served.url}?token={TOKEN}")
    page.wait_for_selector("body[data-drawn]")
    assert page.url == served.url and page.inner_text("h1") == NAME
    onset = datetime.fromisoformat(served.alarm["at"]) - timedelta(
        seconds=served.alarm["time_s"] - served.alarm["onset_s"]
    )
    assert page.inner_text("#headline").startswith(
        f"ALARM: fretting since {onset:%b} {onset.day}, {onset:%I:%M}"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    points = page.evaluate("[...document.querySelectorAll('.plot')].map(p => p.data.map(t => t.y.length))")
    assert points[1:] == [[130], [130, 130]] and len(points[0]) == 2

    banner, row = page.locator("#state"), page.locator(f"#event-{served.alarm['id']}")
    for audio, seconds in zip(banner.locator("audio").all(), (60, 10), strict=True):
        audio.evaluate("audio => { audio.muted = true; return audio.play(); }")
        assert audio.evaluate("audio => audio.duration") == seconds
    assert row.bounding_box()["y"] < page.locator("li.update").bounding_box()["y"]
    low_db, high_db = page.evaluate("document.getElementById('acoustogram').layout.yaxis.range")
    assert high_db - low_db >= 10
    excerpt = page.locator("li.update audio")
    excerpt.evaluate("audio => { audio.muted = true; return audio.play(); }")
    assert excerpt.evaluate("audio => audio.duration") == 10
    banner.get_by_text("Acknowledge", exact=True).click()
    page.get_by_label("Your name").fill("Ann <b>")
    page.get_by_label("Note").fill("Bolt 3 ordered")
    page.get_by_text("Confirm").click()
    banner.get_by_text("Acknowledged by Ann <b>").wait_for()
    assert page.inner_text("#seen").endswith(": Bolt 3 ordered")
    told = served.expect("acknowledged")
    assert (told["event_id"], told["by"], told["note"]) == (served.alarm["id"], "Ann <b>", "Bolt 3 ordered")

    page.get_by_role("button", name="Hour").click()
    page.wait_for_selector("body[data-drawn=hour]")
    with page.expect_download() as download:
        page.get_by_text("Export CSV").click()
    rows = list(csv.DictReader(Path(download.value.path()).read_text().splitlines()))
    assert len(rows) == 130 and rows[-1]["state"] == "alarm"
    assert rows[round(served.alarm["time_s"])]["date"] == served.alarm["at"]

    page.context.set_offline(True)
    page.get_by_text("The monitor does not answer").wait_for()
    assert not faults


def test_an_alert_is_shown_as_a_question_with_numbers_that_agree(browser, tmp_path):
    sound = write_sound(tmp_path / "scene.wav", ("healthy", 70), ("whistling", 70), seed=1)
    with dashboard(sound, tmp_path / "rig", "--metrics", 0, until_s=140) as (monitor, url):
        page, alert = browser.new_page(), monitor.expect("alert")
        page.goto(url)
        page.wait_for_selector("body[data-drawn]", timeout=LIMIT_S * 1000)
        assert page.inner_text("#headline").startswith("Alert, please listen: a new tone since ")
        assert "caution" in page.get_attribute("#state", "class") and page.title().startswith("Alert")
        assert page.locator("#standing audio").count() == 2 and "clips/alert-" in alert["clip"]
        status, metrics = fetch(f"{url}/api/status"), fetch(monitor.events[0]["metrics"]).decode()
    assert (status["state"], status["alarm"], status["alert"]["id"]) == ("alert", None, alert["id"])
    assert status["departure_db"] >= status["departure_limit_db"]
    assert "tribodiag_alert 1.0" in metrics and "tribodiag_alarm 0.0" in metrics


def test_a_remaining_life_is_withdrawn_when_an_alarm_comes(tmp_path):
    replay(write_sound(tmp_path / "healthy.wav", ("healthy", 70), seed=1), tmp_path / "rig")
    settings = MonitorSettings(
        out=tmp_path / "rig", dashboard=0, machine=ROOT / "pipelines/radial-bearing.toml"
    )
    with closing(RemainingLife(settings)) as life:

        def worked_out(alarm):
            status = SimpleNamespace(standing=alarm, life_s=0.0)
            first = life.ask(status)["headline"]
            wait_for(lambda: not life.ask(status)["working"], "the prognosis")
            return first, life.ask(status)["headline"]

        assert worked_out(None)[1].startswith("Plan")
        events = replay(write_sound(tmp_path / "faulty.wav", ("grinding", 70), seed=2), tmp_path / "rig")
        at_once, later = worked_out(next(MonitorEvent.from_dict(e) for e in events if e["event"] == "alarm"))
    assert at_once.startswith("Working") and later.startswith("Inspect now")
