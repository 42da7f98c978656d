# %%
# From the notebook: study, clock, draws and papers_hurst.
import numpy as np
from scipy import optimize, special, stats

from paperlib.distributions import StandardNTS
from paperlib.timeseries import VolterraFilter, volterra_kernel

# %% [markdown]
# ### Equations 12, 14 and 15 give the first shock an infinite weight
#
# They use $K_H(t, 0)$; every later weight is finite. The constant $c_H$ is zero times infinity at
# $H = 1/2$, so we write $(1 - 2H)\,\Gamma(1/2 - H)$ as $2\,\Gamma(3/2 - H)$.

# %%
near_zero = volterra_kernel(papers_hurst, 1.0, [1e-10, 1e-20, 1e-40])
study.say(
    "At the paper's H, K(1, s) is {:,.0f}, {:,.0f} and {:,.0f} ".format(*near_zero)
    + "for s = 10⁻¹⁰, 10⁻²⁰ and 10⁻⁴⁰."
)

# %% [markdown]
# ### Equation 14's innovations do not have variance 1
#
# Their variance is the sum of the squared weights. Step 4 then fits a law of variance 1 to shocks
# that have less, and equations 19 and 20 multiply its risk by the newest weight.

# %%
starts = np.arange(1, 2158)
step = volterra_kernel(papers_hurst, 2158, starts) - volterra_kernel(papers_hurst, 2157, starts)
study.say(
    f"At the paper's H and its last observation the variance is {step @ step:.2f}, even without "
    f"the first shock. The newest weight is {step[-1]:.3f}, which by itself makes VaR and AVaR "
    f"{step[-1] - 1:.1%} larger than plain NTS's. Averaged over the step it is "
    f"{VolterraFilter(papers_hurst).newest_weight(2157):.3f}."
)

# %% [markdown]
# ### Equation 10 needs Γ(1 − α/2)
#
# As printed it raises a negative number, a multiple of $\Gamma(-\alpha/2)$, to a fractional power.

# %%
study.say(
    f"At α = 1.2, Γ(−α/2) is −{-special.gamma(-0.6):.2f}. Dropping the sign would make the clock "
    f"run at {special.gamma(0.4) / -special.gamma(-0.6):.1f} of its speed. With the correction, "
    f"2,000 draws of T(1) by the series have a mean exp(−T) of "
    f"{np.exp(-draws).mean():.3f}, where equation 1 gives "
    f"{clock.characteristic_function(1j).real:.3f}."
)

# %% [markdown]
# ### Below equation 18, 1 − α should be 2 − α

# %%
table_2, table_4, table_5 = (study.printed(f"table_{number}") for number in (2, 4, 5))
alpha, theta = table_2.loc[["Fractional NTS, α", "Fractional NTS, θ"], "All assets"]
beta = table_2.loc["Fractional NTS, β", "IBM"]
variance = 1 - beta**2 * (1 - alpha) / (2 * theta) + beta**2 * (2 - alpha) / (2 * theta)
study.say(
    f"Starting from Table 2's values for IBM, the printed γ gives the standard process a variance "
    f"of {variance:.2f} by equation 5, where it must be 1. Section 2 has the right γ."
)

# %% [markdown]
# ### Table 2's θ and β appear to be per day
#
# The paper sets $dt = 1/390$ but does not say how the table uses it.

# %%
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

# %% [markdown]
# ### Table 2 has no starting variance, and lacks two powers of ten

# %%
stocks = table_2.drop(columns="All assets")
sums = stocks.loc["GARCH, ζ"] + stocks.loc["ARCH, ξ"]
constants = stocks.loc[["Constant, c", "Variance constant, κ"]]
factors = constants["WMT"] / constants.drop(columns="WMT").median(axis=1)
study.say(
    f"The printed ξ and ζ sum to 1 for {np.isclose(sums, 1).sum()} of the 5 stocks, so step 1's "
    "starting variance κ / (1 − ξ − ζ) is undefined. In our copy, Wal-Mart's c and κ are "
    "{:,.0f} and {:,.0f} times the median of the others.".format(*factors)
)

# %% [markdown]
# ### Table 4's p-values belong to a shorter sample
#
# The text also writes the KS statistic as a sum over $x$. Its p-values are those of the supremum.

# %%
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

# %% [markdown]
# ### Table 5 disagrees with its own ratios and with the text

# %%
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
