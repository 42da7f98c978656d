# %%
# From the study: study, returns, test, cut, law_window, joined, garch, volatility, leak.
import numpy as np
from scipy import integrate, special

from paperlib.compendium.prose import numbers, p_text
from paperlib.distributions import fit_nig
from paperlib.risk import kupiec, qlike
from paperlib.timeseries import emd

# %% [markdown]
# ### The paper does not say whether its decomposition used later returns
#
# Section 2 decomposes the whole series, and section 4.1 does not say how the test set was
# decomposed. If it was done in one piece, the volatility for a day depends on that day's return.
# That also thins the tails that the NIG law is meant for. We cannot tell whether it was.

# %%
kurtosis = volatility.rdiv(test, axis=0).kurt()
study.say(
    f"The worst return changes its own whole-sample forecast by {leak:+.0%}. The devolatilised "
    f"test returns have an excess kurtosis of {kurtosis['nor_gar']:.2f} under normal GARCH, "
    f"{kurtosis['nig_msa']:.2f} under the real-time decomposition and "
    f"{kurtosis['nig_msa_lookahead']:.2f} under the whole-sample one."
)

# %% [markdown]
# ### The exceedance rates do not match the counts
#
# Section 4.3 quotes rates for 961 test days. This check starts from the printed figures.

# %%
quoted, days = study.printed("table_4"), int(study.printed("table_sample")["Count"]["Test returns"])
implied, count = quoted["Rate"] * days, quoted.loc["5%, nor_gar", "Exceedances"]
rounded_up = int(np.ceil(implied["0.5%, nor_gar"]))
verdict = kupiec(np.arange(days) < rounded_up, 0.005)
study.say(
    f"The rates {numbers(quoted['Rate'], '.2%')} imply {numbers(implied, '.1f')} exceedances. The "
    f"first is quoted beside a count of more than {count:.0f}, which is {count / days:.2%}. The "
    f"text also says that normal GARCH fails at 0.5%, but even {rounded_up} exceedances give "
    f"LR = {verdict.statistic:.2f} ({p_text(verdict.p_value)})."
)

# %% [markdown]
# ### The split by date differs by one day from the split by count
#
# Section 4 gives the training set 2,768 days and ends it on 31 December 2010.

# %%
if study.comparable:
    study.say(f"That date leaves {len(returns.loc[:'2010']):,} returns. We split by the date.")

# %% [markdown]
# ### The average of the components' volatilities is not on the returns' scale
#
# Step 3 of section 2 averages the volatilities of parts that add up to the return. The fitted scale
# of the NIG law absorbs the gap in the VaR, but not in equations 3.3 and 3.4.

# %%
size = joined["average"].scale
study.say(f"Training returns divided by the average have a root mean square of {size:.2f}, not 1.")

# %% [markdown]
# ### The number of components is not fixed
#
# Section 4.1 assumes that the test set has ten components, like the training set.

# %%
stops = np.linspace(cut, len(returns), 30).astype(int)
sizes = [len(emd(returns.iloc[stop - cut : stop]).components) for stop in stops]
study.say(
    f"The test set alone has {len(emd(test).components)}. Thirty windows as long as the training "
    f"set, ending across the test period, have from {min(sizes)} to {max(sizes)}."
)

# %% [markdown]
# ### GARCH volatility is not a supermartingale
#
# Section 4.3 gives that property, of never being expected to rise, as the reason for taking today's
# volatility as tomorrow's. But the expected variance rises whenever it is below its long-run level,
# and tomorrow's value is known today.

# %%
variance = garch.extend(test).variance
rising = np.mean(garch.params["omega"] + garch.persistence * variance > variance)
fresh, stale = (qlike(100 * test[1:], 1e4 * v).mean() for v in (variance[1:], variance[:-1]))
study.say(
    f"Under normal GARCH the variance is expected to rise in {rising:.0%} of the test periods. "
    f"Carrying today's value forward changes QLIKE from {fresh:.3f} to {stale:.3f}."
)

# %% [markdown]
# ### A moving quantile does not show that the law changes
#
# Section 4.2 infers that it does. But a quantile estimated on a moving window also moves when the
# law is fixed, and more so far in the tail. We draw independent returns from one NIG law, and
# repeat the estimate every 40 periods. The paper's window is unknown, so this uses ours.

# %%
fixed_law, stops = fit_nig(test / volatility["printed_lookahead"]).law, range(0, len(test), 40)
draws = fixed_law.rvs((20, law_window + len(test)), study.rng("fixed law"))
noise = [np.std([fit_nig(x[t : t + law_window]).ppf(0.005) for t in stops]) for x in draws]
stated = study.printed("table_3").loc["0.5%, printed_lookahead", "Deviation"]
study.say(
    f"In 20 such samples the 0.5% quantile has a standard deviation of {min(noise):.2f} to "
    f"{max(noise):.2f}. The paper prints {stated:.2f}."
)

# %% [markdown]
# ### The NIG density lacks a pair of brackets
#
# In our copy of equation 2.3, $K$ stands as a factor, which leaves a multiple of $e^{\beta x}$ with
# no finite integral. It is the Bessel function $K_1$ of $\alpha \sqrt{\delta^2 + (x - \mu)^2}$.

# %%
x = np.linspace(-40, 40, 8001)
root, tilt = np.hypot(1, x), np.exp(np.sqrt(2**2 - 0.5**2) + 0.5 * x)
area = integrate.trapezoid(2 / np.pi * special.k1(2 * root) / root * tilt, x)
study.say(f"Read so, the density with α = 2, β = 0.5, δ = 1 and μ = 0 integrates to {area:.6f}.")
