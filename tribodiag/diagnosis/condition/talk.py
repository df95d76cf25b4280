"""Talk: its harmonics lie elsewhere in every second, which those of a machine and of a fault do not."""

import numpy as np

from tribodiag.acoustics.layout import Layout
from tribodiag.arrays import Floats

VOICE_TOP_HZ = 1000.0  # above this the spectrum's cells are too wide to hold a voice's harmonics
TALK_RATIO = 1.5  # the flutter of talk, over that of the healthy sound
_OCTAVES_HZ = ((125, 300), (250, 550), (500, VOICE_TOP_HZ))
_PEAK_CELLS, _VALLEY_CELLS = 3, 15


def flutter_db(spectrum_db: Floats, layout: Layout) -> Floats:
    """For each window but the first: how far the fine detail of its spectrum moved, in the worst octave."""
    hz = layout.cell_hz[layout.cell_hz < VOICE_TOP_HZ][: spectrum_db.shape[1]]
    total = np.diff(spectrum_db[:, : len(hz)].astype(np.float32), axis=0).cumsum(axis=1)
    reach = (_VALLEY_CELLS - _PEAK_CELLS) // 2
    wide = (total[:, _VALLEY_CELLS:] - total[:, :-_VALLEY_CELLS]) / _VALLEY_CELLS
    narrow = (total[:, _PEAK_CELLS:] - total[:, :-_PEAK_CELLS])[:, reach:-reach] / _PEAK_CELLS
    # The cap keeps a tone that comes or goes from counting as many cells.
    detail, hz = np.minimum(np.abs(narrow - wide), 6), hz[_VALLEY_CELLS // 2 + 1 :][: wide.shape[1]]
    octaves = [inside for low, high in _OCTAVES_HZ if (inside := (hz > low) & (hz < high)).any()]
    return np.asarray(np.max([0 * total[:, 0], *(detail[:, each].mean(axis=1) for each in octaves)], axis=0))
