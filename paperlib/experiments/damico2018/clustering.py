"""How well a semi-Markov chain, and GARCH beside it, reproduce a series' volatility clustering."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_panel
from paperlib.diagnostics.serial import arch_lm
from paperlib.errors import DataWarning
from paperlib.timeseries.garch.model import TIES, ArmaGarch
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.semi_markov.chain import IndexedSemiMarkov
from paperlib.timeseries.semi_markov.return_grid import JumpChain
from paperlib.timeseries.semi_markov.search import (
    ChainTuner,
    percentage_error,
    squared_autocorrelation,
)

# In the names, lagged variances come first and lagged squares second, as in Bollerslev's order.
GARCH_MODELS = {
    "GARCH(1,1)": ArmaGarch(p=1, q=1),
    "GARCH(1,2)": ArmaGarch(p=2, q=1),
    "GARCH(2,1)": ArmaGarch(p=1, q=2),
}


def describe_grids(returns: pd.DataFrame, chains: Mapping[str, IndexedSemiMarkov]) -> pd.DataFrame:
    """What its chain's grid makes of each asset's returns. Duplicate assets are refused."""
    as_panel(returns, 2, "A copula")
    rows = []
    for name, chain in chains.items():
        series, grid = returns[name], chain.grid
        stays = JumpChain.of(grid.states(series)).sojourns
        zeros = np.mean(series == 0), np.mean(grid.round(series) == 0)
        rows.append([grid.step, *zeros, len(stays), stays.max(), chain.decay])
    columns = ["Grid step", "Exactly zero", "Rounded to zero", "Jumps", "Longest stay", "Best λ"]
    return pd.DataFrame(rows, list(chains), columns)


def fit_garch(name: str, returns: FloatArray) -> GarchFit:
    """One of `GARCH_MODELS`, with no warning of equal returns.

    The study makes ties on purpose, counts them in `describe_grids`, and takes no VaR from GARCH.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", re.escape(TIES.format(where="")), DataWarning)
        return GARCH_MODELS[name].fit(returns)


@dataclass(frozen=True, eq=False)
class ChainCheck:
    """A series on its grid, against paths of the same length from a chain.

    Distances are from the mean of the series and the paths together, and the series' comes first.
    Its `rank_p_value` ignores that the chain was fitted to the series, which favours the chain.
    """

    real_curve: FloatArray
    """The series' autocorrelation of squares, from lag 1."""
    curves: FloatArray
    """The same for each path, shape (paths, lags)."""
    real_shares: FloatArray
    """The series' share of each state."""
    shares: FloatArray
    """The same for each path, shape (paths, states)."""
    ks: float
    """The Kolmogorov-Smirnov distance between the series and the first path."""
    ks_p_value: float
    """The textbook p-value, which assumes independent draws from a continuous law."""

    @property
    def curve(self) -> FloatArray:
        """The paths' mean autocorrelation of squares."""
        return self.curves.mean(axis=0)

    @property
    def error(self) -> float:
        """The `percentage_error` of that mean."""
        return float(percentage_error(self.curve, self.real_curve))

    @property
    def curve_distances(self) -> FloatArray:
        """The `percentage_error` of each curve."""
        rows = np.vstack([self.real_curve, self.curves])
        return percentage_error(rows, rows.mean(axis=0))

    @property
    def law_distances(self) -> FloatArray:
        """The largest gap of each distribution function."""
        rows = np.vstack([self.real_shares, self.shares]).cumsum(axis=1)
        return np.abs(rows - rows.mean(axis=0)).max(axis=1)


def rank_p_value(distances: FloatArray) -> float:
    """The share of the distances that reach the first. Exact if all come from one law."""
    return float(np.mean(distances >= distances[0]))


def check_chain(
    chain: IndexedSemiMarkov, returns: ArrayLike, lags: int, paths: int, rng: Seed = None
) -> ChainCheck:
    """Compare the autocorrelation of squares and the states' frequencies with simulated ones."""
    generator, real = np.random.default_rng(rng), chain.grid.round(returns)
    curves, shares = np.empty((paths, lags)), np.empty((paths, chain.grid.size))
    for number in range(paths):
        path = chain.rvs(len(real), generator)
        curves[number] = squared_autocorrelation(path, lags)
        shares[number] = chain.grid.shares(path)
    real_curve, real_shares = squared_autocorrelation(real, lags), chain.grid.shares(real)
    ks = float(np.abs((real_shares - shares[0]).cumsum()).max())
    textbook = float(special.kolmogorov(ks * np.sqrt(len(real) / 2)))
    return ChainCheck(real_curve, curves, real_shares, shares, ks, textbook)


@dataclass(frozen=True, eq=False)
class GarchCheck:
    """Gaussian models of `GARCH_MODELS`, fitted to one series by maximum likelihood."""

    summary: pd.DataFrame
    """One row per model: aic, bic, converged, error, arch_p_value and `clustering_left`."""
    curves: FloatArray
    """Each model's mean autocorrelation of squares, shape (models, lags)."""
    fits: list[GarchFit]
    """The fitted models."""


def check_garch(
    returns: ArrayLike,
    lags: int,
    paths: int,
    arch_lags: int = 1,
    rng: Seed = None,
    *,
    models: Sequence[str] = tuple(GARCH_MODELS),
) -> GarchCheck:
    """Fit, test the residuals for ARCH, and simulate paths of the sample's length."""
    generator, sample = np.random.default_rng(rng), np.asarray(returns, dtype=float)
    fits = [fit_garch(name, sample) for name in models]
    curves = garch_curves(fits, len(sample), lags, paths, generator)
    summary = {
        "aic": [fit.aic for fit in fits],
        "bic": [fit.bic for fit in fits],
        "converged": [fit.converged for fit in fits],
        "arch_p_value": [arch_lm(fit.std_residuals, arch_lags)["p_value"].item() for fit in fits],
        "error": percentage_error(curves, squared_autocorrelation(sample, lags)),
        "left": [clustering_left(fit, sample, arch_lags) for fit in fits],
    }
    return GarchCheck(pd.DataFrame(summary, index=list(models)), curves, fits)


def garch_curves(
    fits: Sequence[GarchFit], steps: int, lags: int, paths: int, rng: np.random.Generator
) -> FloatArray:
    """Each model's mean autocorrelation of squares, on paths that share their shocks."""
    curves = np.zeros((len(fits), lags))
    for _ in range(paths):
        innovations = rng.standard_normal(steps)
        for curve, fit in zip(curves, fits, strict=True):
            path = fit.simulate(innovations, restart=True).returns
            curve += squared_autocorrelation(path, lags) / paths
    return curves


def clustering_left(fit: GarchFit, returns: FloatArray, lags: int) -> float:
    """The percentage of the autocorrelation of squares, up to `lags`, still in the residuals."""
    before, after = (squared_autocorrelation(x, lags) for x in (returns, fit.std_residuals))
    return float(100 * after.sum() / np.abs(before).sum())


def tuned_garch_curve(real: FloatArray) -> FloatArray:
    """The autocorrelation of squares, among those of Gaussian GARCH(1,1), nearest to `real`.

    With persistence s = alpha + beta and a finite fourth moment, 2 alpha² < 1 - s², the curve is
    alpha (1 - s² + alpha s) / (1 - s² + alpha²) s^(lag - 1). It gives GARCH what the chain's search
    has: parameters chosen on the score itself.
    """
    persistence = 1 - np.geomspace(1e-5, 0.99, 200)[:, None]
    slack = 1 - persistence**2
    alpha = 0.999 * np.minimum(np.sqrt(slack / 2), persistence)
    highest = alpha * (slack + alpha * persistence) / (slack + alpha**2)
    fading = np.maximum(persistence ** np.arange(len(real)), 1e-100)
    # For one persistence, the height with the least absolute error is a weighted median.
    order = np.argsort(real / fading, axis=1)
    ratios, weights = (np.take_along_axis(x, order, axis=1) for x in (real / fading, fading))
    median = (weights.cumsum(axis=1) >= weights.sum(axis=1, keepdims=True) / 2).argmax(axis=1)
    curves = np.clip(np.take_along_axis(ratios, median[:, None], axis=1), 0, highest) * fading
    return curves[percentage_error(curves, real).argmin()]


class HeldOut(NamedTuple):
    """How models that were estimated on the first half of a series do on its second half."""

    errors: pd.Series
    """By model, the error on the autocorrelation of squares. "First half itself" uses that half's
    own curve: the error of a model that fits it perfectly."""
    converged: pd.Series
    """Which GARCH fits converged."""
    next_step: FloatArray
    """At each step, the chain's squared error in forecasting the squared rounded return, less the
    first GARCH's, in percent of that square's variance. The true forecast has the least mean."""


def held_out_errors(
    returns: ArrayLike,
    tuner: ChainTuner,
    paths: int,
    rng: Seed = None,
    *,
    models: Sequence[str] = tuple(GARCH_MODELS),
) -> HeldOut:
    """Estimate the grid, the chain and GARCH on the first half, and score them on the second."""
    generator, sample = np.random.default_rng(rng), np.asarray(returns, dtype=float)
    half = (len(sample) + 1) // 2
    chain = tuner.fit(sample[:half], generator)
    early, late = np.split(chain.grid.round(sample), [half])
    check = check_chain(chain, early, tuner.lags, paths, generator)
    fits = [fit_garch(name, early) for name in models]
    curves = {"WISMC": check.curve}
    curves |= zip(models, garch_curves(fits, half, tuner.lags, paths, generator), strict=True)
    curves["Tuned GARCH"] = tuned_garch_curve(check.real_curve)
    curves["First half itself"] = check.real_curve
    errors = percentage_error(list(curves.values()), squared_autocorrelation(late, tuner.lags))

    past, expected = chain.trace(sample[:-1]), chain.kernel.steps @ chain.grid.values**2
    by_chain = expected[past.level, past.state, np.minimum(past.age, expected.shape[2] - 1)]
    by_garch = fits[0].extend(late).volatility ** 2 + fits[0].params["const"] ** 2
    gaps = (by_chain[half - 1 :] - late**2) ** 2 - (by_garch - late**2) ** 2
    converged = pd.Series([fit.converged for fit in fits], list(models))
    return HeldOut(pd.Series(errors, list(curves)), converged, 100 * gaps / np.var(early**2))
