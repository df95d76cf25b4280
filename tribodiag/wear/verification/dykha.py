"""Dykha 2019, and chapter 1 of the monograph (Dykha et al. 2020)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tribodiag.wear.cases.case import Case
from tribodiag.wear.cases.case_file import make_case
from tribodiag.wear.cases.reliability import wear_reliability
from tribodiag.wear.cases.run import run_case
from tribodiag.wear.verification.check import Check

_RADIAL = {"radius": "25 mm", "width": "15 mm", "clearance": "0.05 mm", "load": "500 N", "speed": "1 m/s"}
_POWER_LAW = {"kind": "power", "coefficient": 1e-9, "pressure_exponent": 1.58}
_CLEARANCE_M = 5e-5


def checks() -> Iterator[Check]:
    for example in (_angles, _closed_forms, _two_factor, _variational, _misaligned, _ball_joint):
        yield from example()


def _radial(geometry: str, law: dict[str, Any] = _POWER_LAW) -> Case:
    return make_case({"model": "radial-bearing", "bearing": {**_RADIAL, "geometry": geometry}, "law": law})


def _angles() -> Iterator[Check]:
    ratios = np.array([0.1, 0.5, 1.0, 1.5, 2.0])
    exact, series = (
        np.asarray(_radial(geometry).state(ratios * _CLEARANCE_M)["contact_half_angle_rad"])
        for geometry in ("exact", "series")
    )
    rows = {
        "(5)": (exact, (24.62, 48.19, 60, 66.42, 70.53)),
        # 1 − cos φ = φ²/2 makes (6) the chord of the exact angle.
        "(6)": (2 * np.sin(exact / 2), (24.43, 46.78, 57.3, 62.76, 66.16)),
        "(7)": (series, (25.62, 57.3, 81.03, 99.24, 114.6)),
    }
    for formula, (angles, printed) in rows.items():
        for ratio, angle, value in zip(ratios, angles, printed, strict=True):
            yield Check(
                source="Dykha 2019, Table 1",
                quantity=f"angle by {formula} at u/Δ = {ratio:g}",
                printed=value,
                computed=math.degrees(angle),
                unit="deg",
                tolerance=3e-4,
            )
    for index, ratio in enumerate((0.02, 0.086, 0.212, 0.435, 0.851, 1.76, 4.88), start=1):
        yield Check(
            source="Monograph, Table 1.1",
            quantity=f"angle at u/Δ = {ratio:g}",
            printed=index / 5,
            computed=float(_radial("exact").state(ratio * _CLEARANCE_M)["contact_half_angle_rad"]),
            unit="rad",
            absolute_tolerance=2e-3,
        )


def _closed_forms() -> Iterator[Check]:
    """The paper prints no result, so these are held to its formulas, typed out as they stand."""
    from scipy.integrate import quad

    def exact_time(angle: float) -> float:
        pressure_mpa = 500 / (15 * 25) * (1 - math.cos(angle)) / (angle - math.sin(angle) * math.cos(angle))
        return _CLEARANCE_M * math.tan(angle) / math.cos(angle) / (1e-9 * math.pow(pressure_mpa, 1.58))

    m, n, series_mpa = 1.58, 1.14, 3 * 500 / (4 * 15 * 25)
    group = (m + 2) * 1.76e10 * 0.05 * _CLEARANCE_M ** (n - 1) * (series_mpa / 1.15e5) ** m * (1 / 110) ** n
    law = {"kind": "modulus-diffusivity", "coefficient": 1.76e10, "pressure_exponent": m, "speed_exponent": n}
    law |= {"friction": 0.05, "modulus": "1.15e5 MPa", "diffusivity": "110 m^2/s"}
    by_13 = _CLEARANCE_M / 2 * (group * 1e5) ** (2 / (m + 2))
    by_23 = 2 ** ((m + 2) / 2) * _CLEARANCE_M / ((m + 2) * 1e-9 * series_mpa**m)
    by_quad = quad(exact_time, 0, math.pi / 3)[0]
    for source, quantity, unit, derived, computed in (
        (
            "(2), (4)",
            "time to u = Δ, against quadrature",
            "s",
            by_quad,
            _radial("exact").time_to(_CLEARANCE_M),
        ),
        ("(23)", "time to u = Δ", "s", by_23, _radial("series").time_to(_CLEARANCE_M)),
        (
            "(13)",
            "wear after 100 km (constants not physical)",
            "m",
            by_13,
            _radial("series", law).wear_at(1e5),
        ),
    ):
        yield Check(
            source=f"Dykha 2019, {source}",
            quantity=quantity,
            printed=None,
            derived=derived,
            computed=float(computed),
            unit=unit,
            tolerance=1e-7,
        )


def _two_factor() -> Iterator[Check]:
    bearing = {"radius": "20 mm", "width": "20 mm", "clearance": "0.1 mm", "load": "500 N", "speed": "1 m/s"}
    bearing |= {"friction": "0.08", "bushing": "CuSn10P", "geometry": "mean-pressure"}
    case = make_case({"model": "radial-bearing", "bearing": bearing})
    for distance_km, printed, derived in (
        (10, 4, 2.514),
        (100, 17, 11.08),
        (1000, 76, 48.86),
        (10_000, 338, 215.4),
    ):
        yield Check(
            source="Monograph, Table 1.3",
            quantity=f"wear after {distance_km:,} km",
            printed=printed,
            derived=derived,
            computed=float(case.wear_at(distance_km * 1e3)) * 1e6,
            unit="µm",
            tolerance=5e-4,
            misprint="The table is 1.56 times what (1.12) gives, as if the sliding distance were doubled.",
        )


def _variational() -> Iterator[Check]:
    bearing = {"radius": "45 mm", "width": "15 mm", "clearance": "0.1 mm", "load": "10 kN", "speed": "1 m/s"}
    bearing |= {"bushing": "CuSn10P", "friction": "0.15", "allowed_wear": "0.1 mm"}
    settings = {"model": "variational-bearing", "bearing": bearing, "law": _POWER_LAW}
    for n in (2, 3, 4):
        angle = (1e4 / (15 * 0.1) / 2.36e5) ** (1 / n)
        yield Check(
            source="Monograph, (1.52)",
            quantity=f"peak pressure for n = {n}, where one term is exact",
            printed=None,
            derived=1e4 / (2 * 15 * 45 * angle) * n / (n - 1),
            computed=float(
                make_case(settings).with_values({"indentation_exponent": n}).state(0)["pressure_pa"]
            )
            / 1e6,
            unit="MPa",
            tolerance=1e-9,
        )
    for section, tangential in (("1.4.2", False), ("1.4.3", True)):
        case = make_case({**settings, "bearing": {**bearing, "tangential_stress": tangential}})
        profile = run_case(case).profiles[0]
        shear = 0 if profile.shear_pa is None else profile.shear_pa * np.sin(profile.angle_rad)
        carried = np.trapezoid(profile.pressure_pa * np.cos(profile.angle_rad) + shear, profile.angle_rad)
        yield Check(
            source=f"Monograph, §{section}",
            quantity="load that the stresses carry",
            printed=None,
            derived=1e4,
            computed=float(carried) * 0.015 * 0.045,
            unit="N",
            tolerance=5e-4,
        )


def _misaligned() -> Iterator[Check]:
    bearing = {"radius": "11.2 mm", "width": "15 mm", "clearance": "0.2 mm", "thickness": "2.6 mm"}
    bearing |= {"misalignment": "0.5 deg", "load": "300 N", "speed": "0.95 m/s"}
    # The paper gives neither; these are usual for a filled fluoroplastic.
    bearing |= {"bushing_modulus": "600 MPa", "bushing_poisson": "0.4"}
    law = {"kind": "specific-rate", "coefficient": "1e-12 m^2/N"}
    case = make_case({"model": "misaligned-shaft", "bearing": bearing, "law": law})
    # Time and the wear coefficient only occur as a product, so to calibrate one is to calibrate the other.
    depths = np.linspace(0, 1.2e-4, 200)
    time_s = case.time_to(np.interp(11.68e-3, case.state(depths)["worn_length_m"], depths))
    for angle, length, transition in ((0.35, 14.52, 0.72), (0.5, 11.68, 0.55), (0.75, 9.15, 0.30)):
        tilted = case.with_values({"misalignment": f"{angle} deg"})
        state = tilted.state(tilted.wear_at(time_s))
        if angle != 0.5:
            yield Check(
                source="Monograph, Table 1.7",
                quantity=f"worn length at {angle}°, calibrated on 0.5°",
                printed=length,
                computed=float(state["worn_length_m"]) * 1e3,
                unit="mm",
                tolerance=0.05,
            )
        yield Check(
            source="Monograph, Table 1.7",
            quantity=f"transition zone at {angle}° (rough: modulus assumed)",
            printed=transition,
            computed=float(state["transition_width_m"]) * 1e3,
            unit="mm",
            absolute_tolerance=0.2,
        )


def _ball_joint() -> Iterator[Check]:
    bearing: dict[str, Any] = {"radius": "16 mm", "start_angle": "35 deg", "end_angle": "85 deg"}
    bearing |= {"load": {"mean": "2000 N", "cv": 0.4}, "duration": {"mean": "3e4 s", "cv": 0.4}}
    bearing |= {"speed": "1 Hz", "allowed_wear": "0.3 mm", "bushing": "polyurethane"}
    law = {"coefficient": {"mean": 0.5e-8, "cv": 0.35}}
    found = run_case(make_case({"model": "ball-joint", "bearing": bearing, "law": law}), draws=10).to_dict()
    wear_mm = 0.5e-8 * 3.7485**2.04 * math.tau * 16 * 3e4
    as_printed = "The printed pressure mixes the radii 15 and 16 mm."
    unsound = "(1.69) is dimensionally unsound and gives 3.04 mm; (1.64) over 30,000 turns gives this."
    quotient = "0.3/0.233 is 1.288, not 1.85; with the corrected wear it is 1.343."
    for quantity, printed, computed, unit, derived, misprint in (
        ("contact pressure", 3.95, found["pressure_pa"] / 1e6, "MPa", 3.748, as_printed),
        ("wear after 10,000 km", 0.233, found["wear_m"] * 1e3, "mm", wear_mm, unsound),
        ("safety factor", 1.85, found["safety_factor"], "", 0.3 / wear_mm, quotient),
        ("variation of wear", 0.98, found["wear_variation"], "", 0.974, "The printed terms give 0.974."),
        ("reliability at a safety factor of 1.85", 0.8078, wear_reliability(1.85, 0.98), "", None, None),
        ("reliability at a safety factor of 1.288", None, wear_reliability(1.288, 0.974), "", 0.616, None),
    ):
        yield Check(
            source="Monograph, §1.6",
            quantity=quantity,
            printed=printed,
            computed=computed,
            unit=unit,
            derived=derived,
            misprint=misprint,
            tolerance=1e-3,
        )
