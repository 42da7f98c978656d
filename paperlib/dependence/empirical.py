"""What a sample's ranks say about its dependence, with no model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, as_panel, as_probabilities, merge_ties
from paperlib.errors import InputError


@dataclass(frozen=True, eq=False)
class TailDependence:
    """For each pair, the chance that one is in its tail given that the other is: square arrays."""

    lower: FloatArray
    """For joint losses."""
    upper: FloatArray
    """For joint gains."""


def pseudo_observations(x: ArrayLike) -> FloatArray:
    """Each column's ranks over (count + 1); ties share their average rank.

    >>> pseudo_observations([[0.3, 5.0], [-0.1, 7.0], [0.2, 9.0]])
    array([[0.75, 0.25],
           [0.25, 0.5 ],
           [0.5 , 0.75]])
    """
    ranks = _ranks(x, "average")
    return ranks / (len(ranks) + 1)


def rank_intervals(x: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """The shares of each column below, and at or below, each value: input for `fit_discrete`."""
    lowest, highest = _ranks(x, "min"), _ranks(x, "max")
    return (lowest - 1) / len(lowest), highest / len(highest)


def empirical_tail_dependence(x: ArrayLike, level: float = 0.05) -> TailDependence:
    """The share of one column's most extreme `level` of rows that are among another's too.

    `x` is observations by assets, on any scale. A value tied across the edge of a tail counts
    by the part of the tie that lies inside, which is the mean over all ways of breaking it.
    """
    mass = float(as_probabilities(level))
    lower, upper = rank_intervals(x)
    if len(lower) * mass < 1:
        raise InputError(
            f"{len(lower)} observations leave none in a tail of {mass:g}. Use a higher level or "
            "a longer sample."
        )

    def joint_share(overlap: FloatArray) -> FloatArray:
        membership = np.clip(overlap / (upper - lower), 0, 1)
        share = membership.T @ membership / (len(lower) * mass)
        np.fill_diagonal(share, 1.0)
        return share

    return TailDependence(lower=joint_share(mass - lower), upper=joint_share(upper - 1 + mass))


def _ranks(x: ArrayLike, ties: str) -> FloatArray:
    panel = np.apply_along_axis(merge_ties, 0, as_panel(x, 2, "Ranking"))
    return np.ascontiguousarray(pd.DataFrame(panel).rank(method=ties), dtype=float)
