"""An aimed baseline through the commands, in a simulated room with real machines' sound as its sources."""

import numpy as np
import pytest
import soundfile

import tribodiag
from tests.rooms import FAULT, NEIGHBOUR, RATE_HZ, Room, source
from tests.support import STORED
from tribodiag import Baseline, InputError

LATER_S = 200


@pytest.fixture(scope="module")
def room(data, tmp_path_factory):
    folder, room = tmp_path_factory.mktemp("room"), Room(6)
    gear, fan, rig = (
        source(data / "sound" / name)
        for name in ("gear/normal/minute_00.flac", "fan/normal", "bearing-rig/open/inner-race-1200rpm.flac")
    )
    healthy, later = np.split(room.running(gear, fan, 60 + LATER_S, -5), [60 * RATE_HZ])
    neighbour = later + room.play(NEIGHBOUR, fan, LATER_S, 10, from_s=20)
    fault = room.play(FAULT, rig, LATER_S, 6, from_s=110)
    dead = later[: 40 * RATE_HZ].copy()
    dead[20 * RATE_HZ :, 2] = 0
    sounds = {"healthy": healthy, "neighbour": neighbour, "both": neighbour + fault, "dies": dead}
    clips = {"well": later, "beside": neighbour, "faulty": later + fault, "dead": dead, "two": later[:, :2]}
    for name, sound in (sounds | {name: sound[-10 * RATE_HZ :] for name, sound in clips.items()}).items():
        soundfile.write(folder / f"{name}.wav", sound, RATE_HZ)
    tribodiag.learn_baseline(folder / "healthy.wav", aim=True).baseline.save(folder / "aimed")
    return folder


def monitored(room, name, out, **settings):
    events = []
    settings = tribodiag.MonitorSettings(out=out, replay=room / f"{name}.wav", **settings)
    tribodiag.monitor_machine(settings, on_event=events.append)
    return events


def test_clips_say_where_their_new_sound_comes_from(room):
    clips = [room / f"{name}.wav" for name in ("well", "beside", "faulty")]
    well, beside, faulty = tribodiag.score_clips(clips, room / "aimed").clips
    assert (well.verdict, beside.verdict, faulty.verdict) == ("healthy", "elsewhere", "anomalous")
    assert faulty.explanation.origin == "machine" and "machine's direction" in faulty.explanation.summary


def test_a_neighbour_alarms_one_microphone_and_not_the_array(room):
    first = tribodiag.ReadOptions(channel=1)
    plain = tribodiag.learn_baseline(room / "healthy.wav", read=first).baseline
    assert tribodiag.analyze(room / "neighbour.wav", baseline=plain, read=first).verdict.state == "failure"
    assert tribodiag.analyze(room / "neighbour.wav", baseline=room / "aimed").verdict.state == "steady"


def test_the_monitor_notes_the_neighbour_and_alarms_for_the_fault_under_it(room, tmp_path):
    events = monitored(room, "both", tmp_path / "out", baseline=room / "aimed")
    notice, alarm = (event for event in events if event.event in ("notice", "alert", "alarm"))
    assert notice.kind == "elsewhere" and notice.time_s < 110
    assert (alarm.event, alarm.details["origin"]) == ("alarm", "machine") and alarm.time_s > 110
    assert tribodiag.analyze(tmp_path / "out").verdict.state == "failure"
    # The folder keeps the aim with its baseline, and takes no sound that was heard another way.
    assert monitored(room, "well", tmp_path / "out")[0].details["state"] == "alarm"
    with pytest.raises(InputError, match="another --out"):
        monitored(room, "well", tmp_path / "out", relearn=True)


def test_a_dead_channel_and_another_count_are_named(room, tmp_path):
    _, dead, two = tribodiag.score_clips(
        [room / f"{n}.wav" for n in ("well", "dead", "two")], room / "aimed"
    ).clips
    assert "Channel 3 of the array is dead" in dead.error
    assert "an array of 4 channels, and this sound has 2" in two.error
    events = monitored(room, "dies", tmp_path / "out", baseline=room / "aimed")
    assert ["Channel 3" in event.message for event in events if event.event == "sensor"] == [True]


def test_added_sound_is_heard_through_the_same_aim(room):
    old = Baseline.load(room / "aimed")
    new = tribodiag.learn_baseline(room / "faulty.wav", add_to=old).baseline
    assert (
        new.aim is old.aim and tribodiag.score_clips(room / "faulty.wav", new).clips[0].verdict == "healthy"
    )
    with pytest.raises(InputError, match=r"aim=baseline\.aim"):
        old.score(tribodiag.measure(room / "well.wav").features)


def stored_sound(seed, *, elsewhere=0.0, fault=0.0):
    """The simulated pair of microphones that tests/stored/baseline-2.baseline was aimed with."""
    machine, other, own = np.random.default_rng(seed).normal(0, 0.03, (3, 12 * 4000))
    machine += fault * np.diff(other, prepend=0)
    return np.column_stack([machine + elsewhere * other, np.roll(machine, 1) - elsewhere * other + own / 10])


def test_a_file_of_format_2_keeps_its_aim_and_its_rate():
    stored = Baseline.load(STORED / "baseline-2.baseline")
    well, beside, ill = (
        tribodiag.FeatureExtractor(4000, channels=2, aim=stored.aim).push(stored_sound(1, **change))
        for change in ({}, {"elsewhere": 3}, {"fault": 30})
    )
    assert stored.false_alarm_rate == 0.1 and stored.score(well) < 1 < stored.score(ill)
    assert stored.explain(beside).origin == "probably elsewhere"
