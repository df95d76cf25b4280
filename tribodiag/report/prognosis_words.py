"""A prognosis and a backtest in words and rows, the same in the terminal and in the report."""

from collections.abc import Sequence

from tribodiag.io.wording import span
from tribodiag.prognosis.quantiles import Interval
from tribodiag.prognosis.result import Prognosis

Rows = tuple[Sequence[str], list[Sequence[str]]]


def answer_lines(prognosis: Prognosis) -> list[str]:
    """What follows the headline."""
    return [line for line in (prognosis.disagreement, prognosis.outlook, prognosis.summary) if line]


def source_rows(prognosis: Prognosis) -> Rows:
    rows: list[Sequence[str]] = [
        (source.name.capitalize(), *_cells(source.remaining_life_s), source.basis)
        for source in prognosis.sources
    ]
    return ("Source", "Median", "90 % interval", "Rests on"), rows


def _cells(life: Interval) -> tuple[str, str]:
    if life.low is None or life.median is None or life.high is None:
        return "none", ""
    return span(life.median), f"{span(life.low)} to {span(life.high)}"
