"""Which currency a holdings file gives for each row's asset, and for its amount."""

import math
import re
from collections import defaultdict

from paperlib.data.holdings.columns import Row
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.vocabulary import currency_in
from paperlib.data.reader.numbers import CURRENCIES, unit_of
from paperlib.data.reader.vocabulary import fold
from paperlib.errors import InputError

_CURRENCY = r"currency|\bcurr?\b|ccy|wahrung|valuta|devise|divisa|moneda"
_LOCAL = r"local|lokal|market|trad|price|quot|listing|asset|instrument|security|kurs"
_BASE = r"base|account|report|fund|portfolio|value|settle"

Found = list[tuple[Row, Line]]


def mark_currencies(name: str, found: Found, kind: str, account: str) -> bool:
    """Set each line's `currency` and `money`. Returns whether all values are in one currency."""
    columns: dict[str, dict[Line, str]] = defaultdict(dict)
    for row, line in found:
        for heading, cell in row.beside() if line.role != Role.TOTAL else ():
            code = cell if cell in CURRENCIES else ""
            if re.search(_CURRENCY, fold(heading)) and re.fullmatch("[A-Za-z]{3}", cell):
                code = code or cell.upper()
            elif re.search("lo[ck]al", fold(heading)):
                code = code or unit_of(cell)
            elif heading:
                continue
            if code:
                columns[heading][line] = code
    # Of several such columns, the one that varies is the assets', and a constant one the values'.
    order = sorted(
        columns, key=lambda h: (len(set(columns[h].values())), bool(re.search(_LOCAL, fold(h))))
    )
    local = columns[order[-1]] if order else {}
    constant = [h for h in order if len(set(columns[h].values())) == 1]
    for row, line in found:
        named = line.role == Role.CASH and (
            currency_in(line.name) or currency_in(row.text("description"))
        )
        line.currency = named or local.get(line, "")

    heading = found[0][0].columns.heading("value" if kind == "shares" else "amount")
    common = currency_in(heading) or next((next(iter(columns[h].values())) for h in constant), "")
    several = len(set(local.values())) > 1
    pooled = bool(common) or "base" in heading.lower() or (several and _share_a_currency(found))
    plain = bool(order) and bool(
        re.search(_BASE, fold(order[-1])) or not re.search(_LOCAL, fold(order[-1]))
    )
    own = not pooled and (
        not several
        or plain
        or all(_is_local(row) for row, line in found if line.role == Role.POSITION)
    )
    if own and several and kind == "value" and _totals_all(found):
        raise InputError(
            f"{name}: its total adds the values up as they stand, though they are in several "
            "currencies. If they are all in one, name it in their heading, as in 'Value USD'. If "
            "not, delete the total."
        )
    common = common or (account or _home(found) if pooled else "")
    for row, line in found:
        counted = kind == "shares" and not row.text("value")
        line.money = line.currency if own or counted else common
        each = line.value_per_share
        if (
            own
            and line.money in ("GBX", "GBp")
            and math.isclose(100 * each, line.price, rel_tol=0.01)
        ):
            line.money = "GBP"  # the price is in pence, and the value is not
        elif own and line.role == Role.CASH and line not in local and abs(each - 1) > 0.002:
            line.money = ""  # a value that differs from the quantity has been converted
    return pooled


def _is_local(row: Row) -> bool:
    """Whether the value is the quantity times the price. Bonds and pence are a hundredth of it."""
    multiplier = row.figure("multiplier")
    made = row.figure("shares") * row.figure("price") * (multiplier if multiplier > 0 else 1)
    return any(
        math.isclose(abs(row.figure("value")) * unit, abs(made), rel_tol=0.004, abs_tol=unit)
        for unit in (1, 100)
    )


def _share_a_currency(found: Found) -> bool:
    """Whether the weights or the prices show that the values have been converted."""
    held = [
        (row, line)
        for row, line in found
        if line.role == Role.POSITION and math.isnan(line.notional)
    ]
    priced = [
        (row, line) for row, line in held if line.value * line.price * row.figure("shares") > 0
    ]
    if {line.currency for _, line in priced} - {
        line.currency for row, line in priced if _is_local(row)
    }:
        return True
    values, weights = defaultdict[str, float](float), defaultdict[str, float](float)
    for row, line in held:
        if abs(line.value * row.figure("weights")) > 0:
            values[line.currency] += abs(line.value)
            weights[line.currency] += abs(row.figure("weights"))
    # Small weights are mostly rounding.
    ratios = [values[code] / w for code, w in weights.items() if w > 0.02 * sum(weights.values())]
    return len(ratios) > 1 and max(ratios) < 1.01 * min(ratios)


def _totals_all(found: Found) -> bool:
    rows = sum(line.value for _, line in found if line.role != Role.TOTAL)
    return any(
        line.role == Role.TOTAL and math.isclose(line.value, rows, rel_tol=1e-5)
        for _, line in found
    )


def _home(found: Found) -> str:
    """The one currency whose positions needed no conversion."""
    codes = {line.currency for row, line in found if line.role == Role.POSITION and _is_local(row)}
    return codes.pop() if len(codes) == 1 else ""
