# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: Returns as semi-Markov chains with a volatility index, joined by a copula
#     paper: damico2018
#     small:
#       latest: 2400
#       state_counts: [3, 5, 7]
#       decays: [0.9, 0.96, 1.0]
#       simulated_steps: 4000
#       replications: 3
#       window: 1200
#       max_assets: 2
# ---

# %% [markdown]
# # Semi-Markov chains joined by a copula
#
# Can volatility clustering be modelled without a hidden volatility? D'Amico and Petroni round each
# return to one of a few states and count how long each state lasts and which comes next, separately
# for calm and turbulent times. A copula joins the assets. The model succeeds if its simulated
# returns cluster as the real ones do, more closely than GARCH's; if it forecasts volatility better
# than GARCH; and if it gives a portfolio the right correlations and risk. For correlations and risk
# we count an error of up to 10% as a match, twice the largest that the paper reports.

# %%
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from paperlib import InputError
from paperlib._arrays import as_panel
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import percent
from paperlib.compendium.types import Count, Date, Level, Share, Sources
from paperlib.data import period_name
from paperlib.dependence import GaussianCopula, GumbelCopula, StudentCopula, pseudo_observations
from paperlib.dependence.semi_markov_copula import joint_intervals
from paperlib.distributions import Empirical, StandardNormal
from paperlib.experiments.damico2018.clustering import (
    check_chain,
    check_garch,
    held_out_errors,
    tuned_garch_curve,
)
from paperlib.experiments.damico2018.volatility import rolling_volatility, volatility_errors
from paperlib.parallel import parallel_map
from paperlib.risk import SemiMarkovCopula, diebold_mariano
from paperlib.risk.portfolio.scenarios import scenario_contributions
from paperlib.timeseries import JumpChain
from paperlib.timeseries.semi_markov.search import (
    DECAYS,
    ChainTuner,
    percentage_error,
    squared_autocorrelation,
)

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "nyse6_minute"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all but the benchmark index, up to `max_assets`.
assets: list[str] | None = None
# How many assets are taken when none are named.
max_assets: Count = 12
# First date to use; by default the earliest.
start: Date | None = None
# Last date to use; by default the latest.
end: Date | None = None
# Use at most this many of the latest returns.
latest: Count = 600_000
# Number of return states of the model; odd.
states: Annotated[int, Field(ge=3, le=51)] = 5
# Numbers of states that the search compares; odd.
state_counts: list[Annotated[int, Field(ge=3, le=51)]] = [3, 5, 7, 9, 11]
# Values of λ that the search compares; by default 14 from 0.9 to 1.
decays: list[Annotated[float, Field(gt=0, le=1)]] | None = None
# Number of levels of the volatility index.
index_levels: Annotated[int, Field(ge=1, le=50)] = 5
# A situation that fewer stays reached borrows a wider one's law; try 50 on a short sample.
minimum_count: Annotated[int, Field(ge=0)] = 0
# Share of the returns that lie between the grid's outer states.
coverage: Share = 0.995
# Lags of the autocorrelation to match; by default 100, or a 25th of a short sample.
lags: Count | None = None
# Length of the paths in the search and for portfolio risk; by default it follows the sample.
simulated_steps: Annotated[int, Field(ge=1000)] | None = None
# Paths of the sample's length behind each simulated curve and p-value.
replications: Count = 39
# Lags of the ARCH test.
arch_lags: Count = 1
# Returns in each window of the volatility forecasts; by default an eighth of the sample.
window: Annotated[int, Field(ge=200)] | None = None
# Steps covered by each volatility forecast; by default 100, or a 20th of a short window.
horizon: Count | None = None
# Tail probability of the marginal VaR and of the table of risks.
level: Level = 0.01

# %%
study = Study("semi_markov_copula", globals())
dataset = study.load()
offered = [name for name in dataset.assets if name != dataset.benchmark] or list(dataset.assets)
returns = dataset.returns(assets or offered[:max_assets], start, end).iloc[-latest:]
names, count, period = list(returns.columns), len(returns), period_name(returns)
if count < 400:
    raise InputError(
        f"This study counts transitions in windows and halves of the sample, so it needs at least "
        f"400 returns and has {count}. Use a longer sample or shorter bars."
    )
as_panel(returns, 400, "A copula")
lags = lags or min(100, count // 25)
window = window or max(200, (count - 100) // 8)
horizon = horizon or min(100, window // 20)
if not 2 * max(lags, horizon) <= window <= count - horizon or 4 * lags > count:
    raise InputError(
        f"{count} returns cannot support a window of {window}, {lags} lags and a horizon of "
        f"{horizon}. The window must fit in the sample with the horizon, and it and half the "
        "sample must be twice as long as the lags and the horizon."
    )
steps = simulated_steps or max(count, min(250_000, 20 * count))
tuner = ChainTuner(states, decays or DECAYS, lags, steps, index_levels, coverage, minimum_count)
MATCH = 10  # percent
joint = len(names) > 1


def for_each_asset(function, label, arguments):
    """`function(*arguments(name), rng)` for every asset, in parallel."""
    streams = study.rng(label).spawn(len(names))
    tasks = [(*arguments(name), rng) for name, rng in zip(names, streams, strict=True)]
    return dict(zip(names, parallel_map(function, tasks, label), strict=True))


def by_asset(results, value):
    """A table with one row per asset."""
    return pd.DataFrame([value(result) for result in results.values()], index=list(results))


def asset_panels(xlabel, ylabel, **options):
    figure, axes = plots.panels(len(names), **options)
    for ax, name in zip(axes, names, strict=True):
        ax.set_title(name)
    figure.supxlabel(xlabel, fontsize="medium")
    figure.supylabel(ylabel, fontsize="medium")
    return figure, dict(zip(names, axes, strict=True))


def top_legend(figure):
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=len(labels))


def tally(flags):
    return f"{int(np.sum(flags))} of {np.size(flags)}"


def span(values, style=".1f"):
    low, high = f"{np.min(values):{style}}", f"{np.max(values):{style}}"
    return low if low == high else f"{low} to {high}"


# %% [markdown]
# ## The model
#
# Each return is rounded to a multiple of a step $\Delta$. The rounded series $Z$ enters state $J_n$
# at time $T_n$ and stays there until $T_{n+1}$. An index remembers how turbulent the past was,
#
# $$V_n = \frac{\sum_{a<T_n} \lambda^{T_n-a} Z(a)^2}{\sum_{a<T_n} \lambda^{T_n-a}},$$
#
# and is cut into levels. The state and the level decide the next state and the wait for it:
#
# $$q_{ij}(v;t) = P(J_{n+1}=j,\ T_{n+1}-T_n=t \mid J_n=i,\ V_n \text{ at level } v).$$
#
# This is the weighted-indexed semi-Markov chain (WISMC), and counting estimates its kernel $q$.
# Write $\bar H_i(v;u)$ for the chance that a stay lasts more than $u$ steps. After $u$ steps in
# state $i$, the chain moves to $j$ with probability $q_{ij}(v;u+1)/\bar H_i(v;u)$ and otherwise
# stays. One uniform number per step picks the outcome, and a copula draws the assets' uniforms
# together.
#
# ## Data

# %% [markdown] tags=["book-data"]
# We lack the paper's data: four years of one-minute returns of Fiat, Intesa San Paolo,
# Mediaset, Pirelli, Telecom Italia and Tenaris, about 500,000 for each. Ours are seven months of
# Bank of America, Citigroup, General Motors, Johnson & Johnson, Procter & Gamble and Visa, a ninth
# as long. No printed number is comparable, so we test the paper's findings. A shorter sample has
# noisier autocorrelations, which raises every model's error.

# %%
searches = for_each_asset(
    tuner.search, "Searching states and λ", lambda name: (returns[name], state_counts)
)
chains = {name: search.chains[states] for name, search in searches.items()}
rounded = pd.DataFrame({name: chains[name].grid.round(returns[name]) for name in names})
study.say(
    f"The sample has {count:,} returns per asset, one per {period}, from "
    f"{returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}."
    + (
        f" The first {len(names)} of {len(offered)} assets are used; set assets or max_assets for "
        "others."
        if not assets and len(names) < len(offered)
        else ""
    )
    + ("" if joint else " With one asset there is no copula, and that part is left out.")
)
jumps = {name: JumpChain.of(chains[name].grid.states(returns[name])) for name in names}
overview = {
    "Grid step": [chain.grid.step for chain in chains.values()],
    "Exactly zero": returns.eq(0).mean(),
    "Rounded to zero": rounded.eq(0).mean(),
    "Jumps": [len(path.sojourns) for path in jumps.values()],
    "Longest stay": [path.sojourns.max() for path in jumps.values()],
    "Best λ": [chain.decay for chain in chains.values()],
}
study.table(
    "1",
    pd.DataFrame(overview, index=names),
    f"The assets, and their returns on a grid of {states} states. Stays are counted in steps.",
    formats=dict(zip(overview, [".3%", ".0%", ".0%", ",.0f", ",.0f", "g"], strict=True)),
)
moments = pd.DataFrame(
    {
        "Mean": rounded.mean(),
        "Median": rounded.median(),
        "Deviation": rounded.std(),
        "Skewness": rounded.skew(),
        "Kurtosis": rounded.kurt() + 3,
        "Raw deviation": returns.std(),
        "Raw kurtosis": returns.kurt() + 3,
    }
)
study.table(
    "2",
    moments,
    "Moments of the rounded returns, in decimal units, and two of the raw returns. A normal law "
    "has kurtosis 3.",
    formats=dict(zip(moments, [".1e", "g", ".2e", ".3f", ".1f", ".2e", ".1f"], strict=True)),
)
study.finding(
    "table_2",
    "The returns have no heavy tails (kurtosis below 5 once rounded)",
    holds=bool((moments["Kurtosis"] < 5).all()),
    evidence=f"kurtosis {span(moments['Kurtosis'])} rounded, {span(moments['Raw kurtosis'])} raw",
)

# %%
figure, axes = asset_panels("Return", "Density (log scale)")
for name, ax in axes.items():
    series, reach = returns[name], 1.5 * chains[name].grid.values[-1]
    counts, edges = np.histogram(series, min(41, int(count**0.5)) | 1, (-reach, reach))
    density, x = counts / (count * np.diff(edges)), np.linspace(-reach, reach, 200)
    normal = StandardNormal().scaled(series.mean(), series.std())
    ax.stairs(density, edges, fill=True, color=plots.DATA, alpha=0.6, label="Raw returns")
    ax.plot(x, normal.pdf(x), label="Normal law")
    ax.set(yscale="log", ylim=(density[density > 0].min() / 2, 2 * density.max()))
    ax.locator_params(axis="x", nbins=4)
    plots.percent(ax.xaxis)
top_legend(figure)
study.figure("1", figure, "Histograms, with the normal law of the same mean and deviation.")

# %% [markdown]
# ## Choosing λ and the number of states
#
# Each candidate is fitted and simulated, and its autocorrelation of squared returns is set against
# that of the real returns on the same grid. The mean percentage error (MPE) is the sum of the gaps
# over all lags, in percent of the sum of the real autocorrelations.

# %%
along_decay = by_asset(searches, lambda search: search.errors.loc[states])
figure, axes = asset_panels("λ", "MPE (%)", sharex=True)
for name, ax in axes.items():
    errors = along_decay.loc[name]
    ax.plot(errors.index, errors, ".-", label="Candidates")
    ax.plot(errors.idxmin(), errors.min(), "o", label="Best")
    ax.set_ylim(0, 1.08 * errors.max())
top_legend(figure)
study.figure("2", figure, f"The error against λ, with {states} states and {lags} lags.")
best_decays = along_decay.idxmin(axis=1)
interior = ~best_decays.isin(along_decay.columns[[0, -1]])
study.finding(
    "figure_2",
    "For every asset the best λ lies strictly inside the range searched",
    holds=bool(interior.all()) if along_decay.shape[1] > 2 else None,
    evidence=f"an interior minimum for {tally(interior)}; best λ {span(best_decays, 'g')}",
)

# %%
first = searches[names[0]]
least = by_asset(searches, lambda search: search.errors.min(axis=1))
least_raw = by_asset(searches, lambda search: search.raw_errors.min(axis=1))
by_states = {
    "MPE (%)": least.iloc[0],
    "Best λ": first.errors.idxmin(axis=1),
    "All assets (%)": least.median(),
    "All assets, raw target (%)": least_raw.median(),
}
study.table(
    "3",
    pd.DataFrame(by_states).rename(index=str),
    f"The least error for each number of states: for {names[0]}, then the median over assets. The "
    "last column scores every grid against the raw returns.",
    formats=dict(zip(by_states, [".1f", "g", ".1f", ".1f"], strict=True)),
)
typical = least.median()
testable = {3, 5} < set(typical.index)
beyond_five = (typical.loc[5:] - typical.get(5)).abs().max() if testable else np.nan
study.finding(
    "table_3",
    "The error drops from 3 states to 5, and further states change it less than that",
    holds=bool(typical[3] - typical[5] > beyond_five) if testable else None,
    evidence="median " + ", ".join(f"{error:.1f}% with {size}" for size, error in typical.items()),
)
chosen = pd.Series([search.best_states(tolerance=1) for search in searches.values()])
study.say(
    "Adding states until the error stops falling by a percentage point selects "
    + ", ".join(f"{size} for {name}" for name, size in zip(names, chosen, strict=True))
    + f". Everything below uses {states} states."
)

# %% [markdown]
# ## Volatility clustering
#
# The search keeps the luckiest of many noisy scores, so the chosen chains are judged on fresh paths
# as long as the sample. GARCH is fitted by maximum likelihood to the same rounded returns.

# %%
checks = for_each_asset(
    check_chain, "Simulating chains", lambda name: (chains[name], returns[name], lags, replications)
)
garch = for_each_asset(
    check_garch, "Fitting GARCH", lambda name: (rounded[name], lags, replications, arch_lags)
)
figure, axes = asset_panels(f"Lag ({period}s)", "Autocorrelation of squares", sharex=True)
for name, ax in axes.items():
    check, x = checks[name], np.arange(1, lags + 1)
    ax.fill_between(x, *check.band, alpha=0.2, linewidth=0, label="90% of WISMC paths")
    ax.plot(x, check.real_curve, color="black", linewidth=0.8, label="Real")
    ax.plot(x, check.curve, "--", color=plots.COLOURS[0], label="WISMC")
    ax.plot(x, garch[name].curves[0], ":", color=plots.COLOURS[1], label="GARCH(1,1)")
top_legend(figure)
study.figure("3", figure, "The autocorrelation of squared rounded returns, real and simulated.")
outside = [(c.real_curve < c.band[0]) | (c.real_curve > c.band[1]) for c in checks.values()]
enough_paths = replications >= 19  # for a p-value to reach 5%
typical_path = np.array([check.error_p_value > 0.05 for check in checks.values()])
study.finding(
    "figure_3",
    "The chain reproduces every asset's autocorrelation of squares",
    holds=bool(typical_path.all()) if enough_paths else None,
    evidence=f"as a whole the real curve passes for one of the chain's own (5% test) for "
    f"{tally(typical_path)}; singly, {np.mean(outside):.0%} of the lags are outside the 90% band",
)

# %%
chain_error = pd.Series({name: check.error for name, check in checks.items()})
garch_error = by_asset(garch, lambda check: check.summary["error"])
selected = by_asset(garch, lambda check: check.summary[["aic", "bic"]].idxmin())
study.table(
    "4",
    garch_error.assign(**{"Best AIC": selected["aic"], "Best BIC": selected["bic"]})
    .join(chain_error.rename("WISMC"))
    .reindex(columns=["WISMC", *garch_error, "Best AIC", "Best BIC"]),
    "MPE (%) of the autocorrelation of squares, and the GARCH model that each criterion selects.",
    formats=dict.fromkeys(["WISMC", *garch_error], ".1f"),
)
chain_wins = chain_error < garch_error.min(axis=1)
study.finding(
    "table_4",
    "The chain matches the autocorrelation better than all three GARCH models, for every asset",
    holds=bool(chain_wins.all()),
    evidence=f"it does for {tally(chain_wins)}; median {chain_error.median():.1f}% against "
    f"{garch_error.min(axis=1).median():.1f}% for the best GARCH",
)
criteria = {
    f"{criterion.upper()}, {model}": [
        check.summary.loc[model, criterion] - check.summary[criterion].iloc[0]
        for check in garch.values()
    ]
    for criterion in ("aic", "bic")
    for model in garch_error.columns[1:]
}
study.table(
    "criteria",
    pd.DataFrame(criteria, index=names),
    "AIC and BIC, less those of GARCH(1,1). A negative value favours the larger model.",
    formats=".1f",
)
regret = np.array([garch_error.loc[name, model] for name, model in selected["bic"].items()])
regret -= garch_error.min(axis=1).to_numpy()
misled = regret > 0.1
study.finding(
    "table_4",
    "The information criteria do not always select the GARCH model with the best autocorrelation",
    holds=bool(misled.any()),
    evidence=f"BIC's is over 0.1 points worse for {tally(misled)}, by at most {regret.max():.1f}",
)
arch_p = by_asset(garch, lambda check: check.summary["arch_p_value"])
converged = by_asset(garch, lambda check: check.summary["converged"]).to_numpy()
study.table(
    "5",
    arch_p,
    f"P-values of Engle's test to lag {arch_lags} on the standardised residuals. A small value "
    f"means that clustering remains. Of the fits, {tally(converged)} converged.",
    formats=".2f",
)
clean = arch_p.to_numpy() > 0.05
study.finding(
    "table_5",
    "Gaussian GARCH leaves no clustering in at least three cases out of four",
    holds=bool(clean.mean() >= 0.75),
    evidence=f"not rejected at 5% in {tally(clean)}",
)

# %% [markdown]
# ## The law of returns
#
# The chain is fitted to transitions, so nothing forces it to visit each state as often as the real
# returns do.

# %%
figure, axes = asset_panels("Return, in grid steps", "Share (log scale)", sharey=True)
for name, ax in axes.items():
    multiples = chains[name].grid.multiples
    ax.bar(multiples - 0.2, checks[name].real_shares, 0.4, color=plots.DATA, label="Real")
    ax.bar(multiples + 0.2, checks[name].shares, 0.4, label="WISMC")
    ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
top_legend(figure)
study.figure("4", figure, "The share of returns in each state, real and simulated.")
ks = by_asset(checks, lambda check: [check.ks, check.ks_p_value, check.shares_p_value])
ks.columns = ["Distance", "Textbook p-value", "Simulated p-value"]
study.table(
    "kolmogorov_smirnov",
    ks,
    "The Kolmogorov–Smirnov test of the rounded returns against one simulated path. Its textbook "
    f"p-value ignores ties and clustering; the simulated one ranks the sample among {replications} "
    "paths.",
    formats=".3f",
)
passed = ks.iloc[:, 1:] > 0.05
study.finding(
    "figure_4",
    "The Kolmogorov–Smirnov test cannot tell real from simulated returns, for any asset",
    holds=bool(passed.iloc[:, 0].all()),
    evidence=f"not rejected at 5% for {tally(passed.iloc[:, 0])}; by simulation, "
    f"{tally(passed.iloc[:, 1])}",
)

# %% [markdown]
# ## Cross-correlation
#
# The Gumbel copula has one parameter, so it treats all pairs alike. The Gaussian and t copulas have
# a correlation for each pair. All three are fitted by the likelihood of discrete margins.

# %%
families = {"Gumbel": GumbelCopula, "Gaussian": GaussianCopula, "t": StudentCopula}
if not joint:
    families = {"WISMC": GumbelCopula}
models = {
    label: SemiMarkovCopula.join(list(chains.values()), returns, family)
    for label, family in families.items()
}
paths = {
    label: pd.DataFrame(model.rvs(steps, study.rng("joint paths")), columns=names)
    for label, model in models.items()
}
main = next(iter(models))
pairs = np.triu_indices(len(names), 1)
if joint:
    correlations = {label: path.corr() for label, path in {"Real": rounded, **paths}.items()}
    figure, axes = plots.panels(4, columns=2, height=6.6)
    for ax, (label, matrix) in zip(axes, correlations.items(), strict=True):
        plots.heatmap(ax, matrix)
        ax.set_title("Real" if label == "Real" else f"{label} copula")
    study.figure("5", figure, "Correlations of the rounded returns, real and simulated.")
    entries = pd.DataFrame({label: m.to_numpy()[pairs] for label, m in correlations.items()})
    correlation_error = entries[list(paths)].apply(percentage_error, real=entries["Real"])
    for label in ("Gumbel", "Gaussian"):
        study.finding(
            "figure_5",
            f"With the {label} copula the model reproduces the correlations",
            holds=bool(correlation_error[label] <= MATCH),
            evidence=f"error {correlation_error[label]:.1f}%; real {span(entries['Real'], '.2f')}, "
            f"simulated {span(entries[label], '.2f')}",
        )
else:
    study.say("There is one asset, so there are no correlations to compare.")

# %% [markdown]
# ## Forecasting volatility
#
# Everything is estimated again on each of a series of half-overlapping windows, the grid and λ
# included. The target is the root mean square of the returns that follow the window. Persistence
# repeats the value of the stretch just before.

# %%
window_tuner = replace(tuner, steps=max(window, min(steps, 30_000, 20 * window)))
volatility = for_each_asset(
    rolling_volatility,
    "Forecasting volatility",
    lambda name: (returns[name], window_tuner, window, horizon),
)
next_block = {
    name: frame.query("series == 'rounded' and block == 0") for name, frame in volatility.items()
}
forecast_error = by_asset(next_block, volatility_errors)
fitted = np.array([frame.query("block == 0")["converged"] for frame in volatility.values()])
study.table(
    "6",
    forecast_error,
    f"Root mean squared error in percent of mean volatility: {horizon} steps of rounded returns "
    f"after each of {len(next_block[names[0]])} windows of {window:,}. Of the GARCH fits to "
    f"rounded and raw windows, {tally(fitted)} converged.",
    formats=".0f",
)
best_forecast = forecast_error.idxmin(axis=1) == "WISMC"
study.finding(
    "table_6",
    "The chain forecasts every asset's volatility better than persistence and GARCH",
    holds=bool(best_forecast.all()),
    evidence=f"it does for {tally(best_forecast)}; median "
    + ", ".join(f"{label} {error:.0f}%" for label, error in forecast_error.median().items()),
)

# %% [markdown]
# ## Portfolio risk
#
# The portfolio has equal weights. Value at risk (VaR) is the loss exceeded with a given
# probability, and conditional VaR (CVaR, elsewhere in this book AVaR) the mean loss in that tail.
# The model is judged against the rounded returns that it describes. The raw returns show what
# rounding hides.

# %%
weights = np.full(len(names), 1 / len(names))
samples = {"Real, raw": returns, "Real, rounded": rounded, **paths}
laws = {label: Empirical(sample.to_numpy() @ weights) for label, sample in samples.items()}
tails = np.geomspace(0.1, max(0.001, 5 / count), 40)
risks = {
    "VaR": pd.DataFrame({label: law.value_at_risk(tails) for label, law in laws.items()}, tails),
    "CVaR": pd.DataFrame({label: law.avar(tails) for label, law in laws.items()}, tails),
}
risk_error = pd.DataFrame(
    {
        measure: curves[list(paths)].apply(percentage_error, real=curves["Real, rounded"])
        for measure, curves in risks.items()
    }
)
colours = dict(zip(samples, [plots.DATA, "black", *plots.COLOURS], strict=False))


def risk_exhibit(number, measure):
    figure, ax = plots.subplots()
    for label, curve in risks[measure].items():
        ax.plot(curve, "--" if label in paths else "-", color=colours[label], label=label)
    ax.set(xscale="log", xlabel="Tail probability, 1 − α", ylabel=f"{measure} per {period}")
    ax.set_xticks([t for t in (0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001) if t >= tails[-1]])
    ax.minorticks_off()
    ax.invert_xaxis()
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
    ax.legend()
    study.figure(number, figure, f"The portfolio's {measure}, real and simulated.")
    study.finding(
        f"figure_{number}",
        f"The {'Gumbel ' if joint else ''}model reproduces the portfolio's {measure}",
        holds=bool(risk_error.loc[main, measure] <= MATCH),
        evidence="error " + ", ".join(f"{k} {v:.1f}%" for k, v in risk_error[measure].items()),
    )


risk_exhibit("6", "VaR")

# %%
if joint:
    parts = {
        label: scenario_contributions(sample, weights, level)["var"].to_numpy()
        for label, sample in samples.items()
    }
    figure, ax = plots.subplots()
    for place, (label, part) in enumerate(parts.items()):
        x = np.arange(len(names)) + 0.16 * (place - 2)
        ax.bar(x, part, 0.16, color=colours[label], label=label)
    ax.set_xticks(range(len(names)), names)
    ax.set_ylabel(f"Contribution to {percent(level)} VaR")
    plots.percent(ax.yaxis)
    top_legend(figure)
    study.figure("7", figure, "Marginal VaR: each asset's part of the portfolio's VaR.")
    part_error = pd.Series({k: percentage_error(parts[k], parts["Real, rounded"]) for k in paths})
    study.finding(
        "figure_7",
        "The Gumbel model reproduces each asset's contribution to VaR",
        holds=bool(part_error["Gumbel"] <= MATCH),
        evidence="error " + ", ".join(f"{k} {v:.1f}%" for k, v in part_error.items()),
    )
risk_exhibit("8", "CVaR")

# %%
if joint:
    study.table(
        "copulas",
        pd.DataFrame({"Correlations": correlation_error, "Marginal VaR": part_error}).join(
            risk_error
        ),
        "MPE (%) of the joint model under each copula, against the rounded returns. "
        f"Of the fits, {tally([model.converged for model in models.values()])} converged.",
        formats=".1f",
    )
    gumbel, student = models["Gumbel"].copula, models["t"].copula
    study.say(
        f"The Gumbel parameter is {gumbel.theta:.2f}. It gives joint gains a tail-dependence "
        f"coefficient of {gumbel.tail_dependence().upper[0, 1]:.2f} and joint losses none, though "
        f"VaR is about losses. The t copula, with {student.nu:.1f} degrees of freedom, gives both "
        f"tails {span(student.tail_dependence().lower[pairs], '.2f')}."
    )

# %% [markdown]
# ## Beyond the paper
#
# ### A level field for GARCH
#
# The chain's λ is chosen on the very score that Table 4 reports, and GARCH's parameters are not.
# Two comparisons remove that advantage. One tunes GARCH(1,1) on the same score. The other estimates
# everything on the first half of the sample and scores it on the second.

# %%
tuned_error = pd.Series(
    {
        name: float(percentage_error(tuned_garch_curve(check.real_curve), check.real_curve))
        for name, check in checks.items()
    }
)
raw_garch = for_each_asset(
    check_garch, "GARCH on raw returns", lambda name: (returns[name], lags, replications, arch_lags)
)
raw_converged = by_asset(raw_garch, lambda check: check.summary["converged"]).to_numpy()
raw_curves = {name: squared_autocorrelation(returns[name], lags) for name in names}
fair = {
    "WISMC": chain_error,
    "Tuned GARCH": tuned_error,
    "WISMC, raw": [float(percentage_error(checks[n].curve, raw_curves[n])) for n in names],
    "Best GARCH, raw": [check.summary["error"].min() for check in raw_garch.values()],
}
study.table(
    "tuned",
    pd.DataFrame(fair),
    "MPE (%) in sample. The last two columns take the raw returns as the target, with GARCH fitted "
    f"to them by maximum likelihood ({tally(raw_converged)} converged). A few huge returns can "
    "flatten that target and inflate the percentages.",
    formats=".1f",
)
halves = for_each_asset(
    held_out_errors, "Holding out", lambda name: (returns[name], tuner, replications)
)
held_out = by_asset(halves, lambda half: half[0])
study.table(
    "held_out",
    held_out,
    "MPE (%) on the second half of the sample. The last column is the error of a model that fits "
    "the first half perfectly. Of the likelihood fits, "
    f"{tally([half[1] for half in halves.values()])} converged.",
    formats=".1f",
)
held_out_wins = held_out["WISMC"] < held_out[list(garch_error)].min(axis=1)
tuned_wins = tuned_error < chain_error
study.say(
    f"Tuned on the same score, GARCH is closer than the chain for {tally(tuned_wins)} assets. On "
    f"the held-out half the chain beats all three likelihood fits for {tally(held_out_wins)}. Its "
    f"median error there is {held_out['WISMC'].median():.0f}%, and the two halves themselves "
    f"differ by {held_out['First half itself'].median():.0f}%."
)

# %% [markdown]
# ### More forecasts, of the raw returns
#
# One forecast per window is too few to rank the models. Here each window's estimates forecast block
# after block until the next window ends, and the target is the volatility of the raw returns.

# %%
all_blocks = {name: frame.query("series == 'raw'") for name, frame in volatility.items()}
block_error = by_asset(all_blocks, volatility_errors)
rivals, blocks = ["WISMC", "GARCH(1,2)"], len(all_blocks[names[0]])
block_error["p-value"] = [
    diebold_mariano(*((frame[m] - frame["realised"]) ** 2 for m in rivals)).p_value
    if blocks > 1
    else np.nan
    for frame in all_blocks.values()
]
study.table(
    "all_blocks",
    block_error,
    f"The errors of Table 6 (%) over {blocks:,} blocks of raw returns, and the Diebold–Mariano "
    "test that the chain and GARCH are equally good.",
    formats=dict.fromkeys(forecast_error, ".1f") | {"p-value": ".3f"},
)
ahead, clear = block_error[rivals[0]] < block_error[rivals[1]], block_error["p-value"] < 0.05
study.say(
    f"The chain is ahead of GARCH for {tally(ahead)} assets. At 5% it is significantly better for "
    f"{(ahead & clear).sum()} and significantly worse for {(~ahead & clear).sum()}."
)

# %% [markdown]
# ### The tail that the grid cuts off
#
# No simulated return can lie beyond the grid's outer state, however turbulent the market.

# %%
depths = [level, tails[-1]] if tails[-1] < level / 2 else [level]
tail_risk = pd.DataFrame(
    {
        f"{measure} {100 * depth:.3g}%": [float(risk(law, depth)) for law in laws.values()]
        for depth in depths
        for measure, risk in (("VaR", Empirical.value_at_risk), ("CVaR", Empirical.avar))
    },
    index=list(laws),
)
study.table("raw_tail", tail_risk, f"The portfolio's risk per {period}.", formats=".3%")
cvar_share = tail_risk.iloc[:, 1] / tail_risk.iloc[0, 1]
study.say(
    f"As a share of the raw returns' {percent(level)} CVaR, the others give: "
    + "; ".join(f"{label} {share:.0%}" for label, share in cvar_share.iloc[1:].items())
    + "."
)

# %% [markdown]
# ### Volatility that the assets share
#
# The copula links the assets within a step, but each index follows its own asset only. A simulated
# asset can be calm while the others are turbulent, which weakens their correlation. To isolate
# this, every step is drawn again from the real past of all assets.

# %%
if joint:
    replays = {label: m.replay(returns, study.rng("replay")) for label, m in models.items()}
    replay_error = [
        float(percentage_error(np.corrcoef(replay.T)[pairs], entries["Real"]))
        for replay in replays.values()
    ]
    together = {
        label: np.corrcoef(np.abs(np.asarray(sample)).T)[pairs].mean()
        for label, sample in {"real": rounded, "free": paths["t"], "replay": replays["t"]}.items()
    }
    study.table(
        "replay",
        pd.DataFrame({"Free paths": correlation_error, "From the real past": replay_error}),
        "MPE (%) of the correlations.",
        formats=".1f",
    )
    study.say(
        f"The mean correlation of absolute returns is {together['real']:.2f} in the rounded data. "
        f"With the t copula it is {together['free']:.2f} on free paths and "
        f"{together['replay']:.2f} from the real past."
    )
else:
    study.say("This needs at least two assets.")

# %% [markdown]
# ### More levels of the index
#
# Within one level the chain cannot tell a busy market from a panic. A finer grid of returns may
# therefore need a finer index.

# %%
finer = [2 * index_levels, 4 * index_levels]
tasks = [
    (replace(tuner, levels=levels), returns[names[0]], state_counts, study.rng("levels"))
    for levels in finer
]
refined = [first, *parallel_map(ChainTuner.search, tasks, "Finer indices")]
by_levels = pd.DataFrame(
    [search.errors.min(axis=1) for search in refined],
    index=[f"{levels} levels" for levels in (index_levels, *finer)],
).rename(columns="{} states".format)
study.table("index_levels", by_levels, f"The least MPE (%) for {names[0]}.", formats=".1f")
study.say(
    f"With {by_levels.columns[-1]}, the error is {by_levels.iloc[0, -1]:.0f}% on "
    f"{by_levels.index[0]} and {by_levels.iloc[-1, -1]:.0f}% on {by_levels.index[-1]}. Table 3 "
    "should be read with that in mind."
)

# %%
study.headline(
    f"A {states}-state semi-Markov chain matches volatility clustering better than GARCH for "
    f"{tally(chain_wins)} assets, and for {tally(~tuned_wins)} once GARCH is tuned on the same "
    "score."
)
study.headline(
    f"Over {blocks:,} volatility forecasts per asset, the chain beats GARCH for {tally(ahead)} "
    f"assets. It is significantly better for {(ahead & clear).sum()} and worse for "
    f"{(~ahead & clear).sum()}."
)
if joint:
    study.headline(
        f"The simulated correlations are off by {correlation_error['Gumbel']:.0f}% with the Gumbel "
        f"copula and by {correlation_error['t']:.0f}% with the t copula."
    )
study.headline(
    f"The {'Gumbel ' if joint else ''}model's {percent(level)} CVaR is {cvar_share[main]:.0%} of "
    "that of the raw returns."
)

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Grid.** It is symmetric, with its outer states at the `coverage` quantile of the absolute
#   returns. Intraday returns that span a night are left out, and the days are joined end to end.
# - **Index.** It starts at the sample's mean square. Its levels hold equally many jumps.
# - **Situations never seen.** An age that no stay reached takes the next-step frequencies of its
#   state and level over all ages. A state new to its level takes those of the level.
# - **Search.** All candidates are simulated from the same uniform numbers, so that chance moves
#   their scores together.
# - **Errors.** MPE is the sum of the absolute gaps over the sum of the real values. The error of a
#   volatility forecast is the root mean squared gap over the mean realised volatility.
# - **GARCH.** GARCH(1,2) has one lagged variance and two lagged squares, as in Matlab, which the
#   paper used. The mean is a constant, and the ARCH test has one lag by default.
# - **Volatility forecasts.** A window is by default an eighth of the sample, as in the paper.
#   A forecast covers the whole horizon, since a single rounded return is mostly zero and says
#   little about volatility.
# - **Copula.** Each return only bounds its uniform number, so the fit maximises the probability of
#   those intervals, summed over pairs of assets.
# - **Marginal VaR.** It is a position's expected loss when the portfolio's loss equals VaR, so the
#   parts add up to the whole.

# %% [markdown] tags=["errata"]
# ### The kurtosis in Table 2 and the stated range of returns
#
# Section 3.1 puts 99.5% of returns between −0.5% and 0.5%, and appendix C takes that range for the
# grid. A return on a grid of step $\Delta$ has $E[Z^4] \ge \Delta^2 E[Z^2]$, so with a mean near
# zero its kurtosis is at least $(\Delta/\sigma)^2$. This check starts from the printed table.

# %% tags=["errata"]
printed = study.printed("table_2")
narrowest_step = 0.01 / 5  # five cells across the range; states at its ends would be wider apart
least_kurtosis = (narrowest_step / printed["Deviation"]) ** 2
study.say(
    f"Five states across that range are at least {narrowest_step:.1%} apart. With the printed "
    f"deviations the kurtosis would be at least {span(least_kurtosis)}, "
    f"where {span(printed['Kurtosis'], '.2f')} is printed. The table allows steps of at most "
    f"{span(printed['Deviation'] * printed['Kurtosis'] ** 0.5, '.3%')}, so it describes either a "
    "much narrower grid or returns with far lighter tails than the range suggests. Rounding "
    f"matters: in this run it takes the kurtosis from {span(moments['Raw kurtosis'])} down to "
    f"{span(moments['Kurtosis'])}."
)

# %% [markdown] tags=["errata"]
# ### The null hypothesis in the caption of Table 5
#
# The caption takes heteroscedastic residuals as the null and says that it is nearly always
# rejected. The null of Engle's test is that there is no clustering. The conclusion in the text
# agrees with the usual null. This check starts from the printed table.

# %% tags=["errata"]
printed = study.printed("table_5").to_numpy()
study.say(f"Only {tally(printed < 0.05)} printed p-values are below 5%.")

# %% [markdown] tags=["errata"]
# ### The number of windows behind Table 6
#
# The text counts 20 windows of six months, each starting three months after the last.

# %% tags=["errata"]
starts = range(0, 48 - 6 + 1, 3)
study.say(
    f"The 48 months of the sample hold {len(starts)} such windows, and the last has no data after "
    f"it. Twenty would need {6 + 19 * 3} months."
)

# %% [markdown] tags=["errata"]
# ### The upper limit in equation 16
#
# CVaR is printed as an integral of $\mathrm{VaR}_\gamma$ from $\alpha$ to infinity. The variable
# $\gamma$ is a probability, so the integral ends at 1.

# %% tags=["errata"]
gamma = 0.99 + 0.01 * (np.arange(100_000) + 0.5) / 100_000
study.say(
    f"For a standard normal loss, the mean of VaR from 0.99 to 1 is "
    f"{StandardNormal().ppf(gamma).mean():.4f}, and the closed form of CVaR gives "
    f"{StandardNormal().avar(0.01):.4f}."
)

# %% [markdown] tags=["errata"]
# ### The interpolated distribution function of section 2.2
#
# Between two neighbouring possible states $r < s$, the printed line is
# $P(r) + (x-r)\,(P(s)-P(r))$. If an impossible state lies between them, the slope needs the divisor
# $s-r$, and rounding up must skip that state. We spread each state's mass over the one step below
# it, which is the same wherever the states are adjacent.

# %% tags=["errata"]
masses = {-1: 0.3, 1: 0.7}
(low, below), (high, above) = masses.items()
study.say(
    f"With mass {below} at {low} and {above} at {high}, the printed line reaches "
    f"{below + (high - low) * above:.1f} at {high}, where a distribution function must be 1."
)

# %% [markdown] tags=["errata"]
# ### Maximum likelihood for a copula of discrete margins
#
# The paper does not say which likelihood it maximises. The copula's density needs exact uniform
# numbers, and a rounded return gives only an interval. Ranks, or random points in the intervals,
# change the estimate. This check simulates from the fitted Gumbel model and estimates it again.

# %% tags=["errata"]
if joint:
    path = paths["Gumbel"].iloc[:20_000]
    lower, upper = joint_intervals(list(chains.values()), path)
    estimates = {
        "the interval likelihood": GumbelCopula.fit_discrete(lower, upper),
        "random points": GumbelCopula.fit(study.rng("jitter").uniform(lower, upper)),
        "average ranks": GumbelCopula.fit(pseudo_observations(path)),
    }
    study.say(
        f"On {len(path):,} simulated steps with a true parameter of {gumbel.theta:.3f}, "
        + "the estimate is "
        + ", ".join(f"{fit.theta:.3f} by {label}" for label, fit in estimates.items())
        + ". Independence is 1."
    )
else:
    study.say("The check needs at least two assets.")

# %% [markdown] tags=["errata"]
# ### One Gumbel parameter for all pairs
#
# The Gumbel copula drives every pair with the same dependence. Simulated correlations can then
# differ only through the margins, so it cannot match a matrix with strong and weak pairs. The paper
# speaks of parameters in the plural, and may have used a richer form that it does not define.

# %% tags=["errata"]
study.say(
    f"In this run the real correlations are {span(entries['Real'], '.2f')}, and those of the "
    f"Gumbel model {span(entries['Gumbel'], '.2f')}."
    if joint
    else "The check needs at least two assets."
)

# %% [markdown] tags=["errata"]
# ### Table 4 reports the score on which one model was tuned
#
# The chain's λ minimises the MPE, while GARCH maximises its likelihood.

# %% tags=["errata"]
study.say(
    f"In this run the median MPE is {chain_error.median():.1f}% for the chain, "
    f"{garch_error['GARCH(1,1)'].median():.1f}% for GARCH(1,1) by maximum likelihood, and "
    f"{tuned_error.median():.1f}% for GARCH(1,1) tuned on the MPE."
)

# %%
study.finish()
