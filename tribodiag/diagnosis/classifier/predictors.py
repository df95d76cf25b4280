"""Fitted classifiers as plain arrays, which predict with numpy alone."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tribodiag.arrays import Floats, Ints

Method = Literal["linear", "trees"]
_VOTE_FLOOR = 0.005  # no class is impossible just because no tree voted for it
_BLOCK = 4096  # rows at a time, which bounds the memory
MAX_DEPTH = 16


@dataclass(frozen=True, eq=False)
class Linear:
    """Multinomial logistic regression: `weights` is (inputs, classes)."""

    weights: Floats
    bias: Floats

    @classmethod
    def of(cls, fitted: Any) -> "Linear":
        weights, bias = fitted.coef_.T.astype(float), fitted.intercept_.astype(float)
        if len(bias) == 1:
            weights, bias = np.hstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2
        return cls(weights, bias)

    def scores(self, rows: Floats) -> Floats:
        """Log-probabilities, up to a constant in each row."""
        return np.asarray(rows @ self.weights + self.bias)

    def fits(self, inputs: int, classes: int) -> bool:
        return (self.weights.shape, self.bias.shape) == ((inputs, classes), (classes,))


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees in one table. A leaf is its own child; `shares` is (nodes, classes)."""

    roots: Ints
    children: Ints  # (nodes, 2): for a value up to the threshold, and above it
    column: Ints
    threshold: Floats
    shares: Floats

    @classmethod
    def of(cls, fitted: Any) -> "Trees":
        trees = [estimator.tree_ for estimator in fitted.estimators_]
        counts = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *counts[:-1]])
        children = np.vstack([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
        own = np.arange(len(children))[:, None]
        shares = np.vstack([tree.value[:, 0] for tree in trees])
        return cls(
            roots,
            np.where(children < 0, own, children + np.repeat(roots, counts)[:, None]).astype(np.int32),
            np.concatenate([tree.feature for tree in trees]).clip(min=0).astype(np.int32),
            np.concatenate([tree.threshold for tree in trees]),
            shares / shares.sum(axis=1, keepdims=True),
        )

    def votes(self, rows: Floats) -> Floats:
        """The mean class shares of the leaves that each row reaches."""
        votes = np.empty((len(rows), self.shares.shape[1]))
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK].astype(np.float32)  # as scikit-learn compares them
            nodes = np.tile(self.roots, (len(block), 1))
            for _ in range(MAX_DEPTH):
                above = np.take_along_axis(block, self.column[nodes], axis=1) > self.threshold[nodes]
                nodes = self.children.ravel()[2 * nodes + above]
            votes[start : start + _BLOCK] = self.shares[nodes].mean(axis=1)
        return votes

    def scores(self, rows: Floats) -> Floats:
        """Log-probabilities, up to a constant in each row."""
        return np.asarray(np.log(self.votes(rows) + _VOTE_FLOOR))

    def fits(self, inputs: int, classes: int) -> bool:
        nodes = len(self.column)
        limits = ((self.roots, nodes), (self.children, nodes), (self.column, inputs))
        return (
            [array.shape for array in vars(self).values()]
            == [(self.roots.size,), (nodes, 2), (nodes,), (nodes,), (nodes, classes)]
            and 0 < self.roots.size <= 10_000
            and all(a.dtype.kind == "i" and 0 <= a.min() <= a.max() < limit for a, limit in limits)
            and bool((self.shares >= 0).all())
        )


def log_softmax(scores: Floats) -> Floats:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)))
