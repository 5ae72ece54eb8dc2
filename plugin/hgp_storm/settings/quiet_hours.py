"""Times of the week at which the daemon starts no move."""

import re
from datetime import datetime
from typing import Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_MINUTES = 24 * 60
_PERIOD = re.compile(
    r"(?:([a-z]{3,})(?:\s*[-–]\s*([a-z]{3,}))?\s+)?"
    r"(\d\d?):([0-5]\d)\s*[-–]\s*(\d\d?):([0-5]\d)"
)


class _Period(NamedTuple):
    days: frozenset[int]
    """Those on which it begins. It may last past midnight."""

    start: int
    minutes: int

    def covers(self, moment: datetime) -> bool:
        days_back, elapsed = divmod(moment.hour * 60 + moment.minute - self.start, _DAY_MINUTES)
        return elapsed < self.minutes and (moment.weekday() + days_back) % 7 in self.days


def period_at(now: float, periods: tuple[str, ...], time_zone: str) -> str | None:
    """The first of the periods in which `now` lies."""
    if not periods:
        return None
    moment = datetime.fromtimestamp(now, ZoneInfo(time_zone))
    return next((period for period in periods if _parse(period).covers(moment)), None)


def _parse(text: str) -> _Period:
    match = _PERIOD.fullmatch(text.strip().lower())
    if not match:
        raise ValueError(f"{text!r} is not like '22:00-06:00' or 'mon-fri 09:00-17:00'")
    start, end = (int(match[hour]) * 60 + int(match[hour + 1]) for hour in (3, 5))
    if start >= _DAY_MINUTES or end > _DAY_MINUTES or start == end:
        raise ValueError(f"{text!r} must run between two different times from 00:00 to 24:00")
    first, last = _day(match[1] or "mon"), _day(match[2] or match[1] or "sun")
    days = frozenset((first + later) % 7 for later in range((last - first) % 7 + 1))
    return _Period(days, start, (end - start) % _DAY_MINUTES or _DAY_MINUTES)


def _day(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if day.startswith(name):
            return number
    raise ValueError(f"{name!r} is not a day of the week")


def _check_period(text: str) -> str:
    _parse(text)
    return text.strip()


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _find_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.strip().lower() not in zones:
        raise ValueError(f"{name!r} is not a time zone that this machine knows, like Europe/Paris")
    return zones[name.strip().lower()]


Periods = Annotated[
    tuple[Annotated[str, AfterValidator(_check_period)], ...], BeforeValidator(_listed)
]
TimeZone = Annotated[str, AfterValidator(_find_zone)]
