"""The examples that come with the package: simulated recordings and tables, and ready TOML files."""

import filecmp
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tribodiag.errors import InputError
from tribodiag.io.atomic import atomic_path
from tribodiag.io.export import plain

FORMAT = 1

_PACKAGE = Path(__file__).resolve().parent.parent
# Copies keep these folders, as the pipeline files name their inputs relative to themselves.
_PATTERNS = {"recordings": "simulated-*", "pipelines": "*.toml"}


@dataclass(frozen=True, kw_only=True)
class CopiedExamples:
    """What `copy_examples` did in `folder`.

    `copied` are the new files, and `unchanged` those that were there already. `kept` are files of the same
    name that differ from the example, and were left alone.
    """

    folder: Path
    copied: tuple[Path, ...]
    unchanged: tuple[Path, ...]
    kept: tuple[Path, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{path} differs from the example, and is kept. Move it away to get a new copy."
            for path in self.kept
        )

    def to_dict(self) -> dict[str, Any]:
        """What `examples --json` prints."""
        return dict(plain({"format": FORMAT, **vars(self), "warnings": self.warnings}))


def example_path(name: str = "simulated-fretting.flac") -> Path:
    """The path of a bundled, simulated example: by default a fretting run with all three stages."""
    paths = {path.name: path for path in _bundled("recordings")}
    if name not in paths:
        raise InputError(f"There is no example {name!r}. Choose from: {', '.join(paths)}.")
    return paths[name]


def copy_examples(folder: str | Path = ".") -> CopiedExamples:
    """Copy the simulated examples to `folder`/recordings, and the ready TOML files to `folder`/pipelines.

    Nothing that is there already is overwritten.

    >>> result = copy_examples(getfixture("tmp_path"))
    >>> result.folder / "pipelines" / "radial-bearing.toml" in result.copied
    True
    """
    folder = Path(folder)
    for needed in (folder, *(folder / name for name in _PATTERNS)):
        if _is_taken(needed) and not needed.is_dir():
            raise InputError(f"{needed} is not a folder. Move it away, or name another folder.")
    copied, unchanged, kept = [], [], []
    for name in _PATTERNS:
        for source in _bundled(name):
            target = folder / name / source.name
            if not _is_taken(target):
                with atomic_path(target) as temporary:
                    temporary.write_bytes(source.read_bytes())
                copied.append(target)
            elif target.is_file() and filecmp.cmp(source, target, shallow=False):
                unchanged.append(target)
            else:
                kept.append(target)
    return CopiedExamples(folder=folder, copied=tuple(copied), unchanged=tuple(unchanged), kept=tuple(kept))


def _bundled(name: str) -> list[Path]:
    # A wheel carries the folder inside the package; a checkout has it beside.
    folder = _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name
    return sorted(folder.glob(_PATTERNS[name]))


def _is_taken(path: Path) -> bool:
    """A link counts even where it leads nowhere."""
    return path.exists() or path.is_symlink()
