"""Simulated returns on which the rules are tried: from Kim's (2015) model and from its rivals."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from paperlib.timeseries import ArmaGarch, FractionalNTS, GarchPanel
from paperlib.timeseries.long_memory.fractional_nts_fit import default_first_octave
from paperlib.timeseries.long_memory.volterra import PrintedFilter, VolterraFilter
from paperlib.timeseries.long_memory.wavelet import wavelet_hurst_panel

_GARCH = {"const": 0.0, "omega": 1e-8, "alpha1": 0.07, "beta1": 0.91}
_MINUTE = 1 / 390


def simulated_worlds(
    table_2: pd.DataFrame, table_3: pd.DataFrame, steps: int
) -> dict[str, Callable[[Generator], pd.DataFrame]]:
    """By name, a function that draws `steps` returns from the paper's `table_2` and `table_3`.

    The worlds are "the paper's model", "plain NTS", "normal innovations" and "coarse prices",
    which rounds the first so that half of the returns are zero. The printed GARCH terms have no
    finite variance, so all take a typical pair, 0.07 and 0.91.
    """

    def draw(rng: Generator, law: str, coarse: bool = False) -> pd.DataFrame:
        shared, own = table_2["All assets"], table_2[table_3.columns]
        if law == "Normal":
            noise = rng.multivariate_normal(np.zeros(len(table_3)), table_3, steps)
        else:
            hurst, alpha, theta = (shared.get(f"{law}, {name}", 0.5) for name in "Hαθ")
            process = FractionalNTS(hurst, alpha, theta, own.loc[f"{law}, β"], table_3)
            noise = PrintedFilter(hurst).apply(process.driving_increments(steps, rng, _MINUTE))
        returns = pd.DataFrame(noise / noise.std(axis=0), columns=own.columns)
        for asset in returns:
            params = _GARCH | {"ar1": own.loc["AR, a", asset], "ma1": own.loc["MA, b", asset]}
            returns[asset] = ArmaGarch(1, 1).simulate(params, returns[asset].to_numpy()).returns
        tick = 2 * returns.abs().median()
        return (returns / tick).round() * tick if coarse else returns

    return {
        "the paper's model": partial(draw, law="Fractional NTS"),
        "plain NTS": partial(draw, law="Plain NTS"),
        "normal innovations": partial(draw, law="Normal"),
        "coarse prices": partial(draw, law="Fractional NTS", coarse=True),
    }


def quick_backtest(
    returns: pd.DataFrame, window: int, level: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quantile losses and VaR at `level` of equal weights by model, cheap enough to repeat.

    It refits once per `window`, and takes the standardised shocks' own quantile for the NTS law's.
    """
    blocks = []
    for first in range(0, len(returns) - window, window):
        rows, cushions = returns.iloc[first : first + 2 * window], {}
        margins = GarchPanel.fit(ArmaGarch(1, 1), rows.iloc[:window]).updated(rows)
        residuals, later = margins.std_residuals, np.arange(window, len(rows))
        exposure = margins.moments(len(later) + 1)[1][:-1] / rows.shape[1]
        hurst = wavelet_hurst_panel(residuals[:window], default_first_octave(window))[1].hurst
        filters = PrintedFilter(hurst), VolterraFilter(hurst), VolterraFilter(0.5)
        for name, memory in zip(
            ("Fractional NTS", "Averaged kernel", "Plain NTS"), filters, strict=True
        ):
            shocks, weight = memory.invert(residuals), memory.newest_weight(later)
            past = shocks[:window].sum(axis=1)
            spread = np.sum(exposure @ np.atleast_2d(np.corrcoef(shocks[:window].T)) * exposure, 1)
            quantile = np.quantile(past / past.std(), level) * np.sqrt(
                spread / memory.noise_variance
            )
            cushions[name] = weight * (np.sum(exposure * shocks[window:], axis=1) - quantile)
        blocks.append(pd.DataFrame(cushions, rows.index[window:]))
    cushion = pd.concat(blocks)  # the return plus the VaR
    return cushion * (level - (cushion < 0)), cushion.sub(returns[window:].mean(axis=1), axis=0)
