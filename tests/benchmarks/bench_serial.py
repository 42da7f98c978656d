"""The Ljung-Box and ARCH tests on 200,000 returns, beside statsmodels."""

import warnings
from dataclasses import replace

import numpy as np
from harness import Measurement, best_times, time_once
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from paperlib.diagnostics import arch_lm, ljung_box


def compare(task, ours, peer, theirs, target=None):
    values = {}
    (seconds,) = best_times(lambda: values.update(ours=ours()["statistic"].iloc[0]), repeats=1)
    peer_seconds = time_once(lambda: values.update(theirs=theirs()))
    note = "statistic {ours:,.2f} against {theirs:,.2f}".format(**values)
    return Measurement(task, seconds, peer, peer_seconds, target, note)


def peer_arch(returns, lags):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return het_arch(returns - returns.mean(), nlags=lags)[0]


def measure():
    steps = np.arange(200_000)
    returns = np.random.default_rng(0).standard_t(5, len(steps)) * np.exp(np.sin(steps / 500) / 2)
    yield compare(
        "Ljung-Box: 200,000 returns, 10,000 lags",
        lambda: ljung_box(returns, 10_000),
        "statsmodels acorr_ljungbox",
        lambda: acorr_ljungbox(returns, [10_000])["lb_stat"].iloc[0],
        target=1,
    )
    few_lags = compare(
        "ARCH test: 200,000 returns, 30 lags",
        lambda: arch_lm(returns, 30),
        "statsmodels het_arch",
        lambda: peer_arch(returns, 30),
        target=1,
    )
    (seconds,) = best_times(lambda: arch_lm(returns, 10_000), repeats=2)
    many_lags = f"10,000 lags take us {seconds:.1f} s, where the peer's regressors need 15 GB"
    yield replace(few_lags, note=f"{few_lags.note}; {many_lags}")
