"""Which rows are sums of others, and whether the file's own totals confirm what was read."""

import math
from bisect import bisect_right

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.data.holdings.lines import Line, Listing, Role
from paperlib.data.holdings.names import for_shell
from paperlib.data.reader.remarks import Remarks, name_rows, quote, quoted

# Figures that were rounded for display still add up within this.
ROUNDING = 0.005
# A row with no label of a total must add up more closely, or chance would make it one.
_EXACT = 1e-4
# A subtotal reaches this far, in rows or in sections, so that the time stays linear.
_REACH = 60
_GUESSED = "equals the sum of other rows, and is left out as their total"


class _Sums:
    """The sums of runs of lines: of positions, with cash, and with the rows in doubt as well."""

    def __init__(self, lines: list[Line]) -> None:
        sizes = np.nan_to_num([line.size for line in lines])
        counted = np.array([line.role != Role.TOTAL for line in lines])
        sure = counted & [not line.may_be_total for line in lines]
        members = np.array([sure & [line.role != Role.CASH for line in lines], sure, counted])
        self._sums = np.pad((members * sizes).cumsum(axis=1), ((0, 0), (1, 0)))
        self._counts = np.pad(members.cumsum(axis=1), ((0, 0), (1, 0)))
        opens = np.diff([line.section for line in lines], prepend=0) != 0
        self._edges = np.flatnonzero(opens | ~sure | np.roll(~sure, 1)).tolist()
        self._sizes = sizes

    def runs(self, at: int, fewest: int, below: bool, anywhere: bool = False) -> FloatArray:
        """The sums of the rows above the line, from an edge or `anywhere`, and of those `below`."""
        near, end = bisect_right(self._edges, at), len(self._sizes)
        starts = [0, *self._edges[max(near - _REACH, 0) : near]]
        starts += range(max(at - _REACH, 0), at) if anywhere else ()
        stops = [*self._edges[near : near + _REACH], end] if below else []
        sides = []
        for own in (self._sums, self._counts):
            before, through = own[:, [at]], own[:, [at + 1]]
            after = [own[:, stops] - through, own[:, [end]] - through + before] if below else []
            sides.append(np.hstack([before - own[:, starts], *after]))
        return sides[0][sides[1] >= fewest]

    def adds_up(
        self, at: int, within: float, fewest: int, below: bool, anywhere: bool = False
    ) -> bool:
        size = abs(self._sizes[at])  # the total of short positions may have no sign
        gaps = np.abs(np.abs(self.runs(at, fewest, below, anywhere)) - size)
        return bool((gaps <= within * size).any())


def find_totals(listing: Listing) -> None:
    """Settle the role of each line that may be a total."""
    sums = _Sums(listing.lines)
    for at, line in enumerate(listing.lines):
        if not line.may_be_total:
            continue
        if not line.name:
            total = sums.adds_up(at, ROUNDING, 1, below=False)
        elif line.role == Role.CASH and not line.doubt:  # as "Total cash" is
            total = sums.adds_up(at, _EXACT, 1, below=True, anywhere=True)
        # One position may well be as large as another; and TOTAL and SUM are tickers too.
        elif total := sums.adds_up(at, _EXACT, 1 if line.bare else 2, below=line.bare):
            line.doubt = _GUESSED
        line.may_be_total = False
        if total:
            line.role = Role.TOTAL
        elif line.doubt and line.bare and line.size > 0.8 * sums.runs(at, 1, True).max(initial=0):
            line.role, line.doubt = Role.POSITION, ""  # as cash, a total would double the value


def find_groups(lines: list[Line], unknown: list[Line]) -> bool:
    """Whether the `unknown` lines are all sums of their neighbours, as sectors are of shares.

    They are then made totals. Any one of them alone could add up by chance.
    """
    for line in unknown:
        line.may_be_total = True
    sums, places = _Sums(lines), [at for at, line in enumerate(lines) if line.may_be_total]
    found = len(places) > 1 and all(sums.adds_up(at, _EXACT, 1, below=True) for at in places)
    found = found and any(sums.adds_up(at, _EXACT, 2, below=True) for at in places)
    for line in unknown:
        line.may_be_total = False
        if found:
            line.role, line.doubt = Role.TOTAL, _GUESSED
    return found


def is_sum_of_others(lines: list[Line], line: Line) -> bool:
    """Whether the line is about as large as the rows above it, or as all the others together."""
    return line.bare or _Sums(lines).adds_up(lines.index(line), 0.1, 2, below=True)


def check_totals(listing: Listing, remarks: Remarks) -> None:
    """Warn where a stated total is not that of the rows: one was misread, or is absent."""
    lines, name = listing.lines, listing.name
    rows = [line for line in lines if line.role != Role.TOTAL and not math.isnan(line.size)]
    whole, sums = sum(line.size for line in rows), _Sums(lines)
    mixed = len({line.money for line in rows} - {""}) > 1
    agreed, wrong = list[Line](), list[Line]()
    for at, line in enumerate(lines):
        if line.role == Role.TOTAL and not math.isnan(line.size):
            fits = sums.adds_up(at, ROUNDING, 0, below=True)
            fits = fits or sums.adds_up(at, _EXACT, 1, below=False, anywhere=True)
            (agreed if fits else wrong).append(line)
    if guessed := [line for line in agreed if line.doubt]:
        names, first = quoted(line.name for line in guessed), guessed[0]
        remarks.problem(
            first.place,
            f"{'each of ' * (len(guessed) > 1)}{names} {first.doubt}. If it is held, give --rename "
            f"{for_shell(first.labels[0])}=NAME with its name in the prices, or CASH.",
        )
    for line in wrong[:3] if not mixed else ():  # in another currency, a total cannot be checked
        text = f"{quote(line.name)} is {line.size:,.10g}, but the rows sum to {whole:,.10g}."
        remarks.problem(
            line.place, f"{text} It is left out as a total. Is a row missing, or twice?"
        )
    if agreed:
        numbers = [int(line.labels[0].removeprefix("row ")) for line in agreed]
        remarks.note(name, f"the totals in {name_rows(numbers)} agree with the rows.")
    stated = {label: listing.scale * size for label, size in listing.totals.items()}
    if stated and not mixed:
        label = min(stated, key=lambda label: abs(stated[label] - whole))
        if math.isclose(stated[label], whole, rel_tol=ROUNDING):
            remarks.note(name, f"the rows add up to its {quote(label)}.")
        else:
            text = (
                f"its {quote(label)} is {stated[label]:,.10g}, but the rows sum to {whole:,.10g}."
            )
            remarks.problem(name, f"{text} Is a row missing, or twice?")
    if len(listing.tables) > 1:
        _check_tables(listing, rows, remarks)


def _check_tables(listing: Listing, rows: list[Line], remarks: Remarks) -> None:
    """A fund of funds lists what it holds, and then what those hold."""
    table_of = np.searchsorted(listing.tables, [line.section for line in rows], side="right")
    sizes = np.bincount(table_of, [line.size for line in rows])[1:]
    text = f"the tables at {name_rows(listing.tables)} are added up."
    if len(sizes) == 2 and math.isclose(sizes[0], sizes[1], rel_tol=0.01):
        twice = "They are worth the same: if they show one portfolio twice, delete one."
        remarks.problem(listing.name, f"{text} {twice}")
    else:
        remarks.note(listing.name, text)
