"""A young listing's history, lengthened by that of another asset."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from paperlib._support.messages import did_you_mean
from paperlib.data.holdings.markets import LONGEST_HOLIDAY, weekday_numbers
from paperlib.data.holdings.names import Assets, Pairs, pairs
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

_FEWEST_TO_COMPARE = 15
_WILDER = 1.25


def named_proxies(
    given: Pairs | None, held: Collection[str], assets: Collection[str]
) -> dict[str, str]:
    """Each borrowing asset's proxy, spelt as in the prices."""
    own, every, found = Assets(held), Assets(assets), {}
    for name, proxy in pairs(given, "--proxy", own.find).items():
        if not own.find(name):
            raise InputError(f"--proxy: {quote(name)} is not held. These are: {quoted(held)}.")
        if not every.find(proxy):
            hint = did_you_mean(proxy, set(assets) - {own.find(name)})
            raise InputError(f"--proxy: the prices have no asset {quote(proxy)}.{hint}")
        found[own.find(name)] = every.find(proxy)
    return found


def check_shared(
    proxies: Mapping[str, str], held: Collection[str], source: str, remarks: Remarks
) -> None:
    """Holdings with the same returns hedge each other perfectly, or not at all."""
    for proxy in dict.fromkeys(proxies.values()):
        if len(alike := [name for name in held if proxies.get(name, name) == proxy]) > 1:
            remarks.problem(
                source,
                f"{quoted(alike)} are held, and share the returns of {quote(proxy)} while it is a "
                "proxy. A hedge between them then looks perfect, and holding both spreads no risk. "
                "Choose a proxy that no other holding uses.",
            )


def lengthened(own: pd.Series, proxy: pd.Series, source: str, remarks: Remarks) -> pd.Series:
    """Prices that move as the proxy's do until the asset's first, and are its own from there."""
    name, other, first = quote(own.name), quote(proxy.name), own.first_valid_index()
    earlier = proxy.loc[:first].dropna()
    if (
        len(earlier) < 2
        or np.ptp(weekday_numbers(pd.DatetimeIndex([earlier.index[-1], first]))) > LONGEST_HOLIDAY
    ):
        raise InputError(
            f"--proxy: {other} has no prices that lead up to the first of {name}, on "
            f"{first:%Y-%m-%d}. Choose an asset with a longer history."
        )
    moves = np.log(pd.concat([own, proxy], axis=1).dropna()).diff().std().to_numpy()
    text = f"{name} borrows the returns of its proxy {other} until {first:%Y-%m-%d}"
    if (own.notna() & proxy.notna()).sum() > _FEWEST_TO_COMPARE and moves[0] > _WILDER * moves[
        1
    ] > 0:
        ratio = moves[0] / moves[1]
        text += f". It has since moved {ratio:.1f} times as much, so its risk is understated"
    remarks.problem(source, f"{text}.")
    return own.fillna(earlier * own[first] / earlier.iloc[-1])
