import numpy as np
import pandas as pd
import pytest

from paperlib.experiments.sun2009 import Markets, ResidualModels, refit_with_kappa, series_rules
from paperlib.experiments.sun2009.series import memory_gain, robust_portmanteau
from paperlib.timeseries import ArmaGarch, FractionalGaussianNoise

MODEL = ArmaGarch(ar=1, ma=1)
PARAMS = {"const": 0.0, "ar1": 0.3, "ma1": -0.1, "omega": 1e-5, "alpha1": 0.1, "beta1": 0.8}


@pytest.fixture(scope="module")
def returns():
    noise = np.random.default_rng(0).laplace(scale=0.5**0.5, size=30_000)
    return pd.Series(MODEL.simulate(PARAMS, noise).returns)


@pytest.fixture(scope="module")
def markets(returns):
    return Markets({"A": ResidualModels.fit(MODEL, returns)}, hurst=0.65, nu=6)


def test_long_memory_is_found_behind_arma_and_not_in_short_memory(markets):
    rng = np.random.default_rng(0)
    long, short = series_rules(markets.paper(rng)), series_rules(markets.short_memory(rng))
    assert long["long memory"].verdict == "holds" != short["long memory"].verdict
    assert long["long memory"].effect.estimate == pytest.approx(0.65, abs=0.05)
    assert short["residual tails"].effect.estimate == pytest.approx(6 / 3, rel=0.15)  # Laplace
    assert long["clustering"].verdict == short["autocorrelation"].verdict == "holds"


def test_nothing_holds_of_white_noise(markets):
    found = series_rules(markets.white(np.random.default_rng(0)))
    assert "holds" not in {finding.verdict for finding in found.values()}


def test_the_portmanteau_test_keeps_its_size_under_clustering():
    params = {"const": 0.0, "omega": 0.02, "alpha1": 0.15, "beta1": 0.83}
    paths = ArmaGarch().sample(params, (2000, 200), rng=0).returns
    assert 0.01 < np.mean(robust_portmanteau(paths) < 0.05) < 0.11


def test_the_memory_gain_is_the_squared_distance_between_the_two_laws_at_any_scale():
    hursts, rng = np.full(20, 0.6), np.random.default_rng(0)
    distance = np.mean(((2.0 ** np.arange(1, 9)) ** 0.2 - 1) ** 2)
    noise, white = (
        FractionalGaussianNoise(0.6).rvs((20_000, 20), rng),
        rng.normal(size=(20_000, 20)),
    )
    assert memory_gain(7 * noise, hursts) == pytest.approx(distance, rel=0.15)
    assert memory_gain(white, hursts) == pytest.approx(-distance, rel=0.15)


def test_holding_kappa_at_its_estimate_gives_back_the_free_fit(returns, markets):
    free = markets.fits["A"].garch.params
    same, high = (refit_with_kappa(returns, free, k * free["omega"]) for k in (1, 3))
    np.testing.assert_allclose(same, free, atol=2e-3)
    assert high["beta1"] < free["beta1"] - 0.1
