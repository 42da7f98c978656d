"""`paperlib var` from start to exit, on a file of ten years of simulated prices.

The command runs in a fresh process with compiled kernels, so imports and reading are counted.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Measurement

from paperlib.timeseries import ArmaGarch

DAYS = 2520
BUDGETS = {30: 5.0, 500: 30.0}  # seconds, by the number of assets


def write_files(folder, assets):
    """One common factor and noise of each asset's own, all GARCH; a fifth of the book is short."""
    rng, garch = np.random.default_rng(0), ArmaGarch(innovations="t", constant=False)
    params = {"omega": 2e-6, "alpha1": 0.07, "beta1": 0.91, "nu": 7}
    series = garch.sample(params, (DAYS, assets + 1), rng).returns
    returns = series[:, :1] * rng.uniform(0.5, 1.5, assets) + series[:, 1:]
    names = [f"S{number}" for number in range(assets)]
    days = pd.bdate_range(end="2015-11-30", periods=DAYS, name="Date")
    prices, holdings = Path(folder, "prices.csv"), Path(folder, "holdings.csv")
    pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, names).round(4).to_csv(prices)
    values = rng.integers(-2500, 10_000, assets)
    pd.DataFrame({"asset": names, "value": values}).to_csv(holdings, index=False)
    return ["--data", str(prices), "--holdings", str(holdings)]


def run(arguments):
    """The command's answer, its CPU seconds and its peak memory in MB."""
    command = [sys.executable, "-m", "paperlib", "var", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        answer = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return answer, usage.ru_utime + usage.ru_stime, megabytes


def measure(options=()):
    for assets, budget in BUDGETS.items():
        with tempfile.TemporaryDirectory() as folder:
            arguments = [*write_files(folder, assets), "--horizon", "10", *options]
            if assets == min(BUDGETS):
                run(arguments)  # compiles
            answer, seconds, megabytes = run(arguments)
        yield Measurement(
            task=f"paperlib var, {assets} assets and ten years, with a ten-day horizon",
            seconds=seconds,
            peer=f"a budget of {budget:g} s",
            peer_seconds=budget,
            target=0.8,
            note=f"CPU time with start-up; peak {megabytes:.0f} MB; model {answer['model']}",
            kind="yardstick",
        )


if __name__ == "__main__":  # further options, such as --model gjr, go to the command
    for row in measure(sys.argv[1:]):
        print(f"{row.task}: {row.seconds:.1f} s; {row.note}")
