"""The tables in a file of any format, which is told from its content and not from its name."""

import contextlib
import dataclasses
import datetime
import io
import math
import re
import zipfile
from collections.abc import Callable, Collection, Mapping
from typing import Any

from paperlib.data.reader.cells import sample, tidy
from paperlib.data.reader.delimited import rows_from_text, table_from_text
from paperlib.data.reader.encoding import as_utf8
from paperlib.data.reader.files import Source, is_workbook
from paperlib.data.reader.frames import read_frames, table_from_frame, typed_format
from paperlib.data.reader.json_tables import is_json, json_tables
from paperlib.data.reader.limits import LIMITS, check_limit
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.data.reader.table import NoDatesError, Rows, Table, table_from_rows
from paperlib.errors import InputError


def read_tables(
    source: Source, content: bytes, options: Mapping[str, str], remarks: Remarks
) -> list[Table]:
    """The file's table, or each with dates in a workbook, an R workspace or a JSON document."""
    if typed_format(content):
        if not (frames := read_frames(source, content)):
            raise InputError(f"{source.name} holds no data frame, matrix or xts series. Save one.")
        return _dated_tables(source, frames, table_from_frame, options, remarks, "table")
    if is_workbook(content):
        return _read_workbook(source, content, options, remarks)
    text = as_utf8(source.name, content, options.get("encoding"), remarks)
    if is_json(text):
        tables = json_tables(source, text, remarks)
        return _dated_tables(source, tables, _read_sheet, options, remarks, "table")
    return [table_from_text(source, text, options)]


def read_rows(
    source: Source, content: bytes, options: Mapping[str, str], remarks: Remarks
) -> dict[str, tuple[Rows, str]]:
    """The cells of a small file without dates, and their separator if any, by the sheet's name."""
    if not is_workbook(content):
        text = as_utf8(source.name, content, options.get("encoding"), remarks)
        return {"": rows_from_text(source, text)}
    found = {}
    for name, cells in _open_sheets(source, content, options)[1].items():
        rows = [[_as_text(cell) for cell in row] for row in cells]
        unsplit = "\n".join(row[0] for row in rows) if rows and len(rows[0]) == 1 else None
        found[name] = rows_from_text(source, unsplit.encode()) if unsplit else (rows, "")
    return found


def _read_workbook(
    source: Source, content: bytes, options: Mapping[str, str], remarks: Remarks
) -> list[Table]:
    names, sheets = _open_sheets(source, content, options)
    return _dated_tables(source, sheets, _read_sheet, options, remarks, "sheet", names)


def _dated_tables(
    source: Source,
    parts: Mapping[str, Any],
    read: Callable[[Source, Any, Mapping[str, str]], Table],
    options: Mapping[str, str],
    remarks: Remarks,
    noun: str,
    names: Collection[str] = (),
) -> list[Table]:
    """Those of a file's `parts` that hold dated series. A workbook has picked them from `names`."""
    if not names and len(names := list(parts)) > 1 and "sheet" in options:
        parts = {
            name: parts[name] for name in names if name.casefold() == options["sheet"].casefold()
        }
        if not parts:
            raise InputError(
                f"{source.name} has no such table. Give --sheet one of {quoted(names)}."
            )
    tables, failures = {}, []
    for name, cells in parts.items():
        part = Source(f"{source.name}, {noun} {quote(name)}", name)
        try:
            tables[name] = read(part if len(names) > 1 else source, cells, options)
        except NoDatesError as error:
            failures.append(error)
    if not tables:
        raise failures[0]
    # A sheet of notes may well mention a date.
    tables = {name: table for name, table in tables.items() if _holds_series(table)} or tables
    if passed := [name for name in parts if len(parts[name]) and name not in tables]:
        remarks.note(source.name, f"{noun}s without a dated series are not read: {quoted(passed)}.")
    found = list(tables.values())
    if len(found) == 1 and "sheet" not in options:
        return [dataclasses.replace(found[0], source=Source(found[0].source.name, source.stem))]
    return found


def _open_sheets(
    source: Source, content: bytes, options: Mapping[str, str]
) -> tuple[list[str], dict[str, list[list]]]:
    _check_workbook_size(source, content)
    names, sheets = _open_workbook(source, content, options.get("sheet"))
    if not sheets:
        raise InputError(f"{source.name} has no such sheet. Give --sheet one of {quoted(names)}.")
    return names, sheets


def _open_workbook(
    source: Source, content: bytes, sheet: str | None
) -> tuple[list[str], dict[str, list[list]]]:
    """The names of all sheets, and the cells of the one asked for or else of the visible ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    def wanted(name: str, visible: bool) -> bool:
        return visible if sheet is None else name.casefold() == sheet.casefold()

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
        names = [name for name in shown if wanted(name, shown[name])]
        return list(shown), {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except BaseException as error:
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        fault = str(error)
    # Programs other than Excel write xls files that only xlrd forgives. Its errors have no base.
    with contextlib.suppress(Exception):
        import xlrd

        old = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), ignore_workbook_corruption=True
        )
        sheets = [s for s in old.sheets() if wanted(s.name, not s.visibility)]
        return old.sheet_names(), {
            s.name: [[_xls_value(cell, old.datemode) for cell in row] for row in s] for s in sheets
        }
    advice = ", without a password" * ("password" in fault.lower())
    raise InputError(
        f"{source.name} cannot be opened as a workbook ({fault}). Save it again as xlsx or "
        f"CSV{advice}."
    )


def _xls_value(cell: Any, datemode: int) -> object:
    import xlrd

    if cell.ctype != xlrd.XL_CELL_DATE:
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
    stamp = xlrd.xldate_as_datetime(cell.value, datemode)
    return stamp.time() if cell.value < 1 else stamp


def _holds_series(table: Table) -> bool:
    others = (column for at, column in enumerate(table.columns) if at != table.dates)
    dates = [] if table.dates is None else sample(table.columns[table.dates])
    dated = table.dates is None or sum(any(map(str.isdigit, cell)) for cell in dates) > 2
    return dated and any(sum(map(is_number, sample(column))) > 2 for column in others)


def _read_sheet(source: Source, cells: list[list], options: Mapping[str, str]) -> Table:
    rows = [[_as_text(cell) for cell in row] for row in cells]
    if rows and all(
        len(row) == 1 for row in rows
    ):  # perhaps lines of CSV that were never split into columns
        return table_from_text(source, "\n".join(row[0] for row in rows).encode(), options)
    return table_from_rows(source, rows, options.get("date_column"))


def _as_text(cell: object) -> str:
    if cell is None or isinstance(cell, dict | list):
        return ""
    if isinstance(cell, float) and math.isfinite(cell):
        if cell.is_integer():
            return str(int(cell))
        # The exponent shows that the point is decimal, whatever the text cells beside it use.
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return tidy(str(cell))


def _check_workbook_size(source: Source, content: bytes) -> None:
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        items = archive.infolist()
        check_limit(source.name, sum(item.file_size for item in items), "bytes of workbook")
        # A sheet is loaded as a full rectangle, so one stray value far away would exhaust memory.
        for item in items:
            with archive.open(item) as stream:
                corner = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if _area(corner) > LIMITS["cells of a sheet"]:  # this counts formatted empty cells too
                filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)', archive.read(item))
                check_limit(source.name, _area(filled), "cells of a sheet")


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    """The size of the rectangle from A1 that holds these cells, given as letters and a number."""
    letters = max((column for column, _ in cells), key=lambda text: (len(text), text), default=b"")
    width = sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))
    return width * max((int(row) for _, row in cells), default=0)
