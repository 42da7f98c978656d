"""Columns of cells, held as Arrow arrays so that ten million rows need no Python objects."""

import re
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from paperlib._support.arrays import IntArray

Column: TypeAlias = pa.ChunkedArray
Mask = NDArray[np.bool_]

# White space, and the invisible marks that text copied from a web page carries.
PADDING = " \t\r\n\x1a\xa0\u2009\u200b\u200e\u200f\u202a\u202c\u202f\u3000\ufeff"
# What spreadsheets write to keep a cell as text: ="0012".
FORMULA = r'^="(.*)"$'

MISSING = frozenset(
    (
        *("", ".", "..", "...", "-", "--", "---", "–", "—", "?", "*", ":", "\\n", "$-", "$ -"),
        *("na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "nd", "nc", "n.v.", "k.a.", "nan", "nat"),
        *("<na>", "null", "none", "nil", "missing", "no data", "holiday", "closed", "undefined"),
        *("bank holiday", "(null)", "#n/a", "#na", "#n/a n/a", "#nv", "#n/d", "#n/b", "#value!"),
        *("#div/0!", "#ref!", "#num!", "#null!", "#name?", "#wert!", "#n/a invalid security"),
    )
)


def tidy(cell: str) -> str:
    cell = cell.strip(PADDING)
    return re.sub(FORMULA, r"\1", cell) if cell.startswith("=") else cell


def is_text(column: Column) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def as_text(column: Column) -> Column:
    """The column as trimmed text, with "" for an empty cell."""
    text = pc.utf8_trim(pc.fill_null(column.cast(pa.string()), ""), PADDING)
    if pc.any(pc.starts_with(text, '="')).as_py():
        text = pc.replace_substring_regex(text, FORMULA, r"\1")
    return text


def distinct(column: Column) -> tuple[pa.Array, IntArray]:
    """The different values in order of appearance, and each cell's position among them."""
    encoded = pc.dictionary_encode(column).combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def matches(column: Column | pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False)


def spread_rows(length: int, count: int = 120) -> IntArray:
    """Positions from the first row to the last, at most `count` of them."""
    return np.unique(np.linspace(0, length - 1, min(count, length)).astype(np.int64))


def sample(column: Column) -> list[str]:
    """Some cells from all over the column, leaving out the missing."""
    cells = _present(column)
    if len(cells) < 10 and len(column) > 120:
        text = as_text(column)
        cells = _present(text.filter(pc.invert(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)))))
    return cells


def cells_at(column: Column, positions: IntArray) -> list[str]:
    if column.num_chunks > 1 and len(positions) < 1000:  # `take` would join the chunks first
        picked = pa.array([column[position] for position in positions.tolist()], column.type)
    else:
        picked = column.take(positions)
    return as_text(picked).to_pylist()


def _present(column: Column) -> list[str]:
    cells = cells_at(column, spread_rows(len(column)))
    return [cell for cell in cells if cell.lower() not in MISSING]
