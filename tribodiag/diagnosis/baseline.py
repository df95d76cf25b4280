"""What a healthy machine sounds like, and how far other sound lies from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.levels import mean_level_db
from tribodiag.arrays import Floats
from tribodiag.diagnosis.fretting_detector import FrettingReference
from tribodiag.errors import InputError
from tribodiag.io.stored import load_stored, save_stored

SPAN_S = 10.0
MIN_HEALTHY_S = 55.0


@dataclass(frozen=True)
class BandChange:
    low_hz: float
    high_hz: float
    change_db: float


@dataclass(frozen=True)
class ToneChange:
    frequency_hz: float
    change_db: float


@dataclass(frozen=True, eq=False)
class Explanation:
    """What moved. The spectra share `frequency_hz`; `observed_db` is brought to the baseline's gain."""

    summary: str
    bands: tuple[BandChange, ...]
    tones: tuple[ToneChange, ...]
    level_change_db: float
    frequency_hz: Floats
    healthy_db: Floats
    observed_db: Floats


@dataclass(frozen=True, eq=False)
class Baseline:
    """The healthy sound of one machine. A score above `threshold` is anomalous."""

    frequency_hz: Floats
    spectrum_db: Floats
    fretting_reference: FrettingReference | None
    threshold: float = 1.0
    span_s: float = SPAN_S

    @classmethod
    def from_features(cls, recordings: Sequence[Features], *, use_level: bool = False) -> "Baseline":
        features = Features.concatenate(recordings)
        features = features[features.usable]
        if len(features) * features.layout.window_s < MIN_HEALTHY_S:
            raise InputError("A baseline needs a minute or more of healthy sound.")
        spectrum = mean_level_db(features.spectrum_db)
        return cls(features.layout.cell_hz, spectrum, FrettingReference.from_features(features))

    @classmethod
    def load(cls, path: str | Path) -> "Baseline":
        stored = load_stored(path, kind="baseline", newest_format=1)
        arrays, drive = stored.arrays, stored.meta["drive"]
        reference = drive and FrettingReference(drive[0], (drive[1], drive[2]), arrays["states"])
        return cls(arrays["frequency_hz"], arrays["spectrum_db"], reference)

    def save(self, path: str | Path) -> Path:
        arrays, reference = {"frequency_hz": self.frequency_hz, "spectrum_db": self.spectrum_db}, None
        if fretting := self.fretting_reference:
            arrays["states"], reference = fretting.states, [fretting.drive_hz, *fretting.gap_tones_hz]
        return save_stored(path, kind="baseline", format=1, meta={"drive": reference}, arrays=arrays)

    def reference_for(self, features: Features) -> tuple[FrettingReference | None, tuple[str, ...]]:
        """The fretting reference if it suits these features, and warnings about using the baseline on them."""
        if self.fretting_reference and not self.fretting_reference.suits(features.layout):
            return None, ("The baseline was made for another --drive, so it is not the fretting reference.",)
        return self.fretting_reference, ()

    def score(self, features: Features) -> float:
        found = self.explain(features)
        return float(np.sqrt(np.mean((found.observed_db - found.healthy_db) ** 2)) / 3)

    def score_series(self, features: Features) -> Floats:
        """For each window, the score of the `span_s` that end with it; NaN where there is too little sound."""
        span = round(self.span_s / features.layout.window_s)
        scores = np.full(len(features), np.nan)
        for end in range(span, len(features) + 1):
            if features.usable[end - span : end].all():
                scores[end - 1] = self.score(features[end - span : end])
        return scores

    def explain(self, features: Features) -> Explanation:
        cells = min(len(self.spectrum_db), features.spectrum_db.shape[1])
        healthy, observed = self.spectrum_db[:cells], mean_level_db(features.spectrum_db[:, :cells])
        gain = float(np.median(observed - healthy))
        change, hz = observed - gain - healthy, self.frequency_hz[:cells]
        tone = ToneChange(float(hz[change.argmax()]), float(change.max()))
        summary = f"{tone.change_db:+.1f} dB at {tone.frequency_hz:.0f} Hz"
        return Explanation(summary, (), (tone,), gain, hz, healthy, observed - gain)
