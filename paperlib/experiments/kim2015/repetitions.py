"""The estimator run many times: on simulated samples, and on windows of real ones."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from paperlib.errors import InputError, PaperlibWarning
from paperlib.experiments.kim2015.models import LABELS, hurst_table
from paperlib.parallel import parallel_map
from paperlib.timeseries import ArmaGarch, FractionalNTS, GarchPanel, fit_fractional_nts

_GARCH = {"const": 0.0, "ar1": 0.3, "ma1": -0.5, "omega": 3e-8, "alpha1": 0.07, "beta1": 0.9}


def recover_parameters(
    truth: FractionalNTS, steps: int, replications: int, rng: Generator, **options: Any
) -> tuple[pd.DataFrame, int]:
    """Quantiles of the estimates beside the true values, and the count of unconverged samples.

    Each of the `replications` passes `steps` innovations of `truth` (two assets or more) through
    an ARMA-GARCH filter. `options` go to `fit_fractional_nts`.
    """

    def replicate(rng: Generator) -> tuple[pd.Series, pd.Series, bool]:
        noise = truth.innovations(steps, rng)
        returns = pd.DataFrame(ArmaGarch(1, 1).simulate(_GARCH, noise).returns)
        margins = GarchPanel.fit(ArmaGarch(1, 1), returns)
        known, blind = (fit_fractional_nts(x, **options) for x in (noise, margins.std_residuals))
        converged = margins.converged and known.converged and blind.converged
        return _listed(known.process()), _listed(blind.process(), margins.fits[0].params), converged

    samples = _repeat(replicate, rng.spawn(replications), "Recovery")
    known, blind, converged = zip(*samples, strict=True)
    table = _listed(truth, _GARCH).to_frame("True")
    for source, found in (("From innovations", known), ("From returns", blind)):
        for label, share in (("median", 0.5), ("5%", 0.05), ("95%", 0.95)):
            table[f"{source}, {label}"] = pd.DataFrame(found).quantile(share)
    return table, converged.count(False)


def recover_hurst(
    hurst: float, steps: int, replications: int, rng: Generator, first_octave: int | None = None
) -> pd.DataFrame:
    """`hurst_table` from `first_octave`, and `converged`, with a row per sample and source.

    Each of the `replications` has `steps` GARCH returns with no ARMA part and a true H of `hurst`.
    The sources are "True innovations", "GARCH residuals" and "ARMA-GARCH residuals".
    """

    def replicate(rng: Generator) -> pd.DataFrame:
        noise = FractionalNTS(hurst, 1.6, 0.05, beta=0.0).innovations(steps, rng)[:, 0]
        returns = ArmaGarch(1, 1).simulate(_GARCH | {"ar1": 0.0, "ma1": 0.0}, noise).returns
        fits = {"GARCH": ArmaGarch().fit(returns), "ARMA-GARCH": ArmaGarch(1, 1).fit(returns)}
        residuals = {f"{name} residuals": fit.std_residuals for name, fit in fits.items()}
        table = hurst_table(pd.DataFrame({"True innovations": noise} | residuals), first_octave)
        return table[:-1].assign(converged=all(fit.converged for fit in fits.values()))

    return pd.concat(_repeat(replicate, rng.spawn(replications), f"Hurst index {hurst}"))


def in_windows(
    examine: Callable[[pd.DataFrame], dict], returns: pd.DataFrame, window: int, count: int
) -> tuple[pd.DataFrame, int]:
    """`examine` on `count` evenly spread windows of `window` returns, and how many it refused.

    Rows are the windows' first positions; columns are the keys of what `examine` returns. Its
    warnings are silenced, so it should report whether its fits converged.
    """

    def attempt(rows: pd.DataFrame) -> dict | None:
        try:
            return examine(rows)
        except InputError:  # such as an asset whose price never moves in this window
            return None

    firsts = np.unique(np.linspace(0, len(returns) - window, count).astype(int))
    found = _repeat(attempt, [returns.iloc[first : first + window] for first in firsts], "Windows")
    usable = {first: row for first, row in zip(firsts, found, strict=True) if row}
    return pd.DataFrame(list(usable.values()), list(usable)), found.count(None)


def _repeat(task: Callable[[Any], Any], items: Iterable[Any], label: str) -> list[Any]:
    def quietly(item: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=PaperlibWarning):
            return task(item)

    return parallel_map(quietly, [(item,) for item in items], label)


def _listed(noise: FractionalNTS, garch: Any = ()) -> pd.Series:
    values = noise.hurst, noise.alpha, noise.theta, noise.beta[0], noise.correlation[0, 1]
    own = dict(zip(("H", "α", "θ per step", "β per step", "Correlation"), values, strict=True))
    shown = [name for name in ("ar1", "ma1", "beta1", "alpha1") if name in garch]
    return pd.Series(own | {LABELS[name]: garch[name] for name in shown})
