"""Distance from healthy rows, in units of how far healthy rows lie from those of other times.

Each row is compared with the mean of the healthy rows of its state, so every operating state and every phase
of a cycle finds its own kind. The residuals of a span are then averaged: chance cancels, a fault does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.baseline.threshold import FALSE_ALARM_RATE, upper_limit

NEIGHBOURS = 10  # the fewest rows of a state: their mean has a tenth of the variance of one
FOLDS = 6  # blocks of time held out in turn; with a minute of sound, each is one span

_STATE_REACH = 4.0  # a state goes on beyond its nearest rows, by this many of their usual squared distances
_LARGE_STEPS = 0.98  # the quantile of the steps between healthy rows
_PEAK_SHARE = 0.3  # of a span: the height of a valve's clicks is steadier than their number
_LEAST_SPANS = 5  # with less healthy sound, shorter spans stand in, and their scatter is wider
_STRANGE, _MOST_STRANGE = 2.0, 0.2  # held-out spans beyond this are passing noise, or states heard once
# Held-out blocks understate later drift. It counts as two usual steps between rows, up to five least changes,
# or as this share of what the column has over plain noise.
_DRIFT_STEPS, _MOST_DRIFT, _DRIFT_SHARE = 2.0, 5.0, 0.5
_LONE_RISE = 3.2  # one column that rises alone, as under a new tone, counts as its view does over this
_NORM = 3  # a fault mostly shows in one view, so the furthest leads
_MOST_RARE = 50  # bounds the time that a score takes
_CHUNK_ROWS = 512


@dataclass(frozen=True)
class Rule:
    """How a column counts. Columns of one `view` weigh together, as 1 / `tolerance`.

    `least_change` is the smallest deviation that is granted, and `plain` the value in featureless noise, if
    there is one. In a `peaked` column the highest rows of a span count, and not its mean. A lone knock or
    word counts for at most `outlier` large healthy steps.
    """

    view: int
    least_change: float
    tolerance: float = 1.0
    plain: float = np.nan
    peaked: bool = False
    falls_only: bool = False
    outlier: float = 1.5


@dataclass(frozen=True)
class Change:
    """(..., columns): how far spans of `span` rows lie from their states, and how far healthy ones do."""

    size: Floats
    deviation: Floats
    span: int

    @property
    def common(self) -> "Change":
        """What the spans share."""
        return Change(np.median(self.size, axis=0), np.median(self.deviation, axis=0), self.span)

    def only(self, columns: Bools) -> "Change":
        return replace(self, deviation=np.where(columns, self.deviation, np.inf))


@dataclass(frozen=True)
class Calibration:
    """For one length of span: the healthy scatter of each column, and the distance that is too far."""

    scatter: Floats
    limit: float
    held_out: Floats  # the scores of the held-out spans
    rare: Floats  # the changes of healthy spans that pass the limit; sound like them is healthy too


class Neighbours:
    """Healthy rows in time order. States are told apart by the view of the first column.

    Only `typical` rows set the limit.
    """

    def __init__(
        self,
        rows: Floats,
        rules: Sequence[Rule],
        *,
        typical: Bools | None = None,
        neighbours: int = NEIGHBOURS,
        folds: int = FOLDS,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        self._rows, self._neighbours = rows, neighbours
        self._folds, self._false_alarm_rate = folds, false_alarm_rate
        self._typical = np.ones(len(rows), bool) if typical is None else typical
        views, least, tolerance, self._plain, peaked, self._falls_only, outlier = (
            np.array(values) for values in zip(*(vars(rule).values() for rule in rules), strict=True)
        )
        self._least_change, self._peaked, self._matched = least, np.flatnonzero(peaked), views == views[0]
        _, first, self._view = np.unique(views, return_index=True, return_inverse=True)
        member = views[:, None] == views[first]
        self._view_share = member / member.sum(axis=0)
        weight = tolerance[[*first, 0]] ** -float(_NORM)
        self._view_weight = weight / weight[:-1].sum()

        # From one row to the next the state seldom changes, so this is the scatter within one.
        steps = np.abs(np.diff(rows, axis=0))
        self._outlier = np.hypot(np.quantile(steps, _LARGE_STEPS, axis=0), least) * outlier
        self._step_drift = np.clip(_DRIFT_STEPS * np.median(steps, axis=0), least, _MOST_DRIFT * least)
        self._centre = np.median(rows[:, self._matched], axis=0)
        self._weight = 1 / np.hypot(steps.mean(axis=0), least)[self._matched]
        self._points = self._place(rows)
        self._square = np.square(self._points).sum(axis=1)
        sample = self._points[:: -(-len(rows) // 100)]
        usual = self._least_of_state(self._squared_distance(sample))[:, 0] + np.square(sample).sum(axis=1)
        self._reach = _STATE_REACH * max(float(np.median(usual)), 0)

        self._own = self._compare(rows)
        self._usual_peaks: dict[int, Floats] = {}
        self._calibrations: dict[int, Calibration] = {}

    def most_alike(self, rows: Floats, columns: Bools) -> Ints:
        """The nearest healthy rows by the plain distance in some columns."""
        known, count = self._rows[:, columns], min(self._neighbours, len(self._rows))
        distance = np.square(known).sum(axis=1) / 2 - rows[:, columns] @ known.T
        return np.asarray(np.argpartition(distance, count - 1, axis=1)[:, :count])

    def change(self, rows: Floats, span: int) -> Change:
        """Of each whole span of these rows."""
        return self._change(_spans(self._compare(rows), span))

    def score(self, change: Change) -> Floats:
        """The threshold is 1."""
        calibration = self.calibration(change.span)
        distances = (
            self._distance(change.size - centre, change.deviation) for centre in (0, *calibration.rare)
        )
        return np.asarray(reduce(np.minimum, distances) / calibration.limit)

    def score_trailing(self, rows: Floats, span: int, *, least: int = 1) -> Floats:
        """For each row, the score of the `span` rows that end with it.

        Rows that hold NaN are left out and score NaN, as do those with fewer than `least` to go by.
        """
        scores, width = np.full(len(rows), np.nan), 2 * rows.shape[1]
        before = np.full((span - 1, width), np.nan, rows.dtype)
        for start in range(0, len(rows), _CHUNK_ROWS):
            good = np.isfinite(chunk := rows[start : start + _CHUNK_ROWS]).all(axis=1)
            compared = np.full((len(chunk), width), np.nan, rows.dtype)
            compared[good] = self._compare(chunk[good])
            joined = np.concatenate([before, compared])
            before = joined[len(chunk) :]
            spans = sliding_window_view(joined, span, axis=0)
            counts = np.isfinite(spans[:, 0]).sum(axis=1) * good
            for count in np.unique(counts[counts >= least]).tolist():
                chosen = np.flatnonzero(counts == count)
                known = spans[chosen] if count == span else np.sort(spans[chosen])[..., :count]
                scores[start + chosen] = self.score(self._change(known))
        return scores

    def calibration(self, span: int) -> Calibration:
        span = max(min(span, int(self._typical.sum()) // _LEAST_SPANS), 1)
        if span not in self._calibrations:
            self._calibrations[span] = self._calibrate(span)
        return self._calibrations[span]

    def _place(self, rows: Floats) -> Floats:
        return np.asarray((rows[:, self._matched] - self._centre) * self._weight, rows.dtype)

    def _squared_distance(self, points: Floats) -> Floats:
        """Less a constant for each point."""
        return np.asarray(self._square - 2 * points @ self._points.T)

    def _least_of_state(self, distance: Floats, left_out: int = 0) -> Floats:
        last = min(self._neighbours, len(self._rows) - left_out) - 1
        return np.asarray(np.partition(distance, last, axis=1)[:, last, None])

    def _compare(self, rows: Floats, without: slice = slice(0)) -> Floats:
        """Side by side: each row's residual, and the mean healthy row of its state."""
        means = []
        for start in range(0, max(len(rows), 1), _CHUNK_ROWS):
            distance = self._squared_distance(self._place(rows[start : start + _CHUNK_ROWS]))
            distance[:, without] = np.inf
            reach = self._least_of_state(distance, len(self._rows[without])) + self._reach
            member = (distance <= reach).astype(self._rows.dtype)
            means.append(member @ self._rows / member.sum(axis=1, keepdims=True))
        state = np.concatenate(means)
        return np.column_stack([rows - state, state])

    def _change(self, spans: Floats) -> Change:
        span, (size, drift) = spans.shape[-1], self._summarise(spans)
        return Change(size, np.maximum(self.calibration(span).scatter, drift), span)

    def _summarise(self, spans: Floats) -> tuple[Floats, Floats]:
        """From compared rows (..., columns, rows): each column's change, and the drift that it is allowed."""
        residuals, states = np.split(spans, 2, axis=-2)
        size, peaks = _drawn_in(residuals, self._outlier).mean(axis=-1), residuals[..., self._peaked, :]
        size[..., self._peaked] = self._peaks(peaks) - self._usual_peak(spans.shape[-1])
        over_plain = np.square(np.fmax(states.mean(axis=-1) - self._plain, 0)) @ self._view_share
        return size, np.maximum(self._step_drift, _DRIFT_SHARE * np.sqrt(over_plain)[..., self._view])

    def _peaks(self, spans: Floats) -> Floats:
        highest = np.sort(spans)[..., -max(round(_PEAK_SHARE * spans.shape[-1]), 1) :]
        return np.asarray(
            np.minimum(highest, highest[..., :1] + self._outlier[self._peaked, None]).mean(axis=-1)
        )

    def _usual_peak(self, span: int) -> Floats:
        if span not in self._usual_peaks:
            residuals = self._own[self._typical][:, self._peaked]
            self._usual_peaks[span] = self._peaks(_spans(residuals, min(span, len(residuals)))).mean(axis=0)
        return self._usual_peaks[span]

    def _distance(self, size: Floats, deviation: Floats) -> Floats:
        scaled = size / deviation
        squares = np.square(scaled) * np.where(self._falls_only, 2 * (scaled < 0), 1)  # half of them fall
        lone = scaled[..., self._matched].max(axis=-1, keepdims=True, initial=0) / _LONE_RISE
        by_view = np.concatenate([np.sqrt(squares @ self._view_share), lone], axis=-1)
        return np.asarray((by_view**_NORM @ self._view_weight) ** (1 / _NORM))

    def _calibrate(self, span: int) -> Calibration:
        """Neither the mean nor the scatter that a held-out span is measured by has seen its block."""
        blocks = self._hold_out(span)
        size, drift = self._summarise(np.concatenate(blocks))
        block = np.repeat(np.arange(len(blocks)), [*map(len, blocks)])
        rough = self._distance(size, np.maximum(1.48 * np.median(np.abs(size), axis=0), drift))
        usual = rough <= max(_STRANGE, float(np.quantile(rough, 1 - _MOST_STRANGE)))
        others = (usual & (block != number) for number in range(len(blocks)))
        scatter = np.array([self._scatter(size[each if each.any() else usual]) for each in others])
        distance = self._distance(size, np.maximum(scatter[block], drift))
        limit = upper_limit(distance[usual], self._typical.sum() / NEIGHBOURS, self._false_alarm_rate)
        scatter, (size, drift) = self._scatter(size[usual]), self._summarise(_spans(self._own, span))
        # A lone row passes the limit by chance.
        rare = size[(self._distance(size, np.maximum(scatter, drift)) > limit) & (span > 1)]
        return Calibration(scatter, limit, distance / limit, rare[:: len(rare) // _MOST_RARE + 1])

    def _scatter(self, size: Floats) -> Floats:
        scatter = np.sqrt(np.square(size).mean(axis=0))
        for view in self._view_share.T > 0:
            # Some of many columns look steady by luck, so none counts as steadier than the middle one.
            scatter[view] = np.maximum(scatter[view], np.median(scatter[view]))
        return np.asarray(np.maximum(scatter, self._least_change))

    def _hold_out(self, span: int) -> list[Floats]:
        """For each block of time, its spans as compared with the other blocks."""
        starts = np.flatnonzero(self._typical)[::span][: self._typical.sum() // span]
        edges = np.linspace(0, len(starts), min(self._folds, len(starts)) + 1).round().astype(int)
        bounds = [0, *starts[edges[1:-1]], len(self._rows)]
        blocks = []
        for (first, last), block in zip(pairwise(edges), map(slice, bounds, bounds[1:]), strict=True):
            rows = self._rows[block][self._typical[block]][: (last - first) * span]
            blocks.append(_spans(self._compare(rows, block), span))
        return blocks


def _spans(rows: Floats, span: int) -> Floats:
    """The whole spans, as (spans, columns, rows)."""
    count = len(rows) // span
    return rows[: count * span].reshape(count, span, rows.shape[1]).swapaxes(1, 2)


def _drawn_in(spans: Floats, reach: Floats) -> Floats:
    middle = np.median(spans, axis=-1, keepdims=True)
    return np.asarray(np.clip(spans, middle - reach[:, None], middle + reach[:, None]))
