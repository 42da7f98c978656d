"""The ARMA-GARCH parameter vector: its names, constraints and starting values.

Constraints and starts are for returns divided by their deviation, so the unit cannot matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.timeseries.garch import kernels
from paperlib.timeseries.garch.innovations import Innovations
from paperlib.timeseries.garch.kernels import LOSSES, ONES, RESIDUALS, RETURNS, SQUARES, VARIANCES

MAX_PERSISTENCE = 1 - 1e-6
MAX_ROOT = 0.9999
MIN_OMEGA = 1e-10
# Pairs of (weight of the news, sum of betas), from slow daily data to smooth or jumpy series.
VARIANCE_STARTS = ((0.04, 0.95), (0.1, 0.87), (0.2, 0.6), (0.9, 0.09))


@dataclass(frozen=True)
class Layout:
    """Where each parameter sits in the vector: const, ar, ma, omega, alpha, gamma, beta, shape."""

    constant: bool
    ar: int
    ma: int
    p: int
    o: int
    q: int
    family: Innovations

    @cached_property
    def terms(self) -> dict[str, tuple[int, int]]:
        """For each parameter of the recursions, the row that it multiplies and the lag."""

        def lags(stem: str, row: int, order: int) -> dict[str, tuple[int, int]]:
            return {f"{stem}{lag}": (row, lag) for lag in range(1, order + 1)}

        mean = lags("ar", RETURNS, self.ar) | lags("ma", RESIDUALS, self.ma)
        news = lags("alpha", SQUARES, self.p) | lags("gamma", LOSSES, self.o)
        variance = {"omega": (ONES, 1)} | news | lags("beta", VARIANCES, self.q)
        return ({"const": (ONES, 1)} if self.constant else {}) | mean | variance

    @cached_property
    def names(self) -> pd.Index:
        return pd.Index([*self.terms, *self.family.names])

    @cached_property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def spec(self) -> kernels.Spec:
        """The model as the kernels take it."""
        terms = np.array(list(self.terms.values()), dtype=np.int64)
        sizes = [self.constant, self.ar, self.ma, 1 + self.p + self.o, self.q]
        ar, ma, omega, beta, shape = np.cumsum(sizes).tolist()
        pad = int(terms[:, 1].max())
        return kernels.Spec(terms, ar, ma, omega, beta, shape, pad, self.family.code)

    @cached_property
    def region(self) -> kernels.Region:
        """Positive variance, persistence below 1, and a stationary, invertible mean."""
        spec, size = self.spec, self.size
        alpha, unit = spec.omega + 1, np.eye(size)
        gamma, paired = alpha + self.p, min(self.p, self.o)
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        lower[spec.omega], lower[alpha : spec.shape] = MIN_OMEGA, 0.0
        lower[gamma : gamma + paired] = -np.inf  # only alpha + gamma must not be negative
        lower[spec.shape :], upper[spec.shape :] = self.family.lower, self.family.upper
        persistence = unit[alpha : spec.shape].sum(0) - unit[gamma : spec.beta].sum(0) / 2
        walls = [(persistence, MAX_PERSISTENCE)]
        walls += [(-unit[alpha + i] - unit[gamma + i], 0.0) for i in range(paired)]
        for first, order, sign in ((spec.ar, self.ar, 1), (spec.ma, self.ma, -1)):
            if order > 0:
                lower[first + order - 1], upper[first + order - 1] = -MAX_ROOT, MAX_ROOT
            for root in (1, -1) if order > 1 else ():
                powers = sign * root ** np.arange(1, order + 1)
                walls.append((powers @ unit[first : first + order], MAX_ROOT))
        walls += [*zip(-unit, -lower, strict=True), *zip(unit, upper, strict=True)]
        rows, limits = zip(*(wall for wall in walls if np.isfinite(wall[1])), strict=True)
        reach = np.r_[np.full(spec.shape, 0.3), (upper - lower)[spec.shape :] / 4]
        return kernels.Region(np.array(rows), np.array(limits), np.array([lower, upper, reach]))

    @cached_property
    def starts(self) -> FloatArray:
        """Cold starts for returns of mean 0 and variance 1, one in each row."""
        starts = []
        for news, memory in VARIANCE_STARTS if self.p + self.o else VARIANCE_STARTS[:1]:
            weights = [news / (self.p + self.o) for _ in range(self.p)]
            weights += [2 * news / (self.p + self.o) for _ in range(self.o)]
            weights += [memory / self.q for _ in range(self.q)]
            x = np.array([0.0] * (self.spec.omega + 1) + weights + list(self.family.start))
            x[self.spec.omega] = 1 - self.persistence(x)
            starts.append(x)
        return np.array(starts)

    def persistence(self, x: FloatArray) -> float:
        """The sum of the alphas, the betas and half the gammas."""
        return float(self.region.rows[0] @ x)

    def units(self, scale: float) -> FloatArray:
        """What each parameter is multiplied by when the returns are multiplied by `scale`."""
        units = np.ones(len(self.names))
        units[: self.spec.ar], units[self.spec.omega] = scale, scale**2
        return units

    def to_params(self, x: FloatArray) -> FloatArray:
        """From the optimiser's coordinates to the reported parameters, along the last axis."""
        params = x.copy()
        params[..., self.spec.shape :] = self.family.to_params(x[..., self.spec.shape :])
        return params

    def to_coordinates(self, params: FloatArray) -> FloatArray:
        """The inverse of `to_params`."""
        first = self.spec.shape
        return np.concatenate([params[:first], self.family.to_shape(params[first:])])

    def presample(self, level: float, variance: float = np.nan) -> FloatArray:
        """The rows of a filtered series before it begins."""
        state = np.array([1.0, level, 0.0, variance, variance / 2, variance])
        return state[:, None].repeat(self.spec.pad, axis=1)

    def after(self, history: FloatArray, count: int) -> FloatArray:
        """Room for a filtered series of `count` periods that follow `history`."""
        series = np.empty((len(history), self.spec.pad + count))
        series[:, : self.spec.pad], series[ONES] = history, 1.0
        return series
