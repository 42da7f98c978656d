"""The one way that work is spread over cores or a cluster."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from joblib import Parallel, delayed

from paperlib.progress import track

Result = TypeVar("Result")


def parallel_map(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    label: str,
    on_result: Callable[[int, Result], None] | None = None,
) -> list[Result]:
    """`[function(*task) for task in tasks]`, on the workers of the active `joblib.parallel_config`.

    With no such configuration the work runs in this process. Results are the same for any number
    of workers as long as each task carries its own generator (`rng.spawn`).
    `on_result(position, result)` is called in this process as each task ends.
    """
    calls = [delayed(_numbered)(position, function, task) for position, task in enumerate(tasks)]
    results: dict[int, Result] = {}
    finished = Parallel(return_as="generator_unordered")(calls)
    for position, result in track(finished, label, len(calls)):
        results[position] = result
        if on_result is not None:
            on_result(position, result)
    return [results[position] for position in range(len(calls))]


def _numbered(
    position: int, function: Callable[..., Result], task: tuple[Any, ...]
) -> tuple[int, Result]:
    return position, function(*task)
