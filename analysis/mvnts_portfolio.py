# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: A multivariate NTS law for returns, its fit, and the portfolios it makes optimal
#     paper: krause2011
#     paper_sample: {data: dow29}
#     neutral: [seed, replications, frontier_points, calibration_samples]
#     small: {replications: 19, frontier_points: 3, calibration_samples: 1}
# ---

# %% [markdown]
# # Heavy-tailed portfolios
#
# Can one heavy-tailed law describe a whole panel of returns, and does it lead to better portfolios
# than means and covariances do? This study follows chapter 5 of {cite:t}`krause2011`. It fits the
# multivariate normal tempered stable (NTS) law, treating returns as independent over time, and then
# optimises portfolios under that law and under the normal one.
#
# Value at risk (VaR) is the loss that is exceeded with a given small probability, and average value
# at risk (AVaR) is the mean loss beyond it. The model succeeds if tests of fit do not reject it, if
# its VaR and AVaR are closer to the sample's than the normal law's are, and if its optimal
# portfolio earns more per unit of risk than the normal law's on returns that neither has seen.
#
# A claim *holds* or *fails* only where an interval or a test says so, and is otherwise
# *inconclusive*. A plain comparison of two numbers has no margin of error, so it is graded only on
# the stocks and dates for which the thesis states it.

# %%
from functools import partial
from typing import Annotated, Optional

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.stats import gaussian_kde

from paperlib import InputError
from paperlib.compendium import Cause, Study, plots
from paperlib.compendium.prose import listed, numbers, percent, tally
from paperlib.compendium.types import Between, Date, Draws, Level, Sources
from paperlib.data import Sample
from paperlib.diagnostics import bootstrap_goodness_of_fit
from paperlib.distributions import (
    Empirical,
    MultivariateNormal,
    MultivariateNTS,
    StandardNormal,
)
from paperlib.experiments import krause2011
from paperlib.experiments.krause2011 import most, record
from paperlib.risk import efficient_frontier, highest_mean, minimum_risk

ShortLimit = Annotated[float, Field(ge=0, le=100)]

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "dow29"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets that a portfolio may hold; by default all but the benchmark.
assets: Optional[list[str]] = None
# The index that portfolios are measured against; by default the data set's, if it has one.
benchmark: Optional[str] = None
# Start of the sample for the fit; by default the thesis's on dow29, else up to 20,000 returns back.
fit_start: Optional[Date] = None
# Last date of that sample; by default the thesis's on dow29, else the end of the data.
fit_end: Optional[Date] = None
# First date of the sample that portfolios are chosen on; by default as for fit_start.
train_start: Optional[Date] = None
# Its last date; by default the thesis's on dow29, else four fifths of the way to test_end.
train_end: Optional[Date] = None
# Last date of the out-of-sample test; by default the thesis's on dow29, else the end of the data.
test_end: Optional[Date] = None
# Tail probability of VaR and AVaR.
level: Level = 0.01
# The largest short position in one asset, as a share of capital; 0 forbids short sales.
short_limit: ShortLimit = 1.0
# Latest returns that the portfolios' correlations come from; by default the whole training sample.
correlation_window: Optional[Between[3, 10_000_000]] = None
# A shorter correlation window, shown for comparison; by default a tenth of the training sample.
recent_window: Optional[Between[3, 10_000_000]] = None
# Points on each efficient frontier.
frontier_points: Between[2, 10_000] = 25
# Refits in the bootstrap of the fit; the cheaper bootstrap of the ratios draws five times as many.
replications: Draws[19] = 199
# Simulated samples per model that check each rule, on the book's data only; 0 for none.
calibration_samples: Draws[0] = 40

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
# is again NTS with the same $\alpha$ and $\theta$, so its risk needs no simulation (see
# [the NTS methods](../book/methods/nts.md)).
#
# ## Data
#
# Returns are simple, so that a portfolio's return is the weighted sum of its assets' returns. One
# sample tests the law, a second chooses the portfolios, and a third, which follows it, judges them.

# %%
study = Study("mvnts_portfolio", globals())
dataset = study.load()
benchmark = benchmark or dataset.benchmark
assets = [name for name in assets or dataset.assets if name != benchmark]
if len(assets) < 2:
    raise InputError(
        f"Choosing a portfolio takes at least two assets besides the benchmark, and there are "
        f"{len(assets)}. Give a file with more columns, or several files."
    )
if dataset.name == "dow29":
    fit_start, fit_end = fit_start or "1999-01-02", fit_end or "2008-12-31"
    train_start, train_end = train_start or "1997-10-01", train_end or "2007-09-30"
    test_end = test_end or "2009-09-30"

# %%
between = partial(Sample.of, dataset, assets, benchmark=benchmark, simple=True)
sample = between(fit_start, fit_end, latest=None if fit_start else 20_000, at_least=100)
both = between(train_start, test_end, latest=None if train_start else 20_000)
train, test = both.split(train_end or int(0.8 * len(both)), at_least=(100, 25))
returns, market, per_period = sample.returns, sample.market_name, f"per {sample.period}"

parts = {"Fit and tests": sample, "Portfolio choice": train, "Out-of-sample test": test}
spans = [[*part.dates.split(" to "), len(part)] for part in parts.values()]
spans = pd.DataFrame(spans, list(parts), ["From", "To", "Returns"])
study.table("samples", spans, f"The three samples, with one return {per_period}.")

# %% [markdown] tags=["book-data"]
# The stocks and dates are the thesis's, but the prices come from Yahoo where it had OptionMetrics.
# Vendors differ in their closing prices and in how they adjust for dividends and spin-offs. Table
# 5.5 lets us measure by how much: we find the size of random errors in daily prices that would move
# the median correlation as far as ours lies from the printed one.
#
# We then add errors of that size to our prices, 19 times, and estimate everything again. A gap to a
# printed number is within the noise if one of those copies moves the number as far. The notes under
# the tables say which gaps are. This check starts from printed figures, and enters no estimate.

# %%
own_data, noise = study.comparable, krause2011.VendorNoise()
if own_data:
    rng = study.rng("vendor")
    size = krause2011.price_noise(sample, study.printed("table_5_5"), rng)
    tables = partial(krause2011.static_tables, sample=sample, train=train, benchmark=benchmark)
    noise = krause2011.VendorNoise.check(tables, both, size, study.printed, rng)


def vendor(number):
    """The gaps of a table that the noise between vendors explains, by cell."""
    return {cell: Cause(note) for cell, note in noise.notes(number).items()}


# %% [markdown]
# Is there anything for the normal law to miss? Negative skewness says that large losses outweigh
# large gains, and positive excess kurtosis that extremes are commoner than that law allows.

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
listing = sample.describe().assign(k=range(1, len(assets) + 1), company=pd.Series(COMPANIES))
shown = ["k", *["company"] * (dataset.name == "dow29"), "skewness", "excess_kurtosis"]
study.table("5.1", listing, "The assets, with the shape of their returns.", columns=shown)

# %% [markdown]
# ## Estimates
#
# One search over all parameters would be slow and fragile, so the estimator has four steps. First
# the index fixes $\alpha$ and $\theta$, the tails that all assets share, by maximum likelihood.
# Without a benchmark, the equally weighted portfolio stands in for the index. The intervals come
# from the curvature of the likelihood, and assume independent returns.

# %%
fit = MultivariateNTS.fit(returns, sample.market)
nts, normal, index_fit = fit.law, MultivariateNormal.fit(returns), fit.index_fit
BOUNDS = [("lower", "Lower 95% bound"), ("upper", "Upper 95% bound")]
estimates = index_fit.summary().rename({"alpha": "α", "theta": "θ", "beta": "β"})
caption = f"The standard NTS law fitted to the standardised returns of {market}."
study.table("5.2", estimates, caption, columns=["estimate", *BOUNDS], formats=".4f")
if index_fit.at_bound:
    study.say(f"The search ended on a bound for {listed(index_fit.at_bound)}: no interval there.")

# %% [markdown]
# Second, each asset's mean and deviation are those of its sample.

# %%
caption = f"Mean d and deviation c of each asset's return {per_period}."
columns = [("mean", "Mean", ".4%"), ("scale", "Deviation", ".3%" if dataset.intraday else ".2%")]
note = {"Mean": "One dividend, adjusted differently, shows in so small a mean."} | vendor("5.3")
study.table("5.3", fit.summary(), caption, columns=columns, note=note)

# %% [markdown]
# Third, each skew maximises that asset's likelihood. An interval that covers zero means that the
# data cannot tell the asset's law from a symmetric one.

# %%
caption = "Each asset's skew parameter, given the index's α and θ."
note = vendor("5.4")
study.table("5.4", fit.summary(), caption, columns=["beta", *BOUNDS], formats=".4f", note=note)

# %% [markdown]
# Last, the Brownian correlation $P$ is what remains of the sample correlation once the common
# clock's share, which works through the skews, is taken out.

# %%
brownian = pd.DataFrame(nts.correlation, assets, assets)
study.table("5.5", brownian, "The calibrated Brownian correlation P.", formats=".2f")
study.say(
    f"P was not positive definite, so the skews in the law are {fit.repair:.0%} smaller than above."
    if fit.repair
    else "P is positive definite as calibrated, and differs from the sample correlation by at most "
    f"{(brownian - returns.corr()).abs().max(axis=None):.3f}."
)

# %% [markdown] tags=["book-data"]
# Our copy of the thesis has this table's columns in reverse order. Each pair of stocks is graded
# once, below the diagonal. Two cells that read 9.354 and 9.325 are taken from their mirror images.

# %% [markdown]
# ## Goodness of fit
#
# One function fits the law and grades all claims about its fit. A rule is worth only as much as its
# record, so on the book's data the same function also grades simulated samples of the same size.
# Some come from the fitted NTS law. The others come from a rival in which the claim is false: the
# normal law, or a mixture of two normal laws, which has heavy tails but is not NTS. The rates
# beside a finding say how often each verdict then came out. Simulated returns are independent over
# time, as the model assumes; real ones cluster, which makes tests reject more often.

# %%
rules = partial(krause2011.static_rules, benchmark=benchmark, level=level)
simulate = study.on_book_data and calibration_samples > 0
worlds = krause2011.static_worlds(sample.table, benchmark, len(sample)) if simulate else {}
found = rules(sample.table, study.rng("fit"))
checked = study.calibrate("Rules of fit", rules, worlds, calibration_samples)

# %% [markdown]
# We start with the index, standardised to mean 0 and deviation 1. A density shows the fit in the
# centre; on a logarithmic scale it also shows how fast each law's tails die out.

# %%
index = (sample.market - sample.market.mean()) / sample.market.std()
index_laws = {"NTS": index_fit.law, "Normal": StandardNormal()}
figure = plots.density_panels(index, index_laws, "Return, in deviations")
study.figure("5.1", figure, f"The density of {market}: the centre, and the whole range.")

# %% [markdown]
# A quantile plot sets the sorted returns against what the law expects of them. Points that bend
# away from the line at its ends are extremes that the law gets wrong. We measure the better fit by
# the gain in log-likelihood, less a charge for the NTS law's three extra parameters.

# %%
tests = {name: krause2011.fit_tests(index, law) for name, law in index_laws.items()}
caption = f"Quantiles of the standardised returns of {market}, against those of each law."
study.figure("5.2", plots.qq_panels(index, index_laws), caption).claim(
    "The NTS law fits the index better than the normal law",
    found["better"],
    rates=checked.rates("better"),
)

# %% [markdown]
# Three [distances](../book/methods/goodness-of-fit.md) turn these pictures into tests. That of
# Kolmogorov and Smirnov (KS) is most sensitive in the centre; the supremum (AD) and squared (AD²)
# Anderson-Darling distances stress the tails. KS and AD are shown without the factor $\sqrt{n}$. A
# small p-value rejects the law. These p-values treat the fitted law as if it had been known in
# advance, which flatters it; a bootstrap further down does not.
#
# Tests can refute a law, but passing them does not confirm it, since similar laws would pass too.
# So the claim that the law fits never holds. It fails if a p-value is below a third of 5%, which
# allows for there being three tests.


# %%
def report_tests(name, table, caption, subject, key):
    exhibit, p = study.table(name, table.T, caption, formats=".4f"), table["p-value"]
    evidence = f"the smallest p-value is {p.min():.3f}, for {p.idxmin()}"
    if own_data:
        exhibit.claim(f"No test rejects the NTS law for {subject} at 5%", p.min() >= 0.05, evidence)
    mixture = partial(checked.rates, rival="a mixture of two normal laws")
    if passing := mixture(f"{key} passes"):
        evidence += f". The law also passes on {passing.rival_holds:.0%} of the mixture's samples"
    exhibit.claim(f"The NTS law is the law of {subject}", found[key], evidence, rates=mixture(key))


report_tests("5.6", tests["NTS"], f"Tests of the NTS law on {market}.", "the index", "index")

# %% [markdown]
# The assets are a harder test. Each must make do with the index's tails, and has only its mean,
# deviation and skew to adapt. An asset's margin is its own law within the joint one.

# %%
TESTS, margins = ["KS", "AD", "AD²"], krause2011.margin_tests(returns, nts)
note = vendor("5.7")
caption = "Distances between each asset's returns and its NTS margin."
study.table("5.7", margins[TESTS], caption, formats=".4f", note=note)

# %% [markdown]
# The thesis finds a good fit in over three quarters of the cases, and names no level. We take 1%,
# the level at which its next chapter applies the same tests, and give the count at 5% too.

# %%
p_values = margins.drop(columns=TESTS).set_axis(TESTS, axis="columns")
study.table("5.8", p_values, "The p-values of those distances.", formats=".4f", note=note).claim(
    "More than three quarters of the tests accept the assets' NTS margins at 1%",
    most(p_values >= 0.01, 0.75, own_data),
    f"{tally(p_values >= 0.01)} tests accept at 1%, and {tally(p_values >= 0.05)} at 5%",
)

# %% [markdown]
# ## The equally weighted portfolio
#
# Tests of margins say nothing of how assets move together. This portfolio's law is derived from the
# joint model, so the same three checks now test the dependence as well as the margins.

# %%
equal = np.full(len(assets), 1 / len(assets))
portfolio, laws = returns @ equal, {"NTS": nts.portfolio(equal), "Normal": normal.portfolio(equal)}
in_percent = {name: law.scaled(0, 100) for name, law in laws.items()}
figure = plots.density_panels(100 * portfolio, in_percent, f"Return {per_period}, %")
study.figure("5.3", figure, "The density of the equally weighted portfolio's returns.")

# %% [markdown]
# The normal law has the portfolio's variance exactly right, so any bend in its panel is a matter of
# shape. If the NTS panel bends too, the common clock does not capture how the assets fall together.

# %%
figure = plots.qq_panels(100 * portfolio, in_percent)
study.figure("5.4", figure, "Quantiles of those returns in percent, against those of each law.")

# %% [markdown]
# This law was not fitted to the portfolio's own returns, so the tests flatter it less than they did
# the index's. The thesis is cautious here: it finds neither full support nor a strong rejection.

# %%
caption = "Tests of the implied NTS law on the equally weighted portfolio."
report_tests(
    "5.9", krause2011.fit_tests(portfolio, laws["NTS"]), caption, "this portfolio", "equal"
)

# %% [markdown]
# The thesis also quotes both laws in units of return, as a Brownian motion on the random clock:
# mean + drift $(T - 1)$ + volatility $\sqrt{T}\,V$. A negative drift makes busy periods bad ones.

# %%
scale, combined = sample.market.std(), nts.linear_map(equal)
quoted = {
    "Index: mean": sample.market.mean(),
    "Index: deviation": scale,
    "Index: Brownian volatility": scale * index_fit.sigma,
    "Index: Brownian drift": scale * index_fit.beta,
    "Equal weights: mean": combined.mean[0],
    "Equal weights: Brownian volatility": combined.volatility[0],
    "Equal weights: Brownian drift": combined.drift[0],
}
study.table("quoted", pd.DataFrame({"Value": quoted}), f"The laws {per_period}.", formats=".4%")

# %% [markdown]
# A risk manager cares how each law prices the tail. Where a law's curve lies below the sample's,
# it understates the risk. The far left of the sample's curve rests on very few returns. The
# interval comes from resampling the returns in blocks, which keeps volatility clusters together
# {cite:p}`politis1994`. It is withheld where fewer than five returns are expected in the tail.

# %%
grid, seen = np.linspace(0.001, 0.05, 99), Empirical(portfolio)
curves = laws | {"Sample": seen}
figure = plots.risk_curves(curves, grid, per_period)
exhibit = study.figure("5.5", figure, "VaR and AVaR of the equally weighted portfolio, by level.")
statement = "The NTS law is closer to the portfolio's VaR and AVaR than the normal law"
if own_data:
    gain = found["closer"].effect.estimate
    exhibit.claim(f"{statement}, in this sample", gain > 0, f"by {gain:.2f} deviations on average")
exhibit.claim(f"{statement}, beyond chance", found["closer"], rates=checked.rates("closer"))
real, heavy, bell = (curves[name].avar(level) for name in ("Sample", "NTS", "Normal"))
closer = "closer" if abs(heavy - real) < abs(bell - real) else "no closer"
study.headline(
    f"The heavy-tailed law comes {closer} to the worst losses than the normal law. In its worst "
    f"{percent(level)} of {sample.period}s, an equal mix of {len(assets)} assets lost {real:.2%} "
    f"on average; the two laws say {heavy:.2%} and {bell:.2%}."
)

# %% [markdown]
# ## Optimal portfolios
#
# An efficient frontier gives the least risk at which each mean return can be had, as a law sees it
# (see [the portfolio methods](../book/methods/portfolios.md)). The two laws share their means and
# covariances, so the gap between their frontiers comes from tails and skews.

# %%
lowest = minimum_risk(normal, "deviation", lower=-short_limit).mean
highest = min(lowest + np.ptp(normal.mean), highest_mean(normal, lower=-short_limit))
means = np.linspace(lowest, highest, frontier_points)
figure, axes = plots.named_panels(["VaR", "AVaR"], height=3.4, sharex=True, sharey=True)
risk, surplus = {}, {}
for measure, ax in axes.items():
    for name, joint in {"NTS": nts, "Normal": normal}.items():
        curve = efficient_frontier(joint, means, measure.lower(), level, lower=-short_limit)
        ax.plot(curve["risk"], curve["mean"], ".-", markersize=3, label=name)
        risk[name] = curve["risk"].to_numpy()
    surplus[measure] = (risk["NTS"] / risk["Normal"]).mean() - 1
    ax.set(xlabel=f"{measure} at {percent(level)}", ylabel=f"Mean return {per_period}")
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
plots.shared_legend(figure)
study.figure("5.6", figure, "Efficient frontiers under the two laws.")

# %% [markdown]
# The thesis puts the gap between the frontiers at around 30%, which we read as the mean over both.
# That one model sees more risk does not show that it is right. So the finding asks the returns:
# is the AVaR of the portfolio of least variance above what the normal law says?

# %%
table = pd.Series(surplus | {"Both": np.mean(list(surplus.values()))})
caption = "The mean excess of the NTS frontier's risk over the normal frontier's."
study.table("frontier", table.to_frame("NTS risk over normal risk"), caption, formats=".1%").claim(
    "The normal law understates the risk of its own safest portfolio",
    found["understated"],
    rates=checked.rates("understated"),
)

# %% [markdown]
# To single out one portfolio, maximise its mean per unit of risk. Each measure of risk gives its
# own ratio: the deviation gives the Sharpe ratio, and AVaR gives STARR. Where there is a benchmark,
# it is the return over the benchmark that counts.

# %%
judged = f"return over {benchmark}" if benchmark else "return"
RATIOS = ["Sharpe ratio", "VaR ratio", "STARR"]
risks = ["Its standard deviation", *(f"Its {measure} at {percent(level)}" for measure in axes)]
ratios = pd.DataFrame({"Numerator": f"Mean {judged}", "Denominator": risks}, RATIOS)
study.table("5.10", ratios, "The three ratios. STARR is the stable tail-adjusted return ratio.")

# %% [markdown]
# From here on both laws are fitted to the training sample alone, and a benchmark joins them as one
# more series. The thesis's text takes their correlations from the latest tenth of that sample, so
# we try that first. Equation 5.15 has a solution only if the clock, working through the skews,
# accounts for less than all of every portfolio's variance: $\operatorname{Var}(T)\,\beta' C^{-1}
# \beta < 1$, where $C$ holds the returns' correlations. Beyond that no such NTS law exists, and we
# can go on only by shrinking the skews.

# %%
choose = partial(
    krause2011.Strategies.choose, benchmark=benchmark, level=level, short_limit=short_limit
)
window = min(correlation_window or len(train), len(train))
recent = min(recent_window or max(len(train) // 10, 2 * train.table.shape[1], 30), len(train))
variants = {n: choose(train.table, correlation_window=n) for n in dict.fromkeys([window, recent])}
chosen = variants[window]
shares = (f"{one.clock_share:.2f} with {n:,} returns" for n, one in reversed(variants.items()))
study.say(f"That share is {listed(shares)}. The next tables use {window:,}.")
if not chosen.can_gain:
    study.say(
        f"No allowed portfolio has a positive mean {judged} in the training sample, so the ratios "
        "cannot rank portfolios. Each strategy below minimises its ratio's denominator instead."
    )

# %% [markdown] tags=["book-data"]
# With the stated year of correlations the thesis's model cannot be calibrated at all. Its own
# Tables 5.11 and 5.13 point to all ten years too (see the errata). So ten is our default, and every
# number that depends on it is marked as resting on an inferred setting.

# %% [markdown]
# The table shows what each model promises, not what the returns delivered. Compare the two laws'
# rows for the same ratio: a lower risk means only that this law sees less.

# %%
TEN = "ten years of correlations"
caption = f"The optimal portfolios as their own models see them: {judged} {per_period}."
optima, formats = chosen.optima.rename(columns=str.title), {"Ratio": ".4f", "*": ".4%"}
study.table("5.11", optima, caption, formats=formats, note=vendor("5.11"), inferred=TEN)

# %% [markdown]
# Under the normal law, VaR and AVaR are multiples of the deviation less the mean, so all three
# ratios should peak at the same weights. That also checks the optimiser.

# %%
weights = chosen.positions.loc[assets]
disagreement = np.ptp(weights.to_numpy()[:, :3], axis=1).max()
caption = "The optimal weights; each column sums to 1."
note = vendor("5.12")
note |= {(a, name): note[a, b] for a, b in note if b == "Sharpe" for name in weights.columns[1:3]}
study.table("5.12", weights, caption, formats=".4f", note=note, inferred=TEN).claim(
    "Under the normal law all three ratios choose the same portfolio",
    disagreement < 5e-5 if chosen.can_gain else None,
    f"no weight differs by more than {max(disagreement, 1e-6):.6f}",
)
at_limit = np.isclose(weights, -short_limit, atol=1e-6)
study.say(f"The limit on short positions binds for {tally(at_limit)} weights.")

# %% [markdown]
# ## In and out of sample
#
# The Sharpe portfolio stands for the normal law and the STARR portfolio for the NTS law. Each keeps
# its weights, rebalanced every period at no cost. The tables list five measures of reward, six of
# risk and four ratios; the Rachev ratio is the AVaR of gains over the AVaR of losses.

# %%
RIVALS = ["Sharpe", "NTS STARR"]
FORMATS = dict.fromkeys([*RATIOS, "Rachev ratio"], ".4f") | {"Cumulative return": ".2%"}
inside, outside = chosen.earned(train.table), chosen.earned(test.table)
distinct = np.ptp(weights[RIVALS].to_numpy(), axis=1).max() > 1e-5
if not distinct:
    study.say("Both laws choose the same portfolio here, so there is nothing to rank.")

# %% [markdown] tags=["book-data"]
# The claims under these two tables describe the thesis's own years, and no more. Whether the
# ranking would hold in other years is asked further down.


# %%
def report_performance(name, earned, where, leader, other, note=None):
    table = record(earned, level)
    caption = f"{where}: realised {judged} {per_period}. VaR and AVaR are at {percent(level)}."
    style = {"formats": ".4%", "row_formats": FORMATS, "note": note, "inferred": TEN}
    exhibit = study.table(name, table, caption, **style)
    ahead, behind = table.loc[RATIOS, leader], table.loc[RATIOS, other]
    safer = (table["NTS STARR"] < table["Sharpe"])["Deviation":"AVaR"]
    if own_data:
        exhibit.claim(
            f"{where}, the {leader} portfolio earned more for its risk, by all three ratios",
            all(ahead > behind),
            f"{', '.join(RATIOS)}: {numbers(ahead, '.4f')} against {numbers(behind, '.4f')}",
        )
        statement = f"{where}, the NTS STARR portfolio was the less risky by every measure"
        exhibit.claim(statement, safer.all(), f"by {tally(safer)} measures, from Deviation to AVaR")


# %% [markdown]
# In sample the Sharpe portfolio has a head start, since it was chosen for its ratio on these very
# returns. So read this table for the risks, which the NTS portfolio was chosen to lower.

# %%
notes = vendor("5.13")
for name, printed in study.printed("table_5_13").items():
    gain, loss, whole = printed[["Largest gain", "Largest loss", "Range"]]
    row, rest = ("Largest gain", loss) if name == "Sharpe" else ("Largest loss", gain)
    notes[row, name] = Cause(f"A misprint: the printed range implies {whole - rest:.4%}.")
    twice = Cause(f"The printed figure is twice the printed VaR, {2 * printed['VaR']:.4%}.")
    notes["Range between the VaRs", name] = twice
report_performance("5.13", inside, "In sample", "Sharpe", "NTS STARR", notes)

# %% [markdown]
# The fair test is on later returns, which neither model has seen. There the thesis finds the NTS
# portfolio ahead.

# %%
report_performance("5.14", outside, "Out of sample", "NTS STARR", "Sharpe")

# %% [markdown]
# Kernel densities, which are smoothed histograms, show where the two portfolios differ. The right
# panel enlarges the left tail, which the NTS portfolio was chosen to keep thin.


# %%
def density_figure(earned):
    low, edge = earned.min(axis=None), earned.quantile(level).max()
    spans = {"All returns": (low, earned.max(axis=None))}
    spans[f"Below the {percent(level)} quantile"] = (low - earned.std().max() / 2, edge)
    figure, axes = plots.named_panels(spans, f"R{judged[1:]}, %", "Density", height=3.4)
    for title, ax in axes.items():
        x = 100 * np.linspace(*spans[title], 300)
        for name in RIVALS[::-1]:
            ax.plot(x, gaussian_kde(100 * earned[name])(x), label=name)
    plots.shared_legend(figure)
    return figure


study.figure("5.7", density_figure(inside), f"The two portfolios' {judged}, in sample.")

# %% [markdown]
# Out of sample the left tail holds only a handful of returns, and each bump is one or two of them.

# %%
study.figure("5.8", density_figure(outside), f"The two portfolios' {judged}, out of sample.")

# %% [markdown]
# ## Beyond the paper
#
# ### Is the out-of-sample difference more than chance?
#
# The thesis concludes that the NTS portfolio carries over better to new data. That is a claim about
# more than one test period, and needs an interval. Both portfolios are resampled in blocks, on the
# same dates. An interval that covers zero leaves the ranking open.
#
# To calibrate the rule we simulate a training and a test sample from each law, and choose both
# portfolios afresh; there the bootstrap has a fifth of the draws. Under the fitted NTS law the
# skews that the optimiser exploits are real, so this is the thesis's own effect size.


# %%
def portfolio_rules(table, rng, draws=replications):
    """Choose on the first rows of `table`, and judge on the rest."""
    strategies = choose(table[: len(train)], correlation_window=correlation_window)
    return krause2011.advantage(strategies.earned(table[len(train) :]), level, draws, rng)


worlds = krause2011.static_worlds(train.table, benchmark, len(both)) if simulate else {}
worlds.pop("a mixture of two normal laws", None)
checked = study.calibrate("Rules of performance", portfolio_rules, worlds, calibration_samples)
found = portfolio_rules(both.table, study.rng("blocks"), 5 * replications)
gaps = krause2011.effects(found).rename(columns={"estimate": "difference"})
caption = "Out of sample, the NTS STARR portfolio's ratios less the Sharpe portfolio's."
study.table("advantage", gaps, caption, columns=["difference", *BOUNDS], formats=".4f")

# %% [markdown]
# ### The central finding under each reading
#
# The thesis's text and its tables disagree on the correlation window, so the figure shows the
# STARR's lead for several. Where the model has no solution we shrink the skews. That is our repair
# and not the thesis's model, so such a reading is shown but cannot overturn the verdict.

# %%
readings, solved = {}, {}
longer = [len(train) // k for k in (1, 2, 3, 5) if len(train) // k > recent]
for n in dict.fromkeys([window, *longer, recent]):
    one = variants.get(n) or choose(train.table, correlation_window=n)
    lead = krause2011.advantage(
        one.earned(test.table), level, 5 * replications, study.rng("blocks")
    )
    name = f"{n:,} returns{', skews shrunk' * (one.clock_share >= 1)}"
    readings[name] = lead["STARR"]
    solved |= {name: lead["STARR"]} if one.clock_share < 1 else {}
xlabel = "Out of sample, the NTS portfolio's STARR less the Sharpe portfolio's"
figure = plots.specification_curve(readings, xlabel, {"No advantage": 0})
study.figure("readings", figure, "The NTS portfolio's lead, by correlation window.").claim(
    "On new data the NTS portfolio earns more per unit of tail risk (STARR)",
    found["STARR"].across(solved) if chosen.can_gain else None,
    rates=checked.rates("STARR"),
)

# %% [markdown]
# The table gives the same readings as numbers. They share one test period, so several estimates on
# one side of zero are hardly stronger evidence than one.

# %%
table, columns = krause2011.effects(readings), ["estimate", *BOUNDS, "Verdict"]
study.table("readings", table, f"{xlabel}.", columns=columns, formats=".4f")
ours, theirs = (record(outside, level)[name] for name in ("NTS STARR", "Sharpe"))
study.headline(
    f"On new data, the portfolio chosen with heavy tails earned "
    f"{'more' if ours['STARR'] > theirs['STARR'] else 'no more'} for its risk than the one chosen "
    f"with the normal law, and the gap "
    f"{'could be' if found['STARR'].verdict == 'inconclusive' else 'is more than'} chance. For "
    f"each 100 that they lost on average in their worst {percent(level)} of {sample.period}s, they "
    f"earned {100 * ours['STARR']:.1f} and {100 * theirs['STARR']:.1f} per {sample.period}."
)

# %% [markdown]
# ### Does the optimised portfolio keep its promise?
#
# An optimiser seeks out whatever a model gets wrong. The skews are estimated one asset at a time,
# and nothing makes their errors cancel in a hedged position, while the variances do cancel. Such a
# position can then look strongly skewed towards gains, and so safe, when its returns are not. Look
# for a model's AVaR far below the sample's. The table also tries a shorter correlation window.

# %%
promises = pd.DataFrame()
for length, strategies in variants.items():
    for name in RIVALS:
        law, held = strategies.laws[name], strategies.positions[name]
        promises[f"{name}, window {length}"] = {
            "Skewness, model": getattr(law.standard, "skewness", 0.0),
            "Skewness, in sample": (train.table @ held).skew(),
            "AVaR, model": law.avar(level),
            "AVaR, in sample": Empirical(train.table @ held).avar(level),
            "AVaR, out of sample": Empirical(test.table @ held).avar(level),
            "STARR, out of sample": record(strategies.earned(test.table), level).at["STARR", name],
        }
caption = f"What each model expects of its optimal portfolio, and what the {judged} did."
formats = dict(zip(promises.index, [".2f", ".2f", ".3%", ".3%", ".3%", ".4f"], strict=True))
study.table("promises", promises, caption, row_formats=formats)
promise = promises[f"NTS STARR, window {window}"]
expected, met = promise[["AVaR, model", "AVaR, in sample"]]
study.headline(
    f"The heavy-tailed law {'understates' if expected < met else 'does not understate'} the risk "
    f"of the portfolio that it picks. It expects a mean loss of {expected:.2%} in the worst "
    f"{percent(level)} of {sample.period}s; on the returns it was fitted to, that was {met:.2%}."
)

# %% [markdown]
# ### Tests that allow for the fit
#
# A law lies closer to the sample that it was fitted to than the true law does. A parametric
# bootstrap allows for that: it draws samples from the fitted law and refits each, its mean and
# deviation included. Where the two rows disagree, trust the second.

# %%
refit = partial(krause2011.rescaled_fit, start=index_fit.law)
test_of_fit = bootstrap_goodness_of_fit(index, index_fit, refit, replications, study.rng("refits"))
rows = [tests["NTS"]["p-value"], test_of_fit.summary().loc[TESTS, "p_value"]]
table = pd.DataFrame(rows, ["Parameters taken as known", "Parameters refitted"])
failed = f"{test_of_fit.failed_refits} of the {replications} refits did not converge"
study.table("bootstrap", table, f"p-values of the NTS law for {market}; {failed}.", formats=".3f")
rejecting = listed(table.columns[table.iloc[1] <= 0.05], "no test")
study.say(
    f"Allowing for the fit, the law is rejected at 5% by {rejecting}. These p-values still take "
    "the returns as independent, and make no allowance for there being three tests."
)

# %% [markdown]
# ### The likelihood and the Fourier inversion
#
# The profile likelihood is the best that can be had at each $\alpha$; the values above the dashed
# line form a 95% confidence set. The NTS density has no closed form, and the thesis gets it and the
# distribution function by fast Fourier transforms (FFT, section 5.3.3). Their error, against the
# contour integrals used here, is absolute, so relative to the value it grows in the tail. An error
# below $10^{-13}$ is rounding, which differs between computers, and is drawn as that bound.

# %%
figure, (left, right) = plots.subplots(1, 2)
left.plot(krause2011.alpha_profile(index, np.linspace(0.1, 1.9, 19)) - index_fit.loglik, ".-")
left.axhline(-1.92, color=plots.DATA, linestyle="--")
left.set(xlabel="α", ylabel="Log-likelihood less its maximum", ylim=(-12, 1))
for name, errors in krause2011.fft_errors(index_fit.law).items():
    right.plot(errors.clip(upper=1e4), label=name)
right.set(yscale="log", xlabel="Return, in deviations", ylabel="Relative error, at most")
right.legend()
study.figure("numerics", figure, f"The profile for {market}, and the error of 8,192-point FFTs.")

# %% [markdown] tags=["book-data"]
# ### How much the vendor explains
#
# A gap within the noise needs no other cause, though it may have one. Our model of the noise is
# crude: real vendors differ on a few days by a lot, not on every day by a little. Errors that
# reverse the next day also leave the means almost alone, where a missed dividend does not.

# %%
if own_data:
    caption = f"Gaps to the printed tables, and those within price errors of {noise.size:.2%}."
    study.table("vendor_noise", noise.summary(), caption)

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
# - The portfolios' correlations come from the whole training sample, or from `correlation_window`.

# %%
study.finish()
