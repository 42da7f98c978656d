"""Three estimators of the Hurst index. Each takes the increments: returns or residuals."""

import math
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize

from paperlib._support.arrays import FloatArray, IntArray, as_sample
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.hurst_estimate import HurstEstimate

_WHITTLE_BOUNDS = (0.01, 0.99)
_DEGREES, _LOG_LEAST = np.arange(24), math.log(_WHITTLE_BOUNDS[0])
_FIRT_BATCHES = 16


def rescaled_range_hurst(x: ArrayLike) -> HurstEstimate:
    """Hurst's R/S estimate: the slope of log mean(R / S) on the log length of a block.

    In a block, R is the range of the summed deviations from its mean and S its standard
    deviation. Twelve lengths run from sqrt(n) / 2 to n / 4. The estimate is too high for white
    noise (by about 0.03 at n = 4,000) and has no standard error: judge it against shuffled data.

    >>> noise = FractionalGaussianNoise(0.7).rvs(50_000, rng=0)
    >>> round(rescaled_range_hurst(noise).hurst, 1)
    0.7
    """
    sample = as_sample(x, 128, "the R/S estimate")
    count = len(sample)
    lengths = np.unique(np.geomspace(max(8, np.sqrt(count) / 2), count / 4, 12).astype(int))
    ratios = []
    for length in lengths:
        blocks = sample[count % length :].reshape(-1, length)
        blocks = blocks[np.ptp(blocks, axis=1) > 0]
        if not len(blocks):
            raise InputError("The series changes too seldom for R/S. Use longer periods.")
        deviations = blocks - blocks.mean(axis=1, keepdims=True)
        ratios.append(np.mean(np.ptp(deviations.cumsum(axis=1), axis=1) / deviations.std(axis=1)))
    slope = np.polyfit(np.log(lengths), np.log(ratios), 1)[0]
    return HurstEstimate(float(slope), np.nan, "R/S")


def whittle_hurst(x: ArrayLike) -> HurstEstimate:
    """Whittle's approximate maximum likelihood estimate for fractional Gaussian noise.

    With I the periodogram and f the spectral density at the Fourier frequencies, it minimises
    log mean(I / f) + mean(log f). The standard error holds for a linear series, so volatility
    clustering should be filtered out first. An estimate at 0.01 or 0.99 comes with a warning.

    >>> estimate = whittle_hurst(FractionalGaussianNoise(0.7).rvs(50_000, rng=0))
    >>> round(estimate.hurst, 2), round(estimate.std_error, 3)
    (0.7, 0.003)
    """
    sample = as_sample(x, 32, "the Whittle estimate")
    periodogram = np.abs(fft.rfft((sample - sample.mean()) / sample.std())[1:]) ** 2
    edges, series = _log_density_series(len(sample))
    counts, power = np.diff(edges), np.add.reduceat(periodogram, edges[:-1] - 1)

    def log_density(hurst: float) -> FloatArray:
        return np.cos(_DEGREES * math.acos(2 * math.log(hurst) / _LOG_LEAST - 1)) @ series

    hurst = optimize.minimize_scalar(
        lambda hurst: np.log(power @ np.exp(-log_density(hurst))), bounds=_WHITTLE_BOUNDS
    ).x
    if not _WHITTLE_BOUNDS[0] + 1e-3 < hurst < _WHITTLE_BOUNDS[1] - 1e-3:
        warnings.warn(
            f"The Whittle estimate stopped at its bound, {hurst:.2f}: the series is not like "
            "fractional Gaussian noise. Check that it holds returns, not prices.",
            ConvergenceWarning,
            stacklevel=2,
        )
        return HurstEstimate(float(hurst), np.nan, "Whittle", converged=False)
    scores = (log_density(hurst + 1e-4) - log_density(hurst - 1e-4)) / 2e-4
    return HurstEstimate(float(hurst), float(counts @ scores**2) ** -0.5, "Whittle")


@lru_cache(maxsize=16)
def _log_density_series(length: int) -> tuple[IntArray, FloatArray]:
    """Bands of frequencies, and their centred log densities as Chebyshev series in log H."""
    # The density is nearly flat across 1% of a frequency, so neighbours can share one value of it.
    steps = int(100 * np.log(length // 2)) + 2
    edges = np.unique(np.geomspace(1, length // 2 + 1, steps).round().astype(int))
    frequencies = np.pi * (edges[:-1] + edges[1:] - 1) / length
    angles = np.pi * (_DEGREES + 0.5) / len(_DEGREES)
    hursts = np.exp(_LOG_LEAST * (np.cos(angles) + 1) / 2)
    values = np.log([FractionalGaussianNoise(h).spectral_density(frequencies) for h in hursts])
    values -= values @ np.diff(edges)[:, None] / (length // 2)
    return edges, np.linalg.solve(np.cos(np.outer(angles, _DEGREES)), values)


def firt_hurst(x: ArrayLike) -> HurstEstimate:
    """The finite impulse response estimate of Stoev, Pipiras and Taqqu, for stable noise.

    With X the running sum of `x`, T(n, t) = X(nt) - 2 X(n(t + 1)) + X(n(t + 2)) scales like n^H,
    so H is the slope of mean log |T| on log n. The logarithm needs no finite variance. Scales
    double from 1 while 64 coefficients remain; the standard error is from 16 stretches of time.
    Independent stable noise has H = 1 / alpha, not 1/2.

    >>> cauchy = np.random.default_rng(0).standard_cauchy(50_000)
    >>> round(firt_hurst(cauchy).hurst, 1)
    1.0
    """
    sample = as_sample(x, 128, "the FIRT estimate")
    path = np.concatenate([[0.0], np.cumsum(sample - np.median(sample))])
    scales = 2 ** np.arange(max(3, int(np.log2(len(sample) / 64)) + 1))
    means = np.array([_batch_log_means(np.abs(np.diff(path[::scale], 2))) for scale in scales])
    slopes = np.polyfit(np.log(scales), means, 1)[0]
    return HurstEstimate(
        float(slopes.mean()), float(slopes.std(ddof=1) / np.sqrt(_FIRT_BATCHES)), "FIRT"
    )


def _batch_log_means(sizes: FloatArray) -> list[float]:
    # Unchanged prices give coefficients of zero, up to rounding, which have no logarithm.
    sizes = sizes[sizes > 1e-9 * np.quantile(sizes, 0.9)]
    if len(sizes) < _FIRT_BATCHES:
        raise InputError("The series changes too seldom for FIRT. Use longer periods.")
    return [batch.mean() for batch in np.array_split(np.log(sizes), _FIRT_BATCHES)]
