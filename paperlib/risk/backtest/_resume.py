"""Parallel work that takes up where an earlier run stopped."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from paperlib.errors import PaperlibWarning
from paperlib.parallel import parallel_map
from paperlib.risk.backtest._checkpoints import Checkpoints, model_digest
from paperlib.risk.forecasters.protocol import Forecaster


def resumable_map(
    function: Callable[..., Any],
    tasks: Callable[[list[int]], list[tuple[Any, ...]]],
    keys: Sequence[str | None],
    folder: str | Path | None,
    label: str,
    worth_saving: Callable[[Any], bool],
) -> list[Any]:
    """A result for each of `keys`: from the checkpoints in `folder`, or else by `parallel_map`.

    `tasks` gives the arguments for the positions that are missing. A task with no key is never
    saved. Nor should a failure be: it may have been the machine's, such as lack of memory.
    """
    store = None if folder is None else Checkpoints(folder)
    results = [store.load(key) if store and key else None for key in keys]
    missing = [position for position, result in enumerate(results) if result is None]

    def keep(task: int, result: Any) -> None:
        results[missing[task]] = result
        if store and (key := keys[missing[task]]) and worth_saving(result):
            store.save(key, result)

    parallel_map(function, tasks(missing), label, on_result=keep)
    return results


def model_digests(models: Mapping[str, Forecaster]) -> dict[str, str | None]:
    """Each model's `model_digest`, with a warning for any that has none."""
    digests = {name: model_digest(model) for name, model in models.items()}
    for name in (name for name, digest in digests.items() if digest is None):
        message = (
            f"Model '{name}' cannot resume, since a change to it would go unseen: it uses "
            "`eval`, environment variables or something that cannot be pickled."
        )
        warnings.warn(message, PaperlibWarning, stacklevel=5)
    return digests


def rows_digest(frame: pd.DataFrame) -> str:
    """A digest of a table's times, names and values."""
    content = pd.util.hash_pandas_object(frame).to_numpy(), [str(name) for name in frame.columns]
    return joblib.hash(content)
