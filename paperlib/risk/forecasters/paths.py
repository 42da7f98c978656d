"""A portfolio's return over several periods, from paths through a model's own recursion.

A recursion that is fed its own draws can run away, so every model's paths keep to two limits. The
first period has the law of the one-period forecast; later shocks, and all that move a volatility,
are `tamed`. And no volatility exceeds `_CEILING` times today's, or the window's if that is higher.

The mixins stay off `BlockForecaster`: a model has a horizon only if it has the method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib._support.labels import ByAsset
from paperlib.distributions.base import Law
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.risk.forecasters.block import Windows
from paperlib.risk.forecasters.protocol import weights_of
from paperlib.timeseries.garch.panel import GarchPanel

# Paths are made in batches of about this many innovations (32 MB), which bounds the memory.
_BATCH = 4_000_000
_CEILING = 3.0
# About 9 deviations of a normal law, and 11 of Student's t with four degrees of freedom.
_WILDEST = 4.0

Draw = Callable[[int], FloatArray]
"""From a count to as many independent innovations, by assets."""


class Recursion(NamedTuple):
    """The next return is `mean + scale * X`, where X follows `law`."""

    law: Law
    scale: Any = 1.0
    update: Callable[[FloatArray, FloatArray], FloatArray] | None = None
    """From the scale and the return less its mean, to the following scale."""
    mean: float = 0.0


class Paths(NamedTuple):
    batches: Iterable[FloatArray]
    """Returns as series by periods by paths. The series are the assets, or else the portfolio."""
    weights: FloatArray
    """Of the series."""
    surprises: FloatArray
    """The portfolio's past returns, less what the model's mean foretold of them."""


class PathForecaster(ABC):
    """A forecaster that simulates paths."""

    @abstractmethod
    def _paths(
        self,
        state: Any,
        windows: Windows,
        weights: FloatArray,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Paths:
        """Paths from the end of `windows`; `shape` is the horizon and their number."""

    def forecast_horizon(
        self,
        state: Any,
        history: pd.DataFrame,
        weights: ByAsset,
        horizon: int,
        size: int,
        rng: np.random.Generator,
    ) -> Law:
        """The compounded return of `size` paths, with the weights restored every period.

        Each return moves the next period's volatility. Correlations stay at the next period's.
        """
        for name, count in (("horizon", horizon), ("number of paths", size)):
            if not isinstance(count, Integral) or count < 1:
                raise InputError(f"The {name} is a whole number, at least 1; got {count!r}.")
        held = weights_of(history, weights)
        paths = self._paths(state, Windows(history), held, (horizon, size), rng)
        totals = [compounded(np.tensordot(paths.weights, batch, 1)) for batch in paths.batches]
        return Empirical(np.concatenate(totals))


class ScalePaths(PathForecaster):
    """The paths of a model of the portfolio's own scale."""

    @abstractmethod
    def _recursion(self, state: Any, windows: Windows, weights: FloatArray) -> Recursion:
        """The model as it stands after `windows`."""

    def _paths(
        self,
        state: Any,
        windows: Windows,
        weights: FloatArray,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Paths:
        law, scale, update, mean = self._recursion(state, windows, weights)
        # Even quantiles in a fresh order each period, a Latin hypercube, are less noisy than draws.
        quantiles = law.ppf((np.arange(shape[1]) + 0.5) / shape[1])
        shocks, past, returns = tamed(quantiles), windows.values @ weights, np.empty(shape)
        ceiling = _CEILING * np.maximum(scale, tamed(past).std() / (shocks.std() or np.inf))
        for period in range(shape[0]):
            order = rng.permutation(shape[1])
            residual = scale * shocks[order]
            returns[period] = mean + (residual if period else scale * quantiles[order])
            scale = np.minimum(update(scale, residual), ceiling) if update else scale
        return Paths([returns[None]], np.ones(1), past)


class AssetPaths(PathForecaster):
    """The paths of a model with a GARCH recursion for each asset."""

    @abstractmethod
    def _draw(
        self, state: Any, windows: Windows, weights: FloatArray, rng: np.random.Generator
    ) -> tuple[GarchPanel, Draw]:
        """The margins as they stand after `windows`, and the source of their innovations."""

    def _paths(
        self,
        state: Any,
        windows: Windows,
        weights: FloatArray,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Paths:
        (horizon, size), (panel, draw) = shape, self._draw(state, windows, weights, rng)
        today, seen = panel.next_volatility, slice(-len(windows.values), None)
        ceilings = _CEILING * np.maximum(today, tamed(windows.values).std(axis=0))
        lowest, highest = _limits(panel.std_residuals[seen])

        def batches() -> Iterator[FloatArray]:
            most = max(1, _BATCH // (horizon * len(weights)))
            for done in range(0, size, most):
                batch = draw(horizon * min(most, size - done)).T.reshape(len(weights), horizon, -1)
                for k, margin in enumerate(panel._latest):
                    shocks = batch[k].clip(lowest[k], highest[k])
                    beyond = today[k] * (batch[k, 0] - shocks[0])
                    batch[k] = margin.simulate(shocks, ceiling=ceilings[k]).returns
                    batch[k, 0] += beyond
                yield batch

        return Paths(batches(), weights, (panel.std_residuals * panel.volatility)[seen] @ weights)


def tamed(sample: FloatArray) -> FloatArray:
    """Each column, cut at four times the distance from its median to its 1% or 99% quantile.

    One jump in 1,000 days does not show that such jumps come every 1,000 days. Yet if ten days are
    drawn from that sample, one path in a hundred has it, and it sets the 99% VaR.

    >>> tamed(np.array([-1.0, 0.0, 1.0] * 100 + [50.0]))[-4:].tolist()
    [-1.0, 0.0, 1.0, 4.0]
    """
    return sample.clip(*_limits(sample))


def _limits(sample: FloatArray) -> tuple[FloatArray, FloatArray]:
    low, middle, high = np.quantile(sample, [0.01, 0.5, 0.99], axis=0)
    reach = _WILDEST * np.maximum(middle - low, high - middle)
    reach = np.where(reach > 0, reach, np.inf)  # a price that seldom moves has only jumps
    return middle - reach, middle + reach


def compounded(returns: FloatArray) -> FloatArray:
    """(1 + r[1]) (1 + r[2]) ... - 1 of periods by paths. One that loses everything stays at -1."""
    return np.prod(np.maximum(1 + returns, 0), axis=-2) - 1
