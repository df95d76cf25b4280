"""What a check finds."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from tribodiag.arrays import Floats
from tribodiag.card import Card
from tribodiag.io.export import plain
from tribodiag.quantum.exponent import ExponentFit
from tribodiag.quantum.inputs import InputKind
from tribodiag.quantum.peaks import PeakKind
from tribodiag.quantum.significance import NULL_HYPOTHESIS

FORMAT = 1

Verdict = Literal["better than chance", "not better than chance", "not testable"]


@dataclass(frozen=True, kw_only=True)
class PeakMatch:
    """A peak beside its nearest prediction, at the temperature that fits best.

    `error` is peak / prediction − 1. `implied_temperature_k` would make that prediction exact, and so would
    `implied_mass_u`. Peaks with the same `observation` are one harmonic series. `explanation` names an
    ordinary source, and such a peak is no evidence. `counted` marks the matches that earned the score.
    """

    frequency_hz: float
    kind: PeakKind
    level_db: float | None
    prominence_db: float | None
    width_hz: float | None
    mass: str
    mass_u: float
    predicted_hz: float
    error: float
    matched: bool
    counted: bool
    implied_temperature_k: float
    implied_mass_u: float
    observation: int
    series: str | None
    explanation: str | None


@dataclass(frozen=True, kw_only=True)
class PredictedBand:
    """A mass's prediction at the temperature that fits best, and its ends over the range of temperature."""

    mass: str
    mass_u: float
    frequency_hz: float
    low_hz: float
    high_hz: float
    in_band: bool
    peak_hz: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class InputCheck:
    """The check of one input.

    `match_chance` is the share of the band, on a logarithmic axis, in which any peak would match.
    `null_scores` and `curve`, which holds frequencies and levels, are for figures and stay out of JSON.
    """

    name: str
    kind: InputKind
    simulated: bool
    verdict: Verdict
    reason: str
    p_value: float | None
    score: float
    temperature_k: tuple[float, float]
    best_temperature_k: float
    band_hz: tuple[float, float]
    match_chance: float
    observations: int
    peaks: tuple[PeakMatch, ...]
    predictions: tuple[PredictedBand, ...]
    null_scores: Floats = field(repr=False)
    curve: tuple[Floats, Floats] | None = field(repr=False)

    @property
    def missing(self) -> tuple[PredictedBand, ...]:
        """The predictions in the band that have no peak."""
        low, high = self.band_hz
        return tuple(p for p in self.predictions if p.peak_hz is None and low <= p.frequency_hz <= high)


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(Card):
    """Whether the formula predicts the peaks of one or more inputs better than chance.

    `p_value` is None where there is no peak or no prediction in the band. `exponent` is fitted when three
    or more inputs have measured temperatures that differ.
    """

    verdict: Verdict
    reason: str
    p_value: float | None
    tolerance: float
    seed: int
    inputs: tuple[InputCheck, ...]
    exponent: ExponentFit | None = None
    warnings: tuple[str, ...] = ()

    @property
    def peaks(self) -> tuple[PeakMatch, ...]:
        """The peaks of all the inputs."""
        return tuple(peak for one in self.inputs for peak in one.peaks)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. Each peak and missing prediction names its input by position, from 0."""
        numbered = list(enumerate(self.inputs))
        kept = [f.name for f in fields(InputCheck) if f.repr and f.name != "peaks"]
        return {
            "format": FORMAT,
            "verdict": self.verdict,
            "reason": self.reason,
            "p_value": self.p_value,
            "null_hypothesis": NULL_HYPOTHESIS,
            "tolerance": self.tolerance,
            "seed": self.seed,
            "peaks": [{"input": n, **plain(peak)} for n, one in numbered for peak in one.peaks],
            "missing": [{"input": n, **plain(band)} for n, one in numbered for band in one.missing],
            "inputs": [
                {name: plain(getattr(one, name)) for name in kept} | {"null_draws": len(one.null_scores)}
                for one in self.inputs
            ],
            "exponent": self.exponent and self.exponent.to_dict(),
            "warnings": list(self.warnings),
        }
