"""The reader beside pandas.read_csv, which is told the layout and checks nothing."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from harness import Measurement, best_times
from pyarrow import csv

from paperlib.data import read_returns

ROWS = 1_000_000


def write_minutes(path, layout, separator, decimal):
    times = np.datetime64("2000-01-03T00:00:00") + np.arange(ROWS) * np.timedelta64(60, "s")
    prices = 1000 * np.exp(np.random.default_rng(0).normal(0, 1e-4, ROWS).cumsum())
    closes = pc.replace_substring(pa.array(prices.round(2)).cast(pa.string()), ".", decimal)
    table = pa.table({"time": pc.strftime(pa.array(times), layout), "close": closes})
    csv.write_csv(table, path, csv.WriteOptions(delimiter=separator, quoting_style="none"))


def compare(task, path, layout, separator, decimal):
    write_minutes(path, layout, separator, decimal)
    results = {}

    def ours():
        results["ours"] = read_returns(path).to_numpy()

    def peer():
        table = pd.read_csv(
            path, sep=separator, decimal=decimal, index_col=0, parse_dates=True, date_format=layout
        )
        results["peer"] = np.log(table).diff().dropna().to_numpy()

    seconds, peer_seconds = best_times(ours, peer, repeats=1)
    gap = np.abs(results["ours"] - results["peer"]).max()
    note = f"returns agree within {gap:.0e}; only pandas is told the layout"
    return Measurement(task, seconds, "pandas.read_csv", peer_seconds, note=note)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        yield compare("Read a million prices, ISO stamps", path, "%Y-%m-%d %H:%M:%S", ",", ".")
        yield compare("Read a million prices, German layout", path, "%d.%m.%Y %H:%M", ";", ",")
