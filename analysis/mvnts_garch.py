# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: ARMA-GARCH with normal or multivariate NTS innovations, backtested on a portfolio
#     paper: krause2011
#     paper_sample: {data: dow29}
#     neutral: [seed, replications, calibration_samples]
#     small:
#       assets: [CVX, GE, KO]
#       window: 600
#       backtest_start: "2009-08-17"
#       replications: 9
#       calibration_samples: 1
# ---

# %% [markdown]
# # ARMA-GARCH with NTS innovations
#
# Once a GARCH model tracks each asset's volatility, do heavy tails still matter? Chapter 6 of
# {cite:t}`krause2011` gives every asset an ARMA-GARCH model and joins their innovations, the
# unforeseeable part of each return, by a normal or a multivariate normal tempered stable (MVNTS)
# law. It forecasts an equally weighted portfolio's value at risk (VaR), the loss exceeded with a
# given small probability, and average value at risk (AVaR), the mean loss beyond it.
#
# MVNTS succeeds if it has a higher likelihood than the normal law on the residuals, and if it
# repairs the backtest: losses pass the normal VaR too often, while no test rejects its own. A claim
# *holds* or *fails* only where an interval or a test says so, and is otherwise *inconclusive*. A
# plain comparison of two numbers has no margin of error, so it is graded only on the stocks and
# dates for which the thesis states it.

# %%
from functools import partial
from typing import Optional

import numpy as np
import pandas as pd

from paperlib import InputError
from paperlib.compendium import Cause, Study, plots
from paperlib.compendium.prose import counted, listed, numbers, p_text, percent, span, tally, when
from paperlib.compendium.types import Between, Count, Date, Draws, Level, Sources
from paperlib.data import Sample, periods_per_year
from paperlib.diagnostics import bootstrap_goodness_of_fit
from paperlib.distributions import StandardNTS
from paperlib.experiments import krause2011
from paperlib.experiments.krause2011 import fit_tests, most, plain_count
from paperlib.risk import NormalGarch, NTSGarch, backtest_table, compare_losses, walk_forward

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "dow29"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets of the portfolio; by default all but the benchmark.
assets: Optional[list[str]] = None
# The index; by default the data set's own, or else the equally weighted portfolio.
benchmark: Optional[str] = None
# First date of the sample; by default the first of the data.
start: Optional[Date] = None
# Last date of the sample; by default the last of the data.
end: Optional[Date] = None
# Returns in each estimation window; by default all before the backtest, at most 2,500.
window: Optional[Between[100, 10_000_000]] = None
# Latest residuals behind the correlation; by default 250, or half of a shorter window.
correlation_window: Optional[Between[10, 10_000_000]] = None
# The loss to examine; by default the thesis's on dow29, else the portfolio's worst period.
crash_day: Optional[Date] = None
# First forecast; by default the thesis's on dow29, else the last third, at most 504 periods.
backtest_start: Optional[Date] = None
# Last forecast; by default the thesis's on dow29, else the end of the sample.
backtest_end: Optional[Date] = None
# Periods between refits; by default 1 for every 30 assets.
refit: Optional[Count] = None
# Tail probabilities of VaR and AVaR.
levels: list[Level] = [0.01, 0.005]
# Replications of the bootstrap test of the index's law.
replications: Draws[1] = 199
# Simulated samples per model that check each rule, on the book's data only; 0 for none.
calibration_samples: Draws[0] = 40

# %% [markdown]
# ## The model
#
# The return of each asset follows its own ARMA(1,1)-GARCH(1,1) process {cite:p}`bollerslev1986`,
#
# $$R_{t+1} = C + b R_t + \eta\,\sigma_t \xi_t + \sigma_{t+1} \xi_{t+1}, \qquad
# \sigma_{t+1}^2 = \alpha + \theta\,\sigma_t^2 \xi_t^2 + \beta\,\sigma_t^2 .$$
#
# A large shock raises the next variance through $\theta$, and $\beta$ makes that last (see
# [the GARCH methods](../book/methods/garch.md)). Only the innovations $\xi$ tie the assets
# together. In the **normal** model they are jointly normal. In the **MVNTS** model the coefficients
# are estimated under Student's t, and the residuals, which estimate $\xi$, then get the law
#
# $$\xi_k = \gamma_k (T - 1) + \sqrt{1 - \gamma_k^2 \tfrac{2 - a}{2 \lambda}}\,\sqrt{T}\,V_k,
# \qquad V \sim N(0, \mathsf P).$$
#
# All assets share the random clock $T$, which has mean 1. Its parameters $a$ and $\lambda$ set the
# weight of the tails, and $\gamma_k$ skews asset $k$. A portfolio's next return is again
# [NTS](../book/methods/nts.md), so VaR and AVaR need no simulation. The symbols are the thesis's.
#
# ## Data
#
# Returns are simple, so that the portfolio's is the mean of its assets'. The latest stretch is kept
# for a backtest, in which each forecast sees a window of the returns before it.

# %%
study = Study("mvnts_garch", globals())
dataset = study.load()
benchmark = benchmark or dataset.benchmark
sample = Sample.of(dataset, assets, start, end, benchmark=benchmark, simple=True)
assets, period = sample.assets, sample.period
weights = np.full(len(assets), 1 / len(assets))
portfolio = sample.returns @ weights
if dataset.name == "dow29" and start is None and end is None:
    crash_day = crash_day or "2008-09-29"
    if backtest_end is None and (backtest_start or "") < "2009-09-16":
        backtest_start, backtest_end = backtest_start or "2007-09-18", "2009-09-16"

# %% [markdown]
# Two windows matter. The coefficients and the tails need a long one, since extremes are rare. The
# correlation comes from a shorter one at its end, so that it can follow the market. With fewer than
# two returns per asset that estimate would be mostly noise, and the study refuses to run.

# %%
known = sample.returns.loc[:backtest_end]
count = len(known.loc[backtest_start:]) if backtest_start else min(504, len(known) // 3)
past = sample[: len(known) - count].require(window or 100, "the fit before the backtest")
tested = sample[len(past) : len(known)].require(20, "the backtest")
window = window or min(2500, len(past))
past[-window:].require(len(assets) + 1, f"a correlation of {len(assets)} assets")
recent = min(correlation_window or max(min(250, window // 2), 2 * len(assets)), window)
if recent < min(window, 2 * len(assets)):
    raise InputError(
        f"correlation_window needs two observations per asset, here {2 * len(assets)}; it is "
        f"{recent}. Lengthen it or use fewer assets."
    )

# %% [markdown]
# Before the backtest we examine one large loss, with the models as they stood on its eve.

# %%
eligible = portfolio.iloc[min(window, max(250, 2 * len(assets))) :]
if eligible.loc[crash_day:crash_day].empty:
    raise InputError(
        f"crash_day {crash_day} must be a trading day with enough returns before it: choose one "
        f"from {when(eligible.index[0])} to {when(eligible.index[-1])}."
    )
crash = eligible.loc[crash_day:crash_day].idxmin()
eve = sample[: portfolio.index.get_loc(crash)][-window:]
study.say(
    f"The portfolio holds {counted(len(assets), 'asset')} in equal shares, and the index is "
    f"{sample.market_name}. Tables 6.1 to 6.13 use {eve}, just before this loss."
)
losses = {"Index": -sample.market[crash], "Equally weighted portfolio": -portfolio[crash]}
study.table("crash", pd.DataFrame({"Loss": losses}), f"The loss of {when(crash)}.", formats=".2%")

# %% [markdown] tags=["book-data"]
# The stocks and dates are the thesis's. The prices are Yahoo's, adjusted for dividends, where the
# thesis had OptionMetrics, so single returns can differ. A count that is true of a printed table
# but not on our prices is therefore left inconclusive.
#
# How much can the vendor matter? The previous chapter measures the noise between the two from the
# correlations of Table 5.5. Here we add errors of that size to our prices, 19 times, and estimate
# everything again. A gap to a printed number is within the noise if one of those copies moves the
# number as far. Three further checks start from the printed figures, one for each of Tables 6.6,
# 6.7 and 6.9. The notes under the tables say which check accounts for which gap; none of this
# enters an estimate.

# %%
own_data, noise = study.comparable, krause2011.VendorNoise()
if own_data:
    decade = Sample.of(
        dataset, assets, "1999-01-02", "2008-12-31", benchmark=benchmark, simple=True
    )
    correlations, rng = study.printed("table_5_5", "mvnts_portfolio"), study.rng("vendor")
    size = krause2011.price_noise(decade, correlations, rng)
    tables = partial(krause2011.garch_tables, assets=assets)
    noise = krause2011.VendorNoise.check(tables, eve, size, study.printed, rng)

# %% [markdown]
# ## The index
#
# The model is first fitted to the index alone. Where $b$ is close to $-\eta$ the two nearly cancel,
# and the past says little about the next mean.

# %%
SYMBOLS = {"const": "C", "ar1": "b", "ma1": "η", "omega": "α", "alpha1": "θ", "beta1": "β"}
SYMBOLS |= {"nu": "ν", "alpha": "a", "theta": "λ", "beta": "γ"}
LONG = {"Normal": "Normal, whole window", "MVNTS": "MVNTS, whole window"}
models = {
    name: kind(correlation_window=recent, names=(name, LONG[name]))
    for name, kind in {"Normal": NormalGarch, "MVNTS": NTSGarch}.items()
}
normal_fit, index_fit = (model.margin.fit(eve.market) for model in models.values())
estimates = pd.DataFrame({"Estimate": index_fit.params, "Standard error": index_fit.std_errors})
estimates = estimates.rename(SYMBOLS).T
study.table("6.1", estimates[["C", "b", "η"]], "ARMA coefficients of the index, under Student's t.")

# %% [markdown]
# The nearer $\theta + \beta$ is to 1, the longer a burst of volatility lasts. The smaller the
# degrees of freedom $\nu$ of Student's t, the heavier the tails that GARCH leaves unexplained.

# %%
off = (estimates.loc["Estimate"] - study.printed("table_6_2").iloc[0]) / estimates.iloc[1]
note = Cause(f"The likelihood is flat: no gap exceeds {off.abs().max():.2f} standard errors.")
study.table("6.2", estimates[["α", "θ", "β", "ν"]], "GARCH coefficients of the index.", note=note)

# %% [markdown]
# The standard NTS law is then fitted to the index's residuals. Its likelihood can be very flat in
# $a$ and can have more than one peak. The thesis reports the best fit on the lower bound of $a$, so
# that comes first and is the one graded. The highest maximum that we find stands beside it.

# %%
residuals = index_fit.std_residuals
best, edge = StandardNTS.fit(residuals), StandardNTS.fit(residuals, alpha=0.01)
peaks = {"On the bound a = 0.01": edge, "Highest maximum": best}
rows = {name: {**fit.params, "Log-likelihood": fit.loglik} for name, fit in peaks.items()}
table, caption = pd.DataFrame(rows).rename(SYMBOLS).T, "The NTS law of the index's residuals."
BOUND = "the bound a ≥ 0.01, read from the printed estimate"
study.table("6.3", table, caption, formats={"Log-likelihood": ".2f", "*": ".4f"}, inferred=BOUND)

# %% [markdown]
# The profile likelihood, the best that can be had at each $a$, shows all that lies between. The
# data cannot tell apart the values above the dashed line, which form a 95% confidence set.

# %%
grid = np.r_[0.01, np.linspace(0.1, 1.5, 15), np.linspace(1.55, 1.95, 9)]
profile = krause2011.alpha_profile(residuals, grid) - best.loglik
figure, ax = plots.subplots(height=3)
ax.plot(profile, label="Best log-likelihood at this a")
for (name, fit), marker in zip(peaks.items(), "os", strict=True):
    ax.plot(fit.alpha, fit.loglik - best.loglik, marker, label=name)
ax.axhline(-1.92, color=plots.DATA, linestyle="--")
ax.set(xlabel="a", ylabel="Log-likelihood less its maximum")
ax.set_ylim(np.clip(profile.min(), -12, -2) - 0.3, 0.4)
plots.legend_above(ax)
study.figure("profile", figure, "Profile likelihood of a for the index's residuals.")
study.say(f"On this grid, that set spans {span([best.alpha, *grid[profile > -1.92]], '.2f')}.")

# %% [markdown]
# Three [distances](../book/methods/goodness-of-fit.md) compare the residuals with their law.
# Kolmogorov-Smirnov (KS) is most sensitive in the centre, the supremum Anderson-Darling (AD) to the
# most extreme residual, and the squared Anderson-Darling (AD²) to both tails as a whole. KS and AD
# are not multiplied by $\sqrt n$. A small p-value rejects the law. The bootstrap's allows for the
# law having been estimated; the others take it as known, which flatters it.

# %%
table = fit_tests(residuals, edge.law).set_axis(
    ["a = 0.01: statistic", "a = 0.01: p-value"], axis=1
)
on_bound = partial(StandardNTS.fit, start=edge.law, alpha=0.01)
bootstrap = bootstrap_goodness_of_fit(residuals, edge, on_bound, replications, study.rng("bound"))
table["a = 0.01: bootstrap p-value"] = bootstrap.summary()["p_value"]
table[["Statistic", "p-value"]] = fit_tests(residuals, best.law)
refit_law = partial(StandardNTS.fit, start=best.law)
bootstrap = bootstrap_goodness_of_fit(residuals, best, refit_law, replications, study.rng("fit"))
table["Bootstrap p-value"] = bootstrap.summary()["p_value"]
caption = "Fit of the NTS law to the index's residuals, on the bound and at the highest maximum."
exhibit = study.table("6.4", table, caption, formats=".4f", inferred=BOUND)
for name, (_, p) in zip(peaks, table.filter(like="ootstrap").items(), strict=True):
    rejecting = listed((f"{test} ({p_text(p[test])})" for test in p.index[p <= 0.05]), "no test")
    study.say(f"{name}: allowing for the fit, the law is rejected at 5% by {rejecting}.")

# %% [markdown]
# The thesis does not claim a perfect fit here, only a better one than the normal law's. We measure
# that by the gain in log-likelihood, less a charge for the two extra parameters.
#
# A rule is worth only as much as its record, so on the book's data each is also applied to
# simulated samples of the same length: some from the thesis's law, some from the normal one. The
# rates beside a finding say how often it then gave each verdict. We simulate the innovations
# themselves, and so leave out the error of estimating ARMA-GARCH.

# %%
found = krause2011.innovation_rules((residuals, normal_fit.std_residuals))
truths = {"the NTS law on the bound": edge.law, "the normal law": normal_fit.law}
draw = lambda law, rng: [law.rvs(len(eve), rng)] * 2  # noqa: E731
worlds = {name: partial(draw, law) for name, law in truths.items()}
checked = study.calibrate("Index", krause2011.innovation_rules, worlds, calibration_samples)
statement = "The NTS law fits the index's residuals better than the normal law"
exhibit.claim(statement, found["better"], rates=checked.rates("better"))

# %% [markdown]
# The normal model gets the same three tests, on its own residuals.

# %%
EXTREME = "AD rests on one residual, and moves steeply with it."
table = fit_tests(normal_fit.std_residuals, normal_fit.law)
caption = "Fit of the normal law to the index's residuals from the normal model."
formats = {"Statistic": ".5g", "p-value": ".4f"}
statement = "All three tests reject normal innovations for the index at 1%"
exhibit = study.table("6.5", table, caption, formats=formats, note={"AD": EXTREME})
exhibit.claim(statement, found["not normal"], rates=checked.rates("not normal"))

# %% [markdown]
# ## The assets
#
# Each asset now gets its own coefficients. Pairs of $b$ and $\eta$ that nearly cancel have almost
# the same likelihood and give almost the same forecasts, so read little into either alone.

# %%
states = {name: model.fit(eve.returns) for name, model in models.items()}
margins, nts_fit = states["MVNTS"].margins, states["MVNTS"].nts_fit
traced = krause2011.traced_gaps(eve.returns, edge.law, study.printed) if own_data else {}


def causes(number):
    """The computed explanations of a table's gaps to the printed one, by cell."""
    notes = noise.notes(number) | traced.get(number, {})
    return {cell: Cause(note) for cell, note in notes.items()}


# %% [markdown]
# The columns to read are $\theta$, the reaction to a shock, and $\beta$, its persistence. The
# constant $\alpha$ is in squared units of return, and so is tiny. Student's t serves only to
# estimate them without giving extreme returns too much weight; the NTS law then takes its place.

# %%
table = margins.params.rename(columns=SYMBOLS)
ridge = "The ARMA roots nearly cancel, so the likelihood is flat and has several maxima."
notes = dict.fromkeys("Cbη", ridge) | causes("6.6")
formats = {"C": ".2e", "α": ".2e", "ν": ".1f", "*": ".4f"}
study.table("6.6", table, "Coefficients under Student's t.", formats=formats, note=notes)
study.say(
    f"For {tally(abs(table['b'] + table['η']) < 0.1)} assets b + η is within 0.1 of zero. For "
    f"{sum('persistence' in fit.at_bound for fit in margins.fits)}, θ + β sits on its bound just "
    "below 1, where a shock to the variance never fades."
)

# %% [markdown]
# The joint law comes in three steps. The clock is estimated on the average of the assets'
# residuals. Each skew follows with the clock held fixed; a negative one makes large losses likelier
# than large gains. Last comes the Brownian correlation $\mathsf P$ that gives back the residuals'.

# %%
clock = nts_fit.index_fit.summary().rename(SYMBOLS).loc[["a", "λ"]]
caption = "The clock that all assets share, with 95% intervals. A parameter on its bound has none."
study.table("clock", clock, caption, columns=list(clock), formats=".4f", inferred={"a": BOUND})

# %% [markdown]
# An interval that covers zero means that the data cannot tell the asset's innovations from
# symmetric ones. The intervals take the clock as known, so they are somewhat too narrow.

# %%
skews = nts_fit.summary().rename(columns={"beta": "γ"})
caption = "The skew of each asset's innovations, with 95% intervals."
printed = study.printed("table_6_7").eval("Upper - Lower")
narrow = printed.index[printed < printed.median() / 2]
note = dict.fromkeys(narrow, "The printed interval is implausibly narrow: see the errata.")
note |= causes("6.7")
study.table("6.7", skews, caption, columns=["γ", "lower", "upper"], formats=".4f", note=note)

# %% [markdown]
# Correlations drift, and tend to rise in a crisis. The table shows those of the whole window, and
# the sentence below it how far the latest stretch has moved from them.

# %%
table = pd.DataFrame(states["MVNTS"].long_run.correlation, assets, assets)
study.table("6.8", table, f"The Brownian correlation P of {len(eve):,} residuals.", formats=".2f")
if len(assets) > 1:
    pairs, latest = np.triu_indices(len(assets), 1), nts_fit.law.correlation
    study.say(
        f"Its entries average {table.to_numpy()[pairs].mean():.2f}; from the latest "
        f"{min(recent, len(eve)):,} residuals, which the forecasts use, {latest[pairs].mean():.2f}."
    )

# %% [markdown] tags=["book-data"]
# Our copy of the thesis has Table 6.8 garbled, so nothing in it is compared.

# %% [markdown]
# The same three distances now test each asset's margin, its own law within the joint one. They say
# nothing of the dependence between assets, which only the backtest examines.


# %%
def report_margins(number, name, notes):
    shocks = pd.DataFrame(states[name].margins.std_residuals, columns=assets)
    table = krause2011.margin_tests(shocks, states[name].innovations)
    notes = dict.fromkeys(["AD", "AD p"], EXTREME) | causes(number) | notes
    caption = f"Fit of the {name} model's law to each asset's residuals, with p-values."
    exhibit = study.table(number, table, caption, formats={"AD": ".4g", "*": ".4f"}, note=notes)
    return exhibit, table[["KS p", "AD p", "AD² p"]].to_numpy().T < 0.01


exhibit, (ks, ad, ad2) = report_margins("6.9", "MVNTS", {})
ks_in_print, ad2_in_print = (study.printed("table_6_9")[["KS p", "AD² p"]] < 0.01).sum()
statement = "In the centre the NTS law fits every asset: KS rejects it for none at 1%"
exhibit.claim(statement, plain_count(not ks.any(), own_data, ks_in_print == 0), tally(ks))
statement = "In the tails it fits nearly all: AD² rejects it for at most one asset at 1%"
exhibit.claim(statement, plain_count(ad2.sum() <= 1, own_data, ad2_in_print <= 1), tally(ad2))
statement = "It misses the most extreme shocks: the supremum AD rejects it for most assets at 1%"
exhibit.claim(statement, most(ad, 0.5, own_data), tally(ad))

# %% [markdown]
# A single extreme residual is enough for the supremum test to reject a law, which is why the thesis
# gives it little weight. The normal law should do worse, and be rejected by all three tests.

# %%
fits = dict(zip(assets, states["Normal"].margins.fits, strict=True))
half_a_digit = np.finfo(float).epsneg / 2  # a probability closer to 1 than this rounds to 1
rounded = {name for name, fit in fits.items() if fit.law.sf(fit.std_residuals.max()) < half_a_digit}
note = Cause("The printed value overflowed: the largest residual's probability rounds to 1.")
infinite = study.printed("table_6_10").stack().loc[np.isinf].index
notes = {cell: note if cell[0] in rounded else "The printed value overflowed." for cell in infinite}
exhibit, rejected = report_margins("6.10", "Normal", notes)
statement = "The normal law fits most assets badly: all three tests reject it at 1%"
exhibit.claim(statement, most(rejected.all(axis=0), 0.5, own_data), tally(rejected.all(axis=0)))

# %% [markdown]
# ## Risk on the eve of the loss
#
# Both models now forecast the period of the loss, first for each asset. VaR and AVaR are shares of
# the value held. AVaR looks deeper into the tail, so that is where heavy tails should show.

# %%
level, risk = levels[0], pd.DataFrame(index=assets)
for measure, method in {"VaR": "value_at_risk", "AVaR": "avar"}.items():
    for name, state in states.items():
        laws = map(state.portfolio, np.eye(len(assets)))
        risk[f"{name} {measure}"] = [getattr(law, method)(level) for law in laws]
excess = risk["MVNTS AVaR"] / risk["Normal AVaR"] - 1
caption = f"{percent(level)} VaR and AVaR of each asset for {when(crash)}."
study.table("6.11", risk, caption, formats=".4f").claim(
    "Heavy tails raise the forecast of most assets' worst losses (AVaR)",
    most(excess > 0, 0.5, own_data),
    f"{tally(excess > 0)}; median difference {excess.median():+.0%}",
)

# %% [markdown]
# How surprised was each model by the portfolio's loss? One over its probability is the mean wait
# for such a loss, if every period were as risky. The loss was picked in hindsight, so this
# illustrates the two tails and does not test them.

# %%
laws = {name: state.portfolio(weights) for name, state in states.items()}
chance = pd.Series({name: float(law.cdf(portfolio[crash])) for name, law in laws.items()})
years = 1 / (chance * periods_per_year(portfolio))
wait = {name: f"{1 / p:,.0f} {period}s" for name, p in chance.items()}
wait |= {name: f"{length:.3g} years" for name, length in years[years > 1].items()}
table = pd.DataFrame({"Probability": chance, "Years between such losses": years})
caption = f"The forecast probability of losing {-portfolio[crash]:.2%} or more on {when(crash)}."
formats = {"Probability": ".4%" if chance.min() > 1e-6 else ".2e", "*": ".4g"}
RECENT = "the correlation of the latest 250 days"
study.table("6.12", table, caption, formats=formats, inferred=RECENT).claim(
    "The loss is far likelier under the MVNTS model (we ask for five times)",
    plain_count(chance["MVNTS"] > 5 * chance["Normal"], own_data),
    f"once in {wait['MVNTS']} against {wait['Normal']}",
)

# %% [markdown]
# These are the figures that a risk manager would have reported that evening. Heavy tails raise them
# little at a moderate level, and the more the further out one looks.

# %%
measures = pd.DataFrame(index=list(laws))
for at in levels:
    measures[f"{percent(at)} VaR"] = [law.value_at_risk(at) for law in laws.values()]
    measures[f"{percent(at)} AVaR"] = [law.avar(at) for law in laws.values()]
caption = f"VaR and AVaR of the portfolio for {when(crash)}."
study.table("6.13", measures, caption, formats=".4f", inferred=RECENT)

# %% [markdown]
# ## The backtest
#
# The window now rolls forward, and every forecast uses only the returns before it. A loss beyond
# VaR is an exceedance. A good model has them as often as its level says, and not in clusters.

# %%
refit = refit or int(np.ceil(len(assets) / 30))
schedule = {"start": -count, "window": window, "refit": refit, "levels": levels, "block": 63}
rng = study.rng("backtest")
backtest = walk_forward(known, models, **schedule, rng=rng, checkpoints=study.checkpoints)
forecasts, results = backtest.forecasts, backtest_table(backtest.forecasts)
own = forecasts[forecasts["model"].isin(list(models))]
study.forecasts(own.assign(model=own["model"].str.lower()))
unconverged, failed = backtest.runs.loc[list(models), ["unconverged", "failed"]].sum()
study.say(
    f"Each model makes {count:,} forecasts, from {tested.dates}. It is refitted every "
    f"{counted(refit, period).removeprefix('1 ')} to the latest {window:,} returns, and its "
    f"correlation to the latest {recent:,}. Of both models' forecasts, {unconverged} rest on a fit "
    f"that did not converge, and {failed} failed and are left out."
)

# %% [markdown]
# Look at where the circles fall. If they bunch at the start of a turbulent spell, the volatility
# reacted too slowly, which no law of the innovations can mend.

# %%
figure, (top, bottom) = plots.subplots(2, 1, height=5.6, sharex=True, height_ratios=[3, 2])
plots.value_at_risk(top, own, level)
plots.lines(bottom, backtest.wide("avar", level)[list(models)], f"AVaR at {percent(level)}")
study.figure("6.1", figure, "The portfolio's VaR, with exceedances circled, and its AVaR.")

# %% [markdown]
# The tests of {cite:t}`christoffersen1998` ask whether exceedances are as frequent as promised
# (unconditional coverage), whether they cluster (independence), and both at once (conditional
# coverage). Those of {cite:t}`berkowitz2001` use the forecast probability of each return: one looks
# at the size of the losses beyond VaR, the other for serial correlation. A small p-value rejects
# the model; see [the backtests](../book/methods/backtests.md).

# %%
TESTS = {
    "uc": "Unconditional coverage",
    "ind": "Independence of exceedances",
    "cc": "Conditional coverage",
    "tail": "Berkowitz tail",
    "serial": "Berkowitz independence",
}
NOTES = {TESTS["serial"]: "This rests on the forecast means, and so on the maxima of Table 6.6."}
hits = results["exceedances"]

# %% [markdown]
# Each test gives a likelihood ratio, which grows with the evidence against the model, and a p-value
# from its large-sample law. With a handful of exceedances those p-values are rough, and one more
# exceedance can change a decision. A test that does not reject may simply have seen too little.


# %%
def report_tests(number, at):
    table = pd.DataFrame(index=list(TESTS.values()))
    for name in models:
        for kind in ("LR", "p"):
            table[f"{name} {kind}"] = [results.at[(name, at), f"{kind.lower()}_{t}"] for t in TESTS]
    caption = (
        f"Likelihood ratios (LR) and p-values at the {percent(at)} level. Exceedances: "
        f"{hits['Normal', at]} normal, {hits['MVNTS', at]} MVNTS, {at * count:.1f} expected."
    )
    return study.table(number, table, caption, formats=".4f", note=NOTES, inferred=RECENT), table


# %% [markdown]
# The thesis sums up its tables by saying which tests reject which model. We check each such
# sentence as it stands, both in our table and in the printed one.


# %%
def judge(number, table, tests, rule=lambda normal, nts: (normal < 0.01) & (nts >= 0.01)):
    """Verdict and evidence from both models' p-values; by default only the normal must fail."""
    cells = [TESTS[test] for test in tests], ["Normal p", "MVNTS p"]
    ours, theirs = (t.loc[cells].to_numpy().T for t in (table, study.printed(f"table_6_{number}")))
    text = "normal {}; MVNTS {}".format(*(", ".join(map(p_text, row)) for row in ours))
    text += f" (printed: {numbers(theirs[0])}; {numbers(theirs[1])})" * own_data
    return plain_count(rule(*ours).all(), own_data, rule(*theirs).all()), text


exhibit, table = report_tests("6.14", level)
exhibit.claim(
    f"At the {percent(level)} level, no Christoffersen test rejects either model at 10%",
    *judge(14, table, ["uc", "ind", "cc"], lambda normal, nts: (normal >= 0.1) & (nts >= 0.1)),
)
for test, name in {"tail": "tail", "serial": "independence"}.items():
    statement = f"Berkowitz's {name} test rejects the normal model at 1%, and not MVNTS"
    exhibit.claim(statement, *judge(14, table, [test]))

# %% [markdown]
# The two laws part further in the tail, so the thesis repeats the tests at a second, lower level.
# Its conclusion that MVNTS should be preferred rests on this table.

# %%
deep = levels[:2][-1]
if len(levels) > 1:
    exhibit, table = report_tests("6.15", deep)
    exhibit.claim(
        f"At the {percent(deep)} level, both coverage tests and the tail test reject the normal "
        "model at 1%, and none rejects MVNTS",
        *judge(15, table, ["uc", "cc", "tail"]),
    )
for number, at in enumerate(levels[2:], start=3):
    report_tests(f"backtest_{number}", at)

# %% [markdown]
# Could chance alone have given this result? Our rule asks whether the interval of the normal VaR's
# exceedance rate lies above the level. Simulating a backtest with all its refits would take hours,
# so we calibrate the rule at the level of innovations. Returns are drawn independently from one of
# the two forecast laws of Table 6.13, and judged under both. That takes volatilities and
# correlations as known, so real forecasts will be rejected more often than these. Such samples
# are cheap, and we draw five times as many. Expect little power: with so few exceedances due, no
# rule that counts them can often tell the two laws apart.

# %%
rules, pits = partial(krause2011.backtest_rules, level=deep), backtest.wide("pit", deep)


def forecast_chances(truth, rng):
    returns = laws[truth].rvs(count, rng)
    return pd.DataFrame({name: law.cdf(returns) for name, law in laws.items()})


truths = {"the NTS innovations": "MVNTS", "normal innovations": "Normal"}
worlds = {name: partial(forecast_chances, truth) for name, truth in truths.items()}
checked = study.calibrate("Backtest rules", rules, worlds, 5 * calibration_samples)
found = rules(pits[list(models)])
statement = f"Losses exceed the normal model's {percent(deep)} VaR too often"
exhibit.claim(statement, found["too often"], rates=checked.rates("too often"))

# %% [markdown]
# ## Beyond the paper: the correlation window
#
# GARCH lets each volatility react quickly, but a portfolio's risk also depends on the correlation,
# which changes too. Here every fit of the backtest is used a second time, with the correlation
# taken from the whole window and nothing else changed. The quantile loss scores a VaR by how far
# the returns fell from it, with exceedances weighing most; lower is better.

# %%
rows = {}
for at in levels:
    var, loss = backtest.wide("var", at), backtest.losses("quantile", at)
    scores = results.xs(at, level="level").assign(var=var.mean(), loss=loss.mean())
    for name in models:
        rows[percent(at), name, counted(recent, period)] = scores.loc[name]
        rows[percent(at), name, counted(window, period)] = scores.loc[LONG[name]]
columns = ["exceedances", "expected", ("p_uc", "Coverage p"), ("p_tail", "Tail p")]
columns += [("var", "Mean VaR"), ("loss", "Quantile loss", ".3e")]
caption = "The backtest by level, model and length of the correlation window."
study.table("correlation_window", pd.DataFrame(rows).T, caption, columns=columns)

# %% [markdown]
# A long window remembers calm years. When correlations rise, it credits the portfolio with a
# diversification that has gone, and its VaR lies too low just when that matters.

# %%
paths = {"MVNTS": f"Latest {recent:,}", LONG["MVNTS"]: f"All {window:,}"}
figure, ax = plots.subplots()
plots.value_at_risk(ax, forecasts.replace({"model": paths}), level, list(paths.values()))
study.figure("correlation_paths", figure, "The MVNTS VaR, by the residuals behind its correlation.")

# %% [markdown]
# Which choice moves the VaR more, the law or the window? We change one at a time, and average the
# relative change over the backtest. A higher VaR is not a better one, since it ties up capital, so
# the quantile losses are compared as well.

# %%
var = backtest.wide("var", level).dropna()
by_law, by_window = ((var["MVNTS"] / var[other]).mean() - 1 for other in ("Normal", LONG["MVNTS"]))
study.say(
    f"On average the MVNTS law changes the {percent(level)} VaR by {by_law:+.1%} against the "
    f"normal law, and the recent correlation changes it by {by_window:+.1%} against the whole "
    "window's. The quantile losses of MVNTS and the normal model compare as follows. "
    f"{compare_losses(backtest.losses('quantile', level), 'Normal')['MVNTS']}"
)

# %% [markdown]
# ### The central finding under each reading
#
# Chapter 6 names one window for everything, and chapter 5 a shorter one for correlations. Both are
# fair readings, and the figure adds lengths around the shorter, refitted less often to save time.
# MVNTS repairs the backtest if the normal VaR is exceeded too often while neither coverage test nor
# the tail test rejects MVNTS at 5%. The claim fails if one of them rejects it at 1%. If it holds on
# one reading and fails on another, the verdict is inconclusive. Passing does not prove the MVNTS
# VaR right: the interval shows how far off its true rate of exceedances could still be.

# %%
readings = {f"Latest {recent:,}": found["repaired"]}
if len(assets) > 1 and recent < window:
    readings[f"All {window:,}"] = rules(pits[list(LONG.values())])["repaired"]
    seldom = schedule | {"refit": 21 * refit, "levels": [deep], "block": count}
    for length in (recent // 2, 2 * recent, 4 * recent):
        if max(2 * len(assets), 10) <= length < window:
            pair = {"Normal": NormalGarch(1, 1, length), "MVNTS": NTSGarch(1, 1, length)}
            other = walk_forward(known, pair, **seldom, rng=study.rng("readings")).wide("pit")
            readings[f"Latest {length:,}, every {21 * refit} {period}s"] = rules(other)["repaired"]
xlabel = f"Share of {period}s beyond the {percent(deep)} VaR of MVNTS"
figure = plots.specification_curve(readings, xlabel, {"Promised": deep})
study.figure("readings", figure, "The backtest, by the residuals behind the correlation.").claim(
    f"NTS innovations repair the {percent(deep)} VaR",
    found["repaired"].across(readings),
    rates=checked.rates("repaired"),
)

# %% [markdown]
# The table gives the same readings as numbers. They share the same returns, so they are not
# separate pieces of evidence. If the rate climbs with the length of the window, it is the stale
# correlation that breaks the forecast, and heavier tails cannot make up for it.

# %%
table, columns = krause2011.effects(readings), ["estimate", "lower", "upper", "Verdict"]
study.table("readings", table, f"{xlabel}, by reading.", columns=columns, formats=".2%")
errors = {name: abs(hits[name, deep] - deep * count) for name in ("Normal", "MVNTS")}
study.headline(
    f"Heavy tails {'bring' if errors['MVNTS'] < errors['Normal'] else 'do not bring'} the forecast "
    "of rare losses closer to its promise. "
    f"A loss limit meant to be broken {deep * count:.1f} times in {counted(count, period)} was "
    f"broken {counted(hits['Normal', deep], 'time')} under normal shocks and {hits['MVNTS', deep]} "
    "under heavy-tailed ones"
    + (f", with correlations from the latest {counted(recent, period)}." if assets[1:] else ".")
)
if len(readings) > 1:
    worse = all(abs(hits[LONG[name], deep] - deep * count) > errors[name] for name in errors)
    study.headline(
        "Both models do worse with older correlations. "
        * worse
        + f"With correlations from all {counted(window, period)}, the limit was broken "
        f"{hits[LONG['Normal'], deep]} and {hits[LONG['MVNTS'], deep]} times."
    )
study.headline(
    f"A crash surprises the heavy-tailed model "
    f"{'less' if chance['MVNTS'] > chance['Normal'] else 'no less'} than the normal one. It "
    f"expects the loss of {-portfolio[crash]:.2%} on {when(crash)} once in {wait['MVNTS']}, "
    f"and the normal model once in {wait['Normal']}."
)

# %% [markdown] tags=["book-data"]
# ### How much the vendor explains
#
# A gap within the noise needs no other cause, though it may have one. Our model of the noise is
# crude: real vendors differ on a few days by a lot, not on every day by a little, and it is those
# few days that move a supremum distance.

# %%
if own_data:
    caption = f"Gaps to the printed tables, and those within price errors of {noise.size:.2%}."
    study.table("vendor_noise", noise.summary(), caption)

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Correlation.** Forecasts take it from the latest residuals, 250 by default, as the
#   thesis's section 5.5.2 does for the static model. All else uses the whole window.
# - **Start of the recursions.** The variance starts at the mean squared residual, the lagged
#   return at the sample mean and the lagged residual at zero.
# - **Bounds.** $\theta + \beta \le 1 - 10^{-6}$, $|b|$ and $|\eta|$ are at most 0.9999, and
#   $a \ge 0.01$.
# - **Several maxima.** A fit keeps the best of several starts. In the backtest it starts from the
#   previous estimate, except at the first refit of each block of about 63 periods.
# - **Residuals** are taken to have mean 0 and variance 1, and are not standardised again. Only
#   their average across assets, which gives the clock, is.
# - **Figure 6.1** covers the backtest, and adds the realised returns.

# %%
study.finish()
