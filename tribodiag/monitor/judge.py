"""One alarm from two detectors. It reads features only, and the same windows always give the same events."""

import base64
import io
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import Layout
from tribodiag.diagnosis.baseline.healthy_sound import Baseline
from tribodiag.diagnosis.fretting.detector import CLEAR_S, FrettingDetector, FrettingReference
from tribodiag.diagnosis.fretting.flag import describe_episode
from tribodiag.monitor.departure import DepartureWatch
from tribodiag.monitor.events import MonitorEvent, State
from tribodiag.monitor.memory import Memory
from tribodiag.monitor.reference import Reference
from tribodiag.monitor.settings import MonitorSettings

CONFIRM_WINDOWS = 4  # lets the gap tones, which say more, speak first when both detectors see a failure
BROKEN_CONFIRM_WINDOWS = 30  # for a rise that may be several passing noises, one after the other
_DOUBT = 0.25  # what an unsure window takes off the count: noise nearby hides a failure for a moment
NOTICE_REPEAT_S = 600.0
_RISING_DB, _RISING_WINDOWS, _STIRRING_DB = 0.2, 8, 1.5
_ALWAYS_TOLD = ("stopped", "running", "gain")


@dataclass
class _Verdict:
    causes: list[str] = field(default_factory=list)  # of the standing alarm
    anomalous: bool = False
    suspect: float = 0
    calm: int = 0
    evidence_db: list[float] = field(default_factory=list)
    told_s: dict[str, float] = field(default_factory=dict)


class Judge:
    def __init__(
        self,
        layout: Layout,
        settings: MonitorSettings,
        baseline: Baseline | None = None,
        reference: FrettingReference | None = None,
        *,
        baseline_name: str | None = None,
    ) -> None:
        self._layout, self._baseline_name = layout, baseline_name
        self._fretting = FrettingDetector(layout, reference)
        self.watch = DepartureWatch(
            layout,
            baseline,
            limit_db=settings.departure_db,
            hold=round(settings.hold_s),
            running_in=round(settings.running_in_s),
        )
        self._learns = baseline is None
        self._verdict = _Verdict()
        self.fretting_db = np.nan

    @property
    def state(self) -> State:
        memory = self.watch.memory
        if self._verdict.causes:
            return "alarm"
        if self._learns and self.watch.reference is None:
            return "learning"
        return "stopped" if memory.stopped else "running-in" if memory.running_in else "normal"

    def update(self, window: Features) -> list[MonitorEvent]:
        """Judge one window."""
        if not window.usable[0]:
            return []
        verdict = self._verdict
        self.fretting_db = float(self._fretting.update(window)[0])
        del self._fretting.episodes[:-1]  # they are in the store; weeks of them need not be in memory
        verdict.evidence_db = [*verdict.evidence_db[-_RISING_WINDOWS:], self.fretting_db]
        events = [e for e in self.watch.update(window, alarmed=bool(verdict.causes)) if self._is_news(e)]
        self._count()
        return [*events, *self._decide(float(window.time_s[0]) + self._layout.window_s)]

    def snapshot(self) -> dict[str, Any]:
        reference = self.watch.reference
        return {
            "baseline": self._baseline_name,
            "fretting": self._fretting.snapshot(),
            "memory": _packed(vars(self.watch.memory)),
            "reference": reference and _packed(vars(reference)),
            "verdict": asdict(self._verdict),
        }

    def restore(self, snapshot: Mapping[str, Any], *, same_baseline: bool = True) -> None:
        """Resume. With another baseline the alarm stands, until that baseline finds the sound healthy."""
        self._fretting.restore(snapshot["fretting"])
        self._verdict = _Verdict(**snapshot["verdict"])
        if same_baseline:
            self.watch.memory = Memory(**_unpacked(snapshot["memory"]))
            self.watch.reference = snapshot["reference"] and Reference(**_unpacked(snapshot["reference"]))

    def _is_news(self, event: MonitorEvent) -> bool:
        if event.event != "notice" or event.kind in _ALWAYS_TOLD:
            return True
        told_s, key = self._verdict.told_s, str(event.kind)
        if self._verdict.causes or event.time_s < told_s.get(key, -NOTICE_REPEAT_S) + NOTICE_REPEAT_S:
            return False
        told_s[key] = event.time_s
        return True

    def _count(self) -> None:
        verdict, departure = self._verdict, self.watch.latest
        if departure.suspect:
            verdict.suspect = min(verdict.suspect + 1, BROKEN_CONFIRM_WINDOWS)
        else:
            unsure = not departure.calm and departure.rise_db is not None
            verdict.suspect = max(verdict.suspect - _DOUBT, 0) if unsure else 0
        needed = CONFIRM_WINDOWS if departure.unbroken else BROKEN_CONFIRM_WINDOWS
        verdict.calm = verdict.calm + 1 if departure.calm else 0
        # Gap tones that are on their way up will raise the alarm themselves, with a better reason.
        rising = self.fretting_db >= max(_STIRRING_DB, verdict.evidence_db[0] + _RISING_DB)
        if departure.suspect and verdict.suspect >= needed and (verdict.causes or not rising):
            verdict.anomalous = True
        elif verdict.calm >= CLEAR_S:
            verdict.anomalous = False

    def _decide(self, time_s: float) -> Iterator[MonitorEvent]:
        verdict, episode = self._verdict, self._fretting.active
        if episode and "fretting" not in verdict.causes:
            tones_hz = self._layout.settings.nominal_gap_hz
            evidence = {
                "onset_s": episode.onset_s,
                "tones_hz": tones_hz,
                "tone_rise_db": np.round(episode.tone_rise_db, 2),
                "neighbour_contrast_db": np.round(episode.neighbour_contrast_db, 2),
                "high_band_rise_db": round(episode.high_band_rise_db, 2),
                "corroborated": episode.corroborated,
            }
            yield self._raise(time_s, "fretting", describe_episode(episode, tones_hz), evidence)
        if verdict.anomalous and "anomaly" not in verdict.causes:
            yield self._raise(time_s, "anomaly", *self.watch.describe())
        if verdict.causes and not (episode and "fretting" in verdict.causes) and not verdict.anomalous:
            kind, verdict.causes = verdict.causes[0], []
            yield MonitorEvent("clear", time_s, f"The sound has been back to normal for {CLEAR_S:g} s.", kind)

    def _raise(self, time_s: float, kind: str, message: str, evidence: Mapping[str, Any]) -> MonitorEvent:
        self._verdict.causes.append(kind)
        return MonitorEvent(
            "update" if len(self._verdict.causes) > 1 else "alarm", time_s, message, kind, evidence
        )


def _packed(values: Mapping[str, Any]) -> dict[str, Any]:
    def pack(array: Any) -> dict[str, str]:
        content = io.BytesIO()
        np.save(content, array, allow_pickle=False)
        return {"npy": base64.b64encode(content.getvalue()).decode()}

    return {key: pack(value) if isinstance(value, np.ndarray) else value for key, value in values.items()}


def _unpacked(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: np.load(io.BytesIO(base64.b64decode(value["npy"])), allow_pickle=False)
        if isinstance(value, dict)
        else value
        for key, value in values.items()
    }
