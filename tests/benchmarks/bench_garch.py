"""GARCH against scivol, arch and one bare pass, on S&P 500 returns in percent, as they prefer."""

import math

import numpy as np
import scivol
from arch import arch_model
from arch.data import sp500
from harness import Measurement, best_times
from numba import njit

from paperlib.timeseries import ArmaGarch

WINDOW, ROLLS = 2500, 40
ROLLED = ArmaGarch(ar=1, innovations="t")
# Without an ARMA part, scivol's models have no constant.
COLD = {
    ArmaGarch(constant=False): scivol.GARCH(1, 1) + scivol.Normal(),
    ArmaGarch(innovations="t", constant=False): scivol.GARCH(1, 1) + scivol.StudentT(),
    ArmaGarch(1, 1, innovations="t"): scivol.ARMA(1, 1) + scivol.GARCH(1, 1) + scivol.StudentT(),
}


@njit(fastmath=True)
def fused_pass(returns, omega, alpha, beta):
    """The least that a step can cost: a normal GARCH(1,1) likelihood and its three scores."""
    variance = square = product = 1.0
    total = d_omega = d_alpha = d_beta = by_omega = by_alpha = by_beta = 0.0
    for t in range(len(returns)):
        d_omega, d_alpha = 1 + beta * d_omega, square + beta * d_alpha
        d_beta, variance = variance + beta * d_beta, omega + alpha * square + beta * variance
        square, inverse = returns[t] ** 2, 1 / variance
        slope = (square * inverse - 1) * inverse / 2
        by_omega, by_alpha = by_omega + slope * d_omega, by_alpha + slope * d_alpha
        by_beta, total, product = (
            by_beta + slope * d_beta,
            total + square * inverse,
            product * variance,
        )
        if t % 16 == 15:
            total, product = total + math.log(product), 1.0
    total += math.log(product) + len(returns) * math.log(2 * math.pi)
    return -total / 2, by_omega, by_alpha, by_beta


def lead(fit, model, sample, estimates):
    """Our log-likelihood less that of a peer's `estimates`, both by our likelihood."""
    return (
        fit.loglik
        - model.filter(sample, dict(zip(fit.params.index, estimates, strict=True))).loglik
    )


def beside_scivol(task, samples, model, peer, fit_all, target=None, repeats=9):
    contenders = (fit_all, lambda: [peer.fit(x) for x in samples])
    leads, beyond = [], 0
    for x, ours, theirs in zip(samples, contenders[0](), contenders[1](), strict=True):
        estimates = np.array(theirs.params)
        first = ours.params.index.get_loc("alpha1")
        if model.ar:  # here scivol's recursion is for the t's squared scale, not its variance
            estimates[first - 1 : first + 1] *= estimates[-1] / (estimates[-1] - 2)
        persistence = estimates[first : first + 2].sum()
        if persistence > 1:
            beyond += 1
            estimates[first : first + 2] /= persistence
        leads.append(lead(ours, model, x, estimates))
    assert min(leads) > -0.01, "scivol found a better optimum"
    note = f"log-likelihood of our estimates less scivol's: {min(leads):+.3f} to {max(leads):+.3f}"
    if beyond:
        note += (
            f"; {beyond} of its {len(samples)} fits were first scaled back to a persistence of 1"
        )
    seconds, peer_seconds = np.array(best_times(*contenders, repeats=repeats)) / len(samples)
    return Measurement(task, float(seconds), "scivol", float(peer_seconds), target, note)


def cold_fits(samples, model, peer):
    task = f"{model} fit from a cold start, {WINDOW:,} returns"
    return beside_scivol(task, samples, model, peer, lambda: [model.fit(x) for x in samples], 5)


def the_limit(sample):
    model = ArmaGarch(constant=False)
    fit = model.fit(sample)
    estimates = tuple(fit.params)
    assert abs(fused_pass(sample, *estimates)[0] - fit.loglik) < 5  # they start differently
    seconds, limit = best_times(
        lambda: model.fit(sample), lambda: fused_pass(sample, *estimates), repeats=200
    )
    note = (
        f"the whole fit costs {seconds / limit:.0f} such passes, for its checks, four starts and "
        f"{fit.iterations} Newton steps with exact Hessians"
    )
    task = f"{model} fit from a cold start, {WINDOW:,} returns"
    peer = "one fused compiled pass with scores"
    return Measurement(task, seconds, peer, limit, note=note, kind="limit")


def rolling_fits(returns):
    ends = range(WINDOW + 1, WINDOW + ROLLS + 1)
    windows = [returns[end - WINDOW : end] for end in ends]

    def fit_arch(window, start=None):
        peer = arch_model(window, mean="AR", lags=1, dist="t")
        return peer.fit(
            disp="off", starting_values=None if start is None else start.params.to_numpy()
        )

    def roll_arch():
        fits = [theirs]
        for window in windows:
            fits.append(fit_arch(window, fits[-1]))
        return fits[1:]

    ours, theirs = ROLLED.fit(returns[:WINDOW]), fit_arch(returns[:WINDOW])
    contenders = (
        lambda: ROLLED.fit_windows(returns, ends, WINDOW, start=ours),
        lambda: [fit_arch(window) for window in windows],
        roll_arch,
    )
    seconds, *peers = (total / ROLLS for total in best_times(*contenders, repeats=2))
    task = f"{ROLLED}, per fit in a rolling window of {WINDOW:,} returns"
    fastest = scivol.ARMA(1, 0) + scivol.GARCH(1, 1) + scivol.StudentT()
    yield beside_scivol(task, windows, ROLLED, fastest, contenders[0], repeats=3)
    names = ("arch", "arch, started from the last fit")
    for name, peer_seconds, contender in zip(names, peers, contenders[1:], strict=True):
        own, peer = [], []
        for window, mine, other in zip(windows, contenders[0](), contender(), strict=True):
            own.append(lead(mine, ROLLED, window, other.params))
            peer.append(other.model.fix(mine.params.to_numpy()).loglikelihood - other.loglikelihood)
        assert min(own) > -0.01, "arch found a better optimum"
        note = (
            f"log-likelihood of our estimates less arch's, at worst: {min(own):+.3f} by our "
            f"likelihood, {min(peer):+.3f} by arch's, which starts its recursion differently"
        )
        yield Measurement(task, seconds, name, peer_seconds, target=200, note=note)


def measure():
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    samples = [returns[day : day + WINDOW] for day in range(0, len(returns) - WINDOW, 500)]
    for model, peer in COLD.items():
        yield cold_fits(samples, model, peer)
    yield the_limit(samples[0])
    yield from rolling_fits(returns)
