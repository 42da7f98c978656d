"""Holdings in several currencies and markets, and young listings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from currency_converter import CurrencyConverter

from paperlib.data import Dataset, read_dataset
from paperlib.data.holdings.amounts import read_holdings
from paperlib.data.holdings.valuation import value_holdings
from paperlib.errors import InputError, StalePriceError

LEVELS = {"US": 100, "DE.DE": 50, "JP.T": 3000, "UK.L": 400, "EURUSD=X": 1.1, "JPY=X": 120}


@pytest.fixture
def prices():
    days = pd.bdate_range("2013-01-02", "2015-10-30")
    moves = np.random.default_rng(0).normal(0, 0.004, (len(days), len(LEVELS))).cumsum(axis=0)
    return pd.DataFrame(np.exp(moves - moves[-1]), days, list(LEVELS)) * pd.Series(LEVELS)


def valued(prices, holdings, as_of=None, capital=None, **options):
    dataset = prices if isinstance(prices, Dataset) else Dataset("mine", "user", prices)
    with warnings.catch_warnings(record=True, action="always") as caught:
        held = value_holdings(
            read_holdings(holdings, dataset.assets), dataset, capital, as_of, 30, **options
        )
    return held, " ".join(str(warning.message) for warning in caught)


def test_each_days_gain_is_that_of_the_positions_converted_by_hand(prices):
    held, _ = valued(prices, "US=2sh,JP.T=5sh,DE.DE=-3sh,CASH=70USD,CASH=9EUR", currency="eur")
    dollar = 1 / prices["EURUSD=X"]
    by_hand = {
        "US": 2 * prices["US"] * dollar,
        "JP.T": 5 * prices["JP.T"] / prices["JPY=X"] * dollar,
    }
    by_hand = pd.DataFrame(by_hand | {"DE.DE": -3 * prices["DE.DE"], "CASH USD": 70 * dollar})
    pd.testing.assert_series_equal(held.exposures, by_hand.iloc[-1], check_names=False)
    np.testing.assert_allclose(held.returns, by_hand.pct_change()[1:], atol=1e-14)
    assert (held.cash, held.currency) == (9, "EUR")


def test_without_rates_of_ones_own_those_of_the_ecb_serve(prices):
    held, _ = valued(prices.iloc[:, :4], "CASH=1000000JPY", currency="USD")
    convert = CurrencyConverter(decimal=False).convert
    last, before = (convert(1e6, "JPY", "USD", day.date()) for day in prices.index[:-3:-1])
    assert (held.net, held.returns["CASH JPY"].iloc[-1]) == pytest.approx((last, last / before - 1))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("asset,value,currency\nUS,100,USD\nJP.T,12000,JPY\n", ""),
        ("asset,Value USD,currency\nUS,100,USD\nJP.T,100,JPY\n", ""),
        ("asset,value,Currency,Market Currency\nUS,100,USD,USD\nJP.T,100,USD,JPY\n", ""),
        ("asset,qty,price,value,currency\nUS,1,100,100,USD\nJP.T,4,3000,100,JPY\n", ""),
        ("asset,qty,value\nUS,1,100\nJP.T,4,12000\n", ""),
        ("asset,value\nUS,$100\nJP.T,¥12000\n", ""),
        ("asset,value,weight,currency\nUS,100,50,USD\nJP.T,100,50,JPY\n", "taken to be in USD"),
        ("asset,value\nUS,100\nJP.T,100\n", "taken to be in USD"),
    ],
)
def test_values_are_converted_once(text, warning, prices, write):
    held, warned = valued(prices, write(text), currency="USD")
    assert held.exposures.to_dict() == pytest.approx({"US": 100, "JP.T": 100})
    np.testing.assert_allclose(
        held.returns["JP.T"], (prices["JP.T"] / prices["JPY=X"]).pct_change()[1:], atol=1e-14
    )
    assert warning in warned if warning else not warned


def test_only_a_foreign_futures_gain_is_in_its_currency(prices, write):
    text = "asset,Value USD,Notional\nUS,100,100\nJP.T,0,500\n"
    returns = valued(prices, write(text), currency="USD")[0].returns["JP.T"]
    gain = prices["JP.T"].diff() / prices["JPY=X"]
    np.testing.assert_allclose(returns, (gain / (prices["JP.T"] / prices["JPY=X"]).shift())[1:])


@pytest.mark.parametrize(
    ("holdings", "options", "message"),
    [
        ("US=1sh,JP.T=1sh", {}, "several currencies.*--currency"),
        ("US=$600,DE.DE=€400", {}, "several currencies"),
        ("US=$600,EUR cash=400", {}, "several currencies"),
        ("asset,value\nUS,600\nJP.T,50000\n", {}, "do not say which"),
        ("asset,value,Local Currency\nUS,600,USD\nDE.DE,500,EUR\n", {}, "do not say which"),
        ("asset,value,ccy\nUS,6,USD\nJP.T,5,JPY\nTotal,11,\n", {"currency": "USD"}, "its total"),
        ("US=1sh,UK.L=1sh", {"currency": "USD"}, "UK.L=GBP or UK.L=GBX"),
        ("US=100TWD", {"currency": "USD"}, "no rate from TWD"),
        ("US=1", {"currency": "dollar"}, "a currency's code"),
        ("US=1", {"quoted_in": "SU=USD"}, "not held"),
    ],
)
def test_currencies_are_never_added_up(holdings, options, message, prices, write):
    with pytest.raises(InputError, match=message):
        valued(prices.iloc[:, :4], write(holdings) if "\n" in holdings else holdings, **options)


def test_what_is_assumed_of_a_currency_is_said(prices):
    assert "exchange risk is left out" in valued(prices, "US=50%,JP.T=50%")[1]
    assert "taken to be in EUR" in valued(prices, "US=1sh", currency="EUR")[1]
    assert valued(prices, "US=1sh,JP.T=1sh", quoted_in="USD")[0].net == pytest.approx(3100)
    assert valued(prices, "UK.L=5sh,CASH=£1", quoted_in={"UK.L": "GBp"})[0].net == pytest.approx(21)
    in_euros, _ = valued(prices, "DE.DE=1", capital="110USD", currency="EUR")
    assert in_euros.net == pytest.approx(100)


def test_a_rate_that_is_out_of_date_stops_the_command(prices):
    ended, stuck = prices.copy(), prices.copy()
    ended.iloc[-6:, 4], stuck.iloc[-6:, 4] = np.nan, 1.1
    future = prices.iloc[:, :4].shift(52 * 80, freq="7D")
    for table, message in (ended, "out of date"), (stuck, "stale"), (future, "ECB. is out of date"):
        with pytest.raises(StalePriceError, match=message):
            valued(table, "DE.DE=1", currency="USD")


@pytest.fixture
def markets(prices):
    """East rests in the first week of October, and West on 4 July."""
    table, days = prices.iloc[:, :3].set_axis(["West", "East", "East 2"], axis=1), prices.index
    table.loc[(days.month == 10) & (days.day <= 7), ["East", "East 2"]] = np.nan
    table.loc[(days.month == 7) & (days.day == 4), "West"] = np.nan
    return table


def test_a_closed_markets_price_stands_while_the_others_move(markets):
    held, _ = valued(markets, "West=50%,East=50%")
    np.testing.assert_allclose(held.returns, markets.iloc[:, :2].ffill().pct_change()[1:])
    assert held.reopenings["2015-10-08"] == pd.Timestamp("2015-10-01")
    assert len(held.reopenings) == 3 and "last price then stands" in held.treatment
    assert valued(markets, "West=99%,East=1%")[0].reopenings.empty


def test_a_holiday_is_told_from_a_stale_price(markets):
    for holdings, day in ("West=50%,East=50%", "2015-10-07"), ("East=1", "2015-09-30"):
        held, warned = valued(markets[:"2015-10-07"], holdings)
        assert held.returns.index[-1] == pd.Timestamp(day) and "taken to be closed" in warned
    assert "repeats" in valued(markets.ffill()[:"2015-10-07"], "West=50%,East=50%")[1]
    young = markets[:"2015-10-07"].assign(New=markets["East"]["2015-08-03":])
    assert "taken to be closed" in valued(young, "West=50%,New=50%")[1]
    alone, unusual = markets.copy(), markets[:"2015-03-20"].copy()
    alone.iloc[-1, 1], unusual.iloc[-4:, 1:] = np.nan, np.nan
    for table in alone, unusual, unusual.ffill():
        with pytest.raises(StalePriceError, match="'East'"):
            valued(table, "West=50%,East=50%")


def test_days_in_a_long_hole_are_left_out(prices):
    prices.iloc[100:140, 0] = np.nan
    held, warned = valued(prices, "US=50%,DE.DE=50%")
    assert len(held.returns) == len(prices) - 41 and "40 days from" in warned
    assert list(held.reopenings.index) == [prices.index[140]]


@pytest.mark.parametrize("filled", [False, True])
def test_crypto_follows_the_calendar_of_the_stocks_beside_it(filled, markets, rng):
    days = pd.date_range(markets.index[0], "2015-11-01")
    table = (
        markets[["West"]].reindex(days).assign(Coin=np.exp(rng.normal(0, 0.02, len(days)).cumsum()))
    )
    expected = table.dropna().pct_change()[1:]
    if filled:
        table.loc[days.day_of_week > 4, "West"] = table["West"].ffill()
    held, warned = valued(table, "West=50%,Coin=50%")
    np.testing.assert_allclose(held.returns, expected)
    assert "stands at 2015-10-30" in warned
    assert len(valued(table, "Coin=1")[0].returns) == len(days) - 1
    table.loc["2015-10-26":, "West"] = np.nan
    with pytest.raises(StalePriceError, match="'West'"):
        valued(table, "West=50%,Coin=50%")


def test_a_negative_price_is_never_dropped_in_silence(prices, write):
    prices.loc["2015-04-20", "US"] = -37
    dataset = read_dataset(write(prices.to_csv()))
    noted = Dataset(
        "oil", "real", dataset.prices, notes=("US's negative price of 2015-04-20 is left out.",)
    )
    for data in dataset, noted:
        assert "non-positive price on 2015-04-20" in valued(data, "US=1")[1]
        assert not valued(data, "US=1", "2015-04-17")[1] + valued(data, "DE.DE=1")[1]
        with pytest.raises(StalePriceError, match="non-positive price on 2015-04-20"):
            valued(data, "US=1", "2015-04-20")


def test_a_young_listing_borrows_only_what_it_lacks(prices):
    prices["New"] = (prices["JP.T"] ** 2)[-25:]
    with pytest.raises(InputError, match="--proxy New=NAME"):
        valued(prices, "US=99.9%,New=0.1%")
    held, warned = valued(prices, "US=99.9%,New=0.1%", proxy="new=EURUSD=X")
    returns = prices.pct_change()[1:]
    np.testing.assert_allclose(held.returns["New"], returns["New"].fillna(returns["EURUSD=X"]))
    assert "proxy 'EURUSD=X' until 2015-09-28" in warned and "understated" in warned
    for proxy, message in (
        ("US=New", "longer history"),
        ("New=Old", "no asset"),
        ("X=US", "not held"),
    ):
        with pytest.raises(InputError, match=message):
            valued(prices, "US=99.9%,New=0.1%", proxy=proxy)
