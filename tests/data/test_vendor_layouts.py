"""One made-up series, written as vendors and programs write theirs. No option is given."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning
from paperlib.data import read_dataset, read_returns

INPUTS = Path(__file__).with_name("inputs")

# Heading and row. d: date, c: close, o, h, l: open, high, low, u: a price that must not be used,
# g: the close in German style, n: row number, s: Unix seconds, x: spreadsheet serial, b: BETA.
ONE_ASSET = {
    "stooq": ("Date,Open,High,Low,Close,Volume", "{d:%F},{o},{h},{l},{c},1{n}"),
    "stooq polish": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie", "{d:%F},{o},{h},{l},{c}"),
    "stooq bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "ACME,D,{d:%Y%m%d},000000,{o},{h},{l},{c},20210301,0",
    ),
    "alpha vantage": (
        "timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient",
        "{d:%F},{o},{h},{l},{u},{c},5,0.0000,1.0",
    ),
    "alpha vantage numbered": ("date,1. open,4. close,5. adjusted close", "{d:%F},{o},{u},{c}"),
    "tiingo": (
        "date,close,high,low,open,volume,adjClose,adjHigh,adjLow,adjOpen,divCash,splitFactor",
        "{d:%F}T00:00:00.000Z,{u},{h},{l},{o},9,{c},{h},{l},{o},0.0,1.0",
    ),
    "binance": ("", "{s}000,{o},{h},{l},{c},7.5,{e}999,1.5,3{n},2.5,1.5,0"),
    "binance headed": (
        "open_time,open,high,low,close,volume,close_time,quote_volume,count,taker_buy_volume,"
        "taker_buy_quote_volume,ignore",
        "{s}000000,{o},{h},{l},{c},7.5,{e}999999,1.5,3{n},2.5,1.5,0",
    ),
    "coinbase": ("", "{s},{l},{h},{o},{c},7.5"),
    "cryptodatadownload": (
        "https://www.example.com\nunix,date,symbol,open,high,low,close,Volume BTC,Volume USD",
        "{s},{d:%F} 00:00:00,ACME,{o},{h},{l},{c},1.5,2.5",
    ),
    "coinmarketcap": (
        "timeOpen;timeClose;name;open;high;low;close;volume;marketCap;timestamp",
        '"{d:%F}T00:00:00.000Z";"{d:%F}T23:59:59.999Z";"2781";{o};{h};{l};{c};1;2;"{d:%F}T23:59:59Z"',
    ),
    "coingecko": ("snapped_at,price,market_cap,total_volume", "{d:%F} 00:00:00 UTC,{c},{u},{o}"),
    "metatrader 4": ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},12"),
    "metatrader 5": (
        "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>",
        "{d:%Y.%m.%d}\t{o}\t{h}\t{l}\t{c}\t5\t0\t2",
    ),
    "dukascopy": (
        "Local time,Open,High,Low,Close,Volume",
        "{d:%d.%m.%Y} 00:00:00.000 GMT+0100,{o},{h},{l},{c},3.5",
    ),
    "polygon": ("v,vw,o,c,h,l,t,n", "900,{u},{o},{c},{h},{l},{s}000,4"),
    "tradingview": ("time,open,high,low,close,MA,Volume", "{s},{o},{h},{l},{c},{u},5"),
    "yfinance history": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{z},{o},{h},{l},{c},5,0.0,0.0",
    ),
    "yahoo page": ("Date\tOpen\tClose*\tAdj Close**", "{d:%b %d, %Y}\t{o:,}\t{u:,}\t{c:,}"),
    "google sheets": ("Date,Close", "{d.month}/{d.day}/{d.year} 16:00:00,{c}"),
    "wall street journal": ("Date, Open, High, Low, Close", "{d:%m/%d/%y}, {o}, {h}, {l}, {c}"),
    "financial times": ("Date,Open,Close,Volume", '"{d:%A, %B %d, %Y}","{o:,}","{c:,}",1.2m'),
    "india": (
        '"Symbol  ","Series  ","Date  ","Prev Close  ","Last Price  ","Close Price  "',
        '"ACME","EQ","{d:%d-%b-%Y}","{o:,}","{u:,}","{c:,}"',
    ),
    "ecb portal": ('"DATE","TIME PERIOD","ACME"', '"{d:%F}","{d:%d %b %Y}","{c}"'),
    "ecb sdmx": (
        "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT",
        "ACME,D,USD,{d:%F},{c},A,4,0",
    ),
    "ecb history": ("Date,ACME,", "{d:%F},{c},"),
    "bundesbank": (
        '"";ACME;ACME_FLAGS\n"";Tageswerte;\nEinheit;USD;\nStand vom;23.04.2021 16:00:00 Uhr;',
        "{d:%F};{g};vorläufig",
    ),
    "federal reserve": (
        '"Description","A rate"\n"Unit:","Currency"\n"Multiplier:","1"\n"Time Period","ACME"',
        "{d:%F},{c}",
    ),
    "bloomberg": (
        "Security,ACME\nStart Date,2/1/2021\nEnd Date,4/2/2021\nPeriod,D\n,\nDate,PX_LAST",
        "{d:%m/%d/%Y},{c}",
    ),
    "refinitiv": (
        "Exchange Date,Close,Net,%Chg,Open,Low",
        '{d:%d-%b-%Y},"{c:,}",+1.5,+0.1%,{o},{l}',
    ),
    "compustat": ("gvkey,iid,datadate,tic,ajexdi,prccd", "001690,01,{d:%Y%m%d},ACME,{f},{m}"),
    "crsp with factor": ("PERMNO,date,TICKER,PRC,CFACPR", "10001,{d:%d%b%Y},ACME,{m},{f}"),
    "quantmod": ('"Index","ACME.Open","ACME.Close","ACME.Adjusted"', "{d:%F},{o},{u},{c}"),
    "r row names": ('"","Date","Close"', '"{n}",{d:%F},{c}'),
    "r write.table": ('"Date" "Open" "Close"', '"{n}" {d:%F} {o} {c}'),
    "r zoo": ('"Open" "Close"', '"{d:%F}" {o} {c}'),
    "r one series": ('"ACME"', '"{d:%F}" {c}'),
    "pandas index twice": (",Unnamed: 0,Date,ACME", "{n},{n},{d:%F},{c}"),
    "pandas series": (",0", "{d:%F},{c}"),
    "numpy": ("# made by a script, today\n# date close", "{d:%Y%m%d} {c:.18e}"),
    "aligned": ("Date          Close    Adj Close", "{d:%F}  {u:9}  {c:9}"),
    "packed day first": ("Date,Close", "{d:%d%m%Y},{c}"),
    "packed short year": ("Date,Close", "{d:%y%m%d},{c}"),
    "date with offset": ("Date,Close", "{d:%F}+01:00,{c}"),
    "month with a stop": ("Date;Dernier", "{d.day} {d:%b}. {d.year};{g}"),
    "adjusted in brackets": ("Date,Close,Close (adj.)", "{d:%F},{u},{c}"),
    "beside its return": ("Date,ACME,ACME_ret", "{d:%F},{c},0.0{n}"),
    "no heading": ("", "{d:%F},{c}"),
    "serial": ("Date,Price", "{x},{c}"),
    "serial without heading": ("", "{x};{g}"),
    "date last": ("Close|Volume|Date", "{c}|3{n}|{d:%F}"),
    "date in parts": ("Year,Month,Day,ACME", "{d.year},{d.month},{d.day},{c}"),
    "javascript": ("when,close", "{d:%a %b %d %Y} 00:00:00 GMT+0100 (Central European Time),{c}"),
    "ctime": ("when,close", "{d:%a %b %d} 00:00:00 2021,{c}"),
    "bid and ask": ("Date,Bid,Ask", "{d:%F},{l},{h}"),
    "investing german": (
        '"Datum","Zuletzt","Eröffn.","Hoch","+/- %"',
        '"{d:%d.%m.%Y}","{g}","1","2","1%"',
    ),
    "onvista": ("Datum;Eröffnung;Hoch;Tief;Schluss;Volumen", "{d:%d.%m.%y};1;2;1;{g} €;1.200"),
    "swiss": ("Datum;Kurs (CHF)", "{d:%d.%m.%Y};CHF {w}"),
    "chinese": ("日期,开盘价,收盘价,成交量", "{d.year}年{d.month}月{d.day}日,{o},{c},7"),
    "accounting": ("Date,Price", '{d:%F}," $ {c:,} "'),
    "kept as text": ("Date,Price", '="{d:%F}",="{c}"'),
    "quoted after space": ("Date, Price", '"{d:%F}", "{c:,}"'),
    "lines quoted whole": ('"Date,Close"', '"{d:%F},""{c:,}"""'),
    "markdown": ("| Date | Close |\n|---|---|", "| {d:%F} | {c} |"),
    "with remarks": ("Date,ACME,Remark", '{d:%F},{c},"two\nlines, here"'),
    "with constants": ("Date,Currency,Close,Source", "{d:%F},USD,{c},vendor"),
}
TWO_ASSETS = {
    "yfinance by field": (
        "Price,Adj Close,Adj Close,Close,Close\nTicker,ACME,BETA,ACME,BETA\nDate,,,,",
        "{d:%F},{c},{b},{u},{o}",
    ),
    "yfinance by ticker": (
        "Ticker,ACME,ACME,BETA,BETA\nPrice,Open,Close,Open,Close\nDate,,,,",
        "{d:%F},{o},{c},{u},{b}",
    ),
    "yfinance of old": (
        ",Close,Close,Open,Open\n,ACME,BETA,ACME,BETA\nDate,,,,",
        "{d:%F},{c},{b},{o},{u}",
    ),
    "flattened": ("Date,Close_ACME,Close_BETA,Volume_ACME,Volume_BETA", "{d:%F},{c},{b},1,2"),
    "tuples": (
        "Date,\"('Adj Close', 'ACME')\",\"('Adj Close', 'BETA')\",\"('Close', 'ACME')\"",
        "{d:%F},{c},{b},{u}",
    ),
    "bloomberg sheet": (
        ",ACME,,BETA,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME",
        "{d:%F},{c},1,{b},2",
    ),
    "bloomberg labels": (
        ",ACME,BETA\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST",
        "{d:%F},{c},{b}",
    ),
    "datastream": (
        "Name,Acme Inc,Beta Inc\nCode,ACME,BETA\nCURRENCY,U$,U$",
        "{d:%d/%m/%Y},{c},{b}",
    ),
    "long": ("date,symbol,open,close", "{d:%F},ACME,{o},{c}\n{d:%F},BETA,{o},{b}"),
    "long, unknown words": ("pvm,osake,hinta", "{d:%F},ACME,{c}\n{d:%F},BETA,{b}"),
    "long, no heading": ("", "ACME,{d:%F},{c}\nBETA,{d:%F},{b}"),
    "long, in any case": ("date,symbol,close", "{d:%F},{a},{c}\n{d:%F},BETA,{b}"),
    "with a flag": ("Date,ACME,BETA,Event", "{d:%F},{c},{b},{y}"),
    "melted": ("Date,variable,value", "{d:%F},ACME,{c}\n{d:%F},BETA,{b}"),
    "with weekday": ("Day,Date,ACME,BETA", "{d:%a},{d:%F},{c},{b}"),
    "with counter": ("No.,Date,ACME,BETA", "{n},{d:%F},{c},{b}"),
}
INTRADAY = {
    "histdata": ("", "{d:%Y%m%d %H%M%S};{o};{h};{l};{c};0"),
    "finam": ("<TICKER>;<DATE>;<TIME>;<CLOSE>;<VOL>", "ACME;{d:%Y%m%d};{d.hour}{d:%M%S};{c};5"),
    "short clock": ("Date,Time,Close", "{d:%F},{d:%H%M},{c}"),
    "metatrader 4": ("", "{d:%Y.%m.%d,%H:%M},{o},{h},{l},{c},12"),
    "twelve hours": ("Date,Time,Last", "{d:%m/%d/%Y,%I:%M:%S %p},{c}"),
    "interactive brokers": ("date,open,close,barCount", "{d:%Y%m%d %H:%M:%S} US/Eastern,{o},{c},3"),
    "compact": ("stamp,close", "{d:%Y%m%d%H%M},{c}"),
    "sas": ("stamp,close", "{d:%d%b%Y:%H:%M:%S},{c}"),
    "dotted clock": ("Aika;Kurs", "{d:%d.%m.%Y %H.%M.%S};{g}"),
    "serial": ("Date,Close", "{x},{c}"),
    "epoch": ("ts,close", "{s}.0,{c}"),
    "nanoseconds": ("ticker,close,window_start", "ACME,{c},{s}000000000"),
    "date and stamp": ("date,timestamp,close", "{d:%F},{d:%F %T},{c}"),
    "date at midnight": ("Date,Time,Close", "{d:%F} 00:00:00,{d:%T},{c}"),
    "in parts": ("year,month,day,hour,minute,close", "{d:%Y,%m,%d,%H,%M},{c}"),
}


def spell(layout, prices):
    heading, row = layout
    lines = [heading] if heading else []
    for n, (day, (close, beta)) in enumerate(prices.iterrows(), start=1):
        seconds, factor = int(day.timestamp()), 2 if n < 20 else 1
        serial = (day - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        cells = {"d": day, "c": close, "b": beta, "n": n, "s": seconds, "e": seconds + 86_399}
        cells |= {"o": round(close + n % 3 - 1, 2), "h": round(close + 5, 2)}
        cells |= {"l": round(close - 5, 2), "u": round(close + 30 + n, 2)}
        cells |= {"g": f"{close:,.2f}".translate(str.maketrans(",.", ".,"))}
        cells |= {"w": f"{close:,.2f}".replace(",", "’"), "x": f"{serial:.12g}"}
        cells |= {"f": factor, "m": close * factor, "z": day.tz_localize("America/New_York")}
        cells |= {"a": "ACME" if n % 2 else "acme", "y": n % 2}
        lines.append(row.format(**cells))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("name", sorted(path.name for path in INPUTS.glob("*.csv")))
def test_example_files_give_the_expected_returns(name):
    expected = pd.read_csv(INPUTS / "expected.csv", index_col=0, parse_dates=True)
    returns = read_returns(INPUTS / name)
    assert list(returns.index) == list(expected.index)
    np.testing.assert_allclose(returns, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("vendor", ONE_ASSET)
def test_layouts_of_one_asset(vendor, prices, write, assert_reads):
    dataset = read_dataset(write(spell(ONE_ASSET[vendor], prices)))
    assert_reads(dataset, prices["ACME"])
    assert dataset.problems == ()


@pytest.mark.parametrize("vendor", TWO_ASSETS)
def test_layouts_of_two_assets(vendor, prices, write, assert_reads):
    assert_reads(read_dataset(write(spell(TWO_ASSETS[vendor], prices), "both.csv")), prices)


@pytest.mark.parametrize("vendor", INTRADAY)
def test_intraday_layouts(vendor, prices, write, assert_reads):
    prices = prices.set_axis(pd.date_range("2021-02-15 09:30", periods=len(prices), freq="5min"))
    assert_reads(read_dataset(write(spell(INTRADAY[vendor], prices))), prices["ACME"])


@pytest.mark.parametrize(
    "heading", ["Date,ACME,,Date,BETA", "ACME,,,BETA,\nDate,PX_LAST,,Date,PX_LAST"]
)
def test_tables_side_by_side_keep_their_own_dates(heading, prices, write, assert_reads):
    left = [f"{day:%F},{price}" for day, price in prices["ACME"].items()]
    right = [f"{day:%F},{price}" for day, price in prices["BETA"].drop(prices.index[5]).items()]
    rows = [f"{one},,{other}" for one, other in zip(left, [*right, ","], strict=True)]
    dataset = read_dataset(write("\n".join([heading, *rows])))
    assert_reads(dataset, prices.drop(prices.index[5]))


@pytest.mark.parametrize("layout", ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y"])
def test_a_month_stands_for_its_last_day(layout, prices, write, assert_reads):
    monthly = prices.set_axis(pd.date_range("1998-01-31", periods=len(prices), freq="ME"))
    assert_reads(read_dataset(write(monthly.to_csv(date_format=layout))), monthly)


def test_dates_across_the_page(prices, write, assert_reads):
    assert_reads(read_dataset(write(prices.T.to_csv())), prices)


@pytest.mark.parametrize("monthly", [False, True])
def test_kenneth_french_percent_returns_with_a_second_table(monthly, prices, write):
    percent = (100 * prices.pct_change().iloc[1:]).round(2).set_axis(["Mkt-RF", "SMB"], axis=1)
    if monthly:
        percent = 4 * percent.set_axis(pd.date_range("1926-07-31", periods=44, freq="ME"))
    layout = "%Y%m" if monthly else "%Y%m%d"
    rows = [f"{day:{layout}},{a:8.2f},{b:8.2f},   0.01" for day, (a, b) in percent.iterrows()]
    second = ["  1927,   29.47,   -2.04,    3.12"] if monthly else rows[:9]
    heading = ",Mkt-RF,SMB,RF"
    lines = ["Made with the 202101 database, by a script.", "", heading, *rows, ""]
    lines += [" Another table ", heading, *second, "", "Copyright 2021"]
    dataset = read_dataset(write("\r\n".join(lines)))
    with pytest.warns(DataWarning):
        returns = dataset.returns(simple=True)
    assert list(returns.index) == list(percent.index)
    np.testing.assert_allclose(returns, percent.assign(RF=0.01) / 100, atol=1e-12)
    assert any("another table starts at row 50" in problem for problem in dataset.problems)


def test_crsp_returns_win_over_unadjusted_prices_and_permno_over_ticker(prices, write):
    simple = prices.pct_change()
    lines = ["PERMNO,date,TICKER,PRC,RET"]
    for permno, name in enumerate(prices, start=10001):
        for n, day in enumerate(prices.index):
            price, change = prices[name][day] / (1 + (n > 20)), simple[name][day] if n else "C"
            lines.append(f"{permno},{day:%Y%m%d},{name if n > 9 else 'OLD'},{price},{change}")
    dataset = read_dataset(write("\n".join(lines)))
    assert dataset.assets == ("ACME", "BETA")
    np.testing.assert_allclose(dataset.returns(simple=True), simple.iloc[1:], atol=1e-12)
    assert dataset.problems == ()
