"""The distance that later healthy sound passes at a stated false-alarm rate."""

from statistics import NormalDist

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.errors import InputError

FALSE_ALARM_RATE = 0.05
FALSE_ALARM_RANGE = (0.0001, 0.25)

# Before any are seen, the logarithms of healthy distances are taken to scatter by this, as if over so many.
_PRIOR_SCATTER, _PRIOR_SPANS = 0.25, 20
_LEAST_DISTANCE = 0.8  # of a usual healthy span: the drift is not seen in held-out sound, and may be used up
_ENOUGH_SPANS, _SHORT_POWER = 5, 0.6  # the limit widens by this power of how far the sound falls short


def check_false_alarm_rate(rate: float) -> None:
    low, high = FALSE_ALARM_RANGE
    if not low <= rate <= high:
        raise InputError(
            f"The false-alarm rate must lie from {low:.2%} to {high:.0%}, not {rate * 100:g}%. "
            "Give it as 5% or 0.05."
        )


def upper_limit(distance: Floats, whole_spans: float, rate: float) -> float:
    """The log-normal prediction limit of held-out distances, from sound that is worth `whole_spans`."""
    spans = min(len(distance), max(int(whole_spans), _ENOUGH_SPANS))
    logarithm = np.log(np.maximum(distance, 1e-3))
    middle, freedom = float(np.median(logarithm)), _PRIOR_SPANS + spans - 1
    upper_variance = 2 * np.square(np.maximum(logarithm - middle, 0)).mean()
    variance = (_PRIOR_SPANS * _PRIOR_SCATTER**2 + spans * upper_variance) / freedom
    normal = NormalDist().inv_cdf(1 - rate)
    student = normal + (normal**3 + normal) / (4 * freedom)  # the first term of Fisher's expansion
    limit = max(np.exp(middle), _LEAST_DISTANCE) * np.exp(student * np.sqrt(variance * (1 + 1 / spans)))
    return float(limit * max(_ENOUGH_SPANS / whole_spans, 1) ** _SHORT_POWER)
