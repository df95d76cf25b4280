"""What alarms and what does not. benchmarks/monitor_alarms.py does the same over many seeds."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.monitor.sounds import features_of, judge_all, new_judge, real_sound, with_nuisance
from tribodiag import Features
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.simulate.features import simulated_features
from tribodiag.simulate.scenario import Scenario

RIG = Scenario(duration_s=150, sample_rate_hz=12000, seed=5, running_in_s=0, failure="none")


@cache
def run(**changes):
    return simulated_features(replace(RIG, **changes))


def joined(*parts):
    features = Features.concatenate(parts)
    return replace(features, time_s=np.arange(len(features), dtype=float))


def louder(features, gain_db):
    return replace(features, spectrum_db=features.spectrum_db + np.reshape(gain_db, (-1, 1)))


def told(events):
    return [event.kind if event.event == "notice" else event.event for event in events]


def alarms(events):
    return [event for event in events if event.event == "alarm"]


@pytest.mark.parametrize(
    ("changes", "notices"),
    [
        ({"talk": ((60, 150),)}, ["noise"]),
        ({"gain_steps": ((60, 12), (100, -24))}, ["gain", "gain"]),
        ({"new_tones": ((60, 2345),)}, ["tone"]),
        ({"new_tones": ((60, 400),)}, ["tone"]),
        ({"stops": ((60, 100),)}, ["stopped", "running"]),
        ({"stops": ((0, 60),)}, ["learning", "learned"]),
    ],
)
def test_harmless_changes_give_a_notice_at_most(changes, notices):
    assert told(judge_all(run(**changes))) == ["learned", *notices]


def test_running_in_is_not_learned_and_does_not_alarm_against_a_baseline():
    features = run(running_in_s=80)
    assert judge_all(features)[0].details["from_s"] > 40
    baseline = Baseline.from_features([run()])
    assert told(judge_all(features, baseline)) == ["running-in"]
    assert alarms(judge_all(joined(features[:20], features[:20], features[:20]), baseline, running_in_s=0))


def test_loud_talk_does_not_alarm_after_running_in_or_across_a_gain_step():
    features = run(running_in_s=40, talk=((70, 150),), talk_db=5, gain_steps=((100, 12),))
    events = judge_all(features, Baseline.from_features([run()]))
    assert "noise" in told(events) and not alarms(events)


def test_a_failure_from_the_first_second_does_not_pass_for_running_in():
    failed = run(failure="broadband", failure_s=0, ramp_s=0)
    [alarm] = alarms(judge_all(failed, Baseline.from_features([run()])))
    assert alarm.time_s < 90


@pytest.mark.parametrize(("failure", "delay_s"), [("broadband", 20), ("impulsive", 25)])
def test_a_lasting_rise_alarms_once_outlasts_a_stop_and_clears(failure, delay_s):
    failed = run(failure=failure, failure_s=60, ramp_s=0, rise_db=20)[:100]
    events = judge_all(joined(failed, run(stops=((0, 60),))[:55], failed[60:], run()[:50]))
    assert told(events) == ["learned", "alarm", "stopped", "running", "clear"]
    alarm, clear = events[1], events[-1]
    assert (alarm.kind, alarm.details["onset_s"]) == ("anomaly", pytest.approx(60, abs=2))
    assert alarm.time_s <= 60 + delay_s and alarm.details["band_hz"][1] > 2000 and clear.time_s >= 225


def test_a_slow_failure_is_not_absorbed():
    creeping = run(duration_s=500, failure="broadband", failure_s=50, ramp_s=450, rise_db=12)
    assert told(judge_all(creeping)) == ["learned", "alarm"]


def test_sound_that_creeps_up_as_a_whole_is_not_taken_for_gain():
    features = joined(run(), run())
    assert told(judge_all(louder(features, np.clip(np.arange(300) - 50, 0, None) * 0.06))) == [
        "learned",
        "alarm",
    ]


def test_a_machine_that_idles_and_runs_again_does_not_alarm():
    working = run(noise_db=-8)
    idle = replace(working, spectrum_db=run(noise_db=-30).spectrum_db + np.float16(-4))
    assert told(judge_all(joined(working[:50], idle[:70], working[50:130]))).count("alarm") == 0


@pytest.mark.parametrize("second_line_db", [0, 18])
def test_mains_hum_heard_before_the_machine_starts_does_not_hide_the_start(second_line_db):
    features = run(stops=((0, 60),))
    prominence_db = features.harmonic_prominence_db.copy()
    prominence_db[:60, :2] = 60, second_line_db
    spectrum_db = features.spectrum_db.copy()
    mains = np.abs(features.layout.cell_hz - 50) < 8
    spectrum_db[:60, mains] = spectrum_db[-1, mains]
    humming = replace(features, harmonic_prominence_db=prominence_db, spectrum_db=spectrum_db)
    assert told(judge_all(humming)) == ["learned", "learning", "learned"]


@pytest.mark.parametrize("pause", [0, 1])
def test_steady_noises_that_follow_each_other_do_not_alarm(pause):
    features = run()[:100]
    spectrum_db, hz = features.spectrum_db.copy(), features.layout.cell_hz
    for count, start in enumerate(range(50, 85, 5 + pause)):
        spectrum_db[start : start + 5, hz > 3000] += 12
        if not pause:
            spectrum_db[start : start + 5, (hz > 200 * 2 ** (count % 4)) & (hz < 300 * 2 ** (count % 4))] += (
                15
            )
    assert not alarms(judge_all(replace(features, spectrum_db=spectrum_db)))


def test_a_rise_with_short_pauses_alarms_in_the_end():
    features = run()
    risen = (features.time_s >= 50) & (features.time_s % 8 > 0)
    added_db = 12 * np.outer(risen, features.layout.cell_hz > 3000)
    [alarm] = alarms(judge_all(replace(features, spectrum_db=features.spectrum_db + added_db)))
    assert alarm.time_s < 100


def test_noises_before_a_failure_do_not_draw_its_onset_forward():
    features = run()[:110]
    risen = (features.time_s >= 80) | ((features.time_s >= 50) & (features.time_s % 5 < 3))
    added_db = 12 * np.outer(risen, features.layout.cell_hz > 3000)
    [alarm] = alarms(judge_all(replace(features, spectrum_db=features.spectrum_db + added_db)))
    assert alarm.details["onset_s"] == 80


def test_the_second_in_which_a_machine_restarts_is_not_fretting():
    nearby = {"new_tones": ((170.92, 1234),), "talk": ((210.92, 260.92),), "gain_steps": ((230.92, 5.81),)}
    features = run(duration_s=340, noise_db=-16.42, running_in_s=88.55, stops=((280.92, 310.92),), **nearby)
    baseline = Baseline.from_features([run(duration_s=120, sample_rate_hz=16000, noise_db=-16.42)])
    assert told(judge_all(features, baseline))[-2:] == ["stopped", "running"]


def test_a_snapshot_through_json_resumes_exactly():
    features = run(failure="broadband", failure_s=60, ramp_s=0)[:100]
    judge, events = new_judge(features.layout), []
    for row in range(len(features)):
        if row % 9 == 0:
            snapshot, judge = json.loads(json.dumps(judge.snapshot())), new_judge(features.layout)
            judge.restore(snapshot)
        events += judge.update(features[row : row + 1])
    assert events == judge_all(features) and alarms(events)


def test_real_gear_alarms_only_after_the_healthy_minutes_despite_nuisance(data):
    healthy, rate = real_sound(data / "sound/gear/normal")
    sound = np.concatenate([*healthy, real_sound(data / "sound/gear/anomaly")[0][0]])
    features = features_of(
        with_nuisance(sound, rate, data / "sound/nuisance", np.random.default_rng(1)), rate
    )
    baseline = Baseline.from_features([features_of(np.concatenate(healthy[:4]), rate)])
    for events in (judge_all(features), judge_all(features[540:], baseline)):
        [alarm] = alarms(events)
        assert 720 < alarm.time_s <= 745 and 5000 <= alarm.details["band_hz"][0] < 8000


def test_a_failure_soon_after_learning_does_not_pass_for_a_restless_machine(data):
    (healthy, rate), (faulty, _) = (real_sound(data / "sound/gear" / name) for name in ("normal", "anomaly"))
    [alarm] = alarms(judge_all(features_of(np.concatenate([healthy[8], faulty[2]]), rate)))
    assert 60 < alarm.time_s <= 80


@pytest.mark.parametrize("folder", ["fan/normal", "slider/train"])
def test_real_healthy_machines_with_nuisance_do_not_alarm(data, folder):
    clips, rate = real_sound(data / "sound" / folder)
    sound = with_nuisance(np.concatenate(clips), rate, data / "sound/nuisance", np.random.default_rng(1))
    events = judge_all(features_of(sound, rate))
    assert "keeps changing" in events[0].message and not alarms(events)


def test_a_restless_machine_that_its_baseline_keeps_rejecting_gives_a_notice(data):
    (healthy, rate), (faulty, _) = (real_sound(data / "sound/fan" / name) for name in ("normal", "abnormal"))
    baseline = Baseline.from_features([features_of(clip, rate) for clip in healthy[:10]])
    events = judge_all(features_of(np.concatenate(healthy + faulty[:12]), rate), baseline)
    [notice] = [event for event in events if event.kind == "unlike"]
    assert notice.time_s > 200
