"""Which columns of a table hold the time, the asset's name and the numbers to use."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from paperlib._messages import did_you_mean
from paperlib.data.reader.cells import cells_at
from paperlib.data.reader.headings import Heading
from paperlib.data.reader.remarks import quote, quoted
from paperlib.data.reader.table import Table
from paperlib.data.reader.vocabulary import Field, field_of, key, split_heading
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
    hint = did_you_mean(name, labels)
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

    return _by_heading(table, numeric, long)


def _by_heading(table: Table, numeric: list[Heading], long: bool) -> list[Choice]:
    """Under one row of headings: one asset's fields, several assets' fields, or assets alone."""
    fields = {heading: field_of(heading.text) for heading in numeric}
    if set(_LETTERS) <= {heading.text for heading in numeric}:
        fields = {heading: _LETTERS.get(heading.text, Field.OTHER) for heading in numeric}
    known = [field for field in fields.values() if field is not None]
    unknown = [h for h in numeric if fields[h] is None and len(set(h.cells)) > 1]
    has_range = {"high", "low"} <= {key(heading.text) for heading in numeric}
    if known and min(known) <= Field.BID:
        # Among many tickers, a NAV and a LOW are no sign of one asset's fields.
        if not (long or has_range) and len(unknown) > 3 * sum(f >= Field.BID for f in known):
            raise _which_column(table, numeric)
        return _best_of_each(table, [("", field, heading) for heading, field in fields.items()])

    splits = {h: split_heading(h.text) or (h.text, Field.VALUE) for h in numeric}
    if max(Counter(asset for asset, _ in set(splits.values())).values()) > 1 and not long:
        return _best_of_each(table, [(*split, heading) for heading, split in splits.items()])
    assets = [heading for heading in numeric if not _is_aside(heading)]
    only_fields = len(known) == len(numeric) > len(assets)
    if not assets or has_range or only_fields or (long and len(assets) > 1):
        raise _which_column(table, numeric)
    if 4 <= len(assets) <= 8 and _are_bars(table, assets[:4]):
        raise _which_column(table, numeric)
    return _each_an_asset(assets)


def _is_aside(heading: Heading) -> bool:
    """Whether a column among assets is a volume or a flag. A few capitals suggest a ticker."""
    if set(heading.cells) == {"0", "1"}:
        return True
    if re.fullmatch(r"(?!VOL$)[A-Z]{1,4}", heading.text):
        return False
    return field_of(heading.text) == Field.OTHER or "volume" in key(heading.text)


def _each_an_asset(headings: list[Heading]) -> list[Choice]:
    choices = []
    columns_of = Counter(heading.asset for heading in headings)
    for heading in headings:
        field = field_of(heading.text)
        ticker = field is not None and field >= Field.BID and heading.text.isupper()
        sole = (
            len(headings) == 1 and not ticker and (field is not None or heading.text in ("", "0"))
        )
        if sole or (heading.asset and columns_of[heading.asset] == 1):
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
        elif best == Field.RETURN and Field.VALUE in fields:
            best = Field.VALUE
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
    # Four assets at steadily different levels would bracket one another too, but move apart.
    moves = np.diff(bars, axis=0)
    move = np.median(np.abs(moves[:, 3]))
    narrow = np.median(np.ptp(bars, axis=1)) < 6 * move
    if not narrow and np.median(np.abs(moves[:, 1] - moves[:, 2])) > 0.2 * move:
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
