"""Delimited text as a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from paperlib.data.reader.cells import tidy
from paperlib.data.reader.files import Source
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.stamps import is_count_of_time, is_stamp
from paperlib.data.reader.table import (
    TOP_ROWS,
    Rows,
    Table,
    find_start,
    runs_across,
    table_from_rows,
)
from paperlib.errors import InputError

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_LONGEST_LINE = 1 << 21


def table_from_text(source: Source, content: bytes, options: Mapping[str, str]) -> Table:
    """The table in UTF-8 text whose lines end in a line feed."""
    line_count = content.count(b"\n") + (not content.endswith(b"\n"))
    check_limit(source.name, line_count, "rows")
    content, lines = _unwrapped(source, content)
    separator = SEPARATORS.get(options.get("separator", "")) or _find_separator(lines, options)
    aligned = separator == " "
    if aligned:
        content, separator = _without_alignment(content, lines)
        lines = _top_lines(source, content)
    top, line_ends = _split(source, lines, separator)
    check_limit(source.name, max(map(len, top), default=0), "columns")
    if runs_across(top):
        cells, _ = _split(source, content.decode().splitlines(), separator)
        return table_from_rows(source, cells, options.get("date_column"))

    start, dates = find_start(source, top, options.get("date_column"))
    skipped = line_ends[start - 1] if start else 0
    width = Counter(len(row) for row in top[start:] if any(row)).most_common(1)[0][0]
    check_limit(source.name, line_count * width, "cells")
    offset = sum(len(line.encode()) for line in lines[:skipped])
    body = pa.py_buffer(content).slice(offset)
    columns, short = _read_body(source, body, separator, width, start)
    rows = np.arange(len(columns[0])) + start + 1
    table = Table(source, top[:start], columns, rows, dates, short)
    if len(rows) < line_count - skipped:
        _check_quotes(table, separator)
    heading = next((row for row in reversed(table.head) if len(row) > 1), [])
    if aligned and (short or len(heading) > width):
        raise InputError(
            f"{source.name}, row {short[0] if short else start}: the columns are separated by "
            "spaces and this row has another number of them, so its cells cannot be matched to "
            "headings. Save the file with commas or tabs."
        )
    return table


def rows_from_text(source: Source, content: bytes) -> tuple[Rows, str]:
    """All the cells of a small table without dates, and the separator that frees most numbers."""
    lines = io.StringIO(_unwrapped(source, content)[0].decode()).readlines()
    splits = {mark: _split(source, lines, mark)[0] for mark in SEPARATORS.values()}

    def score(mark: str) -> float:
        count = sum(len(row) > 1 and any(map(is_number, row)) for row in splits[mark])
        return count / 4 if mark == " " else count

    separator = max(splits, key=score)
    return splits[separator], separator


def _unwrapped(source: Source, content: bytes) -> tuple[bytes, list[str]]:
    """The text and its top lines. A spreadsheet that did not split lines saves each in quotes."""
    lines = _top_lines(source, content)
    if all(re.fullmatch(r'"([^"]|"")*[,;\t]([^"]|"")*"\s*|\s*', line) for line in lines):
        content = re.sub(rb'(?m)^"|"$|"(")', rb"\1", content)
        lines = _top_lines(source, content)
    return content, lines


def _top_lines(source: Source, content: bytes) -> list[str]:
    stream = io.BytesIO(content)
    lines = []
    for line in islice(iter(lambda: stream.readline(_LONGEST_LINE), b""), TOP_ROWS):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{source.name} has a line of over 2 MB, so it is not a price table.")
        lines.append(line.decode())
        if stream.tell() > 200_000 and len(lines) >= 40:
            break
    opening = "".join(lines[:3]).lstrip()[:200].lower()
    tagged = opening.startswith("<") and any("</" in line for line in lines)
    if tagged or re.match(r'<(!doctype|html|\?xml|table|head)|\{\s*"|\[\s*[\[{]', opening):
        kind = "a web page or XML" if opening[0] == "<" else "JSON"
        raise InputError(
            f"{source.name} is {kind}, which is not read. Download or save it as CSV or xlsx."
        )
    return lines


def _split(source: Source, lines: list[str], separator: str) -> tuple[Rows, list[int]]:
    """The cells of each row, and the line on which it ends."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append([tidy(cell) for cell in row])
            ends.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"{source.name}, row {len(rows) + 1} cannot be split into cells ({error}). Look for a "
            "quotation mark that is never closed."
        ) from None
    return rows, ends


def _find_separator(lines: list[str], options: Mapping[str, str]) -> str:
    """The separator that leaves most rows with a date and a number in cells of their own."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    lines = [line.strip()[:2000] for line in lines if line.strip()]
    lines = lines[:20] + lines[20:][-40:]
    scores = {}
    for separator in SEPARATORS.values():
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
        rows = [[tidy(cell) for cell in row[:40]] for row in rows]
        numeric = [row for row in rows if len(row) > 1 and any(map(is_number, row))]
        stamped = [r for r in rows if any(is_stamp(c) or is_count_of_time(c) for c in r[:8])]
        dated = sum(1 if any(map(is_number, row)) else 0.1 for row in stamped if len(row) > 1)
        if options.get("date_column", "").lower() == "none":
            dated = 0
        headed = sum(len(row) == len(rows[0]) for row in numeric)
        # Titles, dates and thousands all hold spaces, so the space must win by a wide margin.
        weight = 0.5 if separator == " " else 1
        scores[separator] = (weight * dated, weight * headed)
    best = max(scores, key=lambda separator: scores[separator][0] or scores[separator][1] / 1000)
    return best if any(scores[best]) else "\t"


def _without_alignment(content: bytes, lines: list[str]) -> tuple[bytes, str]:
    """Text aligned with spaces, and its separator once the padding is gone."""
    content = re.sub(rb"(?m)^[ \t]+|^# *(?=[A-Za-z])|[ \t]+$", b"", content)
    cells = re.split(r"\s{2,}", lines[len(lines) // 2].strip())
    if len(cells) > 1 and all(" " not in cell or is_stamp(cell) for cell in cells):
        return re.sub(rb"[ \t]{2,}", b"\t", content), "\t"
    return re.sub(rb"[ \t]+", b" ", content), " "


def _read_body(
    source: Source, body: pa.Buffer, separator: str, width: int, start: int
) -> tuple[list[pa.ChunkedArray], list[int]]:
    """The columns, with one cell for every row of the text, and the dated rows that fall short."""
    ragged: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"{source.name} cannot be split into rows. Look for a quotation mark that is never "
            "closed."
        ) from None
    columns = [_unquoted(column) for column in table.columns]
    if not ragged:
        return columns, []

    rows = [(_split(source, [text], separator)[0] or [[]])[0] for text in ragged.values()]
    dated = [any(is_stamp(cell) or is_count_of_time(cell) for cell in row[:8]) for row in rows]
    full = max([width, *(len(row) for row, keep in zip(rows, dated, strict=True) if keep)])
    check_limit(source.name, full * (len(table) + len(rows)), "cells")
    columns += [pa.chunked_array([pa.repeat("", len(table))])] * (full - width)
    is_ragged = np.zeros(len(table) + len(rows), dtype=bool)
    is_ragged[list(ragged)] = True
    order = np.where(is_ragged, len(table) + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
    for position, column in enumerate(columns):
        cells = pa.array([row[position] if position < len(row) else "" for row in rows])
        joined = pa.chunked_array([*column.chunks, cells])
        columns[position] = joined if min(ragged) == len(table) else joined.take(order)
    short = [
        start + position + 1
        for position, row, keep in zip(ragged, rows, dated, strict=True)
        if keep and 1 < len(row) < width
    ]
    return columns, short


def _unquoted(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow keeps the quotes of a cell that starts with a space, as in `a, "b"`."""
    if pc.any(pc.starts_with(column, ' "')).as_py():
        return pc.replace_substring_regex(column, r'^ +"(.*)" *$', r"\1")
    return column


def _check_quotes(table: Table, separator: str) -> None:
    """A cell may hold several lines, but not lines of data: then a quotation mark is astray."""
    for column in table.columns:
        for position in pc.indices_nonzero(pc.match_substring(column, "\n")).to_pylist():
            inside = column[position].as_py().split("\n")[1:]
            cells = [
                tidy(cell) for line in inside if separator in line for cell in line.split(separator)
            ]
            if any(is_stamp(cell) or is_count_of_time(cell) for cell in cells):
                raise InputError(
                    f"{table.place(position)}: a quotation mark opens here and swallows the rows "
                    "that follow. Close it or remove it."
                )
