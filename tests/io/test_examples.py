from pathlib import Path

import pytest
from pytest import approx

import tribodiag
from tests.support import ROOT
from tribodiag import lab, quantum


def test_every_example_is_copied_once(cli):
    first = cli("examples", "--json").json
    assert {"recordings/simulated-fretting.flac", "pipelines/monitoring.toml"} <= set(first["copied"])
    assert all(Path(path).read_bytes() == (ROOT / path).read_bytes() for path in first["copied"])
    second = cli("examples", "--json").json
    assert (second["copied"], second["unchanged"], second["warnings"]) == ([], first["copied"], [])


def test_a_changed_file_is_kept_and_a_missing_one_comes_back(cli):
    cli("examples", "new/folder")
    changed, missing = (Path("new/folder/pipelines", name) for name in ("ball-joint.toml", "recurrence.toml"))
    changed.write_text(changed.read_text().replace("16 mm", "18 mm"))
    missing.unlink()
    outcome = cli("examples", "new/folder", "--json")
    assert (outcome.json["kept"], outcome.json["copied"]) == ([str(changed)], [str(missing)])
    assert "18 mm" in changed.read_text() and f"warning: {changed} differs" in outcome.err


def test_a_link_or_a_folder_in_the_place_of_an_example_stays(tmp_path):
    folder, link = (tmp_path / "pipelines" / name for name in ("ball-joint.toml", "recurrence.toml"))
    folder.mkdir(parents=True)
    link.symlink_to(tmp_path / "unmounted.toml")
    assert tribodiag.copy_examples(tmp_path).kept == (folder, link)
    assert link.is_symlink() and not link.exists()


@pytest.mark.parametrize(("name", "arguments"), [("pipelines", ()), ("notes", ("notes",))])
def test_a_file_in_the_place_of_a_folder_is_refused_before_any_copy(cli, tmp_path, name, arguments):
    Path(name).write_text("mine")
    outcome = cli("examples", *arguments)
    assert outcome.code == 2 and f"{name} is not a folder" in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_copied_pipelines_find_their_inputs(cli):
    cli("examples")
    assert cli("run", "pipelines/diagnosis-prognosis.toml", "--jobs", 1, "--json").json["done"] == 1


def test_the_tables_give_the_true_values_that_their_readme_states():
    def table(name):
        return tribodiag.example_path(f"simulated-{name}.csv")

    friction = lab.analyze_friction(table("friction"), pin_diameter="8 mm")
    assert friction.steady_coefficient == approx(0.30, rel=0.01)
    assert friction.specific_wear_rate_m3_per_n_m.value * 1e14 == approx(1, rel=0.02)
    assert lab.analyze_stick_slip(table("stick-slip")).jump_rate_hz == approx(4, rel=0.01)
    assert lab.analyze_loops(table("loops")).stiffness_n_per_m == approx(2e6, rel=0.02)
    assert lab.analyze_pendulum(table("pendulum")).decrement == approx(0.1, rel=0.02)
    assert lab.analyze_hardening(table("hardness")).depth_m == approx(0.8e-3, rel=0.02)
    assert quantum.fit_exponent([table("resonance")]).exponent == approx(0, abs=0.05)


def test_the_readme_lists_every_example():
    readme = (ROOT / "recordings" / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in ROOT.glob("recordings/simulated-*") if path.name not in readme] == []
