"""Newton's method for a smooth maximum under linear inequality constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsyev
from scipy.optimize import nnls

from paperlib._arrays import FloatArray

# A step that promises less than this is the last. For a log-likelihood it is about a thousandth
# of a standard error long, and leaves an error of about the square of that.
TOLERANCE = 1e-6
MAX_ITERATIONS = 200
_MAX_HALVINGS = 40
_FLATTEST = 1e-10


class Point(Protocol):
    """The objective at one point. Derivatives are asked for only if the point is accepted."""

    @property
    def value(self) -> float: ...

    def derivatives(self) -> tuple[FloatArray, FloatArray]:
        """Gradient and Hessian."""


Evaluated = TypeVar("Evaluated", bound=Point)


@dataclass(frozen=True)
class Region:
    """The points with `rows @ x <= limits`. No step is longer than `reach` in any coordinate."""

    rows: FloatArray
    limits: FloatArray
    lower: FloatArray
    upper: FloatArray
    """`lower` and `upper` repeat the simple bounds among the rows, to be met without rounding."""
    reach: FloatArray


@dataclass(frozen=True)
class Maximum(Generic[Evaluated]):
    """Where the search ended."""

    x: FloatArray
    point: Evaluated
    converged: bool
    iterations: int


def maximise(
    objective: Callable[[FloatArray], Evaluated], start: FloatArray, region: Region
) -> Maximum[Evaluated]:
    """Climb from a feasible `start`: solve the constrained quadratic model, then backtrack."""
    x, point = start, objective(start)
    binding = np.zeros(len(region.limits), dtype=bool)
    for iteration in range(1, MAX_ITERATIONS + 1):
        if not np.isfinite(point.value):
            break
        gradient, hessian = point.derivatives()
        if not np.isfinite(hessian.sum()):
            break
        slack = np.maximum(region.limits - region.rows @ x, 0.0)
        step, binding = _step(gradient, hessian, region.rows, slack, binding & (slack < 1e-12))
        promise = float(gradient @ step)
        finished = abs(promise) < 2 * TOLERANCE
        length = 1 / max(1.0, (np.abs(step) / region.reach).max())
        for _ in range(1 if finished else _MAX_HALVINGS):
            candidate = np.minimum(np.maximum(x + length * step, region.lower), region.upper)
            trial = objective(candidate)
            if trial.value >= point.value + 1e-4 * length * max(promise, 0.0):
                x, point = candidate, trial
                break
            length /= 2
        else:
            return Maximum(x, point, finished, iteration)
        if finished:
            return Maximum(x, point, True, iteration)
    return Maximum(x, point, False, iteration)


def _step(
    gradient: FloatArray,
    hessian: FloatArray,
    rows: FloatArray,
    slack: FloatArray,
    binding: NDArray[np.bool_],
) -> tuple[FloatArray, NDArray[np.bool_]]:
    """The maximum of a concave quadratic model, and the constraints that hold it back."""
    scale = (np.abs(hessian.diagonal()) + 1e-8) ** -0.5
    curvature = -hessian * scale * scale[:, None]
    values, vectors, _ = dsyev(curvature)
    if values[0] < _FLATTEST and binding.any():
        # Only the curvature along the binding constraints matters; keep that part exact.
        normals = rows[binding] * scale
        across = np.linalg.pinv(normals / np.linalg.norm(normals, axis=1)[:, None])
        across = across @ np.linalg.pinv(across)
        along = np.eye(len(scale)) - across
        values, vectors, _ = dsyev(along @ curvature @ along + across)
    # In the coordinates u, where step = basis @ u, the model is a round bowl about `centre`.
    basis = scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), _FLATTEST))
    centre = gradient @ basis
    walls = rows @ basis
    excess = walls @ centre - slack
    if excess.max() <= 0:
        return basis @ centre, excess > 0
    # The nearest feasible point, by Lawson and Hanson's reduction to non-negative least squares.
    widths = np.sqrt((walls * walls).sum(axis=1))
    distances = excess / widths
    unit = distances.max()
    system = np.vstack([-walls.T / widths, distances / unit])
    target = np.zeros(len(system))
    target[-1] = 1.0
    multipliers, _ = nnls(system, target, maxiter=1000)
    residual = system @ multipliers - target
    step = basis @ (centre - unit * residual[:-1] / residual[-1])
    binding = multipliers > 0
    # Rounding in a badly conditioned model must not carry the step off its constraints.
    normals = rows[binding] * scale
    gaps = slack[binding] - rows[binding] @ step
    if np.abs(gaps).max() > 1e-14:
        step = step + scale * np.linalg.lstsq(normals, gaps)[0]
    return step, binding
