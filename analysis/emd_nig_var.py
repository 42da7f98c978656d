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
# {cite:t}`yang2016` split a return series into oscillations by empirical mode decomposition (EMD),
# give each its own GARCH model, and put a normal inverse Gaussian (NIG) law on what is left. They
# find that this beats a plain GARCH model. But EMD draws splines through a whole series, so
# yesterday's components depend on tomorrow's return. Does the advantage remain when each forecast
# may use the past alone?
#
# The method succeeds if it forecasts volatility better than GARCH, and if its value at risk (VaR),
# the loss exceeded with a given small probability, passes the backtests. Models whose name ends in
# `_lookahead` decompose the whole sample. **They see the future, and nobody could have used them.**

# %%
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal, Optional, Union

import numpy as np
import pandas as pd
from pydantic import Field

from paperlib.compendium import Study, plots
from paperlib.compendium.prose import listed, numbers, p_text, percent, when
from paperlib.compendium.types import Between, Count, Date, Draws, Level, Share, Sources
from paperlib.data import Sample
from paperlib.diagnostics import Effect
from paperlib.distributions import StandardNIG
from paperlib.experiments.yang2016 import REGIMES, LookAheadForecaster, RegimeExperiment
from paperlib.risk import (
    MultiScaleForecaster,
    SingleScaleForecaster,
    backtest_table,
    compare_losses,
    walk_forward,
)
from paperlib.timeseries import ArmaGarch, MultiScaleGarch

Combine = Literal["average", "root_sum"]
Theta = Annotated[float, Field(ge=0.05)]
Levels = Annotated[list[Level], Field(min_length=1)]

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "sp500"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# The series to study; by default the data's index, or else its first asset.
asset: Optional[str] = None
# First date to use.
start: Optional[Date] = None
# Last date to use.
end: Optional[Date] = None
# The most returns to use; a longer sample keeps its latest. Run time grows with the square.
latest: Between[230, 10_000_000] = 4000
# The training set: its share of the sample, or its last date. The rest is forecast.
split: Union[Share, Date] = 0.742
# Tail probabilities of VaR and AVaR.
levels: Levels = [0.005, 0.01, 0.025, 0.05]
# Devolatilised returns behind each time-varying quantile; at most half of the training set.
law_window: Between[50, 10_000_000] = 500
# Returns in each real-time decomposition; by default all of the past.
span: Optional[Between[50, 10_000_000]] = None
# How the components' volatilities are joined: the paper's average, or the root of summed variances.
combine: Combine = "average"
# Periods between fits of the GARCH models; by default they are fitted once, on the training set.
refit: Optional[Count] = None
# Paths of the simulation experiment. It does not use the data, and takes most of the run time.
replications: Draws[2] = 200
# Tail parameter of the simulated NIG innovations; their excess kurtosis is 1.5 / theta.
simulated_theta: Theta = 0.5

# %% [markdown]
# ## The model
#
# A log return is $R_t = \sigma_t \varepsilon_t$, a volatility times an unforeseeable innovation.
# The single-scale models let $\sigma_t$ follow one GARCH(1,1) {cite:p}`bollerslev1986`. The
# multi-scale models use [EMD](../book/methods/emd.md) {cite:p}`huang1998` to write $R_t$ as a sum
# of components $c_{k,t}$: oscillating *modes*, fastest first, and a slow *residue*. Then
#
# $$\sigma_{k,t}^2 = \omega_k + a_k\, c_{k,t-1}^2 + b_k\, \sigma_{k,t-1}^2, \qquad
# \sigma_t = \frac{1}{K} \sum_{k=1}^K \sigma_{k,t}.$$
#
# A law fitted to the latest *devolatilised* returns $R_s / \sigma_s$, $s \le t$, gives a quantile
# $q_{\tau,t}$ that moves with time, and $\mathrm{VaR}_{\tau,t+1} = -\sigma_{t+1}\, q_{\tau,t}$.
# Unlike the normal law, the NIG law {cite:p}`barndorff1997` can be skewed and heavy in the tails.
#
# | Model | Volatility | Law | Decomposes |
# |---|---|---|---|
# | `nor_gar` | one GARCH | standard normal (the benchmark) | nothing |
# | `nig_gar` | one GARCH | NIG, moving | nothing |
# | `nor_msa`, `nig_msa` | multi-scale | normal or NIG, moving | the past, anew for each forecast |
# | the same with `_lookahead` | multi-scale | normal or NIG, moving | the whole sample, once |

# %%
study = Study("emd_nig_var", globals())
dataset = study.load()
SHOWN = dict(zip(["nor_gar", "nig_msa", "nig_msa_lookahead"], plots.COLOURS, strict=False))
LEAK = "Models marked _lookahead see the future."

# %%
figure, ax = plots.subplots(height=2.4)
style = {"ha": "center", "va": "center", "bbox": {"boxstyle": "round,pad=0.5", "fc": "#eaf2f8"}}
steps = {0.05: "Returns\nR", 0.185: "EMD", 0.66: "Average\nσ", 0.81: "NIG law\nof R / σ"}
trunk = [ax.text(x, 0.5, text, **style) for x, text in (steps | {0.95: "VaR\n−σ q"}).items()]
arrow = {"arrowstyle": "-|>", "color": plots.DATA, "shrinkA": 6, "shrinkB": 6}
for y, part in {0.9: "Mode 1", 0.63: "Mode 2", 0.37: "…", 0.1: "Residue"}.items():
    branch = [ax.text(0.335, y, part, **style), ax.text(0.5, y, "GARCH(1,1)", **style)]
    for tail, head in pairwise(trunk[:2] + branch + trunk[2:]):
        ax.annotate("", (0, 0.5), (1, 0.5), head, tail, arrow)
ax.set_axis_off()
study.figure("1", figure, "The steps of the multi-scale NIG model. Only EMD can look ahead.")

# %% [markdown]
# ## Data
#
# The earlier part of the sample trains the models. Each return of the later part, the test set, is
# forecast one period ahead.

# %%
asset, levels = asset or dataset.benchmark or dataset.assets[0], sorted(set(levels))
sample = Sample.of(dataset, [asset], start, end, latest=latest)
returns = sample.returns[asset]
training, test = (part.returns[asset] for part in sample.split(split, at_least=(200, 30)))
cut, law_window = len(training), min(law_window, len(training) // 2)
multi_scale = MultiScaleGarch("nig", combine).fit(training)
study.say(f"The series is {asset}: {sample}. The test set starts on {when(test.index[0])}.")
if (zeros := (returns == 0).mean()) > 0.25:
    study.say(
        f"Caution: {zeros:.0%} of the returns are exactly zero. That draws an NIG law towards a "
        "spike and distorts its VaR. Longer bars (--bar) avoid it."
    )
counts = {"Returns": len(returns), "Training returns": cut, "Test returns": len(test)}
table = pd.DataFrame({"Count": counts | {"Components of the training set": len(multi_scale.fits)}})
note = "The number of components depends on rules for stopping and for the ends that are not given."
study.table("sample", table, "The sample and its decomposition.", note=note)

# %% [markdown] tags=["book-data"]
# These are the paper's days, from the S&P 500 series that ships with `arch`. Our copy of the paper
# lacks its four tables, so we rebuild them from the text and compare the figures that it quotes.
# The paper describes only a decomposition of a whole series, so its multi-scale figures stand
# beside our `_lookahead` models.

# %% [markdown]
# ## A simulation with three regimes
#
# Real volatility is never observed, so the paper starts with returns whose volatility is known.
# They follow a GARCH(1,1) with NIG innovations. Its parameters $(\omega, a, b)$ are
# $(0.1, 0.4, 0.5)$ for 400 periods, $(0.5, 0.1, 0.8)$ for 350 and $(0.1, 0.7, 0.2)$ for 250. The
# models learn from one path and forecast a second. A good forecast stays close to the grey line.

# %%
experiment = RegimeExperiment(REGIMES, StandardNIG(simulated_theta), combine=combine)
path = experiment.path(study.rng("single path"))
layout = {"columns": 2, "height": 6, "sharex": True, "sharey": True}
figure, axes = plots.named_panels(path.volatility.columns[1:], "Period", "Volatility", **layout)
for model, ax in axes.items():
    ax.semilogy(path.volatility["truth"], color=plots.DATA, linewidth=0.9)
    ax.semilogy(path.volatility[model], linewidth=0.6)
study.figure("2", figure, f"Forecast and true volatility (grey) on one simulated path. {LEAK}")

# %% [markdown]
# One path is partly luck, so we score many. KS is the Kolmogorov-Smirnov distance of the
# devolatilised returns from the true NIG law. NMSE and NMAE are the squared and absolute errors of
# $\sigma_t^2$ as a forecast of $R_t^2$, relative to those of the naive forecast $R_{t-1}^2$. The
# hit rate is the share of periods in which $\sigma_t^2$ and $R_t^2$ lie on the same side of
# $R_{t-1}^2$. Lower is better, except for the hit rate.
#
# We add $\mathrm{QLIKE} = \log \sigma_t^2 + R_t^2 / \sigma_t^2$ {cite:p}`patton2011`, on which no
# forecast from the past can beat the true volatility on average, and the distance from the normal
# law, which favours a model that thins the tails.

# %%
SCORES = {"ks": "KS", "nmse": "NMSE", "nmae": "NMAE", "hit_rate": "Hit rate", "qlike": "QLIKE"}
paths = experiment.replicate(replications, study.rng("replications")).rename_axis([None, "Model"])
paths = paths.rename(columns=SCORES | {"ks_normal": "KS from normal"})
table = paths.drop(columns="converged").groupby("Model", sort=False).mean()
table["Unconverged"] = (~paths["converged"]).groupby("Model").sum()
caption = f"Mean scores over {replications} simulated paths, and paths with an unconverged fit."
note = "The printed figures come from one random path, with NIG parameters that are not stated."
formats = {"Unconverged": "d", "*": ".4f"}
exhibit = study.table("1", table, f"{caption} {LEAK}", formats=formats, note=note, comparable=False)

# %%
losses = paths[list(SCORES.values())] * [1, 1, 1, -1, 1]
means = losses.groupby("Model").mean().drop(columns="QLIKE")
for suffix, reading in {"_lookahead": "With", "": "Without"}.items():
    best = means.loc[["nor_gar", "nig_gar", f"nor_msa{suffix}", f"nig_msa{suffix}"]].idxmin()
    statement = "the multi-scale NIG model is the best of the four on KS, NMSE, NMAE and hit rate."
    evidence = f"best on each: {listed(best)}"
    exhibit.claim(f"{reading} look-ahead, {statement}", all(best == f"nig_msa{suffix}"), evidence)
ahead = means.loc["nor_msa_lookahead"] < means.loc["nig_gar"]
exhibit.claim(
    "With look-ahead, the decomposition improves all four scores by more than the NIG law does.",
    ahead.all(),
    f"it does so for {listed(ahead.index[ahead])}",
)

# %% [markdown]
# The paper reports a single path. The next table shows how far one path can stray from the mean.
# Watch the row `truth`: NMAE and hit rate reward a forecast of the *median* squared return, which
# lies far below the variance, so a model can beat the truth on them without knowing more.

# %%
wins = losses.lt(losses.xs("nor_gar", level="Model"), level=0).groupby("Model").mean()
shown, rows = experiment.score(path).rename(columns=SCORES), {}
for (score, model), values in paths[list(losses)].unstack()[list(losses)].items():
    mean, beats = Effect.of_mean(values, lags=0), wins.drop("nor_gar")[score].get(model)
    one_path = values.quantile([0.025, 0.975])
    rows[score, model] = [shown.at[model, score], mean.lower, mean.upper, *one_path, beats]
ends = [f"{of}, {side}" for of in ("Mean", "One path") for side in ("lower", "upper")]
table = pd.DataFrame(rows, ["Figure 2", *ends, "Beats nor_gar"]).T.rename_axis(["Score", "Model"])
caption = f"Figure 2's scores, 95% intervals, and the share of paths that a model wins. {LEAK}"
study.table("intervals", table, caption, formats={"Beats nor_gar": ".0%", "*": ".4f"})

# %% [markdown]
# ## Training the model
#
# We turn to the data. Calm and turbulent spells in the returns are what a volatility model tracks.

# %%
figure, ax = plots.subplots(height=2.8)
plots.lines(ax, training, "Log return", color=plots.DATA, linewidth=0.5)
study.figure("3", figure, f"Returns of {asset} in the training set.")

# %% [markdown]
# The training returns are decomposed once. Each mode oscillates about half as fast as the last.

# %%
names = [*(f"Mode {number}" for number in range(1, len(multi_scale.fits))), "Residue"]
components = multi_scale.decomposition.to_frame().set_axis(names, axis=1)
figure, axes = plots.panels(len(names), columns=1, height=0.6 + 0.75 * len(names), sharex=True)
for ax, name in zip(axes, names, strict=True):
    plots.lines(ax, components[name], name, linewidth=0.6)
figure.align_ylabels()
study.figure("4", figure, "The components of the training returns, each on a scale of its own.")

# %% [markdown]
# Each component gets a GARCH(1,1) with NIG innovations. A slow mode is a smooth curve, so its last
# value all but gives the next: expect $a$ near 1 and $b$ near 0. Where $a + b$ reaches 1, the
# variance has no long-run level. A large $\theta$ means tails as light as the normal law's.

# %%
SYMBOLS = {"omega": "ω", "alpha1": "a", "beta1": "b", "nig_theta": "NIG θ", "nig_beta": "NIG β"}
table = multi_scale.params.rename(columns=SYMBOLS).set_axis(names)
table["Share of squares"] = (components**2).sum() / (components**2).sum().sum()
table["Converged"] = [fit.converged for fit in multi_scale.fits]
formats = {"ω": ".2e", "a": ".4f", "b": ".4f", "Share of squares": ".1%"}
study.table("2", table, "GARCH(1,1) of each component, in decimal returns.", formats=formats)

# %% [markdown]
# The components add up to the return, so the average of their volatilities is far too small. The
# root of their summed variances would be right if they were uncorrelated.

# %%
RULES = {"root_sum": "Root of summed variances", "average": "Average of volatilities"}
joined = {rule: replace(multi_scale, model=MultiScaleGarch("nig", rule)) for rule in RULES}
garch = ArmaGarch(constant=False).fit(training)
curves = {RULES[rule]: fit.volatility for rule, fit in joined.items()}
table = pd.DataFrame(curves | {"nor_gar": garch.volatility}, training.index)
figure, ax = plots.subplots()
plots.lines(ax, table, "Volatility", {RULES["root_sum"]: plots.DATA}, linewidth=0.7)
study.figure("5", figure, "Volatility in the training set, from one decomposition of all of it.")
study.say(
    f"The average must be multiplied by {joined['average'].scale:.2f} to match the size of the "
    f"returns, the root of the summed variances by {joined['root_sum'].scale:.2f}. From here on, "
    "multi-scale volatilities carry that factor. It cancels out of the VaR."
)

# %% [markdown]
# ## Forecasting the test set
#
# A `_lookahead` model and its twin share their parameters and their way of fitting the law. They
# differ only in the returns that they decompose, so any gap between them is the future's doing.

# %%
settings = {"law_window": law_window, "combine": combine}
models = {
    "nor_gar": SingleScaleForecaster("normal", moving=False),
    "nig_gar": SingleScaleForecaster("nig", law_window),
    "nor_msa": MultiScaleForecaster("normal", span=span, **settings),
    "nig_msa": MultiScaleForecaster("nig", span=span, **settings),
    "nor_msa_lookahead": LookAheadForecaster("normal", sample=sample.returns, **settings),
    "nig_msa_lookahead": LookAheadForecaster("nig", sample=sample.returns, **settings),
}
QUANTILES = [0.5, 0.05, 0.005]
schedule = {"start": cut, "refit": refit, "block": len(test), "checkpoints": study.checkpoints}
backtest = walk_forward(sample.returns, models, levels=levels + QUANTILES, **schedule)
forecasts = backtest.forecasts[backtest.forecasts["level"].isin(levels)]
study.forecasts(forecasts)

# %%
volatility = backtest.wide("volatility")
figure, axes = plots.named_panels(SHOWN, columns=1, height=5.6, sharex=True, sharey=True)
for model, ax in axes.items():
    plots.lines(ax, test.abs(), "", color=plots.DATA, linewidth=0, marker=".", markersize=2)
    plots.lines(ax, volatility[model], "Volatility", SHOWN)
study.figure("6", figure, f"Volatility forecasts, and absolute returns (dots). {LEAK}")

# %% [markdown]
# The eye cannot rank these, so each forecast is scored by QLIKE against the return that followed.
# The test of {cite:t}`diebold1995` asks whether a gap in mean score is more than luck. If the
# decomposition has value for a forecaster, it should win from the past alone.

# %%
IN_PERCENT = np.log(100**2)  # what QLIKE gains when returns are in percent
loss = backtest.losses("qlike") + IN_PERCENT
gaps = compare_losses(loss, "nor_gar")
table = backtest.runs.join(gaps.to_frame()).assign(loss=loss.mean()).fillna({"gap": 0})
columns = [("loss", "QLIKE"), ("gap", "Less nor_gar's"), ("statistic", "Diebold-Mariano")]
columns += [("p_value", "p"), "unconverged", "failed"]
caption = f"Mean QLIKE, for returns in percent; lower is better. {LEAK}"
formats = {"Unconverged": "d", "Failed": "d", "*": ".3f"}
exhibit = study.table("qlike", table.rename_axis(None), caption, columns=columns, formats=formats)
for model, reading in (READINGS := {"nig_msa_lookahead": "With", "nig_msa": "Without"}).items():
    statement = "the multi-scale model forecasts volatility better than GARCH."
    exhibit.claim(f"{reading} look-ahead, {statement}", gaps[model])
study.headline(
    f"Using only the past, the multi-scale model's forecasts of the volatility of {asset} score "
    f"{gaps['nig_msa'].loss:.3f} against plain GARCH's {loss['nor_gar'].mean():.3f} (lower is "
    f"better); allowed to decompose the future too, {gaps['nig_msa_lookahead'].loss:.3f}."
)

# %% [markdown]
# ## The time-varying quantile
#
# The law of the devolatilised returns is fitted again before every forecast. These are its
# quantiles, in units of $\sigma_t$. With a fixed law each would be a flat line.

# %%
MOVING, sigma = ["nig_gar", "nig_msa", "nig_msa_lookahead"], backtest.wide("sigma")
quantiles = {percent(tau): (-backtest.wide("var", tau) / sigma)[MOVING] for tau in QUANTILES}
figure, axes = plots.named_panels(quantiles, columns=1, height=5.6, sharex=True)
for name, ax in axes.items():
    plots.lines(ax, quantiles[name], "Quantile", in_percent=False, legend=False)
plots.shared_legend(figure)
study.figure("7", figure, f"Quantiles of the latest {law_window} devolatilised returns. {LEAK}")

# %%
moves = pd.concat({name: q.describe().T for name, q in quantiles.items()}, names=["Level", "Model"])
moves["range"] = moves["max"] - moves["min"]
columns = [("min", "Minimum"), ("max", "Maximum"), "mean", ("std", "Deviation"), "range"]
note = "This depends on the law's window and on the scale of R / σ. The paper states neither."
caption = f"The time-varying quantiles over the test set. {LEAK}"
study.table("3", moves, caption, columns=columns, formats=".4f", note=note).claim(
    "The more extreme the level, the more its quantile moves.",
    all(moves["std"][:, model].is_monotonic_increasing for model in READINGS),
    f"deviations for nig_msa: {numbers(moves['std'][:, 'nig_msa'])}",
)

# %% [markdown]
# ## Backtest
#
# A loss beyond the VaR is an exceedance. A good model has them as often as its level says.

# %%
outer = sorted({levels[0], levels[-1]}, reverse=True)
figure, axes = plots.subplots(3, len(outer), height=6.6, sharex=True, sharey="col", squeeze=False)
for row, model in zip(axes, SHOWN, strict=True):
    for ax, level in zip(row, outer, strict=True):
        plots.value_at_risk(ax, forecasts, level, [model], SHOWN)
        plots.legend_above(ax, handles=[ax.lines[1]])
study.figure("8", figure, f"VaR forecasts for the test set; circles mark exceedances. {LEAK}")

# %% [markdown]
# The paper's test is the likelihood ratio (LR) of {cite:t}`kupiec1995`, which compares the number
# of exceedances with the expected one. A p-value under 0.05 rejects the model.

# %%
results = backtest_table(forecasts).swaplevel().loc[levels]
columns = ["expected", "exceedances", "rate", ("lr_uc", "LR", ".2f"), ("p_uc", "p", ".4f")]
notes = {
    "5%, nor_gar": "The printed count and rate disagree with each other.",
    "0.5%, nor_gar": "The printed rate would pass the test that the paper says this model fails.",
    "5%, nig_msa_lookahead": "The count depends on the law's window, which is not stated.",
    "0.5%, nig_msa_lookahead": "One exceedance moves the rate by about a quarter.",
}
caption = f"Exceedances in {len(test):,} forecasts, and Kupiec's test. {LEAK}"
exhibit = study.table("4", results, caption, columns=columns, note=notes)

# %%
hits, p = results["exceedances"].unstack(), results["p_uc"].unstack()
miss = (results["exceedances"] - results["expected"]).abs().unstack()
for model, reading in READINGS.items():
    subject = f"{reading} look-ahead, the multi-scale NIG model"
    exhibit.claim(
        f"{subject} is nearer than normal GARCH to the expected number of exceedances at every "
        "level.",
        all(miss[model] < miss["nor_gar"]),
        f"{numbers(hits[model], 'g')} against {numbers(hits['nor_gar'], 'g')}",
    )
    evidence = f"the lowest has {p_text(p[model].min())}"
    exhibit.claim(
        f"{subject} passes Kupiec's test at every level.", all(p[model] >= 0.05), evidence
    )
extreme = p["nor_gar"].reindex([0.005, 0.01]).dropna()
rejected, evidence = (
    all(extreme < 0.05) if len(extreme) == 2 else None,
    listed(map(p_text, extreme)),
)
exhibit.claim("Normal GARCH is rejected at the 0.5% and 1% levels.", rejected, evidence)
passed = (p >= 0.05).sum()
study.headline(
    f"Normal GARCH passes the VaR backtest at {passed['nor_gar']} of {len(levels)} levels. Adding "
    f"the NIG law gives {passed['nig_gar']}, adding the decomposition of the past instead gives "
    f"{passed['nor_msa']}, and adding both gives {passed['nig_msa']}."
)

# %% [markdown]
# ## Beyond the paper
#
# ### Other backtests
#
# A count says nothing of whether exceedances cluster {cite:p}`christoffersen1998` or how large they
# are {cite:p}`berkowitz2001`; see [the backtests](../book/methods/backtests.md). The quantile loss
# scores a VaR by how far the returns fell from it, so it also punishes one that is needlessly wide.

# %%
pinball = pd.DataFrame({level: backtest.losses("quantile", level).mean() for level in levels})
results["quantile_loss"] = (pinball / pinball.loc["nor_gar"]).unstack()
caption = f"p-values of four more tests, and the quantile loss relative to nor_gar's. {LEAK}"
columns = ["p_ind", "p_cc", "p_tail", "p_es", "quantile_loss"]
study.table("backtests", results, caption, columns=columns, formats=".3f")

# %% [markdown]
# ### The leak at work
#
# Take the worst return of the test set and erase it. A forecast made before that return cannot
# change. The look-ahead volatility can, because the splines bend towards what is coming.

# %%
worst = cut + int(test.argmin())
erased = returns.mask(returns.index == test.idxmin(), 0.0)
near = np.arange(worst - 15, min(worst + 11, len(returns)))
figure, axes = plots.named_panels(MOVING[1:], "Periods after the worst return", sharey=True)
own = {}
for name, series in {"As it was": returns, "Return erased": erased}.items():
    ahead = multi_scale.lookahead_volatility(series)
    curves = [multi_scale.real_time_volatility(series, near, span), ahead[near]]
    for ax, curve in zip(axes.values(), curves, strict=True):
        plots.lines(ax, pd.Series(multi_scale.scale * curve, near - worst, name=name), "Volatility")
    own[name] = ahead[worst]
plots.shared_legend(figure)
study.figure("leak", figure, f"Forecasts around the loss of {when(test.idxmin())}. {LEAK}")
leak = own["As it was"] / own["Return erased"] - 1
study.say(f"With look-ahead, that loss of {-test.min():.2%} moves its own forecast by {leak:+.0%}.")

# %% [markdown]
# ### How much do our choices matter?
#
# None of these variants looks ahead. The multi-scale ones decompose a shorter stretch of the past.
# A *fixed law* changes only when the GARCH models are fitted. *In-sample* means that the law is
# fitted to returns devolatilised by a single decomposition of the past, as in the paper's step 4.
# Those volatilities knew their own returns, so the fitted tails tend to be too thin.

# %%
fixed = replace(models["nig_msa"], span=min(400, cut // 2), moving=False)
label, other_rule = f"nig_msa, latest {fixed.span}, fixed law", min(set(RULES) - {combine})
variants = {
    "nor_gar, moving law": SingleScaleForecaster("normal", law_window),
    "nig_gar, fixed law": SingleScaleForecaster("nig", moving=False),
    label: fixed,
    f"{label}, {other_rule}": replace(fixed, combine=other_rule),
    f"{label}, in-sample": replace(fixed, calibration="in_sample"),
}
others = walk_forward(sample.returns, variants, levels=levels, label="Variants", **schedule)
table = backtest_table(others.forecasts)["exceedances"].unstack().loc[list(variants)].astype(float)
table.loc["Expected"] = np.array(levels) * len(test)
table = table.rename(columns=lambda level: f"At {percent(level)}").rename_axis("Model")
table["QLIKE"] = others.losses("qlike").mean() + IN_PERCENT
table["Unconverged or failed"] = others.runs["unconverged"] + others.runs["failed"]
caption, formats = "Exceedances and mean QLIKE under other choices.", {"QLIKE": ".3f", "*": "d"}
study.table("variants", table, caption, formats=formats, row_formats={"Expected": ".1f"})

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Sifting**, the step that extracts a mode, follows [these rules](../book/methods/emd.md).
# - **The number of components** changes from window to window. Modes beyond the training set's go
#   into the residue; missing ones count as zero.
# - **The time-varying quantile** comes from a law with free mean and scale, fitted each period to
#   the latest `law_window` returns, each divided by the forecast made for it.
# - **The forecast** is the GARCH recursion's next value, as in the paper's equation 4.1. QLIKE
#   scores the standard deviation of the whole predictive law.
# - **The simulation** has symmetric NIG innovations and a separate training path. Its multi-scale
#   volatilities are rescaled on that path, and its real-time decompositions cover the latest 200
#   returns. The hit rate's formula is ours.

# %%
study.finish()
