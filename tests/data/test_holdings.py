"""Holdings as people type and save them, and their value at the latest prices."""

import warnings

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, InputError, StalePriceError
from paperlib.data import Dataset, read_dataset
from paperlib.data.holdings.amounts import read_holdings
from paperlib.data.holdings.valuation import value_holdings

ASSETS = ["IBM", "KO", "GC=F", "7203", "NA", "TOTAL"]
WEIGHTS = ("weights", {"IBM": 0.6, "KO": 0.4}, 0)
MONEY = ("value", {"IBM": 60000, "KO": -1500}, 0)


def understood(holdings):
    return holdings.kind, pytest.approx(holdings.amounts.to_dict()), pytest.approx(holdings.cash)


@pytest.fixture
def saved(tmp_path):
    def save(content, **options):
        path = tmp_path / "holdings.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_holdings(path, ASSETS, **options)

    return save


@pytest.mark.parametrize(
    ("given", "amounts", "expected"),
    [
        ("IBM=0.6,KO=0.4", None, WEIGHTS),
        ("ibm = 60 %; ko = 40%, GONE=0", None, WEIGHTS),
        ("IBM=0,6,KO=0,4", None, WEIGHTS),
        ("IBM=60,KO=40", "weights", WEIGHTS),
        ("IBM=1.125,KO=-0.125", None, ("weights", {"IBM": 1.125, "KO": -0.125}, 0)),
        ("IBM=1,KO=-1", None, ("weights", {"IBM": 1, "KO": -1}, 0)),
        ("IBM=6,KO=4", "percent", ("weights", {"IBM": 0.06, "KO": 0.04}, 0)),
        ("IBM=60,KO=40", "shares", ("shares", {"IBM": 60, "KO": 40}, 0)),
        ("IBM=$60,000,KO=-$1,500", None, MONEY),
        ("IBM=60 000,00 €,KO=(1.500,00 €)", None, MONEY),
        ("IBM=60000USD,KO=-1500", None, MONEY),
        ("GC=F=1,000sh,7203=-5sh,cash=$20", None, ("shares", {"GC=F": 1000, "7203": -5}, 20)),
        ({"IBM": 1.125, "KO": 2}, "value", ("value", {"IBM": 1.125, "KO": 2}, 0)),
        (pd.Series({"IBM": "60%", "KO": "40%"}), None, WEIGHTS),
    ],
)
def test_typed_holdings(given, amounts, expected):
    assert expected == understood(read_holdings(given, ASSETS, amounts))


@pytest.mark.parametrize(
    ("given", "amounts", "message"),
    [
        ("IBM=60,KO=40", None, "--amounts"),
        ("IBM=1,KO=1", None, "--amounts"),
        ("IBM=100,KO=-99", None, "--amounts"),
        ("IBM=60,KO=30", "weights", "--amounts percent"),
        ("IBM=5,KO=3", "weights", "--amounts percent"),
        ("IBM=€60.000", None, "--holdings-decimal"),
        ("IBM=60000USD,KO=0.4", None, "like a weight"),
        ("IBM=60%,KO=$400", None, "one kind"),
        ("IBM=60%,KO=0.4", None, "one unit"),
        ("IBM=60%,KO=40%", "shares", "one kind"),
        ("IBM=5sh,KO=700", None, "'KO'.*shares"),
        ("IBM=0000,KO=4", "value", "single quotes"),
        ("IBM=0.5,ibm=0.5", None, "twice"),
        ("IMB=0.6,KO=0.4", None, "Did you mean 'IBM'"),
        ("IBM=0.6 KO=0.4", None, "NAME=AMOUNT"),
        ("IBM,KO", None, "IBM=60%"),
        ("IBM=nan", None, "not an amount"),
        ("IBM=1e999", "value", "too large"),
        ("CASH=100%", None, "nothing but cash"),
    ],
)
def test_what_could_be_misread_is_refused(given, amounts, message):
    with pytest.raises(InputError, match=message):
        read_holdings(given, ASSETS, amounts)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Asset,WEIGHT\nIBM,0.6\nKO,0.4\n", WEIGHTS),
        ("weight\tticker\r\n60\tIBM\r\n40\tKO\r\n100\tTotal:\r\n".encode("utf-16"), WEIGHTS),
        ("Mein Depot\n\nTitel;Gewicht (%)\nIBM;60,0\nKO;40,0\n;100,0\n", WEIGHTS),
        ("IBM,0.6\nKO,0.4\n", WEIGHTS),
        ("asset,type,weight\nIBM,S,6e-1\nKO,S,4e-1\n", WEIGHTS),
        ("IBM,KO\n60%,40%\n", WEIGHTS),
        ("asset,weight\nIBM,0.2\nKO,0.4\nIBM,0.4\nTOTAL,1\n", WEIGHTS),
        ('Name,Symbol,Qty,Price,Market Value\nBig,IBM,4,1,"60,000"\nPop,KO,-3,1,1500\n', MONEY),
        ("asset,side,value\nIBM,Long,60000\nKO,Short,1500\n", MONEY),
        ("asset,Buy/Sell,value\nIBM,B,60000\nKO,Sell Short,1500\n", MONEY),
        ("asset,side,value\nIBM,1,60000\nKO,-1,1500\n", MONEY),
        ("asset,value\nShort positions,\nKO,1500\nLong positions,\nIBM,60000\n", MONEY),
        ("asset,Term,value\nIBM,Short,60000\nKO,Long,-1500\n", MONEY),
        ("asset,Value ($000)\nIBM,60\nTotal long,60\nKO,-1.5\nTotal,58.5\n", MONEY),
        ("asset,Value (USD m)\nIBM,0.06\nKO,-0.0015\n", MONEY),
        ("asset,% Market Value\nIBM,60\nKO,40\n", WEIGHTS),
        ("asset,Target Weight,Current Weight\nIBM,0.5,0.6\nKO,0.5,0.4\n", WEIGHTS),
        ("asset,name,value\nIBM,Big,5\nUSD,USD CASH,70\n", ("value", {"IBM": 5}, 70)),
        ("asset;Kurs;Wert\nIBM;1,25;60.000\nKO;3,5;-1.500\n", MONEY),
        ("symbol,value\nNA,5\n7203,2\nTOTAL,3\n", ("value", {"NA": 5, "7203": 2, "TOTAL": 3}, 0)),
        ("symbol,shares\nIBM,5\nUSD Cash,70\n", ("shares", {"IBM": 5}, 70)),
    ],
)
def test_saved_holdings(content, expected, saved):
    assert expected == understood(saved(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("asset,amount\nIBM,600\nKO,400\n", "--amounts"),
        ("asset;value\nIBM;60.000\nKO;1.500\n", "row 2.*--holdings-decimal"),
        ("asset,shares\nIBM,1.500\nKO,20\n", "row 2.*--holdings-decimal"),
        ("asset,value\nIBM,60,000\nKO,500\n", "row 2 has more cells"),
        ("asset,value\nIBM,\nKO,500\n", "row 2.*not an amount"),
        ("asset,value\nIBM,600\n,500\n", "row 3.*no asset"),
        ("asset,Book,value\nIBM,Long,600\nKO,Short,500\n", "row 3.*head that column Side"),
        ("asset,Side,value\nIBM,Long,600\nKO,Verkauf,500\n", "neither Long nor Short"),
        ("asset,Type,shares\nIBM,Stock,600\nKO,Put,5\n", "row 3 is an option"),
        ("asset,shares,Multiplier\nIBM,600,1\nGC=F,5,100\n", "row 3 counts contracts"),
        ("Date,asset,value\n2015-03-05,IBM,600\n2015-03-06,IBM,610\n", "several days"),
        ("asset,shares,value\nIBM,4,600\nKO,5,0.00\n", "row 3.*value of zero"),
        ("asset,weight (%)\nIBM,1.2\nKO,0.7\n", "--amounts percent"),
        ("asset,weight\nIBM,5\nKO,-5\n", "--amounts percent"),
        ("asset,value\nIBM,600\nTotal Bond Market,600\n", "no asset 'Total Bond"),
        ("asset,value,market value\nIBM,600,650\n", "just one"),
        ("", "no amounts"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(content, message, saved):
    with pytest.raises(InputError, match=message):
        saved(content)


def test_options_settle_a_file(saved):
    text = "asset;shares;value\nIBM;2.000;60.000\ncash;;1.500\n"
    settled = saved(text, amounts="shares", options={"decimal": "comma"})
    assert understood(settled) == ("shares", {"IBM": 2000}, 1500)


def test_doubts_are_reported(saved):
    assert "other 10.0% is cash" in read_holdings("IBM=60%,KO=30%", ASSETS).problems[0]
    assert "rows sum to 900" in saved("asset,value\nIBM,600\nKO,300\nSum,1000\n").problems[0]
    assert not saved("asset,value\nIBM,600\nKO,300\nSum,900\n").problems
    assert "left out" in saved("asset,shares\nIBM,600\nSUM,50\nKO,300\n").problems[0]
    assert "'thousands'" in saved("In thousands\nasset,value\nIBM,600\n").problems[0]


def test_a_workbook_stores_a_percentage_as_a_decimal(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Note": ["As of Monday"]}).to_excel(book, sheet_name="Cover")
        table = pd.DataFrame({"Ticker": ["IBM", "KO"], "Weight %": [0.6, 0.4]})
        table.to_excel(book, sheet_name="Positions", startrow=2)
    assert understood(read_holdings(tmp_path / "book.xlsx", ASSETS)) == WEIGHTS


@pytest.fixture
def prices(rng):
    days = pd.bdate_range(end="2015-03-06", periods=60)
    return pd.DataFrame(50 * np.exp(rng.normal(0, 0.01, (60, 3)).cumsum(0)), days, list("ABC"))


def valued(prices, holdings="A=50%,B=50%", capital=None, as_of=None, **fields):
    dataset = Dataset("mine", "user", prices, **fields)
    return value_holdings(read_holdings(holdings, dataset.assets), dataset, capital, as_of, 30)


def test_shares_are_valued_at_the_days_price(prices):
    held = valued(prices, "A=10sh,B=-4sh,CASH=7", as_of="2015-03-04")
    assert held.net == pytest.approx(prices.loc["2015-03-04"] @ [10, -4, 0] + 7)
    with pytest.raises(InputError, match="no price to value shares at"):
        valued(prices, "A=10sh", from_returns=True)
    with pytest.warns(DataWarning, match="adjusted for later"):
        valued(prices, "A=10sh", notes=("the numbers come from 'Adj Close' (--columns).",))


@pytest.mark.parametrize(
    ("holdings", "base"),
    [
        ("A=$100,B=-$30", ("value", 70)),
        ("A=$100,B=-$99", ("gross exposure", 199)),
        ("A=$100,B=-$100,CASH=$10", ("value", 10)),
        ("A=-$100", ("gross exposure", 100)),
        ("A=$100,CASH=-$120", ("gross exposure", 100)),
    ],
)
def test_a_share_is_never_of_nothing(holdings, base, prices):
    assert valued(prices, holdings).base == base


def test_a_missing_or_stale_latest_price_stops_only_its_holders(prices):
    missing, repeated = prices.copy(), prices.copy()
    missing.iloc[-1, 2], repeated.iloc[-4:, 2] = np.nan, prices.iloc[-5, 2]
    for table, message in (missing, "'C' .last on 2015-03-05"), (repeated, "'C' .unchanged since"):
        for holdings in "C=100%", "A=50%,C=50%":
            with pytest.raises(StalePriceError, match=message):
                valued(table, holdings)
        with warnings.catch_warnings(action="error"):
            assert valued(table).returns.index[-1] == prices.index[-1]
    assert len(valued(missing, "C=100%", as_of="2015-03-05").returns) == 58
    with pytest.raises(StalePriceError, match="2015-03-09"):
        valued(prices, as_of="2015-03-09")


def test_an_empty_row_counts_only_for_its_holders_on_their_trading_days(prices, tmp_path):
    def last_day(table, asset, empty):
        for name in table:
            text = table[name].rename("Close").rename_axis("Date").to_csv()
            (tmp_path / f"{name}.csv").write_text(text + f"{empty},null\n" * (name == asset))
        dataset = read_dataset(tmp_path)
        assert dataset.prices.index[-1] == table.index[-1]
        return valued(dataset.prices, notes=dataset.notes).returns.index[-1]

    friday = prices.index[-1]
    assert last_day(prices, "A", "2015-03-07") == last_day(prices, "C", "2015-03-09") == friday
    with pytest.raises(StalePriceError, match=r"2015-03-09.*--as-of 2015-03-06"):
        last_day(prices, "A", "2015-03-09")
    with pytest.raises(StalePriceError, match="2015-03-07"):
        last_day(prices.set_axis(pd.date_range(end=friday, periods=len(prices))), "A", "2015-03-07")


def test_another_markets_weekend_makes_no_price_missing(prices):
    prices.loc[pd.Timestamp("2015-03-07"), "C"] = 50.0
    assert valued(prices).returns.index[-1] == pd.Timestamp("2015-03-06")


def test_weekends_that_repeat_friday_are_no_trading_days(prices):
    filled = prices.asfreq("D").ffill()
    pd.testing.assert_frame_equal(valued(filled).returns, valued(prices).returns, check_freq=False)


def test_a_recent_gap_or_a_repeated_price_is_reported(prices):
    gap, repeated = prices.copy(), prices.copy()
    gap.iloc[-6:-1, 0], repeated.iloc[-1, 0] = np.nan, prices.iloc[-2, 0]
    with pytest.warns(DataWarning, match="'A' are missing between 2015-02-26 and 2015-03-06"):
        valued(gap)
    with pytest.warns(DataWarning, match="'A' repeats"):
        valued(repeated)


def test_a_recent_listing_shortens_the_history_or_is_refused(prices):
    prices.iloc[:20, 1] = np.nan
    with pytest.warns(DataWarning, match="'B' starts on 2015-01-12, so only the 39 returns"):
        valued(prices)
    prices.iloc[:40, 1] = np.nan
    with pytest.raises(InputError, match=r"19 daily returns.*'B' starts on"):
        valued(prices)


def test_weekly_prices_are_refused_and_intraday_ones_give_their_closes(prices):
    with pytest.raises(InputError, match="one price per week"):
        valued(prices[::5])
    bars = [(prices * (17 - hour)).shift(hour, freq="h") for hour in (14, 15, 16)]
    with pytest.warns(DataWarning, match="ends at 16:00"):
        returns = valued(pd.concat(bars).sort_index()).returns
    np.testing.assert_allclose(returns, prices[["A", "B"]].pct_change()[1:])
