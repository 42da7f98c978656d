"""Comparing models' losses with a benchmark's, and when a sample is too short for a verdict."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from paperlib._support.arrays import as_levels
from paperlib._support.fitted import wald_interval
from paperlib._support.messages import p_text, suggest
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.diagnostics.serial import mean_error
from paperlib.errors import InputError
from paperlib.risk.backtest.scores import diebold_mariano

# With fewer, a test at 5% rejects equal losses well over one time in ten (methods/backtests.md).
_FEWEST_FORECASTS = 250
_FEWEST_EXCEEDANCES = 10


def why_withheld(count: int, level: float | None) -> str:
    """Why `count` losses (of VaR or AVaR at `level`, if given) allow no verdict; else empty."""
    needed, purpose = _FEWEST_FORECASTS, ""
    if level is not None:
        in_tail = math.ceil(_FEWEST_EXCEEDANCES / float(as_levels(level)) - 1e-9)
        needed, purpose = max(needed, in_tail), f" at the {100 * level:g}% level"
    if count >= needed:
        return ""
    return (
        f"a test of losses{purpose} needs {needed:,} forecasts and has {count:,}; with fewer it "
        "too often takes luck for skill"
    )


@dataclass(frozen=True)
class LossComparison:
    """One model's mean loss against a benchmark's. `str()` gives the evidence as a sentence."""

    loss: float
    """The model's mean loss; lower is better."""
    benchmark_loss: float
    """The benchmark's mean loss over the same periods."""
    gap: float
    """`loss - benchmark_loss`: negative favours the model."""
    lower: float
    """The lower end of the gap's 95% interval; NaN when the verdict is withheld."""
    upper: float
    """The upper end of that interval."""
    statistic: float
    """The Diebold-Mariano statistic; NaN when the verdict is withheld."""
    p_value: float
    """The two-sided p-value of equal mean loss; NaN when the verdict is withheld."""
    withheld: str = ""
    """Why there is no verdict and how many forecasts one needs; empty if there is a verdict."""

    @property
    def better(self) -> bool:
        """Whether the model's loss is below the benchmark's, significantly at 5%."""
        return self.upper < 0

    @property
    def worse(self) -> bool:
        """Whether the model's loss is above the benchmark's, significantly at 5%."""
        return self.lower > 0

    def finding(self, measure: str = "Loss less the benchmark's") -> Finding:
        """The verdict on the claim that the model's loss is lower, with the gap as its effect."""
        return Effect(self.gap, self.lower, self.upper, measure).below(0).saying(self.withheld)

    def __str__(self) -> str:
        means = f"Mean loss {self.loss:.4g} against {self.benchmark_loss:.4g}"
        if self.withheld:
            return f"{means}, but no verdict: {self.withheld}."
        interval = f"95% interval {self.lower:+.3g} to {self.upper:+.3g}"
        return f"{means}, a gap of {self.gap:+.3g} ({interval}, {p_text(self.p_value)})."


class LossComparisons(dict[str, LossComparison]):
    """A `LossComparison` for each model but the benchmark, by name."""

    def to_frame(self) -> pd.DataFrame:
        """One row per model and a column per number; `withheld` too, if any verdict is."""
        table = pd.DataFrame([asdict(entry) for entry in self.values()], index=list(self))
        return table if table["withheld"].any() else table.drop(columns="withheld")


def compare_losses(
    losses: pd.DataFrame, benchmark: str, *, level: float | None = None, lags: int | None = None
) -> LossComparisons:
    """Test each model's mean loss against the benchmark's, by `diebold_mariano`.

    The verdict is withheld on a sample too short for the test to keep its size: under 250
    periods, or under ten expected exceedances at `level`.

    Args:
        losses: Periods by models, as from `Backtest.losses`. Each pair is compared over the
            periods in which neither is missing.
        benchmark: The column that the others are compared with.
        level: For losses of VaR or AVaR, the (lowest) tail probability. Losses that come from
            `Backtest.losses` carry their own.
        lags: Lags of the Newey-West variance; by default those of `diebold_mariano`.

    >>> noise = np.random.default_rng(0).normal(size=(500, 2))
    >>> losses = pd.DataFrame(noise + [2.0, 1.5], columns=["old", "new"])
    >>> compare_losses(losses, benchmark="old")["new"].finding().verdict
    'holds'
    >>> compare_losses(losses[:40], benchmark="old")["new"].finding().verdict
    'inconclusive'
    """
    table = pd.DataFrame(losses)
    if benchmark not in table:
        advice = suggest(benchmark, map(str, table.columns))
        raise InputError(f"The losses have no column '{benchmark}'. {advice}")
    if table.shape[1] < 2 or not table.columns.is_unique:
        raise InputError("Give the losses of at least two models, each under a name of its own.")
    level = getattr(losses, "attrs", {}).get("level") if level is None else level
    return LossComparisons(
        (name, _compare(table[[name, benchmark]].dropna(), level, lags))
        for name in table
        if name != benchmark
    )


def _compare(pair: pd.DataFrame, level: float | None, lags: int | None) -> LossComparison:
    loss, benchmark_loss = map(float, pair.mean())
    gap = loss - benchmark_loss
    if reason := why_withheld(len(pair), level):
        return LossComparison(loss, benchmark_loss, gap, np.nan, np.nan, np.nan, np.nan, reason)
    own, other = pair.to_numpy(dtype=float).T
    test = diebold_mariano(own, other, lags)
    lower, upper = wald_interval(gap, mean_error(own - other, lags))
    return LossComparison(loss, benchmark_loss, gap, lower, upper, test.statistic, test.p_value)
