"""How well predicted classes agree with labelled ones."""

import numpy as np

from tribodiag.arrays import Floats, Ints


def confusion(truth: Ints, predicted: Ints, classes: int) -> Ints:
    """Counts, with a row for each true class and a column for each predicted one."""
    return np.bincount(truth * classes + predicted, minlength=classes**2).reshape(classes, classes)


def precision_recall_f1(counts: Ints) -> tuple[Floats, Floats, Floats]:
    """By class; NaN where there is nothing to divide by."""
    hits, predicted, true = np.diag(counts), counts.sum(axis=0), counts.sum(axis=1)
    with np.errstate(invalid="ignore"):
        return hits / predicted, hits / true, 2 * hits / (predicted + true)


def macro_f1(counts: Ints) -> float:
    """The mean F1 of the classes that occur among the labels.

    >>> macro_f1(np.array([[3, 1, 0], [1, 3, 0], [0, 0, 0]]))
    0.75
    """
    return float(precision_recall_f1(counts)[2][counts.sum(axis=1) > 0].mean())


def balanced_weights(codes: Ints) -> Floats:
    """Row weights with a mean of 1, under which every class weighs the same."""
    weights = 1 / np.bincount(codes)[codes]
    return np.asarray(weights / weights.mean())
