"""The catalogue of data sets, the reader for users' files, and resampling."""

from typing import TYPE_CHECKING

from paperlib._support.lazy import on_demand

if TYPE_CHECKING:
    from paperlib.data.catalogue.download import DataUnavailableError, DigestError
    from paperlib.data.catalogue.sets import load_dataset
    from paperlib.data.dataset import Dataset
    from paperlib.data.describe import period_name, periods_per_day, periods_per_year, zero_share
    from paperlib.data.intraday import session_numbers
    from paperlib.data.reader.read import read_dataset, read_returns
    from paperlib.data.sample import Sample
    from paperlib.data.ticks import ticks_to_bars

__all__ = [
    "DataUnavailableError",
    "Dataset",
    "DigestError",
    "Sample",
    "load_dataset",
    "period_name",
    "periods_per_day",
    "periods_per_year",
    "read_dataset",
    "read_returns",
    "session_numbers",
    "ticks_to_bars",
    "zero_share",
]

__getattr__ = on_demand(
    __name__,
    {
        "DataUnavailableError": "catalogue.download",
        "Dataset": "dataset",
        "DigestError": "catalogue.download",
        "Sample": "sample",
        "load_dataset": "catalogue.sets",
        "period_name": "describe",
        "periods_per_day": "describe",
        "periods_per_year": "describe",
        "read_dataset": "reader.read",
        "read_returns": "reader.read",
        "session_numbers": "intraday",
        "ticks_to_bars": "ticks",
        "zero_share": "describe",
    },
)
