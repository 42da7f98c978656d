"""Today's figures, at every horizon and level: which cannot be right, and which deserve doubt.

A table of figures has the columns `level`, `horizon`, `var` and `es`, with the next day first.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from paperlib._support.arrays import FloatArray
from paperlib.risk.backtest.plausibility import Yardstick, faults
from paperlib.risk.forecasters.paths import tamed
from paperlib.risk.outlook.horizon import held_returns

NAMES = {"var": "VaR", "es": "expected shortfall"}
# Factors from which a figure draws a warning.
_FROM_OTHER_MODELS = 1.5
_AMONG_MODELS = 2.5
_BEYOND_THE_PAST = 2.0
_BELOW_NORMAL = 3.0
_BEYOND_VAR = 2.5
_FROM_THE_ROOT_OF_TIME = 2.0


def yardstick(history: FloatArray, weights: FloatArray, days: int) -> Yardstick:
    """What the assets' returns `history` show of losses over so many `days`."""
    runs = held_returns(history, weights, days)
    return Yardstick(np.abs(history @ weights).max() * np.sqrt(days), np.mean(runs < 0))


def fault(figures: pd.DataFrame, history: FloatArray, weights: FloatArray) -> tuple[int, str]:
    """The first horizon whose figures cannot be right, and why; else 0 and no text."""
    for days, own in figures.groupby("horizon"):
        var, es, level = own[["var", "es", "level"]].to_numpy(dtype=float).T
        if reason := faults(var, es, level, yardstick(history, weights, days)).max():
            return days, reason
    return 0, ""


def seldom_loses(returns: FloatArray) -> str:
    """What to say of positions whose `returns` show next to no losses; else no text."""
    if (losses := np.count_nonzero(returns < 0)) > 0.05 * len(returns):
        return ""
    return (
        f"These positions lost on {losses} of the last {len(returns):,} days, so their prices do "
        "not show what they could lose. If they are a money-market fund, count it with --cash."
    )


def doubts(
    figures: pd.DataFrame, others: pd.DataFrame, returns: FloatArray, serial: float
) -> list[str]:
    """Warnings about possible `figures`, each kind once. `returns` are the portfolio's."""
    found = {"steady": seldom_loses(returns)}
    for _, row in figures.iterrows():
        alike = figures[figures["level"] == row["level"]]
        theirs = others[(others["level"] == row["level"]) & (others["horizon"] == row["horizon"])]
        when = "one-day" if row["horizon"] == 1 else f"{row['horizon']:.0f}-day"
        name = f"{when} {100 - 100 * row['level']:g}%"
        for kind, text in _doubts(row, name, alike.iloc[0], theirs, returns, serial):
            found.setdefault(kind, text)
    return list(filter(None, found.values()))


def _doubts(
    row: pd.Series,
    name: str,
    daily: pd.Series,
    others: pd.DataFrame,
    returns: FloatArray,
    serial: float,
) -> Iterator[tuple[str, str]]:
    root = 1 if row["horizon"] == 1 else serial * np.sqrt(row["horizon"])
    if row["var"] <= 0:
        yield (
            "gain",
            f"The {name} VaR is a gain: it assumes that the steady rise of the past goes on.",
        )
        return
    for column, figure in NAMES.items():
        if text := _disagreement(row[column], others[column], f"{name} {figure}"):
            yield "others", f"The models disagree: {text}. Look at their range before you use it."
    largest = Yardstick(np.abs(returns).max() * root, 0).reach(row["level"])
    if (ratio := row["es"] / largest) > _BEYOND_THE_PAST:
        text = (
            f"is {ratio:.2g} times what the largest move of the last {len(returns):,} days suggests"
        )
        yield "high", f"The {name} expected shortfall {text}. It is probably too high."
    if (ratio := row["es"] / row["var"]) > _BEYOND_VAR:
        text = f"is {ratio:.2g} times the VaR, so it rests on a few extreme days or paths"
        yield "tail", f"The {name} expected shortfall {text}. Compare it with the worst days."
    if row["es"] < 0.9 * min(daily["es"], 1):
        text = "is less than that of one day, so one of the two is off"
        yield "order", f"The {name} expected shortfall {text}. Compare them with the worst days."
    if row["horizon"] == 1:
        calm = min(tamed(returns).std(), tamed(returns)[-60:].std())
        if (ratio := -special.ndtri(row["level"]) * calm / row["var"]) > _BELOW_NORMAL:
            text = f"is {1 / ratio:.0%} of what the positions' volatility suggests"
            yield "low", f"The {name} VaR {text}. It is probably too low."
    elif daily["var"] > 0:
        ratio = row["var"] / daily["var"]
        if max(ratio / root, root / ratio) > _FROM_THE_ROOT_OF_TIME:
            text = f"is {ratio:.2g} times the one-day VaR, where about {root:.2g} is usual"
            yield (
                "growth",
                f"The {name} VaR {text}. Compare it with the other models and the worst days.",
            )


def _disagreement(own: float, others: pd.Series, name: str) -> str:
    if others.empty or others.min() <= 0:
        return ""
    ratio = own / np.clip(own, others.min(), others.max())
    if max(ratio, 1 / ratio) > _FROM_OTHER_MODELS:
        return f"this one's {name} is {ratio:.2g} times the nearest of the others"
    if (ratio := max(own, others.max()) / min(own, others.min())) > _AMONG_MODELS:
        return f"the highest {name} is {ratio:.2g} times the lowest"
    return ""
