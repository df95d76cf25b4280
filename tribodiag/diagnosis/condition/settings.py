"""What a user may set of the judgement."""

from dataclasses import dataclass

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import Layout
from tribodiag.diagnosis.condition.recent import judged_rows

DEPARTURE_DB = 3.0  # healthy machines drift by less
HOLD_S = 15.0  # three of these outlast a shout, a horn or a passing truck
RUNNING_IN_S = 1800.0  # twice the running-in of the test in Dykha et al. (2020)


@dataclass(frozen=True)
class JudgeSettings:
    """A deviation of `departure_db` or more is told when it has been heard for three times `hold_s`."""

    departure_db: float = DEPARTURE_DB
    hold_s: float = HOLD_S
    running_in_s: float = RUNNING_IN_S

    @staticmethod
    def row_s(layout: Layout) -> float:
        """Of shorter windows one a second is judged, and a snapshot counts as a second."""
        return max(layout.window_s, 1.0)

    def is_brief(self, features: Features) -> bool:
        """Whether a recording is too short for a deviation to last long enough."""
        return int(judged_rows(features).sum()) < 4 * self.hold_windows(features.layout)

    def hold_windows(self, layout: Layout) -> int:
        return max(round(self.hold_s / self.row_s(layout)), 3)
