"""Seeded random layouts read back exactly; random damage never crashes the reader."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paperlib import InputError
from paperlib.data import read_dataset

NAMES = [
    "ACME",
    "NO",
    "NA",
    "=1+1",
    "$x$",
    "<b>A&B_1</b>",
    "Nestlé",
    "a;b",
    "a, b",
    "BRK.B",
    "7203",
]
CHOICES = {
    "separator": [",", ";", "\t", "|"],
    "marks": [".", ",", ".,", ",.", ", ", ",\xa0", ".'"],  # decimal, then thousands
    "currency": ["{}", "${}", "{} €", "£ {}", "USD {}"],
    "date": [
        "%F",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%B %d, %Y",
    ],
    "clock": ["", "", " %H:%M", " %H:%M:%S", " %I:%M:%S %p"],
    "case": [str, str.upper, str.lower],
    "missing": ["", "NA", "null", ".", "#N/A", "-", "NaN"],
    "shape": ["wide", "long", "files"],
    "order": ["oldest", "newest", "shuffled"],
    "title": [[], [["Prices, as downloaded"], []], [["Exported", "2021-06-30"], ["Rows", "40"]]],
    "footer": [[], [[], ["Source: a vendor"]], [["End of file"], []]],
    "empty_rows": [0, 3],
    "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
    "line_end": ["\n", "\r\n", "\r"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
    "pack": [bytes, gzip.compress],
}
LAYOUTS = st.fixed_dictionaries({name: st.sampled_from(values) for name, values in CHOICES.items()})


def random_prices(names, intraday, rng):
    start = pd.Timestamp("1995-01-13") + pd.DateOffset(months=int(rng.integers(300)))
    times = pd.bdate_range(start, periods=40)
    if intraday:
        times = pd.date_range(start + pd.Timedelta(hours=11), periods=40, freq="5min")
    levels = rng.choice([5, 80, 1000, 35_000, 1_500_000], len(names))
    paths = levels * np.exp(rng.normal(0, 0.01, (40, len(names))).cumsum(axis=0))
    return pd.DataFrame(paths.round(2), times, names).mask(rng.random(paths.shape) < 0.05)


def tables(prices, layout, rng):
    """The file names and rows of cells that spell `prices` in `layout`."""
    marks = str.maketrans({".": layout["marks"][0], ",": layout["marks"][1:]})
    case = layout["case"]

    def number(value):
        text = layout["currency"].format(f"{value:,.2f}".translate(marks))
        return layout["missing"] if np.isnan(value) else text

    def table(heading, rows):
        rows = rows[::-1] if layout["order"] == "newest" else rows
        if layout["order"] == "shuffled":
            rng.shuffle(rows)
        for _ in range(layout["empty_rows"]):
            rows.insert(rng.integers(len(rows)), [""] * rng.choice([0, len(heading)]))
        return [*layout["title"], heading, *rows, *layout["footer"]]

    stamps = [case(stamp) for stamp in prices.index.strftime(layout["date"] + layout["clock"])]
    rows = list(zip(stamps, prices.map(number).to_numpy().tolist(), strict=True))
    if layout["shape"] == "wide":
        return [table([case("Date"), *prices], [[stamp, *cells] for stamp, cells in rows])]
    if layout["shape"] == "files":
        return [
            table([case("Date"), name], [[stamp, cells[n]] for stamp, cells in rows])
            for n, name in enumerate(prices)
        ]
    long = [[name, stamp, cells[n], "7"] for stamp, cells in rows for n, name in enumerate(prices)]
    return [table([case(word) for word in ("Symbol", "Date", "Adj Close", "Volume")], long)]


def encoded(rows, layout):
    text = io.StringIO(newline="")
    style = {"delimiter": layout["separator"], "lineterminator": layout["line_end"]}
    csv.writer(text, quoting=layout["quoting"], **style).writerows(rows)
    return layout["pack"](text.getvalue().encode(layout["encoding"]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@settings(max_examples=60)
@given(
    layout=LAYOUTS,
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True),
    seed=st.integers(0, 1000),
)
def test_a_series_in_a_random_layout_reads_back(layout, names, seed, folder):
    rng = np.random.default_rng(seed)
    prices = random_prices(names, bool(layout["clock"]), rng)
    paths = []
    for number, rows in enumerate(tables(prices, layout, rng)):
        paths.append(folder / f"file{number}.csv")
        paths[-1].write_bytes(encoded(rows, layout))
    try:
        dataset = read_dataset(paths)
    except InputError as error:
        # Only a two-digit year leaves room for doubt: 13.01.05 may be in 2005 or in 2013.
        assert "%y" in layout["date"] and "--date-order" in str(error)
        dataset = read_dataset(paths, date_order="dmy")
    expected = prices.dropna(how="all")
    assert sorted(dataset.assets) == sorted(names)
    assert list(dataset.prices.index) == list(expected.index)
    np.testing.assert_array_equal(dataset.prices[names], expected)


@settings(max_examples=40)
@given(layout=LAYOUTS, seed=st.integers(0, 1000))
def test_a_damaged_file_is_read_or_refused_in_words(layout, seed, folder):
    rng = np.random.default_rng(seed)
    prices = random_prices(["A", "B"], bool(layout["clock"]), rng)
    content = bytearray(encoded(tables(prices, layout, rng)[0], layout | {"pack": bytes}))
    for _ in range(rng.integers(1, 5)):
        start = int(len(content) * rng.random() ** 3)
        junk = rng.choice(list(b'",;:.-\n\t 09eE\xff\0%'), rng.integers(3))
        content[start : start + rng.integers(12)] = bytes(junk.tolist())
    (folder / "damaged.csv").write_bytes(content)
    try:
        dataset = read_dataset(folder / "damaged.csv")
    except InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert dataset.prices.index.is_monotonic_increasing and dataset.prices.index.is_unique
        assert (dataset.prices.fillna(1) > 0).all(axis=None) and "Assets" in dataset.summary()
