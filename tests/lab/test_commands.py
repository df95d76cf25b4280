import json
import re
from itertools import product

import numpy as np
import pytest

from tests.support import STORED

T = np.arange(2000) / 100
PLAN = np.array(list(product((-1.0, 0.0, 1.0), repeat=2)))
NAME = "<img src=x onerror=alert(1)>"
# Simulated inputs, by the name of the result: command, header, columns and options.
CASES = {
    "friction": (
        "friction",
        "t (s),COF,wear (um)",
        (T, 0.3 + 0.2 * np.exp(-T), T + 9 * np.minimum(T, 2)),
        (),
    ),
    "stick-slip": ("stick-slip", f"t (s),{NAME} (N)", (T, 2 + 2 * T % 1), ("--speed", "50 mm/min")),
    "loops": ("loops", "t (s),x (um),F (N)", (T, 20 * np.sin(T), 9 * np.sin(T + 1)), ()),
    "pendulum": ("pendulum", "t (s),angle (deg)", (T, 20 * np.exp(-0.17 * T) * np.cos(6.28 * T)), ()),
    "hardening": ("hardening", "depth (mm),HV", (T[::99], 200 + np.maximum(9 - T[::99], 0) ** 2), ()),
    "surface": ("hardening", f"{NAME},b,y", (PLAN, (PLAN**2).sum(axis=1) + PLAN[:, 0]), ()),
}


def holds(new, old):
    """Whether a result still has every key of an older one."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return all(map(holds, new, old)) if isinstance(old, list) else True


@pytest.mark.parametrize("method", CASES)
def test_each_method_prints_a_table_or_json_and_keeps_its_keys(cli, saved, tmp_path, method):
    command, header, columns, options = CASES[method]
    path = saved(header, *columns)
    printed = cli("lab", command, path, *options)
    assert printed.code == 0 and "Quantity" in printed.out and "None" not in printed.out
    assert list(tmp_path.iterdir()) == [path]
    result = cli("lab", command, path, *options, "--json", "--out", "out").json
    assert json.loads((tmp_path / f"out/test.{method}.json").read_text()) == result
    assert holds(result, json.loads((STORED / "lab-results-1.json").read_text())[method])
    assert "Example: tribodiag lab" in cli("lab", command, "--help").out


def test_figures_are_drawn_and_names_stay_text(cli, saved, tmp_path, open_report):
    bodies = []
    for method, (command, header, columns, options) in CASES.items():
        assert cli("lab", command, saved(header, *columns), *options, "--out", "out").code == 0
        before, body, after = re.split("</?main>", (tmp_path / f"out/test.{method}.html").read_text())
        assert 'class="figure"' in body
        bodies.append(body)
    # One page for all, since loading plotly takes most of the time.
    (tmp_path / "all.html").write_text(f"{before}<main>{''.join(bodies)}</main>{after}")
    page = open_report(tmp_path / "all.html")
    assert page.locator(".figure:has(.trace, .contour)").count() == page.locator(".figure").count()
    assert page.locator("main img").count() == 0
    assert (tmp_path / "out/test.loops.csv").read_text().startswith("cycle,start_s,energy_j,")


def test_labels_for_train(cli, saved, tmp_path):
    command, header, columns, _ = CASES["friction"]
    assert (
        cli("lab", command, saved(header, *columns), "--labels", "run.labels.txt", "--offset", "5").code == 0
    )
    first, second = (line.split("\t") for line in (tmp_path / "run.labels.txt").read_text().splitlines())
    assert (first[0], first[2], second[1], second[2]) == ("5.000000", "running-in", "24.990000", "steady")


@pytest.mark.parametrize("method", CASES)
def test_too_few_points_a_missing_column_and_an_unknown_unit_exit_2(cli, saved, method):
    command, header, columns, _ = CASES[method]
    short = cli("lab", command, saved(header, *(column[:2] for column in columns)))
    assert short.code == 2 and "too few" in short.err
    if method != "surface":
        other = cli("lab", command, saved("apples (kg),pears (kg)", T, T))
        assert other.code == 2 and "1 'apples [kg]', 2 'pears [kg]'" in other.err
        unknown = cli(
            "lab", command, saved(header.replace("(s)", "(blorp)").replace("(mm)", "(blorp)"), *columns)
        )
        assert unknown.code == 2 and "'blorp'" in unknown.err


@pytest.mark.parametrize(
    "arguments",
    [
        *(("friction", "--load", load) for load in ("0 N", "-5 N", "nan N", "50", "5 mm", "1e99 N")),
        *(("friction", option, "nan") for option in ("--every", "--steady-band")),
        ("friction", "--labels", "a.txt", "--offset", "inf"),
        ("stick-slip", "--rate", "0"),
        ("stick-slip", "--threshold", "-1"),
        ("pendulum", "--period", "0 s"),
        ("pendulum", "--wetted", "nan"),
        ("hardening", "--limit", "nan"),
    ],
)
def test_absurd_options_exit_2(cli, saved, arguments):
    _, header, columns, _ = CASES[arguments[0]]
    outcome = cli("lab", arguments[0], saved(header, *columns), *arguments[1:])
    assert outcome.code == 2 and outcome.err.startswith("error: ")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", CASES)
def test_degenerate_columns_give_a_result_or_a_message(cli, saved, method):
    command, header, columns, options = CASES[method]
    rng = np.random.default_rng(1)
    spoilers = [
        np.zeros_like,
        np.ones_like,
        lambda c: c[::-1],
        lambda c: c * 1e300,
        lambda c: c * 1e-300,
        lambda c: rng.normal(size=len(c)),
        lambda c: np.where(rng.random(len(c)) < 0.5, np.nan, c),
        lambda c: np.where(np.arange(len(c)) == 3, 1.0, 0.0),
        lambda c: np.where(np.arange(len(c)) == 3, 1.0, np.nan),
    ]
    for rows, spoil in product((7, 200), spoilers):
        for index in range(np.column_stack(columns).shape[1]):
            values = np.column_stack(columns)[:: max(1, len(columns[0]) // rows)].copy()
            values[:, index] = spoil(values[:, index])
            outcome = cli("lab", command, saved(header, values), *options)
            assert outcome.code == 0 or outcome.err.startswith("error: ")
