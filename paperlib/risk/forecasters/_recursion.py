"""What the models of a portfolio's own scale share: carrying a fit forward, and simulating it."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import Law
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import Windows


@dataclass(frozen=True)
class FitEnd:
    """The last period that a fit saw, by which a later history is known to continue it."""

    time: Any
    value: float

    def unseen(self, windows: Windows, returns: FloatArray) -> FloatArray | None:
        """The portfolio's `returns` since the fit; None if they must be filtered afresh."""
        seen = bisect_right(windows.times, self.time)
        follows = seen > len(returns) - windows.lengths[-1]
        if follows and math.isclose(returns[seen - 1], self.value, abs_tol=1e-15):
            return returns[seen:]
        if windows.periods > 1:
            raise InputError("A window that has moved past the fit must be filtered on its own.")
        return None


def shocks(law: Law, horizon: int, size: int, rng: np.random.Generator) -> Iterator[FloatArray]:
    """For each period, `size` evenly spaced quantiles of `law` in a fresh random order.

    This is a Latin hypercube: less noisy than independent draws, and `law` is inverted only once.
    """
    for name, count in (("horizon", horizon), ("number of paths", size)):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"The {name} is a whole number, at least 1; got {count!r}.")
    quantiles = law.ppf((np.arange(size) + 0.5) / size)
    return (rng.permutation(quantiles) for _ in range(horizon))


def compounded(
    innovations: Iterator[FloatArray],
    scale: Any = 1.0,
    update: Callable[[FloatArray, FloatArray], FloatArray] | None = None,
    mean: float = 0.0,
) -> Empirical:
    """The law of (1 + r[1]) (1 + r[2]) ... - 1, where r = mean + scale * innovation.

    `update(scale, r - mean)` gives the next scale. A path that loses everything stays at -1.
    """
    wealth: Any = 1.0
    for innovation in innovations:
        residual = scale * innovation
        wealth = wealth * np.maximum(1 + mean + residual, 0)
        scale = update(scale, residual) if update else scale
    return Empirical(wealth - 1)
