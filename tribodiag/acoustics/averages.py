"""Averages of a run that go on from one listening to the next."""

import io
from dataclasses import dataclass

import numpy as np

from tribodiag.acoustics.beam import Aim
from tribodiag.acoustics.extractor import FeatureExtractor
from tribodiag.acoustics.features import Features
from tribodiag.acoustics.layout import Layout
from tribodiag.acoustics.levels import to_db, to_power
from tribodiag.acoustics.spectrum import Spectrum
from tribodiag.arrays import Floats, Samples


@dataclass(frozen=True)
class Averages:
    """Sums over every window that was heard, including those that have since been thinned away."""

    totals: Floats  # windows, then the sums of power, A-weighted power and squared power
    power: Floats
    envelope: Floats

    @classmethod
    def none(cls) -> "Averages":
        return cls(np.zeros(4), np.zeros(1), np.zeros(1))

    @property
    def windows(self) -> int:
        return int(self.totals[0])

    def level_db(self, *, a_weighted: bool = False) -> float:
        return float(to_db(self.totals[2 if a_weighted else 1] / self.windows))

    def spectrum(self, layout: Layout, *, envelope: bool = False) -> Spectrum:
        power = (self.envelope if envelope else self.power) / self.windows
        return Spectrum(layout.bin_hz, power, float(self.totals[1] ** 2 / self.totals[3]))

    def to_bytes(self) -> bytes:
        content = io.BytesIO()
        for array in (self.totals, self.power, self.envelope):
            np.save(content, array, allow_pickle=False)
        return content.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Averages":
        stream = io.BytesIO(content)
        return cls(*(np.load(stream, allow_pickle=False) for _ in range(3)))


class AveragingExtractor(FeatureExtractor):
    """The extractor, carrying on the averages of an earlier listening. Digital silence does not count."""

    def __init__(self, layout: Layout, earlier: Averages, aim: Aim | None = None) -> None:
        super().__init__(layout.sample_rate_hz, channels=layout.channels, settings=layout.settings, aim=aim)
        self._earlier, self._sums, self._windows = earlier, np.zeros(4), 0

    def push(self, samples: Samples) -> Features:
        features = super().push(samples)
        if len(features):
            self._windows += len(features)
            power, a_power = (
                to_power(db[~features.silent]) for db in (features.level_db, features.level_a_db)
            )
            self._sums += len(power), power.sum(), a_power.sum(), np.square(power).sum()
        return features

    @property
    def averages(self) -> Averages:
        return Averages(
            self._earlier.totals + self._sums,
            self._earlier.power + self._totals.spectrum.power * self._windows,
            self._earlier.envelope + self._totals.envelope_spectrum.power * self._windows,
        )
