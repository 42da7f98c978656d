"""The one way that work is spread over cores or a cluster."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, delayed

from paperlib.errors import PaperlibWarning
from paperlib.progress import track

Result = TypeVar("Result")

# Python's warning filters belong to the process, and a Dask worker may run several threads.
_ONE_AT_A_TIME = threading.RLock()


def parallel_map(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    label: str,
    on_result: Callable[[int, Result], None] | None = None,
) -> list[Result]:
    """`[function(*task) for task in tasks]`, on the workers of the active `joblib.parallel_config`.

    With no such configuration the work runs in this process. Results are the same for any number
    of workers as long as each task carries its own generator (`rng.spawn`), and the tasks'
    warnings are issued here, in the tasks' order. `on_result(position, result)` is called in this
    process as each task ends.
    """
    calls = [delayed(_run)(position, function, task) for position, task in enumerate(tasks)]
    results: dict[int, Result] = {}
    issued: dict[int, list[Warning | str]] = {}
    finished = Parallel(return_as="generator_unordered")(calls)
    for position, result, messages in track(finished, label, len(calls)):
        results[position], issued[position] = result, messages
        if on_result is not None:
            on_result(position, result)
    for position in range(len(calls)):
        for message in issued[position]:
            warnings.warn(message, stacklevel=2)
    return [results[position] for position in range(len(calls))]


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the block's warnings instead of showing them."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PaperlibWarning)
        yield caught


def _run(
    position: int, function: Callable[..., Result], task: tuple[Any, ...]
) -> tuple[int, Result, list[Warning | str]]:
    with recorded_warnings() as caught:
        result = function(*task)
    return position, result, [warning.message for warning in caught]
