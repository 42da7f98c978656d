"""Whether each held asset's latest price is fresh, that of a closed market, or stale."""

import numpy as np
import pandas as pd

from paperlib._support.messages import listed
from paperlib.data.dataset import Dataset
from paperlib.data.faults import Problem
from paperlib.data.holdings.markets import closed_markets, is_usual_pause
from paperlib.data.holdings.names import for_shell
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import StalePriceError

# A latest run of one price stops the command, or draws a warning, if it is this rare by chance.
_STALE, _SUSPECT = 1e-4, 1e-3
_SHORTEST_STALE_RUN = 3
# Among few holdings a commoner run is suspect too: chance then warns on this share of days at most.
_FALSE_ALARMS = 0.05
RECENT_DAYS = 20


def check_latest(
    dataset: Dataset,
    every: pd.DataFrame,
    held: pd.DataFrame,
    as_of: pd.Timestamp | None,
    remarks: Remarks,
) -> None:
    """Refuse `held` prices that end early, unless their market is closed. `every` is the file's."""
    day = as_of or max([_latest_day(every, held), *_empty_days(dataset, held)])
    ends = {name: held[name].last_valid_index() for name in held}
    behind = {name: end for name, end in ends.items() if end != day}
    if not behind:
        return
    closed = closed_markets(every.notna(), list(behind), day)
    if day.day_of_week >= 5 and day in held.index:  # beside an asset that trades at weekends
        friday = day - pd.offsets.BDay()
        closed += [
            name
            for name, end in behind.items()
            if end is not None and end >= friday and not _trades_on(held[name], day)
        ]
        closed += closed_markets(
            every.notna(),
            [
                name
                for name in behind
                if name not in closed and ends[name] is not None and ends[name] < friday
            ],
            friday,
        )
    said = {
        name: f"{quote(name)} ({'none before it' if end is None else f'last on {end:%Y-%m-%d}'})"
        for name, end in behind.items()
    }
    if stale := [text for name, text in said.items() if name not in closed]:
        common = held.dropna().index
        earlier = f", or give --as-of {common[-1]:%Y-%m-%d}" if len(common) else ""
        raise StalePriceError(
            f"The latest price, of {day:%Y-%m-%d}, is missing for {listed(stale)}. Supply it"
            f"{earlier}."
        )
    if resting := [
        text
        for name, text in said.items()
        if day.day_of_week < 5 or ends[name] < day - pd.offsets.BDay()
    ]:
        remarks.problem(
            dataset.name,
            f"by their past holidays, the markets of {listed(resting)} are taken to be closed on "
            f"{day:%Y-%m-%d}, and their last prices stand. When they catch up, a day's loss may "
            "exceed these figures. If they were open, supply the prices.",
        )


def _trades_on(prices: pd.Series, day: pd.Timestamp) -> bool:
    return day.day_of_week in prices.dropna().index[-RECENT_DAYS:].day_of_week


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
    weekdays = held.dropna().index[-RECENT_DAYS:].day_of_week
    later = {
        day
        for remark in (*dataset.notes, *dataset.problems)
        if isinstance(remark, Problem) and remark.days is not None and remark.assets
        if not remark.assets.isdisjoint(held.columns)
        for day in remark.days[remark.days > held.index[-1]]
    }
    priced = dataset.prices.index.normalize()
    return [day for day in later if day.day_of_week in weekdays and day not in priced]


def check_moving(prices: pd.DataFrame, remarks: Remarks, source: str) -> None:
    """A feed that has stopped often repeats its last price, which would pass for calm."""
    stale, suspect, last_moves = {}, [], []
    for name in prices:
        own = prices[name].dropna()
        moved = np.flatnonzero(np.diff(own.to_numpy()))
        if len(moved) == 0:
            if len(own) > _SHORTEST_STALE_RUN:
                raise StalePriceError(
                    f"The price of {quote(name)} never moves. Supply its prices or, if it is as "
                    f"good as cash, give --cash {for_shell(name)}."
                )
            continue
        run, span = len(own) - 2 - moved[-1], min(moved[-1] + 1, 500)
        still = 1 - np.count_nonzero(moved > moved[-1] - span) / span
        chance = max(still, 0.01) ** run
        last_moves.append(run)
        # Some vendors fill a market's holidays with its last price.
        if chance < _STALE and run >= _SHORTEST_STALE_RUN and not _is_filled_holiday(own, moved):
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


def _is_filled_holiday(prices: pd.Series, moved: np.ndarray) -> bool:
    return is_usual_pause(prices.index[moved + 1], prices.index[-1])
