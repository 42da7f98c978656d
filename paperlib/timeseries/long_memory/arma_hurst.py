"""The Hurst index estimated jointly with an ARMA part, by Whittle's profile likelihood."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, interpolate, special

from paperlib._support.arrays import FloatArray, as_panel, as_sample
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate

_KNOTS, _HURSTS = np.linspace(0.01, 0.99, 50), np.linspace(0.01, 0.99, 9801)
_LARGEST_ROOT = 0.9
_MA_TERMS = np.tanh(np.linspace(-1, 1, 151) * np.arctanh(_LARGEST_ROOT))
_LEAST_CHOSEN, _MOST_LAGS = 5, 20


@dataclass(frozen=True)
class ArmaHurstEstimate(HurstEstimate):
    """The result of `arma_hurst`. Its interval and its test come from the likelihood ratio."""

    deviance: FloatArray = field(kw_only=True, repr=False, compare=False)
    """Twice the fall of the profile log likelihood, at H = 0.01, 0.0101, ..., 0.99."""

    def conf_int(self, coverage: float = 0.95) -> tuple[float, float]:
        """The least and the greatest H that the likelihood ratio accepts at this `coverage`."""
        super().conf_int(coverage)  # checks the argument
        return _accepted(self.deviance, coverage)

    def p_value(self, null: float = 0.5) -> float:
        """Two-sided p-value of the hypothesis H = `null`."""
        return float(special.chdtrc(1, np.interp(null, _HURSTS, self.deviance)))


def arma_hurst(x: ArrayLike, ar: int | None = None, ma: int = 0) -> ArmaHurstEstimate:
    """H of fractional Gaussian noise that is seen through an ARMA filter, fitted jointly with it.

    It maximises Whittle's likelihood of the density f_H(w) abs(b(w) / a(w))^2, for polynomials a
    of order `ar` (0 to 20) and b of order `ma` (0 or 1). By default Hannan and Quinn's criterion
    chooses `ar` from 5 up: a criterion left free drops small terms, which then read as memory.
    Memory counts as short while the MA term is within 0.9 of 0 and the AR terms sum to under 0.9.

    `x` is one series, or steps by assets that share H but have their own filters; the interval
    allows for their correlation. Divide returns by their GARCH volatility first, and remove no
    ARMA part. Heavy tails do no harm if the variance is finite.

    >>> from scipy.signal import lfilter
    >>> short = lfilter([1], [1, -0.3], np.random.default_rng(0).standard_normal(200_000))
    >>> round(arma_hurst(short).hurst, 1)
    0.5
    """
    if ma not in (0, 1) or not (ar is None or ar in range(_MOST_LAGS + 1)):
        raise InputError(f"ar is a whole number from 0 to 20, and ma 0 or 1; got {ar} and {ma}.")
    purpose = "the joint estimate of H and ARMA"
    panel = as_panel(x, 100, purpose) if np.ndim(x) > 1 else as_sample(x, 100, purpose)[:, None]
    panel = (panel - panel.mean(axis=0)) / panel.std(axis=0)
    steps, assets = panel.shape
    most = min(_MOST_LAGS, steps // 20) if ar is None else int(ar)
    profiles = sum(_deviances(column, most, ma) for column in panel.T)
    # The scores are quadratic in the data, so they have the squares of the assets' correlations.
    profiles = profiles / (assets * np.mean(np.corrcoef(panel.T) ** 2))
    order = most
    if ar is None:
        penalty = 2 * np.log(np.log(steps)) * assets * np.arange(most + 1)
        order = _LEAST_CHOSEN + int((profiles.min(axis=1) + penalty)[_LEAST_CHOSEN:].argmin())
    deviance = interpolate.CubicSpline(_KNOTS, profiles[order])(_HURSTS)
    deviance -= deviance.min()
    hurst, (low, high) = float(_HURSTS[deviance.argmin()]), _accepted(deviance, 0.95)
    converged = bool(_HURSTS[0] < hurst < _HURSTS[-1])
    if not converged:
        warnings.warn(
            f"The joint estimate of H stopped at its bound, {hurst:.2f}. The series is too short "
            "to tell memory from its ARMA part, or holds prices in place of returns.",
            ConvergenceWarning,
            stacklevel=2,
        )
    error, method = (high - low) / (2 * 1.96), f"Whittle with ARMA({order},{ma})"
    return ArmaHurstEstimate(hurst, error, method, converged, deviance=deviance)


def _accepted(deviance: FloatArray, coverage: float) -> tuple[float, float]:
    inside = _HURSTS[deviance <= special.chdtri(1, 1 - coverage)]
    return float(inside[0]), float(inside[-1])


def _deviances(series: FloatArray, lags: int, ma: int) -> FloatArray:
    """-2 log likelihood at the best filter, by AR order and knot, up to a constant.

    Given H and b, the best a solves the Yule-Walker equations of the periodogram over their
    density. Levinson's recursion does so for all orders, knots and values of b at once.
    """
    starts, frequencies, densities = _bins(len(series))
    power = np.add.reduceat(np.abs(fft.rfft(series)) ** 2, starts) / densities
    terms = _MA_TERMS if ma else np.zeros(1)
    gains = 1 + terms**2 + 2 * np.outer(np.cos(frequencies), terms)
    covariances = np.array([power * np.cos(k * frequencies) @ (1 / gains) for k in range(lags + 1)])
    variance, weights, found = covariances[0], covariances[:0], []
    for order in range(lags + 1):
        if order:
            explained = np.sum(weights * covariances[order - 1 : 0 : -1], axis=0)
            partial = (covariances[order] - explained) / variance
            weights = np.concatenate([weights - partial * weights[::-1], partial[None]])
            variance = variance * (1 - partial**2)
        if not np.all(variance > 1e-12 * covariances[0]):
            raise InputError("The series repeats itself exactly, so it has no Hurst index.")
        # A root near 1 would stand in for any H, so it does not count as short memory.
        barrier = np.maximum(weights.sum(axis=0) - _LARGEST_ROOT, 0) ** 2
        # A filter's log gains sum to zero over all frequencies, and frequency 0 is left out.
        at_zero = 2 * np.log((1 - weights.sum(axis=0)) / (1 + terms))
        found.append(np.min(len(series) * (np.log(variance) + 10 * barrier) + at_zero, axis=1))
    return np.array(found)


@lru_cache(maxsize=8)
def _bins(steps: int) -> tuple[np.ndarray, FloatArray, FloatArray]:
    """Each bin's first Fourier index, its frequency, and f_H by knot with a geometric mean of 1."""
    end = steps // 2 + 1
    edges = np.union1d(np.geomspace(1, end, 200).round(), np.linspace(1, end, 300).round())
    frequencies = np.pi * (edges[:-1] + edges[1:] - 1) / steps
    logs = np.log([FractionalGaussianNoise(h).spectral_density(frequencies) for h in _KNOTS])
    logs -= np.average(logs, axis=1, weights=np.diff(edges))[:, None]
    return edges[:-1].astype(int), frequencies, np.exp(logs)
