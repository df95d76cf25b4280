"""The prognosis for the dashboard. As a process of its own, it takes no time or memory from capture."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from typing import Any

from tribodiag.diagnosis.findings.rotation import wear_case_of
from tribodiag.monitor.events import Status
from tribodiag.monitor.settings import MonitorSettings
from tribodiag.monitor.store.lives import failed_lives

FRESH_S = 300.0
RETRY_S = 20.0
TIMEOUT_S = 900.0
_WORKING = {"headline": "Working it out…", "lines": []}


class RemainingLife:
    """Works out the remaining life when somebody looks, and at most once in five minutes."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._command = [
            sys.executable,
            "-P",
            "-m",
            "tribodiag",
            "prognose",
            str(settings.out.absolute()),
            "--json",
        ]
        self._command += [f"--history={path}" for path in settings.history]
        self._command += [f"--machine={settings.machine}"] * bool(wear_case_of(settings.machine))
        self._command += [f"--drive={settings.drive_hz}"]
        if settings.gap_tones_hz:
            self._command += ["--gap-tones={},{}".format(*settings.gap_tones_hz)]
        self._folder, self._lock = settings.out.absolute(), threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._next_s, self._closed = 0.0, False
        self._answer: dict[str, Any] = _WORKING
        self._asked_for = 0, 0.0  # the id of the alert or alarm, and the life, when the work began

    def ask(self, status: Status) -> dict[str, Any]:
        """An answer is never shown under another alert, alarm or life than it was worked out for."""
        with self._lock:
            case = status.standing.id if status.standing else 0, status.life_s
            if case != self._asked_for:
                self._answer = _WORKING
            due = time.monotonic() >= self._next_s or case != self._asked_for
            if self._process is None and due and not self._closed:
                self._asked_for = case
                self._process = subprocess.Popen(
                    [*self._command, *(f"--history={life}" for life in failed_lives(self._folder))],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    text=True,
                    errors="replace",
                )
                threading.Thread(target=self._collect, args=(self._process,), daemon=True).start()
            return {**self._answer, "working": self._process is not None}

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()

    def _collect(self, process: subprocess.Popen[str]) -> None:
        with contextlib.suppress(OSError, AttributeError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 10)
        try:
            output, errors = process.communicate(timeout=TIMEOUT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            output, errors = process.communicate()
        if process.returncode:
            cause = (
                errors.strip().rpartition("\n")[2].removeprefix("error: ")
                or "It was ended before it was done."
            )
            answer = {"headline": "No prognosis yet", "lines": [cause]}
        else:
            answer = _in_words(json.loads(output))
        with self._lock:
            self._answer, self._process = answer, None
            self._next_s = time.monotonic() + (RETRY_S if process.returncode else FRESH_S)


def _in_words(result: dict[str, Any]) -> dict[str, Any]:
    lines = filter(None, (result["summary"], result["disagreement"], *result["warnings"]))
    return {"headline": result["headline"], "lines": [*lines], "remaining_life_s": result["remaining_life_s"]}
