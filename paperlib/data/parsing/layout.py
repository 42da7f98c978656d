"""Which columns of a table hold the time, the asset's name and the numbers to use."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from paperlib.data.parsing.cells import cells_at
from paperlib.data.parsing.headings import Heading
from paperlib.data.parsing.remarks import quote, quoted
from paperlib.data.parsing.table import Table
from paperlib.data.parsing.vocabulary import Field, field_of, key, split_heading
from paperlib.errors import InputError

_LETTERS = {"o": Field.RANGE, "h": Field.RANGE, "l": Field.RANGE, "c": Field.CLOSE}


@dataclass(frozen=True)
class Choice:
    """The column that gives an asset's numbers, or the bid and ask whose midpoint does.

    `asset` is empty if the headings do not name it. `field` is None if they name nothing else.
    """

    asset: str
    headings: tuple[Heading, ...]
    field: Field | None


def find_heading(table: Table, headings: list[Heading], name: str, flag: str) -> list[Heading]:
    """The columns with this heading, or the one with this number, counted from 1."""
    name = name.strip()
    for same in (str, str.casefold, key):
        if found := [
            h for h in headings if same(name) and same(name) in map(same, (h.text, h.label))
        ]:
            return found
    if found := [h for h in headings if name == str(h.position + 1)]:
        return found
    labels = [heading.label for heading in headings]
    nearest = difflib.get_close_matches(name, labels, n=1)
    hint = f" Did you mean {quote(nearest[0])}?" if nearest else ""
    raise InputError(
        f"{table.source.name} has no column {quote(name)} for {flag}.{hint} It has "
        f"{quoted(labels, 12)}."
    )


def choose_values(
    table: Table, headings: list[Heading], options: Mapping[str, str], long: bool
) -> list[Choice]:
    """The numbers to use among `headings`, from which time and asset columns are already gone."""
    wanted = options.get("columns", "all")
    if wanted.lower() != "all":
        names = [wanted] if any(h.text == wanted for h in headings) else wanted.split(",")
        picked = [h for name in names for h in find_heading(table, headings, name, "--columns")]
        return _each_an_asset(picked)
    # A price column is kept even if it is full of text, so that the error can quote the cell.
    numeric = [
        heading
        for heading in headings
        if (heading.numeric and not _counts_rows(table, heading))
        or (heading.cells and field_of(heading.text) in (Field.ADJUSTED, Field.CLOSE, Field.PRICE))
    ]
    if not numeric:
        others = [f"{h.label}: {h.cells[0]}" if h.cells else h.label for h in headings]
        found = f" Its other columns: {quoted(others)}." if others else ""
        raise InputError(f"{table.source.name} has dates but no column of numbers.{found}")
    if "columns" in options:
        return _each_an_asset(numeric)
    if not any(heading.text for heading in numeric):
        return [_without_headings(table, numeric)]
    if any(heading.asset for heading in numeric):
        return _best_of_each(table, [(h.asset, field_of(h.text), h) for h in numeric])

    fields = [field_of(heading.text) for heading in numeric]
    if set(_LETTERS) <= {heading.text for heading in numeric}:
        fields = [_LETTERS.get(heading.text, Field.OTHER) for heading in numeric]
    if any(field is not None and field <= Field.BID for field in fields):
        unknown = [h for h, field in zip(numeric, fields, strict=True) if field is None]
        bars = sum(field is not None and field >= Field.BID for field in fields)
        # Among dozens of tickers, one LOW or OPEN is no sign of bars.
        if unknown and not long and (bars == 0 or (bars == 1 and len(unknown) > 3)):
            raise _which_column(table, numeric)
        return _best_of_each(
            table, [("", field, h) for h, field in zip(numeric, fields, strict=True)]
        )

    splits = [split_heading(heading.text) or (heading.text, Field.VALUE) for heading in numeric]
    if max(Counter(asset for asset, _ in set(splits)).values()) > 1 and not long:
        return _best_of_each(table, [(*split, h) for split, h in zip(splits, numeric, strict=True)])
    assets = [h for h, field in zip(numeric, fields, strict=True) if not _is_aside(h, field)]
    if (
        not assets
        or (long and len(assets) > 1)
        or {"high", "low"} <= {key(h.text) for h in numeric}
    ):
        raise _which_column(table, numeric)
    return _each_an_asset(assets)


def _is_aside(heading: Heading, field: Field | None) -> bool:
    """Whether a column among assets is a volume or the like. Capitals suggest a ticker."""
    return field == Field.OTHER and not (
        heading.text.isupper() and len(heading.text) <= 4 and heading.text != "VOL"
    )


def _each_an_asset(headings: list[Heading]) -> list[Choice]:
    choices = []
    for heading in headings:
        field = field_of(heading.text)
        ticker = field is not None and field >= Field.BID and heading.text.isupper()
        sole = len(headings) == 1 and not ticker and (field is not None or not heading.text)
        if sole or (heading.asset and sum(h.asset == heading.asset for h in headings) == 1):
            choices.append(Choice(heading.asset, (heading,), field))
        else:
            choices.append(Choice(heading.label, (heading,), None))
    return choices


def _best_of_each(table: Table, columns: list[tuple[str, Field | None, Heading]]) -> list[Choice]:
    by_asset: dict[str, dict[Field, list[Heading]]] = {}
    for asset, field, heading in columns:
        known = Field.OTHER if field is None else field
        by_asset.setdefault(asset, {}).setdefault(known, []).append(heading)
    choices = []
    for asset, fields in by_asset.items():
        best = min(fields)
        # CRSP's prices are not adjusted for splits or dividends, but its returns are.
        if is_crsp(fields[best][0]) and Field.RETURN in fields:
            best = Field.RETURN
        candidates = fields[best]
        if len({key(heading.text) for heading in candidates}) > 1:
            candidates = [h for h in candidates if re.search("clos|log", key(h.text))] or candidates
        if best > Field.BID or len(candidates) > 1:
            raise _which_column(table, [h for group in fields.values() for h in group])
        if best == Field.BID and len(fields.get(Field.ASK, ())) == 1:
            candidates = [*candidates, *fields[Field.ASK]]
        choices.append(Choice(asset, tuple(candidates), best))
    return choices


def is_crsp(heading: Heading) -> bool:
    """Whether this is CRSP's price, in which a minus marks the midpoint of bid and ask."""
    return key(heading.text) in ("prc", "dlyprc", "mthprc")


def _without_headings(table: Table, numeric: list[Heading]) -> Choice:
    if len(numeric) == 1:
        return Choice("", (numeric[0],), None)
    if len(numeric) >= 4 and _are_bars(table, numeric[:4]):
        return Choice("", (numeric[3],), Field.CLOSE)
    raise _which_column(table, numeric)


def _are_bars(table: Table, four: list[Heading]) -> bool:
    """Whether the last column is a close: two others bracket it and the open, and move with it."""
    rows = np.arange(min(len(table.rows), 200))
    cells = zip(*(cells_at(table.columns[h.position], rows) for h in four), strict=True)
    plain = r"\d+([.,]\d+)?(e-?\d+)?"
    usable = [row for row in cells if all(re.fullmatch(plain, cell) for cell in row)]
    if len(usable) < 2:
        return False
    bars = np.array([[float(cell.replace(",", ".")) for cell in row] for row in usable])
    if np.median(bars.max(axis=1) - 1.25 * bars.min(axis=1)) > 0:
        return False
    return any(
        np.mean((bars[:, high] == bars.max(axis=1)) & (bars[:, low] == bars.min(axis=1))) > 0.95
        for high, low in ((1, 2), (1, 0))
    )


def _counts_rows(table: Table, heading: Heading) -> bool:
    """Whether a column only numbers the rows, as the index that pandas and R write does."""
    if not all(cell.isdigit() for cell in heading.cells):
        return False
    if not heading.text and heading.position < (table.dates or 0):
        return True
    if key(heading.text) not in ("", "index", "id", "no", "nr", "n", "row", "obs", "x", "sno"):
        return False
    cells = cells_at(table.columns[heading.position], np.arange(min(len(table.rows), 50)))
    steps = np.diff([int(cell) for cell in cells if cell.isdecimal()])
    return bool(
        len(steps) > 1
        and np.mean(np.abs(steps) == 1) > 0.8
        and abs(np.sign(steps).sum()) == len(steps)
    )


def _which_column(table: Table, numeric: list[Heading]) -> InputError:
    example = numeric[0].text or numeric[0].position + 1
    return InputError(
        f"{table.source.name}: it is not clear which column holds the price, of "
        f"{quoted([heading.label for heading in numeric], 12)}. Name it by heading or number, as "
        f"in --columns {quote(example)}, or give --columns all if each is an asset."
    )
