"""Everything that is said of one set of positions: forecasts, their sources, and past record."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from paperlib._support.messages import listed
from paperlib.errors import ConvergenceWarning, ForecastError, InputError, PaperlibWarning
from paperlib.risk.backtest._schedule import as_returns, warn_of_trouble
from paperlib.risk.backtest.coverage import exceeds, traffic_light
from paperlib.risk.forecasters.entrants import (
    ENTRANTS,
    RECOMMENDED,
    RUNNERS_UP,
    select_entrants,
)
from paperlib.risk.forecasters.protocol import HorizonForecaster, JointForecaster
from paperlib.risk.outlook.horizon import curvature, held_returns, held_risk
from paperlib.risk.outlook.refits import SHORTEST_WINDOW, WINDOW, Fit, terms
from paperlib.risk.portfolio.scenarios import scenario_contributions

BASEL_DAYS, BASEL_LEVEL = 250, 0.01
LONGEST_HORIZON = 250
# The first that can be fitted splits the shortfall, if the chosen model knows nothing of single
# assets. A law of the assets gives steadier shares than the ten worst days of a window do.
_SPLITTERS = ("dcc_t", "historical")
_FEWEST_FOR_A_ZONE = 100
_WORST_DAYS = 5
_FAR = 1.5  # a VaR that differs from every other model's by this factor draws a warning


@dataclass(frozen=True, eq=False)
class Outlook:
    """Losses are positive, and in the unit of the positions."""

    model: str
    risk: pd.DataFrame
    """`level`, `horizon`, `var` and `es`: the next day first, and the levels in their order."""
    others: pd.DataFrame
    """`model`, `level`, `var` and `es` of the runners-up, for the next day."""
    contributions: pd.Series
    """Each position's part of the first row's `es`."""
    split_by: str
    """The model whose scenarios divide it."""
    worst: pd.DataFrame
    """`first`, `last`, `days` and `loss` of the worst days, then of the worst horizon."""
    record: pd.DataFrame
    """Past forecasts: `time`, `level`, `loss`, `var`, `es` and `exceeded`."""
    window: int
    fitted_to: pd.Timestamp
    """The last day that the parameters have seen. Volatilities have seen every day."""

    @property
    def basel(self) -> tuple[int, int, str | None]:
        """Days, exceedances and zone of the 99% VaR in the last 250 days; no zone if too few."""
        hits = self.record.loc[self.record["level"] == BASEL_LEVEL, "exceeded"].tail(BASEL_DAYS)
        zone = traffic_light(hits) if len(hits) >= _FEWEST_FOR_A_ZONE else None
        return len(hits), int(hits.sum()), zone


def check_request(model: str, horizon: int, record: int, seed: int) -> str:
    """The model's own name. What cannot be done is refused here, before any file is read."""
    forecaster = select_entrants([model])[model].forecaster
    for flag, value, least, most in (
        ("--horizon", horizon, 1, LONGEST_HORIZON),
        ("--record", record, 0, 100_000),
        ("--seed", seed, 0, 2**32),
    ):
        if not (isinstance(value, int | np.integer) and least <= value <= most):
            raise InputError(f"{flag} is a whole number from {least} to {most:,}, not {value}.")
    if horizon > 1 and not isinstance(forecaster, HorizonForecaster):
        able = [n for n, one in ENTRANTS.items() if isinstance(one.forecaster, HorizonForecaster)]
        raise InputError(
            f"The model '{model}' forecasts one day only. Leave out --horizon, or give --model "
            f"one of {listed(able, 20)}."
        )
    return RECOMMENDED if model == "recommended" else model


def assess(
    returns: pd.DataFrame,
    exposures: pd.Series,
    model: str,
    levels: Sequence[float],
    horizon: int = 1,
    record: int = BASEL_DAYS,
    seed: int = 0,
) -> Outlook:
    """The outlook of `exposures`, by asset, after the last of the simple daily `returns`.

    Models see the return on the gross exposure. So cash and borrowing change no loss, and a book
    whose net value is zero is like any other.
    """
    name, gross = check_request(model, horizon, record, seed), float(exposures.abs().sum())
    exposures = exposures.sort_index()  # or a model's random draws would follow the list's order
    returns, weights = as_returns(returns[exposures.index]), exposures.to_numpy() / gross
    if len(returns) < SHORTEST_WINDOW:
        raise InputError(f"A forecast needs {SHORTEST_WINDOW} returns, not {len(returns)}.")
    if np.ptp(returns.to_numpy()[-SHORTEST_WINDOW:] @ weights) < 1e-12:
        raise InputError("The positions hedge each other exactly, so there is no risk to model.")
    wanted = tuple(dict.fromkeys([*levels, BASEL_LEVEL]))

    tables = []
    for term in terms(returns.index, record):
        fit = Fit(name, ENTRANTS[name].forecaster, returns, weights, term, seed)
        tables.append(fit.forecasts(wanted))
    forecasts = pd.concat(tables, ignore_index=True).rename(columns={"avar": "es"})
    past, today = forecasts[: -len(wanted)].tail(record * len(wanted)), forecasts[-len(wanted) :]
    if today["var"].isna().any():
        raise ForecastError(
            f"The model '{name}' gave no forecast. {today['note'].iloc[0]} Try another --model."
        )
    _warn(fit, today.iloc[0], past[:: len(wanted)], min(levels))
    risk = today[: len(levels)].assign(horizon=1)[["level", "horizon", "var", "es"]]
    if horizon > 1:
        risk = pd.concat([risk, _over_horizon(fit, horizon, np.array(levels))])

    others = _others(fit, levels)
    _compare(risk.iloc[0], others)
    if (weights >= 0).all():  # a law of returns does not know that a price stops at zero
        if risk["es"].max() > 1:
            message = (
                "The model's losses exceed all that these positions can lose, and are cut to that. "
                "Check the latest prices, and do not rely on the figures."
            )
            warnings.warn(message, PaperlibWarning, stacklevel=2)
        risk, others, past = (
            table.assign(**table[["var", "es"]].clip(upper=1)) for table in (risk, others, past)
        )
    splitter = _splitter(fit)
    parts = pd.Series(_shares(splitter, levels[0]) * risk["es"].iloc[0], exposures.index)
    past = past.dropna(subset="var").assign(loss=lambda rows: -rows["return"])
    past = past[["time", "level", "loss", "var", "es"]].assign(
        exceeded=exceeds(past["return"], past["var"])
    )
    risk, others, worst, past = (
        table.assign(
            **{c: gross * table[c] for c in ("loss", "var", "es") if c in table}
        ).reset_index(drop=True)
        for table in (risk, others, _worst(returns, weights, horizon), past)
    )
    fitted_to = returns.index[fit.term.first - 1]
    return Outlook(
        name, risk, others, gross * parts, splitter.name, worst, past, fit.term.window, fitted_to
    )


def _warn(fit: Fit, today: pd.Series, past: pd.DataFrame, level: float) -> None:
    if today["status"] != "ok":
        message = f"The fit behind today's figures did not converge. {today['note']}"
        warnings.warn(message.strip(), ConvergenceWarning, stacklevel=3)
    elif today["note"]:
        warnings.warn(today["note"], PaperlibWarning, stacklevel=3)
    warn_of_trouble(fit.name, past, "days of its record")
    if (window := fit.term.window) < WINDOW:
        message = (
            f"The history is short: the model is fitted to {window} days, not {WINDOW:,}, so its "
            "figures are less sure. Six years of prices give it all that it uses."
        )
        warnings.warn(message, PaperlibWarning, stacklevel=3)
    if level * window < 2.5:
        message = (
            f"A loss as rare as 1 day in {1 / level:,.0f} is hardly seen in {window:,} days, so "
            "the figures at that confidence rest on the model more than on the data."
        )
        warnings.warn(message, PaperlibWarning, stacklevel=3)


def _state(fit: Fit) -> Any:
    if fit.outcome.status == "failed":
        raise ForecastError(f"The model '{fit.name}' failed. {' '.join(fit.outcome.notes)}")
    return copy.deepcopy(fit.outcome.value)  # a state may cache the periods that it has seen


def _over_horizon(fit: Fit, horizon: int, levels: np.ndarray) -> pd.DataFrame:
    # Fewer where each costs more: a model of the assets draws all of them on every day.
    paths = int(np.clip(1e8 / (horizon * len(fit.weights)), 10_000, 50_000))
    law = cast(HorizonForecaster, fit.model).forecast_horizon(
        _state(fit), fit.history, fit.weights, horizon, paths, fit.rng("horizon")
    )
    bend = curvature(fit.history.to_numpy(), fit.weights)
    var, es = held_risk(law, bend, levels)
    if not np.isfinite([var, es]).all():
        raise ForecastError(f"The paths of '{fit.name}' explode. Try another --model.")
    if abs(1 - bend) * es.max() > 0.6:
        message = (
            f"Over {horizon} days these positions drift far from today's proportions, so the "
            "figures for that horizon are rough, and may be too low for short positions."
        )
        warnings.warn(message, PaperlibWarning, stacklevel=3)
    return pd.DataFrame({"level": levels, "horizon": horizon, "var": var, "es": es})


def _instead(fit: Fit, name: str) -> Fit:
    return replace(fit, name=name, model=ENTRANTS[name].forecaster)


def _others(chosen: Fit, levels: Sequence[float]) -> pd.DataFrame:
    columns, rows = ["model", "level", "var", "es"], []
    names = dict.fromkeys([RECOMMENDED, *RUNNERS_UP])
    for fit in (_instead(chosen, name) for name in names if name != chosen.name):
        own = fit.forecasts(tuple(levels), only_last=True).rename(columns={"avar": "es"})
        if own["status"].iloc[0] == "ok":
            rows += own[columns].to_numpy().tolist()
        else:
            message = f"The range of other models leaves out '{fit.name}'. {own['note'].iloc[0]}"
            warnings.warn(message.strip(), ConvergenceWarning, stacklevel=3)
    return pd.DataFrame(rows, columns=columns)


def _compare(first: pd.Series, others: pd.DataFrame) -> None:
    """After a crash, a model's reaction can carry it far from all the others."""
    theirs = others.loc[others["level"] == first["level"], "var"]
    if len(theirs) and theirs.min() > 0:
        nearest = np.clip(first["var"], theirs.min(), theirs.max())
        if not 1 / _FAR < (ratio := first["var"] / nearest) < _FAR:
            message = (
                f"The models disagree: this one's VaR is {ratio:.2g} times the nearest of the "
                "others. Look at their range before you use it."
            )
            warnings.warn(message, PaperlibWarning, stacklevel=3)


def _splitter(chosen: Fit) -> Fit:
    if isinstance(chosen.model, JointForecaster) or len(chosen.weights) == 1:
        return chosen
    fits = (_instead(chosen, name) for name in _SPLITTERS)
    return next(fit for fit in fits if fit.outcome.status != "failed")


def _shares(fit: Fit, level: float) -> np.ndarray:
    """Each position's share of the mean loss in the tail of the model's scenarios."""
    if len(fit.weights) == 1:
        return np.ones(1)
    size = int(np.clip(5e6 / len(fit.weights), 20_000, 100_000))
    draws = cast(JointForecaster, fit.model).simulate(
        _state(fit), fit.history, size, fit.rng("contributions")
    )
    if fit.outcome.status != "ok":
        message = (
            f"The fit behind the contributions did not converge. {' '.join(fit.outcome.notes)}"
        )
        warnings.warn(message.strip(), ConvergenceWarning, stacklevel=3)
    parts = scenario_contributions(draws, fit.weights, level)["avar"].to_numpy()
    return parts / parts.sum()


def _worst(returns: pd.DataFrame, weights: np.ndarray, horizon: int) -> pd.DataFrame:
    rows = []
    for days, count in ({horizon: 1} | {1: _WORST_DAYS}).items():
        made = held_returns(returns.to_numpy(), weights, days)
        for at in np.argsort(made, kind="stable")[:count]:
            rows.append((returns.index[at], returns.index[at + days - 1], days, -made[at]))
    table = pd.DataFrame(rows, columns=["first", "last", "days", "loss"])
    return table.sort_values("days", kind="stable")
