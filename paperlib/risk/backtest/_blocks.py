"""One model over one stretch of time: the unit of work of every walk-forward run."""

import copy
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib._support.messages import is_full_disk
from paperlib.errors import ConvergenceWarning, PaperlibError, PaperlibWarning
from paperlib.parallel import recorded_warnings
from paperlib.risk.backtest._traits import Traits, traits_of
from paperlib.risk.forecasters.block import Windows
from paperlib.risk.forecasters.protocol import Forecaster

# Bounds the memory that a model's scenarios take.
_MOST_AT_ONCE = 128

Run = dict[str, Any]
"""A model's CPU `seconds` on one portfolio, and its `records` in time order. Each has the
`count` of the periods that it covers, and their `value`, `status` and `note`."""


class Use(Protocol):
    """What is done with a model's state in each period. `Measure` can also do many at once."""

    def __call__(self, block: "Block", state: Any, step: int, weights: FloatArray) -> Any: ...


@dataclass
class Outcome:
    """What one call of a model gave, and what went wrong in it."""

    value: Any = None
    status: str = "ok"
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0


Caught = list[warnings.WarningMessage]


@dataclass(frozen=True)
class Block:
    """The periods `steps`, counted from the start of the sample, and the returns they need."""

    name: str
    model: Forecaster
    returns: pd.DataFrame
    offset: int
    """The position in the whole sample of the first row of `returns`."""
    steps: range
    portfolios: FloatArray
    """The weights of the portfolios that share each fit, portfolios by assets."""
    window: int | None
    refit: int | None
    entropy: int

    @cached_property
    def values(self) -> FloatArray:
        return self.returns.to_numpy()

    @cached_property
    def traits(self) -> Traits:
        return traits_of(self.name, self.model)

    def _rows(self, steps: range) -> slice:
        first = 0 if self.window is None else steps.start - self.window
        return slice(first - self.offset, steps[-1] - self.offset)

    def history(self, step: int) -> pd.DataFrame:
        """The window that ends just before `step`."""
        return self.returns.iloc[self._rows(range(step, step + 1))]

    def _windows(self, steps: range) -> Windows:
        return Windows(self.returns.iloc[self._rows(steps)], len(steps), self.window)

    def realised(self, steps: range, weights: FloatArray) -> FloatArray:
        """The portfolio's returns in `steps`; none if they follow the sample."""
        rows = self.values[steps.start - self.offset : steps.stop - self.offset]
        return portfolio_returns(rows, weights)

    def rng(self, step: int, purpose: str) -> np.random.Generator:
        """A stream that depends on the model's name and the period, and on nothing else."""
        key = (zlib.crc32(self.name.encode()), zlib.crc32(purpose.encode()), step)
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=key))

    def stream(self, step: int, purpose: str) -> np.random.Generator:
        """One uniform for each period from `step` on, the same wherever the stream is entered."""
        bits = cast(np.random.PCG64, self.rng(0, purpose).bit_generator)
        return np.random.Generator(bits.advance(step))

    def fit(self, step: int) -> Outcome:
        """The model's state, estimated on the window before `step`."""
        with recorded_warnings() as caught:
            return self._fit(caught, step, None)

    def _fit(self, caught: Caught, step: int, previous: Any) -> Outcome:
        weights = self.portfolios[0].copy()

        def estimate() -> tuple[Any, Any]:
            state = self.model.fit(self.history(step), weights, previous, self.rng(step, "fit"))
            return state, getattr(state, "converged", True)

        outcome = _watch(caught, estimate)
        outcome.value, flag = outcome.value or (None, True)
        # `is` tests rather than truth: a state may be any object, even a pandas one.
        if flag is False or flag is np.False_:
            outcome.status = "unconverged"
        return outcome

    def run(self, use: Use, fitted: Outcome | None = None) -> list[Run]:
        """`use` at each step for each portfolio, refitting on schedule unless `fitted` is given.

        A failed fit fails its own period and is tried again, from a cold start, at the next.
        """
        with recorded_warnings() as caught:
            return self._run(caught, use, fitted)

    def _run(self, caught: Caught, use: Use, fitted: Outcome | None) -> list[Run]:
        fit = copy.deepcopy(fitted) or Outcome(status="failed")
        runs: list[Run] = [{"records": [], "seconds": fit.seconds} for _ in self.portfolios]
        fast = hasattr(use, "at_once") and self.traits.in_blocks
        interval = self.refit if self.refit and self.traits.estimates else len(self.steps)
        done, blind = 0, not self.traits.check_look_ahead
        while done < len(self.steps):
            fitting = 0.0
            if fitted is None and (done % interval == 0 or fit.status == "failed"):
                fit = self._fit(caught, self.steps[done], fit.value)
                fitting = fit.seconds
            count = 1 if fit.status == "failed" else interval - done % interval
            steps = self.steps[done : done + min(count, _MOST_AT_ONCE)]
            at_once = fast and fit.status != "failed"
            windows = self._windows(steps) if at_once else None
            for weights, run in zip(self.portfolios, runs, strict=True):
                start = time.process_time()
                records = self._records(caught, use, fit, steps, windows, weights)
                if not blind and records[0]["count"] > 1:
                    single = self._records(caught, use, fit, steps[:1], None, weights)[0]["value"]
                    cast(Any, use).check_blind(self.name, records[0]["value"], single)
                    blind = single is not None
                run["records"] += records
                run["seconds"] += fitting + time.process_time() - start
            done += len(steps)
        return runs

    def _records(
        self,
        caught: Caught,
        use: Any,
        fit: Outcome,
        steps: range,
        windows: Windows | None,
        weights: FloatArray,
    ) -> list[dict[str, Any]]:
        def record(count: int, outcome: Outcome) -> dict[str, Any]:
            status = fit.status if outcome.status == "ok" else outcome.status
            note = " ".join(dict.fromkeys(outcome.notes + fit.notes))
            return {"count": count, "value": outcome.value, "status": status, "note": note}

        if fit.status == "failed":
            return [record(1, Outcome()) for _ in steps]
        if windows is not None:
            outcome = _watch(caught, use.at_once, self, fit.value, steps, windows, weights.copy())
            if not outcome.notes:  # trouble may concern one period only
                return [record(len(steps), outcome)]
        alone = (_watch(caught, use, self, fit.value, step, weights.copy()) for step in steps)
        return [record(1, outcome) for outcome in alone]


def portfolio_returns(returns: FloatArray, weights: FloatArray) -> FloatArray:
    """Summed row by row, so that a period rounds alike whatever rows surround it."""
    return (np.ascontiguousarray(returns) * weights).sum(axis=1)


def _watch(caught: Caught, function: Callable[..., Any], *arguments: Any) -> Outcome:
    """Time a call, and turn its exception and the warnings that reach `caught` into values."""
    outcome, start = Outcome(), time.process_time()
    try:
        outcome.value = function(*arguments)
    except Exception as error:
        if is_full_disk(error):  # as when compiled code is stored; the model is not at fault
            raise
        prefix = "" if isinstance(error, PaperlibError) else f"{type(error).__name__}: "
        outcome.status, outcome.notes = "failed", [f"{prefix}{error}"]
    outcome.seconds = time.process_time() - start
    if caught:
        ours = [warning for warning in caught if issubclass(warning.category, PaperlibWarning)]
        if outcome.status == "ok" and any(issubclass(w.category, ConvergenceWarning) for w in ours):
            outcome.status = "unconverged"
        outcome.notes += list(dict.fromkeys(str(warning.message) for warning in ours))[:3]
        caught.clear()
    return outcome
