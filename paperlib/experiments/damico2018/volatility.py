"""Volatility forecasts many steps ahead: a semi-Markov chain against persistence and GARCH."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, as_sample
from paperlib.errors import InputError
from paperlib.experiments.damico2018.clustering import fit_garch
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.semi_markov.search import ChainTuner

_GARCH = "GARCH(1,2)"
VOLATILITY_MODELS = ["WISMC", "Persistence", _GARCH]
_PATHS = 200


def rolling_volatility(
    returns: ArrayLike, tuner: ChainTuner, window: int, horizon: int, rng: Seed = None
) -> pd.DataFrame:
    """Forecast the root mean square of the next `horizon` returns, from half-overlapping windows.

    The grid, the decay, the kernel and GARCH are estimated on each window. They then forecast one
    block of `horizon` returns after another until the next window ends, seeing the returns before
    each block. Persistence repeats the previous block. The chain averages 200 simulated paths.

    One row per block and `series` ("rounded" to that window's grid, or "raw"), with the block's
    first position `origin`, its number `block` within the window, `realised`, one column per model
    and whether GARCH `converged`.
    """
    sample = as_sample(returns, window + horizon, "A rolling volatility forecast")
    if not 1 <= horizon <= window // 2:
        raise InputError(
            f"The horizon must lie between 1 and half the window, {window // 2}; got {horizon}."
        )
    generator, stride, rows = np.random.default_rng(rng), window // 2, []
    for first in range(0, len(sample) - window - horizon + 1, stride):
        raw = sample[first : first + window + stride]
        chain = tuner.fit(raw[:window], generator)
        origins = range(window, len(raw) - horizon + 1, horizon)
        positions, uniforms = chain.trace(raw), generator.random((_PATHS, horizon))
        by_chain = [_size(chain.simulate(uniforms, positions[origin - 1])) for origin in origins]
        for name, series in (("rounded", chain.grid.round(raw)), ("raw", raw)):
            fit = fit_garch(_GARCH, series[:window])
            sizes = np.sqrt(
                (series[window - horizon : origins[-1] + horizon] ** 2)
                .reshape(-1, horizon)
                .mean(axis=1)
            )
            block = {"series": name, "origin": np.add(first, origins), "block": range(len(origins))}
            block |= {"realised": sizes[1:], "WISMC": by_chain, "Persistence": sizes[:-1]}
            by_garch = _garch_sizes(fit, series[window - 1 : origins[-1] + 1], horizon)
            rows.append(pd.DataFrame(block | {_GARCH: by_garch, "converged": fit.converged}))
    return pd.concat(rows, ignore_index=True)


def _garch_sizes(fit: GarchFit, returns: FloatArray, horizon: int) -> FloatArray:
    """What `forecast` gives at every block's start; `returns` begin with the window's last."""
    mean, omega, alpha1, alpha2, beta = fit.params[["const", "omega", "alpha1", "alpha2", "beta1"]]
    earlier = (returns[:-1:horizon] - mean) ** 2
    variance = fit.extend(returns[1:]).volatility[::horizon] ** 2
    total = np.zeros_like(variance)
    for _ in range(horizon):
        total += variance
        earlier, variance = variance, omega + (alpha1 + beta) * variance + alpha2 * earlier
    return np.sqrt(total / horizon + mean**2)


def volatility_losses(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Absolute errors over the mean realised volatility, one column per model.

    `forecasts` is the assets' `rolling_volatility`, stacked under their names by `pd.concat`.
    """
    usual = forecasts["realised"].groupby(level=0).transform("mean")
    return forecasts[VOLATILITY_MODELS].sub(forecasts["realised"], axis=0).abs().div(usual, axis=0)


def volatility_errors(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The root mean square of `volatility_losses`, in percent, as assets by models."""
    means = (volatility_losses(forecasts) ** 2).groupby(level=0, sort=False).mean()
    return 100 * means.rename_axis(None) ** 0.5


def _size(returns: FloatArray) -> float:
    return float(np.sqrt(np.mean(returns**2)))
