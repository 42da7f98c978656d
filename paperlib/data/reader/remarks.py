"""What the reader tells the user about a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from paperlib._messages import listed


@dataclass
class Remarks:
    """Notes on how files were understood, and problems in them. One said of many is said once."""

    notes: dict[str, list[str]] = field(default_factory=dict)
    problems: dict[str, list[str]] = field(default_factory=dict)

    def note(self, source: str, text: str) -> None:
        self.notes.setdefault(text, []).append(source)

    def problem(self, source: str, text: str) -> None:
        self.problems.setdefault(text, []).append(source)


def sentences(remarks: dict[str, list[str]]) -> tuple[str, ...]:
    """Each remark after the names of the files that it is about."""
    return tuple(
        f"{listed(list(dict.fromkeys(sources)), 3)}: {text}" for text, sources in remarks.items()
    )


def quoted(names: Iterable[str], most: int = 8) -> str:
    return listed([quote(name) for name in names], most)


def quote(text: object) -> str:
    """A cell's text for a message: on one line, and cut if it is long."""
    shown = "".join(mark if mark.isprintable() else " " for mark in str(text)[:61])
    return f"'{shown[:57]}...'" if len(shown) > 60 else f"'{shown}'"


def name_rows(rows: ArrayLike) -> str:
    """Row numbers in words: "row 7" or "rows 7, 9"."""
    numbers = np.unique(rows)
    more = f" and {len(numbers) - 8:,} more" if len(numbers) > 8 else ""
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers[:8].tolist())}{more}"


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"
