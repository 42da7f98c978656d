"""Where parallel work runs: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config
from threadpoolctl import threadpool_limits

from paperlib.errors import InputError, PaperlibError

CONNECT_SECONDS = 5.0


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[None]:
    """Run paperlib's parallel loops on `jobs` local processes (-1: one per core) inside the block.

    With the address of a Dask `scheduler`, they run on that cluster's workers instead. Linear
    algebra keeps to one thread, so that results do not depend on where they were computed.

    >>> from paperlib.parallel import parallel_map
    >>> with workers(jobs=1):
    ...     parallel_map(pow, [(2, 3), (3, 2)], "Powers")
    [8, 9]
    """
    if jobs == 0:
        raise InputError("The number of jobs cannot be 0. Use 1 or more, or -1 for every core.")
    with threadpool_limits(limits=1):
        if scheduler:
            with _connect(scheduler), parallel_config(backend="dask", n_jobs=-1):
                yield
        else:
            # Memory-mapped arguments would be read-only, which numba compiles for separately.
            with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, max_nbytes=None):
                yield


@contextmanager
def _connect(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise PaperlibError(
            "Running on a cluster needs Dask. Install it with: pip install 'paperlib[cluster]'"
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise PaperlibError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Check the address, which looks "
            "like tcp://host:8786, or leave it out to use this machine's cores."
        ) from None
    with client:
        yield client
