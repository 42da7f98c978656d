# %%
# From the study: study, joint, chains, moments, models, paths, measures, misses.
import warnings

import numpy as np

from paperlib import DataWarning
from paperlib.compendium.prose import listed, span, tally
from paperlib.dependence import GumbelCopula
from paperlib.distributions import StandardNormal

# %% [markdown]
# ### The kurtosis in Table 2 and the stated range of returns
#
# Section 3.1 puts 99.5% of returns between −0.5% and 0.5%, and appendix C takes that range for the
# grid. A return on a grid of step $\Delta$ has $E[Z^4] \ge \Delta^2 E[Z^2]$, so with a mean near
# zero its kurtosis is at least $(\Delta/\sigma)^2$. This check starts from the printed table.

# %%
printed = study.printed("table_2")
narrowest_step = 0.01 / 5  # five cells across the range; states at its ends would be wider apart
least_kurtosis = (narrowest_step / printed["Deviation"]) ** 2
study.say(
    f"Five states across that range are at least {narrowest_step:.1%} apart. With the printed "
    f"deviations the kurtosis would be at least {span(least_kurtosis, '.1f')}, "
    f"where {span(printed['Kurtosis'], '.2f')} is printed. The table allows steps of at most "
    f"{span(printed['Deviation'] * printed['Kurtosis'] ** 0.5, '.3%')}, so it describes either a "
    "much narrower grid or returns with far lighter tails than the range suggests. Rounding "
    f"matters: here it takes the kurtosis from {span(moments['Raw kurtosis'], '.1f')} down to "
    f"{span(moments['Kurtosis'], '.1f')}."
)

# %% [markdown]
# ### The null hypothesis in the caption of Table 5
#
# The caption takes heteroscedastic residuals as the null and says that it is nearly always
# rejected. The null of Engle's test is that there is no clustering. The conclusion in the text
# agrees with the usual null. This check starts from the printed table.

# %%
printed = study.printed("table_5").to_numpy()
study.say(f"Only {tally(printed < 0.05)} printed p-values are below 5%.")

# %% [markdown]
# ### The number of windows behind Table 6
#
# The text counts 20 windows of six months, each starting three months after the last.

# %%
starts = range(0, 48 - 6 + 1, 3)
study.say(
    f"The 48 months of the sample hold {len(starts)} such windows, and the last has no data after "
    f"it. Twenty would need {6 + 19 * 3} months."
)

# %% [markdown]
# ### The upper limit in equation 16
#
# CVaR is printed as an integral of $\mathrm{VaR}_\gamma$ from $\alpha$ to infinity. The variable
# $\gamma$ is a probability, so the integral ends at 1.

# %%
gamma = 0.99 + 0.01 * (np.arange(100_000) + 0.5) / 100_000
study.say(
    f"For a standard normal loss, the mean of VaR from 0.99 to 1 is "
    f"{StandardNormal().ppf(gamma).mean():.4f}, and the closed form of CVaR gives "
    f"{StandardNormal().avar(0.01):.4f}."
)

# %% [markdown]
# ### The interpolated distribution function of section 2.2
#
# Between two neighbouring possible states $r < s$, the printed line is
# $P(r) + (x-r)\,(P(s)-P(r))$. If an impossible state lies between them, the slope needs the divisor
# $s-r$, and rounding up must skip that state. We spread each state's mass over the one step below
# it, which is the same wherever the states are adjacent.

# %%
masses = {-1: 0.3, 1: 0.7}
(low, below), (high, above) = masses.items()
study.say(
    f"With mass {below} at {low} and {above} at {high}, the printed line reaches "
    f"{below + (high - low) * above:.1f} at {high}, where a distribution function must be 1."
)

# %% [markdown]
# ### Maximum likelihood for a copula of discrete margins
#
# The paper does not say which likelihood it maximises. The copula's density needs exact uniform
# numbers, and a rounded return gives only an interval. Ranks, or random points in the intervals,
# change the estimate. This check simulates from the fitted Gumbel model and estimates it again.

# %%
if joint:
    path = paths["Gumbel on gains"].iloc[:20_000]
    lower, upper = np.stack([chains[name].intervals(path[name]) for name in path], axis=-1)
    with warnings.catch_warnings():  # tied ranks are the very fault on show
        warnings.filterwarnings("ignore", r"\d+% of the values are equal", DataWarning)
        fits = {"average ranks": GumbelCopula.fit_ranks(path)}
    fits["random points"] = GumbelCopula.fit(study.rng("jitter").uniform(lower, upper))
    fits["the interval likelihood"] = GumbelCopula.fit_discrete(lower, upper)
    study.say(
        f"On {len(path):,} simulated steps with a true parameter of "
        f"{models['Gumbel on gains'].copula.theta:.3f} (independence is 1), the estimate is "
        f"{listed(f'{fit.theta:.3f} by {label}' for label, fit in fits.items())}."
    )

# %% [markdown]
# ### One Gumbel parameter for all pairs
#
# The Gumbel copula drives every pair with the same dependence. Simulated correlations can then
# differ only through the margins, so it cannot match a matrix with strong and weak pairs. The paper
# speaks of parameters in the plural, and may have used a richer form that it does not define.

# %%
if joint:
    real, model = (span(measures[k]["Correlations"], ".2f") for k in ("Real, rounded", "Gumbel"))
    study.say(f"In this run the real correlations are {real}, and the Gumbel model's {model}.")

# %% [markdown]
# ### The Gumbel copula's side is not stated
#
# Section 2 applies the copula to returns, which ties the assets' gains together in the tail.
# Section 3 chooses it for the tails and measures losses. We grade the side that serves that aim.

# %%
if joint:
    on_losses, on_gains = misses.loc[["Gumbel", "Gumbel on gains"], "CVaR"]
    study.say(f"The error of CVaR is {on_losses:.0f}% on losses and {on_gains:.0f}% on gains.")
