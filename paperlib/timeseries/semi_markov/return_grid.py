"""Returns rounded to a few states, and the jumps between those states."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, IntArray, as_sample
from paperlib.errors import InputError


@dataclass(frozen=True)
class ReturnGrid:
    """The returns -below x step, ..., 0, ..., above x step, numbered from 0 upwards.

    A return in ((i - 1/2) step, (i + 1/2) step] rounds to i x step, and the outer states take
    everything beyond (D'Amico and Petroni 2018, section 2.1).

    >>> ReturnGrid(0.01, below=2, above=2).round([-0.3, -0.004, 0.006, 0.017]).tolist()
    [-0.02, 0.0, 0.01, 0.02]
    """

    step: float
    below: int
    above: int

    def __post_init__(self) -> None:
        if not 0 < self.step < np.inf or min(self.below, self.above) < 0 or self.size < 2:
            raise InputError(f"A grid needs a positive step and at least two states, not {self}.")

    @classmethod
    def covering(cls, returns: ArrayLike, states: int = 5, coverage: float = 0.995) -> "ReturnGrid":
        """The symmetric grid whose outer states enclose the share `coverage` of the returns."""
        if states < 3 or states % 2 == 0:
            raise InputError(
                f"A grid centred on zero has an odd number of states, at least 3; got {states}."
            )
        if not 0 < coverage <= 1:
            raise InputError(f"The coverage is a share, such as 0.995; got {coverage}.")
        reach = float(np.quantile(np.abs(as_sample(returns, 2, "A return grid")), coverage))
        if reach == 0:
            raise InputError(
                f"At least {coverage:.1%} of the returns are zero, which leaves the grid no width. "
                "Use longer bars or a higher coverage."
            )
        return cls(reach / (states // 2), states // 2, states // 2)

    @property
    def size(self) -> int:
        """The number of states."""
        return self.below + self.above + 1

    @property
    def multiples(self) -> FloatArray:
        """Each state's return, in steps."""
        return np.arange(-self.below, self.above + 1, dtype=float)

    @property
    def values(self) -> FloatArray:
        """Each state's return."""
        return self.step * self.multiples

    def states(self, returns: ArrayLike) -> IntArray:
        """The number of the state that each return rounds to."""
        in_steps = np.asarray(returns, dtype=float) / self.step
        if np.isnan(in_steps).any():
            raise InputError("A missing return has no state on the grid. Drop it first.")
        # Prices move in ticks, so returns do land on boundaries; their unit must not decide.
        nearest = np.clip(np.ceil(in_steps - (0.5 + 1e-9)), -self.below, self.above)
        return nearest.astype(np.int64) + self.below

    def round(self, returns: ArrayLike) -> FloatArray:
        """The returns, moved to their states."""
        return self.values[self.states(returns)]

    def shares(self, returns: ArrayLike) -> FloatArray:
        """The share of the returns in each state."""
        counts = np.bincount(self.states(returns), minlength=self.size)
        return counts / counts.sum()


@dataclass(frozen=True, eq=False)
class JumpChain:
    """A path of states, kept only where it changes: J_n and T_n of equations 1 and 2.

    >>> jumps = JumpChain.of([2, 2, 3, 2, 2, 2, 0])
    >>> jumps.states.tolist(), jumps.times.tolist(), jumps.sojourns.tolist()
    ([2, 3, 2, 0], [0, 2, 3, 6], [2, 1, 3])
    """

    states: IntArray
    times: IntArray

    @classmethod
    def of(cls, path: ArrayLike) -> "JumpChain":
        """The jumps of a path of state numbers; time 0 counts as the first."""
        states = np.asarray(path, dtype=np.int64)
        times = np.flatnonzero(np.append(True, states[1:] != states[:-1]))
        return cls(states[times], times)

    @property
    def sojourns(self) -> IntArray:
        """The length of each completed stay; the last stay is still running."""
        return np.diff(self.times)
