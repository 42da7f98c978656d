"""Which rows of a file hold the positions, among its titles, summaries and lists of trades."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from paperlib.data.holdings.names import Assets
from paperlib.data.holdings.vocabulary import NOTIONAL, is_aside, kind_of, names_assets
from paperlib.data.reader.cells import MISSING
from paperlib.data.reader.files import Unpacker
from paperlib.data.reader.formats import read_rows
from paperlib.data.reader.frames import typed_format
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import Remarks, name_rows, quote, quoted
from paperlib.data.reader.table import Rows
from paperlib.data.reader.vocabulary import field_of, fold, is_date_word, key
from paperlib.errors import InputError

_TRADES = r"transaction(type|date|id)|settle(ment)?date|proceeds|action|(net|principal)amount|"
_TRADES += r"datetime|exectime|ordertype"


@dataclass(eq=False)
class Block:
    """A row of headings, numbered `top`, and the filled rows under it by their numbers."""

    top: int
    headings: list[str]
    body: dict[int, list[str]] = field(default_factory=dict)
    title: str = ""

    @cached_property
    def kinds(self) -> set[str]:
        return {kind for kind in map(kind_of, self.headings) if kind is not None}

    @cached_property
    def lists_trades(self) -> bool:
        return any(re.fullmatch(_TRADES, key(heading)) for heading in self.headings)

    @cached_property
    def _outline(self) -> set[str]:
        """The headings of assets and amounts. An aside in brackets may be a unit, so it counts."""
        telling = (h for h in self.headings if kind_of(h) in ("value", "shares") or names_assets(h))
        return {fold(h) for h in telling if not re.fullmatch(NOTIONAL, key(h))}

    def continues(self, other: "Block") -> bool:
        """Whether it is the same kind of table. One of futures may have no value but a notional."""
        if self.lists_trades != other.lists_trades or self.kinds - {"weights"} != other.kinds - {
            "weights"
        }:
            return False
        notional = any(re.fullmatch(NOTIONAL, key(heading)) for heading in self.headings)
        return self._outline == other._outline or (notional and self._outline < other._outline)

    def priced(self, assets: Assets) -> set[str]:
        return {assets.find(cell) for row in self.body.values() for cell in row} - {""}


@dataclass(frozen=True)
class Sheet:
    """The `blocks` of positions, and all the `rows` of the sheet that they are in."""

    name: str
    rows: Rows
    separator: str
    blocks: list[Block]


def open_sheet(path: Path, assets: Assets, options: Mapping[str, str], remarks: Remarks) -> Sheet:
    contents = list(Unpacker(remarks, "bytes of holdings").contents(path))
    source, content = contents[0]
    if len(contents) > 1 or typed_format(content):
        raise InputError(f"{source.name}: give the holdings as one CSV file or workbook.")
    sheets, merits = {}, {}
    for title, (rows, separator) in read_rows(source, content, options, remarks).items():
        rows = _upright(rows)
        if blocks := _blocks(rows):
            sheets[title] = Sheet(source.name, rows, separator, blocks)
            merits[title] = max(_merit(block, assets) for block in blocks)[:3]
    if not sheets:
        raise InputError(
            f"{source.name} holds no amounts. It needs a column of assets and one headed weight, "
            "value or shares."
        )
    chosen = [title for title in sheets if merits[title] == max(merits.values())]
    if len(chosen) > 1:
        raise InputError(f"{source.name} has several sheets. Give --sheet one of {quoted(chosen)}.")
    if passed := [title for title in sheets if title not in chosen]:
        remarks.note(source.name, f"the sheet {quote(chosen[0])} is read, not {quoted(passed)}.")
    sheet = sheets[chosen[0]]
    return Sheet(sheet.name, sheet.rows, sheet.separator, _positions(sheet, assets, remarks))


def has_number(row: list[str]) -> bool:
    return any(map(is_number, row))


def _upright(rows: Rows) -> Rows:
    """A row of assets over a row of amounts is turned into two columns."""
    filled = [row for row in rows if any(row)]
    if len(filled) == 2 and not has_number(filled[0]) and not any(map(kind_of, filled[0])):
        first, *others = filled[1]
        if all(map(is_number, others)) and (is_number(first) or kind_of(first)):
            return [list(cells) for cells in zip_longest(*filled, fillvalue="")]
    return rows


def _blocks(rows: Rows) -> list[Block]:
    """The tables that hold numbers. Without a known heading, all is one table."""
    blocks: list[Block] = []
    for at, row in enumerate(rows):
        if _is_heading(row, blocks[-1] if blocks else None, at > 0 and not any(rows[at - 1])):
            above = next((cells for cells in reversed(rows[max(at - 3, 0) : at]) if any(cells)), [])
            words = list(filter(None, above))
            blocks.append(Block(at + 1, row, title=words[0] if len(words) == 1 else ""))
        elif blocks and any(row):
            blocks[-1].body[at + 1] = row
    blocks = [block for block in blocks if any(map(has_number, block.body.values()))]
    first = next((at for at, row in enumerate(rows) if has_number(row)), None)
    if any(block.kinds for block in blocks) or first is None:
        return blocks
    headings = rows[first - 1] if first and len(rows[first - 1]) > 1 else []
    body = {at + 1: row for at, row in enumerate(rows) if at >= first and any(row)}
    return [Block(first, headings, {at: row for at, row in body.items() if row != headings})]


def _is_heading(row: list[str], above: Block | None, after_gap: bool) -> bool:
    """Inside a table it takes more to show it, since a position may lack its numbers."""
    if len(row) < 2 or has_number(row):
        return False
    words = [cell for cell in row if cell.lower() not in MISSING]
    if above is None or not (above.kinds and any(map(has_number, above.body.values()))):
        if any(map(kind_of, words)) or (len(words) > 1 and "" in map(kind_of, words)):
            return True
        if above is None:
            return False
    known = sum(
        kind_of(word) is not None
        or names_assets(word)
        or is_date_word(word)
        or field_of(word) is not None
        for word in words
    )
    latest = next(reversed(above.body.values()), [])
    # A word that the headings above have in the same place, and their rows have not.
    repeats = any(
        word == old != cell and word
        for word, old, cell in zip(row, above.headings, latest, strict=False)
    )
    return len(words) > 1 and (repeats or (len(words) > 2 and known > (not after_gap)))


def _merit(block: Block, assets: Assets) -> tuple[bool, bool, bool, bool, bool, int]:
    named = any(map(names_assets, block.headings))
    priced = len(block.priced(assets))
    stated = bool(block.kinds - {""})
    return stated, priced > 0, not block.lists_trades, named, "value" in block.kinds, priced


def _positions(sheet: Sheet, assets: Assets, remarks: Remarks) -> list[Block]:
    """The likeliest table, with those that go on under the same headings of assets and amounts."""
    with_amounts = [block for block in sheet.blocks if block.kinds] or sheet.blocks
    own = [block for block in with_amounts if not is_aside(block.title)]
    if not any(block.priced(assets) and not block.lists_trades for block in own):
        own = with_amounts  # a fund may be called "Top 50"
    best = max(own, key=lambda block: _merit(block, assets))
    chosen, seen = list[Block](), set[tuple[str, ...]]()
    for block in (block for block in own if block.continues(best)):
        filled = {tuple(row) for row in block.body.values() if any(map(assets.find, row))}
        # Two accounts may have one position in common, but hardly all of several.
        if len(filled) < 2 or not filled <= seen:
            chosen.append(block)
        seen |= filled
    held, read = set().union(*(block.priced(assets) for block in chosen)), set(chosen)
    others = [block for block in sheet.blocks if block not in read]
    for block in others:
        more = block.priced(assets) - held if block.kinds - {""} else set()
        named = any(map(names_assets, block.headings))
        if not block.lists_trades and (more or (named and "value" in block.kinds)):
            why = "repeats earlier rows" if block.continues(best) else "has other headings"
            why = f"is titled {quote(block.title)}" if is_aside(block.title) else why
            remarks.problem(
                sheet.name,
                f"the table at row {block.top} {why} and is not read. If it holds further "
                f"positions, add them to the table at row {best.top}.",
            )
    if others:
        rows = name_rows([block.top for block in others])
        remarks.note(sheet.name, f"the headings in {rows} open other tables, which are not read.")
    if best.lists_trades:
        remarks.problem(
            sheet.name,
            "its headings are those of a list of trades. If it is one, give the positions instead.",
        )
    return chosen
