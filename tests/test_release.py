"""What a release promises: a wheel that works alone, help for everything, and a documented public surface."""

import importlib
import os
import re
import subprocess
import sys
import zipfile

import pytest
import typer

from tests.support import ROOT
from tribodiag.cli.main import build_app

PUBLIC_MODULES = ("tribodiag", "tribodiag.wear", "tribodiag.lab", "tribodiag.quantum")
EXTRAS = (
    "av",
    "nptdms",
    "h5py",
    "openpyxl",
    "librosa",
    "dask",
    "paho",
    "prometheus_client",
    "flask",
    "waitress",
)
WITHOUT_EXTRAS = f"""
import sys
sys.modules.update(dict.fromkeys({(*EXTRAS, "sounddevice")}))
import tribodiag
assert "unpacked" in tribodiag.__file__
for name in tribodiag.__all__:
    getattr(tribodiag, name)
from tribodiag.cli.main import main
main(["demo"])
"""


def commands(group, path=()):
    for name, command in getattr(group, "commands", {}).items():
        yield pytest.param(command, id=" ".join((*path, name)))
        yield from commands(command, (*path, name))


@pytest.mark.parametrize("command", list(commands(typer.main.get_command(build_app()))))
def test_every_command_has_an_example_and_json(command):
    assert re.search(r"Examples?:\s+tribodiag", command.help)
    assert hasattr(command, "commands") or any("--json" in option.opts for option in command.params)


def test_the_wheel_runs_the_demo_without_the_extras(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "unpacked")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "unpacked")}
    command = [sys.executable, "-c", WITHOUT_EXTRAS]
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert "came loose" in ended.stdout and (tmp_path / "tribodiag-demo/report.html").is_file()


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_the_reference_lists_exactly_the_public_names(name):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    part = page.split(f"\n## `{name}`\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", part, re.MULTILINE))
    module = importlib.import_module(name)
    assert set(re.findall(r"`(\w+)", first_cells)) == set(module.__all__)
    assert all(getattr(module, public).__doc__ for public in module.__all__)


def test_links_between_the_pages_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[pr]*s/README.md")]
    for page in pages:
        for target, _, anchor in (
            link.partition("#")
            for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8"))
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
