"""The rules that grade Kim's (2015) findings, on real and on simulated samples alike."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from paperlib._support.arrays import FloatArray
from paperlib.diagnostics import Effect, Finding
from paperlib.experiments.kim2015.models import ThreeModels
from paperlib.risk import compare_losses
from paperlib.timeseries.long_memory.volterra import volterra_kernel

_RESAMPLES = 100
_LEVELS = np.linspace(0.005, 0.1, 20)


def window_rules(models: ThreeModels, rng: Generator, accepted: float) -> dict[str, Finding]:
    """The findings "memory", "fits", "beats plain", "beats normal" and "larger risk" of a window.

    `accepted` is the largest KS distance that counts as a fit. `rng` resamples the periods.
    """
    estimate = models.nts["Fractional NTS"].mean_hurst
    assert estimate is not None
    hurst = Effect(estimate.hurst, *estimate.conf_int(), "H", ".3f")
    steps, assets = models.residuals.shape
    counts = np.vstack([np.ones(steps), rng.multinomial(steps, [1 / steps] * steps, _RESAMPLES)])
    ad2 = dict.fromkeys(["Fractional NTS", "Plain NTS", "Normal"], np.zeros(len(counts)))
    worst = 0.0
    for asset in range(assets):
        cases = models.cases(asset)
        shares = {name: cases[name][1].cdf(cases[name][0]) for name in ad2}
        ad2 = {name: ad2[name] + _ad2(shares[name], counts) / assets for name in ad2}
        gaps = np.sort(shares["Fractional NTS"]) - (np.arange(steps) + 0.5) / steps
        worst = max(worst, np.abs(gaps).max() + 0.5 / steps)
    # Dvoretzky, Kiefer and Wolfowitz's band; any of the assets could be the worst by chance.
    down, up = np.sqrt(np.log([40 * assets, 40]) / (2 * steps))
    distance = Effect(worst, max(worst - down, 0), worst + up, "Largest KS distance", ".3f")

    def beats(rival: str) -> Finding:
        gap = ad2["Fractional NTS"] - ad2[rival]
        half = 1.98 * gap[1:].std(ddof=1)
        measure = "Mean AD² less the rival's"
        return Effect(gap[0], gap[0] - half, gap[0] + half, measure, ".2f").below(0)

    plain, distinct = beats("Plain NTS"), not hurst.lower <= 0.5 <= hurst.upper
    return {
        "memory": hurst.above(0.5),
        "fits": distance.below(accepted),
        # At H = 1/2 the two are one model, and the gap is noise in their fitted tails.
        "beats plain": plain if distinct else replace(plain, verdict="inconclusive"),
        "beats normal": beats("Normal"),
        "larger risk": _risk_ratio(models, hurst).above(1),
    }


def forecast_rules(
    losses: pd.DataFrame, var: pd.DataFrame, level: float, window: int
) -> dict[str, Finding]:
    """By model, is the mean of its quantile `losses` at `level` below that of "Plain NTS"?

    "larger VaR" says whether the fractional model's `var` exceeds plain NTS's on average. Forecasts
    less than `window` periods apart share their fit's data, so each such block counts once.
    """
    tests = compare_losses(100 * losses / losses["Plain NTS"].mean(), "Plain NTS", level=level)
    found = {name: own.finding("Percent change in loss") for name, own in tests.items()}
    blocks = var.groupby(np.arange(len(var)) * max(round(len(var) / window), 1) // len(var)).mean()
    ratios = blocks["Fractional NTS"] / blocks["Plain NTS"]
    ratio = Effect.of_mean(ratios, "Mean ratio of the VaRs", ".3f", lags=0)
    return found | {"larger VaR": ratio.above(1)}


def _ad2(shares: FloatArray, counts: FloatArray) -> FloatArray:
    """AD² of the probabilities `shares`, when each row of `counts` says how often each occurs."""
    order = np.argsort(shares)
    u, times, steps = shares[order].clip(1e-12, 1 - 1e-12), counts[:, order], len(shares)
    ranks = times * (2 * times.cumsum(axis=1) - times)
    return -steps - ranks @ np.log(u / (1 - u)) / steps - 2 * times @ np.log1p(-u)


def _risk_ratio(models: ThreeModels, hurst: Effect) -> Effect:
    """Fractional over plain VaR and AVaR of equal weights, about their means, over the levels.

    The ratio is proportional to the newest weight, which carries H's interval over to it.
    """
    (steps, assets), laws, risks = models.residuals.shape, models.next_laws(), []
    for name in ("Fractional NTS", "Plain NTS"):
        held = laws[name].portfolio(np.full(assets, 1 / assets))
        risks.append(
            np.append(held.value_at_risk(_LEVELS), held.avar(_LEVELS)) + laws[name].mean.mean()
        )
    hursts = np.linspace(hurst.lower, hurst.upper, 21).clip(0.05, 0.95)
    weights = np.array([volterra_kernel(h, steps + 1, steps) for h in hursts])
    ratios = np.mean(risks[0] / risks[1]) * weights / weights[10]
    return Effect(ratios[10], ratios.min(), ratios.max(), "Mean ratio of the risks", ".3f")
