"""Stage labels as Audacity label tracks."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tribodiag.io.atomic import write_text

StageName = Literal["running-in", "steady", "failure", "stopped"]
STAGE_NAMES: tuple[StageName, ...] = ("running-in", "steady", "failure", "stopped")


@dataclass(frozen=True)
class Label:
    """A named stretch of a run, in seconds from its start."""

    start_s: float
    end_s: float
    text: str


def labels_path(run: str | Path) -> Path:
    """Where the labels of a run lie: NAME.labels.txt beside NAME.wav or the folder NAME."""
    run = Path(run).absolute()
    return run.with_name(f"{run.name if run.is_dir() else run.stem}.labels.txt")


def write_labels(path: str | Path, labels: Iterable[Label]) -> Path:
    """Write a track that Audacity opens with File > Import > Labels."""
    lines = (f"{label.start_s:.6f}\t{label.end_s:.6f}\t{' '.join(label.text.split())}\n" for label in labels)
    return write_text(path, "".join(lines))
