import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from tests.diagnosis.baseline.sounds import features, machine
from tribodiag import Baseline, BaselineDetector
from tribodiag.diagnosis.scoring.roc import auc, interval, partial_auc


@parametrize_with_checks([BaselineDetector()])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


def test_it_scores_sound_as_the_baseline_does():
    run = features(machine(80, 0), machine(15, 1, band=(3000, 6000, 8)))
    rows, detector = BaselineDetector.for_sound(run)
    expected = Baseline.from_features([run[:60]]).score_series(run[60:])
    assert -detector.fit(rows[:60]).score_samples(rows[60:])[4:] == pytest.approx(expected[4:], rel=1e-3)


def test_it_works_in_a_pipeline():
    rows = np.random.default_rng(0).normal(size=(600, 4)) * [1, 10, 100, 1000]
    pipeline = make_pipeline(StandardScaler(), BaselineDetector()).fit(rows[:300])
    assert 0.02 < np.mean(pipeline.predict(rows[300:]) == -1) < 0.08  # the stated 5 %, over 300 rows
    assert np.mean(pipeline.predict(rows[300:] + np.array([8, 0, 0, 0])) == -1) > 0.95


def test_blocks_of_time_let_the_threshold_hold_on_drifting_rows():
    rng = np.random.default_rng(0)
    rows = np.cumsum(rng.normal(size=(660, 20)), axis=0)
    in_order, shuffled = (BaselineDetector().fit(part) for part in (rows[:600], rng.permutation(rows[:600])))
    assert np.mean(in_order.predict(rows[600:]) == -1) < 0.05
    assert np.mean(shuffled.predict(rows[600:]) == -1) > 0.5


@pytest.mark.parametrize("setting", [{"span": 0}, {"n_blocks": 1}, {"least_change": 0}, {"views": [0, 1]}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        BaselineDetector(**setting).fit(np.eye(5))


@given(*[st.lists(st.integers(0, 12).map(float), min_size=1, max_size=30)] * 2)
def test_the_areas_agree_with_scikit_learn(healthy, faulty):
    truth, pair = [0] * len(healthy) + [1] * len(faulty), (np.array(healthy), np.array(faulty))
    assert auc(*pair) == pytest.approx(roc_auc_score(truth, healthy + faulty))
    assert partial_auc(*pair) == pytest.approx(roc_auc_score(truth, healthy + faulty, max_fpr=0.1))


def test_the_interval_has_the_width_that_theory_gives():
    healthy, faulty = np.random.default_rng(0).normal(size=(2, 100))
    low, high = interval(auc, healthy, faulty)
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(201 / 12e4), rel=0.15)
