"""A change of stage, and how sure it is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Boundary:
    row: int  # the first of the new stage
    reason: str
    confidence: float


def confidence(evidence: float, needed: float) -> float:
    """A score, not a probability: a half where the evidence just suffices, and 0.8 where it is double.

    >>> confidence(5, 5), confidence(10, 5)
    (0.5, 0.8)
    """
    ratio = max(float(evidence), 0.0) / float(needed)
    return round(min(ratio**2 / (1 + ratio**2), 0.99), 2)
