"""The clock that live sound is timed by."""

import sys
import time


def steady_clock_s() -> float:
    """A clock that all processes share, and that keeps counting while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":  # where time.monotonic is the uptime clock, which stops
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()
