"""Lines in a spectrum, as power over the noise beside them."""

import numpy as np

from tribodiag.arrays import Floats


def over_floor(power: Floats, bins: int) -> Floats:
    """Power along the last axis, over a floor that joins the medians of stretches of `bins`."""
    bins = min(bins, power.shape[-1])
    count = power.shape[-1] // bins
    stretches = power[..., : count * bins].reshape(*power.shape[:-1], count, bins)
    medians = np.log(np.partition(stretches, bins // 2, axis=-1)[..., bins // 2] + np.float32(1e-30))
    place = np.clip((np.arange(power.shape[-1]) + 0.5) / bins - 0.5, 0, count - 1)
    low = place.astype(int)
    share = (place - low).astype(np.float32)
    floor = medians[..., low] * (1 - share) + medians[..., np.minimum(low + 1, count - 1)] * share
    return np.asarray(power / np.exp(floor))


def decibels(ratio: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(ratio, 1e-3)))
