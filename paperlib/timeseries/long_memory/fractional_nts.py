"""The N-dimensional NTS and fractional NTS processes (Kim 2015, sections 2 to 4)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.labels import assets_of, by_column, by_row_and_column
from paperlib.distributions.nts.subordinator import TemperedStableSubordinator
from paperlib.errors import InputError
from paperlib.timeseries.long_memory.volterra import MAX_STEPS, VolterraFilter

Sampler = Literal["exact", "series"]


class FractionalNTS:
    """X(t) = integral of K_H(t, s) dZ(s), where Z(t) = beta (T(t) - t) + gamma B(T(t)).

    T is the tempered stable subordinator with `alpha` and `theta`, and B a Brownian motion with
    the given `correlation` (by default none). `beta` and `gamma` have one entry per dimension.
    Without `gamma` the process is standard: each X_n(t) has variance t^(2H). With `hurst` = 1/2,
    X is the plain NTS process Z. Arguments with names are matched by them, in `assets`.

    >>> process = FractionalNTS(0.65, 1.2, 0.8, [0.1, -0.3], [[1, 0.7], [0.7, 1]])
    >>> process.path(steps=1000, rng=0, dt=0.001).shape
    (1001, 2)
    >>> process.covariance(1.0, 1.0).round(3)
    array([[1.   , 0.667],
           [0.667, 1.   ]])
    """

    def __init__(
        self,
        hurst: float,
        alpha: float,
        theta: float,
        beta: ArrayLike,
        correlation: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
    ) -> None:
        self.hurst, self.alpha, self.theta = hurst, alpha, theta
        self._filter = VolterraFilter(hurst)
        self._clock = TemperedStableSubordinator(alpha, theta)
        self.assets = assets_of(beta, correlation, gamma)
        gamma = by_column(gamma, self.assets, "gamma")
        correlation = by_row_and_column(correlation, self.assets, "correlation")
        self.beta = np.array(by_column(beta, self.assets, "beta"), dtype=float, ndmin=1)
        if self.beta.ndim != 1 or self.beta.size == 0 or not np.isfinite(self.beta).all():
            raise InputError(f"beta needs one finite number per dimension; got {beta!s}.")
        self.gamma = self._standard_gamma() if gamma is None else np.array(gamma, float, ndmin=1)
        if self.gamma.shape != self.beta.shape or not np.all(self.gamma > 0):
            raise InputError(f"gamma needs one positive number per entry of beta; got {gamma!s}.")
        given = np.eye(len(self.beta)) if correlation is None else correlation
        self.correlation = np.array(given, dtype=float, ndmin=2)
        self._root = _correlation_root(self.correlation, len(self.beta))

    def covariance(self, s: float, t: float) -> FloatArray:
        """The matrix cov(X_m(s), X_n(t)), which joins equations 4, 6 and 7."""
        power = 2 * self.hurst
        in_time = (s**power + t**power - abs(t - s) ** power) / 2
        from_clock = np.outer(self.beta, self.beta) * self._clock.variance()
        return in_time * (np.outer(self.gamma, self.gamma) * self.correlation + from_clock)

    def driving_increments(
        self, steps: int, rng: Seed = None, dt: float = 1.0, sampler: Sampler = "exact"
    ) -> FloatArray:
        """Independent increments of Z over steps of length `dt` (equation 11): steps by N.

        `sampler` draws the clock exactly, or by the paper's series with 100 jumps a step.
        """
        if not 1 <= steps <= MAX_STEPS:
            raise InputError(f"The number of steps lies between 1 and {MAX_STEPS:,}; got {steps}.")
        generator = np.random.default_rng(rng)
        if sampler == "exact":
            ticks = self._clock.rvs(steps, generator, dt)
        elif sampler == "series":
            ticks = self._series_ticks(steps, generator, dt)
        else:
            raise InputError(f"The sampler is 'exact' or 'series'; got {sampler!r}.")
        normals = generator.standard_normal((steps, len(self.beta))) @ self._root.T
        return np.outer(ticks - dt, self.beta) + np.sqrt(ticks)[:, None] * self.gamma * normals

    def path(
        self, steps: int, rng: Seed = None, dt: float = 1.0, sampler: Sampler = "exact"
    ) -> FloatArray:
        """X at the times 0, dt, ..., steps dt (equation 12): steps + 1 by N."""
        shocks = self.driving_increments(steps, rng, dt, sampler)
        increments = dt ** (self.hurst - 0.5) * self._filter.apply(shocks)
        return np.vstack([np.zeros(len(self.beta)), np.cumsum(increments, axis=0)])

    def innovations(self, steps: int, rng: Seed = None, dt: float = 1.0) -> FloatArray:
        """The increments of X, scaled to the variance of Z(1), for equation 13: steps by N."""
        shocks = self.driving_increments(steps, rng, dt)
        return self._filter.apply(shocks) / np.sqrt(dt * self._filter.noise_variance)

    def _standard_gamma(self) -> FloatArray:
        limit = self._clock.variance() ** -0.5
        if np.any(np.abs(self.beta) >= limit):
            raise InputError(
                f"A standard NTS process needs |beta| below sqrt(2 theta / (2 - alpha)) = "
                f"{limit:.4g}; got {self.beta}. Reduce beta, or give gamma."
            )
        return np.sqrt(1 - (self.beta / limit) ** 2)

    def _series_ticks(self, steps: int, rng: np.random.Generator, dt: float) -> FloatArray:
        # The clock has independent increments, so short pieces keep the series' memory bounded.
        pieces = [min(1000, steps - first) for first in range(0, steps, 1000)]
        paths = (self._clock.series_path(dt * np.arange(n + 1), rng, 100 * n) for n in pieces)
        return np.concatenate([np.diff(path) for path in paths])


def _correlation_root(correlation: FloatArray, dimensions: int) -> FloatArray:
    if correlation.shape != (dimensions, dimensions):
        raise InputError(
            f"beta has {dimensions} entries, so the correlation matrix must be {dimensions} by "
            f"{dimensions}; got {correlation.shape}."
        )
    if not (np.allclose(correlation, correlation.T) and np.allclose(np.diag(correlation), 1)):
        raise InputError("The correlation matrix must be symmetric, with ones on its diagonal.")
    try:
        return np.asarray(np.linalg.cholesky(correlation), dtype=float)
    except np.linalg.LinAlgError:
        raise InputError("The correlation matrix must be positive definite.") from None
