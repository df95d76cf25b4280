"""What moved between a recording and the healthy windows most like it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tribodiag.acoustics.layout import FLUCTUATION_BANDS_HZ, Layout
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.baseline.direction import ORIGIN_WORDS, Origin, find_origin
from tribodiag.diagnosis.baseline.neighbours import Change, Neighbours
from tribodiag.diagnosis.baseline.views import BURSTS, DETAIL, IMPACTS, LEVEL, Views
from tribodiag.diagnosis.baseline.windows import FLUCTUATION, KURTOSIS, SHAPE, Columns, Windows

MOST_CHANGES = 8  # of bands, and of tones
STOPPED_DB = 12.0  # a fall of the level by this much, with another spectrum, suggests a stop
FAR_LOUDER_DB = 6.0  # twice the sound pressure of the loudest healthy span

_LEAST_BAND_DB = 2.0
_LEAST_TONE_DB = 4.0
_SAME_GAIN_DB = 1.0
_TONE_PROMINENCE_DB = 5.0
_CHANCE_DB = 4.0  # how far a cell of one window strays by chance; it shrinks with the root of their number
_DEVIATIONS = 1.5  # a change within this many healthy deviations is not worth naming
_BEYOND_CHANCE = 20.0  # summed squared deviations: among fifty bands, two neighbours may stray by three
_FLOOR_REACH_CELLS = 6
_MOST_WINDOWS = 2000  # more add nothing to a mean spectrum


@dataclass(frozen=True)
class BandChange:
    """A band whose level moved, tones aside."""

    low_hz: float
    high_hz: float
    change_db: float

    def __str__(self) -> str:
        return f"{hertz_range(self.low_hz, self.high_hz)}: {self.change_db:+.1f} dB"


@dataclass(frozen=True)
class ToneChange:
    """A tone that appeared, grew or faded."""

    frequency_hz: float
    change_db: float

    def __str__(self) -> str:
        return f"tone at {hertz(self.frequency_hz)}: {self.change_db:+.1f} dB"


@dataclass(frozen=True, eq=False)
class Explanation:
    """What moved, largest first. `texture` tells of changes in time, such as scraping and knocks.

    The spectra share `frequency_hz`. `level_change_db` is the change common to the whole sound, which may be
    mere gain; it is taken out of `observed_db`, `bands` and `tones`.
    """

    summary: str
    bands: tuple[BandChange, ...]
    tones: tuple[ToneChange, ...]
    texture: tuple[str, ...]
    level_change_db: float
    maybe_stopped: bool
    frequency_hz: Floats
    healthy_db: Floats
    observed_db: Floats
    far_louder: bool = False
    origin: Origin | None = None  # with an aimed baseline

    @property
    def harmless(self) -> bool:
        """Whether the change is no fault, whatever it scores."""
        return self.maybe_stopped or self.origin == "elsewhere"


def explain(
    heard: Windows,
    healthy: Windows,
    views: Views,
    model: Neighbours,
    *,
    span: int,
    lines_hz: Floats,
    over_db: float,
    layout: Layout,
) -> Explanation:
    """`lines_hz` are the exact frequencies of the recording's tones, finer than the spectrum's cells.

    `over_db` is its level over that of the loudest healthy sound.
    """
    heard = heard[:: -(-len(heard) // _MOST_WINDOWS)]
    rows, columns = views.rows(heard), views.columns
    matched, uses = np.unique(model.most_alike(rows, views.labels == SHAPE), return_counts=True)
    before = _mean_power(healthy[matched], uses, columns)
    now = _mean_power(heard, np.ones(len(heard)), columns)
    level_db = _common_change(before, now, columns)
    aligned = now / 10 ** (level_db / 10)

    span = min(span, len(rows))
    change = model.change(rows, span).common
    tones, in_tone = changed_tones(before, aligned, columns, len(rows), lines_hz)
    shape_differs = bool(model.score(change.only(views.labels != LEVEL)) > 1)
    toneless, band_deviation = (
        np.where(in_tone, before, aligned),
        model.calibration(span).scatter[views.labels == SHAPE],
    )
    bands = _bands(before, toneless, columns, band_deviation, at_least=int(shape_differs and not tones))
    texture = tuple(describe_texture(change, np.median(rows, axis=0), views))

    stopped = level_db <= -STOPPED_DB and shape_differs and _tones_gone(before, aligned)
    level = [f"level: {level_db:+.1f} dB"] if views.level and abs(level_db) >= _LEAST_BAND_DB else []
    moved: list[BandChange | ToneChange] = [*tones[:2], *bands[:3]]
    words = "; ".join([*level, *map(str, sorted(moved, key=lambda each: -each.change_db)), *texture])
    summary = words[0].upper() + words[1:] + "." if words else "No band or tone stands out."
    if stopped:
        summary = f"The machine may be stopped: {-level_db:.0f} dB quieter, with another spectrum. {summary}"
    if far_louder := over_db >= FAR_LOUDER_DB:
        unless = "" if views.level else ", unless the gain was raised"
        summary += f" It is {over_db:.0f} dB louder than any healthy sound{unless}."
    origin = find_origin(heard, healthy[matched], healthy, layout)
    if origin and shape_differs and not stopped:
        summary += f" {ORIGIN_WORDS[origin]}"
    hz = columns.layout.cell_hz
    return Explanation(
        summary, bands, tones, texture, level_db, stopped, hz, _db(before), _db(aligned), far_louder, origin
    )


def hertz(frequency_hz: float) -> str:
    """A frequency to three digits.

    >>> hertz(62.5), hertz(999.7), hertz(6350)
    ('62.5 Hz', '1 kHz', '6.35 kHz')
    """
    rounded = float(f"{frequency_hz:.3g}")
    return f"{rounded:g} Hz" if rounded < 1000 else f"{rounded / 1000:g} kHz"


def hertz_range(low_hz: float, high_hz: float) -> str:
    """A band to two digits, which is as sharp as its edges are.

    >>> hertz_range(5382, 7611), hertz_range(599, 1200)
    ('5.4 to 7.6 kHz', '600 Hz to 1.2 kHz')
    """
    low, high = (hertz(float(f"{edge:.2g}")) for edge in (low_hz, high_hz))
    return f"{low.removesuffix(high[high.index(' ') :])} to {high}"


def _db(power: Floats | np.floating) -> Floats:
    return np.asarray(10 * np.log10(power))


def _mean_power(windows: Windows, weights: Floats | Ints, columns: Columns) -> Floats:
    """The mean spectrum at the mean level, so that loud clips do not outvote quiet ones."""
    power = columns.cell_power(windows)
    level_db = columns.band_db(power).mean(axis=1)
    gain = 10 ** ((np.average(level_db, weights=weights) - level_db) / 10)
    return np.asarray(np.average(power * gain[:, None], axis=0, weights=weights))


def _common_change(before: Floats, now: Floats, columns: Columns) -> float:
    """The likeliest change of gain: that of most bands, or of the whole if less, as faults add sound."""
    most = float(np.median(columns.band_db(now) - columns.band_db(before)))
    heard = columns.filters.any(axis=1)
    whole = float(_db(now[heard].sum() / before[heard].sum()))
    return most if abs(most) < _SAME_GAIN_DB else min(most, whole)


def noise_floor(power: Floats) -> Floats:
    padded = np.pad(power, _FLOOR_REACH_CELLS, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, 2 * _FLOOR_REACH_CELLS + 1), axis=1))


def _tones_gone(before: Floats, now: Floats) -> bool:
    """Whether the clearest healthy tone, if there is one, has lost most of its prominence."""
    was, left = _db(before / noise_floor(before)), _db(now / noise_floor(now))
    return bool(was.max() < 2 * _TONE_PROMINENCE_DB or left[was.argmax()] < was.max() / 2)


def changed_tones(
    before: Floats, now: Floats, columns: Columns, windows: int, lines_hz: Floats
) -> tuple[tuple[ToneChange, ...], Bools]:
    """The tones that moved by more than the noise around them did, and the cells that they take."""
    hz, edges_hz = columns.layout.cell_hz, columns.layout.cell_edges_hz
    chance_db = _CHANCE_DB / np.sqrt(windows)
    tones, taken = [], np.zeros(len(hz), bool)
    for sign, louder, other in ((1, now, before), (-1, before, now)):
        floor = noise_floor(louder)
        floor_change_db = _db(floor / noise_floor(other))
        clear = (_db(louder / floor) >= _TONE_PROMINENCE_DB + chance_db) & columns.filters.any(axis=1)
        for cell in np.flatnonzero(clear):
            # A tone on the edge of a cell, or one that wanders, lies in its neighbours too.
            lobe = slice(max(cell - 1, 0), cell + 2)
            change_db = float(_db(louder[lobe].sum() / other[lobe].sum()))
            beyond_db = change_db - max(floor_change_db[cell], 0)
            if louder[cell] < louder[lobe].max() or beyond_db < _LEAST_TONE_DB + chance_db / 2:
                continue
            excess = np.maximum(louder[lobe] - floor[cell], 0)
            exact = lines_hz[(lines_hz >= edges_hz[cell]) & (lines_hz <= edges_hz[cell + 1])]
            centre_hz = exact[0] if sign > 0 and len(exact) else np.average(hz[lobe], weights=excess)
            tones.append(ToneChange(float(centre_hz), sign * change_db))
            taken[lobe] = True
    return tuple(sorted(tones, key=lambda tone: -abs(tone.change_db))[:MOST_CHANGES]), taken


def _bands(
    before: Floats, now: Floats, columns: Columns, deviation: Floats, *, at_least: int
) -> tuple[BandChange, ...]:
    """Runs of neighbouring bands that moved the same way, the least likely by chance first."""
    change_db = columns.band_db(now) - columns.band_db(before)
    direction = np.sign(change_db) * (
        np.abs(change_db) >= np.maximum(_LEAST_BAND_DB, _DEVIATIONS * deviation)
    )
    half_band = np.sqrt(columns.band_hz[1] / columns.band_hz[0])
    found = []
    for sign, group in groupby(range(len(direction)), key=lambda band: direction[band]):
        run = list(group)
        if sign:
            size = np.abs(change_db[run])
            core = np.flatnonzero(size >= size.max() / 2)  # the filters overlap, which smears an edge
            run = run[core[0] : core[-1] + 1]
            low_hz, high_hz = columns.band_hz[run[0]] / half_band, columns.band_hz[run[-1]] * half_band
            band = BandChange(float(low_hz), float(high_hz), float(change_db[run].mean()))
            found.append((np.square(change_db[run] / deviation[run]).sum(), band))
    found.sort(key=lambda pair: -pair[0])
    clear = [band for weight, band in found[:MOST_CHANGES] if weight >= _BEYOND_CHANCE]
    return tuple(clear or [band for _, band in found[:at_least]])


def describe_texture(found: Change, now: Floats, views: Views) -> Iterator[str]:
    change, deviation = found.size, found.deviation
    moved, columns = np.abs(change) >= _DEVIATIONS * deviation, views.columns
    for band, column in zip(columns.fluctuation, np.flatnonzero(columns.views == FLUCTUATION), strict=True):
        if moved[column]:
            where = hertz_range(*FLUCTUATION_BANDS_HZ[band])
            kind = "more" if change[column] > 0 else "less"
            yield f"the level at {where} swings {abs(change[column]):.1f} dB {kind}"
    for column in np.flatnonzero((views.labels == KURTOSIS) & moved):
        kind = "more" if change[column] > 0 else "less"
        kurtosis, healthy = 10 ** (now[column] / 10), 10 ** ((now[column] - change[column]) / 10)
        yield f"{kind} impulsive (kurtosis {kurtosis:.1f}, healthy {healthy:.1f})"
    for column in np.flatnonzero((views.labels == IMPACTS) & moved & ~moved[views.labels == KURTOSIS].any()):
        kind = "more" if change[column] > 0 else "less"
        yield f"the hardest impacts stand out {abs(change[column]):.1f} dB {kind}"
    bursts = np.flatnonzero(views.labels == BURSTS)
    if moved[bursts].any():
        most = int(np.abs(change / deviation)[bursts].argmax())
        where, change_db = hertz_range(*FLUCTUATION_BANDS_HZ[views.bursts[most]]), change[bursts[most]]
        yield f"bursts at {where} stand out {abs(change_db):.1f} dB {'more' if change_db > 0 else 'less'}"
    detail = views.labels == DETAIL
    if np.sqrt(np.square(np.minimum(change / deviation, 0)[detail]).mean()) >= 1:
        most_hz = columns.band_hz[(change / deviation)[detail].argmin()]
        yield f"peaks of the healthy spectrum have faded, most at {hertz(most_hz)}"
