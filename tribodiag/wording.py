"""Quantities in words, the same in the terminal, in reasons and in reports."""

import math
from collections.abc import Iterable

_MOST_WARNINGS = 20
_SPANS = ((2 * 365.25 * 86400, 365.25 * 86400, "years"), (4 * 86400, 86400, "days"), (7200, 3600, "h"))


def clock(time_s: float) -> str:
    """A moment of a run.

    >>> clock(75), clock(5280)
    ('1:15', '1:28:00')
    """
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes}:{seconds:02d}"


def span(duration_s: float) -> str:
    """A length of time, to three digits, in a unit that suits it.

    >>> span(30331), span(45)
    ('8.43 h', '45 s')
    """
    if math.isinf(duration_s):
        return "unlimited"
    for start_s, unit_s, unit in (*_SPANS, (120, 60, "min")):
        if duration_s >= start_s:
            value = duration_s / unit_s
            return f"{value:,.0f} {unit}" if value >= 999.5 else f"{value:.3g} {unit}"
    return f"{duration_s:.3g} s"


def few(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once, with those past the first few only counted."""
    distinct = list(dict.fromkeys(warnings))
    further = len(distinct) - _MOST_WARNINGS
    return (*distinct[:_MOST_WARNINGS], *([f"{further} more warnings are not shown."] if further > 0 else []))


def printable(text: str) -> str:
    """Users' text without the control characters that would end a line or steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
