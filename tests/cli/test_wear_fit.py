"""`tribodiag wear fit` as a user runs it, through to `wear run`."""

import csv
import shutil
import tomllib

import numpy as np
import pytest

from tests.support import ROOT, STORED
from tests.wear.fitting.rigs import PREMISES, chernets_masses_mg, four_ball_curve, write
from tribodiag import wear

RIG = ("--scheme", "four-ball", "--load", "200 N", "--radius", "6.35 mm")
EXAMPLE = (ROOT / "recordings" / "simulated-four-ball.csv", *RIG, "--speed", "1200 rpm")
PIN = ("--scheme", "pin-on-disc", "--diameter", "4 mm", "--density", "1.36 g/cm^3")
BEARING = """
[bearing]
radius = "25 mm"
width = "15 mm"
clearance = "0.05 mm"
load = "500 N"
speed = "1 m/s"
allowed_wear = "0.05 mm"
"""


def case(folder, law):
    path = folder / "case.toml"
    path.write_text(f'model = "radial-bearing"\nlaw = "{law}"\n{BEARING}')
    return path


def test_the_fixed_call_and_a_law_that_runs_as_it_is(cli, tmp_path):
    paths, radii = four_ball_curve(k=1e-9, m=1.58)
    table = write(tmp_path / "t.csv", "path (m),scar diameter (mm)", zip(paths, 2e3 * radii, strict=True))
    found = cli("wear", "fit", table, *RIG, "--json").json
    assert (found["pressure_exponent"], found["coefficient"] / 1e-9) == pytest.approx((1.58, 1), rel=1e-5)
    assert list(tmp_path.iterdir()) == [table]
    assert cli("wear", "fit", table, *RIG, "--out", "fit").code == 0
    named = cli("wear", "run", case(tmp_path, "fit/law.toml"), "--json").json
    assert named["life_s"] == pytest.approx(30331, rel=1e-3)
    assert any("pressure" in warning for warning in named["warnings"])
    pasted = 'model = "radial-bearing"\n' + (tmp_path / "fit" / "law.toml").read_text() + BEARING
    (tmp_path / "pasted.toml").write_text(pasted, encoding="utf-8")
    assert cli("wear", "run", "pasted.toml", "--json").json["life_s"] == named["life_s"]


def test_the_bundled_table_gives_its_law_and_python_gives_the_same_json(cli, tmp_path):
    found = cli("wear", "fit", *EXAMPLE, "--out", ".", "--json").json
    for name, true in (("pressure_exponent", 1.2), ("coefficient", 1e-10)):
        assert found["parameters"][name]["low"] < true < found["parameters"][name]["high"]
    rig = wear.Rig(scheme="four-ball", load="200 N", radius="6.35 mm", speed="1200 rpm")
    assert {**wear.fit_wear(EXAMPLE[0], rig).to_dict(), "rates": []} == found
    oils = ROOT / "recordings" / "simulated-four-ball-oils.csv"
    assert wear.compare_wear(oils, rig).to_dict() == cli("wear", "fit", oils, *EXAMPLE[1:], "--json").json
    assert (
        "the one at which the law was tested, 0.461 m/s" in cli("wear", "run", case(tmp_path, "law.toml")).err
    )


def samples(law, count=20_000):
    """Independent of `wear run`: the constants that a law file's distributions stand for."""
    keys = [key for key, value in law.items() if isinstance(value, dict)]
    matrix = np.eye(len(keys))
    for first, second, value in law["correlation"]:
        matrix[keys.index(first), keys.index(second)] = matrix[keys.index(second), keys.index(first)] = value
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(len(keys)), matrix, count, tol=1e-5).T
    for key, score in zip(keys, scores, strict=True):
        centre, width = (float(str(value).split()[0]) for value in law[key].values())
        yield centre * np.exp(width * score) if "median" in law[key] else centre + width * score


def test_the_laws_distribution_is_the_fits_interval(cli, tmp_path):
    found = cli("wear", "fit", *EXAMPLE, "--at", "2 MPa", "--out", ".", "--json").json
    law = tomllib.loads((tmp_path / "law.toml").read_text(encoding="utf-8"))["law"]
    coefficient, exponent = samples(law)
    rates = coefficient * (2 / float(law["reference_pressure"].split()[0])) ** exponent
    rate = found["rates"][0]["rate"]
    assert np.percentile(rates, [2.5, 97.5]) / [rate["low"], rate["high"]] == pytest.approx(1, rel=0.03)
    # The bearing runs near 1 MPa for most of its life, so its life is about as uncertain as K.
    life = cli("wear", "run", case(tmp_path, "law.toml"), "--json").json["distribution"]["life_s"]
    k = found["parameters"]["coefficient"]
    expected = np.log(k["high"] / k["low"]) * 1.645 / 1.96
    assert np.log(life["p95"] / life["p5"]) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("pressures", [(0.25, 0.4, 1, 2, 5, 10), (2, 3, 5, 10, 15, 20)])
def test_chernets_law_keeps_its_uncertainty(pressures, cli, tmp_path):
    pressures = np.repeat(pressures, 2)
    masses = chernets_masses_mg(pressures) * np.random.default_rng(3).lognormal(0, 0.08, 12)
    table = write(
        tmp_path / "t.csv", "p (MPa),L (m),mass loss [mg]", zip(pressures, [2000] * 12, masses, strict=True)
    )
    options = ("--law", "chernets", "--friction", "0.3", "--at", "5 MPa", "--out", ".", "--json")
    rate = cli("wear", "fit", table, *PIN, *options).json["rates"][0]["rate"]
    law = tomllib.loads((tmp_path / "law.toml").read_text(encoding="utf-8"))["law"]
    resistance, exponent, *distribution = samples(law)
    threshold = distribution[0] if distribution else float(law["threshold"].split()[0])
    rates = (0.3 * 5 / threshold - 1) ** exponent / resistance
    # With τ₀ held, the rate keeps the variance that τ₀ gave it, so the distribution errs on the wide side.
    ends = np.percentile(rates, [2.5, 97.5]) / [rate["low"], rate["high"]]
    assert ends == pytest.approx(1, rel=0.02 if distribution else 0.06)
    assert bool(distribution) == (pressures[0] < 1)
    assert cli("wear", "run", case(tmp_path, "law.toml"), "--json").json["life_s"] > 0


def test_a_stored_law_of_format_1_runs(cli, tmp_path):
    shutil.copy(STORED / "fitted-law-1.toml", tmp_path)
    life_s = cli("wear", "run", case(tmp_path, "fitted-law-1.toml"), "--json").json["life_s"]
    distance_m = PREMISES["bearing"].path(np.pi / 3, k=1.9826313e-08 / 80.7**1.1129749, m=1.1129749, load=500)
    assert life_s == pytest.approx(distance_m, rel=1e-3)


def test_comparison_page_keeps_names_as_text(cli, tmp_path, open_report):
    text = (ROOT / "recordings" / "simulated-four-ball-oils.csv").read_text()
    (tmp_path / "oils.csv").write_text(text.replace("additive A", "=<b>5W/30</b>"))
    done = cli("wear", "fit", "oils.csv", *EXAMPLE[1:], "--out", "out")
    assert "wears less" in done.out and "papers' formulas" in done.out
    laws = sorted(path.name for path in (tmp_path / "out").glob("*.toml"))
    assert laws == ["law-additive-b.toml", "law-b-5w-30-b.toml", "law-base.toml"]
    with (tmp_path / "out" / "residuals.csv").open() as file:
        assert {row["name"] for row in csv.DictReader(file)} == {"base", "'=<b>5W/30</b>", "additive B"}
    page = open_report(tmp_path / "out" / "fit.html")
    assert page.locator("text.y2title").all_text_contents() == ["Residual, %"] * 3
    assert "=<b>5W/30</b>" in page.locator(".legendtext").all_text_contents()


def test_a_fit_without_a_law_removes_the_earlier_one(cli, tmp_path):
    cli("wear", "fit", *EXAMPLE, "--out", ".")
    assert (tmp_path / "law.toml").exists()
    table = write(tmp_path / "flat.csv", "path (m),a (mm)", [(1, 0.4), (2, 0.4), (3, 0.4)])
    assert "No law is written" in cli("wear", "fit", table, *RIG, "--out", ".").err
    assert not (tmp_path / "law.toml").exists()


def test_an_input_is_never_overwritten(cli, tmp_path):
    shutil.copy(EXAMPLE[0], tmp_path / "residuals.csv")
    assert cli("wear", "fit", "residuals.csv", *EXAMPLE[1:], "--out", ".").code == 2
    assert (tmp_path / "residuals.csv").read_bytes() == EXAMPLE[0].read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        ("--load", "200 furlongs"),
        ("--load", "0 N"),
        ("--column", "diameter"),
        ("--column", "diametre=2"),
        ("--column", "depth=2"),
        ("--initial", "5 mm"),
        ("--at", "-2 MPa"),
        ("--reference", "nothing"),
        ("--law", "chernets"),
    ],
)
def test_bad_options_exit_2(options, cli):
    done = cli("wear", "fit", *EXAMPLE, *options)
    assert (done.code, done.out) == (2, "") and done.err.startswith("error: ")
