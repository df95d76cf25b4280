"""The findings of a run in one sentence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tribodiag.diagnosis.fretting.flag import Fretting
from tribodiag.diagnosis.stages.segmentation import Stage
from tribodiag.wording import clock

State = Literal["failure", "anomalous", "cannot tell", "stopped", "running-in", "steady"]
_GUESSED = 0.2  # a stage with less confidence rests on no evidence


@dataclass(frozen=True)
class Verdict:
    state: State
    headline: str
    reasons: tuple[str, ...]


def judge(fretting: Fretting, stages: Sequence[Stage], *, anomaly: str | None = None) -> Verdict:
    """`anomaly` says how the run departs from its baseline, if it does."""
    running = [stage for stage in stages if stage.stage != "stopped"]
    failure = next((stage for stage in running if stage.stage == "failure"), None)
    flag = fretting.reason if fretting.flagged else f"Fretting: {fretting.status}. {fretting.reason}"
    reasons = (flag, *([anomaly] if anomaly else []))
    if fretting.episode:
        when = f"at {clock(fretting.episode.onset_s)}, after {fretting.onset_cycles:,.0f} cycles"
        if not fretting.onset_cycles:
            when = "before the recording began"
        gone = "" if fretting.standing_onset_s is not None else " Its gap tones have since gone."
        return Verdict("failure", f"The joint came loose {when}.{gone}", reasons)
    if failure:
        return Verdict("failure", f"Failure began at {clock(failure.start_s)}.", (failure.reason, *reasons))
    if not running:
        return Verdict("stopped", "No running machine was heard.", (stages[0].reason,))
    if anomaly:
        return Verdict("anomalous", "The sound departs from the healthy baseline.", reasons[::-1])
    unjudged = fretting.status == "cannot tell"
    # Where the tones can be measured and still not be judged, the clip is too short to call healthy.
    if unjudged and (running[-1].confidence < _GUESSED or math.isfinite(fretting.evidence_db)):
        return Verdict("cannot tell", "Cannot tell how the joint is doing.", (running[-1].reason, *reasons))
    but = "; fretting cannot be judged" if unjudged else ""
    if running[-1].stage == "running-in":
        return Verdict("running-in", f"The joint is still running in, with no sign of failure{but}.", reasons)
    return Verdict("steady", f"Steady wear, with no sign of failure{but}.", reasons)
