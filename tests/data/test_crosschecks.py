"""Holdings that would give a wrong figure if they were taken at their word."""

import warnings

import numpy as np
import pandas as pd
import pytest

from paperlib.data import Dataset, read_dataset
from paperlib.data.holdings.amounts import read_holdings
from paperlib.data.holdings.choices import Choices
from paperlib.data.holdings.rates import _ecb_rate
from paperlib.data.holdings.valuation import value_holdings
from paperlib.errors import InputError

LAST = pd.Series({"A": 60, "B": 30, "J.T": 2000, "D.DE": 50, "U.L": 400})
HEAD = "Symbol,Quantity,Value\n"
A, B = HEAD + "A,10,600\n", "B,10,300\n"
FULL = "Symbol,Description,Quantity,Price,Value\nA,,10,60,600\n"
MIXED = "Symbol,Currency,Quantity,Value\nA,USD,10,600\n"


@pytest.fixture(scope="module")
def table():
    days = _ecb_rate("EUR", "USD")[:"2022-12-28"].index[-60:]
    moves = np.random.default_rng(0).normal(0, 0.01, (60, len(LAST))).cumsum(axis=0)
    return pd.DataFrame(np.exp(moves - moves[-1]), days, LAST.index) * LAST


@pytest.fixture
def valued(table, write):
    def valued(text, more=None, amounts=None, leave_out=None, **options):
        dataset = Dataset("mine", "user", table.assign(**more or {}))
        given = write(text) if "\n" in text else text
        with warnings.catch_warnings(record=True, action="always") as caught:
            held = read_holdings(given, dataset.assets, amounts, None, Choices(leave_out=leave_out))
            found = value_holdings(held, dataset, None, None, 30, **options)
        return found, " ".join(str(warning.message) for warning in caught)

    return valued


@pytest.mark.parametrize(
    ("text", "net", "warning"),
    [
        (A + "Securities Sold Short - (4.1%)\n" + B, 300, ""),
        (A + "Short Sales\nCommon Stocks\n" + B, 300, ""),
        (A + "\nShort Stock\n" + HEAD + B, 300, ""),
        (A + "Shorts\n" + B + HEAD + B, 0, "added up"),
        (A + "Shorts,,300\n" + B, 300, "left out as their total"),
        (HEAD + "Short sales\n" + B + "Total short sales,,300\nOther\nA,10,600\n", 300, ""),
        (A + "Short-term holdings\n" + B, 900, ""),
        (HEAD + "Long/short book\nA,10,600\nB,-10,-300\n", 300, ""),
        (FULL + ",Margin loan,,,200\n", 400, "is a debt"),
        (FULL + ",Margin loan,,,-200\n", 400, ""),
        (A + "\nWatchlist\n" + HEAD + B, 600, "titled 'Watchlist'"),
        (A + B + "\nTop holdings\n" + A, 900, "titled 'Top holdings'"),
        (A + B + "\nAgain\n" + A + B, 900, "repeats earlier rows"),
        (FULL + "B,Before a split,1,300,300\n", 900, "do not fit the data"),
        (FULL + "B,A year ago,10,40,400\n", 1000, ""),
        (FULL + "B,At its notional,1,30,1500\n", 2100, ""),
        (FULL + "B,Managed Futures and Covered Call ETF,10,30,300\n", 900, ""),
        ("Symbol,Class,Quantity,Price,Value,Coupon\nB,Fixed Income,10,30,300,3.1\n", 300, ""),
    ],
)
def test_what_is_read(text, net, warning, valued):
    held, warned = valued(text)
    assert held.net == net
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (A + "Short ideas\n" + B, "long or short"),
        (A + "Shorts\n" + B + "Funds\n" + B, "long or short"),
        (A + "Watchlist\n" + B, "under 'Watchlist'"),
        ("Symbol,Long Qty,Short Qty,Value\nA,10,0,600\nB,0,10,300\n", "minus if short"),
        (MIXED + "J.T,JPY,10,150\n", "'Value USD'"),
        (FULL + "B,,10,30,40123\n", "not worth"),
        (FULL + "B,,-2,30,-7\n", "not worth"),
        (FULL + "X,E-mini Mar 2023,-2,30,-7\n", "future with no notional"),
        (FULL + "B,B 01/20/2023 30.00 P,1,0.3,30\n", "is an option"),
        ("Symbol,Value,Maturity\nA,600,2043-05-04\n", "is a bond"),
        ("U.L=10sh", "U.L=GBX"),
    ],
)
def test_what_is_refused(text, message, valued):
    with pytest.raises(InputError, match=message):
        valued(text, currency="USD" if "JPY" in text else None)


def test_values_in_the_accounts_currency(valued):
    assert "fit the prices as USD" in valued(MIXED + "D.DE,EUR,10,532\n", currency="USD")[1]
    held, warned = valued(MIXED.replace("Value", "Value USD") + "J.T,JPY,10,150\n", currency="USD")
    assert (held.net, warned) == (750, "")


def test_a_guess_of_a_prices_currency_is_stated(valued):
    assert "taken to be in EUR" in valued("A=10sh,CASH=5EUR")[1]
    assert "taken to be in EUR" in valued("A=9EUR,B=5USD", currency="EUR")[1]
    for amounts in "value", "shares":
        text = "Symbol,Currency,Quantity,Value\nA,EUR,10,564\nD.DE,EUR,10,500\n"
        held, warned = valued(text, amounts=amounts, currency="EUR")
        assert held.net == pytest.approx(1064, abs=1) and "taken to be in USD" in warned


def test_shares_in_pence_are_worth_pounds(valued):
    for held, _ in (
        valued("Symbol,Quantity,Value (£)\nU.L,10,40\n", amounts="shares"),
        valued("U.L=10sh", quoted_in="GBX"),
    ):
        assert (held.net, held.currency) == (pytest.approx(40), "GBP")


def test_own_rates_are_compared_with_the_ecbs(valued, table):
    rate = _ecb_rate("EUR", "USD")[table.index]
    monthly = rate.groupby(rate.index.month).transform("first")
    for wrong, message in (1 / rate, "upside down"), (100 * rate, "100 units"), (monthly, "still"):
        with pytest.raises(InputError, match=message):
            valued("D.DE=1sh", {"EURUSD": wrong}, currency="USD")
    assert not valued("D.DE=1sh", {"EURUSD": rate}, currency="USD")[1]
    once = rate.mask(rate.index == "2022-12-23", 1 / rate)
    assert "on 2022-12-23" in valued("D.DE=1sh", {"EURUSD": once}, currency="USD")[1]


def test_a_proxy_that_is_held(valued, table):
    young = {"N": table["A"].iloc[-10:]}
    assert "looks perfect" in valued("N=9USD,B=-8USD", young, proxy="N=B")[1]
    assert "looks perfect" not in valued("N=9USD,A=-8USD", young, proxy="N=B")[1]


def test_a_row_that_is_left_out_is_told_from_its_asset(valued):
    held, _ = valued("Symbol,Strike,Value\nA,,600\nA,60,5\n", leave_out="unpriced")
    assert held.left_out == {"A (row 3)": 5}


def test_days_since_1960(table, tmp_path):
    frame = table[["A"]].assign(date=(table.index - pd.Timestamp("1960")).days)[["date", "A"]]
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert list(read_dataset(tmp_path / "a.dta").prices.index) == list(table.index)
    assert "from 1960" in " ".join(read_dataset(tmp_path / "a.csv").problems)


def test_a_money_fund_is_no_twin_of_a_price_that_stands_still(table, write):
    steps = np.arange(60)
    calm = table[[]].assign(Fund=100 + steps / 100, Rare=100 + 7 * (steps // 10 % 2))
    assert "move as one" not in " ".join(read_dataset(write(calm.to_csv())).problems)
