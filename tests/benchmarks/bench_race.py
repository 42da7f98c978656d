"""How the race's time and memory grow from 30 to 300 assets, on simulated returns.

Each size runs in a fresh process, so that its peak memory is its own.
"""

import json
import resource
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
from harness import Measurement

from paperlib.cluster import workers
from paperlib.risk import walk_forward
from paperlib.risk.forecasters.entrants import select_entrants
from paperlib.timeseries import ArmaGarch

SIZES, WINDOW, FORECASTS = (30, 100, 300), 1000, 25
FIELD = select_entrants()  # a model with two names enters once


def simulated(assets):
    """One common factor and noise of each asset's own, all GARCH with Student t shocks."""
    rng, garch = np.random.default_rng(0), ArmaGarch(innovations="t", constant=False)
    params = {"omega": 2e-6, "alpha1": 0.07, "beta1": 0.91, "nu": 7}
    series = garch.sample(params, (WINDOW + FORECASTS, assets + 1), rng).returns
    return pd.DataFrame(series[:, :1] * rng.uniform(0.5, 1.5, assets) + series[:, 1:])


def race(assets):
    models = {name: entrant.forecaster for name, entrant in FIELD.items()}
    returns = simulated(assets)
    with workers(jobs=1), warnings.catch_warnings(action="ignore"):
        walk_forward(returns.iloc[:251, :2], models, start=250)  # loads the compiled kernels
        start = time.process_time()
        runs = walk_forward(returns, models, start=WINDOW, window=WINDOW, refit=FORECASTS).runs
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "seconds": time.process_time() - start,
        "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e3),
        "failed": int(runs["failed"].sum()),
        "models": runs["seconds"].to_dict(),
    }


def measure():
    command = [sys.executable, __file__]
    results = {size: json.loads(subprocess.check_output([*command, str(size)])) for size in SIZES}
    per_asset = results[SIZES[0]]["seconds"] / SIZES[0]
    for size, result in results.items():
        slowest = max(result["models"], key=result["models"].get)
        yield Measurement(
            task=f"{len(FIELD)} race models, one fit and {FORECASTS} forecasts, {size} assets",
            seconds=result["seconds"],
            peer=f"linear growth from {SIZES[0]} assets",
            peer_seconds=per_asset * size,
            target=0.5 if size > SIZES[0] else None,
            note=f"CPU time; peak {result['megabytes']:.0f} MB; slowest {slowest}; "
            f"{result['failed']} failed forecasts",
            kind="yardstick",
        )


if __name__ == "__main__":
    print(json.dumps(race(int(sys.argv[1]))))
