"""Cutting a walk-forward run into blocks, and running them on workers with checkpoints."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, warn_of_prices
from paperlib.errors import ConvergenceWarning, InputError, PaperlibWarning
from paperlib.parallel import parallel_map
from paperlib.risk.backtest._blocks import Block, Outcome
from paperlib.risk.backtest._checkpoints import Checkpoints, model_digest
from paperlib.risk.forecasters.protocol import Forecaster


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
            if value is not None and value < 1:
                raise InputError(f"`{name}` counts periods and must be at least 1; got {value}.")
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
            blocks.append(
                Block(name, model, needed, offset, steps, weights, self.window, self.refit, entropy)
            )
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


def as_weights(weights: Mapping[str, float] | ArrayLike | None, assets: pd.Index) -> FloatArray:
    """One weight per asset: equal by default; by name, those left out are zero."""
    if weights is None:
        return np.full(len(assets), 1 / len(assets))
    if isinstance(weights, Mapping | pd.Series):
        unknown = [name for name, _ in weights.items() if name not in assets]
        if unknown:
            raise InputError(
                f"There is a weight for '{unknown[0]}', which is not an asset. The assets are: "
                f"{', '.join(map(str, assets))}."
            )
        weights = [weights.get(name, 0.0) for name in assets]
    array = np.array(weights, dtype=float)
    if array.shape != (len(assets),):
        raise InputError(f"Give one weight for each of the {len(assets)} assets, not {array.size}.")
    if not (np.isfinite(array).all() and array.any()):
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
    weights: FloatArray,
    schedule: Schedule,
    use: Callable[[Block, Any, int], Any],
    rng: Seed,
    checkpoints: str | Path | None,
    label: str,
) -> dict[str, dict[str, Any]]:
    """Per model, its `records` in time order and the CPU `seconds` they took."""
    _check_models(models)
    entropy = int(np.random.default_rng(rng).integers(2**63))
    plan = {n: schedule.blocks(n, model, returns, weights, entropy) for n, model in models.items()}
    blocks = [block for own in plan.values() for block in own]
    store = None if checkpoints is None else Checkpoints(checkpoints)
    keys = _keys(plan, use) if store else [None] * len(blocks)
    results = [store.load(key) if store and key else None for key in keys]
    missing = [position for position, result in enumerate(results) if result is None]

    fitted: dict[str, Outcome] = {}
    if schedule.refit is None:
        names = list(dict.fromkeys(blocks[position].name for position in missing))
        fits = [(plan[name][0], schedule.steps.start) for name in names]
        fitted = dict(zip(names, parallel_map(Block.fit, fits, f"{label}: fitting"), strict=True))

    def keep(task: int, result: dict[str, Any]) -> None:
        block, key = blocks[missing[task]], keys[missing[task]]
        if block.name in fitted and block is plan[block.name][0]:
            result["seconds"] += fitted[block.name].seconds
        results[missing[task]] = result
        # A failure may have been the machine's, such as lack of memory, so it is tried again.
        if store and key and all(record["status"] != "failed" for record in result["records"]):
            store.save(key, result)

    tasks = [(blocks[position], use, fitted.get(blocks[position].name)) for position in missing]
    parallel_map(Block.run, tasks, label, on_result=keep)
    merged: dict[str, dict[str, Any]] = {name: {"records": [], "seconds": 0.0} for name in models}
    for block, result in zip(blocks, results, strict=True):
        assert result is not None
        merged[block.name]["records"] += result["records"]
        merged[block.name]["seconds"] += result["seconds"]
    records = [record for run in merged.values() for record in run["records"]]
    if all(record["status"] == "failed" for record in records):
        raise InputError(f"No model gave any forecast. {records[0]['note']}")
    return merged


def warn_of_trouble(name: str, rows: pd.DataFrame, noun: str) -> None:
    """Say how many of a model's `rows`, which have a `status` and a `note`, went wrong."""
    for status, verb in (("failed", "failed"), ("unconverged", "did not converge")):
        notes = rows.loc[rows["status"] == status, "note"]
        if len(notes):
            first = f" The first: {notes.iloc[0]}" if notes.iloc[0] else ""
            message = f"Model '{name}' {verb} in {len(notes)} of {len(rows)} {noun}.{first}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _check_models(models: Mapping[str, Forecaster]) -> None:
    if not isinstance(models, Mapping) or not models:
        raise InputError("Give the models as a dictionary of at least one name and forecaster.")
    for name, model in models.items():
        if isinstance(model, type):
            raise InputError(f"Model '{name}' is a class. Pass an instance: {model.__name__}().")
        if not (hasattr(model, "fit") and hasattr(model, "forecast")):
            raise InputError(f"Model '{name}' needs the methods `fit` and `forecast`.")


def _keys(plan: dict[str, list[Block]], use: object) -> list[str | None]:
    keys: list[str | None] = []
    for name, blocks in plan.items():
        digest = model_digest(blocks[0].model)
        if digest is None:
            message = f"Model '{name}' has settings that cannot be pickled, so it cannot resume."
            warnings.warn(message, PaperlibWarning, stacklevel=4)
        # A model fitted once depends on the first block's data in all its blocks.
        origin = _block_digest(blocks[0]) if blocks[0].refit is None else None
        for block in blocks:
            keys.append(digest and joblib.hash((digest, repr(use), origin, _block_digest(block))))
    return keys


def _block_digest(block: Block) -> str:
    frame = block.returns
    content = pd.util.hash_pandas_object(frame).to_numpy(), [str(name) for name in frame.columns]
    settings = vars(block) | {"model": 0, "returns": 0}
    return joblib.hash((content, settings))
