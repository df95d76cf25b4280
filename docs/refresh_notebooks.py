"""Runs the notebooks and stores them with small outputs: python -m docs.refresh_notebooks

A report embeds megabytes of plotly.js, which a repository's viewer would not run anyway. So a picture of the
report's top takes its place.
"""

import base64
import html
import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from docs.screenshots import chromium_page, screenshot
from tests.support import ROOT

CAPTION = "A picture of the top of the report. Run the cell for all of it."


def replace_reports(notebook, folder):
    with chromium_page() as page:
        for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
            if frame := re.search(r'<iframe srcdoc="([^"]*)"', output.get("data", {}).get("text/html", "")):
                report = folder / "report.html"
                report.write_text(without_checkout(html.unescape(frame[1])), encoding="utf-8")
                picture = screenshot(page, report.as_uri(), "h1", ".figure", private=(folder, ROOT))
                output.data = {"image/png": base64.b64encode(picture).decode(), "text/plain": CAPTION}


def without_checkout(text):
    return text.replace(f"{ROOT}/", "")


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}})
        client.execute()
        replace_reports(notebook, Path(folder))
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        # Beside a table, the plain form only repeats it, arrays and all.
        if "text/html" in output.get("data", ()):
            del output.data["text/plain"]
    notebook.metadata.language_info = {"name": "python"}
    path.write_text(without_checkout(nbformat.writes(notebook)) + "\n", encoding="utf-8")
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        refresh(path)
