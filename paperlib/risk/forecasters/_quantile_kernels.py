"""The recursions of CAViaR and the score-driven model, and the search for their least loss.

Returns are in units of their own unconditional VaR. A `problem` is (model, level, the first VaR,
the mean gain, the mean loss), and `data` has the rows gain, loss and log(loss).
"""

import math

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib._support.jit import kernel

CAVIAR, SIGNED_CAVIAR, SCORE_DRIVEN = 0.0, 1.0, 2.0
LEAST_VAR, MOST_VAR = 0.1, 100.0
"""A forecast stays within these multiples of the unconditional VaR."""

_LONGEST_MEMORY = 7.0  # a persistence of 1 - exp(-7) = 0.999
_MOST_STEPS = 1000

Problem = tuple[float, float, float, float, float]
Parameters = tuple[float, float, float, float]


@kernel
def parameters(point: FloatArray, problem: Problem) -> Parameters:
    """The model's parameters at a point of the search. Every point gives admissible ones.

    The coordinates are the mean level of VaR, its memory and two effects, so that each can move
    without the others having to follow.
    """
    pull = math.exp(-min(abs(point[1]), _LONGEST_MEMORY))
    if problem[0] != SCORE_DRIVEN:
        gain, loss = abs(point[2]) if problem[0] == CAVIAR else point[2], abs(point[3])
        constant = abs(point[0] - gain * problem[3] - loss * problem[4])
        return pull * constant, 1 - pull, pull * gain, pull * loss
    return point[0], 1 - pull, abs(point[2]) * problem[1], 1 / (1 + abs(point[3]))


@kernel
def run(
    params: Parameters, model: float, level: float, now: float, data: FloatArray, path: FloatArray
) -> float:
    """The mean loss. `path` gets each period's VaR from `now` on; its log, if score-driven."""
    count, total = data.shape[1], 0.0
    if model != SCORE_DRIVEN:
        constant, persistence, of_gain, of_loss = params
        for t in range(count):
            path[t] = var = max(now, LEAST_VAR)
            cushion = data[0, t] - data[1, t] + var
            total += max(level * cushion, (level - 1) * cushion)
            now = persistence * now + (constant + of_gain * data[0, t] + of_loss * data[1, t])
        path[count] = now
        return total / (level * count)
    # In logs, only an exceedance costs an exponential.
    centre, persistence, gamma, ratio = params
    drift = (1 - persistence) * centre - gamma
    for t in range(count):
        path[t] = now
        total += now
        if data[2, t] > now:
            depth = math.exp(data[2, t] - now)
            total += ratio * (depth - 1) / level
            now = min(persistence * now + drift + gamma * ratio * depth / level, math.log(MOST_VAR))
        else:
            now = persistence * now + drift
    path[count] = now
    return total / count + ratio - math.log(ratio) - 1


@kernel
def _loss(point: FloatArray, problem: Problem, data: FloatArray, path: FloatArray) -> float:
    start = point[0] if problem[0] == SCORE_DRIVEN else problem[2]
    loss = run(parameters(point, problem), problem[0], problem[1], start, data, path)
    return loss if loss < np.inf else np.inf


@kernel
def score(points: FloatArray, problem: Problem, data: FloatArray, path: FloatArray) -> None:
    """Put the loss at the first four columns of each row of `points` into the fifth."""
    for row in range(len(points)):
        points[row, 4] = _loss(points[row], problem, data, path)


@kernel
def _try(
    rows: FloatArray,
    into: int,
    origin: int,
    towards: int,
    share: float,
    problem: Problem,
    data: FloatArray,
    path: FloatArray,
) -> float:
    """Put a point on the line between two rows into a third, and give its loss."""
    for k in range(4):
        rows[into, k] = rows[origin, k] + share * (rows[towards, k] - rows[origin, k])
    return _loss(rows[into], problem, data, path)


@kernel
def descend(
    rows: FloatArray, tolerance: float, problem: Problem, data: FloatArray, path: FloatArray
) -> bool:
    """Nelder and Mead's search, which needs no derivative. True if the simplex closed.

    The first five `rows` are the scored simplex, which moves in place; three more are workspace.
    """
    centre, mirror, other = len(rows) - 3, len(rows) - 2, len(rows) - 1
    for _ in range(_MOST_STEPS):
        best = worst = centre - 1
        for row in range(centre):
            best = row if rows[row, 4] < rows[best, 4] else best
            worst = row if rows[row, 4] > rows[worst, 4] else worst
        width, second = 0.0, rows[best, 4]
        for k in range(4):
            rows[centre, k] = 0.0
            for row in range(centre):
                width = max(width, abs(rows[row, k] - rows[best, k]))
                if row != worst:
                    rows[centre, k] += rows[row, k] / 4
                    second = max(second, rows[row, 4])
        # At a jump of the loss the values never meet, but the points do.
        if rows[worst, 4] - rows[best, 4] < tolerance or width < 10 * tolerance:
            return True
        chosen, loss = mirror, _try(rows, mirror, centre, worst, -1.0, problem, data, path)
        if loss < rows[best, 4] or loss >= second:
            share = -2.0 if loss < second else -0.5 if loss < rows[worst, 4] else 0.5
            further = _try(rows, other, centre, worst, share, problem, data, path)
            if further < min(loss, rows[worst, 4]):
                chosen, loss = other, further
            elif loss >= second:
                for row in range(centre):
                    rows[row, 4] = _try(rows, row, best, row, 0.5, problem, data, path)
                continue
        for k in range(4):
            rows[worst, k] = rows[chosen, k]
        rows[worst, 4] = loss
    return False
