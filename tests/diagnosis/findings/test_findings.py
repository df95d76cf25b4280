"""Simulated shafts and faults over noise, whose orders are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tribodiag import InputError, Rotation
from tribodiag.diagnosis.findings.naming import Earlier, name_causes
from tribodiag.diagnosis.findings.rotation import read_rotation
from tribodiag.runs.excerpt import Excerpt, excerpt_of
from tribodiag.simulate.shaft_faults import FAULTS, fault_sound, impacts, orders_sound, turns_of

RATE, SPEED_HZ = 16000, 23.0
ORDERS = (3.585, 5.415, 2.357, 0.398)
BEARING = Rotation(speed_hz=1.04 * SPEED_HZ, fault_orders=ORDERS)


def shaft(seconds=10, drift=0.0, seed=0, heard=0.5):
    rng, turns = np.random.default_rng(seed), turns_of(SPEED_HZ, drift, seconds, RATE)
    return rng.normal(size=len(turns)) + heard * orders_sound(turns, np.arange(1, 4), rng), turns, rng


def found(sound, rotation=BEARING, pulses=None, **options):
    return name_causes(rotation=rotation, excerpt=Excerpt(sound, pulses, RATE), **options)


def healthy(sound):
    return Earlier.of(Excerpt(sound, None, RATE), BEARING, healthy=True)


def kinds(sound, **options):
    return [finding.kind for finding in found(sound, **options).named]


def test_the_speed_is_tracked_through_a_drift_of_a_tenth():
    result = found(shaft(30, drift=0.1)[0])
    speeds_hz = result.spectra.speeds_hz
    assert result.speed_source == "sound" and not result.named
    assert speeds_hz == pytest.approx(SPEED_HZ * np.linspace(0.9535, 1.0465, len(speeds_hz)), rel=0.008)


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_speed_and_no_cause(seed):
    result = found(shaft(2 + 4 * seed, seed=seed, heard=0)[0])
    assert (result.speed_source, result.speed_hz, result.named) == ("given", BEARING.speed_hz, ())
    assert "cannot be heard" in result.warnings[0]


@pytest.mark.parametrize(
    ("kind", "order", "carried"),
    [
        ("outer-race", 3.585, 0),
        ("inner-race", 5.415, 1),
        ("rolling-element", 4.714, 0.398),
    ],
)
def test_a_bearing_fault_is_named_despite_slip_and_drift(kind, order, carried):
    sound, turns, rng = shaft(drift=0.03)
    (finding,) = found(sound + 0.7 * impacts(turns, 0.99 * order, carried, RATE, rng)).named
    assert finding.kind == kind and finding.orders[0] == pytest.approx(0.99 * order, abs=0.015)


def test_a_cage_that_scrapes_once_a_round_is_named():
    sound, turns, rng = shaft()
    assert kinds(sound + 2 * rng.normal(size=len(turns)) * (0.395 * turns % 1 < 0.15)) == ["cage"]


def test_the_band_is_chosen_from_the_signal():
    sound, turns, _ = shaft()
    ring = np.arange(200)
    ringing = np.exp(-ring / 40) * np.sin(2 * np.pi * 1300 * ring / RATE)
    struck = np.convolve(np.diff(np.floor(3.585 * turns), prepend=0), ringing)[: len(turns)]
    low_hz, high_hz = found(sound + 3 * struck).named[0].band_hz
    assert 800 < low_hz < 1300 < high_hz < 2000


def test_an_order_of_the_shaft_is_not_taken_for_a_defect():
    sound, turns, rng = shaft()
    near_four = Rotation(speed_hz=SPEED_HZ, fault_orders=(4.03, 5.97, 2.5, 0.403))
    assert kinds(sound + impacts(turns, 4, 0, RATE, rng), rotation=near_four) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_a_sliding_bearing_is_named(fault):
    sound, turns, rng = shaft(drift=0.02)
    sound += fault_sound(fault, turns, RATE, rng)
    assert kinds(sound) == [fault]
    assert kinds(sound, earlier=Earlier(healthy=True)) == [fault] * (fault == "whirl")
    assert kinds(sound, earlier=healthy(sound[: 8 * RATE])) == []
    (finding,) = found(sound, earlier=healthy(shaft(seed=1)[0]), changed=fault == "squeal").named
    assert finding.growth_db is None if fault == "squeal" else finding.growth_db > 8


def test_a_weak_line_is_a_finding_only_where_it_has_grown():
    def struck(seed):
        sound, turns, _ = shaft(seed=seed)
        return sound + 0.16 * impacts(turns, 3.585, 0, RATE, np.random.default_rng(0))

    assert kinds(struck(0)) == [] == kinds(struck(0), earlier=healthy(struck(1)))
    (finding,) = found(struck(0), earlier=healthy(shaft(seed=1)[0])).named
    assert finding.kind == "outer-race" and "more than in the healthy sound" in finding.reason


def test_a_knock_each_turn_is_no_rub_and_a_steady_tone_no_squeal():
    sound, turns, rng = shaft()
    assert kinds(sound + impacts(turns, 1, 0, RATE, rng)) == ["knock"]
    assert kinds(sound + np.sin(2 * np.pi * 3111 * np.arange(len(sound)) / RATE)) == []


def test_a_tachometer_gives_the_speed_that_the_sound_does_not():
    sound, turns, rng = shaft(drift=0.1, heard=0)
    sound += impacts(turns, 3.585, 0, RATE, rng)
    pulses = (4 * turns % 1 < 0.1) + rng.normal(0, 0.03, len(turns))
    result = found(sound, Rotation(tachometer=2, pulses=4, fault_orders=ORDERS), pulses)
    assert result.speed_hz == pytest.approx(SPEED_HZ, rel=0.01) and result.named[0].kind == "outer-race"
    gapped = found(sound, Rotation(tachometer=2, pulses=4), pulses * (turns % 5 > 1))
    assert gapped.speed_hz == pytest.approx(SPEED_HZ, rel=0.01) and "of its pulses" in gapped.warnings[0]
    with pytest.raises(InputError, match="Check --pulses"):
        found(sound, Rotation(speed_hz=SPEED_HZ, tachometer=2), pulses)
    with pytest.raises(InputError, match="no regular pulses"):
        found(sound, Rotation(tachometer=2), sound)


@given(st.floats(0.5, 2000), st.integers(300, 20000))
def test_any_speed_and_length_gives_an_answer_or_a_reason(speed_hz, frames):
    result = found(
        np.random.default_rng(0).normal(size=frames), Rotation(speed_hz=speed_hz, fault_orders=ORDERS)
    )
    assert result.spectra or "No cause is sought" in result.warnings[0]


def test_a_contact_angle_gives_the_published_orders():
    # The Rexnord ZA-2115 of the IMS runs strikes at 236, 297 and 2 x 140 Hz at 2000 rpm.
    bearing = Rotation.of(
        speed="2000 rpm",
        balls=16,
        ball_diameter="0.331 in",
        pitch_diameter="2.815 in",
        contact_angle="15.17 deg",
    )
    assert np.multiply(bearing.fault_orders[:3], bearing.speed_hz) == pytest.approx([236, 297, 140], abs=0.6)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"speed": "1200"}, "--speed"),
        ({"balls": 9, "ball_diameter": "6 mm", "pitch_diameter": "31 mm"}, "speed too"),
        ({"speed": "20 Hz", "balls": 9}, "Give all of"),
        ({"speed": "20 Hz", "balls": 9, "ball_diameter": "31 mm", "pitch_diameter": "6 mm"}, "do not fit"),
        ({"speed": "20 Hz", "fault_orders": "107,162,70,12"}, "for one turn"),
        ({"speed": "20 Hz", "fault_orders": "a,b"}, "four numbers"),
    ],
)
def test_a_wrong_shaft_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        read_rotation(given)


def test_another_machines_orders_do_not_hide_a_fault_at_the_stated_speed():
    sound, turns, rng = shaft(heard=0)
    sound += orders_sound(0.93 * turns, np.arange(1, 8), rng) + impacts(turns, 3.585, 0, RATE, rng)
    result = found(sound, Rotation(speed_hz=SPEED_HZ, fault_orders=ORDERS))
    assert (result.speed_source, result.named[0].kind) == ("given", "outer-race")


def test_a_bearing_fault_without_its_geometry_is_no_rub():
    sound, turns, rng = shaft()
    result = found(sound + impacts(turns, 5.415, 1, RATE, rng), Rotation(speed_hz=SPEED_HZ))
    assert not result.named and "Give the bearing's geometry" in result.warnings[0]


def test_a_fault_is_found_in_whichever_channel_holds_it_and_pulses_are_no_sound():
    sound, turns, rng = shaft()
    struck = 0.1 * (sound + impacts(turns, 3.585, 0, RATE, rng))
    clicking = sound + 12 * (rng.random(len(turns)) < 0.01) * rng.normal(size=len(turns))
    excerpt = excerpt_of(np.column_stack([clicking, turns % 1 < 0.1, struck, 0 * sound]), RATE)
    assert len(excerpt.sound) == 2
    assert [finding.kind for finding in name_causes((), BEARING, excerpt).named] == ["outer-race"]
