"""The unit-variance laws that the ARMA-GARCH likelihood can assume.

Each is optimised in coordinates (`shape`) in which its normal limit is a finite edge. Their
log-densities and derivatives are in `kernels`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.nig import StandardNIG
from paperlib.distributions.skewed_student import StandardSkewedT
from paperlib.distributions.student import StandardT
from paperlib.errors import InputError
from paperlib.timeseries.garch.kernels import NIG, NORMAL, SKEWED_STUDENT, STUDENT


@dataclass(frozen=True)
class Innovations:
    """A family of laws, with the start and bounds of its shape, here 1 / nu and the skew."""

    code: int
    law: Callable[..., Law]
    names: tuple[str, ...] = ()
    start: tuple[float, ...] = ()
    lower: tuple[float, ...] = ()
    upper: tuple[float, ...] = ()

    def to_params(self, shape: np.ndarray) -> np.ndarray:
        """The reported parameters, along the last axis."""
        params = shape.copy()
        params[..., :1] **= -1
        return params

    def to_shape(self, params: FloatArray) -> FloatArray:
        """The inverse of `to_params`, for one set of parameters, which it checks."""
        if len(params) and not params[0] > 2:
            raise InputError(f"nu must exceed 2, or the variance is infinite; got {params[0]}.")
        self.law(*params)
        return self.to_params(params)

    def jacobian(self, shape: FloatArray) -> FloatArray:
        """Derivatives of the reported parameters (rows) in the shape, by a complex step."""
        return self.to_params(shape + 1e-30j * np.eye(len(shape))).imag.T / 1e-30


class _NormalInverseGaussian(Innovations):
    """In the coordinates v = 1 / 2 theta - s² and s = beta / 2 theta."""

    def to_params(self, shape: np.ndarray) -> np.ndarray:
        params = shape.copy()
        params[..., 0] = 0.5
        return params / (shape[..., :1] + shape[..., 1:] ** 2)

    def to_shape(self, params: FloatArray) -> FloatArray:
        theta, beta = params
        if not beta**2 < 2 * theta:
            raise InputError(f"nig_beta² must be below 2 nig_theta; got {beta} and {theta}.")
        s = beta / (2 * theta)
        return np.array([0.5 / theta - s**2, s])


FAMILIES = {
    "normal": Innovations(NORMAL, StandardNormal),
    "t": Innovations(STUDENT, StandardT, ("nu",), (1 / 7,), (1 / 500,), (1 / 2.05,)),
    "skewt": Innovations(
        SKEWED_STUDENT,
        StandardSkewedT,
        ("nu", "skew"),
        (1 / 7, 0),
        (0.002, -0.99),
        (1 / 2.05, 0.99),
    ),
    "nig": _NormalInverseGaussian(
        NIG, StandardNIG, ("nig_theta", "nig_beta"), (0.5, 0), (1e-3, -3), (100, 3)
    ),
}
