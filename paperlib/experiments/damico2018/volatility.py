"""Volatility forecasts many steps ahead: a semi-Markov chain against persistence and GARCH."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, as_sample
from paperlib.errors import InputError
from paperlib.experiments.damico2018.clustering import GARCH_MODELS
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
            fit = GARCH_MODELS[_GARCH].fit(series[:window])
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


def volatility_errors(forecasts: pd.DataFrame) -> pd.Series:
    """Each model's root mean squared error, in percent of the mean realised volatility."""
    misses = forecasts[VOLATILITY_MODELS].sub(forecasts["realised"], axis=0)
    return 100 * np.sqrt((misses**2).mean()) / forecasts["realised"].mean()


def _size(returns: FloatArray) -> float:
    return float(np.sqrt(np.mean(returns**2)))
