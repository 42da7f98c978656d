# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: ARMA-GARCH with fractional NTS innovations; long memory, fit, risk and portfolios
#     paper: kim2015
#     neutral: [seed, replications, windows, forecasts, refit, calibration_samples]
#     small: {window: 300, windows: 2, replications: 2, forecasts: 40, calibration_samples: 1}
# ---

# %% [markdown]
# # Long memory and fractional NTS
#
# Once an ARMA-GARCH model has removed short memory and changing volatility, are the remaining
# shocks independent? {cite:t}`kim2015` argues that at high frequency they have heavy tails and also
# *long memory*, a correlation that fades only slowly with the lag. The paper models them by the
# fractional normal tempered stable (NTS) process.
#
# The model succeeds if its Hurst index $H$, the measure of memory, is above $1/2$ and about as
# large as the paper's; if its law fits the shocks, and more closely than plain NTS and the normal
# law do; and if it forecasts more risk than plain NTS. We also ask whether that forecast is better.
#
# Each finding is an effect with a 95% interval. It *holds* if the whole interval supports the
# claim, *fails* if the whole interval excludes it, and is *inconclusive* otherwise. The method as
# printed is graded first, and our repairs stand beside it.

# %%
from copy import deepcopy
from typing import Annotated, Literal, Optional

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import stats

import paperlib.experiments.kim2015 as kim2015
from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import counted, interval, p_text, percent, span, tally
from paperlib.compendium.types import AtLeast, Between, Date, Draws, Level, Sources
from paperlib.data import Sample, periods_per_day, session_numbers
from paperlib.diagnostics import Effect, Finding
from paperlib.distributions import TemperedStableSubordinator
from paperlib.risk import (
    Backtest,
    FractionalNTSForecaster,
    backtest_table,
    risk_contributions,
    walk_forward,
)
from paperlib.timeseries import ArmaGarch, FractionalNTS, GarchPanel

Tails = Literal["mean", "pooled"]
Levels = Annotated[list[Level], Field(min_length=1)]

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "us5_minute"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all but a benchmark index.
assets: Optional[list[str]] = None
# First day of the sample; by default the data's first.
start: Optional[Date] = None
# Last day of the sample; by default the data's last.
end: Optional[Date] = None
# Keep the returns that span a night, in intraday data.
overnight: bool = False
# Returns to fit, from the first; by default 2,158, or 60% of a shorter sample.
window: Optional[AtLeast[100]] = None
# Finest scale in the estimate of H, of 2^first_octave periods; 3, or less in a short window.
first_octave: Optional[Between[1, 15]] = None
# Alpha and theta: the "mean" of the assets' fits, as in the paper, or one "pooled" fit.
tails: Tails = "mean"
# Tail probability of the VaR and AVaR that the portfolios minimise.
level: Level = 0.01
# Least weight of each asset in the optimal portfolios.
minimum_weight: float = 0.0001
# Windows, spread evenly over the sample, on which every finding is tested again.
windows: Draws[1] = 40
# Simulated samples for each setting of the recovery experiments.
replications: Draws[2] = 50
# Most periods to forecast after the fitted window.
forecasts: AtLeast[20] = 15000
# Periods between fits in the backtest; by default a trading day, and at least 25.
refit: Optional[AtLeast[1]] = None
# Tail probabilities of the backtest.
levels: Levels = [0.01, 0.005]
# Simulated windows per model, and twice as many whole samples, to try the rules on (book's data).
calibration_samples: Draws[0] = 20

# %%
study = Study("fractional_nts", globals())
dataset = study.load()
sample = Sample.of(dataset, assets, start, end, simple=True, overnight=overnight)
window = window or max(100, min(2158, int(0.6 * len(sample))))
fitted = sample.require(window + 20, f"fitting {window:,} returns and forecasting 20")[:window]
returns, assets, period = sample.returns, sample.assets, sample.period
if not minimum_weight * len(assets) < 1:
    raise InputError(f"minimum_weight must be below 1/{len(assets)} for the weights to sum to 1.")
if first_octave and window < 2 ** (first_octave + 5):
    raise InputError(f"Lower first_octave, or raise window to {2 ** (first_octave + 5):,} returns.")
settings, few_assets = {"first_octave": first_octave, "tails": tails}, len(assets) <= 6
FRACTIONAL, PLAIN, AVERAGED, NORMAL = "Fractional NTS", "Plain NTS", "Averaged kernel", "Normal"

# %% [markdown]
# ## The model
#
# A tempered stable *subordinator* $T$ is a random clock. It keeps time on average but moves in
# jumps, whose sizes $\alpha$ and $\theta$ govern. Correlated Brownian motions $B_n$ that run on it
# make [the NTS process](../book/methods/nts.md) $Z$, in which $\beta_n$ skews asset $n$:
#
# $$Z_n(t) = \beta_n\,(T(t) - t) + \gamma_n B_n(T(t)).$$
#
# A jump of the clock packs much trading into an instant, and that makes the tails heavy. We
# simulate the clock by the paper's series of jumps, and check it against an exact sampler: the
# two curves on the right should agree, and a Kolmogorov-Smirnov (KS) test should not reject them.

# %%
rng, times = study.rng("clock"), np.linspace(0, 1, 1001)
clock = TemperedStableSubordinator(alpha=1.2, theta=0.8)
draws = np.diff(clock.series_path(np.arange(2001), rng, terms=400_000))
exact_draws = clock.rvs(2000, rng)
fig, (left, right) = plots.subplots(1, 2)
left.step(times, clock.series_path(times, rng), where="post", label="Path by the series")
left.plot(times, times, "--", color=plots.DATA, label="Mean")
left.set(xlabel="Time t", ylabel="T(t)")
right.ecdf(draws, label="Series")
right.ecdf(exact_draws, label="Exact sampler", linestyle="--")
right.set(xlim=(0, 4), xlabel="T(1)", ylabel="Share of 2,000 draws below")
left.legend()
right.legend()
agreement = p_text(stats.ks_2samp(draws, exact_draws).pvalue)
caption = f"The clock with α = 1.2 and θ = 0.8: a path, and the two samplers (KS {agreement})."
study.figure("1", fig, caption)

# %% [markdown]
# Memory enters through the *Volterra kernel* $K_H$, which spreads each shock over the future:
#
# $$X_n(t) = \int_0^t K_H(t, s)\,dZ_n(s).$$
#
# $X$ has the covariance of fractional Brownian motion {cite:p}`mandelbrot1968`. Its increments are
# independent at $H = 1/2$, persist above it and revert below it. In the simulated pair below, both
# components jump at once, because they share the clock.

# %%
pair = FractionalNTS(0.6525, 1.2, 0.8, beta=[0.1, -0.3], correlation=[[1, 0.7], [0.7, 1]])
path = pair.path(1000, study.rng("pair"), dt=0.001, sampler="series")
fig, (left, right) = plots.subplots(1, 2)
plots.lines(left, pd.DataFrame(path, times, ["X₁", "X₂"]), "X(t)", in_percent=False)
left.set_xlabel("Time t")
right.plot(*path.T, "-o", linewidth=0.7, markevery=[0])
right.set(xlabel="X₁", ylabel="X₂", title="In the plane, starting from the dot")
caption = "Fractional NTS with H = 0.6525, α = 1.2, θ = 0.8, β = (0.1, −0.3) and correlation 0.7."
study.figure("2", fig, caption)

# %% [markdown]
# Scaled to variance 1, the increments of $X$ are the *innovations* $\varepsilon$ that drive each
# asset's return $Y$ and volatility $\sigma$ in [an ARMA-GARCH model](../book/methods/garch.md):
#
# $$Y_{k+1} = c + a Y_k + b\,\sigma_k \varepsilon_k + \sigma_{k+1} \varepsilon_{k+1}, \qquad
#   \sigma_{k+1}^2 = \kappa + \xi\,(\sigma_k \varepsilon_k)^2 + \zeta\,\sigma_k^2.$$
#
# On a grid of periods the integral becomes a weighted sum of shocks. The paper's equation 14 takes
# the kernel at the start of each step, and so does "Fractional NTS" below. For $H > 1/2$ those
# weights give the innovations a variance above 1. Our repair, "Averaged kernel", averages the
# kernel over each step and restores variance 1. The two agree at $H = 1/2$.
#
# ## Data
#
# We fit the first returns and keep the rest for forecasting. They are simple returns, so that a
# portfolio's is the weighted sum. Intraday, those that span a night are left out (`overnight`) and
# the days are joined end to end. Excess kurtosis above 0 means heavier tails than the normal law's;
# many zero returns mean prices too coarse for any continuous law.

# %% [markdown] tags=["book-data"]
# The paper has 2,158 one-minute returns of five stocks, from 21 to 29 November 2011. We have the
# same stocks at the same frequency, but in 2018. Its numbers are therefore shown for reference
# only, and what we test is whether its findings hold.

# %%
kurtosis = ("excess_kurtosis", "Excess kurtosis", ".2f")
columns = ["deviation", "skewness", kurtosis, "autocorrelation", "zero_returns"]
caption = f"The fitted window: {fitted}, out of {len(sample):,} in all."
study.table("sample", fitted.describe(), caption, columns=columns)

# %% [markdown] tags=["book-data"]
# ### Can the rules be trusted?
#
# A verdict means little if its rule would say the same whatever the truth. So every rule also
# grades simulated samples of our size, and its record is printed beside the finding. The paper's
# model starts from its Tables 2 and 3, with $H = 0.5806$ and the printed weights. In each rival the
# claim is false: plain NTS has no long memory, normal innovations have no heavy tails, and coarse
# prices follow no continuous law. The printed GARCH terms have no finite variance, so we use
# $\xi = 0.07$ and $\zeta = 0.91$. The simulations have no nights and no pattern within the day.

# %%
tables = study.printed("table_2"), study.printed("table_3")
papers_hurst = study.printed("table_1")["H"].iloc[-1]
accepted = study.printed("table_4").loc["Fractional NTS, KS"].max()


def rules(rows, rng):
    models = kim2015.ThreeModels.fit(rows, averaged=False, **settings)
    return kim2015.window_rules(models, rng, accepted)


worlds = kim2015.simulated_worlds(*tables, window)
calibration = study.calibrate("Rules for one window", rules, worlds, calibration_samples)

# %% [markdown]
# ## The Hurst index
#
# This is the paper's central claim, so we test it twice: by the paper's method, then by ours.
#
# ### By the paper's estimator
#
# [Estimation](../book/methods/fractional-nts.md) has five steps: fit ARMA(1,1)-GARCH(1,1) to each
# asset by normal likelihood; take its residuals; estimate $H$ and undo the kernel, which leaves the
# shocks of $Z$; fit the NTS law to them; and solve for the Brownian correlations. The two rivals
# share the first steps: plain NTS holds $H$ at $1/2$, and the normal model has normal innovations.
#
# $H$ comes from *wavelet details*, the differences between neighbouring blocks of residuals. Over a
# scale of $2^j$ periods their variance is proportional to $2^{j(2H-1)}$ {cite:p}`abry1998`. The
# paper gives no intervals; we add them. Only one that lies above $1/2$ is evidence of long memory.


# %%
CLAIMS = {
    "memory": "By the paper's estimator, H is above 1/2 in the fitted window",
    "fits": "The fractional NTS law fits every asset as closely as the paper requires",
    "beats plain": "Fractional NTS fits more closely than plain NTS",
    "beats normal": "Fractional NTS fits more closely than the normal law",
    "larger risk": "Fractional NTS gives a larger VaR and AVaR than plain NTS",
}
models = kim2015.ThreeModels.fit(fitted.returns, **settings)
found = kim2015.window_rules(models, study.rng("resampling"), accepted)
hursts = kim2015.hurst_table(models.residuals, first_octave)
caption = "Hurst index of the residuals, with 95% intervals and the p-value of H = 1/2."
table = study.table("1", hursts, caption, formats={"H": ".4f", "*": ".3f"})
table.claim(CLAIMS["memory"], found["memory"], rates=calibration.rates("memory"))

# %% [markdown]
# ### Jointly with the ARMA part, on the whole sample
#
# That test is weak for two reasons. One window is short. And over a few dozen lags an ARMA filter
# can imitate long memory, so a filter that is fitted first removes part of what we look for.
#
# We therefore also fit the two together, to all the returns. Divided by their GARCH volatility, the
# model's returns have the *spectrum* (the variance at each frequency $\omega$)
#
# $$f(\omega) \propto \left|\frac{1 + b\,e^{-i\omega}}{1 - a\,e^{-i\omega}}\right|^2 f_H(\omega),$$
#
# where $f_H$ belongs to fractional noise. [Whittle's likelihood](../book/methods/long-memory.md)
# matches it to the data, with one $H$ for all assets and an $a$ and $b$ for each.
#
# Two claims are at stake: that there is any long memory, and that there is as much as the paper
# found. Its value is itself an estimate from one window, and dividing by a volatility hides a
# little memory. So "about as large" asks only that $H$ exceed the midpoint of $1/2$ and that value.


# %%
def sample_rules(rows, rng):
    scores = kim2015.quick_backtest(rows.iloc[: window + forecasts], window, levels[0])
    own = kim2015.hurst_table(GarchPanel.fit(ArmaGarch(1, 1), rows).std_residuals, first_octave)
    wavelets = Effect(*own.iloc[-1, :3]).above(0.5)
    joint = kim2015.joint_hurst(rows)
    memory = kim2015.memory_rules(joint, papers_hurst) | {"strict": joint.above(papers_hurst)}
    return {"wavelets": wavelets, **memory, **kim2015.forecast_rules(*scores, levels[0], window)}


worlds = dict(list(kim2015.simulated_worlds(*tables, len(sample)).items())[:2])
on_samples = study.calibrate("Rules for all returns", sample_rules, worlds, 2 * calibration_samples)

# %% [markdown]
# The paper leaves open the wavelets' scales, the nights and the daily rhythm of volatility, and any
# window is a choice. The figure changes one thing at a time; the bold row is the one we grade. A
# verdict becomes inconclusive if another reading gives the opposite.
#
# - **ARMA.** It is fitted jointly with $H$, or first as in the paper, or not at all. A longer
#   autoregression (AR) allows for short memory that ARMA(1,1) cannot describe.
# - **Octave.** Octave $j$ is the scale of $2^j$ periods. Starting from a coarser one avoids short
#   memory, but leaves fewer details and so widens the interval.
# - **Nights.** Within the day, a return that spans a night is far larger than the others.
# - **Time of day.** Volatility is high after the opening. To remove that pattern we divide each
#   return by the assets' usual volatility in its part of the day.

# %%
dt, others, time_of_day = 1 / periods_per_day(returns), {}, None
if dt < 1:
    time_of_day = dt * returns.groupby(session_numbers(returns.index)).cumcount()
    nights = Sample.of(dataset, assets, start, end, simple=True, overnight=not overnight)
    others["nights left out" if overnight else "nights included"] = nights.returns
effects = kim2015.hurst_readings(returns, window, others, time_of_day, first_octave)
graded = {name: kim2015.memory_rules(effect, papers_hurst) for name, effect in effects.items()}
above, as_large = (
    {name: own[key] for name, own in graded.items()} for key in ("above", "as large")
)
marks = {"No memory": 0.5, "The paper's H": papers_hurst}
caption = "H with its 95% interval under each reading, and the verdict on H above 1/2."
figure = study.figure("readings", plots.specification_curve(above, "Hurst index H", marks), caption)
JOINT, WAVELETS = next(iter(effects)), "Wavelets after ARMA, all returns"
for statement, key, own in (
    ("The innovations have long memory: H is above 1/2", "above", above),
    (f"H is about as large as the paper's {papers_hurst:.2f}", "as large", as_large),
):
    figure.claim(statement, own[JOINT].across(own), rates=on_samples.rates(key))

# %% [markdown] tags=["book-data"]
# We chose the midpoint after seeing these data, so it needs a defence that does not rest on them.
# The obvious alternative is to ask for the paper's value itself. A fair rule must seldom reject the
# paper's own model.

# %% tags=["book-data"]
if strict := on_samples.rates("strict"):
    verdicts = [above[JOINT].effect.above(papers_hurst), as_large[JOINT]]
    study.say(
        f"On {strict.samples} samples from the paper's model the alternative says fails in "
        f"{strict.paper_fails:.0%}, and the midpoint in "
        f"{on_samples.rates('as large').paper_fails:.0%}. On our data they say "
        f"“{verdicts[0].verdict}” and “{verdicts[1].verdict}”. The claim fails under any threshold "
        f"above {effects[JOINT].upper:.3f}."
    )

# %% [markdown]
# The table gives the same readings in numbers, with both verdicts. It also grades the paper's own
# estimator on all the returns. That estimator takes the ARMA filter as known, though the filter
# moves the estimate: compare its rows with and without ARMA. Where the two estimators disagree we
# therefore rely on the joint one, whose interval allows for the filter.

# %%
rows = {
    name: (own.estimate, own.lower, own.upper, above[name].verdict, as_large[name].verdict)
    for name, own in effects.items()
}
rows = pd.DataFrame(rows.values(), list(rows), ["H", "Lower", "Upper", "Above 1/2", "As large"])
table = study.table("readings", rows, "The Hurst index under each reading.", formats=".3f")
statement = "By the paper's estimator, H is above 1/2 on all the returns"
table.claim(statement, above[WAVELETS], rates=on_samples.rates("wavelets"))

# %% [markdown]
# ## Parameters
#
# From here on we follow the paper's five steps on the fitted window, with its wavelet estimate.
# The assets share $H$ and the clock; each has its own ARMA-GARCH filter and skew. Where
# $\xi + \zeta$ is near 1, a burst of volatility dies away slowly. Where $a$ is near $-b$, the two
# ARMA terms almost cancel, and neither is well determined.

# %%
unit, parameters = "day" if dt < 1 else period, models.parameters(dt)
caption = f"Parameters of ARMA-GARCH per {period}, and of the NTS processes per {unit}."
if not few_assets:  # a row per asset, with what they share in the caption
    shared = parameters.iloc[-1].dropna()
    caption += " " + "; ".join(f"{name} = {value:.4g}" for name, value in shared.items()) + "."
    parameters = parameters[:-1].drop(columns=shared.index)
study.table("2", parameters.T if few_assets else parameters, caption)

# %% [markdown]
# The assets are tied twice: by the clock, which makes their large moves coincide, and by the
# correlations of the Brownian motions, which set how often they move the same way.

# %%
fractional = models.nts[FRACTIONAL]
correlation = pd.DataFrame(fractional.shock_law.correlation, assets, assets)
caption = "Correlations of the Brownian motions in the fractional model."
study.table("3", correlation, caption, formats=".4f" if few_assets else ".2f")

# %% [markdown]
# The paper's $\alpha$ and $\theta$ are means of one least-squares fit per asset. The two trade off
# against each other, so their means can describe thinner tails than most of the fits do: compare
# the kurtosis across the rows. One fit to all the shocks together (`tails`) avoids that.

# %%
caption = f"NTS fits to the shocks: θ per {unit}, and the kurtosis implied for one {period}."
formats = {"α": ".3f", "Excess kurtosis": ".2f"}
study.table("least_squares", models.tail_fits(dt), caption, formats=formats)

# %% [markdown]
# ## Goodness of fit
#
# If a model is right, its shocks follow its law. [Two tests](../book/methods/goodness-of-fit.md)
# compare the distribution functions: Kolmogorov-Smirnov (KS) takes the largest gap, and
# Anderson-Darling (AD²) sums squared gaps with more weight on the tails. As in the paper, the
# p-values take the law as known. That makes them too large: a rejection is firm, a pass is weak.
#
# So we grade distances, not passes. The law fits if its true KS distance is, for every asset, below
# the largest that the paper accepts. It beats a rival if its mean AD² stays the lower one when the
# periods are resampled. Plain NTS is the fractional model at $H = 1/2$, so a gap between those two
# counts only where $H$ measurably differs from $1/2$; otherwise it is noise in the fitted tails.

# %%
tests = models.fit_tests()
caption = f"Tests of fit for each law of the innovations, on {window:,} shocks per asset."
table = study.table("4", tests if few_assets else tests.T, caption, formats=".4f")
rejects = (tests.filter(like="p-value", axis=0) < 0.01).groupby(level=0).any()
for key, law, rival in (
    ("fits", FRACTIONAL, "coarse prices"),
    ("beats plain", PLAIN, "plain NTS"),
    ("beats normal", NORMAL, "normal innovations"),
):
    evidence = f"{law}: the paper's tests reject at 1% for {tally(rejects.loc[law])}"
    table.claim(CLAIMS[key], found[key], evidence, rates=calibration.rates(key, rival=rival))

# %% [markdown]
# ## Risk one step ahead
#
# Value at risk (VaR) is the loss exceeded with a given *tail probability*; average VaR (AVaR) is
# the mean loss beyond it. Given the past, only the newest shock is random. Earlier ones shift the
# next innovation by a known $m_n$, so a portfolio $w$ is again NTS (the paper's equations 19, 20):
#
# $$R_{k+1} = \sum_n w_n \left(\mu_{n,k+1} + \sigma_{n,k+1}\, m_n\right)
#   + K \sum_n w_n\, \sigma_{n,k+1}\, \Delta Z_n .$$
#
# Here $\mu$ is the ARMA forecast, $\Delta Z$ the next standardised shock and $K$ its weight. At
# the paper's $H$ the printed weight is 1.065, which raises VaR and AVaR. Our averaged weight is at
# most 1: of a variance of 1, memory makes a part predictable.
#
# The shift $m_n$ is as often up as down, so one forecast can go either way. We grade the risk
# about the mean, as a ratio to plain NTS's that is averaged over the levels and both measures. Its
# interval comes from that of $H$, which sets $K$.

# %%
equal, grid = np.full(len(assets), 1 / len(assets)), np.linspace(0.005, 0.1, 39)
laws = models.next_laws()
held = {name: law.portfolio(equal) for name, law in laws.items()}
caption = f"VaR and AVaR of equal weights for the {period} after the fitted window."
figure = study.figure("3", plots.risk_curves(held, grid, f"per {period}"), caption)
ratios = {name: held[name].value_at_risk(grid) / held[PLAIN].value_at_risk(grid) for name in held}
evidence = (
    f"With the shift, this forecast's ratio of VaRs is {span(ratios[FRACTIONAL])} by the printed "
    f"weights and {span(ratios[AVERAGED])} by the averaged ones"
)
key = "larger risk"
figure.claim(CLAIMS[key], found[key], evidence, rates=calibration.rates(key))

# %% [markdown]
# ## Optimal portfolios
#
# Under the fractional model, [the optimal portfolios](../book/methods/portfolios.md) minimise VaR
# or AVaR among those that are fully invested, hold some of every asset and expect at least as much
# as equal weights. The VaR ratio and STARR divide the expected return by VaR and by AVaR. Higher is
# better, unless the expected return is negative: then less risk lowers the ratio.
#
# The paper finds both ratios highest for minimum AVaR, and says so of its own case only. A ranking
# in one period has no interval, so on other data it can neither confirm nor refute that. We show
# it here, and count further down how often it recurs.

# %%
RANKINGS = {r: f"The minimum-AVaR portfolio has the highest {r}" for r in ("VaR ratio", "STARR")}
weights, scores, _ = kim2015.optimal_portfolios(laws[FRACTIONAL], level, minimum_weight)
rows = pd.concat([weights.set_axis([f"Weight of {name}" for name in assets]), scores])
caption = f"Weights, and forecasts for the next {period} at a tail probability of {percent(level)}."
in_percent = dict.fromkeys(["Expected return", "VaR", "AVaR"], ".5%")
table = study.table("5", rows, caption, formats=".4f", row_formats=in_percent)
evidence = (
    "One forecast gives {2:.4f}, against {1:.4f} for minimum VaR and {0:.4f} for equal weights"
)
for ratio, statement in RANKINGS.items():
    ranking = Finding("inconclusive", evidence.format(*scores.loc[ratio]))
    table.claim(statement, ranking if len(assets) > 1 else None)

# %% [markdown]
# Where does the risk come from? An asset contributes its weight times the risk's slope in that
# weight, and the contributions add up to the whole. At a minimum that no constraint holds back,
# each asset's share of the minimised risk equals its weight.

# %%
shares = pd.DataFrame(index=assets)
for name, own in weights.items():
    for measure in ("VaR", "AVaR"):
        parts = risk_contributions(laws[FRACTIONAL], own.to_numpy(), measure.lower(), level)
        shares[f"{name}, {measure}"] = parts / scores.loc[measure, name]
study.table("contributions", shares, "Each asset's share of a portfolio's risk.", formats=".1%")

# %% [markdown]
# ## Beyond the paper
#
# ### Do the five steps recover known parameters?
#
# We simulate two assets from the model, for as many periods as the fitted window. The estimator
# runs once on the true innovations, which real data never offer, and once on the returns. A median
# far from the true value is a bias; the 5% and 95% columns show how far one estimate can stray.
# This experiment and the next use the averaged kernel, whose innovations have variance 1.


# %%
def convergence(failed, of):
    return f"A fit did not converge in {counted(failed, of)}." if failed else "Every fit converged."


truth = FractionalNTS(0.58, 1.6, 0.05, beta=[0.1, -0.05], correlation=[[1, 0.6], [0.6, 1]])
rng = study.rng("recovery")
recovery, failures = kim2015.recover_parameters(truth, window, replications, rng, **settings)
caption = f"Fits to {replications} simulated samples; rows that differ by asset show the first."
study.table("recovery", recovery, f"{caption} {convergence(failures, 'sample')}", formats=".3f")

# %% [markdown]
# Over a few dozen lags an ARMA(1,1) filter can imitate long memory, and it is fitted first. The
# next experiment isolates that. Its returns have no ARMA part, so all their memory is fractional
# and the filter is free to absorb it. Strong short memory would leave the filter less room.

# %%
WITH_ARMA, NO_ARMA, runs = "ARMA-GARCH residuals", "GARCH residuals", {}
for hurst in (0.42, 0.5, 0.58, 0.66):
    rng = study.rng(f"power {hurst}")
    runs[hurst] = kim2015.recover_hurst(hurst, window, replications, rng, first_octave)
trials = pd.concat(runs, names=["true", "source"])
fig, ax = plots.subplots()
for shift, (source, own) in enumerate(trials.groupby("source", sort=False)):
    low, middle, high = (own["H"].groupby("true").quantile(share) for share in (0.05, 0.5, 0.95))
    spread = [middle - low, high - middle]
    ax.errorbar(middle.index + 0.004 * (shift - 1), middle, spread, fmt="o", label=source)
ax.axline((0.5, 0.5), slope=1, color=plots.DATA, linewidth=1, label="No bias")
ax.set(xlabel="True H", ylabel="Estimate of H", xticks=list(runs))
ax.legend()
failures = (~trials["converged"]).xs(WITH_ARMA, level="source").sum()
caption = f"Median and 5–95% range of {replications} fits to {window:,} steps at each true H."
study.figure("hurst_recovery", fig, f"{caption} {convergence(failures, 'sample')}")

# %% [markdown]
# An unbiased estimator would lie on the diagonal. One that lies nearer to $1/2$ errs against the
# paper: it can miss memory that is there, and it makes the memory that it finds look weaker.

# %%
medians = runs[0.66]["H"].groupby(level=0).median()
detected = (runs[0.66]["Lower"] > 0.5).groupby(level=0).mean()
study.say(
    f"With a true H of 0.66, ARMA-GARCH residuals give a median of {medians[WITH_ARMA]:.2f}, and "
    f"an interval above 1/2 in {detected[WITH_ARMA]:.0%} of the samples. Without the ARMA part the "
    f"figures are {medians[NO_ARMA]:.2f} and {detected[NO_ARMA]:.0%}. So Table 1 alone cannot "
    "rule long memory out."
)

# %% [markdown]
# ### Do the findings hold in other windows?
#
# One window can be lucky, so we repeat the whole study on windows spread evenly over the sample.
# Windows that overlap share their data, and count for less than independent trials. A finding that
# neither holds nor fails in a window is inconclusive there; the last two rows are plain rankings.


# %%
resampling = study.rng("resampling")  # every window takes a copy, and so the same draws


def examine(rows):
    models = kim2015.ThreeModels.fit(rows, averaged=False, **settings)
    no_arma = GarchPanel.fit(ArmaGarch(), rows)
    findings = kim2015.window_rules(models, deepcopy(resampling), accepted)
    verdicts = {CLAIMS[key]: finding.verdict for key, finding in findings.items()}
    law = models.next_laws()[FRACTIONAL]
    _, scores, solved = kim2015.optimal_portfolios(law, level, minimum_weight)
    for ratio, statement in RANKINGS.items() if len(assets) > 1 else ():
        verdicts[statement] = "holds" if scores.loc[ratio].idxmax() == "Minimum AVaR" else "fails"
    return {
        "verdicts": verdicts,
        WITH_ARMA: kim2015.hurst_table(models.residuals, first_octave).iloc[-1],
        NO_ARMA: kim2015.hurst_table(no_arma.std_residuals, first_octave).iloc[-1],
        "converged": solved and models.converged and no_arma.converged,
    }


examined, unusable = kim2015.in_windows(examine, returns, window, windows)
verdicts = pd.DataFrame(list(examined["verdicts"]))
holds, fails = verdicts == "holds", verdicts == "fails"
counts = {"First window": holds.iloc[0], "Windows": holds.sum(), "Share": holds.mean()}
caption = (
    f"How often each finding holds in {counted(len(holds), 'window')}; the sample has room for "
    f"{len(sample) // window} without overlap. {convergence(sum(~examined['converged']), 'window')}"
    + (f" Another {unusable} could not be fitted and are left out." if unusable else "")
)
study.table(
    "windows", pd.DataFrame(counts | {"Fails in": fails.sum()}), caption, formats={"Share": ".0%"}
)

# %% [markdown]
# Long memory would lift the next figure's bands above $1/2$. GARCH alone leaves all memory in the
# residuals, short or long, so read the two panels together.

# %%
by_window = {source: pd.DataFrame(list(examined[source])) for source in (WITH_ARMA, NO_ARMA)}
fig, axes = plots.named_panels(by_window, "Start of the window", "H", columns=1, sharey=True)
for source, own in by_window.items():
    ax, sides = axes[source], f"above 1/2 in {tally(own['Lower'] > 0.5)}"
    x = plots.time_axis(ax, returns.index)[examined.index]
    ax.fill_between(x, own["Lower"], own["Upper"], alpha=0.2, linewidth=0)
    ax.plot(x, own["H"], ".-")
    ax.axhline(0.5, color="black", linewidth=0.8)
    ax.set_title(f"{source}: interval {sides}, below it in {sum(own['Upper'] < 0.5)}")
study.figure("hurst_by_window", fig, "The assets' mean H in each window, with its 95% interval.")

# %% [markdown]
# ### Does long memory improve the forecasts?
#
# The paper makes one forecast and does not test it. In [a backtest](../book/methods/backtests.md),
# the models forecast the equally weighted portfolio one step ahead through the later data,
# from the past alone. An *exceedance* is a loss beyond the VaR. The first forecasts look like this.

# %%
refit = refit or max(25, periods_per_day(returns))
backtest = walk_forward(
    returns.iloc[: window + forecasts],
    {
        "printed_kernel": FractionalNTSForecaster(**settings, kernel="printed"),
        "fractional_nts": FractionalNTSForecaster(**settings, rivals=True),
    },
    start=window,
    window=window,
    refit=refit,
    levels=levels,
    rng=study.rng("backtest"),
    checkpoints=study.checkpoints,
)
study.forecasts(backtest.forecasts)
NAMES = {"printed_kernel": FRACTIONAL, "fractional_nts": AVERAGED, "nts": PLAIN, "normal": NORMAL}
scored = backtest.forecasts.dropna(subset="var").replace({"model": NAMES})
periods = scored["time"].unique()
fig, ax = plots.subplots()
plots.value_at_risk(ax, scored[scored["time"].isin(periods[:800])], levels[0])
study.figure("backtest_var", fig, f"The first {len(periods[:800])} forecasts of VaR.")

# %% [markdown]
# A good VaR is exceeded as often as its level says {cite:p}`kupiec1995`, and at independent times
# {cite:p}`christoffersen1998`; a small p-value rejects that. Over the exceedances, loss over AVaR
# should be 1. The *quantile loss* is a score that the true VaR minimises, here relative to the
# normal model's.

# %%
losses = {at: Backtest(scored, backtest.runs).losses("quantile", at) for at in levels}
results, run = backtest_table(backtest.forecasts).rename(index=NAMES), backtest.runs.max()
relative = {at: loss.mean() / loss[NORMAL].mean() for at, loss in losses.items()}
results["quantile_loss"] = [relative[at][model] for model, at in results.index]
columns = ["exceedances", "expected", ("p_uc", "Kupiec p"), ("p_ind", "Independence p")]
columns += [("shortfall_ratio", "Loss over AVaR", ".3f"), ("quantile_loss", "Quantile loss", ".3f")]
caption = (
    f"{len(periods):,} forecasts, refitted to the latest {window:,} returns after every {refit:,}. "
    + convergence(int(run["unconverged"]), "period")
    + (f" Another {run['failed']:,.0f} have no forecast." if run["failed"] else "")
)
rows = results.set_axis([f"{model}, {percent(at)}" for model, at in results.index])
table = study.table("backtest", rows, caption, columns=columns)

# %% [markdown]
# The backtest also gives a sharper test of the paper's claim of larger risk than one forecast can.
# We take the ratio of mean VaRs in blocks as long as the fitted window, since closer forecasts
# share their estimates, and ask whether its mean is above 1.
#
# Larger is not the same as better. Memory earns its place if it lowers the quantile loss below that
# of plain NTS, and the interval of {cite:t}`diebold1995` says whether the gap could be luck. We
# grade the first tail probability, for each set of weights, and report the others.
#
# Where these rules are tried on simulated samples, a quicker backtest stands in: it refits once per
# window, and uses the shocks' own quantile in place of the NTS law's.

# %%
var = {
    at: own.pivot(index="time", columns="model", values="var")
    for at, own in scored.groupby("level")
}
gains = {at: kim2015.forecast_rules(loss, var[at], at, window) for at, loss in losses.items()}
statement = f"Over all forecasts, the printed model's {percent(levels[0])} VaR exceeds plain NTS's"
table.claim(statement, gains[levels[0]]["larger VaR"], rates=on_samples.rates("larger VaR"))
for name, kind in ((FRACTIONAL, "printed"), (AVERAGED, "averaged")):
    forecasts_of = f"the {percent(levels[0])} VaR forecasts"
    statement = f"Our test: with the {kind} weights, memory improves {forecasts_of}"
    further = {percent(at): str(gains[at][name].effect).lower() for at in levels[1:]}
    evidence = " ".join(f"For the {at} VaR, the {effect}." for at, effect in further.items())
    table.claim(statement, gains[levels[0]][name], evidence, rates=on_samples.rates(name))

# %% [markdown]
# Gains from memory are bound to be small: it moves the next period's mean a little, while VaR is
# mostly a matter of volatility. The ARMA part of plain NTS already captures much of that move, and
# estimating $H$ adds noise. So even the paper's own model may show no gain. If the rule says
# *holds* about as seldom with memory as without, a measured gain cannot be credited to memory, and
# the verdict is inconclusive. That is no evidence against the paper, which claims no such gain.
# [Other scores](../book/methods/fractional-nts.md) do no better.

# %%
if dt < 1 and (results["p_ind"] < 0.05).any():
    own = scored[(scored["model"] == FRACTIONAL) & (scored["level"] == levels[0])]
    opening = returns.groupby(session_numbers(returns.index)).cumcount() < 10
    exceeded = (own["return"] < -own["var"]).groupby(opening[own["time"]].to_numpy()).mean()
    if len(exceeded) == 2:
        study.say(
            "Exceedances come in clusters, and none of the models knows the time of day. The "
            f"fractional model's {percent(levels[0])} VaR is exceeded in {exceeded[True]:.1%} of "
            f"each day's first ten periods and in {exceeded[False]:.1%} of the others."
        )

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **First shock.** Its printed weight $K_H(t, 0)$ is infinite, so it takes the step's average.
# - **Hurst index.** Haar details, by weighted least squares over the scales from 8 steps
#   (`first_octave`; fewer in a short window) up to the last with 8 details.
# - **Least squares.** The curve is the distribution function, at 32 quantiles of the shocks.
# - **GARCH start.** The first variance is the mean squared residual, even if $\xi + \zeta = 1$.
# - **Normal model.** It has the residuals' sample correlation.
#
# ## Findings
#
# The first two findings concern memory, by the joint estimator and by the paper's own. The others
# say what memory and heavy tails do for a forecast of risk. All describe this sample alone: other
# years, assets or frequencies may have more memory or less.


# %%
def with_interval(effect, number_format=".3f"):
    return interval(effect.estimate, effect.lower, effect.upper, number_format)


some, enough = (own[JOINT].across(own).verdict for own in (above, as_large))
unclear = "little or no long memory" if enough == "fails" else "no clear long memory"
memory = {"holds": "long memory", "fails": "reversal"}.get(some, unclear)
size = {"holds": "at least near", "fails": "well below"}.get(enough, "against")
study.headline(
    f"Returns per {period} show {memory}: the Hurst index, where 0.5 means none, is "
    f"{with_interval(effects[JOINT], '.2f')}, {size} the paper's {papers_hurst:.2f}."
)
SEES = {
    "holds": "finds some long memory, which is in the paper's favour",
    "fails": "finds reversal",
}
study.headline(
    f"The paper's own estimator {SEES.get(above[WAVELETS].verdict, 'finds no clear long memory')}: "
    f"on all the returns its index is {with_interval(effects[WAVELETS])}. In a short window it "
    f"understates memory, and reads a simulated 0.66 as {medians[WITH_ARMA]:.2f}."
)

# %% [markdown]
# A negative change in the quantile loss is an improvement. The count of exceedances shows what
# the heavy tails add: a normal law usually sets the VaR too low at small tail probabilities.

# %%
printed, averaged = (gains[levels[0]][name] for name in (FRACTIONAL, AVERAGED))
CHANGE = {"holds": "lowers", "fails": "raises", "inconclusive": "does not clearly change"}
record = on_samples.rates(AVERAGED)
doubt = " Simulation shows that this test cannot credit a gain to memory." * bool(
    record and record.blind
)
if not np.isnan(printed.effect.lower):
    study.headline(
        f"As printed, the memory term {CHANGE[printed.verdict]} the error of the forecast "
        f"{percent(levels[0])} value at risk (VaR): {with_interval(printed.effect, '+.2f')} "
        f"percent. With our repair of its weights it {CHANGE[averaged.verdict]} that error: "
        f"{with_interval(averaged.effect, '+.2f')} percent.{doubt}"
    )
hits = results["exceedances"].xs(levels[0], level="level")
study.headline(
    f"A good {percent(levels[0])} VaR would be exceeded about {levels[0] * len(periods):,.1f} "
    f"times in these {len(periods):,} forecasts. With heavy tails and memory (fractional NTS) the "
    f"count is {hits[FRACTIONAL]:,}, with heavy tails alone {hits[PLAIN]:,}, and with the normal "
    f"law {hits[NORMAL]:,}."
)

# %%
study.finish()
