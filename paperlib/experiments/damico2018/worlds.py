"""Simulated data on which the truth of each claim is known, to calibrate the rules."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, IntArray
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.experiments.calibration import World
from paperlib.experiments.damico2018.clustering import ChainCheck, clustering_left, fit_garch
from paperlib.experiments.damico2018.readings import (
    clustering_gaps,
    rounded_kurtosis,
    search_scores,
    search_states,
    state_gains,
)
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.return_grid import ReturnGrid
from paperlib.timeseries.semi_markov.search import ChainTuner, squared_autocorrelation

Panel = Callable[[np.random.Generator], FloatArray]
"""Draws returns, periods by assets."""


def kurtosis_worlds(model: SemiMarkovCopula, returns: pd.DataFrame) -> dict[str, World]:
    """For `asset_rules`: the kurtosis of chains on a grid as narrow as Table 2's, or a wide one."""

    def world(coverage: float) -> World:
        truth = _variant(model, returns, coverage=coverage)

        def scores(rng: np.random.Generator) -> dict[str, list[float]]:
            paths = zip(truth.chains, truth.rvs(len(returns), rng).T, strict=True)
            return {"kurtosis": [rounded_kurtosis(chain, path) for chain, path in paths]}

        return scores

    return {"chains on a narrow grid": world(0.95), "chains on a wide grid": world(0.995)}


def score_worlds(
    model: SemiMarkovCopula,
    fits: Sequence[GarchFit],
    returns: pd.DataFrame,
    tuner: ChainTuner,
    state_counts: Sequence[int],
) -> dict[str, World]:
    """For `asset_rules`: the assets' scores, with everything estimated anew on simulated returns.

    The chains and the GARCH `fits` give every score. Each other world makes one claim false and
    gives its score: middle, fall and left, in that order. To save time the search tries the ends
    and the middle of the tuner's decays, and compares numbers of states at the best of those.
    The half sample takes the middle one.
    """
    count, shortest = len(returns), min(tuner.decays)
    usual = (shortest + max(tuner.decays)) / 2
    tuner = replace(tuner, decays=[shortest, usual, max(tuner.decays)])
    one_decay = replace(tuner, decays=[usual])

    def middle(x: pd.Series, rng: np.random.Generator) -> dict[str, float]:
        return search_scores(tuner.search(x, [], rng), tuner.states, x)

    def fall(x: pd.Series, rng: np.random.Generator) -> dict[str, float]:
        return state_gains(search_states(x, one_decay, [3, 5], rng).raw_errors)

    def left(x: pd.Series, rng: np.random.Generator) -> dict[str, float]:
        rounded = ReturnGrid.covering(x, tuner.states, tuner.coverage).round(x)
        return {"left": clustering_left(fit_garch("GARCH(1,1)", rounded), rounded, 1)}

    def every(x: pd.Series, rng: np.random.Generator) -> dict[str, Any]:
        search = tuner.search(x, [], rng)
        chain = search.chains[tuner.states]
        by_states = search_states(x, replace(tuner, decays=[chain.decay]), state_counts, rng)
        scores = search_scores(search, tuner.states, x) | state_gains(by_states.raw_errors)
        return scores | clustering_gaps(chain, x, one_decay, rng)

    def world(draw: Panel, score: Callable[..., dict[str, Any]]) -> World:
        return lambda rng: pd.DataFrame([score(pd.Series(x), rng) for x in draw(rng).T])

    forgetful = _variant(model, returns, tuner.states, tuner.coverage, shortest)
    coarse = _variant(model, returns, 3, tuner.coverage)
    return {
        "the chains": world(partial(model.rvs, count), every),
        "GARCH": world(partial(_garch_panel, fits, count, 0.0), every),
        "chains with the least λ": world(partial(forgetful.rvs, count), middle),
        "chains of 3 states": world(partial(coarse.rvs, count), fall),
        "GARCH with echoing shocks": world(partial(_garch_panel, fits, count, 0.1), left),
    }


def _variant(
    model: SemiMarkovCopula,
    returns: pd.DataFrame,
    states: int = 5,
    coverage: float = 0.995,
    decay: float | None = None,
) -> SemiMarkovCopula:
    """The model with its chains fitted again on another grid, or with another decay."""
    chains = [
        chain.fit(x, ReturnGrid.covering(x, states, coverage), decay or chain.decay)
        for chain, (_, x) in zip(model.chains, returns.items(), strict=True)
    ]
    return replace(model, chains=chains)


def _garch_panel(
    fits: Sequence[GarchFit], count: int, echoes: float, rng: np.random.Generator
) -> FloatArray:
    """Correlated GARCH returns. The share `echoes` of the shocks repeat the last one's size."""
    correlation = np.atleast_2d(np.corrcoef([fit.std_residuals for fit in fits]))
    shocks = rng.multivariate_normal(np.zeros(len(fits)), correlation, count)
    echo = rng.random(shocks.shape) < echoes
    shocks = np.where(echo, np.copysign(np.roll(shocks, 1, axis=0), shocks), shocks)
    drawn = zip(fits, shocks.T, strict=True)
    return np.column_stack([fit.simulate(z, restart=True).returns for fit, z in drawn])


def path_worlds(
    chains: Mapping[str, IndexedSemiMarkov], checks: Mapping[str, ChainCheck], returns: pd.DataFrame
) -> dict[str, World]:
    """For `path_rules`: a fresh path of each chain, or returns that the chain gets wrong."""
    count, lags = len(returns), len(next(iter(checks.values())).real_curve)

    def against(name: str, series: FloatArray) -> ChainCheck:
        curve, shares = squared_autocorrelation(series, lags), chains[name].grid.shares(series)
        return replace(checks[name], real_curve=curve, real_shares=shares)

    enlarged = {name: chain.grid.round(1.25 * returns[name]) for name, chain in chains.items()}

    def wrong(rng: np.random.Generator) -> list[ChainCheck]:
        rows = _blocks(count, lags, rng)
        return [against(name, enlarged[name][rows]) for name in chains]

    return {
        "the chains": lambda rng: [
            against(n, chain.rvs(count, rng)) for n, chain in chains.items()
        ],
        "real returns, enlarged by a quarter and shuffled in blocks": wrong,
    }


def forecast_worlds(losses: pd.DataFrame, errors: pd.Series) -> dict[str, World]:
    """For `forecast_rules`: the real losses in random blocks, scaled to `errors` or to a tie.

    `errors` is each model's mean error, in percent.
    """

    def scaled(means: pd.Series | float) -> World:
        table, count = losses / losses.mean() * means, len(losses)
        return lambda rng: table.iloc[_blocks(count, 10, rng)].reset_index(drop=True)

    return {
        "the real errors rescaled to the paper's": scaled(errors / 100),
        "the real errors rescaled to a tie": scaled(errors.mean() / 100),
    }


def portfolio_worlds(
    model: SemiMarkovCopula, rivals: Mapping[str, Panel], count: int, name: str
) -> dict[str, World]:
    """For `portfolio_rules`: simulated returns, and a path of `model` estimated again on them.

    The first world, called `name`, is the model's own; the `rivals` draw returns that it should
    miss. The kernels and the copula are estimated again, but not the grids and decays.
    """

    def refitted(draw: Panel, rng: np.random.Generator) -> tuple[pd.DataFrame, ...]:
        path = draw(rng)
        chains = [
            chain.fit(x, chain.grid, chain.decay, levels=len(chain.edges) + 1)
            for chain, x in zip(model.chains, path.T, strict=True)
        ]
        fitted = SemiMarkovCopula.join(chains, path, type(model.copula), losses=model.losses)
        return pd.DataFrame(path), pd.DataFrame(fitted.rvs(4 * count, rng))

    panels: dict[str, Panel] = {name: partial(model.rvs, count), **rivals}
    return {label: partial(refitted, draw) for label, draw in panels.items()}


def _blocks(count: int, length: int, rng: np.random.Generator) -> IntArray:
    """The rows of a circular block bootstrap."""
    starts = rng.integers(count, size=(count // length + 1, 1))
    return (starts + np.arange(length)).ravel()[:count] % count
