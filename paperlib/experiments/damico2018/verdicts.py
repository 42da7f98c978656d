"""The rules that grade the paper's claims, on real and on simulated data alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray, Seed
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.experiments.damico2018.clustering import ChainCheck, rank_p_value
from paperlib.experiments.damico2018.portfolio import portfolio_measures
from paperlib.risk.backtest.comparison import compare_losses

_MATCH = 10.0  # percent: twice the largest error that the paper reports for a portfolio
_FOLDS, _T_QUANTILE = 8, 2.365  # Student's 97.5% point at 7 degrees of freedom
# For each score of an asset: what it is, and the range in which the claim puts its mean.
SCORES = {
    "kurtosis": ("kurtosis", -np.inf, 5),
    "middle": ("MPE at the better end less MPE in the middle", 0, np.inf),
    "fall": ("MPE with 3 states less MPE with 5", 0, np.inf),
    "beyond": ("MPE with more states less MPE with 5", -2, 2),
    "left": ("percentage of the clustering left", -_MATCH, _MATCH),
    "in_sample": ("MPE less GARCH's", -np.inf, 0),
    "held_out": ("held-out MPE less tuned GARCH's", -np.inf, 0),
}


def asset_rules(scores: pd.DataFrame, rng: Seed = None) -> dict[str, Finding]:
    """Grade the mean of each column of `scores` (assets by score), by Student's interval.

    The columns are any of kurtosis, middle, fall, beyond, left, in_sample and held_out.
    """
    findings = {}
    for key, values in scores.items():
        measure, low, high = SCORES[key]
        findings[key] = Effect.of_mean(values, f"Mean {measure}", ".1f", lags=0).within(low, high)
    return findings


def path_rules(checks: Sequence[ChainCheck], rng: Seed = None) -> dict[str, Finding]:
    """Whether the assets' "curve" of autocorrelations and "law" pass for their chains' own.

    The mean distance over the assets is ranked among those of the simulated paths. Passing counts
    only if the test would notice an error of 25% in the curve, or of 0.05 in a probability.
    """
    curve = np.mean([check.curve_distances for check in checks], axis=0)
    law = np.mean([check.law_distances for check in checks], axis=0)
    return {
        "curve": _passes(curve, "Mean MPE", ".1f", noticed=25, tolerated=_MATCH),
        "law": _passes(law, "Mean Kolmogorov–Smirnov distance", ".3f", noticed=0.05, tolerated=0),
    }


def _passes(
    distances: FloatArray, measure: str, number_format: str, noticed: float, tolerated: float
) -> Finding:
    if len(distances) < 20:
        return Finding("inconclusive", "a test at 5% needs 19 replications")
    real, noise, p_value = distances[0], np.quantile(distances[1:], 0.95), rank_p_value(distances)
    effect = Effect(real, max(real - noise, 0), real + noise, measure, number_format)
    supported = bool(p_value > 0.05 and noise < noticed)
    excluded = p_value <= 0.05 and effect.lower > tolerated
    return Finding.decide(supported, excluded, f"simulated p = {p_value:.3f}", effect)


def forecast_rules(losses: pd.DataFrame, rng: Seed = None) -> dict[str, Finding]:
    """By rival, whether the column "WISMC" of `losses` (blocks by models) has the lower mean."""
    measure = "Absolute error less the rival's, over mean volatility"
    return {  # 20 lags, because errors recur at the same time of day
        rival: compare_losses(losses, rival, lags=20)["WISMC"].finding(measure)
        for rival in losses.columns.drop("WISMC")
    }


def portfolio_rules(
    panels: tuple[pd.DataFrame, pd.DataFrame], rng: Seed = None, *, tails: FloatArray, level: float
) -> dict[str, Finding]:
    """By `portfolio_measures`, whether the second of two `panels` is within 10% of the first.

    The first, real panel is cut into 160 stretches, which are dealt into eight folds. Their scatter
    gives the interval. Noise inflates an absolute gap, so the lower end takes off all the noise (by
    the triangle inequality), and the upper end adds the part that lies along the measured gaps.
    """
    real, simulated = panels
    folds = np.arange(len(real)) * 20 * _FOLDS // len(real) % _FOLDS
    samples = [real, simulated, *(real[folds == fold] for fold in range(_FOLDS))]
    measures = pd.concat([portfolio_measures(x, tails, level) for x in samples], axis=1)
    findings = {}
    for key, table in measures.groupby(level=0, sort=False):
        whole, *others = table.to_numpy().T
        gaps = 100 * (np.array(others) - whole) / (np.abs(whole).sum() or np.nan)
        error, shifts = (
            np.abs(gaps[0]).sum(),
            [np.abs(gaps[1:]).sum(1), gaps[1:] @ np.sign(gaps[0])],
        )
        down, up = _T_QUANTILE * np.sqrt(np.square(shifts).mean(axis=1) / (_FOLDS - 1))
        effect = Effect(error, np.maximum(error - down, 0), error + up, "MPE", ".1f")
        findings[key] = effect.below(_MATCH)
    return findings
