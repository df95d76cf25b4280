"""Small tools for noisy traces: block averages, the noise level, turning points and a straight line."""

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.lab.results import Estimate, estimate

MAD_TO_SIGMA = 1.4826
_NOISE_SAMPLES = 1 << 16


def block_starts(length: int, most: int) -> Ints:
    """The first rows of at most `most` blocks of nearly equal length."""
    count = min(length, most)
    return np.arange(count) * length // count


def block_means(values: Floats, starts: Ints) -> Floats:
    means: Floats = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    return means


def block_medians(values: Floats, width: int) -> Floats:
    """Medians of whole blocks, which lose the noise and lone spikes but keep a sudden drop sharp."""
    blocks = values[: len(values) // width * width].reshape(-1, width)
    if width == 3:
        a, b, c = blocks.T
        return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return values if width == 1 else np.sort(blocks, axis=1)[:, width // 2]


def spread(values: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


def noise_level(values: Floats) -> float:
    """The standard deviation of sample-to-sample noise. Ramps, drift and rare jumps do not count."""
    middle = max(0, (len(values) - _NOISE_SAMPLES) // 2)
    steps = np.diff(values[middle : middle + _NOISE_SAMPLES])
    if len(steps) < 3:
        return 0.0
    # A converter's last digit is noise too, even where most samples repeat.
    moves = np.abs(steps[steps != 0])
    digit = float(moves.min()) if 0 < len(moves) < 0.9 * len(steps) else 0.0
    rounding = digit / 3 if digit < np.ptp(values) / 4 or len(moves) > len(steps) / 20 else 0.0
    return max(spread(np.diff(steps)) / 6**0.5, rounding)


def noise_swing(values: Floats) -> float:
    """The largest swing that noise alone is likely to make in so many samples."""
    expected_extreme = float(np.sqrt(2 * np.log(max(len(values), 30))))
    return max(2 * expected_extreme * noise_level(values), 1e-9 * float(np.abs(values).max()))


def turning_points(values: Floats, swing: float) -> Ints:
    """Peaks and troughs in turn, each more than `swing` from the next. The ends can be among them."""
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    rising = steps[moving] > 0
    points = np.concatenate([[0], moving[1:][rising[1:] != rising[:-1]], [len(values) - 1]])
    points = _without_small_loops(values, points, swing)
    found: list[int] = []
    levels = values[points].tolist()
    low = high = direction = 0
    for index, level in enumerate(levels):
        high = index if level > levels[high] else high
        low = index if level < levels[low] else low
        if direction >= 0 and level < levels[high] - swing:
            found.append(high)
            direction, low = -1, index
        elif direction <= 0 and level > levels[low] + swing:
            found.append(low)
            direction, high = 1, index
    if direction:
        found.append(high if direction > 0 else low)
    return np.asarray(points[found])


def _without_small_loops(values: Floats, points: Ints, swing: float) -> Ints:
    """Drop wiggles that lie inside both neighbouring swings, as rainflow counting does, many at a time."""
    while len(points) > 1000:
        sizes = np.abs(np.diff(values[points]))
        inner = sizes[1:-1]
        small = np.flatnonzero((inner <= swing) & (inner <= sizes[:-2]) & (inner <= sizes[2:])) + 1
        # Of equal neighbours only every other may go.
        small = small[(np.diff(small, prepend=-9) > 1) & (np.diff(small, append=-9) != 1) | (small % 2 == 0)]
        if len(small) < len(points) / 50:
            break
        points = np.delete(points, np.concatenate([small, small + 1]))
    return points


def typical_size(sizes: Floats) -> float:
    """The median of sizes weighted by their squares, so that many small wiggles do not outvote the swings."""
    ordered = np.sort(sizes)
    weights = np.cumsum(ordered**2)
    return float(ordered[np.searchsorted(weights, weights[-1] / 2)]) if len(sizes) else 0.0


def independent_share(residuals: Floats) -> float:
    """The share of the points that count as independent, from the correlation of neighbouring residuals."""
    power = float(residuals @ residuals)
    correlation = max(0.0, float(residuals[1:] @ residuals[:-1]) / power) if power else 0.0
    return (1 - correlation) / (1 + correlation)


def slope(x: Floats, y: Floats) -> Estimate:
    """The least-squares slope. Its interval is widened for residuals that wander rather than scatter."""
    dx, dy = x - x.mean(), y - y.mean()
    if not (extent := float(dx @ dx)):
        return Estimate(float("nan"), None, None)
    value = float(dx @ dy) / extent
    residuals = dy - value * dx
    freedom = max(len(x) * independent_share(residuals) - 2, min(len(x) - 2, 2))
    return estimate(value, (float(residuals @ residuals) / max(freedom, 1) / extent) ** 0.5, freedom)
