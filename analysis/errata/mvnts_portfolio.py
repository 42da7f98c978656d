# %%
# From the study: study, dataset, sample, train, test, level, chosen, variants.
import numpy as np

from paperlib.distributions import MultivariateNTS, StandardNTS, fft_cdf

# %% [markdown]
# ### The sign in the characteristic function of section 3.7.3
#
# The standard NTS law's characteristic function is printed with $+\tfrac12\tilde\sigma^2 z^2$
# inside the bracket. The multivariate form in section 4.2.1.2 has the minus sign that is needed.

# %%
example = StandardNTS(alpha=1.2, theta=0.8, beta=-0.3)
bracket = 1 - (1j * example.beta + example.sigma**2 / 2) / example.theta
as_printed = np.exp(2 * example.theta / example.alpha * (1 - bracket ** (example.alpha / 2)))
study.say(
    "At (a, λ, γ) = (1.2, 0.8, −0.3) and z = 1 the printed form has modulus "
    f"{abs(as_printed):.3f}, although no characteristic function exceeds 1. With the minus sign "
    f"it is {abs(example.characteristic_function(1.0)):.3f}."
)

# %% [markdown]
# ### A missing square root in section 4.2.3
#
# After a linear map, the Brownian volatilities are given as the diagonal of the new covariance
# matrix. They are its square roots.

# %%
mapped = MultivariateNTS(1.2, 0.8, 0.0, np.eye(2)).linear_map([[1, 1], [1, -1]])
variance = mapped.covariance[0, 0]
study.say(
    "For the sum and the difference of two uncorrelated standard assets, the printed rule puts "
    f"{variance / variance**2:g} on the diagonal of the correlation matrix. With the root it is "
    f"{variance / mapped.volatility[0] ** 2:g}."
)

# %% [markdown]
# ### A missing index in the Gil-Pelaez FFT of section 5.3.3.2
#
# In our copy the phase $\exp(i\pi(m-1)j/m)$ loses its factor $j$ in the last lines of the
# derivation.

# %%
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

# %% [markdown]
# ### The numbers of days in chapter 5
#
# Section 5.2 counts 3405 days in the whole sample, and section 5.5.3 counts 515 out of sample.

# %%
if study.comparable:
    study.say(
        f"The stated dates hold {len(dataset.returns()):,} and {len(test)} trading days. The "
        f"years 1999 to 2008 hold {len(sample):,} returns, where section 5.3.1 counts 2,514. "
        f"That seems a slip and no missing day: the training sample holds {len(train):,}, and "
        "section 5.5.3 counts 2,514 there too."
    )

# %% [markdown]
# ### The share of tests that accept the margins
#
# Section 5.4.2 finds a good fit in over 75% of cases, and names no significance level.

# %%
printed_p_values = study.printed("table_5_8")
study.say(
    f"Of the p-values printed in Table 5.8, {(printed_p_values >= 0.05).mean(axis=None):.1%} reach "
    f"5% and {(printed_p_values >= 0.01).mean(axis=None):.1%} reach 1%, so the statement needs a "
    "level below 5%."
)

# %% [markdown]
# ### The correlation window behind Tables 5.11 to 5.14
#
# Section 5.5.2 says that the portfolios use the latest year's correlations. The tables agree with
# the ten-year correlations instead.

# %%
printed_optima, printed_inside = study.printed("table_5_11"), study.printed("table_5_13")
study.say(
    f"The Sharpe portfolio's deviation is printed as {printed_optima.at['Sharpe', 'Risk']:.4%} "
    f"under the model (Table 5.11) and as {printed_inside.at['Deviation', 'Sharpe']:.4%} in the "
    "ten-year sample (Table 5.13). Such equality is what the ten-year covariance matrix guarantees."
)
if study.comparable:
    printed_weights = study.printed("table_5_12")["Sharpe"]
    for length, strategies in variants.items():
        study.say(
            f"With correlations from {length:,} days, Var(T) β'C⁻¹β is "
            f"{strategies.clock_share:.2f}, where equation 5.15 needs less than 1. Our Sharpe "
            "portfolio has a model deviation of "
            f"{strategies.optima.at['Sharpe', 'risk']:.4%}, and its weights are on average "
            f"{(strategies.positions['Sharpe'] - printed_weights).abs().mean():.4f} from the "
            "printed ones."
        )

# %% [markdown]
# ### The small NTS risk in Table 5.11
#
# The NTS portfolios' VaR and AVaR are far below the normal ones, although the NTS law has the
# heavier tails. This is no slip of arithmetic: the model does give these figures, because it takes
# the optimal position to be strongly skewed towards gains. The returns are not.

# %%
promised = printed_optima.loc["NTS VaR ratio"]
depth = (promised["Risk"] + promised["Mean"]) / printed_inside.at["Deviation", "NTS STARR"]
study.say(
    f"From the printed figures, the NTS 1% VaR of {promised['Risk']:.4%} lies about {depth:.2f} "
    "deviations below the mean, and Table 5.13 reports "
    f"{printed_inside.at['VaR', 'NTS STARR']:.4%} for nearly the same portfolio in the same sample."
)
if study.comparable:
    risk, law = chosen.optima.at["NTS VaR ratio", "risk"], chosen.laws["NTS VaR ratio"].standard
    study.say(
        f"We find {risk:.4%}, or {law.value_at_risk(level):.2f} deviations, where the same "
        f"tails without skew give {StandardNTS(law.alpha, law.theta, 0).value_at_risk(level):.2f}. "
        f"The model's skewness for that position is {law.skewness:.2f} and the sample's "
        f"{(train.table @ chosen.positions['NTS VaR ratio']).skew():.2f}."
    )

# %% [markdown]
# ### Four cells of Table 5.13 do not add up
#
# The range should be the largest gain plus the largest loss, and the range between the VaRs their
# sum. Both hold in Table 5.14. In Table 5.13 the ranges expose two misprints, 1.1290 for 1.2190 and
# 1.228 for 1.0228, and the range between the VaRs is twice the VaR of losses.

# %%
for name, row in {"Sharpe": "Largest gain", "NTS STARR": "Largest loss"}.items():
    column = printed_inside[name]
    implied = column["Range"] - column[["Largest gain", "Largest loss"]].drop(row).item()
    study.say(
        f"{name} portfolio: the {row.lower()} is printed as {column[row]:.4%}, and the printed "
        f"range implies {implied:.4%}. The range between the VaRs is printed as "
        f"{column['Range between the VaRs']:.4%} but its parts sum to "
        f"{column['VaR of gains'] + column['VaR']:.4%}; twice the VaR is {2 * column['VaR']:.4%}."
    )
