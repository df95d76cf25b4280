"""Time axes for figures: a run of any length drawn with a bounded number of points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Floats
from tribodiag.diagnosis.stages.segmentation import Stage
from tribodiag.report.html.page import STAGE_COLOURS, axis

MAX_POINTS = 1000  # about one a pixel
_UNITS = ((4 * 86400, 86400, "days"), (4 * 3600, 3600, "h"), (900, 60, "min"), (0, 1, "s"))


class Timeline:
    """Groups the windows of a run into points, and leaves its gaps blank."""

    def __init__(self, features: Features, duration_s: float) -> None:
        self.unit_s, self.unit = next((unit, name) for start, unit, name in _UNITS if duration_s >= start)
        self._duration_s = duration_s
        time_s, window_s = features.time_s, features.layout.window_s
        slots = (time_s * (MAX_POINTS / duration_s)).astype(int)
        self._starts = np.flatnonzero(np.diff(slots, prepend=-1))
        self._counts = np.diff(self._starts, append=len(time_s))
        centres = np.add.reduceat(time_s, self._starts) / self._counts + window_s / 2
        steps = np.diff(centres)
        usual = float(np.median(steps)) if len(steps) else window_s
        # Two blank points in each gap, one at each side, keep a heat map from stretching across it.
        self._gaps = np.repeat(np.flatnonzero(steps > 3 * usual) + 1, 2)
        sides = np.column_stack([centres[self._gaps[::2] - 1] + usual, centres[self._gaps[::2]] - usual])
        self.x = np.insert(centres, self._gaps, sides.ravel()) / self.unit_s

    def highest(self, values: Floats) -> Floats:
        return self._with_gaps(np.fmax.reduceat(values, self._starts))

    def mean_level(self, level_db: Floats) -> Floats:
        """The level of the mean power of each point's windows."""
        groups = []
        for chunk in np.array_split(np.arange(len(self._starts)), min(len(self._starts), 20)):
            starts, counts = self._starts[chunk], self._counts[chunk]
            power = np.exp(
                level_db[starts[0] : starts[-1] + counts[-1]].astype(np.float32) * np.float32(np.log(10) / 10)
            )
            groups.append((np.add.reduceat(power, starts - starts[0]).T / counts.astype(np.float32)).T)
        return self._with_gaps(10 * np.log10(np.concatenate(groups)))

    def axis(self) -> dict[str, Any]:
        return axis(f"Time ({self.unit})", range=[0, self._duration_s / self.unit_s])

    def shading(self, stages: Sequence[Stage]) -> dict[str, Any]:
        """Layout entries that shade the stages and name them in the legend."""
        first = {stage.stage: stage for stage in reversed(stages)}
        shapes = [
            {
                "type": "rect",
                "x0": stage.start_s / self.unit_s,
                "x1": stage.end_s / self.unit_s,
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "layer": "below",
                "line": {"width": 0},
                "fillcolor": STAGE_COLOURS[stage.stage],
                "opacity": 0.16,
                "name": stage.stage,
                "legendgroup": stage.stage,
                "showlegend": first[stage.stage] is stage,
            }
            for stage in stages
        ]
        return {"shapes": shapes, "showlegend": True}

    def _with_gaps(self, points: Floats) -> Floats:
        return np.insert(points, self._gaps, np.nan, axis=0)
