"""The Volterra filter beside a dense kernel, and the subordinator beside plain rejection."""

import tracemalloc

import numpy as np
from harness import Measurement, best_times
from scipy import linalg, stats

from paperlib.distributions import TemperedStableSubordinator
from paperlib.timeseries import VolterraFilter, volterra_kernel

HURST = 0.5806


def dense_extraction(noise):
    """The direct route at its cheapest: one evaluation of scipy's 2F1 a cell, at the midpoint."""
    steps = len(noise)
    rows, columns = np.tril_indices(steps)
    kernel = np.zeros((steps, steps))
    kernel[rows, columns] = volterra_kernel(HURST, rows + 1.0, columns + 0.5)
    return linalg.solve_triangular(kernel, noise.cumsum(axis=0), lower=True)


def extraction(noise):
    return VolterraFilter(HURST).invert(noise)


def peak_megabytes(function, noise):
    tracemalloc.start()
    function(noise)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def thinned_stable(alpha, theta, size, rng):
    """Exact draws from scipy's stable law, in enough pieces for each to be accepted often."""
    index = alpha / 2
    pieces = int(np.ceil(theta / index))
    scale = (theta ** (1 - index) / index / pieces * np.cos(np.pi * index / 2)) ** (1 / index)
    proposals = stats.levy_stable.rvs(
        index, 1, scale=scale, size=3 * size * pieces, random_state=rng
    )
    kept = proposals[rng.random(len(proposals)) < np.exp(-theta * proposals)]
    return kept[: size * pieces].reshape(size, pieces).sum(axis=1)


def measure():
    rng = np.random.default_rng(0)
    long = rng.standard_normal((20_000, 5))
    noise = long[:2158]
    ours, peer = best_times(lambda: extraction(noise), lambda: dense_extraction(noise), repeats=3)
    agreement = np.corrcoef(extraction(noise).ravel(), dense_extraction(noise).ravel())[0, 1]
    yield Measurement(
        "Volterra kernel and extraction, 2,158 steps of 5 assets",
        ours,
        "dense kernel (scipy hyp2f1, solve_triangular)",
        peer,
        target=10,
        note=f"correlation of the shocks {agreement:.5f}; peak memory "
        f"{peak_megabytes(extraction, noise):.0f} MB against "
        f"{peak_megabytes(dense_extraction, noise):.0f} MB; 20,000 steps take "
        f"{best_times(lambda: extraction(long))[0]:.3f} s and "
        f"{peak_megabytes(extraction, long):.0f} MB",
    )

    clock, size = TemperedStableSubordinator(1.6601, 17.61), 20_000
    contenders = (lambda: clock.rvs(size, rng), lambda: thinned_stable(1.6601, 17.61, size, rng))
    ours, peer = best_times(*contenders, repeats=3)
    p_value = stats.ks_2samp(*(draw() for draw in contenders)).pvalue
    yield Measurement(
        "Tempered stable subordinator, 20,000 draws (alpha 1.66, theta 17.61)",
        ours,
        "rejection from scipy's levy_stable",
        peer,
        target=5,
        note=f"two-sample KS p-value {p_value:.2f}",
    )
