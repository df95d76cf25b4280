"""Where things are, and what to do when one is missing."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
STORED = ROOT / "tests" / "stored"


def unavailable(reason):
    """Skip on a developer's machine; in CI, a missing part is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
