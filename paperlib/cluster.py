"""Where parallel work runs: on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from joblib import ParallelBackendBase, parallel_config
from threadpoolctl import threadpool_limits

from paperlib._support.processes import prepare_child
from paperlib.errors import InputError, PaperlibError
from paperlib.progress import track

__all__ = ["workers"]

_CONNECT_SECONDS = 5.0
_WORKER_SECONDS = 60
_SCHEDULER_LOST = "The Dask scheduler stopped answering. Start it again, and repeat the run."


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
            with _connect(scheduler) as client, parallel_config(_Cluster(client), n_jobs=-1):
                yield
        else:
            # Memory-mapped arguments would be read-only, which numba compiles for separately.
            with parallel_config(
                "loky",
                n_jobs=jobs,
                inner_max_num_threads=1,
                max_nbytes=None,
                initializer=prepare_child,
                initargs=(os.getpid(),),
            ):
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
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PaperlibError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Check the address, which looks "
            "like tcp://host:8786, or leave it out to use this machine's cores."
        ) from None
    with client:
        if failure := _wait_for_a_worker(client):
            raise PaperlibError(failure)
        ours = version("paperlib")
        for worker, theirs in client.run(version, "paperlib", on_error="return").items():
            if theirs != ours:
                raise PaperlibError(f"The Dask worker {worker} needs paperlib {ours} installed.")
        yield client


def _wait_for_a_worker(client: Any) -> str | None:
    """Wait, in sight of the user, until the cluster has a worker; else say what is wrong."""
    try:
        if client.nthreads():
            return None
        address = client.scheduler.address
        for _ in track(range(_WORKER_SECONDS), "Waiting for a Dask worker", _WORKER_SECONDS):
            time.sleep(1)
            if client.nthreads():
                return None
    except Exception:  # what Dask raises depends on when the connection broke
        return _SCHEDULER_LOST
    return (
        f"The Dask scheduler at '{address}' has no worker. Start some with: "
        f"dask worker {address} --nworkers auto --nthreads 1"
    )


class _Cluster(ParallelBackendBase):
    """A joblib backend that submits each task to Dask whole, so that any worker can redo it.

    joblib's own Dask backend parks large arguments on a worker, where they die with it, and waits
    for ever on a task that Dask has given up.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__()
        self.client = client
        self.pending: set[Any] = set()
        self.failure = _SCHEDULER_LOST

    def start_call(self) -> None:
        self.ended = threading.Event()
        threading.Thread(target=self._watch, args=(self.ended,), daemon=True).start()

    def stop_call(self) -> None:
        self.ended.set()

    def _watch(self, ended: threading.Event) -> None:
        """Dask keeps tasks for ever when its last worker has gone."""
        while not ended.wait(1):
            if failure := _wait_for_a_worker(self.client):
                self.failure = failure
                self.abort_everything()

    def effective_n_jobs(self, n_jobs: int) -> int:
        # With one job, joblib would run the work in this process.
        return max(2, sum(self.client.nthreads().values()))

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        future = self.client.submit(_on_one_thread, func, pure=False)
        self.pending.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        from distributed import KilledWorker

        self.pending.discard(future)
        try:
            return future.result()
        except CancelledError:
            raise PaperlibError(self.failure) from None
        except KilledWorker:
            raise PaperlibError(
                "Every Dask worker that took up one of the tasks died, most likely for lack of "
                "memory. Give each worker more memory, or use fewer assets."
            ) from None

    def abort_everything(self, ensure_ready: bool = True) -> None:
        abandoned, self.pending = list(self.pending), set()
        with suppress(Exception):  # a lost scheduler has cancelled them already
            self.client.cancel(abandoned)


def _on_one_thread(task: Callable[[], Any]) -> Any:
    with threadpool_limits(limits=1):
        return task()
