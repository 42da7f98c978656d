"""The currency of each asset's prices, of each amount, and of the answer."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from paperlib.data.dataset import Dataset
from paperlib.data.holdings.amounts import Holdings
from paperlib.data.holdings.codes import (
    CENTS,
    US_TICKER,
    checked_code,
    code_of,
    exchange_currency,
    meanings,
    pairs_among,
    whole,
)
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.names import Assets, Pairs, entries, for_shell, pairs
from paperlib.data.holdings.rates import own_rate
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

_CATALOGUE = dict.fromkeys(("sp500", "dow29", "us20_daily", "french30", "eia_energy"), "USD")
_CATALOGUE["ecb_fx"] = "EUR"
_Key = TypeVar("_Key")
CAPITAL = Line("--capital", "", "")
"""Stands for the capital among the amounts."""


@dataclass(frozen=True)
class Currencies:
    """The currency of the answer. Whatever the mappings lack is in it already."""

    base: str
    quotes: dict[str, str] = field(default_factory=dict)
    """The currency of each asset's prices."""
    money: dict[Line, str] = field(default_factory=dict)
    """The currency of each line's amount."""
    cash: dict[Line, str] = field(default_factory=dict)
    """The currency in which each line of cash is held."""
    unconverted: Collection[str] = ()
    """The assets whose prices stay in another currency than their amounts."""


def find_currencies(
    holdings: Holdings,
    dataset: Dataset,
    prices: pd.Series,
    currency: str | None,
    quoted_in: Pairs | None,
    capital_unit: str,
    remarks: Remarks,
) -> Currencies:
    """What is to be converted, given the assets' `prices` on the day of the holdings.

    Unless a `currency` is asked for, only rates among the user's own prices are used.
    """
    name, kind = holdings.listing.name, holdings.kind
    wanted = "" if currency is None else checked_code(currency, "--currency")
    held = [line for line in holdings.lines(Role.POSITION) if line.name in prices.index]
    cash = holdings.lines(Role.CASH)
    told = _told(quoted_in, prices.index)
    doubted = _doubted(held, prices)
    sure = [line for line in held if line not in doubted]
    quotes = _stated_quotes(holdings, sure, dataset, prices, remarks) | told
    signs = {line.money for line in holdings.listing.lines} | {capital_unit}
    codes = {
        sign: code_of(sign, [*quotes.values(), wanted], len(quotes) < len(prices)) for sign in signs
    }
    paid = cash + ([] if kind == "shares" else held)
    money = {line: codes[line.money] for line in paid}
    guessed = _guess_quotes(quotes, held, money, doubted)
    held_in = {line: code_of(line.currency) or money[line] for line in cash}
    if kind == "shares":
        _settle_cents(held, quotes, told, prices)
    # Shares that are quoted in pence are worth pounds.
    worths = {whole(code) for code in quotes.values() if kind == "shares"}
    involved = {*quotes.values(), *money.values(), *held_in.values(), *worths}
    involved = {*involved, codes[capital_unit], wanted} - {""}
    written = [capital_unit, *(line.money for line in paid), *(line.currency for line in held)]
    label = next(filter(None, written), "").partition(" ")[0]
    left_out = {
        line: code
        for line in holdings.lines(Role.LEFT_OUT)
        if (code := codes[line.money] or exchange_currency(line.name) * (kind == "shares"))
    }
    others = {line: code for line, code in left_out.items() if code not in involved}
    if len(involved) < 2:
        only = next(iter(involved), "")
        if not wanted and (kind != "shares" or not only):  # only exchange risk is at stake
            guessed = [n for n in guessed if only not in ("", "USD") and re.fullmatch(US_TICKER, n)]
        _report_guesses(name, guessed, quotes, only, remarks)
        return Currencies(wanted or label, money=others)

    unlabelled = _label_amounts(holdings, money, quotes, prices) if kind != "weights" else []
    added = {*money.values(), *worths} - {""}
    unclear = not holdings.listing.pooled and any(line.role == Role.POSITION for line in unlabelled)
    base = wanted or codes[capital_unit] or _natural_base(added, dataset.assets)
    foreign = {whole(code) for code in involved} - {whole(base)}
    supplied = all(own_rate(dataset.prices[:0], code, whole(base)) for code in foreign)
    if not wanted and (unclear or not supplied):
        _without_rates(name, involved, len(added) > 1, unclear, remarks)
        others = {line: code for line, code in left_out.items() if code not in added}
        apart = {line.name for line in held if quotes[line.name] != money.get(line)}
        return Currencies(label, money=others, unconverted=apart)
    _report_guesses(name, guessed, quotes, base, remarks)
    if unlabelled and (holdings.listing.separator is not None or len(added) > 1):
        remarks.problem(
            name,
            f"the amounts of {quoted(line.name for line in unlabelled)} name no currency, and are "
            f"taken to be in {base}. If they are not, write it beside them or in their heading.",
        )
    for sign in sorted(sign for sign in signs if len(involved.intersection(meanings(sign))) > 1):
        if " " not in sign:
            remarks.problem(name, f"{quote(sign)} is read as {codes[sign]}. If not, write a code.")
    money |= left_out | {CAPITAL: codes[capital_unit]}
    return Currencies(base, _filled(quotes), _filled(money), _filled(held_in))


def _filled(codes: dict[_Key, str]) -> dict[_Key, str]:
    return {key: code for key, code in codes.items() if code}


def _told(quoted_in: Pairs | None, held: Collection[str]) -> dict[str, str]:
    """--quoted-in. A code alone is for every asset that is not named."""
    assets, rest = Assets(held), []
    if quoted_in is not None and not hasattr(quoted_in, "items"):
        given = entries(quoted_in, lambda _: False)
        rest = [checked_code(entry, "--quoted-in") for entry in given if "=" not in entry]
        quoted_in = [entry for entry in given if "=" in entry]
    if len(set(rest)) > 1:
        raise InputError("--quoted-in takes one code for all assets, or NAME=CODE for each.")
    told = dict.fromkeys(held, rest[0]) if rest else {}
    for name, code in pairs(quoted_in, "--quoted-in", assets.find).items():
        if not assets.find(name):
            raise InputError(f"--quoted-in: {quote(name)} is not held. These are: {quoted(held)}.")
        told[assets.find(name)] = checked_code(code, "--quoted-in")
    return told


def _doubted(held: list[Line], prices: pd.Series) -> set[Line]:
    """Plain tickers whose currency, the same in every row, may be only that of the account."""
    codes = {code_of(line.currency) for line in held} - {""}
    if len(codes) != 1 or codes == {"USD"}:
        return set()
    return {
        line
        for line in held
        if re.fullmatch(US_TICKER, line.name)
        and not _agree(prices[line.name], abs(line.value_per_share), 0.02)
        and not (math.isnan(line.value) and _agree(prices[line.name], line.price, 0.02))
    }


def _stated_quotes(
    holdings: Holdings, held: list[Line], dataset: Dataset, prices: pd.Series, remarks: Remarks
) -> dict[str, str]:
    """The currencies that the catalogue, the holdings' column or the tickers' endings give."""
    if dataset.kind != "user" and dataset.name in _CATALOGUE:
        return dict.fromkeys(prices.index, _CATALOGUE[dataset.name])
    # A column that is the same in every row may only be the currency of the values.
    telling = holdings.kind == "shares" or len({line.currency for line in held} - {""}) > 1
    quotes: dict[str, str] = {}
    converted = []
    for line in held:
        code = code_of(line.currency) * telling or exchange_currency(line.name)
        money, each = code_of(line.money), line.value_per_share
        # Near parity, the local price and the converted one cannot be told apart.
        rival = 0.0005 < abs(line.price / each - 1) < 0.02 if each else False
        if (
            code
            and money
            and whole(code) != whole(money)
            and _agree(prices[line.name], each, 0.005)
            and not rival
        ):
            code = money
            converted.append(line.name)
        quotes |= {line.name: code} if code else {}
    if converted:
        text = f"the prices of {quoted(converted)} match its values, so they are already converted."
        remarks.note(holdings.listing.name, text)
    return quotes


def _guess_quotes(
    quotes: dict[str, str], held: list[Line], money: dict[Line, str], doubted: set[Line]
) -> list[str]:
    """Give the other assets a currency, or an empty one. Returns those for which it is a guess."""
    several = len(set(money.values()) - {""}) > 1
    endings = any("." in name and exchange_currency(name) for name in quotes)
    guessed = []
    for line in (line for line in held if line.name not in quotes):
        own = money.get(line, "")
        american = "USD" if endings and re.fullmatch(US_TICKER, line.name) else ""
        column = "" if line in doubted else code_of(line.currency)
        quotes[line.name] = own * several or column or american or own or code_of(line.currency)
        evident = several and own == "USD" and re.fullmatch(US_TICKER, line.name)
        guessed += [line.name] * (not column and not evident)
    return guessed


def _report_guesses(
    source: str, guessed: list[str], quotes: dict[str, str], base: str, remarks: Remarks
) -> None:
    for code in sorted({quotes[name] or base for name in guessed}):
        names = [name for name in guessed if (quotes[name] or base) == code]
        plain = code == base == "USD" and all(re.fullmatch(US_TICKER, name) for name in names)
        (remarks.note if plain else remarks.problem)(
            source,
            f"the prices of {quoted(names)} name no currency, and are taken to be in {code}. "
            f"Give --quoted-in {for_shell(names[0])}=CODE to confirm or change that.",
        )


def _settle_cents(
    held: list[Line], quotes: dict[str, str], told: Collection[str], prices: pd.Series
) -> None:
    """London's prices may be in pounds or in pence, and only a second figure shows which."""
    for line in (line for line in held if line.name not in told):
        code, price = whole(quotes[line.name]), prices[line.name]
        cents = next((small for small in CENTS if CENTS[small] == code), "")
        if not cents or exchange_currency(line.name) != code:
            continue
        stated = code_of(line.currency)
        each = abs(line.value_per_share) if code_of(line.money) == code else math.nan
        if _agree(price, 100 * each, 0.5) or (
            stated == code and _agree(price, 100 * line.price, 0.5)
        ):
            quotes[line.name] = cents
        elif stated == cents and _agree(100 * price, line.price, 0.5):
            quotes[line.name] = code
        elif not (stated == cents or (stated and _agree(price, line.price, 0.5))):
            name = for_shell(line.name)
            raise InputError(
                f"The price of {quote(line.name)}, {price:,.6g}, may be in {code} or in hundredths "
                f"of it. Give --quoted-in {name}={code} or {name}={cents}."
            )


def _label_amounts(
    holdings: Holdings, money: dict[Line, str], quotes: dict[str, str], prices: pd.Series
) -> list[Line]:
    """Give a currency to the amounts that name none, where it shows. Returns the others."""
    bare = [line for line in money if not money[line]]
    held = [line for line in bare if line.role == Role.POSITION]
    stated = set(money.values()) - {""}
    if (
        held
        and not holdings.listing.pooled
        and all(_agree(prices[line.name], line.value_per_share, 0.03) for line in held)
    ):
        money |= {line: quotes[line.name] for line in held}  # value is quantity times price
    elif len(stated) == 1 and any(money[line] for line in money if line.role == Role.POSITION):
        money |= dict.fromkeys(bare, stated.pop())
    return [line for line in bare if not money[line]]


def _natural_base(added: set[str], assets: Collection[str]) -> str:
    """The currency of all the amounts; or else the one against which the user gives all rates."""
    if len({whole(code) for code in added}) < 2:
        return next(iter(added if len(added) < 2 else map(whole, added)), "")
    found = list(pairs_among(assets))
    common = (
        [code for code in ("USD", *found[0][::-1]) if all(code in p for p in found)]
        if found
        else []
    )
    return next(iter(common), "")


def _without_rates(
    source: str, involved: set[str], mixed: bool, unclear: bool, remarks: Remarks
) -> None:
    """Amounts in one currency can be added up, though their risk is then incomplete."""
    several = f"the holdings are in several currencies ({quoted(sorted(involved))})"
    converted = "If the prices are already in one, name it with --quoted-in."
    if unclear:
        raise InputError(
            f"{source}: {several}, and the values do not say which they are in. If in one, write "
            "it beside them or in their heading, as in 'Value USD'; if each in its own, add a "
            f"column Currency. Then give --currency. {converted}"
        )
    if mixed:
        raise InputError(
            f"{source}: {several}. Give --currency, such as --currency USD, to convert them to one "
            f"currency. {converted}"
        )
    remarks.problem(
        source,
        f"{several}, and exchange risk is left out. Give --currency to count it. {converted}",
    )


def _agree(one: float, other: float, within: float) -> bool:
    return math.isclose(one, other, rel_tol=within)
