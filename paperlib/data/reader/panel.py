"""Join the quotes of all tables into one panel of prices."""

import dataclasses
import re
from collections import Counter
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from paperlib._support.messages import listed
from paperlib.data.intraday import is_intraday, usual_step
from paperlib.data.reader.files import Source
from paperlib.data.reader.limits import check_limit
from paperlib.data.reader.quotes import Quotes
from paperlib.data.reader.remarks import Remarks, quote
from paperlib.errors import InputError

# The date in the name of a file that holds one period of a longer series.
_PERIOD = r"[-_ .]*(?<!\d)(19|20)\d\d([-_]?\d\d){0,2}(?!\d)"


def by_asset(found: list[Quotes]) -> dict[str, list[Quotes]]:
    """The pieces of each asset. Files that continue one another are one asset; rivals are not."""
    periods: dict[str, list[Quotes]] = {}
    for quotes in found:
        name = quotes.asset if quotes.named else re.sub(_PERIOD, "", quotes.asset).strip("-_ .")
        periods.setdefault(name or "prices", []).append(quotes)
    assets: dict[str, list[Quotes]] = {}
    assets_in = Counter(quotes.source for quotes in found)
    for name, pieces in periods.items():
        if len(pieces) > 1 and _continue_each_other(pieces):
            assets[name] = [dataclasses.replace(quotes, asset=name) for quotes in pieces]
            continue
        for quotes, own in zip(pieces, _own_names(pieces, assets_in), strict=True):
            if own in assets:
                raise InputError(f"The asset {quote(own)} is duplicated. Rename one of its files.")
            assets[own] = [dataclasses.replace(quotes, asset=own)]
    return assets


def joined(pieces: list[pd.Series], names: list[str], remarks: Remarks) -> pd.Series:
    """One series from the periods in several files; where they overlap, the later file counts."""
    if len(pieces) == 1:
        return pieces[0]
    series = pd.concat(sorted(pieces, key=lambda piece: piece.index[0])).sort_index(kind="stable")
    repeated = series.index.duplicated(keep="last")
    overlap = (
        f"; {repeated.sum():,} stamps are in two files and count once" if repeated.any() else ""
    )
    remarks.note(listed(names, 3), f"these continue one another and are joined{overlap}.")
    return series[~repeated]


def as_panel(columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Times by assets, NaN where an asset has no value."""
    stamps = [series.index.asi8 for series in columns.values()]
    times = stamps[0]
    if not all(np.array_equal(times, other) for other in stamps[1:]):
        times = np.sort(pd.unique(np.concatenate(stamps)))
    check_limit("The table of times by assets", len(times) * len(columns), "cells")
    values = np.full((len(columns), len(times)), np.nan)
    for row, own, series in zip(values, stamps, columns.values(), strict=True):
        row[slice(None) if len(own) == len(times) else np.searchsorted(times, own)] = series
    index = pd.DatetimeIndex(times.view("datetime64[us]"), name="time")
    return pd.DataFrame(values.T, index, list(columns), copy=False)


def compounded(returns: pd.DataFrame) -> pd.DataFrame:
    """Prices that start at 1 on the stamp before each asset's first log return."""
    index = returns.index
    step = usual_step(index)
    if not is_intraday(index) and step < pd.Timedelta(days=4):
        step = pd.offsets.BDay()
    index = index.insert(0, index[0] - step)
    logs = np.vstack([np.full(returns.shape[1], np.nan), returns.to_numpy()])
    logs[np.argmax(~np.isnan(logs), axis=0) - 1, np.arange(logs.shape[1])] = 0
    levels = np.nancumsum(logs, axis=0)
    if np.abs(levels).max() > 700:
        raise InputError(
            "These numbers cannot be returns: compounded, they overflow. Check --values and --unit."
        )
    return pd.DataFrame(np.where(np.isnan(logs), np.nan, np.exp(levels)), index, returns.columns)


def _continue_each_other(pieces: list[Quotes]) -> bool:
    """Whether the files agree wherever they overlap, but for a last bar caught unfinished."""
    if all(np.array_equal(quotes.times, pieces[0].times) for quotes in pieces):
        return False
    times = np.concatenate([quotes.times for quotes in pieces])
    values = np.concatenate([quotes.values for quotes in pieces])
    file_of = np.repeat(np.arange(len(pieces)), [len(quotes.times) for quotes in pieces])
    final = np.append(np.diff(file_of) > 0, True)
    order = np.argsort(times, kind="stable")
    order = order[~final[order]]
    shared = (np.diff(times[order]) == 0) & (np.diff(file_of[order]) != 0)
    spans = sorted((quotes.times[0], quotes.times[-1]) for quotes in pieces)
    if not shared.any():
        return all(spans[at][1] <= spans[at + 1][0] for at in range(len(spans) - 1))
    return bool(
        np.allclose(values[order][1:][shared], values[order][:-1][shared], rtol=1e-9, atol=0)
    )


def _own_names(pieces: list[Quotes], assets_in: Counter[Source]) -> list[str]:
    """Names for series that share one but differ: those of their files, or of their folders."""
    if len(pieces) == 1:
        return [pieces[0].asset]
    alone = all(assets_in[quotes.source] == 1 for quotes in pieces)
    copies = all(np.array_equal(quotes.values, pieces[0].values) for quotes in pieces)
    stems = [quotes.source.stem for quotes in pieces]
    folders = [PurePosixPath(quotes.source.name).parent.name for quotes in pieces]
    for names in (stems, folders) if alone and not copies else ():
        if len(set(names)) == len(names) and all(names):
            return names
    raise InputError(
        f"The asset {quote(pieces[0].asset)} is duplicated: {pieces[0].source.name} and "
        f"{pieces[1].source.name} both hold it, for the same times. Leave one out, or choose one "
        "with --sheet."
    )
