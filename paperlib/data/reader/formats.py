"""The tables in a file of any format, which is told from its content and not from its name."""

import dataclasses
import datetime
import io
import re
import zipfile
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from paperlib.data.reader.cells import as_text, sample, tidy
from paperlib.data.reader.delimited import table_from_text
from paperlib.data.reader.encoding import as_utf8
from paperlib.data.reader.files import Source, is_workbook
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.numbers import is_number
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.data.reader.table import NoDatesError, Table, find_start, table_from_rows
from paperlib.errors import InputError


def read_tables(
    source: Source, content: bytes, options: Mapping[str, str], remarks: Remarks
) -> list[Table]:
    """One table for a text or Parquet file; for a workbook, one for each sheet with dates."""
    if content.startswith(b"PAR1"):
        return [_read_parquet(source, content, options)]
    if is_workbook(content):
        return _read_workbook(source, content, options, remarks)
    text = as_utf8(source.name, content, options.get("encoding"), remarks)
    return [table_from_text(source, text, options)]


def _read_parquet(source: Source, content: bytes, options: Mapping[str, str]) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        check_limit(source.name, file.metadata.num_rows, "rows")
        check_limit(source.name, file.metadata.num_columns, "columns")
        check_limit(source.name, file.metadata.num_rows * file.metadata.num_columns, "cells")
        frame = file.read().to_pandas(date_as_object=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source.name} is a damaged Parquet file ({error}).") from None
    levels = frame.columns.nlevels
    labelled = [
        (label if levels > 1 else (label,), frame.iloc[:, position])
        for position, label in enumerate(frame.columns)
    ]
    if not isinstance(frame.index, pd.RangeIndex):
        labelled[:0] = [
            ((name or "",) * levels, frame.index.get_level_values(level))
            for level, name in enumerate(frame.index.names)
        ]
    head, columns = [], []
    for label, values in labelled:
        column = pa.array(values.astype(str) if values.dtype.name.startswith("period") else values)
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if not pa.types.is_nested(column.type) and not pa.types.is_binary(column.type):
            head.append([str(part) for part in label])
            columns.append(pa.chunked_array(getattr(column, "chunks", [column])))
    heading = [list(row) for row in zip(*head, strict=True)]
    first = zip(*(as_text(column.slice(0, 50)).to_pylist() for column in columns), strict=True)
    _, dates = find_start(
        source, heading + [list(row) for row in first], options.get("date_column")
    )
    return Table(source, heading, columns, np.arange(len(frame)) + 1, dates)


def _read_workbook(
    source: Source, content: bytes, options: Mapping[str, str], remarks: Remarks
) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    _check_workbook_size(source, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if "sheet" in options:
            names = [s for s in book.sheet_names if s.casefold() == options["sheet"].casefold()]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except CalamineError as error:
        raise InputError(
            f"{source.name} cannot be opened as a workbook ({error}). Save it again as xlsx or "
            "CSV, without a password."
        ) from None
    if not sheets:
        raise InputError(
            f"{source.name} has no such sheet. Give --sheet one of {quoted(book.sheet_names)}."
        )
    tables, failures = {}, []
    for name, cells in sheets.items():
        sheet = Source(f"{source.name}, sheet {quote(name)}", name)
        try:
            tables[name] = _read_sheet(
                sheet if len(book.sheet_names) > 1 else source, cells, options
            )
        except NoDatesError as error:
            failures.append(error)
    if not tables:
        raise failures[0]
    # A sheet of notes may well mention a date.
    tables = {name: table for name, table in tables.items() if _holds_series(table)} or tables
    if passed := [name for name in sheets if sheets[name] and name not in tables]:
        remarks.note(source.name, f"sheets without a dated series are not read: {quoted(passed)}.")
    found = list(tables.values())
    if len(found) == 1 and "sheet" not in options:
        return [dataclasses.replace(found[0], source=Source(found[0].source.name, source.stem))]
    return found


def _holds_series(table: Table) -> bool:
    others = (column for at, column in enumerate(table.columns) if at != table.dates)
    dates = [] if table.dates is None else sample(table.columns[table.dates])
    dated = table.dates is None or sum(any(map(str.isdigit, cell)) for cell in dates) > 2
    return dated and any(sum(map(is_number, sample(column))) > 2 for column in others)


def _read_sheet(source: Source, cells: list[list], options: Mapping[str, str]) -> Table:
    rows = [[_as_text(cell) for cell in row] for row in cells]
    if rows and len(rows[0]) == 1:  # perhaps lines of CSV that were never split into columns
        return table_from_text(source, "\n".join(row[0] for row in rows).encode(), options)
    return table_from_rows(source, rows, options.get("date_column"))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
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
        # A sheet is loaded as a full rectangle, so one stray cell far away would exhaust memory.
        for item in items:
            with archive.open(item) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if corner:
                width = sum((code - 64) * 26**power for power, code in enumerate(corner[1][::-1]))
                check_limit(source.name, 5 * width * int(corner[2]), "cells")
