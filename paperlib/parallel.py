"""The one way that work is spread over cores or a cluster."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from joblib import Parallel, delayed

from paperlib.progress import track

Result = TypeVar("Result")


def parallel_map(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], label: str
) -> list[Result]:
    """`[function(*task) for task in tasks]`, on the workers of the active `joblib.parallel_config`.

    With no such configuration the work runs in this process. Results are the same for any number
    of workers as long as each task carries its own generator (`rng.spawn`).
    """
    calls = [delayed(function)(*task) for task in tasks]
    return list(track(Parallel(return_as="generator")(calls), label, len(calls)))
