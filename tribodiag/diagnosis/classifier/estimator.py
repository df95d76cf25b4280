"""The stage classifier as a scikit-learn estimator."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from tribodiag.arrays import Floats, Ints
from tribodiag.diagnosis.classifier.predictors import MAX_DEPTH, Linear, Method, Trees, log_softmax
from tribodiag.diagnosis.classifier.scores import balanced_weights, confusion, macro_f1
from tribodiag.errors import InputError

METHODS: tuple[Method, ...] = ("linear", "trees")
_TEMPERATURES = np.geomspace(0.5, 16, 31)  # sharper than a half is earned only by easy training data
_TREES_MARGIN = 0.005  # in macro F1; at a tie the linear model wins, as it extrapolates
_PENALTY_ROWS = 100.0  # the penalty is that of C = 1 on this many rows: windows are far from independent


class StageClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A linear model or a tree ensemble, chosen and calibrated by cross-validation that keeps runs whole.

    Every class weighs the same, however few its rows. Columns are not rescaled, so give them like units.

    Parameters
    ----------
    method : "linear" (logistic regression), "trees" (extremely randomised trees) or "auto".
    n_folds : the most folds of the cross-validation.
    n_trees : the size of the ensemble.
    random_state : seeds the trees.

    Attributes
    ----------
    method_ : the method that was chosen.
    cv_macro_f1_ : the held-out macro F1 of each method that was tried; NaN if nothing could be held out.
    temperature_ : divides the scores, so that held-out probabilities are calibrated.
    held_out_ : "groups" if whole runs were held out, or else "blocks".
    estimator_, predictor_ : the fitted scikit-learn model, and the same as plain arrays.
    fold_predictors_ : the rows held out in each fold, and the predictor that did not see them.

    Examples
    --------
    >>> rows, stages = [[0.0], [0.2], [3.0], [3.3]] * 2, ["steady", "steady", "failure", "failure"] * 2
    >>> classifier = StageClassifier().fit(rows, stages, groups=[1, 1, 1, 1, 2, 2, 2, 2])
    >>> classifier.method_, classifier.predict([[2.5]]).tolist()
    ('linear', ['failure'])
    """

    def __init__(
        self, *, method: str = "auto", n_folds: int = 5, n_trees: int = 40, random_state: Any = 0
    ) -> None:
        self.method = method
        self.n_folds = n_folds
        self.n_trees = n_trees
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """`groups` names the run of each row. Without two runs, blocks of each class are held out in turn."""
        check_method(self.method)
        for name, least in (("n_folds", 2), ("n_trees", 1)):
            if not isinstance(value := getattr(self, name), Integral) or int(value) < least:
                raise InputError(f"{name} must be a whole number from {least}, not {value!r}.")
        rows, target = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(target)
        self.classes_, codes = np.unique(target, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("A classifier needs two classes or more, but y holds one class.")
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        folds = self._folds(codes, groups)
        methods = [method for method in METHODS if self.method in ("auto", method)]
        trials = {method: self._try(method, rows, codes, folds, seed) for method in methods}
        self.cv_macro_f1_ = {str(method): trial[0] for method, trial in trials.items()}
        better = len(methods) > 1 and trials["trees"][0] > trials["linear"][0] + _TREES_MARGIN
        self.method_ = "trees" if better else methods[0]
        _, self.temperature_, self.fold_predictors_ = trials[self.method_]
        self.estimator_, self.predictor_ = self._fit(self.method_, rows, codes, seed)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Calibrated probabilities of `classes_`, as if each class were equally common."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        return np.exp(log_softmax(self.predictor_.scores(rows) / self.temperature_))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _fit(self, method: Method, rows: Floats, codes: Ints, seed: int) -> tuple[Any, Linear | Trees]:
        weights = balanced_weights(codes)
        if method == "linear":
            # The weights set the penalty, as scikit-learn 1.10 renames its own setting for it.
            linear = LogisticRegression(max_iter=500)
            linear.fit(rows, codes, sample_weight=weights * _PENALTY_ROWS / len(rows))
            return linear, Linear.of(linear)
        trees = ExtraTreesClassifier(
            self.n_trees, max_depth=MAX_DEPTH, min_samples_leaf=1 + len(rows) // 300, random_state=seed
        )
        return trees.fit(rows, codes, sample_weight=weights), Trees.of(trees)

    def _folds(self, codes: Ints, groups: ArrayLike | None) -> list[Ints]:
        """The held-out rows of each fold that leaves every class something to learn from."""
        if groups is not None and np.shape(groups) != codes.shape:
            raise InputError(f"groups must name a run for each of {len(codes)} rows, not {np.shape(groups)}.")

        def usable(folds: list[Ints]) -> list[Ints]:
            return [f for f in folds if len(f) and len(set(np.delete(codes, f))) == len(self.classes_)]

        runs = 1 if groups is None else len(np.unique(groups))
        if runs > 1:
            splits = GroupKFold(min(runs, self.n_folds)).split(codes, groups=groups)
            if folds := usable([held for _, held in splits]):
                self.held_out_ = "groups"
                return folds
        self.held_out_ = "blocks"
        blocks = [np.array_split(np.flatnonzero(codes == code), self.n_folds) for code in np.unique(codes)]
        return usable([np.concatenate(parts) for parts in zip(*blocks, strict=True)])

    def _try(
        self, method: Method, rows: Floats, codes: Ints, folds: list[Ints], seed: int
    ) -> tuple[float, float, list[tuple[Ints, Linear | Trees]]]:
        """The held-out macro F1, the temperature of least held-out log loss, and each fold's predictor."""
        if not folds:
            return np.nan, 1.0, []
        fitted = [
            (held, self._fit(method, np.delete(rows, held, axis=0), np.delete(codes, held), seed)[1])
            for held in folds
        ]
        scores = np.vstack([predictor.scores(rows[held]) for held, predictor in fitted])
        truth = codes[np.concatenate(folds)]
        weights, index = balanced_weights(truth), np.arange(len(truth))
        losses = [-weights @ log_softmax(scores / each)[index, truth] for each in _TEMPERATURES]
        score = macro_f1(confusion(truth, scores.argmax(axis=1), len(self.classes_)))
        return score, float(_TEMPERATURES[np.argmin(losses)]), fitted


def check_method(method: str) -> None:
    if method not in ("auto", *METHODS):
        raise InputError(f"The method must be auto, linear or trees, not {method!r}.")
