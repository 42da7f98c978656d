# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: Six noises for ARMA-GARCH, and a Gaussian against a t copula, on simulated windows
#     paper: sun
#     paper_sample: {data: aord_minute, start: "2002-01-08", end: "2003-12-31"}
#     neutral: [seed, windows, window, refit_windows, tail_level]
#     small: {latest: 600, windows: 4}
#     runs:
#       copula_comovement: {}
#       copula_comovement_aord:
#         title: "Long memory in the All Ordinaries"
#         parameters: {data: aord_minute, start: "2002-01-08", end: "2003-12-31"}
# ---

# %% [markdown]
# # Long memory and co-movement
#
# Sun, Rachev, Fabozzi and Kalev drive an ARMA-GARCH model of each market with six kinds of noise,
# and compare the simulated returns with random stretches of the real ones. They conclude that
# fractional Gaussian noise fits best, and that a t copula then joins the markets better than a
# Gaussian copula. Do both conclusions stand when real and simulated returns are in one unit, and
# when the copulas are judged by a measure that can see dependence? A model wins here only if the
# 95% interval of its advantage lies above zero.

# %%
from itertools import combinations
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import optimize, special, stats

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import percent
from paperlib.compendium.types import Count, Date, Level, Sources
from paperlib.data import period_name, periods_per_year
from paperlib.dependence import GaussianCopula, StudentCopula, empirical_tail_dependence
from paperlib.diagnostics import arch_lm, ljung_box
from paperlib.distributions import Stable
from paperlib.experiments.sun2009.comovement import held_out_gain, score_copulas
from paperlib.experiments.sun2009.residual_models import (
    DISTANCES,
    MODELS,
    SCALES,
    ResidualModels,
    score_residual_models,
)
from paperlib.experiments.sun2009.windows import Windows
from paperlib.risk import FractionalCopula
from paperlib.timeseries import (
    ArmaGarch,
    FractionalGaussianNoise,
    rescaled_range_hurst,
    whittle_hurst,
)

# %% tags=["parameters"]
# A data set of the catalogue, or your own files. reuters_minute holds seven of the paper's indices.
data: Sources = "world_3min"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all. With one asset the copulas are left out.
assets: list[str] | None = None
# First date of the sample.
start: Date | None = None
# Last date of the sample.
end: Date | None = None
# Keep only this many returns, the latest; by default all.
latest: Count | None = None
# Keep the intraday returns that span a night.
overnight: bool = False
# Number of random windows.
windows: Annotated[int, Field(ge=3)] = 200
# Returns in a window; by default a month, but at least 250 and at most a third of the sample.
window: Annotated[int, Field(ge=50)] | None = None
# Estimate the six residual models on each window, not once for the whole sample (much slower).
refit_windows: bool = False
# Tail probability at which tail dependence is measured.
tail_level: Level = 0.05

# %%
study = Study("copula_comovement", globals())
dataset = study.load()
returns = dataset.returns(assets, start, end, overnight=overnight)
returns = returns.iloc[-latest:] if latest else returns
count, names, several = len(returns), list(returns.columns), returns.shape[1] > 1
if count < 250:
    raise InputError(f"This study needs at least 250 returns and has {count}. Use a longer sample.")
window = window or min(max(periods_per_year(returns) // 12, 250), count // 3)
shortest = max(len(names) + 1, int(np.ceil(1 / tail_level)), 128 if refit_windows else 0)
if window < shortest:
    raise InputError(
        f"A window of {window} returns is too short for these assets and settings. "
        f"Set window to {shortest} or more, or use fewer assets."
    )
stretches = Windows.random(count, window, windows, study.rng("windows"))


def by_asset(row):
    """A table with `row(name)` for each asset."""
    return pd.DataFrame([row(name) for name in names], index=names)


def moments(x):
    return {"kurtosis": stats.kurtosis(x, fisher=False), "skewness": stats.skew(x)}


def excess(frame, column, name, over):
    """The mean of `column` for the model `name` less that for the model `over`."""
    means = frame.pivot_table(column, "window", "model")
    return stretches.mean_interval(means[name] - means[over])


def why(notes):
    """Notes on gaps to the printed numbers apply to the paper's own sample only."""
    return notes if study.comparable else None


def signed(value, digits):
    return f"{value:z.{digits}f}".replace("-", "−")


def interval_text(interval, digits):
    return "{} ({} to {})".format(*(signed(value, digits) for value in interval))


# %% [markdown]
# ## The model
#
# Each asset's return follows ARMA(1,1)-GARCH(1,1), in the paper's notation:
#
# $$y_t = \alpha_0 + \alpha_1 y_{t-1} + \beta_1 \varepsilon_{t-1} + \varepsilon_t, \qquad
# \varepsilon_t = \sigma_t u_t, \qquad
# \sigma_t^2 = \kappa + \gamma_1 \sigma_{t-1}^2 + \theta_1 \varepsilon_{t-1}^2 .$$
#
# The noise $u_t$ is one of six kinds. Four are independent over time: normal, stable, generalised
# extreme value (GEV) and generalised Pareto (GPD). Fractional Gaussian and fractional stable noise
# have a memory, set by the Hurst index $H$; the first has the autocorrelation
#
# $$\rho_k = \tfrac12\left(|k+1|^{2H} - 2|k|^{2H} + |k-1|^{2H}\right).$$
#
# With $F_s$ the distribution of the real returns in a window of $n$, and $\tilde F$ that of one
# simulated path of the same length, the three distances are
#
# $$\mathrm{KS} = \sup |F_s - \tilde F|, \qquad
# \mathrm{AD} = \sup \frac{|F_s - \tilde F|}{\sqrt{\tilde F (1 - \tilde F)}}, \qquad
# \mathrm{CvM} = n \int (F_s - \tilde F)^2 \, d\tilde F .$$
#
# ## Data

# %% [markdown] tags=["book-data", "only:copula_comovement"]
# The paper uses one-minute Reuters quotes of nine indices in 2002 and 2003, which are not public.
# This chapter uses three-minute quotes of contracts for difference on six of those markets, in
# 2026. They trade almost around the clock, so they move together at the same instant, which cash
# indices in different time zones cannot. The paper's findings can be tested on them; its numbers
# are not comparable. The next chapter takes the one index that we have for the paper's own years.

# %%
if study.comparable:
    study.say(
        "This is the first of the paper's nine indices, over the paper's own two years, at one "
        "minute. Our bars come from a public copy, and the paper interpolated its own from ticks. "
        "The AORD rows of Tables 1 to 6 can be compared number by number. Table 7 pools nine "
        "indices, so it cannot."
    )
study.say(
    f"The sample has {count:,} returns, one per {period_name(returns)}, from "
    f"{returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}. Each of the {windows} windows "
    f"holds {window:,} of them, so about {count / window:.0f} would fit side by side."
)
figure, ax = plots.subplots(height=3.6)
x = plots.time_axis(ax, returns.index)
lines = ax.plot(x, returns.cumsum().to_numpy(), linewidth=0.8)
plots.percent(ax.yaxis)
ax.set_ylabel("Cumulative log return")
if len(names) <= len(plots.COLOURS):
    plots.legend_above(ax, columns=6, handles=lines, labels=names)
nights = " Moves outside the common trading hours are left out."
study.figure(
    "1", figure, "The movement of each series." + (nights if dataset.intraday > overnight else "")
)


# %% [markdown]
# ## Tails, clustering and memory


# %%
def describe(x):
    extremes = {"minimum": x.min(), "maximum": x.max()}
    return {"mean": x.mean(), "std": x.std(), **moments(x), **extremes}


in_percent = 100 * returns
summary = by_asset(
    lambda name: {
        **describe(in_percent[name]),
        "Hurst": rescaled_range_hurst(returns[name]).hurst,
        "α": Stable.fit(returns[name]).alpha,
    }
)
STRAY = "One stray price in the paper's series would explain much of the gap: see Table E2."
SOURCE = "Our bars come from another source, and a few extreme returns decide the skewness."
study.table(
    "1",
    summary,
    "Log returns in percent, with the R/S estimate of the Hurst index and the stable tail index α.",
    formats={"mean": ".1e", "std": ".4f", "kurtosis": ".1f"}
    | dict.fromkeys(summary.columns[3:], ".3f"),
    note=why(
        dict.fromkeys(["kurtosis", "minimum", "maximum"], STRAY)
        | dict.fromkeys(["std", "skewness", "Hurst"], SOURCE)
        | {
            "mean": "Both means are within sampling error of zero.",
            "α": "Our α maximises the stable likelihood; the paper's equations 22 to 24 do not.",
        }
    ),
)
study.finding(
    "table_1",
    "Returns have heavier tails than the normal law",
    holds=bool((summary["kurtosis"] > 3).all() and (summary["α"] < 2).all()),
    evidence=f"lowest kurtosis {summary['kurtosis'].min():.1f}; highest α {summary['α'].max():.2f}",
)

# %% [markdown]
# The paper takes any Hurst index other than one half as a sign of memory. But R/S gives a little
# more than one half on noise that has none, so we set each estimate against the same returns in
# shuffled order. Without memory, it falls outside the range of 39 shuffles one time in twenty.


# %%
def shuffle_test(name):
    x, rng = returns[name].to_numpy(), study.rng(f"shuffle {name}")
    shuffled = [rescaled_range_hurst(rng.permutation(x)).hurst for _ in range(39)]
    found, low, high = summary.loc[name, "Hurst"], min(shuffled), max(shuffled)
    outside = not low <= found <= high
    return {"Hurst": found, "shuffled, lowest": low, "shuffled, highest": high, "outside": outside}


shuffles = by_asset(shuffle_test)
study.table("shuffled", shuffles, "R/S on the real and on the shuffled returns.", formats=".3f")
study.finding(
    "table_shuffled",
    "R/S shows memory in every series",
    holds=bool(shuffles["outside"].all()),
    evidence=f"{shuffles['outside'].sum()} of {len(names)} outside the shuffled range",
)


# %% [markdown]
# Engle's test looks for volatility clustering, and the Ljung-Box test for autocorrelation in the
# returns themselves. Lags count periods; those beyond half the sample are left out.


# %%
def serial_table(test, lags):
    usable = [lag for lag in lags if lag < count // 2 - 1]
    results = {name: test(returns[name], usable) for name in names}
    table = by_asset(lambda name: results[name]["statistic"])
    critical = results[names[0]]["critical_value"].rename("Critical value")
    rejected = table > critical
    evidence = f"{rejected.sum(axis=None)} of {rejected.size} tests reject at 5%"
    table = pd.concat([table, critical.to_frame().T]).rename(columns="lag {}".format)
    return table, bool(rejected.all(axis=None)), evidence


ARCH_LAGS = [1, 2, 5, 10, 15, 20, 25, 30]
table, holds, evidence = serial_table(arch_lm, ARCH_LAGS)
caption = "Engle's ARCH statistic, and its 5% critical value."
study.table(
    "2", table, caption, formats=",.0f", row_formats={"Critical value": ".2f"}, note=why(STRAY)
)
study.finding("table_2", "Every series shows ARCH effects at every lag", holds, evidence)

table, holds, evidence = serial_table(ljung_box, [40, 120, 240, 480, 960, 1920, 9600, 38400])
study.table(
    "3",
    table,
    "The Ljung-Box statistic, and its 5% critical value, at the lags that the paper's critical "
    "values imply.",
    formats=",.0f",
    note=why("The gap arises in the first lags, which depend most on how the bars were made."),
)
study.finding("table_3", "Every series is autocorrelated at every lag", holds, evidence)
study.say(
    "A rejection is not yet long memory. The Ljung-Box statistic is a running sum, so one short "
    "lag can carry all the longer ones, and volatility clustering alone inflates it."
)

# %% tags=["only:copula_comovement_aord"]
if study.comparable:
    rises = [t.loc["AORD"].iloc[[0, -1]].diff().iloc[1] for t in (table, study.printed("table_3"))]
    study.say(
        f"From the first column of Table 3 to the last, our statistic rises by {rises[0]:,.0f} and "
        f"the printed one by {rises[1]:,.0f}. That bears out our reading of the paper's lags."
    )
    study.say(
        "The paper's largest and smallest AORD returns are equal in size to five digits, as they "
        "would be if one price were wrong and the next one right. The next table starts from that "
        "printed size: it puts one such price in the middle of our series and changes nothing else."
    )
    printed_row = pd.concat([study.printed(t).loc["AORD"] for t in ("table_1", "table_2")])
    ours = in_percent.iloc[:, 0].to_numpy()
    strayed = ours.copy()
    strayed[count // 2 : count // 2 + 2] = printed_row["maximum"] * np.array([1, -1])
    stray = pd.DataFrame(
        [
            {**describe(x), **arch_lm(x, [1, 5, 30])["statistic"].rename("lag {}".format)}
            for x in (ours, strayed)
        ],
        index=["Our series", "With one stray price"],
    )[["kurtosis", "lag 1", "lag 5", "lag 30"]]
    stray.loc["Printed"] = printed_row
    caption = "Kurtosis and ARCH statistics, without and with one stray price of the printed size."
    study.table("stray_price", stray, caption, formats=",.0f")
    kurtosis, first_lag = (
        stray[column].map("{:,.0f}".format).tolist() for column in stray.columns[:2]
    )
    stray_result = (
        f"The paper's series seems to hold a stray price. Adding one takes our first ARCH "
        f"statistic from {first_lag[0]} to {first_lag[1]} (printed: {first_lag[2]}), and our "
        f"kurtosis from {kurtosis[0]} to {kurtosis[1]} (printed: {kurtosis[2]})."
    )
    study.say(stray_result)

# %% [markdown]
# ## The margins
#
# ARMA-GARCH is estimated once per series by normal quasi-likelihood. The six models of the noise
# are then fitted to its standardised residuals.

# %%
model = ArmaGarch(ar=1, ma=1)
fits = {name: ResidualModels.fit(model, returns[name]) for name in names}
SYMBOLS = {"const": "α₀", "ar1": "α₁", "ma1": "β₁", "omega": "κ", "beta1": "γ₁", "alpha1": "θ₁"}
rows = {}
for name, fit in fits.items():
    rows[name], rows[f"{name}, s.e."] = fit.garch.params, fit.garch.std_errors
study.table(
    "4",
    pd.DataFrame(rows).T[list(SYMBOLS)].rename(columns=SYMBOLS),
    "ARMA(1,1)-GARCH(1,1) for decimal returns, with standard errors (s.e.) from the Hessian.",
    formats={"α₀": ".2e", "κ": ".2e"} | dict.fromkeys(["α₁", "β₁", "γ₁", "θ₁"], ".4f"),
    note=why(
        {
            "AORD": "The AR and MA roots nearly cancel, so they are poorly determined. We found no "
            "cause for the gap in the variance equation beyond the difference in the bars.",
            "AORD, s.e.": "Four printed errors are millions of times smaller than ours.",
        }
    ),
)
on_bound = sum("persistence" in fit.garch.at_bound for fit in fits.values())
study.say(
    f"γ₁ + θ₁ is at its bound of 1 for {on_bound} of {len(names)} series; there a simulated path "
    f"has no long-run variance to return to. All estimates converged for "
    f"{sum(fit.converged for fit in fits.values())} of {len(names)}."
)

residuals = pd.DataFrame({name: fit.garch.std_residuals for name, fit in fits.items()})
table = by_asset(
    lambda name: (
        {"mean": residuals[name].mean(), "variance": residuals[name].var()}
        | moments(residuals[name])
    )
)
study.table(
    "5",
    table,
    "The standardised residuals.",
    formats={"mean": ".4f", "variance": ".4f", "kurtosis": ".1f", "skewness": ".3f"},
    note=why("The residuals follow from Table 4, and their moments from a few extreme returns."),
)
study.finding(
    "table_5",
    "The residuals still have heavier tails than the normal law",
    holds=bool((table["kurtosis"] > 3).all()),
    evidence=f"lowest kurtosis {table['kurtosis'].min():.1f}",
)

# %%
table = by_asset(
    lambda name: {
        "H, Whittle": fits[name].whittle.hurst,
        "s.e.": fits[name].whittle.std_error,
        "H, FIRT": fits[name].firt.hurst,
        "α": fits[name].stable.alpha,
        "β": fits[name].stable.beta,
        "γ": fits[name].stable.scale,
        "ζ": fits[name].stable.s1_location,
    }
)
study.table(
    "6",
    table,
    "The residuals' Hurst index as fractional Gaussian noise (Whittle, with its standard error) "
    "and as fractional stable noise (FIRT), and their stable law in the S1 form.",
    formats=".4f",
    note=why("The residuals differ, and our stable law is the maximum of its likelihood."),
)
persistent = sum(fit.whittle.conf_int()[0] > 0.5 for fit in fits.values())
study.finding(
    "table_6",
    "The residuals of every series have long memory",
    holds=persistent == len(names),
    evidence=f"Whittle's 95% interval lies above 1/2 for {persistent} of {len(names)}",
)
after_ar5 = pd.Series(
    [whittle_hurst(ArmaGarch(ar=5).fit(returns[name]).std_residuals).hurst for name in names]
)
study.say(
    "Whittle's estimate leans on the shortest lags, so it also picks up any short memory that "
    f"ARMA(1,1) has left. It averages {table['H, Whittle'].mean():.3f} here, and "
    f"{after_ar5.mean():.3f} with five autoregressive lags in the mean. Fractional stable noise is "
    "persistent only where its index exceeds 1/α, which is so for "
    f"{(table['H, FIRT'] > 1 / table['α']).sum()} of {len(names)} series."
)

# %% [markdown]
# ## Which noise fits best?
#
# For each window and series, each model simulates one path. Smaller distances are better. A heavy
# tail can feed on itself through the variance equation until the path blows up; such a path is
# counted below, and scored like any other.

# %%
scores = score_residual_models(returns, fits, stretches, study.rng("margins"), refit_windows)
same_unit, own_spread, mismatched = (scores[scores["scale"] == scale] for scale in SCALES)


def summarise(frame):
    """The layout of the paper's Tables 7 and 8."""
    grouped = frame.groupby("model", sort=False)
    statistics = ["mean", "median", "std", "max", "min"]
    table = pd.concat({distance: grouped[distance].agg(statistics) for distance in DISTANCES})
    return table.assign(range=table["max"] - table["min"]).rename_axis([None, None])


table = summarise(same_unit)
study.table(
    "7",
    table,
    f"Distances between real and simulated returns in the same unit, over {windows * len(names):,} "
    "windows.",
    row_formats={f"{d}, {m}": ".1f" if d == "CvM" else ".3f" for d, m in table.index},
    comparable=False,
)
best = {distance: table.loc[distance, "mean"].idxmin() for distance in DISTANCES}
FGN = "fractional Gaussian"
study.finding(
    "table_7",
    "Fractional Gaussian noise has the smallest mean of all three distances",
    holds=set(best.values()) == {FGN},
    evidence="smallest: " + ", ".join(f"{name} in {distance}" for distance, name in best.items()),
)

# %% [markdown]
# The left panels show the same distances. The right panels show what becomes of them if the real
# returns are in percent and the simulated ones are not.

# %%
for number, distance in enumerate(DISTANCES, start=2):
    figure, axes = plots.subplots(1, 2, height=2.7, sharey=True)
    panels = {"Same unit": same_unit, "Percent against decimal": mismatched}
    for ax, (title, frame) in zip(axes, panels.items(), strict=True):
        ax.boxplot(
            [frame.loc[frame["model"] == name, distance] for name in MODELS],
            orientation="horizontal",
            widths=0.6,
            medianprops={"color": plots.COLOURS[0], "linewidth": 2},
            flierprops={"markersize": 2, "markeredgecolor": plots.DATA},
        )
        ax.set(title=title, xlabel=distance)
    if distance != "KS":
        axes[0].set_xscale("log")
    axes[0].set_yticks(range(1, len(MODELS) + 1), MODELS)
    axes[0].invert_yaxis()
    study.figure(str(number), figure, f"The {distance} distance of each noise, over all windows.")

# %% [markdown]
# ## Which copula fits best?

# %%
if not several:
    study.say("There is one series, so the copula part, Table 8 included, is left out.")
else:
    study.say(
        "As in the paper, every margin is now driven by fractional Gaussian noise. A copula links "
        "the innovations of each period, and each margin's filter then adds its memory."
    )
    GAUSSIAN, STUDENT, NONE = "Gaussian copula", "t copula", "independence"
    joint = {
        GAUSSIAN: FractionalCopula.fit(residuals, GaussianCopula),
        STUDENT: FractionalCopula.fit(residuals, StudentCopula),
    }
    joint[NONE] = FractionalCopula(GaussianCopula(np.eye(len(names))), joint[STUDENT].hursts)
    margins = [fit.garch for fit in fits.values()]
    joint_scores = score_copulas(returns, margins, joint, stretches, tail_level, study.rng("joint"))
    table = summarise(joint_scores[joint_scores["model"] != NONE])
    study.table(
        "8",
        table,
        f"Distances under each copula, averaged over the assets, in {windows} windows.",
        row_formats={f"{d}, {m}": ".2f" if d == "CvM" else ".4f" for d, m in table.index},
        comparable=False,
    )
    smaller = sum(
        table.loc[(d, STUDENT), "mean"] < table.loc[(d, GAUSSIAN), "mean"] for d in DISTANCES
    )
    study.finding(
        "table_8",
        "The t copula has the smaller mean of all three distances",
        holds=bool(smaller == len(DISTANCES)),
        evidence=f"smaller in {smaller} of 3; Gaussian less t in KS is "
        + interval_text(excess(joint_scores, "KS", GAUSSIAN, STUDENT), 4),
    )

# %% [markdown]
# ## Beyond the paper
#
# ### The noises, with intervals
#
# Each entry below is a model's mean distance less that of fractional Gaussian noise, on the same
# windows. The paper's conclusion needs every interval to lie above zero. The intervals allow for
# the overlap of the windows.


# %%
def against_fgn(frame):
    intervals = {(m, d): excess(frame, d, m, FGN) for m in MODELS[1:] for d in DISTANCES}
    digits = {"AD": 3, "KS": 4, "CvM": 1}
    texts = {d: [interval_text(intervals[m, d], digits[d]) for m in MODELS[1:]] for d in DISTANCES}
    wins = sum(interval.lower > 0 for interval in intervals.values())
    losses = sum(interval.upper < 0 for interval in intervals.values())
    evidence = f"better in {wins} and worse in {losses} of {len(intervals)} comparisons"
    return pd.DataFrame(texts, index=MODELS[1:]), wins == len(intervals), evidence


table, fgn_wins, evidence = against_fgn(same_unit)
caption = "Mean distance less that of fractional Gaussian noise, with 95% intervals"
study.table("excess", table, f"{caption}. Same unit.")
study.finding("table_excess", "On one scale, fractional Gaussian noise wins", fgn_wins, evidence)
mean_ks = same_unit.groupby("model")["KS"].mean()
rival = mean_ks.drop(FGN).idxmin()
gap = excess(same_unit, "KS", FGN, rival)
study.headline(
    f"Fractional Gaussian noise {'wins' if fgn_wins else 'does not win'} once real and simulated "
    f"returns are in one unit: its mean KS distance is {mean_ks[FGN]:.3f} against "
    f"{mean_ks[rival]:.3f} for {rival} noise, a gap with the 95% interval "
    f"{signed(gap.lower, 3)} to {signed(gap.upper, 3)}."
)
study.say(
    "Fractional Gaussian noise is normal at every date, and these distances ignore the order of "
    "the returns, so memory can hardly show in them: its KS distance less that of plain normal "
    f"noise is {interval_text(excess(same_unit, 'KS', FGN, 'normal'), 4)}."
)

# %% [markdown]
# Part of each distance is the gap between the window's volatility and the path's. Taking from both
# series their own median and interquartile range leaves the shape alone to be compared.

# %%
table, holds, evidence = against_fgn(own_spread)
study.table("excess_shape", table, f"{caption}. Each series over its own spread.")
study.finding(
    "table_excess_shape", "On shape alone, fractional Gaussian noise wins", holds, evidence
)

shape_ks = own_spread.groupby("model")["KS"].mean().sort_values()
ranking = ", ".join(f"{name} {value:.4f}" for name, value in shape_ks.items())
study.say(f"On shape alone, the mean KS distances from best to worst are: {ranking}.")

# %% [markdown]
# ### A KS distance of one half
#
# A path that is a hundred times too narrow is nearly a point at the centre of the data. Against a
# point, KS is $1/2$, CvM is $n/12$ and AD is $\sqrt{2n}/2$, whichever noise drove the path.
# All three fall short of that if some real returns are exactly zero, and AD does if a few simulated
# returns reach the size of the real ones.

# %%
means = {
    scale: part.groupby("model")[list(DISTANCES)].mean() for scale, part in scores.groupby("scale")
}
mixed = means["percent against decimal"]
table = pd.DataFrame(
    {
        "blown up": same_unit.groupby("model")["exploded"].sum(),
        "KS, same unit": means["same unit"]["KS"],
        "KS, mixed": mixed["KS"],
        "AD/√(2n), mixed": mixed["AD"] / np.sqrt(2 * window),
        "CvM/n, mixed": mixed["CvM"] / window,
    }
).loc[list(MODELS)]
study.table(
    "scales",
    table.rename_axis(None),
    f"Paths that blew up, of {windows * len(names):,} for each noise, and mean distances in the "
    "same unit and in mixed units (percent against decimal).",
    formats=dict.fromkeys(table.columns[1:], ".3f"),
)
blown_up = (
    f"{table['blown up'].sum():,} of {len(same_unit):,} paths blew up, which means that their "
    "volatility grew ten-thousand-fold."
)
study.say(blown_up)
if refit_windows:
    failed = (~same_unit["converged"]).sum() // len(MODELS)
    study.say(f"In {failed} of {windows * len(names):,} windows a fit did not converge.")
ks_range = {c: f"{table[c].min():.2f} to {table[c].max():.2f}" for c in table.columns[1:3]}

# %% tags=["book-data"]
if study.on_book_data:
    printed_ks = study.printed("table_7").loc[[f"KS, {name}" for name in MODELS[:5]], "mean"].mean()
    gaps = (table.loc[list(MODELS[:5]), ["KS, same unit", "KS, mixed"]] / printed_ks - 1).abs()
    near = (gaps < 0.2).sum()
    explained = near["KS, mixed"] == len(gaps) and near["KS, same unit"] == 0
    study.say(
        f"The paper's first five noises have a mean KS of {printed_ks:.2f}. In mixed units "
        f"{near['KS, mixed']} of our five come within 20% of that, and in the same unit "
        f"{near['KS, same unit']}. So a mismatch of units "
        f"{'is enough to explain' if explained else 'does not by itself explain'} it."
    )
    study.headline(
        f"The paper prints a KS distance of {printed_ks:.2f} for five noises. Ours is "
        f"{ks_range['KS, same unit']} in one unit, and {ks_range['KS, mixed']} when percent is "
        "compared with decimal."
    )
if study.comparable:
    study.headline(stray_result)

# %% [markdown]
# ### The copulas, on joint measures

# %%
if not several:
    study.say("Left out, since there is one series.")
else:
    study.say(
        "KS, AD and CvM see one margin at a time, and every copula has the same margins, so a "
        "difference in Table 8 is simulation noise. The next table adds independent markets, which "
        "the KS distance should not tell from the others, and a joint measure. The tail error is "
        "the root mean square gap between simulated and real tail dependence, over all pairs and "
        "both tails."
    )
    grouped = joint_scores.groupby("model", sort=False)
    table = grouped[["KS", "tail error"]].mean().assign(**{"blown up": grouped["exploded"].sum()})
    table["tail error less the t copula's"] = [
        interval_text(excess(joint_scores, "tail error", name, STUDENT), 3)
        if name != STUDENT
        else None
        for name in table.index
    ]
    study.table(
        "joint",
        table.rename_axis(None),
        f"A marginal and a joint measure, with tails of {percent(tail_level)} and 95% intervals.",
        formats={"KS": ".4f", "tail error": ".3f"},
    )
    tail_gain = excess(joint_scores, "tail error", GAUSSIAN, STUDENT)
    study.finding(
        "table_joint",
        "The t copula matches the joint tails better than the Gaussian",
        holds=tail_gain.lower > 0,
        evidence=f"its tail error is smaller by {interval_text(tail_gain, 3)}",
    )
    gain = held_out_gain(returns, model, StudentCopula, GaussianCopula)
    study.say(
        "The t copula has one more parameter, and so far it was judged on the data it was fitted "
        "to. So we also estimate everything on the first half of the sample, and score the "
        "copulas by their log density on the second."
    )
    study.finding(
        "table_joint",
        "The t copula has the higher likelihood on returns that it has not seen",
        holds=gain.lower > 0,
        evidence=f"it gains {interval_text(gain, 3)} per period",
    )
    verdict = {2: "beats", 1: "wins on one of two joint measures against", 0: "does not beat"}
    study.headline(
        f"The t copula, with {joint[STUDENT].copula.nu:.1f} degrees of freedom, "
        f"{verdict[(gain.lower > 0) + (tail_gain.lower > 0)]} the Gaussian: it gains "
        f"{interval_text(gain, 3)} in held-out log density per period, and "
        f"{interval_text(tail_gain, 3)} in tail error."
    )

# %%
if several:
    student = joint[STUDENT].copula
    seen = empirical_tail_dependence(joint[STUDENT].innovations(residuals), tail_level)
    matrices = {
        "correlation": student.correlation,
        "lower, data": seen.lower,
        "upper, data": seen.upper,
        "Gaussian": joint[GAUSSIAN].copula.tail_dependence(tail_level).lower,
        "t": student.tail_dependence(tail_level).lower,
        "t, limit": student.tail_dependence().lower,
    }
    pairs = pd.DataFrame(
        [[m[pair] for m in matrices.values()] for pair in combinations(range(len(names)), 2)],
        index=[f"{first} and {second}" for first, second in combinations(names, 2)],
        columns=list(matrices),
    )
    table = pairs.nlargest(15, "correlation")
    if len(pairs) > 1:
        table.loc[f"Mean of all {len(pairs)} pairs"] = pairs.mean()
    study.table(
        "tail_dependence",
        table,
        f"The chance that one innovation is in its {percent(tail_level)} tail given that the other "
        "is, for the most correlated pairs. In the limit of extreme tails the Gaussian's is zero.",
        formats=".3f",
    )
    raw = empirical_tail_dependence(returns, tail_level).lower[np.triu_indices(len(names), 1)]
    study.say(
        f"The mean lower coefficient is {pairs['lower, data'].mean():.2f} for the innovations and "
        f"{raw.mean():.2f} for the returns themselves. In the model each volatility wanders on "
        "its own, so any that markets share adds to the tail error of either copula."
    )

# %% [markdown]
# ## Our choices where the paper is silent
#
# - **Markets with different hours.** Only the times at which every series has a price are kept, and
#   returns are taken afterwards, so each row spans one interval for all. Nothing is filled in.
#   Returns over a night are left out unless `overnight` is set. Markets that are never open
#   together have no intraday co-movement to measure: choose overlapping ones with `assets`.
# - **Ticks.** The reading option `bar` turns ticks into bars by the last price. With `bar_method`
#   set to `linear` it uses the paper's equation 6, which looks ahead to the next tick and so must
#   never come before a forecast.
# - **Windows.** All series share the windows. Parameters come from the whole sample, as the
#   paper's Table 4 says, unless `refit_windows` is set. Every path starts at the sample's variance.
# - **Distances.** $\tilde F$ is kept $1/(2n)$ away from 0 and 1 in AD, and CvM has the factor $n$.
#   The paper's formulas show neither, but its numbers imply both.
# - **GEV and GPD.** One GEV law covers all residuals. The GPD is one-sided, so we fit one to each
#   side of the median. Both are estimated by L-moments.
# - **Fractional noise.** The Gaussian kind is simulated exactly, from the same draws as the normal
#   noise. The stable kind is symmetric, with the α, scale and centre of the stable fit, 16 draws
#   to a period and a memory of 1,024 periods.
# - **Copulas** are fitted by maximum likelihood to the ranks of the residuals, after each margin's
#   memory is filtered out.

# %% [markdown] tags=["errata"]
# ### Table 7's distances are those of a point mass
#
# Five models share a KS distance near one half. That happens when one series is far narrower than
# the other, and then the three distances have fixed ratios. Table 1 is in percent, while Table 4's
# parameters describe decimal returns. This check starts from the printed numbers.

# %% tags=["errata"]
table_1, table_3, table_4, table_7, table_8 = (study.printed(f"table_{k}") for k in (1, 3, 4, 7, 8))
size = 3 * table_7.loc["CvM, GPD", "max"]
ad, ks, cvm = (table_7.loc[f"{distance}, {FGN}", "mean"] for distance in DISTANCES)
garch = table_4.loc[table_1.index]
slack = 1 - garch["γ₁"] - garch["θ₁"]
ratios = (table_1["std"] / np.sqrt(garch["κ"] / slack[slack > 0.01])).dropna()
study.say(
    f"Two samples that do not overlap have KS = 1 and CvM = n/3, so the GPD's maxima give n = "
    f"{size:,.0f}. A point mass then has KS = 0.5, AD = {np.sqrt(2 * size) / 2:.1f} and CvM = "
    f"{size / 12:.0f}; the preferred model's printed means are {ks:.4f}, {ad:.1f} and {cvm:.0f}. "
    f"For the {len(ratios)} indices whose γ₁ + θ₁ is under 0.99, Table 1's deviation is "
    f"{ratios.min():.0f} to {ratios.max():.0f} times the one that Table 4 implies."
)

# %% [markdown] tags=["errata"]
# ### Table 8's AD and KS rows appear to be swapped
#
# A KS distance cannot exceed 1, and AD is at least twice KS. Either way round, distances between
# margins cannot rank copulas.

# %% tags=["errata"]
ad, ks = (table_8.loc[f"{distance}, t copula"] for distance in ("AD", "KS"))
lead = table_8.loc["AD, Gaussian copula", "mean"] - ad["mean"]
study.say(
    f"The t copula's printed means are {ks['mean']:.2f} for KS and {ad['mean']:.4f} for AD. Its "
    f"lead over the Gaussian in the latter is {lead:.4f}, against a standard error of "
    f"{ad['std'] / np.sqrt(200):.4f} for either mean."
)

# %% [markdown] tags=["errata"]
# ### Table 3 has four lags to the minute, and two rows that fall
#
# The columns are headed 10 minutes to 1 month. The statistic is a sum of squares, so it cannot
# fall as lags are added; a misplaced digit would explain each fall.

# %% tags=["errata"]
degrees = special.chdtriv(0.95, table_3.loc["Critical value"]).round()
falling = table_3.index[(table_3.diff(axis=1) < 0).any(axis=1)]
study.say(
    f"The printed critical values have {', '.join(f'{d:.0f}' for d in degrees)} degrees of "
    f"freedom. The rows that fall are {' and '.join(falling)}."
)

# %% [markdown] tags=["errata"]
# ### Equations 22 to 24 are the Weibull likelihood
#
# They are given as the likelihood of the stable law, which has no closed form.

# %% tags=["errata"]
draws = Stable(1.5, scale=2.0).rvs(5000, study.rng("stable"))
sizes = np.abs(draws)
weibull = optimize.minimize_scalar(
    lambda a: np.log(np.sum(sizes**a)) - np.log(a) - a * np.log(sizes).mean(), bounds=(0.1, 5)
).x
study.say(
    f"On the sizes of {len(draws):,} simulated stable draws with α = 1.5, equation 24 peaks at "
    f"{weibull:.2f}, and scipy's Weibull fit gives {stats.weibull_min.fit(sizes, floc=0)[0]:.2f}. "
    f"Stable maximum likelihood gives {Stable.fit(draws).alpha:.2f}."
)

# %% [markdown] tags=["errata"]
# ### Equation 20 lacks a power of γ
#
# For $\gamma$ to be a scale, the exponent must hold $\gamma^\alpha |\theta|^\alpha$. Its "sin" is
# the sign function, as equation 21 shows.

# %% tags=["errata"]
study.say(
    "The same draws have γ = 2. At θ = 0.5 their characteristic function is "
    f"{np.cos(0.5 * draws).mean():.3f}; the equation gives {np.exp(-2 * 0.5**1.5):.3f} as printed "
    f"and {np.exp(-((2 * 0.5) ** 1.5)):.3f} with the power."
)

# %% [markdown] tags=["errata"]
# ### Equation 14 needs another normalisation
#
# Whittle's criterion takes this short form only if the logarithm of the spectral density
# integrates to zero. Scaled to variance 1, as in the text, it pulls the estimate towards one half.

# %% tags=["errata"]
noise = FractionalGaussianNoise(0.8).rvs(8192, study.rng("whittle"))
periodogram, frequencies = np.abs(np.fft.rfft(noise)[1:]) ** 2, np.arange(1, 4097) * np.pi / 4096
as_printed = optimize.minimize_scalar(
    lambda h: np.sum(periodogram / FractionalGaussianNoise(h).spectral_density(frequencies)),
    bounds=(0.01, 0.99),
).x
study.say(
    f"On simulated noise with H = 0.8, the criterion as printed gives {as_printed:.2f}, and "
    f"Whittle's gives {whittle_hurst(noise).hurst:.2f}."
)

# %% [markdown] tags=["errata"]
# ### Step 5 of the t copula's algorithm must scale z
#
# As printed it scales the independent draws $y$, and the correlation of step 4 is lost.

# %% tags=["errata"]
rng, correlation = study.rng("algorithm"), np.array([[1, 0.7], [0.7, 1]])
y, mixing = rng.standard_normal((5000, 2)), np.sqrt(4 / rng.chisquare(4, (5000, 1)))
z = y @ np.linalg.cholesky(correlation).T
taus = [stats.kendalltau(*(mixing * draws).T).statistic for draws in (y, z)]
study.say(
    f"A correlation of 0.7 means a Kendall's τ of {2 / np.pi * np.arcsin(0.7):.2f}. Simulation "
    f"gives {taus[0]:z.2f} with y and {taus[1]:.2f} with z."
)

# %% [markdown] tags=["errata"]
# ### How the copula meets the memory is not stated
#
# The usual way to impose a copula, reordering each margin by rank, shuffles time. Passing
# copula-linked innovations through each margin's filter keeps both.

# %% tags=["errata"]
copula = StudentCopula(correlation, nu=4)
filtered = FractionalCopula(copula, (0.7, 0.7)).rvs(5000, rng)
reordered = np.take_along_axis(np.sort(filtered, 0), copula.rvs(5000, rng).argsort(0).argsort(0), 0)
(kept, kept_tau), (lost, lost_tau) = (
    (whittle_hurst(path[:, 0]).hurst, stats.kendalltau(*path.T).statistic)
    for path in (filtered, reordered)
)
study.say(
    f"Asked for H = 0.7 and the same τ, reordering gives H = {lost:.2f} and τ = {lost_tau:.2f}; "
    f"filtering gives H = {kept:.2f} and τ = {kept_tau:.2f}."
)

# %%
study.finish()
