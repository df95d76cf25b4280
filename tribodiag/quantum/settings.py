"""The settings that the check and the exponent fit share."""

from dataclasses import dataclass

from tribodiag.errors import InputError
from tribodiag.quantum.inputs import FREQUENCY_LIMITS_HZ


@dataclass(frozen=True, kw_only=True)
class CheckSettings:
    """What counts as a match, where to look, and what else can make a peak.

    `tolerance` is the relative error of a match; 5 % takes in the worst that the source accepts for an
    audible peak. `band_hz` is by default from 20 Hz to the top of the spectrum. `mains_hz` is by default
    whichever of 50 and 60 Hz explains more peaks. A mains, drive or shaft frequency of 0 means there is none.
    """

    tolerance: float = 0.05
    band_hz: tuple[float, float] | None = None
    mains_hz: float | None = None
    drive_hz: float = 100.0
    shaft_hz: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0.001 <= self.tolerance <= 0.25:
            raise InputError(f"The tolerance must lie from 0.1 to 25 %, not {100 * self.tolerance:g} %.")
        low, high = FREQUENCY_LIMITS_HZ
        band = self.band_hz
        if band is not None and not (len(band) == 2 and low <= band[0] < band[1] <= high):
            raise InputError(f"Give the band as two positive frequencies in rising order, not {band}.")
        for name, hz in (("mains", self.mains_hz), ("drive", self.drive_hz), ("shaft", self.shaft_hz)):
            if hz and not 0.01 <= hz <= 1e6:
                raise InputError(f"The {name} frequency must lie from 0.01 Hz to 1 MHz, or be 0, not {hz:g}.")
        if self.seed < 0:
            raise InputError(f"The seed cannot be negative, as {self.seed} is.")
