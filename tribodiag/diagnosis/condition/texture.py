"""A fault under the hall's noise lifts no band, but changes how the sound clicks and swings."""

from dataclasses import replace

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.explanation import describe_texture
from tribodiag.diagnosis.baseline.healthy_sound import Baseline, healthy_model
from tribodiag.diagnosis.baseline.windows import SPAN_WINDOWS
from tribodiag.diagnosis.condition.causes import Cause
from tribodiag.diagnosis.condition.memory import Memory
from tribodiag.diagnosis.condition.recent import Recent

_GONE_SHARE = 0.25
_LEAST_SCORE = 1.15  # minutes give chance many tries
_APART_SHARE = 0.5  # of the common change: passing noise differs from span to span by more


def follow_texture(
    memory: Memory, running: Recent, baseline: Baseline | None, layout: Layout, hold: int
) -> None:
    """Add the cause of a changed texture where nothing else is told, or drop one that has gone."""
    others = [cause for cause in memory.causes if cause.kind != "texture"]
    if len(others) == len(memory.causes):
        if baseline and not (others or memory.settling) and len(running) >= 8 * hold:
            memory.causes += filter(None, [_find(baseline, _whole_spans(running, 8 * hold), layout)])
    elif not baseline or (
        len(running) >= 4 * hold
        and np.mean(_scores(baseline, _whole_spans(running, 4 * hold), layout) > 1) < _GONE_SHARE
    ):
        memory.causes = others
        if not others:
            memory.since_s = float(running.time_s[-hold:].min(initial=memory.recent.time_s[-1]))


def _find(baseline: Baseline, latest: Recent, layout: Layout) -> Cause | None:
    """A change that most spans have in common."""
    # Most looks end with the last two spans.
    if _scores(baseline, latest[-2 * SPAN_WINDOWS :], layout).max() <= 1:
        return None
    views, model = healthy_model(baseline, latest.windows, layout)
    change = model.change(rows := views.rows(latest.windows), SPAN_WINDOWS).only(views.texture)
    own, common, apart = (
        model.score(each) / baseline.threshold
        for each in (change, change.common, replace(change, size=change.size - change.common.size))
    )
    holds = own > 1
    if common <= _LEAST_SCORE or np.median(apart) >= min(_APART_SHARE * float(common), 1):
        return None
    words = "; ".join(describe_texture(change.common, np.median(rows, axis=0), views))
    message = (
        f"The sound keeps scoring {common:.1f} against a threshold of 1, though no band has risen"
        f"{words and ': '}{words}. It may be a fault under the noise, or other work: listen."
    )
    onset_s, details = (
        float(latest.time_s[holds.argmax() * SPAN_WINDOWS]),
        {"cause": "texture", "score": round(float(common), 3)},
    )
    return replace(Cause.unmeasured("alert", onset_s, message, details), kind="texture")


def _scores(baseline: Baseline, spans: Recent, layout: Layout) -> Floats:
    views, model = healthy_model(baseline, spans.windows, layout)
    change = model.change(views.rows(spans.windows), SPAN_WINDOWS)
    return model.score(change.only(views.texture)) / baseline.threshold


def _whole_spans(running: Recent, count: int) -> Recent:
    return running[-(count // SPAN_WINDOWS * SPAN_WINDOWS) :]
