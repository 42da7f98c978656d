# %%
# From the study: study, eve, assets, weights, models, states, margins, nts_fit, skews, index_fit,
# best, edge, profile, measures, hits, LONG, SYMBOLS, TESTS.
import numpy as np
import pandas as pd

from paperlib.compendium.prose import listed, numbers, span, tally
from paperlib.diagnostics import distances
from paperlib.distributions import StandardNTS
from paperlib.risk import kupiec

# %% [markdown]
# ### Chapter 6 does not state the correlation window of its forecasts
#
# Section 6.3 gives both models a ten-year sample. Its numbers come out only if the correlation is
# taken from the latest year, a rule that the thesis states in section 5.5.2 for another model. The
# thesis prints no counts of exceedances, but its coverage ratios imply them.

# %%
backtests = {0.01: study.printed("table_6_14"), 0.005: study.printed("table_6_15")}
if study.comparable:
    stated = study.printed("table_6_13")["1% VaR"]
    whole = [states[name].portfolio(weights, long_run=True).value_at_risk(0.01) for name in models]
    study.say(
        f"Table 6.13 prints a 1% VaR of {numbers(stated[list(models)], '.4f')} (normal, MVNTS). "
        f"The 250-day correlation gives {numbers(measures['1% VaR'], '.4f')}, and the 2,500-day "
        f"correlation {numbers(whole, '.4f')}."
    )
    for at, printed in backtests.items():
        ratios = np.array([kupiec(np.arange(504) < k, at).statistic for k in range(50)])
        implied = [abs(ratios - printed.at[TESTS["uc"], f"{name} LR"]).argmin() for name in models]
        short, long = (listed(hits[:, at][list(names)]) for names in (LONG, LONG.values()))
        study.say(
            f"At {at:.1%} the printed ratios imply {listed(implied)} exceedances. The "
            f"250-day correlation gives {short}, and the 2,500-day correlation {long}."
        )

# %% [markdown]
# ### Table 6.3 is a local maximum
#
# The printed estimate lies on the lower bound of $a$. The likelihood has a second peak, and is too
# flat in $a$ for the thesis's reading of a small $a$ to be safe.

# %%
if study.comparable:
    study.say(
        f"On the bound we find (a, λ, γ) = ({numbers(edge.params)}). At ({numbers(best.params)}) "
        f"the log-likelihood is higher by {best.loglik - edge.loglik:.2f}; the lowest point "
        f"between the two lies {-profile.loc[: best.alpha].min():.2f} below that peak."
    )

# %% [markdown]
# ### The text under Tables 6.14 and 6.15 describes other p-values
#
# The text says that at the 1% level no Christoffersen test rejects at 10% and that the tail test
# rejects the normal model at 1%. For the 0.5% level it gives MVNTS p-values of 0.06 to 0.16. It
# also says that Christoffersen's independence test does not depend on the level.

# %%
upper, lower = backtests.values()
passed = lower.loc[[TESTS[test] for test in ("uc", "cc", "tail")], "MVNTS p"]
study.say(
    f"The printed tables hold p = {upper.at[TESTS['uc'], 'Normal p']} for the normal model's "
    f"coverage and {upper.at[TESTS['tail'], 'Normal p']} for its tail; MVNTS p-values from "
    f"{passed.min()} to {passed.max()}; and, for MVNTS, independence ratios of "
    f"{upper.at[TESTS['ind'], 'MVNTS LR']} and {lower.at[TESTS['ind'], 'MVNTS LR']} at the two "
    "levels."
)

# %% [markdown]
# ### Table 6.6 holds other maxima
#
# The ARMA likelihood has several peaks. This check starts our search from the printed coefficients.

# %%
if study.comparable:
    printed = study.printed("table_6_6").rename(columns={v: k for k, v in SYMBOLS.items()})
    margin, gains, gaps = models["MVNTS"].margin, pd.Series(0.0, assets), []
    for name, ours in zip(assets, margins.fits, strict=True):
        given = {**printed.loc[name], "nu": ours.params["nu"]}
        gains[name] = ours.loglik - margin.fit(eve.table[name], start=given).loglik
        gaps.append(margin.filter(eve.table[name], given).volatility / ours.volatility - 1)
    study.say(
        f"It leads to our maximum for {sum(abs(gains) <= 0.01)} stocks, to a lower one for "
        f"{sum(gains > 0.01)} (by up to {gains.max():.1f} in log-likelihood) and to a higher one "
        f"for {sum(gains < -0.01)}. The volatilities that the printed coefficients imply differ "
        f"from ours by {np.mean(np.abs(gaps)):.1%} on average."
    )

# %% [markdown]
# ### Table 6.7 is only partly explained by another clock
#
# Section 6.2.2 estimates the skews with $\lambda$ from the stocks' average residual. Both the
# printed skews and the widths of their intervals are closer to what the $\lambda$ of Table 6.3
# gives. But about as many cells stay far off under either, so this is at best a part of the cause.

# %%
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
        cells = np.array([[fit.beta, *fit.conf_int().loc["beta"]] for fit in fits])
        far = np.abs(cells[:, 1:] / printed_skews[["Lower", "Upper"]] - 1) > 0.2
        study.say(
            f"With the {source} λ = {law.theta:.2f}, our skews miss the printed ones by a median "
            f"of {gap:.3f}, and our intervals have {ratio:.2f} times the printed width; "
            f"{tally(far)} bounds are over 20% off."
        )

# %% [markdown]
# ### Some intervals of Table 6.7 are implausibly narrow
#
# All 29 skews are estimated from equally many residuals under one clock, so their intervals should
# be about equally wide. The exceptions have residuals far out in the tail. A likely cause is that
# a density from the FFT is mostly rounding error there, which spoils a numerical second derivative.

# %%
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

# %% [markdown]
# ### The two infinite rows of Table 6.10 are finite
#
# As the thesis notes, these statistics overflowed. Beyond about 8.3 the normal distribution
# function rounds to 1; working with the logarithm of the upper tail avoids that.

# %%
if study.comparable:
    for name in study.printed("table_6_10").query("AD == inf").index:
        fit = states["Normal"].margins.fits[assets.index(name)]
        found = distances(fit.std_residuals, fit.law)
        study.say(
            f"{name}: the residuals run from {span(fit.std_residuals, '.1f')}; "
            f"AD is {found.ad:.2g} and AD² is {found.ad2:.1f}."
        )

# %% [markdown]
# ### Section 6.3.1 drops the squares from the variance recursion
#
# In our copy it writes $\sigma_{t+1} = \alpha + \theta \sigma_t \xi_t + \beta \sigma_t$. Equation
# 6.2, with squares throughout, is the one that gives the thesis's numbers.

# %%
if study.comparable:
    omega, news, memory = index_fit.params[["omega", "alpha1", "beta1"]]
    literal = index_fit.volatility[0]
    for shock in index_fit.std_residuals:
        literal = omega + (news * shock + memory) * literal
    study.say(
        f"Run without squares on the index's coefficients and innovations, it ends at a daily "
        f"volatility of {literal:.4%}; equation 6.2 gives {index_fit.forecast().volatility[0]:.2%}."
    )
