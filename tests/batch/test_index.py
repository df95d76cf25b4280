"""The index and the reports in a real browser."""

import shutil

import pytest

from tribodiag import learn_baseline, run_pipeline

pytestmark = pytest.mark.usefixtures("in_process")

HOSTILE = "<img src=x onerror=alert(1)>#%.wav"


def test_the_index_sorts_by_urgency_overlays_runs_and_keeps_names_as_text(project, sounds, open_report):
    project.add("runs/=1+1.wav", "steady")
    project.add(f"runs/{HOSTILE}", "noisy")
    project.add("runs/<!--<script>.wav", "loose")
    (project.folder / "runs" / "<b>bad.wav").touch()
    learn_baseline([sounds["steady"]]).baseline.save(project.folder / "healthy.baseline")
    project.configure(name="<i>Rig</i>", baseline="healthy.baseline")
    result = run_pipeline(project.file)
    assert [row["run"] for row in project.table()] == ["<!--<script>.wav", HOSTILE, "'=1+1.wav", "<b>bad.wav"]

    page = open_report(result.index)
    page.wait_for_selector(".legendtext")
    assert page.locator("#runs a").all_text_contents() == ["<!--<script>.wav", HOSTILE, "=1+1.wav"]
    assert page.locator(".state").all_text_contents() == ["failure", "anomalous", "steady"]
    assert page.locator("h1").text_content() == "<i>Rig</i>" and not page.locator("img, b, i").count()
    assert page.locator(".legendtext").first.text_content() == "<!--<script>.wav"

    def drawn(what):
        return page.evaluate(f"document.querySelector('.figure').data.map(line => {what})")

    assert drawn("line.x.at(-1)") == [89.5, 59.5, 59.5]
    page.select_option("#measure", "fretting_evidence_db")
    assert [level > 6 for level in drawn("line.y.at(-1)")] == [True, False, False]
    page.check("#share")
    assert drawn("Math.round(line.x.at(-1))") == [99, 99, 99]
    page.locator("#runs input").first.uncheck()
    assert len(drawn("line.name")) == 2
    page.click("#clear")
    page.fill("#filter", "STEADY")
    page.click("#tick")
    assert drawn("line.name") == ["=1+1.wav"] and page.locator("#runs a:visible").count() == 1

    page.fill("#filter", "")
    page.locator("#runs a").nth(1).click()
    page.wait_for_selector(".figure .heatmaplayer image", timeout=90_000)
    assert page.locator("h1").text_content() == f"{HOSTILE} (simulated)"


def test_reports_share_plotly_unless_they_must_stand_alone(project, browser, tmp_path):
    project.add("runs/a.wav")
    report = run_pipeline(project.file).runs[0].folder / "report.html"
    assert report.stat().st_size < 500_000
    page = browser.new_page()
    page.goto(shutil.copy(report, tmp_path / "mailed.html").as_uri())
    page.get_by_text("needs plotly.min.js").first.wait_for()
    project.configure(standalone=True)
    run_pipeline(project.file)
    assert (project.out / "plotly.min.js").read_text() in report.read_text()


def test_a_large_index_lists_every_run_but_carries_few_curves(project, monkeypatch):
    project.add_many(3)
    monkeypatch.setattr("tribodiag.report.pipeline.index.MAX_OVERLAID", 2)
    index = run_pipeline(project.file).index.read_text()
    assert (index.count("/report.html"), index.count('"band_db"'), index.count('aria-label="Overlay')) == (
        3,
        2,
        2,
    )
