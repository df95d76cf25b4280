"""The monitor: sound in; features, events and clips out."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from tribodiag.acoustics.averages import AveragingExtractor
from tribodiag.acoustics.features import Features
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.diagnosis.condition.judge import Announcement
from tribodiag.io.capture.microphone import FROZEN_S, Fault, Sound
from tribodiag.monitor.causes import CauseWatch
from tribodiag.monitor.events import MonitorEvent, State, Status
from tribodiag.monitor.health import OutputHealth
from tribodiag.monitor.outputs.receivers import Mqtt, Outbox, Webhook
from tribodiag.monitor.recent_sound import RecentSound
from tribodiag.monitor.resume import baseline_in_force, resume_header, resume_judge
from tribodiag.monitor.sensor_health import SensorWatch
from tribodiag.monitor.settings import MonitorSettings
from tribodiag.monitor.sources import Source, open_source
from tribodiag.monitor.store.database import RECENT_EVENTS, Past, Store, exclusive, read_past
from tribodiag.monitor.store.sound_files import AlarmClips, RotatingRecorder
from tribodiag.wording import span

WRITE_EVERY_S = 1.0
STATUS_EVERY_S = 0.2
# Between snapshots of the judge, a restart judges the stored windows again. They start close together, as
# the averaged spectrum is stored with them.
SNAPSHOT_WINDOWS = (5, 300)
_MAX_HELD_WINDOWS = 600


@dataclass(frozen=True)
class MonitorResult:
    """How a monitor ended. `alarms` are those it raised since it was started, up to the latest 200."""

    folder: Path
    state: State
    heard_s: float
    alarms: tuple[MonitorEvent, ...]


def monitor_machine(
    settings: MonitorSettings,
    *,
    on_event: Callable[[MonitorEvent], None] | None = None,
    on_status: Callable[[Status], None] | None = None,
    stop: threading.Event | None = None,
) -> MonitorResult:
    """Listen until `stop` is set, or a replay or `settings.duration_s` ends. The callbacks must not block.

    >>> import tempfile, tribodiag
    >>> from tribodiag.simulate.writer import simulate_run
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = simulate_run(f"{folder}/run.wav", tribodiag.Scenario(duration_s=120, sample_rate_hz=8000))
    ...     settings = tribodiag.MonitorSettings(out=f"{folder}/rig", replay=run.path)
    ...     result = tribodiag.monitor_machine(settings)
    >>> [alarm.kind for alarm in result.alarms]
    ['fretting']
    """
    stop = stop or threading.Event()
    with ExitStack() as stack:
        given = Baseline.load(settings.baseline) if settings.baseline else None
        # A folder is made only once there is something to listen to.
        if known := settings.out.exists():
            stack.enter_context(exclusive(settings.out))
        past = read_past(settings.out)
        baseline = baseline_in_force(settings, given, past)
        earlier, aim = past.header.layout if past.header else None, baseline.aim if baseline else None
        source = stack.enter_context(open_source(settings, earlier, aim))
        if not known:
            stack.enter_context(exclusive(settings.out))
        monitor = Monitor(settings, source, baseline, past, on_event, on_status)
        stack.callback(monitor.close)
        addresses = stack.enter_context(_serving(settings, monitor))
        monitor.begin(addresses)
        deadline = time.monotonic() + settings.end_after_s + FROZEN_S
        for heard in source.listen(monitor.time_s):
            monitor.take(heard)
            deaf_to_the_end = source.live and heard is None and time.monotonic() > deadline
            if stop.is_set() or deaf_to_the_end or monitor.time_s - monitor.start_s >= settings.end_after_s:
                break
        else:
            monitor.finish()
        while settings.stay and not stop.is_set():
            monitor.take(None)
            time.sleep(STATUS_EVERY_S)
        return monitor.end()


@contextmanager
def _serving(settings: MonitorSettings, monitor: "Monitor") -> Iterator[dict[str, str]]:
    with ExitStack() as stack:
        addresses = {}
        if settings.dashboard is not None:
            from tribodiag.monitor.dashboard.server import serve_dashboard

            server = serve_dashboard(settings, monitor.header, lambda: monitor.status, monitor.acknowledge)
            addresses["dashboard"] = stack.enter_context(server)
        if settings.metrics is not None:
            from tribodiag.monitor.outputs.metrics import serve_metrics

            addresses["metrics"] = stack.enter_context(
                serve_metrics(settings.metrics, lambda: monitor.status)
            )
        yield addresses


class Monitor:
    """Everything here runs on one thread. Others read `status`, and call `acknowledge`."""

    def __init__(
        self,
        settings: MonitorSettings,
        source: Source,
        baseline: Baseline | None,
        past: Past,
        on_event: Callable[[MonitorEvent], None] | None,
        on_status: Callable[[Status], None] | None,
    ) -> None:
        self._settings, self._source, self._past = settings, source, past
        self._on_event, self._on_status = on_event, on_status
        aim = baseline.aim if baseline else None
        self._extractor = AveragingExtractor(source.layout, past.averages, aim)
        nothing = self._extractor.push(np.zeros((0, source.layout.channels)))
        self.header = resume_header(settings, source, past, nothing)
        self._judge, self._baseline_name, self._notes, self._untold = resume_judge(
            settings, baseline, past, nothing
        )
        elapsed_s = (datetime.now(UTC) - self.header.started_at).total_seconds() if past.header else 0.0
        self.time_s = self.start_s = max(past.end_s, elapsed_s if source.live else 0.0)
        self._store, self._sensor = Store(settings.out, self.header), SensorWatch(aim)
        self._recent = RecentSound(source.layout.sample_rate_hz)
        self._clips = AlarmClips(settings.out, self.header, settings.bits, self._recent)
        self._recorder = RotatingRecorder(
            settings.out,
            self.header,
            bits=settings.bits,
            rotate_s=settings.rotate_s,
            quota_bytes=settings.quota_gb * 1e9,
        )
        self._events = deque(past.events, maxlen=RECENT_EVENTS)
        self._raised: deque[MonitorEvent] = deque(maxlen=RECENT_EVENTS)
        self._unannounced: deque[MonitorEvent] = deque()
        self._alarm, self._alarms = past.alarm, past.alarms
        self._inbox: queue.SimpleQueue[MonitorEvent] = queue.SimpleQueue()
        self._outboxes: list[Outbox] = []
        self._health = OutputHealth(self._inbox.put)
        self._causes = CauseWatch(
            settings.rotation, baseline, self._recent, partial(self._health.warn, "input")
        )
        self._level_db, self._judged_s = math.nan, self.start_s - source.layout.window_s / 2
        self._windows = self._snapshot_due = self._written_windows = self._source_warnings = 0
        self._written_s = self._shown_s = -math.inf
        self._fretting_db = math.nan
        self.status = self._status()

    def begin(self, addresses: dict[str, str]) -> None:
        settings, source, past = self._settings, self._source, self._past
        receivers = [
            kind(url, settings.title)
            for kind, url in ((Webhook, settings.webhook), (Mqtt, settings.mqtt))
            if url
        ]
        for receiver in receivers:
            waiting = past.undelivered.get(receiver.name, ())
            self._outboxes.append(
                Outbox(receiver, waiting, self._last_id, partial(self._health.warn, "receiver"))
            )
        verb = "Listening to" if source.live else "Replaying"
        words = [f"{verb} {source.name}{' (simulated)' * source.simulated}."]
        if past.header:
            words.append(f"Resuming after {span(past.end_s)} of this folder's run.")
        standing = self._judge.state in ("alert", "alarm")
        words += [f"The {self._judge.state} still stands."] * (standing and not self._untold)
        words += [f"{name.capitalize()}: {url}" for name, url in addresses.items()]
        details: dict[str, object] = {
            "state": self._judge.state,
            "resumed": past.header is not None,
            "simulated": source.simulated,
        }
        details |= {"sample_rate_hz": source.layout.sample_rate_hz, **addresses}
        self._emit(MonitorEvent("started", self.time_s, " ".join(words), details=details))
        self._tell(self._untold)
        if self._alarm and not standing:
            self._emit(
                MonitorEvent(
                    "clear", self.time_s, f"The {self._alarm.event} was reset by --relearn.", self._alarm.kind
                )
            )
        if self._judge.state == "learning":
            message = "Learning the healthy sound. The gap tones are watched meanwhile."
            self._emit(MonitorEvent("learning", self.time_s, message))
        for note in self._notes:
            self._emit(MonitorEvent("warning", self.time_s, note, "baseline"))
        self._keep_up()

    def take(self, heard: Sound | Fault | None) -> None:
        if isinstance(heard, Sound):
            self._hear(heard)
        elif heard is not None:
            self._recorder.close()
            for event in self._sensor.fault(heard):
                self._emit(event)
        self._keep_up()

    def finish(self) -> None:
        """A replay has come to its end, and is judged as `analyze` judges a file."""
        self._tell(self._judge.finish())
        self._tell(self._causes.finish(self.time_s, self._judge))

    def acknowledge(self, event_id: int) -> None:
        message = f"Event {event_id} was acknowledged."
        self._inbox.put(MonitorEvent("acknowledged", 0.0, message, details={"event_id": event_id}))

    def end(self) -> MonitorResult:
        self._keep_up()
        self._emit(
            MonitorEvent("ended", self.time_s, "The monitor has ended.", details={"state": self._judge.state})
        )
        self._keep_up()
        heard_s = self._windows * self._source.layout.window_s
        return MonitorResult(self._settings.out, self._judge.state, heard_s, tuple(self._raised))

    def close(self) -> None:
        with closing(self._store), closing(self._clips), closing(self._recorder):
            if self._last_id > (self._past.events[-1].id if self._past.events else 0):
                for outbox in self._outboxes:
                    outbox.close()
                self._write(now=True)

    @property
    def _last_id(self) -> int:
        return self._events[-1].id if self._events else 0

    def _hear(self, sound: Sound) -> None:
        if sound.resumes_s is not None:
            self._extractor.resume_at(sound.resumes_s)
        start_s = self._extractor.time_s
        features = self._extractor.push(sound.samples)
        self.time_s = self._extractor.time_s
        self._recent.add(start_s, sound.samples, sound.pulses)
        with self._health.writing("An alarm clip"):
            self._clips.add(start_s, sound.samples)
        if self._settings.record and self._health.may_try("The recording"):
            with self._health.writing("The recording"):
                self._recorder.add(start_s, sound.samples, after_gap=sound.resumes_s is not None)
        for row in range(len(features)):
            self._weigh(features if len(features) == 1 else features[row : row + 1])

    def _weigh(self, window: Features) -> None:
        judge = self._judge
        for event in self._sensor.window(window):
            self._emit(event)
        told = judge.update(window)
        self._level_db, self._judged_s = float(window.level_db[0]), float(window.time_s[0])
        if window.usable[0]:
            self._windows, self._fretting_db = self._windows + 1, float(judge.fretting_db[0])
            self._store.add_window(window, judge.state, judge.departure_db[0], self._fretting_db)
        end_s = self._judged_s + window.layout.window_s
        self._tell([*told, *self._causes.look(end_s, judge)])

    def _tell(self, told: list[Announcement]) -> None:
        for each in told:
            self._emit(MonitorEvent(**vars(self._causes.named(each))))

    def _emit(self, event: MonitorEvent) -> None:
        moment = (
            datetime.now(UTC)
            if self._source.live
            else self.header.started_at + timedelta(seconds=event.time_s)
        )
        event = replace(event, id=self._last_id + 1, at=moment.astimezone().isoformat(timespec="seconds"))
        if event.event in ("alert", "alarm"):
            clip = None
            with self._health.writing("An alarm clip"):
                clip = (
                    self._clips.begin(event.time_s, f"{event.event}-{event.id}")
                    .relative_to(self._settings.out)
                    .as_posix()
                )
            self._alarm = event = replace(event, details={**event.details, "clip": clip})
            if event.event == "alarm":
                self._alarms += 1
                self._raised.append(event)
        elif event.event in ("update", "clear") and self._alarm:
            event = replace(event, details={**event.details, "alarm_id": self._alarm.id})
            self._alarm = None if event.event == "clear" else self._alarm
        if self._settings.dashboard is not None and _is_audible(event):
            with self._health.writing("An event's sound"):
                self._clips.save_excerpt(event.time_s, event.id)
        self._events.append(event)
        self._store.add_event(event)
        self._unannounced.append(event)

    def _keep_up(self) -> None:
        """Store, then tell: what has been told is never forgotten by a restart."""
        while not self._inbox.empty():
            self._emit(replace(self._inbox.get(), time_s=self.time_s))
        for warning in self._source.warnings[self._source_warnings :]:
            self._source_warnings += 1
            self._emit(MonitorEvent("warning", self.time_s, warning, "input"))
        news = bool(self._unannounced)
        self._write(now=news)
        if news or time.monotonic() >= self._shown_s + STATUS_EVERY_S:
            self._shown_s, self.status = time.monotonic(), self._status()
            self._announce()

    def _announce(self) -> None:
        while self._unannounced:
            event = self._unannounced.popleft()
            for outbox in self._outboxes:
                outbox.put(event)
            if self._on_event:
                self._on_event(event)
        for outbox in self._outboxes:
            outbox.receiver.show_state(self.status.state)
        if self._on_status:
            self._on_status(self.status)

    def _write(self, *, now: bool) -> None:
        due = (
            time.monotonic() >= self._written_s + WRITE_EVERY_S
            or self._windows >= self._written_windows + _MAX_HELD_WINDOWS
        )
        if not (now or (due and self._health.may_try("The database"))):
            return
        if now or self._windows >= self._snapshot_due:
            snapshot = {"baseline": self._baseline_name, **self._judge.snapshot()}
            self._store.set_state(snapshot, self._judged_s, self._extractor.averages)
            self._snapshot_due = (
                self._windows + int(np.clip(self._windows // 10, *SNAPSHOT_WINDOWS)) * bool(self._windows) + 1
            )
        self._written_s, self._written_windows = time.monotonic(), self._windows
        with self._health.writing("The database"):
            self._store.write(
                self.time_s, {outbox.receiver.name: outbox.delivered for outbox in self._outboxes}
            )

    def _status(self) -> Status:
        judge, standing = self._judge, {self._alarm.event: self._alarm} if self._alarm else {}
        departure_db, limit_db = judge.departure_db
        spectrum_db, baseline_db = judge.watch.spectra_db()
        return Status(
            source=self._source.name,
            simulated=self.header.simulated or self._source.simulated,
            state=judge.state if self._sensor.ok or self._alarm else "no-signal",
            time_s=self.time_s,
            alarm=standing.get("alarm"),
            alert=standing.get("alert"),
            sensor_ok=self._sensor.ok,
            disk_ok=self._health.disk_ok,
            level_db=self._level_db if self._sensor.ok else math.nan,
            departure_db=departure_db,
            departure_limit_db=limit_db,
            fretting_db=self._fretting_db,
            heard_s=self._windows * self._source.layout.window_s,
            alarms=self._alarms,
            spectrum_db=spectrum_db,
            baseline_db=baseline_db,
            events=tuple(self._events),
            waiting={outbox.receiver.name: len(outbox) for outbox in self._outboxes},
        )


def _is_audible(event: MonitorEvent) -> bool:
    """Whether the event tells of a sound, other than an alert's or alarm's, which has its clip."""
    return event.event in ("learned", "update", "clear", "notice") or event.kind == "clipping"
