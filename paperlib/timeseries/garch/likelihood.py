"""The ARMA-GARCH parameter vector, and the log-likelihood with its derivatives."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.timeseries.garch import kernels
from paperlib.timeseries.garch.innovations import Innovations

RETURNS, RESIDUALS, SQUARES, VARIANCES = range(4)
"""The rows of the array that holds a filtered series."""


class Coefficients(NamedTuple):
    """A parameter vector taken apart."""

    const: float
    ar: FloatArray
    ma: FloatArray
    omega: float
    alpha: FloatArray
    beta: FloatArray
    shape: FloatArray


@dataclass(frozen=True)
class Layout:
    """Where each parameter sits in the vector: const, ar, ma, omega, alpha, beta, shape."""

    constant: bool
    ar: int
    ma: int
    p: int
    q: int
    family: Innovations

    @cached_property
    def names(self) -> pd.Index:
        def lags(stem: str, order: int) -> list[str]:
            return [f"{stem}{lag}" for lag in range(1, order + 1)]

        mean = ["const"] * self.constant + lags("ar", self.ar) + lags("ma", self.ma)
        variance = ["omega", *lags("alpha", self.p), *lags("beta", self.q)]
        return pd.Index([*mean, *variance, *self.family.names])

    @cached_property
    def pad(self) -> int:
        """How many past values the recursions look at."""
        return max(self.ar, self.ma, self.p, self.q, 1)

    @cached_property
    def omega(self) -> int:
        """The position of omega, which is also the number of parameters of the mean."""
        return self.constant + self.ar + self.ma

    @cached_property
    def shape(self) -> int:
        """The position of the first shape parameter."""
        return self.omega + 1 + self.p + self.q

    def split(self, x: FloatArray) -> Coefficients:
        first_ma, first_beta = self.omega - self.ma, self.shape - self.q
        return Coefficients(
            float(x[0]) if self.constant else 0.0,
            x[int(self.constant) : first_ma],
            x[first_ma : self.omega],
            float(x[self.omega]),
            x[self.omega + 1 : first_beta],
            x[first_beta : self.shape],
            x[self.shape :],
        )

    def rescale(self, x: FloatArray, factor: float) -> FloatArray:
        """The parameters for returns multiplied by `factor`."""
        scaled = x.copy()
        scaled[: int(self.constant)] *= factor
        scaled[self.omega] *= factor**2
        return scaled

    def to_params(self, x: FloatArray) -> FloatArray:
        """From the optimiser's coordinates to the reported parameters."""
        return np.concatenate([x[: self.shape], self.family.to_params(x[self.shape :])])

    def to_coordinates(self, params: FloatArray) -> FloatArray:
        """The inverse of `to_params`."""
        return np.concatenate([params[: self.shape], self.family.to_shape(params[self.shape :])])

    def padded(self, returns: FloatArray, training: int | None = None) -> FloatArray:
        """`returns` after their pre-sample values: the mean of the first `training`, or zero."""
        level = returns[:training].mean() if self.constant else 0.0
        return np.concatenate([np.full(self.pad, level), returns])


def run_filter(padded: FloatArray, c: Coefficients, pad: int, training: int) -> FloatArray:
    """The four rows of a filtered series, from a start that the first `training` values set."""
    series = np.zeros((4, len(padded)))
    series[RETURNS] = padded
    residuals, squares = series[RESIDUALS], series[SQUARES]
    kernels.fill_residuals(series[RETURNS], residuals, c.const, c.ar, c.ma, pad)
    np.multiply(residuals, residuals, out=squares)
    series[SQUARES:, :pad] = squares[pad : pad + training].sum() / training
    kernels.fill_variances(squares, series[VARIANCES], c.omega, c.alpha, c.beta, pad)
    return series


def continue_filter(history: FloatArray, returns: FloatArray, c: Coefficients) -> FloatArray:
    """The four rows of a filtered series: those of `history`, then those of `returns`."""
    pad = history.shape[1]
    series = np.zeros((4, pad + len(returns)))
    series[:, :pad] = history
    series[RETURNS, pad:] = returns
    kernels.fill_residuals(series[RETURNS], series[RESIDUALS], c.const, c.ar, c.ma, pad)
    series[SQUARES, pad:] = series[RESIDUALS, pad:] ** 2
    kernels.fill_variances(series[SQUARES], series[VARIANCES], c.omega, c.alpha, c.beta, pad)
    return series


class Likelihood:
    """The log-likelihood of padded returns at the coordinates `x`."""

    def __init__(self, layout: Layout, padded: FloatArray, x: FloatArray) -> None:
        self._layout, pad = layout, layout.pad
        self._coefficients = c = layout.split(x)
        self.series = run_filter(padded, c, pad, len(padded) - pad)
        self._precision = 1 / np.sqrt(self.series[VARIANCES, pad:])
        self._z = self.series[RESIDUALS, pad:] * self._precision
        density, self._slopes = layout.family.density(self._z, c.shape)
        value = density + float(np.log(self._precision).sum())
        self.value = value if _is_stable(c.ar) and _is_stable(-c.ma) else -np.inf

    def _sensitivities(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        layout, c = self._layout, self._coefficients
        return kernels.sensitivities(
            self.series, int(layout.constant), layout.ar, c.ma, c.alpha, c.beta, layout.pad
        )

    def derivatives(self) -> tuple[FloatArray, FloatArray]:
        """The exact gradient and Hessian."""
        c, first, slopes = self._coefficients, self._layout.shape, self._slopes()
        size = first + len(c.shape)
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        gradient[first:] = slopes.by_shape.sum(axis=1)
        hessian[first:, first:] = slopes.shape_hessian
        density = (self._z, self._precision, slopes.by_z, slopes.by_zz, slopes.by_z_shape)
        kernels.accumulate(
            gradient, hessian, *self._sensitivities(), *density, c.ma, c.alpha, c.beta
        )
        return gradient, hessian

    def scores(self) -> FloatArray:
        """Each observation's share of the gradient: parameters by observations."""
        pad, slopes = self._layout.pad, self._slopes()
        d_residuals, _, d_variances = self._sensitivities()
        scores = -0.5 * (self._z * slopes.by_z + 1) * self._precision**2 * d_variances[:, pad:]
        scores[: len(d_residuals)] += slopes.by_z * self._precision * d_residuals[:, pad:]
        return np.vstack([scores, slopes.by_shape])


def _is_stable(weights: FloatArray) -> bool:
    """Whether a recursion dies out. Up to order 2 the optimiser's constraints already see to it."""
    return len(weights) <= 2 or bool(np.all(np.abs(np.roots(np.r_[1.0, -weights])) < 1))
