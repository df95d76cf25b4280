"""What is told and what is not, on simulated sound. benchmarks/plant.py does the same over random scenes."""

import json
import re
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.diagnosis.condition.sounds import features_of, judge_all, new_judge, told
from tests.diagnosis.stages.sounds import gain, noise
from tribodiag import Baseline, FeatureExtractor, Features, FeatureSettings, Scenario
from tribodiag.diagnosis.condition.judgement import judge_features
from tribodiag.simulate.features import simulated_features

RIG = Scenario(duration_s=200, sample_rate_hz=12000, seed=5, running_in_s=0, failure="none")
RATE = 8000
TIME_S = np.arange(600 * RATE) / RATE


@cache
def run(**changes):
    return simulated_features(replace(RIG, **changes))


def joined(*parts):
    features = Features.concatenate(parts)
    return replace(features, time_s=np.arange(len(features), dtype=float))


@cache
def hiss(low_hz=20, high_hz=4000, seed=0):
    return noise(np.random.default_rng(seed), len(TIME_S), RATE, low_hz, high_hz, slope=0.7)


def pump(speed=1.0, seed=0):
    """A change of speed moves its tones, and leaves the shape of its noise."""
    turns = np.cumsum(np.broadcast_to(speed, TIME_S.shape)) * 24.3 / RATE
    angle = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)  # whose sine is ten times as quick
    tones = sum(size * np.sin(order * angle) for order, size in ((7, 1), (14, 0.7), (21, 0.5), (35, 0.3)))
    return (tones + 0.6 * hiss(seed=seed)) * speed**2


def cycle(on_s, off_s, start_s=0):
    return ((TIME_S - start_s) % (on_s + off_s) < on_s) & (start_s <= TIME_S)


def heard(sound):
    return features_of(0.005 * (sound + 0.02 * hiss(seed=9)), RATE)


@cache
def pump_baseline():
    return Baseline.from_features([heard(pump(seed=1))[:120]])


def alerts(events):
    return [event for event in events if event.event in ("alert", "alarm", "update", "clear")]


@pytest.mark.parametrize(
    ("changes", "notices"),
    [
        ({"talk": ((60, 200),), "talk_db": 5}, []),
        ({"gain_steps": ((60, 12), (130, -18))}, ["gain", "gain"]),
        ({"stops": ((60, 100),)}, ["stopped", "running"]),
        ({"running_in_s": 90}, []),
    ],
)
def test_harmless_changes_give_a_notice_at_most(changes, notices):
    assert told(judge_all(run(**changes))) == notices


@pytest.mark.parametrize("hz", [400, 2345])
def test_a_new_tone_is_an_alert_and_never_an_alarm(hz):
    (alert,) = judge_all(run(new_tones=((60, hz),)))
    assert (alert.event, alert.details["cause"]) == ("alert", "tone")
    assert alert.details["frequency_hz"] == pytest.approx(hz, rel=0.02)


def test_running_in_is_no_fault_against_a_baseline_unless_there_is_no_time_for_it():
    baseline = Baseline.from_features([run()])
    assert told(judge_all(run(running_in_s=120), baseline)) == ["running-in"]
    assert "alert" in told(judge_all(run(running_in_s=120), baseline, running_in_s=0))


def test_running_in_that_was_learned_does_not_hide_the_same_sound_as_a_failure():
    rough = hiss(1200, 3500, seed=2) * (np.clip(1 - TIME_S / 200, 0, 1) + 0.7 * (TIME_S > 450))
    (alarm,) = judge_all(heard(pump() + rough))
    assert (alarm.event, alarm.details["onset_s"]) == ("alarm", pytest.approx(450, abs=2))


def test_a_failure_from_the_first_second_does_not_pass_for_running_in():
    events = judge_all(run(failure="broadband", failure_s=0, ramp_s=0), Baseline.from_features([run()]))
    assert told(events) == ["alert", "alarm"] and events[0].time_s <= 60 and events[1].time_s <= 90


@pytest.mark.parametrize(("failure", "cause"), [("broadband", "noise"), ("impulsive", "knocks")])
def test_a_lasting_rise_alarms_once_outlasts_a_stop_and_clears(failure, cause):
    failed = run(failure=failure, failure_s=60, ramp_s=0, rise_db=20)[:130]
    events = judge_all(joined(failed, run(stops=((0, 60),))[:55], failed[90:], run()[:60]))
    assert told(events) == ["alarm", "stopped", "running", "clear"]
    alarm, clear = events[0], events[-1]
    assert (alarm.details["cause"], alarm.details["onset_s"]) == (cause, pytest.approx(60, abs=2))
    assert alarm.time_s <= 115 and alarm.details["band_hz"][1] > 2000 and clear.time_s >= 225


def test_a_slow_failure_is_not_absorbed():
    creeping = run(duration_s=600, failure="broadband", failure_s=50, ramp_s=550, rise_db=15)
    assert told(judge_all(creeping))[:2] == ["alert", "alarm"]


def test_sound_that_creeps_up_as_a_whole_is_not_taken_for_gain():
    events = judge_all(heard(pump() * gain(np.clip(TIME_S - 250, 0, None) * 0.04)))
    assert told(events)[:3] == ["alert", "alarm", "update"] and "gain" not in told(events)


@pytest.mark.parametrize("gain_db", [-15, 0, 9])
def test_a_baseline_may_be_of_another_gain(gain_db):
    events = alerts(
        judge_all(heard(gain(gain_db) * (pump() + hiss(1500, 3000, 3) * (TIME_S > 300))), pump_baseline())
    )
    assert [(event.event, event.details["onset_s"]) for event in events] == [("alarm", 300)]


def test_a_baseline_of_fixed_gain_counts_the_level_from_the_start():
    fixed = Baseline.from_features([heard(pump(seed=1))[:120]], use_level=True)
    assert "alarm" in told(judge_all(heard(gain(8) * pump())[:120], fixed))


@pytest.mark.parametrize(("on_s", "off_s"), [(10, 20), (100, 80)])
@pytest.mark.parametrize("has_baseline", [False, True])
def test_a_duty_cycle_is_quiet_and_a_fault_in_it_is_told(on_s, off_s, has_baseline):
    baseline, runs = pump_baseline() if has_baseline else None, cycle(on_s, off_s)
    notices = told(judge_all(heard(pump() * runs), baseline))
    assert set(notices) <= {"stopped", "running"} and len(notices) <= 4
    first = alerts(judge_all(heard((pump() + hiss(1500, 3000, 3) * (TIME_S > 370)) * runs), baseline))[0]
    assert 370 < first.time_s <= 550


def test_a_first_start_is_one_question_and_a_later_fault_still_alarms():
    sound = (pump() + hiss(1500, 3000, 3) * (TIME_S > 520)) * cycle(90, 50, 60)
    events = alerts(judge_all(heard(sound)))
    assert told(events) == ["alert", "clear", "alarm"] and events[0].details["cause"] == "state"
    assert not alerts(judge_all(heard(pump() * cycle(90, 50, 60)), pump_baseline()))


def test_a_loud_sound_that_came_once_does_not_become_the_running_machine():
    roar = 20 * hiss(seed=4)[::-1] * np.sign(np.sin(2 * np.pi * 1500 * TIME_S)) * cycle(90, 999, 250)
    events = alerts(judge_all(heard(pump() + roar + hiss(1500, 3000, 3) * (TIME_S > 480))))
    assert told(events) == ["alert", "clear", "alarm"]


@pytest.mark.parametrize("drift", [-0.1, 0.1])
def test_a_drift_of_speed_is_no_fault(drift):
    assert not alerts(
        judge_all(heard(pump(1 + drift * np.clip((TIME_S - 100) / 300, 0, 1))), pump_baseline())
    )


def test_another_speed_is_a_question_unless_the_baseline_holds_it():
    features = heard(pump(1 + 0.3 * cycle(100, 100, 260)))
    (alert, clear) = alerts(judge_all(features, pump_baseline()))
    assert (alert.event, alert.details["cause"], clear.event) == ("alert", "state", "clear")
    assert not alerts(judge_all(features, pump_baseline().extended([heard(pump(1.3, seed=1))[:60]])))


def test_an_idle_machine_is_not_the_reference_for_the_working_one():
    assert not alerts(judge_all(heard(pump(1 - 0.4 * cycle(400, 999, 70)))))


def test_what_is_heard_while_the_machine_stands_is_the_hall():
    assert not alerts(judge_all(heard(pump() * (TIME_S > 60) + 0.3 * hiss(2500, 3500, 5)), pump_baseline()))
    assert alerts(judge_all(heard((pump() + 0.3 * hiss(2500, 3500, 5)) * (TIME_S > 60)), pump_baseline()))


@pytest.mark.parametrize(("on_s", "off_s"), [(8, 4), (1, 9), (5, 25)])
def test_grinding_that_comes_back_is_an_alert_and_then_an_alarm(on_s, off_s):
    alert, alarm = judge_all(heard(pump() + hiss(1500, 3000, 3) * cycle(on_s, off_s, 250)))
    assert (alert.event, alarm.event) == ("alert", "alarm") and alert.time_s <= 250 + 180
    assert "keeps coming back" in alert.message


def test_one_passing_noise_and_a_string_of_unlike_ones_are_not_told():
    assert not judge_all(heard(pump() + 3 * hiss(1500, 3000, 3) * cycle(35, 999, 300)))
    rng, sound = np.random.default_rng(0), pump()
    for start in range(250 * RATE, 590 * RATE, 6 * RATE):
        low_hz = np.exp(rng.uniform(np.log(100), np.log(2500)))
        sound[start : start + 5 * RATE] += rng.uniform(1, 4) * noise(
            rng, 5 * RATE, RATE, low_hz, 1.6 * low_hz
        )
    assert not judge_all(heard(sound))


def test_a_second_cause_and_a_worsening_are_updates_and_a_tone_is_overtaken_by_wear():
    tone = np.sin(2 * np.pi * 3300 * TIME_S) * (TIME_S > 100)
    grinding = hiss(1500, 2500, 3) * (TIME_S > 220) * gain(12 * (TIME_S > 480))
    events = judge_all(
        heard(pump() + tone + grinding + 2 * hiss(300, 700, 4) * (TIME_S > 350)), pump_baseline()
    )
    assert told(events) == ["alert", "alarm", "update", "update"]
    assert events[2].details["band_hz"][1] < 1000
    assert events[3].details["rise_db"] == pytest.approx(events[1].details["rise_db"] + 12, abs=1)


def test_the_settings_set_the_least_rise_and_the_wait():
    features = heard(pump() + 0.4 * hiss(1500, 3000, 3) * (TIME_S > 300))
    (usual,), (slow,) = judge_all(features), judge_all(features, hold_s=40)
    assert (usual.time_s, slow.time_s) == (345, 420)
    assert not judge_all(features, departure_db=usual.details["rise_db"] + 1)


def test_the_numbers_agree_with_the_state_and_the_words():
    talk = run(duration_s=300, talk=((50, 130),), talk_db=5, failure="broadband", failure_s=180)
    judge, states = new_judge(talk), set()
    for row in range(len(talk)):
        for event in alerts(judge.update(talk[row : row + 1])):
            said = [float(number) for number in re.findall(r"([\d.]+) dB", event.message)]
            assert said == [event.details["departure_db"], event.details["limit_db"]]
        departure_db, limit_db = judge.departure_db
        assert (departure_db >= limit_db) == (judge.state == "alarm")
        states.add(judge.state)
    assert states == {"learning", "normal", "alarm"}


@cache
def eventful():
    sound = (pump() + hiss(1500, 3000, 3) * cycle(4, 6, 380)) * cycle(90, 50, 60) * gain(8 * (TIME_S > 260))
    return heard(sound)


@settings(max_examples=4)
@given(st.lists(st.integers(0, 600), max_size=8))
def test_neither_the_blocks_nor_a_restart_through_json_change_what_is_told(cuts):
    features = eventful()
    judge, events = new_judge(features), []
    for start, stop in pairwise([0, *sorted(cuts), len(features)]):
        snapshot, judge = json.loads(json.dumps(judge.snapshot())), new_judge(features)
        judge.restore(snapshot)
        events += judge.update(features[start:stop])
    whole = new_judge(features).update(features)
    assert [(each.event, each.time_s) for each in events] == [(each.event, each.time_s) for each in whole]
    assert {"alert", "clear", "notice"} <= {each.event for each in whole}


def test_memory_does_not_grow_with_the_sound():
    features = joined(*[eventful()[60:150]] * 30)
    judge, sizes = new_judge(features), []
    for part in (features[:900], features[900:]):
        judge.update(part)
        sizes.append(len(json.dumps(judge.snapshot()["knowledge"])))
    assert sizes[1] < 1.1 * sizes[0]


def test_the_end_of_a_recording_tells_a_strong_rise_that_has_not_lasted_long_enough():
    features = heard(pump() + 2 * hiss(1500, 3000, 3) * (TIME_S > 575))
    judge = new_judge(features)
    assert not alerts(judge.update(features))
    (alert,) = judge.finish()
    assert (alert.event, alert.details["onset_s"]) == ("alert", 575) and "ends before" in alert.message


@pytest.mark.parametrize(("rate", "window_s"), [(8000, 0.1), (8000, 4), (600, 1), (100, 3)])
def test_other_windows_and_rates(rate, window_s):
    time_s = np.arange(500 * rate) / rate
    samples = np.random.default_rng(0).normal(0, 0.01, len(time_s)) * gain(
        np.clip(time_s - 300, 0, None) / 10
    )
    features = FeatureExtractor(rate, settings=FeatureSettings(window_s=window_s)).push(samples)
    assert all(event.time_s > 300 for event in alerts(judge_all(features)))
    assert alerts(judge_all(features)) or window_s > 1


def test_a_slower_machine_that_is_louder_is_not_only_slower():
    sound = np.where(TIME_S > 300, pump(0.8) / 0.8**2 * 10 ** (5 / 20), pump())
    assert told(judge_all(heard(sound), pump_baseline())) == ["alarm"]


def test_a_noise_that_was_heard_during_a_stop_does_not_hide_a_later_fault():
    stop, rough = (TIME_S > 100) & (TIME_S < 160), 0.3 * hiss(2800, 3600, 3)
    sound = pump() * ~stop + rough * (stop | (TIME_S > 350))
    assert told(judge_all(heard(sound), pump_baseline())) == ["stopped", "running", "alarm"]


def test_a_wide_noise_that_returns_is_not_accepted_as_a_state():
    rough = 2.5 * hiss(100, 3800, 3) * (((TIME_S > 250) & (TIME_S < 330)) | (TIME_S > 420))
    assert told(judge_all(heard(pump() + rough))) == ["alert", "clear", "alert"]


def test_a_wide_fault_does_not_pass_for_the_end_of_a_step_down_of_gain():
    sound = (pump() + 1.5 * hiss(100, 3800, 3) * (TIME_S > 400)) * 10 ** (-12 / 20 * (TIME_S > 150))
    assert told(judge_all(heard(sound), pump_baseline())) == ["gain", "alarm"]


@pytest.mark.parametrize("gain_db", [-18, 28])
def test_a_fault_is_heard_from_the_start_at_another_gain_than_the_baselines(gain_db):
    features = heard(10 ** (gain_db / 20) * (pump() + hiss(600, 3800, 3)))[:200]
    assert told(judge_all(features, pump_baseline())) == ["gain", "alert", "alarm"]


def test_a_fault_of_the_working_phase_is_not_told_anew_with_each_cycle():
    speed = 1 - 0.3 * cycle(60, 90, 150)
    events = judge_all(
        heard(pump(speed) + hiss(1500, 3000, 3) * (TIME_S > 60) * (speed == 1)), pump_baseline()
    )
    assert told(events) == ["alarm", "clear", "alert", "alarm"]


def test_running_in_that_settles_a_little_high_comes_to_an_end():
    features = heard(pump() + hiss(1500, 3000, 3) * (0.24 + 0.5 * np.clip(1 - TIME_S / 200, 0, 1)))
    judge = new_judge(features, pump_baseline(), running_in_s=400)
    assert told(judge.update(features)) == ["running-in"] and judge.state == "normal"


def test_an_alert_stays_an_alert_under_another_baseline():
    features = heard(pump() + np.sin(2 * np.pi * 2345 * TIME_S) * (TIME_S > 100))
    first, second = new_judge(features, pump_baseline()), new_judge(features, pump_baseline())
    first.update(features[:200])
    second.restore(first.snapshot(), same_baseline=False)
    assert not alerts(second.update(features[200:])) and second.state == "alert"


def test_a_run_that_falls_quiet_while_it_is_learned_did_run():
    assert not judge_features(run(gain_steps=((35, -14),))).never_ran
