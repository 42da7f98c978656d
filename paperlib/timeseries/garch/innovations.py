"""The unit-variance laws that the ARMA-GARCH likelihood can assume, with analytic derivatives.

Each is optimised in coordinates (`shape`) in which its normal limit is a finite edge.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from paperlib._arrays import FloatArray
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.nig import StandardNIG
from paperlib.distributions.student import StandardT
from paperlib.errors import InputError


class Slopes(NamedTuple):
    """Derivatives of the log-density at each of n points, for s shape coordinates."""

    by_z: FloatArray
    by_zz: FloatArray
    by_shape: FloatArray  # (s, n)
    by_z_shape: FloatArray  # (s, n)
    shape_hessian: FloatArray  # (s, s), summed over the points


Density = tuple[float, Callable[[], Slopes]]
"""The summed log-density, and how to get its derivatives from the work already done."""


@dataclass(frozen=True)
class Innovations:
    """A family of laws: the normal one here, which has no shape, and the others below."""

    names: tuple[str, ...] = ()
    start: tuple[float, ...] = ()
    lower: tuple[float, ...] = ()
    upper: tuple[float, ...] = ()

    def density(self, z: FloatArray, shape: FloatArray) -> Density:
        """The log-density summed over `z`."""

        def slopes() -> Slopes:
            nothing = np.empty((0, len(z)))
            return Slopes(-z, np.full(len(z), -1.0), nothing, nothing, np.empty((0, 0)))

        return -0.5 * (float(z @ z) + len(z) * math.log(2 * math.pi)), slopes

    def to_params(self, shape: FloatArray) -> FloatArray:
        """The reported parameters."""
        return shape

    def to_shape(self, params: FloatArray) -> FloatArray:
        """The inverse of `to_params`."""
        return params

    def jacobian(self, shape: FloatArray) -> FloatArray:
        """Derivatives of the reported parameters (rows) in the shape coordinates."""
        return np.empty((0, 0))

    def law(self, params: FloatArray) -> Law:
        """The law with these reported parameters."""
        return StandardNormal()


class _Student(Innovations):
    """Student's t, in the coordinate 1 / nu."""

    def density(self, z: FloatArray, shape: FloatArray) -> Density:
        nu = 1 / float(shape[0])
        width, square = nu - 2, z * z
        spread = width + square
        logs = np.log(spread / width)
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * width) / 2

        def slopes() -> Slopes:
            inverse = 1 / spread
            share, pull = square * inverse, z * inverse
            halves = np.array([(nu + 1) / 2, nu / 2])
            digamma, trigamma = special.digamma(halves), special.zeta(2, halves)
            ratio = (nu + 1) / width
            by_nu = 0.5 * (ratio * share - logs + (digamma[0] - digamma[1] - 1 / width))
            by_nu_nu = (
                len(z) * ((trigamma[0] - trigamma[1]) / 4 + 0.5 / width**2)
                + ((1 - ratio) * share.sum() + 0.5 * ratio * (share @ share)) / width
            )
            return Slopes(
                by_z=-(nu + 1) * pull,
                by_zz=(2 * share - 1) * inverse * (nu + 1),
                by_shape=(-(nu**2) * by_nu)[None],
                by_z_shape=(nu**2 * pull * (square - 3) * inverse)[None],
                shape_hessian=np.array([[nu**4 * by_nu_nu + 2 * nu**3 * by_nu.sum()]]),
            )

        return len(z) * constant - (nu + 1) / 2 * float(logs.sum()), slopes

    def to_params(self, shape: FloatArray) -> FloatArray:
        return 1 / shape

    def to_shape(self, params: FloatArray) -> FloatArray:
        if not params[0] > 2:
            raise InputError(f"nu must exceed 2, or the variance is infinite; got {params[0]}.")
        return 1 / params

    def jacobian(self, shape: FloatArray) -> FloatArray:
        return np.diag(-1 / shape**2)

    def law(self, params: FloatArray) -> Law:
        return StandardT(float(params[0]))


class _NormalInverseGaussian(Innovations):
    """`StandardNIG(theta, beta)`, in the coordinates s = beta / 2 theta and v = 1 / 2 theta - s².

    Skewness is 3 s and excess kurtosis 3 v + 15 s². With k = 1 / v, m = 1 + s z and
    u = k² m² + k z², the log-density is 1.5 log k - log pi + k m + F(u), F(u) = log(K1(√u) / √u).
    """

    def density(self, z: FloatArray, shape: FloatArray) -> Density:
        k, s = 1 / float(shape[0]), float(shape[1])
        m, square = 1 + s * z, z * z
        u = (k * m) ** 2 + k * square
        root = np.sqrt(u)
        bessel = special.k1e(root)
        total = float(np.sum(k * m - root + np.log(bessel / root)))

        def slopes() -> Slopes:
            ratio = special.k0e(root) / bessel + 2 / root  # K2 / K1
            first, second = -ratio / (2 * root), (1 + 4 * ratio / root - ratio**2) / (4 * u)
            u_z = 2 * k * (k * s * m + z)
            u_v = -(k**2) * (2 * k * m**2 + square)
            u_s = 2 * k**2 * m * z
            vv = second * u_v**2 + k**2 * (first * (6 * u - 4 * k * square) + 1.5 + 2 * k * m)
            vs = second * u_v * u_s - 2 * k * first * u_s - k**2 * z
            ss = second * u_s**2 + 2 * k**2 * first * square
            zv = second * u_z * u_v - k**2 * (first * (4 * k * s * m + 2 * z) + s)
            zs = second * u_z * u_s + 2 * k**2 * first * (2 * m - 1) + k
            return Slopes(
                by_z=first * u_z + k * s,
                by_zz=second * u_z**2 + 2 * k * (k * s**2 + 1) * first,
                by_shape=np.array([first * u_v - k * (1.5 + k * m), first * u_s + k * z]),
                by_z_shape=np.array([zv, zs]),
                shape_hessian=np.array([[vv.sum(), vs.sum()], [vs.sum(), ss.sum()]]),
            )

        return total + len(z) * (1.5 * math.log(k) - math.log(math.pi)), slopes

    def to_params(self, shape: FloatArray) -> FloatArray:
        v, s = shape
        return np.array([0.5, s]) / (v + s**2)

    def to_shape(self, params: FloatArray) -> FloatArray:
        theta, beta = params
        if not beta**2 < 2 * theta:
            raise InputError(f"nig_beta² must be below 2 nig_theta; got {beta} and {theta}.")
        s = beta / (2 * theta)
        return np.array([0.5 / theta - s**2, s])

    def jacobian(self, shape: FloatArray) -> FloatArray:
        v, s = shape
        return np.array([[-0.5, -s], [-s, v - s**2]]) / (v + s**2) ** 2

    def law(self, params: FloatArray) -> Law:
        return StandardNIG(float(params[0]), float(params[1]))


FAMILIES = {
    "normal": Innovations(),
    "t": _Student(("nu",), (1 / 7,), (1 / 500,), (1 / 2.05,)),
    "nig": _NormalInverseGaussian(("nig_theta", "nig_beta"), (0.5, 0.0), (1e-3, -3.0), (100, 3.0)),
}
