"""Reading a source as the monitor does. Test sound is one constant level for each channel, which names it."""

import time

import numpy as np
import pytest

from tests.monitor.parts import LIMIT_S
from tribodiag.io.capture.heard import Fault, Sound
from tribodiag.monitor.settings import MonitorSettings
from tribodiag.monitor.sources import open_source

STEP = 256  # of 16-bit sound, from one level to the next


def steady(levels, frames):
    return np.tile(np.array(levels, np.int16) * STEP, (frames, 1))


def levels(samples):
    """Without 0, which is what a starved player leaves."""
    return set(np.unique(samples * 32768 / STEP).tolist()) - {0}


class Ear:
    def __init__(self, stack, aim=None, **settings):
        self.source = stack.enter_context(open_source(MonitorSettings(out="rig", **settings), None, aim))
        self._items, self.sounds, self.faults = self.source.listen(100.0), [], []

    def until(self, wanted):
        deadline = time.monotonic() + LIMIT_S
        for item in self._items:
            if item:
                (self.sounds if isinstance(item, Sound) else self.faults).append(item)
                if wanted(item):
                    return item
            if time.monotonic() > deadline:
                break
        return pytest.fail(f"It did not come. Faults: {self.faults}")

    def sound(self):
        return self.until(lambda item: isinstance(item, Sound) and item.samples.all())

    def resumed(self):
        return self.until(lambda item: isinstance(item, Sound) and item.resumes_s is not None)

    def fault(self, words="", lasting=True):
        return self.until(lambda it: isinstance(it, Fault) and it.lasting == lasting and words in it.reason)

    def hears_nothing_for(self, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            assert not isinstance(next(self._items), Sound)

    @property
    def levels(self):
        return levels(np.concatenate([sound.samples for sound in self.sounds]))
