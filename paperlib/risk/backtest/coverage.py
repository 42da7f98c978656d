"""Tests of VaR, AVaR and density forecasts against what happened."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, sparse, special

from paperlib._support.arrays import ROUNDING, FloatArray, as_levels
from paperlib.errors import DataWarning, InputError

# A probability of exactly 0 or 1 would have an infinite normal score; this one has about ±8.2.
_LEAST_PROBABILITY = 2.0**-53
_EXACT_UP_TO = 100
# Until this many exceedances are expected to follow another, the dynamic quantile test is not χ².
_PAIRS_FOR_CHI_SQUARED = 25


@dataclass(frozen=True)
class Significance:
    """A test's statistic, and the probability of one as extreme if its null hypothesis holds."""

    statistic: float
    """The test's statistic."""
    p_value: float
    """Under 0.05, the null hypothesis is rejected at 5%."""


@dataclass(frozen=True)
class Christoffersen:
    """The three likelihood-ratio tests of Christoffersen (1998)."""

    unconditional: Significance
    independence: Significance
    conditional: Significance


def exceeds(returns: Any, var: Any) -> Any:
    """Whether each loss is beyond its VaR. On a tick grid the two can be equal but for rounding."""
    return returns < -var - ROUNDING * abs(var)


def exceptions(forecasts: pd.DataFrame) -> pd.Series:
    """The exceedances as supervisors count them: a day without a VaR is one (Basel, MAR32)."""
    known = forecasts.dropna(subset="return")
    return known["var"].isna() | exceeds(known["return"], known["var"])


def kupiec(exceeded: ArrayLike, level: float) -> Significance:
    """Is the share of `exceeded` (the flags return < -VaR) `level`? LR_uc, χ² with 1 degree.

    >>> test = kupiec([True] * 11 + [False] * 493, 0.01)
    >>> print(f"{test.statistic:.4f} {test.p_value:.4f}")
    5.3222 0.0211
    """
    hits, level = _as_hits(exceeded), float(as_levels(level))
    counts = np.array([len(hits) - hits.sum(), hits.sum()])
    return _chi_squared(
        2 * special.rel_entr(counts, len(hits) * np.array([1 - level, level])).sum()
    )


def christoffersen(exceeded: ArrayLike, level: float) -> Christoffersen:
    """Coverage, independence against a first-order Markov chain, and their sum (2 degrees)."""
    hits = _as_hits(exceeded)
    transitions = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(transitions.sum(axis=1), transitions.sum(axis=0)) / max(len(hits) - 1, 1)
    coverage = kupiec(hits, level)
    independence = _chi_squared(2 * special.rel_entr(transitions, expected).sum())
    both = _chi_squared(coverage.statistic + independence.statistic, degrees=2)
    return Christoffersen(coverage, independence, both)


def dynamic_quantile(
    returns: ArrayLike,
    var: ArrayLike,
    level: float,
    lags: int = 4,
    *,
    simulations: int = 0,
    seed: int = 0,
) -> Significance:
    """Could the exceedances have been foreseen? Engle and Manganelli's (2004) out-of-sample test.

    The hits h = 1[return < -VaR] - level are regressed on X: a constant, the VaR and `lags` earlier
    hits. The statistic h'X (X'X)⁻¹ X'h / (level (1 - level)) tends to χ² with `lags` + 2 degrees,
    or one less if the VaR is constant. With few exceedances that p-value is too often small. Given
    a number of `simulations`, it comes instead from that many series of independent hits beside
    the same VaR; they are drawn from `seed`, and kept for the next call. The result is NaN unless
    there are more periods to explain than regressors.

    >>> returns = np.random.default_rng(0).standard_normal(1000)
    >>> dynamic_quantile(returns, np.full(1000, 1.645), 0.05).p_value > 0.05
    True
    >>> dynamic_quantile(returns.repeat(2), np.full(2000, 1.645), 0.05, simulations=999).p_value
    0.001
    """
    returns, var = np.asarray(returns, dtype=float), np.asarray(var, dtype=float)
    if returns.ndim != 1 or returns.shape != var.shape or not np.isfinite(returns + var).all():
        raise InputError("Give one finite return and one VaR per period. Drop the failed periods.")
    if not all(isinstance(count, Integral) and count >= 0 for count in (lags, simulations)):
        raise InputError(f"Lags and simulations are counts; got {lags!r} and {simulations!r}.")
    level, count = float(as_levels(level)), len(returns) - lags
    if count <= lags + 2:
        return Significance(np.nan, np.nan)
    varies = np.ptp(var[lags:]) > 1e-10 * np.abs(var).max()
    regressor = (var[lags:] - var[lags:].mean()) / var[lags:].std() if varies else np.zeros(count)
    observed = _HitSeries(np.array([exceeds(returns, var)], dtype=float), level, lags)
    statistic = float(observed.statistics(regressor)[0])
    if not simulations:
        return _chi_squared(statistic, degrees=lags + 1 + int(varies))
    null = _independent_hits(len(returns), level, lags, simulations, seed).statistics(regressor)
    as_extreme = int(np.count_nonzero(null >= statistic * (1 - 1e-9)))
    return Significance(statistic, (1 + as_extreme) / (1 + simulations))


class _HitSeries:
    """Rows of flags, dense or sparse, with the part of their regression that is free of VaR."""

    def __init__(self, flags: Any, level: float, lags: int) -> None:
        self.flags, self.level, self.lags = flags, level, lags
        count = flags.shape[1] - lags
        lagged = [flags[:, lags - lag : lags - lag + count] for lag in range(lags + 1)]
        sums = np.column_stack([part.sum(axis=1) for part in lagged])
        # Centred cross products of the hit and its lags: centring stands for the constant.
        products = -sums[:, :, None] * sums[:, None, :] / count
        for i, j in np.ndindex(lags + 1, lags + 1):
            products[:, i, j] += (lagged[i] * lagged[j]).sum(axis=1)
        self.inverse = np.linalg.pinv(products[:, 1:, 1:], 1e-10, hermitian=True)
        self.slopes = np.einsum("sij,sj->si", self.inverse, products[:, 1:, 0])
        self.explained = (sums[:, 0] - level * count) ** 2 / count
        self.explained += np.sum(self.slopes * products[:, 1:, 0], axis=1)

    def statistics(self, regressor: FloatArray) -> FloatArray:
        """Each row's statistic when a standardised `regressor` is added (Frisch and Waugh)."""
        shifted = [np.pad(regressor, (self.lags - lag, lag)) for lag in range(self.lags + 1)]
        cross = self.flags @ np.column_stack(shifted)
        spread = regressor @ regressor
        spread -= np.einsum("si,sij,sj->s", cross[:, 1:], self.inverse, cross[:, 1:])
        gain = (cross[:, 0] - np.sum(cross[:, 1:] * self.slopes, axis=1)) ** 2
        explained = self.explained + gain / np.where(spread > 1e-8, spread, np.inf)
        return explained / (self.level * (1 - self.level))


@lru_cache(maxsize=8)
def _independent_hits(periods: int, level: float, lags: int, rows: int, seed: int) -> _HitSeries:
    rng = np.random.default_rng(seed)
    hits = rng.binomial(periods, level, rows)
    times = np.concatenate([np.sort(rng.choice(periods, count, replace=False)) for count in hits])
    parts = np.ones(len(times)), times, np.append(0, hits.cumsum())
    return _HitSeries(sparse.csr_array(parts, shape=(rows, periods)), level, lags)


def berkowitz_tail(pit: ArrayLike, level: float) -> Significance:
    """Are the normal scores Φ⁻¹(pit) standard normal below Φ⁻¹(level)? χ² with 2 degrees.

    `pit` is the forecast distribution function at each realised return. The alternative is a
    normal law of any mean and variance, censored at the cut-off (Berkowitz 2001).
    """
    scores, cutoff = _normal_scores(pit), float(special.ndtri(as_levels(level)))
    tail = scores[scores < cutoff]
    censored = len(scores) - len(tail)

    # Concave in mean / deviation and 1 / deviation, so the search has one optimum to find.
    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        shift, precision = point
        gaps, edge = precision * tail - shift, shift - precision * cutoff
        log_above = special.log_ndtr(edge)
        hazard = censored * np.exp(-0.5 * (edge**2 + np.log(2 * np.pi)) - log_above)
        value = len(tail) * np.log(precision) - 0.5 * gaps @ gaps + censored * log_above
        slope = gaps.sum() + hazard, len(tail) / precision - gaps @ tail - hazard * cutoff
        return -value, -np.array(slope)

    null = np.array([0.0, 1.0])
    least = 0.0  # with no exceedance, the likelihood tends to 1 as the mean grows
    if len(tail):
        bounds, options = [(None, None), (1e-6, 1e6)], {"ftol": 1e-14, "gtol": 1e-9}
        least = optimize.minimize(loss, null, jac=True, bounds=bounds, options=options).fun
    return _chi_squared(2 * (loss(null)[0] - least), degrees=2)


def berkowitz_independence(pit: ArrayLike) -> Significance:
    """Are the normal scores Φ⁻¹(pit) free of first-order autocorrelation? χ² with 1 degree.

    Both hypotheses leave the mean and variance free and use the exact Gaussian AR(1) likelihood.
    With fewer than three values, or equal ones, the result is NaN.
    """
    scores = _normal_scores(pit)
    if len(scores) < 3 or np.ptp(scores) == 0:
        return Significance(np.nan, np.nan)

    def deviance(rho: float) -> float:
        head = np.sqrt(1 - rho**2)
        white = np.append(head * scores[0], scores[1:] - rho * scores[:-1])
        unit = np.append(head, np.full(len(scores) - 1, 1 - rho))
        errors = white - unit * (unit @ white) / (unit @ unit)
        return len(scores) * np.log(errors @ errors) - 2 * np.log(head)

    best = optimize.minimize_scalar(deviance, bounds=(-0.9999, 0.9999), options={"xatol": 1e-9})
    return _chi_squared(deviance(0.0) - best.fun)


def expected_shortfall_test(pit: ArrayLike, level: float) -> Significance:
    """Do losses reach further into the tail than forecast? One-sided, from cumulative violations.

    AVaR averages VaR over the levels below `level`, so its violations are the averages
    H = max(1 - pit / level, 0) (Du and Escanciano 2017). The statistic is the standardised sum of
    H, positive when risk was understated. Under the null the sum is a binomial number of uniforms:
    that exact law gives the p-value up to 100 expected exceedances, a three-moment fit beyond.
    """
    from scipy import stats

    values, level = _as_pit(pit), float(as_levels(level))
    count, total = len(values), np.maximum(1 - values / level, 0).sum()
    variance = level / 3 - level**2 / 4
    statistic = float((total - count * level / 2) / np.sqrt(count * variance))
    if total == 0:
        return Significance(statistic, 1.0)
    if count * level > _EXACT_UP_TO:
        skewness = (level / 4 - level**2 / 2 + level**3 / 4) / (variance**1.5 * np.sqrt(count))
        return Significance(statistic, float(stats.pearson3.sf(statistic, skewness)))
    # P(k uniforms sum to more than y) by de Boor's recurrence, which only adds positive terms.
    most = min(count, int(total) + 3 * _EXACT_UP_TO)
    points = total - np.arange(int(total) + 2)
    above, survival = (points < 0).astype(float), np.empty(most)
    for k in range(1, most + 1):
        share = np.minimum(points[:-1] / k, 1)
        above[:-1] = share * above[:-1] + (1 - share) * above[1:]
        survival[k - 1] = above[0]
    p_value = stats.binom.pmf(np.arange(1, most + 1), count, level) @ survival
    return Significance(statistic, float(p_value))


def traffic_light(exceeded: ArrayLike, level: float = 0.01) -> Literal["green", "yellow", "red"]:
    """The Basel zone: yellow once P(at most this many exceedances) reaches 95%, red at 99.99%.

    For 250 days at 1% that is green up to 4 and red from 10. No exceedance is always green.
    """
    hits = _as_hits(exceeded)
    probability = special.bdtr(hits.sum(), len(hits), float(as_levels(level)))
    if not hits.any() or probability < 0.95:
        return "green"
    return "yellow" if probability < 0.9999 else "red"


def backtest_table(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Every test for each model and level of `Backtest.forecasts`, indexed by (model, level).

    The columns are the counts `forecasts`, `failed`, `exceedances` and `expected`; `rate`; `zone`;
    `shortfall_ratio` (losses over forecast AVaR, summed over the exceedances); `lr_uc`, `lr_ind`,
    `lr_cc` with `p_uc`, `p_ind`, `p_cc`; and, if there is a `pit` column, Berkowitz's `lr_tail`,
    `lr_serial` with `p_tail`, `p_serial`, and the expected-shortfall test's `z_es`, `p_es`.
    `p_dq` is the dynamic quantile test's, simulated unless the sample is long enough for χ².
    Failed windows are left out of the tests, but count as exceedances for the zone. On a short
    sample Kupiec's test rejects a correct model for having no exceedance up to 15% of the time.
    There `p_uc` is NaN, and `withheld`, otherwise empty, says how many forecasts are needed.
    """
    absent = {"time", "model", "level", "return", "var", "avar"} - set(forecasts.columns)
    if absent:
        raise InputError(f"The forecasts lack the columns: {', '.join(sorted(absent))}.")
    rows = []
    for (model, level), own in forecasts.groupby(["model", "level"], sort=False):
        valid = own.dropna(subset=["return", "var"]).sort_values("time")
        counts = {"forecasts": len(valid), "failed": len(own) - len(valid)}
        tests = _tests(valid, level, exceptions(own)) if len(valid) else {}
        if len(valid) and valid["var"].median() < 0 < valid["return"].lt(0).mean() - 3 * level:
            message = f"The VaR of '{model}' is mostly negative. Give losses as positive numbers."
            warnings.warn(message, DataWarning, stacklevel=2)
        rows.append({"model": model, "level": level} | counts | tests)
    return pd.DataFrame(rows).set_index(["model", "level"]).fillna({"withheld": ""})


def _tests(forecasts: pd.DataFrame, level: float, counted: pd.Series) -> dict[str, object]:
    hits = exceeds(forecasts["return"], forecasts["var"]).to_numpy()
    beyond, markov = forecasts[hits], christoffersen(hits, level)
    row: dict[str, object] = {
        "exceedances": int(hits.sum()),
        "expected": level * len(hits),
        "rate": hits.mean(),
        "zone": traffic_light(counted, level),
    }
    promised = beyond["avar"].sum()
    row["shortfall_ratio"] = -beyond["return"].sum() / promised if promised > 0 else np.nan
    tests = {"uc": markov.unconditional, "ind": markov.independence, "cc": markov.conditional}
    if "pit" in forecasts:
        tests["tail"] = berkowitz_tail(forecasts["pit"], level)
        tests["serial"] = berkowitz_independence(forecasts["pit"])
        tests["es"] = expected_shortfall_test(forecasts["pit"], level)
    for name, test in tests.items():
        row["z_es" if name == "es" else f"lr_{name}"] = test.statistic
        row[f"p_{name}"] = test.p_value
    simulations = 999 if len(hits) * level**2 < _PAIRS_FOR_CHI_SQUARED else 0
    dynamic = dynamic_quantile(
        forecasts["return"], forecasts["var"], level, simulations=simulations
    )
    row["p_dq"] = dynamic.p_value
    needed = int(np.ceil(np.log(0.05) / np.log1p(-level)))
    row["withheld"] = ""
    if not hits.any() and len(hits) < needed and markov.unconditional.p_value < 0.05:
        row["p_uc"] = np.nan
        row["withheld"] = (
            f"a correct {100 * level:g}% VaR has no exceedance in {(1 - level) ** len(hits):.0%} "
            f"of samples this short; to reject it for that takes {needed:,} forecasts"
        )
    return row


def _chi_squared(ratio: float, degrees: int = 1) -> Significance:
    statistic = max(float(ratio), 0.0)
    return Significance(statistic, float(special.chdtrc(degrees, statistic)))


def _as_hits(exceeded: ArrayLike) -> np.ndarray:
    hits = np.asarray(exceeded)
    if hits.ndim != 1 or len(hits) == 0 or not np.isin(hits, (0, 1)).all():
        raise InputError("Give one True or False per period, such as `returns < -var`.")
    return hits.astype(np.int64)


def _as_pit(pit: ArrayLike) -> FloatArray:
    values = np.asarray(pit, dtype=float)
    if values.ndim != 1 or len(values) == 0 or not np.all((values >= 0) & (values <= 1)):
        raise InputError(
            "Give one probability between 0 and 1 per period: the forecast distribution function "
            "at the realised return."
        )
    return values


def _normal_scores(pit: ArrayLike) -> FloatArray:
    return special.ndtri(np.clip(_as_pit(pit), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))
