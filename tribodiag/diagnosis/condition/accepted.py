"""Sound that the user has called normal. It counts as healthy until that is undone."""

from dataclasses import dataclass

from tribodiag.diagnosis.baseline.windows import Windows

MOST_ACCEPTED = 30  # bounds what a monitor stores with each event
ACCEPTED_WINDOWS = 120


@dataclass
class Accepted:
    """`number` is that of the alert or alarm. `gap_db` is the evidence of a fretting flag in it."""

    number: int
    windows: Windows
    findings: list[str]
    gap_db: float | None = None
    cleared_s: float | None = None  # when it ended that alert or alarm, if it did
