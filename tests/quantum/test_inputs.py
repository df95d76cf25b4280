"""Peaks from simulated sound, exported spectra and lists; and from real recordings."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import tribodiag
from tribodiag import InputError, quantum

RATE = 22050
TIME = np.arange(5 * RATE) / RATE
PLANTED = quantum.frequency(300, [100, 18, 2, 1])


def tones(frequencies, amplitude=0.03):
    return sum(amplitude * np.sin(2 * np.pi * hz * TIME + hz) for hz in frequencies)


def noise(seed=0, level=0.003):
    return np.random.default_rng(seed).normal(0, level, len(TIME))


def found(path, **options):
    return quantum.check(path, temperature=300, **options)


@pytest.fixture
def wav(tmp_path):
    def write(sound):
        soundfile.write(tmp_path / "sound.wav", sound, RATE, subtype="PCM_16")
        return tmp_path / "sound.wav"

    return write


@pytest.mark.parametrize("hum", [[], 50 * np.arange(1, 13), 60 * np.arange(1, 90)], ids=["alone", "50", "60"])
@pytest.mark.parametrize("hiss", [0, 0.003])
def test_four_pure_tones_are_better_than_chance(wav, hum, hiss):
    result = found(wav(tones(PLANTED) + tones(hum, 0.006) + noise(level=hiss)), masses="1,2,18,100")
    assert result.p_value < 0.01
    if not len(hum):
        assert [peak.frequency_hz for peak in result.peaks] == pytest.approx(PLANTED, abs=0.05)


@pytest.mark.parametrize("quality", [5, 15, 60, 200])
def test_a_broad_resonance_is_one_peak(wav, quality):
    ringing = signal.lfilter(*signal.iirpeak(3210, quality, RATE), noise(1, 0.1))
    (peak,) = found(wav(ringing + noise() + tones([777]))).peaks[1:]
    assert peak.frequency_hz == pytest.approx(3210, rel=0.01)
    if quality < 20:
        assert peak.kind == "broad"
        assert peak.width_hz == pytest.approx(3210 / quality, rel=0.35)


@pytest.mark.parametrize(("seconds", "pole"), [(0.2, 0), (0.2, 0.9), (1, 0), (5, 0), (5, 0.9), (5, 0.999)])
def test_plain_noise_has_no_peaks(wav, seconds, pole):
    sound = signal.lfilter([1], [1, -pole], noise(2))[: int(seconds * RATE)]
    result = found(wav(sound))
    assert (result.peaks, result.verdict) == ((), "not testable")


def test_silence_is_not_testable(wav):
    assert found(wav(0 * TIME)).verdict == "not testable"


def test_a_measurement_and_its_spectrum_check_as_the_file_does(wav):
    path = wav(tones([333, 4250]) + noise())
    measurement = tribodiag.measure(path)
    assert found(path).peaks == found(measurement).peaks == found(measurement.spectrum).peaks != ()


EXPORTS = {
    "audacity": ("Frequency (Hz)\tLevel (dB)", lambda hz, db: f"{hz:.6f}\t{db:.6f}"),
    "german": ("Frequenz (Hz)\tPegel (dB)", lambda hz, db: f"{hz:.6f}\t{db:.6f}".replace(".", ",")),
    "bare": ("", lambda hz, db: f"{hz},{db}"),
    "linear": ("frequency [kHz],amplitude", lambda hz, db: f"{hz / 1000},{10 ** (db / 20)}"),
    "power": ("psd;frequency_hz", lambda hz, db: f"{10 ** (db / 10)};{hz}"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_exported_spectra(tmp_path, form):
    hz, power = signal.welch(tones(PLANTED) + noise(), RATE, nperseg=4096, scaling="spectrum")
    header, row = EXPORTS[form]
    lines = [header] * bool(header) + list(map(row, hz[1:-1], 10 * np.log10(power[1:-1])))
    (path := tmp_path / "spectrum.txt").write_text("\r\n".join(lines))
    result = found(path)
    assert result.inputs[0].kind == "spectrum"
    assert [peak.frequency_hz for peak in result.peaks] == pytest.approx(PLANTED, abs=0.3)
    assert result.p_value < 0.01


def test_a_spectrum_on_a_logarithmic_axis(tmp_path):
    hz = np.geomspace(20, 20e3, 900)
    level = (
        -80 + 30 * np.exp(-((np.log(hz / 2140) / 0.01) ** 2)) + 15 * np.exp(-((np.log(hz / 700) / 0.2) ** 2))
    )
    np.savetxt(path := tmp_path / "log.csv", np.c_[hz, level], delimiter=",", header="Hz,dB", comments="")
    assert [peak.frequency_hz for peak in found(path).peaks] == pytest.approx([700, 2140], rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "4277\n43\n237.5\n",
        "43, 237.5, 4277\n",
        "frequency_hz\n43\n237.5\n4277\n",
        "peak\n43\n237.5\n4277\n",
        "43 -20\n237.5 -31\n4277 -12\n",
        "Peak;Frequency [kHz];Level [dB];Remark\n1;0,043;-20;a\n2;0,2375;-30;b\n3;4,277;-12;c\n",
    ],
)
def test_lists_of_peaks(tmp_path, text):
    (path := tmp_path / "peaks.csv").write_text(text)
    assert [peak.frequency_hz for peak in found(path).peaks] == pytest.approx([43, 237.5, 4277])


def test_an_even_comb_with_levels_is_read_as_told(tmp_path):
    (path := tmp_path / "comb.csv").write_text(
        "f,level_db\n" + "".join(f"{50 * n},{-n}\n" for n in range(1, 31))
    )
    assert len(found(path).peaks) == 30
    assert any("--as spectrum" in warning for warning in found(path).warnings)
    assert found(path, kind="spectrum").peaks == ()


@pytest.mark.parametrize("header", ["time [s],sound", ""])
def test_a_waveform_in_text_is_a_recording(tmp_path, header):
    rows = np.c_[TIME, tones([2138]) + noise()][:RATE]
    np.savetxt(path := tmp_path / "wave.csv", rows, "%.8f", ",", header=header, comments="")
    assert [peak.frequency_hz for peak in found(path).peaks] == pytest.approx([2138], abs=0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("440\n-3\n", "positive"),
        ("frequency\n" + "".join(f"{n}\n" for n in range(1, 600)), "limit"),
    ],
    ids=["negative", "long"],
)
def test_bad_lists(tmp_path, text, words):
    (path := tmp_path / "peaks.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        found(path)


def test_a_real_machine_shows_its_hum_and_its_resonances(data):
    result = found(data / "sound" / "gear" / "normal" / "minute_00.flac")
    assert any(
        "mains" in (peak.explanation or "") and abs(peak.frequency_hz - 100) < 1 for peak in result.peaks
    )
    assert {peak.kind for peak in result.peaks} == {"narrow", "broad"}
