"""The errors that users see. Each message names the file, the cause and the remedy."""

import importlib
from pathlib import Path
from typing import Any


class TribodiagError(Exception):
    """Root of every error that tribodiag raises on purpose."""


class InputError(TribodiagError, ValueError):
    """A file, option or value that cannot be used."""


class MissingDependencyError(TribodiagError, ImportError):
    """An optional package or system library is not installed."""


def import_extra(module: str, *, extra: str, purpose: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs the package {module.partition('.')[0]!r}. "
            f"Install it with: pip install 'tribodiag[{extra}]' (in a checkout: pip install '.[{extra}]')"
        ) from error


def damaged(path: Path, cause: object) -> InputError:
    """The error for a file of a known format that cannot be read."""
    return InputError(f"{path} is damaged: {str(cause).rstrip('.')[:200]}. Copy or export it again.")
