"""Sound that the user has called normal. It counts as healthy until that is undone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.windows import Windows
from tribodiag.diagnosis.fretting.detector import FrettingReference

MOST_ACCEPTED = 30  # bounds what a monitor stores with each event
ACCEPTED_WINDOWS = 120


@dataclass
class Accepted:
    """`number` is that of the alert or alarm. Gap tones are accepted only where they had raised the flag."""

    number: int
    windows: Windows
    findings: list[str]
    gap_states: Floats | None = None
    detector_before: dict[str, Any] | None = None


def widened(reference: FrettingReference | None, accepted: Sequence[Accepted]) -> FrettingReference | None:
    """The flag needs nearly all of a reference passed, so an accepted sound weighs as much as the rest."""
    if reference is None:
        return None
    states = reference.states
    added = [np.resize(each.gap_states, states.shape) for each in accepted if each.gap_states is not None]
    return replace(reference, states=np.concatenate([states, *added]))
