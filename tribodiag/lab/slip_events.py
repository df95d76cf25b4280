"""Slip events in a friction force: drops of more than a threshold, whatever the noise and drift."""

from dataclasses import dataclass, field

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.lab.signals import (
    block_medians,
    moving_mean,
    noise_level,
    noise_swing,
    robust_sd,
    turning_points,
    typical_size,
)

# By default a fall counts as a slip event from this share of the typical one.
THRESHOLD_OF_TYPICAL = 0.25
# Once slip events are known to be there, a rare false one matters less than missing many real ones.
LEAST_THRESHOLD_SIGMAS = 5.0
# A fall that takes this share of the record is drift, unless it is much quicker than the rise before it.
DRIFT_SHARE = 0.05
# Swings that fall as slowly as they rise, at intervals that scatter by this share, are filtered noise.
EVEN_SLIP_SHARE = 0.38
IRREGULAR_SCATTER = 0.35

_FEW = 3
_CLEAR_OF_NOISE = 3.0
_SEARCH_BLOCKS = 1 << 15
_BLOCKS_A_CYCLE = (6, 100)
_DRIFT_CYCLES = 3


@dataclass(frozen=True)
class SlipEvents:
    """For each slip, the rows where the stick starts, the force peaks and it ends, and the two forces."""

    stick: Ints
    peak: Ints
    trough: Ints
    before: Floats
    after: Floats

    def __len__(self) -> int:
        return len(self.peak)

    @property
    def sizes(self) -> Floats:
        return self.before - self.after

    @property
    def period(self) -> float:
        """In rows."""
        return float(np.median(np.diff(self.peak))) if len(self) > 1 else np.inf

    @property
    def slip_share(self) -> float | None:
        """The usual share of a cycle that is spent slipping."""
        return float(np.median((self.trough - self.peak) / (self.trough - self.stick))) if len(self) else None

    @property
    def like_noise(self) -> bool:
        if len(self) <= _FEW or (self.slip_share or 0) < EVEN_SLIP_SHARE:
            return False
        return robust_sd(np.diff(self.peak).astype(float)) > IRREGULAR_SCATTER * self.period


@dataclass(frozen=True)
class SlipFinder:
    """A trace as medians of `width` rows. Falls are sought in `level`, which is `smooth` less its drift."""

    smooth: Floats
    level: Floats
    width: int
    _points: dict[float, Ints] = field(default_factory=dict)

    def _turning_points(self, threshold: float) -> Ints:
        """Those of a higher threshold are among those of a lower one, which saves most of the work."""
        if lower := [known for known in self._points if known <= threshold]:
            among = self._points[max(lower)]
            points = among[turning_points(self.level[among], threshold)] if len(among) else among
        else:
            points = turning_points(self.level, threshold)
        return self._points.setdefault(threshold, points)

    def falls(self, threshold: float) -> SlipEvents:
        points = self._turning_points(threshold)
        falling = np.flatnonzero(np.diff(self.level[points]) < 0)
        peak, trough = points[falling], points[falling + 1]
        stick = np.where(falling > 0, points[falling - 1], 0)
        # The middle of a fall tells its speed; noise moves its ends far along a flat top.
        taken = _fall_blocks(self.level, peak, trough)
        quick = (taken < DRIFT_SHARE * len(self.level)) | (10 * taken < peak - stick)
        stick, peak, trough = stick[quick], peak[quick], trough[quick]
        rows = (blocks * self.width + self.width // 2 for blocks in (stick, peak, trough))
        return SlipEvents(next(rows), next(rows), next(rows), self.smooth[peak], self.smooth[trough])

    def default_threshold(self) -> tuple[float, bool]:
        """The threshold, and whether the slip events stand clear of the noise."""
        floor = noise_swing(self.smooth)
        sizes = self.falls(floor).sizes
        typical = typical_size(sizes)
        if len(sizes) < _FEW:
            return max(1.5 * floor, THRESHOLD_OF_TYPICAL * typical), True
        least = min(floor, max(LEAST_THRESHOLD_SIGMAS * noise_level(self.smooth), typical / 2))
        threshold = max(least, THRESHOLD_OF_TYPICAL * typical)
        if (found := self.falls(threshold)).like_noise:
            return 2 * typical_size(found.sizes), False
        return threshold, typical > 2 * floor


def slip_finder(force: Floats) -> SlipFinder:
    """Smooth a trace as much as its cycles allow, and take out drift that is slower than a few of them."""
    width, period = _scale(force)
    smooth = block_medians(force, width)
    window = _DRIFT_CYCLES * period / width
    return SlipFinder(
        smooth, smooth - moving_mean(smooth, round(window)) if window < len(smooth) else smooth, width
    )


def _scale(force: Floats) -> tuple[int, float]:
    """The fewest rows to a block at which slip events stand clear of the noise, and the rows in a cycle."""
    best, best_clearance, width = (1 if len(force) < 180 else 3, np.inf), 0.0, 1
    while width == 1 or (len(force) // width >= 60 and width * _BLOCKS_A_CYCLE[0] <= best[1]):
        start = max(0, (len(force) - width * _SEARCH_BLOCKS) // 2)
        smooth = block_medians(force[start : start + width * _SEARCH_BLOCKS], width)
        finder, floor = SlipFinder(smooth, smooth, width), noise_swing(smooth)
        if len(falls := finder.falls(floor)) >= _FEW:
            clearance = typical_size(falls.sizes) / floor
            period = finder.falls(finder.default_threshold()[0]).period
            # Single rows are trusted only for short cycles, since a lone spike is a fall too.
            resolved = period < 60 if width == 1 else _BLOCKS_A_CYCLE[0] * width <= period < np.inf
            if resolved and clearance >= _CLEAR_OF_NOISE:
                return max(width, int(period / _BLOCKS_A_CYCLE[1]) | 1), period
            if resolved and clearance > best_clearance:
                best, best_clearance = (width, period), clearance
        width = 2 * width + 1
    return best


def _fall_blocks(smooth: Floats, peak: Ints, trough: Ints) -> Ints:
    """Twice the number of blocks that each fall spends in the middle half of its height."""
    lengths = trough - peak
    owner = np.repeat(np.arange(len(peak)), lengths)
    blocks = np.arange(len(owner)) + (peak - np.cumsum(lengths) + lengths)[owner]
    height = (smooth[blocks] - smooth[trough][owner]) / (smooth[peak] - smooth[trough])[owner]
    return 2 * np.bincount(owner[np.abs(height - 0.5) < 0.25], minlength=len(peak))
