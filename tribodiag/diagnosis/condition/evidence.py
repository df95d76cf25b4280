"""Whether the same deviation has lasted, or kept coming back. Talk and passing noise differ each time."""

from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Bools, Floats
from tribodiag.diagnosis.baseline.windows import FLUCTUATION, KURTOSIS, Columns

HELD_SHARE, _FAINT_SHARE = 0.75, 0.6
LIMIT_SCATTERS = 2.0  # a deviation passes this many standard deviations of healthy windows
BURST_LIMITS = 2.0  # one window shows less than a minute does, so a burst passes the limit this many times
_LEAST_SHARE = np.array([1.0, 0.4, 0.7], np.float32)  # of the least rise: bands, fluctuations, kurtosis
_CLEAR_SHARE = 0.4  # of a lasting deviation's windows hold nothing else; the rest may lie under other noise
_BURST_WEIGHT = 12.0  # summed squared limits: three bands at twice their limit, or one tone well over that
_RETURN_WINDOWS = 3  # what each return adds to the evidence, so that short bursts count
_ALIKE_DB = 1.0  # two windows of one sound differ by this, besides chance
_MISFIT, _TALK_MISFIT = 1.3, 0.3  # the mean squared difference that is allowed, over that of chance
_LONE_LIMITS, _PAIR_SCATTERS = 2.0, 3.0  # for a rise in one band, and in two
_UNDER_TALK_LIMITS = 8.0
_POOLED_BANDS = 7


@dataclass(frozen=True, eq=False)
class Trail:
    """The latest windows of the running machine. `restarts` marks the first after a stop."""

    time_s: Floats
    rows: Floats
    excess_db: Floats
    restarts: Bools
    talk: Bools

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: slice | Bools) -> "Trail":
        return Trail(*(array[chosen] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Evidence:
    """One deviation in dB by column, the windows that show it, and the first that held it."""

    excess_db: Floats
    shows: Bools
    onset: int
    lasting: bool


class Limits:
    """By column: how far healthy windows stray by chance, and the rise that counts."""

    def __init__(self, scatter_db: Floats, columns: Columns, least_db: float) -> None:
        self.scatter_db, self._columns = scatter_db, columns
        self.limit_db: Floats = np.maximum(
            least_db * _LEAST_SHARE[columns.views], LIMIT_SCATTERS * scatter_db
        )

    def in_force(self, excess_db: Floats) -> Floats:
        """The limits for one deviation. Tones of the hall come and go, so a narrow rise needs more."""
        bands, limit_db = slice(0, len(self._columns.band_hz)), self.limit_db.copy()
        over = excess_db[bands] > 0.8 * limit_db[bands]
        if over.any():
            stretch = np.cumsum(~over)
            width = np.bincount(stretch, over)[stretch] * over
            two_db = np.maximum(limit_db[bands], _PAIR_SCATTERS * self.scatter_db[bands])
            limit_db[bands] = np.select(
                [width == 1, width == 2], [_LONE_LIMITS * limit_db[bands], two_db], limit_db[bands]
            )
        return limit_db

    def find(self, trail: Trail, hold: int) -> Evidence | None:
        """A deviation that fills a minute; or else bursts over three minutes, or a faint one over two."""
        return (
            self.lasting(trail, 4 * hold)
            or self.recurring(trail, 3 * hold)
            or self.lasting(trail, 8 * hold, _FAINT_SHARE)
        )

    def lasting(self, trail: Trail, count: int, share: float = HELD_SHARE) -> Evidence | None:
        """The deviation that this share of the latest `count` windows hold."""
        latest = trail.excess_db[-count:]
        if (latest > self.limit_db).sum(axis=0).max(initial=0) <= count / 2:
            return None
        holds = self.holding(latest, np.median(latest, axis=0))
        if holds.sum() < share * count:
            return None
        typical, row = np.median(latest[holds], axis=0), np.median(trail.rows[-count:][holds], axis=0)
        if (holds & self._alike(typical[None], row[None], trail[-count:])[0]).sum() < _CLEAR_SHARE * count:
            return None
        # Passing noise can lift a healthy window but cannot lower a faulty one, so one below counts for more.
        earlier = self.holding(trail.excess_db, typical) - (share - 0.1)
        onset = len(trail) - 1 - int(np.cumsum(earlier[::-1]).argmax())
        shows = np.pad(holds, (len(trail) - len(latest), 0))
        return (
            Evidence(typical, shows, onset, share >= HELD_SHARE)
            if (typical > self.in_force(typical)).any()
            else None
        )

    def recurring(self, trail: Trail, least: int) -> Evidence | None:
        """The burst that most windows have in common, if they and its returns come to `least`."""
        loud = self._is_burst(trail.excess_db)
        if loud.sum() * (1 + _RETURN_WINDOWS) < least:
            return None
        bursts, rows = trail.excess_db[loud], trail.rows[loud]
        alike = self._alike(bursts, rows, trail[loud])
        kin = alike[alike.sum(axis=1).argmax()]
        if kin.sum() < 3:
            return None
        typical = np.median(bursts[kin], axis=0)
        holds = self.holding(trail.excess_db, typical)
        same = holds & self._alike(typical[None], np.median(rows[kin], axis=0)[None], trail)[0]
        returns = len(np.unique(np.cumsum(~holds | trail.restarts)[same])) - 1
        enough = returns > 0 and same.sum() + _RETURN_WINDOWS * returns >= least
        return (
            Evidence(typical, same, int(same.argmax()), False) if enough and self._is_burst(typical) else None
        )

    def holding(self, excess_db: Floats, typical_db: Floats) -> Bools:
        """The windows that hold half of a deviation or more, in half of its strongest columns."""
        raised = self.raised(typical_db)
        return np.asarray((excess_db[:, raised] >= typical_db[raised] / 2).mean(axis=1) >= 0.5)

    def raised(self, typical_db: Floats) -> Bools:
        """The columns in which a deviation is strongest."""
        over = typical_db / self.limit_db
        return np.asarray(over >= min(0.6 * over.max(), over.max()))

    def _is_burst(self, excess_db: Floats) -> Bools:
        over = (excess_db / self.limit_db)[..., self._columns.views != FLUCTUATION]
        return np.asarray((np.square(over) * (over > BURST_LIMITS)).sum(axis=-1) > _BURST_WEIGHT)

    def _alike(self, excess_db: Floats, typical: Floats, trail: Trail) -> Bools:
        """(typical, windows): whether they have one spectrum where the first deviates, if not one loudness.

        The further a sound stands over the machine, the less of the machine's own scatter it may have.
        """
        bands = slice(0, len(self._columns.band_hz))
        # Knocks fill a small part of each window, so their spectrum scatters more.
        impulsive_db = excess_db[:, self._columns.views == KURTOSIS].sum(axis=1, keepdims=True)
        chance = 2 * self._columns.noise_variance * 10 ** (np.clip(impulsive_db, 0, 5) / 5)
        excess_db, centre = excess_db[:, bands], trail.rows[:, bands].mean(axis=0)
        typical, rows = typical[:, bands] - centre, trail.rows[:, bands] - centre
        over = excess_db / self.limit_db[bands]
        peak = over.max(axis=1, keepdims=True)
        near = over >= np.minimum(np.maximum(peak / 2, 0.7), peak)
        through = np.minimum(3 * 10 ** (-excess_db / 10), 2) * self.scatter_db[bands]
        weight = near / (_ALIKE_DB**2 + chance + np.square(through))
        weighted, total = weight * typical, weight.sum(axis=1, keepdims=True)
        offset = weighted.sum(axis=1, keepdims=True) - weight @ rows.T
        square = (
            (weighted * typical).sum(axis=1, keepdims=True) - 2 * weighted @ rows.T + weight @ (rows**2).T
        )
        count = near.sum(axis=1, keepdims=True)
        # A window in which a burst begins or ends is quieter. One that is louder may hold another sound.
        misfit = square - np.square(offset) / total * np.where(offset > 0, 1, 1 - 1 / count)
        # In a window with talk only a strong sound can be known again, and only by a close fit.
        strong = peak * np.sqrt(count) > _UNDER_TALK_LIMITS
        return np.asarray(misfit < count * np.where(trail.talk, _TALK_MISFIT * strong - ~strong, _MISFIT))


def chance_scatter_db(residual_db: Floats, columns: Columns) -> Floats:
    """The standard deviation of each column, from how far windows fall short of their neighbours.

    Faults and talk only add sound, so they cannot widen their own limit.
    """
    centre = np.minimum(np.sort(residual_db, axis=0)[len(residual_db) // 2], 0)
    variance = 2 * np.square(np.minimum(residual_db - centre, 0)).mean(axis=0)
    bands, reach = len(columns.band_hz), _POOLED_BANDS // 2
    pooled = np.convolve(
        np.pad(variance[:bands], reach, "edge"), np.ones(_POOLED_BANDS) / _POOLED_BANDS, "valid"
    )
    # A hall that is restless in most bands may become so in any.
    restless = max(float(np.sort(pooled - columns.noise_variance)[bands // 2]), 0)
    variance[:bands] = np.maximum(pooled, columns.noise_variance + restless)
    return np.asarray(np.sqrt(variance))
