"""Models of the tail itself, fitted by the loss that judges them and not by a likelihood."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, as_sample
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.risk.forecasters import _quantile_kernels as kernels
from paperlib.risk.forecasters._quantile_kernels import LEAST_VAR, MOST_VAR, Parameters, Problem
from paperlib.risk.forecasters.block import BlockForecaster, FitEnd, ForecastBlock, Windows
from paperlib.risk.forecasters.paths import Recursion, ScalePaths
from paperlib.risk.forecasters.protocol import weights_of

_FIRST_PERIODS = 300  # Engle and Manganelli start from the quantile of these
_MOST_RESTARTS = 10


@dataclass(frozen=True, eq=False)
class _QuantileFit:
    unit: float
    """The window's unconditional VaR. Returns are divided by it, so their own unit drops out."""
    point: FloatArray
    params: Parameters
    loss: float
    converged: bool
    law: Empirical
    """Of the returns over their fitted VaR."""
    latest: float
    """Where the recursion stands after the window."""
    end: FitEnd


@dataclass(frozen=True)
class _QuantileModel(ScalePaths, BlockForecaster):
    level: float = 0.025

    _starts: ClassVar[FloatArray]
    _steps: ClassVar[FloatArray]
    _tolerance: ClassVar[float]

    def __post_init__(self) -> None:
        if not 0 < self.level < 0.5:
            raise InputError(
                f"The level is a tail probability under 0.5, such as 0.025; got {self.level}."
            )

    @property
    @abstractmethod
    def _kind(self) -> float:
        """The model, as the kernels know it."""

    @abstractmethod
    def _var(self, path: FloatArray) -> FloatArray:
        """The VaR where the recursion stands at `path`."""

    @abstractmethod
    def _next(self, params: Parameters, var: FloatArray, returns: FloatArray) -> FloatArray:
        """Where the recursion stands after these VaRs and returns, on many paths at once."""

    def _start(self, params: Parameters, first_var: float) -> float:
        return first_var

    def _first_var(self, returns: FloatArray) -> float:
        return max(float(Empirical(returns[:_FIRST_PERIODS]).value_at_risk(self.level)), LEAST_VAR)

    def _filter(self, params: Parameters, start: float, data: FloatArray) -> FloatArray:
        path = np.empty(data.shape[1] + 1)
        kernels.run(params, self._kind, float(self.level), start, data, path)
        return path

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _QuantileFit | None,
        rng: np.random.Generator,
    ) -> _QuantileFit:
        """The least loss found from the previous fit and from the best points of a grid."""
        name = f"{type(self).__name__} at {100 * self.level:g}%"
        series = history.to_numpy() @ weights_of(history, weights)
        series = as_sample(series, max(int(np.ceil(2 / self.level)), 40), name)
        unit = float(Empirical(series).value_at_risk(self.level))
        if unit <= 0:
            raise InputError(f"{name} needs more losses than the window has. Use longer periods.")
        returns = series / unit
        data, first = _split(returns), self._first_var(returns)
        problem = (self._kind, float(self.level), first, data[0].mean(), data[1].mean())
        best, converged = self._search(problem, data, previous)
        params = kernels.parameters(best, problem)
        path = self._filter(params, self._start(params, first), data)
        law, end = (
            Empirical(returns / self._var(path[:-1])),
            FitEnd(history.index.values[-1], series[-1]),
        )
        return _QuantileFit(unit, best[:4], params, best[4], converged, law, path[-1], end)

    def _search(
        self, problem: Problem, data: FloatArray, previous: _QuantileFit | None
    ) -> tuple[FloatArray, bool]:
        """The best point with its loss, and whether a fresh search from it gained nothing more."""
        work = (problem, data, np.empty(data.shape[1] + 1))

        def descend(point: FloatArray, tolerance: float) -> tuple[FloatArray, bool]:
            rows = np.zeros((8, 5))
            rows[:5, :4] = point[:4] + np.eye(5, 4) * self._steps
            kernels.score(rows[:5], *work)
            closed = kernels.descend(rows, tolerance, *work)
            return rows[rows[:5, 4].argmin()], closed

        grid = np.column_stack([self._starts, np.zeros(len(self._starts))])
        kernels.score(grid, *work)
        ranked = list(grid[np.argsort(grid[:, 4], kind="stable")])
        starts = [previous.point, *ranked[:2]] if previous else ranked[:8]
        ends = (descend(start, 10 * self._tolerance)[0] for start in starts)
        best = min(ends, key=lambda row: row[4])
        for _ in range(_MOST_RESTARTS):
            before, (best, closed) = best[4], descend(best, self._tolerance)
            if closed and before - best[4] < 10 * self._tolerance:
                return best, True
        return best, False

    def _path(self, state: _QuantileFit, windows: Windows, weights: FloatArray) -> FloatArray:
        """Where the recursion stands before each period."""
        returns, start = windows.values @ weights, state.latest
        if not np.isfinite(returns).all():
            raise InputError("The history has missing or infinite returns. Drop them first.")
        if (unseen := state.end.unseen(windows, returns)) is None:
            unseen, start = (
                returns,
                self._start(state.params, self._first_var(returns / state.unit)),
            )
        return self._filter(state.params, start, _split(unseen / state.unit))[-windows.periods :]

    def forecast_block(
        self, state: _QuantileFit, windows: Windows, weights: FloatArray
    ) -> ForecastBlock:
        """The law of the fit's returns over their VaR, at each period's VaR."""
        scale = state.unit * self._var(self._path(state, windows, weights))
        return ForecastBlock(state.law, 0.0, scale)

    def _recursion(self, state: _QuantileFit, windows: Windows, weights: FloatArray) -> Recursion:
        def update(var: FloatArray, returns: FloatArray) -> FloatArray:
            path = self._next(state.params, var / state.unit, returns / state.unit)
            return state.unit * self._var(path)

        return Recursion(state.law, self.forecast_block(state, windows, weights).scale, update)


@dataclass(frozen=True)
class Caviar(_QuantileModel):
    """Engle and Manganelli's (2004) CAViaR with an asymmetric slope, fitted by quantile loss.

    ::

        VaR[t] = b1 + b2 VaR[t-1] + b3 max(r[t-1], 0) + b4 max(-r[t-1], 0)

    The model describes one quantile, at `level`. To give a whole law it serves as a scale: AVaR and
    every VaR come from the empirical law of the window's returns over their fitted VaR. The scale
    stays between 0.1 and 100 times the window's unconditional VaR.

    Args:
        level: The tail probability at which the model is fitted.
        signed: Whether b3 may be negative, as in the paper. A rally can then take VaR towards
            zero, so by default no coefficient is negative.
    """

    signed: bool = False

    _starts = np.array(list(product([1.0], [0.7, 1.5, 2.3, 3.2, 4.2], [0.0, 1.0], [0.5, 2.0, 3.5])))
    _steps = np.array([0.1, 0.5, 0.6, 0.6])
    _tolerance = 1e-6

    @property
    def _kind(self) -> float:
        return kernels.SIGNED_CAVIAR if self.signed else kernels.CAVIAR

    def _var(self, path: FloatArray) -> FloatArray:
        return np.clip(path, LEAST_VAR, MOST_VAR)

    def _next(self, params: Parameters, var: FloatArray, returns: FloatArray) -> FloatArray:
        constant, persistence, of_gain, of_loss = params
        return constant + persistence * var + np.where(returns > 0, of_gain, -of_loss) * returns


@dataclass(frozen=True)
class ScoreDriven(_QuantileModel):
    """Patton, Ziegel and Chen's (2019) one-factor model of VaR and AVaR, fitted by FZ0 loss.

    ::

        VaR[t] = a exp(k[t]),    AVaR[t] = b exp(k[t]),    0 < a < b
        k[t+1] = beta k[t] + gamma (1[r[t] < -VaR[t]] (-r[t]) / (level AVaR[t]) - 1)

    Risk jumps after an exceedance and decays otherwise. To give a whole law the model's VaR serves
    as a scale: AVaR and every VaR come from the empirical law of the window's returns over it. The
    scale stays between 0.1 and 100 times the window's unconditional VaR. The loss has jumps, so a
    converged fit is a local minimum and seldom the lowest.
    """

    _starts = np.array(
        list(product([-0.3, -0.1, 0.1], [2.0, 3.0, 4.0, 5.0], [0.05, 0.15, 0.3, 0.5], [0.35]))
    )
    _steps = np.array([0.1, 0.5, 0.08, 0.1])
    _tolerance = 1e-4

    @property
    def _kind(self) -> float:
        return kernels.SCORE_DRIVEN

    def _start(self, params: Parameters, first_var: float) -> float:
        return params[0]

    def _var(self, path: FloatArray) -> FloatArray:
        return np.clip(np.exp(path), LEAST_VAR, MOST_VAR)

    def _next(self, params: Parameters, var: FloatArray, returns: FloatArray) -> FloatArray:
        centre, persistence, gamma, ratio = params
        depth = -returns / var
        surprise = (depth > 1) * ratio * depth / self.level - 1
        return np.minimum(
            centre + persistence * (np.log(var) - centre) + gamma * surprise, np.log(MOST_VAR)
        )


def _split(returns: FloatArray) -> FloatArray:
    """Gains, losses and the logs of the losses, as the kernels take them."""
    losses = np.maximum(-returns, 0)
    with np.errstate(divide="ignore"):
        return np.array([np.maximum(returns, 0), losses, np.log(losses)])
