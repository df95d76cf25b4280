import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from tribodiag import InputError, quantum
from tribodiag.quantum.hypothesis import parse_hypothesis, split_temperatures
from tribodiag.quantum.significance import covered_share


@pytest.mark.parametrize(
    ("kelvin", "mass", "hz"),
    [
        (300, 1, 4276.6),
        (300, 100, 42.77),
        (1500, "1 u", 106.92e3),
        ("340 K", 2, 2746.5),
        ("76.85°C", 1, 5821.0),
        ("26,85 C", 18, 237.6),
        (300, "electron", 7.796e6),
        (300, "H", 4276.6 / 1.008),
        (300, "H₂O", 4276.6 / 18.015),
        (300, "C5H8O2", 4276.6 / 100.117),
        (300, "Cu", 4276.6 / 63.546),
        (300, "Fe", 4276.6 / 55.845),
        (300, "Ca(OH)2", 4276.6 / 74.093),
    ],
)
def test_reference_frequencies(kelvin, mass, hz):
    assert quantum.predict(kelvin, mass).frequency_hz == pytest.approx(hz, rel=2e-4)


def test_other_reference_values():
    assert quantum.speed(300, 100) == pytest.approx(413.1e-6, rel=2e-4)
    assert quantum.attached_density(300, 63) == pytest.approx(1266, rel=2e-4)
    assert quantum.wavelength(300) == pytest.approx(constants.Wien / 300, rel=1e-4)


@given(st.floats(1, 1e4), st.floats(1e-3, 1e4))
def test_the_equations_follow_from_their_premises(kelvin, mass_u):
    mass_kg, speed = mass_u * constants.atomic_mass, quantum.speed(kelvin, mass_u)
    hz, carried = quantum.frequency(kelvin, mass_u), quantum.attached_mass(kelvin, mass_u)
    volume = 4 / 3 * np.pi * quantum.resonator_radius(kelvin) ** 3
    ratios = [
        constants.h * hz / (mass_kg * speed**2),
        quantum.wavelength(kelvin) * mass_kg * speed / constants.h,
        carried / volume / quantum.attached_density(kelvin, mass_u),
        carried / mass_kg / quantum.attached_mass_ratio(kelvin, mass_u),
        quantum.implied_temperature(hz, mass_u) / kelvin,
        quantum.implied_mass(hz, kelvin) / mass_u,
    ]
    assert ratios == pytest.approx([1] * 6, rel=1e-8)


def test_occupation_and_its_classical_limit():
    assert quantum.occupation(np.log(2) * constants.k * 300, 300) == pytest.approx(1)
    assert quantum.occupation(1.0, 300) == 0
    sound_j = constants.h * 4300
    assert quantum.occupation(sound_j, 300) == pytest.approx(quantum.classical_occupation(sound_j, 300))


def test_formulas_broadcast_and_refuse_bad_values():
    assert quantum.frequency([[300], [600]], [1, 2, 4]).shape == (2, 3)
    for bad in (0, -1, np.nan, np.inf, "warm"):
        with pytest.raises(InputError, match="temperature"):
            quantum.frequency([300, bad], 1)


def test_a_unit_serves_a_whole_range_or_list():
    assert parse_hypothesis("-20:80°C").temperature_k == (253.15, 353.15)
    assert split_temperatures("20,45,80°C", 3) == ["20°C", "45°C", "80°C"]
    assert split_temperatures("300,320", 2) == ["300", "320"]
    assert split_temperatures("26,85°C", 3) == ["26,85°C"] * 3
    with pytest.raises(InputError, match="ambiguous"):
        split_temperatures("20,45°C", 2)


def test_a_bare_room_temperature_is_queried():
    assert "°C" in parse_hypothesis("25").warnings[0]
    assert not parse_hypothesis("25 K").warnings


@pytest.mark.parametrize(("temperature", "chance"), [("300", 0.06), ("293:350", 0.26), ("293:1500", 0.90)])
def test_chance_of_a_match(temperature, chance):
    bands = parse_hypothesis(temperature).bands_hz
    assert covered_share(bands, (20, 20e3), 0.05) == pytest.approx(chance, abs=0.006)


def test_claims_against_reference_values_and_a_brute_force_chance():
    claims = {claim.name: claim for claim in quantum.claims()}
    glass = claims["Ball on glass"]
    assert (glass.printed, glass.computed, glass.deviation) == pytest.approx((250, 237.6, -0.0496), rel=2e-3)
    assert claims["Hydrogen temperature at 270 kHz"].computed == pytest.approx(2383.7, abs=0.1)
    assert claims["Cutting, electrons"].deviation == 0
    hz = np.geomspace(20, 20e3, 3000)[:, None]
    for kelvin, chance in (([300], glass.chance_at_temperature), (np.geomspace(293, 1500, 60), glass.chance)):
        predicted = quantum.frequency(np.array(kelvin)[:, None], [1, 2, 18, 63, 100]).ravel()
        as_close = np.abs(np.log(predicted / hz)).min(axis=1) <= np.log(250 / glass.computed)
        assert chance == pytest.approx(as_close.mean(), abs=0.003)
