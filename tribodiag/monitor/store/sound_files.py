"""The sound that the monitor keeps: clips of alarms, excerpts of other events, and rotating recordings."""

import errno
import re
import shutil
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from tribodiag.arrays import Samples
from tribodiag.io.sound.runs import SIMULATED_MARK
from tribodiag.io.sound.wav_writer import WavWriter, stamp_of
from tribodiag.monitor.recent_sound import RecentSound
from tribodiag.monitor.store.database import RECENT_EVENTS
from tribodiag.runs.excerpt import EXCERPT_S, Excerpt
from tribodiag.runs.monitor_folder import RunHeader

CLIP_MARGIN_S = EXCERPT_S
_EVENT_SOUND_S = 10.0
HEALTHY_SOUND = "excerpts/healthy.wav"
_REPLAYED = f"{SIMULATED_MARK} run, replayed"
RESERVE_BYTES = 50_000_000  # recordings leave this much of the disk to the database and to alarm clips
_FILES_IN_QUOTA = 4  # at least, so that making room never takes most of what is there
_HEADER_BYTES = 1024
_EXCERPT_NAME = re.compile(r"event-(\d+)_[\d_-]+\.wav")
_OWN_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d(_\d+)?\.wav")


def _create(folder: Path, prefix: str, time_s: float, header: RunHeader, bits: int) -> WavWriter:
    """A file named for its start in UTC, as local time would repeat an hour each autumn."""
    folder.mkdir(exist_ok=True)
    moment = (header.started_at + timedelta(seconds=time_s)).astimezone(UTC)
    stem = f"{prefix}{moment:%Y-%m-%d_%H-%M-%S}"
    names = (folder / f"{stem}{f'_{number}' if number > 1 else ''}.wav" for number in count(1))
    return WavWriter(
        next(path for path in names if not path.exists()),
        header.layout.sample_rate_hz,
        header.layout.channels,
        bits=bits,
        started_at=moment,
        comment=_REPLAYED * header.simulated,
    )


def excerpts(folder: Path) -> dict[int, Path]:
    """The excerpts in a monitor's folder, by the id of their event."""
    found = ((_EXCERPT_NAME.fullmatch(path.name), path) for path in (folder / "excerpts").glob("*.wav"))
    return {int(match[1]): path for match, path in found if match}


@dataclass(frozen=True)
class _Clip:
    writer: WavWriter
    start_s: float
    frames: int


class AlarmClips:
    """Half a minute on each side of an alarm. A gap within a clip is filled with digital silence."""

    def __init__(self, folder: Path, header: RunHeader, bits: int, recent: RecentSound) -> None:
        self._folder, self._header, self._bits, self._recent = folder, header, bits, recent
        self._rate_hz = header.layout.sample_rate_hz
        self._open: list[_Clip] = []

    def add(self, time_s: float, samples: Samples) -> None:
        for clip in list(self._open):
            self._extend(clip, time_s, samples)

    def begin(self, alarm_s: float, name: str) -> Path:
        """Write the sound before the alarm at once; what follows is added as it comes."""
        start_s = min(max(alarm_s - CLIP_MARGIN_S, self._recent.start_s), alarm_s)
        writer = _create(self._folder / "clips", f"{name}_", start_s, self._header, self._bits)
        clip = _Clip(writer, start_s, round((alarm_s + CLIP_MARGIN_S - start_s) * self._rate_hz))
        self._open.append(clip)
        for time_s, samples in self._recent:
            self._extend(clip, time_s, samples)
        return writer.path

    def save_excerpt(self, event_s: float, event_id: int) -> None:
        """Keep the last seconds before an event, for as long as the dashboard lists it."""
        if self._recent.start_s >= event_s:
            return
        for earlier, path in excerpts(self._folder).items():
            if earlier <= event_id - RECENT_EVENTS:
                path.unlink()
        start_s = max(event_s - _EVENT_SOUND_S, self._recent.start_s)
        writer = _create(self._folder / "excerpts", f"event-{event_id}_", start_s, self._header, self._bits)
        clip = _Clip(writer, start_s, round((event_s - start_s) * self._rate_hz))
        with closing(writer):
            for time_s, samples in self._recent:
                self._extend(clip, time_s, samples)

    def save_healthy(self, excerpt: Excerpt) -> None:
        """Keep the sound that an alert is heard beside."""
        path, header, channels = self._folder / HEALTHY_SOUND, self._header, np.atleast_2d(excerpt.sound)
        path.parent.mkdir(exist_ok=True)
        writer = WavWriter(
            path,
            excerpt.rate_hz,
            len(channels),
            bits=self._bits,
            started_at=header.started_at,
            comment=_REPLAYED * header.simulated,
        )
        with closing(writer):
            writer.write(channels.T)

    def close(self) -> None:
        while self._open:
            self._open.pop().writer.close()

    def _extend(self, clip: _Clip, time_s: float, samples: Samples) -> None:
        writer, first = clip.writer, round((time_s - clip.start_s) * self._rate_hz)
        finished = True
        try:
            if first < clip.frames:
                if first > writer.frames:
                    writer.write(np.zeros((first - writer.frames, samples.shape[1]), np.int16))
                writer.write(samples[writer.frames - first : clip.frames - first])
                writer.sync()
                finished = writer.frames >= clip.frames
        finally:
            if finished and clip in self._open:
                self._open.remove(clip)
                writer.close()


class RotatingRecorder:
    """Records without a break, and deletes its own oldest files to stay under the quota."""

    def __init__(
        self, folder: Path, header: RunHeader, *, bits: int, rotate_s: float, quota_bytes: float
    ) -> None:
        self._folder, self._header, self._bits, self._quota = folder / "recordings", header, bits, quota_bytes
        self._rate_hz, frame_bytes = header.layout.sample_rate_hz, header.layout.channels * bits // 8
        self._frames = round(min(rotate_s * self._rate_hz, quota_bytes / _FILES_IN_QUOTA / frame_bytes))
        self._file_bytes = self._frames * frame_bytes + _HEADER_BYTES
        self._writer: WavWriter | None = None
        self._own: set[str] = set()

    def add(self, time_s: float, samples: Samples, *, after_gap: bool) -> None:
        if after_gap:
            self.close()
        try:
            while len(samples):
                if self._writer is None:
                    self._make_room()
                    self._writer = _create(self._folder, "", time_s, self._header, self._bits)
                head, samples = np.split(samples, [self._frames - self._writer.frames])
                self._writer.write(head)
                self._writer.sync()
                time_s += len(head) / self._rate_hz
                if self._writer.frames >= self._frames:
                    self.close()
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
            if not writer.frames:
                writer.path.unlink(missing_ok=True)

    def _is_own(self, path: Path) -> bool:
        """A user's file may have such a name too, but not this writer's stamp of a moment in this run."""
        if not _OWN_NAME.fullmatch(path.name) or path.is_symlink() or not (stamp := stamp_of(path)):
            return False
        began = self._header.started_at.astimezone(UTC).replace(tzinfo=None, microsecond=0)
        return stamp >= began and path.name.startswith(f"{stamp:%Y-%m-%d_%H-%M-%S}")

    def _make_room(self) -> None:
        self._folder.mkdir(exist_ok=True)
        own = [path for path in self._folder.iterdir() if path.name in self._own or self._is_own(path)]
        self._own = {path.name for path in own}
        own.sort(key=lambda path: (path.name[:19], len(path.name), path.name))
        sizes = [path.stat().st_size for path in own]
        excess = sum(sizes) + self._file_bytes - self._quota
        for path, size in zip(own, sizes, strict=True):
            if excess > 0:
                path.unlink()
                excess -= size
        if shutil.disk_usage(self._folder).free < self._file_bytes + RESERVE_BYTES:
            raise OSError(errno.ENOSPC, "The disk is nearly full")
