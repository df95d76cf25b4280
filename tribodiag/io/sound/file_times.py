"""Times and counters in file names and metadata."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

_DAY = r"(?P<year>(?:19|20)\d\d)[-_.:/ ]?(?P<month>\d\d)[-_.:/ ]?(?P<day>\d\d)"
_DAY_FIRST = r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>20\d\d)"
_SHORT_DAY = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_THEN = r"(?:[-_.T$ ]{0,3}| at )"
_MINUTE = r"(?P<hour>\d\d)[-_.:h ]?(?P<minute>\d\d)"
_SECOND = _MINUTE + r"[-_.:m ]?(?P<second>\d\d)(?:[.,]?(?P<fraction>\d{3,6}))?"
_ZONE = r"(?P<zone>Z|[+-]\d\d:\d\d)?"
# Each with the seconds that its last digit counts; the most exact come first.
_STYLES = tuple(
    (re.compile(rf"(?<!\d){pattern}(?!\d)", re.ASCII), resolution_s)
    for pattern, resolution_s in (
        (_DAY + _THEN + _SECOND + _ZONE, 1.0),
        (_DAY_FIRST + _THEN + _SECOND, 1.0),
        (_SHORT_DAY + "[-_T]" + _SECOND, 1.0),
        (_DAY + _THEN + _MINUTE, 60.0),
        (_DAY_FIRST + _THEN + _MINUTE, 60.0),
        (r"(?P<unix>1[3-9]\d{8})(?:\.?(?P<fraction>\d{3}))?", 1.0),
        (_DAY, 86400.0),
        (_DAY_FIRST, 86400.0),
    )
)
# A pattern holds for a folder when this share of its files follows it; the others are strays.
_MOST = 0.8
_NUMBER = re.compile(r"(\d+)", re.ASCII)


@dataclass(frozen=True)
class Stamps:
    """The start of each file, where known, and how finely it is given."""

    moments: tuple[datetime | None, ...]
    resolution_s: float


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Order names as people do.

    >>> sorted(["Take 10", "take 2"], key=natural_key)
    ['take 2', 'Take 10']
    """
    parts = _NUMBER.split(name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def name_pattern(name: str) -> str:
    """What the names of one series share.

    >>> name_pattern("acc_00017.csv")
    'acc_*.csv'
    """
    return _NUMBER.sub("*", name)


def parse_moment(text: str) -> datetime | None:
    """A date with its time of day, as metadata gives it. Clocks that were never set give None.

    >>> str(parse_moment("2018:12:31 12.40.06")), parse_moment("2018"), parse_moment("1970-01-01T00:00:00Z")
    ('2018-12-31 12:40:06', None, None)
    """
    moment = _moment(_STYLES[0][0], text[:64])
    return moment if moment and moment.year > 1980 else None


def seconds_between(first: datetime, second: datetime) -> float:
    """The time from one moment to another. If only one has a zone, the other is taken to share it."""
    if first.tzinfo is None or second.tzinfo is None:
        first, second = first.replace(tzinfo=None), second.replace(tzinfo=None)
    return (second - first).total_seconds()


def stamps_in_names(names: Sequence[str]) -> Stamps | None:
    """The times in naturally ordered names, if nearly all carry one in the same style and they differ."""
    for style, resolution_s in _STYLES:
        moments = tuple(_moment(style, name) for name in names)
        known = [moment for moment in moments if moment]
        if _is_counter(known, resolution_s):
            return None
        if len(known) >= _MOST * len(names) and len(set(known)) >= _MOST * len(known):
            return Stamps(moments, 0.002 if any(moment.microsecond for moment in known) else resolution_s)
    return None


def _is_counter(moments: Sequence[datetime], resolution_s: float) -> bool:
    """Whether the supposed times count takes, as in 20240101_0001, 20240101_0002."""
    if len(moments) < 2 or resolution_s > 60:
        return False
    midnight = moments[0].replace(hour=0, minute=0, second=0)
    first, second = (seconds_between(midnight, moment) / resolution_s for moment in moments[:2])
    return (first, second) == (1, 2) or (resolution_s == 1 and (first, second) == (0, 1))


def _moment(style: re.Pattern[str], text: str) -> datetime | None:
    match = style.search(text)
    if not match:
        return None
    parts = match.groupdict()
    fraction = timedelta(seconds=float(f"0.{parts.get('fraction') or 0}"))
    if "unix" in parts:
        return datetime.fromtimestamp(int(parts["unix"]), UTC) + fraction
    year = parts["year"] if len(parts["year"]) == 4 else f"20{parts['year']}"
    clock = ":".join(parts.get(key, "00") for key in ("hour", "minute", "second"))
    try:
        return (
            datetime.fromisoformat(f"{year}-{parts['month']}-{parts['day']}T{clock}{parts.get('zone') or ''}")
            + fraction
        )
    except ValueError:
        return None


def slots_in_names(names: Sequence[str]) -> list[int]:
    """The place of each file in its series. Where names count up by one, a missing number keeps its place.

    >>> slots_in_names([f"acc_{number}.csv" for number in (3, 4, 5, 6, 7, 9)])
    [0, 1, 2, 3, 4, 6]
    >>> slots_in_names(["1", "2", "10"])
    [0, 1, 2]
    """
    places = list(range(len(names)))
    if len({name_pattern(name) for name in names}) > 1:
        return places
    varying = [part for part in zip(*map(_NUMBER.findall, names), strict=False) if len(set(part)) > 1]
    if len(varying) != 1:
        return places
    numbers = [int(number) for number in varying[0]]
    jumps = [(before, after) for before, after in pairwise(numbers) if after - before != 1]
    is_clock = all(before % 100 == 59 and after % 100 == 0 for before, after in jumps)
    is_series = all(0 < after - before <= 10 * len(names) for before, after in jumps)
    if is_clock or not is_series or len(names) - 1 - len(jumps) < _MOST * (len(names) - 1):
        return places
    return [number - numbers[0] for number in numbers]
