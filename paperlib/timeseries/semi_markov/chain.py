"""The weighted-indexed semi-Markov chain of D'Amico and Petroni (2018)."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, IntArray, Seed, as_sample, warn_of_prices
from paperlib._support.fitted import Fitted
from paperlib.errors import InputError
from paperlib.timeseries.semi_markov import _loops as loops
from paperlib.timeseries.semi_markov.kernel import SemiMarkovKernel
from paperlib.timeseries.semi_markov.return_grid import JumpChain, ReturnGrid

MINIMUM_OBSERVATIONS = 100


@dataclass(frozen=True)
class Position:
    """All that a chain remembers at one time."""

    state: int
    age: int = 0
    """Steps since the last jump: the backward recurrence time."""
    level: int = 0
    """The index's level at the last jump, which rules the whole stay."""
    index: float = 0.0
    """The index now, in squared grid steps. The current state is not yet in it."""
    time: int = 0


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A chain's position at every time of a series; `trajectory[t]` picks one."""

    state: IntArray
    age: IntArray
    level: IntArray
    index: FloatArray

    def __getitem__(self, time: int) -> Position:
        time = range(len(self.state))[time]
        state, age, level = (int(path[time]) for path in (self.state, self.age, self.level))
        return Position(state, age, level, float(self.index[time]), time)


@dataclass(frozen=True, eq=False)
class IndexedSemiMarkov(Fitted):
    """Returns on a grid, whose jumps and waits depend on recent volatility.

    The index is the mean of all past squared states, weighted by `decay` to the power of their age
    (equation 12), and `edges` cut it into levels. At each jump, the state and the level select the
    law of the next state and of the wait for it (equation 4). With no edges this is a plain
    semi-Markov chain.

    >>> returns = 0.001 * np.random.default_rng(0).standard_t(4, 2000)
    >>> chain = IndexedSemiMarkov.fit(returns, states=5, decay=0.97)
    >>> now = chain.trace(returns)[-1]
    >>> chain.step_probabilities(now).shape, chain.rvs(100, rng=1, start=now).shape
    ((5,), (100,))
    """

    grid: ReturnGrid
    """The states."""
    kernel: SemiMarkovKernel
    """The estimated law of the next state and the wait for it."""
    decay: float
    """The share of its weight in the index that a past state keeps at each step."""
    edges: FloatArray
    """The rising upper ends of all levels but the last, in squared grid steps."""
    start: Position
    """The position at time 0, where simulations begin unless told otherwise."""
    name: Hashable = None
    """The name of the Series that it was fitted to, if any."""

    def __post_init__(self) -> None:
        _check_decay(self.decay)
        edges = np.array(self.edges, dtype=float)
        levels, states = self.kernel.counts.shape[:2]
        if states != self.grid.size or edges.shape != (levels - 1,) or np.any(np.diff(edges) < 0):
            raise InputError(
                f"A kernel of {levels} levels and {states} states needs {levels - 1} rising edges "
                f"and a grid of {states} states; got edges {edges} and {self.grid.size} states."
            )
        object.__setattr__(self, "edges", edges)
        self._check(self.start)

    @classmethod
    def fit(
        cls,
        returns: ArrayLike,
        states: int | ReturnGrid = 5,
        decay: float = 0.97,
        *,
        levels: int | ArrayLike = 5,
        minimum_count: int = 0,
    ) -> "IndexedSemiMarkov":
        """Estimate the kernel by counting (appendix B); `search_chain` chooses states and decay.

        `states` is a grid, or the size of one that covers 99.5% of the returns. `levels` is the
        edges, or a number of levels that are to hold equally many jumps. The index starts at the
        sample's mean square. For `minimum_count` see `SemiMarkovKernel`.
        """
        _check_decay(decay)
        sample = as_sample(returns, MINIMUM_OBSERVATIONS, "A semi-Markov chain")
        warn_of_prices(returns)
        grid = states if isinstance(states, ReturnGrid) else ReturnGrid.covering(sample, states)
        path, squares = grid.states(sample), grid.multiples**2
        jumps = JumpChain.of(path)
        index = loops.index_path(path, squares, float(decay), squares[path].mean())[jumps.times]
        edges = _edges(index, levels)
        at_jumps = np.searchsorted(edges, index)
        shape = (len(edges) + 1, grid.size)
        kernel = SemiMarkovKernel.estimate(jumps, at_jumps, shape, minimum_count)
        start = Position(int(path[0]), level=int(at_jumps[0]), index=float(index[0]))
        return cls(grid, kernel, float(decay), edges, start, getattr(returns, "name", None))

    @property
    def params(self) -> pd.Series:
        """`decay`, the grid's `step` and the levels' edges. The many counts are in `kernel`."""
        edges = {f"edge{number}": edge for number, edge in enumerate(self.edges, 1)}
        return pd.Series({"decay": self.decay, "step": self.grid.step, **edges})

    @property
    def loglik(self) -> float:
        """The log-probability of the completed stays that the kernel counts."""
        return float(special.xlogy(self.kernel.counts, self.kernel.probabilities).sum())

    def trace(self, returns: ArrayLike) -> Trajectory:
        """The positions along any series. That at time t uses the returns up to t only."""
        path = self.grid.states(returns)
        if path.ndim != 1 or len(path) == 0:
            raise InputError(f"A chain follows one non-empty series, not shape {path.shape}.")
        squares = self.grid.multiples**2
        index = loops.index_path(path, squares, float(self.decay), float(self.start.index))
        jumps, last_jump = JumpChain.of(path).times, np.zeros_like(path)
        last_jump[jumps] = jumps
        np.maximum.accumulate(last_jump, out=last_jump)
        level = self.edges.searchsorted(index[last_jump])
        return Trajectory(path, np.arange(len(path)) - last_jump, level, index)

    def step_probabilities(self, position: Position) -> FloatArray:
        """The chance of each state at the next step (equation 7)."""
        return self.kernel.steps[self._row(position)]

    def cdf(self, x: ArrayLike, position: Position) -> FloatArray:
        """The next return's distribution function, made continuous as in section 2.2.

        At the states it is equation 9. Each state's mass is spread evenly over the grid step below
        it, so that rounding up restores the discrete law.
        """
        knots = np.r_[self.grid.values[0] - self.grid.step, self.grid.values]
        heights = np.r_[0.0, self.kernel.cumulative[self._row(position)]]
        return np.interp(np.asarray(x, dtype=float), knots, heights)

    def ppf(self, q: ArrayLike, position: Position) -> FloatArray:
        """The least x whose `cdf` reaches q. Rounded up to the grid, it is the next return."""
        heights, levels = self.kernel.cumulative[self._row(position)], _positive(q)
        state = np.searchsorted(heights, levels)
        shortfall = (heights[state] - levels) / np.diff(heights, prepend=0.0)[state]
        return self.grid.values[state] - self.grid.step * shortfall

    def intervals(self, returns: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """P(next < seen) and P(next <= seen) for every return but the first, given its past.

        These bound the uniform that drove each step: the input of `Copula.fit_discrete`.
        """
        path, table = self.trace(returns), self.kernel.cumulative
        rows, seen = self._rows(path), path.state[1:]
        return np.where(seen > 0, table[*rows, seen - 1], 0.0), table[*rows, seen]

    def replay(self, returns: ArrayLike, uniforms: ArrayLike) -> FloatArray:
        """Every return but the first drawn afresh, each from the real past and one uniform."""
        heights = self.kernel.cumulative[self._rows(self.trace(returns))]
        drivers = _positive(uniforms)
        if drivers.shape != heights.shape[:1]:
            raise InputError(f"Give {len(heights)} uniforms, one per return after the first.")
        return self.grid.values[(heights < drivers[:, None]).sum(axis=1)]

    def simulate(self, uniforms: ArrayLike, start: Position | None = None) -> FloatArray:
        """The returns that follow `start`, one per uniform; shape (steps,) or (paths, steps).

        A higher uniform never gives a lower next return, so a copula can join several chains.
        """
        drivers = _positive(uniforms)
        if drivers.ndim not in (1, 2):
            raise InputError(f"Give uniforms as (steps,) or (paths, steps), not {drivers.shape}.")
        rows = np.ascontiguousarray(np.atleast_2d(drivers))
        paths = np.empty(rows.shape)
        loops.walk(
            rows,
            self.kernel.cumulative,
            self.edges,
            self.grid.multiples**2,
            self.grid.values,
            float(self.decay),
            self._memory(start),
            paths,
        )
        return paths.reshape(drivers.shape)

    def rvs(self, steps: int, rng: Seed = None, start: Position | None = None) -> FloatArray:
        """A path of returns, drawn step by step."""
        return self.simulate(np.random.default_rng(rng).random(steps), start)

    def rvs_by_jumps(self, steps: int, rng: Seed = None) -> FloatArray:
        """A path drawn a whole stay at a time, from the kernel itself and not from equation 7.

        It has the law of `rvs` unless the kernel has a `minimum_count`, but cannot be joined to
        other chains, which jump at other times.
        """
        generator = np.random.default_rng(rng)
        masses = self.kernel.probabilities
        running = masses.reshape(*masses.shape[:2], -1).cumsum(axis=2)
        squares, edges = self.grid.multiples**2, self.edges.tolist()
        state, _, level, total, weight = self._memory(None)
        path: list[int] = []
        while len(path) <= steps:
            law = running[level, state]
            if law[-1] > 0:
                cell = bisect_right(law, generator.random() * law[-1])
                wait, following = cell // self.grid.size + 1, cell % self.grid.size
            else:  # never seen: the fallback does not depend on age, so the wait is geometric
                exits = self.kernel.steps[level, state, 0] * (np.arange(self.grid.size) != state)
                wait = int(generator.geometric(min(exits.sum(), 1.0)))
                following = int(generator.choice(self.grid.size, p=exits / exits.sum()))
            path += [state] * wait
            fading, added = self.decay**wait, self._weight(wait)
            total, weight = fading * total + added * squares[state], fading * weight + added
            state, level = following, bisect_left(edges, total / weight)
        return self.grid.values[path[1 : steps + 1]]

    def _weight(self, steps: int) -> float:
        """1 + decay + ... + decay^(steps - 1)."""
        return float(steps if self.decay == 1 else (1 - self.decay**steps) / (1 - self.decay))

    def _memory(self, start: Position | None) -> tuple[int, int, int, float, float]:
        position = start or self.start
        self._check(position)
        weight = self._weight(position.time)
        state, age, level = int(position.state), int(position.age), int(position.level)
        return state, age, level, position.index * weight, weight

    def _row(self, position: Position) -> tuple[int, int, int]:
        self._check(position)
        return position.level, position.state, min(position.age, self.kernel.counts.shape[2])

    def _rows(self, path: Trajectory) -> tuple[IntArray, IntArray, IntArray]:
        ages = np.minimum(path.age[:-1], self.kernel.counts.shape[2])
        return path.level[:-1], path.state[:-1], ages

    def _check(self, position: Position) -> None:
        on_grid = 0 <= position.state < self.grid.size and 0 <= position.level <= len(self.edges)
        if not on_grid or min(position.age, position.time) < 0:
            raise InputError(
                f"{position} does not belong to a chain of {self.grid.size} states and "
                f"{len(self.edges) + 1} levels. Take it from this chain's trace."
            )


def _edges(index: FloatArray, levels: int | ArrayLike) -> FloatArray:
    if not isinstance(levels, int | np.integer):
        return np.asarray(levels, dtype=float)
    if levels < 1:
        raise InputError(f"The index needs at least one level, not {levels}.")
    return np.quantile(index, np.arange(1, levels) / levels)


def _check_decay(decay: float) -> None:
    if not 0 < decay <= 1:
        raise InputError(f"The decay must lie above 0 and at most at 1, such as 0.97; got {decay}.")


def _positive(probabilities: ArrayLike) -> FloatArray:
    """Probabilities with 0 raised a hair, so that it cannot select a state of no mass."""
    array = np.asarray(probabilities, dtype=float)
    lowest = array.min(initial=1.0)
    if not (lowest >= 0 and array.max(initial=0.0) <= 1):
        raise InputError("A chain is driven by probabilities between 0 and 1.")
    return array if lowest > 0 else np.maximum(array, np.finfo(float).tiny)
