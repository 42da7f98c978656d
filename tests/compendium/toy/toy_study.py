# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
#   paperlib:
#     summary: The smallest study that uses every part of the ledger
#     paper_sample: {data: sp500}
# ---

# %% [markdown]
# # How wide are the returns?
# We estimate $\sigma$, at a cost of $5.
#
# $$\hat\sigma^2 = \frac{1}{n-1} \sum_t (r_t - \bar r)^2$$

# %%
import os
import signal
import sys
import time
import warnings
from typing import Literal

import pandas as pd

from paperlib import ConvergenceWarning, InputError
from paperlib.compendium import Study, plots
from paperlib.compendium.types import Level, Sources
from paperlib.parallel import parallel_map
from paperlib.progress import track

Fault = Literal["refuse", "exit", "hang", "workers", "crash", "kill"]

# %% tags=["parameters"]
# A data set of the catalogue, or your own files.
data: Sources = "sp500"
# Options that settle an ambiguous file.
read_options: dict[str, str] = {}
# Seed of every random draw.
seed: int = 0
# Assets to use; by default all.
assets: list[str] | None = None
# Tail probabilities.
levels: list[Level] = [0.01]
# How to go wrong, after the exhibits are written.
fault: Fault | None = None

# %%
study = Study("toy_study", globals())
returns = study.load().returns(assets)

# %% [markdown] tags=["book-data"]
# The paper used the very same index, unlike {cite:t}`kim2015`.
# See the [methods](../book/methods/garch.md).

# %% [markdown]
# ## Spread

# %%
table = pd.DataFrame({"deviation": returns.std(), "quantile": returns.quantile(levels[0])})
table["draw"] = study.rng("draws").normal(size=len(table))
study.table("1.1", table, "Spread of returns.", formats=".2%", note="Another vendor.")
study.finding("table_1_1", "Losses occur", holds=bool((table["quantile"] < 0).all()))
figure, ax = plots.subplots()
for name in returns:
    ax.plot(plots.time_axis(ax, returns.index), returns[name].abs(), label=name)
ax.set_yscale("log")
ax.legend()
study.figure("paths", figure, f"Absolute returns of {', '.join(returns)}.")
study.headline(f"The widest is {table['deviation'].idxmax()}.")
warnings.warn("One fit stopped early.", ConvergenceWarning, stacklevel=1)

# %%
if fault == "refuse":
    raise InputError("The toy refuses. Ask nicely.")
if fault == "exit":
    sys.exit(0)
if fault == "workers":
    parallel_map(lambda purpose: study.rng(purpose).random(), [("a",), ("b",)], "Drawing")
if fault == "crash":
    parallel_map(os._exit, [(3,)], "Crashing")
if fault == "kill":
    parallel_map(signal.raise_signal, [(9,)], "Dying")
if fault == "hang":
    parallel_map(abs, [(1,), (2,)], "Starting workers")
    for _ in track(range(600), "Waiting", 600):
        time.sleep(0.1)

# %%
study.finish()
