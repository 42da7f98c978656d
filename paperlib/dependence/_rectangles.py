"""The pairwise likelihood of discrete margins, as counts of rectangles in the unit square."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from paperlib._support.arrays import FloatArray, IntArray
from paperlib._support.labels import assets_of, by_column
from paperlib.dependence.base import MINIMUM_OBSERVATIONS
from paperlib.errors import InputError

# Margins that change from row to row have too many ends to treat one by one. Those are rounded to
# a tenth of a normal score, which adds noise with under a thousandth of the score's variance.
_GRID = special.ndtr(np.r_[-np.inf, np.linspace(-4, 4, 81), np.inf])
# Below this, the four-corner difference is rounding noise.
_SMALLEST_MASS = 1e-14

PairCdf = Callable[[IntArray, IntArray], FloatArray]
"""A bivariate copula at (knots[first], knots[second]), for knots strictly between 0 and 1."""


@dataclass(frozen=True, eq=False)
class Rectangles:
    """Distinct rectangles and how often each was seen; a shared corner is stored once."""

    knots: FloatArray
    first: IntArray
    second: IntArray
    corners: IntArray
    """Shape (4, rectangles): where the high-high, low-high, high-low and low-low corners are."""
    counts: FloatArray
    areas: FloatArray

    def loglik(self, cdf: PairCdf) -> float:
        """The log-likelihood ratio of a copula against independence."""
        u, v = self.knots[self.first], self.knots[self.second]
        values = np.minimum(u, v)  # what every copula equals on the square's edge
        interior = (values > 0) & (np.maximum(u, v) < 1)
        values[interior] = cdf(self.first[interior], self.second[interior])
        masses = np.array([1.0, -1.0, -1.0, 1.0]) @ values[self.corners]
        return float(self.counts @ np.log(np.maximum(masses, _SMALLEST_MASS) / self.areas))


class Intervals:
    """Observations by margins, each known only to lie between two probabilities."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _checked(lower, upper)
        self.dimension = low.shape[1]
        self.knots = _knots(low, high)
        size = len(self.knots)
        midpoints = (self.knots[1:] + self.knots[:-1]) / 2
        start, stop = np.searchsorted(midpoints, low), np.searchsorted(midpoints, high)
        # An interval that rounds to nothing becomes the cell that holds its centre.
        empty = start == stop
        centres = (low[empty] + high[empty]) / 2
        start[empty] = np.searchsorted(self.knots[1:-1], centres)
        stop[empty] = start[empty] + 1
        codes = start * size + stop
        seen = np.bincount(codes.ravel()) > 0
        self._start, self._stop = np.divmod(np.flatnonzero(seen), size)
        self._kinds = (np.cumsum(seen) - 1)[codes]

    def pair(self, i: int, j: int) -> Rectangles:
        """The rectangles of two margins."""
        size = len(self._start)
        cells, counts = np.unique(self._kinds[:, i] * size + self._kinds[:, j], return_counts=True)
        return self._rectangles(cells // size, cells % size, counts)

    def pooled(self) -> Rectangles:
        """The rectangles of all pairs together, for a copula that treats every pair alike."""
        count, kinds = len(self._kinds), self._kinds.ravel()
        rows = np.repeat(np.arange(count), self.dimension)
        tally = sparse.csr_array((np.ones(len(kinds)), (rows, kinds)))
        # The product counts each pair in both orders, and each margin with itself.
        products = (tally.T @ tally).toarray() - np.diag(tally.sum(axis=0))
        pairs = np.triu(products, 1) + np.diag(np.diag(products) / 2)
        first, second = np.nonzero(pairs)
        return self._rectangles(first, second, pairs[first, second])

    def _rectangles(self, first: IntArray, second: IntArray, counts: ArrayLike) -> Rectangles:
        size, knots = len(self.knots), self.knots
        left, right = self._start[first], self._stop[first]
        bottom, top = self._start[second], self._stop[second]
        codes = np.stack([right, left, right, left]) * size + np.stack([top, top, bottom, bottom])
        distinct, corners = np.unique(codes, return_inverse=True)
        return Rectangles(
            knots=knots,
            first=distinct // size,
            second=distinct % size,
            corners=corners.reshape(4, -1),
            counts=np.asarray(counts, dtype=float),
            areas=(knots[right] - knots[left]) * (knots[top] - knots[bottom]),
        )


def _knots(low: FloatArray, high: FloatArray) -> FloatArray:
    """The ends themselves where they are few, else the grid."""
    ends = np.unique(np.r_[0.0, low.ravel(), high.ravel(), 1.0].round(12))
    return ends if len(ends) <= len(_GRID) else _GRID


def _checked(lower: ArrayLike, upper: ArrayLike) -> tuple[FloatArray, FloatArray]:
    upper = by_column(upper, assets_of(lower, upper), "upper")
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    if low.ndim != 2 or low.shape != high.shape or low.shape[1] == 0:
        raise InputError(
            "A copula fit to discrete margins takes two tables of observations by margins with "
            f"one shape, not {low.shape} and {high.shape}."
        )
    if len(low) < MINIMUM_OBSERVATIONS:
        raise InputError(
            f"The sample is too short: a copula fit needs at least {MINIMUM_OBSERVATIONS} "
            f"observations and has {len(low)}. Use a longer sample."
        )
    if not np.all((low >= 0) & (low <= high) & (high <= 1)):
        raise InputError(
            "The intervals must satisfy 0 <= lower <= upper <= 1: pass P(X < x) and P(X <= x), "
            "or use rank_intervals."
        )
    silent = np.flatnonzero(np.all(high - low == 1, axis=0))
    if len(silent):
        raise InputError(
            f"Margin {silent[0] + 1} is certain in every row, so it says nothing about "
            "dependence. Leave it out."
        )
    return low, high
