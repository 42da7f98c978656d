"""The kernel of an indexed semi-Markov chain: its estimator and its one-step probabilities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paperlib._support.arrays import FloatArray, IntArray
from paperlib.errors import InputError
from paperlib.timeseries.semi_markov.return_grid import JumpChain

_MAXIMUM_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class SemiMarkovKernel:
    """The joint law of the next state and the wait for it, given a state and an index level.

    `counts[v, i, t - 1, j]` is the number of stays in state i that began at level v, lasted t steps
    and ended in j: equation 17 of D'Amico and Petroni (2018). Probabilities serve as well.

    A situation that fewer than `minimum_count` stays reached (by default: that none did) has no
    law of its own. It takes the next-step frequencies of its level and state over all ages; failing
    that, those of its level; failing that, those of the whole sample.
    """

    counts: FloatArray
    minimum_count: int = 0

    def __post_init__(self) -> None:
        counts = np.asarray(self.counts, dtype=float)
        if counts.ndim != 4 or counts.shape[1] != counts.shape[3]:
            raise InputError(
                f"A kernel has the shape (levels, states, waits, states), not {counts.shape}."
            )
        if not (np.all(counts >= 0) and 0 < counts.sum() < np.inf):
            raise InputError("A kernel's counts must be finite, not negative and not all zero.")
        if np.einsum("viti->", counts) > 0:
            raise InputError("A jump must change the state, so counts[v, i, t, i] must be zero.")
        object.__setattr__(self, "counts", counts)

    @classmethod
    def estimate(
        cls, jumps: JumpChain, levels: IntArray, shape: tuple[int, int], minimum_count: int = 0
    ) -> "SemiMarkovKernel":
        """Count the completed stays (appendix B). `levels` holds the index's level at each jump.

        `shape` is the number of levels and of states.
        """
        waits = jumps.sojourns
        if len(waits) < 2:
            raise InputError(
                f"The returns change state {len(waits)} times, too few to estimate a chain. Use "
                "more states or a longer sample."
            )
        full = (*shape, int(waits.max()), shape[1])
        if np.prod(full) > _MAXIMUM_CELLS:
            raise InputError(
                f"The returns stay in one state for {waits.max():,} steps in a row, from position "
                f"{jumps.times[waits.argmax()]:,}. Cut that stretch out or use longer bars."
            )
        cells = np.ravel_multi_index(
            (levels[:-1], jumps.states[:-1], waits - 1, jumps.states[1:]), full
        )
        counts = np.bincount(cells, minlength=np.prod(full)).astype(np.float64)
        return cls(counts.reshape(full), minimum_count)

    @property
    def probabilities(self) -> FloatArray:
        """q_ij(v; t) of equation 24, laid out like `counts`; zero for a state never left."""
        return _shares(self.counts, axis=(2, 3))

    @property
    def embedded(self) -> FloatArray:
        """p_ij(v) of equation 22, the law of the next state whenever it comes: axes v, i, j."""
        return self.probabilities.sum(axis=2)

    @property
    def waits(self) -> FloatArray:
        """g_ij(v; t) of equation 23, the law of the wait given both states; axes as `counts`."""
        return _shares(self.counts, axis=2)

    @cached_property
    def steps(self) -> FloatArray:
        """Equation 7: `steps[v, i, u, j]` is the chance of state j next, u steps after entering i.

        The last age stands for all later ones.
        """
        states = np.arange(self.counts.shape[1])
        moves = np.concatenate([self.counts, np.zeros_like(self.counts[:, :, :1])], axis=2)
        reached = np.cumsum(np.einsum("viuj->viu", moves)[:, :, ::-1], axis=2)[:, :, ::-1]
        moves[:, states, :-1, states] = reached[:, :, 1:].transpose(1, 0, 2)

        by_state = np.einsum("viuj->vij", moves)[:, :, None]  # einsum is quicker on short axes
        by_level = by_state.sum(axis=1, keepdims=True)
        # A borrowed law with one outcome would hold that state for ever.
        varied = np.count_nonzero(by_level, axis=3, keepdims=True) > 1
        law = _shares(by_level.sum(axis=0, keepdims=True), axis=3)
        for tally in (by_level * varied, by_state, moves):
            total = np.einsum("viuj->viu", tally)[..., None]
            trusted = (total > 0) & (total >= self.minimum_count)
            law = np.where(trusted, tally / np.where(trusted, total, 1), law)
        return law

    @cached_property
    def cumulative(self) -> FloatArray:
        """Equation 9: `steps` summed up to each state, ending in exactly 1."""
        running = np.cumsum(self.steps, axis=3)
        return running / running[..., -1:]


def _shares(counts: FloatArray, axis: int | tuple[int, int]) -> FloatArray:
    total = counts.sum(axis=axis, keepdims=True)
    return counts / np.where(total > 0, total, 1)
