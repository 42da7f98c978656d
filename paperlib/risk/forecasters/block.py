"""Forecasting all the periods between two fits in one call."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, IntArray
from paperlib._support.labels import ByAsset
from paperlib.distributions.base import Law, LawFit
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.distributions.nts.skews import NTSBySkew
from paperlib.distributions.nts.standard import StandardNTS
from paperlib.errors import InputError
from paperlib.risk.forecasters.protocol import Forecast, weights_of
from paperlib.timeseries.garch.panel import GarchPanel

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Windows:
    """The histories of consecutive periods, as one table.

    >>> windows = Windows(pd.DataFrame({"a": [1.0, 2.0, 3.0, 4.0]}), periods=2, length=3)
    >>> [part.tolist() for part in windows.latest(windows.values[:, 0], windows.lengths)]
    [[1.0, 2.0, 3.0], [2.0, 3.0, 4.0]]
    """

    returns: pd.DataFrame
    """Periods by assets, from the start of the first history to the end of the last."""
    periods: int = 1
    """How many periods are forecast. The last follows the last row of `returns`."""
    length: int | None = None
    """The rows in each history; None if all begin at the first row."""
    _results: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def values(self) -> FloatArray:
        """`returns` as an array."""
        return self.returns.to_numpy(dtype=float)

    @cached_property
    def times(self) -> np.ndarray:
        """The index of `returns` as an array."""
        return np.asarray(self.returns.index.values)

    @cached_property
    def lengths(self) -> IntArray:
        """The number of rows in each period's history."""
        rows = len(self.values)
        return np.minimum(np.arange(rows + 1 - self.periods, rows + 1), self.length or rows)

    def latest(self, series: FloatArray, count: int | IntArray) -> list[FloatArray] | FloatArray:
        """For each period, the `count` rows before it of a `series` that ends as `returns` does.

        Equally long parts come as one array, with the periods first. They overlap in memory, so
        they are read-only: a change to one would carry later returns into the others.
        A `count` above `lengths` reaches back beyond the period's history, as far as `series` goes.
        """
        if isinstance(series, np.ndarray):
            series = series.view()
            series.flags.writeable = False
        ends = np.arange(1 - self.periods, 1) + len(series)
        starts = np.maximum(ends - count, 0)
        if isinstance(series, np.ndarray) and ends[0] > 0 and (np.diff(starts) == 1).all():
            first = series[starts[0] : ends[0]]
            return as_strided(
                first, (self.periods, *first.shape), series.strides[:1] + series.strides
            )
        return [series[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]

    def once(self, function: Callable[[Any, "Windows"], Result], state: Any) -> Result:
        """`function(state, windows)`, computed once for all the portfolios that share the state."""
        if (key := (function, id(state))) not in self._results:
            self._results[key] = function(state, self), state
        return self._results[key][0]


@dataclass(frozen=True, eq=False)
class ForecastBlock:
    """Forecasts of consecutive periods: return t is `location[t] + scale[t] * X[t]`.

    Each number may be one for all periods, or an array with one per period.
    """

    laws: Law | Sequence[Law] | Sequence[FloatArray] | FloatArray
    """Of X: one law for all periods, a law for each, or equally likely scenarios for each."""
    location: ArrayLike = 0.0
    """In the unit of the returns."""
    scale: ArrayLike = 1.0
    """Positive."""
    converged: ArrayLike | None = None
    """Whether what was estimated for the period converged; None if nothing was."""
    extras: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Further columns of the backtest, as in `Forecast`."""

    def __post_init__(self) -> None:
        if np.count_nonzero(np.less_equal(self.scale, 0)):
            raise InputError(
                "The portfolio has no risk: its value has not moved in the window, or its weights "
                "hedge exactly."
            )

    def law(self, period: int) -> Law:
        """The law of the return in the period at this position."""
        location, scale = (
            float(np.take(x, period if np.ndim(x) else 0)) for x in (self.location, self.scale)
        )
        law = self.laws if isinstance(self.laws, Law | LawFit) else self.laws[period]
        return (law if isinstance(law, Law | LawFit) else Empirical(law)).scaled(location, scale)

    def _only(self) -> Law | Forecast:
        """A block of one period, as `forecast` gives it."""
        law = self.law(0)
        if self.converged is None and not self.extras:
            return law
        extras = {name: np.asarray(value).item() for name, value in self.extras.items()}
        return Forecast(law, self.converged is None or bool(np.all(self.converged)), extras)


class BlockForecaster(ABC):
    """A `Forecaster` that gives all the forecasts between two fits at once, which is much faster.

    Write `forecast_block`, and `fit` if there is something to estimate. `forecast` follows.

    >>> from paperlib.distributions import StandardNormal
    >>> from paperlib.risk import walk_forward
    >>> class RecentDeviation(BlockForecaster):
    ...     def forecast_block(self, state, windows, weights):
    ...         recent = windows.latest(windows.values @ weights, 50)
    ...         return ForecastBlock(StandardNormal(), scale=np.std(recent, axis=1))
    >>> returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 300))
    >>> walk_forward(returns, {"mine": RecentDeviation()}, start=50).wide("var").shape
    (250, 1)
    """

    shared_fit = True
    """Say so beside any `fit` that ignores the weights: one fit then serves many portfolios."""
    _empty_fit = True

    def fit(
        self, history: pd.DataFrame, weights: FloatArray, previous: Any, rng: np.random.Generator
    ) -> Any:
        """There is nothing to estimate."""
        return None

    @abstractmethod
    def forecast_block(
        self, state: Any, windows: Windows, weights: FloatArray
    ) -> ForecastBlock | Mapping[str, ForecastBlock]:
        """The forecast of each period of `windows`, from the rows before that period alone.

        Random numbers are drawn in `fit`. The same state may be asked for a period again. If this
        raises or warns, the periods are done one by one, so that each gets its own status.
        """

    def forecast(
        self,
        state: Any,
        history: pd.DataFrame,
        weights: ByAsset,
        rng: np.random.Generator | None = None,
    ) -> Law | Forecast | Mapping[str, Law | Forecast]:
        """The law of the portfolio's next return. Named `weights` are matched to the columns."""
        given = self.forecast_block(state, Windows(history), weights_of(history, weights))
        if isinstance(given, Mapping):
            return {name: block._only() for name, block in given.items()}
        return given._only()


@dataclass(frozen=True)
class FitEnd:
    """The last period that a fit saw, by which a later history is known to continue it."""

    time: Any
    value: float

    def unseen(self, windows: Windows, returns: FloatArray) -> FloatArray | None:
        """The portfolio's `returns` since the fit; None if they must be filtered afresh."""
        seen = bisect_right(windows.times, self.time)
        follows = seen > len(returns) - windows.lengths[-1]
        if follows and math.isclose(returns[seen - 1], self.value, abs_tol=1e-15):
            return returns[seen:]
        if windows.periods > 1:
            raise InputError("A window that has moved past the fit must be filtered on its own.")
        return None


class Margins(NamedTuple):
    """Each asset's GARCH forecasts, periods by assets, and the panel that has seen all the rows."""

    mean: FloatArray
    volatility: FloatArray
    panel: GarchPanel


def margins(panel: GarchPanel, windows: Windows) -> Margins:
    """The fitted `panel` carried through `windows`."""
    check_assets(panel.assets, windows.returns)
    if windows.periods > 1 and windows.returns.index[-windows.lengths[-1]] > panel.last_time:
        raise InputError("A window that has moved past the fit must be filtered on its own.")
    now = panel.updated(windows.returns)
    return Margins(*now.moments(windows.periods), now)


def standard_portfolios(
    joint: JointLaw, exposures: FloatArray
) -> tuple[Law | Sequence[Law], FloatArray]:
    """For each row w of `exposures`, the standardised law of w'X and its deviation."""
    variances = np.sum((exposures @ joint.covariance) * exposures, axis=1)
    deviations = np.sqrt(np.maximum(variances, 0))
    skews = exposures @ joint.drift / np.where(deviations > 0, deviations, 1)
    if not joint.drift.any():
        return joint.standard_law(0.0), deviations
    if isinstance(law := joint.standard_law(0.0), StandardNTS):
        return skewed_laws(law, skews, exposures.shape[1]), deviations
    return [joint.standard_law(skew) for skew in skews.tolist()], deviations


def skewed_laws(clock: StandardNTS, skews: FloatArray, assets: int) -> Law | Sequence[Law]:
    """The NTS law of each period's skew. That of a single asset never moves."""
    laws = NTSBySkew(clock.alpha, clock.theta, skews)
    return laws[0] if assets == 1 else laws


def check_assets(fitted: pd.Index, history: pd.DataFrame) -> None:
    """Weights follow the columns of the history, and a state those of its fit."""
    if not history.columns.equals(fitted):
        raise InputError("The history must hold the fitted assets, in the same order.")
