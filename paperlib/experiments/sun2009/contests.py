"""The rule for the contest of noises, and simulated markets to try rules on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, optimize, signal

from paperlib._support.arrays import FloatArray, Seed
from paperlib.dependence.elliptical import GaussianCopula, StudentCopula
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.experiments.sun2009.residual_models import (
    FGN,
    MODELS,
    ResidualModels,
    score_residual_models,
)
from paperlib.experiments.sun2009.windows import Scores, Windows
from paperlib.timeseries.garch.model import ArmaGarch

_MODEL = ArmaGarch(ar=1, ma=1)
_SHORT_LAGS = 5


def fgn_lead(scores: Scores, distance: str = "KS") -> Finding:
    """Whether fractional Gaussian noise has a smaller mean `distance` than every non-normal noise.

    The effect is the best rival's distance less its own, as a share of its own. The four intervals
    hold together (Bonferroni). Normal noise has the same margin, so it is no rival here.
    """
    rivals = [name for name in MODELS if name not in (FGN, "normal")]
    gaps = [scores.excess(distance, name, FGN, 1 - 0.05 / len(rivals)) for name in rivals]
    least = np.min([(gap.estimate, gap.lower, gap.upper) for gap in gaps], axis=0)
    # No distance is negative, so no share is below -1.
    estimate, lower, upper = np.maximum(least / scores.by_model[distance].mean()[FGN], -1).tolist()
    return Effect(estimate, lower, upper, f"Its lead in {distance}", ".0%").above()


def noise_rules(returns: pd.DataFrame, rng: Seed, window: int, count: int) -> dict[str, Finding]:
    """Fit the six noises to `returns`, and give `fgn_lead` by scale on `count` random windows."""
    fits = {name: ResidualModels.fit(_MODEL, returns[name]) for name in returns}
    windows = Windows.random(len(returns), window, count, rng)
    scores = score_residual_models(returns, fits, windows, rng)
    return {scale: fgn_lead(scores[scale]) for scale in ("same unit", "own spread")}


@dataclass(frozen=True, eq=False)
class Markets:
    """Simulated returns, periods by assets. Each method takes a generator."""

    fits: Mapping[str, ResidualModels]
    """The fitted margins, by asset."""
    hurst: float
    """The Hurst index of the paper's model."""
    nu: float
    """The degrees of freedom of its t copula."""
    steps: int
    """The number of periods."""

    def paper(self, rng: np.random.Generator) -> pd.DataFrame:
        """The fitted ARMA-GARCH, with fractional Gaussian noises and a t copula."""
        joint = FractionalCopula(
            StudentCopula(self._correlation, self.nu), (self.hurst,) * len(self.fits)
        )
        pairs = zip(self.fits.items(), joint.rvs(self.steps, rng).T, strict=True)
        return pd.DataFrame(
            {k: fit.garch.simulate(z, restart=True).returns for (k, fit), z in pairs}
        )

    def heavy_tailed(self, rng: np.random.Generator) -> pd.DataFrame:
        """The fitted GARCH with no ARMA part, independent GPD noise and a Gaussian copula."""
        uniforms, paths = GaussianCopula(self._correlation).rvs(self.steps, rng), {}
        for (name, fit), u in zip(self.fits.items(), uniforms.T, strict=True):
            params, noise = fit.garch.params[["const", "omega", "alpha1", "beta1"]], fit.gpd.ppf(u)
            start = float(np.median(fit.garch.variance))
            noise = (noise - noise.mean()) / noise.std()
            paths[name] = ArmaGarch().simulate(params, noise, initial_variance=start).returns
        return pd.DataFrame(paths)

    def short_memory(self, rng: np.random.Generator) -> pd.DataFrame:
        """The same through five autoregressive terms, fitted to the returns over volatility."""
        paths = self.heavy_tailed(rng)
        for name, fit in self.fits.items():
            z = fit.garch.std_residuals + fit.garch.mean / fit.garch.volatility
            z = z - z.mean()
            covariances = np.array([z[k:] @ z[: len(z) - k] for k in range(_SHORT_LAGS + 1)])
            terms = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
            paths[name] = signal.lfilter([1], [1, *-terms], paths[name])
        return paths

    def shuffled(self, rng: np.random.Generator) -> pd.DataFrame:
        """The heavy-tailed returns in random order, so that nothing clusters."""
        return pd.DataFrame(rng.permutation(self.heavy_tailed(rng).to_numpy()))

    def white(self, rng: np.random.Generator) -> pd.DataFrame:
        """Independent normal returns."""
        return pd.DataFrame(rng.normal(0, 1e-3, (self.steps, len(self.fits))))

    @property
    def _correlation(self) -> FloatArray:
        return np.atleast_2d(np.corrcoef([fit.garch.std_residuals for fit in self.fits.values()]))


def refit_with_kappa(returns: pd.Series, params: pd.Series, kappa: float) -> pd.Series:
    """ARMA(1,1)-GARCH(1,1) `params` with omega held at `kappa`, and alpha1 and beta1 refitted."""

    def held(point: FloatArray) -> pd.Series:
        persistence, share = point
        variance = {
            "omega": kappa,
            "alpha1": persistence * share,
            "beta1": persistence * (1 - share),
        }
        return pd.Series({**params, **variance})

    def cost(point: FloatArray) -> float:
        return -_MODEL.filter(returns, held(point)).loglik / len(returns)

    return held(optimize.minimize(cost, [0.9, 0.2], bounds=[(0, 1), (0, 1)]).x)
