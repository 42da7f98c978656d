"""Random windows of a series, and intervals for a mean over windows that overlap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import IntArray, Seed, as_probabilities
from paperlib.diagnostics.effects import Effect
from paperlib.errors import InputError

DISTANCES = ("AD", "KS", "CvM")


@dataclass(frozen=True, eq=False)
class Windows:
    """Stretches of `length` periods, at the ascending `starts`, of a series of `periods`.

    >>> windows = Windows.random(periods=1000, length=100, count=50, rng=0)
    >>> noise = np.random.default_rng(1).standard_normal(1000)
    >>> interval = windows.mean_interval([noise[window].mean() for window in windows.slices])
    >>> interval.lower < 0 < interval.upper
    True
    """

    periods: int
    length: int
    starts: IntArray

    @classmethod
    def random(cls, periods: int, length: int, count: int, rng: Seed = None) -> "Windows":
        """`count` windows, drawn with replacement."""
        if not 1 <= length <= periods / 2:
            raise InputError(
                f"A window of {length} periods must fit twice into the sample, which has "
                f"{periods}. Use a shorter window or a longer sample."
            )
        if count < 3:
            raise InputError(f"An interval needs at least 3 windows; got {count}.")
        starts = np.random.default_rng(rng).integers(0, periods - length + 1, count)
        return cls(periods, length, np.sort(starts))

    @property
    def slices(self) -> list[slice]:
        """The rows of each window."""
        return [slice(start, start + self.length) for start in self.starts.tolist()]

    def mean_interval(self, values: ArrayLike, coverage: float = 0.95) -> Effect:
        """The mean of one value per window, with an interval that allows for the overlap.

        Two hundred windows of a month hold no more history than the sample has months. So the
        variance is split. The part that neighbouring windows do not share, such as simulation
        noise, shrinks with the number of windows. The shared part shrinks only with the number
        that fit side by side, as in the method of overlapping batch means.
        """
        scores, count = np.asarray(values, dtype=float), len(self.starts)
        if scores.shape != (count,):
            raise InputError(f"Pass one value for each of the {count} windows, not {scores.shape}.")
        total = scores.var(ddof=1)
        shared = max(total - np.mean(np.diff(scores) ** 2) / 2, 0.0)
        spare = self.periods / self.length - 1
        parts = np.array([total / count, shared / spare])
        mean = float(scores.mean())
        if total == 0:
            return Effect(mean, mean, mean)
        degrees = parts.sum() ** 2 / np.sum(parts**2 / [count - 1, min(spare, count - 1)])
        half = float(
            special.stdtrit(degrees, 0.5 + as_probabilities(coverage) / 2) * parts.sum() ** 0.5
        )
        return Effect(mean, mean - half, mean + half)


@dataclass(frozen=True, eq=False)
class Scores:
    """How far each model's simulated paths lie from the real returns of some windows."""

    frame: pd.DataFrame
    """One row per path: its `window`, `model` and scores."""
    windows: Windows
    """The windows that were scored."""

    @property
    def by_model(self) -> "pd.api.typing.DataFrameGroupBy":
        """The rows of each model."""
        return self.frame.groupby(self.frame["model"].rename(None), sort=False)

    def summary(self) -> pd.DataFrame:
        """The layout of the paper's Tables 7 and 8: one row per distance and model."""
        statistics = ["mean", "median", "std", "max", "min"]
        table = pd.concat({name: self.by_model[name].agg(statistics) for name in DISTANCES})
        return table.assign(range=table["max"] - table["min"])

    def excess(self, score: str, model: str, over: str, coverage: float = 0.95) -> Effect:
        """The mean `score` of `model` less that of the model `over`, on the same windows."""
        means = self.frame.groupby(["model", "window"])[score].mean()
        return self.windows.mean_interval(means.loc[model] - means.loc[over], coverage)
