"""The league's data sets, and the collections that join them."""

import warnings

import pandas as pd
import pytest

from paperlib import DataWarning, InputError
from paperlib.data import DataUnavailableError, load_dataset
from paperlib.data.catalogue import download
from paperlib.data.catalogue.sets import fingerprint, prepare, status


@pytest.fixture
def no_files(tmp_path, monkeypatch):
    monkeypatch.setenv("PAPERLIB_OFFLINE", "1")
    monkeypatch.setenv("PAPERLIB_DATA", str(tmp_path))
    monkeypatch.setattr(download, "cache_folder", lambda: tmp_path)


def test_currencies_are_priced_in_euros():
    prices = load_dataset("ecb_fx").prices
    assert prices.loc["1999-01-04", "USD"] == 1 / 1.1789  # the euro's first reference rate
    assert prices["CHF"].pct_change().idxmax() == pd.Timestamp("2015-01-15")  # the floor went


def test_industries_are_the_value_weighted_block(real_data):
    first = real_data("french30").returns(["Food", "Other"], simple=True).iloc[0]
    assert first.tolist() == pytest.approx([0.0005, -0.0166])


def test_one_return_spans_the_negative_oil_price(real_data):
    oil = real_data("eia_energy").returns(["WTI"], "2020-04-20", "2020-04-21", simple=True)
    assert oil["WTI"].tolist() == pytest.approx([8.91 / 18.31 - 1])


@pytest.mark.parametrize(
    ("name", "books"),
    [
        ("league_daily", {"world15_daily": ["N225", "TWII", "BSESN"], "eia_energy": ["Gas"]}),
        ("league_minute", {"world_3min": ["HKG33", "UK100"], "us5_minute": ["IBM"]}),
    ],
)
def test_a_book_has_the_returns_of_its_own_set_and_no_warning(name, books, real_data):
    collection = real_data(name)
    for member, assets in books.items():
        with warnings.catch_warnings(action="ignore"):
            own = real_data(member).returns(assets, simple=True).add_prefix(f"{member}:")
        with warnings.catch_warnings(action="error"):
            pd.testing.assert_frame_equal(collection.returns(list(own), simple=True), own)
        assert (
            collection.prices[own.columns[0]].count() == real_data(member).prices[assets[0]].count()
        )
    if collection.intraday:
        with pytest.raises(InputError, match="different clocks"):
            collection.returns(["us5_minute:IBM", "nyse6_minute:V"])


def test_an_unavailable_member_is_named_and_left_out(no_files):
    prepare("league_daily", strict=False)
    with pytest.warns(DataWarning, match="left out of league_daily") as caught:
        dataset = load_dataset("league_daily")
    absent = [str(warning.message).split()[0] for warning in caught]
    assert absent == ["french30", "world15_daily", "eia_energy"]
    assert {asset.split(":")[0] for asset in dataset.assets} == {"us20_daily", "ecb_fx"}
    assert (dataset.kind, len(dataset.digests)) == ("real", 3)
    assert "french30 is unavailable" in dataset.summary()
    assert status("league_daily") == "2 of 5 sets"
    assert dataset.returns(["us20_daily:KO", "ecb_fx:JPY"]).index[0] == pd.Timestamp("1999-01-05")


@pytest.mark.parametrize(("name", "strict"), [("league_daily", True), ("league_minute", False)])
def test_a_collection_never_takes_a_fallback(name, strict, no_files):
    for ask in (prepare, load_dataset):
        with pytest.raises(DataUnavailableError, match=f"paperlib data fetch {name}"):
            ask(name, strict)


def test_the_fingerprint_follows_the_members_files(no_files, tmp_path):
    before = fingerprint("league_daily")
    path = tmp_path / "datasets/natural-gas/data/daily.csv"
    path.parent.mkdir(parents=True)
    path.write_text("Date,Price")
    assert fingerprint("league_daily") != before
