"""The outcome of an evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tribodiag.arrays import Floats, Ints
from tribodiag.card import Card
from tribodiag.diagnosis.classifier.prediction import Unsure
from tribodiag.diagnosis.classifier.scores import confusion, macro_f1, precision_recall_f1
from tribodiag.io.labels import STAGE_NAMES, Label

FORMAT = 1
METHOD_NAMES = {
    "model": "Trained model",
    "untrained": "Untrained segmentation",
    "elapsed_time": "Elapsed time alone",
}
_BOUNDARIES = {
    "running_in_end": (("running-in",), ("steady", "failure")),
    "failure_onset": (("running-in", "steady"), ("failure",)),
}
_BINS = 10


@dataclass(frozen=True)
class Boundary:
    """One kind of boundary over all runs. An error is positive if the boundary was found late."""

    errors_s: tuple[float, ...]
    missed: int
    spurious: int

    @classmethod
    def of(cls, kind: str, runs: Sequence[tuple[Sequence[Label], Sequence[Label]]]) -> "Boundary":
        """From each run's true and found stages. Anywhere in an unlabelled gap between two is right."""
        pairs = [(_between(true, kind), _between(found, kind)) for true, found in runs]
        errors = [found[1] - float(np.clip(found[1], *true)) for true, found in pairs if true and found]
        missed = sum(true is not None and found is None for true, found in pairs)
        return cls(tuple(errors), missed, sum(true is None and found is not None for true, found in pairs))

    @property
    def mean_error_s(self) -> float | None:
        return _mean_size(self.errors_s)


@dataclass(frozen=True, eq=False)
class Performance:
    """One method on the labelled windows. `confusion` counts true stages by row, in STAGE_NAMES order."""

    confusion: Ints
    run_macro_f1: tuple[float, ...]
    boundaries: dict[str, Boundary]

    @classmethod
    def of(cls, runs: Sequence[tuple[Ints, Ints, Sequence[Label], Sequence[Label]]]) -> "Performance":
        """From each run's true and found codes, and its true and found stages."""
        counts = [confusion(truth, found, len(STAGE_NAMES)) for truth, found, *_ in runs]
        boundaries = {kind: Boundary.of(kind, [run[2:] for run in runs]) for kind in _BOUNDARIES}
        return cls(np.sum(counts, axis=0), tuple(map(macro_f1, counts)), boundaries)

    @property
    def macro_f1(self) -> float:
        """The mean F1 of the labelled stages, over the windows of all runs together."""
        return macro_f1(self.confusion)

    @property
    def boundary_error_s(self) -> float | None:
        """The mean distance from the label of all boundaries that were found."""
        return _mean_size([error for boundary in self.boundaries.values() for error in boundary.errors_s])

    @property
    def classes(self) -> dict[str, dict[str, float]]:
        """Precision, recall, F1 and the count of windows, for each stage that was labelled or found."""
        scores, counts = (
            np.transpose(precision_recall_f1(self.confusion)).tolist(),
            self.confusion.sum(axis=1),
        )
        return {
            stage: {"precision": precision, "recall": recall, "f1": f1, "windows": int(count)}
            for stage, (precision, recall, f1), count in zip(STAGE_NAMES, scores, counts, strict=True)
            if not np.isnan(f1)
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "macro_f1": self.macro_f1,
            "classes": self.classes,
            "boundary_error_s": self.boundary_error_s,
            "boundaries": {
                kind: {"mean_error_s": each.mean_error_s, **vars(each)}
                for kind, each in self.boundaries.items()
            },
            "confusion": {"stages": STAGE_NAMES, "windows": self.confusion},
        }


@dataclass(frozen=True, eq=False)
class Calibration:
    """For each tenth of probability that occurs: its mean, the share of windows right, and their count."""

    probability: Floats
    correct: Floats
    windows: Ints

    @classmethod
    def of(cls, probabilities: Floats, truth: Ints) -> "Calibration":
        stated, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == truth
        bins = np.unique(np.minimum(stated * _BINS, _BINS - 1).astype(int), return_inverse=True)[1]
        counts = np.bincount(bins)
        return cls(np.bincount(bins, stated) / counts, np.bincount(bins, right) / counts, counts)

    @property
    def error(self) -> float:
        """The expected calibration error: how far stated probabilities lie from the share right."""
        return float(np.average(np.abs(self.probability - self.correct), weights=self.windows))


@dataclass(frozen=True)
class HeldOutRun:
    """A run's labels, and its stages by each method. `method` is that of the model tested on it."""

    path: str
    duration_s: float
    clip: bool
    method: str
    labels: tuple[Label, ...]
    stages: dict[str, tuple[Label, ...]]
    unsure: tuple[Unsure, ...]
    unsure_share: float


@dataclass(frozen=True, eq=False)
class Evaluation(Card):
    """A model on held-out runs. `performance` holds "model" and, for runs, "untrained" and "elapsed_time".

    `importance` is the rise in log loss when an input is shuffled. `folds` is 0 for a stored model.
    """

    runs: tuple[HeldOutRun, ...]
    performance: dict[str, Performance]
    importance: dict[str, float]
    calibration: Calibration
    folds: int
    simulated: bool
    warnings: tuple[str, ...]

    @property
    def macro_f1(self) -> float:
        return self.performance["model"].macro_f1

    @property
    def headline(self) -> str:
        kind = "clip" if all(run.clip for run in self.runs) else "run"
        words = [
            str(len(self.runs)),
            "held-out" * bool(self.folds),
            "simulated" * self.simulated,
            f"{kind}(s)",
        ]
        return f"Macro F1 {self.macro_f1:.3f} on {' '.join(filter(None, words))}."

    def to_dict(self) -> dict[str, Any]:
        """What `evaluate --json` prints."""
        model = self.performance["model"]
        runs = [
            {
                "path": run.path,
                "macro_f1": score,
                "method": run.method,
                "unsure_share": run.unsure_share,
                "stages": [
                    {"stage": s.text, "start_s": s.start_s, "end_s": s.end_s} for s in run.stages["model"]
                ],
            }
            for run, score in zip(self.runs, model.run_macro_f1, strict=True)
        ]
        return {
            "format": FORMAT,
            **model.to_dict(),
            "compared_with": {
                name: each.to_dict() for name, each in self.performance.items() if each is not model
            },
            "importance": [
                {"feature": name, "log_loss_rise": rise} for name, rise in self.importance.items()
            ],
            "calibration": {"error": self.calibration.error, **vars(self.calibration)},
            "runs": runs,
            "folds": self.folds,
            "simulated": self.simulated,
            "warnings": self.warnings,
        }


def _between(labels: Sequence[Label], kind: str) -> tuple[float, float] | None:
    """From the end of the earlier stages to the first start of a later one."""
    earlier, later = _BOUNDARIES[kind]
    start_s = min((label.start_s for label in labels if label.text in later), default=-np.inf)
    ends = [label.end_s for label in labels if label.text in earlier and label.start_s < start_s]
    return (min(max(ends), start_s), start_s) if ends else None


def _mean_size(errors: Sequence[float]) -> float | None:
    return float(np.mean(np.abs(errors))) if errors else None
