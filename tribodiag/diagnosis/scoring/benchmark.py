"""The baseline on folders laid out as DCASE Task 2 or MIMII."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tribodiag.acoustics.measurement import Progress
from tribodiag.arrays import Floats
from tribodiag.card import Card
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.diagnosis.baseline.recordings import learn_baseline
from tribodiag.diagnosis.scoring.clips import score_clips
from tribodiag.diagnosis.scoring.roc import auc, interval, partial_auc
from tribodiag.errors import InputError
from tribodiag.io.sound.file_times import natural_key
from tribodiag.io.sound.folders import MAX_FILES
from tribodiag.io.sound.formats.detection import has_sound_suffix
from tribodiag.io.sound.source import ReadOptions

FORMAT = 1
MAX_DEPTH = 8  # of folders; the published sets are at most five deep
_FEW_CLIPS = 20
_FAULTY = {"normal": False, "anomaly": True, "abnormal": True}
_TESTS = ("test", "source_test", "target_test")
_UNIT = re.compile(r"(?:^|_)((?:id|section)_\d+)(?:_|$)")


@dataclass(frozen=True, kw_only=True)
class MachineResult:
    """One machine's figures. Intervals are 95 %, and the shares are taken at the stored threshold."""

    machine: str
    train_clips: int
    healthy_clips: int
    faulty_clips: int
    auc: float
    auc_interval: tuple[float, float]
    partial_auc: float
    partial_auc_interval: tuple[float, float]
    false_alarm_share: float
    caught_share: float


@dataclass(frozen=True, kw_only=True)
class Benchmark(Card):
    """The figures for each machine, and the machines that gave none."""

    format: int = FORMAT
    machines: tuple[MachineResult, ...]
    mean_auc: float
    mean_partial_auc: float
    failed: tuple[dict[str, str], ...]
    warnings: tuple[str, ...]


@dataclass
class Split:
    train: list[Path] = field(default_factory=list)
    healthy: list[Path] = field(default_factory=list)
    faulty: list[Path] = field(default_factory=list)


def benchmark_folder(
    folder: str | Path,
    *,
    read: ReadOptions | None = None,
    aim: bool = False,
    progress: Progress | None = None,
) -> Benchmark:
    """Learn a baseline for each machine under `folder`, and measure AUC and partial AUC on its test clips."""
    splits = find_splits(Path(folder))
    machines, failed = [], []
    warnings: list[str] = []
    for done, (name, split) in enumerate(splits.items(), 1):
        try:
            machines.append(_run(name, split, read, aim, warnings))
        except InputError as error:
            failed.append({"machine": name, "error": str(error)})
        if progress:
            progress(done / len(splits))
    if not machines:
        raise InputError(f"No machine in {folder} was measured. {failed[0]['machine']}: {failed[0]['error']}")
    if few := [each.machine for each in machines if min(each.healthy_clips, each.faulty_clips) < _FEW_CLIPS]:
        warnings.append(
            f"Under {_FEW_CLIPS} test clips of a kind for {', '.join(few)}: "
            "the intervals understate the doubt, and the figures do not compare with published ones."
        )
    return Benchmark(
        machines=tuple(machines),
        mean_auc=float(np.mean([each.auc for each in machines])),
        mean_partial_auc=float(np.mean([each.partial_auc for each in machines])),
        failed=tuple(failed),
        warnings=tuple(warnings),
    )


def find_splits(folder: Path) -> dict[str, Split]:
    """The clips of each machine. Without a `train` folder, the last healthy clips are tested."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder of a DCASE Task 2 or MIMII set.")
    splits: dict[str, Split] = defaultdict(Split)
    for path in sorted(_sound_files(folder), key=lambda path: natural_key(str(path))):
        inner = path.relative_to(folder).parts[:-1]
        roles = [part.lower() for part in inner if part.lower() in ("train", *_TESTS, *_FAULTY)]
        labels = [_FAULTY[word] for word in (*roles, *path.stem.lower().split("_")) if word in _FAULTY]
        if not roles or not (labels or "train" in roles) or ("train" in roles and any(labels)):
            continue
        machine = [part for part in inner if part.lower() not in roles] or [folder.resolve().name]
        split = splits["/".join([*machine, *_UNIT.findall(path.stem)[:1]])]
        (split.train if "train" in roles else split.faulty if any(labels) else split.healthy).append(path)
    if not splits:
        raise InputError(
            f"{folder} is not laid out as DCASE Task 2 (MACHINE/train and MACHINE/test, with 'normal' or "
            "'anomaly' in the file names) or MIMII (MACHINE/id_00/normal and abnormal). Give such a folder."
        )
    for split in splits.values():
        if not split.train:
            cut = len(split.healthy) - min(len(split.faulty), len(split.healthy) // 2)
            split.train, split.healthy = split.healthy[:cut], split.healthy[cut:]
    return dict(splits)


def _sound_files(folder: Path) -> Iterator[Path]:
    count, seen = 0, set()
    for parent, inner, names in os.walk(folder, followlinks=True):
        here = Path(parent)
        if here.resolve() in seen or len(here.relative_to(folder).parts) > MAX_DEPTH:
            inner.clear()
            continue
        seen.add(here.resolve())
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        if (count := count + len(names)) > MAX_FILES:
            raise InputError(f"{folder} holds over {MAX_FILES:,} files. Give a part of it.")
        yield from (here / name for name in names if name[0] != "." and has_sound_suffix(here / name))


def _run(name: str, split: Split, read: ReadOptions | None, aim: bool, warnings: list[str]) -> MachineResult:
    if not (split.train and split.healthy and split.faulty):
        raise InputError(
            f"It has {len(split.train)} training, {len(split.healthy)} healthy and {len(split.faulty)} "
            "faulty clips, and needs some of each. Use a set whose test clips are labelled."
        )
    baseline = learn_baseline(split.train, aim=aim, read=read).baseline
    (healthy, false), (faulty, caught) = (
        _scores(clips, baseline, read, warnings) for clips in (split.healthy, split.faulty)
    )
    return MachineResult(
        machine=name,
        train_clips=len(baseline.sources),
        healthy_clips=len(healthy),
        faulty_clips=len(faulty),
        auc=auc(healthy, faulty),
        auc_interval=interval(auc, healthy, faulty),
        partial_auc=partial_auc(healthy, faulty),
        partial_auc_interval=interval(partial_auc, healthy, faulty),
        false_alarm_share=false,
        caught_share=caught,
    )


def _scores(
    paths: list[Path], baseline: Baseline, read: ReadOptions | None, warnings: list[str]
) -> tuple[Floats, float]:
    """The scores, and the share of anomalous clips."""
    clips = score_clips(paths, baseline, read=read).clips
    warnings += [f"Left out: {clip.error}" for clip in clips if clip.error]
    scored = [clip for clip in clips if clip.score is not None]
    return np.array([clip.score for clip in scored]), float(
        np.mean([bool(clip.anomalous) for clip in scored])
    )
