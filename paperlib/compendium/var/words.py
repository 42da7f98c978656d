"""The answer of `paperlib var` in words, which the terminal and the report share."""

import textwrap
from collections.abc import Callable

import pandas as pd

from paperlib._support.messages import counted
from paperlib.compendium.prose import listed, percent
from paperlib.compendium.var.tables import RiskTables
from paperlib.data.holdings.markets import LONG_CLOSURE
from paperlib.data.holdings.valuation import covered_share
from paperlib.data.reader.remarks import quote, quoted
from paperlib.risk.forecasters.entrants import ENTRANTS, RECOMMENDED
from paperlib.risk.outlook.assess import BASEL_DAYS, BASEL_LEVEL

_WIDTH = 96
_MOST_LISTED = 10
_READ_AS = {"weights": "weights", "value": "money", "shares": "numbers of shares"}


def sentences(answer: RiskTables) -> dict[str, str]:
    """One short paragraph by topic; empty where there is nothing to say."""
    amount, first = _formatter(answer), answer.risk.iloc[0]
    longest = answer.risk[answer.risk["confidence"] == first["confidence"]].iloc[-1]
    days = int(longest["horizon"])

    def loss(row: pd.Series, name: str) -> str:
        share = f"{row[f'{name}_share']:.2%} of {answer.share_of}"
        if answer.value is None:
            return share
        return f"{_with_currency(answer, amount(row[name]))} ({share})"

    caveat = _coverage(answer) + _proxies(answer)
    ahead = f"Over {days} days the VaR is {loss(longest, 'var')}, and the expected shortfall "
    return {
        "holdings": _holdings(answer, amount),
        "answer": f"At {percent(first['confidence'])} confidence, the value at risk (VaR) for the "
        f"trading day after {answer.as_of} is {loss(first, 'var')}, and the expected shortfall "
        f"{loss(first, 'es')}.{caveat}",
        "horizon": f"{ahead}{loss(longest, 'es')}." * (days > 1),
        "caveat": caveat.strip(),
        "currencies": _currencies(answer),
        "markets": markets(answer),
        "meaning": f"A day's loss should exceed the {percent(first['confidence'])} VaR on 1 day in "
        f"{1 / (1 - first['confidence']):,.4g}. Expected shortfall is the mean loss on such days.",
        "model": _model(answer),
        "range": _range(answer, amount),
        "contributions": _contributions(answer),
        "worst": "Today's positions on the worst days since "
        f"{answer._valuation.returns.index[0]:%Y-%m-%d}.{_proxies(answer)}",
        "record": _record(answer, amount),
        "notes": " ".join(answer._valuation.notes),
    }


def page(answer: RiskTables) -> str:
    """What the terminal shows: the date, the value and the figures, and then their support."""
    said, amount, risk = sentences(answer), _formatter(answer), answer.risk

    def loss(table: pd.DataFrame, name: str) -> list[str]:
        both = zip(table[name], table[f"{name}_share"], strict=True)
        money = answer.value is not None
        return [f"{amount(x)} ({share:.2%})" if money else amount(x) for x, share in both]

    figures = {
        "Horizon": [counted(days, "day") for days in risk["horizon"]],
        "Confidence": list(map(percent, risk["confidence"])),
        "Value at risk (VaR)": loss(risk, "var"),
        "Expected shortfall": loss(risk, "es"),
    }
    worst = answer.worst_days
    blocks = [
        _wrap(f"{said['holdings']} {said['caveat']}"),
        _grid(figures),
        _wrap(f"Percentages are of {answer.share_of}. {said['meaning']}"),
        _wrap(said["currencies"]),
        _wrap(f"{said['model']} {said['range']}"),
        f"{_wrap(said['contributions'])}\n{_grid(_positions(answer, amount))}",
        f"{_wrap(said['worst'])}\n"
        + _grid({"Date": list(worst.index), "Loss": loss(worst, "loss")}),
        _wrap(said["record"]),
        _wrap(said["markets"]),
        _wrap(said["notes"]),
    ]
    return "\n\n".join(filter(None, blocks))


def _formatter(answer: RiskTables) -> Callable[[float], str]:
    layout = f"z{answer.amount_format}"
    return lambda number: format(number, layout)


def _with_currency(answer: RiskTables, number: str) -> str:
    currency = answer._valuation.currency
    if currency.endswith(tuple("$€£¥₹")):
        return f"{'-' * number.startswith('-')}{currency}{number.lstrip('-')}"
    return f"{number} {currency}".strip()


def _holdings(answer: RiskTables, amount: Callable[[float], str]) -> str:
    held = answer._valuation
    long, short = held.exposures.clip(lower=0).sum(), -held.exposures.clip(upper=0).sum()
    parts = {"long": long, "short": short, "cash": held.cash}
    mix = ", ".join(f"{name} {amount(size)}" for name, size in parts.items() if size)
    worth = f"value {_with_currency(answer, amount(held.net))}, " if held.in_money else ""
    return (
        f"Holdings on {answer.as_of}: {worth}{counted(len(held.exposures), 'position')} given as "
        f"{_READ_AS[answer._holdings.kind]}{f' ({mix})' if short or held.cash else ''}."
    )


def _coverage(answer: RiskTables) -> str:
    held = answer._valuation
    text = f" The figures cover {covered_share(held.coverage)} of the portfolio, without "
    return f"{text}{quoted(held.left_out, 4)}." if held.left_out else ""


def _proxies(answer: RiskTables) -> str:
    return "".join(
        f" Until {day:%Y-%m-%d}, {quote(name)} has the returns of its proxy {quote(proxy)}."
        for name, (proxy, day) in answer._valuation.proxies.items()
    )


def _currencies(answer: RiskTables) -> str:
    held = answer._valuation
    rates = [
        f"1 {one['currency']} = {one['rate']:.5g} {held.currency} ({one['source']}, {one['date']})"
        + f" for {quoted(one['assets'], 4)}" * bool(one["assets"])
        for one in held.rates
    ]
    return f"In {held.currency}, with exchange risk: {'; '.join(rates)}." if rates else ""


def markets(answer: RiskTables) -> str:
    """How days on which a market was closed are treated."""
    held, record = answer._valuation, answer.record
    days = held.reopenings.index
    passed = days[days >= record["date"].min()].strftime("%Y-%m-%d").tolist() if len(record) else []
    text = (
        f" The record passes over {counted(len(passed), 'day')} that brought the move of a closure "
        f"of {LONG_CLOSURE} weekdays or more{', the latest' * (len(passed) > _MOST_LISTED)}: "
    )
    return (held.treatment + (f"{text}{listed(passed[-_MOST_LISTED:])}." if passed else "")).strip()


def _model(answer: RiskTables) -> str:
    outlook, days = answer._outlook, answer.risk["horizon"].max()
    text = (
        f"Model: {ENTRANTS[answer.model].label}"
        f"{', the recommended one' * (answer.model == RECOMMENDED)}, fitted to the "
        f"{outlook.window:,} days to {outlook.fitted_to:%Y-%m-%d} and updated daily since."
    )
    if days > 1:
        text += f" The figures for {days} days come from simulated paths of positions left alone."
    if abs(change := outlook.serial - 1) >= 0.005:
        habit, size = ("continue", "larger") if change > 0 else ("reverse", "smaller")
        text += (
            f" A day's move tends to {habit} the next day, so their moves are made "
            f"{abs(change):.0%} {size} than those of unrelated days."
        )
    return text


def _range(answer: RiskTables, amount: Callable[[float], str]) -> str:
    others, confidence = answer.other_models, answer.risk["confidence"].iloc[0]
    others, days = others[others["confidence"] == confidence], answer.risk["horizon"].max()
    if others.empty:
        return ""

    def span(name: str) -> str:
        return " to ".join(dict.fromkeys(map(amount, others[name].agg(["min", "max"]))))

    text = (
        f"By other good models ({listed(ENTRANTS[name].label for name in others['model'])}), "
        "the one-day "
        f"{percent(confidence)} VaR is {span('var')} and the expected shortfall {span('es')}."
    )
    if days > 1:
        text += f" Over {days} days they are {span('horizon_var')}, and {span('horizon_es')}."
    return text


def _contributions(answer: RiskTables) -> str:
    splitter, confidence = answer._outlook.split_by, answer.risk["confidence"].iloc[0]
    text = f"Contributions to the one-day {percent(confidence)} expected shortfall."
    if splitter == answer.model:
        return text
    return (
        f"{text} The model does not split its risk by asset, so the proportions come from "
        f"another, {ENTRANTS[splitter].label}, and are scaled to the total."
    )


def _positions(answer: RiskTables, amount: Callable[[float], str]) -> dict[str, list[str]]:
    table = answer.largest_positions
    counts = {
        name.title(): ["" if pd.isna(x) else f"{x:,.8g}" for x in table[name]]
        for name in ("shares", "price")
        if name in table
    }
    return {
        "Asset": list(table.index),
        **counts,
        "Position": list(map(amount, table["exposure"])),
        "Contribution": list(map(amount, table["contribution"])),
        "Of total": [f"{share:z.0%}" for share in table["of_total"]],
    }


def _record(answer: RiskTables, amount: Callable[[float], str]) -> str:
    record, confidence = answer.record, answer.risk["confidence"].iloc[0]
    own = record[record["confidence"] == confidence]
    if own.empty:
        return (
            "Record: none. It needs --record above 0, and up to 18 months of prices before a day."
        )
    known = own.dropna(subset="var")
    dates = known.loc[known["exceeded"], "date"].dt.strftime("%Y-%m-%d").tolist()
    which = f"{', the latest' * (len(dates) > _MOST_LISTED)} on {listed(dates[-_MOST_LISTED:])}"
    days, exceedances, zone = answer._outlook.basel
    basel = f"Basel zone: {zone}." if zone else "That is too few days for a Basel zone."
    if zone and (confidence, len(known)) != (1 - BASEL_LEVEL, BASEL_DAYS):
        count = counted(exceedances, "exceedance")
        basel = f"Basel zone: {zone}, with {count} of the 99% VaR in the last {days} days."
    return (
        f"Record: in the last {counted(len(own), 'day')}, today's positions would have lost more "
        f"than the {percent(confidence)} VaR {counted(len(dates), 'time')} "
        f"({(1 - confidence) * len(known):.1f} expected){which * bool(dates)}."
        f"{_shortfall(own, 'day', amount)} {basel}{_horizon_record(answer, amount)}"
    )


def _shortfall(record: pd.DataFrame, period: str, amount: Callable[[float], str]) -> str:
    """The losses beyond VaR against their forecast, and the periods that had no forecast."""
    beyond, text = record[record["exceeded"]].dropna(subset="var"), ""
    if len(beyond):
        text = (
            f" The {'mean loss' if len(beyond) > 1 else 'loss'} then was "
            f"{amount(beyond['loss'].mean())}, against an expected shortfall of "
            f"{amount(beyond['es'].mean())}."
        )
    if missing := int(record["var"].isna().sum()):
        text += f" For {counted(missing, period)} the model gave no usable forecast; each counts "
        text += "as an exceedance."
    return text


def _horizon_record(answer: RiskTables, amount: Callable[[float], str]) -> str:
    runs, days = answer.horizon_record, answer.risk["horizon"].max()
    if runs.empty:
        return f" The record is too short for a run of {days} days." if days > 1 else ""
    known = runs.dropna(subset="var")
    return (
        f" In the last {counted(len(runs), 'run')} of {days} days, the {days}-day VaR was exceeded "
        f"{counted(int(known['exceeded'].sum()), 'time')} "
        f"({(1 - known['confidence']).sum():.2g} expected). So few runs cannot show a small error."
        f"{_shortfall(runs, 'run', amount)}"
    )


def _wrap(text: str) -> str:
    return textwrap.fill(text.strip(), _WIDTH, break_on_hyphens=False, break_long_words=False)


def _grid(columns: dict[str, list[str]]) -> str:
    """Text in the first column and numbers in the others. A name cannot move the cursor."""
    cells = [
        ["".join(c if c.isprintable() else " " for c in cell) for cell in (heading, *column)]
        for heading, column in columns.items()
    ]
    first, *others = ((column, max(map(len, column))) for column in cells)
    padded = [[cell.ljust(first[1]) for cell in first[0]]]
    padded += [[cell.rjust(width) for cell in column] for column, width in others]
    return "\n".join("  " + "   ".join(row) for row in zip(*padded, strict=True))
