"""An analysis in the terminal."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from tribodiag.cli.output import print_json, print_table, print_warnings

if TYPE_CHECKING:
    from tribodiag.analysis.result import Analysis

_TONES, _STAGES, _WIDTH = 5, 12, 110


def show_analysis(analysis: "Analysis", out: Path | None, *, as_json: bool) -> None:
    """Write the result files if asked, and print the summary."""
    from tribodiag.report.analysis.document import STAGE_HEADER, describe_run, stage_rows
    from tribodiag.report.analysis.files import write_analysis
    from tribodiag.report.analysis.findings import describe_speed

    report = write_analysis(analysis, out) if out else None
    print_warnings(analysis.warnings)
    if as_json:
        print_json(analysis.to_dict())
        return
    print(
        f"{analysis.measurement.path.absolute().name}\n{describe_run(analysis)}\n\n{analysis.verdict.headline}"
    )
    for reason in analysis.verdict.reasons:
        _wrap(reason)
    print()
    rows = stage_rows(analysis)
    print_table(STAGE_HEADER, rows[:_STAGES], piped_width=_WIDTH)
    print(f"... and {len(rows) - _STAGES} more\n" if len(rows) > _STAGES else "")
    tones = (f"{tone.frequency_hz:.1f} Hz at {tone.level_db:.1f}" for tone in analysis.tones[:_TONES])
    _wrap(f"Strongest tones ({analysis.calibration.unit}): {', '.join(tones) or 'none'}")
    if speed := describe_speed(analysis.causes):
        _wrap(speed if analysis.findings else f"{speed} No named cause.")
    if analysis.anomaly and analysis.anomaly.score <= analysis.anomaly.baseline.threshold:
        _wrap(f"Baseline: like the healthy sound, with a score of {analysis.anomaly.score:.2f}.")
    if prognosis := analysis.prognosis:
        _wrap(" ".join(filter(None, (prognosis.headline, prognosis.summary, prognosis.disagreement))))
    if analysis.quantum:
        _wrap(f"Quantum formula, a hypothesis: {analysis.quantum.verdict}. {analysis.quantum.reason}")
    print(f"Report: {report.absolute()}" if report else "Add --out DIR for the report and the feature table.")


def _wrap(text: str) -> None:
    width = min(shutil.get_terminal_size((_WIDTH, 24)).columns, _WIDTH)
    print(textwrap.fill(text, width, break_on_hyphens=False))
