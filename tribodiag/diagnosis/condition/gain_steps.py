"""Steps of the recorder's gain: sudden, and the same for most bands and for the loudest."""

from dataclasses import dataclass, field

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.condition.states import Deviations

MIN_STEP_DB = 3.0  # a smaller one stays under every limit
MAX_STEP_DB = 25.0  # a deeper fall is a stop
_SPAN_WINDOWS = 20
_SAME_DB = 1.5  # bands that move within this of each other moved together
_FOLLOWING_SHARE = 0.7  # of the bands; the others may rest on the converter's own noise, or hold a fault
_LOOKS = 6  # a level that takes more looks than this to move is growing, and is the machine's doing


@dataclass
class Gain:
    """`offsets_db` are the latest looks at the level, over that of the healthy state of the same shape.

    Until the first, `db` is unknown where it is not `fixed`, as a baseline may be of any gain.
    """

    db: float = 0.0
    fixed: bool = True
    offsets_db: list[float] = field(default_factory=list)
    step_s: float = -np.inf  # when the latest step was
    fallen_db: float = 0.0  # a step down may have been a lighter load, whose end is then no fault

    def look(self, recent: Deviations, scatter_db: Floats) -> tuple[float, int]:
        """The size of a step that these windows end with, or 0, and the first window after it."""
        rows = np.flatnonzero(np.isfinite(recent.shape_excess_db[:, 0]))
        if len(rows) < _SPAN_WINDOWS:
            return 0.0, 0
        latest, bands = rows[-_SPAN_WINDOWS:], recent.shape_excess_db.shape[1]
        excess_db = np.sort(recent.shape_excess_db[latest], axis=0)[_SPAN_WINDOWS // 2]
        known = self.fixed or bool(self.offsets_db)
        # A machine that is first heard with a fault has up to half of its bands raised.
        share = _FOLLOWING_SHARE if known else 0.5
        offset_db = float(np.sort(excess_db)[bands // (2 if known else 3)])
        scatter_db = scatter_db[:bands]
        follows = np.abs(excess_db - offset_db) < _SAME_DB + scatter_db / 2
        loudest = (recent.rows[latest, :bands].mean(axis=0) - excess_db).argmax()
        fits = follows.mean() >= share and follows[loudest]
        if known and offset_db > MIN_STEP_DB:
            # A roar drowns the machine, and may have the shape of its noisiest windows. Gain adds nothing.
            fits &= (np.abs(excess_db - offset_db) < 2 * _SAME_DB + scatter_db / 2).mean() > 0.9
        if not fits and (recent.stopped[latest].mean() > 0.2 or not known):
            return 0.0, 0
        self.offsets_db = [*(self.offsets_db[-_LOOKS:] or [offset_db * self.fixed, offset_db]), offset_db]
        step_db = offset_db - self.offsets_db[0]
        least_db = max(MIN_STEP_DB if known else _SAME_DB, 2 * float(np.sort(scatter_db)[bands // 2]))
        settled = abs(offset_db - self.offsets_db[-2]) < _SAME_DB / 2
        if not (fits and settled and least_db <= abs(step_db) and abs(offset_db) >= _SAME_DB):
            return 0.0, 0
        if (abs(step_db) if known else -step_db) > MAX_STEP_DB:
            return 0.0, 0
        # One healthy state may have the shape of another, and be louder.
        if (
            np.abs(np.median(recent.residual_db[latest, :bands], axis=0)).mean()
            < np.abs(excess_db - offset_db).mean() + _SAME_DB / 3
        ):
            return 0.0, 0
        after = (np.median(recent.shape_excess_db[rows], axis=1) - offset_db) / step_db > -0.5
        first = int(rows[-1 - np.cumsum(after[::-1] - 0.5).argmax()])
        self._take(step_db, offset_db - step_db)
        self.fallen_db *= known
        return step_db, first if known else 0

    def take_back(self, rise_db: Floats, loudest: int) -> float:
        """How much of a sudden rise of the bands only undoes an earlier step down, of the loudest too."""
        step_db = min(self.fallen_db, float(np.quantile(rise_db, 1 - _FOLLOWING_SHARE)))
        if step_db < MIN_STEP_DB / 2 or rise_db[loudest] < step_db - _SAME_DB:
            return 0.0
        self._take(step_db, 0.0)
        return step_db

    def was_a_quieter_state(self, onset_s: float, over_db: Floats) -> bool:
        """Whether a deviation came with a step down, and would be none without it."""
        return bool(abs(onset_s - self.step_s) < _SPAN_WINDOWS and 0 < over_db.max() < self.fallen_db)

    def _take(self, step_db: float, offset_db: float) -> None:
        self.db, self.offsets_db = self.db + step_db, [offset_db]
        self.fallen_db = max(self.fallen_db - step_db, 0.0)
