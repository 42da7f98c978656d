"""What the reader tells the user about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._messages import listed
from paperlib.data.faults import Problem


@dataclass
class Remarks:
    """Notes on how files were understood, and problems in them. One said of many is said once."""

    notes: dict[str, list[str]] = field(default_factory=dict)
    problems: dict[str, list[tuple[str, str, ArrayLike | None]]] = field(default_factory=dict)

    def note(self, source: str, text: str) -> None:
        self.notes.setdefault(text, []).append(source)

    def problem(
        self, source: str, text: str, asset: str = "", days: ArrayLike | None = None
    ) -> None:
        """A fault in a whole file, or in one asset, perhaps on some `days` (since 1970) only."""
        self.problems.setdefault(text, []).append((source, asset, days))

    def all_notes(self) -> tuple[str, ...]:
        return tuple(_sentence(sources, text) for text, sources in self.notes.items())

    def all_problems(self, assets_in: Mapping[str, set[str]]) -> tuple[Problem, ...]:
        """The problems, given the assets that each source has in the end."""
        found = []
        for text, cases in self.problems.items():
            sources, assets, days = zip(*cases, strict=True)
            found.append(problem := Problem(_sentence(sources, text)))
            if all(source in assets_in for source in sources):
                # A file's only asset may have been renamed after the file.
                problem.assets = frozenset(
                    name
                    for source, asset in zip(sources, assets, strict=True)
                    for name in assets_in[source]
                    if asset in ("", name) or len(assets_in[source]) == 1
                )
            if all(some is not None for some in days):
                problem.days = pd.to_datetime(np.unique(np.concatenate(days)).astype("M8[D]"))
        return tuple(found)


def _sentence(sources: Iterable[str], text: str) -> str:
    return f"{listed(list(dict.fromkeys(sources)), 3)}: {text}"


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
