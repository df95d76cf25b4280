"""From a recording to its analysis."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tribodiag.acoustics.calibration import Calibration
from tribodiag.acoustics.layout import FeatureSettings
from tribodiag.acoustics.measurement import Measurement, Progress, measure
from tribodiag.acoustics.tones import Tone, find_tones
from tribodiag.analysis.result import Analysis
from tribodiag.analysis.verdict import judge
from tribodiag.diagnosis.fretting import detect_fretting
from tribodiag.diagnosis.fretting_detector import FrettingReference
from tribodiag.diagnosis.stages import health_indicator_db, segment_stages, stopped_windows
from tribodiag.errors import InputError
from tribodiag.io.source import ReadOptions

if TYPE_CHECKING:
    from tribodiag.quantum.results import Check

_ENVELOPE_TONES = 10


def analyze(
    path: str | Path,
    *,
    read: ReadOptions | None = None,
    settings: FeatureSettings | None = None,
    calibration: Calibration | None = None,
    reference: str | Path | None = None,
    temperature: str | float | None = None,
    masses: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Analyse a file, a folder of files or snapshots, or a monitor's folder, as one run.

    `reference` is an idle or healthy recording for the fretting flag. A `temperature` ("300", "293:350",
    "27 °C") adds the check of the quasi-particle formula, which has no say in the verdict.

    >>> from tribodiag import example_path
    >>> analyze(example_path()).fretting.flagged
    True
    """
    read, calibration = read or ReadOptions(), calibration or Calibration()
    if masses is not None and temperature is None:
        raise InputError("Masses are for the quantum check, which needs a temperature too.")
    healthy = None if reference is None else _fretting_reference(reference, read, settings)
    measurement = measure(path, read=read, settings=settings, threads=threads, progress=progress)
    features = measurement.features

    fretting = detect_fretting(features, reference=healthy, stopped=stopped_windows(features))
    stages = segment_stages(
        features, duration_s=measurement.duration_s, fretting_onset_s=fretting.standing_onset_s
    )
    quantum = None if temperature is None else _check_quantum(measurement, temperature, masses)
    used: dict[str, Any] = {
        **asdict(features.layout.settings),
        "window_s": features.layout.window_s,
        "gap_tones_hz": fretting.tones_hz,
        **asdict(read),
        "calibration_offset_db": calibration.offset_db,
        "a_weighted": calibration.a_weighted,
        "reference": reference,
        "temperature": temperature,
        "masses": masses,
    }
    return Analysis(
        measurement=measurement,
        calibration=calibration,
        verdict=judge(fretting, stages),
        fretting=fretting,
        stages=stages,
        health_indicator_db=health_indicator_db(features),
        tones=_calibrated(find_tones(measurement.spectrum), calibration),
        envelope_tones=_calibrated(
            find_tones(measurement.envelope_spectrum, most=_ENVELOPE_TONES),
            replace(calibration, a_weighted=False),
        ),
        settings=used,
        warnings=tuple(dict.fromkeys((*measurement.warnings, *(quantum.warnings if quantum else ())))),
        quantum=quantum,
    )


def _fretting_reference(
    path: str | Path, read: ReadOptions, settings: FeatureSettings | None
) -> FrettingReference:
    reference = FrettingReference.from_features(measure(path, read=read, settings=settings).features)
    if reference is None:
        raise InputError(f"{path} cannot serve as a reference: it needs at least 5 s of unbroken sound.")
    return reference


def _check_quantum(measurement: Measurement, temperature: str | float, masses: str | None) -> "Check":
    from tribodiag.quantum.checking import check

    return check(measurement, temperature=temperature, masses=masses)


def _calibrated(tones: tuple[Tone, ...], calibration: Calibration) -> tuple[Tone, ...]:
    levelled = (replace(t, level_db=float(calibration.level_at(t.frequency_hz, t.level_db))) for t in tones)
    return tuple(sorted(levelled, key=lambda tone: -tone.level_db))
