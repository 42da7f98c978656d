"""Read a user's own files."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from paperlib.data.dataset import Dataset
from paperlib.data.download import file_digest
from paperlib.data.options import check_options

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read_dataset(paths: Paths, **options: str | None) -> Dataset:
    """The prices in clean CSV files: ISO dates, then one column per asset."""
    check_options(options)
    files = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    prices = pd.concat([pd.read_csv(f, index_col=0, parse_dates=True) for f in files], axis=1)
    digests = {file.name: file_digest(file) for file in files}
    return Dataset(", ".join(digests), "user", prices.sort_index(), digests=digests)


def read_returns(paths: Paths, **options: str | None) -> pd.DataFrame:
    """Decimal log returns by time and asset."""
    return read_dataset(paths, **options).returns()
