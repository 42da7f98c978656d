"""The rules that grade the paper's claims, on real and on simulated data alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, Seed
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.experiments.damico2018.clustering import ChainCheck, rank_p_value
from paperlib.experiments.damico2018.portfolio import correlations, measures
from paperlib.risk.backtest.comparison import compare_losses

_MATCH = 10.0  # percent: twice the largest error that the paper reports for a portfolio
_FOLDS, _T_QUANTILE = 8, 2.365  # Student's 97.5% point at 7 degrees of freedom
_GAIN = 2.0  # points of MPE: the paper calls 8 a rapid gain, and 0.3 none
_SEED_NOISE = 0.005  # of mean volatility: the chain's simulated forecasts move with the seed
# For each score of an asset: what it is, and the range in which the claim puts its mean.
SCORES = {
    "kurtosis": ("kurtosis", -np.inf, 5),
    "middle": ("gain of the middle λ over the better end, in points of MPE", 0, np.inf),
    "fall": ("gain of 5 states over 3, in points of MPE", _GAIN, np.inf),
    "beyond": ("gain of more states over 5, in points of MPE", -np.inf, _GAIN),
    "flat": ("gain of more states over 5, in points of MPE", -_GAIN, _GAIN),
    "left": ("percentage of the clustering left", -_MATCH, _MATCH),
    "in_sample": ("MPE of the chain less GARCH's", -np.inf, 0),
    "held_out": ("held-out MPE of the chain less tuned GARCH's", -np.inf, 0),
}


def asset_rules(scores: Mapping[str, Any] | pd.DataFrame, rng: Seed = None) -> dict[str, Finding]:
    """Grade the mean of each score, given by asset, by Student's interval over the assets.

    The scores are any of kurtosis, middle, fall, beyond, flat, left, in_sample and held_out.
    Another, next_step, is a series for each asset. Its interval is over time, and so allows for
    what the assets share.
    """
    findings = {}
    for key, values in scores.items():
        if key == "next_step":
            gaps = np.mean(list(values), axis=0)
            measure = "Squared error of the chain less GARCH's, in % of the target's variance"
            findings[key] = Effect.of_mean(gaps, measure, ".2f", int(len(gaps) ** 0.5)).below(0)
        else:
            measure, low, high = SCORES[key]
            effect = Effect.of_mean(values, f"Mean {measure}", ".1f", lags=0)
            findings[key] = effect.within(low, high)
    return findings


def path_rules(checks: Sequence[ChainCheck], rng: Seed = None) -> dict[str, Finding]:
    """Whether the assets' "curve" of autocorrelations and "law" pass for their chains' own.

    The mean distance over the assets is ranked among those of the simulated paths. Passing counts
    only if the test would notice an error of 25% in the curve, or of 0.05 in a probability.
    """
    curve = np.mean([check.curve_distances for check in checks], axis=0)
    law = np.mean([check.law_distances for check in checks], axis=0)
    return {
        "curve": _passes(
            curve, "Mean error of the curve (MPE, %)", ".1f", noticed=25, tolerated=_MATCH
        ),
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
    """By rival, whether the column "WISMC" of `losses` (blocks by models) has the lower mean.

    The claim fails only if the whole interval is above 0.005, a margin for the simulation's noise.
    """
    measure = "Absolute error of the chain less the rival's, as a share of mean volatility"
    findings = {}
    for rival in losses.columns.drop("WISMC"):
        gap = compare_losses(losses, rival, lags=20)["WISMC"]  # errors recur at one time of day
        findings[rival] = found = gap.finding(measure)
        if found.verdict == "fails" and gap.lower <= _SEED_NOISE:
            doubt = "the chain is behind, but the interval is too near zero to outlast another seed"
            findings[rival] = replace(found, verdict="inconclusive").saying(doubt)
    return findings


def portfolio_rules(
    panels: tuple[pd.DataFrame, pd.DataFrame], rng: Seed = None, *, tails: FloatArray, level: float
) -> dict[str, Finding]:
    """By `portfolio_measures`, whether the second of two `panels` is within 10% of the first.

    The first, real panel is cut into 160 stretches, which are dealt into eight folds. Their scatter
    gives the interval. Noise inflates an absolute gap, so the lower end takes off all the noise (by
    the triangle inequality), and the upper end adds the part that lies along the measured gaps.
    """
    found = [measures(x, tails, level) for x in _with_folds(panels)]
    return {key: _matches([of[key] for of in found]) for key in found[0] if len(found[0][key])}


def correlation_rules(
    panels: tuple[pd.DataFrame, pd.DataFrame], rng: Seed = None
) -> dict[str, Finding]:
    """Just the "Correlations" of `portfolio_rules`."""
    return {"Correlations": _matches([correlations(x) for x in _with_folds(panels)])}


def _with_folds(panels: tuple[pd.DataFrame, pd.DataFrame]) -> list[FloatArray]:
    real, simulated = (panel.to_numpy() for panel in panels)
    folds = np.arange(len(real)) * 20 * _FOLDS // len(real) % _FOLDS
    return [real, simulated, *(real[folds == fold] for fold in range(_FOLDS))]


def _matches(values: Sequence[FloatArray]) -> Finding:
    """The verdict from one measure of the real panel, the simulated one and each fold."""
    whole, *others = values
    gaps = 100 * (np.array(others) - whole) / (np.abs(whole).sum() or np.nan)
    error, shifts = np.abs(gaps[0]).sum(), [np.abs(gaps[1:]).sum(1), gaps[1:] @ np.sign(gaps[0])]
    down, up = _T_QUANTILE * np.sqrt(np.square(shifts).mean(axis=1) / (_FOLDS - 1))
    effect = Effect(error, np.maximum(error - down, 0), error + up, "Error (MPE, %)", ".1f")
    return effect.below(_MATCH)
