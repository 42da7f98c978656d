"""The terms on which every model plays, and the returns of each book."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from paperlib._support.messages import listed
from paperlib.errors import DataWarning, InputError
from paperlib.experiments.league.books import OWN, Book

_FEWEST_FORECASTS = 20


@dataclass(frozen=True)
class Terms:
    """What is the same for every model and book. The defaults are the protocol's."""

    window: int = 1000
    """The periods that a model sees."""
    refit: int = 125
    """The periods between its estimates."""
    levels: tuple[float, ...] = (0.01, 0.025)
    """Tail probabilities, lowest first. The loss is the mean over them."""
    start: str | None = "2000-01-01"
    """No earlier period is forecast."""
    hold_out: str | None = "2016-01-01"
    """The first date of the hold-out; None if there is none."""
    longest_flat: int | None = None
    """A book whose value stands still for longer is left out, since the loss would reward the
    model whose VaR falls to zero soonest."""

    @classmethod
    def suiting(cls, name: str | None, times: pd.Index, intraday: bool, **given: object) -> "Terms":
        """The terms for the data set `name`, whose longest book has these `times`.

        On "league_daily" they are the protocol's. Elsewhere the window is at most half of the
        sample, and the last third of 3,000 daily forecasts or more is held out. Intraday, models
        see 2,000 periods and are estimated as often. Any term `given` and not None takes its place.
        """
        chosen = {key: value for key, value in given.items() if value is not None}
        terms = cls()
        if name != "league_daily":
            window = min(2000 if intraday else 1000, max(250, len(times) // 2))
            terms = cls(window, window if intraday else cls.refit, start=None, hold_out=None)
            terms = replace(terms, longest_flat=500 if intraday else 20)
            forecasts = len(times) - replace(terms, **chosen).first_step(times)  # type: ignore[arg-type]
            if forecasts >= 3000 and not intraday:
                terms = replace(terms, hold_out=f"{times[-(forecasts // 3)]:%Y-%m-%d}")
        return replace(terms, **chosen)  # type: ignore[arg-type]

    def first_step(self, times: pd.Index) -> int:
        """The position of a book's first forecast."""
        return max(self.window, int(times.searchsorted(self.start)) if self.start else 0)

    def playable(self, returns: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """The `returns` of the books that can be scored. A warning names the rest."""
        kept = {
            name: table
            for name, table in returns.items()
            if len(table) - self.first_step(table.index) >= _FEWEST_FORECASTS
        }
        need = f"a window of {self.window:,} periods and then {_FEWEST_FORECASTS} to forecast"
        need += f" from {self.start} on" if self.start else ""
        if not kept:
            raise InputError(
                f"The sample is too short: no book has {need}. Use a longer sample, or change "
                "`window` (250 at least), `start` or `end`."
            )
        if short := [name for name in returns if name not in kept]:
            warnings.warn(f"Left out for want of {need}: {listed(short)}.", DataWarning, 2)
        self._check_hold_out(kept.values())
        stale = [name for name, table in kept.items() if self._stands_still(table)]
        flat = f"no price moves for over {self.longest_flat} periods in a row in {listed(stale)}"
        if len(stale) == len(kept):
            raise InputError(f"No book can be scored: {flat}. Leave out the stale dates.")
        if stale:
            warnings.warn(f"Left out, since {flat}.", DataWarning, 2)
        return {name: table for name, table in kept.items() if name not in stale}

    def _stands_still(self, returns: pd.DataFrame) -> bool:
        moves = returns.to_numpy()[self.first_step(returns.index) :].any(axis=1)
        longest = np.diff(np.flatnonzero(np.r_[True, moves, True])).max() - 1
        return self.longest_flat is not None and longest > self.longest_flat

    def _check_hold_out(self, tables: Collection[pd.DataFrame]) -> None:
        first = min(table.index[self.first_step(table.index)] for table in tables)
        last = max(table.index[-1] for table in tables)
        if (
            self.hold_out not in (None, Terms.hold_out)
            and not first < pd.Timestamp(self.hold_out) <= last
        ):
            raise InputError(
                f"`hold_out` must lie among the forecasts, which run from {first:%Y-%m-%d} to "
                f"{last:%Y-%m-%d}; got {self.hold_out}."
            )


def returns_of(
    books: Sequence[Book], load: Callable[[list[str]], pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """`load(assets)` for each book, by name. A book without returns is left out with a warning."""
    returns, errors = {}, {}
    for book in books:
        try:
            returns[book.name] = load(list(book.weights))
        except InputError as error:
            errors[book.name] = str(error)
    for name, reason in errors.items():
        if not returns or any(b.name == name and b.group == OWN for b in books):
            raise InputError(f"Book '{name}': {reason}")
        warnings.warn(f"Book '{name}' is left out. {reason}", DataWarning, 2)
    return returns
