"""The returns that a study works on: a choice of assets and dates, checked."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import pandas as pd

from paperlib.data.dataset import Dataset, When
from paperlib.data.describe import period_name, zero_share
from paperlib.errors import DataWarning, InputError


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Aligned returns of the chosen assets. Slice it by position, or `split` it.

    >>> from paperlib.data import load_dataset
    >>> sample = Sample.of(load_dataset("sp500"), latest=1000)
    >>> training, test = sample.split(0.8, at_least=(500, 100))
    >>> len(training), len(test), test.assets, test.period
    (800, 200, ['SP500'], 'day')
    """

    table: pd.DataFrame
    """Returns of the assets and of the benchmark, by time."""
    assets: list[str]
    """The names of the chosen assets."""
    benchmark: str | None
    """The name of the index that the assets are measured against, if any."""
    period: str
    """What one row stands for, such as "day" or "minute"."""

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        assets: Sequence[str] | None = None,
        start: When = None,
        end: When = None,
        *,
        benchmark: str | None = None,
        latest: int | None = None,
        at_least: int = 2,
        simple: bool = False,
        overnight: bool = False,
    ) -> "Sample":
        """The `latest` returns from `start` to `end`; fewer than `at_least` are refused.

        By default the assets are all but the benchmark (the data set's own, if none is named), or
        that alone where there is no other. A named `benchmark` is aligned with the assets.
        `simple` and `overnight` are as in `Dataset.returns`.
        """
        if not isinstance(dataset, Dataset):
            raise InputError("A sample is taken from what `read_dataset` or `load_dataset` gives.")
        left_out = benchmark or dataset.benchmark
        others = [name for name in dataset.assets if name != left_out]
        names = list(assets or others or dataset.assets)
        columns = [*names, benchmark] if benchmark and benchmark not in names else names
        returns = partial(dataset.returns, columns, end=end, simple=simple, overnight=overnight)
        if latest:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                times = returns(start=start).index
            # Asking again by date keeps the warnings to the dates in use.
            start = times[-latest] if len(times) > latest else start
        table = returns(start=start)
        return cls(table, names, benchmark, period_name(table)).require(at_least)

    @property
    def returns(self) -> pd.DataFrame:
        """The assets' returns, by time."""
        return self.table[self.assets]

    @property
    def market(self) -> pd.Series:
        """The benchmark's returns, or else those of the equally weighted portfolio."""
        return self.table[self.benchmark] if self.benchmark else self.table.mean(axis=1)

    @property
    def market_name(self) -> str:
        """What to call `market` in a sentence."""
        return self.benchmark or "the equally weighted portfolio"

    @property
    def dates(self) -> str:
        """The first and last time, as in "2007-01-03 to 2009-12-31"."""
        ends = self.table.index[[0, -1]]
        daily = (ends == ends.normalize()).all()
        return " to ".join(ends.strftime("%Y-%m-%d" if daily else "%Y-%m-%d %H:%M"))

    def require(self, count: int, purpose: str = "this study") -> "Sample":
        """The sample itself, if it has the `count` returns that `purpose` needs."""
        if len(self) < count:
            covered = f" ({self.dates})" if len(self) else ""
            raise InputError(
                f"The sample is too short: {purpose} needs at least {count:,} returns and has "
                f"{len(self):,}{covered}. Use a longer sample, or change its dates or windows."
            )
        return self

    def split(
        self, at: int | float | str, at_least: tuple[int, int] = (1, 1)
    ) -> tuple["Sample", "Sample"]:
        """An earlier and a later part, of at least these lengths.

        `at` is the earlier part's length (an int), its share (a float) or its last date.
        """
        if isinstance(at, str):
            at = len(self.table.loc[:at])
        cut = round(at * len(self)) if isinstance(at, float) else at
        return (
            self[:cut].require(at_least[0], "the part before the split"),
            self[cut:].require(at_least[1], "the part after the split"),
        )

    def describe(self) -> pd.DataFrame:
        """Each asset's moments, lag-1 autocorrelation and share of zero returns."""
        returns = self.returns
        return pd.DataFrame(
            {
                "mean": returns.mean(),
                "deviation": returns.std(),
                "skewness": returns.skew(),
                "excess_kurtosis": returns.kurt(),
                "autocorrelation": returns.apply(pd.Series.autocorr),
                "zero_returns": zero_share(returns),
            }
        )

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: slice) -> "Sample":
        return replace(self, table=self.table.iloc[rows])

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise InputError("a Sample is not an array; pass its `returns`")

    def __repr__(self) -> str:
        dates = f", from {self.dates}" if len(self) else ""
        return f"{len(self):,} returns, one per {self.period}{dates}"
