"""What every reader hands to the feature extractor: a run made of unbroken segments of sound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tribodiag.arrays import Samples


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a run. Channels and columns count from 1."""

    channel: int | None = None
    every_s: float | None = None
    rate_hz: float | None = None
    columns: tuple[int, ...] | None = None
    glob: str | None = None


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of sound: a file, consecutive files, or one snapshot.

    `blocks()` yields fresh arrays of (frames, channels) of any length. NaN marks a masked sample.
    `frames` may be an estimate for compressed sound; what `blocks()` yields is what counts.
    """

    start_s: float
    frames: int
    blocks: Callable[[], Iterator[Samples]]


@dataclass(frozen=True)
class Run:
    """A recording opened for reading. Reading the blocks may add to `warnings`."""

    path: Path
    sample_rate_hz: float
    channels: int
    segments: tuple[Segment, ...]
    files: tuple[Path, ...] = ()
    started_at: datetime | None = None
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
