"""Tables with one row for each time and asset."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from paperlib._support.arrays import IntArray
from paperlib.data.reader.cells import as_text, distinct
from paperlib.data.reader.headings import Heading
from paperlib.data.reader.layout import find_heading
from paperlib.data.reader.remarks import quote
from paperlib.data.reader.stamps import Stamps
from paperlib.data.reader.table import Table
from paperlib.data.reader.vocabulary import ASSET_WORDS, LOOSE_ASSET_WORDS, key
from paperlib.errors import InputError

# Headings under which even numbers are names.
_NUMBERED = ("permno", "gvkey", "ticker", "symbol")


def asset_columns(
    table: Table, headings: list[Heading], stamps: Stamps, options: Mapping[str, str]
) -> tuple[Heading | None, Heading | None]:
    """In a long table, the column that names each row's asset and the one that identifies it."""
    if "asset_column" in options:
        chosen = find_heading(table, headings, options["asset_column"], "--asset-column")[0]
        return chosen, chosen
    by_key = {
        key(heading.text): heading
        for heading in headings
        if key(heading.text) in (*ASSET_WORDS, *LOOSE_ASSET_WORDS) and _holds_names(heading, stamps)
    }
    if named := [by_key[word] for word in ASSET_WORDS if word in by_key]:
        # A ticker can change hands or be renamed; these numbers stay with the security.
        return named[0], by_key.get("permno", named[0])
    loose = [by_key[word] for word in LOOSE_ASSET_WORDS if word in by_key]
    others = [h for h in headings if h.cells and not h.numeric and h.field is None]
    others += [heading for heading in headings if _may_be_codes(heading)]
    for heading in [*loose, *others] if (loose or others) and _repeats(stamps) else ():
        time_of, _ = pd.factorize(stamps.wall)
        names, name_of = distinct(as_text(table.columns[heading.position]))
        pairs = len(pd.unique(time_of * len(names) + name_of))
        if pairs > 0.98 * len(name_of) and 2 * len(names) <= len(name_of):
            return heading, heading
    return None, None


def _holds_names(heading: Heading, stamps: Stamps) -> bool:
    """Names may be numbers such as 7203, but a wide table may have prices under "Stock" too."""
    if not heading.numeric or len(set(heading.cells)) == 1 or key(heading.text) in _NUMBERED:
        return True
    return all(re.fullmatch(r"\d+(\.0)?", cell) for cell in heading.cells) and _repeats(stamps)


def _may_be_codes(heading: Heading) -> bool:
    """Whether whole numbers could be securities' codes, and are not hours or times of day."""
    cells = set(heading.cells)
    if heading.field is not None or not cells or not all(map(str.isdecimal, cells)):
        return False
    if re.search("(cd|code|コート|代码|代號)$", key(heading.text)):
        return True
    clocks = all(re.fullmatch(r"([01]?\d|2[0-4])([0-5]\d){1,2}", cell) for cell in cells)
    return not clocks and min(map(len, cells)) >= 4 and len(cells) <= len(heading.cells) / 2


def _repeats(stamps: Stamps) -> bool:
    return len(pd.unique(stamps.wall)) < 0.8 * len(stamps.wall)


def group_rows(
    table: Table, label: Heading, identity: Heading, stamps: Stamps
) -> dict[str, IntArray | slice]:
    """The positions of each asset's rows, under its latest name."""
    keys, key_of = distinct(as_text(table.columns[identity.position]))
    folded, fold_of = distinct(pa.chunked_array([pc.utf8_lower(keys)]))
    if len(folded) < len(keys):
        # acme and ACME are one asset, unless both are quoted at one time.
        pairs = pd.DataFrame({"time": stamps.wall, "key": key_of, "folded": fold_of[key_of]})
        if not pairs.drop_duplicates().duplicated(["time", "folded"]).any():
            keys, key_of = keys.take(np.unique(fold_of, return_index=True)[1]), fold_of[key_of]
    if "" in keys.to_pylist():
        position = int(np.argmax(key_of == keys.to_pylist().index("")))
        raise InputError(
            f"{table.place(position)}: the column {quote(identity.label)} does not name the "
            "asset. Fill it in, or give another --asset-column."
        )
    groups = np.split(np.argsort(key_of, kind="stable"), np.cumsum(np.bincount(key_of))[:-1])
    names = keys.to_pylist()
    if label is not identity:
        labels, label_of = distinct(as_text(table.columns[label.position]))
        texts = labels.to_pylist()
        latest = [
            next((texts[at] for at in pd.unique(label_of[rows][::-1]) if texts[at]), "")
            for rows in groups
        ]
        shared = pd.Index(latest).duplicated(keep=False)
        names = [
            f"{text} {name}".strip() if clash or not text else text
            for text, name, clash in zip(latest, names, shared, strict=True)
        ]
    return dict(zip(names, groups, strict=True)) if len(names) > 1 else {names[0]: slice(None)}
