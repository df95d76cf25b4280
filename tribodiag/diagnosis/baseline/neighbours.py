"""Distance from healthy rows, in units of how far healthy rows lie from those of other times.

Each row is compared with the mean of its nearest healthy rows, so every operating state and every phase of a
cycle finds its own kind. The residuals of a span of rows are then averaged: chance cancels, a fault does not.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Bools, Floats, Ints

NEIGHBOURS = 10  # their mean has a tenth of the variance of one row, and ten seconds of a state supply them
FOLDS = 6  # blocks of time held out in turn; with a minute of sound, each is one span
# Held-out blocks understate later drift, so the limit never falls below this many healthy deviations.
LEAST_LIMIT = 2.4
_HELD_OUT_QUANTILE = 0.8  # under 1 - 1/FOLDS, so that a state heard in one block alone cannot set the limit
_MARGIN = 1.5
_STRANGE = 2 * LEAST_LIMIT  # held-out spans beyond this are states heard once, and not the machine's scatter
_LONE_RISE = 0.25  # the least weight of one column that rises alone, as under a new tone
_TRIM = 0.2  # of a span at each end: a knock or a word drops out
_CHUNK_ROWS = 512


@dataclass(frozen=True)
class Calibration:
    """For one length of span: the healthy deviation of each column, and the distance that is too far."""

    deviation: Floats
    limit: float
    held_out: Floats  # the scores of the held-out spans


class Neighbours:
    """Healthy rows in time order. Columns with the same number in `views` together weigh as one.

    `least_change` is the smallest deviation granted to each column. Only `typical` rows set the limit.
    """

    def __init__(
        self,
        rows: Floats,
        *,
        views: Ints,
        least_change: Floats,
        typical: Bools | None = None,
        neighbours: int = NEIGHBOURS,
        folds: int = FOLDS,
    ) -> None:
        self._rows, self._least_change, self._neighbours = rows, least_change, neighbours
        member = views[:, None] == np.unique(views)
        self._view_share = member / member.sum(axis=0)
        self._centre = np.median(rows, axis=0)
        scale = np.hypot(_deviation(rows - self._centre), least_change / 4)
        self._weight = np.sqrt(self._view_share.sum(axis=1)) / scale
        self._points = self._place(rows)
        self._half_square = np.square(self._points).sum(axis=1) / 2
        self._typical = np.ones(len(rows), bool) if typical is None else typical
        self._folds = folds
        self._held_out: Floats | None = None
        self._calibrations: dict[int, Calibration] = {}

    def nearest(self, rows: Floats, *, without: slice = slice(0)) -> Ints:
        """For each row, the numbers of its nearest healthy rows."""
        count = min(self._neighbours, len(self._rows) - len(self._rows[without]))
        found = np.empty((len(rows), count), np.intp)
        for start in range(0, len(rows), _CHUNK_ROWS):
            chunk = slice(start, start + _CHUNK_ROWS)
            distance = self._place(rows[chunk]) @ self._points.T
            np.subtract(self._half_square, distance, out=distance)
            distance[:, without] = np.inf
            found[chunk] = np.argpartition(distance, count - 1, axis=1)[:, :count]
        return found

    def most_alike(self, rows: Floats, columns: Bools) -> Ints:
        """As `nearest`, by the plain distance in some columns, which a fault in the others cannot sway."""
        known, count = self._rows[:, columns], min(self._neighbours, len(self._rows))
        distance = np.square(known).sum(axis=1) / 2 - rows[:, columns] @ known.T
        return np.asarray(np.argpartition(distance, count - 1, axis=1)[:, :count])

    def residuals(self, rows: Floats, *, without: slice = slice(0)) -> Floats:
        nearest = self.nearest(rows, without=without)
        return np.asarray(rows - sum(self._rows[column] for column in nearest.T) / nearest.shape[1])

    def calibration(self, span: int) -> Calibration:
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
                scores[start + chosen] = self.score(trimmed_mean(spans[chosen], count), count)
        return scores

    def _place(self, rows: Floats) -> Floats:
        return np.asarray((rows - self._centre) * self._weight)

    def _distance(self, change: Floats, deviation: Floats) -> Floats:
        scaled = change / deviation
        overall = np.sqrt((np.square(scaled) @ self._view_share).sum(axis=-1))
        return np.asarray(np.maximum(overall, _LONE_RISE * scaled.max(axis=-1)))

    def _calibrate(self, span: int) -> Calibration:
        if self._held_out is None:
            self._held_out = self._hold_out()
        span = min(span, len(self._held_out))
        spans = sliding_window_view(self._held_out, span, axis=0)[:: max(span // 2, 1)]
        change = trimmed_mean(spans, span)
        rough = self._distance(change, np.hypot(1.48 * np.median(np.abs(change), axis=0), self._least_change))
        usual = rough <= max(_STRANGE, float(np.quantile(rough, _HELD_OUT_QUANTILE)))
        deviation = np.hypot(self._scatter(change[usual], span), self._least_change)
        distance = self._distance(change, deviation)
        limit = max(LEAST_LIMIT, _MARGIN * float(np.quantile(distance, _HELD_OUT_QUANTILE)))
        return Calibration(deviation, limit, distance / limit)

    def _scatter(self, change: Floats, span: int) -> Floats:
        """The deviation of each column, allowing for how few spans it is known from."""
        scatter = _deviation(change)
        for view in self._view_share.T > 0:
            # Some of many columns look steady by luck, so none counts as steadier than the middle one.
            scatter[view] = np.maximum(scatter[view], np.median(scatter[view]))
        spans = max(self._typical.sum() / span, 2)
        return np.asarray(scatter * (1 + 1.5 / (spans - 1)))  # close to Student's t over the normal, at 95 %

    def _hold_out(self) -> Floats:
        """The residuals of each block of time against the others."""
        edges = np.linspace(0, len(self._rows), min(self._folds, len(self._rows)) + 1).round().astype(int)
        blocks = [slice(start, end) for start, end in pairwise(edges)]
        return np.concatenate(
            [self.residuals(self._rows[block][self._typical[block]], without=block) for block in blocks]
        )


def trimmed_mean(values: Floats, count: int) -> Floats:
    """The mean along the last axis of the `count` values that are not NaN, without their extremes."""
    cut = int(_TRIM * count)
    return np.asarray(np.sort(values, axis=-1)[..., cut : count - cut].mean(axis=-1))


def _deviation(change: Floats) -> Floats:
    """The standard deviation of normal values, from their mean size, which outliers sway less."""
    return np.asarray(np.sqrt(np.pi / 2) * np.abs(change).mean(axis=0))
