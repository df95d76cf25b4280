"""Where things are, and what to do when one is missing."""

import os
import signal
import subprocess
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


def start_process(command, **options):
    """A process that hears Ctrl-C. A background shell ignores SIGINT, and its children inherit that."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, **options)
    finally:
        signal.signal(signal.SIGINT, inherited)
