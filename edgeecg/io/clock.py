"""When a recording began, as its own clock had it."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time

Start = datetime | time | None  # a file may state the time of day alone, or nothing

_UNIX_S = (1.2e9, 4e9)  # from 2008 on: before that, it may be a counter with another zero
_BLANK_DAYS = (date(1985, 1, 1), date(1970, 1, 1))  # what programs write when they know none


def stated_start(of_day: Callable[[], time | None], day: Callable[[], date | None]) -> Start:
    """Either may raise a ValueError: no file is refused for its clock."""
    clock = known_day = None
    with suppress(ValueError, OverflowError):
        clock = of_day()
        known_day = day()
    if clock is None or known_day is None or known_day in _BLANK_DAYS:
        return None if clock == time() else clock
    return datetime.combine(known_day, clock)


def unix_start(seconds: float) -> Start:
    """Of a time stamp, if that counts from 1970."""
    return datetime.fromtimestamp(seconds, UTC) if _UNIX_S[0] < seconds < _UNIX_S[1] else None
