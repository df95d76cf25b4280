"""The simulated examples that come with the package."""

from pathlib import Path

from tribodiag.errors import InputError

_PACKAGE = Path(__file__).resolve().parent.parent


def example_path(name: str = "simulated-fretting.flac") -> Path:
    """The path of a bundled, simulated example: by default a fretting run with all three stages."""
    # A wheel carries the folder inside the package; a checkout has it beside.
    folder = _PACKAGE / "recordings" if (_PACKAGE / "recordings").is_dir() else _PACKAGE.parent / "recordings"
    names = sorted(path.name for path in folder.glob("simulated-*"))
    if name not in names:
        raise InputError(f"There is no example {name!r}. Choose from: {', '.join(names)}.")
    return folder / name
