"""What a model says of a run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.classifier.described_run import DescribedRun
from tribodiag.diagnosis.classifier.descriptors import LEVELS, running_median
from tribodiag.diagnosis.classifier.inputs import change_db
from tribodiag.diagnosis.stages.segmentation import Stage
from tribodiag.io.labels import STAGE_NAMES

FORMAT = 1
STOPPED = STAGE_NAMES.index("stopped")
_LASTING_WINDOWS = 9  # doubt must fill most of these: a knock or the ramp between two stages is no cause
_UNSURE_CONFIDENCE = 0.3
_NOTABLE_DB = 2.0


@dataclass(frozen=True)
class Unsure:
    """A stretch in which the stage that is given should not be relied on."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class StagePrediction:
    """The stages of a run by a trained model.

    `probabilities` is (windows, 4), in the order running-in, steady, failure, stopped: calibrated, and
    smoothed in stage order. A stage's `confidence` is its mean probability, or less where it is `unsure`.
    """

    stages: tuple[Stage, ...]
    unsure: tuple[Unsure, ...]
    warnings: tuple[str, ...]
    model: dict[str, Any] = field(repr=False)
    time_s: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    unsure_windows: Bools = field(repr=False)

    @property
    def unsure_share(self) -> float:
        return float(self.unsure_windows.mean())

    def columns(self) -> dict[str, Any]:
        """Named columns with a value for each window, to set beside the features."""
        names = (f"probability_{name.replace('-', '_')}" for name in STAGE_NAMES)
        return {**dict(zip(names, self.probabilities.T, strict=True)), "unsure": self.unsure_windows}

    def to_dict(self) -> dict[str, Any]:
        """Everything but the values by window."""
        return {
            "format": FORMAT,
            "stages": self.stages,
            "unsure": bool(self.unsure),
            "unsure_share": self.unsure_share,
            "unsure_spans": self.unsure,
            "model": self.model,
            "warnings": self.warnings,
        }


def lasting(flags: Bools) -> Bools:
    return np.asarray(running_median(flags.astype(np.float32), _LASTING_WINDOWS) > 0)


def equal_stretches(values: Ints) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return (slice(start, stop) for start, stop in pairwise(edges))


def build_stages(
    sound: DescribedRun,
    codes: Ints,
    probabilities: Floats,
    unsure: Bools,
    rows: Floats,
    names: Sequence[str],
) -> tuple[Stage, ...]:
    """Stages from the code of each window. `rows` are the inputs by window, and `names` their columns."""
    edges_s, stops, stages = (
        sound.edges_s.tolist(),
        {stop.start_s: stop for stop in sound.stops},
        [],
    )
    for part in equal_stretches(codes):
        code, start_s = codes[part.start], edges_s[part.start]
        if code == STOPPED and start_s in stops:
            stages.append(stops[start_s])
            continue
        sure = probabilities[part, code]
        confidence = float(np.where(unsure[part], np.minimum(sure, _UNSURE_CONFIDENCE), sure).mean())
        reason = f"Found by the trained model. {_changes(rows[part], names)}"
        if (share := unsure[part].mean()) > 0:
            reason += f" The model is unsure for {max(share, 0.01):.0%} of this stage."
        stage = Stage(STAGE_NAMES[code], start_s, edges_s[part.stop], reason, round(min(confidence, 0.99), 2))
        stages.append(stage)
    return tuple(stages)


def _changes(rows: Floats, names: Sequence[str]) -> str:
    changes = dict(zip(names, change_db(np.median(rows, axis=0)), strict=True))
    notable = [name for name in changes if name in LEVELS and abs(changes[name]) >= _NOTABLE_DB]
    if not notable:
        return f"No level lies {_NOTABLE_DB:g} dB from the reference."
    largest = sorted(notable, key=lambda name: -abs(changes[name]))[:3]
    return "Against the reference: " + ", ".join(f"{name} {changes[name]:+.0f} dB" for name in largest) + "."
