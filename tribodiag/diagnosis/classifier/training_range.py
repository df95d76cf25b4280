"""What the training sound was like, so that a model knows when it hears something else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.classifier.inputs import TRAIT_MARGINS_DB

_MOST_EXEMPLARS = 600
_LEAST_LIMIT = 4.0  # about two inputs that change by 15 dB where they never did; training on more raises it
_LIMIT_MARGIN, _LIMIT_QUANTILE = 1.25, 0.95  # over the distances between one training run and the others
_RANGE_MARGIN = 1.8  # 6 dB where nothing ever changed, or six times the largest change in training
_RIDGE = 0.01
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class TrainingRange:
    """Training rows, how far from them a row may lie, and the lowest and highest of each trait."""

    exemplars: Floats
    limit: float
    traits_db: Floats

    @classmethod
    def learn(cls, rows: Floats, groups: Ints, traits_db: Sequence[Floats]) -> "TrainingRange":
        step = -(-len(rows) // _MOST_EXEMPLARS)
        exemplars, owners = rows[::step], groups[::step]
        limit = _LEAST_LIMIT
        if len(runs := np.unique(owners)) > 1:
            apart = [_nearest(exemplars[owners == run], exemplars[owners != run]) for run in runs]
            limit = max(limit, _LIMIT_MARGIN * float(np.quantile(np.concatenate(apart), _LIMIT_QUANTILE)))
        return cls(exemplars, limit, np.array([np.min(traits_db, axis=0), np.max(traits_db, axis=0)]))

    def strange(self, rows: Floats) -> Bools:
        """Rows far from every training row, or with one input far outside its range, in the known columns."""
        known = np.isfinite(rows[0])
        rows, exemplars = rows[:, known], self.exemplars[:, known]
        outside = np.maximum(rows - exemplars.max(axis=0), exemplars.min(axis=0) - rows).max(axis=1)
        return np.asarray((_nearest(rows, exemplars) > self.limit) | (outside > _RANGE_MARGIN))

    def differences(self, traits_db: Floats) -> Iterator[str]:
        """In words, the traits that lie far outside the training range."""
        for (name, (under, over)), value, low, high in zip(
            TRAIT_MARGINS_DB.items(), traits_db, *self.traits_db, strict=True
        ):
            if value < low - under:
                yield f"{name} is {low - value:.0f} dB lower"
            elif value > high + over:
                yield f"{name} is {value - high:.0f} dB higher"

    def completed(self, rows: Floats, known: Bools) -> Floats:
        """The rows with the other columns estimated from the `known` ones, by regression in training."""
        mean = self.exemplars.mean(axis=0)
        given, wanted = (self.exemplars - mean)[:, known], (self.exemplars - mean)[:, ~known]
        gram = given.T @ given + _RIDGE * len(given) * np.eye(given.shape[1])
        rows = rows.copy()
        rows[:, ~known] = mean[~known] + (rows - mean)[:, known] @ np.linalg.solve(gram, given.T @ wanted)
        return rows


def _nearest(rows: Floats, others: Floats) -> Floats:
    lengths = np.square(others).sum(axis=1)
    blocks = np.array_split(rows, -(-len(rows) // _BLOCK))
    squares = [
        (lengths - 2 * block @ others.T).min(axis=1) + np.square(block).sum(axis=1) for block in blocks
    ]
    return np.asarray(np.sqrt(np.maximum(np.concatenate(squares), 0)))
