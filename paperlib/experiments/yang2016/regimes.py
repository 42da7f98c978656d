"""Single- and multi-scale volatility on simulated regimes (Yang et al. 2016, section 3)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed
from paperlib.diagnostics.edf import distances
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.nig import fit_nig
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.parallel import parallel_map, recorded_warnings
from paperlib.risk.backtest.scores import qlike
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.multiscale.model import MultiScaleGarch, real_time_volatilities

_LAWS: dict[str, Literal["normal", "nig"]] = {"nor": "normal", "nig": "nig"}


class Regime(NamedTuple):
    """`length` periods in which sigma[t]² = omega + alpha r[t-1]² + beta sigma[t-1]²."""

    length: int
    omega: float
    alpha: float
    beta: float


REGIMES = (Regime(400, 0.1, 0.4, 0.5), Regime(350, 0.5, 0.1, 0.8), Regime(250, 0.1, 0.7, 0.2))
"""The paper's three regimes (equation 3.2)."""


class ProxyScores(NamedTuple):
    """Variance forecasts against squared returns, relative to repeating the last squared return."""

    nmse: float
    nmae: float
    hit_rate: float


def proxy_scores(returns: ArrayLike, variance: ArrayLike) -> ProxyScores:
    """NMSE (a root, equation 3.3), NMAE (3.4) and hit rate of forecasts `variance[t]` for t >= 1.

    A hit is a forecast on the same side of r[t-1]² as r[t]² turned out to be.

    >>> proxy_scores([1, 2, 1], [9, 4, 1])
    ProxyScores(nmse=0.0, nmae=0.0, hit_rate=1.0)
    """
    squares, forecasts = np.asarray(returns, dtype=float) ** 2, np.asarray(variance, dtype=float)
    if squares.ndim != 1 or squares.shape != forecasts.shape or not np.diff(squares).any():
        raise InputError("Give one variance per return, and returns that vary in size.")
    change, error = np.diff(squares), (forecasts - squares)[1:]
    return ProxyScores(
        nmse=float(np.linalg.norm(error) / np.linalg.norm(change)),
        nmae=float(np.abs(error).sum() / np.abs(change).sum()),
        hit_rate=float(np.mean(np.sign(error + change) == np.sign(change))),
    )


@dataclass(frozen=True)
class RegimePath:
    """One test path and what the models made of it."""

    returns: pd.Series
    volatility: pd.DataFrame
    """Periods by models: `truth`, `nor_gar`, `nig_gar`, `nor_msa`, `nig_msa`, and the last two with
    `_lookahead`. The multi-scale ones are rescaled on the training path."""
    converged: pd.Series
    """By model, whether its fits converged."""


@dataclass(frozen=True)
class RegimeExperiment:
    """Train the models on one simulated path, and score them on a second, independent one.

    Returns are sigma times draws from `law`. The training path also serves as the past of the first
    forecasts. `span` is the number of returns in each real-time decomposition.
    """

    regimes: Sequence[Regime]
    law: Law
    span: int = 200
    combine: Literal["average", "root_sum"] = "average"

    def __post_init__(self) -> None:
        if not self.regimes:
            raise InputError("Give at least one regime.")
        for regime in self.regimes:
            if min(regime) < 0 or regime.omega == 0 or sum(regime[2:]) >= 1:
                raise InputError(
                    "Give regimes with omega > 0, alpha >= 0, beta >= 0 and alpha + beta < 1; "
                    f"got {regime}."
                )

    def simulate(self, rng: Seed = None) -> tuple[FloatArray, FloatArray]:
        """Returns and volatilities of one path, from the first regime's long-run variance."""
        steps = [regime for regime in self.regimes for _ in range(regime.length)]
        shocks, variances = self.law.rvs(len(steps), rng), []
        square = variance = steps[0].omega / (1 - steps[0].alpha - steps[0].beta)
        for regime, shock in zip(steps, shocks.tolist(), strict=True):
            variance = regime.omega + regime.alpha * square + regime.beta * variance
            square = variance * shock**2
            variances.append(variance)
        return np.sqrt(variances) * shocks, np.sqrt(variances)

    def path(self, rng: Seed = None) -> RegimePath:
        """One replication."""
        generator = np.random.default_rng(rng)
        (training, _), (returns, truth) = self.simulate(generator), self.simulate(generator)
        both, size = np.r_[training, returns], len(returns)
        volatility, converged = {"truth": truth}, {"truth": True}
        for name, law in _LAWS.items():
            garch = ArmaGarch(innovations=law, constant=False).fit(training, warn=False)
            volatility[f"{name}_gar"] = garch.extend(returns).volatility
            converged[f"{name}_gar"] = garch.converged
        fits = {
            f"{name}_msa": MultiScaleGarch(law, self.combine).fit(training, warn=False)
            for name, law in _LAWS.items()
        }
        rows = real_time_volatilities(list(fits.values()), both, range(size, 2 * size), self.span)
        for (name, fit), row in zip(fits.items(), rows, strict=True):
            volatility[name], converged[name] = fit.scale * row, fit.converged
        for name, fit in fits.items():
            volatility[f"{name}_lookahead"] = fit.scale * fit.lookahead_volatility(both)[size:]
            converged[f"{name}_lookahead"] = fit.converged
        time = pd.RangeIndex(1, size + 1, name="period")
        return RegimePath(
            pd.Series(returns, time), pd.DataFrame(volatility, time), pd.Series(converged)
        )

    def score(self, path: RegimePath) -> pd.DataFrame:
        """By model: the proxy scores, the mean `qlike`, and the Kolmogorov-Smirnov distances of
        the devolatilised returns from the true law (`ks`), the standard normal (`ks_normal`) and
        their fitted NIG law (`ks_fitted`).
        """
        returns = path.returns.to_numpy()
        rows = {
            model: {
                "ks": distances(returns / sigma.to_numpy(), self.law).ks,
                **proxy_scores(returns, sigma**2)._asdict(),
                "qlike": qlike(returns, sigma**2).mean(),
                "ks_normal": distances(returns / sigma.to_numpy(), StandardNormal()).ks,
                "ks_fitted": distances(z := returns / sigma.to_numpy(), fit_nig(z).law).ks,
            }
            for model, sigma in path.volatility.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").assign(converged=path.converged)

    def replicate(self, replications: int, rng: Seed = None) -> pd.DataFrame:
        """`score` of independent paths, indexed by replication and model."""
        if replications < 1:
            raise InputError(f"Ask for at least one replication; got {replications}.")
        tasks = [(generator,) for generator in np.random.default_rng(rng).spawn(replications)]
        frames = parallel_map(self._replicate, tasks, "Regime experiment")
        scores = pd.concat(dict(enumerate(frames)), names=["replication", "model"])
        stuck = int((~scores["converged"]).groupby("replication").any().sum())
        if stuck:
            message = f"A fit did not converge in {stuck} of {replications} simulated paths."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return scores

    def _replicate(self, rng: np.random.Generator) -> pd.DataFrame:
        with recorded_warnings() as caught:
            scores = self.score(self.path(rng))
        # Only a decomposition warns here; the caller reports the number of such paths.
        if any(issubclass(warning.category, ConvergenceWarning) for warning in caught):
            scores.loc[scores.index.str.contains("msa"), "converged"] = False
        return scores
