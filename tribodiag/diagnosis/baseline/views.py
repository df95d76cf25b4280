"""A window as the score sees it: in views that gain does not move, and by its level if that counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.baseline.neighbours import Rule
from tribodiag.diagnosis.baseline.windows import FLUCTUATION, KURTOSIS, SHAPE, Columns, Windows

BURSTS, IMPACTS, DETAIL, LEVEL = range(3, 7)
# In dB. The more a hall's passing noise moves a view, the higher its tolerance. That noise adds peaks to the
# spectrum and takes none of the machine's away, so of the detail only the losses count.
_GAUSSIAN_DB = 10 * np.log10(3)
_RULES = {
    SHAPE: Rule(SHAPE, least_change=0.6, tolerance=4.0),
    DETAIL: Rule(DETAIL, least_change=0.45, tolerance=1.9, plain=0, falls_only=True),
    FLUCTUATION: Rule(FLUCTUATION, least_change=0.06, tolerance=2.8, plain=0.4, outlier=0.5),
    BURSTS: Rule(BURSTS, least_change=0.4, tolerance=5.5, peaked=True, outlier=1.0),
    KURTOSIS: Rule(KURTOSIS, least_change=0.025, tolerance=2.2, plain=_GAUSSIAN_DB),
    IMPACTS: Rule(KURTOSIS, least_change=0.12, tolerance=2.2, plain=_GAUSSIAN_DB, peaked=True, outlier=1.0),
    LEVEL: Rule(LEVEL, least_change=0.6, tolerance=2.2),
}
_SMOOTH_BANDS = 2.0  # a hall's noise rises and falls over octaves, and a machine's resonances are narrower


@dataclass(frozen=True)
class Views:
    """`bursts` are the numbers of the bands whose bursts are compared."""

    columns: Columns
    bursts: tuple[int, ...]
    level: bool

    @classmethod
    def shared(
        cls, healthy: Windows, layout: Layout, heard: Windows, other: Layout, *, level: bool
    ) -> "Views":
        """What can be compared between healthy windows of one layout and sound of another."""
        columns = Columns.shared(healthy, layout, other)
        known = np.isfinite(healthy.burst_db.sum(axis=0) + heard.burst_db.sum(axis=0))
        bursts = tuple(band for band in columns.fluctuation if known[band])
        return cls(columns, bursts, level)

    @cached_property
    def labels(self) -> Ints:
        """The view of each column of `rows`."""
        counts = [len(self.bursts), self.columns.kurtosis, len(self.columns.band_hz), self.level]
        return np.append(self.columns.views, np.repeat([BURSTS, IMPACTS, DETAIL, LEVEL], counts))

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(_RULES[label] for label in self.labels)

    @property
    def texture(self) -> Bools:
        """The columns that tell how the sound moves in time. Another speed or load changes them little."""
        return np.isin(self.labels, (FLUCTUATION, KURTOSIS, BURSTS, IMPACTS))

    @property
    def least_change_db(self) -> Floats:
        return np.array([rule.least_change for rule in self.rules])

    def rows(self, windows: Windows) -> Floats:
        rows, bands = self.columns.levels(windows), len(self.columns.band_hz)
        level_db = rows[:, :bands].mean(axis=1, keepdims=True)
        rows[:, :bands] -= level_db
        detail_db = rows[:, :bands] - rows[:, :bands] @ self._smoothing
        impacts_db = rows[:, self.columns.views == KURTOSIS]
        return np.column_stack(
            [rows, windows.burst_db[:, list(self.bursts)], impacts_db, detail_db, *[level_db] * self.level]
        )

    @cached_property
    def _smoothing(self) -> Floats:
        bands = np.arange(len(self.columns.band_hz))
        bell = np.exp(-np.square((bands[:, None] - bands) / _SMOOTH_BANDS) / 2)
        return np.asarray(bell / bell.sum(axis=0), np.float32)
