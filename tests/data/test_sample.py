import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.data import Dataset, Sample
from paperlib.distributions import MultivariateNormal

DAYS = pd.bdate_range("2024-01-01", periods=101)
PRICES = pd.DataFrame(
    np.exp(np.random.default_rng(0).normal(0, 0.01, (101, 3)).cumsum(axis=0)), DAYS, ["A", "B", "X"]
)
DATASET = Dataset("example", "user", PRICES, benchmark="X")


def test_the_benchmark_is_no_asset_unless_it_is_all_there_is():
    assert Sample.of(DATASET).assets == ["A", "B"]
    assert Sample.of(DATASET, benchmark="A").assets == ["B", "X"]
    assert Sample.of(Dataset("index", "user", PRICES[["X"]], benchmark="X")).assets == ["X"]


def test_the_market_is_the_benchmark_or_else_the_equally_weighted_portfolio():
    simple = PRICES.pct_change().iloc[1:]
    np.testing.assert_allclose(Sample.of(DATASET, benchmark="X", simple=True).market, simple["X"])
    np.testing.assert_allclose(
        Sample.of(DATASET, simple=True).market, (simple["A"] + simple["B"]) / 2
    )


@pytest.mark.parametrize("at", [30, 0.75, str(DAYS[90].date())])
def test_a_split_by_count_share_or_date(at):
    before, after = Sample.of(DATASET, latest=40).split(at)
    assert list(before.returns.index) == list(DAYS[61:91])
    assert list(after.returns.index) == list(DAYS[91:])


def test_too_few_returns_are_refused():
    with pytest.raises(InputError, match="at least 250 returns and has 100"):
        Sample.of(DATASET, at_least=250)
    with pytest.raises(InputError, match="after the split needs at least 1 returns and has 0"):
        Sample.of(DATASET).split("2030-01-01")


def test_a_table_in_place_of_a_data_set_and_a_sample_in_place_of_returns_name_the_fix():
    with pytest.raises(InputError, match="read_dataset"):
        Sample.of(PRICES)
    with pytest.raises(InputError, match="pass its `returns`"):
        MultivariateNormal.fit(Sample.of(DATASET))
