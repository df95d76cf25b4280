"""A fault under the hall's noise lifts no band, but changes how the sound clicks and swings."""

from dataclasses import replace

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.diagnosis.baseline.healthy_sound import SPAN_WINDOWS, Baseline
from tribodiag.diagnosis.condition.causes import Cause
from tribodiag.diagnosis.condition.evidence import HELD_SHARE
from tribodiag.diagnosis.condition.recent import Recent

_GONE_SHARE = 0.25
_APART_SHARE = 0.25  # of the common change: passing noise differs from span to span by more


def find_texture(baseline: Baseline, running: Recent, count: int, layout: Layout) -> Cause | None:
    """A change that most spans of the latest `count` windows have in common."""
    if len(running) < count:
        return None
    # Most looks end with the last two spans.
    if baseline.compare_texture(running.windows[-2 * SPAN_WINDOWS :], layout).scores.max() <= 1:
        return None
    latest = _whole_spans(running, count)
    found = baseline.compare_texture(latest.windows, layout)
    holds, alike = found.scores > 1, np.median(found.apart) < min(_APART_SHARE * found.common, 1)
    if holds.mean() < HELD_SHARE or found.common <= 1 or not alike:
        return None
    message = (
        f"The sound keeps scoring {found.common:.1f} against a threshold of 1, though no band has risen"
        f"{found.words and ': '}{found.words}. It may be a fault under the noise, or other work: listen."
    )
    onset_s = float(latest.time_s[holds.argmax() * SPAN_WINDOWS])
    cause = Cause.unmeasured("alert", onset_s, message, {"cause": "texture", "score": round(found.common, 3)})
    return replace(cause, kind="texture")


def texture_has_gone(baseline: Baseline, running: Recent, count: int, layout: Layout) -> bool:
    if len(running) < count:
        return False
    scores = baseline.compare_texture(_whole_spans(running, count).windows, layout).scores
    return bool(np.mean(scores > 1) < _GONE_SHARE)


def _whole_spans(running: Recent, count: int) -> Recent:
    return running[-(count // SPAN_WINDOWS * SPAN_WINDOWS) :]
