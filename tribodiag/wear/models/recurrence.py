"""Wear volume period by period: f(n+2) = a (f(n+1) + f(n)) + b Dⁿ (A Method of the Wear Prognosis, 2014)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tribodiag.arrays import Floats
from tribodiag.wear.laws.intensity import Value
from tribodiag.wear.models.joint import Figures, Joint

# Tables 2 and 3: a is the product of the first three factors, and D of the others.
FACTORS = {
    "material": {"cold-metal": (0.010, 0.299), "ceramic": (0.300, 0.499), "hot-metal": (0.500, 0.999)},
    "lubrication": {"hydrodynamic": (0.200, 0.399), "boundary": (0.400, 0.599), "dry": (0.600, 0.990)},
    "vibration": {"high": (0.099, 0.299), "average": (0.300, 0.699), "low": (0.700, 0.990)},
    "lay": {"parallel": (0.010, 0.699), "oblique": (0.700, 0.999), "perpendicular": (1.000, 1.618)},
    "operation": {"continuous": (0.100, 0.499), "average": (0.500, 0.699), "intermittent": (0.700, 1.600)},
    "gap_variation": {"low": (0.099, 0.399), "average": (0.400, 0.599), "high": (0.600, 0.999)},
}
# Up to 2⁴⁰ periods are followed. A wear not reached by then is never reached.
_DOUBLINGS = 40
_HUGE = 1e150
_RESONANCE = 1e-9


def forcing_volume(
    *, friction: Value, period_s: Value, load_n: Value, speed_m_s: Value, hardness_pa: Value
) -> Value:
    """b = 10⁻⁶ μ t L V / H in m³ (Table 1)."""
    return 1e-6 * friction * period_s * load_n * speed_m_s / hardness_pa


@dataclass(frozen=True, kw_only=True)
class Recurrence(Joint):
    """Wear is the total volume, growing evenly within a period. Without `period_s`, times are periods.

    The sums come from powers of the recurrence's matrix. Its entries are never negative, so nothing cancels
    near the resonant curve a = D²/(D + 1), where the paper's eq. (5) divides by zero.
    """

    wear_unit = "m^3"

    a: Value
    D: Value
    b_m3: Value
    first_m3: Value
    second_m3: Value
    period_s: Value = 1.0

    def wear_at(self, time_s: Value) -> Floats:
        periods = np.minimum(time_s / self.period_s, 2.0**_DOUBLINGS - 1)
        state, whole = self._advance(periods)
        total = state[..., 3] + (periods - whole) * state[..., 0]
        return np.where(np.isinf(time_s), self.limit_m3, np.where(total < math.sqrt(_HUGE), total, np.inf))

    def time_to(self, wear: Value) -> Floats:
        state, periods = self._start(), np.asarray(0.0)
        for doubling, matrix in reversed(list(enumerate(self._powers(_DOUBLINGS)))):
            ahead = _apply(matrix, state)
            short = ahead[..., 3] < wear
            state, periods = np.where(short[..., np.newaxis], ahead, state), periods + short * 2.0**doubling
        time_s = (periods + (wear - state[..., 3]) / state[..., 0]) * self.period_s
        return np.where(wear <= 0, 0.0, np.where(periods < 2.0**_DOUBLINGS - 1, time_s, np.inf))

    @property
    def limit_m3(self) -> Floats:
        """The total after endless periods: finite for a < 1/2 and D < 1."""
        forced = np.where(self.b_m3 > 0, self.b_m3 * self.D / np.maximum(1 - self.D, 0.0), 0.0)
        fed = self.first_m3 * (1 - self.a) + self.second_m3 + forced
        return np.where(fed > 0, fed / np.maximum(1 - 2 * self.a, 0.0), self.first_m3)

    @property
    def region(self) -> tuple[int, str | None]:
        """The paper's region, 1 to 3, and its sub-region: eqs. (6), (10), (11), (13) and (14)."""
        a, D = float(self.a), float(self.D)
        if abs(a - 0.5) <= _RESONANCE and abs(D - 1) <= _RESONANCE:
            return 3, None
        if abs(a - D * D / (D + 1)) <= _RESONANCE:
            return 2, "Γ1" if D < 1 else "Γ2"
        return 1, ("O" if D < 1 else "B") if a < 0.5 else ("C" if D < 1 else "A")

    def state(self, wear: Value) -> dict[str, Value]:
        # The period that ends at this wear, not the one that starts there.
        periods = np.maximum(self.time_to(wear) / self.period_s - 1e-6, 0.0)
        return {"period_wear_m3": self._advance(np.minimum(periods, 2.0**_DOUBLINGS - 1))[0][..., 0]}

    def figures(self, wear: float) -> Figures:
        region, subregion = self.region
        limit = float(self.limit_m3)
        return {
            "a": float(self.a),
            "D": float(self.D),
            "b_m3": float(self.b_m3),
            "region": region,
            "subregion": subregion,
            "convergent": math.isfinite(limit),
            "limit_wear_m3": limit,
        }

    def cautions(self, wear: Floats) -> list[str]:
        if 0 < self.a < 1 and 0 < self.D < 1.618:
            return []
        return [
            f"a = {self.a:.4g} and D = {self.D:.4g} leave the paper's range, 0 < a < 1 and 0 < D < 1.618."
        ]

    def _start(self) -> Floats:
        """The coming period's wear, the next one's, the forcing term, and the total so far."""
        return np.stack(np.broadcast_arrays(self.first_m3, self.second_m3, self.b_m3 * self.D, 0.0), axis=-1)

    def _powers(self, count: int) -> Iterator[Floats]:
        matrix = np.zeros((*np.broadcast_shapes(np.shape(self.a), np.shape(self.D)), 4, 4))
        matrix[..., [0, 1, 3, 3], [1, 2, 0, 3]] = 1
        matrix[..., 1, 0] = matrix[..., 1, 1] = self.a
        matrix[..., 2, 2] = self.D
        for _ in range(count):
            yield matrix
            matrix = np.minimum(matrix @ matrix, _HUGE)

    def _advance(self, periods: Value) -> tuple[Floats, Floats]:
        whole = np.floor(periods).astype(np.int64)
        state = self._start()
        for doubling, matrix in enumerate(self._powers(max(int(whole.max(initial=0)).bit_length(), 1))):
            state = np.where((whole >> doubling & 1)[..., np.newaxis], _apply(matrix, state), state)
        return state, whole.astype(float)


def _apply(matrix: Floats, state: Floats) -> Floats:
    return np.asarray(np.minimum(np.einsum("...ij,...j->...i", matrix, state), _HUGE))
