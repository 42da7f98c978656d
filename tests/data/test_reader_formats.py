"""Containers, encodings and several files."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import sys
import tarfile
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

from paperlib import InputError
from paperlib.data import read_dataset
from paperlib.data.paths import expand_sources
from paperlib.data.reader.limits import LIMITS


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        item = tarfile.TarInfo("a.csv")
        item.size = len(content)
        archive.addfile(item, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"a.csv": content, "__MACOSX/._a.csv": b"\0", "README.md": "x"}),
    "tgz": tarred,
    "xls": lambda content: content,  # text under a workbook's name, as some sites serve it
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compressed_files(suffix, prices, write, assert_reads):
    content = PACKERS[suffix](prices.to_csv().encode())
    dataset = read_dataset(write(content, f"a.csv.{suffix}"))
    assert_reads(dataset, prices)
    assert dataset.digests == {f"a.csv.{suffix}": f"sha256:{hashlib.sha256(content).hexdigest()}"}
    assert (dataset.kind, dataset.benchmark) == ("user", None)


@pytest.mark.parametrize(
    ("encoding", "close"),
    [
        ("utf-8-sig", "Clôture"),
        ("utf-16", "Clôture"),
        ("utf-16-le", "Close"),
        ("utf-16-be", "Close"),
        ("utf-32", "Close"),
        ("cp1252", "Clôture"),
        ("mac_roman", "Clôture"),
        ("cp1250", "Zamknięcie"),
        ("cp1251", "Закрытие"),
        ("gbk", "收盘价"),
        ("shift_jis", "終値"),
        ("euc_kr", "종가"),
    ],
)
def test_encodings(encoding, close, prices, write, assert_reads):
    text = prices.set_axis([close, "Open"], axis=1).to_csv(lineterminator="\r\n")
    assert_reads(read_dataset(write(text, encoding=encoding)), prices["ACME"])


def test_a_guessed_code_page_is_noted_and_can_be_overruled(prices, write):
    path = write(prices.set_axis(["Łódź", "B"], axis=1).to_csv(), encoding="iso8859_2")
    assert "--encoding" in read_dataset(path).summary()
    assert read_dataset(path, encoding="iso8859_2").assets == ("Łódź", "B")


PARQUET_SHAPES = {
    "index": lambda p: p,
    "date column": lambda p: p.reset_index().assign(Date=p.index.date),
    "text dates": lambda p: p.set_axis(p.index.strftime("%d/%m/%Y")),
    "integer dates": lambda p: p.set_axis(p.index.strftime("%Y%m%d").astype(int)),
    "epoch": lambda p: p.set_axis(p.index.as_unit("ms").asi8).rename_axis("time"),
    "periods": lambda p: p.to_period("D"),
    "zoned": lambda p: p.tz_localize("Asia/Tokyo"),
    "nullable": lambda p: p.astype("Float64"),
    "two levels": lambda p: pd.concat({"Close": p, "Open": p + 1}, axis=1),
    "long": lambda p: p.rename_axis(columns="ticker").stack().to_frame("close"),
    "categories": lambda p: p.reset_index().melt("Date").astype({"variable": "category"}),
    "shuffled": lambda p: p.reset_index().sample(frac=1, random_state=0),
    "filtered": lambda p: p.reset_index().set_axis([20_000 + n * n for n in range(len(p))]),
}


@pytest.mark.parametrize("shape", PARQUET_SHAPES)
def test_parquet(shape, prices, tmp_path, assert_reads):
    PARQUET_SHAPES[shape](prices).to_parquet(tmp_path / "a.parquet")
    assert_reads(read_dataset(tmp_path / "a.parquet"), prices)


def test_workbook_with_notes_a_title_and_numbers_typed_as_text(prices, tmp_path, assert_reads):
    mixed = prices.astype(object)
    mixed.iloc[3, 0] = f"{prices.iloc[3, 0]:.2f}".replace(".", ",")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        notes = pd.DataFrame({"Notes": ["Exported from a vendor on 2021-04-05"]})
        notes.to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"Assets": ["two"]}).to_excel(book, sheet_name="About")
        mixed.to_excel(book, sheet_name="Data", startrow=3, startcol=2)
        book.sheets["Data"]["A1"] = "Prices to 2021-04-02"
    assert_reads(read_dataset(tmp_path / "a.xlsx"), prices)


def test_workbook_with_a_sheet_for_each_asset(prices, tmp_path, assert_reads):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in prices:
            prices[name].rename("Close").to_excel(book, sheet_name=name)
    assert_reads(read_dataset(tmp_path / "a.xlsx"), prices)


def test_rival_sheets_need_the_sheet_option(prices, tmp_path, assert_reads):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        (prices + 7).to_excel(book, sheet_name="Raw")
        prices.to_excel(book, sheet_name="Adjusted")
    with pytest.raises(InputError, match="--sheet"):
        read_dataset(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="'Raw', 'Adjusted'"):
        read_dataset(tmp_path / "a.xlsx", sheet="Other")
    assert_reads(read_dataset(tmp_path / "a.xlsx", sheet="adjusted"), prices)


@pytest.mark.parametrize("heading", ["Close", "Hinta"])
@pytest.mark.parametrize("pattern", ["{}.csv", "{}/prices.csv"])
def test_a_folder_of_assets(pattern, heading, prices, write, tmp_path, assert_reads):
    for name in prices:
        write(prices[name].rename(heading).to_csv(), pattern.format(name))
    write("about", "README.txt")
    write(b"\0\1", ".DS_Store")
    assert_reads(read_dataset(tmp_path), prices)


def test_files_of_successive_periods_are_joined(prices, write, tmp_path, assert_reads):
    for name in prices:
        write(prices[name].rename("Close")[:25].to_csv(), f"{name}-2021-02.csv")
        write(prices[name].rename("Close")[20:].to_csv(), f"{name}-2021-03.csv")
    assert_reads(read_dataset(str(tmp_path / "*.csv")), prices)


def test_different_holidays_and_starts_are_aligned_on_prices(prices, write, assert_reads):
    first = write(prices["ACME"].drop(prices.index[10]).to_csv(), "one.csv")
    second = write(prices["BETA"].drop(prices.index[[0, 1, 20]]).to_csv(), "two.csv")
    dataset = read_dataset([first, second])
    assert_reads(dataset, prices.drop(prices.index[[0, 1, 10, 20]]))
    assert "BETA lacks 3, ACME lacks 1" in dataset.summary()


def test_one_asset_in_two_files_is_refused(prices, write):
    paths = [write(prices["ACME"].to_csv(), name) for name in ("a.csv", "a copy.csv")]
    with pytest.raises(InputError, match="'ACME' is duplicated"):
        read_dataset(paths)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Date,Close\n", "no rows of data"),
        (b"Date,Close\n2021-02-01,5\n", "too short"),
        (b"Date\n2021-02-01\n2021-02-02\nEnd\n", "no column of numbers"),
        (b"Date,A\n2021-02-01,0\n2021-02-02,0\n", "no usable number"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b'{"Note": "too many requests"}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "not text"),
        (gzip.compress(b"Date,Close\n" * 50)[:-12], "cannot be unpacked"),
        (b"PK\x03\x04 broken", "cannot be unpacked"),
        (b"PAR1 broken", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0 broken", "cannot be opened as a workbook"),
        (b"1" * 3_000_000, "line of over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_price_table_is_refused_with_its_cause(content, cause, write):
    with pytest.raises(InputError, match=cause):
        read_dataset(write(content))


def test_a_wrong_path_suggests_the_nearest(prices, write, tmp_path):
    with pytest.raises(InputError, match="holds no CSV"):
        read_dataset(tmp_path)
    write(prices.to_csv(), "prices.csv")
    with pytest.raises(InputError, match=r"Did you mean .*prices\.csv"):
        read_dataset(tmp_path / "price.csv")


@pytest.mark.parametrize(
    ("unit", "limit"), [("bytes", 700), ("rows", 20), ("columns", 2), ("cells", 50), ("files", 0)]
)
def test_limits(unit, limit, prices, write, monkeypatch):
    # The packed file is under the limit of bytes; its content is not.
    path = write(gzip.compress(prices.to_csv().encode()), "a.csv.gz")
    monkeypatch.setitem(LIMITS, unit, limit)
    with pytest.raises(InputError, match=f"limit of {limit} {unit}"):
        read_dataset(path)


def test_patterns_name_files(prices, write, tmp_path):
    files = [write(prices[name].to_csv(), f"all/{name}.csv") for name in prices]
    write("a lock", "all/~$ACME.csv")
    assert expand_sources([f"{tmp_path}/**/*.csv", files[0]]) == files
    assert read_dataset(tmp_path / "all" / "*.csv").assets == ("ACME", "BETA")
    with pytest.raises(InputError, match=r"No file matches the pattern .*\*\.xlsx"):
        read_dataset(tmp_path / "*.xlsx")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_in_latin_1(prices, write, tmp_path):
    write(prices["ACME"].rename("Close").to_csv(), os.fsdecode(b"Soci\xe9t\xe9.csv"))
    dataset = read_dataset(tmp_path)
    assert (dataset.assets, list(dataset.digests)) == (("Société",), ["Société.csv"])
    assert dataset.summary().encode()
