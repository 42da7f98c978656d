import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from paperlib.dependence import StudentCopula
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.distributions import Empirical
from paperlib.risk import GaussianCopulaFgn, StudentCopulaFgn, walk_forward
from paperlib.timeseries import ArmaGarch, FractionalGaussianNoise

FAMILIES = [GaussianCopulaFgn, StudentCopulaFgn]
WEIGHTS = np.array([0.8, 0.5, -0.3])


@pytest.fixture(scope="module")
def returns():
    noise = FractionalCopula(StudentCopula(0.3 + 0.7 * np.eye(3), 3), (0.7,) * 3).rvs(800, 0)
    params = {"const": 0.0, "omega": 1e-5, "alpha1": 0.1, "beta1": 0.8}
    values = ArmaGarch().simulate(params, noise).returns
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=800), list("ABC"))


@pytest.mark.parametrize("family", FAMILIES)
def test_forecasts_use_only_the_past(family, returns):
    changed = returns.copy()
    changed.iloc[-4:] *= -3
    first, second = (
        walk_forward(r, {"m": family()}, start=-8, refit=6, weights=WEIGHTS, levels=[0.01], rng=0)
        .forecasts["var"]
        .to_numpy()
        for r in (returns, changed)
    )
    np.testing.assert_array_equal(first[:5], second[:5])
    assert np.all(first[5:] != second[5:]) and np.isfinite(second).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_portfolios_law_agrees_with_draws_of_the_assets(family, returns, rng):
    model = family()
    state = model.fit(returns[:-5], WEIGHTS, None, rng)
    drawn = Empirical(model.simulate(state, returns, 50_000, rng) @ WEIGHTS)
    law = model.forecast(state, returns, WEIGHTS, rng)
    np.testing.assert_allclose(law.avar([0.05, 0.01]), drawn.avar([0.05, 0.01]), rtol=0.05)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_asset_gets_the_conditional_normal_law(family, returns, rng):
    model, alone, short = family(ArmaGarch(), memory=800), returns[["A"]], np.array([-1.0])
    state = model.fit(alone, short, None, rng)
    noise = FractionalGaussianNoise(state.joint.hursts[0])
    precision = np.linalg.inv(linalg.toeplitz(noise.autocovariance(np.arange(801))))[-1]
    garch = ArmaGarch().fit(alone["A"])
    ahead = garch.forecast()
    mean = ahead.mean - ahead.volatility * (precision[:-1] @ garch.std_residuals) / precision[-1]
    quantile = -mean - 2.326347874 * ahead.volatility / np.sqrt(precision[-1])
    assert model.forecast(state, alone, short, rng).ppf(0.01) == pytest.approx(quantile[0])
