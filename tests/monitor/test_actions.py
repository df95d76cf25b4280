"""What an operator does, on a monitor that is fed simulated sound by hand."""

from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
import soundfile

from tests.promises.sounds import RATE_HZ, write_sound
from tribodiag import InputError, MonitorSettings, analyze, learn_baseline, learn_history
from tribodiag.acoustics.extractor import plan_layout
from tribodiag.io.capture.heard import Sound
from tribodiag.monitor import actions
from tribodiag.monitor.actions import Signature
from tribodiag.monitor.loop import Monitor
from tribodiag.monitor.resume import baseline_in_force
from tribodiag.monitor.sources import Source
from tribodiag.monitor.store.database import read_past

pytestmark = pytest.mark.usefixtures("cli")  # for its working folder


class Rig:
    def __init__(self, baseline=None):
        self.settings, self.told = MonitorSettings(out="rig", baseline=baseline), []
        self.settings.out.mkdir(exist_ok=True)
        past, layout = read_past(self.settings.out), plan_layout(RATE_HZ, 1, self.settings.features)
        healthy = baseline_in_force(self.settings, baseline and learn_baseline("healthy.wav").baseline, past)
        source = Source("rig", layout, None, live=False)
        self.monitor = Monitor(self.settings, source, healthy, past, self.told.append, None, shown=True)
        self.monitor.begin({}, [])
        self.monitor.take(Sound(soundfile.read("healthy.wav", 0, always_2d=True)[0], self.monitor.time_s))

    def hear(self, *stretches):
        """The alerts, alarms and clearings that these stretches bring."""
        before, path = len(self.told), Path("heard.wav")
        write_sound(path, *stretches, seed=int(self.monitor.time_s))
        for block in soundfile.blocks(path, 10 * RATE_HZ, dtype="int16", always_2d=True):
            self.monitor.take(Sound(block))
        return [each.event for each in self.told[before:] if each.event in ("alert", "alarm", "clear")]

    def do(self, action, **arguments):
        done = self.monitor.ask(partial(action, signed=Signature("Ann", "checked"), **arguments))
        self.monitor.take(None)
        done.result(0)

    def close(self):
        self.monitor.end()
        self.monitor.close()


@pytest.fixture(params=["learned", "given"])
def baseline(request, cli):
    healthy = write_sound("healthy.wav", ("healthy", 90), seed=1)
    return learn_baseline(healthy).baseline.save("b") if request.param == "given" else None


@pytest.mark.parametrize("sound", ["whistling", "grinding", "fretting"])
def test_normal_ends_it_at_once_outlasts_a_restart_hides_nothing_else_and_can_be_undone(baseline, sound):
    with closing(Rig(baseline)) as rig:
        assert rig.hear(("healthy", 120), (sound, 70))
        told = rig.monitor.status.standing.id
        rig.do(actions.accept, event_id=told)
        assert rig.monitor.status.state == "normal" and [e.event for e in rig.told[-2:]] == [
            "accepted",
            "clear",
        ]
        assert rig.hear((sound, 90), ("healthy", 60)) == []
    with closing(Rig(baseline)) as rig:
        assert rig.hear((sound, 90)) == [] and rig.monitor.status.accepted == (told,)
        rig.do(actions.undo, event_id=told)
        assert rig.hear((sound, 60))
        rig.do(actions.accept, event_id=rig.monitor.status.standing.id)
        assert "alarm" in rig.hear(("healthy", 30), ("rumbling", 100))


def test_an_alert_that_has_cleared_can_still_be_called_normal(baseline):
    with closing(Rig(baseline)) as rig:
        assert rig.hear(("healthy", 120), ("whistling", 60), ("healthy", 90)) == ["alert", "clear"]
        rig.do(actions.accept, event_id=next(each.id for each in rig.told if each.event == "alert"))
        assert rig.hear(("whistling", 90)) == []
        for action in (actions.accept, actions.undo):
            with pytest.raises(InputError):
                rig.do(action, event_id=1)


def test_a_repair_begins_a_new_life_and_keeps_the_old_as_history(baseline):
    with closing(Rig(baseline)) as rig:
        rig.hear(("healthy", 120), ("grinding", 80))
        assert soundfile.info("rig/excerpts/healthy.wav").duration == 10
        rig.do(actions.repair)
        repaired = next(each for each in rig.told if each.event == "repaired")
        assert (repaired.details["history"], repaired.details["by"]) == ("lives/1-failed", "Ann")
        assert rig.hear(("healthy", 90)) == [] and rig.monitor.status.state == "normal"
    new = analyze("rig")
    assert (new.verdict.state, new.measurement.duration_s) == ("steady", 90)
    with closing(Rig(baseline)) as rig:
        assert "alarm" in rig.hear(("grinding", 80))
        rig.do(actions.repair)
        rig.do(actions.repair)
    old = analyze("rig/lives/2-failed")
    assert old.verdict.state == "failure" and old.stages[-1].start_s == pytest.approx(90, abs=5)
    assert [life.running_s for life in learn_history(["rig/lives"]).lives] == [200, 170]


def test_an_acknowledgement_stays_with_its_alarm_past_many_events_and_a_restart(baseline, monkeypatch):
    for module in ("journal", "store.database"):
        monkeypatch.setattr(f"tribodiag.monitor.{module}.RECENT_EVENTS", 1)
    with closing(Rig(baseline)) as rig:
        rig.hear(("healthy", 120), ("grinding", 60))
        rig.do(actions.acknowledge, event_id=rig.monitor.status.alarm.id)
    with closing(Rig(baseline)) as rig:
        assert rig.monitor.status.acknowledgement.message.endswith("by Ann. Note: checked")


@pytest.mark.parametrize("body", [{"name": 3}, {"note": "x" * 501}])
def test_a_signature_is_short_text(body):
    with pytest.raises(InputError, match="at most"):
        Signature.of(body)
    assert Signature.of({"name": " A\nnn\x1b\ud800"}).name == "A nn??"


def test_an_alert_that_an_alarm_followed_cannot_take_that_alarm_with_it(baseline):
    with closing(Rig(baseline)) as rig:
        assert rig.hear(("healthy", 120), ("whistling", 60), ("grinding", 80)) == ["alert", "alarm"]
        with pytest.raises(InputError, match="Decide on that one"):
            rig.do(actions.accept, event_id=next(each.id for each in rig.told if each.event == "alert"))


def test_accepted_gap_tones_stay_normal_when_they_return_and_an_undo_tells_only_what_is_there(baseline):
    with closing(Rig(baseline)) as rig:
        rig.hear(("healthy", 120), ("fretting", 70))
        rig.do(actions.accept, event_id=(told := rig.monitor.status.alarm.id))
        assert "called normal" in analyze("rig").verdict.headline
        assert rig.hear(("healthy", 100), ("fretting", 60), ("healthy", 190)) == []
        rig.do(actions.undo, event_id=told)
        assert rig.hear(("healthy", 10)) == [] and rig.hear(("fretting", 30)) == ["alarm"]


@pytest.mark.parametrize("sound", ["whistling", "grinding", "fretting"])
def test_a_slip_of_the_finger_on_a_stopped_machine_is_undone(baseline, sound):
    with closing(Rig(baseline)) as rig:
        (level,) = rig.hear(("healthy", 120), (sound, 60), ("stopped", 30))
        rig.do(actions.accept, event_id=(told := rig.monitor.status.standing.id))
        rig.hear(("stopped", 30))
        rig.do(actions.undo, event_id=told)
        assert rig.monitor.status.state == level and rig.hear((sound, 90)) == []
        assert rig.hear(("healthy", 90)) == ["clear"]


def test_after_a_repair_neither_the_stop_nor_an_accepted_or_told_sound_is_learned(baseline):
    with closing(Rig(baseline)) as rig:
        rig.hear(("healthy", 120), ("grinding", 70))
        rig.do(actions.accept, event_id=(told := rig.monitor.status.alarm.id))
        rig.do(actions.repair)
        assert rig.hear(("stopped", 300)) == [] and rig.monitor.status.state == "stopped"
        assert rig.hear(("healthy", 60), ("grinding", 40), ("whistling", 50), ("healthy", 400)) == [
            "alert",
            "clear",
        ]
        rig.do(actions.undo, event_id=told)
        assert rig.hear(("whistling", 60), ("grinding", 60)) == ["alert", "alarm"]
