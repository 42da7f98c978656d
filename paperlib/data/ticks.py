"""Irregular trades to prices on a regular clock."""

from typing import Literal

import numpy as np
import pandas as pd

from paperlib.data.intraday import session_starts
from paperlib.errors import InputError

MAX_BARS = 50_000_000


def ticks_to_bars(
    ticks: pd.Series, bar: str | pd.Timedelta = "1min", method: Literal["last", "linear"] = "last"
) -> pd.Series:
    """The price at each multiple of `bar` within each trading session.

    "last" takes the latest tick at or before the bar's stamp. "linear" is equation 6 of Sun et
    al.: with t_I <= t < t_{I+1} the ticks around the stamp t,

        p(t) = p_I + (t - t_I) / (t_{I+1} - t_I) * (p_{I+1} - p_I).

    It uses the next tick, which lies in the future, so never put it before a forecast. Of ticks
    with one stamp the last counts. Nothing is carried or interpolated across a night: a session's
    bars run from its first tick to the bar that holds its last.

    >>> times = pd.to_datetime(["2024-03-04 09:30:30", "2024-03-04 09:31:30"])
    >>> ticks = pd.Series([10.0, 12.0], times)
    >>> ticks_to_bars(ticks).tolist(), ticks_to_bars(ticks, method="linear").tolist()
    ([10.0, 12.0], [11.0, 12.0])
    """
    if method not in ("last", "linear"):
        raise InputError(f"The method of making bars is 'last' or 'linear', not '{method}'.")
    if not isinstance(ticks.index, pd.DatetimeIndex) or ticks.index.hasnans:
        raise InputError("Each tick needs a time: pass a series with a DatetimeIndex.")
    step = as_bar(bar).value
    ticks = ticks.dropna().sort_index(kind="stable")
    if ticks.empty:
        raise InputError("There are no ticks to make bars from.")
    times = ticks.index.as_unit("ns").asi8
    final = np.append(times[1:] != times[:-1], True)
    times, prices = times[final], ticks.to_numpy(dtype=float)[final]

    opens = np.flatnonzero(session_starts(ticks.index[final]))
    closes = np.append(opens[1:], len(times)) - 1
    first, last = -(-times[opens] // step), -(-times[closes] // step)
    # A long bar can hold the end of one session and the start of the next; the later one owns it.
    last[:-1] = np.minimum(last[:-1], first[1:] - 1)
    counts = last - first + 1
    if counts.sum() > MAX_BARS:
        raise InputError(
            f"Bars of {bar} would number {counts.sum():,}, above the limit of {MAX_BARS:,}. "
            "Choose a longer bar."
        )
    stamps = (np.arange(counts.sum()) + np.repeat(last + 1 - np.cumsum(counts), counts)) * step

    before = np.searchsorted(times, stamps, side="right") - 1
    values = prices[before]
    if method == "linear":
        after = np.minimum(before + 1, np.repeat(closes, counts))
        weight = (stamps - times[before]) / np.maximum(times[after] - times[before], 1)
        values = values + weight * (prices[after] - values)
    index = pd.DatetimeIndex(stamps.view("datetime64[ns]"), name="time").as_unit("us")
    if ticks.index.tz is not None:
        index = index.tz_localize("UTC").tz_convert(ticks.index.tz)
    return pd.Series(values, index, name=ticks.name)


def as_bar(bar: str | pd.Timedelta) -> pd.Timedelta:
    """A bar's length, from a text such as "30s", "5min" or "1h"."""
    try:
        step = pd.Timedelta(bar.lower() if isinstance(bar, str) else bar)
    except ValueError:
        step = pd.NaT
    if not pd.Timedelta(milliseconds=1) <= step <= pd.Timedelta(hours=12):
        raise InputError(
            f"A bar lasts from 1ms to 12h and is written like 30s, 5min or 1h, not '{bar}'."
        )
    return step
