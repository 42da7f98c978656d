"""From predictive laws to the numbers that a backtest keeps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, IntArray, as_levels
from paperlib.errors import InputError, PaperlibError
from paperlib.risk.backtest._blocks import Block, Run
from paperlib.risk.forecasters._period_laws import period_laws
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows
from paperlib.risk.forecasters.protocol import Forecast

_COLUMNS = ["time", "model", "level", "return", "var", "avar", "pit", "status", "note"]
_STATUSES = ["ok", "unconverged", "failed"]

Numbers = dict[str, dict[str, Any]]
"""By the forecast's name: `var` and `avar` (periods by levels), `pit`, `converged`, `extras`."""


@dataclass(frozen=True)
class Measure:
    """Asks a model for its forecasts, one period at a time or many at once, and measures them."""

    levels: tuple[float, ...]

    @classmethod
    def at(cls, levels: ArrayLike) -> "Measure":
        """The measure at these tail probabilities, checked and each taken once."""
        distinct = tuple(dict.fromkeys(as_levels(levels).ravel().tolist()))
        if not distinct:
            raise InputError("Give at least one level, such as 0.01 for 1%.")
        return cls(distinct)

    def __call__(self, block: Block, state: Any, step: int, weights: FloatArray) -> Numbers:
        steps, numbers = range(step, step + 1), {}
        realised, rng = block.realised(steps, weights), block.rng(step, "forecast")
        given = block.model.forecast(state, block.history(step), weights, rng)
        for name, one in (given if isinstance(given, Mapping) else {block.name: given}).items():
            forecast = one if isinstance(one, Forecast) else Forecast(one)
            law = forecast.law
            if not hasattr(law, "avar"):
                raise PaperlibError(f"`forecast` must return a Law, not a {type(law).__name__}.")
            single = ForecastBlock(law, 0, 1, bool(forecast.converged), forecast.extras)
            numbers[name] = self._measure(single, block, steps, realised)
        return numbers

    def at_once(
        self, block: Block, state: Any, steps: range, windows: Windows, weights: FloatArray
    ) -> Numbers:
        """The same for consecutive `steps`."""
        realised = block.realised(steps, weights)
        given = cast(BlockForecaster, block.model).forecast_block(state, windows, weights)
        named = given if isinstance(given, Mapping) else {block.name: given}
        return {name: self._measure(one, block, steps, realised) for name, one in named.items()}

    def check_blind(self, model: str, together: Numbers, alone: Numbers | None) -> None:
        """Refuse a model whose first forecast changes when later periods come with it."""
        for name, own in (alone or {}).items():
            if not np.allclose(together[name]["avar"][0], own["avar"], rtol=1e-3, atol=0):
                raise InputError(
                    f"Model '{model}' looks ahead: its forecast of a period changes when "
                    "`forecast_block` is given later periods too. Use only the rows before each "
                    "period, as `windows.latest` gives them, and draw random numbers in `fit`."
                )

    def _measure(
        self, given: ForecastBlock, block: Block, steps: range, realised: FloatArray
    ) -> dict[str, Any]:
        count, laws = len(steps), period_laws(given.laws, len(steps))
        location, scale = _each(given.location, count), _each(given.scale, count)
        shocks = (realised - location) / scale  # empty for the period after the sample
        standard = np.array(laws.tail_risk(np.array(self.levels)))
        pit = laws.pit(shocks, lambda first, size: block.stream(steps[first], "pit").random(size))
        risk = scale[:, None] * standard - location[:, None]
        if np.count_nonzero(np.isfinite(risk)) < risk.size:
            raise PaperlibError("The forecast of VaR or AVaR is not finite.")
        if clash := set(given.extras) & set(_COLUMNS):
            raise PaperlibError(f"An extra cannot be named '{clash.pop()}'.")
        return {
            "var": risk[0],
            "avar": risk[1],
            "pit": np.asarray(pit) if len(shocks) else np.nan,
            "converged": given.converged is None or _each(given.converged, count) != 0,
            "extras": {name: _each(value, count) for name, value in given.extras.items()},
        }


def _each(values: ArrayLike, count: int) -> FloatArray:
    each = np.empty(count)
    each[:] = values
    return each


def tabulate(
    runs: dict[str, Run], levels: tuple[float, ...], times: pd.Index, realised: FloatArray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `forecasts` and the `runs` of a `Backtest` over these `times`."""
    forecasts: dict[str, Run] = {}
    for model, run in runs.items():
        names = dict.fromkeys(name for record in run["records"] for name in record["value"] or ())
        for name in names or [model]:
            if name in forecasts:
                raise InputError(f"Two forecasts are named '{name}'. Rename one of them.")
            forecasts[name] = run
    shape = len(forecasts), len(times), len(levels)
    numbers, status, notes, texts = _columns(forecasts, shape)
    forecast, period, level = np.indices(shape).reshape(3, -1)
    columns = {
        "time": times.take(period),
        "model": pd.Index(list(forecasts), tupleize_cols=False).take(forecast),
        "level": np.take(levels, level),
        "return": realised[period],
        **{key: numbers.pop(key).ravel() for key in ("var", "avar", "pit")},
        "status": pd.Index(_STATUSES).take(status.repeat(len(levels))),
        "note": pd.Index(texts).take(notes.repeat(len(levels))),
        **{key: extra.ravel() for key, extra in numbers.items()},
    }
    summary = {
        "forecasts": len(times),
        **{each: (status == _STATUSES.index(each)).sum(axis=1) for each in _STATUSES[1:]},
        "seconds": [run["seconds"] for run in forecasts.values()],
    }
    table = pd.DataFrame(summary, pd.Index(list(forecasts), name="model", tupleize_cols=False))
    return pd.DataFrame(columns, copy=False), table


def _columns(
    forecasts: dict[str, Run], shape: tuple[int, int, int]
) -> tuple[dict[str, FloatArray], IntArray, IntArray, list[str]]:
    """The numbers as forecasts by periods by levels, codes of status and note, and the notes."""
    numbers = {key: np.full(shape, np.nan) for key in ("var", "avar", "pit")}
    status, notes = np.empty((2, *shape[:2]), dtype=np.int64)
    texts: dict[str, int] = {}
    for position, (name, run) in enumerate(forecasts.items()):
        done = 0
        for record in run["records"]:
            rows, done = (position, slice(done, done + record["count"])), done + record["count"]
            value = (record["value"] or {}).get(name)
            status[rows] = _STATUSES.index(record["status"] if value else "failed")
            notes[rows] = texts.setdefault(record["note"], len(texts))
            if not value:
                continue
            if value["converged"] is not True:
                status[rows][np.logical_not(value["converged"])] = _STATUSES.index("unconverged")
            numbers["var"][rows], numbers["avar"][rows] = value["var"], value["avar"]
            for key, values in (("pit", value["pit"]), *value["extras"].items()):
                if key not in numbers:
                    numbers[key] = np.full(shape, np.nan)
                numbers[key][rows].T[:] = values
    return numbers, status, notes, list(texts)
