"""Whether a table's numbers are prices or returns, and of what kind and unit."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.data.intraday import usual_step
from paperlib.data.reader.quotes import Quotes
from paperlib.data.reader.remarks import Remarks, name_rows, quote
from paperlib.data.reader.stamps import DAY
from paperlib.data.reader.vocabulary import Field, fold
from paperlib.errors import InputError

# Standard deviations of a day's return. No traded asset is as calm as 0.06% or as wild as 30%.
CALMEST_IN_PERCENT = 0.06
WILDEST_IN_DECIMAL = 0.3
# What data libraries write for a missing return.
_CODES = (-99.99, -999.0, -999.99, -9999.0)
_PRICE_FIELDS = (Field.ADJUSTED, Field.CLOSE, Field.PRICE, Field.BID)
_SETTLE = "Give --values prices, log-returns, simple-returns or gross-returns."


def are_returns(group: list[Quotes], options: Mapping[str, str]) -> bool:
    """Whether the quotes of one table, each in order of time, are returns."""
    name = group[0].source.name
    if "values" in options:
        returns = options["values"] != "prices"
    else:
        looks = [_look(quotes) for quotes in group]
        returns = "returns" in looks
        # A risk-free rate among returns is small and never negative.
        size = max(
            (_size(q) for q, look in zip(group, looks, strict=True) if look == "returns"), default=0
        )
        for quotes, look in zip(group, looks, strict=True):
            if returns and look != "returns" and _size(quotes) > size:
                other = group[looks.index("returns")]
                raise InputError(
                    f"{name}: {quote(other.asset)} looks like returns but {quote(quotes.asset)} "
                    f"like prices. Pick columns of one kind with --columns. {_SETTLE}"
                )
            if not returns and look != "prices":
                raise InputError(
                    f"{name}: it is not clear whether {quote(quotes.heading or quotes.asset)} "
                    f"holds prices or returns, since {look}. {_SETTLE}"
                )
    if "unit" in options and not returns:
        raise InputError(f"{name} is read as prices, but --unit is for returns. {_SETTLE}")
    return returns


def as_log_returns(
    group: list[Quotes], options: Mapping[str, str], remarks: Remarks
) -> list[Quotes]:
    """Returns of any kind and unit as decimal log returns. What is assumed is reported."""
    name = group[0].source.name
    for position, quotes in enumerate(group):
        if (coded := np.isin(quotes.values, _CODES)).any():
            code = quotes.values[coded][0]
            remarks.note(
                name, f"{code:g} marks a missing return in {name_rows(quotes.rows[coded])}."
            )
            group[position] = quotes.take(~coded)
    group = [quotes for quotes in group if len(quotes.values)]
    converted = []
    scale = None
    for quotes in group:
        kind = options.get("values") or _kind(quotes, remarks)
        if quotes.percent:
            values = quotes.values / 100
        else:
            scale = scale or _scale(group, kind, options, remarks)
            values = quotes.values / scale
        if kind != "log-returns":
            values = values - 1 if kind == "gross-returns" else values
            if (ruin := values <= -1).any():
                raise InputError(
                    f"{name}, {name_rows(quotes.rows[ruin])}: {quote(quotes.asset)} loses 100% or "
                    "more, which has no log return. Check --unit and --values, or name a code for "
                    "missing values with --missing."
                )
            values = np.log1p(values)
        remarks.note(name, f"the numbers are read as {kind.replace('-', ' ')}.")
        converted.append(dataclasses.replace(quotes, values=values))
    return converted


def _usable(quotes: Quotes) -> FloatArray:
    values = quotes.values[:1_000_000]
    return values[(values != 0) & ~np.isin(values, _CODES)]


def _size(quotes: Quotes) -> float:
    return float(np.max(np.abs(_usable(quotes)), initial=0))


def _words(quotes: Quotes) -> set[str]:
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", quotes.heading)
    return set(re.findall(r"[a-z]+|%", fold(heading)))


def _says_percent(quotes: Quotes) -> bool:
    return bool(_words(quotes) & {"%", "percent"})


def _look(quotes: Quotes) -> str:
    """ "prices", "returns", or the reason why the values could be either."""
    values = _usable(quotes)
    called_price = quotes.field in _PRICE_FIELDS
    called_return = quotes.field == Field.RETURN
    if len(values) == 0:
        return "returns" if called_return else "prices"
    negative = np.mean(values < 0)
    steps = np.abs(np.diff(values)) if len(values) > 1 else np.zeros(1)
    # A level moves little from row to row beside its range; a return moves as much as it varies.
    persistent = len(values) >= 30 and steps.mean() < 0.7 * np.abs(values - values.mean()).mean()
    jumpy = np.median(steps) > 0.25 * np.median(np.abs(values))
    if negative >= 0.2 and jumpy and not persistent:
        return (
            "its heading names a price but many values are negative" if called_price else "returns"
        )
    if negative >= 0.2 and (values < 0).sum() > 2:
        return "many values are negative, yet they move slowly as a level does"
    if _words(quotes) & {"log", "ln"} and _words(quotes) & {"price", "close"}:
        return "its heading speaks of the logarithm of a price, which is neither"
    if called_price:
        return "prices"
    if called_return or quotes.percent:
        return "returns" if jumpy else "it is marked as a return or a rate but moves like a level"
    if jumpy and len(values) > 2 and np.median(np.abs(values)) < 5:
        return "the values are positive but leap from row to row"
    around_one = np.abs(np.median(values) - 1) < 0.02 and values.min() < 1 < values.max()
    if around_one and len(values) >= 30 and np.corrcoef(values[1:], values[:-1])[0, 1] < 0.35:
        return "the values scatter around 1 as gross returns do"
    return "prices"


def _kind(quotes: Quotes, remarks: Remarks) -> str:
    words = _words(quotes)
    if words & {"log", "ln", "logret", "logreturn", "logreturns", "lnret"}:
        return "log-returns"
    if quotes.simple or quotes.percent or words & {"simple", "pct", "%", "percent", "arithmetic"}:
        return "simple-returns"
    plain = quotes.field == Field.RETURN or words & {"ret", "return", "returns"}
    taken, other = ("simple", "log") if plain else ("log", "simple")
    remarks.problem(
        quotes.source.name,
        f"nothing says whether these are log or simple returns. They are taken as {taken} returns; "
        f"give --values {taken}-returns to confirm that, or --values {other}-returns.",
    )
    return f"{taken}-returns"


def _scale(group: list[Quotes], kind: str, options: Mapping[str, str], remarks: Remarks) -> int:
    """100 if the returns are in percent, 1 if they are decimal."""
    if "unit" in options:
        return 100 if options["unit"] == "percent" else 1
    if kind == "gross-returns":
        return 1
    name = group[0].source.name
    daily = []
    for quotes in group:
        days = usual_step(quotes.index).value / 1000 / DAY
        trading_days = days * 24 / 6.5 if days < 0.25 else max(1, days * 5 / 7)
        daily.append(1.25 * np.abs(quotes.values).mean() / np.sqrt(trading_days))
    typical = float(np.quantile(daily, 0.75, method="higher"))
    # A spreadsheet shows 1.2% under such a heading but stores 0.012, so the size must agree.
    labelled = all(_says_percent(quotes) for quotes in group)
    if labelled and typical >= CALMEST_IN_PERCENT:
        remarks.note(name, "the returns are read as percent, as the heading says (--unit).")
        return 100
    if typical < CALMEST_IN_PERCENT and not labelled:
        remarks.note(name, "the returns are read as decimal, 0.01 for 1% (--unit).")
        return 1
    if WILDEST_IN_DECIMAL < typical < 15:  # beyond that they may be basis points
        remarks.problem(
            name,
            f"the returns are read as percent, since as decimals they would move {typical:.0%} a "
            "day. Give --unit percent to confirm that, or --unit decimal.",
        )
        return 100
    raise InputError(
        f"{name}: it is not clear whether the returns are in percent or decimal. A day's typical "
        f"move would be {typical:.2g}% with --unit percent and {typical:.0%} with --unit decimal. "
        "Give one of them; or, if these are levels, --values prices."
    )
