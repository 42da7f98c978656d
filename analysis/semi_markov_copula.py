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
# Large returns tend to follow large returns. Can this *volatility clustering* be modelled without a
# hidden volatility? {cite:t}`damico2018` round each return to one of a few states and count how
# long each state lasts and which comes next, separately for calm and turbulent times. A copula, a
# joint law of uniform random numbers, ties the assets together.
#
# The model succeeds if its simulated returns cluster as the real ones do, more closely than
# GARCH's; if it forecasts volatility better than GARCH; and if it gives a portfolio the right
# correlations and risk. For correlations and risk we count an error of up to 10% as a match, twice
# the largest that the paper reports.

# %%
from dataclasses import replace
from typing import Annotated, Optional

import numpy as np
import pandas as pd
from pydantic import Field

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import listed, percent, span, tally
from paperlib.compendium.types import AtLeast, Between, Count, Date, Draws, Level, Share, Sources
from paperlib.data import Sample
from paperlib.dependence import GaussianCopula, GumbelCopula, StudentCopula
from paperlib.distributions import Empirical, StandardNormal
from paperlib.experiments import damico2018 as paper
from paperlib.risk import SemiMarkovCopula, compare_losses
from paperlib.timeseries import ChainTuner, squared_autocorrelation

Decay = Annotated[float, Field(gt=0, le=1)]

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "nyse6_minute"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all but the benchmark index, up to `max_assets`.
assets: Optional[list[str]] = None
# How many assets are taken when none are named.
max_assets: Count = 12
# First date to use; by default the earliest.
start: Optional[Date] = None
# Last date to use; by default the latest.
end: Optional[Date] = None
# Use at most this many of the latest returns.
latest: Count = 600_000
# Number of return states of the model; odd.
states: Between[3, 51] = 5
# Numbers of states that the search compares; odd.
state_counts: list[Between[3, 51]] = [3, 5, 7, 9, 11]
# Values of λ that the search compares; by default 14 from 0.9 to 1.
decays: Optional[list[Decay]] = None
# Number of levels of the volatility index.
index_levels: Between[1, 50] = 5
# A situation that fewer stays reached borrows a wider one's law; try 50 on a short sample.
minimum_count: AtLeast[0] = 0
# Share of the returns that lie between the grid's outer states.
coverage: Share = 0.995
# Lags of the autocorrelation to match; by default 100, or a 25th of a short sample.
lags: Optional[Count] = None
# Length of the paths in the search and for portfolio risk; by default it follows the sample.
simulated_steps: Optional[Between[1000, 50_000_000]] = None
# Paths of the sample's length behind each simulated curve and p-value.
replications: Draws[1] = 39
# Lags of the ARCH test.
arch_lags: Count = 1
# Returns in each window of the volatility forecasts; by default an eighth of the sample.
window: Optional[Between[200, 10_000_000]] = None
# Steps covered by each volatility forecast; by default 100, or a 20th of a short window.
horizon: Optional[Count] = None
# Tail probability of the marginal VaR and of the table of risks.
level: Level = 0.01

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
# together. See [the semi-Markov methods](../book/methods/semi-markov.md) for the details.
#
# ## Data
#
# Intraday returns that span a night are left out, and the days are joined end to end.

# %% [markdown] tags=["book-data"]
# We lack the paper's data: four years of one-minute returns of Fiat, Intesa San Paolo,
# Mediaset, Pirelli, Telecom Italia and Tenaris, about 500,000 for each. Ours are seven months of
# Bank of America, Citigroup, General Motors, Johnson & Johnson, Procter & Gamble and Visa, a ninth
# as long. No printed number is comparable, so we test the paper's findings. A shorter sample has
# noisier autocorrelations, which raises every model's error. A fifth or more of our raw returns
# are exactly zero, hence the warning of ties from the few comparisons that fit GARCH to them.

# %%
study = Study("semi_markov_copula", globals())
dataset = study.load()
offered = [name for name in dataset.assets if name != dataset.benchmark] or list(dataset.assets)
sample = Sample.of(dataset, assets or offered[:max_assets], start, end, latest=latest, at_least=400)
returns, names, count, period = sample.returns, sample.assets, len(sample), sample.period
joint = len(names) > 1
lags, window = lags or min(100, count // 25), window or max(200, (count - 100) // 8)
horizon = horizon or min(100, window // 20)
if not 2 * max(lags, horizon) <= window <= count - horizon or 4 * lags > count:
    raise InputError(
        f"{count} returns cannot support a window of {window}, {lags} lags and a horizon of "
        f"{horizon}. The window must fit in the sample with the horizon, and it and half the "
        "sample must be twice as long as the lags and the horizon."
    )
study.say(f"We use {len(names)} of the {len(offered)} assets on offer. Each has {sample}.")

# %% [markdown]
# The grid is symmetric, with its outer states at the `coverage` quantile of the absolute returns.
# The index starts at the sample's mean square, and its levels hold equally many jumps. We fit every
# asset's chain at once, by a search that the next section explains, and first look at its grid.

# %%
steps = simulated_steps or max(count, min(250_000, 20 * count))
decays = decays or ChainTuner.decays
tuner = ChainTuner(states, decays, lags, steps, index_levels, coverage, minimum_count)
searches = study.each(
    "Searching states and λ",
    lambda name, rng: tuner.search(returns[name], state_counts, rng),
    names,
)
chains = {name: search.chains[states] for name, search in searches.items()}
rounded = returns.apply(lambda column: chains[column.name].grid.round(column))
table = paper.describe_grids(returns, chains)
caption = f"The assets, and their returns on a grid of {states} states. Stays are counted in steps."
formats = dict(zip(table, [".3%", ".0%", ".0%", ",.0f", ",.0f", "g"], strict=True))
study.table("1", table, caption, formats=formats)

# %% [markdown]
# Kurtosis measures the weight of the tails, and is 3 for a normal law. The paper finds it so low
# that it sees no heavy tails. Rounding caps the largest returns, so we show the raw ones too.

# %%
moments = rounded.agg(["mean", "median", "std", "skew", "kurt"]).T.join(
    returns.agg(["std", "kurt"]).T.add_prefix("raw ")
)
moments[["kurt", "raw kurt"]] += 3
headings = ["Mean", "Median", "Deviation", "Skewness", "Kurtosis"]
moments.columns = [*headings, "Raw deviation", "Raw kurtosis"]
formats = dict(zip(moments, [".1e", "g", ".2e", ".3f", ".1f", ".2e", ".1f"], strict=True))
caption = "Moments of the rounded returns, in decimal units, and two of the raw returns."
study.table("2", moments, caption, formats=formats).claim(
    "The returns have no heavy tails (kurtosis below 5 once rounded)",
    (moments["Kurtosis"] < 5).all(),
    f"{span(moments['Kurtosis'], '.1f')} rounded, {span(moments['Raw kurtosis'], '.1f')} raw",
)

# %% [markdown]
# On a logarithmic scale the normal density is a parabola, and heavy tails stand out above it.

# %%
figure, axes = plots.named_panels(names, "Return", "Density (log scale)")
for name, ax in axes.items():
    series, reach = returns[name], 1.5 * chains[name].grid.values[-1]
    counts, edges = np.histogram(series, min(41, int(count**0.5)) | 1, (-reach, reach))
    density, x = counts / (count * np.diff(edges)), np.linspace(-reach, reach, 200)
    ax.stairs(density, edges, fill=True, color=plots.DATA, alpha=0.6, label="Raw returns")
    ax.plot(x, StandardNormal().scaled(series.mean(), series.std()).pdf(x), label="Normal law")
    ax.set(yscale="log", ylim=(density[density > 0].min() / 2, 2 * density.max()))
    ax.locator_params(axis="x", nbins=4)
    plots.percent(ax.xaxis)
plots.shared_legend(figure)
study.figure("1", figure, "Histograms, with the normal law of the same mean and deviation.")

# %% [markdown]
# ## Choosing λ and the number of states
#
# Clustering shows in $\rho_k$, the correlation of a squared return with the one $k$ steps later.
# Each candidate chain is fitted, simulated and scored against the real returns on the same grid.
# The paper does not define its mean percentage error (MPE); ours is
#
# $$\text{MPE} = 100 \sum_k |\rho_k^{\text{model}} - \rho_k^{\text{real}}|
# \Big/ \sum_k |\rho_k^{\text{real}}| .$$
#
# All candidates are simulated from the same uniform numbers, so that chance moves their scores
# together. A small λ forgets the past too soon, and one near 1 hardly notices the present.

# %%
by_decay = pd.DataFrame({name: search.errors.loc[states] for name, search in searches.items()})
figure, axes = plots.named_panels(names, "λ", "MPE (%)", sharex=True)
for name, ax in axes.items():
    ax.plot(by_decay[name], ".-", label="Candidates")
    ax.plot(by_decay[name].idxmin(), by_decay[name].min(), "o", label="Best")
    ax.set_ylim(0, 1.08 * by_decay[name].max())
plots.shared_legend(figure)
interior = ~by_decay.idxmin().isin(by_decay.index[[0, -1]])
study.figure("2", figure, f"The error against λ, with {states} states and {lags} lags.").claim(
    "For every asset the best λ lies strictly inside the range searched",
    interior.all() if len(by_decay) > 2 else None,
    f"an interior minimum for {tally(interior)}; best λ {span(by_decay.idxmin(), 'g')}",
)

# %% [markdown]
# More states describe the returns more finely, but leave fewer observations for each count. The
# paper settles on five. Each grid has its own target, so the last column gives all the same one.

# %%
first = searches[names[0]].errors
table = pd.DataFrame({"MPE (%)": first.min(axis=1), "Best λ": first.idxmin(axis=1)})
typical = pd.DataFrame([search.errors.min(axis=1) for search in searches.values()]).median()
raw = pd.DataFrame([search.raw_errors.min(axis=1) for search in searches.values()]).median()
table["All assets (%)"], table["All assets, raw target (%)"] = typical, raw
caption = f"The least error by number of states: for {names[0]}, then the median over assets."
testable = {3, 5} < set(typical.index)
study.table("3", table.rename(index=str), caption, formats={"Best λ": "g", "*": ".1f"}).claim(
    "The error drops from 3 states to 5, and further states change it less than that",
    typical[3] - typical[5] > (typical.loc[5:] - typical[5]).abs().max() if testable else None,
    "median " + listed(f"{error:.1f}% with {size}" for size, error in typical.items()),
)
chosen = listed(f"{search.best_states(tolerance=1)} for {n}" for n, search in searches.items())
study.say(f"Adding states while the error falls by a point selects {chosen}. We use {states}.")

# %% [markdown]
# ## Volatility clustering
#
# The search keeps the luckiest of many noisy scores, so the chosen chains are judged on fresh paths
# as long as the sample. The rival is [GARCH](../book/methods/garch.md) {cite:p}`bollerslev1986`
# with a constant mean and normal shocks, fitted by maximum likelihood to the same rounded returns.
#
# A GARCH fit normally warns when many returns are equal, since that points to stale prices. Here we
# made the ties ourselves, so that both models describe one series, and `rounded=True` turns that
# one warning off. Fits to raw returns still give it, if a tenth of a window's prices stand still.

# %%
checks = study.each(
    "Simulating chains",
    lambda name, rng: paper.check_chain(chains[name], returns[name], lags, replications, rng),
    names,
)
garch = study.each(
    "Fitting GARCH",
    lambda n, rng: paper.check_garch(rounded[n], lags, replications, arch_lags, rng, rounded=True),
    names,
)
figure, axes = plots.named_panels(names, f"Lag ({period}s)", "Autocorrelation of squares")
for name, ax in axes.items():
    check, x = checks[name], np.arange(1, lags + 1)
    ax.fill_between(x, *check.band, alpha=0.2, linewidth=0, label="90% of WISMC paths")
    ax.plot(x, check.real_curve, color="black", linewidth=0.8, label="Real")
    ax.plot(x, check.curve, "--", color=plots.COLOURS[0], label="WISMC")
    ax.plot(x, garch[name].curves[0], ":", color=plots.COLOURS[1], label="GARCH(1,1)")
plots.shared_legend(figure)
passes = [check.error_p_value > 0.05 for check in checks.values()]
study.figure("3", figure, "Autocorrelation of squared rounded returns, real and simulated.").claim(
    "The chain reproduces every asset's autocorrelation of squares",
    all(passes) if replications >= 19 else None,  # with fewer, no p-value reaches 5%
    f"the real curve passes for one of the chain's own (5% test) for {tally(passes)}",
)

# %% [markdown]
# The MPE puts a number on those gaps. GARCH(1,2) has one lagged variance and two lagged squares, as
# in Matlab, which the paper used. The information criteria AIC and BIC rank the GARCH models by
# likelihood, less a penalty for each parameter.

# %%
fits = pd.concat({name: check.summary for name, check in garch.items()}).unstack().loc[names]
rivals = list(fits["error"])
errors = pd.DataFrame({"WISMC": {name: checks[name].error for name in names}}).join(fits["error"])
selected = {f"Best {key.upper()}": fits[key].idxmin(axis=1) for key in ("aic", "bic")}
best_garch = errors[rivals].min(axis=1)
chain_wins = errors["WISMC"] < best_garch
caption = "MPE (%) of the autocorrelation of squares, and the GARCH that each criterion selects."
table_4 = study.table("4", errors.assign(**selected), caption, formats=dict.fromkeys(errors, ".1f"))
table_4.claim(
    "The chain matches the autocorrelation better than all three GARCH models, for every asset",
    chain_wins.all(),
    f"it does for {tally(chain_wins)}; median {errors['WISMC'].median():.1f}% against "
    f"{best_garch.median():.1f}% for the best GARCH",
)

# %% [markdown]
# The likelihood rewards forecasts of the next step, so its favourite need not have the best curve.

# %%
gaps = {
    f"{c.upper()}, {m}": fits[c, m] - fits[c, rivals[0]] for c in ("aic", "bic") for m in rivals[1:]
}
caption = "AIC and BIC, less those of GARCH(1,1). A negative value favours the larger model."
study.table("criteria", pd.DataFrame(gaps), caption, formats=".1f")
regret = [errors.loc[pair] for pair in selected["Best BIC"].items()] - best_garch
table_4.claim(
    "The information criteria do not always select the GARCH model with the best autocorrelation",
    (regret > 0.1).any(),
    f"BIC's is over 0.1 points worse for {tally(regret > 0.1)}, by at most {regret.max():.1f}",
)

# %% [markdown]
# Is Gaussian GARCH a fair rival? Engle's test looks for clustering in its residuals, the returns
# divided by their fitted volatility. A small p-value means that some remains.

# %%
clean = fits["arch_p_value"].to_numpy() > 0.05
caption = f"P-values of Engle's test to lag {arch_lags}; {tally(fits['converged'])} fits converged."
study.table("5", fits["arch_p_value"], caption, formats=".2f").claim(
    "Gaussian GARCH leaves no clustering in at least three cases out of four",
    clean.mean() >= 0.75,
    f"not rejected at 5% in {tally(clean)}",
)

# %% [markdown]
# ## The law of returns
#
# The chain is fitted to transitions, so nothing forces it to visit each state as often as the real
# returns do. The Kolmogorov–Smirnov distance is the largest gap between the two distribution
# functions. Its textbook p-value ignores ties and clustering; the simulated one ranks the sample
# among the chain's own paths.

# %%
figure, axes = plots.named_panels(names, "Return, in grid steps", "Share (log scale)", sharey=True)
for name, ax in axes.items():
    multiples = chains[name].grid.multiples
    ax.bar(multiples - 0.2, checks[name].real_shares, 0.4, color=plots.DATA, label="Real")
    ax.bar(multiples + 0.2, checks[name].shares, 0.4, label="WISMC", log=True)
    ax.locator_params(axis="x", integer=True)
plots.shared_legend(figure)
figure_4 = study.figure("4", figure, "The share of returns in each state, real and simulated.")

# %%
rows = [[check.ks, check.ks_p_value, check.shares_p_value] for check in checks.values()]
ks = pd.DataFrame(rows, names, ["Distance", "Textbook p-value", "Simulated p-value"])
study.table("kolmogorov_smirnov", ks, "Rounded returns against simulated ones.", formats=".3f")
textbook, simulated = (ks.iloc[:, 1:] > 0.05).to_numpy().T
figure_4.claim(
    "The Kolmogorov–Smirnov test cannot tell real from simulated returns, for any asset",
    textbook.all(),
    f"not rejected at 5% for {tally(textbook)}; by simulation, {tally(simulated)}",
)

# %% [markdown]
# ## Cross-correlation
#
# The paper's Gumbel [copula](../book/methods/copulas.md) has one parameter, so it treats all pairs
# alike. The Gaussian and t copulas have a correlation for each pair. A rounded return only says in
# which interval its uniform number fell, so each fit maximises the probability of those intervals,
# summed over pairs of assets. With one asset there is no copula, and its exhibits are left out.

# %%
families = {"Gumbel": GumbelCopula, "Gaussian": GaussianCopula, "t": StudentCopula}
families = families if joint else {"WISMC": GumbelCopula}
models = {k: SemiMarkovCopula.join([*chains.values()], returns, f) for k, f in families.items()}
paths = {
    k: pd.DataFrame(m.rvs(steps, study.rng("joint paths")), columns=names)
    for k, m in models.items()
}
samples = {"Real, raw": returns, "Real, rounded": rounded, **paths}
tails = np.geomspace(0.1, max(0.001, 5 / count), 40)
measures = pd.DataFrame({k: paper.portfolio_measures(x, tails, level) for k, x in samples.items()})
misses = paper.measure_errors(measures[list(paths)], measures["Real, rounded"])


def claim_match(exhibit, statement, measure, model=misses.index[0]):
    evidence = listed(f"{label} {error:.1f}%" for label, error in misses[measure].items())
    exhibit.claim(statement, misses.loc[model, measure] <= 10, f"error {evidence}")


# %%
if joint:
    figure, axes = plots.named_panels(list(samples)[1:], columns=2, height=6.6)
    for label, ax in axes.items():
        plots.heatmap(ax, samples[label].corr())
    exhibit = study.figure("5", figure, "Correlations of the rounded returns, real and by copula.")
    for label in ("Gumbel", "Gaussian"):
        statement = f"With the {label} copula the model reproduces the correlations"
        claim_match(exhibit, statement, "Correlations", label)

# %% [markdown]
# ## Forecasting volatility
#
# Everything is estimated again on each of a series of half-overlapping windows, the grid and λ
# included. A window is by default an eighth of the sample, as in the paper. A single rounded return
# says little about volatility, so the target is the root mean square of the `horizon` returns that
# follow the window. Persistence repeats the value of the stretch just before. A model's error is
# its root mean squared gap, in percent of the mean realised volatility.

# %%
quick = replace(tuner, steps=max(window, min(steps, 30_000, 20 * window)))
volatility = study.each(
    "Forecasting volatility",
    lambda name, rng: paper.rolling_volatility(returns[name], quick, window, horizon, rng),
    names,
)
forecasts = pd.concat(volatility, names=["asset"])
firsts = forecasts.query("block == 0")
table = paper.volatility_errors(firsts.query("series == 'rounded'"))
caption = (
    f"Error (%) over {horizon} rounded returns after each of {len(firsts) // (2 * len(names))} "
    f"windows of {window:,}. Of the GARCH fits, {tally(firsts['converged'])} converged."
)
wins = table.idxmin(axis=1) == "WISMC"
study.table("6", table, caption, formats=".0f").claim(
    "The chain forecasts every asset's volatility better than persistence and GARCH",
    wins.all(),
    f"for {tally(wins)}; median " + listed(f"{k} {v:.0f}%" for k, v in table.median().items()),
)

# %% [markdown]
# ## Portfolio risk
#
# The portfolio has equal weights. Value at risk (VaR) is the loss exceeded with a given
# probability, and conditional VaR (CVaR, elsewhere in this book AVaR) the mean loss in that tail.
# The model is judged against the rounded returns that it describes. The raw returns show what
# rounding hides. A dashed line below the black one means that the model understates the risk.

# %%
colours = dict(zip(samples, [plots.DATA, "black", *plots.COLOURS], strict=False))
the_model = "Gumbel model" if joint else "model"


def risk_figure(number, measure):
    figure, ax = plots.subplots()
    for label, curve in measures.loc[measure].items():
        ax.semilogx(tails, curve, "--" if label in paths else "-", c=colours[label], label=label)
    ax.set(xlabel="Tail probability, 1 − α", ylabel=f"{measure} per {period}", xlim=tails[[0, -1]])
    ax.set_xticks([t for t in (0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001) if t >= tails[-1]])
    ax.minorticks_off()
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
    plots.legend_above(ax, columns=5)
    exhibit = study.figure(number, figure, f"The portfolio's {measure}, real and simulated.")
    claim_match(exhibit, f"The {the_model} reproduces the portfolio's {measure}", measure)


risk_figure("6", "VaR")

# %% [markdown]
# Which asset carries the risk? We take marginal VaR to be a position's expected loss when the
# portfolio's loss equals VaR, so that the parts add up to the whole.

# %%
if joint:
    figure, ax = plots.subplots()
    measures.loc["Marginal VaR"].set_axis(names).plot.bar(ax=ax, color=colours, rot=0, width=0.8)
    ax.set_ylabel(f"Contribution to {percent(level)} VaR")
    plots.percent(ax.yaxis)
    plots.legend_above(ax, columns=5)
    exhibit = study.figure("7", figure, "Marginal VaR: each asset's part of the portfolio's VaR.")
    statement = "The Gumbel model reproduces each asset's contribution to VaR"
    claim_match(exhibit, statement, "Marginal VaR")

# %% [markdown]
# CVaR looks beyond VaR, so it depends more on whether the assets' worst losses come together.

# %%
risk_figure("8", "CVaR")

# %% [markdown]
# Tail dependence is the chance that one asset is extreme when another is. The Gumbel copula has it
# for joint gains only, though VaR is about losses; the t copula has it on both sides.

# %%
if joint:
    converged = tally([model.converged for model in models.values()])
    caption = f"MPE (%) under each copula, against the rounded returns; {converged} fits converged."
    study.table("copulas", misses, caption, formats=".1f")
    gumbel, student = models["Gumbel"].copula, models["t"].copula
    study.say(
        f"The Gumbel parameter is {gumbel.theta:.2f}, for a tail dependence of "
        f"{gumbel.tail_dependence().upper[0, 1]:.2f}. The t copula's ν is {student.nu:.1f}."
    )

# %% [markdown]
# ## Beyond the paper
#
# ### A level field for GARCH
#
# The chain's λ is chosen on the very score that Table 4 reports, and GARCH's parameters are not.
# So we tune GARCH(1,1) on the same score. The last two columns take the raw returns as the target.
# A few huge returns can flatten that target and inflate the percentages.

# %%
raw_garch = study.each(
    "GARCH on raw returns",
    lambda name, rng: paper.check_garch(returns[name], lags, replications, arch_lags, rng).summary,
    names,
)
real = np.array([check.real_curve for check in checks.values()])
raw = [squared_autocorrelation(returns[name], lags) for name in names]
fair = errors[["WISMC"]].copy()
fair["Tuned GARCH"] = paper.percentage_error([paper.tuned_garch_curve(c) for c in real], real)
fair["WISMC, raw"] = paper.percentage_error([check.curve for check in checks.values()], raw)
fair["Best GARCH, raw"] = [summary["error"].min() for summary in raw_garch.values()]
converged = tally(pd.concat(raw_garch)["converged"])
study.table("tuned", fair, f"MPE (%) in sample; {converged} raw fits converged.", formats=".1f")

# %% [markdown]
# A tuned model also fits the sample's noise. The harder test estimates everything on the first half
# and scores it on the second. The last column is the error of a perfect fit to the first half.

# %%
halves = study.each(
    "Holding out", lambda n, rng: paper.held_out_errors(returns[n], tuner, replications, rng), names
)
held_out, converged = (pd.DataFrame(part, names) for part in zip(*halves.values(), strict=True))
caption = f"MPE (%) on the second half of the sample; {tally(converged)} likelihood fits converged."
study.table("held_out", held_out, caption, formats=".1f")
wins = held_out["WISMC"] < held_out[rivals].min(axis=1)
study.say(f"Held out, the chain beats all three likelihood fits for {tally(wins)} assets.")

# %% [markdown]
# ### More forecasts, of the raw returns
#
# One forecast per window is too few to rank the models. Here each window's estimates forecast block
# after block until the next window ends, and the target is the volatility of the raw returns. The
# test of {cite:t}`diebold1995` asks whether the chain and GARCH are equally good. It needs 250
# blocks, and is left blank with fewer.

# %%
blocks = forecasts.query("series == 'raw'")
losses = blocks[["WISMC", "GARCH(1,2)"]].sub(blocks["realised"], axis=0) ** 2
tests = [compare_losses(losses.loc[name], "GARCH(1,2)")["WISMC"] for name in names]
table = paper.volatility_errors(blocks).assign(**{"p-value": [test.p_value for test in tests]})
caption = f"The errors of Table 6 (%) over {len(blocks) // len(names):,} blocks of raw returns."
study.table("all_blocks", table, caption, formats={"p-value": ".3f", "*": ".1f"})

# %% [markdown]
# ### The tail that the grid cuts off
#
# No simulated return can lie beyond the grid's outer state, however turbulent the market. The gap
# between the first two rows is the risk that rounding removes before any model is fitted.

# %%
laws = pd.Series({label: Empirical(x.mean(axis=1)) for label, x in samples.items()})
table = pd.DataFrame()
for depth in [level, tails[-1]] if tails[-1] < level / 2 else [level]:
    table[f"VaR {100 * depth:.3g}%"] = laws.apply(Empirical.value_at_risk, args=[depth]).astype(
        float
    )
    table[f"CVaR {100 * depth:.3g}%"] = laws.apply(Empirical.avar, args=[depth]).astype(float)
study.table("raw_tail", table, f"The portfolio's risk per {period}.", formats=".3%")
cvar_share = table.iloc[2, 1] / table.iloc[0, 1]

# %% [markdown]
# ### Volatility that the assets share
#
# The copula links the assets within a step, but each index follows its own asset only. A simulated
# asset can be calm while the others are turbulent, which weakens their correlation. To isolate
# this, every step is drawn again from the real past of all assets. The error that remains then
# belongs to the copula.

# %%
if joint:
    replays = {k: pd.DataFrame(m.replay(returns, study.rng("replay"))) for k, m in models.items()}
    again = pd.DataFrame({k: paper.portfolio_measures(x, tails, level) for k, x in replays.items()})
    both = {
        "Free paths": misses,
        "From the real past": paper.measure_errors(again, measures["Real, rounded"]),
    }
    table = pd.DataFrame({label: errors["Correlations"] for label, errors in both.items()})
    study.table("replay", table, "MPE (%) of the correlations.", formats=".1f")

# %% [markdown]
# ### More levels of the index
#
# Within one level the chain cannot tell a busy market from a panic. A finer grid of returns may
# therefore need a finer index. If the errors fall down a column, Table 3 understates what more
# states can do.

# %%
least = {f"{index_levels} levels": first.min(axis=1)}
for levels in (2 * index_levels, 4 * index_levels):
    finer = replace(tuner, levels=levels).search(
        returns[names[0]], state_counts, study.rng("levels")
    )
    least[f"{levels} levels"] = finer.errors.min(axis=1)
table = pd.DataFrame(least).T.add_suffix(" states")
study.table("index_levels", table, f"The least MPE (%) for {names[0]}.", formats=".1f")

# %%
study.headline(
    f"A {states}-state semi-Markov chain matches volatility clustering better than GARCH for "
    f"{tally(chain_wins)} assets, and for {tally(fair['WISMC'] <= fair['Tuned GARCH'])} once GARCH "
    "is tuned on the same score."
)
study.headline(
    f"Over {len(blocks) // len(names):,} volatility forecasts per asset, the chain beats GARCH for "
    f"{tally([test.gap < 0 for test in tests])} assets. It is significantly better for "
    f"{sum(test.better for test in tests)} and worse for {sum(test.worse for test in tests)}."
)
if joint:
    study.headline(
        f"The simulated correlations are off by {misses['Correlations']['Gumbel']:.0f}% with the "
        f"Gumbel copula and by {misses['Correlations']['t']:.0f}% with the t copula."
    )
study.headline(
    f"The {the_model}'s {percent(level)} CVaR is {cvar_share:.0%} of that of the raw returns."
)

# %%
study.finish()
