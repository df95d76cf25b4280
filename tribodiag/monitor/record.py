"""Recording from a microphone or a stream to a file."""

import math
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from tribodiag.acoustics.levels import to_db
from tribodiag.arrays import Samples
from tribodiag.errors import InputError
from tribodiag.io.capture.heard import Channels, Fault, Sound
from tribodiag.io.capture.inputs import open_input
from tribodiag.io.capture.sharing import Listener
from tribodiag.io.sound.wav_writer import WavWriter, check_bits
from tribodiag.wording import clock

MAX_DURATION_S = 7 * 86400
FAINT_PEAK_DB = -60.0  # leaves 16-bit sound only 36 dB over its rounding noise
_RAIL = 0.999


@dataclass(frozen=True)
class MeterReading:
    """The level of the latest block in dBFS. `clipped` stays set once any block has clipped."""

    time_s: float
    level_db: float
    peak_db: float
    clipped: bool


@dataclass(frozen=True)
class Recorded:
    """A finished recording. `lost_s` of it are digital silence that stands for sound which never came."""

    path: Path
    device: str
    sample_rate_hz: int
    channels: int
    duration_s: float
    level_db: float
    peak_db: float
    clipped_samples: int
    lost_s: float
    warnings: tuple[str, ...]


def record(
    path: str | Path,
    duration_s: float,
    *,
    device: str | None = None,
    rate_hz: float | None = None,
    channels: int = 1,
    channel: int | None = None,
    bits: int = 16,
    meter: Callable[[MeterReading], None] | None = None,
    stop: threading.Event | None = None,
) -> Recorded:
    """Record to a new WAV file for `duration_s`, or until `stop` is set. It opens even after a crash.

    It takes the first `channels` of the input, or the one `channel`, counted from 1.
    """
    path = Path(path)
    _check(path, duration_s, bits)
    if channel is not None and channels != 1:
        raise InputError("Give --channel for one channel or --channels for several, not both.")
    chosen = Channels.choose(channel, channels)
    with closing(open_input(chosen, device=device, rate_hz=rate_hz)) as microphone:
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = WavWriter(path, microphone.rate_hz, channels, bits=bits, started_at=datetime.now())
        take = _Take(writer, microphone.rate_hz, duration_s)
        with closing(writer):
            for item in microphone.listen():
                if isinstance(item, Fault):
                    take.warnings.append(f"At {clock(item.time_s)}: {item.reason}")
                elif isinstance(item, Sound):
                    reading = take.add(item)
                    if meter and reading:
                        meter(reading)
                overdue = isinstance(item, Fault | None) and take.warnings and microphone.time_s > duration_s
                if take.done or overdue or (stop and stop.is_set()):
                    break
    if not writer.frames:
        path.unlink()
        raise InputError(f"Nothing was recorded from {microphone.name}. {' '.join(take.warnings)}".strip())
    return take.result(microphone)


def _check(path: Path, duration_s: float, bits: int) -> None:
    check_bits(bits)
    if not 0.1 <= duration_s <= MAX_DURATION_S:
        raise InputError(f"--duration takes seconds from 0.1 to a week, not {duration_s:g}.")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and a recording never overwrites a file. Choose another name.")
    if path.suffix.lower() != ".wav":
        raise InputError(f"{path}: recordings are WAV, which survives a crash. End the name in .wav.")


class _Take:
    def __init__(self, writer: WavWriter, rate_hz: int, duration_s: float) -> None:
        self._writer, self._rate_hz, self._wanted = writer, rate_hz, round(duration_s * rate_hz)
        self._energy = self._peak = 0.0
        self._clipped = self._lost = 0
        self.warnings: list[str] = []

    @property
    def done(self) -> bool:
        return self._writer.frames >= self._wanted

    def add(self, sound: Sound) -> MeterReading | None:
        writer = self._writer
        resume = min(round((sound.resumes_s or 0) * self._rate_hz), self._wanted)
        try:
            while (missing := min(resume - writer.frames, self._rate_hz)) > 0:
                writer.write(np.zeros((missing, sound.samples.shape[1]), np.int16))
                self._lost += missing
            samples = sound.samples[: self._wanted - writer.frames]
            writer.write(samples)
            writer.sync()
        except OSError as error:
            self.warnings.append(f"Writing {writer.path} failed: {error.strerror}. Free some space.")
            self._wanted = writer.frames
            return None
        return self._measure(samples) if len(samples) else None

    def _measure(self, samples: Samples) -> MeterReading:
        power, height = float(samples.var(axis=0).mean()), np.abs(samples)
        self._energy += power * len(samples)
        self._peak = max(self._peak, float(height.max()))
        self._clipped += int(np.count_nonzero(height >= _RAIL))
        time_s = self._writer.frames / self._rate_hz
        return MeterReading(time_s, float(to_db(power)), _peak_db(float(height.max())), self._clipped > 0)

    def result(self, microphone: Listener) -> Recorded:
        frames, warnings = self._writer.frames, self.warnings
        if frames < self._wanted:
            warnings.append(f"The recording ended early, after {frames / self._rate_hz:.1f} s.")
        if self._lost:
            warnings.append(
                f"{self._lost / self._rate_hz:.1f} s of lost sound are filled with digital silence."
            )
        if self._clipped:
            warnings.append(
                f"Clipping in {self._clipped:,} samples. Lower the gain, or move the microphone away."
            )
        if not self._energy:
            warnings.append("The recording is digital silence. Unmute the input, or choose another --device.")
        elif _peak_db(self._peak) < FAINT_PEAK_DB:
            warnings.append(f"The peak is only {_peak_db(self._peak):.0f} dBFS. Raise the gain.")
        return Recorded(
            path=self._writer.path,
            device=microphone.name,
            sample_rate_hz=self._rate_hz,
            channels=microphone.channels,
            duration_s=frames / self._rate_hz,
            level_db=float(to_db(self._energy / max(frames - self._lost, 1))),
            peak_db=_peak_db(self._peak),
            clipped_samples=self._clipped,
            lost_s=self._lost / self._rate_hz,
            warnings=tuple(warnings),
        )


def _peak_db(peak: float) -> float:
    return 20 * math.log10(max(peak, 1e-10))
