"""The baseline's method as a scikit-learn estimator."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Floats, Ints
from tribodiag.diagnosis.baseline.neighbours import FOLDS, NEIGHBOURS, Neighbours, Rule
from tribodiag.diagnosis.baseline.threshold import FALSE_ALARM_RATE, check_false_alarm_rate
from tribodiag.diagnosis.baseline.views import Views
from tribodiag.diagnosis.baseline.windows import SPAN_WINDOWS, Windows
from tribodiag.errors import InputError


class BaselineDetector(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """Novelty detection for rows in time order, with a threshold validated on held-out blocks of time.

    As everywhere in scikit-learn, `predict` gives -1 for an anomaly, and `score_samples` is lower for worse:
    it is the negative of `Baseline`'s score.

    Parameters
    ----------
    span : each row is scored together with the `span - 1` rows before it.
    n_neighbors : the fewest healthy rows that each row is compared with.
    n_blocks : how many blocks of time are held out in turn.
    least_change : the smallest healthy deviation, in the units of X; one number, or one for each column.
    views : a label for each column; those with the same label together weigh as one. Default: all alike.
        States are told apart by the view of the first column.
    rules : how each column of sound counts, as `for_sound` sets it. Default: all alike.
    false_alarm_rate : the share of later healthy rows that may be called anomalous.

    Examples
    --------
    >>> from tribodiag.simulate.features import Scenario, simulated_features
    >>> run = simulated_features(Scenario(duration_s=120, running_in_s=0, failure_s=90))
    >>> rows, detector = BaselineDetector.for_sound(run)
    >>> detector.fit(rows[:60]).predict(rows)[[80, 119]].tolist()
    [1, -1]
    """

    def __init__(
        self,
        *,
        span: int = 1,
        n_neighbors: int = NEIGHBOURS,
        n_blocks: int = FOLDS,
        least_change: ArrayLike = 1e-6,
        views: ArrayLike | None = None,
        rules: Sequence[Rule] | None = None,
        false_alarm_rate: float = FALSE_ALARM_RATE,
    ) -> None:
        self.span = span
        self.n_neighbors = n_neighbors
        self.n_blocks = n_blocks
        self.least_change = least_change
        self.views = views
        self.rules = rules
        self.false_alarm_rate = false_alarm_rate

    @classmethod
    def for_sound(cls, features: Features, *, use_level: bool = False) -> tuple[Floats, Self]:
        """A row for each usable window, and an unfitted detector that scores such rows as `Baseline` does."""
        windows = Windows.of(features)[features.usable]
        views = Views.shared(windows, features.layout, windows, features.layout, level=use_level)
        groups = np.array([rule.view for rule in views.rules])
        detector = cls(span=SPAN_WINDOWS, least_change=views.least_change_db, views=groups, rules=views.rules)
        return views.rows(windows), detector

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn from healthy rows in time order. `y` is ignored."""
        for name, least in (("span", 1), ("n_neighbors", 1), ("n_blocks", 2)):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < least:
                raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
        check_false_alarm_rate(self.false_alarm_rate)
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2, copy=True)
        least_change = self._per_column("least_change", self.least_change).astype(float)
        if not (np.isfinite(least_change) & (least_change > 0)).all():
            raise InputError(f"least_change must be above 0 and finite, not {self.least_change!r}.")
        views = self._per_column("views", 0 if self.views is None else self.views)
        rules = self._per_column("rules", np.array(self.rules or Rule(0, 0)))
        self._model = Neighbours(
            rows,
            [
                replace(rule, view=view, least_change=least)
                for rule, view, least in zip(rules, views, least_change, strict=True)
            ],
            neighbours=self.n_neighbors,
            folds=self.n_blocks,
            false_alarm_rate=self.false_alarm_rate,
        )
        self.held_out_scores_ = -self._model.calibration(self.span).held_out
        self.offset_ = -1.0
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """The negative distance of each row from healthy, in units of the threshold."""
        check_is_fitted(self)
        return -self._model.score_trailing(validate_data(self, X, dtype=np.float64, reset=False), self.span)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Negative for an anomaly."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Ints:
        """1 for healthy and -1 for anomalous."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _per_column(self, name: str, value: ArrayLike) -> Any:
        if np.shape(value) not in ((), (self.n_features_in_,)):
            raise InputError(
                f"{name} must be one value or {self.n_features_in_}, not of shape {np.shape(value)}."
            )
        return np.broadcast_to(value, self.n_features_in_)
