# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: Multi-scale GARCH with NIG value at risk, with and without look-ahead
#     paper: yang2016
#     paper_sample: {data: sp500}
#     neutral: [seed, replications]
#     small: {latest: 230, split: 0.87, levels: [0.01], replications: 2}
# ---

# %% [markdown]
# # Multi-scale value at risk, with and without look-ahead
#
# Yang, Chatpatanasiri and Sattayatham (2016) split a return series into oscillations by empirical
# mode decomposition (EMD), give each its own GARCH model, and put a normal inverse Gaussian (NIG)
# law on what is left. They find that this beats a plain GARCH model. But EMD draws splines through
# a whole series, so yesterday's components depend on tomorrow's return. Does the advantage remain
# when each forecast may use the past alone?
#
# The method succeeds if its honest version forecasts volatility better than GARCH and its value at
# risk (VaR) passes the backtests. Models whose name ends in `_lookahead` decompose the whole
# sample. **They see the future, and nobody could have used them.**

# %%
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import integrate, special, stats

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import numbers, p_text, percent, when
from paperlib.compendium.types import Count, Date, Level, Share, Sources
from paperlib.distributions import StandardNIG
from paperlib.experiments.yang2016.regimes import Regime, RegimeExperiment
from paperlib.risk import (
    MultiScaleForecaster,
    SingleScaleForecaster,
    backtest_table,
    diebold_mariano,
    kupiec,
    qlike,
    quantile_loss,
    walk_forward,
)
from paperlib.risk.forecasters.devolatilised import LookAheadForecaster
from paperlib.timeseries import ArmaGarch, MultiScaleGarch, emd

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "sp500"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# The series to study; by default the data's index, or else its first asset.
asset: str | None = None
# First date to use.
start: Date | None = None
# Last date to use.
end: Date | None = None
# The most returns to use; a longer sample keeps its latest. Run time grows with the square.
latest: Annotated[int, Field(ge=230)] = 4000
# The training set: its share of the sample, or its last date. The rest is forecast.
split: Share | Date = 0.742
# Tail probabilities of VaR and AVaR.
levels: Annotated[list[Level], Field(min_length=1)] = [0.005, 0.01, 0.025, 0.05]
# Devolatilised returns behind each time-varying quantile; at most half of the training set.
law_window: Annotated[int, Field(ge=50)] = 500
# Returns in each real-time decomposition; by default all of the past.
span: Annotated[int, Field(ge=50)] | None = None
# How the components' volatilities are joined: the paper's average, or the root of summed variances.
combine: Literal["average", "root_sum"] = "average"
# Periods between fits of the GARCH models; by default they are fitted once, on the training set.
refit: Count | None = None
# Paths of the simulation experiment. It does not use the data, and takes most of the run time.
replications: Annotated[int, Field(ge=2)] = 200
# Tail parameter of the simulated NIG innovations; their excess kurtosis is 1.5 / theta.
simulated_theta: Annotated[float, Field(ge=0.05)] = 0.5

# %%
study = Study("emd_nig_var", globals())
dataset = study.load()

asset = asset or dataset.benchmark or dataset.assets[0]
available = dataset.returns([asset], start, end)
sample = available.iloc[-latest:]
returns = sample[asset]
cut = round(split * len(returns)) if isinstance(split, float) else len(returns.loc[:split])
training, test = returns.iloc[:cut], returns.iloc[cut:]
if len(training) < 200 or len(test) < 30:
    raise InputError(
        "The sample is too short for this split: the study needs 200 training and 30 test returns, "
        f"and has {len(training)} and {len(test)} between {returns.index[0]:%Y-%m-%d} and "
        f"{returns.index[-1]:%Y-%m-%d}. Use a longer sample, or change split or latest."
    )
multi_scale = MultiScaleGarch("nig", combine).fit(training)
levels = sorted(set(levels))
law_window = min(law_window, cut // 2)

BLUE, ORANGE, GREEN, *_ = plots.COLOURS
SHOWN = {"nor_gar": BLUE, "nig_msa": ORANGE, "nig_msa_lookahead": GREEN}
LEAK = "Models marked _lookahead see the future."


# %% [markdown]
# ## The model
#
# A log return is $R_t = \sigma_t \varepsilon_t$. The single-scale models let $\sigma_t$ follow one
# GARCH(1,1). The multi-scale models write $R_t = c_{1,t} + \dots + c_{K,t}$ by EMD, and average:
#
# $$
# \sigma_{k,t}^2 = \omega_k + a_k\, c_{k,t-1}^2 + b_k\, \sigma_{k,t-1}^2, \qquad
# \sigma_t = \frac{1}{K} \sum_{k=1}^K \sigma_{k,t}.
# $$
#
# A law fitted to the latest devolatilised returns $R_s / \sigma_s$, $s \le t$, gives a quantile
# $q_{\tau,t}$ that moves with time, and $\mathrm{VaR}_{\tau,t+1} = -\sigma_{t+1}\, q_{\tau,t}$.
#
# | Model | Volatility | Law | Decomposes |
# |---|---|---|---|
# | `nor_gar` | one GARCH | standard normal (the benchmark) | nothing |
# | `nig_gar` | one GARCH | NIG, moving | nothing |
# | `nor_msa` | multi-scale | normal, moving | the past, anew for each forecast |
# | `nig_msa` | multi-scale | NIG, moving | the past, anew for each forecast |
# | `nor_msa_lookahead` | multi-scale | normal, moving | the whole sample, once |
# | `nig_msa_lookahead` | multi-scale | NIG, moving | the whole sample, once |

# %%
fig, ax = plots.subplots(height=2.7)
boxes = {
    "returns": (0.05, 0.6, "Returns\nR"),
    "emd": (0.185, 0.6, "EMD"),
    "join": (0.66, 0.6, "Average\nσ"),
    "law": (0.81, 0.6, "NIG law\nof R / σ"),
    "var": (0.95, 0.6, "VaR\n−σ q"),
}
arrows = [("returns", "emd"), ("join", "law"), ("law", "var")]
for height, part in [(0.92, "Mode 1"), (0.71, "Mode 2"), (0.28, "Residue")]:
    boxes |= {part: (0.335, height, part), f"{part} model": (0.5, height, "GARCH(1,1)")}
    arrows += [("emd", part), (part, f"{part} model"), (f"{part} model", "join")]
style = {"boxstyle": "round,pad=0.5", "facecolor": "#eaf2f8", "edgecolor": BLUE}
drawn = {name: ax.text(*box, ha="center", va="center", bbox=style) for name, box in boxes.items()}
for tail, head in arrows:
    link = {"arrowstyle": "-|>", "color": plots.DATA, "shrinkA": 6, "shrinkB": 6}
    ax.annotate("", (0, 0.5), (1, 0.5), drawn[head], drawn[tail], link)
for column in (0.335, 0.5):
    ax.text(column, 0.49, "⋮", ha="center", va="center", fontsize=14)
ax.annotate(
    "Given the whole sample, this step\ncarries the future into the past",
    (0.185, 0.52),
    (0.13, 0.03),
    arrowprops={"arrowstyle": "-", "color": ORANGE},
    ha="center",
    color=ORANGE,
)
ax.set_axis_off()
study.figure("1", fig, "The steps of the multi-scale NIG model.")

# %% [markdown]
# ## Data

# %%
study.say(
    f"The series is {asset}. Its log returns from {when(training.index[0])} to "
    f"{when(training.index[-1])} train the models, and those up to {when(test.index[-1])} are "
    "forecast one period ahead."
    + (f" They are the latest of {len(available):,}." if len(available) > latest else "")
)
if (returns == 0).mean() > 0.25:
    study.say(
        f"Caution: {(returns == 0).mean():.0%} of the returns are exactly zero. That draws an NIG "
        "law towards a spike and distorts its VaR. Longer bars (--bar) avoid it."
    )
counts = {
    "Returns": len(returns),
    "Training returns": len(training),
    "Test returns": len(test),
    "Components of the training set": len(multi_scale.fits),
}
study.table(
    "sample",
    pd.Series(counts).to_frame("Count"),
    "The sample and its decomposition.",
    note="The number of components depends on the rules for stopping and for the ends, which the "
    "paper does not give.",
)

# %% [markdown] tags=["book-data"]
# These are the paper's days, from the S&P 500 series that ships with `arch`. Our copy of the paper
# lacks its four tables, so we rebuild them from the text and compare the figures that it quotes.
# The paper describes only a decomposition of a whole series, so its multi-scale figures stand
# beside our `_lookahead` models.

# %% [markdown]
# ## A simulation with three regimes
#
# This section uses simulated returns only. They follow a GARCH(1,1) with NIG innovations. Its
# parameters $(\omega, a, b)$ are $(0.1, 0.4, 0.5)$ for 400 periods, $(0.5, 0.1, 0.8)$ for 350 and
# $(0.1, 0.7, 0.2)$ for 250. The models learn from one path and forecast a second. The true
# volatility is scored too: on average, no honest forecast can beat it on a proper score such
# as $\mathrm{QLIKE} = \log \sigma_t^2 + R_t^2 / \sigma_t^2$.

# %%
regimes = [Regime(400, 0.1, 0.4, 0.5), Regime(350, 0.5, 0.1, 0.8), Regime(250, 0.1, 0.7, 0.2)]
experiment = RegimeExperiment(regimes, StandardNIG(simulated_theta), combine=combine)
path = experiment.path(study.rng("single path"))

fig, axes = plots.panels(6, columns=2, height=6, sharex=True, sharey=True)
for ax, model in zip(axes, path.volatility.columns.drop("truth"), strict=True):
    colour = GREEN if "lookahead" in model else ORANGE if "msa" in model else BLUE
    ax.plot(path.volatility["truth"], color=plots.DATA, linewidth=0.9, label="True volatility")
    ax.plot(path.volatility[model], color=colour, linewidth=0.6, label=model)
    ax.set_yscale("log")
    plots.legend_above(ax)
    for change in (400, 750):
        ax.axvline(change, color="black", linewidth=0.6, linestyle=":")
fig.supxlabel("Period", fontsize=9.5)
fig.supylabel("Volatility (log scale)", fontsize=9.5)
study.figure("2", fig, f"Forecast and true volatility on one simulated path. {LEAK}")

# %% [markdown]
# KS is the Kolmogorov-Smirnov distance of the devolatilised returns from the true NIG law. NMSE and
# NMAE compare $\sigma_t^2$ with $R_t^2$, relative to the naive forecast $R_{t-1}^2$. The hit rate
# is the share of periods in which $\sigma_t^2$ and $R_t^2$ lie on the same side of $R_{t-1}^2$.
# Lower is better, except for the hit rate. The distance from the normal law is there for contrast:
# it favours a model that thins the tails.

# %%
SCORES = {"ks": "KS", "nmse": "NMSE", "nmae": "NMAE", "hit_rate": "Hit rate", "qlike": "QLIKE"}
paths = experiment.replicate(replications, study.rng("replications"))
paths = paths.rename(columns=SCORES | {"ks_normal": "KS from normal"}).rename_axis([None, "Model"])
by_model = paths.drop(columns="converged").groupby("Model", sort=False)
means = by_model.mean()
study.table(
    "1",
    means.assign(Unconverged=(~paths["converged"]).groupby("Model").sum()),
    f"Mean scores over {replications} simulated paths, and the number of paths with a fit that did "
    f"not converge. {LEAK}",
    formats=dict.fromkeys(means, ".4f"),
    note="The printed figures come from one random path, with NIG parameters that are not stated.",
    comparable=False,
)

losses = paths[list(SCORES.values())] * [1, 1, 1, -1, 1]
margin = stats.t.ppf(0.975, replications - 1) * by_model.sem()
wins = losses.lt(losses.xs("nor_gar", level="Model"), level=0).groupby("Model").mean()
intervals = {
    "Figure 2": experiment.score(path).rename(columns=SCORES),
    "Mean, lower": means - margin,
    "Mean, upper": means + margin,
    "One path, lower": by_model.quantile(0.025),
    "One path, upper": by_model.quantile(0.975),
    "Beats nor_gar": wins.drop("nor_gar"),
}
intervals = pd.DataFrame(
    {
        name: frame.reindex(means.index)[losses.columns].unstack()
        for name, frame in intervals.items()
    }
).rename_axis(["Score", "Model"])
study.table(
    "intervals",
    intervals,
    "The scores of Figure 2's path; 95% intervals for the mean score and for that of one simulated "
    f"path; and the share of paths on which a model beats nor_gar. {LEAK}",
    formats=dict.fromkeys(intervals, ".4f") | {"Beats nor_gar": ".0%"},
)

mean_losses = losses.groupby("Model").mean()
for suffix, reading in [("_lookahead", "With look-ahead"), ("", "Without look-ahead")]:
    rivals = ["nor_gar", "nig_gar", f"nor_msa{suffix}", f"nig_msa{suffix}"]
    best = mean_losses.loc[rivals].drop(columns="QLIKE").idxmin()
    study.finding(
        "table_1",
        f"{reading}, the multi-scale NIG model is the best of the four on KS, NMSE, NMAE and hit "
        "rate.",
        holds=bool((best == rivals[-1]).all()),
        evidence="best: " + "; ".join(f"{score} {model}" for score, model in best.items()),
    )
by_scales, by_law = (
    (mean_losses.loc["nor_gar"] - mean_losses.loc[model]).drop("QLIKE")
    for model in ("nor_msa_lookahead", "nig_gar")
)
study.finding(
    "table_1",
    "With look-ahead, the decomposition improves all four scores by more than the NIG law does.",
    holds=bool((by_scales > by_law).all()),
    evidence=f"it does so for {', '.join(by_scales.index[by_scales > by_law]) or 'none'}",
)

simulated_qlike = paths["QLIKE"].unstack()
beats_truth = simulated_qlike.lt(simulated_qlike["truth"], axis=0).mean()
ahead_of_truth = mean_losses.loc["nig_msa"] < mean_losses.loc["truth"]
study.say(
    f"On QLIKE, the true volatility loses to nig_msa_lookahead on "
    f"{beats_truth['nig_msa_lookahead']:.0%} of the paths and to nig_msa on "
    f"{beats_truth['nig_msa']:.0%}. Only a model that knows the outcome can win consistently."
)
if flattering := [score for score in ("NMAE", "Hit rate") if ahead_of_truth[score]]:
    study.say(
        f"Even nig_msa ranks above the true volatility on {' and '.join(flattering)}. NMAE and hit "
        "rate reward a forecast of the median squared return, which lies far below the variance, "
        "so they cannot tell which volatility is right."
    )

# %% [markdown]
# ## Training the model
#
# The training returns are decomposed once. Each mode oscillates about half as fast as the last.

# %%
fig, ax = plots.subplots(height=2.8)
ax.plot(plots.time_axis(ax, training.index), training, color=plots.DATA, linewidth=0.5)
ax.set_ylabel("Log return")
plots.percent(ax.yaxis)
study.figure("3", fig, f"Returns of {asset} in the training set.")

components = multi_scale.decomposition.components
names = [*(f"Mode {number}" for number in range(1, len(components))), "Residue"]
fig, axes = plots.panels(len(names), columns=1, height=0.6 + 0.7 * len(names), sharex=True)
for ax, name, component in zip(axes, names, components, strict=True):
    ax.plot(plots.time_axis(ax, training.index), component, linewidth=0.6)
    ax.set_ylabel(name, rotation=0, ha="right", va="center")
    ax.locator_params(axis="y", nbins=3)
    plots.percent(ax.yaxis)
fig.align_ylabels()
study.figure("4", fig, "The components of the training returns, each on a scale of its own.")

# %% [markdown]
# Each component gets a GARCH(1,1) with NIG innovations. A slow mode is a smooth curve, so its last
# value all but gives the next: expect $a$ near 1 and $b$ near 0. A large $\theta$ means tails as
# light as the normal law's.

# %%
LABELS = {"omega": "ω", "alpha1": "a", "beta1": "b", "nig_theta": "NIG θ", "nig_beta": "NIG β"}
estimates = multi_scale.params.rename(columns=LABELS).set_axis(names)
estimates["Share of squares"] = np.sum(components**2, axis=1) / np.sum(components**2)
estimates["Converged"] = [fit.converged for fit in multi_scale.fits]
study.table(
    "2",
    estimates,
    "GARCH(1,1) estimates for each component of the training set, in decimal returns.",
    formats={"ω": ".2e", "a": ".4f", "b": ".4f", "Share of squares": ".1%"},
)

integrated = sum("persistence" in fit.at_bound for fit in multi_scale.fits)
study.say(
    f"For {integrated} of the {len(names)} components, a + b sits on its upper bound of 1, so that "
    "the variance has no long-run level."
)

joined = {
    rule: replace(multi_scale, model=MultiScaleGarch("nig", rule))
    for rule in ("average", "root_sum")
}
garch = ArmaGarch(constant=False).fit(training)
fig, ax = plots.subplots()
x = plots.time_axis(ax, training.index)
ax.plot(
    x, joined["root_sum"].volatility, color=plots.DATA, lw=0.5, label="Root of summed variances"
)
ax.plot(x, garch.volatility, color=BLUE, linewidth=0.9, label="nor_gar")
ax.plot(
    x, joined["average"].volatility, color=GREEN, linewidth=0.7, label="Average of volatilities"
)
ax.set_ylabel("Volatility per period")
plots.percent(ax.yaxis)
plots.legend_above(ax)
study.figure(
    "5",
    fig,
    "Volatility in the training set, with the components joined in two ways. Both come from one "
    "decomposition of the whole set, so both look ahead.",
)
study.say(
    f"The average must be multiplied by {joined['average'].scale:.2f} to match the size of the "
    f"returns, the root of the summed variances by {joined['root_sum'].scale:.2f}. From here on, "
    "multi-scale volatilities carry that factor. It cancels out of the VaR."
)

# %% [markdown]
# ## Forecasting the test set
#
# A `_lookahead` model and its honest twin share their parameters and their way of fitting the law.
# They differ only in the returns that they decompose.

# %%
settings = {"law_window": law_window, "combine": combine}
models = {
    "nor_gar": SingleScaleForecaster("normal", moving=False),
    "nig_gar": SingleScaleForecaster("nig", law_window),
    "nor_msa": MultiScaleForecaster("normal", span=span, **settings),
    "nig_msa": MultiScaleForecaster("nig", span=span, **settings),
    "nor_msa_lookahead": LookAheadForecaster("normal", sample=sample, **settings),
    "nig_msa_lookahead": LookAheadForecaster("nig", sample=sample, **settings),
}
QUANTILES = [0.5, 0.05, 0.005]
schedule = {"start": cut, "refit": refit, "block": len(test), "checkpoints": study.checkpoints}
backtest = walk_forward(sample, models, levels=levels + QUANTILES, **schedule)
forecasts = backtest.forecasts[backtest.forecasts["level"].isin(levels)]
study.forecasts(forecasts)
volatility = backtest.wide("volatility")

fig, axes = plots.subplots(3, height=5.6, sharex=True, sharey=True)
for ax, (model, colour) in zip(axes, SHOWN.items(), strict=True):
    x = plots.time_axis(ax, test.index)
    ax.plot(x, test.abs(), ".", color=plots.DATA, markersize=2, label="Absolute return")
    ax.plot(x, volatility[model], color=colour, linewidth=0.9, label=model)
    ax.set_ylabel("Volatility")
    plots.percent(ax.yaxis)
    plots.legend_above(ax)
study.figure("6", fig, f"Volatility forecasts for the test set, per period. {LEAK}")

# %%
loss = volatility.apply(lambda sigma: qlike(100 * test, (100 * sigma) ** 2)).dropna()
tests = {model: diebold_mariano(loss[model], loss["nor_gar"]) for model in loss.columns[1:]}
accuracy = pd.DataFrame(
    {
        "QLIKE": loss.mean(),
        "Less nor_gar's": loss.mean() - loss["nor_gar"].mean(),
        "Diebold-Mariano": {model: result.statistic for model, result in tests.items()},
        "p": {model: result.p_value for model, result in tests.items()},
        "Unconverged": backtest.runs["unconverged"],
        "Failed": backtest.runs["failed"],
    },
    index=list(models),
)
study.table(
    "qlike",
    accuracy,
    "Mean QLIKE of the volatility forecasts, for returns in percent; lower is better. A negative "
    "Diebold-Mariano statistic favours the model over nor_gar. The last columns count forecasts "
    f"whose fit did not converge or failed. {LEAK}",
    formats=dict.fromkeys(accuracy.columns[:4], ".3f"),
)


def beats_garch(model):
    return bool(tests[model].statistic < 0 and tests[model].p_value < 0.05)


def against_garch(model):
    pair = f"QLIKE {loss[model].mean():.3f} against {loss['nor_gar'].mean():.3f}"
    return f"{pair}, {p_text(tests[model].p_value)}"


def standing(model):
    if tests[model].statistic < 0:
        return "better than" if beats_garch(model) else "not significantly better than"
    return "worse than" if tests[model].p_value < 0.05 else "no better than"


for model, reading in [("nig_msa_lookahead", "With"), ("nig_msa", "Without")]:
    claim = f"{reading} look-ahead, the multi-scale model forecasts volatility better than GARCH."
    study.finding("table_qlike", claim, beats_garch(model), against_garch(model))
study.headline(
    f"Using only the past, the multi-scale model forecasts the volatility of {asset} "
    f"{standing('nig_msa')} plain GARCH ({against_garch('nig_msa')}); allowed to decompose the "
    f"future too, it scores {loss['nig_msa_lookahead'].mean():.3f}."
)

# %% [markdown]
# ## The time-varying quantile
#
# The law of the devolatilised returns is fitted again before every forecast. These are its
# quantiles, in units of $\sigma_t$.

# %%
MOVING = {"nig_gar": BLUE, "nig_msa": ORANGE, "nig_msa_lookahead": GREEN}
quantiles = {tau: -backtest.wide("var", tau) / backtest.wide("sigma") for tau in QUANTILES}
fig, axes = plots.subplots(3, height=5.2, sharex=True)
for ax, (tau, quantile) in zip(axes, quantiles.items(), strict=True):
    for model, colour in MOVING.items():
        ax.plot(plots.time_axis(ax, test.index), quantile[model], color=colour, lw=1, label=model)
    ax.set_ylabel(f"{percent(tau)} quantile")
plots.legend_above(axes[0])
study.figure(
    "7", fig, f"Quantiles of the NIG law of the latest {law_window} devolatilised returns. {LEAK}"
)

moves = pd.concat(
    {
        percent(tau): q[list(MOVING)].agg(["min", "max", "mean", "std"]).T
        for tau, q in quantiles.items()
    },
    names=["Level", "Model"],
).set_axis(["Minimum", "Maximum", "Mean", "Deviation"], axis=1)
moves["Range"] = moves["Maximum"] - moves["Minimum"]
study.table(
    "3",
    moves,
    f"The time-varying quantiles over the test set. {LEAK}",
    formats=".4f",
    note="How far a quantile moves depends on the window of the law and on the scale of the "
    "devolatilised returns. The paper states neither.",
)
spread = moves["Deviation"].unstack().loc[[percent(tau) for tau in QUANTILES]]
study.finding(
    "table_3",
    "The more extreme the level, the more its quantile moves.",
    holds=all(spread[model].is_monotonic_increasing for model in ("nig_msa", "nig_msa_lookahead")),
    evidence="deviations for nig_msa: " + ", ".join(f"{value:.3f}" for value in spread["nig_msa"]),
)

# %% tags=["book-data"]
if study.comparable:
    printed_range = study.printed("table_3").loc["0.5%, nig_msa_lookahead", "Range"]
    ranges = moves.loc["0.5%", "Range"].drop("nig_gar")
    study.say(
        f"The printed range of the 0.5% quantile, {printed_range:.2f}, hints at how the paper "
        f"decomposed its test set. We find {ranges['nig_msa_lookahead']:.2f} with look-ahead and "
        f"{ranges['nig_msa']:.2f} without. It is no proof, since the paper's window is unknown."
    )

# %% [markdown]
# ## Backtest
#
# The paper's test is Kupiec's likelihood ratio for the number of losses beyond the VaR. A p-value
# under 0.05 rejects the model.

# %%
outer_levels = sorted({levels[0], levels[-1]}, reverse=True)
fig, axes = plots.subplots(
    len(SHOWN), len(outer_levels), height=6.6, sharex=True, sharey="col", squeeze=False
)
for row, model in zip(axes, SHOWN, strict=True):
    for ax, level in zip(row, outer_levels, strict=True):
        plots.value_at_risk(ax, forecasts, level, [model])
        limit, exceeded = ax.lines[-2:]
        limit.set(color=SHOWN[model], linewidth=0.7)
        exceeded.set_color("black")
        plots.legend_above(ax, handles=[limit])
study.figure("8", fig, f"VaR forecasts for the test set; circles mark exceedances. {LEAK}")

results = backtest_table(forecasts)
pinball = quantile_loss(forecasts["return"], forecasts["var"], forecasts["level"])
results["loss"] = forecasts.assign(loss=pinball).groupby(["model", "level"])["loss"].mean()
results["loss"] = results["loss"].div(results.loc["nor_gar", "loss"], level="level")
results = results.swaplevel().loc[levels]
labelled = results.rename(index=percent, level="level").rename_axis(["Level", "Model"])
COVERAGE = {
    "expected": "Expected",
    "exceedances": "Exceedances",
    "rate": "Rate",
    "lr_uc": "LR",
    "p_uc": "p",
}
study.table(
    "4",
    labelled[list(COVERAGE)].rename(columns=COVERAGE),
    f"Exceedances in {len(test):,} forecasts, and Kupiec's test. {LEAK}",
    formats={"Expected": ".1f", "Exceedances": "d", "Rate": ".2%", "LR": ".2f", "p": ".4f"},
    note={
        "5%, nor_gar": "For nor_gar at 5%, the printed count and rate disagree with each other.",
        "0.5%, nor_gar": "For nor_gar at 0.5%, the printed rate fits no whole count. It would also "
        "pass the test that the paper says this model fails; our rate does fail it.",
        "5%, nig_msa_lookahead": "For the multi-scale model at 5%, the count depends on the window "
        "of the time-varying quantile, which the paper does not state.",
        "0.5%, nig_msa_lookahead": "For the multi-scale model at 0.5%, one exceedance moves the "
        "rate by about a quarter, and the printed rate fits no whole count.",
    },
)

exceedances, p_values = results["exceedances"].unstack(), results["p_uc"].unstack()
miss = (results["exceedances"] - results["expected"]).abs().unstack()


for model, reading in [("nig_msa_lookahead", "With"), ("nig_msa", "Without")]:
    study.finding(
        "table_4",
        f"{reading} look-ahead, the multi-scale NIG model is nearer than normal GARCH to the "
        "expected number of exceedances at every level.",
        holds=bool((miss[model] < miss["nor_gar"]).all()),
        evidence=f"{numbers(exceedances[model], 'g')} against "
        f"{numbers(exceedances['nor_gar'], 'g')}, with "
        f"{numbers(np.array(levels) * len(test), '.1f')} expected",
    )
    study.finding(
        "table_4",
        f"{reading} look-ahead, the multi-scale NIG model passes Kupiec's test at every level.",
        holds=bool((p_values[model] >= 0.05).all()),
        evidence=f"the lowest has {p_text(p_values[model].min())}",
    )
extreme = p_values["nor_gar"].reindex([0.005, 0.01]).dropna()
study.finding(
    "table_4",
    "Normal GARCH is rejected at the 0.5% and 1% levels.",
    holds=bool((extreme < 0.05).all()) if len(extreme) == 2 else None,
    evidence=" and ".join(p_text(value) for value in extreme),
)
passed = (p_values >= 0.05).sum()
study.headline(
    f"Normal GARCH passes the VaR backtest at {passed['nor_gar']} of {len(levels)} levels. Adding "
    f"the NIG law gives {passed['nig_gar']}, adding the honest decomposition instead gives "
    f"{passed['nor_msa']}, and adding both gives {passed['nig_msa']}."
)
study.headline(
    "In simulation the look-ahead model beats even the true volatility on "
    f"{replications * beats_truth['nig_msa_lookahead']:.0f} of {replications} paths, by QLIKE. The "
    f"honest one beats plain GARCH on {replications * wins.loc['nig_msa', 'QLIKE']:.0f}."
)

# %% [markdown]
# ## Beyond the paper
#
# ### Other backtests
#
# Counting exceedances says nothing of their clustering or size, nor of how tight the VaR is.

# %%
SHARED = {
    "p_ind": "Independence",
    "p_cc": "Conditional coverage",
    "p_tail": "Berkowitz tail",
    "p_es": "Shortfall",
    "loss": "Quantile loss",
}
study.table(
    "backtests",
    labelled[list(SHARED)].rename(columns=SHARED),
    "p-values of Christoffersen's two tests, Berkowitz's tail test and the test of AVaR; and the "
    f"quantile loss relative to nor_gar's, where lower is better. {LEAK}",
    formats=".3f",
)
relative = results["loss"].unstack().mean()
study.say(
    f"Averaged over the levels, the quantile loss relative to nor_gar is {relative['nig_gar']:.3f} "
    f"for nig_gar, {relative['nig_msa']:.3f} for nig_msa and {relative['nig_msa_lookahead']:.3f} "
    "for nig_msa_lookahead."
)

# %% [markdown]
# ### The leak at work
#
# Take the worst return of the test set and erase it. A forecast made before that return cannot
# change. The look-ahead volatility can, because the splines bend towards what is coming.

# %%
worst = cut + int(test.argmin())
erased = returns.where(np.arange(len(returns)) != worst, 0.0)
near = np.arange(worst - 12, min(worst + 7, len(returns)))
responses = {
    "nig_msa": lambda series: multi_scale.real_time_volatility(series, near, span),
    "nig_msa_lookahead": lambda series: multi_scale.lookahead_volatility(series)[near],
}
fig, axes = plots.subplots(1, 2, sharey=True)
moved = {}
for ax, (model, respond) in zip(axes, responses.items(), strict=True):
    actual, without = (multi_scale.scale * respond(series) for series in (returns, erased))
    moved[model] = (actual / without - 1)[near == worst].item()
    ax.plot(near - worst, actual, "o-", color=SHOWN[model], markersize=3.5, label=model)
    ax.plot(near - worst, without, "--", color="black", linewidth=0.9, label="Return erased")
    ax.axvline(0, color=plots.DATA, linewidth=0.8)
    ax.set(xlabel="Periods after the worst return", xticks=range(-12, 7, 3))
    plots.legend_above(ax)
axes[0].set_ylabel("Volatility forecast")
plots.percent(axes[0].yaxis)
study.figure(
    "leak",
    fig,
    f"Forecasts around {when(returns.index[worst])}, with its loss of {-test.min():.2%} and with "
    f"zero in its place. {LEAK}",
)
study.say(
    f"That return changes its own forecast by {moved['nig_msa_lookahead']:+.0%} under look-ahead, "
    f"and by {abs(moved['nig_msa']):.0%} without."
)

# %% [markdown]
# ### How much do our choices matter?
#
# None of these variants looks ahead. The multi-scale ones decompose a shorter stretch of the past.
# A *fixed law* changes only when the GARCH models are fitted. *In-sample* means that the law is
# fitted to returns devolatilised by a single decomposition of the past, as in the paper's step 4.
# Those volatilities knew their own returns, so the fitted tails tend to be too thin.

# %%
fixed = replace(models["nig_msa"], span=min(400, cut // 2), moving=False)
other_rule = "root_sum" if combine == "average" else "average"
variants = {
    "nor_gar, moving law": SingleScaleForecaster("normal", law_window),
    "nig_gar, fixed law": SingleScaleForecaster("nig", moving=False),
    f"nig_msa, latest {fixed.span}, fixed law": fixed,
    f"nig_msa, latest {fixed.span}, fixed law, {other_rule}": replace(fixed, combine=other_rule),
    f"nig_msa, latest {fixed.span}, fixed law, in-sample": replace(fixed, calibration="in_sample"),
}
others = walk_forward(sample, variants, levels=levels, label="Variants", **schedule)
their_loss = others.wide("volatility").apply(lambda sigma: qlike(100 * test, (100 * sigma) ** 2))
sensitivity = backtest_table(others.forecasts)["exceedances"].unstack().loc[list(variants)]
sensitivity = sensitivity.astype(float)
sensitivity.loc["Expected"] = np.array(levels) * len(test)
sensitivity = sensitivity.rename(columns=lambda level: f"At {percent(level)}").assign(
    QLIKE=their_loss.mean(), Trouble=others.runs["unconverged"] + others.runs["failed"]
)
study.table(
    "variants",
    sensitivity.rename(columns={"Trouble": "Unconverged or failed"}).rename_axis("Model"),
    "Exceedances and mean QLIKE under other choices.",
    formats=dict.fromkeys([*sensitivity, "Unconverged or failed"], "d") | {"QLIKE": ".3f"},
    row_formats={"Expected": ".1f"},
)
multi_scale_loss = their_loss.mean().iloc[2:]
study.say(
    f"The multi-scale variants score a QLIKE from {multi_scale_loss.min():.3f} to "
    f"{multi_scale_loss.max():.3f}, against {loss['nor_gar'].mean():.3f} for nor_gar."
)

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Sifting** stops when extrema and zero crossings differ by at most one and the envelope mean
#   holds under 0.1% of the mode's sum of squares. Extrema are mirrored at the ends.
# - **The number of components** changes from window to window. Modes beyond the training set's go
#   into the residue; missing ones count as zero.
# - **The time-varying quantile** comes from a law with free mean and scale, fitted each period to
#   the latest `law_window` devolatilised returns. Each of those is a return divided by the forecast
#   made for it.
# - **The forecast** is the GARCH recursion's next value, as in the paper's equation 4.1. QLIKE
#   scores the standard deviation of the whole predictive law.
# - **The simulation** has symmetric NIG innovations and a separate training path. Its multi-scale
#   volatilities are rescaled on that path, and its real-time decompositions cover the latest 200
#   returns. The hit rate's formula is ours.

# %% [markdown] tags=["errata"]
# ### A whole-sample decomposition uses later returns
#
# Section 2 decomposes the whole series, and section 4.1 does not say how the test set was
# decomposed. If it was done in one piece, the volatility for a day depends on that day's return.

# %% tags=["errata"]
study.say(
    f"Erasing the return of {when(returns.index[worst])} shows that it had changed its own "
    f"whole-sample forecast by {moved['nig_msa_lookahead']:+.0%}. Against normal GARCH, the "
    f"whole-sample model has {against_garch('nig_msa_lookahead')}; decomposing only the past gives "
    f"{against_garch('nig_msa')}."
)

# %% [markdown] tags=["errata"]
# ### The exceedance rates do not match the counts
#
# Section 4.3 quotes rates for 961 test days. This check starts from the printed figures.

# %% tags=["errata"]
quoted = study.printed("table_4")
days = int(study.printed("table_sample").loc["Test returns", "Count"])
implied = quoted["Rate"] * days
count = quoted.loc["5%, nor_gar", "Exceedances"]
rounded_up = int(np.ceil(implied["0.5%, nor_gar"]))
verdict = kupiec(np.arange(days) < rounded_up, 0.005)
study.say(
    f"The rates {numbers(quoted['Rate'], '.2%')} imply {numbers(implied, '.1f')} exceedances. The "
    f"first is quoted beside a count of more than {count:.0f}, which is {count / days:.2%}. The "
    f"text also says that normal GARCH fails at 0.5%, but even {rounded_up} exceedances give "
    f"LR = {verdict.statistic:.2f} ({p_text(verdict.p_value)})."
)

# %% [markdown] tags=["errata"]
# ### The split by date differs by one day from the split by count
#
# Section 4 gives the training set 2,768 days and ends it on 31 December 2010.

# %% tags=["errata"]
if study.comparable:
    by_date = len(returns.loc[:"2010-12-31"])
    study.say(
        f"That date leaves {by_date:,} training and {len(returns) - by_date:,} test days. We split "
        "by the date."
    )

# %% [markdown] tags=["errata"]
# ### The average of the components' volatilities is not on the returns' scale
#
# Step 3 of section 2 averages the volatilities of parts that add up to the return. The fitted scale
# of the NIG law absorbs the gap in the VaR, but not in equations 3.3 and 3.4.

# %% tags=["errata"]
study.say(
    f"Training returns divided by the average have a root mean square of "
    f"{joined['average'].scale:.2f} instead of 1. With the root of the summed variances it is "
    f"{joined['root_sum'].scale:.2f}."
)

# %% [markdown] tags=["errata"]
# ### A whole-sample decomposition thins the tails that the NIG law is meant for

# %% tags=["errata"]
kurtosis = volatility.rdiv(test, axis=0).kurt()
study.say(
    f"The devolatilised test returns have an excess kurtosis of {kurtosis['nor_gar']:.2f} under "
    f"normal GARCH, {kurtosis['nig_msa']:.2f} under the real-time decomposition and "
    f"{kurtosis['nig_msa_lookahead']:.2f} under the whole-sample one. The innovations of the first "
    f"mode have {multi_scale.fits[0].law.excess_kurtosis:.3f} by their fitted NIG law."
)

# %% [markdown] tags=["errata"]
# ### The number of components is not fixed
#
# Section 4.1 assumes that the test set has ten components, like the training set.

# %% tags=["errata"]
ends = np.linspace(cut, len(returns), 30).astype(int)
sizes = pd.Series([len(emd(returns.iloc[stop - cut : stop]).components) for stop in ends])
study.say(
    f"The test set alone has {len(emd(test).components)}. Thirty windows as long as the training "
    f"set, ending across the test period, have from {sizes.min()} to {sizes.max()}."
)

# %% [markdown] tags=["errata"]
# ### GARCH volatility is not a supermartingale
#
# Section 4.3 gives that property as the reason for taking today's volatility as tomorrow's. The
# expected variance rises whenever it is below its long-run level, and tomorrow's value is known
# today.

# %% tags=["errata"]
variance = garch.extend(test).variance
rising = np.mean(garch.params["omega"] + garch.persistence * variance > variance)
fresh, stale = (qlike(100 * test[1:], 1e4 * v).mean() for v in (variance[1:], variance[:-1]))
study.say(
    f"Under normal GARCH the variance is expected to rise in {rising:.0%} of the test periods. "
    f"Carrying today's value forward changes QLIKE from {fresh:.3f} to {stale:.3f}."
)

# %% [markdown] tags=["errata"]
# ### The NIG density lacks a pair of brackets
#
# In our copy of equation 2.3, $K$ stands as a factor. It is the Bessel function $K_1$, taken at
# $\alpha \sqrt{\delta^2 + (x - \mu)^2}$.


# %% tags=["errata"]
def bracketed_density(x, alpha=2.0, beta=0.5, delta=1.0):
    root = np.hypot(delta, x)
    tilt = np.exp(delta * np.sqrt(alpha**2 - beta**2) + beta * x)
    return alpha * delta / np.pi * special.k1(alpha * root) / root * tilt


study.say(
    "Read so, the density with α = 2, β = 0.5, δ = 1 and μ = 0 integrates to "
    f"{integrate.quad(bracketed_density, -40, 40)[0]:.6f}. With K as a constant the root cancels, "
    "and a multiple of exp(βx) is left, which has no finite integral."
)

# %%
study.finish()
