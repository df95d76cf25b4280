"""How good forecasts were, once the end is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.prognosis.quantiles import LEVELS
from tribodiag.prognosis.result import Estimate

ALPHA = 0.2  # the customary cone of the alpha-lambda measure (Saxena et al. 2010)
WARNING_SHARE = 0.1  # a forecast warns once its median puts the machine in the last tenth of its life


@dataclass(frozen=True, kw_only=True)
class Scores:
    """Widths and errors are medians, as shares of each life. NaN marks what no cut could measure.

    A cut without a number counts as a miss in `coverage` and `alpha_lambda`, and has a PHM score of 0.
    It leaves the mean interval score NaN, which silence would otherwise improve.
    """

    cuts: int
    coverage: float
    interval_score_lives: float
    width_lives: float
    error_lives: float
    failure_stage_cuts: int
    failure_stage_error_lives: float
    alpha_lambda: float
    phm_score: float
    early_warnings: int  # cuts that warned with more than twice the warning's share of the life left


def score(estimates: Sequence[Estimate], lives_s: Sequence[float]) -> Scores:
    """Score estimates against the whole life that each belongs to."""
    life_s = np.array(lives_s)
    truth_s = life_s - [each.age_s for each in estimates]
    rows = [tuple(vars(each.remaining_life_s).values()) for each in estimates]
    low, median, high = np.array(rows, dtype=float).T
    failing = np.array([each.stage == "failure" for each in estimates])
    error_s = np.abs(median - truth_s)
    warned = np.array([warns(each) for each in estimates])
    return Scores(
        cuts=len(estimates),
        coverage=float(np.mean((low <= truth_s) & (truth_s <= high))),
        interval_score_lives=float(np.mean(interval_score(truth_s, low, high) / life_s)),
        width_lives=_median((high - low) / life_s),
        error_lives=_median(error_s / life_s),
        failure_stage_cuts=int(failing.sum()),
        failure_stage_error_lives=_median((error_s / life_s)[failing]),
        alpha_lambda=float(np.mean(error_s <= ALPHA * truth_s)),
        phm_score=float(np.nan_to_num(phm_score(truth_s, median)).mean()),
        early_warnings=int(np.sum(warned & (truth_s > 2 * WARNING_SHARE * life_s))),
    )


def interval_score(truth_s: Floats, low_s: Floats, high_s: Floats) -> Floats:
    """Winkler's (1972) score of a 90 % interval: its width, plus 20 times any miss. Lower is better.

    >>> interval_score(np.array([5.0, 1.0, 10.0]), np.full(3, 2.0), np.full(3, 8.0)).tolist()
    [6.0, 26.0, 46.0]
    """
    miss_s = np.maximum(low_s - truth_s, 0) + np.maximum(truth_s - high_s, 0)
    return np.asarray(high_s - low_s + miss_s / LEVELS[0])


def phm_score(truth_s: Floats, predicted_s: Floats) -> Floats:
    """The score of the IEEE PHM 2012 challenge: it halves for each 5 % late, and for each 20 % early.

    >>> phm_score(np.full(3, 100.0), np.array([100.0, 105.0, 80.0])).tolist()
    [1.0, 0.5, 0.5]
    """
    percent = 100 * (truth_s - predicted_s) / np.maximum(truth_s, 1e-9)
    return np.asarray(0.5 ** np.maximum(-percent / 5, percent / 20))


def warns(estimate: Estimate) -> bool:
    median_s = estimate.remaining_life_s.median
    return median_s is not None and median_s * (1 - WARNING_SHARE) <= WARNING_SHARE * estimate.age_s


def lead_time_s(estimates: Sequence[Estimate], life_s: float) -> float:
    """How long before the end the warning began that then stood to the last estimate; 0 without one."""
    lead_s = 0.0
    for estimate in reversed(estimates):
        if not warns(estimate):
            break
        lead_s = life_s - estimate.age_s
    return lead_s


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
