"""The league's decision rule, and data of known truth on which to try its test."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from paperlib._support.arrays import FloatArray
from paperlib.diagnostics.effects import Finding
from paperlib.distributions.student import StandardT
from paperlib.experiments.league.books import DAILY_BOOKS
from paperlib.experiments.league.field import Field
from paperlib.experiments.league.pooling import League, pooled_mean
from paperlib.experiments.league.terms import Terms
from paperlib.risk.backtest.scores import fissler_ziegel_loss

CRISES = {"2008–09": (2008, 2009), "2020": (2020,), "2022": (2022,)}

_MOST_FAILED = 0.01
_RATES = (0.5, 1.5)


def standings(league: League, entrants: Collection[str]) -> list[str]:
    """The `entrants` that may be recommended, least mean loss first. The first is the choice.

    A model qualifies if it ran on every book, failed in at most 1% of its forecasts, and had
    0.5 to 1.5 times the promised rate of exceedances.
    """
    record = league.record()
    sound = (record["failed"] <= _MOST_FAILED) & (record["rate"] / league.level).between(*_RATES)
    qualified = [name for name in league.complete if name in entrants and sound[name]]
    return league.losses[qualified].astype(float).mean().sort_values(kind="stable").index.tolist()


def decisive_books(league: League, leader: str, rival: str) -> list[str]:
    """The fewest books without which `rival` would lead, if they are a tenth of all or less."""
    margins = (league.losses[rival] - league.losses[leader]).groupby("book").sum()
    largest = margins.nlargest(max(1, len(margins) // 10))
    enough = (largest.cumsum() > margins.sum()).to_numpy()
    return largest.index[: enough.argmax() + 1].tolist() if enough.any() else []


def follows_protocol(league: League, field: Field, terms: Terms) -> bool:
    """Whether these are the protocol's books, entrants and terms, on which the advice rests."""
    same_field = list(field.entrants) == list(Field.of().entrants)
    return same_field and terms == Terms() and tuple(league.books.values()) == DAILY_BOOKS


def cost_of_error(factor: float, levels: Collection[float] = (0.01, 0.025)) -> float:
    """The rise in expected loss from forecasts that are `factor` times the true VaR and AVaR.

    Returns are taken to be Student's t with 5 degrees of freedom.

    >>> round(cost_of_error(1.0), 9) + 0.0
    0.0
    """
    law, tails = StandardT(5.0), np.array(list(levels))
    var, avar = factor * law.value_at_risk(tails), factor * law.avar(tails)
    beyond = law.cdf(-var)
    excess = beyond * (law.avar(beyond) - var)
    return float(np.mean((var + excess / tails) / avar - 1) + np.log(factor))


@dataclass(frozen=True)
class TwoForecasters:
    """Simulated books, and the loss of one forecaster less another's on each of their days.

    Returns are Student's t with 5 degrees of freedom. Both forecasters know that, but misjudge the
    scale by a factor whose logarithm is an autoregression with a half-life of 23 days. Half of the
    variance of returns and of errors is common to all books, and so are their extreme days.
    """

    books: int
    days: int
    errors: tuple[float, float]
    """The deviation of each forecaster's log error. If they are equal, so is the expected loss."""
    levels: tuple[float, ...] = (0.01, 0.025)

    def __call__(self, rng: np.random.Generator) -> pd.Series:
        law, levels = StandardT(5.0), np.array(self.levels)[:, None, None]
        returns = self._correlated(rng, self.days) * np.sqrt(3 / rng.chisquare(5, self.days))
        losses = []
        for error in self.errors:
            shocks = self._correlated(rng, self.days + 100) * error * np.sqrt(1 - 0.97**2)
            scale = np.exp(signal.lfilter([1], [1, -0.97], shocks)[:, 100:])
            var, avar = scale * law.value_at_risk(levels), scale * law.avar(levels)
            losses.append(fissler_ziegel_loss(returns, var, avar, levels).mean(axis=0))
        index = pd.MultiIndex.from_product([range(self.books), range(self.days)])
        return pd.Series((losses[0] - losses[1]).ravel(), index)

    def _correlated(self, rng: np.random.Generator, days: int) -> FloatArray:
        return (rng.standard_normal((self.books, days)) + rng.standard_normal(days)) / np.sqrt(2)


def lower_loss(gaps: pd.Series, rng: np.random.Generator) -> Mapping[str, Finding]:
    """The league's test, as `calibrate` takes it: is the first forecaster's mean loss lower?"""
    return {"lower": pooled_mean(gaps).below(0)}
