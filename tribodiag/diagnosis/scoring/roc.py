"""How well scores separate faults from healthy clips."""

from collections.abc import Callable

import numpy as np

from tribodiag.arrays import Floats

PARTIAL_RATE = 0.1  # the false-alarm rates that DCASE Task 2 counts
_RESAMPLES = 1000


def auc(healthy: Floats, faulty: Floats) -> float:
    """The chance that a fault scores above a healthy clip; a tie counts half.

    >>> auc(np.array([1.0, 2.0]), np.array([2.0, 3.0]))
    0.875
    """
    ordered = np.sort(healthy)
    below = np.searchsorted(ordered, faulty, "left") + np.searchsorted(ordered, faulty, "right")
    return float(below.mean() / 2 / len(healthy))


def partial_auc(healthy: Floats, faulty: Floats) -> float:
    """The area up to 10 % false alarms, scaled as in scikit-learn: chance gives 0.5 and the best 1."""
    cuts = np.unique(np.concatenate([healthy, faulty, [np.inf]]))[::-1]
    false, true = (1 - np.searchsorted(np.sort(scores), cuts) / len(scores) for scores in (healthy, faulty))
    end = np.searchsorted(false, PARTIAL_RATE, "right")
    last = np.interp(PARTIAL_RATE, false[end - 1 : end + 1], true[end - 1 : end + 1])
    area = np.trapezoid([*true[:end], last], [*false[:end], PARTIAL_RATE])
    chance = PARTIAL_RATE**2 / 2
    return float((1 + (area - chance) / (PARTIAL_RATE - chance)) / 2)


def interval(
    measure: Callable[[Floats, Floats], float], healthy: Floats, faulty: Floats
) -> tuple[float, float]:
    """A 95 % bootstrap confidence interval over clips. It has no width where the two kinds do not overlap."""
    rng = np.random.default_rng(0)
    values = [
        measure(rng.choice(healthy, len(healthy)), rng.choice(faulty, len(faulty))) for _ in range(_RESAMPLES)
    ]
    low, high = np.quantile(values, [0.025, 0.975])
    return float(low), float(high)
