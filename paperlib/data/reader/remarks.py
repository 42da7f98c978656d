"""What the reader tells the user about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.messages import listed
from paperlib.data.faults import Problem

# Where a remark applies: the source, the asset ("" for all) and the days since 1970 (None for all).
_Case = tuple[str, str, ArrayLike | None]


@dataclass
class Remarks:
    """Notes on how files were understood, and problems in them. One said of many is said once."""

    notes: dict[str, list[_Case]] = field(default_factory=dict)
    problems: dict[str, list[_Case]] = field(default_factory=dict)

    def note(self, source: str, text: str, asset: str = "", days: ArrayLike | None = None) -> None:
        self.notes.setdefault(text, []).append((source, asset, days))

    def problem(
        self, source: str, text: str, asset: str = "", days: ArrayLike | None = None
    ) -> None:
        """A fault in a whole file, or in one asset, perhaps on some `days` (since 1970) only."""
        self.problems.setdefault(text, []).append((source, asset, days))

    def all_notes(self, assets_in: Mapping[str, set[str]]) -> tuple[str, ...]:
        """The notes. One about some days of an asset knows them, as a problem does."""
        return tuple(
            _placed(text, cases, assets_in) if cases[0][2] is not None else _sentence(text, cases)
            for text, cases in self.notes.items()
        )

    def all_problems(self, assets_in: Mapping[str, set[str]]) -> tuple[Problem, ...]:
        """The problems, given the assets that each source has in the end."""
        return tuple(_placed(text, cases, assets_in) for text, cases in self.problems.items())


def _placed(text: str, cases: list[_Case], assets_in: Mapping[str, set[str]]) -> Problem:
    sources, assets, days = zip(*cases, strict=True)
    problem = Problem(_sentence(text, cases))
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
    return problem


def _sentence(text: str, cases: list[_Case]) -> str:
    return f"{listed(list(dict.fromkeys(case[0] for case in cases)), 3)}: {text}"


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
