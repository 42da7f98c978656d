"""What a study runs on when its data set cannot be had. Each is labelled by its `kind`."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.data.catalogue.loaders import DOW_PERIOD, DOW_STOCKS, LOADERS
from paperlib.data.catalogue.sources import CATALOGUE, CatalogueEntry
from paperlib.data.dataset import Dataset

# Many printed GARCH pairs sum to 1, which leaves a long simulation without a stable variance.
HIGHEST_PERSISTENCE = 0.98

# AR, MA, ARCH and GARCH coefficients, and the skew, from Table 2 of Kim (2015).
_KIM = {
    "AAPL": (0.3244, -0.5054, 0.3297, 0.6703, 1.3929),
    "GOOG": (0.0808, -0.3608, 0.0051, 0.9949, 1.7403),
    "IBM": (-0.0223, -0.5177, 0.6922, 0.3078, 6.7900),
    "T": (-0.1271, 0.2376, 0.1471, 0.8529, 3.6981),
    "WMT": (-0.1351, -0.0445, 0.2140, 0.7860, -0.2057),
}
_KIM_HURST, _KIM_ALPHA, _KIM_THETA = 0.5806, 1.6601, 17.61
_KIM_CORRELATION = (
    (1.0, 0.6414, 0.7109, 0.4373, 0.4290),
    (0.6414, 1.0, 0.7869, 0.4773, 0.4914),
    (0.7109, 0.7869, 1.0, 0.5676, 0.7603),
    (0.4373, 0.4773, 0.5676, 1.0, 0.5741),
    (0.4290, 0.4914, 0.7603, 0.5741, 1.0),
)
# The same four coefficients from Table 4 of Sun et al., and the Hurst index from their Table 6,
# for AORD, STOXX, HSI, N225, SPX and FTSE.
_SUN = {
    "AUS200": (-0.1952, 0.1136, 0.3438, 0.6486, 0.5366),
    "EUSTX50": (0.6101, -0.3995, 0.2631, 0.6677, 0.5787),
    "HKG33": (0.5154, -0.6893, 0.2610, 0.6931, 0.4588),
    "JPN225": (0.4782, -0.2905, 0.3766, 0.6170, 0.5554),
    "SPX500": (0.5548, -0.0262, 0.0619, 0.8386, 0.5278),
    "UK100": (0.8232, -0.7568, 0.2812, 0.5987, 0.5544),
}
_NYSE_PRICES = {"BAC": 30.0, "C": 70.0, "GM": 40.0, "JNJ": 130.0, "PG": 80.0, "V": 120.0}


def _dow29(entry: CatalogueEntry) -> Dataset:
    panel = LOADERS["us20_daily"](CATALOGUE["us20_daily"], [])
    names = [name for name in (*DOW_STOCKS, "SP500") if name in panel.assets]
    return Dataset(
        entry.name,
        "stand-in",
        panel.prices.loc[DOW_PERIOD, names],
        description=str(entry.fallback),
        credit=panel.credit,
        digests=panel.digests,
        benchmark="SP500",
    )


def _us5_minute(entry: CatalogueEntry) -> Dataset:
    from paperlib.timeseries.long_memory.fractional_nts import FractionalNTS

    table = np.array(list(_KIM.values()))
    process = FractionalNTS(
        _KIM_HURST, _KIM_ALPHA, _KIM_THETA, table[:, 4], np.array(_KIM_CORRELATION)
    )
    times = _sessions("2018-02-16", days=44, opening="09:30", bars=390, minutes=1)
    noise = process.innovations(len(times), np.random.default_rng(0), dt=1 / 390)
    prices = 100 * _growth(noise, table[:, :4], deviation=7e-4)
    return _simulated(entry, pd.DataFrame(prices, times, list(_KIM)), _departures(7e-4))


def _world_3min(entry: CatalogueEntry) -> Dataset:
    from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise

    table = np.array(list(_SUN.values()))
    times = _sessions("2026-01-05", days=115, opening="07:00", bars=230, minutes=3)
    white = _joint_student(2 * len(times), len(table))
    noise = np.column_stack(
        [
            FractionalGaussianNoise(hurst).colour(column)
            for hurst, column in zip(table[:, 4], white.T, strict=True)
        ]
    )
    prices = 5000 * _growth(noise, table[:, :4], deviation=6e-4)
    shocks = "The shocks are jointly Student t (8 degrees of freedom, correlation 0.5): our choice."
    return _simulated(entry, pd.DataFrame(prices, times, list(_SUN)), _departures(6e-4), shocks)


def _nyse6_minute(entry: CatalogueEntry) -> Dataset:
    times = _sessions("2018-01-02", days=145, opening="09:30", bars=390, minutes=1)
    noise = _joint_student(len(times), len(_NYSE_PRICES))
    growth = _growth(noise, np.tile([0, 0, 0.05, 0.93], (len(_NYSE_PRICES), 1)), deviation=4e-4)
    prices = np.round(growth * list(_NYSE_PRICES.values()), 2)
    model = (
        "Each series is a GARCH(1,1) with coefficients 0.05 and 0.93 and a deviation of 0.04% a "
        "minute; the shocks are jointly Student t (8 degrees of freedom, correlation 0.5)."
    )
    return _simulated(entry, pd.DataFrame(prices, times, list(_NYSE_PRICES)), model)


def _sessions(first: str, days: int, opening: str, bars: int, minutes: int) -> pd.DatetimeIndex:
    opens = pd.bdate_range(first, periods=days) + pd.Timedelta(f"{opening}:00")
    clock = np.arange(bars + 1) * np.timedelta64(minutes, "m")
    return pd.DatetimeIndex(np.add.outer(opens.values, clock).ravel(), name="time").as_unit("us")


def _joint_student(steps: int, assets: int) -> FloatArray:
    """Unit-variance t shocks with 8 degrees of freedom and correlation 0.5."""
    rng = np.random.default_rng(0)
    normal = np.sqrt(0.5) * (rng.standard_normal((steps, 1)) + rng.standard_normal((steps, assets)))
    return normal * np.sqrt(6 / rng.chisquare(8, (steps, 1)))


def _growth(noise: FloatArray, coefficients: FloatArray, deviation: float) -> FloatArray:
    """The value of 1 invested in each ARMA(1,1)-GARCH(1,1) that a column of `noise` drives."""
    from paperlib.timeseries.garch.model import ArmaGarch

    model = ArmaGarch(ar=1, ma=1, constant=False)
    returns = []
    for column, (ar, ma, alpha, beta) in zip(noise.T, coefficients, strict=True):
        shrink = min(1, HIGHEST_PERSISTENCE / (alpha + beta))
        omega = deviation**2 * (1 - shrink * (alpha + beta))
        params: dict[str, Any] = {"ar1": ar, "ma1": ma, "omega": omega}
        params |= {"alpha1": shrink * alpha, "beta1": shrink * beta}
        returns.append(model.simulate(params, column).returns)
    return np.exp(np.cumsum(np.column_stack(returns), axis=0))


def _departures(deviation: float) -> str:
    return (
        f"Unlike the printed models, these have no drift, GARCH coefficients that sum to at most "
        f"{HIGHEST_PERSISTENCE}, and shocks with a long-run deviation of {deviation:.2%} a bar."
    )


def _simulated(entry: CatalogueEntry, prices: pd.DataFrame, *notes: str) -> Dataset:
    # Rounded, so that the last bits of another platform's arithmetic do not change the digest.
    digest = hashlib.sha256(prices.iloc[::500].round(2).to_csv(lineterminator="\n").encode())
    return Dataset(
        entry.name,
        "simulated",
        prices,
        description=str(entry.fallback),
        credit="Simulated by paperlib with a fixed seed; names and dates are only labels",
        digests={"simulation": f"sha256:{digest.hexdigest()}"},
        notes=notes,
    )


FALLBACKS: dict[str, Callable[[CatalogueEntry], Dataset]] = {
    "dow29": _dow29,
    "us5_minute": _us5_minute,
    "world_3min": _world_3min,
    "nyse6_minute": _nyse6_minute,
}
