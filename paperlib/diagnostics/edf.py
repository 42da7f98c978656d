"""Distances between a sample and a law, or between two samples, and tests built on them.

With F_n the empirical and F the hypothesised distribution function (Krause 2011, appendix D):

    ks   sup |F_n - F|                              Kolmogorov-Smirnov, without sqrt(n)
    ad   sup |F_n - F| / sqrt(F (1 - F))            supremum Anderson-Darling, without sqrt(n)
    ad2  n * integral of (F_n - F)^2 / (F (1 - F)) dF   squared Anderson-Darling
    cvm  n * integral of (F_n - F)^2 dF             Cramér-von Mises
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_sample
from paperlib._support.jit import kernel
from paperlib.diagnostics._edf_null_laws import (
    cramer_von_mises_p_value,
    squared_ad_p_value,
    supremum_ad_p_value,
)
from paperlib.distributions.base import Law, LawFit
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.parallel import parallel_map

_PURPOSE = "A goodness-of-fit statistic"
_SHORTEST = 5


class EdfStatistics(NamedTuple):
    """One number for each of the four statistics. A list of these makes a `pandas.DataFrame`."""

    ks: float
    """Kolmogorov-Smirnov, most sensitive in the centre."""
    ad: float
    """Supremum Anderson-Darling, set by the most extreme observation."""
    ad2: float
    """Squared Anderson-Darling, which stresses both tails."""
    cvm: float
    """Cramér-von Mises, the mean squared gap."""


@dataclass(frozen=True)
class GoodnessOfFit:
    """The four statistics of one sample and their p-values."""

    statistics: EdfStatistics
    """The distances between the sample and the law."""
    p_values: EdfStatistics
    """The chance of a distance as large, if the law is right."""
    count: int
    """The number of observations."""
    log_ad: float
    """The logarithm of `statistics.ad`: finite even where that exceeds the largest float."""
    failed_refits: int = 0
    """Bootstrap refits that did not converge. They are left out of the p-values."""

    def summary(self) -> pd.DataFrame:
        """Rows KS, AD, AD² and CvM; columns `statistic` and `p_value`."""
        columns = {"statistic": list(self.statistics), "p_value": list(self.p_values)}
        return pd.DataFrame(columns, index=["KS", "AD", "AD²", "CvM"])


def distances(sample: ArrayLike, law: Law | LawFit) -> EdfStatistics:
    """The four distances between a sample and a continuous law, without p-values."""
    return _measure(as_sample(sample, _SHORTEST, _PURPOSE), law)[0]


def goodness_of_fit(sample: ArrayLike, law: Law | LawFit) -> GoodnessOfFit:
    """Test that `sample` holds independent draws from `law`.

    The p-values treat the law as fully specified: exact for `ks` and `ad`, from the limiting laws
    for `ad2` and `cvm`. If the law was fitted to this sample they are too large, and
    `bootstrap_goodness_of_fit` gives the right ones.

    >>> from paperlib.distributions import StandardNormal
    >>> heavy = np.random.default_rng(0).standard_t(4, 2000) / np.sqrt(2)
    >>> goodness_of_fit(heavy, StandardNormal()).p_values.ad < 0.01
    True
    """
    from scipy.stats import kstwo

    values = as_sample(sample, _SHORTEST, _PURPOSE)
    statistics, log_ad = _measure(values, law)
    p_values = EdfStatistics(
        ks=float(kstwo.sf(statistics.ks, len(values))),
        ad=supremum_ad_p_value(statistics.ad, len(values)),
        ad2=squared_ad_p_value(statistics.ad2),
        cvm=cramer_von_mises_p_value(statistics.cvm),
    )
    return GoodnessOfFit(statistics, p_values, len(values), log_ad)


def bootstrap_goodness_of_fit(
    sample: ArrayLike,
    law: Law | LawFit,
    refit: Callable[[FloatArray], Law | LawFit],
    replications: int = 199,
    rng: Seed = None,
) -> GoodnessOfFit:
    """Test a law that was fitted to `sample`, by parametric bootstrap.

    Each replication draws a sample of the same length from `law`, estimates the law again with
    `refit` and measures the distances to that estimate. A p-value is (1 + k) / (1 + replications),
    where k replications lie at least as far from their law as the data from theirs.
    """
    values = as_sample(sample, _SHORTEST, _PURPOSE)
    if replications < 1:
        raise InputError(f"The bootstrap needs at least one replication; got {replications}.")
    statistics, log_ad = _measure(values, law)
    generators = np.random.default_rng(rng).spawn(replications)
    tasks = [(law, refit, len(values), generator) for generator in generators]
    draws = [row for row in parallel_map(_replicate, tasks, "Bootstrap of the fit") if row]
    failed = replications - len(draws)
    if failed:
        message = f"{failed} of {replications} bootstrap refits did not converge and were left out."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    p_values = np.full(4, np.nan)
    if draws:
        p_values = (1 + np.sum(np.array(draws) >= statistics, axis=0)) / (1 + len(draws))
    return GoodnessOfFit(statistics, EdfStatistics(*p_values.tolist()), len(values), log_ad, failed)


def two_sample_distances(
    sample: ArrayLike, simulated: ArrayLike, weight: Literal["pooled", "simulated"] = "pooled"
) -> EdfStatistics:
    """The four distances between the empirical laws of two samples, of lengths n and m.

    With `weight="pooled"`, the F of the weights and of dF is that of both samples together, and
    the integrals are multiplied by n m / (n + m): the usual symmetric two-sample statistics.
    With `weight="simulated"` the second sample stands in for the law, the factor is n, and F is
    kept 1 / (2 m) away from 0 and 1 in the weights. Ties are allowed.

    >>> two_sample_distances([1, 2, 3, 4, 5], [3, 4, 5, 6, 7]).ks
    0.4
    """
    if weight not in ("pooled", "simulated"):
        raise InputError(f"The weight is 'pooled' or 'simulated', not {weight!r}.")
    return EdfStatistics(
        *_merge_distances(_ordered(sample), _ordered(simulated), weight == "pooled")
    )


def _ordered(x: ArrayLike) -> FloatArray:
    """The sorted sample. One that is in order already is checked by its two ends."""
    if isinstance(x, np.ndarray) and x.dtype == float and x.ndim == 1 and len(x) >= _SHORTEST:
        low, high = float(x[0]), float(x[-1])
        if high - low > 1e-10 * max(-low, high) and (x[1:] >= x[:-1]).all():
            return x.copy()
    return np.sort(as_sample(x, _SHORTEST, _PURPOSE))


def _measure(sample: FloatArray, law: Law | LawFit) -> tuple[EdfStatistics, float]:
    """The statistics and log AD, from the logarithms of both tails so that nothing underflows."""
    ordered, count = np.sort(sample), len(sample)
    log_cdf, log_sf = law.logcdf(ordered), law.logsf(ordered)
    middle = (np.arange(count) + 0.5) / count
    offset = np.exp(log_cdf) - middle
    gap = np.abs(offset) + 0.5 / count
    log_ad = float(np.max(np.log(gap) - (log_cdf + log_sf) / 2))
    with np.errstate(over="ignore"):
        ad = float(np.exp(log_ad))
    ad2 = float(-count - 2 * middle @ (log_cdf + log_sf[::-1]))
    cvm = float(offset @ offset + 1 / (12 * count))
    return EdfStatistics(float(gap.max()), ad, ad2, cvm), log_ad


def _replicate(
    law: Law | LawFit,
    refit: Callable[[FloatArray], Law | LawFit],
    count: int,
    rng: np.random.Generator,
) -> EdfStatistics | None:
    draw = law.rvs(count, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the caller reports their number
        estimate = refit(draw)
    return _measure(draw, estimate)[0] if getattr(estimate, "converged", True) else None


@kernel
def _merge_distances(
    first: FloatArray, second: FloatArray, pooled: bool
) -> tuple[float, float, float, float]:
    """One pass through two sorted samples, stopping at each distinct value."""
    n, m = len(first), len(second)
    i = j = 0
    ks = ad_squared = ad2 = cvm = previous = 0.0
    while i < n or j < m:
        value = first[i] if j == m or (i < n and first[i] < second[j]) else second[j]
        while i < n and first[i] == value:
            i += 1
        while j < m and second[j] == value:
            j += 1
        gap = abs(i * m - j * n) / (n * m)
        level = (i + j) / (n + m) if pooled else j / m
        margin = 0.5 / (n + m) if pooled else 0.5 / m
        inside = min(max(level, margin), 1 - margin)
        weighted = gap * gap / (inside * (1 - inside))
        ks, ad_squared = max(ks, gap), max(ad_squared, weighted)
        ad2 += weighted * (level - previous)
        cvm += gap * gap * (level - previous)
        previous = level
    factor = n * m / (n + m) if pooled else float(n)
    return ks, ad_squared**0.5, factor * ad2, factor * cvm
