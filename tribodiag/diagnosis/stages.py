"""Running-in, steady wear and failure, found without training."""

from dataclasses import dataclass

from tribodiag.io.labels import StageName


@dataclass(frozen=True)
class Stage:
    """A stretch of a run. `reason` and `confidence` (0 to 1) are those of the boundary at which it begins."""

    stage: StageName
    start_s: float
    end_s: float
    reason: str
    confidence: float
