"""The papers' tables of wear tests, recomputed for `tribodiag wear verify`.

The tables go through `fit_wear` as files. Derived values are the papers' formulas written out here, or
their premises integrated numerically, apart from the code under test.
"""

import math
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.integrate import quad

from tribodiag.io.export import write_csv
from tribodiag.wear.fitting.closed_formulas import exponent_from_growth, log_coefficient
from tribodiag.wear.fitting.fit import fit_wear
from tribodiag.wear.fitting.identification import FitOptions
from tribodiag.wear.fitting.results import PaperFormulas, WearFit
from tribodiag.wear.fitting.schemes import Rig, resolve
from tribodiag.wear.verification.check import Check

_FOUR_BALL = Rig(scheme="four-ball", load="200 N", radius="6.35 mm", speed="300 rpm")
_CONE = Rig(scheme="cone-three-balls", load="100 N", radius="6.35 mm", cone_angle="110 deg")
_CONE_DISTANCES_M = (115, 231, 346, 462, 577, 693)
_CONE_RADII_MM = {0.19: (0.4, 0.45, 0.465, 0.55, 0.55, 0.6), 0.38: (0.45, 0.475, 0.55, 0.6, 0.625, 0.675)}
_SCARS_MM = {4: 0.519, 5: 0.543, 6: 0.564, 7: 0.582, 8: 0.598, 9: 0.613, 10: 0.626}
# Each rig of §2.2 with its two speeds' readings in mm, the printed m and the m of their mean β.
_TWO_SPEEDS = (
    (
        Rig(scheme="four-ball-lower", load="65 N", radius="6.35 mm"),
        {200: (0.35, 0.4, 0.43, 0.48, 0.5), 600: (0.48, 0.54, 0.63, 0.65, 0.67)},
        (1.62, 1.08),
    ),
    (
        Rig(scheme="ball-ring", load="65 N", radius="6.35 mm", hole_radius="3 mm"),
        {200: (0.125, 0.2, 0.25, 0.275, 0.35), 600: (0.25, 0.35, 0.4, 0.475, 0.5)},
        (4.19, 0.77),
    ),
    (
        Rig(scheme="cone-ring", load="65 N", hole_radius="3 mm", cone_angle="60 deg"),
        {200: (0.125, 0.2, 0.225, 0.25, 0.275), 600: (0.225, 0.325, 0.375, 0.4, 0.425)},
        (4.37, 1.13),
    ),
)
_GREASES = {
    "dry": ((1.44, 1.52, 1.665, 1.71, 1.802), 0.096),
    "ShRB-4": ((1.211, 1.46, 1.511, 1.58, 1.715), 0.138),
    "Mobil": ((1.201, 1.33, 1.432, 1.49, 1.575), 0.114),
    "Shell": ((1.24, 1.335, 1.38, 1.5, 1.585), 0.101),
}
_HARDNESS_PA = 2e9
_HARDENED = {1: (1.058, 0.685, 2.571e-11), 2: (1.079, 0.5184, 1.939e-11), 3: (1.1896, 0.130, 5.522e-12)}


def checks() -> list[Check]:
    """Every check of the identification methods."""
    parts = (_cone, _cone_table, _four_ball_forward, _four_ball_inverse, _two_speeds, _greases)
    return [check for part in (*parts, _cylinder, _bearing, _pin) for check in part()]


def _fit(
    rig: Rig, header: str, rows: Iterable[Sequence[float]], options: FitOptions | None = None
) -> WearFit:
    with tempfile.TemporaryDirectory() as folder:
        return fit_wear(write_csv(Path(folder) / "table.csv", header.split(","), rows), rig, options=options)


def _by_paper(fit: WearFit) -> PaperFormulas:
    assert fit.paper is not None
    return fit.paper


def _row(
    source: str,
    quantity: str,
    printed: float | None,
    computed: float,
    tolerance: float,
    *,
    unit: str = "",
    derived: float | None = None,
    misprint: str | None = None,
) -> Check:
    return Check(
        source=source if source[0].isupper() and not source.startswith("Table") else f"Dykha 2020, {source}",
        quantity=quantity,
        printed=printed,
        computed=float(computed),
        unit=unit,
        tolerance=tolerance,
        derived=derived,
        misprint=misprint,
    )


def _cone() -> Iterator[Check]:
    scheme = resolve(_CONE)
    contact = scheme.closed_form
    yield _row("§1.2.3", "cone: track radius r", 3.68, 1e3 * (scheme.track_radius_m or 0), 0.003, unit="mm")
    yield _row("§1.2.3", "cone: reduced radius R*", 2.35, 1e3 / (2 * contact.depth_factor), 0.008, unit="mm")
    yield _row(
        "§1.2.3", "cone: load on one ball", 40.6, 100 * math.pi * contact.pressure_factor, 0.003, unit="N"
    )
    curves = {0.192: 0.0337, 0.384: 0.0376}
    rows = [
        (speed, slid_m, c * (1e3 * slid_m) ** 0.21)
        for speed, c in curves.items()
        for slid_m in _CONE_DISTANCES_M
    ]
    paper = _by_paper(_fit(_CONE, "speed (m/s),distance (m),a (mm)", rows))
    exponent, speed_exponent = paper.pressure_exponent, paper.speed_exponent or 0.0
    yield _row("§1.2.4", "cone: pressure exponent from the printed β", 1.38, exponent, 0.001)
    reason = "(1.27) with the printed c₁ and c₂ gives 0.752"
    yield _row("§1.2.4", "cone: speed exponent", 0.68, speed_exponent, 0.001, derived=0.752, misprint=reason)
    # (1.28) in N, mm and MPa, with sin for its cos; f = 0.08, HB = 90 MPa and ν = 40 mm²/s.
    reduced, speed_number = 2.334, 192 * 2.334 / 40
    by_hand = 0.21 * 0.0337**4.762 / reduced * (math.pi * 90 / (0.08 * 40.69)) ** 1.381 / speed_number**0.752
    scaled = (
        paper.coefficient * 0.192**speed_exponent * (90 / 0.08) ** exponent / speed_number**speed_exponent
    )
    reason = "(1.28) with the printed c₁, and the sliding distance in mm, does not give it"
    yield _row("§1.2.4", "cone: C_W", 9.625e-9, scaled, 0.005, derived=by_hand, misprint=reason)


def _cone_table() -> Iterator[Check]:
    rows = [
        (v, *row) for v, radii in _CONE_RADII_MM.items() for row in zip(_CONE_DISTANCES_M, radii, strict=True)
    ]
    betas = _by_paper(_fit(_CONE, "speed (m/s),distance (m),a (mm)", rows)).growth_exponents
    for speed, beta, derived in zip(_CONE_RADII_MM, betas, (0.223, 0.233), strict=True):
        reason = "the table's own readings give a steeper curve"
        yield _row(
            "Table 1.2", f"cone: β at {speed} m/s", 0.21, beta, 0.003, derived=derived, misprint=reason
        )


def _four_ball_forward() -> Iterator[Check]:
    contact = resolve(_FOUR_BALL).closed_form
    yield _row("(2.8)", "four balls: share of the load", 0.4082, math.pi * contact.pressure_factor, 2e-4)

    def radius_mm(coefficient: float, distance_km: float) -> float:
        log_exposure = np.log([coefficient * (200 / 1e6) ** 1.5 * distance_km * 1e3])
        return 1e3 * float(contact.size_at_exposure(log_exposure, 1.5, 0.0)[0])

    for distance_km, printed in _SCARS_MM.items():
        quantity = f"four balls: scar radius at {distance_km} km, K = 3.92e-12"
        yield _row("Table 2.1", quantity, printed, radius_mm(3.92e-12, distance_km), 0.003, unit="mm")
    reason = "the table's ξ need K = 3.92e-12, not the printed 1.7e-11"
    for distance_km, derived in ((4, 0.701), (10, 0.847)):
        quantity = f"four balls: scar radius at {distance_km} km, K = 1.7e-11"
        computed = radius_mm(1.7e-11, distance_km)
        yield _row(
            "Table 2.1",
            quantity,
            _SCARS_MM[distance_km],
            computed,
            0.002,
            unit="mm",
            derived=derived,
            misprint=reason,
        )


def _four_ball_inverse() -> Iterator[Check]:
    rows = zip((0, 60, 120, 180, 300), (0.15, 0.42, 0.5, 0.6, 0.65), strict=True)
    paper = _by_paper(_fit(_FOUR_BALL, "t (min),a (mm)", rows))
    reason = "the root of (2.43) for the readings at 60 and 300 min is 0.883"
    yield _row(
        "Table 2.2", "four balls: m", 0.9028, paper.pressure_exponent, 0.001, derived=0.883, misprint=reason
    )
    # The derived K goes with m rounded to 0.883, and half a digit of m moves it by 0.3 %.
    reason = "K follows from m, with one ball's load Q₁ in (2.41)"
    yield _row(
        "Table 2.2", "four balls: K", 3.4986e-10, paper.coefficient, 0.004, derived=3.82e-10, misprint=reason
    )


def _two_speeds() -> Iterator[Check]:
    for rig, curves, (printed, derived) in _TWO_SPEEDS:
        rows = [(rpm, 35 + 30 * step, a) for rpm, sizes in curves.items() for step, a in enumerate(sizes)]
        exponent = _by_paper(_fit(rig, "speed (rpm),t (min),a (mm)", rows)).pressure_exponent
        reason = "it does not follow from the readings of Table 2.3"
        yield _row(
            "Table 2.4", f"{rig.scheme}: m", printed, exponent, 0.007, derived=derived, misprint=reason
        )


def _greases() -> Iterator[Check]:
    rig = Rig(scheme="sphere-on-flat", load="10 N", radius="28 mm")
    for name, (radii, derived) in _GREASES.items():
        paper = _by_paper(_fit(rig, "distance (km),a (mm)", zip((1, 3, 5, 8, 10), radii, strict=True)))
        yield _row(
            "Table 1.8", f"sphere on flat: β, {name}", None, paper.growth_exponents[0], 0.006, derived=derived
        )


def _cylinder_distance_m(radius_m: float, speed_m_s: float, law: tuple[float, float, float]) -> float:
    """(4.19) integrated for the sliding distance, with 50 N and R* = 4 mm."""
    m, n, coefficient = law

    def slope(a: float) -> float:
        return float(a / 4e-3 / (coefficient * (50 / (math.pi * a**2) / _HARDNESS_PA) ** m * speed_m_s**n))

    return quad(slope, 0, radius_m)[0]


def _cylinder() -> Iterator[Check]:
    """The readings behind Table 4.3 are not printed, so its laws wear an assumed rig and are refitted."""
    rig = Rig(scheme="cylinder-ball", load="50 N", radius="5 mm", cylinder_radius="20 mm")
    for sample, law in _HARDENED.items():
        m, n, coefficient = law
        rows = [
            (speed, _cylinder_distance_m(a, speed, law), a) for speed in (0.5, 1) for a in (1e-4, 2e-4, 3e-4)
        ]
        fit = _fit(rig, "speed (m/s),distance (m),a (m)", rows)
        name = f"cylinder and ball, simulated sample {sample}:"
        yield _row("Table 4.3", f"{name} m", m, fit.pressure_exponent, 1e-5)
        yield _row("Table 4.3", f"{name} n", n, fit.speed_exponent, 1e-5)
        yield _row("Table 4.3", f"{name} K_W", coefficient, float(fit.intensity(_HARDNESS_PA)), 1e-4)


def _bearing() -> Iterator[Check]:
    rig = Rig(scheme="bearing", load="500 N", radius="25 mm", width="15 mm", clearance="0.05 mm")
    contact = resolve(rig).closed_form
    # (23) for m = 1.58 and K = 1e-9 after 1 km, as an angle, in N, mm and MPa.
    angle = (3.58 * 1e-9 / 0.05 * (3 * 500 / (4 * 15 * 25)) ** 1.58 * 1e6) ** (1 / 3.58)
    exponent = exponent_from_growth(contact, 1 / 3.58)
    coefficient = math.exp(log_coefficient(contact, exponent, load_n=500, distance_m=1e3, size=angle))
    yield _row("Dykha 2019, (18)", "bearing: m from the curve (23)", 1.58, exponent, 1e-9)
    yield _row("Dykha 2019, (22)", "bearing: K from the curve (23)", None, coefficient, 1e-9, derived=1e-9)


def _pin() -> Iterator[Check]:
    """The weighings are printed only as a figure, so they are made from the printed law and refitted."""
    rig = Rig(scheme="pin-on-disc", diameter="4 mm", density="1360 kg/m^3", friction=0.3)
    for name, resistance in (("PA6+30GF", 6.67e10), ("PA6+30CF", 24e10)):
        depths_m = {p: 2000 * ((0.3 * p - 0.05) / 0.05) ** 1.9 / resistance for p in (1, 2, 5, 10, 20)}
        rows = [(p, 2000, depth_m * 1360 * math.pi * 2e-3**2) for p, depth_m in depths_m.items()]
        found = _fit(
            rig, "pressure (MPa),distance (m),mass loss (kg)", rows, FitOptions(law="chernets")
        ).parameters
        source, label = "Chernets 2020, §5", f"pin on disc, simulated {name}:"
        yield _row(source, f"{label} B", resistance, found["resistance"].value, 1e-4)
        yield _row(source, f"{label} m", 1.9, found["pressure_exponent"].value, 1e-5)
        yield _row(source, f"{label} τ₀", 0.05, found["threshold_pa"].value / 1e6, 1e-4, unit="MPa")
