"""Which columns of a table hold the numbers to use."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

from paperlib._support.messages import did_you_mean
from paperlib.data.reader import behaviour
from paperlib.data.reader.headings import Heading
from paperlib.data.reader.remarks import Remarks, quote, quoted
from paperlib.data.reader.table import Table
from paperlib.data.reader.vocabulary import Field, key, split_heading
from paperlib.errors import InputError

_LETTERS = {"o": Field.RANGE, "h": Field.RANGE, "l": Field.RANGE, "c": Field.CLOSE}
_PRICES = (Field.ADJUSTED, Field.CLOSE, Field.PRICE)
# The places of the high and the low in bars that end with the close.
_CLOSE_LAST = ((1, 2), (1, 0))
# Columns are compared in pairs only in tables as narrow as this.
MOST_COMPARED = 30


class NoColumnError(InputError):
    """An option names a column that the table lacks."""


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
    raise NoColumnError(
        f"{table.source.name} has no column {quote(name)} for {flag}.{hint} It has "
        f"{quoted(labels, 12)}."
    )


def choose_values(
    table: Table, headings: list[Heading], options: Mapping[str, str], long: bool, remarks: Remarks
) -> list[Choice]:
    """The numbers to use among `headings`, from which time and asset columns are already gone."""
    wanted = options.get("columns", "all")
    if wanted.lower() != "all":
        names = [wanted] if any(h.text == wanted for h in headings) else wanted.split(",")
        picked = [h for name in names for h in find_heading(table, headings, name, "--columns")]
        return _each_an_asset(picked)
    # A price column is kept even if it is full of text, so that the error can quote the cell.
    numeric = [h for h in headings if h.numeric or (h.cells and h.field in _PRICES)]
    if not numeric:
        others = [f"{h.label}: {h.cells[0]}" if h.cells else h.label for h in headings]
        found = f" Its other columns: {quoted(others)}." if others else ""
        raise InputError(f"{table.source.name} has dates but no column of numbers.{found}")
    numeric = [heading for heading in numeric if not _counts_rows(table, heading)] or numeric
    if "columns" in options:
        return _each_an_asset(numeric)
    if any(heading.asset for heading in numeric):
        return _best_of_each(table, [(h.asset, h.field, h) for h in numeric])
    if any(heading.text for heading in numeric):
        return _by_heading(table, numeric, long, remarks)
    if len(numeric) >= 4 and behaviour.are_bars([h.values for h in numeric[:4]], _CLOSE_LAST):
        return [Choice("", (numeric[3],), Field.CLOSE)]
    if len(numeric) > 1:
        raise _which_column(table, numeric)
    return _each_an_asset(numeric)


def _by_heading(table: Table, numeric: list[Heading], long: bool, remarks: Remarks) -> list[Choice]:
    """Under one row of headings: one asset's fields, several assets' fields, or assets alone."""
    fields = {heading: heading.field for heading in numeric}
    if set(_LETTERS) <= {heading.text for heading in numeric}:
        fields = {heading: _LETTERS.get(heading.text, Field.OTHER) for heading in numeric}
    known = {heading: field for heading, field in fields.items() if field is not None}
    signed = any(cell.startswith("-") for heading in numeric for cell in heading.cells)
    unknown = [h for h in numeric if h not in known and not _is_fixed(h, signed)]
    # The rows of a long table do not follow one series, so how they move shows nothing.
    compared = numeric if len(numeric) <= MOST_COMPARED and not long else []
    doubts = {h: why for h in unknown if compared and (why := _no_price(h, compared))}
    unknown = [heading for heading in unknown if heading not in doubts]
    ranges = [heading for heading in known if known[heading] == Field.RANGE]
    has_range = {"high", "low"} <= {key(heading.text) for heading in numeric}

    best = min(known.values(), default=Field.OTHER)
    leaders = [heading for heading in known if known[heading] == best]
    # "Close (A)" and "Close (B)" are two assets.
    if best <= Field.BID and len({h.text for h in leaders}) == len({key(h.text) for h in leaders}):
        # Among many tickers, a NAV and a LOW are no sign of one asset's fields.
        rivals = [h for h in unknown if not compared or _is_rival(h, leaders[0])]
        signs = sum(f == Field.ASK if best == Field.BID else f >= Field.BID for f in known.values())
        if not (long or has_range) and len(rivals) > 3 * signs:
            raise _which_column(table, numeric)
        return _best_of_each(table, [("", field, heading) for heading, field in fields.items()])
    if len(ranges) >= 3 and len(closes := [h for h in unknown if _in_range(h, ranges)]) == 1:
        return [Choice("", (closes[0],), Field.CLOSE)]

    splits = {h: split for h in numeric if h not in doubts and (split := split_heading(h.text))}
    assets = [h for h in numeric if (h in known or h in unknown) and not _is_aside(h)]
    splits |= {h: (h.text, Field.VALUE) for h in assets if h not in splits and not long}
    counts = Counter(asset for asset, _ in set(splits.values()))
    if (
        splits
        and (best <= Field.BID or max(counts.values()) > 1)
        and not (long and len(counts) > 1)
    ):
        choices = _best_of_each(table, [(*splits[h], h) for h in numeric if h in splits])
    else:
        assets = assets or [h for h in numeric if h not in known and not _is_aside(h)]
        only_fields = len(known) == len(numeric) > len(assets)
        if not assets or has_range or only_fields or (long and len(assets) > 1):
            raise _which_column(table, numeric)
        four = [heading.values for heading in assets[:4]] if 4 <= len(assets) <= 8 else []
        if best <= Field.BID or (four and behaviour.are_bars(four, (*_CLOSE_LAST, (2, 3)))):
            raise _which_column(table, numeric)
        choices = _each_an_asset(assets)
    for heading in (heading for heading in doubts if heading not in assets):
        text = f"{doubts[heading]} and is left out. If it is a price, name it in --columns."
        remarks.problem(table.source.name, f"{quote(heading.label)} {text}", heading.label)
    return choices


def _is_fixed(heading: Heading, among_returns: bool) -> bool:
    """Whether a column is a constant, a flag or a unit such as 1 or 100, and no riskless rate."""
    values = set(heading.cells)
    if len(values) == 1 and len(heading.cells) > 2:
        return not (among_returns and re.match(r"-?0([.,]|$)", heading.cells[0]))
    return len(heading.cells) > 2 and all(re.fullmatch(r"(0|10*)([.,]0+)?", v) for v in values)


def _no_price(heading: Heading, others: list[Heading]) -> str:
    """Why a column with an unknown heading holds neither prices nor returns, if that shows."""
    if behaviour.leaps(heading.values):
        return "leaps from row to row as no price does"
    values = heading.values
    # Two bands are smooth, and have a moving average midway between them.
    partners = others if behaviour.is_smooth(values) else []
    middles = [
        (values + h.values) / 2 for h in partners if behaviour.is_band_pair(values, h.values)
    ]
    for other in (other for other in others if other is not heading):
        if behaviour.is_average(values, other.values):
            return f"moves like a moving average of {quote(other.label)}"
        if any(behaviour.is_average(middle, other.values) for middle in middles):
            return f"moves like a band around {quote(other.label)}"
        if behaviour.is_volatility(values, other.values):
            return f"moves like a volatility of {quote(other.label)}"
    return ""


def _is_rival(heading: Heading, leader: Heading) -> bool:
    """Whether a column could be another asset, beside the one whose heading names a field."""
    if behaviour.like_returns(heading.values):
        return leader.field not in _PRICES
    if leader.field == Field.RETURN:  # variances, and their logarithms, are not
        return not (heading.values < 0.5).any() or len(heading.cells) < behaviour.ENOUGH
    return behaviour.steps_apart(heading.values, leader.values) is None


def _in_range(heading: Heading, ranges: list[Heading]) -> bool:
    pairs = combinations([other.values for other in ranges[:4]], 2)
    return any(behaviour.lies_between(heading.values, *pair) for pair in pairs)


def _is_aside(heading: Heading) -> bool:
    """Whether a column among assets is a volume or the like. A few capitals suggest a ticker."""
    if re.fullmatch(r"(?!VOL$|YEAR$)[A-Z]{1,4}", heading.text):
        return False
    return heading.field == Field.OTHER or "volume" in key(heading.text)


def _counts_rows(table: Table, heading: Heading) -> bool:
    """Whether a column only numbers the rows, as the index that pandas and R write does."""
    if not all(re.fullmatch(r"\d+(\.0)?", cell) for cell in heading.cells):
        return False
    before = heading.position < (table.dates or 0)
    if before and not heading.text:
        return True
    doubtful = before or heading.field is None or not {"0", "1"}.isdisjoint(heading.cells)
    return doubtful and behaviour.is_counter(heading.values)


def _each_an_asset(headings: list[Heading]) -> list[Choice]:
    choices = []
    columns_of = Counter(heading.asset for heading in headings)
    for heading in headings:
        field = heading.field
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
    if len(columns) == len(by_asset) > 1 and all((f or 0) <= Field.BID for _, f, _ in columns):
        return [Choice(asset, (heading,), field) for asset, field, heading in columns]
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


def _which_column(table: Table, numeric: list[Heading]) -> InputError:
    """The refusal. It suggests a column only if the heading names a price or a return."""
    priced = [h for h in numeric if h.field is not None and h.field <= Field.BID]
    likely = min(priced, key=lambda heading: heading.field or 0, default=None)
    example = f", as in --columns {quote(likely.text)}" if likely else " with --columns"
    return InputError(
        f"{table.source.name}: it is not clear which column holds the price, of "
        f"{quoted([heading.label for heading in numeric], 12)}. Name it by heading or number"
        f"{example}, or give --columns all if each is an asset."
    )
