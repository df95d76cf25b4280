import math

import numpy as np
import pytest
from scipy.integrate import quad

from tests.wear.example_cases import GEOMETRIC, case_path, exact_pressure, example
from tribodiag.io.settings import read_toml
from tribodiag.wear import Contact, Law, ThermalLaw
from tribodiag.wear.laws.thermal import hardness_ratio, heat_partition

EXPONENTS = {"coefficient": 1e-6, "pressure_exponent": 1.5, "speed_exponent": 0.5}
# Each law in its own words, and typed out for V = 2 m/s, R = 25 mm, Δ = 0.05 mm and f = 0.1.
LAWS = {
    "archard": ({"coefficient": 1e-6, "hardness": "900 MPa"}, lambda p: 1e-6 * p / 9e8),
    "specific-rate": ({"coefficient": "2e-6 mm^3/(N m)"}, lambda p: 2e-15 * p),
    "power": (
        {**EXPONENTS, "reference_pressure": "2 MPa", "reference_speed": "0.5 m/s"},
        lambda p: 1e-6 * (p / 2e6) ** 1.5 * 2,
    ),
    "friction-hardness": (
        {**EXPONENTS, "hardness": "90 MPa", "viscosity": "40 mm^2/s"},
        lambda p: 1e-6 * (0.1 * p / 9e7) ** 1.5 * (2 * 0.025 / 4e-5) ** 0.5,
    ),
    "modulus-diffusivity": (
        {**EXPONENTS, "modulus": "1 GPa", "diffusivity": "20 mm^2/s"},
        lambda p: 1e-6 * 0.1 * (p / 1e9) ** 1.5 * (2 * 5e-5 / 2e-5) ** 0.5,
    ),
    "modulus-viscosity": (
        {**EXPONENTS, "reduced_modulus": "1 GPa", "viscosity": "12 mm^2/s"},
        lambda p: 1e-6 * (p / 1e9) ** 1.5 * (2 * 0.025 / 12e-6) ** 0.5,
    ),
    "hardness-speed": (
        {**EXPONENTS, "hardness": "2 GPa", "reference_speed": "8 m/s"},
        lambda p: 1e-6 * (p / 2e9) ** 1.5 * 0.5,
    ),
    "fatigue": (
        {"resistance": 6.67e10, "exponent": 1.9, "threshold": "0.05 MPa"},
        lambda p: (0.1 * p - 5e4) ** 1.9 / (6.67e10 * 5e4**1.9),
    ),
}
THERMAL = {
    "coefficient": 1e-10,
    "pressure_exponent": 1.2,
    "friction_exponent": 2,
    "friction": 0.1,
    "modulus_pa": 1e11,
    "strength_pa": 2.5e8,
    "melting_temperature_k": 1200,
    "contact_length_m": 4e-4,
    "diffusion_length_m": 2e-3,
    "shaft_conductivity_w_m_k": 50,
    "shaft_diffusivity_m2_s": 1e-5,
    "bushing_conductivity_w_m_k": 100,
    "bushing_diffusivity_m2_s": 4e-5,
}


@pytest.mark.parametrize("kind", LAWS)
def test_each_law_gives_the_life_that_its_formula_integrates_to(kind):
    table, intensity = LAWS[kind]
    case = example("radial-bearing", {"law": {"kind": kind, **table}}, speed="2 m/s", friction=0.1)
    expected = quad(lambda wear: 1 / (2 * intensity(exact_pressure(wear))), 0, 5e-5)[0]
    assert case.life_s() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("model", GEOMETRIC)
@pytest.mark.parametrize("kind", ["modulus-diffusivity", "fatigue", "thermal"])
def test_any_law_drives_any_geometry(model, kind):
    thermal = read_toml(case_path("thermal-bearing"))
    law = thermal["law"] if kind == "thermal" else {"kind": kind, **LAWS[kind][0]}
    parts = {"bushing": "my-bronze", "shaft": "my-steel", "friction": 0.1, "clearance": "0.2 mm"}
    if model == "variational-bearing":
        parts |= {"indentation_coefficient": "2.36e5 MPa", "indentation_exponent": 3.95}
    case = example(model, {"law": law, "shaft_law": None, "materials": thermal["materials"]}, **parts)
    assert 0 < case.life_s() < math.inf
    assert case.wear_at(case.life_s()) == pytest.approx(case.allowed_wear, rel=1e-8)


def test_a_law_written_in_python():
    class Saturating(Law):
        def intensity(self, contact):
            return 1e-9 * np.tanh(contact.pressure_pa / 2e6)

    expected = quad(lambda wear: 1e9 / np.tanh(exact_pressure(wear) / 2e6), 0, 5e-5)[0]
    assert example("radial-bearing", {"law": Saturating()}).life_s() == pytest.approx(expected, rel=1e-7)


def test_heat_partition_is_continuous_and_has_jaegers_limits():
    def share(peclet):
        return heat_partition(peclet, conductivity_ratio=2.0, diffusivity_ratio=0.25)

    assert share(0.0) == share(0.1) == pytest.approx(1 / 3)
    assert share(1e12) == pytest.approx(1, abs=1e-5)
    for joint in (0.1, 5):
        assert share(joint - 1e-9) == pytest.approx(share(joint + 1e-9), abs=1e-8)
    assert np.all(np.diff(share(np.geomspace(0.11, 1e3, 200))) > 0)


def test_metal_softens_with_heat_and_hardens_with_speed():
    def ratio(temperature, rate):
        return hardness_ratio(temperature, melting_temperature_k=1200.0, strain_rate=rate)

    assert ratio(293.15, 1.0) == 1
    assert 1 > ratio(500.0, 10.0) > ratio(500.0, 1.0) > ratio(900.0, 1.0) > ratio(1200.0, 1.0) > 0
    assert ratio(5000.0, 1.0) == ratio(1200.0, 1.0)


def test_thermal_law_is_equation_5_when_cold_and_wears_more_when_warm():
    creeping, fast = (Contact(pressure_pa=5e6, speed_m_s=speed) for speed in (1e-9, 2.0))
    law, warm = ThermalLaw(**THERMAL), ThermalLaw(**THERMAL, ambient_temperature_k=400)
    assert law.intensity(creeping) == pytest.approx(1e-10 * (5e6 / 1e11) ** 1.2 * 40**2, rel=1e-6, abs=0)
    assert warm.intensity(fast) > law.intensity(fast) > law.intensity(creeping)
    # At one contact temperature, the paper's trend: less wear at a higher speed.
    assert warm.intensity(Contact(pressure_pa=1.0, speed_m_s=2.0)) < warm.intensity(
        Contact(pressure_pa=1.0, speed_m_s=0.1)
    )
    assert not law.cautions(fast)
    assert "melting" in law.cautions(Contact(pressure_pa=1e9, speed_m_s=2.0))[0]
