"""The user's word on rows that cannot be held as they stand: cash, left out, or renamed."""

import math
from collections import defaultdict
from dataclasses import dataclass

from paperlib._support.messages import did_you_mean, listed
from paperlib.data.holdings.lines import Line, Listing, Role
from paperlib.data.holdings.names import Assets, Names, Pairs, entries, for_shell, loosely, pairs
from paperlib.data.holdings.totals import find_groups, is_sum_of_others
from paperlib.data.holdings.vocabulary import currency_in, is_cash, is_total
from paperlib.data.reader.numbers import CURRENCIES
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.errors import InputError

UNPRICED = "unpriced"


@dataclass(frozen=True)
class Choices:
    """Each names rows by their symbol, their description, or as "row 7"."""

    cash: Names | None = None
    leave_out: Names | None = None
    rename: Pairs | None = None


def apply_choices(
    listing: Listing, kind: str, choices: Choices, assets: Assets, remarks: Remarks
) -> bool:
    """Change the lines that the options name. Returns whether all unpriced ones are to go too."""
    called: dict[str, list[Line]] = defaultdict(list)
    for line in listing.lines:
        for label in {loosely(label) for label in (line.name, *line.labels) if label}:
            called[label].append(line)
    chosen: dict[Line, str] = {}

    def is_name(name: str) -> bool:
        return loosely(name) in called

    def named(name: str, flag: str) -> list[Line]:
        if not is_name(name):
            hint = did_you_mean(name, (line.name for line in listing.lines))
            raise InputError(f"{flag}: the holdings have no row {quote(name)}.{hint}")
        for line in called[loosely(name)]:
            if chosen.setdefault(line, flag) != flag:
                raise InputError(f"{quote(name)} is under {chosen[line]} and {flag}. Choose one.")
            if line.role == Role.TOTAL and flag == "--cash" and not line.doubt:
                raise InputError(
                    f"{line.place} is a total, and is not counted. Drop {flag} for it."
                )
            line.doubt, line.may_be_total = "", False
        return called[loosely(name)]

    for old, new in pairs(choices.rename, "--rename", is_name).items():
        for line in named(old, "--rename"):
            if assets.find(new) or not (is_total(new) or is_cash(new)):
                _make_position(line, kind)
            elif is_cash(new):
                _make_cash(line, kind)
                line.currency = currency_in(new) or line.currency
            else:
                line.role = Role.TOTAL
            line.name = new
        remarks.note(listing.name, f"{quote(old)} is read as {quote(new)} (--rename).")
    for name in entries(choices.cash, is_name):
        for line in named(name, "--cash"):
            _make_cash(line, kind)
            line.currency = line.name if line.name in CURRENCIES else line.currency
    unwanted = entries(choices.leave_out, is_name)
    for name in unwanted:
        for line in named(name, "--leave-out") if is_name(name) or name != UNPRICED else ():
            line.role = Role.TOTAL if line.role == Role.TOTAL else Role.LEFT_OUT
    return UNPRICED in unwanted and not is_name(UNPRICED)


def _make_position(line: Line, kind: str) -> None:
    if kind == "shares" and line.role == Role.CASH:
        if math.isnan(line.count):
            raise InputError(f"{line.place} has no number of shares. Supply it.")
        line.size = math.copysign(line.count, line.size)
    line.role = Role.POSITION


def _make_cash(line: Line, kind: str) -> None:
    if line.fault or not math.isnan(line.notional):
        raise InputError(f"{line.place} {line.fault or 'is a future'}. It is not cash.")
    if kind == "shares" and line.role == Role.POSITION:
        line.size = line.size * line.price if math.isnan(line.value) else line.value
        if math.isnan(line.size):
            raise InputError(f"{line.place} has no price. Put its worth in its place, as CASH.")
    line.role = Role.CASH


def check_held(listing: Listing, assets: Assets, drop_unpriced: bool) -> None:
    """Spell each position as the prices do. One that cannot be held is refused, or left out."""
    unfit = []
    for line in listing.lines:
        if line.role == Role.POSITION and (line.exposure != 0 or line.fault):
            name = assets.find(line.name) if assets.names else line.name
            line.name = name or line.name
            unfit += [line] * bool(line.fault or not name)
    uncounted = all(math.isnan(line.count) and not line.fault for line in unfit)
    if unfit and uncounted and listing.separator is not None and find_groups(listing.lines, unfit):
        return
    if unfit and not drop_unpriced:
        raise InputError(_refusal(listing, unfit, assets))
    for line in unfit:
        line.role = Role.LEFT_OUT


def _refusal(listing: Listing, unfit: list[Line], assets: Assets) -> str:
    """The first row's fault with the ways out that fit it, and the names of the others."""
    line, filed = unfit[0], listing.separator is not None
    shared = sum(other.name == line.name for other in listing.lines) > 1 and line.fault
    awkward = shared or not line.name or len(line.name) > 50 or "=" in line.name
    name = for_shell(line.labels[0] if filed and awkward else line.name)
    without = f"--leave-out {name} answers for the rest"
    if line.fault:
        text = f"{line.place} {line.fault}; or {without}."
    elif not line.name:
        text = f"{line.place} has an amount but no asset."
    else:
        free = assets.names.keys() - {other.name for other in listing.lines}
        text = (
            f"{line.place}: the prices have no asset {quote(line.name)}."
            f"{did_you_mean(line.name, sorted(free))} They have {listed(list(assets.names), 20)}."
        )
    if not line.fault:
        text += f" Add its prices, or give --rename {name}=NAME if they go by another name."
        if not math.isnan(line.notional):
            text += f" It is a future with a notional of {line.notional:,.0f}; {without}."
        elif filed and is_sum_of_others(listing.lines, line):
            text += f" It may be a total of other rows: then give --rename {name}=Total."
            text += f" If it is not, --cash {name} counts it as cash, and {without}."
        else:
            text += f" If its value cannot move, --cash {name} counts it as cash; else {without}."
    if others := dict.fromkeys(other.name or other.labels[0] for other in unfit[1:]):
        text += (
            f" Nor can {quoted(others)} be held; --leave-out {UNPRICED} leaves out all such rows."
        )
    return text
