"""The clock of intraday data: bar length, sessions, time zones and trading hours.

Stamps are wall-clock times without a zone attached; `Dataset.timezone` names their clock.
"""

import datetime
import difflib
import re
import zoneinfo
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from paperlib._support.arrays import IntArray
from paperlib.errors import InputError

# Longer than any exchange's lunch break, shorter than any night.
SHORTEST_NIGHT = pd.Timedelta(hours=4)
# Below a day, because daily stamps move by an hour with daylight saving and by more on half days.
LONGEST_BAR = pd.Timedelta(hours=18)


def gaps_between(index: pd.DatetimeIndex) -> NDArray[np.timedelta64]:
    return np.diff(index.asi8).view(f"timedelta64[{index.unit}]")


def usual_step(index: pd.DatetimeIndex) -> pd.Timedelta:
    """The time between neighbouring stamps when no night, weekend or missing bar intervenes.

    It is the lower quartile of the positive gaps; a day if there are none.
    """
    gaps = np.diff(index.asi8)
    gaps = gaps[gaps > 0]
    if len(gaps) == 0:
        return pd.Timedelta(days=1)
    quartile = len(gaps) // 4
    gaps.partition(quartile)
    return pd.Timedelta(int(gaps[quartile]), unit=index.unit)


def is_intraday(index: pd.DatetimeIndex) -> bool:
    """Whether the sorted stamps are usually less than a day apart."""
    return usual_step(index) < LONGEST_BAR


def session_starts(index: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """True at the first stamp and at each that follows a night, a weekend or a holiday.

    A night is a gap of four hours or more that is also half again as long as a bar. Midnight
    plays no part, so the rule holds in any time zone and for markets that never close.
    """
    night = max(SHORTEST_NIGHT, 1.5 * usual_step(index))
    starts = np.ones(len(index), dtype=bool)
    starts[1:] = gaps_between(index) >= night.to_timedelta64()
    return starts


def session_numbers(index: pd.DatetimeIndex) -> IntArray:
    """0 for the stamps of the first trading session, 1 for the next, and so on.

    >>> stamps = pd.DatetimeIndex(["2024-03-04 15:59", "2024-03-04 16:00", "2024-03-05 09:31"])
    >>> session_numbers(stamps)
    array([0, 0, 1])
    """
    return np.cumsum(session_starts(index), dtype=np.int64) - 1


@cache
def as_timezone(name: str) -> zoneinfo.ZoneInfo:
    """The zone with an IANA name such as America/New_York, in any letter case."""
    known = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    key = name.strip().lower().replace(" ", "_")
    if key not in known:
        nearest = [zone for zone in sorted(known) if zone.endswith(f"/{key}")]
        nearest = nearest or difflib.get_close_matches(key, known, n=1)
        hint = f"Did you mean {known[nearest[0]]}?" if nearest else "One is America/New_York."
        raise InputError(f"'{name}' is not the name of a time zone. {hint}")
    return zoneinfo.ZoneInfo(known[key])


def change_clock(index: pd.DatetimeIndex, source: str, target: str) -> pd.DatetimeIndex:
    """What clocks in the zone `target` showed when those in `source` showed `index`.

    The hour that repeats when daylight saving ends is told apart by the order of the stamps.

    >>> change_clock(pd.DatetimeIndex(["2018-07-02 13:30"]), "UTC", "America/New_York")[0]
    Timestamp('2018-07-02 09:30:00')
    """
    zone, target_zone = as_timezone(source), as_timezone(target)
    try:
        instants = index.tz_localize(zone, ambiguous="infer")
    except ValueError:
        unplaced = index[index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()]
        raise InputError(
            f"The time {unplaced[0]} is skipped or repeated by daylight saving in {zone.key}, so "
            "it cannot be placed. Check the time zone."
        ) from None
    return instants.tz_convert(target_zone).tz_localize(None)


def parse_hours(hours: str) -> tuple[datetime.time, datetime.time]:
    """The opening and closing time in a text such as "09:30-16:00"."""
    clock = r"([01]?\d|2[0-3]):([0-5]\d)"
    match = re.fullmatch(rf"\s*{clock}\s*[-–]\s*{clock}\s*", hours)
    if match is None:
        raise InputError(f"Write trading hours as 09:30-16:00, not '{hours}'.")
    parts = [int(part) for part in match.groups()]
    return datetime.time(parts[0], parts[1]), datetime.time(parts[2], parts[3])


def within_hours(prices: pd.DataFrame, hours: str) -> pd.DataFrame:
    """The rows inside `hours`, such as "09:30-16:00", ends included. They may span midnight."""
    kept = prices.between_time(*parse_hours(hours))
    if kept.empty:
        raise InputError(
            f"No price falls within the hours {hours}. Check the hours and their time zone."
        )
    return kept
