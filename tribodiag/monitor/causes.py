"""Naming the cause of what the judge tells, from the sound that is still in memory."""

from collections.abc import Iterator
from dataclasses import replace

from tribodiag.diagnosis.condition.judge import Announcement
from tribodiag.diagnosis.findings.naming import EXCERPT_S, Findings, name_causes
from tribodiag.diagnosis.findings.rotation import Rotation
from tribodiag.io.export import plain
from tribodiag.monitor.store.sound_files import AlarmClips
from tribodiag.runs.excerpt import excerpt_of, join_samples

_LOOK_S = 600.0  # between looks at a machine that sounds as it always has


class CauseWatch:
    def __init__(self, rotation: Rotation | None, clips: AlarmClips, rate_hz: float) -> None:
        self._rotation, self._clips, self._rate_hz = rotation, clips, rate_hz
        self._running_s: float | None = None
        self._due_s = 0.0
        self._told: set[str] = set()

    def named(self, event: Announcement) -> Announcement:
        """An alert, alarm or update with its findings."""
        if event.event not in ("alert", "alarm", "update"):
            return event
        found = self._find((event,), event.time_s, changed=True)
        self._told |= {finding.kind for finding in found.named}
        words = [str(finding) for finding in found.named if finding.kind != "fretting"]
        details = {**event.details, "findings": plain(found.named), "speed_hz": found.speed_hz}
        return replace(event, message=" ".join([event.message, *words]), details=details)

    def look(self, time_s: float, state: str, *, known_healthy: bool) -> Iterator[Announcement]:
        """A fault that was there from the start is no change, so each such finding gets one notice."""
        if state == "stopped" or self._running_s is None:
            self._running_s = time_s
        if not self._rotation or state != "normal" or time_s < max(self._due_s, self._running_s + EXCERPT_S):
            return
        self._due_s, found = (
            time_s + _LOOK_S,
            self._find((), time_s, changed=False if known_healthy else None),
        )
        if new := [finding for finding in found.named if finding.kind not in self._told]:
            self._told |= {finding.kind for finding in new}
            details = {"findings": plain(new), "speed_hz": found.speed_hz}
            yield Announcement("notice", time_s, " ".join(map(str, new)), "finding", details)

    def _find(self, told: tuple[Announcement, ...], time_s: float, *, changed: bool | None) -> Findings:
        since_s = max(time_s - EXCERPT_S, self._running_s or 0)
        blocks = self._clips.latest(since_s, time_s) if self._rotation else []
        excerpt = excerpt_of(join_samples(blocks), self._rate_hz, None) if blocks else None
        return name_causes(told, self._rotation, excerpt, changed=changed)
