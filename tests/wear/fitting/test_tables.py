"""Tables as users head and lay them out."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.wear.fitting.rigs import FOUR_BALL, TRACK, four_ball_curve, write
from tribodiag.errors import InputError
from tribodiag.wear import FitOptions, Rig, compare_wear, fit_wear

PATHS, RADII = four_ball_curve(5)
RIG = replace(FOUR_BALL.rig, speed="0.5 m/s")


def is_the_law(fit, k=4e-10):
    return (fit.pressure_exponent, fit.coefficient / k) == pytest.approx((1.2, 1), rel=1e-5)


def table(tmp_path, header, *columns):
    return write(tmp_path / "t.csv", header, zip(*np.broadcast_arrays(*columns), strict=True))


@pytest.mark.parametrize(
    ("header", "per_metre"),
    [
        ("path (m)", 1),
        ('"sliding distance, km"', 1e-3),
        ("time_min", 1 / 30),
        ("Test duration [h]", 1 / 1800),
        ("Minutes", 1 / 30),
        ('"S, mm"', 1e3),
        ("Friction path (m)", 1),
        ("revolutions", 1 / (2 * math.pi * TRACK)),
    ],
)
def test_path_headers(header, per_metre, tmp_path):
    assert is_the_law(fit_wear(table(tmp_path, f"{header},a (m)", PATHS * per_metre, RADII), RIG))


@pytest.mark.parametrize(
    ("header", "per_metre"),
    [
        ("scar diameter (mm)", 2e3),
        ("scar_radius_mm", 1e3),
        ("WSD", 2e3),
        ("MWSD", 2e6),
        ("Wear scar dia. [µm]", 2e6),
        ("WearScarRadius (um)", 1e6),
        ("ball scar diameter (mm)", 2e3),
        ('"2a, mm"', 2e3),
        ("d (mm)", 2e3),
        ("groove width (mm)", 2e3),
        ("half-width (mm)", 1e3),
    ],
)
def test_radius_and_diameter_are_told_apart(header, per_metre, tmp_path):
    others = "ball radius (mm),WSD std (mm),wear rate (mm/m)"
    path = table(tmp_path, f"path (m),{others},{header}", PATHS, 6.35, PATHS / 1e5, PATHS, RADII * per_metre)
    fit = fit_wear(path, RIG)
    assert is_the_law(fit)
    assert any("states no unit" in warning for warning in fit.warnings) == ("WSD" in header)


def test_an_unclear_scar_is_refused_until_it_is_named(tmp_path):
    path = table(tmp_path, "L,wear scar (mm)", PATHS, 2e3 * RADII)
    with pytest.raises(InputError, match="a radius or a diameter"):
        fit_wear(path, RIG)
    assert is_the_law(fit_wear(path, RIG, columns={"diameter": "wear scar", "path": "1 [m]"}))


def test_a_radius_of_the_rig_is_not_taken_for_the_scar(tmp_path):
    header = "path (m),Radius (mm),WSD (mm)"
    assert is_the_law(fit_wear(table(tmp_path, header, PATHS, 3.67, 2e3 * RADII), RIG))
    assert is_the_law(fit_wear(table(tmp_path, header, PATHS, 1e3 * RADII, 2e3 * RADII), RIG))
    with pytest.raises(InputError, match="is not twice"):
        fit_wear(table(tmp_path, header, PATHS, [3, 3, 3, 4, 4], 2e3 * RADII), RIG)


def test_settings_written_once_or_without_a_unit(tmp_path):
    rows = [(0, 0, 200, 0), *zip(PATHS * 2, [0.5, "", "", "", ""], [200] * 5, RADII, strict=True)]
    assert is_the_law(fit_wear(write(tmp_path / "t.csv", "t (s),v (m/s),Load,a (m)", rows), FOUR_BALL.rig))


def test_times_of_day_are_pointed_out(tmp_path):
    rows = [("10:15:00", 0.3), ("10:45:00", 0.4), ("11:15:00", 0.5)]
    assert "time of day" in fit_wear(write(tmp_path / "t.csv", "time,a (mm)", rows), RIG).warnings[0]


def test_three_balls_are_averaged(tmp_path):
    header = "path (m),ball 1 WSD (mm),ball 2 WSD (mm),ball 3 WSD (mm)"
    fit = fit_wear(table(tmp_path, header, PATHS, 1.8e3 * RADII, 2e3 * RADII, 2.2e3 * RADII), RIG)
    assert is_the_law(fit)
    assert "the mean of" in fit.warnings[0]


def test_a_column_for_each_speed(tmp_path):
    rig = Rig(scheme="sphere-on-flat", load="10 N", radius="5 mm")
    header = "path (m),a at 0.2 m/s (mm),a at 0.8 m/s (mm)"
    fit = fit_wear(table(tmp_path, header, PATHS, 0.1 * PATHS**0.25, 0.1 * (2 * PATHS) ** 0.25), rig)
    assert (fit.pressure_exponent, fit.speed_exponent) == pytest.approx((1, 0.5))


def test_a_noisy_log_with_a_wandering_load(tmp_path):
    rng = np.random.default_rng(0)
    distance_m = np.linspace(0, 1000, 5000)
    depth_um = 2e-6 * 50 * distance_m / (math.pi * 4) * 1e3 + rng.normal(0, 0.3, distance_m.size)
    path = table(tmp_path, "distance (m),load (N),wear (um)", distance_m, rng.normal(50, 1, 5000), depth_um)
    fit = fit_wear(path, Rig(scheme="pin-on-disc", radius="2 mm"))
    assert (fit.errors, fit.points, len(fit.series)) == ("absolute", 2000, 1)
    assert fit.parameters["specific_wear_rate_m2_n"].value * 1e9 == pytest.approx(2e-6, rel=0.01)
    assert fit.scatter == pytest.approx(0.3e-6, rel=0.1)


def test_lubricants_in_files_rows_or_columns_compare_alike(tmp_path):
    rig = Rig(scheme="sphere-on-flat", load="10 N", radius="5 mm")
    # a = c S^¼ is Archard's law with K in proportion to c⁴.
    curves = {"base": 0.1 * PATHS**0.25, "new": 0.1 * (PATHS / 4) ** 0.25}
    rows = {name: list(zip(PATHS, radii, strict=True)) for name, radii in curves.items()}
    files = [write(tmp_path / f"{name}.csv", "path (m),a (mm)", rows[name]) for name in curves]
    merged = [(name if row == 0 else "", *cells) for name in rows for row, cells in enumerate(rows[name])]
    long = write(tmp_path / "long.csv", "Lubricant,path (m),a (mm)", merged)
    wide = table(tmp_path, "path (m),base (mm),new (mm)", PATHS, *curves.values())
    for tables, columns in ((files, None), (long, None), (wide, {"radius": ["base", "new"]})):
        result = compare_wear(tables, rig, pressures=["70 MPa", "2 MPa"], reference="new", columns=columns)
        base, new, *_ = result.rates
        assert (base.name, base.ratio.value, new.ratio) == ("base", pytest.approx(4), None)
        assert base.rate.value / 1.5708e-9 == pytest.approx(70, rel=1e-4)
        assert [rate.extrapolated for rate in result.rates] == [False, False, True, True]
    with pytest.raises(InputError, match="compare_wear"):
        fit_wear(long, rig)


def test_kinds_of_rows_that_are_pooled_are_pointed_out(tmp_path):
    path = table(
        tmp_path, "path (m),a (m),temp (°C)", np.tile(PATHS, 2), np.tile(RADII, 2), [40] * 5 + [80] * 5
    )
    assert "takes 2 values and is not used" in fit_wear(path, RIG).warnings[0]
    assert [fit.name for fit in compare_wear(path, RIG, columns={"group": "temp"}).fits] == ["40", "80"]


def test_a_wrong_unit_shows_in_the_pressure(tmp_path):
    assert "above 20 GPa" in " ".join(
        fit_wear(table(tmp_path, "path (m),a (um)", PATHS, 1e3 * RADII), RIG).warnings
    )


def test_a_stepped_test_is_pointed_out(tmp_path):
    path = table(tmp_path, "path (m),a (m),load (N)", PATHS, RADII, [100, 100, 200, 200, 200])
    assert any("stepped test" in warning for warning in fit_wear(path, replace(RIG, load=None)).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path (m),a (mm)\n10,0.3\n20,0.4", "too few points"),
        ("path (m),a (mm)\n0,0\n10,0.3\n20,\n", "too few points"),
        ("path (m),colour\n10,1\n20,2\n30,3", "no column for the wear.*'colour'"),
        ("step,a (mm)\n10,0.3\n20,0.4\n30,0.5", "no column for the sliding distance.*'step'"),
        ("path (blips),a (mm)\n10,0.3\n20,0.4\n30,0.5", "blips"),
        ("path,a (mm)\n10,0.3\n20,0.4\n30,0.5", "states no unit"),
        ("time (min),a (mm)\n10,0.3\n20,0.4\n30,0.5", "Add --speed"),
        ("path (m),a (mm)\n10,300\n20,400\n30,500", "more than this rig can wear"),
        ("path (m),a (mm)\n-10,0.3\n20,0.4\n30,0.5", "negative"),
        ("path (m),a (mm)\n10,-0.3\n20,0.4\n30,0.5", "Correct that row"),
        ("path (m),a (mm)\n10,0\n20,0\n30,0", "no wear"),
        ("path (m),a (mm),load (N)\n10,0.3,100\n20,0.4,100\n30,0.5,100", "disagrees with --load"),
    ],
)
def test_bad_tables_are_refused(text, message, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.csv.*{message}"):
        fit_wear(tmp_path / "bad.csv", FOUR_BALL.rig)


@pytest.mark.parametrize(
    "options", [{"law": "arhcard"}, {"confidence": 95}, {"exponent": math.nan}, {"errors": "big"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        FitOptions(**options)
