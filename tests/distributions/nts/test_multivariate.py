import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError, RepairWarning
from paperlib.distributions import MultivariateNormal, MultivariateNTS

CORRELATION = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])
LAW = MultivariateNTS(1.2, 0.6, [-0.5, 0.0, 0.3], CORRELATION, [0.01, 0.02, 0.03], [1e-3, 0, -2e-3])
FREQUENCIES = np.array([[30.0, -20, 10], [100, 0, 0], [5, 40, 25]])


@pytest.fixture(scope="module")
def draws():
    return LAW.rvs(100_000, 0)


@pytest.fixture
def frame(draws):
    return pd.DataFrame(draws[:600], columns=["A", "B", "C"])


def test_draws_have_the_moments_and_characteristic_function(draws):
    unit = np.outer(LAW.scale, LAW.scale)
    np.testing.assert_allclose(draws.mean(axis=0), LAW.mean, atol=3e-4)
    np.testing.assert_allclose(np.cov(draws.T) / unit, LAW.covariance / unit, atol=0.025)
    sampled = np.exp(1j * draws @ FREQUENCIES.T).mean(axis=0)
    np.testing.assert_allclose(sampled, LAW.characteristic_function(FREQUENCIES), atol=0.008)


def test_portfolios_and_margins_follow_their_laws(draws):
    weights = np.array([1.5, -0.2, -0.3])
    assert stats.kstest(draws @ weights, LAW.portfolio(weights).cdf).pvalue > 0.001
    assert stats.kstest(draws[:, 2], LAW.marginal(2).cdf).pvalue > 0.001


def test_the_parameterisations_are_inverses():
    other = MultivariateNTS.from_brownian(
        1.2, 0.6, LAW.drift, LAW.volatility, CORRELATION, LAW.mean
    )
    np.testing.assert_allclose(other.beta, LAW.beta)
    np.testing.assert_allclose(other.scale, LAW.scale)


def test_maps_transform_the_characteristic_function():
    matrix, shift = np.array([[1, -2, 0.5], [0.3, 0.3, 0.4]]), np.array([0.01, -0.02])
    u = FREQUENCIES[:, :2]
    expected = np.exp(1j * u @ shift) * LAW.characteristic_function(u @ matrix)
    np.testing.assert_allclose(LAW.linear_map(matrix, shift).characteristic_function(u), expected)
    factor = np.array([2, 0.5, 1])
    expected = np.exp(0.01j * FREQUENCIES.sum(axis=1)) * LAW.characteristic_function(
        FREQUENCIES * factor
    )
    np.testing.assert_allclose(
        LAW.scaled(0.01, factor).characteristic_function(FREQUENCIES), expected
    )


def test_the_estimator_recovers_the_parameters(draws):
    fit = MultivariateNTS.fit(draws[:40_000])
    assert fit.converged
    assert fit.repair == 0
    assert abs(fit.law.alpha - 1.2) < 3 * fit.index_fit.std_errors["alpha"]
    assert abs(fit.law.theta - 0.6) < 3 * fit.index_fit.std_errors["theta"]
    np.testing.assert_allclose(fit.law.beta, LAW.beta, atol=0.06)
    np.testing.assert_allclose(fit.law.correlation, CORRELATION, atol=0.03)
    np.testing.assert_allclose(fit.law.covariance, np.cov(draws[:40_000].T))


def test_the_window_changes_the_correlation_alone(frame):
    whole, recent = (
        MultivariateNTS.fit(frame).law,
        MultivariateNTS.fit(frame, correlation_window=100).law,
    )
    np.testing.assert_array_equal(recent.beta, whole.beta)
    expected = frame.tail(100).corr() * np.outer(frame.std(), frame.std())
    np.testing.assert_allclose(recent.covariance, expected)
    np.testing.assert_allclose(MultivariateNormal.fit(frame, 100).covariance, expected)


def test_neither_unit_nor_warm_start_moves_the_estimate(frame):
    fit = MultivariateNTS.fit(frame)
    earlier = pickle.loads(pickle.dumps(MultivariateNTS.fit(frame[:500])))
    for other in MultivariateNTS.fit(100 * frame), MultivariateNTS.fit(frame, start=earlier):
        np.testing.assert_allclose(other.law.beta, fit.law.beta, atol=2e-3)
    assert list(fit.summary().index) == ["A", "B", "C"]


def test_residuals_are_taken_as_standardised(frame):
    residuals = 1.1 * frame / frame.std()
    law = MultivariateNTS.fit(residuals, residuals["A"], standardise=False).law
    np.testing.assert_allclose(np.diag(law.covariance), 1)
    assert not law.mean.any()


def test_one_asset_is_enough(frame):
    law = MultivariateNTS.fit(frame[["A"]]).law
    assert law.portfolio([1.0]).avar(0.01) == pytest.approx(law.marginal(0).avar(0.01))


def test_incompatible_skews_are_shrunk_and_reported():
    # Opposite skews pull two assets apart, so no Brownian correlation makes them this alike.
    target = [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]
    with pytest.warns(RepairWarning, match="not positive definite.*shrunk"):
        law, repair = MultivariateNTS.from_correlation(1.0, 0.5, [0.5, -0.5, 0], target)
    np.testing.assert_allclose(law.beta, (1 - repair) * np.array([0.5, -0.5, 0]))
    assert 0 < np.linalg.eigvalsh(law.correlation)[0] < 0.01
    np.testing.assert_allclose(law.covariance, target, atol=1e-12)


def test_an_indefinite_correlation_is_repaired_and_reported():
    target = np.array([[1, 0.6, 0.6], [0.6, 1, -0.4], [0.6, -0.4, 1]])
    with pytest.warns(RepairWarning, match="moved by up to"):
        law, repair = MultivariateNTS.from_correlation(1.0, 0.5, 0.0, target)
    assert np.linalg.eigvalsh(law.correlation)[0] > 0
    assert np.abs(law.covariance - target).max() == pytest.approx(repair)
    assert repair < 0.05


def test_skewed_returns_on_a_normal_clock_keep_their_covariance(rng):
    # With a nearly constant clock each skew runs far out to mimic the sample's asymmetry.
    panel = rng.gamma(3, size=(150, 20)) - 3
    with pytest.warns(RepairWarning):
        fit = MultivariateNTS.fit(panel, stats.norm.ppf((np.arange(150) + 0.5) / 150))
    np.testing.assert_allclose(fit.law.covariance, np.cov(panel.T), atol=1e-12)
    np.testing.assert_allclose(fit.law.beta, (1 - fit.repair) * fit.summary()["beta"])


@pytest.mark.parametrize("fit", [MultivariateNTS.fit, MultivariateNormal.fit])
def test_unusable_panels_are_explained(fit, frame, rng):
    cases = [
        (frame.assign(D=0.01), "'D' is constant"),
        (frame.assign(D=frame["B"]), "'B' and 'D' are duplicates"),
        (rng.standard_normal((40, 50)), "more observations than assets"),
        (frame[:1], "too short"),
    ]
    for panel, cause in cases:
        with pytest.raises(InputError, match=cause):
            fit(panel)
    with pytest.raises(InputError, match="correlation window needs more observations"):
        fit(frame, correlation_window=3)


def test_impossible_arguments_are_explained():
    with pytest.raises(InputError, match="semi-definite"):
        MultivariateNTS(1, 1, 0, [[1, 2], [2, 1]])
    with pytest.raises(InputError, match="beta"):
        MultivariateNTS(1, 1, [0, -2], np.eye(2))
    with pytest.raises(InputError, match="each of 3 assets"):
        LAW.portfolio([0.5, 0.5])
    with pytest.raises(InputError, match="no risk"):
        LAW.portfolio(np.zeros(3))


def test_normal_draws_and_portfolio(rng):
    law, weights = MultivariateNormal(LAW.mean, LAW.covariance), np.array([1.5, -0.2, -0.3])
    assert stats.kstest(law.rvs(20_000, rng) @ weights, law.portfolio(weights).cdf).pvalue > 0.001
