"""Tracks the hum of the drive within each window, and measures its harmonics and the gap tones."""

import numpy as np

from tribodiag.acoustics.layout import GAP_ORDERS, HARMONIC_ORDERS, Layout
from tribodiag.acoustics.levels import to_db
from tribodiag.arrays import Floats, Ints

HUM_RANGE = 0.03  # generator sets and slipping motors stay within this share of the nominal frequency
GAP_RANGE = 0.02  # the source gives the gap tones as "about" 400 and 600 Hz
MIN_SPACING_BINS = 10  # harmonics any closer leave no bins in which to read the noise between them
_LINE = np.arange(-2, 3)  # the main lobe of the Hann window
_HEARD = 8.0  # a line this many times over the noise is not a chance peak of it
_DRIVE_HEARD = 2.0  # for one bin, over the noise in the width of a line
_MANY_LINES = 5
_TINY = 1e-30


class HumTracker:
    """Each window is measured alone, so the result cannot depend on how the stream was cut."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._drive_bin = layout.settings.drive_hz / layout.bin_hz
        spacing = self._drive_bin / 2
        reach = int(min(spacing / 2, 50))
        self._around = np.arange(-reach, reach + 1)
        limit = (layout.window_frames // 2 - reach - 3) / (1 + HUM_RANGE + GAP_RANGE)
        if spacing < MIN_SPACING_BINS:
            limit = 0
        self._orders = HARMONIC_ORDERS[HARMONIC_ORDERS * self._drive_bin < limit]
        self._gap_bins = np.array(layout.settings.nominal_gap_hz) / layout.bin_hz
        self._hears_gaps = len(self._orders) > 0 and reach < self._gap_bins[0] and self._gap_bins[1] < limit
        # Steps fine enough to move the highest harmonic by less than a bin.
        steps = int(min(HUM_RANGE * self._drive_bin * HARMONIC_ORDERS[-1] * 1.5, 1000)) + 1
        self._candidates = self._drive_bin * np.linspace(1 - HUM_RANGE, 1 + HUM_RANGE, 2 * steps + 1)
        # The gap tones are under test, so they do not steer the tracker.
        self._steering = ~np.isin(self._orders, GAP_ORDERS)
        self._comb = _nearest(self._candidates[:, None] * self._orders[self._steering])
        # The median of noise power averaged over k channels, as a share of its mean (Wilson-Hilferty).
        self._median_share = (1 - 1 / (9 * layout.channels)) ** 3

    def __call__(self, power: Floats) -> dict[str, Floats]:
        """The hum columns of `Features`, from power spectra of (windows, bins)."""
        count = len(power)
        columns: dict[str, Floats] = {"hum_hz": np.full(count, np.nan)}
        for name in ("harmonic_db", "harmonic_prominence_db"):
            columns[name] = np.full((count, len(HARMONIC_ORDERS)), np.nan)
        for name in ("gap_hz", "gap_db", "gap_prominence_db"):
            columns[name] = np.full((count, 2), np.nan)
        if not len(self._orders):
            return columns

        noise = self._noise(power, self._orders * self._drive_bin)
        hum_bin = self._track(power, noise[:, self._steering])
        columns["hum_hz"] = hum_bin * self._layout.bin_hz
        hum_bin = np.where(np.isnan(hum_bin), self._drive_bin, hum_bin)
        line, _ = _lines(power, _nearest(hum_bin[:, None] * self._orders))
        columns["harmonic_db"][:, : len(self._orders)] = to_db(line)
        columns["harmonic_prominence_db"][:, : len(self._orders)] = to_db(line) - to_db(noise)
        if self._hears_gaps:
            line, centre = _lines(power, self._find_gaps(power, hum_bin))
            columns["gap_hz"] = centre * self._layout.bin_hz
            columns["gap_db"] = to_db(line)
            columns["gap_prominence_db"] = to_db(line) - to_db(self._noise(power, self._gap_bins))
        return columns

    def _noise(self, power: Floats, centres: Floats) -> Floats:
        """Noise power in the width of a line, around each centre."""
        cells = np.sort(power[:, _nearest(centres)[:, None] + self._around], axis=-1)
        return cells[..., len(self._around) // 2] * (len(_LINE) / self._median_share) + _TINY

    def _track(self, power: Floats, noise: Floats) -> Floats:
        orders, teeth = self._orders[self._steering], power[:, self._comb]
        tallest = teeth.max(axis=1) + _TINY
        scale = noise + 1e-5 * tallest.max(axis=1, keepdims=True)
        # Each harmonic votes for its own peak, by its logarithm, so many outvote one loud stray tone.
        votes = np.vecdot(teeth, (np.log1p(tallest / scale) / tallest)[:, None, :])
        # Where the drive's own line is heard it decides, or the many lines of a neighbour would outvote it.
        for column in np.flatnonzero(orders == 1):
            clear = tallest[:, column] > _DRIVE_HEARD * noise[:, column]
            votes[clear[:, None] & (teeth[..., column] < tallest[:, column, None] / _HEARD)] = 0
        best = self._candidates[votes.argmax(axis=-1)]
        line, centre = _lines(power, _nearest(best[:, None] * orders))
        heard = line > _HEARD * noise
        # Some comb fits any two stray tones; a hum has its lowest lines, or many.
        is_hum = heard[:, orders <= 2].any(axis=-1) | (heard.sum(axis=-1) >= _MANY_LINES)
        weight = heard * np.minimum(line / scale, 1000) * orders
        fitted = (weight * centre).sum(axis=-1) / np.where(is_hum, (weight * orders).sum(axis=-1), np.nan)
        return np.asarray(np.clip(fitted, self._candidates[0], self._candidates[-1]))

    def _find_gaps(self, power: Floats, hum_bin: Floats) -> Ints:
        follows_hum = self._layout.settings.gap_tones_hz is None
        drift = hum_bin / self._drive_bin if follows_hum else np.ones(len(power))
        rows = np.arange(len(power))
        found = []
        for gap_bin in self._gap_bins:
            reach = int(GAP_RANGE * gap_bin)
            bins = _nearest(gap_bin * drift)[:, None] + np.arange(-reach, reach + 1)
            found.append(bins[rows, power[rows[:, None], bins].argmax(axis=-1)])
        return np.stack(found, axis=-1)


def _nearest(position: Floats) -> Ints:
    return np.rint(position).astype(np.intp)


def _lines(power: Floats, bins: Ints) -> tuple[Floats, Floats]:
    """Power and centre of the lines at `bins`, of (windows, lines)."""
    lobes = power[np.arange(len(power))[:, None, None], bins[..., None] + _LINE].astype(np.float64)
    line = lobes.sum(axis=-1)
    return line, bins + (lobes * _LINE).sum(axis=-1) / (line + _TINY)
