"""What kind of sound a deviation is, and how it is told."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tribodiag.acoustics.layout import FLUCTUATION_BANDS_HZ, HIGH_BAND_HZ
from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.baseline.explanation import hertz, hertz_range, noise_floor
from tribodiag.diagnosis.baseline.windows import FLUCTUATION, KURTOSIS, Columns, Windows
from tribodiag.diagnosis.stages.robust_series import running_median

Level = Literal["alert", "alarm"]
Kind = Literal["noise", "knocks", "tone", "state", "elsewhere", "texture"]
WEAR: tuple[Kind, ...] = ("noise", "knocks")
_BY_COLUMN: tuple[Kind, ...] = (*WEAR, "tone", "elsewhere")

_TONE_DB = 6.0  # a cell that has risen this much more than those around it holds a new tone
_SKIRT_CELLS = 7
_NOISE_BANDS = 2  # a rise in fewer may be a tone that wanders
_WIDE_SHARE = 0.7
_LOUDER_DB, _DROWNED_DB = 2.0, 6.0
_RUMBLE_DB = 5.0
_IMPULSIVE = 3.2  # plain noise over a hum raises the kurtosis too, but only to 3
_ADVICE: dict[Kind, str] = {
    "noise": "",
    "elsewhere": "",
    "knocks": " It knocks or rattles.",
    "tone": " It may be a squeal, or another machine: listen.",
    "state": " It may be a start, another speed, a neighbour or a fault: listen. "
    "Until you say, it is watched as a state of the machine.",
}


@dataclass
class Cause:
    """A deviation that has been told and still stands. `excess_db` is by column, over the healthy sound."""

    kind: Kind
    level: Level
    onset_s: float
    lasting: bool
    share: float  # of the running windows showed it when it was told
    excess_db: Floats
    row: Floats  # the typical window that shows it
    message: str
    details: dict[str, Any]
    age: int = 0  # running windows since it was found
    told: Level | None = None
    heard_s: float = -np.inf
    linger_s: float = 0.0  # one that has come back, as with each working phase, outlasts such pauses
    like_a_machine: bool = False  # a state that is, is accepted when it comes again

    @property
    def by_column(self) -> bool:
        """Whether it is followed by its `excess_db`."""
        return self.kind in _BY_COLUMN

    @property
    def may_alarm(self) -> bool:
        return self.kind in WEAR and self.details.get("origin") != "probably elsewhere"

    @classmethod
    def unmeasured(
        cls, level: Level, onset_s: float, message: str, details: dict[str, Any], told: Level | None = None
    ) -> "Cause":
        """A cause whose deviation is yet to be taken from the windows that follow."""
        return cls("noise", level, onset_s, True, 1.0, np.zeros(0), np.zeros(0), message, details, told=told)

    def against_another_sound(self) -> "Cause":
        """The same for a judge with another baseline, to which a state in question is only a new sound."""
        kind = "tone" if self.kind == "state" else self.kind
        return replace(self, kind=kind, excess_db=np.zeros(0), row=np.zeros(0), age=0)


@dataclass(frozen=True, eq=False)
class Spectra:
    """The typical power by cell of the windows that show a deviation, and of their healthy neighbours."""

    now: Floats
    healthy: Floats
    kurtosis: float
    columns: Columns

    @classmethod
    def of(cls, now: Windows, healthy: Windows, columns: Columns) -> "Spectra":
        typical_db = (np.median(each.spectrum_db.astype(np.float32), axis=0) for each in (now, healthy))
        now_power, healthy_power = (
            10 ** (db[: len(columns.filters)].astype(float) / 10) for db in typical_db
        )
        return cls(now_power, healthy_power, float(np.median(now.kurtosis)), columns)

    @cached_property
    def _tones(self) -> Bools:
        rise = self.now / self.healthy
        over_db = 10 * np.log10(
            np.minimum(rise / np.maximum(noise_floor(rise), 1), self.now / noise_floor(self.now))
        )
        return np.asarray((over_db > _TONE_DB) & self.columns.filters.any(axis=1))

    @property
    def louder_db(self) -> float:
        return float(10 * np.log10(self.now.sum() / self.healthy.sum()))

    @property
    def new_tone_hz(self) -> float | None:
        """The strongest new tone."""
        added = np.where(self._tones, self.now - self.healthy, 0)
        return float(self.columns.layout.cell_hz[added.argmax()]) if self._tones.any() else None

    def name_kind(self, excess_db: Floats, limit_db: Floats, *, lasting: bool) -> Kind:
        """The edges of a squeal's bursts are impulsive too, so only what lasts can be knocks."""
        over, bands = excess_db > limit_db, len(self.columns.band_hz)
        if lasting and over[self.columns.views == KURTOSIS].any() and self.kurtosis > _IMPULSIVE:
            return "knocks"
        skirts = np.convolve(self._tones, np.ones(_SKIRT_CELLS), "same") > 0
        rise = running_median(np.where(skirts, 1, self.now / self.healthy), _SKIRT_CELLS)
        noise_db = self.columns.band_db(rise * self.healthy) - self.columns.band_db(self.healthy)
        noise_db = np.minimum(noise_db, excess_db[:bands])
        if np.count_nonzero(noise_db > 0.8 * limit_db[:bands]) >= _NOISE_BANDS:
            return "noise"
        return "tone" if over[:bands].any() else "knocks"

    def may_be_a_start(self, excess_db: Floats, limit_db: Floats) -> bool:
        """Whether the known sound no longer leads, under one with tones of its own or in most bands."""
        bands, loudest = len(self.columns.band_hz), self.columns.band_db(self.healthy).argmax()
        wide = np.mean(excess_db[:bands] > limit_db[:bands] / 3) >= _WIDE_SHARE
        leads = abs(excess_db[loudest]) < _LOUDER_DB / 2 and self.louder_db < _DROWNED_DB
        return bool(self.louder_db > _LOUDER_DB and not leads and (wide or self._tones.any()))

    def rumbles_and_hisses(self) -> bool:
        """Running-in as §3.1 of Dykha et al. (2020) has it: infrasound, and a loud band at 1 to 5 kHz."""
        rise_db, hz = 10 * np.log10(self.now / self.healthy), self.columns.layout.cell_hz
        high = (hz > HIGH_BAND_HZ[0]) & (hz < HIGH_BAND_HZ[1])
        if not high.any() or self.louder_db > _DROWNED_DB:
            return False
        between_db = np.median(rise_db[(hz > 20) & (hz < 300)])
        return bool(
            rise_db[hz < 20].mean() > between_db + _RUMBLE_DB and np.median(rise_db[high]) > between_db
        )

    def describe(
        self, kind: Kind, excess_db: Floats, limit_db: Floats, *, lasting: bool
    ) -> tuple[str, dict[str, Any]]:
        """The strongest column of a deviation in words, and the same numbers for a program."""
        columns, band_hz = self.columns, self.columns.band_hz
        peak = strongest(excess_db, limit_db, columns)
        if columns.views[peak] == KURTOSIS:
            range_hz, subject = (band_hz[0], band_hz[-1]), "The impulsiveness (kurtosis)"
        elif columns.views[peak] == FLUCTUATION:
            range_hz = FLUCTUATION_BANDS_HZ[columns.fluctuation[peak - len(band_hz)]]
            subject = f"The swing of the level at {hertz_range(*range_hz)}"
        else:
            risen = excess_db[: len(band_hz)] >= min(excess_db[peak] / 2, excess_db[peak])
            chosen = band_hz[risen & (np.cumsum(~risen) == np.cumsum(~risen)[peak])]
            range_hz = (chosen[0] / 2 ** (1 / 12), chosen[-1] * 2 ** (1 / 12))
            subject = f"The sound at {hertz_range(*range_hz)}"
        size_db, least_db = round(float(excess_db[peak]), 1), round(float(limit_db[peak]), 1)
        text = f"{subject} {'stays' if lasting else 'keeps coming back'} up to {size_db} dB "
        text += f"over the healthy sound, against a limit of {least_db} dB."
        details: dict[str, Any] = {
            "cause": kind,
            "lasting": lasting,
            "band_hz": [float(f"{edge:.2g}") for edge in range_hz],
        }
        if kind == "tone" and self.new_tone_hz:
            details["frequency_hz"] = float(f"{self.new_tone_hz:.3g}")
            text += f" There is a new tone near {hertz(self.new_tone_hz)}."
        return text + _ADVICE[kind], details | {
            "rise_db": size_db,
            "departure_db": size_db,
            "limit_db": least_db,
        }


def strongest(excess_db: Floats, limit_db: Floats, columns: Columns) -> int:
    """The column that is furthest over its limit. A band says more than texture does, so it comes first."""
    over = excess_db / limit_db
    bands = over[: len(columns.band_hz)]
    return int((bands if bands.max() > 1 else over).argmax())
