"""How much longer something lasts, given how long others like it lasted."""

import numpy as np

from tribodiag.arrays import Bools, Floats
from tribodiag.prognosis.quantiles import SHARES, mix, shuffled

# Wear-out has Weibull shapes from about 1.1 (rolling fatigue) to 4. Stages of failure scatter more.
LIFE_SHAPE, STAGE_SHAPE = 2.0, 1.0
SHAPE_LOG_SD = 0.6
_SHAPE_SCORES = np.linspace(-3.5, 5.5, 46)
_AHEAD = np.geomspace(1e-6, 1e4, 240)  # in units of the longest duration
_YOUNG = 0.1  # of the shortest duration; a smaller age says nothing of the scale


def remaining(
    durations_s: Floats, ended: Bools, elapsed_s: float, *, shape: float, then_s: Floats | None = None
) -> Floats:
    """The time that is left after `elapsed_s`. Durations that have not `ended` are lower bounds.

    `then_s` holds examples of a further time that follows the end. n durations leave a chance of 1/(n + 1)
    that the next is unlike them all (Laplace's rule of succession). Then only its own age sets the scale.
    That chance grows as it outlasts the others.
    """
    unit_s = max(float(durations_s.max()), elapsed_s)
    times = elapsed_s / unit_s + np.append(0, _AHEAD)
    survival = np.maximum(weibull_survival(durations_s / unit_s, ended, times, shape=shape), 1e-300)
    alike_s = unit_s * np.exp(np.interp(SHARES, 1 - survival[1:] / survival[0], np.log(_AHEAD)))
    if then_s is not None:
        alike_s += shuffled(np.expm1(np.quantile(np.log1p(then_s), SHARES)))
    scale_s = max(elapsed_s, _YOUNG * float(durations_s.min()))
    unlike_s = scale_s * ((elapsed_s / scale_s) ** shape - np.log1p(-SHARES)) ** (1 / shape) - elapsed_s
    return mix(unlike_s, alike_s, 1 / (1 + len(durations_s) * survival[0]))


def weibull_survival(durations: Floats, ended: Bools, times: Floats, *, shape: float) -> Floats:
    """The posterior predictive chance of outlasting each time, for Weibull durations with right censoring.

    With shape k, r ended durations and the prior 1/λ on the rate λ of tᵏ, it is (Σ/(Σ + tᵏ))ʳ, where Σ sums
    the k-th powers of all durations. That is averaged over the posterior of k, whose prior is lognormal
    around `shape`. Where none has ended, r = 1, which errs on the safe side.
    """
    shapes = shape * np.exp(SHAPE_LOG_SD * _SHAPE_SCORES)[:, np.newaxis]
    count = int(ended.sum())
    log_sum = np.logaddexp.reduce(shapes * np.log(durations), axis=1, keepdims=True)
    log_weight = count * (np.log(shapes) - log_sum) + shapes * np.log(durations[ended]).sum()
    log_weight -= _SHAPE_SCORES[:, np.newaxis] ** 2 / 2
    weight = np.exp(log_weight - log_weight.max())
    log_ratio = np.logaddexp(0, shapes * np.log(np.maximum(times, 1e-300)) - log_sum)
    return np.asarray((weight * np.exp(-max(count, 1) * log_ratio)).sum(axis=0) / weight.sum())
