"""The findings of a measured run. Where a speed is given, its last running sound is read once more."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.measurement import Measurement
from tribodiag.diagnosis.condition.judge import Announcement
from tribodiag.diagnosis.findings.naming import EXCERPT_S, Findings, name_causes
from tribodiag.diagnosis.findings.rotation import Rotation
from tribodiag.diagnosis.stages.segmentation import stopped_windows
from tribodiag.errors import InputError
from tribodiag.io.sound.runs import open_run
from tribodiag.io.sound.source import ReadOptions
from tribodiag.runs.excerpt import excerpt_of, read_samples
from tribodiag.runs.monitor_folder import is_monitor_folder, read_finding_notices

_LATEST_WINDOWS = 600  # among which an unbroken stretch is sought


def sound_options(read: ReadOptions | None, rotation: Rotation | None) -> ReadOptions:
    """A tachometer is no sound, so the first other channel is taken unless one is named."""
    read = read or ReadOptions()
    if not (rotation and rotation.tachometer):
        return read
    if read.channel == rotation.tachometer:
        raise InputError(f"--channel and --tachometer are both {read.channel}. Give two channels.")
    return replace(read, channel=read.channel or 1 + (rotation.tachometer == 1))


def find_causes(
    run: Measurement,
    told: tuple[Announcement, ...],
    rotation: Rotation | None,
    read: ReadOptions,
    *,
    changed: bool | None,
) -> Findings:
    if is_monitor_folder(run.path) and not read.glob:
        notices = (
            Announcement("notice", e["time_s"], e["message"], e["kind"], e)
            for e in read_finding_notices(run.path)
        )
        words = "A monitor's folder holds its own findings, and no samples to read again. Analyse a clip."
        return replace(name_causes((*notices, *told), rotation), warnings=(words,) * bool(rotation))
    if rotation is None:
        return name_causes(told)
    opened = open_run(Path(run.path), replace(read, channel=None) if rotation.tachometer else read)
    if rotation.tachometer and rotation.tachometer > opened.channels:
        raise InputError(
            f"{run.path} has {opened.channels} channel(s), so --tachometer cannot be {rotation.tachometer}."
        )
    if (stretch := _latest_stretch(run.features)) is None:
        return name_causes(told, rotation)
    channel = read.channel if rotation.tachometer else None
    excerpt = excerpt_of(read_samples(opened, *stretch), opened.sample_rate_hz, channel, rotation.tachometer)
    return name_causes(told, rotation, excerpt, changed=changed)


def _latest_stretch(features: Features) -> tuple[float, float] | None:
    """The last unbroken running sound of 10 s or more, up to EXCERPT_S; or else the longest of late."""
    window_s = features.layout.window_s
    time_s = features.time_s[features.usable & ~stopped_windows(features)][-_LATEST_WINDOWS:]
    if not len(time_s):
        return None
    stretches = np.split(time_s, np.flatnonzero(np.diff(time_s) > 1.001 * window_s) + 1)
    best = max(reversed(stretches), key=lambda each: min(len(each) * window_s, EXCERPT_S / 3))
    end_s = float(best[-1]) + window_s
    return max(float(best[0]), end_s - EXCERPT_S), end_s
