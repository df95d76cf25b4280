"""What the watch remembers from look to look."""

from dataclasses import dataclass, field

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.condition.causes import Cause
from tribodiag.diagnosis.condition.gain_steps import Gain
from tribodiag.diagnosis.condition.learning import Learned
from tribodiag.diagnosis.condition.recent import Recent


@dataclass
class Memory:
    """All that the watch knows besides a given baseline. It is stored as it stands."""

    recent: Recent
    learned: Learned
    gain: Gain
    causes: list[Cause] = field(default_factory=list)
    heard: int = 0
    stopped: int = 0  # windows since the machine last ran
    room_db: Floats | None = None  # the bands when it last stood
    scatter_db: Floats | None = None
    since_s: float = -1.0  # earlier windows are no evidence
    started_s: float = -1.0  # the latest start after a long stop is later than this
    gone_s: float = -np.inf  # when the last cause that cleared was last heard
    pending_s: float = np.inf  # where a deviation began that may yet be told
    settling: int = 0  # running windows since a start, plus one, while none has been healthy; then 0
    running_in: bool = False
    departure_db: float = np.nan
    limit_db: float = np.nan
    off_db: float = -np.inf  # after a repair: a quieter sound is no running machine, and is not learned

    @property
    def own_causes(self) -> list[Cause]:
        """The causes that may be the machine's. A sound from elsewhere is only kept in mind."""
        return [cause for cause in self.causes if cause.kind != "elsewhere"]
