# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: Tomorrow's VaR and expected shortfall of your holdings; the report of `paperlib var`
#     small:
#       record: 20
#     runs:
#       portfolio_risk:
#         parameters:
#           holdings: AAPL=30000USD,JPM=25000USD,KO=25000USD,XOM=-10000USD,CASH=30000USD
#           horizon: 10
# ---
# %% [markdown]
# # Tomorrow's risk of a portfolio

# %%
from typing import Optional

from paperlib.compendium import Study, plots, portfolio_risk
from paperlib.compendium.prose import counted, percent
from paperlib.compendium.types import AtLeast, Count, Date, Sources

# %% tags=["parameters"]
# A data set of the catalogue, or your own files of daily prices.
data: Sources = "us20_daily"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# A file of holdings, or NAME=AMOUNT,...; by default all assets in equal parts.
holdings: Optional[str] = None
# The decimal, sheet or encoding of the holdings, where a message asks for it.
holdings_options: dict[str, str] = {}
# What the holdings' numbers are, if they do not say: weights, percent, value or shares.
amounts: Optional[str] = None
# The money that weights are shares of.
capital: Optional[str] = None
# The currency of the answer, such as EUR. Exchange risk is then part of it.
currency: Optional[str] = None
# The currency of an asset's prices as NAME=CODE, or a code alone for all assets.
quoted_in: list[str] = []
# Rows of the holdings to count as cash.
cash: list[str] = []
# Rows of the holdings to leave out; "unpriced" is all that cannot be held.
leave_out: list[str] = []
# Rows that have another name in the prices, each as OLD=NEW.
rename: list[str] = []
# Young listings that borrow another asset's history, each as NAME=OTHER.
proxy: list[str] = []
# Confidences, each as 99 or 0.99. The first is that of the chart and the contributions.
confidence: list[float] = [0.99, 0.975]
# Trading days of a longer horizon, whose figures come beside those for one day.
horizon: Count = 1
# The model, by its name in the race.
model: str = "recommended"
# The day of the valuation; by default the data's last.
as_of: Optional[Date] = None
# Number of latest days on which the model is tested.
record: AtLeast[0] = 250

# %%
study = Study("portfolio_risk", globals())
reading = {"read_options": read_options, "holdings_options": holdings_options, "amounts": amounts}
reading |= {"cash": cash, "leave_out": leave_out, "rename": rename, "quoted_in": quoted_in}
asked = {"confidence": confidence, "horizon": horizon, "capital": capital, "as_of": as_of}
asked |= {"currency": currency, "proxy": proxy}
answer = portfolio_risk(data, holdings, model=model, record=record, seed=seed, **reading, **asked)
study.load(answer.dataset)
said, risk, money = answer.sentences, answer.risk, answer.amount_format
for topic in ("answer", "horizon", "holdings", "currencies"):
    if said[topic]:
        study.headline(said[topic])
for warning in answer.warnings:
    study.say(f"Warning: {warning}")

# %%
AMOUNTS = {"var": "VaR", "es": "Expected shortfall", "loss": "Loss"}


def losses(*names):
    """Columns for losses: in money and as a share where the money is known."""
    shares = [(f"{name}_share", f"{AMOUNTS[name]}, %", ".2%") for name in names]
    return [(name, AMOUNTS[name], money) for name in names] + shares * (answer.value is not None)


unit = f"Percentages are of {answer.share_of}."
rows = [f"{counted(row.horizon, 'day')}, {percent(row.confidence)}" for row in risk.itertuples()]
caption = f"{said['meaning']} {unit} {said['caveat']}".strip()
study.table("risk", risk.set_axis(rows), caption, columns=losses("var", "es"))
study.say(f"{said['model']} {said['range']}")

# %% [markdown]
# ## How the model has done
#
# Each past day was forecast from the days before it, for today's positions. The Basel zone is
# green while exceedances are as few as a correct model would give, and red when they are far more.

# %%
forecasts, level = answer.forecasts, 1 - risk["confidence"].iloc[0]
study.say(f"{said['record']} {said['markets']}".strip())
if len(forecasts):
    study.forecasts(forecasts)
    figure, ax = plots.subplots(height=2.6)
    plots.value_at_risk(ax, forecasts.assign(model="VaR"), level)
    ax.set_ylabel(f"Return on {answer.share_of}")
    caption = f"Daily returns and the {percent(1 - level)} VaR, drawn as a negative return."
    study.figure(
        "record", figure, f"{caption} Circles mark the exceedances. {said['caveat']}".strip()
    )

# %% [markdown]
# ## Where the risk sits
#
# A position's contribution is its mean loss on the days when the whole portfolio loses more than
# its VaR. A negative one is a hedge.

# %%
positions = answer.largest_positions
counts = [("shares", "Shares", ",.8g"), ("price", "Price", ",.8g")] * ("shares" in positions)
parts = [("contribution", "Contribution", money), ("of_total", "Of total", ".0%")]
columns = [*counts, ("exposure", "Position", money), *parts]
study.table("contributions", positions, said["contributions"], columns=columns)
if not len(forecasts):
    figure, ax = plots.subplots(height=2.6)
    ax.barh(positions.index[::-1], positions["of_total"][::-1])
    ax.set_xlabel("Share of the expected shortfall")
    plots.percent(ax.xaxis)
    study.figure("contributions", figure, "Each position's part of the expected shortfall.")

# %% [markdown]
# ## The worst that has happened
#
# VaR follows the market's present mood. The past shows what the same positions lose in another.

# %%
study.table("worst_days", answer.worst_days, f"{said['worst']} {unit}", columns=losses("loss"))
if said["notes"]:
    study.say(said["notes"])

# %% [markdown]
# The figures are for market risk, before costs. They assume that each position can
# be closed at the quoted price. [The manual](../book/manual/var.md) gives the methods.

# %%
study.finish()
