"""Rows that only break down the position above them, and rows of other days."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from paperlib.data.holdings.columns import Row
from paperlib.data.reader.remarks import Remarks, name_rows, quote
from paperlib.data.reader.stamps import is_stamp
from paperlib.data.reader.vocabulary import key
from paperlib.errors import InputError

DAY_HEADING = r"(asof|report|position|valuation|holdings?)?date|asof|datum"
_LOT = r"(tax|open)?lots?\d*|detail"


def without_lots(name: str, rows: list[Row], remarks: Remarks) -> list[Row]:
    """The rows, with each position counted once."""
    kept, passed = [], []
    for head, lots in _groups(_gathered(rows)):
        whole, parts = head.figure("amount"), sum(lot.figure("amount") for lot in lots)
        if lots and not head.text("amount"):  # the position is only a title over its lots
            kept += [_named(lot, head.text("name")) for lot in lots]
        elif math.isclose(whole, parts, rel_tol=1e-3, abs_tol=0.01 * len(lots)) or all(
            map(_is_marked, lots)
        ):
            kept.append(head)
            passed += [lot.number for lot in lots]
            if abs(whole - parts) > 0.005 * abs(whole) and lots:
                text = f"the lots under row {head.number} do not add up to it, and it alone counts."
                remarks.problem(name, text)
        else:
            kept += [head, *lots]
    if passed:
        remarks.note(name, f"the lots in {name_rows(passed)} are counted in their positions.")
    return kept


def check_one_day(name: str, rows: list[Row]) -> None:
    """Refuse a history of holdings, whose days would be added up."""
    for at, heading in enumerate(rows[0].columns.headings):
        if re.fullmatch(DAY_HEADING, key(heading)):
            pairs = {(row.text("name"), row.cells[at]) for row in rows}
            pairs = set(filter(all, pairs))
            if len(pairs) > len({asset for asset, _ in pairs}):
                raise InputError(
                    f"{name} lists an asset on several days under {quote(heading)}. Keep one day's "
                    "holdings or, if the rows are lots to be added up, delete that column."
                )


def _gathered(rows: list[Row]) -> list[Row]:
    """Rows that are called lots may stand anywhere, and are moved under their position."""
    marked = {row for row in rows if _is_marked(row) and row.text("name")}
    heads = Counter(row.text("name") for row in rows if row not in marked)
    lots: dict[str, list[Row]] = defaultdict(list)
    others = []
    for row in rows:
        if row in marked and heads[row.text("name")] == 1:
            lots[row.text("name")].append(row)
        else:
            others.append(row)
    return [one for row in others for one in (row, *lots.pop(row.text("name"), ()))]


def _groups(rows: list[Row]) -> Iterator[tuple[Row, list[Row]]]:
    head, lots = rows[0], list[Row]()
    for row in rows[1:]:
        if _is_lot(row, head):
            lots.append(row)
        else:
            yield head, lots
            head, lots = row, []
    yield head, lots


def _is_lot(row: Row, head: Row) -> bool:
    """Whether the row names no other asset, and is dated or called a lot where `head` is not."""
    own = row.text("name")
    if not head.text("name") or not row.text("amount"):
        return False
    if own not in ("", head.text("name")) and not _is_tag(own):
        return False
    return any(
        _is_tag(cell) and not _is_tag(above)
        for cell, above in zip(row.cells, head.cells, strict=True)
    )


def _is_tag(cell: str) -> bool:
    # Eight bare digits may be an amount.
    return re.fullmatch(_LOT, key(cell)) is not None or (
        not re.fullmatch(r"[\d.]{1,8}|\d+\.\d+", cell) and is_stamp(cell)
    )


def _is_marked(row: Row) -> bool:
    return any(re.fullmatch(_LOT, key(cell)) for cell in row.cells)


def _named(row: Row, name: str) -> Row:
    at = row.columns.places["name"]
    return replace(row, cells=[*row.cells[:at], name, *row.cells[at + 1 :]])
