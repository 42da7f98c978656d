"""How well a semi-Markov chain, and GARCH beside it, reproduce a series' volatility clustering."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._arrays import FloatArray, Seed, as_panel
from paperlib.diagnostics.edf import two_sample_distances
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


def fit_garch(name: str, returns: FloatArray, rounded: bool) -> GarchFit:
    """One of `GARCH_MODELS`. Returns `rounded` to a grid are tied on purpose, with no warning."""
    with warnings.catch_warnings():
        if rounded:
            warnings.filterwarnings("ignore", re.escape(TIES.format(where="")), DataWarning)
        return GARCH_MODELS[name].fit(returns)


@dataclass(frozen=True, eq=False)
class ChainCheck:
    """A series on its grid, against paths of the same length from a chain.

    A simulated p-value is the rank of the series among those paths by distance from their mean.
    It ignores that the chain was fitted to the series, which favours the chain.
    """

    real_curve: FloatArray
    curve: FloatArray
    """The paths' mean autocorrelation of squares, from lag 1."""
    band: FloatArray
    """Its 5% and 95% quantiles over the paths, shape (2, lags)."""
    error: float
    error_p_value: float
    real_shares: FloatArray
    shares: FloatArray
    """The paths' mean share of each state."""
    ks: float
    """The Kolmogorov-Smirnov distance between the series and the first path."""
    ks_p_value: float
    """The textbook p-value, which assumes independent draws from a continuous law."""
    shares_p_value: float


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
        if number == 0:
            ks = two_sample_distances(real, path).ks
    real_curve, real_shares = squared_autocorrelation(real, lags), chain.grid.shares(real)
    return ChainCheck(
        real_curve=real_curve,
        curve=curves.mean(axis=0),
        band=np.quantile(curves, [0.05, 0.95], axis=0),
        error=float(percentage_error(curves.mean(axis=0), real_curve)),
        error_p_value=_rank_p_value(real_curve, curves, norm=1),
        real_shares=real_shares,
        shares=shares.mean(axis=0),
        ks=ks,
        ks_p_value=float(special.kolmogorov(ks * np.sqrt(len(real) / 2))),
        shares_p_value=_rank_p_value(real_shares.cumsum(), shares.cumsum(axis=1), norm=np.inf),
    )


def _rank_p_value(real: FloatArray, simulated: FloatArray, norm: float) -> float:
    """Exact under the null, because the centre treats the real row like all the others."""
    rows = np.vstack([real, simulated])
    distances = np.linalg.norm(rows - rows.mean(axis=0), norm, axis=1)
    return float(np.mean(distances >= distances[0]))


@dataclass(frozen=True, eq=False)
class GarchCheck:
    """The three Gaussian models of `GARCH_MODELS`, fitted to one series by maximum likelihood."""

    summary: pd.DataFrame
    """One row per model: aic, bic, persistence, converged, arch_p_value and error."""
    curves: FloatArray
    """Each model's mean autocorrelation of squares, shape (models, lags)."""


def check_garch(
    returns: ArrayLike,
    lags: int,
    paths: int,
    arch_lags: int = 1,
    rng: Seed = None,
    *,
    rounded: bool = False,
) -> GarchCheck:
    """Fit, test the residuals for ARCH, and simulate paths of the sample's length.

    `rounded` says that the returns were put on a grid, so that their ties need no warning.
    """
    generator, sample = np.random.default_rng(rng), np.asarray(returns, dtype=float)
    fits = [fit_garch(name, sample, rounded) for name in GARCH_MODELS]
    curves = np.zeros((len(fits), lags))
    for _ in range(paths):
        innovations = generator.standard_normal(len(sample))
        for curve, fit in zip(curves, fits, strict=True):
            path = fit.simulate(innovations, restart=True).returns
            curve += squared_autocorrelation(path, lags) / paths
    summary = {
        "aic": [fit.aic for fit in fits],
        "bic": [fit.bic for fit in fits],
        "persistence": [fit.persistence for fit in fits],
        "converged": [fit.converged for fit in fits],
        "arch_p_value": [arch_lm(fit.std_residuals, arch_lags)["p_value"].item() for fit in fits],
        "error": percentage_error(curves, squared_autocorrelation(sample, lags)),
    }
    return GarchCheck(pd.DataFrame(summary, index=list(GARCH_MODELS)), curves)


def tuned_garch_curve(real: FloatArray) -> FloatArray:
    """The autocorrelation of squares, among those of Gaussian GARCH(1,1), nearest to `real`.

    With persistence s = alpha + beta and a finite fourth moment, 2 alpha² < 1 - s², the curve is
    alpha (1 - s² + alpha s) / (1 - s² + alpha²) s^(lag - 1). It gives GARCH what the chain's search
    has: parameters chosen on the score itself.
    """
    persistence = 1 - np.geomspace(1e-5, 0.99, 200)[:, None]
    slack = 1 - persistence**2
    alpha = np.minimum(np.sqrt(slack / 2), persistence) * np.linspace(0, 0.999, 200)
    first = alpha * (slack + alpha * persistence) / (slack + alpha**2)
    best = np.zeros(len(real))
    for heights, fading in zip(first, persistence ** np.arange(len(real)), strict=True):
        curves = np.vstack([best, np.outer(heights, fading)])
        best = curves[percentage_error(curves, real).argmin()]
    return best


def held_out_errors(
    returns: ArrayLike, tuner: ChainTuner, paths: int, rng: Seed = None
) -> tuple[pd.Series, pd.Series]:
    """Errors on the second half's autocorrelation of squares, with all else from the first half.

    "First half itself" uses that half's own curve: the error of a model that fits it perfectly.
    The second result says which GARCH fits converged.
    """
    generator = np.random.default_rng(rng)
    early, late = np.array_split(np.asarray(returns, dtype=float), 2)
    chain = tuner.fit(early, generator)
    check = check_chain(chain, early, tuner.lags, paths, generator)
    garch = check_garch(chain.grid.round(early), tuner.lags, paths, rng=generator, rounded=True)
    curves = {
        "WISMC": check.curve,
        **dict(zip(GARCH_MODELS, garch.curves, strict=True)),
        "Tuned GARCH": tuned_garch_curve(check.real_curve),
        "First half itself": check.real_curve,
    }
    target = squared_autocorrelation(chain.grid.round(late), tuner.lags)
    errors = pd.Series(percentage_error(list(curves.values()), target), index=list(curves))
    return errors, garch.summary["converged"]
