"""Power in frequency bands."""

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
        whole = np.add.reduceat(power, self._bin, axis=-1)[..., :-1] * self._spans_bins
        sums: Floats = np.maximum(whole + np.diff(power[..., self._bin] * self._share, axis=-1), 0)
        sums[..., self._unresolved] = np.nan
        return sums
