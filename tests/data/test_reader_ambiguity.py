"""Where a file can be read in two ways, the message names the option, and the option works."""

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib.data import read_dataset, read_returns


def test_day_or_month_first(prices, write, assert_reads):
    path = write(prices[:10].to_csv(date_format="%d/%m/%Y"))
    with pytest.raises(InputError, match=r"row 2.*2021-02-01 \(--date-order dmy\) or 2021-01-02"):
        read_dataset(path)
    assert_reads(read_dataset(path, date_order="dmy"), prices[:10])
    assert read_dataset(path, date_order="mdy").prices.index[-1] == pd.Timestamp("2021-12-02")


def test_one_late_day_far_down_the_file_settles_the_order(write):
    times = pd.date_range("2021-02-11", "2021-02-13", freq="min", name="time")
    prices = pd.Series(100 + np.arange(len(times)) / 100, times, name="A")
    dataset = read_dataset(write(prices.to_csv(date_format="%m/%d/%Y %H:%M")))
    assert dataset.prices.index.equals(times)


def test_an_order_that_the_dates_contradict(prices, write):
    text = prices.to_csv(date_format="%d/%m/%Y")
    with pytest.raises(InputError, match="row 12: '15/02/2021' is not a date with the month first"):
        read_dataset(write(text), date_order="mdy")
    with pytest.raises(InputError, match=r"day first, but '02/16/2021' .* the month first"):
        read_dataset(write(text.replace("16/02/2021", "02/16/2021")))


def test_dates_half_swapped_by_a_spreadsheet(prices, write):
    days = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in prices.index]
    with pytest.raises(InputError, match="swaps day and month"):
        read_dataset(write(prices.set_axis(days).to_csv()))


def test_days_without_a_year_are_not_taken_for_months(prices, write):
    with pytest.raises(InputError, match="without a year"):
        read_dataset(write(prices.to_csv(date_format="%b-%d")))


def test_which_column(prices, write, assert_reads):
    path = write(prices.set_axis(["Close", "SP500"], axis=1).to_csv())
    with pytest.raises(InputError, match=r"which column.*--columns"):
        read_dataset(path)
    assert_reads(read_dataset(path, columns="close"), prices["ACME"])
    assert read_dataset(path, columns="all").assets == ("Close", "SP500")
    assert read_dataset(path, columns="all").benchmark is None
    with pytest.raises(InputError, match="Did you mean 'SP500'"):
        read_dataset(path, columns="SP50")


def test_which_column_without_headings(prices, write, assert_reads):
    path = write(prices[["BETA", "ACME"]].to_csv(header=False))
    with pytest.raises(InputError, match="--columns"):
        read_dataset(path)
    assert_reads(read_dataset(path, columns="3"), prices["ACME"])


def test_bars_whose_close_has_an_unknown_name_are_not_taken_for_assets(prices, write):
    close = prices["ACME"]
    bars = pd.DataFrame({"Avaus": close + 1, "Ylin": close + 5, "Alin": close - 5, "Päätös": close})
    with pytest.raises(InputError, match="--columns"):
        read_dataset(write(bars.to_csv()))


def test_an_empty_close_is_not_replaced_by_another_column_in_silence(prices, write):
    table = prices.set_axis(["Open", "Volume"], axis=1).assign(Close=np.nan)
    with pytest.raises(InputError, match="--columns"):
        read_dataset(write(table.to_csv()))


def test_long_table_with_an_unknown_asset_column(prices, write, assert_reads):
    numbered = prices.set_axis(["1301", "1332"], axis=1)  # these could be times of day
    path = write(numbered.rename_axis(columns="meigara").stack().rename("Close").to_csv())
    with pytest.raises(InputError, match="--columns"):
        read_dataset(path)
    with pytest.raises(InputError, match="--asset-column"):
        read_dataset(path, columns="Close")
    assert_reads(read_dataset(path, asset_column="meigara"), numbered)


@pytest.mark.parametrize(
    ("heading", "numbers", "suffix"),
    [
        ("log_return", lambda growth: np.log(growth), ""),
        ("Simple return", lambda growth: growth - 1, ""),
        ("Return (%)", lambda growth: 100 * (growth - 1), ""),
        ("Log return (percent)", lambda growth: 100 * np.log(growth), ""),
        ("ACME", lambda growth: 100 * (growth - 1), "%"),
    ],
)
def test_labelled_returns_need_no_option(heading, numbers, suffix, prices, write, assert_reads):
    values = numbers(prices["ACME"] / prices["ACME"].shift()).iloc[1:]
    dataset = read_dataset(write((values.astype(str) + suffix).rename(heading).to_csv()))
    assert_reads(dataset, prices["ACME"])
    assert dataset.problems == ()


def test_unlabelled_returns_warn_of_what_is_assumed(prices, write, assert_reads):
    path = write((100 * prices.pct_change()).to_csv())
    with pytest.warns(DataWarning) as caught:
        read_returns(path)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "--values simple-returns" in messages and "--unit percent" in messages
    dataset = read_dataset(path, values="simple-returns", unit="percent")
    assert_reads(dataset, prices)
    assert dataset.problems == ()


def test_percent_or_decimal(prices, write):
    returns = np.log(prices).diff().iloc[1:]
    path = write((15 * returns).to_csv())
    with pytest.raises(InputError, match=r"percent or decimal.*--unit"):
        read_dataset(path)
    dataset = read_dataset(path, unit="percent", values="log-returns")
    np.testing.assert_allclose(dataset.returns(), 0.15 * returns, atol=1e-14)


def test_decimals_under_a_heading_that_says_percent(prices, write):
    path = write(prices["ACME"].pct_change().rename("Return (%)").to_csv())
    with pytest.raises(InputError, match="percent or decimal"):
        read_dataset(path)


def test_assets_at_steady_levels_are_not_taken_for_bars(prices, rng, write):
    levels = np.exp(rng.normal(0, 0.002, (45, 4)).cumsum(axis=0)) * [100, 110, 90, 100]
    table = pd.DataFrame(levels, prices.index, list("WXYZ"))
    assert read_dataset(write(table.to_csv())).assets == tuple("WXYZ")


def test_prices_or_returns(prices, write, assert_reads):
    gross = write((prices / prices.shift()).to_csv())
    with pytest.raises(InputError, match=r"prices or returns.*--values"):
        read_dataset(gross)
    assert_reads(read_dataset(gross, values="gross-returns"), prices)
    with pytest.raises(InputError, match=r"move slowly as a level.*--values"):
        read_dataset(write(pd.Series(np.linspace(-1, 1, 45), prices.index, name="A").to_csv()))
    with pytest.raises(InputError, match="'BETA' looks like returns but 'ACME' like prices"):
        read_dataset(write(prices.assign(BETA=prices["BETA"].pct_change()).to_csv()))


def test_returns_that_start_on_different_days(prices, write, assert_reads):
    returns = np.log(prices).diff()
    returns.iloc[:6, 1] = np.nan
    assert_reads(read_dataset(write(returns.to_csv()), values="log-returns"), prices[5:])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("998;1.002;1.010", [998, 1002, 1010]),
        ("998;1,002;1,010", [998, 1002, 1010]),
        ("12,345;12;12,125", [12.345, 12, 12.125]),
        ("1 002,5;1\xa0003;1'004,5", [1002.5, 1003, 1004.5]),
        ("99,999.50;1,00,000.25;1,00,100", [99999.5, 100000.25, 100100]),
        ("R$ 5,10;R$ 5,2;5,3", [5.1, 5.2, 5.3]),
        ("1,5E+02;1,51e2;152", [150, 151, 152]),
    ],
)
def test_decimal_and_thousands_marks(cells, values, write):
    rows = [f"2021-02-0{day};{cell}" for day, cell in enumerate(cells.split(";"), start=1)]
    assert read_dataset(write("\n".join(["Date;Close", *rows]))).prices["ACME"].tolist() == values


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1.5;1,6;1.7", r"row 3, 'Close': '1,6'.*--decimal"),
        ("30;1.100;31", r"row 3.*decimal mark or a thousands mark.*--decimal"),
        ("1.5;halted;1.7", r"row 3, 'Close': 'halted' is not a number.*--missing"),
        ("1.5;1.6K;1.7", "'1.6K' is not a number"),
        ("$1.5;€1.6;$1.7", "row 3.*one unit"),
    ],
)
def test_doubtful_numbers_are_refused_with_their_row(cells, message, write):
    rows = [f"2021-02-0{day};{cell}" for day, cell in enumerate(cells.split(";"), start=1)]
    with pytest.raises(InputError, match=message):
        read_dataset(write("\n".join(["Date;Close", *rows])))


def test_further_missing_marks(write):
    path = write("Date,A\n2021-02-01,5\n2021-02-02,halted\n2021-02-03,999\n2021-02-04,6")
    assert read_dataset(path, missing="Halted 999").prices["A"].tolist() == [5, 6]


def test_undated_rows(prices, write):
    path = write(prices.to_csv(index=False))
    with pytest.raises(InputError, match="--date-column none"):
        read_dataset(path)
    dataset = read_dataset(path, date_column="none")
    np.testing.assert_array_equal(dataset.prices, prices)
    assert "stand in" in dataset.summary()


def test_a_second_date_column_can_be_chosen(prices, write, assert_reads):
    table = prices.reset_index()
    table.insert(0, "Settled", prices.index + pd.Timedelta(days=2))
    path = write(table.to_csv(index=False))
    assert_reads(read_dataset(path), prices)
    assert read_dataset(path, date_column="Settled").prices.index[0] == pd.Timestamp("2021-02-03")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dateorder": "dmy"}, "Did you mean 'date_order'"),
        ({"unit": "bp"}, "--unit is one of decimal, percent"),
        ({"unit": "percent"}, "--unit is for returns"),
        ({"timezone": "New York"}, "Did you mean America/New_York"),
        ({"hours": "9-4"}, "09:30-16:00"),
        ({"bar": "5min"}, "--bar is for intraday"),
        ({"encoding": "klingon"}, "unknown"),
        ({"columns": 2}, "takes text"),
    ],
)
def test_bad_options(options, message, prices, write):
    with pytest.raises(InputError, match=message):
        read_dataset(write(prices.to_csv()), **options)


HOSTILE = ["<b>A&B_1</b>", "=1+1", "$x$", "NO", "NA", "null", "0012", "LOW", "a, b", 'a "b"', "#1"]


@pytest.mark.parametrize("form", ["wide", "long", "parquet", "xlsx"])
def test_asset_names_stay_text(form, prices, tmp_path):
    table = pd.DataFrame({name: prices["ACME"] + n for n, name in enumerate(HOSTILE)})
    path = tmp_path / f"names.{form}"
    if form == "xlsx":
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            table.to_excel(book)
            book.sheets["Sheet1"]["C1"].data_type = "s"  # text, not a formula
    elif form == "parquet":
        table.to_parquet(path)
    elif form == "long":
        table.rename_axis(columns="Ticker").stack().rename("Close").to_csv(path)
    else:
        table.to_csv(path)
    assert read_dataset(path).assets == tuple(HOSTILE)


@pytest.mark.parametrize(
    "names",
    [
        ["OPEN", "LOW"],
        ["C", "V", "T"],
        ["7203", "6758"],
        ["Stock", "Index"],
        ["NA"],
        ["DAX30", "DGS10"],
        ["Gold Price", "Oil Price"],
        ["SIZE", "DT", "TS"],
        ["600519", "202102"],
    ],
    ids=" ".join,
)
def test_tickers_that_resemble_headings(names, prices, write):
    table = pd.DataFrame({name: prices["ACME"] + n for n, name in enumerate(names)})
    assert read_dataset(write(table.to_csv())).assets == tuple(names)
