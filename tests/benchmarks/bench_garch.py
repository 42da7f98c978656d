"""AR(1)-GARCH(1,1)-t against arch, on S&P 500 returns in percent, as arch wants them."""

import numpy as np
from arch import arch_model
from arch.data import sp500
from harness import Measurement, best_times

from paperlib.timeseries.garch.model import ArmaGarch

WINDOW, ROLLS = 2500, 40
MODEL = ArmaGarch(ar=1, innovations="t")


def fit_arch(returns, start=None):
    peer = arch_model(returns, mean="AR", lags=1, dist="t")
    return peer.fit(disp="off", starting_values=None if start is None else start.params.to_numpy())


def roll(fit, windows, first):
    fits = [first]
    for window in windows:
        fits.append(fit(window, fits[-1]))
    return fits[1:]


def compare_optima(windows, ours, theirs):
    """The packages start their recursions differently, so each likelihood judges both estimates."""
    own, peer = [], []
    for window, mine, other in zip(windows, ours, theirs, strict=True):
        named = dict(zip(mine.params.index, other.params, strict=True))
        own.append(mine.loglik - MODEL.filter(window, named).loglik)
        peer.append(other.model.fix(mine.params.to_numpy()).loglikelihood - other.loglikelihood)
    assert min(own) > -0.01, "arch found a better optimum"
    return (
        f"log-likelihood of our estimates less arch's, at worst: {min(own):+.3f} by our "
        f"likelihood, {min(peer):+.3f} by arch's, which starts its recursion differently"
    )


def measure():
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    sample, *windows = (returns[day : day + WINDOW] for day in range(ROLLS + 1))
    ours, theirs = MODEL.fit(sample), fit_arch(sample)

    seconds, peer_seconds = best_times(lambda: MODEL.fit(sample), lambda: fit_arch(sample))
    note = compare_optima([sample], [ours], [theirs])
    task = f"AR(1)-GARCH(1,1)-t fit, {WINDOW:,} returns"
    yield Measurement(task, seconds, "arch", peer_seconds, target=8, note=note)

    contenders = (
        lambda: roll(MODEL.fit, windows, ours),
        lambda: roll(fit_arch, windows, theirs),
        lambda: [fit_arch(window) for window in windows],
    )
    seconds, warm, cold = (total / ROLLS for total in best_times(*contenders, repeats=2))
    note = compare_optima(windows, contenders[0](), contenders[1]())
    task = "The same, per fit in a rolling window"
    yield Measurement(task, seconds, "arch", cold, target=20, note=note)
    yield Measurement(task, seconds, "arch, started from the last fit", warm, target=20, note=note)
