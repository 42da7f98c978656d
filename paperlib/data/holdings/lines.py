"""The lines of a list of holdings, and how typed ones are split."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto

from paperlib.data.holdings.vocabulary import is_cash
from paperlib.data.reader.cells import tidy
from paperlib.data.reader.remarks import quote
from paperlib.errors import InputError

EXAMPLE = "IBM=60%,KO=40% or IBM=60000USD,KO=40000USD or IBM=400sh,KO=650sh"


class Role(Enum):
    POSITION = auto()
    CASH = auto()
    TOTAL = auto()
    LEFT_OUT = auto()


@dataclass(eq=False)
class Line:
    """One row as it was written, and what is then learnt of it. `place` finds it in a message."""

    place: str
    name: str
    amount: str
    role: Role = Role.POSITION
    size: float = math.nan
    """The amount as a number, negative if short."""
    labels: tuple[str, ...] = ()
    """What else an option may call the row: its description, and "row 7"."""
    short: bool = False
    """Another column says that the position is short."""
    may_be_total: bool = False
    """It keeps its role only if it is not the sum of other rows."""
    bare: bool = False
    """It has no quantity, though positions have one."""
    section: int = 0
    """The row of the heading or title that it stands under."""
    fault: str = ""
    """Why it cannot be held. That stops the command unless the row is left out."""
    doubt: str = ""
    """What to warn of if it keeps its role."""
    notional: float = math.nan
    """A future's exposure. Its `size` is only what it adds to the portfolio's value."""
    count: float = math.nan
    value: float = math.nan
    price: float = math.nan
    value_per_share: float = math.nan
    """These four are the file's own figures, whatever the amount is."""
    money: str = ""
    """The currency of the amount, as a code or a sign."""
    currency: str = ""
    """The currency in which the file says that the asset trades, or the cash is held."""

    @property
    def exposure(self) -> float:
        return self.size if math.isnan(self.notional) else self.notional


@dataclass(frozen=True)
class Listing:
    """The lines, with what their source says of the numbers."""

    name: str
    lines: list[Line]
    kind: str = ""  # "weights", "value" or "shares", if a heading or a suffix tells
    heading: str = ""
    separator: str | None = None  # None if typed, and empty for a workbook
    other_numbers: list[str] = field(default_factory=list)
    scale: float = 1.0  # 1,000 under a heading such as "Value ($000)"
    tables: list[int] = field(default_factory=list)  # the rows of the headings that were read
    totals: dict[str, float] = field(default_factory=dict)  # stated outside the table, by label
    days: list[int] = field(default_factory=list)  # the readings of its date, in days since 1970
    pooled: bool = False  # the values are in one currency, even if it has no name


def typed_listing(text: str) -> Listing:
    """NAME=AMOUNT,... An amount may hold commas, and a name may hold an equals sign.

    >>> [(line.name, line.amount) for line in typed_listing("GC=F=$1,500,7203=-20").lines]
    [('GC=F', '$1,500'), ('7203', '-20')]
    """
    entries: list[str] = []
    for piece in re.split(r"[,;\n]", text):
        if "=" not in piece and piece[:1].isdigit() and entries:
            entries[-1] += f",{piece}"
        elif piece.strip():
            entries.append(piece)
    pairs = []
    for entry in entries:
        name, _, amount = map(tidy, entry.rpartition("="))
        if not name or re.search(r"=\S*\d\S*\s", name):
            raise InputError(
                f"{quote(entry.strip())} is not one NAME=AMOUNT. Write holdings as {EXAMPLE}."
            )
        if re.match(r"-?($|0\d|0?,000)", amount) and not re.fullmatch(r"-?0,000\d+%?", amount):
            raise InputError(
                f"{quote(entry.strip())} looks cut short. If you typed a $, the shell has taken it "
                "for a variable: put the holdings in single quotes, or write 60000USD."
            )
        pairs.append((name, amount))
    return named_listing(pairs)


def named_listing(pairs: Iterable[tuple[object, object]]) -> Listing:
    """Names with their amounts, which are numbers or text such as "60%" and "400 shares"."""
    lines, bare, counted = [], [], False
    for name, amount in pairs:
        # The exponent shows that the point is decimal.
        text = f"{amount:.17e}" if isinstance(amount, float) else tidy(str(amount))
        number = re.sub(r"(?i)\s*(sh|shs|shares?)$", "", text)
        lines.append(Line(f"The holding {quote(name)}", str(name), number, labels=(str(name),)))
        counted |= number != text
        if number == text and not is_cash(str(name)):
            bare.append(lines[-1].place)
    if counted and bare:
        raise InputError(f"{bare[0]} is not in shares as others are. Use one kind of amount.")
    return Listing("--holdings", lines, "shares" if counted else "")
