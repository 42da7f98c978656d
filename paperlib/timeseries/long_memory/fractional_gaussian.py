"""Fractional Gaussian noise: the increments of fractional Brownian motion, with variance 1."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, linalg, special

from paperlib._support.arrays import FloatArray, Seed
from paperlib.distributions.base import Size
from paperlib.errors import InputError


@dataclass(frozen=True)
class FractionalGaussianNoise:
    """The stationary Gaussian series with mean 0, variance 1 and Hurst index `hurst`.

    It is white noise at 1/2, persistent above and anti-persistent below. In every array that its
    methods take or return, time runs down the first axis.

    >>> noise = FractionalGaussianNoise(0.8)
    >>> noise.autocovariance([0, 1, 100]).round(3).tolist()
    [1.0, 0.516, 0.076]
    >>> noise.rvs((500, 3), rng=0).shape
    (500, 3)
    """

    hurst: float

    def __post_init__(self) -> None:
        if not 0 < self.hurst < 1:
            raise InputError(f"A Hurst index lies strictly between 0 and 1; got {self.hurst}.")

    def autocovariance(self, lags: ArrayLike) -> FloatArray:
        """(|k + 1|^2H - 2 |k|^2H + |k - 1|^2H) / 2 at each whole lag k."""
        lag, power = np.abs(np.asarray(lags, dtype=float)), 2 * self.hurst
        near = ((lag + 1) ** power - 2 * lag**power + np.abs(lag - 1) ** power) / 2
        # At long lags that difference cancels to rounding noise; its Taylor series does not.
        long = np.maximum(lag, 1)
        far = (special.binom(power, 2) + special.binom(power, 4) / long**2) * long ** (power - 2)
        return np.where(lag < 300, near, far)[()]

    def spectral_density(self, frequency: ArrayLike) -> FloatArray:
        """The density f at frequencies in (0, pi]; over (-pi, pi) it integrates to 1.

        f(w) = sin(pi H) Gamma(2H + 1) (1 - cos w) / pi * sum_j |2 pi j + w|^(-2H - 1), over all
        integers j. The Euler-Maclaurin formula closes the sum, to a relative error under 1e-6.
        """
        cycles, power = np.asarray(frequency, dtype=float) / (2 * np.pi), 2 * self.hurst + 1
        aliases = _hurwitz_zeta(power, cycles) + _hurwitz_zeta(power, 1 - cycles)
        constant = 2 * np.sin(np.pi * self.hurst) * special.gamma(power) / np.pi
        return constant * np.sin(np.pi * cycles) ** 2 * aliases / (2 * np.pi) ** power

    def rvs(
        self, size: Size, rng: Seed = None, method: Literal["exact", "paxson"] = "exact"
    ) -> FloatArray:
        """One path of `size` steps, or independent paths in the columns of (steps, paths).

        "exact" embeds the covariance in a circulant matrix (Davies and Harte). "paxson" draws a
        periodogram around the spectral density: its paths are periodic and sum to zero, so they
        lack the slowest swings, which matter more as the Hurst index nears 1.
        """
        steps, *paths = (int(count) for count in np.atleast_1d(size))
        if steps < 1:
            raise InputError(f"A path has at least one step; got {steps}.")
        generator = np.random.default_rng(rng)
        if method == "exact":
            white = generator.standard_normal((2 * fft.next_fast_len(steps, real=True), *paths))
            return self.colour(white)[:steps]
        if method != "paxson":
            raise InputError(f"The method is 'exact' or 'paxson'; got {method!r}.")
        half = (steps + 1) // 2
        power = 4 * np.pi * half * self.spectral_density(np.pi * np.arange(1, half + 1) / half)
        power[-1] *= 2  # only the real part of the last coefficient is used
        shape = (*paths[::-1], half)
        phases = np.exp(2j * np.pi * generator.random(shape))
        coefficients = np.insert(
            phases * np.sqrt(power * generator.exponential(size=shape)), 0, 0, -1
        )
        return fft.irfft(coefficients).T[:steps]

    def colour(self, innovations: ArrayLike) -> FloatArray:
        """Turn 2n white innovations of variance 1 into n steps of this noise.

        Step t answers to innovation n + t and those before it; the first n are its past. The
        autocovariance is exact, and standard normal innovations give the exact law. Innovations
        that a copula links across markets stay linked, since each keeps its date.
        """
        white = np.asarray(innovations, dtype=float)
        if white.ndim == 0 or len(white) < 2 or len(white) % 2:
            raise InputError("Pass twice as many innovations as the steps that you want.")
        steps = len(white) // 2
        return fft.irfft(fft.rfft(white.T) * _transfer(self, steps)).T[steps:]

    def whiten(self, noise: ArrayLike) -> FloatArray:
        """The innovations behind `noise`: the inverse of `colour`, with a past of zeros."""
        values = np.asarray(noise, dtype=float)
        half = fft.next_fast_len(len(values), real=True)
        return fft.irfft(fft.rfft(values.T, 2 * half) / _transfer(self, half)).T[: len(values)]

    def predictor(self, lags: int) -> tuple[FloatArray, float]:
        """Weights of the best forecast from the last `lags` values, newest first; its variance."""
        covariance = self.autocovariance(np.arange(lags + 1))
        weights = linalg.solve_toeplitz(covariance[:-1], covariance[1:])
        return weights, float(1 - weights @ covariance[1:])


@lru_cache(maxsize=16)
def _transfer(noise: FractionalGaussianNoise, steps: int) -> NDArray[np.complex128]:
    """The minimum-phase square root of the circulant covariance of period 2 * steps."""
    covariance = noise.autocovariance(np.arange(steps + 1))
    eigenvalues = fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    cepstrum = fft.irfft(np.log(np.maximum(eigenvalues, 1e-300)) / 2)
    cepstrum[1:steps] *= 2
    cepstrum[steps + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


def _hurwitz_zeta(power: float, offset: FloatArray) -> FloatArray:
    """sum_{j >= 0} (j + offset)^-power; ten times faster than `scipy.special.zeta`."""
    edge = offset + 4
    slope = power / (12 * edge)
    rest = edge / (power - 1) + 0.5 + slope * (1 - (power + 1) * (power + 2) / (60 * edge**2))
    return sum((offset + j) ** -power for j in range(4)) + rest * edge**-power
