"""Putting a stream's sound on this computer's clock.

A network delivers late and in bursts, and the sender's clock drifts. Sound is laid end to end for as long as
that agrees with the clock; where it no longer does, a gap is left or sound is dropped.
"""

import math

from tribodiag.errors import InputError

MAX_LEAD_S = 2.0
MAX_LAG_S = 1.0
LAG_SPAN_S = 10.0  # longer than any stall that a connection survives, so a catching up is no loss
NOT_LIVE_S = 120.0  # beyond the backlog that a server sends to a new listener
NOT_LIVE = "it comes faster than real time. Download a recording, and give it to --replay"


class StreamClock:
    """The times of one connection's sound, none of them before `earliest_s`."""

    def __init__(self, earliest_s: float = -math.inf) -> None:
        self.next_s = earliest_s
        self._started = False
        self._least_lag_s, self._span_s, self._surplus_s = math.inf, 0.0, 0.0

    def place(self, now_s: float, length_s: float, hole_s: float = 0.0) -> float | None:
        """The start of a block that has just come, or None if it must be dropped.

        `hole_s` is what the sender's own time stamps show to be missing before it.
        """
        latest_s = now_s - length_s
        if not self._started:
            self._started, self.next_s = True, max(latest_s, self.next_s)
        # Stamps may jump anywhere, but no more can be missing than the time that has passed.
        self.next_s += min(hole_s, max(latest_s - self.next_s, 0))
        if self.next_s - latest_s > MAX_LEAD_S / (2 if self._surplus_s else 1):
            self._surplus_s += length_s
            if self._surplus_s > NOT_LIVE_S:
                raise InputError(NOT_LIVE)
            return None
        self._least_lag_s = min(self._least_lag_s, latest_s - self.next_s)
        self._surplus_s, self._span_s = 0.0, self._span_s + length_s
        if self._span_s >= LAG_SPAN_S:
            self.next_s += self._least_lag_s if self._least_lag_s > MAX_LAG_S else 0.0
            self._least_lag_s, self._span_s = math.inf, 0.0
        start_s, self.next_s = self.next_s, self.next_s + length_s
        return start_s
