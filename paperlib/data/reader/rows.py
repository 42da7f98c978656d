"""Which rows of a table are data, and when each was quoted."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from paperlib._support.arrays import IntArray
from paperlib.data.reader.cells import MISSING, Column, as_text, cells_at, matches
from paperlib.data.reader.headings import Heading
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import Remarks, name_rows, quote
from paperlib.data.reader.stamps import CLOCK, Stamps, is_stamp, join_clock, read_stamps
from paperlib.data.reader.table import DATE_PARTS, Table
from paperlib.data.reader.vocabulary import CLOCK_WORDS, is_date_word, key
from paperlib.errors import InputError

# Rows without a date are looked at one by one, up to this many.
_MOST_UNDATED = 20_000


def side_by_side(table: Table, headings: list[Heading]) -> list[list[Heading]]:
    """The headings of each table, where several stand side by side with dates of their own."""
    dated = [h for h in headings if h.dated or h.position == table.dates]
    edges = [0, *(heading.position for heading in dated[1:]), len(headings)]
    blocks = [headings[edges[at] : edges[at + 1]] for at in range(len(dated))]
    values = [[h for h in block if h.numeric and h not in dated] for block in blocks]
    if len(blocks) < 2 or not all(values):
        return [headings]
    # A second date among one asset's fields, such as the time at which a bar closes, is no table.
    fields = [{heading.field for heading in group} for group in values]
    return blocks if all(found == fields[0] for found in fields) else [headings]


def time_columns(
    table: Table, headings: list[Heading], chosen: bool
) -> tuple[Column, list[Heading]]:
    """The column of stamps, joined from several if need be, and the headings that it uses up."""
    by_key = {key(heading.text): heading for heading in headings}
    dated = [h for h in headings if h.dated or h.position == table.dates]
    main = next((h for h in dated if h.position == table.dates), dated[0])
    if key(main.text) == "year":
        parts = [by_key[word] for word in DATE_PARTS]
        column = _joined(table, parts, "-")
        if "hour" in by_key and "minute" in by_key:
            clock = [by_key[word] for word in ("hour", "minute", "second") if word in by_key]
            return join_clock(column, _joined(table, clock, ":")), [*parts, *clock]
        dated = [*dated, *parts]
    else:
        # Of a date and a full stamp, the one that tells more rows apart.
        first = np.arange(min(len(table.rows), 500))
        detail = {h.position: len(set(cells_at(table.columns[h.position], first))) for h in dated}
        finest = max(dated, key=lambda heading: detail[heading.position])
        if (
            not chosen
            and is_date_word(finest.text)
            and detail[finest.position] > 1.5 * detail[main.position]
        ):
            main = main if _is_clock(finest) else finest
        column = table.columns[main.position]
    clocks = [heading for heading in headings if heading is not main and _is_clock(heading)]
    has_time = any(
        re.search(r"[1-9]\d?:\d\d|:0?[1-9]|^\d{9}", cell) for cell in main.cells[1:-3] or main.cells
    )
    if clocks and not has_time:
        column = join_clock(column, table.columns[clocks[0].position])
    return column, [*dated, *clocks]


def read_times(
    table: Table,
    column: Column,
    values: list[Heading],
    options: Mapping[str, str],
    remarks: Remarks,
) -> tuple[Table, Stamps]:
    """The table without its empty rows, titles and footers, and the stamp of each row left."""
    stamps = read_stamps(column, options.get("date_order"), table.place)
    if stamps.note:
        remarks.note(table.source.name, stamps.note)
        if "serial" in stamps.note and stamps.wall.max() < np.datetime64("1982", "us").astype(int):
            remarks.problem(
                table.source.name,
                "as a spreadsheet's serial numbers, the dates end before 1982. Stata and SAS count "
                "days from 1960, and R from 1970: if they are such, save them as dates.",
            )
    if stamps.valid.all():
        return table, stamps
    end = _check_undated(table, column, values, stamps, remarks)
    kept = np.flatnonzero(stamps.valid[:end])
    if len(kept) == 0:
        raise InputError(f"{table.source.name} has no row with a date that can be read.")
    offsets = None if stamps.offsets is None else stamps.offsets[kept]
    return table.keep(kept), Stamps(stamps.wall[kept], stamps.valid[kept], offsets)


def nominal_times(table: Table, remarks: Remarks) -> tuple[Table, Stamps]:
    """Weekdays in place of the dates that a table lacks."""
    filled = np.any([matches(as_text(column), ".") for column in table.columns], axis=0)
    table = table.keep(np.flatnonzero(filled))
    if len(table.rows) > 50_000:
        raise InputError(f"{table.source.name} has too many rows to be days. Add a time column.")
    remarks.note(table.source.name, "the rows have no dates; weekdays from 2000-01-03 stand in.")
    days = pd.bdate_range("2000-01-03", periods=len(table.rows)).as_unit("us")
    return table, Stamps(days.asi8, np.ones(len(days), dtype=bool))


def _joined(table: Table, parts: list[Heading], mark: str) -> Column:
    texts = [as_text(table.columns[heading.position]) for heading in parts]
    padded = [
        pc.if_else(pc.utf8_is_digit(text), pc.utf8_lpad(text, 2, "0"), text) for text in texts
    ]
    return pc.utf8_trim(pc.binary_join_element_wise(*padded, mark), mark)


def _is_clock(heading: Heading) -> bool:
    pattern = CLOCK + (
        r"|[0-2]?\d{1,5}|\d{8}|[0-2]\d{8}" if key(heading.text) in CLOCK_WORDS else ""
    )
    cells = heading.cells[:20]
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > 0.6 * len(cells)


def _check_undated(
    table: Table, column: Column, values: list[Heading], stamps: Stamps, remarks: Remarks
) -> int:
    """Refuse data that lost its date, report the rows passed over, and find the table's end."""
    name = table.source.name
    dated = np.flatnonzero(stamps.valid)
    undated = np.flatnonzero(~stamps.valid)
    columns = [column, *(table.columns[heading.position] for heading in values)]
    filled = np.any([matches(as_text(part.take(undated)), ".") for part in columns], axis=0)
    undated = undated[filled][:_MOST_UNDATED]
    cells = zip(*(cells_at(part, undated) for part in columns), strict=True)
    last = dated[-1] if len(dated) else len(table.rows)
    passed: list[int] = []
    end = len(table.rows)
    for position, (date, *row) in zip(undated.tolist(), cells, strict=True):
        numbers = any(map(is_number, row))
        words = [cell.lower() not in MISSING and not is_number(cell) for cell in row]
        if (
            words
            and all(words)
            and _starts_new_table(table, position, [date, *row], values, stamps, passed)
        ):
            end = position
            remarks.problem(
                name,
                f"another table starts at row {table.rows[position]} and is not read. To use it, "
                "save it as a file of its own.",
            )
            break
        if len(dated) and not dated[0] < position < last and re.fullmatch(CLOCK, date.strip()):
            remarks.note(name, f"row {table.rows[position]} has a time but no date; left out.")
            continue
        inside = position < last and not date.startswith("#")
        if (inside and (numbers or date[:1].isdigit())) or (numbers and is_stamp(date)):
            fault = (
                f"{quote(date)} is not a valid date or time"
                if date.strip()
                else "the date is missing"
            )
            raise InputError(f"{table.place(position)}: {fault}. Correct or delete the row.")
        if numbers and not date[:1].isalpha():
            remarks.problem(name, f"row {table.rows[position]} has no valid date and is left out.")
        else:
            passed.append(position)
    else:
        if len(undated) == _MOST_UNDATED and undated[-1] < last:
            raise InputError(f"{name} has over {_MOST_UNDATED:,} rows of text among its data.")
    if passed:
        remarks.note(
            name, f"text without a date is passed over in {name_rows(table.rows[passed])}."
        )
    return end


def _starts_new_table(
    table: Table,
    position: int,
    row: list[str],
    values: list[Heading],
    stamps: Stamps,
    passed: list[int],
) -> bool:
    """Whether a row of words heads another table, and is not a remark or a repeated heading."""
    following: IntArray = np.arange(position + 1, min(position + 4, len(table.rows)))
    if not any(map(is_number, cells_at(table.columns[values[0].position], following))):
        return False
    repeated = [cell.casefold() for cell in row[1:]] == [h.text.casefold() for h in values]
    if not repeated and (is_date_word(row[0].split(" ")[0]) or not row[0]):
        return True
    upcoming = stamps.wall[following][stamps.valid[following]]
    titled = not repeated or (bool(passed) and passed[-1] >= position - 2)
    seen = stamps.wall[:position][stamps.valid[:position]]
    return titled and (len(upcoming) == 0 or upcoming[0] in seen)
