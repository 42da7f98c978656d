"""Volatility forecasts many steps ahead: a semi-Markov chain against persistence and GARCH."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, as_sample
from paperlib.errors import InputError
from paperlib.experiments.damico2018.clustering import fit_garch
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
            fit = fit_garch(_GARCH, series[:window], rounded=name == "rounded")
            garch = fit.extend([])
            for block, origin in enumerate(origins):
                ahead, future = garch.forecast(horizon), series[origin : origin + horizon]
                rows.append(
                    {
                        "series": name,
                        "origin": first + origin,
                        "block": block,
                        "realised": _size(future),
                        "WISMC": by_chain[block],
                        "Persistence": _size(series[origin - horizon : origin]),
                        _GARCH: np.sqrt(np.mean(ahead.variance + ahead.mean**2)),
                        "converged": fit.converged,
                    }
                )
                garch = garch.extend(future)
    return pd.DataFrame(rows)


def volatility_errors(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Root mean squared errors in percent of the mean realised volatility, as assets by models.

    `forecasts` is the assets' `rolling_volatility`, stacked under their names by `pd.concat`.
    """
    squares = forecasts[VOLATILITY_MODELS].sub(forecasts["realised"], axis=0) ** 2
    means = (
        squares.join(forecasts["realised"]).groupby(level=0, sort=False).mean().rename_axis(None)
    )
    return 100 * (means[VOLATILITY_MODELS] ** 0.5).div(means["realised"], axis=0)


def _size(returns: FloatArray) -> float:
    return float(np.sqrt(np.mean(returns**2)))
