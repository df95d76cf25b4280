"""The latest windows that were heard, at the healthy gain."""

from dataclasses import dataclass, replace

import numpy as np

from tribodiag.acoustics.features import Features
from tribodiag.arrays import Bools, Floats, Ints
from tribodiag.diagnosis.baseline.windows import Windows
from tribodiag.diagnosis.condition.talk import flutter_db


@dataclass(frozen=True, eq=False)
class Recent:
    time_s: Floats
    windows: Windows
    flutter_db: Floats

    @classmethod
    def of(cls, features: Features, before: "Recent | None" = None) -> "Recent":
        """The windows that are judged. `before` ends with the one that came before them."""
        rows = judged_rows(features)
        windows = Windows.of(features) if rows.all() else Windows.of(features)[rows]
        first_db = before.windows.spectrum_db[-1:] if before else windows.spectrum_db[:1]
        changes_db = flutter_db(np.concatenate([first_db, windows.spectrum_db]), features.layout)
        return cls(features.time_s[rows], windows, changes_db)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, chosen: slice | Bools | Ints) -> "Recent":
        return Recent(self.time_s[chosen], self.windows[chosen], self.flutter_db[chosen])

    def followed_by(self, later: "Recent") -> "Recent":
        time_s, flutter_db = (
            np.concatenate([getattr(each, name) for each in (self, later)])
            for name in ("time_s", "flutter_db")
        )
        return Recent(time_s, Windows.join([self.windows, later.windows]), flutter_db)

    def quieter(self, by_db: float, *, start: int = 0) -> "Recent":
        if not by_db:
            return self
        return replace(self, windows=self.windows.quieter(by_db * (np.arange(len(self)) >= start)))


def judged_rows(features: Features) -> Bools:
    """The usable windows; of those shorter than a second, the first of each second."""
    window_s = features.layout.window_s
    first = (features.time_s + window_s / 2) % 1 < window_s
    apart = np.diff(features.time_s, prepend=features.time_s[:1] - 2 * window_s) > 1.5 * window_s
    return np.asarray(features.usable & (first | apart))
