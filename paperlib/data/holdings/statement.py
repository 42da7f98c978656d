"""The lines of a holdings file as a broker, a fund or a person wrote it."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from paperlib.data.holdings import marks, surroundings
from paperlib.data.holdings.columns import Row, read_block
from paperlib.data.holdings.denomination import mark_currencies
from paperlib.data.holdings.lines import Line, Listing, Role
from paperlib.data.holdings.lots import check_one_day, without_lots
from paperlib.data.holdings.names import Assets
from paperlib.data.holdings.sides import Sides
from paperlib.data.holdings.tables import Block, has_number, open_sheet
from paperlib.data.holdings.vocabulary import (
    is_aside,
    is_cash,
    is_identifier,
    is_total,
    mentions_total,
)
from paperlib.data.reader.numbers import is_negative, is_number
from paperlib.data.reader.remarks import Remarks, quote, quoted

_TICKER = r"[A-Z0-9.=^-]{1,8}|[A-Z]{2}[A-Z0-9]{9}\d"
_UNVALUED = "has shares but a value of zero. Supply the value (a future's is its notional)"


def file_listing(
    path: Path, assets: Assets, kind: str, options: Mapping[str, str], remarks: Remarks
) -> Listing:
    """The lines of a file. Of several columns of amounts, that of this `kind` is taken."""
    sheet = open_sheet(path, assets, options, remarks)
    name, found = sheet.name, list[tuple[Row, Line]]()
    sides = Sides()
    for block in sheet.blocks:
        rows = read_block(name, block, assets, kind, options.get("decimal"), remarks)
        rows = without_lots(name, rows, remarks)
        check_one_day(name, rows)
        found += _lines(name, block, rows, sides, assets, kind, remarks)
    sides.refuse_unclear()
    if not found:
        return Listing(name, [])
    rows, lines = [row for row, _ in found], [line for _, line in found]
    columns = rows[0].columns
    own_kind, heading = columns.kind, columns.heading("amount")
    pooled = mark_currencies(name, found, own_kind or kind, surroundings.account_currency(sheet))
    if own_kind in ("value", "shares") and all(line.role != Role.CASH for line in lines):
        lines += surroundings.cash_beside(sheet, remarks)
    others = (
        row.cells[at]
        for row in rows
        for at in row.columns.numeric
        if at != row.columns.places["amount"]
    )
    return Listing(
        name,
        lines,
        own_kind,
        heading,
        sheet.separator,
        list(filter(is_number, others)),
        1.0 if own_kind == "weights" else surroundings.scale_of(sheet, heading, remarks),
        [block.top for block in sheet.blocks],
        surroundings.totals_beside(sheet, columns.mark) if own_kind == "value" else {},
        surroundings.days_of(sheet, rows),
        pooled,
    )


def _lines(
    source: str,
    block: Block,
    rows: list[Row],
    sides: Sides,
    assets: Assets,
    kind: str,
    remarks: Remarks,
) -> Iterator[tuple[Row, Line]]:
    """Each row that has an amount or should have one. Titles say what the rows under them are."""
    section, title = block.top, ""
    sides.open(block.title)
    lost, passed = list[str](), list[str]()
    for row in rows:
        line = _line(source, row, title, assets, row.columns.kind or kind)
        priced = assets.find(line.name)
        expected = (
            priced or is_number(row.text("shares")) or (line.amount and has_number(row.cells))
        )
        if line.fault == _UNVALUED and not priced:  # such as what is left of a delisted share
            lost.append(line.name)
        elif is_number(line.amount) or (line.role == Role.POSITION and expected):
            line.section = section
            sides.mark(line)
            if line.role == Role.POSITION and is_aside(title):
                line.fault = f"is under {quote(title)}. Delete that title if the row is held"
            if line.short and not is_negative(line.amount):
                remarks.note(source, "positions that the file marks as short are negative.")
            title = "" if line.role == Role.TOTAL else title
            yield row, line
        elif line.role != Role.TOTAL:
            text = line.name or next(filter(None, row.cells))
            if not has_number(row.cells):
                section, title = row.number, text
                sides.open(text)
            ticker = re.fullmatch(_TICKER, text) and not marks.is_title(text)
            (lost if ticker or has_number(row.cells) else passed).append(text)
    if lost:
        remarks.problem(source, f"rows without an amount are left out: {quoted(lost)}.")
    if titles := quoted(dict.fromkeys(passed), 3):
        remarks.note(source, f"these rows are read as text, and not as holdings: {titles}.")


def _line(source: str, row: Row, title: str, assets: Assets, kind: str) -> Line:
    line = Line(f"{source}, row {row.number}", _name(row, assets), row.text("amount"))
    line.labels = (f"row {row.number}", row.text("description"))
    line.value, line.price = row.figure("value"), row.figure("price")
    line.count, line.value_per_share = row.figure("shares"), row.value_per_share
    _classify(line, row, title, assets)
    if line.role == Role.CASH and kind == "shares":
        line.amount = _cash_amount(row)
    if line.role == Role.POSITION:
        _check_position(line, row, title, kind)
        if assets.find(line.name):
            line.fault = marks.bond_fault(row, line.name) or line.fault
    if line.role != Role.TOTAL and has_number(row.cells):
        signed = any(is_negative(row.text(own)) for own in ("value", "shares", "weights"))
        line.short = marks.is_marked_short(line.place, row) or signed
    return line


def _name(row: Row, assets: Assets) -> str:
    """The row's symbol. If the prices lack it, another that they have; failing all, its words."""
    own = row.cells[row.columns.places["name"]]
    others = [cell for heading, cell in row.beside() if is_identifier(heading)]
    if priced := next(filter(assets.find, [own, *others]), ""):
        return priced
    words = [cell for _, cell in row.beside() if not is_number(cell)]
    labels = [*filter(is_total, words), row.text("description"), *filter(mentions_total, words)]
    return next(filter(None, [row.text("name"), *labels, *filter(is_cash, words)]), "")


def _classify(line: Line, row: Row, title: str, assets: Assets) -> None:
    """Give the line its role, as far as its own row tells."""
    name, priced = line.name, bool(assets.find(line.name))
    counted = "shares" in row.columns.places
    line.bare = counted and not priced and not row.text("shares") and not row.text("price")
    summed = is_total(name) if priced else mentions_total(name)
    summed |= any(is_total(cell) for _, cell in row.beside())
    of_asset = summed and assets.find(re.sub(r"(?i)^total\W+|\W+total$", "", name))
    doubt = marks.as_cash(row, name, title, priced)
    if doubt is not None and not is_total(name):
        line.role, line.doubt, line.may_be_total = Role.CASH, doubt, summed
    elif not priced and (is_total(name) or of_asset or (summed and line.bare)):
        line.role = Role.TOTAL
    elif line.bare and name and not row.text("name"):
        line.role, line.may_be_total = Role.CASH, True
        line.doubt = "is counted as cash, since it has neither a symbol nor a quantity"
    else:
        line.may_be_total = summed or line.bare or not name


def _cash_amount(row: Row) -> str:
    """Among numbers of shares, cash is money."""
    worth = row.figure("shares") * row.figure("price")
    # Funds quote their cash at 100, as they do a bond.
    by_price = "" if math.isnan(worth) or row.figure("price") in (1, 100) else f"{worth:.17e}"
    return row.text("value") or by_price or row.text("amount")


def _check_position(line: Line, row: Row, title: str, kind: str) -> None:
    """Find a future's exposure, or the reason why the amount is not the position's."""
    count, multiplier = row.figure("shares"), row.figure("multiplier")
    future = marks.is_future(row, title)
    if fault := marks.option_fault(row):
        line.fault = fault
    elif kind != "value" and (future or (kind == "shares" and abs(multiplier - 1) > 0)):
        line.fault = (
            f"counts contracts, whose {kind or 'amounts'} do not tell their exposure. Give the "
            "holdings as values, with each contract at its notional"
        )
    elif future:
        line.notional = marks.notional_of(row)
        # A short future may show a gain, and a long one a loss.
        signs = [row.figure("shares"), row.figure("notional")]
        signs = [sign for sign in signs if not math.isnan(sign)] or [line.value]
        if min(signs) < 0 or marks.is_marked_short(line.place, row):
            line.notional = -line.notional
        if math.isnan(line.notional):
            line.fault = "is a future with no notional. Give it in a column headed Notional"
    elif kind == "value" and line.value == 0 and abs(count) > 0:
        line.fault = _UNVALUED
    if not is_number(line.amount) and not line.fault:
        line.fault = f"has {quote(line.amount)}, which is not an amount. Correct it"
