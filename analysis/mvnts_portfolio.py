# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: A multivariate NTS law for returns, its fit, and the portfolios it makes optimal
#     paper: krause2011
#     paper_sample: {data: dow29}
#     neutral: [seed, replications, frontier_points]
#     small: {replications: 19, frontier_points: 3}
# ---

# %% [markdown]
# # Heavy-tailed portfolios
#
# Can one heavy-tailed law describe a whole panel of returns, and does it lead to better portfolios
# than means and covariances do? This study follows chapter 5 of Krause (2011). It fits the
# multivariate normal tempered stable (NTS) law, treating returns as independent over time, and then
# optimises portfolios under that law and under the normal one.
#
# The model succeeds if goodness-of-fit tests do not reject it, if its value at risk (VaR) and
# average value at risk (AVaR) are closer to the sample's than the normal law's are, and if its
# optimal portfolio earns more per unit of risk than the Sharpe-optimal one on returns that neither
# has seen.

# %%
from typing import Annotated

import numpy as np
import pandas as pd
from arch.bootstrap import StationaryBootstrap
from pydantic import Field
from scipy.stats import gaussian_kde

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import percent
from paperlib.compendium.types import Date, Level, Sources
from paperlib.data import period_name
from paperlib.diagnostics import bootstrap_goodness_of_fit, distances, goodness_of_fit
from paperlib.distributions import (
    Empirical,
    MultivariateNormal,
    MultivariateNTS,
    StandardNormal,
    StandardNTS,
    fft_cdf,
    fft_pdf,
)
from paperlib.risk import efficient_frontier, maximum_ratio, minimum_risk, performance
from paperlib.risk.portfolio.optimal import highest_mean

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "dow29"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets that a portfolio may hold; by default all but the benchmark.
assets: list[str] | None = None
# The index that portfolios are measured against; by default the data set's, if it has one.
benchmark: str | None = None
# Start of the sample for the fit; by default the thesis's on dow29, else up to 20,000 returns back.
fit_start: Date | None = None
# Last date of that sample; by default the thesis's on dow29, else the end of the data.
fit_end: Date | None = None
# First date of the sample that portfolios are chosen on; by default as for fit_start.
train_start: Date | None = None
# Its last date; by default the thesis's on dow29, else four fifths of the way to test_end.
train_end: Date | None = None
# Last date of the out-of-sample test; by default the thesis's on dow29, else the end of the data.
test_end: Date | None = None
# Tail probability of VaR and AVaR.
level: Level = 0.01
# The largest short position in one asset, as a share of capital; 0 forbids short sales.
short_limit: Annotated[float, Field(ge=0, le=100)] = 1.0
# Latest returns that the portfolios' correlations come from; by default the whole training sample.
correlation_window: Annotated[int, Field(ge=3)] | None = None
# A shorter correlation window, shown for comparison; by default a tenth of the training sample.
recent_window: Annotated[int, Field(ge=3)] | None = None
# Points on each efficient frontier.
frontier_points: Annotated[int, Field(ge=2)] = 25
# Refits in the bootstrap of the fit; the cheaper bootstrap of the ratios draws five times as many.
replications: Annotated[int, Field(ge=19)] = 199

# %%
study = Study("mvnts_portfolio", globals())
dataset = study.load()

# %% [markdown]
# ## The model
#
# Each period draws one random amount of market time $T$, a tempered stable variable with mean 1 and
# variance $(2-\alpha)/(2\theta)$. All assets run on that clock, so their large moves coincide:
#
# $$R_k = d_k + c_k\left(\beta_k (T-1) + \sigma_k \sqrt{T}\, V_k\right), \qquad
# \sigma_k^2 = 1 - \beta_k^2 \operatorname{Var} T, \qquad V \sim N(0, P).$$
#
# Asset $k$ has mean $d_k$, deviation $c_k$ and skew parameter $\beta_k$. A small $\theta$ makes the
# tails heavy. The thesis writes $(a, \lambda, \gamma)$ for $(\alpha, \theta, \beta)$. Any portfolio
# is again NTS with the same $\alpha$ and $\theta$, so its risk needs no simulation.
#
# The estimator has four steps: $\alpha$ and $\theta$ by maximum likelihood on an index; $c$ and $d$
# from the sample; each $\beta_k$ by maximum likelihood; and $P$ so that the model's correlations
# equal the sample's.
#
# ## Data
#
# Returns are simple, so that a portfolio's return is the weighted sum of its assets' returns.

# %%
benchmark = benchmark or dataset.benchmark
assets = [name for name in assets or dataset.assets if name != benchmark]
if len(assets) < 2:
    raise InputError(
        f"Choosing a portfolio takes at least two assets besides the benchmark, and there are "
        f"{len(assets)}. Give a file with more columns, or several files."
    )
series = [*assets, benchmark] if benchmark else assets


def returns_between(start, end):
    returns = dataset.returns(series, start, end, simple=True)
    return returns if start else returns.iloc[-20_000:]


if dataset.name == "dow29":
    fit_start, fit_end = fit_start or "1999-01-02", fit_end or "2008-12-31"
    train_start, train_end = train_start or "1997-10-01", train_end or "2007-09-30"
    test_end = test_end or "2009-09-30"
sample, both = returns_between(fit_start, fit_end), returns_between(train_start, test_end)
split = len(both.loc[:train_end]) if train_end else int(0.8 * len(both))
train, test = both.iloc[:split], both.iloc[split:]
samples = {"Fit and tests": sample, "Portfolio choice": train, "Out-of-sample test": test}
for (purpose, returns), least in zip(samples.items(), [100, 100, 25], strict=True):
    if len(returns) < least:
        raise InputError(
            f"The sample is too short: '{purpose}' needs at least {least} returns and has "
            f"{len(returns)}. Use longer data, or move the dates."
        )


def index_of(returns):
    return returns[benchmark] if benchmark else returns.mean(axis=1)


def standardised(returns):
    return (returns - returns.mean()) / returns.std()


period, stamp = period_name(sample), "%Y-%m-%d %H:%M" if dataset.intraday else "%Y-%m-%d"
index_name = benchmark or "the equally weighted portfolio"
rows = {name: [*r.index[[0, -1]].strftime(stamp), len(r)] for name, r in samples.items()}
study.table(
    "samples",
    pd.DataFrame.from_dict(rows, orient="index", columns=["From", "To", "Returns"]),
    f"The three samples, with one return per {period}.",
)
if not benchmark:
    study.say(
        "No benchmark is named. The equally weighted portfolio stands in for the index when the "
        "tails are estimated, and portfolios are judged on their own returns, not on excess "
        "returns."
    )

# %% tags=["book-data"]
study.say(
    "The stocks and dates are the thesis's, but the prices come from Yahoo where it had "
    "OptionMetrics. Vendors adjust differently for dividends and spin-offs, which probably is what "
    "moves a few means and, through them, the smaller portfolio weights."
)

# %%
COMPANIES = {
    "MMM": "3M", "AA": "Alcoa", "AXP": "American Express", "T": "AT&T", "BAC": "Bank of America",
    "BA": "Boeing", "CAT": "Caterpillar", "CVX": "Chevron", "CSCO": "Cisco", "KO": "Coca-Cola",
    "DD": "DuPont", "XOM": "Exxon Mobil", "GE": "General Electric", "HPQ": "Hewlett-Packard",
    "HD": "Home Depot", "INTC": "Intel", "IBM": "IBM", "JNJ": "Johnson & Johnson",
    "JPM": "JPMorgan Chase", "MCD": "McDonald's", "MRK": "Merck", "MSFT": "Microsoft",
    "PFE": "Pfizer", "PG": "Procter & Gamble", "TRV": "Travelers", "UTX": "United Technologies",
    "VZ": "Verizon", "WMT": "Wal-Mart", "DIS": "Walt Disney",
}  # fmt: skip
stocks = sample[assets]
listing = pd.DataFrame(
    {"k": range(1, len(assets) + 1), "Skewness": stocks.skew(), "Excess kurtosis": stocks.kurt()}
)
if dataset.name == "dow29":
    listing.insert(1, "Company", listing.index.map(COMPANIES).fillna(""))
study.table(
    "5.1",
    listing,
    "The assets, with the shape of their returns. Both measures are 0 for a normal law.",
    formats={"Skewness": ".2f", "Excess kurtosis": ".1f"},
)

# %% [markdown]
# ## Estimates
#
# The index fixes the tails that all assets share. The intervals come from the curvature of the
# likelihood, and assume independent returns.

# %%
fit = MultivariateNTS.fit(stocks, index_of(sample))
nts, normal, index_fit = fit.law, MultivariateNormal.fit(stocks), fit.index_fit
BOUNDS = {"lower": "Lower 95% bound", "upper": "Upper 95% bound"}
estimates = index_fit.summary().rename(
    index={"alpha": "α", "theta": "θ", "beta": "β"}, columns={"estimate": "Estimate", **BOUNDS}
)
study.table(
    "5.2",
    estimates.drop(columns="std_error"),
    f"The standard NTS law fitted to the standardised returns of {index_name}.",
    formats=".4f",
)
if index_fit.at_bound:
    study.say(
        f"The search ended on its bound for {' and '.join(index_fit.at_bound)}, so no interval is "
        "given there."
    )

# %%
by_asset = fit.summary()
study.table(
    "5.3",
    by_asset[["mean", "scale"]].set_axis(["Mean", "Deviation"], axis=1),
    f"Mean d and deviation c of each asset's return per {period}.",
    formats={"Mean": ".4%", "Deviation": ".3%" if dataset.intraday else ".2%"},
    note="A mean is the small net of large returns, so one dividend adjustment shows in it.",
)
study.table(
    "5.4",
    by_asset[["beta", "lower", "upper"]].rename(columns={"beta": "β", **BOUNDS}),
    "Each asset's skew parameter, given the index's α and θ.",
    formats=".4f",
    note="A bound near zero: the gap is a small fraction of the interval's width.",
)

# %% [markdown]
# The Brownian correlation $P$ is what remains of the sample correlation once the common clock's
# share, which works through the skews, is taken out.

# %%
brownian = pd.DataFrame(nts.correlation, assets, assets)
study.table("5.5", brownian, "The calibrated Brownian correlation P.", formats=".2f")
study.say(
    f"P was not positive definite, so the skews in the law are {fit.repair:.0%} smaller than above."
    if fit.repair
    else "P is positive definite as calibrated, and differs from the sample correlation by at most "
    f"{(brownian - stocks.corr()).abs().max().max():.3f}."
)

# %% [markdown] tags=["book-data"]
# The rows and columns of this table are scrambled in our copy of the thesis, so nothing is
# compared.

# %% [markdown]
# ## Goodness of fit
#
# A density shows the fit in the centre, and a quantile plot the fit in the tails.


# %%
def density_figure(name, returns, laws, subject, unit):
    figure, (centre, tails) = plots.subplots(1, 2)
    plots.density(centre, returns, laws)
    heights, edges = np.histogram(returns, bins=60, density=True)
    middles, grid = (edges[1:] + edges[:-1]) / 2, np.linspace(edges[0], edges[-1], 400)
    tails.plot(middles[heights > 0], heights[heights > 0], ".", color=plots.DATA, label="Histogram")
    for (label, law), colour in zip(laws.items(), plots.COLOURS, strict=False):
        tails.plot(grid, law.pdf(grid), color=colour, label=label)
    tails.set(yscale="log", ylim=(heights[heights > 0].min() / 20, 3 * heights.max()))
    tails.set(xlabel=unit, ylabel="Density, logarithmic scale")
    tails.legend()
    centre.set_xlabel(unit)
    study.figure(name, figure, f"The density of {subject}: the centre, and the whole range.")


def quantile_figure(name, returns, laws, subject):
    figure, axes = plots.subplots(1, 2, sharex=True, sharey=True)
    for ax, (label, law) in zip(axes, reversed(laws.items()), strict=True):
        plots.qq(ax, returns, law)
        ax.set_title(label)
    study.figure(name, figure, f"Quantiles of {subject}, against those of each law.")


index_returns = standardised(index_of(sample))
index_laws = {"NTS": index_fit.law, "Normal": StandardNormal()}
subject = f"the standardised returns of {index_name}"
density_figure("5.1", index_returns, index_laws, subject, "Return, in deviations")
quantile_figure("5.2", index_returns, index_laws, subject)
gaps = {name: distances(index_returns, law).ad2 for name, law in index_laws.items()}
study.finding(
    "figure_5_2",
    "The NTS law fits the index better than the normal law",
    holds=gaps["NTS"] < gaps["Normal"],
    evidence=f"AD² of {gaps['NTS']:.2f} against {gaps['Normal']:.2f}",
)

# %% [markdown]
# The Kolmogorov-Smirnov distance (KS) is most sensitive in the centre. The supremum (AD) and
# squared (AD²) Anderson-Darling distances stress the tails. KS and AD are shown without the factor
# $\sqrt{n}$. These p-values treat the fitted law as if it had been known in advance, which flatters
# it; a bootstrap further down does not.

# %%
TESTS = ["KS", "AD", "AD²"]
TAIL_NOTE = "AD is set by the one most extreme return, so a small change in the fit moves it far."


def fit_tests(returns, law):
    table = goodness_of_fit(returns, law).summary().loc[TESTS].T
    return table.set_axis(["Statistic", "p-value"])


def report_tests(name, table, caption, claim):
    study.table(name, table, caption, formats=".4f", note={"AD": TAIL_NOTE})
    p_values = table.loc["p-value"]
    study.finding(
        f"table_{name.replace('.', '_')}",
        claim,
        holds=p_values.min() >= 0.05,
        evidence=f"the smallest p-value is {p_values.min():.3f}, for {p_values.idxmin()}",
    )


index_tests = fit_tests(index_returns, index_fit.law)
report_tests(
    "5.6",
    index_tests,
    f"Tests of the NTS law on {index_name}.",
    "No test rejects the NTS law for the index at 5%",
)

# %% [markdown]
# Each asset must make do with the index's tails, and has only its mean, deviation and skew to
# adapt.

# %%
asset_tests = pd.concat(
    {name: fit_tests(stocks[name], nts.marginal(k)) for k, name in enumerate(assets)}
)
VENDOR_NOTE = "Probably the vendor: these distances respond to small changes in single returns."
study.table(
    "5.7",
    asset_tests.xs("Statistic", level=1),
    "Distances between each asset's returns and its NTS margin.",
    formats=".4f",
    note=VENDOR_NOTE,
)
asset_p_values = asset_tests.xs("p-value", level=1)
study.table(
    "5.8", asset_p_values, "The p-values of those distances.", formats=".4f", note=VENDOR_NOTE
)
passed = asset_p_values >= 0.05
study.finding(
    "table_5_8",
    "More than three quarters of the tests accept the assets' NTS margins at 5%",
    holds=passed.mean(axis=None) > 0.75,
    evidence=f"{passed.sum().sum()} of {passed.size} tests; {passed.all(axis=1).sum()} of "
    f"{len(assets)} assets pass all three. At 1%, {(asset_p_values >= 0.01).sum().sum()} tests "
    "accept",
)

# %% [markdown]
# ## The equally weighted portfolio
#
# This portfolio's law is derived from the joint model and is not fitted to the portfolio's returns,
# so it tests the dependence as well as the margins.

# %%
equal = np.full(len(assets), 1 / len(assets))
equal_returns = stocks @ equal
equal_laws = {"NTS": nts.portfolio(equal), "Normal": normal.portfolio(equal)}
in_percent = {name: law.scaled(0, 100) for name, law in equal_laws.items()}
subject = "the equally weighted portfolio's returns"
density_figure("5.3", 100 * equal_returns, in_percent, subject, f"Return per {period}, %")
quantile_figure("5.4", 100 * equal_returns, in_percent, f"{subject} in percent")
report_tests(
    "5.9",
    fit_tests(equal_returns, equal_laws["NTS"]),
    "Tests of the implied NTS law on the equally weighted portfolio.",
    "No test rejects the implied law of the equally weighted portfolio at 5%",
)

# %%
index_mean, index_scale = index_of(sample).mean(), index_of(sample).std()
combined = nts.linear_map(equal)
quoted = {
    "Index: mean": index_mean,
    "Index: deviation": index_scale,
    "Index: Brownian volatility": index_scale * index_fit.law.sigma,
    "Index: Brownian drift": index_scale * index_fit.law.beta,
    "Equal weights: mean": combined.mean[0],
    "Equal weights: Brownian volatility": combined.volatility[0],
    "Equal weights: Brownian drift": combined.drift[0],
}
study.table(
    "quoted",
    pd.Series(quoted).to_frame("Value"),
    f"The two laws in units of return per {period}: mean + drift (T − 1) + volatility √T V.",
    formats=".4%",
)

# %% [markdown]
# What matters to a risk manager is how the two laws price the tail.

# %%
MEASURES = {"var": "VaR", "avar": "AVaR"}
tail_levels = np.linspace(0.001, 0.05, 99)
tail_risk = {
    name: {"var": law.value_at_risk(tail_levels), "avar": law.avar(tail_levels)}
    for name, law in (equal_laws | {"Sample": Empirical(equal_returns)}).items()
}
figure, axes = plots.subplots(1, 2, sharey=True)
for ax, (measure, label) in zip(axes, MEASURES.items(), strict=True):
    for name, colour in zip(tail_risk, [*plots.COLOURS[:2], plots.DATA], strict=True):
        ax.plot(tail_levels, tail_risk[name][measure], color=colour, label=name)
    ax.set(xlabel="Tail probability", ylabel=f"{label} per {period}")
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
    ax.legend()
study.figure("5.5", figure, "VaR and AVaR of the equally weighted portfolio, by level.")
miss = {
    name: [np.abs(tail_risk[name][m] - tail_risk["Sample"][m]).mean() for m in MEASURES]
    for name in equal_laws
}
study.finding(
    "figure_5_5",
    "The NTS law is closer to the sample's VaR and AVaR than the normal law",
    holds=all(np.less(miss["NTS"], miss["Normal"])),
    evidence=f"mean gaps of {miss['NTS'][0]:.3%} and {miss['NTS'][1]:.3%}, against "
    f"{miss['Normal'][0]:.3%} and {miss['Normal'][1]:.3%}",
)
percent_level = percent(level)
study.headline(
    f"An equally weighted portfolio of {len(assets)} assets has a {percent_level} AVaR of "
    f"{Empirical(equal_returns).avar(level):.2%} per {period}; the fitted NTS law gives "
    f"{equal_laws['NTS'].avar(level):.2%} and the normal law "
    f"{equal_laws['Normal'].avar(level):.2%}."
)

# %% [markdown]
# ## Optimal portfolios
#
# A frontier gives the least risk at which each mean return can be had, as each law sees it.

# %%
lowest = minimum_risk(normal, "deviation", lower=-short_limit).mean
highest = min(lowest + np.ptp(normal.mean), highest_mean(normal, lower=-short_limit))
targets = np.linspace(lowest, highest, frontier_points)
figure, axes = plots.subplots(1, 2, sharex=True, sharey=True)
surplus = {}
for ax, (measure, label) in zip(axes, MEASURES.items(), strict=True):
    frontiers = {
        name: efficient_frontier(joint, targets, measure, level, lower=-short_limit)
        for name, joint in {"NTS": nts, "Normal": normal}.items()
    }
    for name, frontier in frontiers.items():
        ax.plot(frontier["risk"], frontier["mean"], ".-", markersize=3, label=name)
    surplus[label] = (frontiers["NTS"]["risk"] / frontiers["Normal"]["risk"]).mean() - 1
    ax.set(xlabel=f"{label} at {percent_level}", ylabel=f"Mean return per {period}")
    ax.locator_params(axis="x", nbins=6)
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
    ax.legend()
study.figure("5.6", figure, "Efficient frontiers under the two laws.")
study.finding(
    "figure_5_6",
    "The NTS law sees more risk than the normal law along both frontiers",
    holds=min(surplus.values()) > 0,
    evidence=f"on average {surplus['VaR']:+.0%} for VaR and {surplus['AVaR']:+.0%} for AVaR",
)

# %% [markdown]
# To single out one portfolio, maximise its mean per unit of risk. From here on both laws are fitted
# to the training sample alone, and a benchmark joins them as one more series.

# %%
judged = f"return over {benchmark}" if benchmark else "return"
definitions = {
    "Sharpe ratio": "Its standard deviation",
    "VaR ratio": f"Its VaR at {percent_level}",
    "STARR": f"Its AVaR at {percent_level}",
}
study.table(
    "5.10",
    pd.DataFrame({"Numerator": f"Mean {judged}", "Denominator": pd.Series(definitions)}),
    "The three ratios. STARR is the stable tail-adjusted return ratio.",
)

# %%
limits = {"benchmark": len(assets) if benchmark else None, "lower": -short_limit}
can_gain = highest_mean(MultivariateNormal.fit(train), **limits) > 0
optimise = maximum_ratio if can_gain else minimum_risk
if not can_gain:
    study.say(
        f"No allowed portfolio has a positive mean {judged} in the training sample, so the ratios "
        "cannot rank portfolios. Each strategy below minimises its ratio's denominator instead."
    )


def optimal_portfolios(window):
    gaussian = MultivariateNormal.fit(train, window)
    heavy = MultivariateNTS.fit(train, index_of(train), correlation_window=window).law
    problems = {
        "Sharpe": (gaussian, "deviation"),
        "Normal VaR ratio": (gaussian, "var"),
        "Normal STARR": (gaussian, "avar"),
        "NTS VaR ratio": (heavy, "var"),
        "NTS STARR": (heavy, "avar"),
    }
    portfolios = {name: optimise(*problem, level, **limits) for name, problem in problems.items()}
    return portfolios, {name: joint for name, (joint, _) in problems.items()}


def positions(portfolio):
    return np.append(portfolio.weights, -1.0) if benchmark else portfolio.weights


portfolios, models = optimal_portfolios(correlation_window)
if study.comparable:
    study.say(
        "Here we depart from the thesis's text, which gives these portfolios one year of "
        "correlations. Its own Tables 5.11 and 5.13 imply all ten years, so Tables 5.11 to 5.14 "
        "use ten. The one-year portfolios are tested under “Beyond the paper”."
    )
FINE_NOTE = (
    "The stocks nearly span the index, so what is left of them is small and shows every difference "
    "between the two vendors' returns."
)
study.table(
    "5.11",
    pd.DataFrame(
        [(each.ratio, each.mean, each.risk) for each in portfolios.values()],
        list(portfolios),
        ["Ratio", "Mean", "Risk"],
    ),
    f"The optimal portfolios as their own models see them: {judged} per {period}.",
    formats={"Ratio": ".4f", "Mean": ".4%", "Risk": ".4%"},
    note=FINE_NOTE,
)
weights = pd.DataFrame({name: each.weights for name, each in portfolios.items()}, assets)
study.table(
    "5.12", weights, "The optimal weights; each column sums to 1.", formats=".4f", note=FINE_NOTE
)
disagreement = np.ptp(weights.iloc[:, :3].to_numpy(), axis=1).max()
study.finding(
    "table_5_12",
    "Under the normal law all three ratios choose the same portfolio",
    holds=disagreement < 5e-5 if can_gain else None,
    evidence=f"no weight differs by more than {max(disagreement, 1e-6):.6f}",
)
at_limit = int(np.isclose(weights, -short_limit, atol=1e-6).sum())
study.say(f"The limit on short positions binds for {at_limit or 'none'} of these weights.")

# %% [markdown]
# ## In and out of sample
#
# The Sharpe portfolio stands for the normal law and the STARR portfolio for the NTS law. Each keeps
# its weights, rebalanced every period at no cost. The Rachev ratio is the AVaR of gains over the
# AVaR of losses.

# %%
ROWS = {
    "mean": "Mean",
    "maximum": "Largest gain",
    "cumulative": "Cumulative return",
    "upper_var": "VaR of gains",
    "upper_avar": "AVaR of gains",
    "deviation": "Deviation",
    "range": "Range",
    "quantile_range": "Range between the VaRs",
    "maximum_loss": "Largest loss",
    "var": "VaR",
    "avar": "AVaR",
    "sharpe_ratio": "Sharpe ratio",
    "var_ratio": "VaR ratio",
    "starr": "STARR",
    "rachev_ratio": "Rachev ratio",
}
RIVALS, RATIOS = ["Sharpe", "NTS STARR"], list(definitions)
RISKS = ["Deviation", "Range", "Range between the VaRs", "Largest loss", "VaR", "AVaR"]
distinct = np.ptp(weights[RIVALS].to_numpy(), axis=1).max() > 1e-5
if not distinct:
    study.say("Both laws choose the same portfolio here, so there is nothing to rank.")


def realised(returns, portfolios):
    return pd.DataFrame({name: returns @ positions(portfolios[name]) for name in RIVALS})


def report_performance(name, returns, where, leader, note):
    table = returns.apply(performance, level=level).rename(ROWS)
    study.table(
        name,
        table,
        f"Realised {judged} per {period}, {where}. VaR and AVaR are at {percent_level}.",
        formats=".4%",
        row_formats=dict.fromkeys([*RATIOS, "Rachev ratio"], ".4f") | {"Cumulative return": ".2%"},
        note=note,
    )
    exhibit, (other,) = f"table_{name.replace('.', '_')}", set(RIVALS) - {leader}
    study.finding(
        exhibit,
        f"{where.capitalize()}, the {leader} portfolio has the higher Sharpe ratio, VaR ratio and "
        "STARR",
        holds=all(table.loc[RATIOS, leader] > table.loc[RATIOS, other])
        if can_gain and distinct
        else None,
        evidence=", ".join(
            f"{table.at[r, leader]:.4f} against {table.at[r, other]:.4f}" for r in RATIOS
        ),
    )
    safer = table.loc[RISKS, "NTS STARR"] < table.loc[RISKS, "Sharpe"]
    study.finding(
        exhibit,
        f"{where.capitalize()}, the NTS STARR portfolio is the less risky by every measure",
        holds=safer.all() if distinct else None,
        evidence=f"by {safer.sum()} of the {len(RISKS)} measures from Deviation to AVaR",
    )
    return table


inside, outside = realised(train, portfolios), realised(test, portfolios)
SUM_NOTE = (
    "The printed figure disagrees with the printed rows that it is the sum of; see the errata."
)
notes = dict.fromkeys(ROWS.values(), FINE_NOTE)
sums = {"Range": SUM_NOTE, "Range between the VaRs": SUM_NOTE}
report_performance("5.13", inside, "in sample", "Sharpe", notes | sums)
out_of_sample = report_performance("5.14", outside, "out of sample", "NTS STARR", notes)

# %%
for name, returns, where in [("5.7", inside, "in sample"), ("5.8", outside, "out of sample")]:
    figure, axes = plots.subplots(1, 2)
    left, right = returns.min(axis=None), returns.max(axis=None)
    edge, margin = returns.quantile(level).max(), returns.std().max() / 2
    spans = {
        "All returns": (left, right),
        f"Below the {percent_level} quantile": (left - margin, edge),
    }
    for ax, (title, span) in zip(axes, spans.items(), strict=True):
        grid = np.linspace(*span, 300)
        for strategy in RIVALS[::-1]:
            ax.plot(grid, gaussian_kde(returns[strategy])(grid), label=strategy)
        ax.set(title=title, xlabel=f"{judged[0].upper()}{judged[1:]}", ylabel="Density")
        ax.locator_params(axis="x", nbins=5)
        plots.percent(ax.xaxis)
        ax.legend()
    study.figure(name, figure, f"Kernel densities of the two portfolios' {judged}, {where}.")

# %% [markdown]
# ## Beyond the paper
#
# ### Is the out-of-sample difference more than chance?
#
# Both portfolios are resampled on the same dates, in blocks that keep volatility clusters together.


# %%
def advantage(returns):
    sharpe, heavy = (performance(column, level).to_dict() for column in returns.T)
    return np.array([heavy[key] - sharpe[key] for key, row in ROWS.items() if row in RATIOS])


blocks = StationaryBootstrap(len(outside) ** 0.5, outside.to_numpy(), seed=study.rng("blocks"))
low, high = np.nanquantile(blocks.apply(advantage, 5 * replications), [0.025, 0.975], axis=0)
differences = pd.DataFrame(
    {"Difference": advantage(outside.to_numpy()), BOUNDS["lower"]: low, BOUNDS["upper"]: high},
    RATIOS,
)
study.table(
    "advantage",
    differences,
    "Out of sample, the NTS STARR portfolio's ratios less the Sharpe portfolio's, with stationary "
    "bootstrap intervals.",
    formats=".4f",
)
starr = out_of_sample.loc["STARR"]
chance = "within" if low[-1] <= 0 <= high[-1] or not distinct else "beyond"
study.headline(
    f"Out of sample the NTS portfolio has a STARR of {starr['NTS STARR']:.4f} and the Sharpe "
    f"portfolio {starr['Sharpe']:.4f}; the difference is {chance} sampling error."
)

# %% [markdown]
# ### Does the optimised portfolio keep its promise?
#
# An optimiser seeks out whatever a model gets wrong. The skews are estimated one asset at a time,
# and nothing makes their errors cancel in a hedged position, while the variances do cancel. Such a
# position can then look strongly skewed towards gains, and so safe, when its returns are not. The
# table also shows what a shorter correlation window does.

# %%
recent_window = recent_window or max(len(train) // 10, 2 * len(series), 30)
chosen_window = min(correlation_window or len(train), len(train))
variants = {chosen_window: (portfolios, models)}
if recent_window < len(train) and recent_window != chosen_window:
    variants[recent_window] = optimal_portfolios(recent_window)
promises = {}
for window, (chosen, joints) in variants.items():
    for name in RIVALS:
        held = positions(chosen[name])
        law = joints[name].portfolio(held)
        promises[f"{name}, window {window}"] = {
            "Skewness, model": getattr(law.standard, "skewness", 0.0),
            "Skewness, in sample": (train @ held).skew(),
            "AVaR, model": law.avar(level),
            "AVaR, in sample": Empirical(train @ held).avar(level),
            "AVaR, out of sample": Empirical(test @ held).avar(level),
            "STARR, out of sample": performance(test @ held, level)["starr"],
        }
promises = pd.DataFrame(promises)
study.table(
    "promises",
    promises,
    f"What each model expects of its own optimal portfolio, and what the {judged} did, by the "
    "number of returns in the correlation window.",
    formats=".3%",
    row_formats=dict.fromkeys(promises.index[:2], ".2f") | {"STARR, out of sample": ".4f"},
)
leaders = {
    window: max(
        RIVALS, key=lambda name: promises.at["STARR, out of sample", f"{name}, window {window}"]
    )
    for window in variants
}
if study.comparable:
    stated = promises.loc["STARR, out of sample"].iloc[-2:]
    study.finding(
        "table_promises",
        "With one year of correlations, as the text states, the NTS STARR portfolio has the higher "
        "STARR out of sample",
        holds=leaders[recent_window] == "NTS STARR",
        evidence=f"{stated.iloc[1]:.4f} against {stated.iloc[0]:.4f}",
    )
# Strategies that hold the same portfolio differ by rounding alone, and have no ranking.
leads = promises.loc["STARR, out of sample"].diff().iloc[1::2]
if len(set(leaders.values())) > 1 and leads.abs().min() > 1e-4:
    study.headline(
        "The ranking depends on the correlation window: out of sample the "
        f"{leaders[chosen_window]} portfolio has the higher STARR with {chosen_window:,} returns, "
        f"and the {leaders[recent_window]} portfolio with {recent_window:,}."
    )
promise = promises[f"NTS STARR, window {chosen_window}"]
study.headline(
    f"The NTS law puts the {percent_level} AVaR of its own optimal portfolio at "
    f"{promise['AVaR, model']:.2%}; on the returns it was fitted to, that portfolio's AVaR is "
    f"{promise['AVaR, in sample']:.2%}."
)

# %% [markdown]
# ### Tests that allow for the fit
#
# A parametric bootstrap draws samples from the fitted law and refits each, so that the p-values no
# longer take the parameters as known.

# %%
honest = bootstrap_goodness_of_fit(
    index_returns,
    index_fit,
    lambda draws: StandardNTS.fit(draws, start=index_fit),
    replications,
    study.rng("refits"),
)
study.table(
    "bootstrap",
    pd.DataFrame(
        [index_tests.loc["p-value"], honest.summary().loc[TESTS, "p_value"]],
        ["Parameters taken as known", "Parameters refitted"],
    ),
    f"p-values of the NTS law for {index_name}; {honest.failed_refits} of the {replications} "
    "refits did not converge.",
    formats=".3f",
)

# %% [markdown]
# ### The likelihood and the Fourier inversion
#
# The profile likelihood shows how sharply the data determine $\alpha$. Beside it are the errors of
# the thesis's two FFT inversions (section 5.3.3), against the contour integrals used everywhere
# else here. The FFT's error is absolute, so relative to the value it grows in the tail.

# %%
figure, (profile_ax, error_ax) = plots.subplots(1, 2)
alphas = np.linspace(0.1, 1.9, 19)
profile = [
    StandardNTS.fit(index_returns, alpha=alpha).loglik - index_fit.loglik for alpha in alphas
]
profile_ax.plot(alphas, profile, ".-", label="θ and β refitted")
profile_ax.axhline(-1.92, color=plots.DATA, linestyle="--", label="95% threshold")
profile_ax.set(xlabel="α", ylabel="Log-likelihood less its maximum", ylim=(-12, 1))
profile_ax.legend()
law = index_fit.law
for label, invert, exact in [("Density", fft_pdf, law.pdf), ("Gil-Pelaez", fft_cdf, law.cdf)]:
    x, values = invert(law.characteristic_function, 2**13, np.pi / 64)
    shown = (x > -40) & (x < 0)
    x, values = x[shown][::16], values[shown][::16]
    errors = np.abs(values / np.maximum(exact(x), 1e-300) - 1)
    error_ax.plot(x, np.clip(errors, 1e-16, 1e4), label=label)
error_ax.set(yscale="log", xlabel="Return, in deviations", ylabel="Relative error")
error_ax.legend()
study.figure(
    "numerics",
    figure,
    f"The profile likelihood for {index_name}, and the error of FFTs of 8,192 points over ±64 "
    "deviations.",
)

# %% [markdown]
# ## Our choices where the paper is silent
#
# - The likelihood is climbed from three values of $\alpha$, which is kept between 0.01 and 1.999. A
#   return that fills 2% of a sample, as zero does on a tick grid, is read as rounded.
# - A sample's VaR is an order statistic, without interpolation, and its AVaR the mean of the
#   quantiles beyond it.
# - A frontier starts at the mean of the portfolio of least variance, and spans as much again as the
#   assets' own means do.
# - Short positions are limited by `short_limit`, so that a best ratio exists on any data.
# - Where the Brownian correlation is not positive definite, the skews are shrunk until it is.
# - The portfolios use the correlations of the whole training sample unless `correlation_window`
#   says otherwise.

# %% [markdown] tags=["book-data"]
# The last choice rests on the thesis's own figures. Its text gives the portfolios one year of
# correlations, but its tables point to all ten (see the errata). Both are shown above.

# %% [markdown] tags=["errata"]
# ### The sign in the characteristic function of section 3.7.3
#
# The standard NTS law's characteristic function is printed with $+\tfrac12\tilde\sigma^2 z^2$
# inside the bracket. The multivariate form in section 4.2.1.2 has the minus sign that is needed.

# %% tags=["errata"]
example = StandardNTS(alpha=1.2, theta=0.8, beta=-0.3)
bracket = 1 - (1j * example.beta + example.sigma**2 / 2) / example.theta
as_printed = np.exp(2 * example.theta / example.alpha * (1 - bracket ** (example.alpha / 2)))
study.say(
    "At (a, λ, γ) = (1.2, 0.8, −0.3) and z = 1 the printed form has modulus "
    f"{abs(as_printed):.3f}, although no characteristic function exceeds 1. With the minus sign "
    f"it is {abs(example.characteristic_function(1.0)):.3f}."
)

# %% [markdown] tags=["errata"]
# ### A missing square root in section 4.2.3
#
# After a linear map, the Brownian volatilities are given as the diagonal of the new covariance
# matrix. They are its square roots.

# %% tags=["errata"]
mapped = MultivariateNTS(1.2, 0.8, 0.0, np.eye(2)).linear_map([[1, 1], [1, -1]])
variance = mapped.covariance[0, 0]
study.say(
    "For the sum and the difference of two uncorrelated standard assets, the printed rule puts "
    f"{variance / variance**2:g} on the diagonal of the correlation matrix. With the root it is "
    f"{variance / mapped.volatility[0] ** 2:g}."
)

# %% [markdown] tags=["errata"]
# ### A missing index in the Gil-Pelaez FFT of section 5.3.3.2
#
# In our copy the phase $\exp(i\pi(m-1)j/m)$ loses its factor $j$ in the last lines of the
# derivation.

# %% tags=["errata"]
size, step = 1024, np.pi / 32
x, with_index = fft_cdf(example.characteristic_function, size, step)
z = step * (np.arange(size) + 0.5)
terms = np.exp(1j * np.pi * (size - 1) / size) * example.characteristic_function(z) / z
without_index = 0.5 - (step * np.exp(-0.5j * step * x) * np.fft.fft(terms)).imag / np.pi
study.say(
    "On 1,024 points, the largest error in the distribution function of the law with "
    f"(a, λ, γ) = (1.2, 0.8, −0.3) is {np.abs(without_index - example.cdf(x)).max():.2f} without "
    f"the factor and {np.abs(with_index - example.cdf(x)).max():.0e} with it."
)

# %% [markdown] tags=["errata"]
# ### The numbers of days in chapter 5
#
# Section 5.2 counts 3405 days in the whole sample, and section 5.5.3 counts 515 out of sample.

# %% tags=["errata"]
if study.comparable:
    study.say(
        f"The stated dates hold {len(dataset.returns(series)):,} and {len(test)} trading days. The "
        f"years 1999 to 2008 hold {len(sample):,} returns, where section 5.3.1 counts 2,514. Their "
        f"sum over 2,514 is {index_of(sample).sum() / 2514:.4e} for the index, against a printed "
        f"mean of {study.printed('table_quoted').at['Index: mean', 'Value']:.4e}, which suggests "
        "that the thesis's data lacks one day on which the index hardly moved."
    )

# %% [markdown] tags=["errata"]
# ### The share of tests that accept the margins
#
# Section 5.4.2 finds a good fit in over 75% of cases, and names no significance level.

# %% tags=["errata"]
printed_p_values = study.printed("table_5_8")
study.say(
    f"Of the p-values printed in Table 5.8, {(printed_p_values >= 0.05).mean(axis=None):.1%} reach "
    f"5% and {(printed_p_values >= 0.01).mean(axis=None):.1%} reach 1%, so the statement needs a "
    "level below 5%."
)

# %% [markdown] tags=["errata"]
# ### The correlation window behind Tables 5.11 to 5.14
#
# Section 5.5.2 says that the portfolios use the latest year's correlations. The tables agree with
# the ten-year correlations instead.

# %% tags=["errata"]
printed_optima, printed_inside = study.printed("table_5_11"), study.printed("table_5_13")
study.say(
    f"The Sharpe portfolio's deviation is printed as {printed_optima.at['Sharpe', 'Risk']:.4%} "
    f"under the model (Table 5.11) and as {printed_inside.at['Deviation', 'Sharpe']:.4%} in the "
    "ten-year sample (Table 5.13). Such equality is what the ten-year covariance matrix guarantees."
)
if study.comparable:
    printed_weights = study.printed("table_5_12")["Sharpe"]
    for window, (chosen, _) in variants.items():
        study.say(
            f"With correlations from {window:,} days our Sharpe portfolio has a model deviation of "
            f"{chosen['Sharpe'].risk:.4%}, and its weights are on average "
            f"{np.abs(chosen['Sharpe'].weights - printed_weights[assets]).mean():.4f} from the "
            "printed ones."
        )

# %% [markdown] tags=["errata"]
# ### The small NTS risk in Table 5.11
#
# The NTS portfolios' VaR and AVaR are far below the normal ones, although the NTS law has the
# heavier tails. This is no slip of arithmetic: the model does give these figures, because it takes
# the optimal position to be strongly skewed towards gains. The returns are not.

# %% tags=["errata"]
promised = printed_optima.loc["NTS VaR ratio"]
depth = (promised["Risk"] + promised["Mean"]) / printed_inside.at["Deviation", "NTS STARR"]
study.say(
    f"From the printed figures, the NTS 1% VaR of {promised['Risk']:.4%} lies about {depth:.2f} "
    "deviations below the mean, and Table 5.13 reports "
    f"{printed_inside.at['VaR', 'NTS STARR']:.4%} for nearly the same portfolio in the same sample."
)
if study.comparable:
    best = portfolios["NTS VaR ratio"]
    law = models["NTS VaR ratio"].portfolio(positions(best)).standard
    study.say(
        f"We find {best.risk:.4%}, or {law.value_at_risk(level):.2f} deviations, where the same "
        f"tails without skew give {StandardNTS(law.alpha, law.theta, 0).value_at_risk(level):.2f}. "
        f"The model's skewness for that position is {law.skewness:.2f} and the sample's "
        f"{(train @ positions(best)).skew():.2f}."
    )

# %% [markdown] tags=["errata"]
# ### Two rows of Table 5.13 do not add up
#
# The range should be the largest gain plus the largest loss, and the range between the VaRs their
# sum. Both hold in Table 5.14.

# %% tags=["errata"]
for name, column in printed_inside.items():
    study.say(
        f"{name} portfolio, from the printed figures: the range is {column['Range']:.4%} but its "
        f"parts sum to {column['Largest gain'] + column['Largest loss']:.4%}. The range between "
        f"the VaRs is {column['Range between the VaRs']:.4%} but its parts sum to "
        f"{column['VaR of gains'] + column['VaR']:.4%}; twice the VaR is {2 * column['VaR']:.4%}."
    )

# %%
study.finish()
