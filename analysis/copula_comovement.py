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
from typing import Optional

import numpy as np
import pandas as pd

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.prose import interval, percent, span, tally
from paperlib.compendium.types import AtLeast, Between, Count, Date, Level, Sources
from paperlib.data import Sample, periods_per_year
from paperlib.dependence import GaussianCopula, StudentCopula
from paperlib.diagnostics import arch_lm, ljung_box
from paperlib.distributions import Stable
from paperlib.experiments import sun2009
from paperlib.experiments.sun2009 import DISTANCES, FGN
from paperlib.risk import FractionalCopula
from paperlib.timeseries import ArmaGarch, rescaled_range_hurst, whittle_hurst

# %% tags=["parameters"]
# A data set of the catalogue, or your own files. reuters_minute holds seven of the paper's indices.
data: Sources = "world_3min"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all. With one asset the copulas are left out.
assets: Optional[list[str]] = None
# First date of the sample.
start: Optional[Date] = None
# Last date of the sample.
end: Optional[Date] = None
# Keep only this many returns, the latest; by default all.
latest: Optional[Count] = None
# Keep the intraday returns that span a night.
overnight: bool = False
# Number of random windows.
windows: Between[3, 10000] = 200
# Returns in a window; by default a month, but at least 250 and at most a third of the sample.
window: Optional[AtLeast[50]] = None
# Estimate the six residual models on each window, not once for the whole sample (much slower).
refit_windows: bool = False
# Tail probability at which tail dependence is measured.
tail_level: Level = 0.05

# %%
study = Study("copula_comovement", globals())
dataset = study.load()
chosen = assets or dataset.assets
sample = Sample.of(dataset, chosen, start, end, latest=latest, at_least=250, overnight=overnight)
returns, count, several = sample.returns, len(sample), len(chosen) > 1
window = window or min(max(periods_per_year(returns) // 12, 250), count // 3)
shortest = max(len(chosen) + 1, int(np.ceil(1 / tail_level)), 128 if refit_windows else 0)
if window < shortest:
    raise InputError(
        f"A window of {window} returns is too short for these assets and settings. "
        f"Set window to {shortest} or more, or use fewer assets."
    )
stretches = sun2009.Windows.random(count, window, windows, study.rng("windows"))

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
# simulated path of the same length, the Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises
# distances are
#
# $$\mathrm{KS} = \sup |F_s - \tilde F|, \qquad
# \mathrm{AD} = \sup \frac{|F_s - \tilde F|}{\sqrt{\tilde F (1 - \tilde F)}}, \qquad
# \mathrm{CvM} = n \int (F_s - \tilde F)^2 \, d\tilde F .$$
#
# [The long-memory methods](../book/methods/long-memory.md) say how each noise is simulated.
#
# ## Data

# %% [markdown] tags=["book-data", "only:copula_comovement"]
# The paper uses one-minute Reuters quotes of nine indices in 2002 and 2003, which are not public.
# This chapter uses three-minute quotes of contracts for difference on six of those markets, in
# 2026. They trade almost around the clock, so they move together at the same instant, which cash
# indices in different time zones cannot. The paper's findings can be tested on them; its numbers
# are not comparable. The next chapter takes the one index that we have for the paper's own years.

# %% [markdown] tags=["book-data", "only:copula_comovement_aord"]
# This is the first of the paper's nine indices, over the paper's own two years, at one minute. Our
# bars come from a public copy, and the paper interpolated its own from ticks. The AORD rows of
# Tables 1 to 6 can be compared number by number. Table 7 pools nine indices, so it cannot.

# %%
study.say(
    f"The sample has {sample}. Each of the {windows} windows holds {window:,} of them, so about "
    f"{count / window:.0f} would fit side by side."
)
figure, ax = plots.subplots(height=3.6)
plots.lines(ax, returns.cumsum(), "Cumulative log return")
nights = " Moves outside the common trading hours are left out." * (dataset.intraday > overnight)
study.figure("1", figure, f"The movement of each series.{nights}")

# %% [markdown]
# ## Tails, clustering and memory
#
# The normal law has a kurtosis of 3 and a stable tail index $\alpha$ of 2. A higher kurtosis or a
# lower $\alpha$ means heavier tails. The rescaled range (R/S) estimates $H$ from how fast the range
# of the summed returns grows with time.


# %%
def moments(frame):
    z = (frame - frame.mean()) / frame.std(ddof=0)
    return {"kurtosis": (z**4).mean(), "skewness": (z**3).mean()}


y = 100 * returns
summary = pd.DataFrame({"mean": y.mean(), "std": y.std(), **moments(y)})
summary["minimum"], summary["maximum"] = y.min(), y.max()
summary["Hurst"] = returns.apply(lambda x: rescaled_range_hurst(x).hurst)
summary["α"] = returns.apply(lambda x: Stable.fit(x).alpha)

# %%
STRAY = "One stray price in the paper's series would explain much of the gap: see Table E2."
SOURCE = "Our bars come from another source, and a few extreme returns decide the skewness."
notes = dict.fromkeys(summary, SOURCE) | dict.fromkeys(["kurtosis", "minimum", "maximum"], STRAY)
notes["mean"] = "Both means are within sampling error of zero."
notes["α"] = "Our α maximises the stable likelihood; the paper's equations 22 to 24 do not."
caption = "Log returns in percent, with the R/S estimate of H and the stable tail index α."
formats = {"mean": ".1e", "std": ".4f", "kurtosis": ".1f", "*": ".3f"}
study.table("1", summary, caption, formats=formats, note=notes if study.comparable else None).claim(
    "Returns have heavier tails than the normal law",
    (summary["kurtosis"] > 3).all() and (summary["α"] < 2).all(),
    f"lowest kurtosis {summary['kurtosis'].min():.1f}; highest α {summary['α'].max():.2f}",
)

# %% [markdown]
# The paper takes any Hurst index other than one half as a sign of memory. But R/S gives a little
# more than one half on noise that has none, so we set each estimate against the same returns in
# shuffled order. Without memory, it falls outside the range of 39 shuffles one time in twenty.


# %%
def shuffled(x):
    rng = study.rng(f"shuffle {x.name}")
    found = [rescaled_range_hurst(rng.permutation(x)).hurst for _ in range(39)]
    return pd.Series({"shuffled, lowest": min(found), "shuffled, highest": max(found)})


table = summary[["Hurst"]].join(returns.apply(shuffled).T)
table["outside"] = ~table["Hurst"].between(table["shuffled, lowest"], table["shuffled, highest"])
study.table("shuffled", table, "R/S on the real and on the shuffled returns.", formats=".3f").claim(
    "R/S shows memory in every series", table["outside"].all(), f"{tally(table['outside'])} outside"
)

# %% [markdown]
# Engle's test looks for volatility clustering: large moves that follow large moves. A statistic
# above the critical value rejects "no clustering". Lags count periods; those beyond half the sample
# are left out.


# %%
def serial_table(test, lags):
    results = {
        name: test(returns[name], [k for k in lags if k < count // 2 - 1]) for name in chosen
    }
    table = pd.DataFrame({name: result["statistic"] for name, result in results.items()})
    table["Critical value"] = results[chosen[0]]["critical_value"]
    return table.rename("lag {}".format).rename_axis(None).T


arch = serial_table(arch_lm, [1, 2, 5, 10, 15, 20, 25, 30])
rejected = arch.iloc[:-1] > arch.iloc[-1]
caption = "Engle's ARCH statistic, and its 5% critical value."
note = STRAY if study.comparable else None
study.table(
    "2", arch, caption, formats=",.0f", row_formats={"Critical value": ".2f"}, note=note
).claim(
    "Every series shows ARCH effects at every lag",
    rejected.all(axis=None),
    f"{tally(rejected)} reject",
)

# %% [markdown]
# The Ljung-Box test looks for autocorrelation in the returns themselves. A rejection is not yet
# long memory: the statistic is a running sum, so one short lag can carry all the longer ones, and
# volatility clustering alone inflates it. We use the lags that the paper's critical values imply.

# %%
box = serial_table(ljung_box, [40, 120, 240, 480, 960, 1920, 9600, 38400])
rejected = box.iloc[:-1] > box.iloc[-1]
caption = "The Ljung-Box statistic, and its 5% critical value."
note = "The gap arises in the first lags, which depend most on how the bars were made."
study.table("3", box, caption, formats=",.0f", note=note if study.comparable else None).claim(
    "Every series is autocorrelated at every lag",
    rejected.all(axis=None),
    f"{tally(rejected)} reject",
)

# %% [markdown] tags=["book-data", "only:copula_comovement_aord"]
# The paper's largest and smallest AORD returns are equal in size to five digits, as they would be
# if one price were wrong and the next one right. The next table starts from that printed size: it
# puts one such price in the middle of our series and changes nothing else.

# %% tags=["only:copula_comovement_aord"]
if study.comparable:
    printed = pd.concat([study.printed(name).loc["AORD"] for name in ("table_1", "table_2")])
    both = pd.DataFrame({"Our series": y["AORD"], "With one stray price": y["AORD"]})
    both.iloc[count // 2 : count // 2 + 2, 1] = printed["maximum"] * np.array([1, -1])
    stray = both.apply(lambda x: arch_lm(x, [1, 5, 30])["statistic"]).rename("lag {}".format).T
    stray.insert(0, "kurtosis", moments(both)["kurtosis"])
    stray.loc["Printed"] = printed
    caption = "Kurtosis and ARCH statistics, without and with one stray price of the printed size."
    study.table("stray_price", stray.rename_axis(columns=None), caption, formats=",.0f")
    change = "from {:,.0f} to {:,.0f} (printed: {:,.0f})".format
    stray_result = (
        "The paper's series seems to hold a stray price. Adding one takes our first ARCH statistic "
        f"{change(*stray['lag 1'])}, and our kurtosis {change(*stray['kurtosis'])}."
    )
    study.say(stray_result)

# %% [markdown]
# ## The margins
#
# A margin is one series on its own. ARMA-GARCH is estimated once for each, as if the noise were
# normal ([the GARCH methods](../book/methods/garch.md)). Where $\gamma_1 + \theta_1$ reaches 1, a
# simulated path has no long-run variance to return to.

# %%
model = ArmaGarch(ar=1, ma=1)
fits = {name: sun2009.ResidualModels.fit(model, returns[name]) for name in chosen}
SYMBOLS = {"const": "α₀", "ar1": "α₁", "ma1": "β₁", "omega": "κ", "beta1": "γ₁", "alpha1": "θ₁"}
rows = {}
for name, fit in fits.items():
    rows[name], rows[f"{name}, s.e."] = fit.garch.params, fit.garch.std_errors
notes = {
    "AORD": "The AR and MA roots nearly cancel, so they are poorly determined.",
    "AORD, s.e.": "Four printed errors are millions of times smaller than ours.",
}
study.table(
    "4",
    pd.DataFrame(rows).T[list(SYMBOLS)].rename(columns=SYMBOLS),
    "ARMA(1,1)-GARCH(1,1) for decimal returns, with standard errors (s.e.) from the Hessian.",
    formats={"α₀": ".2e", "κ": ".2e", "*": ".4f"},
    note=notes if study.comparable else None,
)
on_bound = tally(["persistence" in fit.garch.at_bound for fit in fits.values()])
converged = tally([fit.converged for fit in fits.values()])
study.say(f"γ₁ + θ₁ is at 1 for {on_bound} series. All estimates converged for {converged}.")

# %% [markdown]
# The standardised residuals estimate the noise $u_t$. If clustering explained all of the heavy
# tails, their kurtosis would be 3.

# %%
residuals = pd.DataFrame({name: fit.garch.std_residuals for name, fit in fits.items()})
table = pd.DataFrame({"mean": residuals.mean(), "variance": residuals.var(), **moments(residuals)})
formats = {"kurtosis": ".1f", "skewness": ".3f", "*": ".4f"}
note = "The residuals follow from Table 4, and their moments from a few extreme returns."
note = note if study.comparable else None
study.table("5", table, "The standardised residuals.", formats=formats, note=note).claim(
    "The residuals still have heavier tails than the normal law",
    (table["kurtosis"] > 3).all(),
    f"lowest kurtosis {table['kurtosis'].min():.1f}",
)

# %% [markdown]
# The six noises are fitted to these residuals. Whittle's method estimates $H$ for fractional
# Gaussian noise, which is persistent above $1/2$. The finite impulse response method (FIRT) does
# so for fractional stable noise, which is persistent only above $1/\alpha$.

# %%
table = pd.DataFrame({name: fit.estimates for name, fit in fits.items()}).T
caption = "The residuals' Hurst indices, and their stable law in the S1 form."
note = "The residuals differ, and our stable law is the maximum of its likelihood."
persistent = [fit.whittle.conf_int()[0] > 0.5 for fit in fits.values()]
study.table("6", table, caption, formats=".4f", note=note if study.comparable else None).claim(
    "The residuals of every series have long memory",
    all(persistent),
    f"Whittle's 95% interval lies above 1/2 for {tally(persistent)}",
)
after_ar5 = returns.apply(lambda x: whittle_hurst(ArmaGarch(ar=5).fit(x).std_residuals).hurst)
study.say(
    "Whittle's estimate also picks up any short memory that ARMA(1,1) has left. It averages "
    f"{table['H, Whittle'].mean():.3f} here, and {after_ar5.mean():.3f} after five autoregressive "
    f"lags. The FIRT index exceeds 1/α for {tally(table['H, FIRT'] > 1 / table['α'])} series."
)

# %% [markdown]
# ## Which noise fits best?
#
# For each window and series, each model simulates one path. Smaller distances are better. A heavy
# tail can feed on itself through the variance equation until the path blows up; such a path is
# counted below, and scored like any other.

# %%
scores = sun2009.score_residual_models(
    returns, fits, stretches, study.rng("margins"), refit_windows
)
same_unit, own_spread, mixed = scores.values()
table = same_unit.summary()
caption = (
    f"Distances between real and simulated returns in one unit, in {windows} windows a series."
)
formats = {f"{d}, {noise}": ".1f" if d == "CvM" else ".3f" for d, noise in table.index}
best = {distance: table.loc[distance, "mean"].idxmin() for distance in DISTANCES}
study.table("7", table, caption, row_formats=formats, comparable=False).claim(
    "Fractional Gaussian noise has the smallest mean of all three distances",
    set(best.values()) == {FGN},
    "smallest: " + ", ".join(f"{name} in {distance}" for distance, name in best.items()),
)

# %% [markdown]
# The left panels show the same distances; each box holds the middle half of the windows. The right
# panels show what becomes of them if only the real returns are in percent.

# %%
STYLE = {"orientation": "horizontal", "widths": 0.6, "flierprops": {"markersize": 2}}
for number, distance in enumerate(DISTANCES, start=2):
    titles = ["Same unit", "Percent against decimal"]
    figure, axes = plots.named_panels(titles, distance, height=2.7, sharey=True)
    for ax, scored in zip(axes.values(), (same_unit, mixed), strict=True):
        noises, values = zip(*scored.by_model[distance], strict=True)
        ax.boxplot(values, medianprops={"color": plots.COLOURS[0], "linewidth": 2}, **STYLE)
    axes["Same unit"].set_yticks(range(1, 7), noises)
    axes["Same unit"].set(xscale="linear" if distance == "KS" else "log", ylim=(6.5, 0.5))
    study.figure(str(number), figure, f"The {distance} distance of each noise, over all windows.")

# %% [markdown]
# ## Which copula fits best?
#
# A copula says how series move together, whatever their margins. Under the t copula extremes tend
# to come together; under the Gaussian they do not. As in the paper, every margin is now driven by
# fractional Gaussian noise. The copula links each period's shocks, and a filter adds the memory.

# %%
GAUSSIAN, STUDENT, NONE = "Gaussian copula", "t copula", "independence"
if several:
    families = {GAUSSIAN: GaussianCopula, STUDENT: StudentCopula}
    joint = {name: FractionalCopula.fit(residuals, family) for name, family in families.items()}
    joint[NONE] = FractionalCopula(GaussianCopula(np.eye(len(chosen))), joint[STUDENT].hursts)
    margins, rng = [fit.garch for fit in fits.values()], study.rng("joint")
    copulas = sun2009.score_copulas(returns, margins, joint, stretches, tail_level, rng)
    table = copulas.summary().drop(NONE, level=1)
    caption = f"Distances under each copula, averaged over the assets, in {windows} windows."
    formats = {f"{d}, {name}": ".2f" if d == "CvM" else ".4f" for d, name in table.index}
    smaller = [copulas.excess(d, GAUSSIAN, STUDENT).estimate > 0 for d in DISTANCES]
    study.table("8", table, caption, row_formats=formats, comparable=False).claim(
        "The t copula has the smaller mean of all three distances", all(smaller), tally(smaller)
    )
else:
    study.say("There is one series, so the copula part, Table 8 included, is left out.")

# %% [markdown]
# ## Beyond the paper
#
# ### The noises, with intervals
#
# Each entry below is a model's mean distance less that of fractional Gaussian noise, on the same
# windows. The paper's conclusion needs every interval to lie above zero. The intervals allow for
# the overlap of the windows.


# %%
def in_words(effect, number_format=".3f"):
    return interval(effect.estimate, effect.lower, effect.upper, number_format)


def against_fgn(name, scored, scale, claim):
    gaps = pd.DataFrame({d: {m: scored.excess(d, m, FGN) for m in noises[1:]} for d in DISTANCES})
    digits = {"AD": ".3f", "KS": ".4f", "CvM": ".1f"}
    table = gaps.apply(lambda column: column.map(lambda gap: in_words(gap, digits[column.name])))
    caption = f"Mean distance less that of fractional Gaussian noise, with 95% intervals. {scale}."
    wins = gaps.map(lambda gap: gap.lower > 0)
    study.table(name, table, caption).claim(claim, wins.all(axis=None), f"better in {tally(wins)}")
    return wins.all(axis=None)


wins = against_fgn("excess", same_unit, "Same unit", "On one scale, fractional Gaussian noise wins")
mean_ks = same_unit.by_model["KS"].mean()
rival = mean_ks.drop(FGN).idxmin()
gap = same_unit.excess("KS", FGN, rival)
study.headline(
    f"Fractional Gaussian noise {'wins' if wins else 'does not win'} once real and simulated "
    f"returns are in one unit: its mean KS distance is {mean_ks[FGN]:.3f} against "
    f"{mean_ks[rival]:.3f} for {rival} noise, a gap of {in_words(gap)}."
)

# %% [markdown]
# Fractional Gaussian noise is normal at every date, and these distances ignore the order of the
# returns. So memory can hardly show in them, as the row of plain normal noise bears out.
#
# Part of each distance is the gap between the window's volatility and the path's. Taking from both
# series their own median and interquartile range leaves the shape alone to be compared.

# %%
claim = "On shape alone, fractional Gaussian noise wins"
against_fgn("excess_shape", own_spread, "Each series over its own spread", claim)
ranking = ", ".join(
    f"{m} {ks:.4f}" for m, ks in own_spread.by_model["KS"].mean().sort_values().items()
)
study.say(f"On shape alone, the mean KS distances from best to worst are: {ranking}.")

# %% [markdown]
# ### A KS distance of one half
#
# A path that is a hundred times too narrow is nearly a point at the centre of the data. Against a
# point, KS is $1/2$, CvM is $n/12$ and AD is $\sqrt{2n}/2$, whichever noise drove the path.
# All three fall short of that if some real returns are exactly zero, and AD does if a few simulated
# returns reach the size of the real ones.

# %%
means = mixed.by_model[["KS", "AD", "CvM"]].mean() / [1, np.sqrt(2 * window), window]
table = means.set_axis(["KS, mixed", "AD/√(2n), mixed", "CvM/n, mixed"], axis=1)
table.insert(0, "KS, same unit", mean_ks)
table.insert(0, "blown up", same_unit.by_model["exploded"].sum())
caption = (
    f"Paths whose volatility grew ten-thousand-fold, of {windows * len(chosen):,} for each noise, "
    "and mean distances in the same unit and in mixed units (percent against decimal)."
)
study.table("scales", table, caption, formats=dict.fromkeys(table.columns[1:], ".3f"))
if refit_windows:
    failed = ~same_unit.by_model.get_group(FGN)["converged"]
    study.say(f"In {tally(failed)} windows a fit did not converge.")

# %% tags=["book-data"]
if study.on_book_data:
    printed_ks = study.printed("table_7").loc[[f"KS, {name}" for name in noises[:5]], "mean"].mean()
    near = (table.iloc[:5] / printed_ks - 1).abs() < 0.2
    study.say(
        f"The paper's first five noises have a mean KS of {printed_ks:.2f}. Within 20% of that are "
        f"{tally(near['KS, mixed'])} of ours in mixed units, {tally(near['KS, same unit'])} in one."
    )
    study.headline(
        f"The paper prints a KS distance of {printed_ks:.2f} for five noises. Ours is "
        f"{span(mean_ks, '.2f')} in one unit, and {span(means['KS'], '.2f')} when percent is "
        "compared with decimal."
    )
if study.comparable:
    study.headline(stray_result)

# %% [markdown]
# ### The copulas, on joint measures
#
# Our KS, AD and CvM see one margin at a time, and every copula has the same margins, so a
# difference in our Table 8 is simulation noise. Even independent markets should score as well.
# Tail dependence does see the copula: it is the chance that one series is in its tail, given that
# another is. The tail error is the root mean square gap between its simulated and real values.

# %%
if several:
    table = copulas.by_model[["KS", "tail error"]].mean()
    table["blown up"] = copulas.by_model["exploded"].sum()
    gaps = {name: copulas.excess("tail error", name, STUDENT) for name in (GAUSSIAN, NONE)}
    table["tail error less the t copula's"] = pd.Series(gaps).map(in_words)
    caption = f"A marginal and a joint measure ({percent(tail_level)} tails), with 95% intervals."
    exhibit = study.table("joint", table, caption, formats={"KS": ".4f", "tail error": ".3f"})
    claim = "The t copula matches the joint tails better than the Gaussian"
    exhibit.claim(claim, gaps[GAUSSIAN].lower > 0, f"by {in_words(gaps[GAUSSIAN])}")

# %% [markdown]
# The t copula has one more parameter, and so far it was judged on the data it was fitted to. So we
# also estimate everything on the first half of the sample, and score the copulas by their log
# density on the second.

# %%
if several:
    gain = sun2009.held_out_gain(returns, model, StudentCopula, GaussianCopula)
    claim = "The t copula has the higher likelihood on returns that it has not seen"
    exhibit.claim(claim, gain.lower > 0, str(gain))
    study.headline(
        f"Over the Gaussian, the t copula with {joint[STUDENT].copula.nu:.1f} degrees of freedom "
        f"gains {in_words(gain)} in held-out log density per period, and "
        f"{in_words(gaps[GAUSSIAN])} in tail error."
    )

# %% [markdown]
# Pair by pair, a good copula's tail dependence lies near that of the data. In the model each
# volatility wanders on its own, so any that markets share adds to the tail error of either copula.

# %%
if several:
    pairs = sun2009.pair_table(residuals, joint[GAUSSIAN], joint[STUDENT], tail_level)
    table = pairs.nlargest(15, "correlation")
    if len(pairs) > 1:
        table.loc[f"Mean of all {len(pairs)} pairs"] = pairs.mean()
    caption = (
        f"The chance that one shock is in its {percent(tail_level)} tail given that the other is, "
        "for the most correlated pairs. In the limit of extreme tails the Gaussian's is zero."
    )
    study.table("tail_dependence", table, caption, formats=".3f")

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

# %%
study.finish()
