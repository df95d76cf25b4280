import re

import nbformat
import pytest
from nbclient import NotebookClient

import tribodiag
from tests.support import ROOT

EXPECTED = {
    "diagnose-a-fretting-run": "The joint came loose at 2:15",
    "test-the-quantum-formula": "better than chance 0.00",
    "from-wear-test-to-bearing-life": "pressure_exponent",
}
each_notebook = pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)


@each_notebook
def test_a_notebook_can_be_read_without_being_run(path):
    """`make notebooks` stores the outputs in this form."""
    text = path.read_text(encoding="utf-8")
    cells = [cell for cell in nbformat.reads(text, as_version=4).cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in cells)
    assert any("image/png" in output.get("data", ()) for cell in cells for output in cell.outputs)
    assert EXPECTED[path.stem] in text
    assert len(text) < 250_000 and "<iframe" not in text
    assert not re.search(r"[\s'\">](/[\w.-]+){2}", text), "an absolute path"


@each_notebook
def test_a_notebook_runs_and_its_figures_draw(path, tmp_path, request):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, timeout=200, startup_timeout=200, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    shown = "".join(output.get("text") or output.data.get("text/html", "") for output in outputs)
    assert EXPECTED[path.stem] in shown

    (tmp_path / "outputs.html").write_text(f'<meta charset="utf-8">{shown}', encoding="utf-8")
    page = request.getfixturevalue("open_report")(tmp_path / "outputs.html")
    for frame in page.main_frame.child_frames:
        frame.wait_for_selector("body[data-drawn]", timeout=90_000)
    assert page.main_frame.child_frames


def test_a_name_stays_text_in_a_notebook(tmp_path):
    path = tmp_path / "<b onclick=x>.flac"
    path.write_bytes(tribodiag.example_path().read_bytes())
    card = tribodiag.analyze(path)._repr_html_()
    assert "&lt;b onclick=x&gt;" in card and "<b onclick" not in card


def test_only_results_have_reports(tmp_path):
    with pytest.raises(tribodiag.InputError, match="no report"):
        tribodiag.write_report(tribodiag.ReadOptions(), tmp_path)
