"""Newton's method in a box. It ends at the minimum itself, and not merely near it.

Where a search stops early depends on the way it came, and so on rounding and on the optimiser's
version. A warm start then hands the difference on, and a flat likelihood magnifies it.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from paperlib._support.arrays import FloatArray

Derivatives = Callable[[FloatArray], tuple[float, FloatArray, FloatArray]]
"""From a point to a cost, its gradient and its Hessian."""

_SHORTENINGS = 12


class Minimum(NamedTuple):
    """The point, and the derivatives from before the last step, which is negligible."""

    point: FloatArray
    value: float
    gradient: FloatArray
    hessian: FloatArray
    found: bool


def descend(
    derivatives: Derivatives,
    point: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    tolerance: float,
    most_steps: int = 50,
    stretch: Callable[[FloatArray, FloatArray], float] = lambda point, step: np.abs(step).max(),
    is_rough: Callable[[FloatArray], bool] = lambda point: False,
) -> Minimum:
    """Go down from `point`. A step that promises less than `tolerance` is the last.

    `stretch(point, step)` is a step's length over the longest allowed. Equal bounds fix a
    coordinate. The search gives up at a point where the cost `is_rough`.
    """
    point = np.clip(point, lower, upper)
    value, gradient, hessian = derivatives(point)
    for _ in range(most_steps):
        if is_rough(point):
            break
        step = _step(gradient, hessian, point - lower < 1e-9, upper - point < 1e-9)
        promise = -step @ gradient
        # Shortened as a whole, since a step that is bent at a bound would leave a narrow valley.
        room = np.where(step > 0, upper - point, lower - point)
        step /= max(1, stretch(point, step), *(step[step != 0] / room[step != 0]))
        if promise < tolerance:
            return Minimum(np.clip(point + step, lower, upper), value, gradient, hessian, True)
        for _ in range(_SHORTENINGS):
            trial = np.clip(point + step, lower, upper)
            # A smaller gain than this can drown in the error of the cost.
            if (there := derivatives(trial))[0] < value + tolerance:
                break
            step /= 3
        else:
            break
        point, (value, gradient, hessian) = trial, there
    return Minimum(point, value, gradient, hessian, False)


def _step(
    gradient: FloatArray, hessian: FloatArray, at_lower: np.ndarray, at_upper: np.ndarray
) -> FloatArray:
    """Newton's step in the coordinates that no bound holds back."""
    free, step = ~np.where(gradient > 0, at_lower, at_upper), np.zeros(len(gradient))
    while free.any():
        # Where the cost is not convex, the curvatures' sizes still give a way down.
        curvatures, axes = np.linalg.eigh(hessian[free][:, free])
        step[free] = axes @ (-gradient[free] @ axes / (np.abs(curvatures) + 1e-12))
        if not (blocked := (at_lower & (step < 0)) | (at_upper & (step > 0))).any():
            break
        free, step = free & ~blocked, np.zeros(len(gradient))
    return step


def by_differences(cost: Callable[[FloatArray], float], shift: float) -> Derivatives:
    """Central differences of `cost`, which must be defined up to `shift` beyond the box."""

    def derivatives(point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        moves, value = shift * np.eye(len(point)), cost(point)
        up, down = (np.array([cost(point + move) for move in way]) for way in (moves, -moves))
        hessian = np.diag(up + down - 2 * value)
        for i, j in combinations(range(len(point)), 2):
            both = cost(point + moves[i] + moves[j]) + cost(point - moves[i] - moves[j])
            hessian[i, j] = hessian[j, i] = (both - 2 * value - hessian[i, i] - hessian[j, j]) / 2
        return value, (up - down) / (2 * shift), hessian / shift**2

    return derivatives
