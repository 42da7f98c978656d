"""JSON in its usual shapes, and the files of statistical programs."""

import json

import pandas as pd
import pytest

from paperlib import InputError
from paperlib.data import read_dataset


def seconds(prices):
    return prices.index.as_unit("s").asi8.tolist()


def records(series):
    return [{"day": f"{day:%Y-%m-%d}", "quote": {"close": x}} for day, x in series.items()]


SHAPES = {
    "by column": lambda p: p.to_json(date_format="iso"),
    "by date": lambda p: p.to_json(orient="index", date_format="iso"),
    "split": lambda p: p.to_json(orient="split", date_format="iso"),
    "lines": lambda p: p.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "numbered": lambda p: p.reset_index().to_json(date_format="iso"),
    "lists": lambda p: {"result": [{"timestamp": seconds(p), "series": [p.to_dict("list")]}]},
    "rows": lambda p: {
        "names": ["Date", *p],
        "values": [[time, *row] for time, row in zip(seconds(p), p.to_numpy(), strict=True)],
    },
    "one for each": lambda p: {"errors": [], "bars": {name: records(p[name]) for name in p}},
    "listed": lambda p: [{"symbol": name, "history": records(p[name])} for name in p],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_json(shape, prices, write, assert_reads):
    document = SHAPES[shape](prices)
    text = document if isinstance(document, str) else json.dumps(document)
    dataset = read_dataset(write(text, "prices.json"))
    assert_reads(dataset, prices)
    assert not dataset.problems


def test_a_large_json_table_that_is_not_read_is_named(prices, write):
    other = [[time, 5] for time in seconds(prices)]
    path = write(json.dumps({"prices": records(prices["ACME"]), "volumes": other}), "a.json")
    assert "not the tables 'volumes'" in read_dataset(path).problems[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"data": [{"close": 1', "damaged JSON"),
        (b"[" * 100_000, "damaged JSON"),
        (b"ARROW1\0\0broken", "damaged Feather"),
        (b"<stata_dta><header>", "damaged Stata"),
        (b"X\n\0\0\0\x03broken", "damaged R"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused(content, cause, write):
    with pytest.raises(InputError, match=cause):
        read_dataset(write(content))


def test_a_folders_results_are_not_taken_for_prices(prices, tmp_path, assert_reads):
    prices.to_stata(tmp_path / "old.dta", convert_dates={"Date": "td"})
    assert_reads(read_dataset(tmp_path), prices)
    prices["BETA"].to_csv(tmp_path / "new.csv")
    assert_reads(read_dataset(tmp_path), prices["BETA"])


def test_only_a_bar_that_opens_the_evening_before_moves_a_day(prices, write, assert_reads):
    for hours in -2, 22:
        stamped = prices.set_axis(prices.index + pd.Timedelta(hours=hours))
        assert_reads(read_dataset(write(stamped.to_csv())), prices)
