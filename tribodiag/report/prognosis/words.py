"""A prognosis and a backtest in words and rows, the same in the terminal and in the report."""

import math
import statistics
from collections.abc import Sequence

from tribodiag.prognosis.backtest import Backtest, Trial
from tribodiag.prognosis.quantiles import Interval
from tribodiag.prognosis.result import Prognosis
from tribodiag.prognosis.scores import ALPHA, Scores
from tribodiag.wording import span

Rows = tuple[Sequence[str], list[Sequence[str]]]


def answer_lines(prognosis: Prognosis) -> list[str]:
    """What follows the headline."""
    return [line for line in (prognosis.disagreement, prognosis.outlook, prognosis.summary) if line]


def source_rows(prognosis: Prognosis) -> Rows:
    rows: list[Sequence[str]] = [
        (source.name.capitalize(), *_cells(source.remaining_life_s), source.basis)
        for source in prognosis.sources
    ]
    return ("Source", "Median", "90 % prediction interval", "Rests on"), rows


def score_rows(backtest: Backtest) -> Rows:
    def column(scores: Scores, trials: list[Trial]) -> list[str]:
        lead_s = statistics.median(trial.lead_time_s for trial in trials)
        return [
            _percent(scores.coverage),
            _lives(scores.interval_score_lives),
            *map(_lives, (scores.width_lives, scores.error_lives, scores.failure_stage_error_lives)),
            _percent(scores.alpha_lambda),
            f"{scores.phm_score:.2f}",
            span(lead_s) if lead_s else "no warning",
            str(scores.early_warnings),
        ]

    names = (
        "Coverage of the 90 % prediction interval",
        "Mean interval score (lower is better)",
        "Median width",
        "Median error",
        f"Median error in the failure stage ({backtest.forecast.failure_stage_cuts} cuts)",
        f"Alpha-lambda accuracy (within {100 * ALPHA:g} %)",
        "PHM 2012 score",
        "Median warning lead time",
        "Cuts that warned too early",
    )
    full = column(backtest.forecast, [life.forecast for life in backtest.lives])
    by_age = column(backtest.age_alone, [life.age_alone for life in backtest.lives])
    return ("", "Forecast", "Age alone"), list(zip(names, full, by_age, strict=True))


def life_rows(backtest: Backtest) -> Rows:
    rows: list[Sequence[str]] = [
        (
            life.name,
            span(life.life_s),
            _percent(life.forecast.scores.coverage),
            _lives(life.forecast.scores.interval_score_lives),
            _lives(life.forecast.scores.width_lives),
            _lives(life.forecast.scores.error_lives),
            span(life.forecast.lead_time_s) if life.forecast.lead_time_s else "no warning",
            _percent((life.forecast.last.remaining_life_s.median or 0) / life.life_s, digits=1) + " of life",
        )
        for life in backtest.lives
    ]
    measures = ("Coverage", "Interval score", "Width", "Error", "Lead time", "Median just before the end")
    return ("Run", "Life", *measures), rows


def _percent(share: float, *, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


def _lives(share: float) -> str:
    return "none" if math.isnan(share) else f"{share:.2f} lives"


def _cells(life: Interval) -> tuple[str, str]:
    if life.low is None or life.median is None or life.high is None:
        return "none", ""
    return span(life.median), f"{span(life.low)} to {span(life.high)}"
