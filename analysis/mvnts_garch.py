# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: ARMA-GARCH with normal or multivariate NTS innovations, backtested on a portfolio
#     paper: krause2011
#     paper_sample: {data: dow29}
#     neutral: [seed, replications]
#     small: {assets: [CVX, GE, KO], window: 600, backtest_start: "2009-08-17", replications: 9}
# ---

# %% [markdown]
# # ARMA-GARCH with NTS innovations
#
# Once a GARCH model tracks each asset's volatility, do heavy tails still matter? Krause (2011,
# chapter 6) gives every asset an ARMA-GARCH model, joins their innovations by a normal or a
# multivariate normal tempered stable (MVNTS) law, and forecasts the value at risk (VaR) and average
# value at risk (AVaR) of an equally weighted portfolio. The MVNTS model succeeds if its law fits
# the residuals better, and if its VaR passes the backtests that the normal VaR fails.

# %%
import math
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import numbers, percent, when
from paperlib.compendium.types import Count, Date, Level, Sources
from paperlib.data import period_name, periods_per_year
from paperlib.diagnostics import bootstrap_goodness_of_fit, goodness_of_fit
from paperlib.distributions import StandardNTS
from paperlib.risk import (
    NormalGarch,
    NTSGarch,
    backtest_table,
    diebold_mariano,
    kupiec,
    quantile_loss,
    walk_forward,
)

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "dow29"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of the bootstrap, the only random step.
seed: int = 0
# Assets of the portfolio; by default all but the benchmark.
assets: list[str] | None = None
# The index; by default the data set's own, or else the equally weighted portfolio.
benchmark: str | None = None
# First date of the sample; by default the first of the data.
start: Date | None = None
# Last date of the sample; by default the last of the data.
end: Date | None = None
# Returns in each estimation window; by default all before the backtest, at most 2,500.
window: Annotated[int, Field(ge=100)] | None = None
# Latest residuals behind the correlation; by default 250, or half of a shorter window.
correlation_window: Annotated[int, Field(ge=10)] | None = None
# The loss to examine; by default the thesis's on dow29, else the portfolio's worst period.
crash_day: Date | None = None
# First forecast; by default the thesis's on dow29, else the last third, at most 504 periods.
backtest_start: Date | None = None
# Last forecast; by default the thesis's on dow29, else the end of the sample.
backtest_end: Date | None = None
# Periods between refits; by default 1 for every 30 assets.
refit: Count | None = None
# Tail probabilities of VaR and AVaR.
levels: Annotated[list[Level], Field(min_length=1)] = [0.01, 0.005]
# Replications of the bootstrap test of the index's law.
replications: Count = 199

# %% [markdown]
# ## The model
#
# The return of each asset follows its own ARMA(1,1)-GARCH(1,1) process,
#
# $$
# R_{t+1} = C + b R_t + \eta\,\sigma_t \xi_t + \sigma_{t+1} \xi_{t+1}, \qquad
# \sigma_{t+1}^2 = \alpha + \theta\,\sigma_t^2 \xi_t^2 + \beta\,\sigma_t^2 .
# $$
#
# Only the innovations $\xi$ tie the assets together. In the **normal** model they are jointly
# normal. In the **MVNTS** model the coefficients are estimated under Student's t, and the residuals
# then get the law
#
# $$
# \xi_k = \gamma_k (T - 1) + \sqrt{1 - \gamma_k^2 \tfrac{2 - a}{2 \lambda}}\,\sqrt{T}\,V_k,
# \qquad V \sim N(0, \mathsf P).
# $$
#
# All assets share the random clock $T$, which has mean 1. Its parameters $a$ and $\lambda$ set the
# weight of the tails, and $\gamma_k$ skews asset $k$. A portfolio's next return is again NTS, so
# VaR and AVaR need no simulation. The symbols are the thesis's; in the library
# $(a, \lambda, \gamma)$ are `alpha`, `theta`, `beta`, and the six coefficients are `const`, `ar1`,
# `ma1`, `omega`, `alpha1`, `beta1`.
#
# ## Data

# %%
study = Study("mvnts_garch", globals())
dataset = study.load()


benchmark = benchmark or dataset.benchmark
assets = assets or [name for name in dataset.assets if name != benchmark] or [benchmark]
extra = [benchmark] if benchmark and benchmark not in assets else []
everything = dataset.returns([*assets, *extra], start, end, simple=True)
returns = everything[assets]
weights = np.full(len(assets), 1 / len(assets))
portfolio = returns @ weights
index = everything[benchmark] if benchmark else portfolio
index_name = benchmark or "the equally weighted portfolio"
period = period_name(returns)

if dataset.name == "dow29" and start is None and end is None:
    crash_day = crash_day or "2008-09-29"
    if backtest_end is None and (backtest_start or "") < "2009-09-16":
        backtest_start, backtest_end = backtest_start or "2007-09-18", "2009-09-16"

tested = returns.loc[:backtest_end]
forecast_count = len(tested.loc[backtest_start:]) if backtest_start else min(504, len(tested) // 3)
available = len(tested) - forecast_count
if available < (window or 100) or forecast_count < 20:
    raise InputError(
        f"The sample is too short: the backtest needs {window or 100:,} returns to estimate from "
        f"and 20 to forecast, but has {available:,} and {forecast_count:,}. Use a longer sample, "
        "a shorter window or other backtest dates."
    )
window = window or min(2500, available)
correlation_window = correlation_window or max(min(250, window // 2), 2 * len(assets))
if window <= len(assets):
    raise InputError(
        f"A correlation needs more observations than assets, but there are {len(assets)} assets "
        f"and {window:,} {period}s in the window. Use fewer assets or a longer sample."
    )
if correlation_window < min(window, 2 * len(assets)):
    raise InputError(
        f"correlation_window needs two observations per asset, here {2 * len(assets)}; it is "
        f"{correlation_window}. Lengthen it or use fewer assets."
    )
correlation_window = min(correlation_window, window)
refit = refit or math.ceil(len(assets) / 30)

lead_in = min(window, max(250, 2 * len(assets)))
candidates = portfolio.iloc[lead_in:].loc[crash_day:crash_day]
if candidates.empty:
    raise InputError(
        f"crash_day {crash_day} must be a trading day of the sample with at least {lead_in} "
        f"returns before it: choose one from {when(portfolio.index[lead_in])} to "
        f"{when(portfolio.index[-1])}."
    )
crash = candidates.idxmin()
sample = returns.loc[:crash].iloc[:-1].tail(window)

study.say(
    f"The portfolio holds {len(assets)} asset{'s' * (len(assets) > 1)} in equal shares, and the "
    f"index is {index_name}. Returns are simple returns per {period}, in decimals. Tables 6.1 to "
    f"6.13 use the {len(sample):,} returns from {when(sample.index[0])} to "
    f"{when(sample.index[-1])}, which end just before the loss of {when(crash)}."
)
losses = {"Index": -index[crash], "Equally weighted portfolio": -portfolio[crash]}
study.table("crash", pd.DataFrame({"Loss": losses}), f"The loss of {when(crash)}.", formats=".2%")

# %% [markdown] tags=["book-data"]
# The stocks and dates are the thesis's. The prices are Yahoo's, adjusted for dividends, where the
# thesis had OptionMetrics, so single returns can differ.

# %% [markdown]
# ## The index
#
# The model is first fitted to the index alone.

# %%
SYMBOLS = {"const": "C", "ar1": "b", "ma1": "η", "omega": "α", "alpha1": "θ", "beta1": "β"}
SYMBOLS |= {"nu": "ν", "alpha": "a", "theta": "λ", "beta": "γ"}
LONG = {"normal": "normal, whole window", "mvnts": "mvnts, whole window"}
LABELS = {"normal": "Normal", "mvnts": "MVNTS"}
models = {
    name: kind(correlation_window=correlation_window, names=(name, LONG[name]))
    for name, kind in {"normal": NormalGarch, "mvnts": NTSGarch}.items()
}
states = {name: model.fit(sample) for name, model in models.items()}
index_fits = {name: model.margin.fit(index[sample.index]) for name, model in models.items()}

index_fit = index_fits["mvnts"]
estimates = pd.DataFrame({"Estimate": index_fit.params, "Standard error": index_fit.std_errors})
estimates = estimates.rename(index=SYMBOLS).T
study.table("6.1", estimates[["C", "b", "η"]], "ARMA coefficients of the index, under Student's t.")
study.table(
    "6.2",
    estimates[["α", "θ", "β", "ν"]],
    "GARCH coefficients of the index, and the degrees of freedom ν of Student's t.",
    note="The gap is about a tenth of a standard error.",
)

# %% [markdown]
# The standard NTS law is then fitted to the index's residuals. Its likelihood can be very flat in
# $a$ and can have more than one peak, so the table shows the highest maximum beside the best fit on
# the lower bound of $a$, and the figure shows all that lies between.

# %%
residuals = index_fit.std_residuals
best, edge = StandardNTS.fit(residuals), StandardNTS.fit(residuals, alpha=0.01)
laws = {"Highest maximum": best, "On the bound a = 0.01": edge}
study.table(
    "6.3",
    pd.DataFrame(
        {name: {**fit.params, "Log-likelihood": fit.loglik} for name, fit in laws.items()}
    ).T.rename(columns=SYMBOLS),
    "The standard NTS law of the index's residuals.",
    formats={"a": ".4f", "λ": ".4f", "γ": ".4f", "Log-likelihood": ".2f"},
    note="The printed estimate is the local maximum on the bound, in the second row.",
)

grid = np.r_[0.01, np.linspace(0.1, 1.5, 15), np.linspace(1.55, 1.95, 9)]
profile = np.array([StandardNTS.fit(residuals, alpha=a).loglik - best.loglik for a in grid])
figure, ax = plots.subplots(height=3)
ax.plot(grid, profile, label="Best log-likelihood at this a")
for (name, fit), marker in zip(laws.items(), "os", strict=True):
    ax.plot(fit.alpha, fit.loglik - best.loglik, marker, label=name)
ax.axhline(-1.92, color=plots.DATA, linestyle="--", label="Edge of the 95% confidence set")
ax.set(
    xlabel="a",
    ylabel="Log-likelihood less its maximum",
    ylim=(max(min(*profile, -2), -12) - 0.3, 0.4),
)
plots.legend_above(ax, columns=2)
plausible = np.r_[best.alpha, grid[profile > -1.92]]
study.figure("profile", figure, "Profile likelihood of a for the index's residuals.")
study.say(
    f"The fit on the bound lies {max(best.loglik - edge.loglik, 0):.2f} below the highest "
    f"log-likelihood. The 95% confidence set of a reaches from {plausible.min():.2f} to "
    f"{plausible.max():.2f}, of the {grid[0]:.2f} to {grid[-1]:.2f} that the figure covers."
)

# %% [markdown]
# Three distances compare the residuals with their law. Kolmogorov-Smirnov (KS) is most sensitive
# in the centre, the supremum Anderson-Darling (AD) to the single most extreme residual, and the
# squared Anderson-Darling (AD²) to both tails as a whole. KS and AD are not multiplied by
# $\sqrt n$.


# %%
def fit_tests(values, law):
    table = goodness_of_fit(values, law).summary().drop("CvM")
    return table.set_axis(["Statistic", "p-value"], axis="columns")


extreme = "AD rests on one residual, and moves steeply with it."
nts_tests, edge_tests = fit_tests(residuals, best), fit_tests(residuals, edge)
refit_law = partial(StandardNTS.fit, start=best.law)
bootstrap = bootstrap_goodness_of_fit(residuals, best, refit_law, replications, study.rng("fit"))
normal_tests = fit_tests(index_fits["normal"].std_residuals, index_fits["normal"].law)
study.table(
    "6.4",
    nts_tests.assign(
        **{
            "Bootstrap p-value": bootstrap.summary()["p_value"],
            "a = 0.01: statistic": edge_tests["Statistic"],
            "a = 0.01: p-value": edge_tests["p-value"],
        }
    ),
    "Fit of the NTS law to the index's residuals, at the highest maximum and on the bound. The "
    "bootstrap p-value allows for the law having been estimated; the others take it as known.",
    formats=".4f",
)
study.table(
    "6.5",
    normal_tests,
    "Fit of the normal law to the index's residuals from the normal model.",
    formats={"Statistic": ".5g", "p-value": ".4f"},
    note=extreme,
)
study.finding(
    "table_6_5",
    "All three tests reject normal innovations for the index at 1%",
    holds=bool((normal_tests["p-value"] < 0.01).all()),
    evidence=f"the largest p-value is {normal_tests['p-value'].max():.4f}",
)
closer = nts_tests["Statistic"] < normal_tests["Statistic"]
study.finding(
    "table_6_4",
    "The NTS law is closer to the index's residuals than the normal law",
    holds=bool(closer.all()),
    evidence=f"by {closer.sum()} of the 3 distances",
)

# %% [markdown]
# ## The assets
#
# Each asset gets its own coefficients. Where $b$ is close to $-\eta$ the two nearly cancel: the
# likelihood then hardly tells such pairs apart, and neither do the forecasts.

# %%
margins, nts_fit = states["mvnts"].margins, states["mvnts"].nts_fit
coefficients = margins.params.rename(columns=SYMBOLS)
ridge = "The ARMA roots nearly cancel, so the likelihood is flat and has several maxima."
study.table(
    "6.6",
    coefficients,
    "Coefficients of the MVNTS model, estimated under Student's t.",
    formats={"C": ".2e", "α": ".2e", "ν": ".1f"} | dict.fromkeys("bηθβ", ".4f"),
    note=dict.fromkeys("Cbη", ridge)
    | dict.fromkeys("αθβ", "α and θ are weakly determined when θ + β is near 1."),
)
integrated = sum("persistence" in fit.at_bound for fit in margins.fits)
cancelling = np.sum(np.abs(coefficients["b"] + coefficients["η"]) < 0.1)
study.say(
    f"For {cancelling} of {len(assets)} assets b + η is within 0.1 of zero. For {integrated}, "
    "θ + β sits on its bound just below 1, where a shock to the variance never fades."
)

# %% tags=["book-data"]
if study.comparable:
    printed = study.printed("table_6_6").rename(columns={v: k for k, v in SYMBOLS.items()})
    margin, gains, gaps = models["mvnts"].margin, [], []
    for name, ours in zip(assets, margins.fits, strict=True):
        given = {**printed.loc[name], "nu": ours.params["nu"]}
        gains.append(ours.loglik - margin.fit(sample[name], start=given).loglik)
        gaps.append(margin.filter(sample[name], given).volatility / ours.volatility - 1)
    gains = np.array(gains)
    study.say(
        "A check that starts from the printed coefficients: climbing from them leads to our "
        f"maximum for {np.sum(np.abs(gains) <= 0.01)} stocks, to a lower one for "
        f"{np.sum(gains > 0.01)} (by up to {gains.max():.1f} in log-likelihood) and to a higher "
        f"one for {np.sum(gains < -0.01)}. The volatilities that they imply differ from ours by "
        f"{np.mean(np.abs(gaps)):.1%} on average."
    )

# %% [markdown]
# The clock is estimated on the average of the assets' residuals. Each skew follows with the clock
# held fixed, and last the Brownian correlation $\mathsf P$ that gives back the residuals' own.

# %%
clock = nts_fit.index_fit.summary().rename(index=SYMBOLS).loc[["a", "λ"]]
study.table(
    "clock",
    clock.set_axis(["Estimate", "Standard error", "Lower", "Upper"], axis="columns"),
    "The clock that all assets share, with 95% intervals. A parameter on its bound has none.",
    formats=".4f",
)
skews = nts_fit.summary()[["beta", "lower", "upper"]]
study.table(
    "6.7",
    skews.set_axis(["γ", "Lower", "Upper"], axis="columns"),
    "The skew of each asset's innovations, with 95% intervals.",
    formats=".4f",
    note="The printed values fit the index's λ better than the λ that the text states, and some "
    "printed intervals are far too narrow; the errata show both.",
)
study.table(
    "6.8",
    pd.DataFrame(states["mvnts"].long_run.correlation, assets, assets),
    f"The Brownian correlation P, from all {len(sample):,} residuals.",
    formats=".2f",
)
if len(assets) > 1:
    pairs = np.triu_indices(len(assets), 1)
    study.say(
        f"Its entries average {states['mvnts'].long_run.correlation[pairs].mean():.2f}. From the "
        f"latest {min(correlation_window, len(sample)):,} residuals, which the forecasts below "
        f"use, they average {states['mvnts'].innovations.correlation[pairs].mean():.2f}."
    )

# %% [markdown] tags=["book-data"]
# Our copy of the thesis has Table 6.8 garbled, so nothing in it is compared.

# %% [markdown]
# The same three distances now test each asset's margin. They say nothing of the dependence between
# assets, which only the backtest examines.

# %%
COLUMNS = ["KS", "KS p", "AD", "AD p", "AD²", "AD² p"]
alone = np.eye(len(assets))
rejected = {}
shift = (
    "KS and AD² move with small shifts in the residuals' mean and skew, which the ARMA maximum and "
    "the price vendor affect. We have not traced the gaps further."
)
for name, number in (("mvnts", "6.9"), ("normal", "6.10")):
    state = states[name]
    rows = [
        fit_tests(values, state.innovations.portfolio(only)).to_numpy().ravel()
        for values, only in zip(state.margins.std_residuals.T, alone, strict=True)
    ]
    table = pd.DataFrame(rows, assets, COLUMNS)
    rejected[name] = table[COLUMNS[1::2]] < 0.01
    infinite = np.isinf(study.printed(f"table_{number.replace('.', '_')}").stack())
    overflow = dict.fromkeys(infinite.index[infinite], "The printed value overflowed.")
    study.table(
        number,
        table,
        f"Fit of the {LABELS[name]} model's law to each asset's residuals, with p-values.",
        formats=dict.fromkeys(COLUMNS, ".4f") | {"AD": ".4g"},
        note=dict.fromkeys(COLUMNS, shift) | dict.fromkeys(["AD", "AD p"], extreme) | overflow,
    )

counts = rejected["mvnts"].sum()
study.finding(
    "table_6_9",
    "At 1%, KS rejects the NTS margin for no asset, and AD² for hardly any (at most one in 20)",
    holds=bool(counts["KS p"] == 0 and counts["AD² p"] <= len(assets) / 20),
    evidence=f"{counts['KS p']} and {counts['AD² p']} of {len(assets)}",
)
study.finding(
    "table_6_9",
    "The supremum AD test rejects the NTS margin for most assets at 1%",
    holds=bool(counts["AD p"] > len(assets) / 2),
    evidence=f"{counts['AD p']} of {len(assets)}",
)
thrice = rejected["normal"].all(axis="columns").sum()
study.finding(
    "table_6_10",
    "All three tests reject the normal margin for most assets at 1%",
    holds=bool(thrice > len(assets) / 2),
    evidence=f"{thrice} of {len(assets)}",
)

# %% [markdown]
# ## Risk on the eve of the loss
#
# Both models now forecast the period that follows the estimation window, first for each asset and
# then for the portfolio. VaR and AVaR are losses, as shares of the value held.

# %%
level = levels[0]
ahead = {LABELS[name]: [state.portfolio(only) for only in alone] for name, state in states.items()}
risk = pd.DataFrame(
    {f"{name} VaR": [law.value_at_risk(level) for law in own] for name, own in ahead.items()}
    | {f"{name} AVaR": [law.avar(level) for law in own] for name, own in ahead.items()},
    assets,
)
study.table(
    "6.11",
    risk,
    f"{percent(level)} VaR and AVaR of each asset for {when(crash)}.",
    formats=".4f",
    note="The GARCH coefficients or the ARMA maximum differ for this stock (Table 6.6).",
)
excess = risk["MVNTS AVaR"] / risk["Normal AVaR"] - 1
study.finding(
    "table_6_11",
    "The MVNTS model gives most assets a higher AVaR",
    holds=bool((excess > 0).mean() > 0.5),
    evidence=f"{(excess > 0).sum()} of {len(assets)}; median difference {excess.median():+.0%}",
)

# %%
eve = {LABELS[name]: state.portfolio(weights) for name, state in states.items()}
chance = pd.Series({name: float(law.cdf(portfolio[crash])) for name, law in eve.items()})
years = 1 / (chance * periods_per_year(returns))
wait = {
    name: f"{span:.3g} years" if span > 1 else f"{1 / chance[name]:,.0f} {period}s"
    for name, span in years.items()
}
study.table(
    "6.12",
    pd.DataFrame({"Probability": chance, "Years between such losses": years}),
    f"The forecast probability of a portfolio loss of {-portfolio[crash]:.2%} or more on "
    f"{when(crash)}, and the mean wait for one if every {period} were as risky.",
    formats={
        "Probability": ".4%" if chance.min() > 1e-6 else ".2e",
        "Years between such losses": ".4g",
    },
    note="A probability so far in the tail moves steeply with the volatility.",
)
study.finding(
    "table_6_12",
    "The loss is far likelier under the MVNTS model (we ask for five times)",
    holds=bool(chance["MVNTS"] > 5 * chance["Normal"]),
    evidence=f"once in {wait['MVNTS']} against {wait['Normal']}",
)
measures = {
    name: {
        f"{percent(level)} {measure}": value
        for level in levels
        for measure, value in (("VaR", law.value_at_risk(level)), ("AVaR", law.avar(level)))
    }
    for name, law in eve.items()
}
study.table(
    "6.13",
    pd.DataFrame(measures).T,
    f"VaR and AVaR of the portfolio for {when(crash)}.",
    formats=".4f",
)

# %% [markdown]
# ## The backtest
#
# The window now rolls forward, and every forecast uses only the returns before it.

# %%
backtest = walk_forward(
    tested,
    models,
    start=-forecast_count,
    window=window,
    refit=refit,
    levels=levels,
    rng=study.rng("backtest"),
    block=63,
    checkpoints=study.checkpoints,
)
forecasts, results = backtest.forecasts, backtest_table(backtest.forecasts)
study.forecasts(forecasts[forecasts["model"].isin(list(models))])
trouble = " ".join(
    f"{LABELS[name]}: {run['unconverged']:.0f} forecasts rest on a fit that did not converge, and "
    f"{run['failed']:.0f} failed and are left out."
    for name, run in backtest.runs.loc[list(models)].iterrows()
    if run["unconverged"] or run["failed"]
)
study.say(
    f"There are {forecast_count:,} forecasts, from {when(tested.index[available])} to "
    f"{when(tested.index[-1])}. All coefficients and laws are estimated again every "
    f"{period if refit == 1 else f'{refit} {period}s'} from the latest {window:,} returns, and the "
    f"correlation from the latest {correlation_window:,}. " + (trouble or "Every fit converged.")
)

figure, (top, bottom) = plots.subplots(2, 1, height=5.6, sharex=True, height_ratios=[3, 2])
plots.value_at_risk(top, forecasts.replace({"model": LABELS}), level, list(LABELS.values()))
avar = backtest.wide("avar", level)
for name, label in LABELS.items():
    bottom.plot(plots.time_axis(bottom, avar.index), avar[name], linewidth=1, label=label)
plots.percent(bottom.yaxis)
bottom.set(ylabel=f"AVaR at {percent(level)}", ylim=(0, None))
bottom.legend()
study.figure(
    "6.1",
    figure,
    "Forecasts for the portfolio: VaR against the returns, with exceedances circled, and AVaR.",
)

# %% [markdown]
# Christoffersen's tests ask whether exceedances are as frequent as promised (unconditional
# coverage), whether they cluster (independence), and both at once (conditional coverage).
# Berkowitz's tests use the forecast probability of each return: one looks at the size of the
# losses beyond VaR, the other for serial correlation. A small p-value rejects the model.

# %%
TESTS = {
    "uc": "Unconditional coverage",
    "ind": "Independence of exceedances",
    "cc": "Conditional coverage",
    "tail": "Berkowitz tail",
    "serial": "Berkowitz independence",
}
table_names = ["6.14", "6.15", *(f"backtest_{k + 1}" for k in range(2, len(levels)))]
for number, own_level in zip(table_names, levels, strict=False):
    at_level = results.xs(own_level, level="level")
    columns = {
        f"{label} {title}": [at_level.at[name, f"{stem}_{test}"] for test in TESTS]
        for name, label in LABELS.items()
        for stem, title in (("lr", "LR"), ("p", "p"))
    }
    hits, expected = at_level["exceedances"], own_level * forecast_count
    study.table(
        number,
        pd.DataFrame(columns, TESTS.values()),
        f"Likelihood ratios (LR) and p-values at the {percent(own_level)} level. Exceedances: "
        f"{hits['normal']} normal, {hits['mvnts']} MVNTS, {expected:.1f} expected.",
        formats=".4f",
        note={
            TESTS[
                "serial"
            ]: "Serial correlation depends on the forecast means, so the likely cause "
            "is the choice among the ARMA maxima (Table 6.6).",
            TESTS["tail"]: "A ratio near zero: the gap is small, and large only in relative terms.",
        },
    )


# %%
def p_values(name, own_level, tests):
    return results.loc[(name, own_level), [f"p_{test}" for test in tests]].astype(float)


first = pd.concat([p_values(name, level, ["uc", "ind", "cc"]) for name in models])
study.finding(
    "table_6_14",
    f"At the {percent(level)} level, no Christoffersen test rejects either model at 10%",
    holds=bool((first >= 0.1).all()),
    evidence=f"normal p = {numbers(first[:3])}; MVNTS p = {numbers(first[3:])}",
)
for test, claim in (("tail", "tail"), ("serial", "independence")):
    normal_p, nts_p = (p_values(name, level, [test]).item() for name in models)
    study.finding(
        "table_6_14",
        f"Berkowitz's {claim} test rejects the normal model at 1%, and not MVNTS",
        holds=bool(normal_p < 0.01 <= nts_p),
        evidence=f"p = {normal_p:.4f} and {nts_p:.4f}",
    )
deep = levels[:2][-1]
normal_p, nts_p = (p_values(name, deep, ["uc", "cc", "tail"]) for name in models)
if len(levels) > 1:
    study.finding(
        "table_6_15",
        f"At the {percent(deep)} level, both coverage tests and the tail test reject the normal "
        "model at 1%, and none rejects MVNTS",
        holds=bool((normal_p < 0.01).all() and (nts_p >= 0.01).all()),
        evidence=f"normal p = {numbers(normal_p)}; MVNTS p = {numbers(nts_p)}",
    )


# %% tags=["book-data"]
def implied_exceedances(exhibit, label, own_level):
    """The count whose coverage ratio is nearest to the printed one."""
    ratio = study.printed(exhibit).at[TESTS["uc"], f"{label} LR"]
    ratios = [kupiec(np.arange(504) < count, own_level).statistic for count in range(50)]
    return int(np.argmin(np.abs(np.array(ratios) - ratio)))


if study.comparable:
    cases = list(zip(("table_6_14", "table_6_15"), levels, strict=True))
    implied = [implied_exceedances(e, label, at) for e, at in cases for label in LABELS.values()]
    study.say(
        "The thesis prints no counts, but its coverage ratios imply them: "
        f"{implied[0]} and {implied[1]} exceedances at 1%, {implied[2]} and {implied[3]} at 0.5%. "
        "The first two claims above disagree with its own Table 6.14 as well as with ours."
    )

# %% [markdown]
# ## Beyond the paper: the correlation window
#
# GARCH lets each volatility react quickly, but a portfolio's risk also depends on the correlation,
# which changes too. Here every fit of the backtest is used a second time, with the correlation
# taken from the whole window and nothing else changed.

# %%
realised = backtest.wide("return").iloc[:, 0]
comparison = {}
for own_level in levels:
    var = backtest.wide("var", own_level)
    for name, label in LABELS.items():
        for model, length in ((name, correlation_window), (LONG[name], window)):
            row = results.loc[(model, own_level)]
            comparison[percent(own_level), label, f"{length:,} {period}s"] = {
                "Exceedances": row["exceedances"],
                "Expected": row["expected"],
                "Coverage p": row["p_uc"],
                "Tail p": row["p_tail"],
                "Mean VaR": var[model].mean(),
                "Quantile loss": np.nanmean(quantile_loss(realised, var[model], own_level)),
            }
study.table(
    "correlation_window",
    pd.DataFrame(comparison).T,
    "The backtest by level, model and length of the correlation window. A lower quantile loss is "
    "better.",
    formats={"Exceedances": ".0f", "Expected": ".1f", "Mean VaR": ".2%", "Quantile loss": ".3e"}
    | dict.fromkeys(["Coverage p", "Tail p"], ".4f"),
)
short, long = f"Latest {correlation_window:,}", f"All {window:,}"
figure, ax = plots.subplots()
renamed = forecasts.replace({"model": {"mvnts": short, LONG["mvnts"]: long}})
plots.value_at_risk(ax, renamed, level, [short, long])
study.figure(
    "correlation_paths", figure, "The MVNTS model's VaR, by the residuals behind its correlation."
)

var = backtest.wide("var", level).dropna()
by_law = (var["mvnts"] / var["normal"]).mean() - 1
by_window = (var["mvnts"] / var[LONG["mvnts"]]).mean() - 1
study.say(
    f"On average the MVNTS law changes the {percent(level)} VaR by {by_law:+.1%} against the "
    f"normal law, and the recent correlation changes it by {by_window:+.1%} against the whole "
    f"window's. Here the {'window' if abs(by_window) > abs(by_law) else 'law'} moves VaR more."
    + " A single asset has no correlation to estimate."
    * (len(assets) == 1)
)
loss = {name: quantile_loss(realised[var.index], var[name], level) for name in models}
study.say(
    "A Diebold-Mariano test of equal quantile loss for the two laws, both with the recent "
    f"correlation, gives p = {diebold_mariano(loss['mvnts'], loss['normal']).p_value:.2f}."
)

hits = results["exceedances"]
study.headline(
    f"The portfolio's loss exceeded the {percent(deep)} VaR of ARMA-GARCH in "
    f"{hits['normal', deep]} of {forecast_count:,} {period}s with normal innovations and in "
    f"{hits['mvnts', deep]} with NTS innovations, where {deep * forecast_count:.1f} were expected."
)
if len(assets) > 1 and correlation_window < window:
    study.headline(
        f"With the correlation of all {window:,} {period}s instead of the latest "
        f"{correlation_window:,}, those counts are {hits[LONG['normal'], deep]} and "
        f"{hits[LONG['mvnts'], deep]}."
    )
study.headline(
    f"The loss of {-portfolio[crash]:.2%} on {when(crash)} is expected once in "
    f"{wait['Normal']} by the normal model, and once in {wait['MVNTS']} by MVNTS."
)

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

# %% [markdown] tags=["errata"]
# ### Chapter 6 does not state the correlation window of its forecasts
#
# Section 6.3 gives both models a ten-year sample. Its numbers come out only if the correlation is
# taken from the latest year, a rule that the thesis states in section 5.5.2 for another model.

# %% tags=["errata"]
if study.comparable:
    stated = study.printed("table_6_13")["1% VaR"]
    whole = {
        name: float(state.portfolio(weights, long_run=True).value_at_risk(0.01))
        for name, state in states.items()
    }
    study.say(
        f"Table 6.13 prints a 1% VaR of {stated['Normal']:.4f} (normal) and {stated['MVNTS']:.4f} "
        f"(MVNTS). The 250-day correlation gives {measures['Normal']['1% VaR']:.4f} and "
        f"{measures['MVNTS']['1% VaR']:.4f}; the 2,500-day correlation gives "
        f"{whole['normal']:.4f} and {whole['mvnts']:.4f}. With the latter the backtest has "
        f"{hits[LONG['normal'], 0.01]} and {hits[LONG['mvnts'], 0.01]} exceedances at 1%, where "
        f"the printed ratios imply {implied[0]} and {implied[1]}."
    )

# %% [markdown] tags=["errata"]
# ### Table 6.3 is a local maximum
#
# The printed estimate lies on the lower bound of $a$. The likelihood has a second peak, and is too
# flat in $a$ for the thesis's reading of a small $a$ to be safe.

# %% tags=["errata"]
if study.comparable:
    study.say(
        f"On the bound we find (a, λ, γ) = ({numbers(edge.params)}). At ({numbers(best.params)}) "
        f"the log-likelihood is higher by {best.loglik - edge.loglik:.2f}; the lowest point "
        f"between the two lies {-profile[grid < best.alpha].min():.2f} below that peak."
    )

# %% [markdown] tags=["errata"]
# ### The text under Tables 6.14 and 6.15 describes other p-values
#
# The text says that at the 1% level no Christoffersen test rejects at 10% and that the tail test
# rejects the normal model at 1%. For the 0.5% level it gives MVNTS p-values of 0.06 to 0.16. It
# also says that Christoffersen's independence test does not depend on the level.

# %% tags=["errata"]
upper, lower = study.printed("table_6_14"), study.printed("table_6_15")
passed = lower.loc[[TESTS[test] for test in ("uc", "cc", "tail")], "MVNTS p"]
study.say(
    f"The printed tables hold p = {upper.at[TESTS['uc'], 'Normal p']} for the normal model's "
    f"coverage and {upper.at[TESTS['tail'], 'Normal p']} for its tail; MVNTS p-values from "
    f"{passed.min()} to {passed.max()}; and, for MVNTS, independence ratios of "
    f"{upper.at[TESTS['ind'], 'MVNTS LR']} and {lower.at[TESTS['ind'], 'MVNTS LR']} at the two "
    "levels."
)

# %% [markdown] tags=["errata"]
# ### Table 6.7 seems to use the index's clock
#
# Section 6.2.2 estimates the skews with $\lambda$ from the stocks' average residual. Both the
# printed skews and the widths of their intervals are closer to what the $\lambda$ of Table 6.3
# gives.

# %% tags=["errata"]
if study.comparable:
    printed_skews = study.printed("table_6_7")
    widths = printed_skews["Upper"] - printed_skews["Lower"]
    for source, law in (("stocks'", nts_fit.law), ("index's", edge.law)):
        fits = [
            StandardNTS.fit(values, alpha=law.alpha, theta=law.theta)
            for values in margins.std_residuals.T
        ]
        gap = np.abs(printed_skews["γ"] - [fit.beta for fit in fits]).median()
        ratio = ([np.ptp(fit.conf_int().loc["beta"]) for fit in fits] / widths).median()
        study.say(
            f"With the {source} λ = {law.theta:.2f}, our skews miss the printed ones by a median "
            f"of {gap:.3f}, and our intervals have {ratio:.2f} times the printed width."
        )

# %% [markdown] tags=["errata"]
# ### Some intervals of Table 6.7 are implausibly narrow
#
# All 29 skews are estimated from equally many residuals under one clock, so their intervals should
# be about equally wide. The exceptions have residuals far out in the tail. A likely cause is that
# a density from the FFT is mostly rounding error there, which spoils a numerical second derivative.

# %% tags=["errata"]
if study.comparable:
    ours = skews["upper"] - skews["lower"]
    farthest = pd.Series(np.abs(margins.std_residuals).max(axis=0), assets)
    narrow = ", ".join(
        f"{name} {width:.4f} (largest residual {farthest[name]:.0f})"
        for name, width in widths.nsmallest(4).items()
    )
    study.say(
        f"The median printed width is {widths.median():.2f}, and the narrowest are {narrow}. Ours "
        f"run from {ours.min():.2f} to {ours.max():.2f}. The median stock's largest residual is "
        f"{farthest.median():.0f}."
    )

# %% [markdown] tags=["errata"]
# ### The two infinite rows of Table 6.10 are finite
#
# As the thesis notes, these statistics overflowed. Beyond about 8.3 the normal distribution
# function rounds to 1; working with the logarithm of the upper tail avoids that.

# %% tags=["errata"]
if study.comparable:
    state = states["normal"]
    for name in study.printed("table_6_10").query("AD == inf").index:
        fit = state.margins.fits[assets.index(name)]
        found = goodness_of_fit(fit.std_residuals, fit.law).statistics
        study.say(
            f"{name}: the residuals run from {fit.std_residuals.min():.1f} to "
            f"{fit.std_residuals.max():.1f}; AD is {found.ad:.2g} and AD² is {found.ad2:.1f}."
        )

# %% [markdown] tags=["errata"]
# ### Section 6.3.1 drops the squares from the variance recursion
#
# In our copy it writes $\sigma_{t+1} = \alpha + \theta \sigma_t \xi_t + \beta \sigma_t$. Equation
# 6.2, with squares throughout, is the one that gives the thesis's numbers.

# %% tags=["errata"]
if study.comparable:
    omega, news, memory = index_fit.params[["omega", "alpha1", "beta1"]]
    literal = index_fit.volatility[0]
    for shock in residuals:
        literal = omega + (news * shock + memory) * literal
    study.say(
        f"Run without squares on the index's coefficients and innovations, it ends at a daily "
        f"volatility of {literal:.4%}; equation 6.2 gives {index_fit.forecast().volatility[0]:.2%}."
    )

# %%
study.finish()
