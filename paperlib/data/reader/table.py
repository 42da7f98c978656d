"""A file as a table: the rows above the data, and the data by column."""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from paperlib._support.arrays import IntArray
from paperlib._support.messages import did_you_mean
from paperlib.data.reader.cells import MISSING, Column
from paperlib.data.reader.files import Source
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import quote, quoted
from paperlib.data.reader.stamps import is_before_1970, is_count_of_time, is_stamp
from paperlib.data.reader.vocabulary import is_date_word, key
from paperlib.errors import InputError

Rows = list[list[str]]

# The data must start within this many rows.
TOP_ROWS = 300
DATE_PARTS = ("year", "month", "day")


class NoDatesError(InputError):
    """A file or sheet holds no dated table."""


@dataclass(frozen=True)
class Table:
    """`rows` numbers the data as an editor or a spreadsheet does, from 1 at the top of the file."""

    source: Source
    head: Rows
    columns: list[Column]
    rows: IntArray
    dates: int | None  # the first column of dates
    short_rows: list[int] = field(default_factory=list)

    def place(self, position: int) -> str:
        return f"{self.source.name}, row {self.rows[position]}"

    def keep(self, positions: IntArray) -> "Table":
        """The table with only these rows, given in rising order."""
        first, count = positions[0], len(positions)
        if positions[-1] - first + 1 == count:
            columns = [column.slice(first, count) for column in self.columns]
            rows = self.rows[first : first + count]
        else:
            mask = np.zeros(len(self.rows), dtype=bool)
            mask[positions] = True
            columns, rows = [column.filter(mask) for column in self.columns], self.rows[mask]
        return dataclasses.replace(self, columns=columns, rows=rows)


def table_from_rows(source: Source, rows: Rows, date_column: str | None) -> Table:
    """The table in rows of text. One whose dates run across the page is turned upright."""
    check_limit(source.name, max(map(len, rows), default=0), "columns")
    if runs_across(rows):
        rows = [list(cells) for cells in zip_longest(*rows, fillvalue="")]
        source = Source(f"{source.name} (turned, so that its columns count as rows)", source.stem)
    start, dates = find_start(source, rows[:TOP_ROWS], date_column)
    columns = [pa.chunked_array([cells]) for cells in zip_longest(*rows[start:], fillvalue="")]
    return Table(source, rows[:start], columns, np.arange(start, len(rows)) + 1, dates)


def runs_across(rows: Rows) -> bool:
    """Whether one row near the top holds the dates, and the rows under it hardly any."""
    counts = [sum(map(is_stamp, row[:40])) for row in rows[:30]]
    return (
        max(counts, default=0) >= 3
        and sum(count >= 3 for count in counts) == 1
        and (sum(count > 0 for count in counts) < max(counts))
    )


def find_start(source: Source, top: Rows, date_column: str | None) -> tuple[int, int | None]:
    """The position of the first row of data, and of its column of dates."""
    if not any(any(row) for row in top):
        raise NoDatesError(f"{source.name} is empty.")
    if date_column is not None and date_column.lower() == "none":
        return _undated_start(source, top), None
    for position, row in enumerate(top[:-1]):
        words = [key(cell) for cell in row[:40]]
        if set(DATE_PARTS) <= set(words) and not any(map(is_stamp, top[position + 1])):
            return position + 1, words.index("year")
    if date_column is None:
        found = _date_columns(top)
    else:
        column = _named_column(source, top, date_column)
        found = {column: _dated_rows(top, column, _may_be_date)}
    for column, dated in found.items():
        filled = [
            position
            for position in dated
            if any(is_number(cell) for at, cell in enumerate(top[position]) if at != column)
        ]
        if dated:
            # Rows that have a date but no value yet belong to the data; a dated title does not.
            start = filled[0] if filled else dated[0]
            for position in range(start - 1, -1, -1):
                if position in dated or _lost_its_date(top[position], column):
                    start = position
                elif any(top[position]):
                    break
            return start, column
    shown = [", ".join(row) for row in top if any(row)][:2]
    if len(shown) == 1 or not any(is_number(c) or c[:1].isdigit() for row in top for c in row):
        raise NoDatesError(f"{source.name} has no rows of data. It begins {quoted(shown)}.")
    raise NoDatesError(
        f"{source.name} has no column of dates that can be read. It begins {quoted(shown)}. Name "
        "the column with --date-column, or the separator with --separator. If the rows are "
        "trading days without dates, oldest first, give --date-column none."
    )


def _lost_its_date(row: list[str], column: int) -> bool:
    """Whether a row just above the data is data too, so that its date must be complained of."""
    if len(row) <= column or not re.match(r"$|.{0,10}\d", row[column]):
        return False
    return any(is_number(cell) and re.search(r"\d[.,]\d", cell) for cell in row[column + 1 :])


def _date_columns(top: Rows) -> dict[int, list[int]]:
    """The columns that may hold the dates, the likeliest first, each with its dated rows."""
    found: dict[int, list[int]] = {}
    ranks = {}
    for column in range(min(max(map(len, top)), 60)):
        cells = [row[column] if column < len(row) else "" for row in top]
        named = any(is_date_word(cell) for cell in cells if cell[:1] and not cell[0].isdigit())
        dated = _dated_rows(top, column, is_stamp)
        counts = _dated_rows(top, column, _may_be_date if named else is_count_of_time)
        by_count = len(counts) > (1 if named else 2) * len(dated) and (
            named or _tick_on([cells[row] for row in counts if not is_stamp(cells[row])], column)
        )
        dated = counts if by_count else dated
        if dated and 2 * len(dated) > sum(map(bool, cells[dated[0] :])) - 6:
            found[column] = dated
            ranks[column] = (not named, len(dated) > 2 * sum(map(is_stamp, cells)))
    most = max(map(len, found.values()), default=0)
    likely = [column for column in found if 4 * len(found[column]) > most or not ranks[column][0]]
    return {column: found[column] for column in sorted(likely, key=ranks.__getitem__)}


def _tick_on(counts: list[str], column: int) -> bool:
    """Without a heading, only steady order tells a count of time from a price or a volume."""
    numbers = np.array([float(re.split("[.,]", cell)[0]) for cell in counts])
    signs = np.sign(np.diff(numbers))
    if len(signs) < 2 or (column > 0 and numbers.min() < 1e9):
        return False
    return bool(abs(signs.sum()) > 0.9 * np.abs(signs).sum())


def _may_be_date(cell: str) -> bool:
    """Under a heading that says so, even a bare number may be a date."""
    counted = is_count_of_time(cell) or is_before_1970(cell)
    return is_stamp(cell) or counted or (cell.isdecimal() and 6 <= len(cell) <= 8)


def _dated_rows(top: Rows, column: int, is_date: Callable[[str], bool]) -> list[int]:
    return [at for at, row in enumerate(top) if column < len(row) and is_date(row[column])]


def _named_column(source: Source, top: Rows, name: str) -> int:
    if name.isdigit() and int(name) > 0:
        return int(name) - 1
    for row in top:
        for column, cell in enumerate(row):
            if cell.casefold() == name.strip().casefold():
                return column
    words = [cell for row in top[:30] for cell in row if cell and not cell[0].isdigit()]
    hint = did_you_mean(name, words)
    raise NoDatesError(f"{source.name} has no column {quote(name)} for --date-column.{hint}")


def _undated_start(source: Source, top: Rows) -> int:
    for position, row in enumerate(top):
        if any(map(is_number, row)) and all(is_number(c) or c.lower() in MISSING for c in row[1:]):
            return position
    raise NoDatesError(f"{source.name} has no rows of numbers.")
