"""One calendar for markets that close on different days, and a closed market from a stale feed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from paperlib._support.arrays import IntArray
from paperlib.data.holdings.codes import exchange_currency

# In weekdays. No exchange's holiday is longer than the first; the last is Easter's or Christmas's.
LONGEST_HOLIDAY, LONG_CLOSURE, _SHORT_HOLIDAY = 10, 3, 2
# A holiday comes back on the same date, or on the same day of the week.
_YEAR_APART = (364, 365, 366, 371)
_SEASON = 35  # days by which a holiday of the lunar calendar moves
_EVIDENCE = pd.Timedelta(days=1100)


def weekday_numbers(days: pd.DatetimeIndex) -> IntArray:
    """The number of weekdays up to each day, counted from a fixed one."""
    following = days.to_numpy().astype("M8[D]") + np.timedelta64(1, "D")
    return np.busday_count(np.datetime64("1970-01-01"), following)


def trading_days(prices: pd.DataFrame) -> pd.DatetimeIndex:
    """The days on which one of the markets is open, for a row a day with NaN for no price.

    Weekends count only if all the assets move on them, since days on which most stand still would
    dilute the risk. For that reason an asset that never rests follows the others' calendar.
    """
    quoted, weekday = prices.notna(), prices.index.day_of_week
    if not (weekday >= 5).any():
        return prices.index[quoted.any(axis=1)]
    carried = prices.ffill()
    moved, alive = carried.diff().abs() > 0, carried.shift().notna()

    def moves_on(days: np.ndarray) -> pd.Series:
        active = days & moved.any(axis=1)
        return 2 * moved[active].sum() > alive[active].sum()

    resting = ~(moves_on(weekday == 5) & moves_on(weekday == 6))
    is_open = quoted.loc[:, resting if resting.any() else slice(None)].any(axis=1)
    return prices.index[is_open & ((weekday < 5) | moves_on(weekday >= 5).all())]


def closed_markets(quoted: pd.DataFrame, names: Sequence[str], day: pd.Timestamp) -> list[str]:
    """Those of `names` that lack a price on `day` because, by all signs, their market is closed.

    `quoted` is True where an asset of the file has a price. A market is closed if it has a
    calendar of its own, no asset with that calendar has a price, and its pause is a usual one.
    """
    if day not in quoted.index or not quoted.loc[day].any():
        return []
    recent = quoted.loc[day - _EVIDENCE : day + _EVIDENCE]
    trading = recent.loc[:, recent.loc[day]]
    resting = quoted.loc[:, ~quoted.loc[day] & quoted.loc[:day].any()]
    starts, verdicts, closed = resting.idxmax(), dict[str, bool](), []
    for name in (name for name in names if name in resting):
        # A young listing has not shown its holidays, but an older asset with the same days has.
        since = resting.loc[starts[name] :].to_numpy()
        alike = (since == resting.loc[starts[name] :, [name]].to_numpy()).all(axis=0)
        elder = starts[alike].idxmin()
        if elder not in verdicts:
            verdicts[elder] = _is_holiday(quoted[elder], day) and _has_own_calendar(
                recent[elder], trading, day
            )
        ending = name[name.rfind(".") :] if "." in name and exchange_currency(name) else None
        neighbour = ending and any(str(other).endswith(ending) for other in trading)
        closed += [name] * (verdicts[elder] and not neighbour)
    return closed


def is_usual_pause(days: pd.DatetimeIndex, day: pd.Timestamp) -> bool:
    """Whether a series with news on `days` has paused as long, about `day`, in an earlier year."""
    before = days[days <= day]
    numbers = weekday_numbers(before.append(pd.DatetimeIndex([day])))
    pauses, pause = np.diff(numbers[:-1]) - 1, numbers[-1] - numbers[-2]
    age = (day - before[:-1]).days.to_numpy()
    in_season = (age > _SEASON + 30) & (np.abs((age + 182) % 365.25 - 182) <= _SEASON)
    like = (pauses >= max(pause - 1, 2)) & (pauses <= LONGEST_HOLIDAY)
    return bool(pause <= LONGEST_HOLIDAY and (in_season & like).any())


def _is_holiday(quoted: pd.Series, day: pd.Timestamp) -> bool:
    days = quoted.index[quoted]
    last, later = days[days < day][-1], days[days > day]
    numbers = weekday_numbers(pd.DatetimeIndex([last, day, *later[:1]]))
    if len(later):  # the file itself shows when trading resumed
        return bool(numbers[2] - numbers[0] - 1 <= LONGEST_HOLIDAY)
    return numbers[1] - numbers[0] <= _SHORT_HOLIDAY or is_usual_pause(days, day)


def _has_own_calendar(own: pd.Series, others: pd.DataFrame, day: pd.Timestamp) -> bool:
    """Whether the asset's days off differ from those of each of the `others`, as markets' do."""
    days = own.index
    if not own.any():
        return False
    # The present pause is what is to be explained, so it is no evidence.
    pause = own.cumsum() == own.loc[:day].sum()
    usable = (~pause | own).to_numpy() & (days >= own.idxmax()) & (days <= own[::-1].idxmax())
    mine, theirs = own.to_numpy()[:, None], others.to_numpy()
    alive = (
        np.maximum.accumulate(theirs) & np.maximum.accumulate(theirs[::-1])[::-1] & usable[:, None]
    )
    only_they, only_it = alive & theirs & ~mine, alive & mine & ~theirs
    off = days[usable & ~own.to_numpy()]
    again = np.any(
        [
            (days + pd.Timedelta(days=sign * gap)).isin(off)
            for gap in _YEAR_APART
            for sign in (1, -1)
        ],
        axis=0,
    )
    count = only_they.sum(axis=0)
    # Gaps in one direction only are a feed's, unless some come back every year. Lunar
    # holidays and Easter's do not.
    regular = 5 * only_they[again].sum(axis=0) >= count
    differs = (count >= 2) & (regular | (only_it.sum(axis=0) >= 2))
    # An asset with a short life has not yet shown its calendar.
    telling = alive.sum(axis=0) >= 0.5 * alive.sum(axis=0).max()
    return bool(differs[telling].all())
