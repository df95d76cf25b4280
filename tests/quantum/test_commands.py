"""The commands and their reports, on simulated sound."""

import json

import numpy as np
import pytest
import soundfile

from tests.support import STORED
from tribodiag import quantum
from tribodiag.report.quantum import quantum_section


@pytest.fixture
def recordings(tmp_path):
    time, paths = np.arange(3 * 16000) / 16000, []
    for kelvin in (300, 320, 350):
        sound = sum(
            0.1 * np.sin(2 * np.pi * hz * time) for hz in [50, *quantum.frequency(kelvin, [1, 2, 18, 100])]
        )
        paths.append(tmp_path / f"<i>{kelvin}.wav")
        soundfile.write(paths[-1], sound + np.random.default_rng(kelvin).normal(0, 0.01, len(time)), 16000)
    return paths


def test_predict(cli):
    arguments = ("quantum", "predict", "--temperature", "26.85°C", "--mass", "100")
    assert cli(*arguments, "--json").json["frequency_hz"] == pytest.approx(42.77, abs=0.01)
    for shown in ("42.766 Hz", "413.1 µm/s", "9.659", "1.537", "kg/m³", "hypothesis"):
        assert shown in cli(*arguments).out


def test_claims(cli):
    claims = cli("quantum", "claims", "--json").json["claims"]
    assert {4300, 43, 400e-6, 2200, 1e5, 250, 2700, 5600, 3e6, 2400, 1260} <= {c["printed"] for c in claims}
    assert "237.59 Hz" in cli("quantum", "claims").out


@pytest.mark.parametrize(
    ("temperature", "mass"),
    [
        *((bad, "1") for bad in ("0", "-5", "-300°C", "nan", "inf", "1e999", "warm", "300 m", "", "350:300")),
        *(("300", bad) for bad in ("0", "-1", "nan", "inf", "Xx", "h2o", "2H2O", "H0", "", "H" + "9" * 400)),
    ],
    ids=lambda value: value[:10],
)
def test_bad_temperatures_and_masses_exit_2(cli, tmp_path, temperature, mass):
    (tmp_path / "peaks.txt").write_text("440\n1234\n")
    for outcome in (
        cli("quantum", "predict", "--temperature", temperature, "--mass", mass),
        cli("quantum", "check", "peaks.txt", "--temperature", temperature, "--masses", mass),
    ):
        assert (outcome.code, outcome.out) == (2, "")
        assert ("mass" if temperature == "300" else "temperature") in outcome.err


@pytest.mark.parametrize(
    "option",
    ["--tolerance=nan", "--band=9:3", "--band=5", "--mains=-1", "--drive=nan", "--shaft=3kg", "--as=sound"],
)
def test_bad_options_exit_2(cli, tmp_path, option):
    (tmp_path / "peaks.txt").write_text("440\n1234\n")
    assert cli("quantum", "check", "peaks.txt", "--temperature", "300", option).code == 2


def test_check_prints_its_verdict_and_writes_nothing(cli, recordings, tmp_path):
    arguments = ("quantum", "check", recordings[0], "--temperature", "300", "--masses", "1,2,H2O,Cu")
    result = cli(*arguments, "--json").json
    assert (result["format"], result["verdict"], len(result["peaks"])) == (1, "better than chance", 5)
    assert [band["mass"] for band in result["missing"]] == ["Cu"]
    assert result == cli(*arguments, "--json").json
    assert "1 × 50 Hz mains" in cli(*arguments).out
    assert "shaft" in cli(*arguments, "--shaft", "2566rpm").out
    assert sorted(tmp_path.iterdir()) == recordings


def test_exponent_from_arguments_or_a_table(cli, recordings, tmp_path):
    rows = "".join(f"{path.name},{path.stem[-3:]}\n" for path in recordings)
    (tmp_path / "log.csv").write_text("file,temperature [K]\n" + rows)
    fit = cli("quantum", "exponent", "log.csv", "--json", "--out", "out").json
    assert fit["exponent"] == pytest.approx(2, abs=0.01)
    assert (tmp_path / "out" / "exponent.html").exists()
    assert "consistent with" in cli("quantum", "exponent", *recordings, "--temperature", "300,320,350").out
    assert cli("quantum", "exponent", *recordings).code == 2


def test_the_report_in_a_browser(cli, recordings, tmp_path, open_report):
    outcome = cli("quantum", "check", *recordings, "--temperature", "300,320,350", "--out", "out", "--json")
    assert outcome.json == json.loads((tmp_path / "out" / "quantum.json").read_text())
    assert outcome.json["exponent"]["fits_formula"]
    page = open_report(tmp_path / "out" / "quantum.html")
    assert page.locator(".figure .main-svg:first-child").count() == 7
    assert page.locator("main i").count() == 0
    for words in ("Better than chance", "predicted band", "moved at random", "<i>320.wav", "hypothesis"):
        assert words in page.inner_text("main")


def test_the_json_form_keeps_the_keys_of_format_1():
    stored = json.loads((STORED / "quantum-check-1.json").read_text())
    fresh = quantum.check([[4277], [4866], [5821]], temperature="300,320,350", masses="1,2").to_dict()
    assert (stored["format"], stored["verdict"]) == (fresh["format"], fresh["verdict"])
    assert stored.keys() <= fresh.keys()
    assert stored["exponent"].keys() <= fresh["exponent"].keys()
    for key in ("peaks", "missing", "inputs"):
        assert stored[key][0].keys() <= fresh[key][0].keys()


def test_an_input_is_never_overwritten(cli, tmp_path):
    (path := tmp_path / "quantum-peaks.csv").write_text("440\n1234\n")
    assert cli("quantum", "check", path, "--temperature", "300", "--out", ".").code == 2
    assert path.read_text() == "440\n1234\n"


@pytest.mark.parametrize(("hz", "figures"), [([], 1), ([50, 100], 1), ([4277], 2)])
def test_the_section_for_other_reports(hz, figures):
    result = quantum.check(hz, temperature=300)
    section = quantum_section(result)
    assert result.verdict.capitalize() in section
    assert section.count('class="figure"') == figures
