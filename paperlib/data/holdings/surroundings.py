"""What a file says outside its table of positions: the date, the unit, the cash and the total."""

import re
from collections.abc import Iterator

from paperlib.data.holdings.columns import Row
from paperlib.data.holdings.lines import Line, Role
from paperlib.data.holdings.lots import DAY_HEADING
from paperlib.data.holdings.tables import Sheet, has_number
from paperlib.data.holdings.vocabulary import currency_in
from paperlib.data.reader.dates import NO_DAY, readings
from paperlib.data.reader.numbers import CURRENCIES, is_number, skim_number, unit_of
from paperlib.data.reader.remarks import Remarks, quote
from paperlib.data.reader.vocabulary import key

_SCALES = {
    1e3: r"(?<![\d,])(1,?)?000s?(?![\d,])|thousand|\b(k|tsd)\b",
    1e6: r"million|\b(m|mm|mn|mio)\b",
    1e9: r"billion|\b(bn|mrd)\b",
}
_BALANCE = r"(ending|closing|total)cash(balance)?|cashbalance|cash(and)?sweep.*"
_WORTH = r"(net|total)*(account|portfolio|liquidati(on|ng))value|total(market|mkt)?value|"
_WORTH += r"ending(market|mkt|account)?value|(total)?netassets|depotwert"
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{2,4}|"
    r"\d\d?\.?[- /][^\W\d]{3,9}\.?[- /,]+\d{4}|[^\W\d]{3,9}\.?[- ]\d\d?[-, ]+\d{4}"
)
_DATED = (
    r"(?i)\bas (of|at)\b|period|download|export|\bstand\b|stichtag|statement|holdings|positions"
)


def scale_of(sheet: Sheet, heading: str, remarks: Remarks) -> float:
    """What the heading multiplies the amounts by. A title may speak of any column."""
    for scale, pattern in _SCALES.items():
        if re.search(pattern, heading.lower()):
            text = f"the amounts under {quote(heading)} are multiplied by {scale:,.0f}."
            remarks.note(sheet.name, text)
            return scale
    titles = " ".join(cell for row in _titles(sheet) for cell in row)
    if said := re.search(r"(?i)\b(thousand|million|billion)s\b|[$€£']000s?\b", titles):
        remarks.problem(
            sheet.name,
            f"a title says {quote(said[0])}, but the amounts are taken as they stand. To scale "
            "them, say so in their heading, as in 'Value (thousands)'.",
        )
    return 1.0


def days_of(sheet: Sheet, rows: list[Row]) -> list[int]:
    """The day of the holdings, in each order in which its digits can be read."""
    column = [
        cell
        for row in rows
        for heading, cell in row.beside()
        if re.fullmatch(DAY_HEADING, key(heading))
    ]
    lines = [" ".join(row) for row in sheet.rows if not has_number(row)]
    titles = [" ".join(row) for row in _titles(sheet) if not has_number(row)]
    for texts in (
        [text for text in titles if re.search(_DATED, text)],
        column if len(set(column)) == 1 else [],  # dates that differ are those of purchases
        [text for text in lines if re.search(r"(?i)download|export", text)],
        [text for text in titles if not re.search(r"(?i)inception|launch|since|open", text)],
    ):
        dates = (found[0] for text in set(texts) for found in _DATE.finditer(text[:300]))
        days = [[day for day in readings(date) or () if day != NO_DAY] for date in dates]
        if any(days):
            return max(filter(None, days), key=max)  # the end of a period
    return []


def account_currency(sheet: Sheet) -> str:
    said = (
        row[at + 1 :] for _, row, at in _labelled(sheet, "(base|account|fund|reporting)currency")
    )
    return next((cell for rest in said for cell in rest[:1] if cell in CURRENCIES), "")


def cash_beside(sheet: Sheet, remarks: Remarks) -> list[Line]:
    """The closing cash that a summary gives: by currency if it has that, and else in one sum."""
    lines = []
    for number, row, at in _labelled(sheet, _BALANCE):
        if amount := _figure(sheet, number, at):
            code = next((cell for cell in row if cell in CURRENCIES), "")
            line = Line(f"{sheet.name}, row {number}", row[at], amount, Role.CASH, section=-1)
            line.labels, line.currency = (f"row {number}",), code
            line.money = code or unit_of(amount) or currency_in(row[at]) or account_currency(sheet)
            lines.append(line)
    lines = [line for line in lines if line.currency] or lines
    if len({line.currency for line in lines}) < len(
        {(line.currency, line.amount) for line in lines}
    ):
        text = "it states several balances of cash, and none is counted. Add a row CASH."
        remarks.problem(sheet.name, text)
        return []
    return list({line.currency: line for line in lines}.values())


def totals_beside(sheet: Sheet, mark: str) -> dict[str, float]:
    """What summaries say that the whole is worth."""
    found = ((row[at], _figure(sheet, number, at)) for number, row, at in _labelled(sheet, _WORTH))
    return {label: skim_number(amount, mark) for label, amount in found if amount}


def _titles(sheet: Sheet) -> list[list[str]]:
    return sheet.rows[: max(sheet.blocks[0].top - 1, 0)]


def _labelled(sheet: Sheet, pattern: str) -> Iterator[tuple[int, list[str], int]]:
    """Each row outside the positions that has such a label: its number, cells, and the place."""
    inside = {number for block in sheet.blocks for number in (block.top, *block.body)}
    for number, row in enumerate(sheet.rows, 1):
        for at, cell in enumerate(row if number not in inside else ()):
            if re.fullmatch(pattern, key(cell)):
                yield number, row, at


def _figure(sheet: Sheet, number: int, at: int) -> str:
    """The first number after a label; or, under a heading, the only one."""
    row, *below = sheet.rows[number - 1 : number + 2]
    if has_number(row):
        return next(filter(is_number, row[at + 1 :]), "")
    under = [cells[at] for cells in below if len(cells) > at and is_number(cells[at])]
    return under[0] if len(under) == 1 and has_number(below[0]) else ""
