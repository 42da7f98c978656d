"""What the rows above the data say about each column."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from paperlib._support.arrays import FloatArray
from paperlib.data.reader.behaviour import are_two_assets
from paperlib.data.reader.cells import Column, as_text, matches, sample
from paperlib.data.reader.numbers import CURRENCIES, is_number, skim_numbers
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.stamps import is_count_of_time, is_stamp
from paperlib.data.reader.table import Rows, Table
from paperlib.data.reader.vocabulary import ASSET_WORDS, Field, field_of, is_date_word, key
from paperlib.errors import InputError

SKIMMED = 400


@dataclass(frozen=True, eq=False)
class Heading:
    """A column's heading, the asset named in a second row of headings, and some of its cells."""

    position: int
    text: str
    asset: str
    cells: list[str]
    column: Column

    def within(self, table: Table) -> "Heading":
        """The heading over its column in a table that may have lost its titles and footers."""
        column = table.columns[self.position]
        if len(column) == len(self.column):
            return self
        return Heading(self.position, self.text, self.asset, sample(column), column)

    @property
    def label(self) -> str:
        return f"{self.asset} {self.text}".strip() or f"column {self.position + 1}"

    @property
    def field(self) -> Field | None:
        return field_of(self.text)

    @cached_property
    def values(self) -> FloatArray:
        """The numbers in the first rows, enough to see how the column moves."""
        return skim_numbers(self.column.slice(0, SKIMMED))

    @cached_property
    def numeric(self) -> bool:
        return 2 * sum(map(is_number, self.cells)) >= max(len(self.cells), 1)

    @cached_property
    def dated(self) -> bool:
        cells = self.cells[:20]
        if is_date_word(self.text) and any(map(is_count_of_time, cells)) and len(self.text) > 2:
            return True
        return self.field is None and sum(map(is_stamp, cells)) > 0.8 * len(cells)


def read_headings(table: Table) -> list[Heading]:
    """One heading for each column of the table."""
    samples = [sample(column) for column in table.columns]
    width = len(samples)
    filled = [at for at in range(width) if samples[at] and at != table.dates]
    rows = [_realigned(row, table.dates, width) for row in table.head if any(row)]
    # Comments count only if they are all there is, as in the `# date,close` of numpy.savetxt.
    rows = [row for row in rows if any(row[at] for at in filled)]
    rows = [row for row in rows if not row[0].startswith("# ")] or rows[-1:]
    rows = [[re.sub(r"^Unnamed: \d+\w*$", "", cell) for cell in row] for row in rows]
    texts = assets = [""] * width
    if rows:
        # Field names with gaps, over or under a full row of other names, were merged cells.
        if any(all(row[at] for at in filled) and not _names_fields(row, filled) for row in rows):
            first = next((at for at in filled if at > (table.dates or 0)), filled[0])
            rows = [
                _spread(row, table.dates) if row[first] and _names_fields(row, filled) else row
                for row in rows
            ]
        main = _main_row(rows, filled, table.dates)
        rows[main][0] = rows[main][0].removeprefix("# ")
        texts, assets = _fields_and_assets(rows, main, filled, table)
        last = max((at for at, text in enumerate(texts) if text), default=0)
        for at in filled:
            if at > last:
                _check_no_surplus(table, at)
    return list(map(Heading, range(width), texts, assets, samples, table.columns))


def _realigned(row: list[str], dates: int | None, width: int) -> list[str]:
    """R writes no heading above its row names, so its headings stand one column too far left."""
    if dates is not None and len(row) == width - 1 > 0 and all(row):
        unnamed_dates = dates == 0 and not re.search("dat|time|zeit", key(row[0]))
        if (unnamed_dates and width > 2 and not is_date_word(row[0])) or (
            dates > 0 and is_date_word(row[dates - 1])
        ):
            row = ["", *row]
    return [*row, *[""] * width][:width]


def _main_row(rows: Rows, filled: list[int], dates: int | None) -> int:
    """The row of field names if there is one, else the row of asset names."""

    def merit(position: int) -> tuple[int, ...]:
        row = rows[position]
        cells = [row[at] for at in filled if row[at]]
        known = sum(field_of(cell) is not None for cell in cells)
        return (
            2 * len(cells) > len(filled),
            dates is not None and is_date_word(row[dates]) and known > 0,
            2 * known > len(cells) and len(cells) > 1,
            dates is not None and is_date_word(row[dates]),
            dates is not None and key(row[dates]) in (*ASSET_WORDS, "code", "seriesid"),
            len(set(cells)) == len(filled) and not all(map(is_number, cells)),
            # With no heading over the dates, names come first and units or descriptions follow.
            len(rows) - position if dates is not None and not row[dates] else 0,
        )

    return max(reversed(range(len(rows))), key=merit)


def _fields_and_assets(
    rows: Rows, main: int, filled: list[int], table: Table
) -> tuple[list[str], list[str]]:
    """The main row, and the assets' names from a row near it if it does not name them itself."""

    def priced(row: list[str]) -> bool:
        return any(f is not None and f <= Field.BID for f in (field_of(row[at]) for at in filled))

    texts, dates = rows[main], table.dates
    words = [key(texts[at]) for at in filled if texts[at]]
    found = []
    for row in (rows[at] for at in (main + 1, main - 1, main - 2) if 0 <= at < len(rows)):
        label = "" if dates is None else row[dates]
        declared = dates is not None and key(label or row[0]) in ASSET_WORDS
        spread = _spread(row, dates, "" if declared or is_date_word(label) else label)
        if declared and priced(texts):
            return texts, spread
        # Two rows combine where one alone does not tell the columns apart.
        names = {spread[at] for at in filled} - {""}
        apart = len({(spread[at], texts[at]) for at in filled if spread[at]}) == len(filled)
        needed = len(set(words)) < len(words) or _names_rivals(table, texts, spread, filled)
        if needed and len(names) > 1 and (apart or priced(texts)):
            found.append((None not in map(field_of, names), not apart, names <= CURRENCIES, spread))
    if not found:
        return texts, [""] * len(texts)
    only_fields, *_, other = min(found, key=lambda merits: merits[:3])
    if only_fields and priced(texts):  # "Bid" over "Close"
        both = [f"{other[at]} {text}" if at in filled else text for at, text in enumerate(texts)]
        return both, [""] * len(texts)
    return (other, texts) if priced(other) and not priced(texts) else (texts, other)


def _names_rivals(table: Table, texts: list[str], names: list[str], filled: list[int]) -> bool:
    """Whether prices under different fields, such as a close and a NAV, are different assets."""
    prices = {
        names[at]: skim_numbers(table.columns[at].slice(0, SKIMMED))
        for at in filled
        if field_of(texts[at]) in (Field.ADJUSTED, Field.CLOSE, Field.PRICE)
        and names[at] not in {"", *CURRENCIES}
        and field_of(names[at]) is None
    }
    return any(are_two_assets(*pair) for pair in pairwise(prices.values()))


def _names_fields(row: list[str], filled: list[int]) -> bool:
    cells = [row[at] for at in filled if row[at]]
    return 2 * sum(field_of(cell) not in (None, Field.VALUE) for cell in cells) > len(cells)


def _spread(row: list[str], dates: int | None, carried: str = "") -> list[str]:
    """Each name carried to the right over the empty cells that it was merged with."""
    spread = []
    for at, name in enumerate(row):
        carried = name if name and at != dates else carried
        spread.append(name if at == dates else carried)
    return spread


def _check_no_surplus(table: Table, at: int) -> None:
    text = as_text(table.columns[at])
    numbers = matches(text, r"^[-+$]?[\d.,]+\W{0,2}$") & matches(text, r"\d")
    if numbers.any():
        position = int(numbers.argmax())
        raise InputError(
            f"{table.place(position)}: {quote(text[position].as_py())} stands in column {at + 1}, "
            "which has no heading. If a number with a comma in it was split in two, quote it or "
            "save the file with another separator; otherwise give the column a heading."
        )
