"""The worked examples of the laboratory methods in Dykha et al. 2020, for `tribodiag wear verify`."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from tribodiag.lab.decay import fit_decay
from tribodiag.lab.pendulum import viscosity_pa_s
from tribodiag.lab.stick_slip import describe_trace
from tribodiag.lab.surface import Quadratic, fit_surface
from tribodiag.wear.verification.check import Check

_RIG = {"length_m": 0.35, "radius_m": 0.015, "width_m": 0.02, "film_m": 5e-5}
# Table 2.3, organic glass: weight in N, n in 1/s, and the printed viscosity in Pa s.
_VISCOSITIES = ((2, 0.24, 2.83), (4, 0.19, 4.48), (6, 0.18, 6.47))
# Table 3.1: least, greatest, range, mean and standard deviation in N, and the variation.
# Table 3.2: slip events a second, travel in µm and T_c in N.
_PLATE = {
    "dry, 2 N": ((0.08, 0.4, 0.32, 0.24, 0.078, 0.325), (5.3, 156, 0.15)),
    "dry, 7.5 N": ((0.59, 1.3, 0.71, 0.88, 0.117, 0.132), (7.7, 109, 0.26)),
    "dry, 13.5 N": ((1.63, 2.27, 0.64, 1.9, 0.14, 0.073), (7.4, 114, 0.29)),
    "oil, 2 N": ((0.04, 0.89, 0.85, 0.295, 0.179, 0.607), (2.9, 286, 0.28)),
    "oil, 7.5 N": ((0.26, 2.25, 1.98, 0.9, 0.508, 0.564), (4.1, 204, 0.84)),
    "oil, 13.5 N": ((0.41, 3.81, 3.4, 1.9, 0.72, 0.378), (4.0, 208, 0.97)),
    "grease, 2 N": ((0.6, 2.4, 1.8, 1.28, 0.293, 0.229), (2.9, 285, 0.36)),
    "grease, 7.5 N": ((3.64, 5.13, 1.49, 4.22, 0.297, 0.070), (2.0, 417, 0.57)),
    "grease, 13.5 N": ((4.42, 5.49, 1.07, 4.92, 0.27, 0.055), (2.1, 400, 0.45)),
}
# The text leaves the speed out; rate times travel gives it in every row.
_PLATE_SPEED_M_S = 0.05 / 60
# (4.5) and (4.6): constant, linear, interactions, squares.
ROLLER_TERMS = {
    "SR": (
        *(1.9224, -0.2789, 0.2520, -0.5837, -0.4970),
        *(-0.014, 0.280, -0.002, -0.154, 0.257, 0.359),
        *(-0.094, -0.522, 1.405, -1.280),
    ),
    "HD": (
        *(47.5008, -0.2578, -0.7167, 0.135, 0.1157),
        *(-0.127, 0.236, -0.535, -0.124, 0.115, -1.062),
        *(-0.483, -0.106, -0.925, 0.931),
    ),
}
# The printed centre, its response and the turn of the axes in degrees, for each pair of factors.
_CENTRES = {
    ("SR", (0, 1)): (-1.49, 0.26, 2.16, -0.96),
    ("HD", (0, 1)): (0.19, -3.47, 48.72, 9.36),
    ("SR", (2, 3)): (0.22, -0.16, 1.89, 3.81),
    ("HD", (2, 3)): (0.08, -0.01, 47.50, 14.8),
}
_CANONICAL = {"SR": ("(4.14)", (-0.522, -0.094)), "HD": ("(4.15)", (-0.493, -0.096))}


def checks() -> list[Check]:
    """The pendulum, the stick-slip tables and roller hardening, printed beside computed."""
    return [*_pendulum(), *_stick_slip(), *_roller()]


def _pendulum() -> Iterator[Check]:
    cycles = np.arange(10.0)
    decrement = fit_decay(cycles, 1.19**-cycles).decrement.value
    source = "Monograph §2.3.3"
    yield Check(
        source=source, quantity="damping n", printed=0.1739, computed=decrement, unit="1/s", tolerance=1e-3
    )
    yield Check(
        source=source, quantity="absorption ψ", printed=0.3479, computed=2 * decrement, tolerance=1e-3
    )
    source = "Monograph Table 2.3"
    yield Check(
        source=source,
        quantity="viscosity by (2.83), 2 N",
        printed=2.83,
        computed=viscosity_pa_s(0.24, weight_n=2, **_RIG),
        derived=0.24 * 0.05 * 2 * 350**2 / (math.pi * 15**3 * 20 * 9810) * 1e6,
        misprint="the table is twice (2.83), as for a half-wetted bearing",
        unit="Pa·s",
        tolerance=1e-3,
    )
    for weight_n, damping_per_s, printed in _VISCOSITIES:
        yield Check(
            source=source,
            quantity=f"viscosity if half wetted, {weight_n} N",
            printed=printed,
            computed=viscosity_pa_s(damping_per_s, weight_n=weight_n, wetted=0.5, **_RIG),
            unit="Pa·s",
            tolerance=0.005 / damping_per_s,  # n is printed to two decimals
        )


def _stick_slip() -> Iterator[Check]:
    """The traces are not published, so a simulated sawtooth with each row's inputs is measured instead."""
    time_s = np.arange(20_001) / 1000
    for case, ((low, high, extent, mean, std, variation), (rate_hz, travel_um, _)) in _PLATE.items():
        tooth = (rate_hz * time_s + 0.5) % 1
        scattered = mean + std * 12**0.5 * (tooth - 0.5)
        by_std = describe_trace(time_s, scattered, speed_m_s=_PLATE_SPEED_M_S, warnings=[])
        by_ends = describe_trace(time_s, low + (high - low) * tooth, speed_m_s=None, warnings=[])
        rows = (
            ("3.1", "range", extent, by_ends.range, "N"),
            ("3.1", "variation", variation, by_std.variation or math.nan, ""),
            ("3.2", "travel before a slip", travel_um, (by_std.travel_before_slip_m or math.nan) * 1e6, "µm"),
        )
        for table, quantity, printed, computed, unit in rows:
            yield Check(
                source=f"Monograph Table {table}",
                quantity=f"{quantity}, {case} (simulated trace)",
                printed=printed,
                computed=computed,
                unit=unit,
                tolerance=0.015,
            )


def _roller() -> Iterator[Check]:
    plan = np.array(list(product((-1.0, 0.0, 1.0), repeat=2)))
    for (name, pair), (*centre, response, turn_deg) in _CENTRES.items():
        factors = [f"X{index + 1}" for index in pair]
        section = Quadratic.from_terms(ROLLER_TERMS[name], 4).section(pair)
        named = [(factor, None) for factor in factors]
        fitted = fit_surface(plan, section(plan), factors=named, response=(name, None), warnings=[])
        assert fitted.stationary is not None and fitted.rotation_deg is not None
        over = f"{name}({', '.join(factors)})"
        source = "Monograph §4.1.3"
        # The equations are printed to three decimals, and the results are cut off rather than rounded.
        for quantity, printed, computed, tolerance in (
            (f"centre {factors[0]}", centre[0], fitted.stationary.coded[0], 0.01),
            (f"centre {factors[1]}", centre[1], fitted.stationary.coded[1], 0.01),
            ("value at the centre", response, fitted.stationary.response.value, 0.0003),
            ("turn of the axes in degrees", turn_deg, fitted.rotation_deg, 0.03 if turn_deg < 0 else 0.01),
        ):
            yield Check(
                source=source,
                quantity=f"{over}: {quantity}",
                printed=printed,
                computed=computed,
                tolerance=tolerance,
                absolute_tolerance=0.01,
            )
        if pair == (0, 1):
            equation, curvatures = _CANONICAL[name]
            for index, (printed, computed) in enumerate(zip(curvatures, fitted.eigenvalues, strict=True), 1):
                yield Check(
                    source=f"Monograph {equation}",
                    quantity=f"{over}: canonical coefficient {index}",
                    printed=printed,
                    computed=computed,
                    absolute_tolerance=0.001,
                )
