"""The targets, on real machines with a random gain on each clip."""

from functools import cache

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from benchmarks.hall import MACHINES, monitor_machine, score_machine
from benchmarks.hall import figures as hall_figures
from tribodiag import Baseline, FeatureExtractor, measure
from tribodiag.diagnosis.baseline import recordings
from tribodiag.diagnosis.scoring.roc import auc


@cache
def clips(data, pattern):
    rng, found = np.random.default_rng(0), []
    for path in sorted((data / "sound").glob(pattern)):
        sound, rate = soundfile.read(path, dtype="float32")
        for piece in sound.reshape(-1, 10 * rate):
            gained = np.rint(piece * 32768 * 10 ** (rng.uniform(-12, 6) / 20)).clip(-32768, 32767)
            found.append(FeatureExtractor(rate).push(gained.astype(np.int16)))
    return found


def figures(train, healthy, faulty):
    baseline = Baseline.from_features(train)
    well, ill = (np.array([baseline.score(clip) for clip in kind]) for kind in (healthy, faulty))
    return auc(well, ill), np.mean(well > baseline.threshold), np.mean(ill > baseline.threshold)


def test_gear_threshold_holds_on_later_minutes_and_the_fault_is_explained(data):
    healthy, faulty = clips(data, "gear/normal/*"), clips(data, "gear/anomaly/*")
    for minutes in (1, 3, 9):
        area, false, caught = figures(healthy[: 6 * minutes], healthy[6 * minutes :], faulty)
        assert area >= 0.98 and false <= 0.05 and caught >= 0.9
    bands = Baseline.from_features(healthy).explain(faulty[7]).bands
    risen = next(band for band in bands if band.change_db > 0)
    assert 4500 < risen.low_hz < risen.high_hz < 8500 and risen.change_db == pytest.approx(4, abs=1.5)


def test_slider(data):
    healthy, faulty = clips(data, "slider/*/normal*"), clips(data, "slider/test/anomaly*")
    folds = [
        figures([clip for index, clip in enumerate(healthy) if index % 4 != fold], healthy[fold::4], faulty)
        for fold in range(4)
    ]
    area, false, caught = np.mean(folds, axis=0)
    assert area >= 0.98 and false <= 0.05 and caught >= 0.75  # one of the four faults lies at the threshold


def test_fan(data):
    healthy, faulty = clips(data, "fan/normal/*"), clips(data, "fan/abnormal/*")
    for train, test in ((healthy[:10], healthy[10:]), (healthy[10:], healthy[:10])):
        assert figures(train, test, faulty)[0] >= 0.98


@pytest.mark.parametrize("rate", [16000, 96000])
def test_gear_clips_at_another_sample_rate(data, rate):
    baseline = Baseline.from_features(clips(data, "gear/normal/minute_0[0-2]*"))
    for name, anomalous in (("normal/minute_11", False), ("anomaly/minute_00", True)):
        sound, own_rate = soundfile.read(data / "sound" / "gear" / f"{name}.flac", frames=441000)
        features = FeatureExtractor(rate).push(resample_poly(sound, rate, own_rate))
        assert (baseline.score(features) > baseline.threshold) == anomalous


@pytest.fixture
def measured_once(monkeypatch):
    """The splits share their clips."""
    once = cache(lambda path, read, aim: measure(path, read=read, aim=aim))
    monkeypatch.setattr(recordings, "measure", lambda path, *, read, aim, **_: once(path, read, aim))


def test_faults_in_a_hall_that_is_louder_than_the_machine(data, measured_once):
    one = {name: hall_figures(score_machine(name, False, 6)) for name in MACHINES}
    area, false, caught = np.mean([*one.values()], axis=0)
    assert area >= 0.88 and false <= 0.12 and caught >= 0.55
    arrays = [name for name in MACHINES if "06" in name]
    area, false, caught = np.mean([hall_figures(score_machine(name, True, 3)) for name in arrays], axis=0)
    one_area, _, one_caught = np.mean([one[name] for name in arrays], axis=0)
    assert area >= max(one_area, 0.9) and false <= 0.12 and caught >= max(one_caught, 0.6)


def test_the_monitor_tells_a_valve_whose_fault_lifts_no_band(data):
    assert monitor_machine("valve/id_00", False, 1).tolist() == [0, 1]


def test_a_stated_false_alarm_rate_holds_on_held_out_clips(data):
    healthy = clips(data, "slider/*/normal*")
    for rate, low, high in ((0.01, 0, 0.04), (0.2, 0.08, 0.3)):
        flagged = [
            baseline.score(clip) > baseline.threshold
            for start in range(0, 80, 20)
            for baseline in [Baseline.from_features(healthy[start : start + 20], false_alarm_rate=rate)]
            for clip in healthy[:start] + healthy[start + 20 :]
        ]
        assert low <= np.mean(flagged) <= high
