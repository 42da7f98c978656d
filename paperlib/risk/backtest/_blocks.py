"""One model over one stretch of time: the unit of work of every walk-forward run."""

import copy
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from paperlib._arrays import FloatArray
from paperlib.errors import ConvergenceWarning, PaperlibError, PaperlibWarning
from paperlib.parallel import recorded_warnings
from paperlib.risk.forecasters.protocol import Forecaster


@dataclass
class Outcome:
    """What one call of a model gave, and what went wrong in it."""

    value: Any = None
    status: str = "ok"
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True)
class Block:
    """The periods `steps`, counted from the start of the sample, and the returns they need."""

    name: str
    model: Forecaster
    returns: pd.DataFrame
    offset: int
    """The position in the whole sample of the first row of `returns`."""
    steps: range
    weights: FloatArray
    window: int | None
    refit: int | None
    entropy: int

    @cached_property
    def realised(self) -> FloatArray:
        """The portfolio's return in each row of `returns`."""
        return portfolio_returns(self.returns, self.weights)

    def history(self, step: int) -> pd.DataFrame:
        """The window that ends just before `step`."""
        first = 0 if self.window is None else max(step - self.window, 0)
        return self.returns.iloc[first - self.offset : step - self.offset]

    def rng(self, step: int, purpose: str) -> np.random.Generator:
        """A stream that depends on the model's name and the period, and on nothing else."""
        key = (zlib.crc32(self.name.encode()), zlib.crc32(purpose.encode()), step)
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=key))

    def fit(self, step: int, previous: Any = None) -> Outcome:
        """The model's state, estimated on the window before `step`."""
        with _watched() as outcome:
            history, weights = self.history(step), self.weights.copy()
            outcome.value = self.model.fit(history, weights, previous, self.rng(step, "fit"))
            # `is` tests rather than truth: a state may be any object, even a pandas one.
            flag = getattr(outcome.value, "converged", True)
            if flag is False or flag is np.False_:
                outcome.status = "unconverged"
        return outcome

    def run(
        self, use: Callable[["Block", Any, int], Any], fitted: Outcome | None = None
    ) -> dict[str, Any]:
        """`use(block, state, step)` at each step, refitting on schedule unless `fitted` is given.

        A failed fit fails its own period and is tried again, from a cold start, at the next.
        """
        fit = copy.deepcopy(fitted) or Outcome(status="failed")
        records, seconds = [], 0.0
        for count, step in enumerate(self.steps):
            due = self.refit is not None and count % self.refit == 0
            if fitted is None and (due or fit.status == "failed"):
                fit = self.fit(step, None if fit.status == "failed" else fit.value)
                seconds += fit.seconds
            with _watched() as outcome:
                if fit.status != "failed":
                    outcome.value = use(self, fit.value, step)
            seconds += outcome.seconds
            records.append(
                {
                    "step": step,
                    "value": outcome.value,
                    "status": fit.status if outcome.status == "ok" else outcome.status,
                    "note": " ".join(dict.fromkeys(outcome.notes + fit.notes)),
                }
            )
        return {"records": records, "seconds": seconds}


def portfolio_returns(returns: pd.DataFrame, weights: FloatArray) -> FloatArray:
    """Summed row by row, so that a period rounds alike whatever rows surround it."""
    return np.sum(np.ascontiguousarray(returns) * weights, axis=1)


@contextmanager
def _watched() -> Iterator[Outcome]:
    """Turn a model's exceptions and warnings into values, and time it."""
    outcome = Outcome()
    with recorded_warnings() as caught:
        start = time.process_time()
        try:
            yield outcome
        except Exception as error:
            prefix = "" if isinstance(error, PaperlibError) else f"{type(error).__name__}: "
            outcome.status, outcome.notes = "failed", [f"{prefix}{error}"]
        outcome.seconds = time.process_time() - start
    ours = [warning for warning in caught if issubclass(warning.category, PaperlibWarning)]
    if outcome.status == "ok" and any(issubclass(w.category, ConvergenceWarning) for w in ours):
        outcome.status = "unconverged"
    outcome.notes += list(dict.fromkeys(str(warning.message) for warning in ours))[:3]
