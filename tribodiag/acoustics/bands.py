"""Power in frequency bands."""

from collections.abc import Sequence

import numpy as np

from tribodiag.arrays import Floats


class BandSums:
    """Sums FFT bins between consecutive edges. A bin that straddles an edge is shared in proportion."""

    def __init__(self, edges_hz: Floats, *, bin_hz: float, bins: int, min_bins: float = 0.0) -> None:
        position = np.minimum(edges_hz / bin_hz + 0.5, bins - 1e-6)
        self._bin = position.astype(np.intp)
        self._share = (position - self._bin).astype(np.float32)
        self._spans_bins = np.diff(self._bin) > 0
        self._unresolved = np.diff(position) < min_bins

    def __call__(self, power: Floats) -> Floats:
        """Band powers along the last axis; NaN for a band narrower than `min_bins`."""
        return self._finish(power, np.add.reduceat(power, self._bin, axis=-1))

    @staticmethod
    def together(banks: "Sequence[BandSums]", power: Floats) -> list[Floats]:
        """What each gives, from one pass over the bins."""
        starts = np.unique(np.concatenate([bank._bin for bank in banks]))
        pieces = np.add.reduceat(power, starts, axis=-1)
        return [
            bank._finish(power, np.add.reduceat(pieces, np.searchsorted(starts, bank._bin), axis=-1))
            for bank in banks
        ]

    def _finish(self, power: Floats, from_bin: Floats) -> Floats:
        whole = from_bin[..., :-1] * self._spans_bins
        sums: Floats = np.maximum(whole + np.diff(power[..., self._bin] * self._share, axis=-1), 0)
        sums[..., self._unresolved] = np.nan
        return sums
