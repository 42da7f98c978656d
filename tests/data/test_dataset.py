import datetime

import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.data import (
    Dataset,
    period_name,
    periods_per_day,
    periods_per_year,
    session_numbers,
    zero_share,
)
from paperlib.data.intraday import change_clock, within_hours


def sessions(opening, bars, step="min", days=5):
    opens = pd.bdate_range("2024-03-04", periods=days) + pd.Timedelta(f"{opening}:00")
    return pd.DatetimeIndex([t for o in opens for t in pd.date_range(o, periods=bars, freq=step)])


def rising(index):
    return pd.DataFrame({"A": 100.0 + np.arange(len(index))}, index)


def test_returns_are_aligned_on_the_chosen_assets_only(prices):
    holed = prices.copy()
    holed.iloc[3, 1] = np.nan
    dataset = Dataset("x", "user", holed)
    assert len(dataset.returns(["ACME"])) == 44
    both = dataset.returns(["BETA", "ACME"], simple=True)
    assert list(both) == ["BETA", "ACME"] and len(both) == 43
    assert both["ACME"].iloc[2] == pytest.approx(prices.iloc[4, 0] / prices.iloc[2, 0] - 1)


@pytest.mark.parametrize(
    "end", ["2024-03-06", pd.Timestamp("2024-03-06"), datetime.date(2024, 3, 6)]
)
def test_a_date_as_end_includes_its_whole_day(end):
    dataset = Dataset("x", "user", rising(sessions("09:30", 10)))
    assert len(dataset.returns(start="2024-03-05", end=end)) == 18
    assert len(dataset.returns(start="2024-03-05", end=end, overnight=True)) == 20
    assert len(dataset.returns(end="2024-03-04 09:33")) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"assets": ["acne"]}, "Did you mean 'ACME'"),
        ({"assets": ["ACME", "ACME"]}, "duplicated"),
        ({"assets": []}, "at least one"),
        ({"start": "2022-01-01"}, "cover 2021-02-01 to 2021-04-02"),
        ({"end": "soon"}, "not a date"),
    ],
)
def test_bad_selections(arguments, message, prices):
    with pytest.raises(InputError, match=message):
        Dataset("x", "user", prices).returns(**arguments)


def test_assets_that_never_overlap(prices):
    apart = pd.concat([prices["ACME"][:10], prices["BETA"][20:]], axis=1, sort=True)
    dataset = Dataset("x", "user", apart)
    with pytest.raises(InputError, match="'ACME' covers 2021-02-01 to 2021-02-12; 'BETA' covers"):
        dataset.returns()
    assert "overlap" in dataset.summary()


def test_a_night_is_a_gap_not_a_change_of_date():
    sydney_in_utc = sessions("23:00", 360)
    assert np.bincount(session_numbers(sydney_in_utc)).tolist() == [360] * 5
    with_lunch = sessions("09:30", 150).union(sessions("13:00", 180))
    assert np.bincount(session_numbers(with_lunch)).tolist() == [330] * 5
    summary = Dataset("x", "user", rising(with_lunch)).summary()
    assert "4 left out as overnight; 5 span missing bars (at most 61 minutes)" in summary


@pytest.mark.parametrize(
    ("index", "name", "per_day", "per_year"),
    [
        (pd.bdate_range("2020", periods=99), "day", 1, 252),
        (pd.date_range("2020", periods=99), "day", 1, 365),
        (pd.date_range("2020", periods=99, freq="W"), "week", 1, 52),
        (pd.date_range("2020", periods=99, freq="BME"), "month", 1, 12),
        (sessions("09:31", 390), "minute", 390, 390 * 252),
        (sessions("09:30", 7, "h"), "hour", 7, 7 * 252),
        (sessions("09:30", 99, "30s"), "30-second bar", 99, 99 * 252),
        (pd.date_range("2020", periods=24 * 21, freq="h"), "hour", 24, 24 * 365),
        (pd.date_range("2020", periods=6 * 21, freq="4h"), "4-hour bar", 6, 6 * 365),
    ],
)
def test_frequency(index, name, per_day, per_year):
    table = rising(index)
    assert (period_name(table), periods_per_day(table), periods_per_year(table)) == (
        name,
        per_day,
        per_year,
    )


def test_zero_share():
    assert zero_share(pd.DataFrame({"A": [0, 0, 1e-9, -1], "B": 1})).tolist() == [0.5, 0]


def test_clock_changes_follow_daylight_saving():
    utc = pd.DatetimeIndex(["2018-03-09 14:30", "2018-03-12 13:30"])
    assert set(change_clock(utc, "UTC", "America/New_York").time) == {datetime.time(9, 30)}
    with pytest.raises(InputError, match="skipped or repeated"):
        change_clock(pd.DatetimeIndex(["2018-03-11 02:30"]), "America/New_York", "UTC")


def test_hours_may_span_midnight():
    table = rising(pd.date_range("2024-03-04", periods=24, freq="h"))
    assert within_hours(table, "23:00-1:00").index.hour.tolist() == [0, 1, 23]
    with pytest.raises(InputError, match="No price"):
        within_hours(table, "09:10-09:20")
