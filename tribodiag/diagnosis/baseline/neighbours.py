"""Distance from healthy rows, in units of how far healthy rows lie from those of other times.

Each row is compared with the mean of the healthy rows of its state, so every operating state and every phase
of a cycle finds its own kind. The residuals of a span are then averaged: chance cancels, a fault does not.
"""

from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.errors import InputError

NEIGHBOURS = 10  # the fewest rows of a state: their mean has a tenth of the variance of one
FOLDS = 6  # blocks of time held out in turn; with a minute of sound, each is one span
FALSE_ALARM_RATE = 0.05
FALSE_ALARM_RANGE = (0.0001, 0.25)

_STATE_REACH = 8.0  # a state goes on beyond its nearest rows, by this many of their usual squared distances
# A lone knock or word counts for little more than the largest steps between healthy rows.
_USUAL_STEPS, _OUTLIER_STEPS = 0.98, 1.5
_PEAK_SHARE = 0.3  # of a span: the height of a valve's clicks is steadier than their number
_LEAST_SPANS = 5  # with less healthy sound, shorter spans stand in, and their scatter is wider
_STRANGE = 4.0  # held-out spans beyond this are states heard once, and not the machine's scatter
_MOST_STRANGE = 0.2
_LONE_RISE = 0.125  # the least weight of one column that rises alone, as under a new tone
# Before any are seen, the logarithms of healthy distances are taken to scatter by this, as if over so many.
_PRIOR_SCATTER, _PRIOR_SPANS = 0.27, 20
# Held-out blocks understate later drift. It counts as two usual steps between rows, up to five least changes.
_DRIFT_STEPS, _MOST_DRIFT = 2.0, 5.0
_LEAST_DISTANCE = 0.7  # of a usual healthy span: the drift is not seen in held-out sound, and may be used up
_SHORT_POWER = 0.6  # the limit widens by this power of how far the healthy sound falls short
_CHUNK_ROWS = 512


@dataclass(frozen=True)
class Calibration:
    """For one length of span: the healthy deviation of each column, and the distance that is too far."""

    deviation: Floats
    scatter: Floats  # the deviation without the allowance for drift
    limit: float
    held_out: Floats  # the scores of the held-out spans


class Neighbours:
    """Healthy rows in time order. Columns with the same number in `views` together weigh as one.

    States are told apart by the view of the first column. `least_change` is the smallest deviation granted
    to each column. In `peaked` columns the highest rows of a span count, and not its mean. Only
    `typical` rows set the limit.
    """

    def __init__(
        self,
        rows: Floats,
        *,
        views: Ints,
        least_change: Floats,
        peaked: Bools | None = None,
        typical: Bools | None = None,
        neighbours: int = NEIGHBOURS,
        folds: int = FOLDS,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        self._rows, self._least_change, self._neighbours = rows, least_change, neighbours
        self._folds, self._false_alarm_rate = folds, false_alarm_rate
        self._typical = np.ones(len(rows), bool) if typical is None else typical
        member = views[:, None] == np.unique(views)
        self._view_share = member / member.sum(axis=0)
        self._matched = views == views[0]
        self._centre = np.median(rows[:, self._matched], axis=0)
        # From one row to the next the state seldom changes, so this is the scatter within one.
        steps = np.abs(np.diff(rows, axis=0))
        self._weight = 1 / np.hypot(steps.mean(axis=0), least_change)[self._matched]
        self._outlier = np.hypot(np.quantile(steps, _USUAL_STEPS, axis=0), least_change) * _OUTLIER_STEPS
        self._drift = np.clip(
            _DRIFT_STEPS * np.median(steps, axis=0), least_change, _MOST_DRIFT * least_change
        )
        self._points = self._place(rows)
        self._square = np.square(self._points).sum(axis=1)
        sample = self._points[:: -(-len(rows) // 100)]
        usual = self._least_of_state(self._squared_distance(sample))[:, 0] + np.square(sample).sum(axis=1)
        self._reach = _STATE_REACH * max(float(np.median(usual)), 0)
        self._calibrations: dict[int, Calibration] = {}
        self._peaked = np.flatnonzero([] if peaked is None else peaked)
        self._peak_residuals = self.residuals(rows[self._typical])[:, self._peaked]

    def states(self, rows: Floats, *, without: slice = slice(0)) -> Floats:
        """(rows, healthy rows): the share that each healthy row has in the state of each row."""
        distance = self._squared_distance(self._place(rows))
        distance[:, without] = np.inf
        reach = self._least_of_state(distance, len(self._rows[without])) + self._reach
        member = (distance <= reach).astype(self._rows.dtype)
        return np.asarray(member / member.sum(axis=1, keepdims=True))

    def most_alike(self, rows: Floats, columns: Bools) -> Ints:
        """The nearest healthy rows by the plain distance in some columns."""
        known, count = self._rows[:, columns], min(self._neighbours, len(self._rows))
        distance = np.square(known).sum(axis=1) / 2 - rows[:, columns] @ known.T
        return np.asarray(np.argpartition(distance, count - 1, axis=1)[:, :count])

    def residuals(self, rows: Floats, *, without: slice = slice(0)) -> Floats:
        chunks = (rows[start : start + _CHUNK_ROWS] for start in range(0, max(len(rows), 1), _CHUNK_ROWS))
        return np.concatenate([each - self.states(each, without=without) @ self._rows for each in chunks])

    def change(self, spans: Floats) -> Floats:
        """The mean of residuals (..., columns, rows), with outliers drawn in to the rest."""
        change = _drawn_in(spans, self._outlier).mean(axis=-1)
        if len(self._peaked):
            healthy = sliding_window_view(
                self._peak_residuals, min(spans.shape[-1], len(self._peak_residuals)), axis=0
            )
            now, usual = (
                _peak(_drawn_in(each, self._outlier[self._peaked]))
                for each in (spans[..., self._peaked, :], healthy[:: healthy.shape[-1]])
            )
            change[..., self._peaked] = now - usual.mean(axis=0)
        return np.asarray(change)

    def calibration(self, span: int) -> Calibration:
        span = max(min(span, int(self._typical.sum()) // _LEAST_SPANS), 1)
        if span not in self._calibrations:
            self._calibrations[span] = self._calibrate(span)
        return self._calibrations[span]

    def score(self, change: Floats, span: int) -> Floats:
        """The score of residuals that were averaged over `span` rows. The threshold is 1."""
        calibration = self.calibration(span)
        return self._distance(change, calibration.deviation) / calibration.limit

    def score_trailing(self, rows: Floats, span: int, *, least: int = 1) -> Floats:
        """For each row, the score of the `span` rows that end with it.

        Rows that hold NaN are left out and score NaN, as do those with fewer than `least` to go by.
        """
        scores = np.full(len(rows), np.nan)
        before = np.full((span - 1, rows.shape[1]), np.nan, rows.dtype)
        for start in range(0, len(rows), _CHUNK_ROWS):
            chunk = rows[start : start + _CHUNK_ROWS].copy()
            good = np.isfinite(chunk).all(axis=1)
            chunk[good], chunk[~good] = self.residuals(chunk[good]), np.nan
            joined = np.concatenate([before, chunk])
            before = joined[len(chunk) :]
            spans = sliding_window_view(joined, span, axis=0)
            counts = np.isfinite(spans[:, 0]).sum(axis=1) * good
            for count in np.unique(counts[counts >= least]).tolist():
                chosen = np.flatnonzero(counts == count)
                scores[start + chosen] = self.score(self.change(np.sort(spans[chosen])[..., :count]), count)
        return scores

    def _place(self, rows: Floats) -> Floats:
        return np.asarray((rows[:, self._matched] - self._centre) * self._weight, rows.dtype)

    def _squared_distance(self, points: Floats) -> Floats:
        """Less a constant for each point."""
        return np.asarray(self._square - 2 * points @ self._points.T)

    def _least_of_state(self, distance: Floats, left_out: int = 0) -> Floats:
        last = min(self._neighbours, len(self._rows) - left_out) - 1
        return np.asarray(np.partition(distance, last, axis=1)[:, last, None])

    def _distance(self, change: Floats, deviation: Floats) -> Floats:
        scaled = change / deviation
        overall = np.sqrt((np.square(scaled) @ self._view_share).mean(axis=-1))
        return np.asarray(np.maximum(overall, _LONE_RISE * scaled.max(axis=-1)))

    def _calibrate(self, span: int) -> Calibration:
        """Neither the mean nor the deviation that a held-out span is measured by has seen its block."""
        blocks = self._hold_out(span)
        change, block = np.concatenate(blocks), np.repeat(np.arange(len(blocks)), [*map(len, blocks)])
        rough = self._distance(change, np.maximum(1.48 * np.median(np.abs(change), axis=0), self._drift))
        usual = rough <= max(_STRANGE, float(np.quantile(rough, 1 - _MOST_STRANGE)))
        distance = np.concatenate(
            [
                self._distance(
                    own, np.maximum(self._scatter(change[others if others.any() else usual]), self._drift)
                )
                for number, own in enumerate(blocks)
                for others in [usual & (block != number)]
            ]
        )
        spans = min(int(usual.sum()), max(int(self._typical.sum()) // NEIGHBOURS, _LEAST_SPANS))
        limit = _upper_limit(distance[usual], spans, self._false_alarm_rate)
        limit *= max(_LEAST_SPANS * NEIGHBOURS / self._typical.sum(), 1) ** _SHORT_POWER
        scatter = self._scatter(change[usual])
        return Calibration(np.maximum(scatter, self._drift), scatter, limit, distance / limit)

    def _scatter(self, change: Floats) -> Floats:
        scatter = np.sqrt(np.square(change).mean(axis=0))
        for view in self._view_share.T > 0:
            # Some of many columns look steady by luck, so none counts as steadier than the middle one.
            scatter[view] = np.maximum(scatter[view], np.median(scatter[view]))
        return np.asarray(np.maximum(scatter, self._least_change))

    def _hold_out(self, span: int) -> list[Floats]:
        """For each block of time, the changes of its spans against the other blocks."""
        starts = np.flatnonzero(self._typical)[::span][: self._typical.sum() // span]
        edges = np.linspace(0, len(starts), min(self._folds, len(starts)) + 1).round().astype(int)
        bounds = [0, *starts[edges[1:-1]], len(self._rows)]
        blocks = []
        for (first, last), block in zip(pairwise(edges), map(slice, bounds, bounds[1:]), strict=True):
            rows = self._rows[block][self._typical[block]][: (last - first) * span]
            residuals = self.residuals(rows, without=block).reshape(last - first, span, -1)
            blocks.append(self.change(residuals.swapaxes(1, 2)))
        return blocks


def _drawn_in(spans: Floats, reach: Floats) -> Floats:
    middle = np.median(spans, axis=-1, keepdims=True)
    return np.asarray(np.clip(spans, middle - reach[:, None], middle + reach[:, None]))


def _peak(spans: Floats) -> Floats:
    return np.asarray(np.sort(spans)[..., -max(round(_PEAK_SHARE * spans.shape[-1]), 1) :].mean(axis=-1))


def check_false_alarm_rate(rate: float) -> None:
    low, high = FALSE_ALARM_RANGE
    if not low <= rate <= high:
        raise InputError(
            f"The false-alarm rate must lie from {low:.2%} to {high:.0%}, not {rate * 100:g}%. "
            "Give it as 5% or 0.05."
        )


def _upper_limit(distance: Floats, spans: int, rate: float) -> float:
    """The log-normal prediction limit that a new healthy distance passes at this rate."""
    logarithm = np.log(np.maximum(distance, 1e-3))
    middle, freedom = float(np.median(logarithm)), _PRIOR_SPANS + spans - 1
    upper_variance = 2 * np.square(np.maximum(logarithm - middle, 0)).mean()
    variance = (_PRIOR_SPANS * _PRIOR_SCATTER**2 + spans * upper_variance) / freedom
    normal = NormalDist().inv_cdf(1 - rate)
    student = normal + (normal**3 + normal) / (4 * freedom)  # the first term of Fisher's expansion
    return float(np.exp(max(middle, np.log(_LEAST_DISTANCE)) + student * np.sqrt(variance * (1 + 1 / spans))))
