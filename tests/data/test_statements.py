"""Brokers' and funds' files as downloaded. All names and numbers are invented."""

import gzip
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paperlib.data import Dataset
from paperlib.data.holdings.amounts import read_holdings
from paperlib.data.holdings.choices import Choices
from paperlib.data.holdings.valuation import value_holdings
from paperlib.errors import InputError

FOLDER = Path(__file__).parent / "statements"
EXPECTED = pd.read_csv(FOLDER / "expected.csv", index_col="asset")
HEAD = "Symbol,Description,Quantity,Price,Value\n"
TWO = HEAD + "A,A Corp,10,60,600\nB,B Corp,10,30,300\n"


def valued(path, last=None, end="2025-03-14", amounts=None, **choices):
    """The valuation on prices that end at `last`, and its warnings."""
    last = pd.Series(last or {"A": 60, "B": 30, "BRK-B": 5})
    moves = np.random.default_rng(0).normal(0, 0.01, (40, len(last))).cumsum(axis=0)
    days = pd.bdate_range(end=end, periods=40)
    dataset = Dataset(
        "mine", "user", pd.DataFrame(np.exp(moves - moves[-1]), days, last.index) * last
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        held = read_holdings(path, dataset.assets, amounts, choices=Choices(**choices))
        return value_holdings(held, dataset, None, None, 30), " ".join(
            str(w.message) for w in caught
        )


@pytest.mark.parametrize("file", EXPECTED["file"].unique())
def test_a_download_is_read_without_a_warning(file):
    own = EXPECTED[EXPECTED["file"] == file]
    held, warned = valued(FOLDER / file, own["price"].dropna().to_dict())
    found = {**held.exposures, **({"CASH": held.cash} if held.cash else {})}
    assert found == pytest.approx(own["value"].dropna().to_dict(), abs=0.01)
    # A future is exposure, and no part of the value.
    assert held.net == pytest.approx(own["value"].drop("FUTM5", errors="ignore").sum(), abs=0.02)
    assert not warned


@pytest.mark.parametrize(
    ("text", "cash", "warning"),
    [
        (TWO + "QQQXX,Prime Money Market,50,1.00,50\n", 50, ""),
        (TWO + "QQQXX,Prime Fund,50,1.00,50\n", 50, "its price is 1"),
        (TWO + ",Margin balance,,,-50\n", -50, ""),
        (TWO + ",Piggy,,,50\nTotal,,,,950\n", 50, "neither a symbol nor a quantity"),
        (TWO + ",Everything,,,900\n", 0, "left out as their total"),
        (TWO + "Cash,,,,20\nSweep,,,,30\nTotal cash,,,,50\n", 50, ""),
        (TWO + "Total cash,,,,50\nTotal of my shares,,,,900\n", 50, ""),
        (TWO + "Total,,,,1000\n", 0, "rows sum to 900"),
        (TWO + "OLD,Escrow,10,0,0\n", 0, "left out: 'OLD'"),
        ("Total value:,1000\n\n" + TWO, 0, "rows sum to 900"),
        ("Total cash:,100\nTotal value:,1000\n\n" + TWO, 100, ""),
        (TWO + "\nSymbol,Market Value\nBRK.B,70\n", 0, "table at row 5"),
        (HEAD + "A,,10,60,600\nTotal,,,,600\n\nSecond\n" + HEAD + "B,,10,30,300\n", 0, ""),
        (HEAD + "A,,10,60,600\n,2021-03-04,4,60,240\n,2022-03-04,6,60,360\nB,,10,30,300\n", 0, ""),
        (HEAD + "A\nA,2021-03-04,4,60,240\n,2022-03-04,6,60,360\nB,,10,30,300\n", 0, "added up"),
        ("Symbol,Value\nA,300\nA,150\nA,150\nB,300\n", 0, "added up"),
        ("Symbol,Value\nA,600\nA Total,600\nB,300\nB Total,300\nGrand Total,900\n", 0, ""),
        ("Name,Value\nTech,900\nA,600\nB,300\nOther,5\nCash,5\n", 5, "'Tech', 'Other' equals"),
        ("Symbol,Value (EUR)\nA,600\nB,300\n\nSymbol,Value (JPY)\nA,70\n", 0, "table at row 5"),
        ("Symbol,Level,Value\nA,Position,600\nB,Position,300\nA,Lot,600\nB,Lot,300\n", 0, ""),
        ("Positions as of 02/03/2025\n" + TWO, 0, "dated 2025-03-02"),
        ("Positions as of 12/03/2025\n" + TWO, 0, ""),
        ("Date,Symbol,Value\n2025-06-30,A,600\n2025-06-30,B,300\n", 0, "Supply later prices"),
    ],
)
def test_each_position_counts_once(text, cash, warning, write):
    held, warned = valued(write(text))
    assert (held.exposures.to_dict(), held.cash) == ({"A": 600, "B": 300}, cash)
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO + "COWS,Cash Cows ETF,10,55,550\n", "no asset 'COWS'"),
        (TWO + "CASH,Pathfinder Financial,10,55,550\n", "no asset 'CASH'"),
        ("Symbol,Name,Value\nA,,600\nCOP,Oil Corp,50\n", "no asset 'COP'"),
        ("Symbol,Type,Value\nA,Stock,600\nBTC,Currency,50\n", "no asset 'BTC'"),
        (TWO + "T1,Treasury note,500,100,500\n", "no asset 'T1'"),
        ("Symbol,Quantity,Value,Type\nA,10,600,Margin\nX,10,70,Cash\n", "no asset 'X'"),
        ("Symbol,Quantity,Price,Value,Asset Class\nA,1,6,6,Equity\nX,9,1,9,Equity\n", "asset 'X'"),
        (TWO + ",All of it,,,930\n", "may be a total"),
        ("Symbol,Value\nA,600\nB,300\nAlles,900\n", "--rename Alles=Total"),
        ("Symbol,Type,Quantity,Price,Value\nA,Future,2,60,35\n", "no notional"),
        ("Symbol,Type,Weight\nA,Stock,100\nB,Future,0\n", "counts contracts"),
        ("Symbol,Type,Value\nA,Stock,600\nA,Call,5\n", "option.*--leave-out 'row 3'"),
        ("Symbol,Value\nX,5\nA,5\nY,5\nB,5\n", "no asset 'X'"),
        (TWO + "X,,1,5,5\nY,,1,5,5\n", "'X'.*Nor can 'Y'"),
        ("<table1>\n<row><value>5</value></row>\n</table1>\n", "XML"),
    ],
)
def test_what_is_not_plainly_cash_or_a_total_is_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        valued(write(text))


@pytest.mark.parametrize(("row", "net"), [("-2,50,30,25", 625), ("-2,50,30,-3000", 600)])
def test_a_short_future_is_held_at_its_notional(row, net, write):
    text = f"Symbol,Asset Category,Qty,Mult,Price,Value\nA,Stocks,10,1,60,600\nB,Futures,{row}\n"
    held, _ = valued(write(text))
    assert (held.exposures["B"], held.net, held.cash) == (-3000, net, 0)


def test_rows_are_counted_as_cash_renamed_or_left_out(write):
    path = write(TWO + 'X,"Bills, short",2,25,50\nBRKB,,10,5,50\nY,,-1,250,-250\nTotal,,,,750\n')
    for amounts, leave_out in ("value", "y"), ("shares", ["row 6"]), ("value", "unpriced"):
        choices = {"cash": "Bills, short", "rename": "BRKB=brk.b", "leave_out": leave_out}
        held, warned = valued(path, amounts=amounts, **choices)
        assert held.exposures.to_dict() == pytest.approx({"A": 600, "B": 300, "BRK-B": 50})
        assert (held.cash, held.left_out, held.coverage) == (50, {"Y": -250}, pytest.approx(0.8))
        assert "cover 80.0%" in warned and "sum to" not in warned
    for choices, message in (
        ({"cash": "Total"}, "is a total"),
        ({"cash": "Z"}, "no row 'Z'"),
        ({"cash": "X", "leave_out": "X"}, "Choose one"),
        ({"rename": "X"}, "two names"),
    ):
        with pytest.raises(InputError, match=message):
            valued(path, **choices)


def test_a_weight_that_is_left_out_is_no_cash_and_unpriced_shares_have_no_size():
    held, _ = valued("A=60%,X=30%,CASH=10%", leave_out="X")
    assert (held.cash, held.coverage, held.base[1]) == pytest.approx((0.1, 0.7, 1))
    assert "an unknown share" in valued("A=6sh,X=3sh", leave_out="X")[1]
    with pytest.raises(InputError, match="no price"):
        valued("A=6sh,X=3sh", cash="X")


def test_subtotals_take_linear_time(write):
    def seconds(groups):
        path = write("Symbol,Value\n" + "A,100\nB,100\nSubtotal,200\n" * groups)
        start = time.process_time()
        assert read_holdings(path, ["A", "B"]).amounts["A"] == 100 * groups
        return time.process_time() - start

    assert seconds(1600) < 16 * seconds(200)


def test_an_oversized_file_is_refused_before_it_is_read(write):
    with (path := write("")).open("wb") as stream:
        stream.truncate(50_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="too large"):
        read_holdings(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000
    with pytest.raises(InputError, match="too large"):
        read_holdings(write(gzip.compress(bytes(21_000_000), 1), "packed.gz"))
