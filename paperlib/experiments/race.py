"""The rules of the model race: who enters, on what sample, and how firm the lead is."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_panel
from paperlib._support.messages import p_text
from paperlib.diagnostics.effects import Effect, Finding, stationary_resamples
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.student import StandardT
from paperlib.errors import InputError
from paperlib.experiments.calibration import World
from paperlib.risk.backtest.coverage import backtest_table, exceptions, traffic_light
from paperlib.risk.backtest.scores import model_confidence_set
from paperlib.risk.forecasters.entrants import BASELINE, ENTRANTS, Entrant, select_entrants
from paperlib.risk.forecasters.protocol import Forecaster, JointForecaster
from paperlib.risk.portfolio.scenarios import check_upper_bound

__all__ = [
    "BASELINE",
    "choose_lengths",
    "choose_optimisers",
    "decisive_period",
    "select_entrants",
    "shortfall_gap",
]

PAPERS = ("Krause", "After Krause", "Yang et al.", "Kim", "Sun et al.", "D'Amico, Petroni")
TESTS = {
    "p_uc": "coverage",
    "p_ind": "independence",
    "p_dq": "dynamic quantile",
    "p_tail": "Berkowitz",
    "p_es": "shortfall",
}

_STANDING_CHOICES = ("recommended", "combination", "gjr")
_BASEL_PERIODS = 250
_MAIN_OPTIMISERS = ("normal", "mvnts", "t_copula", "filtered_historical")


def choose_lengths(
    returns: pd.DataFrame, window: int | None, forecasts: int | None
) -> tuple[int, int]:
    """The `window` and number of `forecasts`: by default 1,000 each, or what `returns` allow.

    A sample on which the race cannot be run is refused here, before any model is fitted.
    """
    window = window or min(1000, max(250, len(returns) // 2))
    forecasts = forecasts or min(1000, max(20, len(returns) - window))
    if window + forecasts > len(returns):
        raise InputError(
            f"The sample is too short: a window of {window:,} periods and {forecasts:,} forecasts "
            f"need {window + forecasts:,} returns, and it has {len(returns):,}. Use a longer "
            "sample, or lower `window` (to 250 at least) or `forecasts` (to 20 at least)."
        )
    as_panel(returns.iloc[-(window + forecasts) : -forecasts], window, "The race's first window")
    return window, forecasts


def choose_optimisers(
    models: Mapping[str, Forecaster],
    names: Sequence[str] | None,
    own: Collection[str],
    upper: float,
    assets: int,
) -> dict[str, JointForecaster]:
    """The `models` that choose weights of at most `upper` for this many `assets`.

    They are those in `names`, or by default the main joint ones and the user's `own`.
    """
    check_upper_bound(upper, assets)
    joint = {name: model for name, model in models.items() if isinstance(model, JointForecaster)}
    if names is None:
        names = [name for name in joint if name in _MAIN_OPTIMISERS or name in own]
    if unfit := [name for name in names if name not in joint]:
        raise InputError(
            f"'{unfit[0]}' cannot choose weights: it is not among the race's joint models "
            f"({', '.join(joint) or 'there are none'})."
        )
    return {name: joint[name] for name in names}


def standing_choice(field: Mapping[str, Entrant], usable: Collection[str]) -> str | None:
    """The label of the model to quote, among the `usable` labels, whatever its rank in the race.

    It is the recommended forecaster under any of its names, else the combination, else GJR-GARCH,
    else the first of the field.
    """
    able = [entrant for entrant in field.values() if entrant.label in usable]
    preferred = [ENTRANTS[name].forecaster for name in _STANDING_CHOICES if name in ENTRANTS]
    found = [entrant for model in preferred for entrant in able if entrant.forecaster == model]
    return next((entrant.label for entrant in (*found, *able)), None)


def sets_by_block(losses: pd.DataFrame, confidence: float, rng: Seed = None) -> pd.DataFrame:
    """Whether each model is in the confidence set (rows) with blocks of 2 and 10 (columns)."""
    rng = np.random.default_rng(rng)
    sets = {b: model_confidence_set(losses, confidence, rng=rng, block=b) for b in (2, 10)}
    return pd.DataFrame({block: found["included"] for block, found in sets.items()})


def power(gaps: Sequence[float], error: float, forecasts: int) -> pd.DataFrame:
    """By true gap in mean loss, the `power` of a two-sided 5% test with this standard `error`.

    `needed` is the number of forecasts for a power of 80%, if the error falls as their root.

    >>> power([0.0, 0.028], error=0.01, forecasts=1000)["power"].round(2).tolist()
    [0.05, 0.8]
    """
    ratios = pd.Series(gaps, gaps) / error
    critical, margin = special.ndtri([0.975, 0.8])
    found = special.ndtr(ratios - critical) + special.ndtr(-ratios - critical)
    return pd.DataFrame({"power": found, "needed": forecasts * ((critical + margin) / ratios) ** 2})


def basel_zones(forecasts: pd.DataFrame) -> pd.Series:
    """By model and level, the traffic light of the latest 250 forecasts, as supervisors count."""
    known = forecasts.dropna(subset="return").sort_values("time", ignore_index=True)
    exceeded = exceptions(known).groupby([known["model"], known["level"]])
    return exceeded.apply(lambda hits: traffic_light(hits.tail(_BASEL_PERIODS), hits.name[1]))


def decisive_period(losses: pd.DataFrame) -> tuple[Any, str] | None:
    """A period without which another model would have the least total loss, and that model."""
    totals = losses.sum(min_count=1)
    without = totals - losses
    overtaken = without[totals.idxmin()] - without.min(axis=1)
    if not overtaken.max() > 0:
        return None
    return overtaken.idxmax(), without.loc[overtaken.idxmax()].idxmin()


def shortfall_gap(
    returns: pd.DataFrame,
    optimised: Sequence[str],
    level: float,
    rng: Seed = None,
    replications: int = 399,
) -> Effect:
    """The mean AVaR of the `optimised` columns over the least AVaR of the others, less 1.

    The interval is from stationary bootstraps of the dates, in blocks of mean length √n.
    """
    gap = partial(_shortfall_gap, chosen=returns.columns.isin(optimised), level=level)
    values = returns.to_numpy()
    draws = [gap(again) for again in stationary_resamples(values, replications, rng)]
    measure = "Their mean AVaR against the better benchmark's"
    return Effect.of_draws(gap(values), draws, measure, "+.1%")


def contest_rule(
    losses: pd.DataFrame,
    rng: Seed,
    papers: Sequence[str],
    confidence: float,
    replications: int = 2000,
) -> dict[str, Finding]:
    """Whether one of the `papers` beats all other columns: the set holds only theirs, or none."""
    found = model_confidence_set(losses, confidence, replications, rng)
    theirs = found.index[found["included"]].isin(papers)
    evidence = (
        f"A confidence set of these two groups keeps {theirs.sum()} of the papers' {len(papers)} "
        f"and {(~theirs).sum()} of the {losses.shape[1] - len(papers)} baselines"
    )
    return {"papers": Finding.decide(theirs.all(), not theirs.any(), evidence)}


def contest_worlds(losses: pd.DataFrame, papers: Sequence[str]) -> dict[str, World]:
    """The losses resampled, after a shift that gives the best of the `papers` a known lead."""
    theirs, means = losses.columns.isin(papers), losses.mean()
    tied = losses - theirs * (means[theirs].min() - means[~theirs].min())
    return {
        "these losses with the papers' best model 0.05 ahead": _resampling(tied - 0.05 * theirs),
        "the same with no lead": _resampling(tied),
    }


def calibration_rule(forecasts: pd.DataFrame, rng: Seed = None) -> dict[str, Finding]:
    """For one model: no test rejects at 5%, or one does even after Bonferroni's correction."""
    p_values = backtest_table(forecasts).filter(list(TESTS)).stack().dropna()
    least, (_, level, test) = p_values.min(), p_values.idxmin()
    evidence = (
        f"Of {len(p_values)} tests, it does worst in the {TESTS[test]} test at {100 * level:g}% "
        f"({p_text(least)})"
    )
    return {"calibrated": Finding.decide(least >= 0.05, least < 0.05 / len(p_values), evidence)}


def calibration_worlds(forecasts: pd.DataFrame) -> dict[str, World]:
    """Student t returns whose volatility follows one model's VaR, forecast well or too low."""

    def world(understated: float, rng: np.random.Generator) -> pd.DataFrame:
        law, levels = StandardT(6), forecasts["level"].to_numpy()
        periods, times = pd.factorize(forecasts["time"])
        sigma = forecasts["var"].groupby(periods).transform("mean")
        shocks = understated * law.rvs(len(times), rng)[periods]
        columns = {"var": sigma * law.value_at_risk(levels), "avar": sigma * law.avar(levels)}
        return forecasts.assign(**columns, **{"return": sigma * shocks}, pit=law.cdf(shocks))

    return {
        "a correct model": partial(world, 1.0),
        "returns a quarter more volatile than forecast": partial(world, 1.25),
    }


def shortfall_rule(
    returns: pd.DataFrame,
    rng: Seed,
    optimised: Sequence[str],
    level: float,
    replications: int = 399,
) -> dict[str, Finding]:
    """Whether the interval of `shortfall_gap` lies below zero."""
    return {"lower": shortfall_gap(returns, optimised, level, rng, replications).below(0)}


def shortfall_worlds(
    returns: pd.DataFrame, optimised: Sequence[str], level: float
) -> dict[str, World]:
    """The returns resampled, with the `optimised` ones scaled so that `shortfall_gap` is known."""
    chosen = returns.columns.isin(optimised)
    tie = 1 / (1 + _shortfall_gap(returns.to_numpy(), chosen, level))
    shares = {"these returns with a 10% lower AVaR": 0.9, "the same with no gain": 1.0}
    return {
        name: _resampling(returns * np.where(chosen, share * tie, 1))
        for name, share in shares.items()
    }


def _shortfall_gap(values: FloatArray, chosen: np.ndarray, level: float) -> float:
    # The mean of several AVaRs is the AVaR of the mean of the sorted samples, which is quicker.
    mean = Empirical(np.sort(values[:, chosen], axis=0).mean(axis=1)).avar(level)
    return float(mean / min(Empirical(other).avar(level) for other in values[:, ~chosen].T) - 1)


def _resampling(table: pd.DataFrame) -> World:
    def world(rng: np.random.Generator) -> pd.DataFrame:
        rows = next(stationary_resamples(table.to_numpy(), 1, rng))
        return pd.DataFrame(rows, columns=table.columns)

    return world
