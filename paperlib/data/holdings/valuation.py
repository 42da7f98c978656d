"""Holdings at the latest prices: what each position is worth, and the returns behind it."""

import math
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from paperlib.data.dataset import Dataset
from paperlib.data.holdings.amounts import RISKLESS, Holdings, number_in
from paperlib.data.holdings.conversion import Conversion
from paperlib.data.holdings.crosscheck import check_values
from paperlib.data.holdings.currencies import CAPITAL, find_currencies
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.markets import LONG_CLOSURE
from paperlib.data.holdings.names import Pairs
from paperlib.data.holdings.prices import NON_POSITIVE, History, held_prices
from paperlib.data.holdings.proxies import check_shared, named_proxies
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import DataWarning, InputError

# Under this share of the gross exposure, a net value without cash is no measure of a book's size.
_LEAST_NET = 0.2
# A market that reopens spoils a day for the record if it holds this share of the gross exposure.
_MATERIAL = 0.05
_FAR = pd.Timedelta(days=7)


@dataclass(frozen=True, eq=False)
class Valuation:
    """Positions in money if `in_money`, and else as shares of capital."""

    exposures: pd.Series
    """By asset. Cash in another currency is among them, and a future is at its notional."""
    cash: float
    net: float
    """What the positions and the cash are worth."""
    in_money: bool
    currency: str
    returns: pd.DataFrame
    """Simple daily returns of the held assets. The last is that of the valuation's date."""
    has_capital: bool
    """Whether the cash is known, so that the net value is the capital behind the positions."""
    left_out: dict[str, float]
    """The size of each row that is not covered; NaN if it is unknown."""
    coverage: float
    """The share of the gross exposure and the cash that is covered; NaN if it is unknown."""
    rates: list[dict[str, Any]]
    proxies: dict[str, tuple[str, pd.Timestamp]]
    """Each borrowing asset's proxy, and the day until which it serves."""
    reopenings: pd.Series
    """By each day whose return holds a long closure's move, the closure's first day."""
    treatment: str
    notes: tuple[str, ...]

    @property
    def gross(self) -> float:
        """Long and short positions added up, without cash."""
        return float(self.exposures.abs().sum())

    @property
    def base(self) -> tuple[str, float]:
        """What a loss is stated as a share of: its name and size."""
        if not self.in_money:
            return "capital", 1.0
        if self.net > self.gross * (1e-6 if self.has_capital else _LEAST_NET):
            return "value", self.net
        return "gross exposure", self.gross


def value_holdings(
    holdings: Holdings,
    dataset: Dataset,
    capital: str | float | None,
    as_of: str | None,
    at_least: int,
    traded: Dataset | None = None,
    *,
    currency: str | None = None,
    quoted_in: Pairs | None = None,
    proxy: Pairs | None = None,
) -> Valuation:
    """`holdings` on the last day, or `as_of`. What deserves a look is a `DataWarning`.

    Shares are valued at the `traded` prices where those of `dataset` are adjusted.
    """
    remarks, kind, assets = Remarks(), holdings.kind, list(holdings.amounts.index)
    size, unit = _capital(capital, kind)
    proxies = named_proxies(proxy, assets, dataset.assets)
    history = held_prices(dataset, assets, as_of, at_least, proxies, remarks)
    check_shared(proxies, assets, dataset.name, remarks)
    latest = history.prices.iloc[-1]
    then = _prices_then(holdings, history, remarks)
    currencies = find_currencies(holdings, dataset, then, currency, quoted_in, unit, remarks)
    conversion = Conversion(currencies, history, dataset.name, at_least, remarks)
    if kind == "shares":
        latest = _share_prices(latest, dataset, traded, remarks)
        _compare_prices(holdings, then, remarks)
    elif kind == "value" and not dataset.from_returns:
        check_values(holdings, history, then, currencies, conversion, remarks)
    size *= conversion.rate(currencies.money.get(CAPITAL))

    def unit_worth(line: Line) -> float:
        if kind == "shares" and line.role == Role.POSITION:
            return latest[line.name] * conversion.rate(currencies.quotes.get(line.name))
        return size * conversion.rate(currencies.money.get(line))

    held = [line for line in holdings.lines(Role.POSITION) if line.name in latest.index]
    exposures, cash, net = dict.fromkeys(assets, 0.0), 0.0, 0.0
    for line in (*held, *holdings.lines(Role.CASH)):
        net += line.size * unit_worth(line)
        name = line.name if line.role == Role.POSITION else conversion.cash_name(line)
        if name:
            exposures[name] = exposures.get(name, 0.0) + line.exposure * unit_worth(line)
        else:
            cash += line.size * unit_worth(line)
    left_out: dict[str, float] = {}
    for line in holdings.lines(Role.LEFT_OUT):
        name = line.name or line.labels[0]
        name += f" ({line.labels[0]})" * (name in exposures)  # other rows of it are held
        left_out[name] = left_out.get(name, 0.0) + _stated_worth(line, kind) * unit_worth(line)
    if kind == "weights":  # the rest of the capital is cash
        rest = size - net - np.nansum(list(left_out.values()))
        cash, net = cash + rest, net + rest
    positions = pd.Series(exposures).loc[lambda amounts: amounts != 0]
    if positions.empty:
        raise InputError(f"{holdings.listing.name} {RISKLESS}")
    gross = positions.abs().sum()
    cash = cash if abs(cash) > 1e-9 * gross else 0.0
    coverage = _coverage(holdings, left_out, gross + max(cash, 0), remarks)

    used = {*assets, *proxies.values(), *conversion.columns}
    # A fault in a column that the reader left out concerns no holding.
    problems = tuple(p for p in dataset.problems if _concerns(p, used))
    for problem in (*holdings.problems, *remarks.all_problems({})):
        warnings.warn(problem, DataWarning, stacklevel=2)
    local = replace(dataset, prices=history.prices.loc[conversion.days], problems=problems)
    futures = {line.name for line in held if not math.isnan(line.notional)}
    returns = local.returns(simple=True) if assets else local.prices[1:].rename_axis("time")
    return Valuation(
        positions,
        float(cash),
        float(net),
        kind != "weights" or capital is not None,
        currencies.base,
        conversion.returns(returns, futures)[positions.index],
        kind == "weights" or bool(holdings.lines(Role.CASH)),
        left_out,
        coverage,
        conversion.summary(),
        {name: (proxies[name], day) for name, day in history.borrowed.items()},
        _reopenings(history.seen.loc[conversion.days], positions),
        history.treatment,
        (*holdings.notes, *remarks.all_notes({})),
    )


def covered_share(coverage: float) -> str:
    """A part is never rounded up to the whole."""
    return "an unknown share" if math.isnan(coverage) else f"{min(coverage, 0.999):.1%}"


def _capital(capital: str | float | None, kind: str) -> tuple[float, str]:
    if capital is None:
        return 1.0, ""
    if kind != "weights":
        raise InputError(
            "--capital turns weights into money, and these amounts are not weights. To state the "
            "capital behind them, add a holding CASH."
        )
    size, unit = number_in(capital, "--capital")
    if size <= 0 or unit == "%":
        raise InputError(f"--capital is a positive amount of money, not '{capital}'.")
    return size, unit


def _stated_worth(line: Line, kind: str) -> float:
    """What the holdings say that a row's exposure is; NaN if they do not."""
    if kind != "shares":
        return line.exposure or math.nan
    return (line.size * line.price if math.isnan(line.value) else line.value) or math.nan


def _concerns(problem: str, assets: set[str]) -> bool:
    """Prices of zero or less have had a warning of their own."""
    touched = getattr(problem, "assets", None)
    return touched is None or not (touched.isdisjoint(assets) or NON_POSITIVE.search(problem))


def _prices_then(holdings: Holdings, history: History, remarks: Remarks) -> pd.Series:
    """The prices on the day that the holdings give, with a warning if it is far from the last."""
    prices, last = history.prices, history.prices.index[-1]
    days = pd.to_datetime(holdings.listing.days, unit="D")
    day = min(days, key=lambda one: abs(one - last), default=last)
    if abs(day - last) > _FAR:
        fix = (
            "Supply later prices"
            if day > last
            else f"Use newer holdings, or give --as-of {day:%Y-%m-%d}"
        )
        remarks.problem(
            holdings.listing.name,
            f"the holdings are dated {day:%Y-%m-%d}, but the prices end on {last:%Y-%m-%d}, and "
            f"the answer is for that day. {fix}.",
        )
    return prices.loc[: max(day, prices.index[0])].iloc[-1]


def _compare_prices(holdings: Holdings, prices: pd.Series, remarks: Remarks) -> None:
    """A split, another listing or another unit would put a count of shares far out."""
    held = [line for line in holdings.lines(Role.POSITION) if line.name in prices.index]
    if odd := [
        line for line in held if line.price > 0 and not 2 / 3 < prices[line.name] / line.price < 1.5
    ]:
        remarks.problem(
            holdings.listing.name,
            f"its prices of {quoted(line.name for line in odd)} are far from those of the data: "
            f"{quote(odd[0].name)} is {odd[0].price:,.6g} here and {prices[odd[0].name]:,.6g} "
            "there. The data's are used; check the positions' values.",
        )


def _coverage(
    holdings: Holdings, left_out: dict[str, float], covered: float, remarks: Remarks
) -> float:
    coverage = float(covered / (covered + np.abs(list(left_out.values())).sum()))
    if left_out:
        share = covered_share(coverage)
        remarks.problem(
            holdings.listing.name,
            f"the figures cover {share} of the portfolio, and leave out the risk of "
            f"{quoted(left_out)}.",
        )
    return coverage


def _reopenings(seen: pd.DataFrame, exposures: pd.Series) -> pd.Series:
    sizes = exposures.abs().reindex(seen.columns, fill_value=0.0) / exposures.abs().sum()
    missed = seen.diff() - 1
    long = missed >= LONG_CLOSURE
    longest = missed[long.astype(float) @ sizes >= _MATERIAL].max(axis=1)
    return pd.Series(
        [day - pd.offsets.BDay(int(count)) for day, count in longest.items()],
        longest.index,
        "M8[us]",
    )


def is_adjusted(dataset: Dataset) -> bool:
    """Whether the prices are known to be adjusted for splits or dividends."""
    said = re.search(r"(?i)come from [^;]*adj|are divided by", " ".join(dataset.notes))
    return dataset.kind != "user" or said is not None


def _share_prices(
    latest: pd.Series, dataset: Dataset, traded: Dataset | None, remarks: Remarks
) -> pd.Series:
    """Returns need only the prices' ratios, but a count of shares needs the price itself."""
    instead = "Give the holdings as values or weights."
    if dataset.from_returns:
        raise InputError(
            f"{dataset.name} holds returns, so there is no price to value shares at. {instead}"
        )
    first = dataset.prices.iloc[0].dropna()
    if len(first) > 1 and any(np.allclose(first, level) for level in (1, 100, 1000)):
        text = f"every series starts at {first.iloc[0]:g}, as an index does and a share's price"
        remarks.problem(
            dataset.name, f"{text} does not. If they are indices, the values are wrong."
        )
    if "are the same either way" in " ".join(dataset.notes):
        remarks.problem(
            dataset.name,
            "the prices' mark may be a decimal or a thousands mark, which changes the shares' "
            "value a thousandfold. It is read with a decimal point; confirm that with --decimal.",
        )
    if traded is not None:
        closes = traded.prices.reindex(index=[latest.name], columns=latest.index).iloc[0]
        latest, traded = (closes, traded) if closes.notna().all() else (latest, None)
    # Vendors rewrite even the plain close after a split.
    earlier = latest.name < dataset.prices.index[-1] - pd.Timedelta(days=7)
    if earlier or (traded is None and is_adjusted(dataset)):
        remarks.problem(
            dataset.name,
            "shares are valued at prices that may have been adjusted for later splits or "
            "dividends. Check the positions' values, or give them yourself.",
        )
    return latest
