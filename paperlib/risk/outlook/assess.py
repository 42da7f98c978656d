"""Everything that is said of one set of positions: forecasts, their sources, and past record."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from paperlib._support.messages import counted, listed
from paperlib.errors import ConvergenceWarning, ForecastError, InputError, PaperlibWarning
from paperlib.risk.backtest._schedule import as_returns, warn_of_trouble
from paperlib.risk.backtest.coverage import traffic_light
from paperlib.risk.forecasters.entrants import (
    ENTRANTS,
    RECOMMENDED,
    RUNNERS_UP,
    select_entrants,
)
from paperlib.risk.forecasters.paths import tamed
from paperlib.risk.forecasters.protocol import HorizonForecaster, JointForecaster
from paperlib.risk.outlook.horizon import held_returns
from paperlib.risk.outlook.record import daily_record, horizon_record
from paperlib.risk.outlook.refits import SHORTEST_WINDOW, WINDOW, Fit, terms
from paperlib.risk.outlook.review import doubts, fault, seldom_loses
from paperlib.risk.portfolio.scenarios import scenario_contributions

BASEL_DAYS, BASEL_LEVEL = 250, 0.01
LONGEST_HORIZON = 250
# The first that can be fitted splits the shortfall, if the chosen model knows nothing of single
# assets. A law of the assets gives steadier shares than the ten worst days of a window do.
_SPLITTERS = ("dcc_t", "historical")
_FEWEST_FOR_A_ZONE = 100
_WORST_DAYS = 5
_FRESH = 60  # days for which a jump still says something of the next


@dataclass(frozen=True, eq=False)
class Outlook:
    """Losses are positive, and in the unit of the positions."""

    model: str
    risk: pd.DataFrame
    """`level`, `horizon`, `var` and `es`: the next day first, and the levels in their order."""
    others: pd.DataFrame
    """The same of the runners-up, with their `model`."""
    serial: float
    """The factor on the horizon's paths for the correlation between days."""
    contributions: pd.Series
    """Each position's part of the first row's `es`."""
    split_by: str
    """The model whose scenarios divide it."""
    worst: pd.DataFrame
    """`first`, `last`, `days` and `loss` of the worst days, then of the worst horizon."""
    record: pd.DataFrame
    """Past forecasts: `time`, `level`, `loss`, `var`, `es` and `exceeded`."""
    horizon_record: pd.DataFrame
    """The same for past runs of days as long as the horizon, at the first level."""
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
    reopenings: pd.Series | None = None,
) -> Outlook:
    """The outlook of `exposures`, by asset, after the last of the simple daily `returns`.

    Models see the return on the gross exposure. So cash and borrowing change no loss, and a book
    whose net value is zero is like any other. `reopenings` gives the first day of each long
    closure, by the day that brought its move; the record passes over those days.
    """
    name, gross = check_request(model, horizon, record, seed), float(exposures.abs().sum())
    exposures = exposures.sort_index()  # or a model's random draws would follow the list's order
    returns, weights = as_returns(returns[exposures.index]), exposures.to_numpy() / gross
    if len(returns) < SHORTEST_WINDOW:
        raise InputError(f"A forecast needs {SHORTEST_WINDOW} returns, not {len(returns)}.")
    if np.ptp(returns.to_numpy()[-SHORTEST_WINDOW:] @ weights) < 1e-12:
        raise InputError("The positions hedge each other exactly, so there is no risk to model.")
    wanted = tuple(dict.fromkeys([*levels, BASEL_LEVEL]))

    closures = pd.Series() if reopenings is None else reopenings
    scored = returns.index.difference(closures.index)[::-1][:record]
    reach = int((returns.index >= scored[-1]).sum()) if record else 0

    forecaster = ENTRANTS[name].forecaster
    fits = [Fit(name, forecaster, returns, weights, t, seed) for t in terms(returns.index, reach)]
    fit, forecasts = fits[-1], pd.concat([one.forecasts(wanted) for one in fits], ignore_index=True)
    past, today = forecasts[forecasts["time"].isin(scored)], forecasts[-len(wanted) :]
    risk, serial = _figures(fit, today[: len(levels)], horizon, _paths(horizon, weights, 50_000))
    _warn(fit, today.iloc[0], past[:: len(wanted)], min(levels))
    others = _others(fit, levels, horizon)
    for message in doubts(risk, others, fit.before(len(returns)).to_numpy() @ weights, serial):
        warnings.warn(message, PaperlibWarning, stacklevel=2)

    past, runs = daily_record(past), horizon_record(fits, levels[0], horizon, record)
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
    worst = _worst(returns, weights, horizon)
    worst["first"] = [closures.get(day, day) for day in worst["first"]]

    def in_money(table: pd.DataFrame) -> pd.DataFrame:
        amounts = {name: gross * table[name] for name in ("loss", "var", "es") if name in table}
        return table.assign(**amounts).reset_index(drop=True)

    return Outlook(
        model=name,
        risk=in_money(risk),
        others=in_money(others),
        serial=serial,
        contributions=gross * parts,
        split_by=splitter.name,
        worst=in_money(worst),
        record=in_money(past),
        horizon_record=in_money(runs),
        window=fit.term.window,
        fitted_to=returns.index[fit.term.first - 1],
    )


def _warn(fit: Fit, today: pd.Series, past: pd.DataFrame, level: float) -> None:
    if today["status"] != "ok":
        message = f"The fit behind today's figures did not converge. {today['note']}"
        warnings.warn(message.strip(), ConvergenceWarning, stacklevel=3)
    elif today["note"]:
        warnings.warn(today["note"], PaperlibWarning, stacklevel=3)
    wrong = (past["fault"] != "") & (past["status"] != "failed")
    past = past.assign(status=past["status"].mask(wrong, "implausible"))
    past["note"] = past["note"].mask(wrong, past["fault"])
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


def _paths(horizon: int, weights: np.ndarray, most: int) -> int:
    """Fewer where each costs more: a model of the assets draws all of them on every day."""
    return int(np.clip(2000 * most / (horizon * len(weights)), most // 5, most))


def _figures(fit: Fit, today: pd.DataFrame, horizon: int, paths: int) -> tuple[pd.DataFrame, float]:
    """The model's figures for the next day and the horizon, unless any of them cannot be right."""
    history, levels = fit.before(len(fit.returns)).to_numpy(), today["level"].to_numpy()
    if today["var"].isna().any():
        why = seldom_loses(history @ fit.weights) or f"{today['note'].iloc[0]} Try another --model."
        raise ForecastError(f"The model '{fit.name}' gave no forecast. {why}")
    figures, serial = today.assign(horizon=1)[["level", "horizon", "var", "es"]], 1.0
    if horizon > 1 and not fault(figures, history, fit.weights)[0]:
        var, es, serial = fit.over(horizon, levels, paths, len(fit.returns))
        figures = pd.concat([figures, figures.assign(horizon=horizon, var=var, es=es)])
    days, reason = fault(figures, history, fit.weights)
    if reason:
        raise ForecastError(
            f"The forecast of the model '{fit.name}' for {counted(days, 'day')} cannot be right. "
            f"{reason} Try another --model{' or a shorter --horizon' if days > 1 else ''}."
        )
    return figures, float(serial)


def _instead(fit: Fit, name: str) -> Fit:
    return replace(fit, name=name, model=ENTRANTS[name].forecaster)


def _others(chosen: Fit, levels: Sequence[float], horizon: int) -> pd.DataFrame:
    columns, rows = ["model", "level", "horizon", "var", "es"], []
    names, paths = (
        dict.fromkeys([RECOMMENDED, *RUNNERS_UP]),
        _paths(horizon, chosen.weights, 10_000),
    )
    for fit in (_instead(chosen, name) for name in names if name != chosen.name):
        today = fit.forecasts(tuple(levels), only_last=True)
        try:
            if today["status"].iloc[0] != "ok":
                raise ForecastError(today["note"].iloc[0])
            figures = _figures(fit, today, horizon, paths)[0].assign(model=fit.name)
            rows += figures[columns].to_numpy().tolist()
        except ForecastError as error:
            reason = str(error).partition(" Try another")[0]
            message = f"The range of other models leaves out '{fit.name}'. {reason}"
            warnings.warn(message.strip(), ConvergenceWarning, stacklevel=3)
    return pd.DataFrame(rows, columns=columns)


def _splitter(chosen: Fit) -> Fit:
    if isinstance(chosen.model, JointForecaster) or len(chosen.weights) == 1:
        return chosen
    # One old jump would inflate its asset's fitted volatility, and so its share, for years.
    returns, old = chosen.returns.copy(), slice(chosen.term.first - chosen.term.window, -_FRESH)
    returns.iloc[old] = tamed(returns.iloc[old].to_numpy())
    fits = (_instead(replace(chosen, returns=returns), name) for name in _SPLITTERS)
    return next(fit for fit in fits if fit.outcome.status != "failed")


def _shares(fit: Fit, level: float) -> np.ndarray:
    """Each position's share of the mean loss in the tail of the model's scenarios."""
    if len(fit.weights) == 1:
        return np.ones(1)
    size = int(np.clip(5e6 / len(fit.weights), 20_000, 100_000))
    draws = cast(JointForecaster, fit.model).simulate(
        fit.state, fit.before(len(fit.returns)), size, fit.rng("contributions")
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
