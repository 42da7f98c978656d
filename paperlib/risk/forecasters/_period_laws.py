"""One form for the laws of a block's periods, whichever way a model gave them.

VaR, AVaR and quantiles have a row per period, or one row for all, and a column per level.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from paperlib._support.arrays import ROUNDING, FloatArray, IntArray
from paperlib.distributions.base import LawFit, tail_risk
from paperlib.distributions.empirical import Empirical
from paperlib.errors import PaperlibError

Uniforms = Callable[[int, int], FloatArray]
"""From a period's position and a count to one uniform per period, which break ties of ranks."""


@dataclass(frozen=True, eq=False)
class OneLaw:
    """A law that all the periods share, or an object that answers with a row for each."""

    law: Any
    periods: int

    def tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        var, avar = tail_risk(self.law, levels)
        return np.atleast_2d(var), np.atleast_2d(avar)

    def ppf(self, q: FloatArray) -> FloatArray:
        return np.atleast_2d(self.law.ppf(q))

    def pit(self, x: FloatArray, uniforms: Uniforms, first: int = 0) -> FloatArray:
        """The probability of a return below each period's `x`, as `Empirical.pit` has it."""
        if isinstance(self.law, Empirical):
            return self.law._ranks(x, uniforms(first, len(x)))
        return self.law.cdf(x)


@dataclass(frozen=True, eq=False)
class ScenarioRows:
    """Equally many scenarios for each period: `Empirical`, for all the rows at once."""

    rows: FloatArray

    def __post_init__(self) -> None:
        if not np.isfinite(self.rows).all():
            raise PaperlibError("A scenario is not finite.")

    @property
    def periods(self) -> int:
        return len(self.rows)

    def tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        position, share = self._position(levels), levels * self.rows.shape[1]
        # Sorting no more than the tail is several times quicker.
        tail = np.sort(np.partition(self.rows, position.max())[:, : position.max() + 1])
        quantile = tail[:, position]
        total = tail.cumsum(axis=1)[:, position] - (position + 1 - share) * quantile
        return -quantile, -total / share

    def ppf(self, q: FloatArray) -> FloatArray:
        return self._sorted[:, self._position(q)]

    def own_quantiles(self, q: FloatArray) -> FloatArray:
        """Each period's quantile at its own entry of `q`."""
        return self._sorted[np.arange(len(q)), self._position(q)]

    def pit(self, x: FloatArray, uniforms: Uniforms, first: int = 0) -> FloatArray:
        rows = self.rows[: len(x)]
        margin = ROUNDING * np.ptp(rows, axis=1)
        below, up_to = _count(rows < (x - margin)[:, None]), _count(rows <= (x + margin)[:, None])
        return (below + uniforms(first, len(x)) * (up_to - below + 1)) / (rows.shape[1] + 1)

    @cached_property
    def _sorted(self) -> FloatArray:
        return np.sort(self.rows)

    def _position(self, q: FloatArray) -> IntArray:
        size = self.rows.shape[1]
        return np.searchsorted(np.arange(1, size), q * (1 - 1e-12) * size)


@dataclass(frozen=True, eq=False)
class LawPerPeriod:
    """Consecutive `parts`: a law for each period, or runs of equally many scenarios."""

    parts: list[OneLaw | ScenarioRows]

    def tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        var, avar = zip(*(part.tail_risk(levels) for part in self.parts), strict=True)
        return np.vstack(var), np.vstack(avar)

    def ppf(self, q: FloatArray) -> FloatArray:
        return np.vstack([part.ppf(q) for part in self.parts])

    def pit(self, x: FloatArray, uniforms: Uniforms) -> FloatArray:
        edges = np.cumsum([0, *(part.periods for part in self.parts)]).tolist()
        spans = zip(self.parts, edges, edges[1:], strict=False)
        return np.concatenate([part.pit(x[a:b], uniforms, a) for part, a, b in spans])


PeriodLaws: TypeAlias = OneLaw | ScenarioRows | LawPerPeriod


def period_laws(laws: Any, periods: int) -> PeriodLaws:
    """The `laws` of a `ForecastBlock` of so many `periods`."""
    if hasattr(laws, "avar"):
        return _one(laws, periods)
    if len(laws) != periods:
        raise PaperlibError(f"There are {len(laws)} forecasts for {periods} periods.")
    if not isinstance(laws[0], np.ndarray):
        return LawPerPeriod([_one(law, 1) for law in laws])
    if isinstance(laws, np.ndarray) or len(set(map(len, laws))) == 1:
        return ScenarioRows(np.asarray(laws))
    return LawPerPeriod([ScenarioRows(np.array([*run])) for _, run in groupby(laws, len)])


def _one(law: Any, periods: int) -> OneLaw:
    return OneLaw(law.law if isinstance(law, LawFit) else law, periods)


def _count(flags: np.ndarray) -> np.ndarray:
    """The true entries of each row; several times quicker than `count_nonzero` along an axis."""
    return flags.view(np.uint8).sum(axis=1, dtype=np.uint32)
