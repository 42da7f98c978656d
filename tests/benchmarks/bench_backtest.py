"""Whole backtests: GJR-GARCH beside a loop over arch, many portfolios, and Krause's backtest."""

import time
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import wti
from harness import Measurement, best_times, time_once
from joblib.externals.loky import get_reusable_executor

from paperlib.cluster import workers
from paperlib.data import load_dataset
from paperlib.risk import GjrGarch, NormalGarch, NTSGarch, walk_forward
from paperlib.timeseries import ArmaGarch

WINDOW, DAYS, REFIT, LEVEL = 1000, 5000, 25, 0.01
KRAUSE_SECONDS = 25


def arch_loop(percent, warm):
    """One fit and one call of `forecast` per refit; if `warm`, each starts from the last."""
    var, fits = [], []
    for end in range(WINDOW, len(percent), REFIT):
        model = arch_model(percent[end - WINDOW : end + REFIT], o=1, dist="skewt")
        start = fits[-1].params.to_numpy() if warm and fits else None
        fit = model.fit(last_obs=WINDOW, disp="off", show_warning=False, starting_values=start)
        variance = fit.forecast(start=WINDOW - 1).variance.to_numpy()[:REFIT, 0]
        quantile = model.distribution.ppf(LEVEL, fit.params.to_numpy()[-2:])
        var.append(-fit.params["mu"] - quantile * np.sqrt(variance))
        fits.append(fit)
    return np.concatenate(var), fits


def gjr():
    returns = 100 * wti.load()["DCOILWTICO"].dropna().pct_change().iloc[-WINDOW - DAYS :]
    percent, results = returns.to_numpy(), {}

    def ours():
        settings = {"start": WINDOW, "window": WINDOW, "refit": REFIT, "levels": LEVEL}
        results["ours"] = walk_forward(returns, {"gjr": GjrGarch()}, **settings)

    def theirs(warm):
        results[warm] = arch_loop(percent, warm)

    (seconds,) = best_times(ours)
    others = time_once(lambda: theirs(False)), time_once(lambda: theirs(True))
    forecasts = results["ours"].forecasts
    assert (forecasts["status"] == "ok").all()

    # The backtest's own fits: each task of five starts afresh, and goes on from fit to fit.
    model = ArmaGarch(o=1, innovations="skewt")
    tasks = np.arange(WINDOW, len(percent), REFIT).reshape(-1, 5)
    fits = [fit for ends in tasks for fit in model.fit_windows(percent, ends, WINDOW)]
    first_days = [fit.next_law().value_at_risk(LEVEL) for fit in fits]
    assert np.allclose(first_days, forecasts["var"][::REFIT]), "these are not the backtest's fits"
    for warm, peer_seconds in zip((False, True), others, strict=True):
        (var, peers), gains = results[warm], []
        for end, fit, peer in zip(tasks.ravel(), fits, peers, strict=True):
            named = dict(zip(fit.params.index, peer.params, strict=True))
            gains.append(fit.loglik - model.filter(percent[end - WINDOW : end], named).loglik)
        assert min(gains) > -0.01, "arch found a better optimum"
        gap = np.abs(forecasts["var"] / var - 1).median()
        assert gap < 0.01, "arch forecasts something else"
        yield Measurement(
            f"GJR-GARCH backtest of {DAYS:,} days of oil prices, refitted every {REFIT}",
            seconds,
            "a loop over arch, started from the last fit" if warm else "a plain loop over arch",
            peer_seconds,
            target=None if warm else 50,
            note=f"log-likelihood of our estimates less arch's, at worst: {min(gains):+.3f}; VaR "
            f"differs by {gap:.2%} at the median, as arch starts its recursion differently",
        )


def portfolios(returns, count=20):
    books = pd.DataFrame(
        np.random.default_rng(0).dirichlet(np.ones(returns.shape[1]), count),
        columns=returns.columns,
    )
    models, settings = {"normal": NormalGarch()}, {"start": -250, "window": WINDOW, "refit": REFIT}
    seconds, peer_seconds = best_times(
        lambda: walk_forward(returns, models, portfolios=books, **settings),
        lambda: [walk_forward(returns, models, weights=w, **settings) for _, w in books.iterrows()],
        repeats=1,
    )
    task = f"Normal GARCH backtest of {count} portfolios of {returns.shape[1]} assets, in one call"
    return Measurement(task, seconds, "one call for each", peer_seconds, target=5, kind="yardstick")


def krause(returns, kind):
    """The backtest of the study mvnts_garch at its defaults, with the workers' start."""
    models = {
        "normal": NormalGarch(names=("normal", "normal_long")),
        "mvnts": NTSGarch(names=("mvnts", "mvnts_long")),
    }
    walk_forward(returns.iloc[:300, :2], models, start=-2, refit=2)  # compiles the kernels
    settings = {"start": -504, "window": 2500, "levels": [0.01, 0.005], "block": 63}
    start = time.perf_counter()
    with workers(jobs=2):
        runs = walk_forward(returns.loc[:"2009-09-16"], models, **settings).runs
    seconds = time.perf_counter() - start
    get_reusable_executor().shutdown()  # or this process would wait five minutes for idle workers
    return Measurement(
        f"Krause's backtest on two cores: 504 daily refits, {returns.shape[1]} assets",
        seconds,
        "the time allowed",
        KRAUSE_SECONDS,
        target=1,
        note=f"{kind} data; {runs.loc[list(models), 'seconds'].sum():.0f} s of CPU time; "
        f"{runs['failed'].sum()} failed and {runs['unconverged'].sum()} unconverged forecasts",
        kind="yardstick",
    )


def measure():
    dow = load_dataset("dow29")
    returns = dow.returns([name for name in dow.assets if name != dow.benchmark], simple=True)
    with warnings.catch_warnings(action="ignore"):
        return [*gjr(), portfolios(returns), krause(returns, dow.kind)]
