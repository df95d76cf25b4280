import math
from fractions import Fraction

import numpy as np
import pytest

from tests.wear.example_cases import example
from tribodiag import InputError
from tribodiag.wear import run_case

UNSET = dict.fromkeys(("a", "D", "first", "second"))


def volumes(a, d, count, b=8.64):
    """The recurrence itself, in exact arithmetic."""
    found = [Fraction(4), Fraction(6)]
    for n in range(1, count - 1):
        found.append(Fraction(a) * (found[-1] + found[-2]) + Fraction(b) * Fraction(d) ** n)
    return np.array(found, dtype=float)


@pytest.mark.parametrize(
    ("a", "d", "region", "subregion", "convergent"),
    [
        (0.163, 0.3337, 1, "O", True),
        (0.6, 1.3, 1, "A", False),
        (0.3, 1.0, 1, "B", False),
        (0.5, 0.5, 1, "C", False),
        (0.225, 0.6, 2, "Γ1", True),
        (0.225 + 1e-13, 0.6, 2, "Γ1", True),
        (0.225 + 1e-8, 0.6, 1, "O", True),
        (0.9, 1.5, 2, "Γ2", False),
        (0.5, 1.0, 3, None, False),
        (0.5 - 1e-8, 1 - 1e-8, 1, "O", True),
    ],
)
def test_every_region_and_the_edge_of_resonance(a, d, region, subregion, convergent):
    case = example("recurrence", a=a, D=d)
    totals = np.cumsum(volumes(a, d, 60)) * 1e-9
    np.testing.assert_allclose(case.wear_at(np.arange(1, 61)), totals, rtol=1e-12)
    np.testing.assert_allclose(case.time_to(totals[:15]), np.arange(1, 16), rtol=1e-9)
    figures = run_case(case).figures
    assert (figures["region"], figures["subregion"], figures["convergent"]) == (region, subregion, convergent)
    late = case.wear_at(1e12)
    assert figures["limit_wear_m3"] == (pytest.approx(late, rel=1e-5, abs=0) if convergent else math.inf)
    assert convergent or late > 1000


def test_a_wear_beyond_the_limit_is_never_reached():
    result = run_case(example("recurrence", allowed_wear="25 mm^3"))
    assert result.life_s == math.inf and "stops at 81.2 %" in result.warnings[0]


def test_without_a_period_the_life_is_in_periods():
    case = example("recurrence", period=None, allowed_wear="14.513168 mm^3")
    found = run_case(case).to_dict()
    assert found["life_s"] is None and found["life_periods"] == pytest.approx(3)
    with pytest.raises(InputError, match="period is missing"):
        case.life_s()


def test_a_row_of_the_factor_tables_stands_for_its_interval():
    case = example("recurrence", a=None, material="hot-metal", lubrication="dry", vibration=0.5)
    assert run_case(case, draws=10).figures["a"] == pytest.approx(0.7495 * 0.795 * 0.5)
    sampled = case.draw(2000).values["recurrence.material"]
    assert (sampled.min(), sampled.max()) == pytest.approx((0.5, 0.999), abs=1e-3)


@pytest.mark.parametrize(("a", "d"), [(0.163, 0.3337), (0.45, 0.9), (0.2, 1.3), (0.8, 0.4), (0.9, 1.5)])
@pytest.mark.parametrize("b", ["8.64 mm^3", None])
def test_a_and_d_are_found_again_from_measured_wear(a, d, b):
    measured = [f"{volume} mm^3" for volume in volumes(a, d, 9)]
    figures = run_case(example("recurrence", **UNSET, b=b, measured=measured), draws=10).figures
    assert (figures["a"], figures["D"], figures["b_m3"] * 1e9) == pytest.approx((a, d, 8.64), rel=1e-4)


def test_the_distribution_of_a_fit_matches_its_scatter_or_the_rival_fit_is_named():
    generator, errors, rivals = np.random.default_rng(1), [], 0
    times, case = np.arange(2, 17), example("recurrence")
    for _ in range(12):
        noisy = volumes(0.4, 0.8, 16) + np.r_[0, 0, generator.normal(0, 0.2, 14)]
        fitted = case.fitted_to(times, np.cumsum(noisy)[1:] * 1e-9)
        error = (fitted.values["recurrence.a"] - 0.4) / fitted.draw(300).values["recurrence.a"].std()
        if abs(error) > 4:
            rivals += 1
            assert "fits about as well" in fitted.warnings[0]
        else:
            errors.append(error)
    assert rivals and 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.7


def test_one_inspection_is_matched_with_a_warning():
    fitted = example("recurrence").fitted_to([6.5], [30e-9])
    assert fitted.wear_at(6.5) == pytest.approx(30e-9, rel=1e-6, abs=0) and "too few" in fitted.warnings[0]
    with pytest.raises(InputError, match="more than two periods"):
        example("recurrence").fitted_to([2], [9e-9])
    with pytest.raises(InputError, match="only a recurrence"):
        example("radial-bearing").fitted_to([5], [1e-6])
