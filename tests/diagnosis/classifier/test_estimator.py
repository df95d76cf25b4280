from itertools import combinations_with_replacement

import numpy as np
import pytest
from sklearn.metrics import f1_score, precision_recall_fscore_support
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from tribodiag import InputError, StageClassifier
from tribodiag.diagnosis.classifier.predictors import log_softmax
from tribodiag.diagnosis.classifier.results import Boundary
from tribodiag.diagnosis.classifier.scores import confusion, macro_f1, precision_recall_f1
from tribodiag.diagnosis.classifier.stage_order import Softening, ordered_log_probabilities, ordered_stages
from tribodiag.io.labels import Label


def blobs(seed, count=600, classes=3, apart=1.5):
    rng = np.random.default_rng(seed)
    codes = rng.integers(classes, size=count)
    return rng.standard_normal((count, 4)) + apart * np.eye(4)[codes], codes, np.arange(count) * 4 // count


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_estimator_checks():
    check_estimator(StageClassifier(n_folds=2, n_trees=3))


def test_it_fits_into_a_pipeline():
    rows, codes, runs = blobs(0, apart=4)
    pipeline = make_pipeline(StandardScaler(), StageClassifier(method="linear"))
    assert cross_val_score(pipeline, rows, codes, groups=runs, cv=GroupKFold(2)).min() > 0.95


@pytest.mark.parametrize("classes", [2, 3])
def test_plain_arrays_predict_as_scikit_learn_does(classes):
    fresh = blobs(2, count=5000)[0]
    linear = StageClassifier(method="linear", n_folds=2).fit(*blobs(1, classes=classes))
    own = np.exp(log_softmax(linear.predictor_.scores(fresh)))
    np.testing.assert_allclose(own, linear.estimator_.predict_proba(fresh), atol=1e-12)
    trees = StageClassifier(method="trees", n_folds=2).fit(*blobs(1, classes=classes))
    np.testing.assert_allclose(
        trees.predictor_.votes(fresh), trees.estimator_.predict_proba(fresh), atol=1e-12
    )


def test_cross_validation_chooses_the_method_that_fits():
    rows, codes, runs = blobs(3)
    assert StageClassifier().fit(rows, codes, runs).method_ == "linear"
    assert StageClassifier().fit(rows, rows[:, 0] * rows[:, 1] > 0, runs).method_ == "trees"


def test_cross_validation_keeps_runs_whole():
    """Each run has its own place and one class, so only a split within runs can score."""
    rng = np.random.default_rng(4)
    runs = np.tile(np.arange(12), 30)
    rows = np.column_stack([runs, runs]) + rng.normal(0, 0.05, (360, 2))
    assert StageClassifier(method="trees").fit(rows, runs % 2).cv_macro_f1_["trees"] > 0.9
    assert StageClassifier(method="trees").fit(rows, runs % 2, runs).cv_macro_f1_["trees"] < 0.5


@pytest.mark.parametrize("method", ["linear", "trees"])
def test_probabilities_are_calibrated(method):
    rows, codes, _ = blobs(6, count=8000)
    probabilities = StageClassifier(method=method).fit(*blobs(5, count=1200)).predict_proba(rows)
    assert probabilities.max(axis=1).mean() == pytest.approx(
        np.mean(probabilities.argmax(axis=1) == codes), abs=0.03
    )


@pytest.mark.parametrize("settings", [{"method": "forest"}, {"n_folds": 1}, {"n_trees": 2.5}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=str(*settings.values())):
        StageClassifier(**settings).fit(*blobs(0))


@pytest.mark.parametrize("count", [1, 2, 7])
def test_smoothing_equals_the_sum_over_all_ordered_sequences(count):
    probabilities = np.random.default_rng(count).dirichlet([0.5] * 3, count)
    expected, windows = np.zeros((count, 3)), np.arange(count)
    for path in combinations_with_replacement(range(3), count):
        expected[windows, path] += np.prod((probabilities[windows, path] + 0.02) ** 0.7) / count ** (
            len(set(path)) - 1
        )
    smoothed = ordered_log_probabilities(probabilities)
    np.testing.assert_allclose(np.exp(smoothed), expected / expected.sum(axis=1, keepdims=True))


def test_smoothing_outvotes_a_burst_and_finds_a_short_last_stage():
    heard = np.repeat([0, 1, 2, 1, 0, 1, 2], [30, 40, 6, 20, 4, 500, 6])
    stages = ordered_stages(ordered_log_probabilities(np.eye(3)[heard]))
    assert stages.tolist() == [0] * 30 + [1] * 570 + [2] * 6


def test_softening_learns_how_often_certainty_is_wrong():
    logs = np.tile([0.0, -5000.0], (1000, 1))
    assert Softening.fit([(logs, np.arange(1000) % 5 // 4)])(logs)[0, 0] == pytest.approx(0.8, abs=0.06)


def test_scores_equal_those_of_scikit_learn():
    truth, found = np.random.default_rng(7).integers(3, size=(2, 200))
    counts = confusion(truth, found, 3)
    np.testing.assert_allclose(precision_recall_f1(counts), precision_recall_fscore_support(truth, found)[:3])
    assert macro_f1(counts) == pytest.approx(f1_score(truth, found, average="macro"))


def test_boundary_errors_respect_gaps_and_absent_stages():
    def run(steady_end_s, failure_s):
        return [Label(0, steady_end_s, "steady"), *([Label(failure_s, 99, "failure")] if failure_s else [])]

    pairs = [(run(50, 60), run(at_s, at_s)) for at_s in (47, 55, 64)]
    pairs += [(run(50, 50), run(99, None)), (run(99, None), run(70, 70)), (run(99, None), run(99, None))]
    assert Boundary.of("failure_onset", pairs) == Boundary((-3, 0, 4), missed=1, spurious=1)
