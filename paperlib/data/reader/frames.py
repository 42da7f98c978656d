"""Files whose columns have types: Parquet, Feather, Stata and R."""

import io
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from paperlib.data.reader.cells import as_text
from paperlib.data.reader.files import Source
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.table import Table, find_start
from paperlib.data.reader.vocabulary import is_date_word
from paperlib.errors import InputError

_OPENINGS = {
    "Parquet": rb"PAR1",
    "Feather": rb"ARROW1|FEA1",
    "Stata": rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01",
    "R": rb"(RD[AX][23]\n)?(X\n\0\0\0[\x02\x03]|A\n[23]\n\d+\n)",
}


def typed_format(content: bytes) -> str:
    """The name of the format, if it is one of these."""
    return next((name for name, opening in _OPENINGS.items() if re.match(opening, content)), "")


def read_frames(source: Source, content: bytes) -> dict[str, pd.DataFrame]:
    """The file's tables by name. Only an R workspace has names, and more than one table."""
    kind = typed_format(content)
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes and labels that are not used
            if kind == "R":
                return _r_frames(content)
            if kind == "Stata":
                return {"": _stata_frame(content)}
            return {"": _arrow_table(source, content, kind).to_pandas(date_as_object=False)}
    except InputError:
        raise
    except Exception as error:  # these libraries' errors have no common base
        raise InputError(
            f"{source.name} is a damaged {kind} file, or holds more than plain tables "
            f"({str(error)[:200] or type(error).__name__}). Save the prices again, or as CSV."
        ) from None


def table_from_frame(source: Source, frame: pd.DataFrame, options: Mapping[str, str]) -> Table:
    _check_size(source, *frame.shape)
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


def _check_size(source: Source, rows: int, columns: int) -> None:
    for unit, count in ("rows", rows), ("columns", columns), ("cells", rows * columns):
        check_limit(source.name, count, unit)


def _arrow_table(source: Source, content: bytes, kind: str) -> pa.Table:
    from pyarrow import feather, parquet

    if kind == "Feather":
        return feather.read_table(pa.BufferReader(content))
    file = parquet.ParquetFile(pa.BufferReader(content))
    _check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    return file.read()


def _stata_frame(content: bytes) -> pd.DataFrame:
    """Stata counts days from 1960, also in a column that was given no format of a date."""
    frame = pd.read_stata(io.BytesIO(content))
    for name, values in frame.select_dtypes("number").items():
        # As a spreadsheet's serial numbers, these would end before 1982.
        if is_date_word(str(name)) and 10_000 <= values.max() < 30_000:
            frame[name] = pd.to_datetime(values.astype(float), unit="D", origin="1960-01-01")
    return frame


def _r_frames(content: bytes) -> dict[str, pd.DataFrame]:
    from rdata import conversion, parser

    def days(values: Any, _: Any) -> pd.DatetimeIndex:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit="D")

    def series(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
        """An xts or zoo object. xts counts seconds, whatever class its times are shown in."""
        index = attributes["index"]
        if not isinstance(index, pd.DatetimeIndex):
            index = _r_times(index, attributes)
        names = attributes.get("dimnames", [None, None])[1]
        table = np.asarray(values).reshape((len(index), -1), order="F")
        return pd.DataFrame(table, index.rename("time"), None if names is None else list(names))

    classes: dict[Any, Any] = {
        "Date": days,
        "IDate": days,
        "POSIXct": _r_times,
        "xts": series,
        "zoo": series,
    }
    workspace = content.startswith(b"RD")
    parsed = parser.parse_data(content, extension=".rda" if workspace else ".rds")
    found = conversion.convert(parsed, {**conversion.DEFAULT_CLASS_MAP, **classes})
    frames = {}
    for name, value in found.items() if isinstance(found, dict) else [("", found)]:
        if getattr(value, "ndim", 0) == 2 and hasattr(value, "to_pandas"):  # a labelled matrix
            value = value.to_pandas().rename_axis(index=None)
        if isinstance(value, pd.DataFrame):
            counted = pd.api.types.is_integer_dtype(value.index)
            frames[str(name)] = value.reset_index(drop=True) if counted else value
    return frames


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    times = pd.to_datetime(np.asarray(seconds, float), unit="s", utc=True)
    zones = [*attributes.get("tzone", ()), *attributes.get(".indexTZ", ())]
    return times.tz_convert(str(zones[0]) if zones and zones[0] else "UTC")
