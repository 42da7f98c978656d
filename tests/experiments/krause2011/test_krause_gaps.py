"""The checks against printed tables."""

import numpy as np
import pandas as pd
import pytest

from paperlib.compendium.notebook.printed import read_printed
from paperlib.compendium.studies import find_study
from paperlib.data import Sample, read_dataset
from paperlib.distributions import StandardNTS
from paperlib.experiments import krause2011
from paperlib.risk import NTSGarch


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(6, (1500, 1)) + rng.standard_t(6, (1500, 4))
    days = pd.bdate_range("2015-01-01", periods=1500, name="date")
    table = pd.DataFrame(100 * np.exp(np.cumsum(0.006 * shocks + 6e-4, axis=0)), days, list("ABCD"))
    path = tmp_path_factory.mktemp("prices") / "prices.csv"
    table.to_csv(path)
    return Sample.of(read_dataset([path]), list("ABC"), benchmark="D", simple=True)


def test_the_price_noise_is_recovered_from_the_correlations_that_it_dilutes(sample):
    diluted = 1 / (1 + 2 * 0.003**2 / sample.returns.var().mean())
    printed = (diluted * sample.returns.corr()).where(np.tri(3, k=-1, dtype=bool))
    assert krause2011.price_noise(sample, printed, 0) == pytest.approx(0.003, rel=0.15)


def test_noise_covers_small_gaps_only_and_spares_the_benchmark(sample):
    def tables(table):
        return {"1.1": table.iloc[[5]].set_axis(["Day"])}

    printed = tables(sample.table)["1.1"] + [0.01, -0.06, 0.0, 0.01]
    rng = np.random.default_rng(0)
    noise = krause2011.VendorNoise.check(tables, sample, 0.01, {"table_1_1": printed}.get, rng)
    assert noise.summary().loc["1.1"].tolist() == [3, 1]
    assert {column for _, column in noise.notes("1.1")} == {"A", "A p", "C", "C p"}


def test_a_gap_is_traced_only_to_the_change_that_made_it(sample):
    returns, clock = sample.returns[["A", "B"]], StandardNTS(0.01, 9.0, 0.0)
    ours = krause2011.garch_tables(returns, ["A", "B"])
    printed = {f"table_{name.replace('.', '_')}": table for name, table in ours.items()}
    printed["table_clock"] = pd.DataFrame({"Estimate": [0.01, 2.0]})
    residuals = NTSGarch().fit(returns).margins.std_residuals[:, 0]
    printed["table_6_7"]["γ"] = [StandardNTS.fit(residuals, alpha=0.01, theta=9.0).beta, 1.0]
    notes = krause2011.traced_gaps(returns, clock, printed.get)["6.7"]
    assert set(notes) == {("A", "γ"), ("A", "γ p")}


def test_each_correlation_is_stored_once_and_a_repeated_p_value_stays_one():
    cells = read_printed(find_study("mvnts_portfolio").path)["table_5_5"]
    assert len(set(map(frozenset, cells))) == len(cells) == 29 * 28 // 2
    assert max(cells, key=lambda cell: cells[cell].value) == ("XOM", "CVX")
    table = read_printed(find_study("mvnts_garch").path)["table_6_15"]
    repeated = table["Berkowitz independence", "Normal p"]
    assert repeated.is_p_value
    assert repeated.uncounted == "repeat"
