"""Running-in, steady wear and failure, found without training. docs/stages.md explains the method."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.staging.boundary import confidence
from tribodiag.diagnosis.staging.failure import FAILURE_RISE_DB, find_failure, measure_rises
from tribodiag.diagnosis.staging.gain import find_gain_steps
from tribodiag.diagnosis.staging.profile import MIN_ROWS, Profile, build_profile, voiced_rows
from tribodiag.diagnosis.staging.running_in import find_running_in
from tribodiag.diagnosis.staging.series import stretches
from tribodiag.diagnosis.staging.stops import STOP_DEPTH_DB, stopped_rows
from tribodiag.diagnosis.staging.views import failure_views, running_in_views
from tribodiag.io.labels import StageName

__all__ = ["FAILURE_RISE_DB", "Stage", "health_indicator_db", "segment_stages", "stopped_windows"]

_GUESS, _FRETTING_CONFIDENCE, _CERTAIN = 0.1, 0.9, 0.99
_AMPLE_ROWS = 120  # with fewer, the absence of a change says less

# An analysis asks for stops, stages and the indicator of one table, and this is most of the work of each.
_SPLITS: WeakKeyDictionary[Features, tuple[Bools, Profile | None]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Stage:
    """A stretch of a run. `reason` and `confidence` (0 to 1) are those of the boundary at which it begins."""

    stage: StageName
    start_s: float
    end_s: float
    reason: str
    confidence: float


@dataclass(frozen=True)
class _Onset:
    stage: StageName
    time_s: float
    reason: str
    confidence: float


def segment_stages(
    features: Features, *, duration_s: float, fretting_onset_s: float | None = None
) -> tuple[Stage, ...]:
    """Split a run into stages that follow each other from 0 to `duration_s`.

    Running-in, steady and failure come in that order, and any may be absent; `stopped` may interrupt them
    anywhere. Failure begins at `fretting_onset_s` at the latest.
    """
    stopped, running = _split_off_stops(features)
    wear = _wear_onsets(features, running, fretting_onset_s)
    stops = _stops(features, stopped, duration_s)
    times = {0.0, *(onset.time_s for onset in wear), *stops, *(stop.end_s for stop in stops.values())}
    starts = sorted(time_s for time_s in times if time_s < duration_s) or [0.0]
    stages: list[Stage] = []
    for start_s, end_s in zip(starts, [*starts[1:], duration_s], strict=True):
        if start_s in stops:
            stages.append(stops[start_s])
        elif not stages or start_s >= stages[-1].end_s:
            onset = [onset for onset in wear if onset.time_s <= start_s][-1]
            resumed = len(stages) > 1 and stages[-2].stage == onset.stage
            reason = "The machine runs again, in the same stage as before." if resumed else onset.reason
            stages.append(Stage(onset.stage, start_s, end_s, reason, onset.confidence))
    return tuple(stages)


def stopped_windows(features: Features) -> Bools:
    """Windows in which the machine is off, or the input is digitally silent."""
    return _split_off_stops(features)[0].copy()


def health_indicator_db(features: Features) -> Floats:
    """By window, the largest rise of a broadband level or of the impulsiveness over its quietest stretch.

    Gain steps, tones, spikes and talk are taken out; NaN marks a stop. Failure is a lasting excess over
    `FAILURE_RISE_DB`. Running-in reads high too, and falls. The reference comes from the whole table, so
    cut the table first to learn what was known at an earlier time.
    """
    stopped, running = _split_off_stops(features)
    if running is None:
        return np.full(len(features), np.nan)
    rises = measure_rises(failure_views(running, find_gain_steps(running)))
    return np.where(stopped, np.nan, rises.indicator_db[_row_of_window(running, len(features))])


def _split_off_stops(features: Features) -> tuple[Bools, Profile | None]:
    """The stopped windows, and the rows in which the running machine is heard undisturbed."""
    if features not in _SPLITS:
        _SPLITS[features] = _find_stops(features)
    return _SPLITS[features]


def _find_stops(features: Features) -> tuple[Bools, Profile | None]:
    if not features.usable.any():
        return features.silent, None
    profile = build_profile(features)
    stopped = stopped_rows(profile)
    windows = features.silent | stopped[_row_of_window(profile, len(features))]
    running = profile[~stopped]
    return windows, running[~voiced_rows(running)] if len(running) else None


def _row_of_window(profile: Profile, windows: int) -> Ints:
    """A window that is in no row goes with the row before it."""
    return np.maximum(np.searchsorted(profile.window, np.arange(windows), side="right") - 1, 0)


def _wear_onsets(features: Features, running: Profile | None, fretting_onset_s: float | None) -> list[_Onset]:
    """When each stage of wear begins, in order, the first at 0."""
    failures = []
    if fretting_onset_s is not None:
        reason = "Both gap tones rise and stay up: the fretting flag is raised."
        failures.append(_Onset("failure", max(fretting_onset_s, 0.0), reason, _FRETTING_CONFIDENCE))
    if running is None or len(running) < MIN_ROWS:
        reason = f"Too short to stage: it takes {MIN_ROWS} s or snapshots of the running machine."
        return [_Onset("steady", 0.0, reason, _GUESS), *failures]

    time_s, gain = features.time_s[running.window], find_gain_steps(running)
    rises = measure_rises(failure_views(running, gain))
    if rise := find_failure(rises, snapshots=running.snapshots):
        failures.append(_Onset("failure", float(time_s[rise.row]), rise.reason, rise.confidence))
    if len(failures) == 2:
        first, second = sorted(failures, key=lambda onset: onset.time_s)
        sure = max(first.confidence, second.confidence)
        failures = [_Onset("failure", first.time_s, f"{first.reason} {second.reason}", sure)]
    healthy = int(np.searchsorted(time_s, failures[0].time_s)) if failures else len(running)

    settled = find_running_in(running_in_views(running, gain), healthy)
    if settled is None:
        unrest_db = float(np.quantile(rises.indicator_db[: max(healthy, 1)], 0.9))
        sure = (1 - confidence(unrest_db, FAILURE_RISE_DB)) * min(0.5 + healthy / _AMPLE_ROWS / 2, _CERTAIN)
        reason = "The run starts no louder than it goes on, so it shows no running-in."
        return [_Onset("steady", 0.0, reason, round(sure, 2)), *failures]
    onsets = [_Onset("running-in", 0.0, "The run starts loud and grows quieter.", settled.confidence)]
    if settled.row < healthy:
        onsets.append(_Onset("steady", float(time_s[settled.row]), settled.reason, settled.confidence))
    return onsets + failures


def _stops(features: Features, stopped: Bools, duration_s: float) -> dict[float, Stage]:
    """The stopped stages, by their start."""
    edges_s = np.concatenate([[0.0], features.time_s[1:], [duration_s]]).clip(max=duration_s).tolist()
    running_db = np.median(features.level_db[~stopped]) if not stopped.all() else 0.0
    stops = {}
    for start, stop in stretches(stopped):
        if features.silent[start:stop].mean() > 0.5:
            reason, sure = "Digital silence: the input gives no signal.", _CERTAIN
        else:
            fall_db = float(running_db - np.median(features.level_db[start:stop]))
            reason = (
                f"The machine's sound is gone; the level is {max(fall_db, 0):.0f} dB under that of the run."
            )
            sure = max(confidence(fall_db, STOP_DEPTH_DB), 0.5)
        stops[edges_s[start]] = Stage("stopped", edges_s[start], edges_s[stop], reason, sure)
    return stops
