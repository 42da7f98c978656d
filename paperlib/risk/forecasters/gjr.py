"""GJR-GARCH on the portfolio's own returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.distributions.base import Law
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.pareto_tails import ParetoTails
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import BlockForecaster, FitEnd, ForecastBlock, Windows
from paperlib.risk.forecasters.paths import Recursion, ScalePaths
from paperlib.risk.forecasters.protocol import weights_of
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.results import GarchFit

_TAILS = ("skewt", "normal", "empirical", "pareto")
_MODELS = {(o, law): ArmaGarch(o=o, innovations=law) for o in (0, 1) for law in ("normal", "skewt")}


@dataclass(frozen=True, eq=False)
class _GjrFit:
    garch: GarchFit
    law: Law
    end: FitEnd

    @property
    def converged(self) -> bool:
        return self.garch.converged


@dataclass(frozen=True)
class GjrGarch(ScalePaths, BlockForecaster):
    """GJR-GARCH(1,1) with a constant mean, on the portfolio's own returns.

    The variance follows omega + (alpha + gamma 1[e < 0]) e² + beta variance, for the residual e.

    Args:
        tail: The law of the innovations: Hansen's "skewt"; "normal"; "empirical", the fit's own
            standardised residuals; or "pareto", those with generalised Pareto laws in their outer
            tenths. All but "normal" share the skewed t's fit of the variance.
        asymmetric: Without it gamma is 0, which is plain GARCH.
    """

    tail: Literal["skewt", "normal", "empirical", "pareto"] = "skewt"
    asymmetric: bool = True

    def __post_init__(self) -> None:
        if self.tail not in _TAILS:
            raise InputError(f"The tail is one of {', '.join(_TAILS)}; got {self.tail!r}.")

    @property
    def _model(self) -> ArmaGarch:
        return _MODELS[bool(self.asymmetric), "normal" if self.tail == "normal" else "skewt"]

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _GjrFit | None,
        rng: np.random.Generator,
    ) -> _GjrFit:
        """Maximum likelihood, started from the previous fit."""
        window = Windows(history)
        series = window.values @ weights_of(history, weights)
        fit = self._model.fit(series, previous.garch if previous else None)
        of_residuals = {"empirical": Empirical, "pareto": ParetoTails}.get(self.tail)
        law = of_residuals(fit.std_residuals) if of_residuals else fit.law
        return _GjrFit(fit, law, FitEnd(window.times[-1], series[-1]))

    def forecast_block(
        self, state: _GjrFit, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The law of the innovations, at each period's volatility."""
        returns = windows.values @ weights
        # The zero stands for the last period's return, which no forecast uses.
        if (unseen := state.end.unseen(windows, returns)) is not None:
            path = state.garch.extend(np.concatenate([unseen, [0.0]]))
        else:
            path = self._model.filter(np.append(returns, 0.0), state.garch, training=len(returns))
        mean, volatility = path.mean[-windows.periods :], path.volatility[-windows.periods :]
        return ForecastBlock(state.law, mean, volatility, extras={"volatility": volatility})

    def _recursion(self, state: _GjrFit, windows: Windows, weights: FloatArray) -> Recursion:
        names = ("const", "omega", "alpha1", "gamma1", "beta1")
        mean, omega, alpha, gamma, beta = (state.garch.params.get(name, 0.0) for name in names)

        def update(volatility: FloatArray, residual: FloatArray) -> FloatArray:
            news = (alpha + gamma * (residual < 0)) * residual**2
            return np.sqrt(omega + news + beta * volatility**2)

        return Recursion(
            state.law, self.forecast_block(state, windows, weights).scale, update, mean
        )
