"""The rules that grade the paper's claims, and simulated backtests on which to try those rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.distributions.base import Law, StandardNormal
from paperlib.distributions.nig import fit_nig
from paperlib.experiments.calibration import World
from paperlib.experiments.yang2016.readings import printed_volatility
from paperlib.risk.backtest.comparison import compare_losses, why_withheld
from paperlib.risk.backtest.rolling import Backtest
from paperlib.risk.backtest.scores import qlike
from paperlib.timeseries.multiscale.model import MultiScaleFit

_BENCHMARK, _AHEAD, _PAST = "nor_gar", "printed_lookahead", "printed_past"
_GRADED = [_AHEAD, _PAST, "nig_msa"]
_BOOTSTRAP_DRAWS = 1999


@dataclass(frozen=True, eq=False)
class Record:
    """The test returns, and the forecasts of `nor_gar` and of the three graded models."""

    returns: pd.Series
    """The realised returns."""
    volatility: pd.DataFrame
    """Periods by models: `nor_gar`, `printed_lookahead`, `printed_past` and `nig_msa`."""
    var: dict[float, pd.DataFrame]
    """By level, the VaR as a positive loss, laid out like `volatility`."""

    @classmethod
    def of(cls, backtest: Backtest, levels: Sequence[float]) -> "Record":
        """The periods of `backtest` in which none of the four models failed, at these `levels`."""
        volatility = backtest.wide("volatility")[[_BENCHMARK, *_GRADED]].dropna()
        var = {level: backtest.wide("var", level).reindex_like(volatility) for level in levels}
        return cls(backtest.wide("return")[_BENCHMARK][volatility.index], volatility, var)

    def findings(self, rng: np.random.Generator) -> dict[str, Finding]:
        """The verdicts, by name. `rng` draws the bootstrap of the exceedances.

        "MODEL volatility" claims a lower QLIKE than `nor_gar`'s, and "forecasts" claims it as
        printed: look-ahead can save that from failing, but cannot make it hold. "MODEL nearer"
        claims smaller relative errors of the exceedance rates than `nor_gar`'s, and "MODEL rate"
        rates within a factor of two, both on average over the levels. "nor_gar LEVEL" claims too
        many exceedances.
        """
        scores = volatility_findings(self.returns, self.volatility)
        ahead, past = scores[_AHEAD].verdict, scores[_PAST].verdict
        both = Finding.decide(past == "holds" and ahead != "fails", past == ahead == "fails")
        findings = {f"{model} volatility": finding for model, finding in scores.items()}
        findings["forecasts"] = replace(scores[_AHEAD], verdict=both.verdict)

        levels, losses = np.array(list(self.var)), -self.returns.to_numpy()[:, None]
        hits = {
            m: losses > np.transpose([v[m] for v in self.var.values()]) for m in self.volatility
        }
        for level, own in zip(levels, hits[_BENCHMARK].T, strict=True):
            findings[f"{_BENCHMARK} {level}"] = Effect.of_share(own, "Its rate").above(level)
        reason = why_withheld(len(losses), levels.max())
        withheld: dict[str, Any] = {"lower": np.nan, "upper": np.nan} if reason else {}
        for model in _GRADED:
            ratios = (hits[model] / levels).mean(axis=1)
            rate = Effect.of_mean(ratios, "Exceedances over those expected", ".2f", lags=0)
            gap = _miss_gap(hits[model], hits[_BENCHMARK], levels, rng)
            findings[f"{model} rate"] = replace(rate, **withheld).within(0.5, 2).saying(reason)
            findings[f"{model} nearer"] = replace(gap, **withheld).below(0).saying(reason)
        return findings

    def redrawn(self, truth: str, law: Law, rng: np.random.Generator, excess: int = 1) -> "Record":
        """New returns: the volatility of the model `truth` times draws from `law`.

        That model's VaR is exceeded `excess` times as often as it promises. The other forecasts
        stay as they were.
        """
        sigma = self.volatility[truth]
        var = {
            level: table.assign(**{truth: -sigma * law.ppf(excess * level)})
            for level, table in self.var.items()
        }
        return Record(sigma * law.rvs(len(sigma), rng), self.volatility, var)

    def worlds(self, fit: MultiScaleFit, training: pd.Series, law_window: int) -> dict[str, World]:
        """Ways to redraw the record, each named for the model that is true in it.

        Innovations follow the NIG law fitted to that model's devolatilised returns. Where the name
        says "decomposed anew", the volatility of `printed_lookahead` sees the new returns; `fit`
        is its model of the `training` returns, and `law_window` its window.
        """

        def world(truth: str, excess: int = 1, anew: bool = False) -> World:
            def draw(rng: np.random.Generator) -> Record:
                law = fit_nig(self.returns / self.volatility[truth]).law.standard
                record = self.redrawn(truth, law, rng, excess)
                if not anew:
                    return record
                sigma = printed_volatility(fit, pd.concat([training, record.returns]), law_window)
                return replace(record, volatility=self.volatility.assign(**{_AHEAD: sigma}))

            return draw

        return {
            _BENCHMARK: lambda rng: self.redrawn(_BENCHMARK, StandardNormal(), rng),
            "GARCH with NIG tails, decomposed anew": world(_BENCHMARK, anew=True),
            f"{_PAST}, decomposed anew": world(_PAST, anew=True),
            **{model: world(model) for model in _GRADED},
            **{f"{model} with twice the exceedances": world(model, 2) for model in _GRADED},
        }


def volatility_findings(returns: pd.Series, volatility: pd.DataFrame) -> dict[str, Finding]:
    """By column of `volatility`, the claim that its QLIKE on `returns` is below `nor_gar`'s."""
    gaps = compare_losses(volatility.apply(lambda sigma: qlike(returns, sigma**2)), _BENCHMARK)
    return {model: gap.finding("QLIKE less GARCH's") for model, gap in gaps.items()}


def _miss_gap(
    own: FloatArray, benchmark: FloatArray, levels: FloatArray, rng: np.random.Generator
) -> Effect:
    """The mean of abs(rate / level - 1), less the benchmark's, with a bootstrap over periods."""
    patterns, counts = np.unique(np.c_[own, benchmark], axis=0, return_counts=True)
    draws = np.vstack([counts, rng.multinomial(len(own), counts / len(own), _BOOTSTRAP_DRAWS)])
    rates = (draws @ patterns / len(own)).reshape(-1, 2, len(levels))
    gaps = np.abs(rates / levels - 1).mean(axis=2) @ [1, -1]
    return Effect.of_draws(gaps[0], gaps[1:], "Relative error of the rate less GARCH's", ".0%")


def ks_readings(scores: pd.DataFrame) -> pd.DataFrame:
    """Each model's KS distance, by the law that it is measured from. Section 3 leaves that open.

    `scores` come from `RegimeExperiment.replicate`. A model's "own law" is the standard normal if
    its name begins with `nor`, and otherwise the NIG law fitted to its devolatilised returns.
    """
    normal = scores.index.get_level_values(-1).str.startswith("nor")
    own = scores["ks_normal"].where(normal, scores["ks_fitted"])
    return pd.DataFrame(
        {"True NIG law": scores["ks"], "Fitted NIG law": scores["ks_fitted"], "Own law": own}
    )


def gain_findings(gains: pd.DataFrame, rng: object = None) -> dict[str, Finding]:
    """For each column of `gains`, one row per independent path, the claim of a positive mean."""
    return {
        str(name): Effect.of_mean(gain, "Mean gain", ".2g", lags=0).above(0)
        for name, gain in gains.items()
    }


def gain_worlds(gains: pd.DataFrame) -> dict[str, World]:
    """Paths resampled from `gains`: with positive means of the observed size, and with none."""

    def world(mean: "pd.Series | float") -> World:
        return lambda rng: (gains - gains.mean() + mean).sample(
            frac=1, replace=True, random_state=rng
        )

    return {
        "paths with a true gain as large as the observed gap": world(gains.mean().abs()),
        "paths with none": world(0),
    }
