"""Forecasts whose fits are tied to the calendar, so that a longer file changes none of them."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.errors import ForecastError
from paperlib.risk.backtest._blocks import Block, Outcome
from paperlib.risk.backtest._measure import Measure, tabulate
from paperlib.risk.backtest.plausibility import Yardstick, period_faults
from paperlib.risk.forecasters.protocol import Forecaster
from paperlib.risk.outlook.horizon import HeldRisk, held_risk

WINDOW, SHORTEST_WINDOW = 1000, 250
# A shorter history is cut to a multiple of this, so that it seldom matters where the file starts.
_STEP = 125


@dataclass(frozen=True)
class Term:
    """A fit to the `window` rows before row `first`, which serves until row `last`."""

    first: int
    last: int
    window: int


def terms(days: pd.DatetimeIndex, record: int) -> list[Term]:
    """The terms that cover the latest `record` rows and the row after the last.

    A forecast made on the evening of a day rests on a fit to the returns up to the end of the
    half-year before. A half-year with too little history before it has no term. If that is so of
    the last, the next day alone is forecast, from the latest returns.

    >>> terms(pd.bdate_range("2010-01-01", "2015-01-02"), record=100)
    [Term(first=1172, last=1304, window=1000), Term(first=1304, last=1306, window=1000)]
    """
    halves = 2 * days.year + (days.month > 6)
    starts = (np.flatnonzero(np.diff(halves)) + 1).tolist()
    found = [
        Term(start, stop, _window(start))
        for start, stop in zip(starts, [*starts[1:], len(days)], strict=True)
        if start >= SHORTEST_WINDOW and stop >= len(days) - record
    ]
    return found or [Term(len(days), len(days), _window(len(days)))]


def _window(rows: int) -> int:
    return min(WINDOW, rows - rows % _STEP)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model through one term. Its random numbers follow from the seed and the term's date."""

    name: str
    model: Forecaster
    returns: pd.DataFrame
    weights: FloatArray
    term: Term
    seed: int

    def forecasts(self, levels: tuple[float, ...], only_last: bool = False) -> pd.DataFrame:
        """Rows as in `Backtest.forecasts`, with `es` for `avar` and the `fault` of each day.

        The day after the sample has a made-up return.
        """
        steps = self._block.steps
        # The first row was forecast the evening before, and so belongs to the term before.
        block = replace(self._block, steps=steps[-1:] if only_last else steps[1:] or steps)
        (run,) = block.run(Measure(levels), self.outcome)
        times = block.returns.index[block.steps.start :]
        realised = block.realised(block.steps, self.weights)
        table = tabulate({self.name: run}, levels, times, realised)[0]
        past = Yardstick.before(block.values[:-1] @ self.weights, self.term.window)
        table["fault"] = period_faults(table, past, len(times))
        return table.rename(columns={"avar": "es"})

    def over(self, horizon: int, levels: FloatArray, paths: int, row: int) -> HeldRisk:
        """The risk of the `horizon` days from `row` on."""
        rng = self._block.rng(row - self.term.first + self.term.window, "horizon")
        history, shape = self.before(row), (horizon, paths)
        return held_risk(self.model, self.state, history, self.weights, levels, shape, rng)

    @property
    def state(self) -> Any:
        """A copy of the estimate, since a state may cache the periods that it has seen."""
        if self.outcome.status == "failed":
            raise ForecastError(f"The model '{self.name}' failed. {' '.join(self.outcome.notes)}")
        return copy.deepcopy(self.outcome.value)

    def before(self, row: int) -> pd.DataFrame:
        """What the model sees for the forecast of `row`."""
        return self.returns.iloc[row - self.term.window : row]

    @cached_property
    def outcome(self) -> Outcome:
        """The estimate, with its status."""
        return self._block.fit(self.term.window)

    def rng(self, purpose: str) -> np.random.Generator:
        return self._block.rng(self._block.steps[-1], purpose)

    @cached_property
    def _block(self) -> Block:
        term = self.term
        rows = self.returns.iloc[term.first - term.window : term.last + 1]
        if term.last == len(self.returns):  # the loop wants a row to score; no forecast reads it
            rows = rows.reindex([*rows.index, rows.index[-1] + pd.offsets.BDay()], fill_value=0.0)
        entropy = (self.seed << 32) + rows.index[term.window - 1].toordinal()
        steps, held = range(term.window, len(rows)), self.weights[None]
        return Block(self.name, self.model, rows, 0, steps, held, term.window, None, entropy)
