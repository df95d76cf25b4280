from contextlib import ExitStack
from functools import partial

import pytest

from tests.monitor.inputs.listening import Ear


@pytest.fixture
def ear(monkeypatch):
    """Open a source by the monitor's settings, until the test ends."""
    monkeypatch.setattr("tribodiag.io.capture.microphone.RETRY_S", 0.05)
    monkeypatch.setattr("tribodiag.io.capture.stream.RETRY_S", 0.05)
    monkeypatch.setenv("no_proxy", "*")
    with ExitStack() as stack:
        yield partial(Ear, stack)
