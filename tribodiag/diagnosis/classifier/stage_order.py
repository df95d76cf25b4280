"""Probabilities smoothed over time: stages follow in order, never return, and any may be absent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.diagnosis.classifier.predictors import log_softmax

_STRAY_SHARE = 0.02  # any window may be a knock or a word, so none can outvote many others
_EVIDENCE = 0.7  # of a window's log-likelihood: neighbours share their sound through the running median
_TEMPERATURES = np.geomspace(0.5, 512, 21)
_DOUBTS = np.geomspace(0.005, 0.8, 12)


def ordered_log_probabilities(probabilities: Floats) -> Floats:
    """The log posterior of each window's stage, over all sequences whose stage never falls.

    This is the forward-backward algorithm of a left-to-right hidden Markov model. Beforehand, a change of
    stage is as likely to happen as not, and equally likely at every window.
    """
    evidence = _EVIDENCE * np.log(probabilities + _STRAY_SHARE)
    backward = _forward(evidence[::-1, ::-1])[::-1, ::-1]
    return log_softmax(_forward(evidence) + backward - evidence)


def ordered_stages(log_probabilities: Floats) -> Ints:
    """The median stage of each window. Unlike the likeliest, it cannot fall back."""
    median = (np.exp(log_probabilities).cumsum(axis=1) < 0.5).sum(axis=1)
    return np.asarray(np.maximum.accumulate(median))


def _forward(evidence: Floats) -> Floats:
    totals = evidence.cumsum(axis=0)
    forward, earlier = np.empty_like(totals), np.full(len(totals) - 1, -np.inf)
    for stage, total in enumerate(totals.T):
        entries = np.concatenate([[0.0], earlier - np.log(len(totals)) - total[:-1]])
        forward[:, stage] = total + np.logaddexp.accumulate(entries)
        earlier = np.logaddexp(earlier, forward[:-1, stage])
    return forward


@dataclass(frozen=True)
class Softening:
    """Calibrates smoothed probabilities, which take windows as independent and so are too sure.

    `temperature` widens the boundaries, and `doubt` is the share of belief that is spread evenly.
    """

    temperature: float = 1.0
    doubt: float = float(_DOUBTS[0])

    def __call__(self, log_probabilities: Floats) -> Floats:
        soft = np.exp(log_softmax(log_probabilities / self.temperature))
        return np.asarray((1 - self.doubt) * soft + self.doubt / soft.shape[1])

    @classmethod
    def fit(cls, held_out: Sequence[tuple[Floats, Ints]]) -> "Softening":
        """The least log loss on held-out runs: their smoothed log-probabilities, and their true stages."""
        if not held_out:
            return cls()
        logs, truth = (np.concatenate(parts) for parts in zip(*held_out, strict=True))
        step = 1 + len(truth) // 10_000
        logs, truth = logs[::step], truth[::step]
        right = np.exp([log_softmax(logs / each)[np.arange(len(truth)), truth] for each in _TEMPERATURES])
        losses = [-np.log((1 - doubt) * right + doubt / logs.shape[1]).sum(axis=1) for doubt in _DOUBTS]
        doubt, temperature = np.unravel_index(np.argmin(losses), np.shape(losses))
        return cls(float(_TEMPERATURES[temperature]), float(_DOUBTS[doubt]))
