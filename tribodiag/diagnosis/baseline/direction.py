"""Whether a new sound comes from the machine that an array is aimed at, or from elsewhere.

In each band, a sound leaks across the aim by some share. The healthy sound is the machine's and the hall's
together, so the machine's own leak is no larger than that. A sound that leaks far more is another's.
"""

from typing import Literal

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.levels import to_power
from tribodiag.arrays import Floats
from tribodiag.diagnosis.baseline.windows import Windows

Origin = Literal["machine", "elsewhere", "probably elsewhere", "cannot tell"]
ORIGIN_WORDS: dict[Origin, str] = {
    "machine": "It comes from the machine's direction.",
    "elsewhere": "It comes from elsewhere, not from the machine.",
    "probably elsewhere": "It probably comes from elsewhere: listen.",
    "cannot tell": "The array cannot tell where it comes from.",
}

_RISEN = 1.6  # in power
_LOWEST_HZ = 200.0  # below this a third octave is narrower than the beam's bins
# Leaks are in dB, with 0 for sound from all sides.
_OFFSET_DB, _OFFSET_HZ = -12.0, 2000.0  # another part of the machine may leak this much; less in lower bands
_BAND_RANGE_DB = (
    -5.0,
    12.0,
)  # the echoes of one tone may add up to any direction, so no band counts for more
_FOREIGN_DB, _CERTAIN_DB = 2.0, 6.0  # over the healthy leak, in the mean of the risen bands
_CERTAIN_CHANNELS = 3  # to a pair, a fault a hand's width off the aim can sound like a neighbour
# Below this a small array hears every direction alike; where the healthy sound leaks more, it set no aim.
_TELLING_HZ, _AIMED_DB = 900.0, -8.5


def find_origin(heard: Windows, before: Windows, healthy: Windows, layout: Layout) -> Origin | None:
    """The origin of what `heard` has over `before`, at any gain. None without an aim."""
    if not layout.aim:
        return None
    bands = min(each.direction_db.shape[2] for each in (heard, before, healthy))
    hz, powers = layout.band_hz[:bands], []
    resolved = hz > _LOWEST_HZ
    for windows in (heard, before, healthy):
        known = np.isfinite(windows.direction_db[..., :bands]).all(axis=(1, 2))
        if not resolved.any() or known.mean() < 0.5:
            return "cannot tell"
        powers.append(to_power(windows.direction_db[known, :, :bands]).mean(axis=0))
    now, then, usual = powers
    then *= np.quantile((now[0] / then[0])[resolved], 0.1)
    risen = resolved & (now.sum(axis=0) > _RISEN * then.sum(axis=0))
    leak_db, usual_db = _leak_db(np.maximum(now - then, then / 1000), layout), _leak_db(usual, layout)
    offset_db = _OFFSET_DB + np.minimum(20 * np.log10(hz / _OFFSET_HZ), 0)
    beyond_db = np.clip(leak_db - np.maximum(usual_db, offset_db), *_BAND_RANGE_DB)[risen]
    mean_db = beyond_db.sum() / (len(beyond_db) + 1)  # few bands are weak evidence
    if (
        mean_db > _CERTAIN_DB
        and layout.channels >= _CERTAIN_CHANNELS
        and np.median(usual_db[risen]) < _AIMED_DB
    ):
        return "elsewhere"
    if mean_db > _FOREIGN_DB:
        return "probably elsewhere"
    return "machine" if (risen & (hz > _TELLING_HZ) & (leak_db < _AIMED_DB)).any() else "cannot tell"


def _leak_db(power: Floats, layout: Layout) -> Floats:
    along, across = power
    return np.asarray(10 * np.log10(across / along / (layout.channels - 1)))
