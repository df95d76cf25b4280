"""A queue and a thread for each receiver, so that one that is down holds up nothing."""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

from tribodiag.monitor.events import MonitorEvent

URGENT = ("alert", "alarm", "update", "clear")
FIRST_RETRY_S = 0.5
MAX_RECONNECT_S = 10.0
MAX_RETRY_S = 300.0  # a receiver that is reached may act on each try, so these thin out further
SUSPECT_TRIES = 4  # after so many failures, the fault may lie with the event and not with the receiver
SUSPECT_S = 4.0  # and after one that took so long
OVERTAKE_S = 20.0  # how long an urgent event queues behind others
ASIDE_S = 5.0
ASIDE_TRIES = 6  # for an event that is not urgent
CLOSE_S = 5.0
MAX_WAITING = 10_000


class UnreachableError(OSError):
    """The event never got to the receiver."""


class RefusedError(OSError):
    """The receiver is up, and will not take this event."""


class BusyError(OSError):
    """The receiver asks to be left alone for a time."""

    def __init__(self, reason: str, wait_s: float) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


class Receiver:
    name: str  # keys the stored id of the last event delivered, and is shown to users

    def wants(self, event: MonitorEvent) -> bool:
        return True

    def send(self, event: MonitorEvent) -> None:
        """Return once the receiver has confirmed the event, or raise an OSError that quotes no secret."""
        raise NotImplementedError

    def show_state(self, state: str) -> None:
        """Must not block."""

    def close(self) -> None:
        """May be called while `send` is under way."""


class _Outcome(Enum):
    TAKEN = auto()
    UNREACHABLE = auto()
    FAILED = auto()
    SUSPECT = auto()


@dataclass(eq=False)
class _Letter:
    event: MonitorEvent
    queued_s: float = field(default_factory=time.monotonic)
    tries: int = 0
    asides: int = 0  # how often it was put off, because the receiver takes other events and not this one
    due_s: float = 0.0

    @property
    def urgent(self) -> bool:
        return self.event.event in URGENT


class Outbox:
    """Delivers events at least once, and in order unless that would hold back an urgent one."""

    def __init__(
        self, receiver: Receiver, waiting: Iterable[MonitorEvent], last_id: int, warn: Callable[[str], None]
    ) -> None:
        self.receiver, self._warn, self._warned = receiver, warn, ""
        self._letters = [_Letter(event) for event in waiting if receiver.wants(event)]
        self._last_id, self._news = last_id, False
        self._busy_until_s = self._stalled_s = 0.0
        self._close_by_s: float | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._deliver, name=receiver.name, daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self._letters)

    @property
    def delivered(self) -> int:
        """The id up to which nothing waits, and after which a restart goes on."""
        with self._changed:
            return self._letters[0].event.id - 1 if self._letters else self._last_id

    def put(self, event: MonitorEvent) -> None:
        with self._changed:
            self._last_id = event.id
            if not self.receiver.wants(event):
                return
            self._letters.append(_Letter(event))
            if len(self._letters) > MAX_WAITING:
                self._drop(next((each for each in self._letters if not each.urgent), None))
            self._news = True
            self._changed.notify()

    def close(self) -> None:
        close_outboxes([self])

    def _begin_closing(self, by_s: float) -> None:
        with self._changed:
            self._close_by_s = by_s
            self._changed.notify()

    def _deliver(self) -> None:
        pause_s = 0.0
        while letter := self._next():
            last_chance = self._close_by_s is not None
            outcome = self._try(letter)
            if outcome is _Outcome.TAKEN or (outcome is _Outcome.SUSPECT and self._get_past(letter)):
                pause_s = 0.0
            elif letter.asides:
                self._set_aside(letter, counts=outcome is not _Outcome.UNREACHABLE)
            elif time.monotonic() >= self._busy_until_s:
                if last_chance:
                    return
                longest_s = MAX_RECONNECT_S if outcome is _Outcome.UNREACHABLE else MAX_RETRY_S
                pause_s = min(2 * pause_s or FIRST_RETRY_S, longest_s)
                with self._changed:
                    self._changed.wait_for(lambda: self._news or self._close_by_s is not None, pause_s)
                self._stalled_s = time.monotonic()

    def _next(self) -> _Letter | None:
        """Wait for the letter whose turn it is. None ends the thread."""
        with self._changed:
            while self._may_send():
                now_s, self._news = time.monotonic(), False
                if first := next((each for each in self._letters if not each.asides), None):
                    urgent = next((each for each in self._letters if each.urgent and not each.asides), first)
                    # Time in which the receiver took nothing does not count, so an outage keeps the order.
                    held = now_s > max(urgent.queued_s, self._stalled_s) + OVERTAKE_S
                    late = self._close_by_s is not None and now_s > self._close_by_s - 0.8 * CLOSE_S
                    return urgent if held or late else first
                soonest = min(self._letters, key=lambda each: each.due_s, default=None)
                if self._close_by_s is not None:
                    break
                if soonest and soonest.due_s <= now_s:
                    return soonest
                self._changed.wait(soonest.due_s - now_s if soonest else None)
        return None

    def _may_send(self) -> bool:
        """Wait out a pause that the receiver asked for. False if the outbox closes first."""
        with self._changed:
            while True:
                now_s = time.monotonic()
                if self._close_by_s is not None and max(now_s, self._busy_until_s) >= self._close_by_s:
                    return False
                if now_s >= self._busy_until_s:
                    return True
                self._changed.wait(self._busy_until_s - now_s)

    def _get_past(self, suspect: _Letter) -> bool:
        """Try other events. If the receiver takes one, the fault lay with those that failed before it."""
        if suspect.asides:
            return False
        with self._changed:
            now_s = time.monotonic()
            others = [each for each in self._letters if each is not suspect and each.due_s <= now_s]
        others.sort(key=lambda each: each.tries)
        urgent = [each for each in others if each.urgent]
        trials = [each for each in urgent if not each.tries] or urgent[:1]
        failed = [suspect]
        for letter in trials + [each for each in others if not each.urgent][:1]:
            if not self._may_send() or (outcome := self._try(letter)) is _Outcome.UNREACHABLE:
                break
            if outcome is _Outcome.TAKEN:
                for each in failed:
                    self._set_aside(each)
                return True
            failed.append(letter)
        return False

    def _set_aside(self, letter: _Letter, *, counts: bool = True) -> None:
        letter.due_s = time.monotonic() + min(ASIDE_S * 2 ** min(letter.asides, 20), MAX_RETRY_S)
        letter.asides += counts
        # For as long as it waits, each restart repeats all later events. Only an urgent one is worth that.
        if letter.asides > ASIDE_TRIES and not letter.urgent:
            self._drop(letter)

    def _try(self, letter: _Letter) -> _Outcome:
        began_s = time.monotonic()
        try:
            self.receiver.send(letter.event)
        except UnreachableError as error:
            self._tell(f"is down ({error}). Events are kept for it.")
            return _Outcome.UNREACHABLE
        except Exception as error:  # whatever a library raises, later alarms need this thread
            letter.tries += 1
            reason = error if isinstance(error, OSError) else type(error).__name__
            if isinstance(error, RefusedError):
                self._tell(f"refuses events ({reason}). Alerts and alarms are kept, and tried again.")
                return _Outcome.SUSPECT
            if isinstance(error, BusyError):
                self._busy_until_s = time.monotonic() + min(max(error.wait_s, FIRST_RETRY_S), MAX_RETRY_S)
            if letter.tries > 1 or not isinstance(error, BusyError):  # a rate limit that passes is no fault
                self._tell(f"does not confirm events ({reason}). They are kept for it.")
            suspect = letter.tries >= SUSPECT_TRIES or time.monotonic() > began_s + SUSPECT_S
            return _Outcome.SUSPECT if suspect else _Outcome.FAILED
        self._warned = ""
        self._drop(letter)
        return _Outcome.TAKEN

    def _drop(self, letter: _Letter | None) -> None:
        with self._changed:
            if letter and letter in self._letters:
                self._letters.remove(letter)

    def _tell(self, trouble: str) -> None:
        if trouble != self._warned:
            self._warned = trouble
            self._warn(f"The {self.receiver.name} receiver {trouble}")


def close_outboxes(outboxes: Iterable[Outbox]) -> None:
    """Give what waits a last, short chance, all at once. The rest is sent after the next start."""
    closing, by_s = list(outboxes), time.monotonic() + CLOSE_S
    for outbox in closing:
        outbox._begin_closing(by_s)
    for outbox in closing:
        outbox._thread.join(max(by_s - time.monotonic(), 0))
        outbox.receiver.close()
