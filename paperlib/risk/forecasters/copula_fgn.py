"""ARMA-GARCH margins with fractional Gaussian noise, joined by a Gaussian or a t copula."""

from dataclasses import dataclass, field
from typing import ClassVar, cast

import numpy as np
import pandas as pd
from scipy import special

from paperlib._support.arrays import FloatArray
from paperlib.dependence.base import Copula
from paperlib.dependence.elliptical import GaussianCopula, StudentCopula
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.distributions.base import StandardNormal
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows, margins
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise


@dataclass(frozen=True, eq=False)
class _State:
    margins: GarchPanel
    joint: FractionalCopula
    predictors: FloatArray  # lags by assets, oldest first
    deviations: FloatArray  # of each noise's forecast error
    scenarios: FloatArray  # draws by assets of copula-linked normals; empty if not needed

    @property
    def converged(self) -> bool:
        return self.margins.converged and self.joint.converged

    def moments(self, windows: Windows) -> tuple[FloatArray, FloatArray]:
        """Each asset's conditional mean and deviation, with what the noise's past foretells."""
        mean, volatility, now = margins(self.margins, windows)
        pasts = windows.latest(now.std_residuals, len(self.predictors))
        expected = [np.einsum("ij,ij->j", self.predictors, past) for past in pasts]
        return mean + volatility * expected, volatility * self.deviations


@dataclass(frozen=True)
class _CopulaFgn(BlockForecaster):
    margin: ArmaGarch = field(default_factory=lambda: ArmaGarch(ar=1, ma=1))
    memory: int = 250

    shared_fit = True
    _family: ClassVar[type[Copula]]

    def __post_init__(self) -> None:
        if self.memory < 1:
            raise InputError(f"The memory is at least 1 period; got {self.memory}.")

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _State | None,
        rng: np.random.Generator,
    ) -> _State:
        """Estimate the margins, then their Hurst indices, then the copula."""
        margins = GarchPanel.fit(self.margin, history, previous.margins if previous else None)
        residuals = pd.DataFrame(margins.std_residuals, columns=history.columns)
        joint = FractionalCopula.fit(residuals, self._family)
        lags = min(self.memory, len(history))
        noises = [FractionalGaussianNoise(hurst).predictor(lags) for hurst in joint.hursts]
        predictors = np.column_stack([predictor[::-1] for predictor, _ in noises])
        deviations = np.sqrt([variance for _, variance in noises])
        return _State(margins, joint, predictors, deviations, self._scenarios(joint.copula, rng))

    def simulate(
        self, state: _State, history: pd.DataFrame, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draws of the assets' next returns, `size` by assets."""
        mean, deviation = state.moments(Windows(history))
        return mean + deviation * special.ndtri(state.joint.copula.rvs(size, rng))

    def _scenarios(self, copula: Copula, rng: np.random.Generator) -> FloatArray:
        return np.empty((0, copula.dimension))


@dataclass(frozen=True)
class GaussianCopulaFgn(_CopulaFgn):
    """The model of Sun, Rachev, Fabozzi and Kalev with a Gaussian copula.

    Each asset follows `margin`, driven by fractional Gaussian noise whose next value is predicted
    from its last `memory` values. A portfolio's next return is then exactly normal.
    """

    _family = GaussianCopula

    def forecast_block(self, state: _State, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The law of the portfolio's return in each period."""
        mean, deviation = windows.once(_State.moments, state)
        exposure, copula = weights * deviation, cast(GaussianCopula, state.joint.copula)
        variance = np.sum((exposure @ copula.correlation) * exposure, axis=1)
        return ForecastBlock(StandardNormal(), mean @ weights, np.sqrt(variance))


@dataclass(frozen=True)
class StudentCopulaFgn(_CopulaFgn):
    """The model that Sun, Rachev, Fabozzi and Kalev prefer: as `GaussianCopulaFgn`, but a t copula.

    The margins stay normal, so only the joint tails are heavy. A portfolio's law is that of
    `scenarios` draws, made in mirrored pairs at each fit; a single holding's is exactly normal.
    """

    scenarios: int = 20_000

    _family = StudentCopula

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scenarios < 100:
            raise InputError(f"Tail risk needs at least 100 scenarios; got {self.scenarios}.")

    def forecast_block(self, state: _State, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The law of the portfolio's return in each period."""
        mean, deviation = windows.once(_State.moments, state)
        if np.count_nonzero(weights) == 1:
            return ForecastBlock(StandardNormal(), mean @ weights, deviation @ np.abs(weights))
        shocks = (weights * deviation) @ state.scenarios.T
        return ForecastBlock(np.hstack([shocks, -shocks]), mean @ weights)

    def _scenarios(self, copula: Copula, rng: np.random.Generator) -> FloatArray:
        return special.ndtri(copula.rvs(self.scenarios // 2, rng))
