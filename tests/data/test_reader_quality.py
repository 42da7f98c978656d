"""Faults are reported with the rows that an editor shows, and nothing is filled in."""

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib.data import read_dataset, read_returns


@pytest.fixture
def lines(prices):
    """A title, an empty row and a heading, so that the price at position n is in row n + 4."""
    rows = [f"{day:%F},{price}" for day, price in prices["ACME"].items()]
    return ["Prices", "", "Date,ACME", *rows]


def with_prices(lines, values):
    return "\n".join(
        [*lines[:3], *(f"{a[:10]},{b}" for a, b in zip(lines[3:], values, strict=True))]
    )


def test_equal_duplicates_count_once(lines, prices, write, assert_reads):
    dataset = read_dataset(write("\n".join([*lines[:9], lines[8], *lines[9:]])))
    assert_reads(dataset, prices["ACME"])
    (problem,) = dataset.problems
    assert "duplicate stamps with equal values in rows 9, 10 (2021-02-08)" in problem


@pytest.mark.parametrize("newest_first", [False, True])
def test_duplicates_that_disagree(newest_first, lines, prices, write, assert_reads):
    rows = lines[:2:-1] if newest_first else lines[3:]
    path = write("\n".join([*lines[:3], *rows, "2021-02-08,1001"]))
    dataset = read_dataset(path)
    assert_reads(dataset, prices["ACME"].drop(prices.index[5]))
    assert f"different values in rows {43 if newest_first else 9}, 49" in dataset.problems[0]
    assert_reads(read_dataset(path, duplicates="first"), prices["ACME"])
    assert read_dataset(path, duplicates="last").prices["ACME"]["2021-02-08"] == 1001


def test_non_positive_prices(lines, prices, write, assert_reads):
    values = prices["ACME"].copy()
    values.iloc[[5, 9]] = 0, -3
    path = write(with_prices(lines, values))
    assert_reads(read_dataset(path), values[values > 0])
    with pytest.warns(DataWarning, match=r"non-positive price .* in rows 9, 13"):
        read_returns(path)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1 / 2, "2-for-1 split"),
        (2 / 3, "3-for-2 split"),
        (10, "10-for-1 reverse split"),
        (0.41, "may be an error"),
    ],
)
def test_splits_are_reported_and_kept(factor, words, lines, prices, write, assert_reads):
    values = prices["ACME"] * np.where(np.arange(45) >= 20, factor, 1)
    dataset = read_dataset(write(with_prices(lines, values)))
    assert_reads(dataset, values)
    (problem,) = dataset.problems
    assert "row 24 (2021-03-01)" in problem and words in problem


def test_a_crash_is_not_called_a_split(lines, prices, write):
    values = prices["ACME"] * np.where(np.arange(45) >= 20, 0.78, 1)
    assert read_dataset(write(with_prices(lines, values))).problems == ()


def test_stale_runs(lines, prices, write):
    values = prices["ACME"].copy()
    values.iloc[10:20] = values.iloc[10]
    values.iloc[30:32] = values.iloc[30]
    (problem,) = read_dataset(write(with_prices(lines, values))).problems
    assert "1 stale run of one price: rows 14 to 23 (10 from 2021-02-15)" in problem


def test_a_long_gap(lines, write):
    (problem,) = read_dataset(write("\n".join(lines[:10] + lines[30:]))).problems
    assert "before row 11 (2021-03-10)" in problem


def test_row_numbers_survive_empty_and_ragged_rows(lines, write):
    lines[20] = lines[20][:11] + "0"
    lines[5:5] = ["", "   ", "Page 2", "a remark, with, commas", "Date,ACME"]
    dataset = read_dataset(write("\n".join([*lines, "", "Source: a vendor", "Average,1000.5"])))
    assert len(dataset.prices) == 44
    assert "in row 26 " in dataset.problems[0]
    assert "passed over in rows 8, 9, 10, 55, 56" in dataset.summary()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021-02-30,1000.5", "row 11: '2021-02-30' is not a valid date"),
        ("2021-02-1O,1000.5", "row 11: '2021-02-1O' is not a valid date"),
        (",1000.5", "row 11: the date is missing"),
        ("2021-02-10;1000.5", "row 11: .* is not a valid date"),
        ("2021-02-10,1,000.5", "row 11: '000.5' stands in column 3, which has no heading"),
        ('2021-02-10,"1000.5', "row 11: a quotation mark opens here"),
    ],
)
def test_a_damaged_row_is_never_skipped_in_silence(row, message, lines, write):
    lines[10] = row
    with pytest.raises(InputError, match=message):
        read_dataset(write("\n".join(lines)))


def test_a_damaged_date_at_either_end(lines, write):
    with pytest.raises(InputError, match="row 4: '2021-01-3O' is not a valid date"):
        read_dataset(write("\n".join([*lines[:3], "2021-01-3O,1000.5", *lines[3:]])))
    dataset = read_dataset(write("\n".join([*lines, "2021-04-3O,1000.5"])))
    assert "row 49 has no valid date" in dataset.problems[0]


def test_unquoted_decimal_commas_are_refused(prices, write):
    with pytest.raises(InputError, match="split in two"):
        read_dataset(write(prices["BETA"].to_csv().replace(".", ",")))


def test_a_short_row_is_reported(prices, write):
    text = prices.to_csv().splitlines()
    text[7] = text[7].rpartition(",")[0]
    assert "fewer cells than columns in row 8" in read_dataset(write("\n".join(text))).problems[0]


@pytest.fixture
def new_york(rng):
    """Five-minute prices on the Friday before and the Monday after the clocks go forward."""
    days = [pd.date_range(f"2021-03-{day} 09:30", periods=79, freq="5min") for day in (12, 15)]
    times = days[0].append(days[1]).tz_localize("America/New_York").rename("time")
    return pd.Series(100 * np.exp(rng.normal(0, 1e-3, 158).cumsum()), times, name="A")


@pytest.mark.parametrize("layout", ["%F %T%z", "%FT%T.%f%z", "%m/%d/%Y %I:%M %p %Z"])
def test_offsets_that_change_with_daylight_saving(layout, new_york, write):
    path = write(new_york.to_csv(date_format=layout))
    expected = np.log(new_york).diff().drop(new_york.index[[0, 79]])
    for options in ({}, {"timezone": "america/new_york"}):
        returns = read_returns(path, **options)
        assert list(returns.index) == list(expected.index)
        np.testing.assert_allclose(returns["A"], expected, atol=1e-14)
    assert str(returns.index.tz) == "America/New_York"
    assert len(read_returns(path, hours="10:00-11:00")) == 2 * 12


def test_the_repeated_hour_of_a_market_that_never_closes(write):
    times = pd.date_range("2021-10-30 22:00", periods=40, freq="15min", tz="Europe/Berlin")
    path = write(pd.Series(100.0 + np.arange(40), times, name="A").to_csv())
    for options in ({}, {"timezone": "Europe/Berlin"}):
        assert list(read_returns(path, **options).index) == list(times[1:])


def test_files_on_different_clocks(new_york, write):
    zoned = write(new_york.tz_convert("Europe/London").rename("B").to_csv(), "b.csv")
    plain = write(new_york.tz_localize(None).to_csv(), "a.csv")
    with pytest.raises(InputError, match="--timezone"):
        read_dataset([plain, zoned])
    returns = read_returns([plain, zoned], timezone="America/New_York")
    assert len(returns) == 156 and returns["A"].equals(returns["B"])


def test_daily_and_intraday_files_do_not_mix(new_york, prices, write):
    with pytest.raises(InputError, match="one frequency"):
        read_dataset([write(new_york.to_csv(), "a.csv"), write(prices.to_csv(), "b.csv")])


def test_local_midnights_written_in_utc(prices, write, assert_reads):
    path = write(prices.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv())
    assert "--timezone" in read_dataset(path).problems[0]
    assert_reads(read_dataset(path, timezone="Asia/Tokyo"), prices)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("resolution", ["ms", "s"])
def test_ticks_become_bars(resolution, newest_first, rng, write):
    waits = pd.to_timedelta(rng.exponential(0.5, 1500).cumsum(), unit="s")
    times = (pd.Timestamp("2021-02-15 09:30:01") + waits).floor(resolution).rename("time")
    price = (100 + rng.normal(0, 0.02, 1500).cumsum()).round(2)
    ticks = pd.DataFrame({"price": price, "size": 100, "id": np.arange(1500)}, times)
    path = write(ticks[:: -1 if newest_first else 1].to_csv())
    for options, bar in (({}, "1min"), ({"bar": "30s"}, "30s")):
        dataset = read_dataset(path, **options)
        expected = ticks["price"].resample(bar, closed="right", label="right").last()
        assert dataset.prices["ACME"].to_dict() == expected.to_dict()
        assert f"bars of {bar}" in dataset.summary() and dataset.problems == ()


def test_bars_with_holes_are_not_taken_for_ticks_nor_filled(new_york, rng, write):
    sparse = new_york[rng.random(158) < 0.5]
    assert len(read_dataset(write(sparse.to_csv())).prices) == len(sparse)
