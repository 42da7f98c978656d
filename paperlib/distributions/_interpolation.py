"""A costly smooth function at many points, for the price of a few hundred evaluations."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from paperlib._support.arrays import FloatArray

_DEGREE = 20
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_FEW = 3 * _DEGREE
_TOLERANCE = 1e-10


def evaluate_smooth(function: Callable[[FloatArray], FloatArray], x: FloatArray) -> FloatArray:
    """`function(x)` for a finite vector x, to about 1e-10 of each value or of 1, if that is more.

    The range of x is halved until a Chebyshev polynomial fits each piece. A piece that holds few
    points is evaluated directly, so a singularity costs time but no accuracy.
    """
    if len(x) <= 4 * _FEW:
        return function(x)
    points, inverse = np.unique(x, return_inverse=True)
    values = np.empty(len(points))
    pieces = [(0, len(points))]
    while pieces:
        start, stop = pieces.pop()
        piece = points[start:stop]
        if len(piece) <= _FEW:
            values[start:stop] = function(piece)
            continue
        middle, half = piece[0] / 2 + piece[-1] / 2, piece[-1] / 2 - piece[0] / 2
        samples = function(middle + half * _NODES)
        coefficients = _TO_COEFFICIENTS @ samples
        if np.abs(coefficients[-3:]).max() <= _TOLERANCE * max(1.0, np.abs(samples).min()):
            values[start:stop] = chebyshev.chebval((piece - middle) / half, coefficients)
        else:
            split = start + int(np.clip(np.searchsorted(piece, middle), 1, len(piece) - 1))
            pieces += [(start, split), (split, stop)]
    return values[inverse]
