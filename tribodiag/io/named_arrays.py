"""The named arrays of NumPy, MATLAB and LabVIEW (TDMS) files, for waveforms and tables alike."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tribodiag.errors import InputError, TribodiagError, damaged, import_extra

# .npz and MATLAB files before v7.3 cannot be read in parts. 2 GB is MATLAB's own limit for a variable.
MAX_LOADED_BYTES = 2 << 30


_MAX_DEPTH = 4


@dataclass
class Contents:
    """Named arrays, each with `shape`, `dtype` and slicing, and what the file says about them."""

    arrays: Mapping[str, Any]
    rate_hz: float | None = None
    started_at: datetime | None = None
    warnings: list[str] = field(default_factory=list)


Opener = Callable[[Path], AbstractContextManager[Contents]]


def matlab_contents(path: Path) -> AbstractContextManager[Contents]:
    """The variables of a MATLAB file of any version."""
    return read_contents(path, matlab_opener(path))


def matlab_opener(path: Path) -> Opener:
    with path.open("rb") as file:
        return _matlab if file.read(8) == b"MATLAB 5" else _hdf5


@contextmanager
def read_contents(path: Path, opener: Opener) -> Iterator[Contents]:
    try:
        with opener(path) as contents:
            yield contents
    except TribodiagError:
        raise
    except Exception as error:  # On damaged files these libraries raise errors of every kind.
        raise damaged(path, str(error) or type(error).__name__) from error


def rate_of_step(step_s: float) -> float:
    return float(f"{1 / step_s:.7g}")  # Steps are often stored in single precision.


class _MappedArray:
    """A .npy file, mapped anew for each slice so that the pages that were read do not stay in memory."""

    def __init__(self, path: Path) -> None:
        self._map = partial(np.load, path, mmap_mode="r", allow_pickle=False)
        mapped = self._map()
        self.shape, self.dtype = mapped.shape, mapped.dtype

    def __getitem__(self, index: Any) -> Any:
        return np.array(self._map()[index])


@contextmanager
def npy_arrays(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        if b"'|O'" in file.read(256):
            raise InputError(
                f"{path} holds Python objects, which are never loaded. Save a plain array of numbers."
            )
    yield Contents({"": _MappedArray(path)})


def _check_loadable(path: Path, size: int, remedy: str) -> None:
    if size > MAX_LOADED_BYTES:
        raise InputError(
            f"{path} holds {size / 2**30:.1f} GiB and cannot be read in parts. Save it {remedy}."
        )


@contextmanager
def npz_arrays(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        _check_loadable(path, sum(member.file_size for member in archive.zip.infolist()), "as .npy")
        arrays = {}
        for member in archive.zip.namelist():
            with archive.zip.open(member) as stored:
                if member.endswith(".npy") and b"'|O'" not in stored.read(256):
                    arrays[member.removesuffix(".npy")] = archive[member]
    yield Contents(arrays)


@contextmanager
def _matlab(path: Path) -> Iterator[Contents]:
    from scipy.io import loadmat, whosmat

    listed = whosmat(str(path), appendmat=False)
    sizes = (math.prod(shape) * (2 if "16" in kind else 8) for _, shape, kind in listed)
    _check_loadable(path, max(path.stat().st_size, sum(sizes)), "with -v7.3")
    # MATLAB stores whole-numbered doubles as small integers; mat_dtype restores their class.
    variables = loadmat(str(path), appendmat=False, mat_dtype=True)
    yield Contents(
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
def _hdf5(path: Path) -> Iterator[Contents]:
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
        yield Contents(arrays)


class _TdmsChannel:
    def __init__(self, channel: Any) -> None:
        self._channel, self.shape, self.dtype = channel, (len(channel),), channel.dtype

    def __getitem__(self, index: Any) -> Any:
        return self._channel[index]


@contextmanager
def tdms_arrays(path: Path) -> Iterator[Contents]:
    nptdms = import_extra("nptdms", extra="tdms", purpose=f"Reading {path}")
    nptdms.log.log_manager.set_level("ERROR")  # It would print what is reported here as a warning.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as file:
        channels = [channel for group in file.groups() for channel in group.channels() if len(channel)]
        contents = Contents({})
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
            contents.rate_hz = rate_of_step(step_s) if step_s and 0 < step_s < 1 else None
            if isinstance(start, np.datetime64) and start > np.datetime64("1981"):
                contents.started_at = start.astype("datetime64[us]").item().replace(tzinfo=UTC)
            if len(taken) < len(channels):
                contents.warnings.append(f"Of several TDMS groups, only {longest.group_name!r} was read.")
        if file.file_status.incomplete_final_segment:
            contents.warnings.append(
                f"{path.name} is cut short or was never closed. All that is there was read."
            )
        yield contents
