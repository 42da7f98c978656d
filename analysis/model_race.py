# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: All five papers' models against the baselines, ranked on VaR and AVaR out of sample
#     small:
#       window: 250
#       forecasts: 40
#       refit: 40
#       entrants: [normal, mvnts, ewma, filtered_historical]
#       optimisers: [filtered_historical]
#       hold: 20
#     runs:
#       model_race: {}
#       model_race_world:
#         title: The model race on world indices
#         parameters: {data: world_daily}
#       model_race_intraday:
#         title: The model race on one-minute returns
#         parameters: {data: us5_minute}
# ---

# %% [markdown]
# # The model race
#
# Which model should a risk manager use? Each of the five papers tests its own model, on its own
# data, against rivals of its own choice. Here all of them forecast the value at risk (VaR) and
# average value at risk (AVaR) of one portfolio, one period ahead and from the past alone, beside
# four plain baselines. A model earns its complexity if its forecasts have a lower loss than the
# baselines', by more than luck explains, and if returns exceed its VaR as often as it says.

# %%
from typing import Annotated

import pandas as pd
from pydantic import Field

from paperlib import InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.notebook.own_models import OWN, load_own_models
from paperlib.compendium.prose import p_text, percent
from paperlib.compendium.types import Count, Date, Level, Share, Sources
from paperlib.data import period_name, periods_per_year
from paperlib.risk import (
    ENTRANTS,
    JointForecaster,
    backtest_table,
    diebold_mariano,
    forecast_next,
    performance,
    rank_models,
    walk_forward,
)
from paperlib.risk.backtest.ranking import check_race, decisive_period, period_losses
from paperlib.risk.forecasters.entrants import BASELINE, select_entrants
from paperlib.risk.portfolio.allocation import EQUAL, LEAST_VARIANCE, next_contributions, rebalance
from paperlib.risk.portfolio.scenarios import check_upper_bound

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "dow29"
# Options that settle an ambiguous file, as in `read_returns`.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to hold in equal parts; by default all but the data's benchmark.
assets: list[str] | None = None
# Your holdings, as shares of capital by asset (negative for short); replaces `assets`.
weights: dict[str, float] | None = None
# Last date of the sample; by default the data's last.
end: Date | None = None
# Tail probabilities of VaR and AVaR.
levels: Annotated[list[Level], Field(min_length=1)] = [0.01, 0.025]
# Periods that each model sees; by default 1,000, or half of a shorter sample but at least 250.
window: Annotated[int, Field(ge=250)] | None = None
# Number of latest periods to forecast; by default 1,000, or all that the window leaves.
forecasts: Annotated[int, Field(ge=20)] | None = None
# Periods between estimates of each model. Volatilities still move every period.
refit: Count = 50
# Models to race, by the names in the table of entrants; by default all.
entrants: list[str] | None = None
# Forecasters of your own to enter, each as FILE.py:NAME. The file is run as Python code.
own_models: list[str] = []
# Confidence with which the model confidence set holds the best model.
confidence: Share = 0.9
# Models whose minimum-AVaR portfolios are held; by default the main joint ones in the race.
optimisers: list[str] | None = None
# Periods for which those portfolios are held before they are chosen again.
hold: Count = 50
# Largest weight of one asset in those portfolios.
max_weight: Annotated[float, Field(gt=0, le=1)] = 1.0

# %%
study = Study("model_race", globals())
dataset = study.load()

if weights is not None:
    assets = list(weights)
elif assets is None:
    assets = [name for name in dataset.assets if name != dataset.benchmark]
returns = dataset.returns(assets, end=end, simple=True)
window = window or min(1000, max(250, len(returns) // 2))
forecasts = forecasts or min(1000, max(20, len(returns) - window))
check_race(returns, window, forecasts)
returns = returns[-(window + forecasts) :]

field = select_entrants(entrants) | load_own_models(own_models, taken=ENTRANTS)
models = {name: entrant.forecaster for name, entrant in field.items()}
joint = [name for name, model in models.items() if isinstance(model, JointForecaster)]
main = ["normal", "mvnts", "t_copula", "filtered_historical"]
if optimisers is None:
    optimisers = [name for name in joint if name in main or field[name].source == OWN]
if unfit := [name for name in optimisers if name not in joint]:
    raise InputError(
        f"'{unfit[0]}' cannot choose weights: it is not among the race's joint models "
        f"({', '.join(joint) or 'there are none'})."
    )
check_upper_bound(max_weight, len(assets))

levels = sorted(levels)
labels = {name: entrant.label for name, entrant in field.items()}
labels |= {EQUAL: "Equal weights", LEAST_VARIANCE: "Minimum variance"}
period = period_name(returns)
stamp = "%d %b %Y %H:%M" if dataset.intraday else "%d %b %Y"
span = f"{returns.index[window]:{stamp}} to {returns.index[-1]:{stamp}}"
holding = f"{len(assets)} assets" if len(assets) > 1 else assets[0]


def listed(names):
    *others, last = [labels[name] for name in names]
    return f"{', '.join(others)} and {last}" if others else last


def show(name, frame, caption, formats=None):
    study.table(name, frame.rename(index=labels).rename_axis(None), caption, formats=formats)


# %% [markdown]
# ## The ranking
#
# Models are ranked by the Fissler-Ziegel loss, which judges VaR and AVaR together; lower is better.
# The confidence set holds the models that this sample cannot tell from the best. It need not
# follow the ranking: a model that trails steadily can be ruled out while a worse, erratic one
# stays.

# %%
backtest = walk_forward(
    returns,
    models,
    start=window,
    window=window,
    refit=refit,
    weights=weights,
    levels=levels,
    rng=study.rng("race"),
    block=500,
    checkpoints=study.checkpoints,
    label="Race",
)
study.forecasts(backtest.forecasts)
ranking = rank_models(backtest.forecasts, confidence, study.rng("confidence set"))
tests = backtest_table(backtest.forecasts)
ranked = list(ranking.dropna(subset="rank").index)
winner, kept = ranked[0], list(ranking.index[ranking["included"]])
if set(ranking.index) != set(field):
    raise InputError("In the race, a model gives one forecast, not a mapping of named forecasts.")

at_lowest = tests.xs(levels[0], level="level")
verdicts = {"p_uc": "Coverage", "p_ind": "Independence", "p_tail": "Berkowitz", "p_es": "Shortfall"}
passes = (tests[list(verdicts)] >= 0.05).sum(axis=1).groupby("model").sum()
test_count = len(verdicts) * len(levels)
table = pd.DataFrame(
    {
        "Source": {name: field[name].source for name in ranking.index},
        "Loss": ranking["loss"],
        "Set p-value": ranking["p_value"],
        "In the set": ranking["included"],
        "Exceedances": at_lowest["exceedances"],
        "Tests passed": passes.map(f"{{}} of {test_count}".format),
    },
    index=ranking.index,
)
show(
    "ranking",
    table,
    f"The race, best first: {forecasts:,} forecasts one {period} ahead, {span}. The loss is the "
    f"mean over periods and levels, and the set has {percent(confidence)} confidence. A correct "
    f"{percent(levels[0])} VaR has about {levels[0] * forecasts:.3g} exceedances. The tests are "
    "those of calibration, further down.",
    {"Loss": ".3f", "Set p-value": ".3f", "Exceedances": "d"},
)

thin = levels[0] * forecasts < 5
dropped = [name for name in ranked if name not in kept]
others = [name for name in kept if name != winner]
if not others:
    company = "holds no other"
elif not dropped:
    company = "rules none out"
elif len(others) <= len(dropped):
    company = f"also holds {listed(others)}"
else:
    company = f"keeps all but {listed(dropped)}"
study.headline(
    f"{labels[winner]} is the best of {len(field)} models at forecasting the tail risk of "
    f"{holding} over {'only ' if thin else ''}{forecasts:,} {period}s; the "
    f"{percent(confidence)} confidence set {company}."
    if len(field) > 1
    else f"{labels[winner]} is the only model in this race."
)
sound = [name for name in kept if passes[name] == test_count]
study.headline(
    f"Within the confidence set, {listed(sound) if sound else 'no model'} "
    f"{'pass' if len(sound) > 1 else 'passes'} all {test_count} tests of calibration."
)
losses = period_losses(backtest.forecasts)
if decisive := decisive_period(losses):
    study.say(
        f"The lead is thin: leave out the one {period} {decisive[0]:{stamp}}, and "
        f"{labels[decisive[1]]} comes first."
    )
if unranked := [name for name in ranking.index if name not in ranked]:
    study.say(
        f"Not ranked, for lack of a usable forecast in over 10% of periods: {listed(unranked)}."
    )
if thin:
    study.say(
        f"With only {levels[0] * forecasts:.3g} exceedances expected, this sample says little "
        "about the tail, and it flatters low forecasts. Treat the ranking as a first look."
    )

# %%
papers = [name for name in ranked if field[name].source not in (BASELINE, OWN)]
baselines = [name for name in ranked if field[name].source == BASELINE]
lags = int(forecasts**0.5)  # as long a memory as the confidence set allows the losses
if papers and baselines:
    gap = ranking.loc[papers[0], "loss"] - ranking.loc[baselines[0], "loss"]
    duel = diebold_mariano(losses[papers[0]], losses[baselines[0]], lags)
    plain = [name for name in baselines if name in kept]
    study.finding(
        "table_ranking",
        "The papers' models leave every baseline out of the confidence set",
        holds=not plain,
        evidence=f"The set holds {listed(plain) if plain else 'no baseline'}",
    )
    study.headline(
        f"The best of the papers' models, {labels[papers[0]]}, has a loss {abs(gap):.3f} "
        f"{'below' if gap < 0 else 'above'} that of the best baseline, {labels[baselines[0]]}: "
        f"{'more than' if duel.p_value < 0.05 else 'no more than'} luck explains "
        f"({p_text(duel.p_value)})."
    )

shown = list(dict.fromkeys([winner, *papers[:1], *baselines[:1], *baselines[-1:]]))
figure, ax = plots.subplots(height=4.0)
named = backtest.forecasts.assign(model=backtest.forecasts["model"].map(labels))
plots.value_at_risk(ax, named, levels[0], [labels[name] for name in shown])
plots.legend_above(ax, columns=2)
study.figure(
    "value_at_risk",
    figure,
    f"The portfolio's returns, and the {percent(levels[0])} VaR of {listed(shown)}. A circle "
    "marks a loss beyond that model's forecast.",
)

# %% [markdown]
# ## The next period
#
# Each model is estimated once more, on the latest window, and forecasts the period after the
# sample. The spread among the models in the confidence set shows how much the choice matters.

# %%
upcoming = forecast_next(
    returns, models, window=window, weights=weights, levels=levels, rng=study.rng("next")
)
ahead = upcoming.set_index(["level", "model"])
table = pd.DataFrame(
    {
        f"{measure} {percent(level)}": ahead.loc[level, measure.lower()]
        for level in levels
        for measure in ("VaR", "AVaR")
    }
).loc[ranking.index]
status = ahead.loc[levels[0], "status"]
if (status != "ok").any():
    table["Fit"] = status
show(
    "next_period",
    table,
    f"Forecast losses for the {period} after {returns.index[-1]:{stamp}}, as a share of capital, "
    "in the order of the ranking.",
    ".3%" if dataset.intraday else ".2%",
)
usable = [name for name in ranked if status[name] != "failed"]
if usable:
    var, avar = ahead.loc[(levels[0], usable[0]), ["var", "avar"]]
    study.headline(
        f"For the {period} after {returns.index[-1]:{stamp}}, {labels[usable[0]]} puts the "
        f"{percent(levels[0])} VaR at {100 * var:#.3g}% of capital and AVaR at {100 * avar:#.3g}%."
    )

# %%
splitter = next((name for name in usable if name in joint), None)
if splitter and len(assets) > 1:
    parts = next_contributions(
        returns,
        models[splitter],
        window=window,
        weights=weights,
        level=levels[0],
        rng=study.rng("contributions"),
    ).sort_values("avar", ascending=False)
    shares = parts[["var", "avar"]] / parts[["var", "avar"]].sum()
    table = pd.DataFrame(
        {
            "Weight": parts["weight"],
            "Part of VaR": shares["var"] * var,
            "Part of AVaR": shares["avar"] * avar,
            "Share of AVaR": shares["avar"],
        }
    )
    origin = f"The shares come from the scenarios of {labels[splitter]}"
    if splitter != usable[0]:
        origin += ", the best-ranked model that describes single assets"
    study.table(
        "contributions",
        table,
        f"Each asset's contribution to the {percent(levels[0])} VaR and AVaR that "
        f"{labels[usable[0]]} forecasts. The parts add up to the forecast. {origin}.",
        formats={"Weight": ".1%", "Share of AVaR": ".1%"}
        | dict.fromkeys(table.columns[1:3], ".4%" if dataset.intraday else ".3%"),
    )

# %% [markdown]
# ## The entrants and the score
#
# With $v$ and $e$ the forecast VaR and AVaR at level $a$, both as positive losses, and $r$ the
# return that followed, the Fissler-Ziegel loss and the quantile loss are
#
# $$
# L_{FZ} = \frac{1}{e}\Big(v + \frac{\max(-r - v,\, 0)}{a}\Big) + \log e - 1,
# \qquad
# L_Q = \big(a - \mathbf{1}[r < -v]\big)(r + v).
# $$
#
# On average the true $v$ and $e$ make both least, so no model gains by shading its forecast. For
# scale: in a period without an exceedance, forecasts that are 1% higher add 0.01 to $L_{FZ}$.

# %%
table = pd.DataFrame(
    [(name, entrant.description) for name, entrant in field.items()],
    index=list(field),
    columns=["Name in parameters", "Model"],
)
show("entrants", table, "The entrants.")

# %% [markdown]
# ## Data

# %%
mix = "in equal parts" if weights is None else f"with weights that sum to {sum(weights.values()):g}"
study.say(
    f"The portfolio holds {holding}{f' {mix}' if weights or len(assets) > 1 else ''}, restored "
    f"every {period}, and its return is the weighted sum of simple returns. Each forecast sees "
    f"the {window:,} {period}s before it. Parameters are estimated again every {refit} {period}s; "
    "in between, the newest returns still move each model's volatility."
)
if dataset.intraday:
    study.say(
        "Overnight returns are left out, and no entrant models the time of day, so each meets "
        "the busy minutes of a morning with the calm of the afternoon before."
    )

# %% [markdown] tags=["only:model_race"]
# These are the stocks of Krause's thesis, and the forecasts run from the calm of 2006 through the
# crisis of 2008. They are the index's members at the end of the period, so the firms that left it
# on the way are missing. The thesis studied this same crisis, so its 250-day window for
# correlations, which three entrants use, may owe something to hindsight. Only Krause's models were
# designed for daily returns of many stocks: three of the other papers studied intraday data, and
# one a single index. The other two tracks of the race change the market and the frequency.

# %% [markdown] tags=["only:model_race_world"]
# These are seven stock indices in their own currencies, on the days when all have a price. Asia
# closes before Europe opens and America closes last, so part of each day's common shock shows in
# the next day's returns. Models that estimate each asset alone cannot see that.

# %% [markdown] tags=["only:model_race_intraday"]
# These are the five stocks of Kim's paper, in 2018. One-minute returns are the home ground of the
# fractional NTS, copula and semi-Markov models. The forecasts cover only a few trading days, so
# this track says less about other weeks than its number of forecasts suggests.

# %% [markdown]
# ## Are the forecasts calibrated?
#
# A ranking is relative: the best model can still be wrong. These tests ask whether exceedances
# are as frequent as promised (coverage), whether they come in runs (independence), whether the
# tail has the forecast shape (Berkowitz) and whether losses go deeper into it than forecast
# (shortfall). A p-value under 0.05 rejects the model. The zone is the Basel traffic light, which
# counts only too many exceedances against a model. With this many tests, even a correct model now
# and then fails one.

# %%
columns = {"exceedances": "Exceedances", "zone": "Zone"} | verdicts
for number, level in enumerate(levels, start=1):
    table = tests.xs(level, level="level").loc[ranking.index, list(columns)]
    show(
        f"calibration_{number}",
        table.rename(columns=columns),
        f"Backtests at the {percent(level)} level, where {level * forecasts:.3g} exceedances are "
        "expected, with the p-values of four tests.",
        dict.fromkeys(verdicts.values(), ".3f") | {"Exceedances": "d"},
    )

study.finding(
    "table_calibration_1",
    "The winner passes all four tests at every level",
    holds=winner in sound,
    evidence=f"Its least p-value is {tests.loc[winner, list(verdicts)].min(axis=None):.3f}",
)
reckless = [name for name in kept if (tests.loc[name, "zone"] == "red").any()]
if reckless:
    study.say(
        f"In the confidence set yet in the red zone: {listed(reckless)}. A few large losses make "
        "a model's mean loss uncertain, so the set is slow to reject it. Staying in the set is "
        "no proof of quality."
    )

# %% [markdown]
# ## Where the differences arise
#
# A line that climbs is falling behind the winner. A jump is one bad period; a steady slope is a
# forecast that stays higher than it needs to.

# %%
rivals = ranked[1:]
if rivals:
    behind = losses[rivals].sub(losses[winner], axis=0).cumsum() / len(losses)
    figure, axes = plots.panels(len(rivals), height=0.6 + 1.5 * -(-len(rivals) // 3), sharex=True)
    for ax, name in zip(axes, rivals, strict=True):
        colour = plots.COLOURS[0 if name in kept else 1]
        ax.plot(plots.time_axis(ax, behind.index), behind[name], color=colour)
        ax.axhline(0, color=plots.DATA, linewidth=0.8)
        ax.set_title(labels[name])
        ax.tick_params(labelsize=7.5)
        if dataset.intraday:
            ax.locator_params(axis="x", nbins=3)
    figure.supylabel(f"Cumulative loss above {labels[winner]}", fontsize=9.5)
    study.figure(
        "cumulative_loss",
        figure,
        "Each model's loss less the winner's, summed over time and divided by the number of "
        "periods, so that a line ends at the gap in the ranking. Blue models are in the "
        "confidence set, orange ones are not. The scales differ.",
    )

# %% [markdown]
# Each paper adds an ingredient to a simpler model. Setting the two side by side shows what the
# ingredient is worth on this data.

# %%
ingredients = {
    "NTS tails": ("mvnts", "normal"),
    "A skewed copula, free margins": ("nts_copula", "mvnts"),
    "Several time scales": ("nig_msa", "nig_gar"),
    "Long memory with NTS tails": ("fractional_nts", "normal"),
    "Joint extremes": ("t_copula", "gaussian_copula"),
    "Semi-Markov states": ("semi_markov", "normal"),
}
rows = {}
for ingredient, (richer, simpler) in ingredients.items():
    if richer in ranked and simpler in ranked:
        change = ranking.loc[richer, "loss"] - ranking.loc[simpler, "loss"]
        p_value = diebold_mariano(losses[richer], losses[simpler], lags).p_value
        verdict = "unclear" if p_value >= 0.05 else "helps" if change < 0 else "hurts"
        rows[ingredient] = labels[richer], labels[simpler], change, p_value, verdict
if rows:
    columns = ["Model", "Against", "Change in loss", "p-value", "Verdict"]
    study.table(
        "ingredients",
        pd.DataFrame.from_dict(rows, orient="index", columns=columns),
        "Pairs of models, with the Diebold-Mariano test of equal loss. A negative change favours "
        "the first model. The p-values are not adjusted for the number of pairs.",
        formats={"Change in loss": "+.3f", "p-value": ".3f"},
    )

# %%
runs = backtest.runs.loc[ranking.index]
table = pd.DataFrame(
    {
        "Quantile loss (basis points)": 1e4 * ranking["quantile_loss"],
        "Its rank": ranking["quantile_loss"].rank(method="min"),
        "Loss over AVaR": at_lowest["shortfall_ratio"],
        "Unconverged": runs["unconverged"],
        "Failed": runs["failed"],
    },
    index=ranking.index,
)
show(
    "robustness",
    table,
    "A second score, which judges VaR alone; the losses on exceedances of the "
    f"{percent(levels[0])} VaR over the AVaR forecast for them (1 is ideal); and how many of the "
    f"{forecasts:,} forecasts rest on a fit that did not converge for some asset, or failed.",
    {"Quantile loss (basis points)": ".3f", "Its rank": "d", "Loss over AVaR": ".2f"},
)
study.timings(
    runs[["seconds"]].rename(index=labels, columns={"seconds": "CPU seconds"}).rename_axis(None),
    f"Processor time for {forecasts:,} forecasts, estimation included.",
)

# %% [markdown]
# ## Portfolios of least AVaR
#
# A joint model can also choose the weights. At fixed intervals each such model is estimated, draws
# scenarios of the next period's returns, and buys the fully invested, long-only portfolio with the
# least AVaR. Minimum variance uses the window's sample covariance.

# %%
if len(assets) < 2:
    study.say("With one asset there are no weights to choose.")
else:
    result = rebalance(
        returns,
        {name: models[name] for name in optimisers},
        start=window,
        every=hold,
        window=window,
        level=levels[-1],
        upper=max_weight,
        rng=study.rng("portfolios"),
        checkpoints=study.checkpoints,
    )
    measures = result.returns.apply(performance, level=levels[-1]).T
    tail = f"AVaR {percent(levels[-1])}"
    table = pd.DataFrame(
        {
            "Total return": measures["cumulative"],
            "Annual volatility": measures["deviation"] * periods_per_year(returns) ** 0.5,
            tail: measures["avar"],
            "Worst loss": measures["maximum_loss"],
            "Turnover": result.turnover.mean(),
            "Unconverged or failed": result.runs["unconverged"] + result.runs["failed"],
        }
    )
    show(
        "portfolios",
        table,
        f"Portfolios rebalanced every {hold} {period}s ({result.runs['rebalancings'].max()} in "
        f"all), out of sample and before costs. AVaR and the worst loss are per {period}. "
        "Turnover is the mean share of the portfolio sold at a rebalancing.",
        dict.fromkeys(table.columns[:5], ".1%")
        | dict.fromkeys([tail, "Worst loss"], ".3%" if dataset.intraday else ".2%"),
    )
    if optimisers:
        chosen = 100 * table.loc[optimisers, tail].mean()
        least_variance, equal = 100 * table.loc[[LEAST_VARIANCE, EQUAL], tail]
        study.finding(
            "table_portfolios",
            "Minimum-AVaR portfolios have a lower AVaR out of sample than both benchmarks",
            holds=bool(chosen < min(least_variance, equal)),
            evidence=f"{chosen:#.3g}% on average, against {least_variance:#.3g}% for minimum "
            f"variance and {equal:#.3g}% for equal weights",
        )

    figure, ax = plots.subplots(height=3.6)
    x = plots.time_axis(ax, result.returns.index)
    for name, growth in ((1 + result.returns).cumprod() - 1).items():
        style = {EQUAL: {"color": plots.DATA}, LEAST_VARIANCE: {"color": "black"}}.get(name, {})
        ax.plot(x, growth, label=labels[name], linewidth=1, **style)
    plots.percent(ax.yaxis)
    ax.set_ylabel("Cumulative return")
    plots.legend_above(ax, columns=3)
    study.figure("portfolios", figure, "The rebalanced portfolios' returns, before costs.")

# %% [markdown]
# ## Our choices
#
# - Every entrant has the same settings on every data set, its paper's where the paper gives them.
#   The fractional NTS model departs from its paper by pooling the assets to estimate its tails,
#   since a mean of the assets' own estimates makes a large panel nearly normal.
#   The NTS copula is only proposed in Krause's thesis; its estimator and margins are ours.
# - The entrants differ in more than their laws. Some model the portfolio's own return and others
#   each asset; some take correlations from the latest 250 periods and others from the whole
#   window. The race ranks the complete models.
# - Models are estimated at intervals, to keep the run short. The two NIG models also renew their
#   law every period, as in their paper, so a long interval favours them. Models that are close in
#   the ranking can change places when the interval (`refit`) changes.
# - The multi-scale model decomposes only the past. Its whole-sample version uses the future and
#   does not enter.
# - The semi-Markov model keeps its paper's five return states and Gumbel copula. No asset can lose
#   more than its lowest state, and the copula ties gains together more than losses, so it is prone
#   to understate the risk of a long portfolio.
# - A failed forecast is counted, and takes the worst loss of any model in its period. A model that
#   fails in more than a tenth of the periods is not ranked. A fit that did not converge is counted
#   and used.
# - The confidence set uses the range statistic and a stationary bootstrap with blocks of about
#   $\sqrt n$ periods, and the Diebold-Mariano tests as many lags. The test between the papers' best
#   model and the best baseline ignores that both were picked for being best.

# %%
study.finish()
