"""A selection warns of the dates that it loses and of the faults that it holds, and of no more."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib.data import Dataset, read_dataset, read_returns


@pytest.fixture
def table(rng):
    days = pd.bdate_range(end="2020-03-16", periods=400, name="Date")
    return pd.DataFrame(100 * np.exp(rng.normal(0, 0.01, (400, 3)).cumsum(0)), days, list("ABC"))


def warned(select, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        select(*arguments, **options)
    assert all(warning.category is DataWarning for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        (slice("2020-02-21", None), "ends on 2020-02-20, not 2020-03-16"),
        (slice("2020-03-16", None), "'B' lacks 1 date (2020-03-16)"),
        (slice(None, "2018-12-31"), "'B' lacks 85 dates (2018-09-04 to 2018-12-31)"),
        (slice("2019-05-01", "2019-05-31"), "'B' lacks 23 dates (2019-05-01 to 2019-05-31)"),
        (slice(None, None, 5), "only 320 of 400 dates"),
    ],
)
def test_lost_dates_name_the_asset_and_the_way_out(missing, words, table):
    table.loc[missing, "B"] = np.nan
    table.iloc[50, 0] = table.iloc[50, 0] if missing.step else np.nan  # a holiday is not blamed
    dataset = Dataset("x", "user", table)
    (message,) = warned(dataset.returns)
    assert words in message and '--columns "A,C"' in message and "'A'" not in message
    assert warned(dataset.returns, ["A", "C"]) == warned(dataset.summary) == []
    assert message in dataset.summary() and "Check" not in dataset.summary(checks=False)


def test_only_the_window_counts(table):
    table.loc["2019-05-01":"2019-05-31", "B"] = table.loc["2020-02-21":, "C"] = np.nan
    dataset = Dataset("x", "user", table)
    assert warned(dataset.returns, start="2019-07", end="2020-01") == []
    (message,) = warned(dataset.returns, start="2019-06", end="2020-01")
    assert "'B' lacks 23" in message  # the first return of June spans the hole
    with pytest.raises(InputError, match="'C' lacks 17 dates"):
        dataset.returns(start="2020-03")


def test_a_set_of_the_catalogue_is_quiet_only_when_taken_whole(table):
    table.loc["2020-03-13":, "B"] = np.nan
    dataset = Dataset("x", "real", table)
    assert (len(warned(dataset.returns)), len(warned(dataset.returns, ["A", "B"]))) == (0, 1)


def test_intraday_prices_that_stop_early(table, write):
    table.index = pd.date_range("2024-03-04 09:30", periods=400, freq="min")
    table.iloc[-2:, 2] = np.nan
    (message,) = warned(read_returns, write(table.to_csv()))
    assert "'C' lacks 2 times (2024-03-04 16:08 to 2024-03-04 16:09)" in message


def test_faults_are_those_of_the_assets_and_dates_in_use(table, write):
    table.loc["2019-06-03":, "B"] /= 2
    files = [write(table[name].rename("Close").to_csv(), f"{name}_2020.csv") for name in table]
    dataset = pickle.loads(pickle.dumps(read_dataset(files)))
    assert warned(dataset.returns, ["A_2020", "C_2020"]) == []
    assert warned(dataset.returns, start="2019-06-04") == []
    assert warned(dataset.returns, end="2019-05") == []
    for window in ({"start": "2019-06-03"}, {"end": "2019-06-03"}):
        (message,) = warned(dataset.returns, ["B_2020"], **window)
        assert "2-for-1 split" in message


def test_many_faults_are_summarised(table, write):
    wide = pd.concat({f"S{n}": table["A"] + n for n in range(30)}, axis=1)
    wide.iloc[200:] /= 2
    dataset = read_dataset(write(wide.to_csv()))
    messages = warned(dataset.returns)
    assert (len(dataset.problems), len(messages)) == (30, 5)
    assert "26 more faults, in S4, S5" in messages[-1]


@pytest.mark.parametrize("factor", [0.62, 0.56, 0.47, 0.39, 1.75])
def test_a_crash_that_fits_no_ratio_is_not_called_a_split(factor, table, write):
    prices = table["A"] ** 3
    prices.iloc[200:] *= factor * prices.iloc[199] / prices.iloc[200]
    (message,) = warned(read_returns, write(prices.to_csv()))
    assert f"{factor - 1:+.0%}" in message and "split" not in message
