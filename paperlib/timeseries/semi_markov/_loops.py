"""The two compiled loops of the indexed semi-Markov chain."""

import numpy as np

from paperlib._support.arrays import FloatArray, IntArray
from paperlib._support.jit import kernel


def index_path(states: IntArray, squares: FloatArray, decay: float, initial: float) -> FloatArray:
    """The index at each time: the exponentially weighted mean of all earlier squares."""
    index = np.empty(len(states))
    index[0] = initial
    _average(states, squares, decay, index)
    return index


@kernel
def _average(states: IntArray, squares: FloatArray, decay: float, index: FloatArray) -> None:
    total = weight = 0.0
    for time in range(1, len(states)):
        total = decay * total + squares[states[time - 1]]
        weight = decay * weight + 1.0
        index[time] = total / weight


@kernel
def walk(
    uniforms: FloatArray,
    cumulative: FloatArray,
    edges: FloatArray,
    squares: FloatArray,
    values: FloatArray,
    decay: float,
    start: tuple[int, int, int, float, float],
    paths: FloatArray,
) -> None:
    """Fill a path of returns per row of uniforms, each from (state, age, level, total, weight)."""
    oldest = cumulative.shape[2] - 1
    for path in range(uniforms.shape[0]):
        state, age, level, total, weight = start
        for time in range(uniforms.shape[1]):
            total = decay * total + squares[state]
            weight = decay * weight + 1.0
            u, row = uniforms[path, time], min(age, oldest)
            # Counting, not searching: the outcome is random, so a branch would be mispredicted.
            following = 0
            for candidate in range(len(values) - 1):
                following += cumulative[level, state, row, candidate] < u
            if following == state:
                age += 1
            else:
                state, age, level = following, 0, 0
                index = total / weight
                for edge in range(len(edges)):
                    level += edges[edge] < index
            paths[path, time] = values[state]
