"""What each column of a table of positions holds."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from paperlib.data.holdings.names import Assets
from paperlib.data.holdings.tables import Block, has_number
from paperlib.data.holdings.vocabulary import KINDS, NOTIONAL, currency_in, kind_of, names_assets
from paperlib.data.reader.cells import MISSING
from paperlib.data.reader.numbers import is_negative, is_number, likelier_mark, skim_number
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.data.reader.vocabulary import LOOSE_ASSET_WORDS, key
from paperlib.errors import InputError

_NUMBERS = {
    "price": r"(last|close|closing|current|market|mark|share|unit|latest|ending)?(price|prix)|last|"
    r"close|closing|mark|nav|ltp|(aktueller|slot|schluss)?(kurs|koers)|cours|precio|prezzo",
    "multiplier": "mult|(contract)?multiplier|contractsize",
    "notional": NOTIONAL,
}
_DESCRIPTION = r"(security|investment|holding|company|asset|stock)?(name|description|desc)|company|"
_DESCRIPTION += r"product|produkt|holdings?|investment|security|bezeichnung|wertpapier|titel|naam"


@dataclass(frozen=True)
class Columns:
    """The position of each column that has a meaning, by that meaning.

    "name" and "amount" are always there. The others are "description", those of `_NUMBERS`, and
    the kinds "value", "shares" and "weights".
    """

    headings: list[str]
    places: dict[str, int]
    numeric: list[int]
    mark: str  # the likelier decimal mark

    def heading(self, meaning: str) -> str:
        return self.headings[self.places[meaning]] if meaning in self.places else ""

    @property
    def kind(self) -> str:
        return kind_of(self.heading("amount")) or ""


@dataclass(frozen=True, eq=False)
class Row:
    """A row of a table, with as many cells as there are headings."""

    number: int
    cells: list[str]
    columns: Columns

    def text(self, meaning: str) -> str:
        """The cell with that meaning; empty if there is none, or if it marks a missing value."""
        at = self.columns.places.get(meaning)
        return "" if at is None or self.cells[at].lower() in MISSING else self.cells[at]

    def figure(self, meaning: str) -> float:
        """The cell as a number, or NaN. It serves as evidence: amounts are read more strictly."""
        cell = self.text(meaning)
        return skim_number(cell, self.columns.mark) if cell else math.nan

    @property
    def value_per_share(self) -> float:
        return self.figure("value") / (self.figure("shares") or math.nan)

    def beside(self) -> Iterator[tuple[str, str]]:
        """The filled cells but the name, each with its heading."""
        for at, (heading, cell) in enumerate(zip(self.columns.headings, self.cells, strict=True)):
            if at != self.columns.places["name"] and cell.lower() not in MISSING:
                yield heading, cell


def read_block(
    name: str, block: Block, assets: Assets, kind: str, decimal: str | None, remarks: Remarks
) -> list[Row]:
    """The rows of a table. Of several columns of amounts, that of this `kind` is taken."""
    width = len(block.headings) or max(map(len, block.body.values()))
    for number, row in block.body.items():
        if has_number(row[width:]):
            raise InputError(
                f"{name}, row {number} has more cells than there are headings. Put a number that "
                "holds the separator in quotation marks."
            )
    headings = block.headings or [""] * width
    rows = [(row + [""] * width)[:width] for row in block.body.values()]
    cells = [list(column) for column in zip(*rows, strict=True)]
    places = {"name": _asset_column(headings, cells, assets)}
    numeric = [at for at in range(width) if at != places["name"] and has_number(cells[at])]
    signed = any(is_negative(c) for at in numeric if kind_of(headings[at]) for c in cells[at])
    for at in numeric if not signed else ():
        rest, sided = re.subn(r"(?i)short", "", headings[at])
        used = any(re.search("[1-9]", cell) for cell in cells[at])
        if sided and used and (not rest or kind_of(rest) is not None):
            raise InputError(
                f"{name} has short positions in a column of their own, {quote(headings[at])}. Put "
                "all amounts in one, headed Quantity, Value or Weight, with a minus if short."
            )
    by_kind = {
        own: _best([at for at in numeric if kind_of(headings[at]) == own], headings)
        for own in KINDS
    }
    places["amount"] = _amount_column(name, headings, numeric, by_kind, kind, remarks)
    if by_kind["value"] and not by_kind["shares"]:  # beside a value, "Amount" is a quantity
        by_kind["shares"] = [at for at in by_kind[""] if at != places["amount"]]
    places |= {own: found[0] for own, found in by_kind.items() if own and found}
    words = [at for at in range(width) if at not in numeric and at != places["name"]]
    for meaning, pattern in (_NUMBERS | {"description": _DESCRIPTION}).items():
        among = words if meaning == "description" else numeric
        if found := [at for at in among if re.fullmatch(pattern, key(headings[at]))]:
            places[meaning] = found[0]
    mark = decimal or likelier_mark(cell for at in numeric for cell in cells[at])
    columns = Columns(headings, places, numeric, mark)
    return [Row(number, row, columns) for number, row in zip(block.body, rows, strict=True)]


def _asset_column(headings: list[str], columns: list[list[str]], assets: Assets) -> int:
    """The column that names most assets of the prices; failing that, by its heading or its text."""

    def merit(at: int) -> tuple[int, bool, bool, int]:
        word, cells = key(headings[at]), set(columns[at])
        hits = 0 if kind_of(headings[at]) else sum(bool(assets.find(cell)) for cell in cells)
        words = sum(bool(cell) and not is_number(cell) for cell in cells)
        named = names_assets(headings[at])
        return hits, named, word in LOOSE_ASSET_WORDS, words

    return max(range(len(columns)), key=merit)


def _best(found: list[int], headings: list[str]) -> list[int]:
    """Of columns of one kind: no target, no notional, and the account's currency before others."""
    for is_better in (
        lambda heading: not key(heading).startswith("target"),
        lambda heading: not re.fullmatch(NOTIONAL, key(heading)),
        lambda heading: "local" not in heading.lower(),
        lambda heading: "base" in heading.lower() or currency_in(heading),
    ):
        found = [at for at in found if is_better(headings[at])] or found
    return found


def _amount_column(
    name: str,
    headings: list[str],
    numeric: list[int],
    by_kind: dict[str, list[int]],
    kind: str,
    remarks: Remarks,
) -> int:
    stated = [at for own in KINDS if own for at in by_kind[own]]
    if kind and stated and not by_kind[kind] + by_kind[""]:
        raise InputError(
            f"{name} has the column {quote(headings[stated[0]])} and none of {kind}. Leave out "
            "--amounts, or correct the heading."
        )
    order = [kind, ""] if kind else list(KINDS)
    found = next(filter(None, (by_kind[own] for own in order)), numeric)
    if len(found) != 1:
        raise InputError(
            f"{name} needs a column of assets and just one headed weight, value or shares. Its "
            f"headings: {quoted(filter(None, headings)) or 'none'}."
        )
    if others := [headings[at] for at in stated if at != found[0]]:
        used = quote(headings[found[0]])
        remarks.note(name, f"the amounts come from {used}, not {quoted(others)} (--amounts).")
    return found[0]
