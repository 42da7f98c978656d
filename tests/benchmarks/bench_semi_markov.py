"""The semi-Markov copula model at the paper's size: 6 assets of 500,000 steps."""

import time
import tracemalloc

import numpy as np
from harness import Measurement, best_times

from paperlib.dependence import GaussianCopula
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.distributions import StandardNormal
from paperlib.timeseries import ArmaGarch, search_chain
from paperlib.timeseries.semi_markov.search import DECAYS, STATE_COUNTS

ASSETS, STEPS = 6, 500_000


def simulated_returns(rng):
    uniforms = GaussianCopula(0.3 + 0.7 * np.eye(ASSETS)).rvs(STEPS, rng)
    params = {"const": 0.0, "omega": 4e-9, "alpha1": 0.06, "beta1": 0.93}
    return ArmaGarch().simulate(params, StandardNormal().ppf(uniforms)).returns


def calibrate(returns):
    """Appendix C for every asset, then the Gumbel copula."""
    searches = [search_chain(column, rng=0) for column in returns.T]
    return SemiMarkovCopula.join([search.chains[5] for search in searches], returns)


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def measure():
    rng = np.random.default_rng(0)
    returns = simulated_returns(rng)
    calibrate(returns[:1000])  # compiles
    _, tenth = timed(calibrate, returns[: STEPS // 10])
    model, whole = timed(calibrate, returns)

    # Tracing slows the run, so memory is measured apart. Assets are searched one after another.
    tracemalloc.start()
    search_chain(returns[:, 0], STATE_COUNTS, DECAYS[:2], rng=0)
    SemiMarkovCopula.join(model.chains, returns)
    peak = tracemalloc.get_traced_memory()[1] + returns.nbytes
    tracemalloc.stop()

    candidates = ASSETS * len(STATE_COUNTS) * len(DECAYS)
    yield Measurement(
        "Semi-Markov calibration, 6 × 500,000 steps",
        whole,
        "a budget of one minute",
        60.0,
        target=0.8,
        note=f"{candidates} candidates and the copula, one core; peak arrays {peak / 1e6:.0f} MB",
        kind="yardstick",
    )
    yield Measurement(
        "The same calibration, against its size",
        whole,
        "ten times that of 6 × 50,000 steps",
        10 * tenth,
        target=0.67,
        note=f"ten times the steps take {whole / tenth:.1f} times as long",
        kind="yardstick",
    )

    def simulate(uniforms):
        return [chain.simulate(u) for chain, u in zip(model.chains, uniforms, strict=True)]

    uniforms, longer = rng.random((ASSETS, STEPS)), rng.random((ASSETS, 10 * STEPS))
    ours, drawing, tenfold = best_times(
        lambda: simulate(uniforms), lambda: rng.random((ASSETS, STEPS)), lambda: simulate(longer)
    )
    yield Measurement(
        "Semi-Markov simulation, 6 × 500,000 steps",
        ours,
        "numpy drawing its uniforms",
        drawing,
        target=0.1,
        note=f"ten times the steps take {tenfold / ours:.1f} times as long",
        kind="limit",
    )
