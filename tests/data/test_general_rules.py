"""Headings that combine, and columns that are told by how they move. All numbers are made up."""

import shutil
import struct
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib.data import read_dataset, read_returns

SPECIMENS = Path(__file__).with_name("specimens")
RETIRED = {"retired_columns": "AAD,BBY", "sample_cut_unwarned": "FXAAA,FXBBB"}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("answer", sorted(SPECIMENS.glob("*.expected.csv")), ids=lambda p: p.name)
def test_specimens(answer, tmp_path):
    name = answer.name.partition(".")[0]
    (path,) = set(SPECIMENS.glob(f"{name}.*")) - {answer}
    if path.is_dir():  # kept unpacked, since the book's archive must hold no other archive
        path = shutil.make_archive(tmp_path / name, "zip", path)
    returns = read_returns(path, columns=RETIRED.get(name))
    expected = pd.read_csv(answer, index_col=0, parse_dates=True)
    assert (list(returns), list(returns.index)) == (list(expected), list(expected.index))
    np.testing.assert_allclose(returns, expected, atol=1e-11)


def test_discontinued_columns_are_named_with_the_option():
    with pytest.warns(DataWarning, match="'FXOLD' lacks 35 dates.*--columns .FXAAA,FXBBB"):
        read_returns(SPECIMENS / "sample_cut_unwarned.csv")
    with pytest.raises(InputError, match=r"'OLD' covers 2022-03-01 to 2022-03-28.*AAD,BBY"):
        read_returns(SPECIMENS / "retired_columns.csv")


@pytest.fixture
def columns(prices, rng):
    """c is the price to find, r its log return, and u the same before a split."""
    c, n = prices["ACME"], np.arange(len(prices))
    o = (c.shift().fillna(c) + rng.normal(0, 2, len(c))).round(2)
    found = {"c": c, "b": prices["BETA"], "u": c * np.where(n < 20, 2, 1), "o": o, "n": n + 7}
    found |= {"h": np.maximum(o, c) + 2, "l": np.minimum(o, c) - 2, "d": c - 0.5, "a": c + 0.5}
    found |= {"m": c.rolling(5).mean(), "e": c.ewm(span=10).mean(), "r": np.log(c).diff()}
    found |= {"v": rng.lognormal(9, 0.6, len(c)).round(), "w": rng.lognormal(-9, 0.6, len(c))}
    return pd.DataFrame(found | {"k": 100, "j": np.where(n < 9, 10, 1), "y": c.index.year})


def spell(columns, letters, heading, step=1):
    return f"{heading}\n" + columns[list(letters)][::step].to_csv(header=False)


ONE_ASSET = [
    ("Date,Schlusskurs,Schlusskurs (bereinigt)", "uc"),
    ("Date,收盘价,前复权收盘价", "uc"),
    ("Date,收盘价(不复权),收盘价(后复权)", "uc"),
    ("Date,종가,수정종가", "uc"),
    ("Date,終値,調整済み終値", "uc"),
    ("Date,Unadjusted Close,Close", "uc"),
    ("Date,Close,Adj Close\n,as traded,after splits", "uc"),
    ("Date,<OpenFixed>,<CloseFixed>,<Open>,<Close>", "ocou"),
    ("Date,ACMEOpen,ACMEHigh,ACMELow,ACMEClose,Volume", "ohlcv"),
    ("Date,Open,High,Low,Päätös,Vaihto", "ohlcv"),
    ("Date,Close,SMA_20,EMA(10)", "cme"),
    ("Date,Close,Trend,Signal", "cme"),
    ("Date,(L1) Last Price,Moving Average,(R2) Volume", "cmv"),
    ("Date,Open_Bid,Close_Bid,Open_Ask,Close_Ask", "odoa"),
    ("Date,Open (Bid),Close (Bid),Open (Ask),Close (Ask)", "odoa"),
    ("Date,bid_o,bid_c,ask_o,ask_c", "odoa"),
    ("Date,Bid Price,Bid Size,Ask Price,Ask Size", "dvav"),
    ("Date,Bid,,Ask,\n,Open,Close,Open,Close", "odoa"),
    ("Date,Trade Open,Trade Close,Trade Volume,Trade Value", "ocvv"),
    ("Date,Einheit,ACME", "kc"),
    ("Date,Nominal,ACME", "jc"),
    ("Date,ACME,Laufnummer,Year", "cny"),
    ("Date,Price,Vaihto,Muutos", "cvr"),
    ("Date,rk_parzen,log_return,medrv", "wrw"),
]
TWO_ASSETS = [
    (",ACME,BETA\nTimestamp,Foo,Foo", "cb"),
    ("Timestamp,Foo,Foo\n,ACME,BETA", "cb"),
    ("Timestamp,Trade Close,Trade Close\n,ACME,BETA", "cb"),
    (",ACME,,BETA,\nTimestamp,Trade Close,Trade Volume,Trade Close,Trade Volume", "cvbv"),
    ("Date,ACME,ACME,BETA,BETA\n,Close,Foo,Close,Foo", "cvbv"),
    ("Date,ACME,,BETA,\n,Open,Close,Open,Close", "ocob"),
    ("Date,Open,,Close,\n,ACME,BETA,ACME,BETA", "oocb"),
    (",ACME,BETA,ACME,BETA\nDate,Open,,Close,", "oocb"),
    ("Ticker,ACME,,BETA,\nPrice,Close,Adj Close,Close,Adj Close\nDate,,,,", "ucob"),
    ("Attributes,Adj Close,,Close,\nSymbols,ACME,BETA,ACME,BETA\nDate,,,,", "cbuo"),
    (",Close,\n,ACME,BETA\nDate,,", "cb"),
    (",ACME,BETA\n,USD,EUR\nDate,Close,Close", "cb"),
    (",ACME,BETA\n,Foo,Foo\nDate,,", "cb"),
    (",ACME,BETA\nDate,Close,NAV", "cb"),
    ("Date,ACME,,BETA,\n,Adj Close,Volume,Last,Shares", "cvbv"),
    ("Date,Close (ACME),Close (BETA)", "cb"),
    ("Date,ACME,BETA,Unit,Row", "cbkn"),
    (",Values,,\nDate,ACME,BETA,Unit", "cbk"),
]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("heading", "letters"), ONE_ASSET + TWO_ASSETS)
def test_kinds_of_heading(heading, letters, step, columns, prices, write, assert_reads):
    dataset = read_dataset(write(spell(columns, letters, heading, step)))
    assert_reads(dataset, prices if "b" in letters else prices["ACME"])
    assert dataset.problems == ()


@pytest.mark.parametrize(
    ("letter", "words"),
    [("m", "moving average of 'ACME'"), ("e", "moving average"), ("v", "leaps")],
)
def test_what_moves_like_no_price_is_left_out_aloud(letter, words, columns, write):
    path = write(spell(columns, f"cb{letter}", "Date,ACME,BETA,Other"))
    with pytest.warns(DataWarning, match=f"'Other' .*{words}"):
        assert list(read_returns(path)) == ["ACME", "BETA"]
    assert read_dataset(path, columns="all").assets == ("ACME", "BETA", "Other")


@pytest.mark.parametrize("step", [1, -1])
def test_bands_and_smooth_variances_are_left_out_aloud(step, rng, write):
    r = pd.Series(rng.normal(0, 0.01, 300), pd.bdate_range("2021", periods=300))
    price = 100 * np.exp(r.cumsum())
    middle, width = price.rolling(20).mean(), 2 * price.rolling(20).std()
    table = pd.DataFrame({"ACME": price, "Oben": middle + width, "Unten": middle - width})
    table = table.assign(h=(r**2).ewm(alpha=0.06).mean().shift(), s=r.rolling(30).std())
    dataset = read_dataset(write(table.dropna()[::step].to_csv()))
    assert dataset.assets == ("ACME",)
    said = " ".join(dataset.problems)
    assert (said.count("band around 'ACME'"), said.count("volatility of 'ACME'")) == (2, 2)


def test_real_assets_are_not_left_out(rng, write):
    """Close kin, an accruing deposit and a wild coin are all prices."""
    market, own = rng.normal(0, 0.01, 60), rng.normal(0, 0.003, (4, 60))
    moves = {"A": market, "B": market + own[0], "Half": market / 2 + own[1], "Coin": 40 * own[2]}
    moves |= {"Mid Value": market + own[3], "Deposit": np.linspace(1e-4, 2e-4, 60)}
    table = 100 * np.exp(pd.DataFrame(moves, pd.bdate_range("2021", periods=60)).cumsum())
    assert list(read_returns(write(table.to_csv()))) == list(table)


@pytest.mark.parametrize("heading", ["Date,Close,Oikaistu", "Date,Kurssi,Oikaistu"])
def test_an_unknown_column_that_may_be_the_adjusted_price(heading, columns, write):
    with pytest.warns(DataWarning) as caught:
        read_returns(write(spell(columns, "uc", heading)))
    assert any("'Oikaistu' move as one but for steps" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("heading", "letters", "words"),
    [
        ("Date,Opnprc", "o", "no close, so 'Opnprc' is used"),
        (",ACME,BETA,GONE\nDate,Close,Close,Close", "cbx", "'GONE Close' has few or no numbers"),
    ],
)
def test_a_missing_close_is_reported(heading, letters, words, columns, write):
    with pytest.warns(DataWarning, match=words):
        read_returns(write(spell(columns.assign(x="#N/A"), letters, heading)))


def test_no_opening_price_is_suggested(columns, write):
    for heading, letters in (("Date,Avaus,Ylin,Alin,Loppu", "ohlc"), ("Date,A,B,X,Y", "cohl")):
        with pytest.raises(InputError, match="by heading or number with --columns,"):
            read_dataset(write(spell(columns, letters, heading)))


@pytest.mark.parametrize(
    ("column", "codes"), [("Secucode", ["000001", "000002"]), ("m", ["7203", "6758"])]
)
def test_numbered_assets_in_a_long_table(column, codes, prices, write, assert_reads):
    numbered = prices.set_axis(codes, axis=1)
    path = write(numbered.rename_axis(columns=column).stack().rename("Close").to_csv())
    assert_reads(read_dataset(path), numbered)
    assert_reads(read_dataset(path, columns=codes[1]), numbered[codes[1]])


def test_columns_may_name_the_assets_of_several_files(prices, write):
    files = [write(prices[name].rename("Close").to_csv(), f"{name}.csv") for name in prices]
    assert read_dataset(files, columns="beta").assets == ("BETA",)
    with pytest.raises(InputError, match="no column"):
        read_dataset(files, columns="BETA,GAMMA")


@pytest.mark.parametrize(
    ("start", "freq", "layout"),
    [
        ("2019-11-01", "B", "%y%m%d"),
        ("2020-10-01", "B", "%d%m%y"),
        ("2020-10-01", "4h", "%y%m%d,%H%M%S"),
        ("2015-01-01", "MS", "%m/%d/%Y"),
        ("2015-01-01", "MS", "%d/%m/%y"),
        ("2015-01-01", "BMS", "%d.%m.%Y"),
        ("2005-01-01", "QS", "%d/%m/%Y"),
    ],
)
def test_dates_whose_order_shows_in_their_rhythm(start, freq, layout, prices, write, assert_reads):
    close = prices["ACME"].set_axis(pd.date_range(start, periods=45, freq=freq))
    lines = ["Date,Time,Close" if "," in layout else "Date,Close"]
    lines += [f"{day:{layout}},{price}" for day, price in close.items()]
    assert_reads(read_dataset(write("\n".join(lines))), close)


@pytest.mark.parametrize("clock", ["16:00", "4:00 PM ET", "09:45:12"])
def test_a_live_quote_without_a_date(clock, prices, write, assert_reads):
    rows = prices["ACME"][::-1].to_csv(header=False)
    dataset = read_dataset(write(f"Date,Close\n{clock},1001.5\n{rows}"))
    assert_reads(dataset, prices["ACME"])
    assert "row 2 has a time but no date" in dataset.summary()


@pytest.mark.parametrize("text", ["Date,Close\n", "Date,7203,6758", "Price,Close\nTicker,A\nDate,"])
def test_headings_without_rows(text, write):
    with pytest.raises(InputError, match="no rows of data"):
        read_dataset(write(text))


def test_only_values_count_towards_the_size_of_a_sheet(tmp_path):
    assert len(read_dataset(SPECIMENS / "formatted_empty.xlsx").prices) == 40
    book = openpyxl.load_workbook(SPECIMENS / "formatted_empty.xlsx")
    book.active["AZ1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="50,000,000 cells of a sheet"):
        read_dataset(tmp_path / "far.xlsx")


def test_an_xls_file_that_calamine_refuses(prices, write, assert_reads):
    """The bare records of Excel 2, which reporting tools still write."""

    def label(row, column, text):
        return struct.pack("<4H3xB", 4, 8 + len(text), row, column, len(text)) + text.encode()

    records = [struct.pack("<4H", 9, 4, 2, 16), label(0, 0, "Date"), label(0, 1, "Close")]
    for row, (day, price) in enumerate(prices["ACME"].items(), start=1):
        records += [label(row, 0, f"{day:%F}"), struct.pack("<4H3xd", 3, 15, row, 1, price)]
    path = write(b"".join([*records, struct.pack("<2H", 10, 0)]), "ACME.xls")
    assert_reads(read_dataset(path), prices["ACME"])
    with pytest.raises(InputError, match=r"Save it again as xlsx or CSV\.$"):
        read_dataset(write(b"\xd0\xcf\x11\xe0" + bytes(600), "broken.xls"))
