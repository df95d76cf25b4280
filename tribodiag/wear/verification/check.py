"""One printed number of a paper, beside what tribodiag computes for it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Check:
    """A row of `tribodiag wear verify`. Its numbers are in `unit`, as the paper has them.

    `computed` must be within `tolerance` (relative) or `absolute_tolerance` of `printed`. Where the paper
    is wrong, `misprint` says why and `derived` holds the right value, worked out independently: `computed`
    is then held to that one, so every row can fail. Where nothing is printed, `printed` is None.

    >>> Check(source="Table 1", quantity="angle", printed=24.62, computed=24.6198, tolerance=1e-3).status
    'ok'
    """

    source: str
    quantity: str
    printed: float | None
    computed: float
    unit: str = ""
    tolerance: float = 0.0
    absolute_tolerance: float = 0.0
    derived: float | None = None
    misprint: str | None = None

    def __post_init__(self) -> None:
        if (self.derived is not None) != (self.misprint is not None or self.printed is None):
            raise ValueError(
                f"{self.quantity}: a derived value goes with a misprint or with no printed value"
            )

    @property
    def reference(self) -> float:
        """The value that `computed` is held to."""
        value = self.printed if self.derived is None else self.derived
        assert value is not None
        return value

    @property
    def deviation(self) -> float:
        """Relative deviation of the computed value from the printed one, or else from the derived one."""
        base = self.reference if self.printed is None else self.printed
        return (self.computed - base) / abs(base) if base else math.nan

    @property
    def passed(self) -> bool:
        allowed = max(self.tolerance * abs(self.reference), self.absolute_tolerance)
        return bool(abs(self.computed - self.reference) <= allowed)

    @property
    def status(self) -> str:
        """One of "ok", "misprint" (the paper is wrong and the derived value holds) and "FAILED"."""
        return "FAILED" if not self.passed else "misprint" if self.misprint else "ok"
