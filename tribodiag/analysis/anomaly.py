"""A run against its healthy baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.diagnosis.stages.segmentation import Stage
from tribodiag.diagnosis.stages.windows import stage_of_windows
from tribodiag.wording import clock

ANOMALOUS_SHARE = 0.25  # of the run, as for a clip
CLOSING_WINDOWS = 30  # a departure that fills the end of the run counts, however long the run


@dataclass(frozen=True, eq=False)
class Anomaly:
    """`scores` has a value for each window. Stops, and a running-in that has ended, do not count."""

    baseline: Baseline
    scores: Floats
    score: float
    onset_s: float | None
    explanation: str | None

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


def compare_with_baseline(baseline: Baseline, features: Features, stages: Sequence[Stage]) -> Anomaly:
    scores, names = baseline.score_series(features), stage_of_windows(stages, features)
    ignored = ["stopped", *(["running-in"] if np.isin(names, ["steady", "failure"]).any() else [])]
    counted = ~np.isin(names, ignored) & features.usable
    if not counted.any():
        return Anomaly(baseline, scores, np.nan, None, None)
    # Scored without the stops, so that a restart is not averaged with the silence before it.
    running = features[counted]
    kept = scores if counted.all() else baseline.score_series(running)
    scored = np.isfinite(kept)
    if scored.any():
        closing = np.quantile(kept[scored][-CLOSING_WINDOWS:], 0.1)
        score = float(max(np.quantile(kept[scored], 1 - ANOMALOUS_SHARE), closing))
    else:
        score = baseline.score(running)
    if score <= baseline.threshold:
        return Anomaly(baseline, scores, score, None, None)
    # The stretch with the largest surplus of anomalous windows begins where the running surplus is lowest.
    surplus = np.cumsum(np.append(0, np.where(kept <= baseline.threshold, -1, 1)))
    end = int((surplus - np.minimum.accumulate(surplus)).argmax())
    onset_s = float(running.time_s[surplus[: max(end, 1)].argmin()])
    return Anomaly(
        baseline, scores, score, onset_s, baseline.explain(baseline.worst_part(running, kept)).summary
    )
