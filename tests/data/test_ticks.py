import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.data import ticks_to_bars
from paperlib.data.catalogue.loaders import read_lean_prices
from paperlib.data.catalogue.sets import fetch


@pytest.fixture
def ticks(rng):
    waits = pd.to_timedelta(rng.exponential(40, 200).cumsum().round(), unit="s")
    return pd.Series(
        100 + rng.normal(0, 0.1, 200).cumsum(), pd.Timestamp("2024-03-04 10:00") + waits
    )


@pytest.fixture(scope="module")
def ibm(real_data):
    """IBM's trades, and the vendor's closes stamped at the end of their minute."""
    real_data("ibm_ticks")
    files = {path.parts[-3]: path for path in fetch("ibm_ticks")}
    closes = read_lean_prices(files["minute"], column=4).shift(freq="min")
    return read_lean_prices(files["tick"], column=1), closes.between_time("09:31", "16:00")


def interpolated(ticks, times):
    last = ticks.groupby(level=0).last()
    origin = last.index[0]
    return np.interp((times - origin).total_seconds(), (last.index - origin).total_seconds(), last)


def test_last_tick_equals_resampling(ticks):
    expected = ticks.resample("min", closed="right", label="right").last().ffill()
    assert ticks_to_bars(ticks).to_dict() == expected.to_dict()


def test_equation_6_is_linear_interpolation(ticks):
    bars = ticks_to_bars(ticks, "30s", "linear")
    np.testing.assert_allclose(bars, interpolated(ticks, bars.index), rtol=1e-13)


def test_only_interpolation_looks_ahead(ticks):
    cut = ticks.index[100].ceil("min")
    changed = ticks.where(ticks.index <= cut, 2 * ticks)
    assert ticks_to_bars(changed)[:cut].equals(ticks_to_bars(ticks)[:cut])
    assert ticks_to_bars(changed, method="linear")[cut] > ticks_to_bars(ticks, method="linear")[cut]


@pytest.mark.parametrize("method", ["last", "linear"])
def test_nothing_crosses_a_night(method, ticks):
    tomorrow = 2 * ticks.shift(freq="D")
    apart = pd.concat([ticks_to_bars(day, method=method) for day in (ticks, tomorrow)])
    assert ticks_to_bars(pd.concat([tomorrow, ticks]), method=method).equals(apart)


def test_a_zone_is_kept(ticks):
    zoned = ticks_to_bars(ticks.tz_localize("Asia/Tokyo"))
    assert zoned.equals(ticks_to_bars(ticks).tz_localize("Asia/Tokyo"))


@pytest.mark.parametrize(
    ("arguments", "message"), [({"bar": "5"}, "like 30s"), ({"method": "mean"}, "'last' or")]
)
def test_bad_arguments(arguments, message, ticks):
    with pytest.raises(InputError, match=message):
        ticks_to_bars(ticks, **arguments)


def test_ibm_last_ticks_against_the_vendors_bars(ibm):
    trades, closes = ibm
    # The vendor's minute excludes its end and ours includes it, so move the trades a moment on.
    gaps = (ticks_to_bars(trades.shift(freq="us"))[closes.index] - closes).abs()
    assert (len(gaps), (gaps < 1e-9).sum()) == (390, 331)
    assert gaps.max() == pytest.approx(0.09)


def test_ibm_interpolation(ibm):
    bars = ticks_to_bars(ibm[0], method="linear")
    np.testing.assert_allclose(bars, interpolated(ibm[0], bars.index), rtol=1e-12)
