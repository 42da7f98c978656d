"""Frequency and staleness of a table of returns, for defaults and captions that follow the data."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from paperlib.data.intraday import SHORTEST_NIGHT, is_intraday, session_numbers, usual_step

Returns: TypeAlias = pd.DataFrame | pd.Series

# Name, longest usual gap in days, periods in a year.
_CALENDAR = (("week", 10, 52), ("fortnight", 20, 26), ("month", 45, 12), ("quarter", 135, 4))
_UNITS = (("hour", "h"), ("minute", "min"), ("second", "s"), ("millisecond", "ms"))


def period_name(returns: Returns) -> str:
    """What one row stands for: "day", "week", "month", "minute", "3-minute bar" and so on.

    >>> period_name(pd.Series(0.0, pd.date_range("2024-03-04 09:30", periods=9, freq="3min")))
    '3-minute bar'
    """
    if not is_intraday(returns.index):
        return _calendar_period(returns.index)[0]
    step = usual_step(returns.index)
    for name, code in _UNITS:
        count, rest = divmod(step, pd.Timedelta(1, code))
        if not rest:
            return name if count == 1 else f"{count}-{name} bar"
    return "tick"


def periods_per_day(returns: Returns) -> int:
    """Rows in a typical trading day; 1 for daily and slower data."""
    index = returns.index
    if not is_intraday(index):
        return 1
    days = session_numbers(index)
    if np.median(np.bincount(days)) * usual_step(index) > pd.Timedelta(days=1) - SHORTEST_NIGHT:
        days = pd.factorize(index.normalize())[0]  # the market has no night
    return int(np.quantile(np.bincount(days), 0.5, method="higher"))


def periods_per_year(returns: Returns) -> int:
    """Rows in a year of 252 trading days, or of 365 where weekends trade too."""
    if is_intraday(returns.index):
        return periods_per_day(returns) * _days_per_year(returns.index)
    return _calendar_period(returns.index)[1]


def zero_share(returns: Returns) -> pd.Series:
    """Each asset's share of returns that are exactly zero, a sign of coarse or stale prices."""
    return pd.DataFrame(returns).eq(0).mean()


def _calendar_period(index: pd.DatetimeIndex) -> tuple[str, int]:
    days = usual_step(index) / pd.Timedelta(days=1)
    if days < 4:
        return "day", _days_per_year(index)
    return next(((name, count) for name, gap, count in _CALENDAR if days <= gap), ("year", 1))


def _days_per_year(index: pd.DatetimeIndex) -> int:
    # Seen from another time zone, a five-day market spills into one weekend day, not both.
    shares = np.bincount(index.day_of_week, minlength=7) / max(len(index), 1)
    return 365 if shares.min() > 0.1 else 252
