"""Whether the amounts of a list of holdings are weights, money or share counts, and of what."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from paperlib._support.arrays import FloatArray
from paperlib._support.messages import did_you_mean, listed
from paperlib.data.holdings.lines import (
    EXAMPLE,
    Listing,
    file_listing,
    is_cash,
    is_total,
    named_listing,
    typed_listing,
)
from paperlib.data.reader.numbers import CURRENCIES, is_number, read_numbers, unit_of
from paperlib.data.reader.options import AMOUNTS, HOLDINGS_OPTIONS, check_options
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

Given: TypeAlias = str | os.PathLike[str] | Mapping[str, float | str] | pd.Series

# Weights that were rounded for display still sum to 1 within this.
ROUNDING = 0.005
# Bare weights whose sizes sum to more than this, or whose net does, may be percentages.
_MOST_GROSS, _MOST_NET = 10, 4
_SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}
_OWN_FLAGS = rf"--({'|'.join(HOLDINGS_OPTIONS)})\b"


@dataclass(frozen=True)
class Holdings:
    """Non-zero amounts by asset, negative if short. Cash is a weight among weights, else money."""

    amounts: pd.Series
    cash: float
    kind: str  # "weights" (decimal), "value" or "shares"
    currency: str = ""
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()


def read_holdings(
    given: Given,
    assets: Collection[str] = (),
    amounts: str | None = None,
    options: Mapping[str, str] | None = None,
) -> Holdings:
    """Holdings from a file, from NAME=AMOUNT,... or from a mapping, spelt as in `assets`.

    >>> held = read_holdings("ibm=$60,000,KO=-$15,000,cash=5000", ["IBM", "KO"])
    >>> held.amounts.to_dict(), held.cash, held.kind, held.currency
    ({'IBM': 60000.0, 'KO': -15000.0}, 5000.0, 'value', '$')
    """
    if amounts not in (None, *AMOUNTS):
        raise InputError(f"--amounts is one of {', '.join(AMOUNTS)}, not '{amounts}'.")
    try:
        holdings = _read(given, assets, amounts, check_options(options or {}))
    except InputError as error:  # the plain flags are those of the prices
        raise InputError(re.sub(_OWN_FLAGS, r"--holdings-\1", str(error))) from None
    notes = tuple(re.sub(_OWN_FLAGS, r"--holdings-\1", note) for note in holdings.notes)
    return replace(holdings, notes=notes)


def number_in(text: str | float, flag: str) -> tuple[float, str]:
    """One typed amount, such as 1,000,000 or 250000EUR, and its unit."""
    listing = named_listing([(flag, text)])
    try:
        return float(_numbers(listing, False, None)[0]), unit_of(listing.lines[0].amount)
    except InputError:
        raise InputError(f"{flag} takes a plain amount such as 250000, not '{text}'.") from None


def _read(
    given: Given, assets: Collection[str], amounts: str | None, options: Mapping[str, str]
) -> Holdings:
    remarks = Remarks()
    asked = "weights" if amounts == "percent" else amounts or ""
    listing = _listing(given, assets, asked, options, remarks)
    if not listing.lines:
        raise InputError(f"{listing.name} is empty. Give a file, or write {EXAMPLE}.")
    kind, unit = _stated_kind(listing, asked)
    values = _numbers(listing, kind == "weights", options.get("decimal"))
    values = np.where([line.short for line in listing.lines], -np.abs(values), values)
    if kind == "value" and unit and listing.separator is None:
        _check_no_weight_among_money(listing, values)
    held, cash = _by_asset(listing, listing.scale * values, assets, kind, remarks)
    every = np.append(held, cash)
    kind = kind or _guessed_kind(listing, every)
    if kind == "weights":
        in_percent = unit == "%" or amounts == "percent"
        scale = 100 if in_percent else _scale(listing, every, bool(amounts), remarks)
        held, cash, unit = held / scale, cash / scale, ""
        if abs((total := every.sum() / scale) - 1) > ROUNDING:
            rest = f"the other {1 - total:.1%} is cash" if total < 1 else "the excess is borrowed"
            remarks.problem(
                listing.name,
                f"the weights sum to {total:.1%}, not 100%. They are taken as shares of capital "
                f"as they stand, so {rest}.",
            )
    currency = _currency(listing, kind, unit, remarks)
    return Holdings(held, cash, kind, currency, remarks.all_notes({}), remarks.all_problems({}))


def _listing(
    given: Given, assets: Collection[str], kind: str, options: Mapping[str, str], remarks: Remarks
) -> Listing:
    if isinstance(given, Mapping | pd.Series):
        return named_listing(given.items())
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Give holdings as a path, a mapping or text such as {EXAMPLE}.")
    if isinstance(given, str) and not os.path.exists(os.path.expanduser(given)):  # noqa: PTH110, PTH111 (any length)
        if "=" in given or not given.strip():
            return typed_listing(given)
        if "," in given or given in assets or not Path(given).suffix:
            raise InputError(
                f"{quote(given)} is neither a file nor a list of holdings such as {EXAMPLE}."
            )
    return file_listing(Path(given), assets, kind, options, remarks)


def _stated_kind(listing: Listing, asked: str) -> tuple[str, str]:
    """The kind that the option, the heading and the signs agree on, if any; and the sign."""
    kind = asked or listing.kind
    if asked and listing.kind not in ("", asked):
        raise InputError(f"{listing.name} gives {listing.kind}, but --amounts says {asked}.")
    unit = ""
    for line in listing.lines:
        if own := unit_of(line.amount):
            implied = "weights" if own == "%" else "value"
            cash = kind == "shares" and implied == "value" and is_cash(line.name)
            if (kind not in ("", implied) and not cash) or unit not in ("", own):
                raise InputError(
                    f"{line.place}: {quote(line.amount)} does not go with amounts that are in "
                    f"{unit or kind}. Use one kind of amount, and one currency."
                )
            kind, unit = kind or implied, own
    return kind, unit


def _check_no_weight_among_money(listing: Listing, values: FloatArray) -> None:
    for line, value in zip(listing.lines, values, strict=True):
        if 0 < abs(value) < 1 and not unit_of(line.amount):
            raise InputError(
                f"{line.place}: {quote(line.amount)} looks like a weight among amounts of money. "
                "Use one kind of amount."
            )


def _numbers(listing: Listing, weights: bool, decimal: str | None) -> FloatArray:
    """The amounts. Unlike prices, they have no continuity to show what 1.500 or 1,500 means."""
    lines = listing.lines
    for line in lines:
        if not is_number(line.amount):
            raise InputError(f"{line.place}: {quote(line.amount)} is not an amount. Correct it.")

    def read(cells: list[str], mark: str) -> FloatArray:
        column = pa.chunked_array([cells])
        return read_numbers(column, mark, frozenset({""}), lambda at: lines[at].place).values

    cells, readings, errors = [line.amount for line in lines], {}, []
    for mark in [decimal] if decimal else ["point", "comma"]:
        try:
            readings[mark] = read(cells, mark)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    values, *others = sorted(readings.values(), key=lambda reading: np.abs(reading).sum())
    if not np.abs(values).max() < 1e18:
        raise InputError(f"{lines[np.argmax(np.abs(values))].place}: the amount is too large.")
    if not others or weights or np.array_equal(values, others[0]):
        return values
    if listing.separator in (None, ",") and not any("." in cell for cell in cells):
        return readings["point"]  # who separates by commas does not write decimals with them
    fitting = []
    for mark in readings:
        with suppress(InputError):
            digits = [re.sub(r"^\D+|\D+$", "", c) for c in listing.other_numbers if "e" not in c]
            read_numbers(pa.chunked_array([[*digits, "0"]]), mark, frozenset({""}), str)
            fitting.append(mark)
    if len(fitting) == 1:
        return readings[fitting[0]]
    line = lines[np.argmax(values != others[0])]
    raise InputError(
        f"{line.place}: {quote(line.amount)} may have a decimal mark or a thousands mark. Give "
        "--decimal point or comma."
    )


def _by_asset(
    listing: Listing, values: FloatArray, assets: Collection[str], kind: str, remarks: Remarks
) -> tuple[pd.Series, float]:
    """Each asset's amount, and the cash. Totals are checked and left out."""
    folded = Counter(asset.casefold() for asset in assets)
    spelling = {a.casefold(): a for a in assets if folded[a.casefold()] == 1}
    found: list[tuple[str, float]] = []
    rows: list[float] = []
    cash = 0.0
    for line, value in zip(listing.lines, values.tolist(), strict=True):
        name = unicodedata.normalize("NFC", line.name)
        name = name if name in assets else spelling.get(name.casefold(), name)
        total = listing.separator is not None and (is_total(name) or not name)
        above = sum(amount for _, amount in found) if total else np.nan
        adds_up = total and np.isclose(value, [above, above + cash], rtol=ROUNDING).any()
        # TOTAL and SUM are tickers too, so a known one is a total only if it adds up.
        if adds_up and name in assets and len(found) > 1:
            text = f"{quote(name)} is taken for the total of the rows above, and not for the asset."
            remarks.problem(line.place, f"{text} If it is held, move it up.")
        elif total and name not in assets and (name or adds_up):
            runs = np.cumsum(rows[::-1])  # a subtotal is of the latest rows
            if not (adds_up or np.isclose(abs(value), np.abs(runs), rtol=ROUNDING).any()):
                text = f"{quote(name)} is {value:,.10g}, but the rows sum to {above + cash:,.10g}."
                remarks.problem(line.place, f"{text} It is left out as a total.")
        elif name not in assets and is_cash(name):
            cash += value
            rows.append(value)
        elif value == 0:
            continue
        elif not name:
            raise InputError(f"{line.place} has an amount but no asset. Name it, or delete it.")
        elif assets and name not in assets:
            raise InputError(
                f"{line.place}: the prices have no asset {quote(name)}."
                f"{did_you_mean(name, assets)} They have {listed(list(assets), 20)}. If it "
                "is as good as cash, name it CASH."
            )
        else:
            found.append((name, value))
            rows.append(value)
            if is_cash(name):
                remarks.problem(line.place, f"{quote(name)} is the priced asset of that name.")
    held = pd.Series([value for _, value in found], [name for name, _ in found], dtype=float)
    if repeated := quoted(held.index[held.index.duplicated()].unique()):
        if listing.separator is None:
            raise InputError(f"{listing.name} names {repeated} twice. Give each asset once.")
        remarks.problem(listing.name, f"the several rows of {repeated} are added up.")
    held = held.groupby(level=0, sort=False).sum()
    if not held.any():
        raise InputError(f"{listing.name} holds nothing but cash or zeros, so it has no risk.")
    return held[held != 0], cash


def _guessed_kind(listing: Listing, values: FloatArray) -> str:
    """Bare numbers are weights only where they could hardly be anything else."""
    total, sizes = values.sum(), np.abs(values)
    whole = abs(total - 1) <= ROUNDING and sizes.sum() <= 5
    if whole or (sizes.max() <= 1 and (abs(total) <= ROUNDING or (sizes % 1).any())):
        return "weights"
    shown = quoted([line.amount for line in listing.lines], 3)
    raise InputError(
        f"{listing.name}: it is not clear whether {shown} are weights, money or numbers of shares. "
        f"Give --amounts {', '.join(AMOUNTS[:-1])} or {AMOUNTS[-1]}."
    )


def _scale(listing: Listing, weights: FloatArray, asked: bool, remarks: Remarks) -> int:
    """100 if weights without a percent sign are percentages, and 1 if they are decimal.

    `asked` is whether --amounts says that they are weights, where it could have said percent.
    """
    total, gross = weights.sum(), np.abs(weights).sum()
    # A spreadsheet shows 60% under such a heading but stores 0.6, so the size must agree.
    labelled = re.search(r"(?i)%|percent|pct", listing.heading) is not None
    if abs(total - 100) <= 100 * ROUNDING or (labelled and gross > _MOST_GROSS):
        remarks.note(listing.name, "the weights are read as percent.")
        return 100
    plausible = gross <= _MOST_GROSS and abs(total) <= _MOST_NET
    stored = listing.separator == "" and gross <= 2
    modest = np.abs(weights).max() <= 2 and (stored or not labelled)
    if plausible and (asked or modest or abs(total - 1) <= ROUNDING):
        return 1
    decimal = ", and --amounts weights if 1 is the whole capital" * bool(plausible)
    raise InputError(
        f"{listing.name}: the weights sum to {total:.6g}, which is neither 1 nor 100. Give "
        f"--amounts percent if they are percentages{decimal}, or write them with a % sign."
    )


def _currency(listing: Listing, kind: str, unit: str, remarks: Remarks) -> str:
    words = re.findall(r"[A-Z]{3}|[$€£¥]", listing.heading)
    headed = next((word for word in words if word in CURRENCIES or len(word) == 1), "")
    cash = (line.name.upper() for line in listing.lines if is_cash(line.name))
    codes = {code for name in cash for code in re.findall("[A-Z]+", name)} & CURRENCIES
    codes |= {_SIGNS.get(one, one) for one in (unit, headed) if codes} & CURRENCIES
    if len(codes) > 1 and len(listing.currencies) < 2:
        text = f"cash is added up as it stands, though {quoted(sorted(codes))} are named."
        remarks.problem(listing.name, f"{text} Nothing is converted, and cash has no risk.")
    if len(listing.currencies) < 2:
        return unit or headed or "".join(listing.currencies)
    several = f"positions are in several currencies ({quoted(listing.currencies)})"
    if kind == "shares" or (kind == "value" and not headed):
        raise InputError(
            f"{listing.name}: {several}, and nothing is converted. Give prices and amounts in one. "
            "If the values already are, name it in their heading, as in 'Value USD'."
        )
    remarks.problem(
        listing.name, f"{several}. Exchange-rate risk counts only if it is in the prices."
    )
    return unit or headed
