"""Put quotes in order on one clock: dates for daily data, and bars for ticks."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pandas as pd

from paperlib.data.intraday import (
    as_timezone,
    change_clock,
    parse_hours,
    usual_step,
)
from paperlib.data.reader.quotes import Quotes
from paperlib.data.reader.remarks import Remarks, quote
from paperlib.data.reader.stamps import DAY, HOUR, MINUTE
from paperlib.data.ticks import as_bar, ticks_to_bars
from paperlib.errors import InputError

_BARS = ("1min", "5min", "15min", "30min", "1h")


def in_order(quotes: Quotes, options: Mapping[str, str], remarks: Remarks) -> Quotes:
    """Sorted quotes. From here on `times` are UTC if `offsets` are known, and dates if daily."""
    if quotes.offsets is not None:
        quotes = dataclasses.replace(quotes, times=quotes.times - quotes.offsets * MINUTE)
    steps = np.diff(quotes.times)
    if (steps < 0).any():
        # Reversed first, so that of ticks with one stamp the latest still comes last.
        if (steps < 0).sum() > (steps > 0).sum():
            quotes = quotes.take(slice(None, None, -1))
        quotes = quotes.take(np.argsort(quotes.times, kind="stable"))
        remarks.note(quotes.source.name, "the rows are sorted, oldest first.")
    if quotes.offsets is not None and "timezone" in options:
        local = change_clock(quotes.index, "UTC", options["timezone"]).asi8
        # A stamp at local midnight is a date, and a date is the same on every clock.
        if ((quotes.times + quotes.offsets * MINUTE) % DAY).any():
            quotes = dataclasses.replace(quotes, offsets=(local - quotes.times) // MINUTE)
    wall = _wall(quotes)
    if not quotes.intraday:
        return _as_dates(quotes, wall, options, remarks)
    if "hours" in options:
        inside = wall.indexer_between_time(*parse_hours(options["hours"]))
        if len(inside) == 0:
            raise InputError(
                f"{quotes.source.name} has no row within --hours {options['hours']}. Check them, "
                "and give their --timezone if it is not that of the file."
            )
        remarks.note(quotes.source.name, f"only the hours {options['hours']} are kept.")
        quotes = quotes.take(np.sort(inside))
    return quotes


def are_ticks(quotes: Quotes) -> bool:
    """Whether sorted stamps fall between the minutes, and unevenly or several at a time."""
    if not (quotes.times % MINUTE).any() or not quotes.intraday:
        return False
    steps = np.diff(quotes.times)
    moving = steps[steps > 0]
    step = usual_step(quotes.index).value // 1000
    if np.mean(moving == step) < 0.6 and (step < MINUTE or np.mean(moving % step == 0) < 0.9):
        return True
    # The same number of rows at every stamp means several assets, not trades.
    counts = np.diff(np.flatnonzero(np.concatenate([[True], steps > 0, [True]])))
    return bool(np.mean(counts > 1) > 0.05 and np.mean(counts == np.median(counts)) < 0.9)


def default_bar(ticks: list[Quotes]) -> str:
    """The shortest usual bar that is not shorter than the typical wait for a tick."""
    wait = max(np.median(np.diff(np.unique(quotes.times))) for quotes in ticks)
    return next((bar for bar in _BARS if as_bar(bar).value / 1000 >= 0.9 * wait), _BARS[-1])


def as_bars(quotes: Quotes, bar: str, method: str | None, remarks: Remarks) -> pd.Series:
    """Prices on a regular clock, with a note of the bars that hold no new price."""
    prices = pd.Series(quotes.values, quotes.index)
    bars = ticks_to_bars(prices, bar, "linear" if method == "linear" else "last")
    ticks_so_far = np.searchsorted(quotes.times, bars.index.asi8, side="right")
    empty = np.count_nonzero(np.diff(ticks_so_far) == 0)
    if method == "linear":
        how, fill = "interpolation with the next tick, which uses the future", "are interpolated"
    else:
        how, fill = "the last tick", "repeat the price before"
    remarks.note(
        quotes.source.name,
        f"{len(prices):,} prices of {quote(quotes.asset)} become {len(bars):,} bars of {bar} "
        f"(--bar) by {how}; {empty:,} bars hold no tick and {fill}.",
    )
    return bars


def on_one_clock(group: list[Quotes], options: Mapping[str, str]) -> tuple[list[Quotes], bool]:
    """Quotes whose stamps can be compared, and whether those are UTC."""
    timed = [quotes for quotes in group if len(quotes.times) > 1]
    intraday = [quotes for quotes in timed if quotes.intraday]
    if intraday and len(intraday) < len(timed):
        daily = next(q for q in timed if not q.intraday)
        if not (daily.times % DAY).any():
            raise InputError(
                f"{intraday[0].source.name} has intraday prices but {quote(daily.asset)} in "
                f"{daily.source.name} has daily ones. Use data of one frequency."
            )
    zoned = [quotes for quotes in group if quotes.offsets is not None]
    if len(zoned) in (0, len(group)):
        return group, bool(zoned)
    if "timezone" not in options:
        plain = next(quotes for quotes in group if quotes.offsets is None)
        raise InputError(
            f"The times in {zoned[0].source.name} have a UTC offset but those in "
            f"{plain.source.name} do not. Give the clock of the latter with --timezone."
        )
    for position, quotes in enumerate(group):
        if quotes.offsets is None:
            utc = change_clock(quotes.index, options["timezone"], "UTC").asi8
            offsets = (quotes.times - utc) // MINUTE
            group[position] = dataclasses.replace(quotes, times=utc, offsets=offsets)
    return group, True


def local_clock(
    index: pd.DatetimeIndex, timezone: str, source: str, remarks: Remarks
) -> tuple[pd.DatetimeIndex, str]:
    """UTC stamps on the clock of `timezone`, unless that clock repeats an hour of the data."""
    local = change_clock(index, "UTC", timezone)
    zone = as_timezone(timezone)
    if not local.tz_localize(zone, ambiguous="NaT").hasnans:
        return local, zone.key
    remarks.note(source, f"times stay in UTC, since the clock in {zone.key} repeats an hour.")
    return index, "UTC"


def _wall(quotes: Quotes) -> pd.DatetimeIndex:
    if quotes.offsets is None:
        return quotes.index
    return pd.DatetimeIndex((quotes.times + quotes.offsets * MINUTE).view("datetime64[us]"))


def _opens_the_evening_before(wall: pd.DatetimeIndex) -> np.ndarray:
    """The stamps that open the next day's bar, as when two clocks change on different dates.

    It shows in their falling from Sunday to Thursday, or in the other bars' opening at midnight.
    """
    clock, weekday = wall.asi8 % DAY, wall.day_of_week
    late = (clock >= 21 * HOUR) & (clock % HOUR == 0)
    days, moved = wall.normalize(), wall.normalize().where(~late, wall.ceil("D"))
    shifted = (weekday[late] == 6).any() and not np.isin(weekday[late], (4, 5)).any()
    weekends = (moved.day_of_week > 4).sum() > (weekday > 4).sum() and not (weekday == 5).any()
    among = (clock == 0).any() and not clock[~late].any() and not weekends
    return late & ((shifted or among) and moved.nunique() >= days.nunique())


def _as_dates(
    quotes: Quotes, wall: pd.DatetimeIndex, options: Mapping[str, str], remarks: Remarks
) -> Quotes:
    name = quotes.source.name
    if (eve := _opens_the_evening_before(wall)).any():
        remarks.note(name, "bars that open late in the evening are dated by the next day.")
        wall = wall.where(~eve, wall.ceil("D"))
    clock = wall.asi8 % DAY
    if clock.any():
        remarks.note(name, "there is one row a day, so the time of day is dropped.")
        in_utc = quotes.offsets is not None and not quotes.offsets.any()
        weekdays = np.bincount(wall.day_of_week, minlength=7)
        if (
            in_utc
            and "timezone" not in options
            and clock.max() >= 10 * HOUR
            and weekdays[6] > 2 * weekdays[5]  # a market that never closes has Saturdays too
        ):
            remarks.problem(
                name,
                "some dates fall on Sundays in UTC, as local midnights east of Greenwich do, and "
                "may be a day early. Give the market's --timezone.",
            )
    return dataclasses.replace(quotes, times=wall.asi8 - clock, offsets=None)
