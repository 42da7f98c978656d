"""The league's results, and the pooling of losses over books and dates."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray, Seed
from paperlib._support.messages import listed
from paperlib.diagnostics.effects import Effect
from paperlib.experiments.league.books import Book
from paperlib.risk.backtest.comparison import why_withheld
from paperlib.risk.backtest.scores import model_confidence_set

DEVELOPMENT, HOLD_OUT = "Development", "Hold-out"


def pooled_mean(values: pd.Series, level: float | None = None, measure: str = "Gap") -> Effect:
    """The mean of `values`, which are indexed by book and time, with its 95% interval.

    The books of one date are added up first, so any dependence between them is allowed for. The
    variance of those sums is Newey and West's, with √n lags for n dates (Driscoll and Kraay 1998).
    There is no interval under 250 dates, or under ten exceedances expected of one book at `level`.

    >>> index = pd.MultiIndex.from_product([["a", "b"], range(500)])
    >>> gains = pd.Series(np.random.default_rng(0).normal(0.5, 1, 1000), index)
    >>> pooled_mean(gains).above(0).verdict
    'holds'
    """
    series = _by_date(values)
    if why_withheld(len(series), level):
        return Effect(
            float(series.mean()) if len(series) else np.nan, np.nan, np.nan, measure, "+.3f"
        )
    return Effect.of_mean(series, measure, "+.3f", int(len(series) ** 0.5))


def _by_date(values: pd.Series) -> FloatArray:
    """One number per date, whose mean is that of all `values`: a date weighs as its books do."""
    index, numbers = values.index, values.to_numpy(dtype=float)
    assert isinstance(index, pd.MultiIndex)
    known = np.isfinite(numbers)
    if not known.any():
        return np.empty(0)
    dates = index.levels[1].argsort().argsort()[index.codes[1][known]]
    counts, mean = np.bincount(dates), numbers[known].mean()
    sums = np.bincount(dates, numbers[known] - mean)[counts > 0]
    return mean + sums * len(sums) / known.sum()


@dataclass(frozen=True, eq=False)
class League:
    """Every model's loss in every period of every book, and the tallies of its forecasts."""

    losses: pd.DataFrame
    """By book and time, a column per model; NaN where a model did not run or mostly failed."""
    tallies: pd.DataFrame
    """By book, model and era: `forecasts`, `unconverged`, `failed` with a `note`, CPU `seconds`,
    and at the lowest level the `exceedances`, the sum of their losses over AVaR (`shortfall`) and
    the dynamic quantile test's `p_dq`."""
    books: Mapping[str, Book]
    """By name."""
    level: float
    """The lowest tail probability."""
    hold_out: str | None
    """The first date of the hold-out, if there is one."""

    @property
    def times(self) -> pd.DatetimeIndex:
        """The time of each row of `losses`."""
        return pd.DatetimeIndex(self.losses.index.get_level_values("time"))

    @property
    def eras(self) -> dict[str, "League"]:
        """The results before the hold-out and within it, as far as there are any."""
        late = self.times >= self.hold_out if self.hold_out else np.zeros(len(self.losses), bool)
        era = self.tallies.index.get_level_values("era")
        return {
            name: replace(self, losses=self.losses[rows], tallies=self.tallies[era == name])
            for name, rows in {DEVELOPMENT: ~late, HOLD_OUT: late}.items()
            if rows.any()
        }

    def where(self, wanted: Callable[[Book], bool]) -> "League":
        """The results of some books."""
        books = {name: book for name, book in self.books.items() if wanted(book)}
        losses, tallies = (t[t.index.isin(books, "book")] for t in (self.losses, self.tallies))
        return replace(self, losses=losses, tallies=tallies, books=books)

    def by(self, attribute: str) -> dict[str, "League"]:
        """The results for each `group` or `kind` of book."""
        values = dict.fromkeys(getattr(book, attribute) for book in self.books.values())
        return {v: self.where(lambda book, v=v: getattr(book, attribute) == v) for v in values}  # type: ignore[misc]

    def during(self, years: Collection[int]) -> "League":
        """The losses of some calendar years. They have no tallies."""
        rows = self.times.year.isin(list(years))
        return replace(self, losses=self.losses[rows], tallies=self.tallies[:0])

    def gap(self, model: str, benchmark: str, measure: str = "Gap in loss") -> Effect:
        """The model's mean loss less the benchmark's, wherever both ran; below 0 favours it."""
        return pooled_mean(self.losses[model] - self.losses[benchmark], self.level, measure)

    def gaps(self, benchmark: str) -> pd.DataFrame:
        """For each model its `gap` with `lower`, `upper` and `std_error`, the number of `books`
        that it shares with the benchmark, and the share of those that it `won`."""
        rows = {name: self.gap(name, benchmark) for name in self.losses}
        table = pd.DataFrame(
            [(effect.estimate, effect.lower, effect.upper) for effect in rows.values()],
            index=list(rows),
            columns=["gap", "lower", "upper"],
        )
        means = self.losses.groupby("book").mean()
        behind = means.sub(means[benchmark], axis=0)
        return table.assign(
            std_error=(table["upper"] - table["lower"]) / (2 * 1.96),
            books=behind.count(),
            won=(behind < 0).sum() / behind.count(),
        )

    @property
    def complete(self) -> list[str]:
        """The models that have a loss in every period of every book."""
        return self.losses.columns[self.losses.notna().all()].tolist()

    def confidence_set(self, models: list[str], confidence: float, rng: Seed) -> pd.DataFrame:
        """`model_confidence_set` of some `complete` models, on losses pooled by date."""
        gaps = {name: _by_date(self.losses[name] - self.losses[models[0]]) for name in models}
        return model_confidence_set(pd.DataFrame(gaps), confidence, 1000, rng)

    def describe(self) -> pd.DataFrame:
        """For each asset class and kind of book: the books, starred if the slow entrants forecast
        them, and the dates of the first and last forecast."""
        spans = pd.Series(self.times, self.losses.index).groupby("book").agg(["min", "max"])
        rows = {}
        for group, members in self.by("group").items():
            for kind, part in members.by("kind").items():
                names = [name + "*" * book.for_slow for name, book in part.books.items()]
                own = spans.loc[list(part.books)]
                dates = f"{own['min'].min():%Y-%m-%d}", f"{own['max'].max():%Y-%m-%d}"
                rows[f"{group}: {kind.lower()}"] = listed(names, 25), *dates
        return pd.DataFrame(rows, ["Books", "From", "To"]).T

    def record(self) -> pd.DataFrame:
        """For each model: the `rate` of exceedances, their mean loss over AVaR (`shortfall`), the
        share of books that the dynamic quantile test rejects at 5% (`rejected`), the shares of
        forecasts `unconverged` and `failed`, and the CPU `milliseconds` of one forecast."""
        total = self.tallies.drop(columns="note").groupby("model").sum()
        tested = self.tallies["p_dq"].dropna()
        table = total[["unconverged", "failed"]].div(total["forecasts"], axis=0)
        return table.assign(
            rate=total["exceedances"] / (total["forecasts"] - total["failed"]),
            shortfall=total["shortfall"] / total["exceedances"],
            rejected=(tested <= 0.05).groupby("model").mean(),
            milliseconds=1e3 * total["seconds"] / total["forecasts"],
        )
