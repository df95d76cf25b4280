"""What a release promises: a wheel that works alone, help for everything, and a documented public surface."""

import compileall
import importlib
import os
import re
import subprocess
import sys
import zipfile

import pytest
import typer

from tests.manual import TASK_PAGES, opening_commands, run_in_shell, shell_blocks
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
    "apprise",
    "prometheus_client",
    "flask",
    "waitress",
)
IMPORT_EVERYTHING = """
import sys
import tribodiag
assert "unpacked" in tribodiag.__file__ and sys.modules["flask"] is None
for name in tribodiag.__all__:
    getattr(tribodiag, name)
"""


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The content of a freshly built wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "unpacked")
    compileall.compile_dir(folder / "unpacked", quiet=1)  # as pip does
    return folder / "unpacked"


@pytest.fixture(scope="module")
def plain_install(unpacked, tmp_path_factory):
    """An environment whose `tribodiag` is the wheel's, without the extras and without a microphone."""
    folder = tmp_path_factory.mktemp("install")
    # Python loads this in every process, and so in a pipeline's workers too.
    blocked = (*EXTRAS, "sounddevice")
    (folder / "sitecustomize.py").write_text(f"import sys\nsys.modules.update(dict.fromkeys({blocked}))\n")
    (folder / "tribodiag").write_text(f'#!/bin/sh\nexec "{sys.executable}" -P -m tribodiag "$@"\n')
    (folder / "tribodiag").chmod(0o755)
    return {
        **os.environ,
        "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": f"{unpacked}{os.pathsep}{folder}",
    }


def commands(group, path=()):
    for name, command in getattr(group, "commands", {}).items():
        yield pytest.param(command, id=" ".join((*path, name)))
        yield from commands(command, (*path, name))


@pytest.mark.parametrize("command", list(commands(typer.main.get_command(build_app()))))
def test_every_command_has_an_example_and_json(command):
    assert re.search(r"Examples?:\s+tribodiag", command.help)
    assert hasattr(command, "commands") or any("--json" in option.opts for option in command.params)


def test_the_public_names_load_without_the_extras(plain_install, tmp_path):
    subprocess.run([sys.executable, "-c", IMPORT_EVERYTHING], cwd=tmp_path, env=plain_install, check=True)


def test_the_wheel_holds_the_examples_and_nothing_beside_them(unpacked):
    for folder, pattern in (("recordings", "simulated-*"), ("pipelines", "*.toml")):
        bundled = {path.name for path in (unpacked / "tribodiag" / folder).iterdir()}
        assert bundled == {path.name for path in (ROOT / folder).glob(pattern)}


def test_the_commands_of_the_readme_work_in_order_after_a_plain_install(plain_install, tmp_path):
    install, commands = "".join(shell_blocks(ROOT / "README.md")).split("\n", 1)
    assert install == "pip install ."
    printed = run_in_shell(commands, tmp_path, plain_install)
    assert "came loose" in printed and "ALARM" in printed and "B10 life" in printed
    assert (tmp_path / "tribodiag-demo/report.html").is_file()


@pytest.mark.parametrize("name", TASK_PAGES)
def test_a_task_page_opens_with_commands_that_work_and_a_picture(name, plain_install, tmp_path):
    opening = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8").split("\n## ")[0]
    assert "```sh" in opening and f"](pictures/{name}.png)" in opening
    run_in_shell(opening_commands(name), tmp_path, plain_install)


def test_the_pictures_stay_small():
    assert [path.name for path in ROOT.glob("docs/pictures/*") if path.stat().st_size > 100_000] == []


def test_the_benchmarks_that_the_manual_names_load():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    assert "python benchmarks/" not in text
    for name in set(re.findall(r"python -m (benchmarks\.[a-z_]+)", text)):
        importlib.import_module(name)


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_the_reference_lists_exactly_the_public_names(name):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    part = page.split(f"\n## `{name}`\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", part, re.MULTILINE))
    module = importlib.import_module(name)
    assert set(re.findall(r"`(\w+)", first_cells)) == set(module.__all__)
    assert all(getattr(module, public).__doc__ for public in module.__all__)


def test_links_between_the_pages_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("[pr]*s/README.md")]
    for page in pages:
        for target, _, anchor in (
            link.partition("#")
            for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8"))
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.relative_to(ROOT)} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_page_is_in_an_index():
    for page in ROOT.glob("docs/**/*.md"):
        index = page.with_name("README.md") if page.parent.name == "validation" else ROOT / "docs/README.md"
        assert page == index or f"]({page.relative_to(index.parent)})" in index.read_text(encoding="utf-8")
