"""The index page and the table of many runs."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from tribodiag.io.export import to_json, write_csv
from tribodiag.report.analysis.document import MOODS
from tribodiag.report.analysis.files import REPORT
from tribodiag.report.html import page
from tribodiag.report.pipeline.words import life_left, quantum_finding
from tribodiag.wording import span

MAX_OVERLAID = 1000  # Curves take about 3 kB a run, so those of the most urgent alone go into the page.
Failures = Sequence[tuple[str, str]]  # (path, error)

_TICKS_HZ = [digit * 10**power for power in range(1, 7) for digit in (1, 2, 5)]
_MEASURES = {
    "health_indicator_db": "Health indicator (dB)",
    "level_db": "Level ({unit})",
    "fretting_evidence_db": "Evidence of fretting (dB)",
    "anomaly_score": "Anomaly score",
}


@dataclass(frozen=True)
class Entry:
    """A run, with what `run_row` and `run_curves` give. `folder` is relative to the index."""

    name: str
    path: str
    folder: Path
    row: Mapping[str, Any]
    curves: Mapping[str, Any]

    @property
    def report(self) -> str:
        return (self.folder / REPORT).as_posix()


def write_table(path: Path, entries: Sequence[Entry], failed: Failures) -> Path:
    """One row a run. Inputs that failed come last, with the state "error"."""
    rows = [
        {"run": e.name, **e.row, "warnings": " ".join(e.row["warnings"]), "path": e.path, "report": e.report}
        for e in entries
    ]
    rows += [
        {"run": Path(name).name, "state": "error", "path": name, "error": error} for name, error in failed
    ]
    header = list(dict.fromkeys([*max(rows, key=len), "error"]))
    return write_csv(path, header, ([row.get(key) for key in header] for row in rows))


def write_index(
    path: Path,
    title: str,
    entries: Sequence[Entry],
    failed: Failures,
    settings: Mapping[str, Any],
    warnings: Sequence[str],
) -> Path:
    """The runs in the order given, with figures that overlay those that the reader ticks."""
    blocks = [_summary(entries, failed), page.warnings_section(warnings)]
    if failed:
        rows = [(Path(name).name, error) for name, error in failed]
        blocks.append(page.section("Not analysed", _scrolling(page.table(("Input", "Cause"), rows))))
    if entries:
        blocks += [page.section("Runs, most urgent first", *_runs(entries))]
        blocks += [page.section("Overlay of the ticked runs", *_overlay(entries[:MAX_OVERLAID]))]
    if settings:
        rows = [(key, json.dumps(value, ensure_ascii=False)) for key, value in settings.items()]
        blocks.append(page.section("Settings of the pipeline", page.table(("Key", "Value"), rows)))
    return page.write_page(path, title, Markup(f"<style>{_asset('index.css')}</style>"), *blocks)


def _summary(entries: Sequence[Entry], failed: Failures) -> Markup:
    if not entries:
        return page.verdict("No input could be analysed.", mood="caution")
    states, total = Counter(entry.row["state"] for entry in entries), len(entries)
    of_all = f"of {total:,} run{'s' * (total > 1)}"
    worrying = states["failure"] + states["anomalous"]
    lines = [", ".join(f"{count:,} {state}" for state, count in states.items()) + "."]
    lives = [(life_s, e.name) for e in entries if (life_s := e.row["remaining_life_low_s"]) is not None]
    if lives:
        lines.append(
            f"The shortest remaining life may be as little as {span(min(lives)[0])}: {min(lives)[1]}."
        )
    if failed:
        lines.append(f"{len(failed):,} more could not be analysed.")
    if simulated := sum(entry.row["simulated"] for entry in entries):
        lines.append(f"Simulated: {simulated:,} {of_all}.")
    if worrying:
        headline = f"Failure or an anomaly was heard in {worrying:,} {of_all}."
        return page.verdict(headline, *lines, mood="bad" if states["failure"] else "caution")
    sound = states["steady"] + states["running-in"]
    clear = sound == total and not failed and not lives
    return page.verdict(
        f"{sound:,} {of_all} ran with no sign of failure.", *lines, mood="good" if clear else "neutral"
    )


def _runs(entries: Sequence[Entry]) -> Iterator[Markup]:
    cells = [_cells(entry, number) for number, entry in enumerate(entries)]
    header = [name for name in cells[0] if any(row[name] for row in cells)]
    yield Markup(
        '<p class="controls"><input id="filter" type="search" placeholder="Filter by name or state" '
        'aria-label="Filter the runs"><button id="tick">Tick those listed</button>'
        '<button id="clear">Untick all</button></p><div id="runs">{}</div>'
    ).format(_scrolling(page.table(header, ([row[name] for name in header] for row in cells))))
    if len(entries) > MAX_OVERLAID:
        yield page.note(f"The {MAX_OVERLAID:,} most urgent runs can be overlaid.")
    if (tested := sum(entry.row["quantum_p_value"] is not None for entry in entries)) > 0:
        many = " Each p-value is for one run: about one run in twenty passes by chance." * (tested > 1)
        yield page.note(f"The quantum formula is a hypothesis under test, and has no say in the order.{many}")


def _cells(entry: Entry, number: int) -> dict[str, str]:
    row = entry.row
    tick = Markup('<input type="checkbox" value="{}" aria-label="Overlay {}">').format(number, entry.name)
    link = Markup('<a href="{}" title="{}">{}</a>').format(quote(entry.report), entry.path, entry.name)
    return {
        "Overlay": tick if number < MAX_OVERLAID else "",
        "Run": link + (Markup(' <span class="note">simulated</span>') if row["simulated"] else ""),
        "State": Markup('<span class="state {}">{}</span>').format(MOODS.get(row["state"], ""), row["state"]),
        "Finding": row["headline"],
        "Named cause": row.get("findings", "").replace(" ", ", "),
        "Life left (90 % prediction interval)": _unbroken(life_left(row)).replace("\u00a0(", " ("),
        "Anomaly score": "" if row["anomaly_score"] is None else f"{row['anomaly_score']:.1f}",
        "Length": _unbroken(span(row["duration_s"])),
        "Level": "" if row["level_db"] is None else _unbroken(f"{row['level_db']:.1f} {row['level_unit']}"),
        "Quantum formula": quantum_finding(row),
        "Warnings": Markup("<details><summary>{}</summary>{}</details>").format(
            len(row["warnings"]), page.bullets(row["warnings"])
        )
        if row["warnings"]
        else "",
    }


def _overlay(entries: Sequence[Entry]) -> Iterator[Markup]:
    unit = entries[0].row["level_unit"]
    measures = Markup().join(
        Markup('<option value="{}">{}</option>').format(key, label.format(unit=unit))
        for key, label in _MEASURES.items()
        if any(value is not None for entry in entries for value in entry.curves.get(key, ()))
    )
    yield Markup(
        '<p class="controls"><select id="measure" aria-label="Measure">{}</select><label>'
        '<input id="share" type="checkbox"> Stretch the runs to one length</label></p>'
    ).format(measures)
    legend = {"showlegend": True, "legend": {"x": 1.01, "y": 1}}
    yield page.figure([], {"xaxis": page.axis(""), "yaxis": page.axis(""), **legend}, height=380)
    bands = {"xaxis": page.axis("Frequency (Hz)", type="log", exponentformat="none", tickvals=_TICKS_HZ)}
    yield page.figure([], {**bands, "yaxis": page.axis(f"Third-octave level ({unit})"), **legend}, height=340)
    runs = [
        {"name": page.plot_text(_shortened(e.name)), "duration_s": e.row["duration_s"], **e.curves}
        for e in entries
    ]
    data = to_json(runs, indent=None).replace("<", "\\u003c")
    yield Markup(f'<script id="curves" type="application/json">{data}</script>')
    yield Markup(f"<script>{_asset('index.js')}</script>")


def _shortened(name: str) -> str:
    """A long name in the legend would leave no room for the figure."""
    return name if len(name) <= 32 else f"{name[:12]}…{name[-19:]}"


def _unbroken(text: str) -> str:
    return text.replace(" ", "\u00a0")


def _scrolling(table: Markup) -> Markup:
    return Markup('<div class="scrolling">{}</div>').format(table)


def _asset(name: str) -> str:
    return (page.ASSETS / name).read_text(encoding="utf-8")
