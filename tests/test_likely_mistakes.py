"""A confidence given as a level, and prices given as returns, draw a warning; nothing else does."""

import warnings

import numpy as np
import pandas as pd
import pytest

from paperlib import DataWarning, PaperlibWarning
from paperlib._support.arrays import warn_of_prices
from paperlib.distributions import MultivariateNormal, StandardT
from paperlib.risk import Ewma, kupiec, performance, quantile_loss, risk_contributions, walk_forward
from paperlib.timeseries import ArmaGarch

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (300, 2)), columns=["KO", "AMD"])
MIXED = RETURNS.assign(AMD=40 * np.exp(RETURNS["AMD"].cumsum()))


@pytest.mark.parametrize(
    "call",
    [
        StandardT(5).value_at_risk,
        StandardT(5).avar,
        lambda level: kupiec([True, False], level),
        lambda level: quantile_loss(0.01, 0.02, level),
        lambda level: risk_contributions(MultivariateNormal.fit(RETURNS), [0.5, 0.5], level=level),
        lambda level: walk_forward(RETURNS, {"ewma": Ewma()}, start=-2, levels=[0.05, level]),
    ],
)
def test_a_confidence_given_as_a_level_names_the_level_meant(call):
    with pytest.warns(PaperlibWarning, match=r"For 99% confidence, give the level 0\.01\."):
        call(0.99)


@pytest.mark.parametrize(
    "call",
    [
        MultivariateNormal.fit,
        lambda table: ArmaGarch().fit(table["AMD"]),
        lambda table: performance(table["AMD"]),
        lambda table: performance(table["AMD"] / 1e6),
        lambda table: performance(1 + RETURNS["AMD"]),
        lambda table: walk_forward(table, {"ewma": Ewma()}, start=-2),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_prices_given_as_returns_are_named(call):
    with pytest.warns(DataWarning, match="'AMD' looks like prices"):
        call(MIXED)


def test_legitimate_input_draws_no_warning():
    volatility = RETURNS.rolling(20).std().dropna()
    interest = np.linspace(1e-4, 2e-4, 300)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        StandardT(5).ppf(0.99), StandardT(5).avar([0.01, 0.5])
        for values in (100 * RETURNS, RETURNS.rank(pct=True), 16 * volatility, interest):
            warn_of_prices(values)
    assert not caught
