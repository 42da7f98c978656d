# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: ARMA-GARCH with fractional NTS innovations; long memory, fit, risk and portfolios
#     paper: kim2015
#     neutral: [seed, replications, windows, forecasts, refit]
#     small: {window: 300, windows: 2, replications: 2, forecasts: 40}
# ---

# %% [markdown]
# # Long memory and fractional NTS
#
# Once an ARMA-GARCH model has removed short memory and changing volatility, are the remaining
# shocks independent? Kim (2015) argues that at high frequency they have both heavy tails and long
# memory, and models them as the increments of a fractional normal tempered stable (NTS) process.
#
# The model succeeds if its Hurst index $H$ is measurably above $1/2$, if it passes the tests of fit
# that plain NTS and normal innovations fail, and if its forecasts of risk are better on later data.

# %%
import warnings
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import optimize, special, stats

from paperlib import InputError, PaperlibWarning
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import percent
from paperlib.compendium.types import Count, Date, Level, Sources
from paperlib.data import period_name, periods_per_day, zero_share
from paperlib.data.intraday import session_numbers
from paperlib.diagnostics import goodness_of_fit
from paperlib.distributions import (
    Empirical,
    MultivariateNormal,
    StandardNormal,
    StandardNTS,
    TemperedStableSubordinator,
)
from paperlib.distributions.nts.least_squares import fit_nts_curve
from paperlib.parallel import parallel_map
from paperlib.risk import (
    FractionalNTSForecaster,
    backtest_table,
    diebold_mariano,
    minimum_risk,
    quantile_loss,
    risk_contributions,
    walk_forward,
)
from paperlib.timeseries import (
    ArmaGarch,
    FractionalNTS,
    GarchPanel,
    VolterraFilter,
    fit_fractional_nts,
    volterra_kernel,
    wavelet_hurst,
)
from paperlib.timeseries.long_memory.fractional_nts_fit import default_first_octave
from paperlib.timeseries.long_memory.wavelet import wavelet_hurst_panel

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "us5_minute"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all but a benchmark index.
assets: list[str] | None = None
# First day of the sample; by default the data's first.
start: Date | None = None
# Last day of the sample; by default the data's last.
end: Date | None = None
# Keep the returns that span a night, in intraday data.
overnight: bool = False
# Returns to fit, from the first; by default 2,158, or 60% of a shorter sample.
window: Annotated[int, Field(ge=100)] | None = None
# Finest scale in the estimate of H, of 2^first_octave periods; 3, or less in a short window.
first_octave: Annotated[int, Field(ge=1, le=15)] | None = None
# Alpha and theta: the "mean" of the assets' fits, as in the paper, or one "pooled" fit.
tails: Literal["mean", "pooled"] = "mean"
# Tail probability of the VaR and AVaR that the portfolios minimise.
level: Level = 0.01
# Least weight of each asset in the optimal portfolios.
minimum_weight: float = 0.0001
# Windows, spread evenly over the sample, on which every finding is tested again.
windows: Count = 40
# Simulated samples for each setting of the recovery experiments.
replications: Annotated[int, Field(ge=2)] = 50
# Most periods to forecast after the fitted window.
forecasts: Annotated[int, Field(ge=20)] = 15000
# Periods between fits in the backtest; by default a trading day, and at least 25.
refit: Count | None = None
# Tail probabilities of the backtest.
levels: Annotated[list[Level], Field(min_length=1)] = [0.01, 0.005]

# %%
study = Study("fractional_nts", globals())
dataset = study.load()
assets = assets or [name for name in dataset.assets if name != dataset.benchmark]
returns = dataset.returns(assets, start, end, simple=True, overnight=overnight)
assets = list(returns.columns)
window = window or max(100, min(2158, int(0.6 * len(returns))))
if len(returns) < window + 20:
    raise InputError(
        f"The sample is too short: the study fits {window:,} returns and forecasts at least 20 "
        f"more, but there are {len(returns):,}. Use a longer sample, or a window nearer 100."
    )
if not minimum_weight * len(assets) < 1:
    raise InputError(f"minimum_weight must be below 1/{len(assets)} for the weights to sum to 1.")
sample = returns.iloc[:window]
octave = first_octave or default_first_octave(window)
if window < 2 ** (octave + 5):
    raise InputError(
        f"first_octave {octave} needs a window of {2 ** (octave + 5):,} returns, not {window:,}. "
        "Lower first_octave, or lengthen the window."
    )
period, dt = period_name(returns), 1 / periods_per_day(returns)
time_unit = "day" if dataset.intraday else period
equal = np.full(len(assets), 1 / len(assets))
fits_across_page = len(assets) <= 6
MODELS = {"fractional_nts": "Fractional NTS", "nts": "Plain NTS", "normal": "Normal"}
FRACTIONAL, PLAIN, NORMAL = MODELS.values()

# %% [markdown]
# ## The model
#
# A tempered stable subordinator $T$, with parameters $\alpha$ and $\theta$, is a random clock that
# keeps time on average. Correlated Brownian motions that run on it make the NTS process $Z$, and
# the Volterra kernel $K_H$ spreads each of its shocks over the future:
#
# $$Z_n(t) = \beta_n\,(T(t) - t) + \gamma_n B_n(T(t)), \qquad
#   X_n(t) = \int_0^t K_H(t, s)\,dZ_n(s).$$
#
# $X$ has the covariance of fractional Brownian motion. Its increments are independent at $H = 1/2$,
# persist above it and revert below it. Scaled to variance 1, they are the innovations
# $\varepsilon$ of each asset's return:
#
# $$Y_{k+1} = c + a Y_k + b\,\sigma_k \varepsilon_k + \sigma_{k+1} \varepsilon_{k+1}, \qquad
#   \sigma_{k+1}^2 = \kappa + \xi\,(\sigma_k \varepsilon_k)^2 + \zeta\,\sigma_k^2.$$
#
# The first two figures are simulated, with the paper's settings.

# %%
rng = study.rng("clock")
clock = TemperedStableSubordinator(alpha=1.2, theta=0.8)
times = np.linspace(0, 1, 1001)
draws = {
    "Series": np.diff(clock.series_path(np.arange(2001), rng, terms=400_000)),
    "Exact sampler": clock.rvs(2000, rng),
}
fig, (left, right) = plots.subplots(1, 2)
left.step(times, clock.series_path(times, rng), where="post", label="Path by the series")
left.plot(times, times, color=plots.DATA, linestyle="--", label="Mean")
left.set(xlabel="Time t", ylabel="T(t)")
for (name, values), style in zip(draws.items(), ("-", "--"), strict=True):
    right.ecdf(values, label=name, linestyle=style)
right.set(xlim=(0, 4), xlabel="T(1)", ylabel="Share of 2,000 draws below")
left.legend()
right.legend()
study.figure(
    "1",
    fig,
    "A simulated path of the subordinator with α = 1.2 and θ = 0.8 (left). The series and the "
    f"exact sampler compared (right; KS p = {stats.ks_2samp(*draws.values()).pvalue:.2f}).",
)

# %%
pair = FractionalNTS(0.6525, 1.2, 0.8, beta=[0.1, -0.3], correlation=[[1, 0.7], [0.7, 1]])
path = pair.path(1000, study.rng("pair"), dt=0.001, sampler="series")
fig, (left, right) = plots.subplots(1, 2)
left.plot(times, path, linewidth=1, label=["X₁", "X₂"])
left.set(xlabel="Time t", ylabel="X(t)", title="A")
right.plot(*path.T, linewidth=0.7)
right.plot(0, 0, "o", color=plots.COLOURS[1], label="Start")
right.set(xlabel="X₁", ylabel="X₂", title="B")
left.legend()
right.legend()
study.figure(
    "2",
    fig,
    "A simulated standard fractional NTS process with H = 0.6525, α = 1.2, θ = 0.8, "
    "β = (0.1, −0.3) and correlation 0.7: over time (A) and in the plane (B). Both components jump "
    "at once, because they share the clock.",
)

# %% [markdown]
# ## Data

# %% tags=["book-data"]
study.say(
    "The paper has 2,158 one-minute returns of five stocks, from 21 to 29 November 2011. We have "
    "the same stocks at the same frequency, but in 2018. Its numbers are therefore shown for "
    "reference only, and what we test is whether its findings hold."
)

# %%
stamp = "%Y-%m-%d %H:%M" if dataset.intraday else "%Y-%m-%d"
study.say(
    f"The model is fitted to the first {window:,} of {len(returns):,} returns, one per {period}, "
    f"from {sample.index[0]:{stamp}} to {sample.index[-1]:{stamp}}."
)
description = {
    "Deviation": sample.std(),
    "Skewness": sample.skew(),
    "Excess kurtosis": sample.kurt(),
    "Lag-1 autocorrelation": sample.apply(pd.Series.autocorr),
    "Zero returns": zero_share(sample),
}
study.table(
    "sample",
    pd.DataFrame(description),
    f"Returns per {period} in the fitted window.",
    formats=dict.fromkeys(description, ".2f") | {"Deviation": ".3%", "Zero returns": ".1%"},
)

# %% [markdown]
# ## The Hurst index
#
# Estimation has five steps: fit ARMA(1,1)-GARCH(1,1) to each asset by normal likelihood; take its
# residuals; estimate $H$ and undo the kernel, which leaves the shocks of $Z$; fit the NTS law to
# them; and solve for the Brownian correlations. Holding $H$ at $1/2$ gives the plain NTS model.
#
# $H$ comes from how the variance of wavelet details grows with their scale. The paper gives no
# intervals; we add them.


# %%
def estimate(sample):
    """The five steps: the ARMA-GARCH fits, then the fractional and the plain NTS model."""
    margins = GarchPanel.fit(ArmaGarch(1, 1), sample)
    residuals = pd.DataFrame(margins.std_residuals, columns=sample.columns)
    fractional = fit_fractional_nts(residuals, first_octave=octave, tails=tails)
    plain = fit_fractional_nts(residuals, hurst=0.5, tails=tails, start=fractional)
    return margins, {FRACTIONAL: fractional, PLAIN: plain}


def hurst_row(estimate):
    low, high = estimate.conf_int()
    return {"H": estimate.hurst, "Lower": low, "Upper": high, "p-value": estimate.p_value()}


def memory_findings(fit):
    low, high = fit.mean_hurst.conf_int()
    above = sum(each.hurst > 0.5 for each in fit.asset_hursts)
    return {
        "Every asset's estimate of H is above 1/2": (
            above == len(assets),
            f"{above} of {len(assets)} are",
        ),
        "The innovations have long memory: the interval for H lies above 1/2": (
            low > 0.5,
            f"H = {fit.mean_hurst.hurst:.3f}, from {low:.3f} to {high:.3f}",
        ),
    }


def record(exhibit, findings):
    for statement, (holds, evidence) in findings.items():
        study.finding(exhibit, statement, holds, evidence)


margins, fits = estimate(sample)
fractional = fits[FRACTIONAL]
estimates = [*fractional.asset_hursts, fractional.mean_hurst]
study.table(
    "1",
    pd.DataFrame(map(hurst_row, estimates), index=[*assets, "Mean of assets"]),
    "Hurst index of the residuals, with 95% intervals and the p-value of H = 1/2.",
    formats={"H": ".4f", "Lower": ".3f", "Upper": ".3f", "p-value": ".3f"},
)
record("table_1", memory_findings(fractional))

# %% [markdown]
# ## Parameters

# %%
GARCH_ROWS = {
    "ar1": "AR, a",
    "ma1": "MA, b",
    "const": "Constant, c",
    "beta1": "GARCH, ζ",
    "alpha1": "ARCH, ξ",
    "omega": "Variance constant, κ",
}
rows = {label: margins.params[name] for name, label in GARCH_ROWS.items()}
rows[f"{FRACTIONAL}, H"] = pd.Series({"All assets": fractional.hurst})
for name, fit in fits.items():
    process = fit.process(dt)
    rows[f"{name}, α"] = pd.Series({"All assets": process.alpha})
    rows[f"{name}, θ"] = pd.Series({"All assets": process.theta})
    rows[f"{name}, β"] = pd.Series(process.beta, assets)
parameters = pd.DataFrame(rows, index=[*assets, "All assets"])
caption = f"Parameters of ARMA-GARCH per {period}, and of the two NTS processes per {time_unit}."
if fits_across_page:
    study.table("2", parameters.T, caption)
else:
    shared = parameters.iloc[-1].dropna()
    listed = "; ".join(f"{name} = {value:.4g}" for name, value in shared.items())
    study.table("2", parameters.iloc[:-1].drop(columns=shared.index), f"{caption} {listed}.")
study.table(
    "3",
    pd.DataFrame(fractional.shock_law.correlation, assets, assets),
    "Correlations of the Brownian motions in the fractional model.",
    formats=".4f" if fits_across_page else ".2f",
)

# %% [markdown]
# The paper's $\alpha$ and $\theta$ are means of one least-squares fit per asset. The two trade off
# against each other, so their means can describe thinner tails than most of the fits do. One fit
# to all the shocks together avoids that.

# %%
curves = {
    name: fit_nts_curve(shocks).law
    for name, shocks in zip(assets, fractional.shocks.T, strict=True)
}
mean_alpha, mean_theta = np.mean([(law.alpha, law.theta) for law in curves.values()], axis=0)
curves["Mean of assets"] = StandardNTS(mean_alpha, mean_theta, 0.0)
curves["Pooled shocks"] = fit_nts_curve(fractional.shocks.ravel()).law
study.table(
    "least_squares",
    pd.DataFrame(
        [(law.alpha, law.theta / dt, law.excess_kurtosis) for law in curves.values()],
        index=list(curves),
        columns=["α", "θ", "Excess kurtosis"],
    ),
    f"Least-squares NTS fits to the extracted shocks: θ per {time_unit}, and the kurtosis that "
    f"they imply for one {period}.",
    formats={"α": ".3f", "Excess kurtosis": ".2f"},
)

# %% [markdown]
# ## Goodness of fit
#
# Each model's shocks are tested against its law, by Kolmogorov-Smirnov (KS) and Anderson-Darling
# (AD²). As in the paper, the p-values take the law as known. That makes them too large, so a
# rejection is firm and a pass is weak.


# %%
def fit_tests(margins, fits):
    cases = {
        name: [(fit.shocks[:, n], fit.shock_law.marginal(n)) for n in range(len(assets))]
        for name, fit in fits.items()
    }
    cases[NORMAL] = [(residuals, StandardNormal()) for residuals in margins.std_residuals.T]
    rows = {}
    for name, own in cases.items():
        tests = [goodness_of_fit(shocks, law) for shocks, law in own]
        for label, field in (("KS", "ks"), ("AD²", "ad2")):
            rows[name, label] = [getattr(test.statistics, field) for test in tests]
            rows[name, f"{label} p-value"] = [getattr(test.p_values, field) for test in tests]
    return pd.DataFrame(rows, index=assets).T


def fit_findings(tests):
    rejects = {
        name: tests.loc[name].filter(like="p-value", axis=0) < 0.01 for name in MODELS.values()
    }
    either = {name: rejects[name].any().sum() for name in (FRACTIONAL, PLAIN)}
    both, count = rejects[NORMAL].all().sum(), len(assets)
    distance = tests.xs("AD²", level=1).mean(axis=1)
    return {
        "Fractional NTS is rejected at 1% for no asset": (
            either[FRACTIONAL] == 0,
            f"rejected for {either[FRACTIONAL]} of {count}",
        ),
        "Plain NTS is rejected at 1% for some asset": (
            either[PLAIN] > 0,
            f"rejected for {either[PLAIN]} of {count}",
        ),
        "Both tests reject normal innovations at 1% for every asset": (
            both == count,
            f"both reject for {both} of {count}",
        ),
        "Fractional NTS fits more closely than plain NTS": (
            distance[FRACTIONAL] < distance[PLAIN],
            f"mean AD² {distance[FRACTIONAL]:.3f} against {distance[PLAIN]:.3f}",
        ),
    }


tests = fit_tests(margins, fits)
study.table(
    "4",
    tests if fits_across_page else tests.T,
    f"Tests of fit for the three laws of the innovations, on {window:,} shocks per asset.",
    formats=".4f",
)
record("table_4", fit_findings(tests))

# %% [markdown]
# ## Risk one step ahead
#
# Given the past, only the newest shock is random. Earlier ones shift the next innovation by a known
# amount $m_n$, so the return of a portfolio $w$ is again NTS (the paper's equations 19 and 20):
#
# $$R_{k+1} = \sum_n w_n \left(\mu_{n,k+1} + \sigma_{n,k+1}\, m_n\right)
#   + K \sum_n w_n\, \sigma_{n,k+1}\, \Delta Z_n .$$
#
# Here $\mu$ is the ARMA forecast, $\Delta Z$ the next standardised shock and $K$ its weight, which
# is at most 1. Long memory thus moves the mean, and never adds variance around it.


# %%
def next_laws(margins, fits):
    mean, volatility = margins.next_mean, margins.next_volatility
    laws = {name: fit.next_law(mean, volatility) for name, fit in fits.items()}
    covariance = np.corrcoef(margins.std_residuals.T) * np.outer(volatility, volatility)
    return laws | {NORMAL: MultivariateNormal(mean, covariance)}


def risk_curves(laws):
    grid = np.linspace(0.005, 0.1, 39)
    held = {name: law.portfolio(equal) for name, law in laws.items()}
    return {
        "VaR": pd.DataFrame({name: law.value_at_risk(grid) for name, law in held.items()}, grid),
        "AVaR": pd.DataFrame({name: law.avar(grid) for name, law in held.items()}, grid),
    }


def risk_findings(curves):
    ratios = pd.concat([curve[FRACTIONAL] / curve[PLAIN] for curve in curves.values()])
    return {
        "Fractional NTS gives a larger VaR and AVaR than plain NTS at every level": (
            ratios.min() > 1,
            f"the ratio runs from {ratios.min():.3f} to {ratios.max():.3f}",
        )
    }


laws = next_laws(margins, fits)
curves = risk_curves(laws)
fig, axes = plots.subplots(1, 2, sharey=True)
for ax, letter, (measure, curve) in zip(axes, "AB", curves.items(), strict=True):
    for name, style in zip(curve, ("-", "--", ":"), strict=True):
        ax.plot(curve[name], style, label=name)
    ax.set(xlabel="Tail probability", ylabel=f"{measure}, as a loss", title=letter)
    plots.percent(ax.xaxis)
    plots.percent(ax.yaxis)
axes[0].legend()
study.figure(
    "3", fig, f"VaR (A) and AVaR (B) of equal weights for the {period} after the fitted window."
)
record("figure_3", risk_findings(curves))

# %%
# The check runs the model forwards: new shocks through the kernel, then through ARMA-GARCH.
memory, paths = VolterraFilter(fractional.hurst), min(200_000, 5_000_000 // len(assets))
past = memory.apply(np.vstack([fractional.shocks, np.zeros(len(assets))]))[-1]
shocks = fractional.process().driving_increments(paths, study.rng("check"))
innovations = (past + memory.newest_weight(window) * shocks) / np.sqrt(memory.noise_variance)
outcomes = sum(
    weight * margin.simulate(own[None]).returns[0]
    for weight, margin, own in zip(equal, margins.fits, innovations.T, strict=True)
)
exact, simulated = laws[FRACTIONAL].portfolio(equal), Empirical(outcomes)
study.say(
    f"At {percent(level)} the formulas give a VaR of {exact.value_at_risk(level):.4%} and an AVaR "
    f"of {exact.avar(level):.4%}. Simulating the fitted model {paths:,} times gives "
    f"{simulated.value_at_risk(level):.4%} and {simulated.avar(level):.4%}."
)

# %% [markdown]
# ## Optimal portfolios
#
# Under the fractional model, the two optimal portfolios minimise VaR or AVaR among those that are
# fully invested, hold some of every asset and expect at least as much as equal weights. The VaR
# ratio and STARR divide the expected return by VaR and by AVaR.


# %%
def choose_weights(law):
    bounds = {"minimum_mean": equal @ law.mean, "lower": minimum_weight}
    best = {f"Minimum {name}": minimum_risk(law, name.lower(), level, **bounds) for name in curves}
    weights = {"Equal weights": equal} | {name: each.weights for name, each in best.items()}
    return pd.DataFrame(weights, assets), all(each.converged for each in best.values())


def performance(law, weights):
    held = law.portfolio(weights)
    mean, var, avar = weights @ law.mean, held.value_at_risk(level), held.avar(level)
    figures = [mean, var, avar, mean / var, mean / avar]
    return pd.Series(figures, ["Expected return", "VaR", "AVaR", "VaR ratio", "STARR"])


def portfolio_findings(scores):
    return {
        f"The minimum-AVaR portfolio has the highest {ratio}": (
            scores.loc[ratio].idxmax() == "Minimum AVaR" if len(assets) > 1 else None,
            "{2:.4f}, against {1:.4f} for minimum VaR and {0:.4f} for equal weights".format(
                *scores.loc[ratio]
            ),
        )
        for ratio in ("VaR ratio", "STARR")
    }


law = laws[FRACTIONAL]
weights, _ = choose_weights(law)
scores = weights.apply(lambda column: performance(law, column))
study.table(
    "5",
    pd.concat([weights.add_prefix("Weight of ", axis=0), scores]),
    f"Weights, and forecasts for the next {period} at a tail probability of {percent(level)}.",
    formats=".4f",
    row_formats=dict.fromkeys(["Expected return", "VaR", "AVaR"], ".5%"),
)
record("table_5", portfolio_findings(scores))
if scores.loc["Expected return"].min() < 0:
    study.say(
        "Where the expected return is negative, less risk lowers the ratio, so the ratios do not "
        "rank these portfolios by merit."
    )

# %%
shares = {
    (name, measure): risk_contributions(law, weights[name], measure.lower(), level)
    / scores.loc[measure, name]
    for name in weights
    for measure in ("VaR", "AVaR")
}
study.table(
    "contributions",
    pd.DataFrame(shares, assets),
    "Each asset's share of a portfolio's risk: its weight times the risk's slope in that weight.",
    formats=".1%",
)

# %% [markdown]
# ## Beyond the paper
#
# ### Do the five steps recover known parameters?
#
# We simulate two assets from the model, for as many periods as the fitted window. The estimator
# runs once on the true innovations, which real data never offers, and once on the returns.

# %%
TRUE_NOISE = FractionalNTS(0.58, 1.6, 0.05, beta=[0.1, -0.05], correlation=[[1, 0.6], [0.6, 1]])
TRUE_GARCH = {"const": 0.0, "ar1": 0.3, "ma1": -0.5, "omega": 3e-8, "alpha1": 0.07, "beta1": 0.9}


def noise_parameters(process):
    return {
        "H": process.hurst,
        "α": process.alpha,
        "θ per step": process.theta,
        "β per step": process.beta[0],
        "Correlation": process.correlation[0, 1],
    }


def garch_parameters(params):
    return {GARCH_ROWS[name]: params[name] for name in ("ar1", "ma1", "beta1", "alpha1")}


def quietly(task, *arguments):
    """Run one of many repetitions; its caller counts the fits that did not converge."""
    with warnings.catch_warnings(action="ignore", category=PaperlibWarning):
        return task(*arguments)


def convergence(failures, unit):
    return f"A fit did not converge in {failures:,} {unit}." if failures else "Every fit converged."


def recover(rng):
    noise = TRUE_NOISE.innovations(window, rng)
    simulated = pd.DataFrame(ArmaGarch(1, 1).simulate(TRUE_GARCH, noise).returns)
    margins = GarchPanel.fit(ArmaGarch(1, 1), simulated)
    known, blind = (
        fit_fractional_nts(given, first_octave=octave, tails=tails)
        for given in (noise, margins.std_residuals)
    )
    from_returns = noise_parameters(blind.process()) | garch_parameters(margins.fits[0].params)
    converged = margins.converged and known.converged and blind.converged
    return noise_parameters(known.process()), from_returns, converged


tasks = [(recover, rng) for rng in study.rng("recovery").spawn(replications)]
from_noise, from_returns, converged = zip(*parallel_map(quietly, tasks, "Recovery"), strict=True)
recovery = pd.Series(noise_parameters(TRUE_NOISE) | garch_parameters(TRUE_GARCH)).to_frame("True")
for source, found in (("From innovations", from_noise), ("From returns", from_returns)):
    for label, share in (("median", 0.5), ("5%", 0.05), ("95%", 0.95)):
        recovery[f"{source}, {label}"] = pd.DataFrame(found).quantile(share)
study.table(
    "recovery",
    recovery,
    f"Estimates from {replications} simulated samples of {window:,} steps; rows that differ by "
    f"asset show the first. {convergence(converged.count(False), 'samples')}",
    formats=".3f",
)

# %% [markdown]
# Over a few dozen lags an ARMA(1,1) filter can imitate long memory, and it is fitted first. The
# next experiment isolates that. Its returns have no ARMA part, so all their memory is fractional
# and the filter is free to absorb it. Strong short memory would leave the filter less room.


# %%
WITH_ARMA, WITHOUT_ARMA = "ARMA-GARCH residuals", "GARCH residuals"


def estimate_hurst_three_ways(hurst, rng):
    noise = FractionalNTS(hurst, 1.6, 0.05, beta=0.0).innovations(window, rng)[:, 0]
    simulated = ArmaGarch(1, 1).simulate(TRUE_GARCH | {"ar1": 0.0, "ma1": 0.0}, noise).returns
    fits = {WITHOUT_ARMA: ArmaGarch().fit(simulated), WITH_ARMA: ArmaGarch(1, 1).fit(simulated)}
    sources = {"True innovations": noise} | {name: fit.std_residuals for name, fit in fits.items()}
    converged = all(fit.converged for fit in fits.values())
    return [
        {"True H": hurst, "source": name, "converged": converged}
        | hurst_row(wavelet_hurst(values, octave))
        for name, values in sources.items()
    ]


tasks = [
    (estimate_hurst_three_ways, hurst, rng)
    for hurst in (0.42, 0.5, 0.58, 0.66)
    for rng in study.rng(f"power {hurst}").spawn(replications)
]
trials = pd.DataFrame(row for rows in parallel_map(quietly, tasks, "Hurst index") for row in rows)
fig, ax = plots.subplots()
for shift, (name, own) in enumerate(trials.groupby("source", sort=False)):
    low, middle, high = (own.groupby("True H")["H"].quantile(share) for share in (0.05, 0.5, 0.95))
    spread = [middle - low, high - middle]
    ax.errorbar(middle.index + 0.004 * (shift - 1), middle, spread, fmt="o", capsize=3, label=name)
ax.axline((0.5, 0.5), slope=1, color=plots.DATA, linewidth=1, label="No bias")
ax.set(xlabel="True H", ylabel="Estimate of H", xticks=trials["True H"].unique())
ax.legend()
unconverged = (~trials["converged"]).sum() // 3
study.figure(
    "hurst_recovery",
    fig,
    f"Median and 5–95% range of the estimate of H in {replications} simulated series of "
    f"{window:,} steps at each true value. {convergence(unconverged, 'series')}",
)
strongest = trials[trials["True H"] == 0.66].groupby("source")
found = strongest["H"].median()
detected = strongest["Lower"].apply(lambda ends: (ends > 0.5).mean())
study.say(
    f"With a true H of 0.66, ARMA-GARCH residuals give a median of {found[WITH_ARMA]:.2f}, and an "
    f"interval above 1/2 in {detected[WITH_ARMA]:.0%} of the series. Without the ARMA part the "
    f"figures are {found[WITHOUT_ARMA]:.2f} and {detected[WITHOUT_ARMA]:.0%}. So Table 1 alone "
    "cannot rule long memory out, and the next section estimates H both ways."
)

# %% [markdown]
# ### Do the findings hold in other windows?


# %%
def examine(sample):
    margins, fits = estimate(sample)
    laws = next_laws(margins, fits)
    weights, solved = choose_weights(laws[FRACTIONAL])
    scores = weights.apply(lambda column: performance(laws[FRACTIONAL], column))
    findings = memory_findings(fits[FRACTIONAL]) | fit_findings(fit_tests(margins, fits))
    findings |= risk_findings(risk_curves(laws)) | portfolio_findings(scores)
    no_arma = GarchPanel.fit(ArmaGarch(), sample)
    return {
        "holds": {name: holds for name, (holds, _) in findings.items() if holds is not None},
        WITH_ARMA: hurst_row(fits[FRACTIONAL].mean_hurst),
        WITHOUT_ARMA: hurst_row(wavelet_hurst_panel(no_arma.std_residuals, octave)[1]),
        "converged": solved and all(fit.converged for fit in (margins, no_arma, *fits.values())),
    }


def examine_if_usable(sample):
    try:
        return examine(sample)
    except InputError:  # such as an asset whose price never moves in this window
        return None


firsts = np.unique(np.linspace(0, len(returns) - window, windows).astype(int))
tasks = [(examine_if_usable, returns.iloc[first : first + window]) for first in firsts]
outcomes = zip(firsts, parallel_map(quietly, tasks, "Windows"), strict=True)
examined = pd.DataFrame({first: outcome for first, outcome in outcomes if outcome}).T
holds, unusable = pd.DataFrame(list(examined["holds"])), len(firsts) - len(examined)
study.table(
    "windows",
    pd.DataFrame({"First window": holds.iloc[0], "Windows": holds.sum(), "Share": holds.mean()}),
    f"How often each finding holds in {len(examined)} windows of {window:,} returns, spread evenly "
    f"over a sample with room for {len(returns) // window} without overlap. "
    + convergence(list(examined["converged"]).count(False), "windows")
    + (f" Another {unusable} could not be fitted and are left out." if unusable else ""),
    formats={"Share": ".0%"},
)

by_window = {source: pd.DataFrame(list(examined[source])) for source in (WITH_ARMA, WITHOUT_ARMA)}
fig, axes = plots.subplots(2, 1, height=4.6, sharex=True, sharey=True)
x = plots.time_axis(axes[1], returns.index)[examined.index]
for ax, (source, own) in zip(axes, by_window.items(), strict=True):
    ax.fill_between(x, own["Lower"], own["Upper"], alpha=0.2, linewidth=0, label="95% interval")
    ax.plot(x, own["H"], ".-", label="Mean of the assets' estimates")
    ax.axhline(0.5, color="black", linewidth=0.8, label="No memory")
    ax.set(title=source, ylabel="H")
axes[1].set_xlabel("Start of the window")
axes[0].legend(loc="lower left", ncols=3)
study.figure("hurst_by_window", fig, "The Hurst index in each window, with and without ARMA.")
above = {source: (own["Lower"] > 0.5).sum() for source, own in by_window.items()}
below = {source: (own["Upper"] < 0.5).sum() for source, own in by_window.items()}
study.say(
    f"After ARMA-GARCH the interval lies above 1/2 in {above[WITH_ARMA]} windows and below it in "
    f"{below[WITH_ARMA]}. After GARCH alone, which leaves any memory in place, it lies above in "
    f"{above[WITHOUT_ARMA]} and below in {below[WITHOUT_ARMA]}."
)

# %% [markdown]
# ### Does long memory improve the forecasts?
#
# The paper makes one forecast and does not test it. Here the three models forecast the equally
# weighted portfolio one step ahead through the data after the fitted window, from the past alone.
# A good VaR is exceeded as often as its level says (Kupiec's test), at independent times
# (Christoffersen's), and has a low quantile loss.

# %%
refit = refit or max(25, periods_per_day(returns))
backtest = walk_forward(
    returns.iloc[: window + forecasts],
    {"fractional_nts": FractionalNTSForecaster(first_octave=octave, tails=tails, rivals=True)},
    start=window,
    window=window,
    refit=refit,
    levels=levels,
    rng=study.rng("backtest"),
    checkpoints=study.checkpoints,
)
study.forecasts(backtest.forecasts)
scored = backtest.forecasts.dropna(subset="var")
losses = {
    key: quantile_loss(own["return"], own["var"], key[1])
    for key, own in scored.groupby(["model", "level"], sort=False)
}
COLUMNS = {
    "exceedances": "Exceedances",
    "expected": "Expected",
    "p_uc": "Kupiec p",
    "p_ind": "Independence p",
    "shortfall_ratio": "Loss over AVaR",
}
results = backtest_table(backtest.forecasts)[list(COLUMNS)].rename(columns=COLUMNS)
results["Quantile loss"] = [
    losses[model, at].mean() / losses["normal", at].mean() for model, at in results.index
]
count, run = len(scored["time"].unique()), backtest.runs.max()
study.table(
    "backtest",
    results.set_axis([f"{MODELS[model]}, {percent(at)}" for model, at in results.index]),
    f"{count:,} forecasts, with a new fit to the latest {window:,} returns after every {refit:,}. "
    "Loss over AVaR is taken over the exceedances and should be 1; quantile loss is relative to "
    f"the normal model. {convergence(int(run['unconverged']), 'periods')}"
    + (f" Another {run['failed']:,.0f} have no forecast." if run["failed"] else ""),
    formats=dict.fromkeys(results, ".3f") | {"Exceedances": "d", "Expected": ".1f"},
)

shown = scored[scored["time"].isin(scored["time"].unique()[:800])]
fig, ax = plots.subplots()
plots.value_at_risk(ax, shown.replace({"model": MODELS}), levels[0])
study.figure(
    "backtest_var", fig, f"The first {shown['time'].nunique():,} forecasts of VaR, and the returns."
)

for at in results.index.unique("level"):
    ours, rival = losses["fractional_nts", at], losses["nts", at]
    change, p_value = ours.mean() / rival.mean() - 1, diebold_mariano(ours, rival).p_value
    verdict = f"which is {'' if p_value < 0.05 else 'not '}significant at 5%"
    verdict += f" (Diebold-Mariano p = {p_value:.3f})"
    study.say(
        f"At {percent(at)}, the fractional model's quantile loss is {abs(change):.2%} "
        f"{'below' if change < 0 else 'above'} that of plain NTS, "
        f"{verdict if at * count >= 10 else 'on too few forecasts for a test'}."
    )

# %%
if dataset.intraday and (results["Independence p"] < 0.05).any():
    own = scored[(scored["model"] == "fractional_nts") & (scored["level"] == levels[0])]
    opening = pd.Series(0, returns.index).groupby(session_numbers(returns.index)).cumcount() < 10
    exceeded = (own["return"] < -own["var"]).groupby(opening[own["time"]].to_numpy()).mean()
    if len(exceeded) == 2:
        study.say(
            "Exceedances come in clusters, and none of the models knows the time of day. The "
            f"fractional model's {100 * levels[0]:g}% VaR is exceeded in {exceeded[True]:.1%} of "
            f"each day's first ten periods and in {exceeded[False]:.1%} of the others."
        )

# %%
low, high = fractional.mean_hurst.conf_int()
study.headline(
    f"Returns per {period} show {'' if low > 0.5 else 'no '}long memory after ARMA-GARCH: the "
    f"Hurst index is {fractional.mean_hurst.hurst:.2f} (95% interval {low:.2f} to {high:.2f}), and "
    f"measurably above 1/2 in {above[WITH_ARMA]} of {len(examined)} windows."
)
study.headline(
    f"A simulated H of 0.66 comes out as {found[WITH_ARMA]:.2f} when ARMA is fitted first, as in "
    f"the paper, and as {found[WITHOUT_ARMA]:.2f} when it is not. Without ARMA, the data's H is "
    f"measurably above 1/2 in {above[WITHOUT_ARMA]} of {len(examined)} windows."
)
counts = results.xs(levels[0], level="level")["Exceedances"]
study.headline(
    f"Exceedances of the {100 * levels[0]:g}% VaR in {count:,} forecasts: "
    f"{counts['fractional_nts']:,} under fractional NTS, {counts['nts']:,} under plain NTS and "
    f"{counts['normal']:,} under the normal model, against {levels[0] * count:,.1f} expected."
)

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Kernel.** It is averaged over each step, since it is infinite at points where the paper
#   samples it, and the innovations are rescaled to variance 1. Extraction inverts this exactly.
# - **Hurst index.** Haar details of the residuals, by weighted least squares over the scales from
#   8 steps (`first_octave`; fewer in a short window) up to the last with 8 details. The interval of
#   the mean allows for the assets' correlation.
# - **Least squares.** The curve is the distribution function, at 32 quantiles of the shocks.
# - **Time unit.** For intraday data $\theta$ and $\beta$ are per trading day.
# - **GARCH start.** The first variance is the mean squared residual, which exists also when
#   $\xi + \zeta = 1$.
# - **Returns.** Simple returns, so that a portfolio's is the weighted sum. In intraday data those
#   that span a night are left out (`overnight`), and the days are joined end to end.
# - **Normal model.** It has the same ARMA-GARCH fits, and the residuals' sample correlation.

# %% [markdown] tags=["errata"]
# ### The kernel is infinite where equations 12, 14 and 15 sample it
#
# They use $K_H(t, 0)$, and the constant $c_H$ is zero times infinity at $H = 1/2$. We average the
# kernel over each step, and write $(1 - 2H)\,\Gamma(1/2 - H)$ as $2\,\Gamma(3/2 - H)$.

# %% tags=["errata"]
midpoints = np.arange(400) + 0.5
for hurst in (0.58, 0.3):
    near_zero = volterra_kernel(hurst, 1.0, [1e-10, 1e-20, 1e-40])
    step = volterra_kernel(hurst, 400, midpoints) - volterra_kernel(hurst, 399, midpoints)
    study.say(
        "At H = {}, K(1, s) is {:,.0f}, {:,.0f} and {:,.0f} ".format(hurst, *near_zero)
        + "for s = 10⁻¹⁰, 10⁻²⁰ and 10⁻⁴⁰. An increment should have variance 1. Midpoints give "
        f"{step @ step:.2f}; step averages give {VolterraFilter(hurst).noise_variance:.2f} before "
        "we rescale them."
    )

# %% [markdown] tags=["errata"]
# ### Equation 10 needs Γ(1 − α/2)
#
# As printed it raises a negative number, a multiple of $\Gamma(-\alpha/2)$, to a fractional power.

# %% tags=["errata"]
study.say(
    f"At α = 1.2, Γ(−α/2) is −{-special.gamma(-0.6):.2f}. Dropping the sign would make the clock "
    f"run at {special.gamma(0.4) / -special.gamma(-0.6):.1f} of its speed. With the correction, "
    f"2,000 draws of T(1) by the series have a mean exp(−T) of "
    f"{np.exp(-draws['Series']).mean():.3f}, where equation 1 gives "
    f"{clock.characteristic_function(1j).real:.3f}."
)

# %% [markdown] tags=["errata"]
# ### Below equation 18, 1 − α should be 2 − α

# %% tags=["errata"]
table_2, table_4, table_5 = (study.printed(f"table_{number}") for number in (2, 4, 5))
alpha, theta = table_2.loc[["Fractional NTS, α", "Fractional NTS, θ"], "All assets"]
beta = table_2.loc["Fractional NTS, β", "IBM"]
variance = 1 - beta**2 * (1 - alpha) / (2 * theta) + beta**2 * (2 - alpha) / (2 * theta)
study.say(
    f"Starting from Table 2's values for IBM, the printed γ gives the standard process a variance "
    f"of {variance:.2f} by equation 5, where it must be 1. Section 2 has the right γ."
)

# %% [markdown] tags=["errata"]
# ### Table 2's θ and β appear to be per day
#
# The paper sets $dt = 1/390$ but does not say how the table uses it.

# %% tags=["errata"]
x = np.linspace(-4, 4, 161)
gaps = [
    np.abs(StandardNTS(alpha, theta * step, beta * step**0.5).cdf(x) - special.ndtr(x)).max()
    for step in (1, 1 / 390)
]
study.say(
    "Starting from IBM's printed values, the law of one minute is at a KS distance of "
    f"{gaps[0]:.3f} from the normal law if they are per minute, and {gaps[1]:.3f} if they are per "
    f"day. Table 4 puts IBM's residuals {table_4.loc['Normal, KS', 'IBM']:.3f} from the normal law "
    f"and its shocks {table_4.loc['Fractional NTS, KS', 'IBM']:.3f} from the NTS law, so the two "
    "laws should lie at least about the difference apart."
)

# %% [markdown] tags=["errata"]
# ### Table 2 has no starting variance, and lacks two powers of ten

# %% tags=["errata"]
stocks = table_2.drop(columns="All assets")
sums = stocks.loc["GARCH, ζ"] + stocks.loc["ARCH, ξ"]
constants = stocks.loc[["Constant, c", "Variance constant, κ"]]
factors = constants["WMT"] / constants.drop(columns="WMT").median(axis=1)
study.say(
    f"The printed ξ and ζ sum to 1 for {np.isclose(sums, 1).sum()} of the 5 stocks, so step 1's "
    "starting variance κ / (1 − ξ − ζ) is undefined. In our copy, Wal-Mart's c and κ are "
    "{:,.0f} and {:,.0f} times the median of the others.".format(*factors)
)

# %% [markdown] tags=["errata"]
# ### Table 4's p-values belong to a shorter sample
#
# The text also writes the KS statistic as a sum over $x$. Its p-values are those of the supremum.

# %% tags=["errata"]
statistic, p_value = table_4.loc["Fractional NTS, KS"], table_4.loc["Fractional NTS, KS p-value"]
sizes = [
    optimize.brentq(lambda n, d, p: stats.kstwo.sf(d, round(n)) - p, 200, 2158, (d, p), xtol=1)
    for d, p in zip(statistic, p_value, strict=True)
]
corrected = stats.kstwo.sf(statistic, 2158)
study.say(
    f"Starting from the fractional model's printed KS statistics, their p-values imply between "
    f"{min(sizes):.0f} and {max(sizes):.0f} observations. With the stated 2,158, the model would "
    f"be rejected at 1% for {(corrected < 0.01).sum()} of the 5 stocks, and IBM's p-value would be "
    f"{corrected[statistic.index.get_loc('IBM')]:.0e}. Apple's normal AD² of "
    f"{table_4.loc['Normal, AD²', 'AAPL']:.0f} has the p-value "
    f"{table_4.loc['Normal, AD² p-value', 'AAPL']}, which repeats that of its KS statistic."
)

# %% [markdown] tags=["errata"]
# ### Table 5 disagrees with its own ratios and with the text

# %% tags=["errata"]
own, mean, var = table_5["Minimum VaR"], table_5.loc["Expected return"], table_5.loc["VaR"]
study.say(
    f"The minimum-VaR portfolio's printed mean and risks give a VaR ratio of "
    f"{own['Expected return'] / own['VaR']:.4f} and a STARR of "
    f"{own['Expected return'] / own['AVaR']:.4f}. The table has {own['VaR ratio']} and "
    f"{own['STARR']}, and the mean of equal weights gives {mean['Equal weights'] / own['VaR']:.4f} "
    f"and {mean['Equal weights'] / own['AVaR']:.4f}. The text credits that portfolio with the best "
    "expected return and the minimum-AVaR portfolio with the smaller VaR. In the table the highest "
    f"expected return is under “{mean.idxmax()}” and the smallest VaR under “{var.idxmin()}”."
)

# %%
study.finish()
