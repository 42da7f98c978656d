"""Whether a row's value is that of its quantity of the asset in the prices."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from paperlib.data.holdings.amounts import Holdings
from paperlib.data.holdings.codes import CENTS, code_of, exchange_currency, whole
from paperlib.data.holdings.conversion import Conversion
from paperlib.data.holdings.currencies import Currencies
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.names import for_shell
from paperlib.data.holdings.prices import History
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

_FAR = 1.5


def check_values(
    holdings: Holdings,
    history: History,
    prices: pd.Series,
    currencies: Currencies,
    conversion: Conversion,
    remarks: Remarks,
) -> None:
    """Refuse a value in another currency than it seems, or one that its own row contradicts.

    An old statement and adjusted prices differ from the data too, so that alone is a warning.
    """
    source, wrong, odd = holdings.listing.name, list[Line](), dict[Line, float]()
    by_money = defaultdict[str, dict[Line, float]](dict)
    for line in holdings.lines(Role.POSITION):
        plain = math.isnan(line.notional) and line.name not in currencies.unconverted
        if not (plain and line.name in prices.index and abs(line.count) > 0):
            continue
        if abs(line.value) < 2:  # mostly rounding
            continue
        money, price = currencies.money.get(line), prices[line.name]
        stated = abs(line.size / line.count)
        each = stated * conversion.rate(money) / conversion.rate(currencies.quotes.get(line.name))
        pence = {exchange_currency(line.name), whole(code_of(line.currency))} & {*CENTS.values()}
        units = (1, 100) if pence else (1,)
        ratio = min((each * unit / price for unit in units), key=lambda one: abs(math.log(one)))
        by_money[money or currencies.base][line] = ratio
        if _near(ratio, 1):
            continue
        # A bond with prices of its own counts in hundredths, and a contract in whole multiples.
        times = each / line.price if _near(line.price, price, 1.1) else 0.0
        if _near(times, 0.01, 1.05) or (times > 1 and abs(times - round(times)) < 0.01):
            continue
        written = each, stated, abs(line.value_per_share)
        own = any(_near(one * unit, line.price) for one in written for unit in units)
        ever = history.every[line.name]
        if line.price > 0 and not own:
            wrong.append(line)
        elif not ever.min() / _FAR < ratio * price < ever.max() * _FAR:
            odd[line] = each
    _check_currency(source, by_money, currencies, conversion, remarks)
    for line in wrong:
        raise InputError(
            f"{line.place}: {abs(line.count):,.10g} of {quote(line.name)} at {line.price:,.6g} are "
            f"not worth {abs(line.size):,.10g}. If the value has another currency or unit than the "
            "price, name that in its heading, as in 'Value EUR' or 'Value (thousands)'. If it is a "
            "future, write Future in a column Type, and add a column Notional. If it is an option "
            "or a bond, --leave-out "
            f"{for_shell(line.labels[0])} answers for the rest."
        )
    if odd:
        line, each = next(iter(odd.items()))
        remarks.problem(
            source,
            f"the values of {quoted(line.name for line in odd)} do not fit the data: a unit of "
            f"{quote(line.name)} is worth {each:,.6g} here and {prices[line.name]:,.6g} there. The "
            "values are used. That is right after a split, but not for an option, a bond, a "
            "future's profit or a value in another currency.",
        )


def _check_currency(
    source: str,
    by_money: dict[str, dict[Line, float]],
    currencies: Currencies,
    conversion: Conversion,
    remarks: Remarks,
) -> None:
    """Values that fit the prices far better in another of the portfolio's currencies."""
    codes = sorted({currencies.base, *currencies.quotes.values(), *currencies.money.values()})
    for money, ratios in by_money.items() if currencies.quotes else ():
        logs = np.log(list(ratios.values())) - math.log(conversion.rate(money))
        gaps = {c: np.median(np.abs(logs + math.log(conversion.rate(c)))) for c in (money, *codes)}
        best = min(gaps, key=gaps.__getitem__)
        if gaps[money] > max(5 * gaps[best], 0.02):
            text = (
                f"the values of {quoted(line.name for line in ratios)} are read as {money}, but "
                f"fit the prices as {best}. If they are in {best}, head their column "
                f"'Value {best}'. If the prices are converted, give --quoted-in."
            )
            if gaps[money] > math.log(_FAR):
                raise InputError(f"{source}: {text}")
            remarks.problem(source, text)  # near parity, an old price may fit by chance


def _near(one: float, other: float, factor: float = _FAR) -> bool:
    return other / factor < one < other * factor
