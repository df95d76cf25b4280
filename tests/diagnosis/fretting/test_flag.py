"""The flag on sound made here, independently of the simulator, and on real healthy sound."""

import json

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from tribodiag import FeatureExtractor, Features, FeatureSettings, InputError, measure
from tribodiag.diagnosis.fretting.detector import FrettingDetector, FrettingReference
from tribodiag.diagnosis.fretting.flag import detect_fretting

RATE = 4000
SECONDS = 180
TIME = np.arange(SECONDS * RATE) / RATE


def ramp(start_s, length_s=5.0):
    return np.clip((TIME - start_s) / length_s, 0, 1)


def between(start_s, end_s):
    return ramp(start_s, 0.1) - ramp(end_s, 0.1)


def machine(*, gaps_db=0.0, only=(4, 6), others_db=0.0, drive_hz=100, drift=0.0, noise=1e-3, running=1.0):
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * drive_hz * np.cumsum(1 + drift * np.sin(TIME / 17)) / RATE
    sound = 0.0
    for order in (0.5, *range(1, 11)):
        extra_db = (gaps_db if order in only else 0) + (others_db if order > 1 else 0)
        sound = sound + 0.02 / max(order, 1) ** 1.5 * 10 ** (extra_db / 20) * np.sin(order * phase + order)
    return (sound + rng.normal(0, noise, len(TIME))) * running + rng.normal(0, 1e-4, len(TIME))


def neighbour(hz, orders, size=0.01):
    return size * ramp(100) * sum(np.sin(2 * np.pi * order * hz * TIME) for order in orders)


def features_of(sound, rate=RATE, **settings):
    return FeatureExtractor(rate, settings=FeatureSettings(**settings)).push(sound)


def judge(sound, reference=None, **settings):
    return detect_fretting(features_of(sound, **settings), reference=reference)


def real(path, rate=RATE):
    sound, native = soundfile.read(path, always_2d=True)
    sound = resample_poly(sound[:, 0], rate, native)
    return sound / sound.std()


RISE = 10 * ramp(120)
GAIN_UP = 10 ** (12 * ramp(70, 0.01) / 20)
RUNNING_IN = 14 * (1 - ramp(0, 70))


@pytest.mark.parametrize(
    ("sound", "drive_hz"),
    [
        pytest.param(lambda: machine(gaps_db=RISE), 100, id="plain"),
        pytest.param(lambda: machine(gaps_db=RISE, drive_hz=120), 120, id="60 Hz mains"),
        pytest.param(lambda: machine(gaps_db=RISE, drift=0.02), 100, id="drifting hum"),
        pytest.param(lambda: machine(gaps_db=RISE, noise=0.01), 100, id="tones near the noise"),
        pytest.param(lambda: machine(gaps_db=RISE, others_db=RUNNING_IN), 100, id="after loud running-in"),
        pytest.param(lambda: machine(gaps_db=RISE, others_db=0.5 * RISE), 100, id="neighbours rise less"),
        pytest.param(lambda: machine(gaps_db=RISE + 15), 100, id="from strong tones"),
        pytest.param(lambda: machine(gaps_db=RISE) * GAIN_UP, 100, id="after gain up"),
        pytest.param(lambda: machine(gaps_db=RISE) / GAIN_UP, 100, id="after gain down"),
        pytest.param(lambda: machine(gaps_db=RISE) / 4 ** ramp(105, 0.01), 100, id="soon after gain down"),
        pytest.param(lambda: machine(gaps_db=RISE, running=1 - between(60, 100)), 100, id="after a stop"),
        pytest.param(lambda: machine(gaps_db=RISE, running=1 - between(100, 120)), 100, id="at a restart"),
        pytest.param(lambda: machine(gaps_db=RISE, running=1 - ramp(145, 1)), 100, id="then switched off"),
        pytest.param(lambda: machine(gaps_db=10 * ramp(120, 30)), 100, id="slow ramp"),
        pytest.param(
            lambda: (
                machine()
                + 0.01 * ramp(120) * (np.sin(2 * np.pi * 404 * TIME) + np.sin(2 * np.pi * 593 * TIME))
            ),
            100,
            id="tones beside the harmonics",
        ),
    ],
)
def test_a_rise_of_10_db_is_found(sound, drive_hz):
    result = judge(sound(), drive_hz=drive_hz)
    assert result.flagged
    assert result.standing_onset_s == result.onset_s == pytest.approx(120, abs=6)


def test_the_evidence_and_cycles_are_those_put_in():
    features = features_of(machine(gaps_db=RISE, running=1 - between(60, 100)))
    result = detect_fretting(features, stopped=(features.time_s >= 60) & (features.time_s < 100))
    assert result.episode.tone_rise_db == pytest.approx((10, 10), abs=0.5)
    assert result.episode.neighbour_contrast_db == pytest.approx((10, 10), abs=0.7)
    assert result.onset_cycles == pytest.approx(100 * (result.onset_s - 40), rel=0.001)
    assert not result.episode.corroborated


def test_the_high_band_corroborates():
    hiss = 0.01 * ramp(120) * np.sin(2 * np.pi * 1500 * TIME)
    assert judge(machine(gaps_db=RISE) + hiss).episode.corroborated


@pytest.mark.parametrize(
    "sound",
    [
        pytest.param(lambda: machine(others_db=RUNNING_IN), id="loud running-in"),
        pytest.param(lambda: machine(others_db=14 * between(40, 150)), id="all harmonics swell"),
        pytest.param(
            lambda: machine(others_db=RUNNING_IN, gaps_db=-RUNNING_IN) * GAIN_UP, id="neighbours fade"
        ),
        pytest.param(lambda: machine() * GAIN_UP, id="gain step"),
        pytest.param(lambda: machine(gaps_db=20), id="strong from the start"),
        pytest.param(lambda: machine(gaps_db=2 * RISE, only=(4,)), id="400 Hz alone"),
        pytest.param(lambda: machine(gaps_db=2 * RISE, only=(6,)), id="600 Hz alone"),
        pytest.param(lambda: machine(gaps_db=20, running=1 - between(50, 110)), id="stop and restart"),
        pytest.param(lambda: machine(gaps_db=20, running=ramp(100, 1)), id="late start"),
        pytest.param(
            lambda: machine(gaps_db=15, running=ramp(100, 1)) + 0.03 * np.sin(2 * np.pi * 50 * TIME),
            id="late start under mains hum",
        ),
        pytest.param(lambda: machine(gaps_db=20 * between(100, 110)), id="10 s burst"),
        pytest.param(lambda: machine(gaps_db=12 - 12 * between(90, 120)), id="return from a dip"),
        pytest.param(lambda: machine() + neighbour(205, (1, 2, 3, 4, 5)), id="a pump at 410 and 615 Hz"),
        pytest.param(lambda: machine() + neighbour(202, (2, 3)), id="a shaft 1 % beside the drive"),
        pytest.param(
            lambda: machine() + neighbour(200, (1, 2, 3, 4), 0.03), id="a pump in tune with the drive"
        ),
        pytest.param(lambda: machine(running=0) + neighbour(200, (2, 3)), id="no drive"),
        pytest.param(lambda: machine(gaps_db=0.3 * RISE), id="3 dB"),
        pytest.param(lambda: machine(noise=1e-3 * 30 ** ramp(100)), id="broadband rise"),
    ],
)
def test_the_flag_stays_down(sound):
    result = judge(sound())
    assert (result.status, result.episodes) == ("not flagged", ())


def test_tones_that_go_away_clear_the_flag():
    result = judge(machine(gaps_db=15 * between(60, 90)))
    assert not result.flagged
    assert result.episodes[0].cleared_s == pytest.approx(124, abs=5)


@pytest.mark.parametrize("switched_off", [False, True])
def test_a_rise_in_the_last_seconds_of_the_machine_is_flagged(switched_off):
    features = features_of(machine(gaps_db=10 * ramp(100, 1), running=1 - ramp(109, 0.1)))
    features = features if switched_off else features[:109]
    result = detect_fretting(features, stopped=features.time_s >= 109)
    assert result.standing_onset_s == pytest.approx(100, abs=1)
    assert result.evidence_db == pytest.approx(10, abs=1)
    assert "Only seconds" in result.reason


@pytest.mark.parametrize(("start_s", "end_s"), [(165, 174), (176, 180)])
def test_a_burst_near_the_end_is_not_flagged(start_s, end_s):
    assert judge(machine(gaps_db=20 * between(start_s, end_s))).episodes == ()


def test_a_rise_over_an_hour_is_not_absorbed():
    healthy = features_of(machine())
    hours = Features.concatenate([healthy] * 40)
    hours.time_s[:] = np.arange(len(hours))
    hours.gap_db[:] += 10 * np.clip(hours.time_s / 3600 - 1, 0, 1)[:, None]
    assert 3300 < detect_fretting(hours).onset_s < 4500


@pytest.mark.parametrize("seconds", [2, 25])
def test_a_short_clip_cannot_tell(seconds):
    result = judge(machine(gaps_db=20)[: seconds * RATE])
    assert (result.status, result.flagged) == ("cannot tell", False)


def test_a_reference_judges_a_clip_at_any_gain():
    reference = FrettingReference.from_features(features_of(machine() / 8))
    assert judge(machine()[: 20 * RATE], reference).status == "not flagged"
    assert judge(machine(others_db=12), reference).status == "not flagged"
    assert judge(machine(gaps_db=10)[: 20 * RATE] / 30, reference).onset_s == 0
    with pytest.raises(InputError, match="same --drive"):
        judge(machine(), reference, drive_hz=120)


@pytest.mark.parametrize("start_s", [100.5, 100.8, 100.9, 100.95])
def test_the_window_in_which_a_machine_starts_is_not_fretting(start_s):
    reference = FrettingReference.from_features(features_of(machine()))
    room = 3e-4 * (np.sin(2 * np.pi * 400 * TIME) + np.sin(2 * np.pi * 600 * TIME)) * (TIME < 101)
    sound = machine(running=ramp(start_s, 0.2)) + room * between(100, 101)
    assert judge(sound, reference).episodes == ()


def test_gap_tones_can_be_given_in_hz():
    sound = machine() + 0.01 * ramp(120) * (np.sin(2 * np.pi * 437 * TIME) + np.sin(2 * np.pi * 771 * TIME))
    assert not judge(sound).flagged
    assert judge(sound, gap_tones_hz=(437, 771)).flagged


def test_only_the_past_counts_and_a_restart_changes_nothing():
    features = features_of(machine(gaps_db=RISE, others_db=RUNNING_IN))
    whole, detector, evidence = detect_fretting(features), FrettingDetector(features.layout), []
    for row in range(len(features)):
        evidence.extend(detector.update(features[row : row + 1]))
        if row % 23 == 0:
            saved, detector = json.dumps(detector.snapshot()), FrettingDetector(features.layout)
            detector.restore(json.loads(saved))
    np.testing.assert_allclose(evidence, whole.evidence_series_db, atol=1e-4)
    assert tuple(detector.episodes) == whole.episodes


@pytest.mark.parametrize("speaker", ["george", "jackson"])
def test_talk_in_the_room_neither_raises_nor_hides_the_flag(data, speaker):
    talk = 0.01 * np.resize(real(data / f"sound/nuisance/speech_{speaker}.flac"), len(TIME)) * ramp(50)
    assert judge(machine() + talk).episodes == ()
    assert judge(machine(gaps_db=RISE) + talk).onset_s == pytest.approx(120, abs=10)


def test_no_nuisance_sound_raises_it_even_on_a_loop(data):
    healthy = machine()[: 100 * RATE]
    clips = sorted(path for path in (data / "sound/nuisance").iterdir() if path.suffix != ".txt")
    assert len(clips) > 40
    for path in clips:
        nuisance = 0.03 * np.resize(real(path), len(healthy)) * ramp(50)[: len(healthy)]
        assert judge(healthy + nuisance).episodes == (), path.name


@pytest.mark.parametrize("folder", ["gear/normal", "fan/normal", "slider/train"])
@pytest.mark.parametrize("drive_hz", [100, 120])
def test_real_healthy_sound_is_not_flagged(data, folder, drive_hz):
    run = measure(data / "sound" / folder, settings=FeatureSettings(drive_hz=drive_hz))
    result = detect_fretting(run.features)
    assert (result.status, result.episodes) == ("not flagged", ())


def test_simulated_tones_over_real_gear_sound_are_found(data):
    gear = np.concatenate([real(data / f"sound/gear/normal/minute_0{n}.flac") for n in range(3)])
    level = 10 ** ((np.median(features_of(gear).gap_db, axis=0) + 10) / 20)
    tones = ramp(120) * (
        level[0] * np.sin(2 * np.pi * 400 * TIME) + level[1] * np.sin(2 * np.pi * 600 * TIME)
    )
    assert judge(gear + tones).onset_s == pytest.approx(122, abs=8)
