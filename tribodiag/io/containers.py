"""Waveforms saved by NumPy, MATLAB and LabVIEW (TDMS)."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.errors import InputError, TribodiagError, import_extra
from tribodiag.io.columns import Block, Columns, as_recording
from tribodiag.io.recording import MAX_CHANNELS, Recording, block_frames, damaged
from tribodiag.io.source import MAX_RATE_HZ, ReadOptions

# .npz and MATLAB files before v7.3 cannot be read in parts. 2 GB is MATLAB's own limit for a variable.
MAX_LOADED_BYTES = 2 << 30
_MAX_DEPTH = 4
# In order of trust: beside "sr", "rate" is the shaft's.
_RATE_NAMES = ("samplerate", "samplingrate", "samplingfrequency", "fs", "sr", "rate")
_STEP_NAMES = ("sampleinterval", "samplinginterval", "tinterval", "dt")
# Channels that a logger did not finish writing are still this long, relative to the longest.
_NEARLY_AS_LONG = 0.9


@dataclass
class _Contents:
    """Named arrays, each with `shape`, `dtype` and slicing, and what the file says about them."""

    arrays: Mapping[str, Any]
    rate_hz: float | None = None
    started_at: datetime | None = None
    warnings: list[str] = field(default_factory=list)


_Opener = Callable[[Path], AbstractContextManager[_Contents]]


def open_npy(path: Path, options: ReadOptions) -> Recording:
    """Open an array of one or two dimensions; the longer one is time."""
    return _open(path, _npy, options)


def open_npz(path: Path, options: ReadOptions) -> Recording:
    """Open the longest arrays of an archive, with the rate from a number such as `fs`."""
    return _open(path, _npz, options)


def open_matlab(path: Path, options: ReadOptions) -> Recording:
    """Open the longest variables of a MATLAB or HDF5 file, with the rate from a number such as `Fs`."""
    return _open(path, _matlab_opener(path), options)


def matlab_contents(path: Path) -> AbstractContextManager[_Contents]:
    """The variables of a MATLAB file of any version."""
    return _contents(path, _matlab_opener(path))


def _matlab_opener(path: Path) -> _Opener:
    with path.open("rb") as file:
        return _matlab if file.read(8) == b"MATLAB 5" else _hdf5


def open_tdms(path: Path, options: ReadOptions) -> Recording:
    """Open the longest channels of a TDMS file, with their rate and start time."""
    return _open(path, _tdms, options)


@contextmanager
def _contents(path: Path, opener: _Opener) -> Iterator[_Contents]:
    try:
        with opener(path) as contents:
            yield contents
    except TribodiagError:
        raise
    except Exception as error:  # On damaged files these libraries raise errors of every kind.
        raise damaged(path, str(error) or type(error).__name__) from error


def _open(path: Path, opener: _Opener, options: ReadOptions) -> Recording:
    with _contents(path, opener) as contents:
        numeric = {name: array for name, array in contents.arrays.items() if array.dtype.kind in "iuf"}
        shapes = {name: array.shape for name, array in numeric.items() if len(array.shape) in (1, 2)}
        lengths = {name: max(shape) for name, shape in shapes.items() if min(shape)}
        if not lengths:
            raise InputError(f"{path} holds no waveform: no array of real numbers in one or two dimensions.")
        longest = max(lengths.values())
        chosen = [name for name, length in lengths.items() if length >= _NEARLY_AS_LONG * longest]
        rows = min(lengths[name] for name in chosen)
        if rows < longest:
            contents.warnings.append(f"Arrays of up to {longest} samples were cut to the shortest, {rows}.")
        widths = [math.prod(shapes[name]) // lengths[name] for name in chosen]
        if sum(widths) > MAX_CHANNELS:
            raise InputError(f"{path} has {sum(widths)} columns. Save each snapshot as a file in one folder.")
        if others := [name for name, length in lengths.items() if rows / 10 < length < rows]:
            contents.warnings.append(f"Shorter arrays were left out: {', '.join(others[:8])}.")
        step = block_frames(sum(widths)) // 4
        source = Columns(
            names=[name for name, width in zip(chosen, widths, strict=True) for _ in range(width)],
            rows=rows,
            blocks=partial(_blocks, path, opener, chosen, rows, step),
            rate_hz=contents.rate_hz or _stated_rate(numeric),
            started_at=contents.started_at,
            warnings=tuple(contents.warnings),
        )
        head = _rows(contents, chosen, 0, min(rows, step))
    return as_recording(path, source, options, head)


def _stated_rate(arrays: Mapping[str, Any]) -> float | None:
    numbers = {
        name.rpartition("/")[2].lower().replace("_", "").removesuffix("hz"): array
        for name, array in arrays.items()
        if math.prod(array.shape) == 1
    }
    for name in filter(numbers.__contains__, _RATE_NAMES + _STEP_NAMES):
        value = float(np.ravel(numbers[name][...])[0])
        if 1 / MAX_RATE_HZ <= value <= MAX_RATE_HZ:
            return value if name in _RATE_NAMES else _rate_of_step(value)
    return None


def _rate_of_step(step_s: float) -> float:
    return float(f"{1 / step_s:.7g}")  # Steps are often stored in single precision.


def _rows(contents: _Contents, names: list[str], start: int, stop: int) -> Block:
    columns: list[Any] = []
    for array in map(contents.arrays.__getitem__, names):
        if len(array.shape) == 1:
            columns.append(array[start:stop])
        else:
            columns.extend(array[start:stop].T if array.shape[0] >= array.shape[1] else array[:, start:stop])
    # 64-bit integers are Python's and NumPy's default, not a converter's range, so they are not scaled.
    return [column.astype(float) if column.dtype.itemsize == 8 else column for column in columns]


def _blocks(path: Path, opener: _Opener, names: list[str], rows: int, step: int) -> Iterator[Block]:
    with _contents(path, opener) as contents:
        for start in range(0, rows, step):
            yield _rows(contents, names, start, min(start + step, rows))


class _MappedArray:
    """A .npy file, mapped anew for each slice so that the pages that were read do not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._map = partial(np.load, path, mmap_mode="r", allow_pickle=False)
        mapped = self._map()
        self.shape, self.dtype = mapped.shape, mapped.dtype

    def __getitem__(self, index: Any) -> Any:
        return np.array(self._map()[index])


@contextmanager
def _npy(path: Path) -> Iterator[_Contents]:
    with path.open("rb") as file:
        if b"'|O'" in file.read(256):
            raise InputError(
                f"{path} holds Python objects, which are never loaded. Save a plain array of numbers."
            )
    yield _Contents({"": _MappedArray(path)})


def _check_loadable(path: Path, size: int, remedy: str) -> None:
    if size > MAX_LOADED_BYTES:
        raise InputError(
            f"{path} holds {size / 2**30:.1f} GiB and cannot be read in parts. Save it {remedy}."
        )


@contextmanager
def _npz(path: Path) -> Iterator[_Contents]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        _check_loadable(path, sum(member.file_size for member in archive.zip.infolist()), "as .npy")
        arrays = {}
        for member in archive.zip.namelist():
            with archive.zip.open(member) as stored:
                if member.endswith(".npy") and b"'|O'" not in stored.read(256):
                    arrays[member.removesuffix(".npy")] = archive[member]
    yield _Contents(arrays)


@contextmanager
def _matlab(path: Path) -> Iterator[_Contents]:
    from scipy.io import loadmat, whosmat

    listed = whosmat(str(path), appendmat=False)
    sizes = (math.prod(shape) * (2 if "16" in kind else 8) for _, shape, kind in listed)
    _check_loadable(path, max(path.stat().st_size, sum(sizes)), "with -v7.3")
    # MATLAB stores whole-numbered doubles as small integers; mat_dtype restores their class.
    variables = loadmat(str(path), appendmat=False, mat_dtype=True)
    yield _Contents(
        dict(_fields({name: value for name, value in variables.items() if name[:2] != "__"}, "", 0))
    )


def _fields(variables: Mapping[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1 and depth < _MAX_DEPTH:
            members = {member: value.flat[0][member] for member in value.dtype.names}
            yield from _fields(members, f"{prefix}{name}/", depth + 1)
        else:
            yield f"{prefix}{name}", value


@contextmanager
def _hdf5(path: Path) -> Iterator[_Contents]:
    h5py = import_extra("h5py", extra="matlab", purpose=f"Reading {path}")
    arrays = {}

    def keep(name: str, item: Any) -> None:
        # Samples that lie in other files are not this recording's.
        if (
            isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (item.external or item.is_virtual)
        ):
            kind = item.attrs.get("MATLAB_class", b"")
            if name[0] != "#" and kind not in (b"char", b"logical") and "MATLAB_empty" not in item.attrs:
                arrays[name] = item

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(keep)
        yield _Contents(arrays)


class _TdmsChannel:
    def __init__(self, channel: Any) -> None:
        self._channel, self.shape, self.dtype = channel, (len(channel),), channel.dtype

    def __getitem__(self, index: Any) -> Any:
        return self._channel[index]


@contextmanager
def _tdms(path: Path) -> Iterator[_Contents]:
    nptdms = import_extra("nptdms", extra="tdms", purpose=f"Reading {path}")
    nptdms.log.log_manager.set_level("ERROR")  # It would print what is reported here as a warning.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as file:
        channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        contents = _Contents({})
        if channels:
            longest = max(channels, key=len)
            taken = [channel for channel in channels if channel.group_name == longest.group_name]
            contents.arrays = {channel.name: _TdmsChannel(channel) for channel in taken}
            timed = next(
                (each for each in taken if len(each) == len(longest) and "wf_increment" in each.properties),
                longest,
            )
            step_s, start = (timed.properties.get(key) for key in ("wf_increment", "wf_start_time"))
            # LabVIEW writes a step of 1 s and a start in 1904 when it knows neither.
            contents.rate_hz = _rate_of_step(step_s) if step_s and 0 < step_s < 1 else None
            if isinstance(start, np.datetime64) and start > np.datetime64("1981"):
                contents.started_at = start.astype("datetime64[us]").item().replace(tzinfo=UTC)
            if len(taken) < len(channels):
                contents.warnings.append(f"Of several TDMS groups, only {longest.group_name!r} was read.")
        if file.file_status.incomplete_final_segment:
            contents.warnings.append(
                f"{path.name} is cut short or was never closed. All that is there was read."
            )
        yield contents
