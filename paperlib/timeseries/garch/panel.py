"""One ARMA-GARCH model per asset: the margins of every multivariate model."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, as_sample, warn_of_prices
from paperlib._support.fitted import Fitted
from paperlib._support.labels import by_column
from paperlib._support.messages import listed
from paperlib.errors import ConvergenceWarning, DataWarning, InputError
from paperlib.timeseries.garch.estimation import TIES, has_ties
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.results import GarchFilter, GarchFit


@dataclass(frozen=True, eq=False)
class GarchPanel(Fitted):
    """The fits of one model to each column of a table of returns.

    The next returns are `next_mean + next_volatility * z`, where the joint law of the innovations
    z is left to whoever models `std_residuals`. Arrays follow the order of `assets`, and later
    tables are matched to it by name.

    >>> returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (500, 2)))
    >>> panel = GarchPanel.fit(ArmaGarch(), returns[:450]).updated(returns)
    >>> panel.std_residuals.shape, panel.next_volatility.round(2).tolist()
    ((500, 2), [0.01, 0.01])
    """

    fits: tuple[GarchFit, ...]
    """The fit of each asset."""
    assets: pd.Index
    """The columns of the fitted table."""
    _times: pd.Index
    _later: tuple[GarchFilter, ...] = ()

    @classmethod
    def fit(
        cls, model: ArmaGarch, returns: pd.DataFrame, previous: "GarchPanel | None" = None
    ) -> "GarchPanel":
        """Fit every column in one compiled call, from the estimates in `previous` if given."""
        frame = pd.DataFrame(returns)
        if frame.shape[1] == 0:
            raise InputError("There is no asset to fit.")
        starts = [] if previous is None else list(previous.fits)
        if previous is not None and not previous.assets.equals(frame.columns):
            if len(starts) != frame.shape[1]:
                raise InputError("A warm start needs the same assets.")
            places = pd.Series(range(len(starts)), previous.assets)
            starts = [starts[i] for i in by_column(places, tuple(frame.columns), "previous")]
        columns = np.array(frame.to_numpy().T, order="C")
        for asset, column in zip(frame.columns.tolist(), columns, strict=True):
            try:
                as_sample(column, model.min_observations, str(model))
            except InputError as error:
                raise InputError(f"Asset '{asset}': {error}") from None
        warn_of_prices(frame)
        columns = columns.astype(float, copy=False)
        edges = len(frame) * np.arange(len(columns) + 1)
        windows, times = np.column_stack([edges[:-1], edges[1:]]), [frame.index] * len(columns)
        fits = model._fit(columns.ravel(), windows, times, starts)
        if (tied := has_ties(columns.ravel(), windows)).any():
            where = f" for {listed(frame.columns[tied].tolist())}"
            warnings.warn(TIES.format(where=where), DataWarning, stacklevel=2)
        failed = [frame.columns[i] for i, fit in enumerate(fits) if not fit.converged]
        if failed:
            message = (
                f"The {model} fit found no maximum for {listed(failed)}. The usual cause is "
                "that many returns are zero; longer bars help."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return cls(tuple(fits), frame.columns, frame.index)

    def updated(self, history: pd.DataFrame) -> "GarchPanel":
        """The same estimates, carried through the rows of `history` that follow the fit.

        If a rolling window has moved past the fit altogether, the rows in between are unknown, and
        the window is filtered from a fresh start.
        """
        last = self._times[-1]
        if not history.columns.equals(self.assets):
            history = by_column(history, tuple(self.assets), "history")
        if history.shape[1] != len(self.assets) or history.empty or history.index[-1] < last:
            raise InputError(f"The history must hold the fitted assets and reach {last}.")
        first = int(history.index.searchsorted(last, side="right"))
        if first == len(history):
            return replace(self, _later=()) if self._later else self
        rows, times = np.array(history.to_numpy(dtype=float)[first:]), history.index[first:]
        if not np.isfinite(rows).all():
            raise InputError("The history has missing or infinite returns. Drop them first.")
        later = [
            GarchFilter(fit._layout, fit._values, row, times, fit._history if first else len(row))
            for fit, row in zip(self.fits, rows.T, strict=True)
        ]
        return replace(self, _later=tuple(later))

    def moments(self, periods: int) -> tuple[FloatArray, FloatArray]:
        """Conditional means and volatilities of the latest `periods`, the next one being the last.

        Both are periods by assets. All but the last must follow the fit.
        """
        mean, volatility = self.next_mean[None], self.next_volatility[None]
        if periods == 1:
            return mean, volatility
        seen = np.array([(one.mean, one.volatility) for one in self._later]).T[1 - periods :]
        return np.vstack([seen[:, 0], mean]), np.vstack([seen[:, 1], volatility])

    @property
    def last_time(self) -> Any:
        """The label of the last row that the fit saw."""
        return self._times[-1]

    @property
    def converged(self) -> bool:
        """Whether every fit reached a maximum."""
        return all(fit.converged for fit in self.fits)

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, assets by parameters."""
        return pd.DataFrame([fit.params for fit in self.fits], index=self.assets)

    @cached_property
    def std_errors(self) -> pd.DataFrame:
        """Standard errors from each Hessian, assets by parameters."""
        return pd.DataFrame([fit.std_errors for fit in self.fits], index=self.assets)

    @property
    def loglik(self) -> float:
        """The sum of the assets' log-likelihoods."""
        return sum(fit.loglik for fit in self.fits)

    def to_frame(self, quantity: str = "std_residuals") -> pd.DataFrame:
        """One column of `GarchFit.to_frame`, dates by assets: the fit's rows, then later ones."""
        parts = [[one.to_frame() for one in part] for part in (self.fits, self._later) if part]
        if quantity not in parts[0][0]:
            raise InputError(f"`quantity` is one of {list(parts[0][0])}, not {quantity!r}.")
        tables = [pd.concat([one[quantity] for one in part], axis=1) for part in parts]
        return pd.concat([table.set_axis(self.assets, axis=1) for table in tables])

    @cached_property
    def std_residuals(self) -> FloatArray:
        """The estimated innovations, periods by assets: the fit's, then those of later rows."""
        return self._stacked("std_residuals")

    @cached_property
    def volatility(self) -> FloatArray:
        """The conditional standard deviations, in the rows of `std_residuals`."""
        return self._stacked("volatility")

    def _stacked(self, quantity: str) -> FloatArray:
        parts = [part for part in (self.fits, self._later) if part]
        return np.vstack([np.array([getattr(one, quantity) for one in part]).T for part in parts])

    @property
    def _latest(self) -> tuple[GarchFilter, ...]:
        """Each asset's filter that ends with the last row."""
        return self._later or self.fits

    @cached_property
    def _ahead(self) -> FloatArray:
        return np.array([margin._next_moments() for margin in self._latest])

    @property
    def next_mean(self) -> FloatArray:
        """Each asset's conditional mean for the next period."""
        return self._ahead[:, 0].copy()

    @property
    def next_volatility(self) -> FloatArray:
        """Each asset's conditional standard deviation for the next period."""
        return np.sqrt(self._ahead[:, 1])
