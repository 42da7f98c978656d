"""From a table to the stamped numbers of each asset in it."""

import dataclasses
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, IntArray
from paperlib._support.messages import counted
from paperlib.data.intraday import is_intraday
from paperlib.data.reader.behaviour import steps_apart
from paperlib.data.reader.cells import MISSING, Mask
from paperlib.data.reader.files import Source
from paperlib.data.reader.headings import SKIMMED, Heading, read_headings
from paperlib.data.reader.layout import MOST_COMPARED, Choice, choose_values, is_crsp
from paperlib.data.reader.long_tables import asset_columns, group_rows
from paperlib.data.reader.numbers import Numbers, read_numbers, skim_numbers
from paperlib.data.reader.remarks import Remarks, name_rows, quote, quoted
from paperlib.data.reader.rows import nominal_times, read_times, side_by_side, time_columns
from paperlib.data.reader.table import Table
from paperlib.data.reader.vocabulary import Field, key
from paperlib.errors import InputError

# Letters and numbers that stand for a missing return at CRSP.
_CRSP_CODES = frozenset({"a", "b", "c", "d", "e", "-44", "-55", "-66", "-77", "-88", "-99"})


@dataclass(frozen=True)
class Quotes:
    """One asset's numbers from one table, with the row of each.

    `times` are microseconds on the wall clock; less `offsets` (minutes, if known) they are UTC.
    `named` is false if the asset only has the name of its file.
    """

    source: Source
    asset: str
    named: bool
    heading: str
    field: Field | None
    percent: bool
    simple: bool  # known to be simple returns, if they are returns
    times: IntArray
    offsets: IntArray | None
    values: FloatArray
    rows: IntArray

    def take(self, which: Mask | IntArray | slice) -> Self:
        return dataclasses.replace(
            self,
            times=self.times[which],
            offsets=None if self.offsets is None else self.offsets[which],
            values=self.values[which],
            rows=self.rows[which],
        )

    @cached_property
    def intraday(self) -> bool:
        """Only meaningful once the quotes are sorted."""
        return is_intraday(self.index)

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.times.view("datetime64[us]"), name="time", copy=False)


def read_quotes(table: Table, options: Mapping[str, str], remarks: Remarks) -> list[Quotes]:
    """The quotes of every asset in a wide or a long table, in the order of its rows."""
    headings = read_headings(table)
    if table.short_rows:
        remarks.problem(
            table.source.name,
            f"there are fewer cells than columns in {name_rows(table.short_rows)}; the last "
            "columns are taken to be the empty ones.",
        )
    blocks = side_by_side(table, headings)
    if "columns" in options and len(blocks) > 1:
        wanted = {key(name) for name in options["columns"].split(",")}
        blocks = [b for b in blocks if any(key(h.text) in wanted for h in b)] or blocks
    found = [q for block in blocks for q in _read_block(table, block, options, remarks)]
    names = pd.Index([quotes.asset for quotes in found])
    if names.has_duplicates:
        raise InputError(
            f"{table.source.name}: the asset {quote(names[names.duplicated()][0])} is duplicated, "
            "in more than one column. Rename one, or pick columns by number with --columns."
        )
    return found


def _read_block(
    table: Table, headings: list[Heading], options: Mapping[str, str], remarks: Remarks
) -> list[Quotes]:
    name = table.source.name
    if table.dates is None:
        table, stamps = nominal_times(table, remarks)
    else:
        column, used = time_columns(table, headings, "date_column" in options)
        headings = [heading for heading in headings if heading not in used]
        numeric = [heading for heading in headings if heading.numeric] or headings
        table, stamps = read_times(table, column, numeric, options, remarks)
    headings = [heading.within(table) for heading in headings]
    label, identity = asset_columns(table, headings, stamps, options)
    headings = [heading for heading in headings if heading not in (label, identity)]
    choices = choose_values(table, headings, options, label is not None, remarks)
    _note_columns(name, headings, choices, label, options, remarks)

    everything = {key(heading.text) for heading in (*headings, identity) if heading}
    simple = bool(everything & {"permno", "prc", "dlyret", "mthret", "mktrf"})
    groups = group_rows(table, label, identity, stamps) if label and identity else {"": slice(None)}
    found = []
    for choice in choices:
        numbers = _read_choice(table, choice, headings, simple, options, remarks)
        text = choice.headings[0].text
        shared = (text, choice.field, numbers.percent, simple, stamps.wall, stamps.offsets)
        for group, rows in groups.items():
            asset = f"{group} {choice.asset}".strip() if len(choices) > 1 else group or choice.asset
            quotes = Quotes(
                table.source,
                unicodedata.normalize("NFC", asset or table.source.stem),  # macOS splits accents
                bool(asset),
                *shared,
                numbers.values,
                table.rows,
            )
            found.append(quotes.take(rows))
            if "columns" not in options and max(len(headings), len(found)) <= MOST_COMPARED:
                _check_twins(headings, choice, found[-1], rows, remarks)
    return found


def _check_twins(
    headings: list[Heading],
    choice: Choice,
    quotes: Quotes,
    rows: IntArray | slice,
    remarks: Remarks,
) -> None:
    """Report an unknown column that may be the chosen one, adjusted for splits or dividends."""
    for other in headings if choice.field not in (Field.ADJUSTED, Field.RETURN) else ():
        if other.field is not None or not other.numeric or other in choice.headings:
            continue
        column = other.column if isinstance(rows, slice) else other.column.take(rows)
        # A look at the first rows spares most columns a full reading.
        first = other.values if column is other.column else skim_numbers(column[:SKIMMED])
        alike = steps_apart(first, quotes.values[:SKIMMED]) is not None
        if alike and steps_apart(skim_numbers(column), quotes.values):
            one, two = sorted(quote(heading.label) for heading in (choice.headings[0], other))
            text = (
                f"{one} and {two} move as one but for steps, as a price does beside its adjusted "
                "price. If so, name the adjusted one with --columns."
            )
            remarks.problem(quotes.source.name, text, quotes.asset)


def _read_choice(
    table: Table,
    choice: Choice,
    headings: list[Heading],
    crsp: bool,
    options: Mapping[str, str],
    remarks: Remarks,
) -> Numbers:
    missing = MISSING | set(options.get("missing", "").lower().split())
    missing |= {options.get("missing", "").strip().lower()}
    if crsp and choice.field == Field.RETURN:
        missing |= _CRSP_CODES

    def read(heading: Heading) -> Numbers:
        numbers = read_numbers(
            heading.column,
            options.get("decimal"),
            missing,
            lambda position: f"{table.place(position)}, {quote(heading.label)}",
        )
        if numbers.note:
            remarks.note(table.source.name, numbers.note)
        return numbers

    numbers = read(choice.headings[0])
    values = numbers.values
    if len(choice.headings) == 2:
        ask = read(choice.headings[1]).values
        values = np.where(np.minimum(values, ask) <= 0, 0, (values + ask) / 2)
    if is_crsp(choice.headings[0]) and (values < 0).any():
        remarks.note(
            table.source.name,
            f"a minus marks a bid-ask midpoint, as at CRSP, and is dropped in "
            f"{name_rows(table.rows[values < 0])}.",
        )
        values = np.abs(values)
    factors = {"prc": "cfacpr", "prccd": "ajexdi"}
    for heading in headings if key(choice.headings[0].text) in factors else ():
        if key(heading.text) == factors[key(choice.headings[0].text)]:
            remarks.note(table.source.name, f"prices are divided by {quote(heading.text)}.")
            factor = read(heading).values
            values = values / np.where(factor > 0, factor, np.nan)
    return Numbers(values, numbers.percent)


def _note_columns(
    name: str,
    headings: list[Heading],
    choices: list[Choice],
    label: Heading | None,
    options: Mapping[str, str],
    remarks: Remarks,
) -> None:
    if label is not None:
        remarks.note(name, f"{quote(label.label)} names the asset of each row.")
    used = {heading.position for choice in choices for heading in choice.headings}
    unused = [h for h in headings if h.position not in used and (h.text or h.cells)]
    # Where columns are assets, one that is passed over is an asset lost.
    wide, assets = all(c.field is None for c in choices), {"", *(c.asset for c in choices)}
    for heading in unused if "columns" not in options else ():
        spoilt = not heading.numeric and re.search(r"^\W?\d", "\n".join(heading.cells), re.M)
        if (wide or heading.asset not in assets) and (spoilt or not heading.cells):
            text = f"{quote(heading.label)} has few or no numbers and is left out."
            remarks.problem(name, text, heading.label)
    if choices[0].field == Field.RANGE and "columns" not in options:
        remarks.problem(
            name, f"there is no close, so {quote(choices[0].headings[0].text)} is used."
        )
    if unused or len(choices[0].headings) == 2:
        taken = dict.fromkeys(h.text or h.label for choice in choices for h in choice.headings)
        left = dict.fromkeys(heading.text or heading.label for heading in unused)
        how = "the midpoint of " if len(choices[0].headings) == 2 else ""
        what = how + quoted(taken) if len(taken) <= 3 else counted(len(taken), "column")
        rest = f"; not used: {quoted(left)}" if left else ""
        remarks.note(name, f"the numbers come from {what} (--columns){rest}.")
