import numpy as np
import pytest
from scipy import special, stats

from paperlib import InputError
from paperlib.dependence import (
    GaussianCopula,
    NTSCopula,
    empirical_tail_dependence,
    pseudo_observations,
)
from paperlib.dependence._nts_mixture import clock_nodes
from paperlib.distributions import StandardNTS, TemperedStableSubordinator


def equicorrelation(size, rho=0.4):
    return rho + (1 - rho) * np.eye(size)


@pytest.mark.parametrize("alpha", [0.1, 1.0, 1.9])
@pytest.mark.parametrize("theta", [0.05, 1.0, 100.0])
def test_the_nodes_give_the_clocks_laplace_transform(alpha, theta):
    time, log_weight = clock_nodes(alpha, theta, 2)
    rates = np.array([-0.3 * min(theta, 1), 0.5, 5.0])
    exact = TemperedStableSubordinator(alpha, theta).characteristic_function(1j * rates).real
    np.testing.assert_allclose(np.exp(log_weight - np.outer(rates, time)).sum(1), exact, rtol=1e-6)


@pytest.mark.parametrize("size", [2, 40])
def test_the_density_matches_the_multivariate_nig_closed_form(rng, size):
    law, correlation = StandardNTS(1.0, 0.8, -0.4), equicorrelation(size)
    copula = NTSCopula(1.0, 0.8, -0.4, correlation)
    u = copula.rvs(30, rng)
    x = law.ppf(u)
    # At alpha = 1 the clock is inverse Gaussian with mean 1 and shape 2 theta.
    shape, order, y, drift = 1.6, (size + 1) / 2, x + law.beta, np.full(size, law.beta)
    precision = np.linalg.inv(law.sigma**2 * correlation)
    chi, psi = shape + np.sum(y @ precision * y, axis=1), shape + drift @ precision @ drift
    joint = np.log(2 * special.kv(order, np.sqrt(chi * psi))) + order / 2 * np.log(psi / chi)
    joint += shape + y @ precision @ drift - order * np.log(2 * np.pi)
    joint += (np.log(shape) + np.linalg.slogdet(precision)[1]) / 2
    np.testing.assert_allclose(copula.logpdf(u), joint - law.logpdf(x).sum(axis=1), atol=1e-5)


def test_one_margin_has_density_one_and_a_steady_clock_gives_the_gaussian(rng):
    u, correlation = rng.uniform(0.01, 0.99, (50, 3)), equicorrelation(3)
    np.testing.assert_allclose(NTSCopula(1.6, 0.3, 0.5, [[1]]).logpdf(u[:, :1]), 0, atol=1e-6)
    steady = NTSCopula(1.0, 1e4, 0.0, correlation)
    np.testing.assert_allclose(steady.logpdf(u), GaussianCopula(correlation).logpdf(u), atol=2e-3)


@pytest.mark.parametrize("draw", [NTSCopula.rvs, NTSCopula.quasi_random])
def test_draws_have_uniform_margins_and_the_stated_dependence(rng, draw):
    copula = NTSCopula(1.3, 0.5, -0.6, equicorrelation(2))
    u = draw(copula, 60_000, rng)
    assert stats.kstest(u[:, 0], "uniform").pvalue > 0.01
    assert copula.kendall_tau()[0] == pytest.approx([1, stats.kendalltau(*u.T)[0]], abs=0.01)
    exact, seen = copula.tail_dependence(0.05), empirical_tail_dependence(u, 0.05)
    np.testing.assert_allclose([exact.lower, exact.upper], [seen.lower, seen.upper], atol=0.025)
    assert exact.lower[0, 1] > 1.5 * exact.upper[0, 1]


def test_quasi_random_points_pin_a_portfolios_tail_down(rng):
    copula = NTSCopula(1.0, 2.0, -0.4, equicorrelation(10))

    def quantiles(draw):
        return [np.quantile(special.ndtri(draw(4096, rng)).mean(axis=1), 0.01) for _ in range(15)]

    plain, even = quantiles(copula.rvs), quantiles(copula.quasi_random)
    assert np.std(even) < np.std(plain) / 2
    assert np.mean(even) == pytest.approx(np.mean(plain), rel=0.02)


def test_the_fit_recovers_known_parameters_from_ranks(rng):
    truth = NTSCopula(1.0, 1.0, -0.4, equicorrelation(8))
    u = pseudo_observations(truth.rvs(2000, rng))
    fit = NTSCopula.fit(u)
    assert fit.converged
    assert fit.loglik == pytest.approx(fit.logpdf(u).sum())
    assert fit.loglik > truth.logpdf(u).sum()
    assert (fit.alpha, fit.theta, fit.beta) == pytest.approx((1.0, 1.0, -0.4), rel=0.3)
    np.testing.assert_allclose(fit.correlation, truth.correlation, atol=0.07)
    assert NTSCopula.fit(u, start=fit.copula).loglik == pytest.approx(fit.loglik, abs=0.05)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="beta"):
        NTSCopula(1.0, 0.5, 3.0, np.eye(2))
    with pytest.raises(InputError, match="continuous margins"):
        NTSCopula.fit_discrete([[0, 0]], [[1, 1]])
