"""The daily prices of the held assets, on one calendar, up to a day on which each is fresh."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from paperlib._support.messages import counted, listed
from paperlib.data.dataset import Dataset
from paperlib.data.describe import period_name
from paperlib.data.holdings.freshness import RECENT_DAYS, check_latest, check_moving
from paperlib.data.holdings.markets import LONGEST_HOLIDAY, trading_days, weekday_numbers
from paperlib.data.holdings.names import for_shell
from paperlib.data.holdings.proxies import lengthened
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError, StalePriceError

_LONG_GAP = 4  # in weekdays; Christmas and Easter close markets for fewer
_MOST_CARRIED = 0.15  # of the days; no market has as many holidays
NON_POSITIVE = re.compile(r"(non-positive|negative) price")


@dataclass(frozen=True, eq=False)
class History:
    """The held assets on the portfolio's trading days. A closed market's last price stands."""

    prices: pd.DataFrame
    seen: pd.DataFrame
    """The day on which each of those prices was quoted, by its `weekday_numbers`."""
    every: pd.DataFrame
    """All the file's prices by day, with NaN for none."""
    borrowed: dict[str, pd.Timestamp]
    """The first price of each asset that has a proxy."""
    treatment: str
    """How the markets' calendars were joined, if they differ."""


def held_prices(
    dataset: Dataset,
    assets: Sequence[str],
    as_of: str | None,
    at_least: int,
    proxies: Mapping[str, str],
    remarks: Remarks,
) -> History:
    """The `assets` from the first day on which all have a price, their own or a proxy's.

    Raises `StalePriceError` if one lacks the latest price, and `InputError` if the prices are not
    daily or give fewer than `at_least` returns.
    """
    every, source = _by_day(dataset, remarks), dataset.name
    day = None if as_of is None else _as_day(as_of)
    if not assets:  # cash in another currency needs only a calendar
        none = every.loc[:day, []].loc[lambda rows: rows.index.day_of_week < 5]
        _check_length(pd.Series(dtype="M8[us]"), len(none) - 1, at_least, source, remarks)
        return History(none, none, every, {}, "")
    prices = every.loc[:day, list(assets)].dropna(how="all")
    if prices.empty:
        raise InputError(f"{source} has no price of the holdings on or before {as_of}.")
    _check_positive(dataset, every.loc[:day, sorted({*assets, *proxies.values()})], day, remarks)
    prices = _without_filled_weekends(prices)
    _check_daily(prices)
    check_latest(dataset, every, prices, day, remarks)
    check_moving(prices, remarks, source)
    borrowed = {name: prices[name].first_valid_index() for name in proxies}
    if proxies:
        _check_daily(every.loc[:day, list(set(proxies.values()))])
        prices = prices.reindex(every.loc[: prices.index[-1]].index)
        for name, proxy in proxies.items():
            prices[name] = lengthened(prices[name], every[proxy].loc[prices.index], source, remarks)
    first = prices.notna().idxmax()
    days = trading_days(prices)
    days = days[days >= first.max()]
    numbers = pd.Series(weekday_numbers(prices.index), prices.index)
    seen = prices.notna().mul(numbers, axis=0).where(prices.notna()).ffill()
    days = _without_holes(days, seen, source, remarks)
    _check_length(first, len(days) - 1, at_least, source, remarks)
    _check_recent_gaps(prices.loc[days[0] : days[-1]], days, source, remarks)
    treatment = _treatment(prices.loc[days[0] :], days, source, remarks)
    return History(prices.ffill().loc[days], seen.loc[days], every, borrowed, treatment)


def _as_day(text: str) -> pd.Timestamp:
    try:
        return pd.Timestamp(datetime.date.fromisoformat(str(text).removesuffix(" 00:00:00")))
    except ValueError:
        raise InputError(f"--as-of takes a date such as 2008-09-29, not '{text}'.") from None


def _by_day(dataset: Dataset, remarks: Remarks) -> pd.DataFrame:
    prices = dataset.prices
    if dataset.intraday and dataset.from_returns:
        raise InputError(
            f"{dataset.name} holds intraday returns, which may leave out the nights. A day's risk "
            "needs prices, or daily returns."
        )
    if dataset.intraday:
        remarks.problem(
            dataset.name,
            "the prices are intraday, so the last of each calendar day is taken for its close. "
            f"The last day ends at {prices.index[-1]:%H:%M}.",
        )
    days = prices.index.normalize()
    return prices.set_axis(days) if days.is_unique else prices.groupby(days).last()


def _check_positive(
    dataset: Dataset, prices: pd.DataFrame, day: pd.Timestamp | None, remarks: Remarks
) -> None:
    """A price of zero or less has no return, so the day of the worst loss is the one missing."""
    if (prices <= 0).any(axis=None):
        name = (prices <= 0).any().idxmax()
        raise InputError(
            f"{dataset.name} has prices of zero or less, first {quote(name)} on "
            f"{(prices[name] <= 0).idxmax():%Y-%m-%d}. Are they returns?"
        )
    for remark in filter(NON_POSITIVE.search, (*dataset.problems, *dataset.notes)):
        # The catalogue's notes are plain sentences.
        names = getattr(remark, "assets", None) or re.findall(r"(\w+)'s", remark)[:1]
        days = getattr(remark, "days", None)
        days = pd.to_datetime(re.findall(r"\d{4}-\d\d-\d\d", remark)[:1]) if days is None else days
        days = days[days <= (day or pd.Timestamp.max)]
        for name in sorted(set(names) & set(prices)) if len(days) else ():
            dates, last = (
                listed(list(days.strftime("%Y-%m-%d")), 3),
                prices[name].last_valid_index(),
            )
            text = f"{quote(name)} has a non-positive price on {dates}, which has no return"
            trades = prices[name].dropna().index[-RECENT_DAYS:].day_of_week
            if last is None or (days[-1] > last and days[-1].day_of_week in trades):
                earlier = "" if last is None else f", or give --as-of {last:%Y-%m-%d}"
                raise StalePriceError(
                    f"{text}, so the holdings ({quoted(prices, 20)}) cannot be valued then. "
                    f"Correct it if it is an error{earlier}."
                )
            remarks.problem(
                dataset.name,
                f"{text} and is left out. If it is real, a holder lost the whole position or "
                "more, and neither the model, the record nor the worst days know of that loss.",
            )


def _without_filled_weekends(prices: pd.DataFrame) -> pd.DataFrame:
    """A weekend's price is none, of an asset that only ever repeats Friday's."""
    weekend = prices.index.day_of_week >= 5
    if not weekend.any():
        return prices
    moves = (prices.ffill().diff().abs() > 0)[weekend].any().to_numpy()
    return prices.mask(weekend[:, None] & ~moves).dropna(how="all")


def _without_holes(
    days: pd.DatetimeIndex, seen: pd.DataFrame, source: str, remarks: Remarks
) -> pd.DatetimeIndex:
    """A price that stood for longer than any holiday would pass for calm, so those days go."""
    upcoming = seen.where(seen.diff() != 0).bfill()
    holes = (upcoming - seen > LONGEST_HOLIDAY + 1).loc[days]
    holes &= seen.loc[days].lt(weekday_numbers(days), axis=0)
    if (lost := holes.any(axis=1)).any():
        remarks.problem(
            source,
            f"{counted(lost.sum(), 'day')} from {days[lost][0]:%Y-%m-%d} to "
            f"{days[lost][-1]:%Y-%m-%d} are left out for all holdings, since prices of "
            f"{quoted(holes.columns[holes.any()])} are missing for over two weeks.",
        )
    return days[~lost]


def _check_length(
    first: pd.Series, count: int, at_least: int, source: str, remarks: Remarks
) -> None:
    late = first[first > first.min() + pd.Timedelta(days=14)].sort_values(ascending=False)
    young = listed([f"{quote(name)} starts on {start:%Y-%m-%d}" for name, start in late.items()], 3)
    borrow = (
        f"--proxy {for_shell(late.index[0])}=NAME borrows a similar asset's history"
        if young
        else ""
    )
    if count < at_least:
        raise InputError(
            f"The history is too short: the holdings have "
            f"{counted(max(count, 0), 'daily return')} in common, and a forecast needs {at_least}."
            + (
                f" {young}. {borrow}, and --leave-out answers for the rest."
                if young
                else " Use a longer file."
            )
        )
    if young:
        remarks.problem(
            source,
            f"{young}, so only the {count:,} returns since then are used, of every holding. "
            f"Earlier crises are in neither the model nor the worst days. {borrow}.",
        )


def _check_recent_gaps(
    prices: pd.DataFrame, days: pd.DatetimeIndex, source: str, remarks: Remarks
) -> None:
    """A move over many days arrives on one, and the latest returns set the volatility."""
    gaps: dict[tuple[str, str], list[str]] = {}
    for name, own in prices.iloc[-10 * RECENT_DAYS :].notna().items():
        quotes = own.index[own]
        missed = (np.diff(weekday_numbers(quotes)) - 1) * (quotes[1:] >= days[-RECENT_DAYS:][0])
        if missed.max(initial=0) >= _LONG_GAP:
            before, after = quotes[missed.argmax() :][:2].strftime("%Y-%m-%d")
            gaps.setdefault((before, after), []).append(str(name))
    for (before, after), names in list(gaps.items())[:3]:
        remarks.problem(
            source,
            f"prices of {quoted(names)} are missing between {before} and {after}. The model sees "
            "that move arrive on one day, which may overstate the risk.",
        )


def _treatment(prices: pd.DataFrame, days: pd.DatetimeIndex, source: str, remarks: Remarks) -> str:
    """What was done about days on which only some of the holdings trade."""
    carried, said = prices.loc[days].isna(), []
    if carried.any(axis=None):
        said.append(
            f"On {carried.any(axis=1).sum():,} of {len(days):,} days a price is missing, as on a "
            f"holiday ({quoted(carried.columns[carried.any()], 5)}). The last price then stands, "
            "and the move counts on the day that trading resumes."
        )
    if (often := carried.mean() > _MOST_CARRIED).any():
        remarks.problem(
            source,
            f"{quoted(carried.columns[often])} lack a price on over {_MOST_CARRIED:.0%} of the "
            "days. A price that stands still hides how it moves with the others.",
        )
    extra = (
        prices.drop(days)
        .loc[lambda rows: (rows.index.day_of_week >= 5) | (rows.index > days[-1])]
        .notna()
    )
    if extra.any(axis=None):
        names = quoted(extra.columns[extra.any()], 5)
        said.append(
            f"The moves of {names} on days when the other markets rest count on the next "
            "trading day."
        )
    later = (prices.ffill().iloc[-1] / prices.ffill().loc[days[-1]] - 1).loc[lambda move: move != 0]
    if len(later):
        moves = listed([f"{quote(name)} {move:+.1%}" for name, move in later.items()], 5)
        remarks.problem(
            source,
            f"the answer stands at {days[-1]:%Y-%m-%d}, the last trading day. The moves since "
            f"({moves}) belong to the day that is forecast.",
        )
    return " ".join(said)


def _check_daily(prices: pd.DataFrame) -> None:
    for name in prices:
        own = prices[name].dropna()
        for part in (own[-1000:], own[-20:]) if len(own) > 2 else ():
            if (period := period_name(part)) != "day":
                raise InputError(
                    f"{quote(name)} has one price per {period}, and a day's risk needs daily "
                    f"prices. For risk per {period}, use `paperlib run model_race`."
                )
