import os
import socket
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paperlib import InputError, PaperlibError, cluster, progress
from paperlib.cluster import workers
from paperlib.distributions import Empirical
from paperlib.parallel import parallel_map
from paperlib.risk import walk_forward

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (260, 3)))
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def backtest(fuse=None):
    # Defined here, as a user's model in a notebook is: workers cannot import it.
    @dataclass
    class Resampler:
        """Random and warm-started, so that any change of blocks or streams shows."""

        fuse: Path | None

        def fit(self, history, weights, previous, rng):
            return 0.5 * (previous or 1.0) + rng.random()

        def forecast(self, state, history, weights, rng):
            if self.fuse and history.index[-1] == 175 and self.fuse.exists():
                self.fuse.unlink()
                os._exit(1)
            return Empirical(state * rng.choice(history.to_numpy() @ weights, 50))

    models = {"resampler": Resampler(fuse)}
    return walk_forward(RETURNS, models, start=100, window=100, refit=5, block=20).forecasts


@pytest.fixture(scope="module")
def address():
    distributed = pytest.importorskip("distributed")
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local,
    ):
        yield local.scheduler_address


def test_local_processes_give_the_serial_result():
    with workers(jobs=2):
        assert os.getpid() not in parallel_map(os.getpid, [()] * 4, "Processes")
        spread = backtest()
    pd.testing.assert_frame_equal(spread, backtest(), check_exact=True)


def test_a_cluster_gives_the_serial_result_even_if_a_worker_dies(address, tmp_path):
    fuse = tmp_path / "fuse"
    fuse.touch()
    with workers(scheduler=address):
        assert os.getpid() not in parallel_map(os.getpid, [()] * 4, "Processes")
        healthy, wounded = backtest(), backtest(fuse)
        with pytest.raises(InputError, match="between 0 and 1"):
            parallel_map(Empirical([1.0]).avar, [(0.5,), (2,)], "Errors keep their type")
        with pytest.raises(PaperlibError, match="died"):
            parallel_map(os._exit, [(1,)], "A task that kills every worker")
    assert not fuse.exists()
    pd.testing.assert_frame_equal(healthy, backtest(), check_exact=True)
    pd.testing.assert_frame_equal(wounded, healthy, check_exact=True)


def test_a_scheduler_without_workers_is_named(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(PaperlibError, match="has no worker"),
        workers(scheduler=empty.scheduler_address),
    ):
        pass


def test_losing_the_last_worker_is_shown_and_ends_the_wait(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    labels = []
    monkeypatch.setattr(progress, "_listener", lambda label, *_: labels.append(label))
    options = {"worker_class": distributed.Worker, "protocol": "tcp://", **LOOPBACK}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
        workers(scheduler=local.scheduler_address),
    ):
        local.sync(local.workers[0].close)
        with pytest.raises(PaperlibError, match="has no worker"):
            parallel_map(abs, [(1,)] * 9, "Stranded")
    assert "Waiting for a Dask worker" in labels


def test_an_address_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        silent = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(PaperlibError, match="No Dask scheduler"), workers(scheduler=silent):
            pass


def test_the_missing_extra_and_zero_jobs_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PaperlibError, match=r"paperlib\[cluster\]"), workers(scheduler="unused"):
        pass
    with pytest.raises(InputError, match="cannot be 0"), workers(jobs=0):
        pass
