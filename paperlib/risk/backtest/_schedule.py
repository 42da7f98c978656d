"""Cutting a walk-forward run into blocks, and running them on workers with checkpoints."""

import copy
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, Seed, warn_of_prices
from paperlib._support.labels import ByAsset
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.parallel import parallel_map
from paperlib.risk.backtest._blocks import Block, Outcome, Run, Use
from paperlib.risk.backtest._resume import model_digests, resumable_map, rows_digest
from paperlib.risk.backtest._traits import traits_of
from paperlib.risk.forecasters.protocol import Forecaster, weights_of

_TROUBLES = {
    "failed": "failed",
    "unconverged": "did not converge",
    "implausible": "gave a figure that cannot be right",
}


@dataclass(frozen=True)
class Schedule:
    """Which periods are forecast, from how much history, and how often a model is refitted."""

    steps: range
    window: int | None
    refit: int | None
    block: int

    def __post_init__(self) -> None:
        for name in ("window", "refit", "block"):
            value = getattr(self, name)
            left_out = value is None and name != "block"
            if not (left_out or (isinstance(value, Integral) and int(value) >= 1)):
                raise InputError(f"`{name}` is a whole number of periods, at least 1; got {value}.")
        if self.window is not None and self.window > self.steps.start:
            raise InputError(
                f"The sample is too short: the window takes {self.window} observations, but only "
                f"{self.steps.start} precede the first forecast. Use a shorter window, fewer "
                "forecasts or a longer sample."
            )

    def blocks(
        self, name: str, model: Forecaster, returns: pd.DataFrame, weights: FloatArray, entropy: int
    ) -> list[Block]:
        """Blocks that each begin with a refit; their bounds depend on the schedule alone."""
        interval = self.refit or 1
        size = math.ceil(self.block / interval) * interval
        blocks = []
        for position in range(0, len(self.steps), size):
            steps = self.steps[position : position + size]
            offset = 0 if self.window is None else steps.start - self.window
            needed = returns.iloc[offset : steps[-1] + 1]
            settings = self.window, self.refit, entropy
            blocks.append(Block(name, model, needed, offset, steps, weights, *settings))
        return blocks


def as_returns(returns: pd.DataFrame | pd.Series | ArrayLike) -> pd.DataFrame:
    """Finite returns, periods by assets, in time order."""
    try:
        frame = pd.DataFrame(returns).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Returns must be a table of numbers: {error}.") from None
    if frame.empty:
        raise InputError("There are no returns to forecast.")
    if not (frame.index.is_monotonic_increasing and frame.index.is_unique):
        raise InputError("Returns must be in time order, oldest first, with no repeated stamp.")
    bad = np.argwhere(~np.isfinite(frame.to_numpy()))
    if len(bad):
        raise InputError(
            f"Asset '{frame.columns[bad[0, 1]]}' has a missing or infinite return at "
            f"{frame.index[bad[0, 0]]}. Drop such rows first."
        )
    warn_of_prices(frame)
    # One memory layout, so that sums round alike here and on a worker.
    values = np.ascontiguousarray(frame.to_numpy().T).T
    return pd.DataFrame(values, index=frame.index, columns=frame.columns, copy=False)


def as_weights(weights: ByAsset | None, returns: pd.DataFrame) -> FloatArray:
    """One weight per asset: equal by default; by name, those left out are zero."""
    if weights is None:
        return np.full(returns.shape[1], 1 / returns.shape[1])
    if not isinstance(weights, Mapping | pd.Series):
        weights = np.atleast_1d(weights).tolist()  # so that it is checked, and never broadcast
    array = weights_of(returns, weights)
    if not array.any():
        raise InputError("The weights must be finite numbers, not all of them zero.")
    return array


def first_step(index: pd.Index, start: Any) -> int:
    """The position of the first forecast: `start` is a position (negative from the end) or time."""
    if isinstance(start, int | np.integer):
        position = int(start) + (len(index) if start < 0 else 0)
    else:
        try:
            position = int(index.slice_locs(start)[0])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"`start` must be a position or a time; got {start!r}.") from None
    if not 0 < position < len(index):
        raise InputError(
            f"The first forecast ({start}) must lie inside the sample, after its first period: it "
            f"has {len(index)} periods, from {index[0]} to {index[-1]}."
        )
    return position


def run_models(
    returns: pd.DataFrame,
    models: Mapping[str, Forecaster],
    portfolios: list[FloatArray],
    schedule: Schedule,
    use: Use,
    rng: Seed,
    checkpoints: str | Path | None,
    label: str,
) -> list[dict[str, Run]]:
    """For each portfolio, each model's run."""
    if not isinstance(models, Mapping) or not models:
        raise InputError("Give the models as a dictionary of at least one name and forecaster.")
    shared = {name: traits_of(name, model).shared_fit for name, model in models.items()}
    entropy = int(np.random.default_rng(rng).integers(2**63))
    weights, everyone = np.array(portfolios), range(len(portfolios))
    # A job is a model and the portfolios that its fits serve. Each has its own copy, as on a
    # worker, so that a model which keeps its estimates on itself cannot mix portfolios up.
    plan = {
        (name, served): schedule.blocks(
            name, copy.copy(model) if served.start else model, returns, weights[served], entropy
        )
        for name, model in models.items()
        for served in ([everyone] if shared[name] else [range(k, k + 1) for k in everyone])
    }
    jobs = [job for job, own in plan.items() for _ in own]
    blocks = [block for own in plan.values() for block in own]
    keys = [None] * len(blocks) if checkpoints is None else _keys(list(plan.values()), use)

    def tasks(missing: list[int]) -> list[tuple[Block, Use, Outcome | None]]:
        if schedule.refit is not None:
            return [(blocks[position], use, None) for position in missing]
        unfinished = list(dict.fromkeys(jobs[position] for position in missing))
        fits = [(plan[job][0], schedule.steps.start) for job in unfinished]
        outcomes = parallel_map(Block.fit, fits, f"{label}: fitting")
        fitted = dict(zip(unfinished, outcomes, strict=True))

        def fit_for(position: int) -> Outcome:
            fit, first = fitted[jobs[position]], blocks[position] is plan[jobs[position]][0]
            return fit if first else replace(fit, seconds=0.0)  # its time counts once

        return [(blocks[position], use, fit_for(position)) for position in missing]

    results = resumable_map(Block.run, tasks, keys, checkpoints, label, _never_failed)
    merged: list[dict[str, Run]] = [
        {name: {"records": [], "seconds": 0.0} for name in models} for _ in everyone
    ]
    for (name, served), result in zip(jobs, results, strict=True):
        for portfolio, run in zip(served, result, strict=True):
            merged[portfolio][name]["records"] += run["records"]
            merged[portfolio][name]["seconds"] += run["seconds"]
    records = [record for runs in merged for run in runs.values() for record in run["records"]]
    if all(record["status"] == "failed" for record in records):
        raise InputError(f"No model gave any forecast. {records[0]['note']}")
    return merged


def _never_failed(runs: list[Run]) -> bool:
    return all(record["status"] != "failed" for run in runs for record in run["records"])


def warn_of_trouble(name: str, rows: pd.DataFrame, noun: str, stacklevel: int = 3) -> None:
    """Say how many of a model's `rows`, which have a `status` and a `note`, went wrong."""
    for status, verb in _TROUBLES.items():
        notes = rows.loc[rows["status"] == status, "note"]
        if len(notes):
            first = f" The first: {notes.iloc[0]}" if notes.iloc[0] else ""
            message = f"Model '{name}' {verb} in {len(notes)} of {len(rows)} {noun}.{first}"
            warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel)


def _keys(plan: list[list[Block]], use: object) -> list[str | None]:
    keys: list[str | None] = []
    # Models serve many portfolios and rows many models, so each is read once.
    models = {blocks[0].name: blocks[0].model for blocks in plan}
    digests = model_digests(models)
    rows = [rows_digest(block.returns) for block in plan[0]]
    for blocks in plan:
        first, digest = blocks[0], digests[blocks[0].name]
        # A model fitted once depends on the first block's data in all its blocks.
        origin = (rows[0], first.steps) if first.refit is None else None
        settings = first.name, first.portfolios.tolist(), first.window, first.refit, first.entropy
        job = repr((digest, use, origin, settings))
        for block, data in zip(blocks, rows, strict=True):
            keys.append(digest and sha256(f"{job}{data}{block.steps}".encode()).hexdigest())
    return keys
