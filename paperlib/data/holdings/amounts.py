"""Whether the amounts of a list of holdings are weights, money or share counts, and of what."""

import math
import os
import re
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
from paperlib.data.holdings.choices import Choices, apply_choices, check_held
from paperlib.data.holdings.lines import EXAMPLE, Line, Listing, Role, named_listing, typed_listing
from paperlib.data.holdings.names import Assets
from paperlib.data.holdings.statement import file_listing
from paperlib.data.holdings.totals import ROUNDING, check_totals, find_totals
from paperlib.data.holdings.vocabulary import currency_in, is_cash, is_debt
from paperlib.data.reader.numbers import is_number, read_numbers, unit_of
from paperlib.data.reader.options import AMOUNTS, HOLDINGS_OPTIONS, check_options
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

Given: TypeAlias = str | os.PathLike[str] | Mapping[str, float | str] | pd.Series

# Bare weights whose sizes sum to more than this, or whose net does, may be percentages.
_MOST_GROSS, _MOST_NET = 10, 4
RISKLESS = "holds nothing but cash or zeros, so it has no risk."
_OWN_FLAGS = rf"--({'|'.join(HOLDINGS_OPTIONS)})\b"


@dataclass(frozen=True)
class Holdings:
    """The lines of a `listing` that count, each with its role and size."""

    listing: Listing
    kind: str  # "weights" (decimal), "value" or "shares"
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    def lines(self, role: Role) -> list[Line]:
        return [line for line in self.listing.lines if line.role == role]

    @property
    def amounts(self) -> pd.Series:
        """Non-zero amounts by asset, as written: negative if short, and in their own currency."""
        lines = self.lines(Role.POSITION)
        held = pd.Series([line.exposure for line in lines], [line.name for line in lines], float)
        held = held.groupby(level=0, sort=False).sum()
        return held[held != 0]

    @property
    def cash(self) -> float:
        """As written: a weight among weights, and else money."""
        return sum(line.size for line in self.lines(Role.CASH))


def read_holdings(
    given: Given,
    assets: Collection[str] = (),
    amounts: str | None = None,
    options: Mapping[str, str] | None = None,
    choices: Choices | None = None,
) -> Holdings:
    """Holdings from a file, from NAME=AMOUNT,... or from a mapping, spelt as in `assets`.

    >>> held = read_holdings("ibm=$60,000,KO=-$15,000,cash=5000", ["IBM", "KO"])
    >>> held.amounts.to_dict(), held.cash, held.kind
    ({'IBM': 60000.0, 'KO': -15000.0}, 5000.0, 'value')
    """
    if amounts not in (None, *AMOUNTS):
        raise InputError(f"--amounts is one of {', '.join(AMOUNTS)}, not '{amounts}'.")
    try:
        settings = check_options(options or {})
        holdings = _read(given, Assets(assets), amounts, settings, choices or Choices())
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
    given: Given, assets: Assets, amounts: str | None, options: Mapping[str, str], choices: Choices
) -> Holdings:
    remarks = Remarks()
    asked = "weights" if amounts == "percent" else amounts or ""
    listing = _listing(given, assets, asked, options, remarks)
    if not listing.lines:
        raise InputError(f"{listing.name} is empty. Give a file, or write {EXAMPLE}.")
    filed = listing.separator is not None
    if not filed:
        _mark_typed(listing, assets)
    kind, unit = _stated_kind(listing, asked)
    _set_sizes(listing, kind, unit, options.get("decimal"))
    if filed:
        find_totals(listing)
    drop_unpriced = apply_choices(listing, kind, choices, assets, remarks)
    check_held(listing, assets, drop_unpriced)
    for line in listing.lines:
        if (
            line.role == Role.CASH
            and line.size > 0
            and any(map(is_debt, (line.name, *line.labels)))
        ):
            line.size = -line.size
            text = f"{quote(line.name)} is a debt, and counts as negative. If not, name it CASH."
            remarks.problem(listing.name, text)
    if filed:
        check_totals(listing, remarks)
    lines = [line for line in listing.lines if line.role != Role.TOTAL]
    listing = replace(listing, lines=[line for line in lines if line.exposure != 0 or line.fault])
    _settle(listing, kind, remarks)
    every = np.nan_to_num([line.size for line in listing.lines])
    kind = kind or _guessed_kind(listing, every)
    if kind == "weights":
        in_percent = unit == "%" or amounts == "percent"
        scale = 100 if in_percent else _scale(listing, every, bool(amounts), remarks)
        for line in listing.lines:
            line.size, line.money = line.size / scale, ""
        if abs((total := every.sum() / scale) - 1) > ROUNDING:
            rest = f"the other {1 - total:.1%} is cash" if total < 1 else "the excess is borrowed"
            remarks.problem(
                listing.name,
                f"the weights sum to {total:.1%}, not 100%. They are taken as shares of capital "
                f"as they stand, so {rest}.",
            )
    return Holdings(listing, kind, remarks.all_notes({}), remarks.all_problems({}))


def _listing(
    given: Given, assets: Assets, kind: str, options: Mapping[str, str], remarks: Remarks
) -> Listing:
    if isinstance(given, Mapping | pd.Series):
        return named_listing(given.items())
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"Give holdings as a path, a mapping or text such as {EXAMPLE}.")
    if isinstance(given, str) and not os.path.exists(os.path.expanduser(given)):  # noqa: PTH110, PTH111 (any length)
        if "=" in given or not given.strip():
            return typed_listing(given)
        if "," in given or given in assets.names or not Path(given).suffix:
            raise InputError(
                f"{quote(given)} is neither a file nor a list of holdings such as {EXAMPLE}."
            )
    return file_listing(Path(given), assets, kind, options, remarks)


def _mark_typed(listing: Listing, assets: Assets) -> None:
    """Find the cash among typed holdings, and refuse an asset that is named twice."""
    for line in listing.lines:
        if is_cash(line.name) and not assets.find(line.name):
            line.role, line.currency = Role.CASH, currency_in(line.name)
            line.money = line.currency
    names = Counter(
        assets.find(line.name) or line.name for line in listing.lines if line.role != Role.CASH
    )
    if repeated := quoted(name for name, count in names.items() if count > 1):
        raise InputError(f"{listing.name} names {repeated} twice. Give each asset once.")


def _stated_kind(listing: Listing, asked: str) -> tuple[str, str]:
    """The kind that the option, the heading and the signs agree on, if any; and a sign."""
    kind = asked or listing.kind
    if asked and listing.kind not in ("", asked):
        raise InputError(f"{listing.name} gives {listing.kind}, but --amounts says {asked}.")
    unit = ""
    for line in listing.lines:
        if own := unit_of(line.amount):
            implied = "weights" if own == "%" else "value"
            cash = kind == "shares" and implied == "value" and line.role != Role.POSITION
            if kind not in ("", implied) and not cash:
                raise InputError(
                    f"{line.place}: {quote(line.amount)} does not go with amounts that are in "
                    f"{unit or kind}. Use one kind of amount."
                )
            kind, unit = kind or implied, own
            # A sign such as $ says less than a code beside it does.
            if implied == "value":
                line.money = own if own.isalpha() or not line.money else f"{own} {line.money}"
    return kind, unit


def _set_sizes(listing: Listing, kind: str, unit: str, decimal: str | None) -> None:
    lines = [line for line in listing.lines if is_number(line.amount) or not line.fault]
    if not lines:
        return
    values = _numbers(replace(listing, lines=lines), kind == "weights", decimal)
    for line, value in zip(lines, values.tolist(), strict=True):
        typed_money = kind == "value" and unit and listing.separator is None
        if typed_money and 0 < abs(value) < 1 and not unit_of(line.amount):
            raise InputError(
                f"{line.place}: {quote(line.amount)} looks like a weight among amounts of money. "
                "Use one kind of amount."
            )
        negative = line.short and math.isnan(line.notional)
        line.size = listing.scale * (-abs(value) if negative else value)
        line.notional *= listing.scale


def _settle(listing: Listing, kind: str, remarks: Remarks) -> None:
    """Say what was made of the rows that are no plain positions."""
    name, lines = listing.name, listing.lines
    held = [line for line in lines if line.role == Role.POSITION]
    if not held and not any(
        line.currency or line.money for line in lines if line.role == Role.CASH
    ):
        raise InputError(f"{name} {RISKLESS}")
    for line in lines:
        if line.doubt and line.role == Role.CASH:
            remarks.problem(
                line.place,
                f"{quote(line.name)} {line.doubt}. --cash confirms that; --leave-out or "
                "--rename overrules it.",
            )
    for line in held:
        if is_cash(line.name) and "cash" in line.name.lower():
            remarks.problem(line.place, f"{quote(line.name)} is the priced asset of that name.")
        if not math.isnan(line.notional):
            remarks.note(name, f"the future {quote(line.name)} is held at its notional.")
            if math.isclose(abs(line.size), abs(line.notional), rel_tol=ROUNDING):
                line.size = 0.0  # listed at its notional, which nobody has paid
    cash = (line.name for line in lines if line.role == Role.CASH and line.name.upper() != "CASH")
    if named := quoted(dict.fromkeys(cash)):
        remarks.note(name, f"counted as cash: {named}.")
    counts = Counter(line.name for line in held)
    if repeated := quoted(asset for asset, count in counts.items() if count > 1):
        remarks.problem(name, f"the several rows of {repeated} are added up.")


def _numbers(listing: Listing, weights: bool, decimal: str | None) -> FloatArray:
    """The amounts. Unlike prices, they have no continuity to show what 1.500 or 1,500 means."""
    lines = listing.lines
    for line in lines:
        if not is_number(line.amount):
            raise InputError(f"{line.place}: {quote(line.amount)} is not an amount. Correct it.")

    def read(cells: list[str], mark: str) -> FloatArray:
        column = pa.chunked_array([cells])
        return read_numbers(column, mark, frozenset({""}), lambda at: lines[at].place).values

    # Currencies may differ, and are converted later.
    cells = [line.amount.replace(unit_of(line.amount).strip("%"), "").strip() for line in lines]
    readings, errors = {}, []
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
