"""A run against its healthy baseline."""

from dataclasses import dataclass
from typing import Any

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.diagnosis.condition.judgement import Judgement
from tribodiag.diagnosis.condition.settings import JudgeSettings
from tribodiag.wording import clock


@dataclass(frozen=True, eq=False)
class Anomaly:
    """The judgement as a score, which is over the threshold where an alert or alarm stands at the end.

    `scores` has a value for each window.
    """

    baseline: Baseline
    scores: Floats
    score: float
    onset_s: float | None
    explanation: str | None

    @classmethod
    def of(cls, judgement: Judgement, baseline: Baseline, features: Features) -> "Anomaly":
        score = judgement.score
        if not judgement.standing:
            if JudgeSettings().is_brief(features) and features.usable.any():
                score = min(baseline.score(features), baseline.threshold)
            return cls(baseline, judgement.scores, score, None, None)
        onset_s = min(event.details["onset_s"] for event in judgement.standing)
        explanation = baseline.explain(judgement.standing_part(features)).summary
        return cls(baseline, judgement.scores, score, onset_s, explanation)

    @property
    def anomalous(self) -> bool:
        return self.score > self.baseline.threshold

    @property
    def reason(self) -> str | None:
        if self.onset_s is None:
            return None
        return (
            f"From {clock(self.onset_s)} the sound departs from the baseline, with a score of "
            f"{self.score:.1f} against a threshold of {self.baseline.threshold:g}. {self.explanation}"
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("anomalous", "score", "onset_s", "explanation")
        return {name: getattr(self, name) for name in names} | {"threshold": self.baseline.threshold}
