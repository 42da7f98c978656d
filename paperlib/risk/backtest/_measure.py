"""From predictive laws to the numbers that a backtest keeps."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, as_levels
from paperlib.distributions.base import Law, LawFit
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError, PaperlibError, PaperlibWarning
from paperlib.risk.backtest._blocks import Block, Run
from paperlib.risk.forecasters.block import BlockForecaster, ForecastBlock, Windows
from paperlib.risk.forecasters.protocol import Forecast

_COLUMNS = ["time", "model", "level", "return", "var", "avar", "pit", "status", "note"]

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
        """The same for consecutive `steps`. A warning stops it, as it may concern one period."""
        realised = block.realised(steps, weights)
        with warnings.catch_warnings(action="error", category=PaperlibWarning):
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
        count, levels, laws = len(steps), np.array(self.levels), cast(Any, given.laws)
        location, scale = _each(given.location, count), _each(given.scale, count)
        shocks = (realised - location) / scale  # empty for the period after the sample

        def of_law(law: Law, part: slice) -> tuple[Any, Any, Any]:
            law = law.law if isinstance(law, LawFit) else law
            if not isinstance(law, Empirical):
                return law.value_at_risk(levels), law.avar(levels), law.cdf(shocks[part])
            seen = zip(shocks[part], steps[part], strict=False)
            pit = [law.pit(shock, block.rng(step, "pit")) for shock, step in seen]
            return law.value_at_risk(levels), law.avar(levels), pit

        if hasattr(laws, "avar"):
            var, avar, pit = of_law(laws, slice(None))
        elif len(laws) != count:
            raise PaperlibError(f"There are {len(laws)} forecasts for {count} periods.")
        else:
            if isinstance(laws[0], np.ndarray):
                draws = np.array([block.rng(step, "pit").random() for step in steps])
                parts = [
                    _of_scenarios(np.asarray(laws[part]), levels, shocks[part], draws[part])
                    for part in _stretches(laws)
                ]
            else:
                parts = [of_law(law, slice(k, k + 1)) for k, law in enumerate(laws)]
            var, avar, pit = zip(*parts, strict=True)
            var, avar, pit = np.vstack(var), np.vstack(avar), np.concatenate(pit)
        standard = np.array([var, avar]).reshape(2, -1, len(levels))
        risk = scale[:, None] * standard - location[:, None]
        if not np.isfinite(risk).all():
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
    return np.full(count, values, dtype=float)


def _stretches(scenarios: Any) -> list[slice]:
    """The runs of periods that have equally many scenarios."""
    ends = np.cumsum([0, *(len(list(run)) for _, run in groupby(scenarios, len))])
    return list(map(slice, ends, ends[1:]))


def _of_scenarios(
    scenarios: FloatArray, levels: FloatArray, seen: FloatArray, draws: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """`Empirical`'s VaR, AVaR and `pit` for each row, sorting no more than the tail."""
    scenarios, size = np.ascontiguousarray(scenarios), scenarios.shape[1]
    if not np.isfinite(scenarios).all():
        raise PaperlibError("A scenario is not finite.")
    position = np.ceil(levels * (1 - 1e-12) * size).astype(int) - 1
    tail = np.sort(np.partition(scenarios, position.max())[:, : position.max() + 1])
    quantile = tail[:, position]
    total = tail.cumsum(axis=1)[:, position] - (position + 1 - levels * size) * quantile
    ranks = [
        (1 - draw) * np.count_nonzero(row < x) + draw * (np.count_nonzero(row <= x) + 1)
        for row, x, draw in zip(scenarios, seen, draws, strict=False)
    ]
    return -quantile, -total / (levels * size), np.array(ranks) / (size + 1)


def tabulate(
    runs: dict[str, Run], levels: tuple[float, ...], times: pd.Index, realised: FloatArray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `forecasts` and the `runs` of a `Backtest` over these `times`."""
    tables, summary = [], {}
    for model, run in runs.items():
        names = dict.fromkeys(name for record in run["records"] for name in record["value"] or ())
        for name in names or [model]:
            if name in summary:
                raise InputError(f"Two forecasts are named '{name}'. Rename one of them.")
            own = _columns(run["records"], name, (len(times), len(levels)))
            counts = {s: int((own["status"][:, 0] == s).sum()) for s in ("unconverged", "failed")}
            summary[name] = {"forecasts": len(times), **counts, "seconds": run["seconds"]}
            known = {
                "time": times.repeat(len(levels)),
                "model": name,
                "level": np.tile(levels, len(times)),
                "return": realised.repeat(len(levels)),
            }
            tables.append(pd.DataFrame(known | {key: x.ravel() for key, x in own.items()}))
    table = pd.DataFrame.from_dict(summary, orient="index").rename_axis("model")
    return pd.concat(tables, ignore_index=True), table


def _columns(records: list[Any], name: str, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    """What the records hold of the forecast `name`, each column as periods by levels."""
    columns: dict[str, Any] = {key: np.full(shape, np.nan) for key in ("var", "avar", "pit")}
    columns |= {key: np.empty(shape, dtype=object) for key in ("status", "note")}
    done = 0
    for record in records:
        rows, done = slice(done, done + record["count"]), done + record["count"]
        value = (record["value"] or {}).get(name)
        columns["status"][rows] = record["status"] if value else "failed"
        columns["note"][rows] = record["note"]
        if value:
            columns["status"][rows][np.logical_not(value["converged"])] = "unconverged"
            columns["var"][rows], columns["avar"][rows] = value["var"], value["avar"]
            for key, values in ({"pit": value["pit"]} | value["extras"]).items():
                if key not in columns:
                    columns[key] = np.full(shape, np.nan)
                columns[key][rows].T[:] = values
    return columns
