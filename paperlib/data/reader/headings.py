"""What the rows above the data say about each column."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from paperlib.data.reader.cells import as_text, matches, sample
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.stamps import is_count_of_time, is_stamp
from paperlib.data.reader.table import Rows, Table
from paperlib.data.reader.vocabulary import ASSET_WORDS, Field, field_of, is_date_word, key
from paperlib.errors import InputError


@dataclass(frozen=True, eq=False)
class Heading:
    """A column's heading, the asset named in a second row of headings, and some of its cells."""

    position: int
    text: str
    asset: str
    cells: list[str]

    @property
    def label(self) -> str:
        return f"{self.asset} {self.text}".strip() or f"column {self.position + 1}"

    @cached_property
    def numeric(self) -> bool:
        return 2 * sum(map(is_number, self.cells)) >= max(len(self.cells), 1)

    @cached_property
    def dated(self) -> bool:
        cells = self.cells[:20]
        if is_date_word(self.text) and any(map(is_count_of_time, cells)) and len(self.text) > 2:
            return True
        return field_of(self.text) is None and sum(map(is_stamp, cells)) > 0.8 * len(cells)


def read_headings(table: Table) -> list[Heading]:
    """One heading for each column of the table."""
    samples = [sample(column) for column in table.columns]
    width = len(samples)
    filled = [at for at in range(width) if samples[at] and at != table.dates]
    rows = [_realigned(row, table.dates, width) for row in table.head if any(row)]
    # Comments count only if they are all there is, as in the `# date,close` of numpy.savetxt.
    rows = [row for row in rows if any(row[at] for at in filled)]
    rows = [row for row in rows if not row[0].startswith("# ")] or rows[-1:]
    if not rows:
        return [Heading(at, "", "", samples[at]) for at in range(width)]

    main = _main_row(rows, filled, table.dates)
    texts = [re.sub(r"^Unnamed: \d+\w*$", "", text) for text in rows[main]]
    texts[0] = texts[0].removeprefix("# ")
    assets = _asset_row(rows, main, filled, table.dates) or [""] * width
    last = max((at for at, text in enumerate(texts) if text), default=0)
    for at in filled:
        if at > last:
            _check_no_surplus(table, at)
    return [Heading(at, texts[at], assets[at], samples[at]) for at in range(width)]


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


def _asset_row(rows: Rows, main: int, filled: list[int], dates: int | None) -> list[str] | None:
    """Asset names in the row next to the field names, each spread over the columns it heads."""
    fields = [field_of(rows[main][at]) for at in filled]
    repeats = Counter(
        key(rows[main][at]) for at, f in zip(filled, fields, strict=True) if f is not None
    )
    if not any(field is not None and field <= Field.BID for field in fields):
        return None
    for position in (main + 1, main - 1, main - 2):
        if not 0 <= position < len(rows):
            continue
        row = rows[position]
        label = "" if dates is None else row[dates]
        names = {row[at] for at in filled}
        declared = key(label) in ASSET_WORDS
        if not declared and all(field_of(name) is not None for name in names):
            continue
        if declared or (max(repeats.values()) > 1 and len((names | {label}) - {""}) > 1):
            spread = [""] if declared or is_date_word(label) else [label]
            for at, name in enumerate(row):
                spread.append(name if name and at != dates else spread[-1])
            return spread[1:]
    return None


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
