"""A portfolio's return over several periods, from paths through a model's own recursion.

The two mixins stay off `BlockForecaster`: a model has a horizon only if it has the method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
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

Draw = Callable[[int], FloatArray]
"""From a count to as many independent innovations, by assets."""


class Recursion(NamedTuple):
    """The next return is `mean + scale * X`, where X follows `law`."""

    law: Law
    scale: Any = 1.0
    update: Callable[[FloatArray, FloatArray], FloatArray] | None = None
    """From the scale and the return less its mean, to the following scale."""
    mean: float = 0.0


class ScalePaths(ABC):
    """The horizon of a model of the portfolio's own scale."""

    @abstractmethod
    def _recursion(self, state: Any, windows: Windows, weights: FloatArray) -> Recursion:
        """The model as it stands after `windows`."""

    def forecast_horizon(
        self,
        state: Any,
        history: pd.DataFrame,
        weights: ByAsset,
        horizon: int,
        size: int,
        rng: np.random.Generator,
    ) -> Law:
        """The compounded return of `size` paths, along which each return moves the next scale.

        Each period takes evenly spaced quantiles of the innovations in a fresh random order. This
        Latin hypercube is less noisy than independent draws.
        """
        _check_counts(horizon, size)
        held = weights_of(history, weights)
        law, scale, update, mean = self._recursion(state, Windows(history), held)
        quantiles, returns = law.ppf((np.arange(size) + 0.5) / size), np.empty((horizon, size))
        for period in range(horizon):
            residual = scale * rng.permutation(quantiles)
            returns[period] = mean + residual
            scale = update(scale, residual) if update else scale
        return Empirical(_compounded(returns))


class AssetPaths(ABC):
    """The horizon of a model with a GARCH recursion for each asset."""

    @abstractmethod
    def _draw(
        self, state: Any, windows: Windows, weights: FloatArray, rng: np.random.Generator
    ) -> tuple[GarchPanel, Draw]:
        """The margins as they stand after `windows`, and the source of their innovations."""

    def forecast_horizon(
        self,
        state: Any,
        history: pd.DataFrame,
        weights: ByAsset,
        horizon: int,
        size: int,
        rng: np.random.Generator,
    ) -> Law:
        """The compounded return of `size` paths through each asset's mean and variance.

        The weights are restored every period, and correlations stay at the next period's.
        """
        _check_counts(horizon, size)
        held = weights_of(history, weights)
        panel, draw = self._draw(state, Windows(history), held, rng)
        batch, totals = max(1, _BATCH // (horizon * len(held))), []
        for done in range(0, size, batch):
            paths = min(batch, size - done)
            innovations = draw(horizon * paths).T.reshape(len(held), horizon, paths)
            returns = np.zeros((horizon, paths))
            for margin, weight, own in zip(panel._latest, held, innovations, strict=True):
                if weight:
                    returns += weight * margin.simulate(own).returns
            totals.append(_compounded(returns))
        return Empirical(np.concatenate(totals))


def _check_counts(horizon: int, size: int) -> None:
    for name, count in (("horizon", horizon), ("number of paths", size)):
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"The {name} is a whole number, at least 1; got {count!r}.")


def _compounded(returns: FloatArray) -> FloatArray:
    """(1 + r[1]) (1 + r[2]) ... - 1. A path that loses everything stays at -1."""
    return np.prod(np.maximum(1 + returns, 0), axis=0) - 1
