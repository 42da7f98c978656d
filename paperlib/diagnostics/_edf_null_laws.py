"""Null laws of the goodness-of-fit statistics, for a fully specified continuous law."""

import math
from collections.abc import Callable

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib._support.jit import kernel

_LONGEST_EXACT = 8000
_ONLY_EXTREMES_MATTER = 1000.0


def supremum_ad_p_value(statistic: float, count: int) -> float:
    """P(AD > statistic) for the supremum Anderson-Darling distance, without sqrt(n).

    Exact up to 8,000 observations. The statistic has no limiting law: the weighted empirical
    process is stationary in logit time, so -log P(AD <= c / sqrt(n)) grows linearly in log n,
    and longer samples are extrapolated along that line.
    """
    scaled = statistic * math.sqrt(count)
    if scaled > _ONLY_EXTREMES_MATTER:
        # Only the smallest or largest value can stray so far; the relative error is 8 / scaled^2.
        return 2 / scaled / scaled
    if count <= _LONGEST_EXACT:
        return 1 - _band_probability(statistic, count)
    half, full = (
        _band_probability(scaled / math.sqrt(n), n) for n in (_LONGEST_EXACT // 2, _LONGEST_EXACT)
    )
    if full == 0:
        return 1.0
    return 1 - full * min(full / half, 1.0) ** math.log2(count / _LONGEST_EXACT)


def squared_ad_p_value(statistic: float) -> float:
    """P(AD^2 > statistic) under the limiting law."""
    if statistic < 0.02:
        return 1.0
    return _quadratic_form_tail(
        statistic,
        eigenvalue=lambda j: j * (j + 1.0),
        determinant=lambda s: -np.cos(np.pi * np.sqrt(s + 0.25)) / (np.pi * s),
    )


def cramer_von_mises_p_value(statistic: float) -> float:
    """P(W^2 > statistic) under the limiting law."""
    if statistic < 0.002:
        return 1.0
    return _quadratic_form_tail(
        statistic,
        eigenvalue=lambda j: (np.pi * j) ** 2,
        determinant=lambda s: np.sin(np.sqrt(s)) / np.sqrt(s),
    )


def _quadratic_form_tail(
    statistic: float,
    eigenvalue: Callable[[FloatArray], FloatArray],
    determinant: Callable[[FloatArray], FloatArray],
) -> float:
    """P(sum of Z_j^2 / eigenvalue(j) > statistic), by Smirnov's alternating series of integrals.

    The tail is summed directly, so a tiny p-value keeps its relative accuracy. Chebyshev nodes
    absorb the square-root singularities at both ends of each integral.
    """
    term = np.arange(1.0, 41.0)[:, None]
    low, high = eigenvalue(2 * term - 1), eigenvalue(2 * term)
    angle = (np.arange(128) + 0.5) * np.pi / 128
    s = low + (high - low) * np.sin(angle / 2) ** 2
    integrand = np.exp(-statistic * s / 2) * np.sqrt((s - low) * (s - high) / determinant(s)) / s
    return float(np.clip(integrand.mean(axis=1) @ (-1) ** (term[:, 0] + 1), 0, 1))


def _band_probability(statistic: float, count: int) -> float:
    """P(AD <= statistic): each uniform order statistic stays inside its own interval."""
    step = np.arange(1, count + 1) / count
    square = statistic**2
    # The smaller root of (step - z)^2 = square * z * (1 - z), in a form free of cancellation.
    root = statistic * np.sqrt(square + 4 * step * (1 - step))
    earliest = 2 * step**2 / (2 * step + square + root)
    return min(_stay_probability(earliest, 1 - earliest[::-1]), 1.0)


def _stay_probability(earliest: FloatArray, latest: FloatArray) -> float:
    """P(earliest[j] <= U_(j) <= latest[j] for all j), for uniform order statistics.

    Carries the law of a Poisson count from one boundary point to the next, dropping the paths
    that leave the band, and conditions on the total at the end.
    """
    return _carry_count(earliest, latest, *np.zeros((2, len(earliest) + 1)))


@kernel(fastmath=True)
def _carry_count(
    earliest: FloatArray, latest: FloatArray, mass: FloatArray, moved: FloatArray
) -> float:
    count = len(earliest)
    mass[0] = 1.0
    low = high = allowed = required = 0
    time = 0.0
    while time < 1.0:
        opens = earliest[allowed] if allowed < count else 1.0
        closes = latest[required] if required < count else 1.0
        rate = count * (min(opens, closes) - time)
        time = min(opens, closes)
        if closes <= opens and required < count:
            required += 1
        # Counts further than this from their mean carry less than 1e-15 of the probability.
        reach = 8 * math.sqrt(count * time * (1 - time)) + 25
        new_low = max(low, required, int(count * time - reach))
        new_high = min(allowed, int(count * time + reach))
        if new_low > new_high:
            return 0.0
        if opens < closes:
            allowed += 1
        for position in range(new_low, new_high + 1):
            moved[position] = 0.0
        log_rate = math.log(max(rate, 1e-300))
        log_jump = -rate
        for size in range(new_high - low + 1):
            weight = math.exp(log_jump)
            if size > rate and weight < 1e-17:
                break
            first, last = max(new_low, low + size), min(new_high, high + size)
            target, source = moved[first : last + 1], mass[first - size : last + 1 - size]
            for position in range(last + 1 - first):
                target[position] += weight * source[position]
            log_jump += log_rate - math.log(size + 1.0)
        mass, moved, low, high = moved, mass, new_low, new_high
    if high < count:
        return 0.0
    return mass[count] / math.exp(count * math.log(count) - count - math.lgamma(count + 1.0))
