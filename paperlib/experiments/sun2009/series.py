"""Rules for the claims about single series: heavy tails, clustering and memory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from paperlib._support.arrays import FloatArray, Seed
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.diagnostics.serial import ljung_box
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.long_memory.arma_hurst import arma_hurst
from paperlib.timeseries.long_memory.hurst import whittle_hurst

BOX_LAGS = (40, 120, 240, 480, 960, 1920, 9600, 38400)

_STRETCHES = 10
_LAGS = 40


def shape_rules(returns: pd.DataFrame, rng: object = None) -> dict[str, Finding]:
    """The findings "tails" and "clustering", which need no fit. Arguments as in `series_rules`."""
    x = (returns - returns.mean()).to_numpy()
    clustering = _by_stretch(_clustering, x, "Autocorrelation of squares, lags 1 to 5")
    return {"tails": _heavy_tails(x), "clustering": clustering.above()}


def series_rules(
    returns: pd.DataFrame, rng: object = None, printed: float | None = None
) -> dict[str, Finding]:
    """The findings on memory and on the residuals' tails. An effect is a mean over the assets.

    "Ljung-Box" is the paper's rule for long memory: every test of its Table 3 rejects.

    Args:
        returns: Periods by assets, in any unit. ARMA(1,1)-GARCH(1,1) is fitted to each.
        rng: Not used; `calibrate` passes one to every rule.
        printed: The paper's Hurst index. It adds the finding "as large": that the joint estimate
            is nearer to this value, itself an estimate, than to 1/2.
    """
    panel, x = GarchPanel.fit(ArmaGarch(ar=1, ma=1), returns), returns.to_numpy()
    x, residuals = x - x.mean(axis=0), panel.std_residuals
    whittle = [whittle_hurst(column) for column in residuals.T]
    hursts = np.array([each.hurst for each in whittle])
    # Estimates of H have the squares of the series' correlations.
    errors = np.array([each.std_error for each in whittle])
    variance = errors @ np.atleast_2d(np.corrcoef(residuals.T)) ** 2 @ errors / len(errors) ** 2
    mean, half = float(hursts.mean()), 1.96 * float(np.sqrt(variance))
    lags = [lag for lag in BOX_LAGS if lag < len(x) // 2 - 1]
    boxes = pd.concat(ljung_box(column, lags) for column in x.T)
    scaled = x / np.column_stack([fit.volatility for fit in panel.fits])
    joint = arma_hurst(pd.DataFrame(scaled, columns=returns.columns))
    # On raw returns a few turbulent spells carry the test, and it has almost no power.
    rejected = robust_portmanteau(scaled - scaled.mean(axis=0)) < 0.05
    evidence = f"Allowing for clustering, {rejected.sum()} of {len(rejected)} series reject at 5%"
    gain = _by_stretch(lambda part: memory_gain(part, hursts), residuals, "Fall in squared error")
    memory = Effect(joint.hurst, *joint.conf_int(), "Joint H", ".3f")
    as_large = {} if printed is None else {"as large": memory.above((0.5 + printed) / 2)}
    return as_large | {
        "Ljung-Box": Finding.decide(all(boxes["statistic"] > boxes["critical_value"]), False),
        "autocorrelation": Finding.decide(bool(rejected.all()), False, evidence),
        "residual tails": _heavy_tails(residuals),
        "persistence": Effect(mean, mean - half, mean + half, "Whittle's H", ".3f").above(0.5),
        "long memory": memory.above(0.5),
        "memory gain": gain.above(),
    }


def hurst_without_memory(returns: pd.Series, block: int, rng: Seed = None) -> float:
    """The paper's estimate of H, once no memory longer than `block` periods is left.

    Each block of the centred returns gets a random sign. That keeps every return's size and all
    dependence within a block, and ends all correlation between blocks. The estimate is Whittle's,
    from the residuals of ARMA(1,1)-GARCH(1,1) fitted anew.
    """
    signs = np.random.default_rng(rng).choice([-1, 1], len(returns) // block + 1).repeat(block)
    flipped = (returns - returns.mean()) * signs[: len(returns)]
    return whittle_hurst(ArmaGarch(ar=1, ma=1).fit(flipped).std_residuals).hurst


def robust_portmanteau(x: FloatArray) -> FloatArray:
    """Each centred column's p-value of no autocorrelation to lag 40, valid under clustering.

    Each lag adds (sum x[t] x[t-k])² / sum (x[t] x[t-k])² to a chi-squared statistic.
    """

    def lagged(z: FloatArray) -> FloatArray:
        return np.array([np.einsum("ta,ta->a", z[k:], z[:-k]) for k in range(1, _LAGS + 1)])

    return special.chdtrc(_LAGS, np.sum(lagged(x) ** 2 / lagged(x**2), axis=0))


def memory_gain(noise: FloatArray, hursts: FloatArray) -> float:
    """How much nearer the variance ratios of `noise` lie to q^(2H - 1) than to 1.

    The ratio is the mean square of sums of q periods over q times that of one period, so it has no
    scale. The result is the fall in squared error, averaged over the columns and q = 2, 4, ...,
    up to a tenth of the length or 256.
    """
    spans = 2 ** np.arange(1, int(np.log2(np.clip(len(noise) / 10, 2, 256))) + 1)
    path, variance = noise.cumsum(axis=0), np.mean(noise**2, axis=0)
    ratios = np.array([np.mean((path[q:] - path[:-q]) ** 2, axis=0) / q for q in spans]) / variance
    return float(np.mean((ratios - 1) ** 2 - (ratios - spans[:, None] ** (2 * hursts - 1)) ** 2))


def _by_stretch(statistic: Callable[[FloatArray], float], x: FloatArray, measure: str) -> Effect:
    values = [statistic(part) for part in np.array_split(x, _STRETCHES)]
    return Effect.of_mean(values, measure, lags=0)


def _heavy_tails(x: FloatArray) -> Finding:
    def log_ratio(part: FloatArray) -> float:
        squares, normal = (part - part.mean(axis=0)) ** 2, 3 * (len(part) - 1) / (len(part) + 1)
        return float(np.log(np.mean(squares**2, 0) / np.mean(squares, 0) ** 2 / normal).mean())

    logs = _by_stretch(log_ratio, x, "Kurtosis as a multiple of the normal law's")
    estimate, lower, upper = np.exp([logs.estimate, logs.lower, logs.upper]).tolist()
    return replace(logs, estimate=estimate, lower=lower, upper=upper).above(1)


def _clustering(x: FloatArray) -> float:
    z = (x**2 - np.mean(x**2, axis=0)) / np.std(x**2, axis=0)
    # Without clustering a sample autocorrelation has the mean -1 / (n - 1).
    return float(np.mean([np.mean(z[k:] * z[:-k]) for k in range(1, 6)]) + 1 / (len(z) - 1))
