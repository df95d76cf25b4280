"""What a pipeline found, most urgent first."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tribodiag.io.export import plain
from tribodiag.version import __version__

FORMAT = 1
# About the time it takes to get a part and plan a stop. A shorter life is urgent however the run sounds.
SHORT_LIFE_S = 7 * 86400.0
_STATES = ("failure", "anomalous", "short life", "cannot tell", "stopped", "running-in", "steady")


@dataclass(frozen=True)
class RunResult:
    """One run. `row` holds its columns of runs.csv, and `folder` the files that `write_analysis` writes."""

    name: str
    path: Path
    folder: Path
    cached: bool
    row: Mapping[str, Any] = field(repr=False)


@dataclass(frozen=True)
class Failure:
    path: Path
    error: str


@dataclass(frozen=True, kw_only=True, repr=False)
class PipelineResult:
    """`runs` are sorted by urgency. `done` of them were analysed now, and `cached` were reused."""

    runs: tuple[RunResult, ...]
    failed: tuple[Failure, ...]
    index: Path
    table: Path
    warnings: tuple[str, ...]

    @property
    def cached(self) -> int:
        return sum(run.cached for run in self.runs)

    @property
    def done(self) -> int:
        return len(self.runs) - self.cached

    def __repr__(self) -> str:
        return f"<PipelineResult: {self.done} analysed, {self.cached} reused, {len(self.failed)} failed>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        runs = [
            {"run": run.name, "path": run.path, "folder": run.folder, "cached": run.cached, **run.row}
            for run in self.runs
        ]
        names = ("done", "cached", "failed", "index", "table", "warnings")
        content = {"format": FORMAT, "version": __version__, **{name: getattr(self, name) for name in names}}
        return dict(plain({**content, "runs": runs}))


def urgency(row: Mapping[str, Any]) -> tuple[float, ...]:
    """A sort key: the state, then the shortest life, then the strongest evidence."""
    life_s = math.inf if row["remaining_life_low_s"] is None else row["remaining_life_low_s"]
    rank = min(
        _STATES.index(row["state"]), _STATES.index("short life") if life_s < SHORT_LIFE_S else math.inf
    )
    evidence = (row[key] for key in ("anomaly_score", "health_indicator_db"))
    return rank, life_s, *(math.inf if value is None else -value for value in evidence)
