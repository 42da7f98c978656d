"""The mean of several models' forecasts."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_levels
from paperlib.distributions.base import Law, Size
from paperlib.distributions.empirical import Empirical
from paperlib.errors import ConvergenceWarning, InputError, PaperlibError
from paperlib.risk.forecasters._period_laws import (
    LawPerPeriod,
    OneLaw,
    PeriodLaws,
    ScenarioRows,
    period_laws,
)
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows
from paperlib.risk.forecasters.protocol import HorizonForecaster, weights_of

# A law is inverted between these normal scores, and tabulated most finely near the middle.
_REACH = 8.0
_GRID = special.ndtr(np.sinh(np.linspace(-1, 1, 257) * np.arcsinh(_REACH)))
_SCORES = special.ndtri(_GRID)
_HALVINGS = 32


@dataclass(frozen=True, eq=False)
class _Fits:
    states: tuple[Any, ...]
    converged: bool


@dataclass(frozen=True)
class Combination(BlockForecaster):
    """The law whose quantiles are the means of its `members`' quantiles.

    Its VaR and AVaR are thus the means of theirs, at every level. The members are any block
    forecasters that give one forecast each. A period is unconverged or failed if it is so for one
    of them, and the note names which.

    >>> from paperlib.risk import Ewma, HistoricalSimulation, forecast_next
    >>> members = {"ewma": Ewma(), "historical": HistoricalSimulation()}
    >>> models = members | {"both": Combination(tuple(members.values()))}
    >>> returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 300))
    >>> ewma, historical, both = forecast_next(returns, models, levels=0.01)["var"]
    >>> bool(np.isclose(both, (ewma + historical) / 2))
    True
    """

    members: tuple[BlockForecaster, ...]

    def __post_init__(self) -> None:
        members = tuple(self.members) if isinstance(self.members, Sequence) else ()
        if not members or not all(isinstance(member, BlockForecaster) for member in members):
            raise InputError(
                "A combination takes a tuple of block forecasters, such as (GjrGarch(), Ewma()); "
                f"got {self.members!r}."
            )
        object.__setattr__(self, "members", members)

    def fit(
        self,
        history: pd.DataFrame,
        weights: FloatArray,
        previous: _Fits | None,
        rng: np.random.Generator,
    ) -> _Fits:
        """Each member's own fit, started from its previous one."""
        states, converged = [], True
        for k, member in enumerate(self.members):
            with _blaming(member):
                start = previous.states[k] if previous else None
                states.append(member.fit(history, weights, start, rng))
            if not np.all(getattr(states[-1], "converged", True)):
                converged = False
                warnings.warn(f"{member!r} did not converge.", ConvergenceWarning, stacklevel=2)
        return _Fits(tuple(states), converged)

    def forecast_block(self, state: _Fits, windows: Windows, weights: FloatArray) -> ForecastBlock:
        """The mean of the members' quantile functions in each period."""
        blocks = []
        for member, own in zip(self.members, state.states, strict=True):
            with _blaming(member):
                block = member.forecast_block(own, windows, weights)
                if isinstance(block, Mapping):
                    raise InputError("it gives several forecasts, and a member must give one.")
            blocks.append(block)
        flags = [np.full(windows.periods, b.converged) for b in blocks if b.converged is not None]
        converged = np.all(flags, axis=0) if flags else None
        return ForecastBlock(_MeanLaws(blocks, windows.periods), converged=converged)

    def forecast_horizon(
        self,
        state: _Fits,
        history: pd.DataFrame,
        weights: FloatArray,
        horizon: int,
        size: int,
        rng: np.random.Generator,
    ) -> Law:
        """The mean of the quantiles that the members give for the compounded return."""
        laws, weights = [], weights_of(history, weights)
        for member, own in zip(self.members, state.states, strict=True):
            with _blaming(member):
                if not isinstance(member, HorizonForecaster):
                    raise InputError("it forecasts one period only. Leave it out.")
                laws.append(member.forecast_horizon(own, history, weights, horizon, size, rng))
        return _MeanLaws([ForecastBlock(law) for law in laws], 1)[0]


@contextmanager
def _blaming(member: BlockForecaster) -> Iterator[None]:
    try:
        yield
    except PaperlibError as error:
        kind = InputError if isinstance(error, InputError) else PaperlibError
        raise kind(f"Member {member!r}: {error}") from error


class _MeanLaws(Sequence[Law]):
    """The combined law of each period. The backtest measures all of them in one call."""

    def __init__(self, blocks: list[ForecastBlock], periods: int) -> None:
        self.blocks, self.periods = blocks, periods
        self.laws = [period_laws(block.laws, periods) for block in blocks]
        self.location = np.mean([np.full(periods, b.location, dtype=float) for b in blocks], axis=0)
        self.scales = [np.full(periods, b.scale, dtype=float) / len(blocks) for b in blocks]

    def __len__(self) -> int:
        return self.periods

    def __getitem__(self, period: Any) -> Any:
        period = range(self.periods)[period]
        return _MeanLaw(_MeanLaws([ForecastBlock(b.law(period)) for b in self.blocks], 1))

    def _mean(self, standard: Iterable[Any]) -> FloatArray:
        pairs = zip(self.scales, standard, strict=True)
        return cast(FloatArray, sum(scale[:, None] * np.asarray(own) for scale, own in pairs))

    def ppf(self, q: FloatArray) -> FloatArray:
        """Periods by probabilities."""
        return self._mean(laws.ppf(q) for laws in self.laws) + self.location[:, None]

    def _tail_risk(self, levels: FloatArray) -> FloatArray:
        """VaR and AVaR, each periods by levels."""
        return self._mean(laws.tail_risk(levels) for laws in self.laws) - self.location[:, None]

    def avar(self, levels: FloatArray) -> FloatArray:
        """Periods by levels."""
        return self._tail_risk(levels)[1]

    def cdf(self, x: FloatArray) -> FloatArray:
        """At one `x` per period, by bisection on the normal score of the probability."""
        if len(x) == 0:
            return x
        quantiles = [_quantile_function(laws) for laws in self.laws]
        target, score = x - self.location, np.zeros(len(x))
        for step in _REACH / 2 ** np.arange(1, _HALVINGS + 1):
            mean = sum(
                s * quantile(score) for s, quantile in zip(self.scales, quantiles, strict=True)
            )
            score += np.where(mean <= target, step, -step)
        # The upper end, so that a return just above a quantile never falls below its level.
        return np.where(np.isnan(x), np.nan, special.ndtr(score + step))


def _quantile_function(laws: PeriodLaws) -> Callable[[FloatArray], FloatArray]:
    """From one normal score per period to that period's quantile, cheaply enough to iterate."""
    if isinstance(laws, ScenarioRows):
        return lambda score: laws.own_quantiles(special.ndtr(score))
    parts = laws.parts if isinstance(laws, LawPerPeriod) else [laws]
    each = ([part.law] if isinstance(part, OneLaw) else map(Empirical, part.rows) for part in parts)
    tables = [table for own in each for law in own for table in _tables(law)]
    if len(tables) == 1:
        return lambda score: np.interp(score, *tables[0])
    # Laid end to end, the periods' tables serve one interpolation.
    shifts = 4 * _REACH * np.arange(len(tables))
    scores = np.concatenate([table[0] + shift for table, shift in zip(tables, shifts, strict=True)])
    values = np.concatenate([table[1] for table in tables])
    return lambda score: np.interp(score + shifts, scores, values)


def _tables(law: Any) -> list[tuple[FloatArray, FloatArray]]:
    """Normal scores and the quantiles there. An empirical law keeps its exact steps."""
    if isinstance(law, Empirical):
        edges = np.clip(special.ndtri(law._below), -_REACH, _REACH)
        return [(edges.repeat(2)[1:-1], law.values.repeat(2))]
    return [(_SCORES, row) for row in np.atleast_2d(law.ppf(_GRID))]


@dataclass(frozen=True, eq=False)
class _MeanLaw(Law):
    """The combined law of one period."""

    only: _MeanLaws

    def _shaped(self, method: Callable[[FloatArray], FloatArray], x: ArrayLike) -> FloatArray:
        points = np.asarray(x, dtype=float)
        return cast(FloatArray, method(points.ravel()).reshape(points.shape)[()])

    def logpdf(self, x: ArrayLike) -> FloatArray:
        raise InputError("A combination gives quantiles and no density. Use its `cdf`.")

    def logcdf(self, x: ArrayLike) -> FloatArray:
        return np.log(self._shaped(self.only.cdf, x))

    def logsf(self, x: ArrayLike) -> FloatArray:
        return np.log1p(-self._shaped(self.only.cdf, x))

    def ppf(self, q: ArrayLike) -> FloatArray:
        return self._shaped(self.only.ppf, q)

    def avar(self, level: ArrayLike) -> FloatArray:
        return self._shaped(self.only.avar, as_levels(level))

    def rvs(self, size: Size, rng: Seed = None) -> FloatArray:
        return self.ppf(np.random.default_rng(rng).uniform(1e-15, 1, size))
