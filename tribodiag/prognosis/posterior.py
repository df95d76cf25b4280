"""Bayesian updating of a few standard normal scores, by tempered sequential Monte Carlo."""

from collections.abc import Callable

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.prognosis.quantiles import COUNT, normal_scores

_MOST_STEPS, _MOVES = 40, 6
_KEPT_SHARE = 0.4  # the effective share of the samples that each step of tempering keeps
_WORST = 1e12


def prior_scores(dimensions: int) -> Floats:
    """Stratified scores of shape (dimensions, COUNT), always the same."""
    generator = np.random.default_rng(0)
    return np.array([generator.permutation(normal_scores()) for _ in range(dimensions)])


def posterior_scores(misfit: Callable[[Floats], Floats], dimensions: int) -> Floats:
    """Equally likely scores under the likelihood exp(−misfit/2), where `misfit` is a sum of squares.

    The likelihood is brought in by steps. After each, the samples are resampled and take Metropolis moves
    along differences of two others, which follow the narrow ridges that precise inspections leave.
    """
    generator = np.random.default_rng(0)

    def cost(scores: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.fmin(misfit(scores) / 2, _WORST))

    scores, power = prior_scores(dimensions), 0.0
    costs = cost(scores)
    for _ in range(_MOST_STEPS):
        step, weights = _next_step(costs - costs.min(), 1 - power)
        power += step
        places = (np.arange(COUNT) + generator.random()) / COUNT
        kept = np.minimum(np.searchsorted(np.cumsum(weights), places), COUNT - 1)
        scores, costs = scores[:, kept], costs[kept]
        for _ in range(_MOVES):
            first, second = generator.integers(COUNT, size=(2, COUNT))
            reach = np.exp(generator.uniform(-2.5, 0.3, COUNT))
            moved = scores + reach * (scores[:, first] - scores[:, second])
            moved += 1e-4 * generator.standard_normal(scores.shape)
            moved_costs = cost(moved)
            loss = power * (moved_costs - costs) + (moved**2 - scores**2).sum(axis=0) / 2
            taken = generator.exponential(size=COUNT) > loss
            scores, costs = np.where(taken, moved, scores), np.where(taken, moved_costs, costs)
        if power >= 1 - 1e-9:
            break
    return scores


def _next_step(costs: Floats, left: float) -> tuple[float, Floats]:
    for step in left * 0.7 ** np.arange(100):
        weights = np.exp(-step * costs)
        weights /= weights.sum()
        if 1 / (weights @ weights) >= _KEPT_SHARE * COUNT:
            break
    return float(step), weights
