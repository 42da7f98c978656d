"""The risk of positions that are left alone for several days."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paperlib._support.arrays import FloatArray
from paperlib.diagnostics.serial import autocorrelation
from paperlib.distributions.base import tail_risk
from paperlib.distributions.empirical import Empirical
from paperlib.risk.forecasters.block import Windows
from paperlib.risk.forecasters.combination import Combination
from paperlib.risk.forecasters.paths import compounded, tamed

_OWN_PATHS = 8  # so many positions, the riskiest, are followed singly; the rest as long and short
_RECENT = 250
_LAGS = 5
_CHANCE = 2.5  # standard errors, up to which a partial autocorrelation counts as none
_LUCKY_DRIFT = 4.0  # the same for a mean return, of which four good years can show three


class HeldRisk(NamedTuple):
    """Losses over a horizon by level, as shares of the gross exposure at its start."""

    var: FloatArray
    es: FloatArray
    serial: float
    """The factor on the paths' moves that allows for the correlation between days."""


def held_risk(
    model: Any,
    state: Any,
    history: pd.DataFrame,
    weights: FloatArray,
    levels: FloatArray,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> HeldRisk:
    """Each position valued at the end of the model's paths; `shape` is their length and number.

    The paths lose their drift unless the window shows it far beyond chance, as a money fund's does.
    Else a lucky run would be promised again, and over months it would hide much of the risk.
    """
    if isinstance(model, Combination):
        pairs = zip(model.members, state.states, strict=True)
        each = [held_risk(one, own, history, weights, levels, shape, rng) for one, own in pairs]
        return HeldRisk(*(np.mean(part, axis=0) for part in zip(*each, strict=True)))
    windows = Windows(history)
    paths = model._paths(state, windows, weights, shape, rng)
    serial, made = serial_factor(paths.surprises, shape[0]), []
    # The first day stays the one-day forecast's, so the others bear all of the factor.
    later = np.sqrt(max(serial**2 * shape[0] - 1, 0) / max(shape[0] - 1, 1))
    past = windows.values @ weights
    lasting = _share_beyond(past.mean(), _LUCKY_DRIFT * past.std() / np.sqrt(len(past)))
    for batch in paths.batches:
        drift = batch.mean(axis=(1, 2), keepdims=True)
        batch -= drift
        batch[:, 1:] *= later
        batch += lasting * drift
        if paths.weights is weights:
            made.append(weights @ compounded(batch))
        else:
            made.append(_made(batch[0], windows.values[-_RECENT:], weights, rng))
    var, es = tail_risk(Empirical(np.concatenate(made)), levels)
    return HeldRisk(var, np.maximum(es, var), serial)  # a tail of total losses can round below


def _made(
    paths: FloatArray, returns: FloatArray, weights: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """What the positions make along `paths` of the portfolio's return, given their past `returns`.

    An asset returns its beta times the portfolio's return, plus its residual on a past day drawn at
    random. At today's weights the residuals cancel, so the first day's return is the model's.
    """
    ranks = np.argsort(np.argsort(-np.abs(weights) * returns.std(axis=0), kind="stable"))
    groups = np.where(ranks < _OWN_PATHS, ranks, _OWN_PATHS + (weights < 0))
    members = weights[:, None] * (groups[:, None] == np.unique(groups[weights != 0]))
    sizes = members.sum(axis=0)
    rows = returns @ members / sizes
    # Whole days are scaled down, so that one jump does not set the betas and the rows still add up.
    kept = np.divide(tamed(rows), rows, out=np.ones_like(rows), where=rows != 0).min(axis=1)
    rows = kept[:, None] * rows - kept @ rows / len(rows)
    whole = rows @ sizes
    betas = whole @ rows / (whole @ whole)
    days, made = rng.integers(len(rows), size=paths.shape), np.zeros(paths.shape[1])
    for size, beta, unexplained in zip(sizes, betas, rows.T - np.outer(betas, whole), strict=True):
        worth = np.ones(len(made))
        for today, drawn in zip(paths, days, strict=True):  # a day at a time stays in the cache
            worth *= np.maximum(beta * today + (1 + unexplained).take(drawn), 0)
        made += size * (worth - 1)
    return made


def serial_factor(returns: FloatArray, horizon: int) -> float:
    """The deviation of a sum of `horizon` returns, over that if they were uncorrelated.

    Its square is the variance ratio 1 + 2 sum (1 - k / horizon) rho[k], for an autoregression of
    five lags. Returns are first divided by their recent size, so that a few wild days do not
    decide, and partial autocorrelations are shrunk, to nothing if chance explains them.

    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> serial_factor(noise, 10), round(serial_factor(noise[1:] + 0.5 * noise[:-1], 10), 1)
    (1.0, 1.3)
    """
    centred = tamed(returns) - tamed(returns).mean()
    recent = pd.Series(np.r_[centred.var(), centred**2]).ewm(alpha=0.06, adjust=False).mean()
    # A fifth of the usual variance keeps the first move after a stale stretch from dominating.
    even = centred / np.sqrt(recent.to_numpy()[:-1] + centred.var() / 5)
    seen, noise = autocorrelation(even, _LAGS), _CHANCE / np.sqrt(len(even))
    fitted, shrunk = np.empty(0), np.empty(0)
    for lag in range(1, _LAGS + 1):  # Durbin and Levinson's recursion
        partial = (seen[lag] - fitted @ seen[lag - 1 : 0 : -1]) / (1 - fitted @ seen[1:lag])
        kept = partial * _share_beyond(partial, noise)
        fitted = np.r_[fitted - partial * fitted[::-1], partial]
        shrunk = np.r_[shrunk - kept * shrunk[::-1], kept]
    if not shrunk.any():
        return 1.0
    response = np.fft.irfft(1 / np.fft.rfft(np.r_[1, -shrunk], 2048))  # to one shock
    summed = np.convolve(response, np.ones(horizon))
    return float(np.sqrt(summed @ summed / (horizon * response @ response)))


def _share_beyond(estimate: float, chance: float) -> float:
    """How much of an `estimate` to keep: none up to `chance`, and soon after it nearly all."""
    return 1 - (chance / estimate) ** 4 if abs(estimate) > chance else 0.0


def held_returns(returns: FloatArray, weights: FloatArray, days: int) -> FloatArray:
    """What positions bought at `weights` and left alone made in each run of `days` rows.

    >>> held_returns(np.array([[0.1], [0.1], [-0.5]]), np.array([-1.0]), 2).round(2)
    array([-0.21,  0.45])
    """
    levels = np.vstack([np.zeros_like(weights), np.log1p(returns).cumsum(axis=0)])
    return np.expm1(levels[days:] - levels[:-days]) @ weights
