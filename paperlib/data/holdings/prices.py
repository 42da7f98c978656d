"""The daily prices of the held assets, up to a date on which each has a fresh one."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from paperlib._support.messages import counted, listed
from paperlib.data.dataset import Dataset
from paperlib.data.describe import period_name
from paperlib.data.faults import Problem
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError, StalePriceError

# A latest run of one price stops the command, or draws a warning, if it is this rare by chance.
_STALE, _SUSPECT = 1e-4, 1e-3
_SHORTEST_STALE_RUN = 3
# Among few holdings a commoner run is suspect too: chance then warns on this share of days at most.
_FALSE_ALARMS = 0.05
_RECENT_DAYS, _LONG_GAP = 20, 4  # in weekdays; Christmas and Easter close markets for fewer


def held_prices(
    dataset: Dataset, assets: Sequence[str], as_of: str | None, at_least: int, remarks: Remarks
) -> Dataset:
    """The `assets` alone, by day, from the first day on which all have a price.

    Raises `StalePriceError` if one lacks the latest price, and `InputError` if the prices are not
    daily or give fewer than `at_least` returns.
    """
    every = _by_day(dataset, remarks)
    day = None if as_of is None else _as_day(as_of)
    every = _without_filled_weekends(every.loc[:day], assets)
    prices = every[list(assets)].dropna(how="all")
    if prices.empty:
        raise InputError(f"{dataset.name} has no price of the holdings on or before {as_of}.")
    if (prices <= 0).any(axis=None):
        raise InputError(f"{dataset.name} has prices of zero or less. Are they returns?")
    _check_daily(prices)
    _check_latest(prices, day or max([_latest_day(every, prices), *_empty_days(dataset, prices)]))
    _check_moving(prices, remarks, dataset.name)
    first = prices.notna().idxmax()
    own = prices.loc[first.max() :]
    count = len(own.dropna()) - 1
    late = first[first > first.min() + pd.Timedelta(days=14)].sort_values(ascending=False)
    young = listed([f"{quote(name)} starts on {start:%Y-%m-%d}" for name, start in late.items()], 3)
    if count < at_least:
        way_out = " Leave it out, or hold a similar asset with a longer history in its place."
        raise InputError(
            f"The history is too short: the holdings have {counted(count, 'daily return')} in "
            f"common, and a forecast needs {at_least}."
            + (f" {young}.{way_out}" if young else " Use a longer file.")
        )
    if young:
        remarks.problem(
            dataset.name,
            f"{young}, so only the {count:,} returns since then are used, of every holding. "
            "Earlier crises are in neither the model nor the worst days.",
        )
    _check_recent_gaps(own, remarks, dataset.name)
    # A fault in a column that the reader left out concerns no holding.
    problems = tuple(p for p in dataset.problems if _concerns(p, assets))
    return replace(dataset, prices=own, problems=problems)


def _concerns(problem: str, assets: Sequence[str]) -> bool:
    touched = getattr(problem, "assets", None)
    return touched is None or not touched.isdisjoint(assets)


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


def _without_filled_weekends(every: pd.DataFrame, assets: Sequence[str]) -> pd.DataFrame:
    """Weekends that only repeat Friday's prices are no trading days, and would dilute the risk."""
    weekend = every.index.day_of_week >= 5
    if not weekend.any():
        return every
    moved = every[list(assets)].ffill().diff().abs() > 0
    return every if moved[weekend].any(axis=None) else every[~weekend]


def _check_recent_gaps(prices: pd.DataFrame, remarks: Remarks, source: str) -> None:
    """A return over many days passes for one day's, and the latest returns set the volatility."""
    days = prices.dropna().index[-_RECENT_DAYS - 1 :].to_numpy().astype("M8[D]")
    missed = np.busday_count(days[:-1] + 1, days[1:])
    if missed.max() >= _LONG_GAP:
        before, after = days[missed.argmax() :][:2]
        lacking = prices[pd.Timestamp(before) : pd.Timestamp(after)].isna().any()
        remarks.problem(
            source,
            f"prices of {quoted(lacking.index[lacking]) or 'the holdings'} are missing between "
            f"{before} and {after}. That move counts as one day's, which may overstate the risk.",
        )


def _check_daily(prices: pd.DataFrame) -> None:
    for name in prices:
        own = prices[name].dropna()
        for part in (own[-1000:], own[-20:]) if len(own) > 2 else ():
            if (period := period_name(part)) != "day":
                raise InputError(
                    f"{quote(name)} has one price per {period}, and a day's risk needs daily "
                    f"prices. For risk per {period}, use `paperlib run model_race`."
                )


def _latest_day(every: pd.DataFrame, held: pd.DataFrame) -> pd.Timestamp:
    """The holdings' last day, or a later one on which the file's other assets mostly traded."""
    last = held.index[-1]
    others = every.drop(columns=held.columns).notna()
    alive = others.loc[last - pd.Timedelta(days=7) :].any()
    later = others.loc[others.index > last, alive]
    traded = (later.mean(axis=1) >= 0.5) & later.index.day_of_week.isin(held.index.day_of_week)
    return later.index[traded][-1] if traded.any() else last


def _empty_days(dataset: Dataset, held: pd.DataFrame) -> list[pd.Timestamp]:
    """Later days on which a holding has a row but no asset a price, if the holdings trade then.

    The reader leaves such rows out of the prices, and only its remarks tell of them.
    """
    if dataset.timezone is not None:  # the remarks' days may be on another clock
        return []
    weekdays = held.dropna().index[-_RECENT_DAYS:].day_of_week
    later = {
        day
        for remark in (*dataset.notes, *dataset.problems)
        if isinstance(remark, Problem) and remark.days is not None and remark.assets
        if not remark.assets.isdisjoint(held.columns)
        for day in remark.days[remark.days > held.index[-1]]
    }
    priced = dataset.prices.index.normalize()
    return [day for day in later if day.day_of_week in weekdays and day not in priced]


def _check_latest(prices: pd.DataFrame, day: pd.Timestamp) -> None:
    ends = {name: prices[name].last_valid_index() for name in prices}
    behind = [
        f"{quote(name)} ({'none before it' if end is None else f'last on {end:%Y-%m-%d}'})"
        for name, end in ends.items()
        if end != day
    ]
    if behind:
        common = prices.dropna().index
        earlier = f", or give --as-of {common[-1]:%Y-%m-%d}" if len(common) else ""
        raise StalePriceError(
            f"The latest price, of {day:%Y-%m-%d}, is missing for {listed(behind)}. Supply it"
            f"{earlier}."
        )


def _check_moving(prices: pd.DataFrame, remarks: Remarks, source: str) -> None:
    """A feed that has stopped often repeats its last price, which would pass for calm."""
    stale, suspect, last_moves = {}, [], []
    for name in prices:
        own = prices[name].dropna()
        moved = np.flatnonzero(np.diff(own.to_numpy()))
        if len(moved) == 0:
            if len(own) > _SHORTEST_STALE_RUN:
                raise StalePriceError(
                    f"The price of {quote(name)} never moves. Supply its prices or, if it is as "
                    "good as cash, hold it as CASH."
                )
            continue
        run, span = len(own) - 2 - moved[-1], min(moved[-1] + 1, 500)
        still = 1 - np.count_nonzero(moved > moved[-1] - span) / span
        chance = max(still, 0.01) ** run
        last_moves.append(run)
        if chance < _STALE and run >= _SHORTEST_STALE_RUN:
            stale[name] = own.index[-1 - run]
        elif chance < max(_SUSPECT, _FALSE_ALARMS / prices.shape[1]):
            suspect.append(name)
    if stale:
        since = [f"{quote(name)} (unchanged since {day:%Y-%m-%d})" for name, day in stale.items()]
        raise StalePriceError(
            f"The latest price is stale for {listed(since)}. Supply fresh prices, or give "
            f"--as-of {min(stale.values()):%Y-%m-%d}."
        )
    if len(last_moves) > 1 and all(last_moves):
        suspect = list(prices)
    if suspect:
        remarks.problem(source, f"the latest price of {quoted(suspect)} repeats the one before.")
