import warnings
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from paperlib import ConvergenceWarning, DataWarning, InputError
from paperlib.distributions import StandardNIG, StandardNormal, StandardNTS, fit_nig
from paperlib.distributions._nig_likelihood import negative_loglik

LAWS = [
    StandardNIG(0.5, 0.2),
    StandardNIG(0.002, -0.06),
    StandardNIG(0.02, 0.0),
    StandardNIG(3.0, 2.4),
    StandardNIG(5e5, -900.0),
]
LEVELS = np.array([1e-12, 1e-4, 0.01, 0.4, 0.5, 0.9, 1 - 1e-6])


def scipy_twin(law):
    alpha, beta, delta, mu = law.classical_parameters()
    return stats.norminvgauss(alpha * delta, beta * delta, mu, delta)


def tail_integral(function, edge):
    cuts = edge - np.r_[0, np.geomspace(1e-3, 1e5, 17)]
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-9)[0] for b, a in pairwise(cuts))


def test_meets_values_from_20_digit_contour_integration():
    law = StandardNIG(0.5, 0.2)
    assert law.pdf([-10, 0.7, 8]) == pytest.approx(
        [1.65224826621e-7, 0.26230754442, 4.82757746276e-5], rel=1e-10, abs=0
    )
    assert law.cdf([-10, 0.7]) == pytest.approx([1.18838534235e-7, 0.809892012193], 1e-10, 0)
    assert law.ppf([0.05, 0.001]) == pytest.approx([-1.48094705626, -3.80465423785], rel=1e-10)
    assert law.avar([0.05, 0.001]) == pytest.approx([2.05431998751, 4.45338280598], rel=1e-10)


@pytest.mark.parametrize("law", [LAWS[0], LAWS[2], StandardNIG(8.0, -3.0)])
def test_is_the_nts_law_at_alpha_one(law):
    nts, x = StandardNTS(1.0, law.theta, law.beta), np.linspace(-9, 4, 500)
    for method in ("logpdf", "logcdf", "logsf"):
        assert getattr(law, method)(x) == pytest.approx(getattr(nts, method)(x), abs=1e-7)
    assert law.ppf(LEVELS) == pytest.approx(nts.ppf(LEVELS), abs=1e-7)
    assert law.avar(LEVELS[:-1]) == pytest.approx(nts.avar(LEVELS[:-1]))


def test_fit_is_the_nts_fit_at_alpha_one(rng):
    sample = LAWS[0].rvs(1000, rng)
    ours, nts = StandardNIG.fit(sample), StandardNTS.fit(sample, alpha=1.0)
    assert (ours.theta, ours.beta) == pytest.approx((nts.theta, nts.beta), abs=2e-3)


@pytest.mark.parametrize("law", LAWS[:4])
def test_density_and_moments_match_scipy(law):
    x = np.linspace(-2, 4, 13)
    assert law.logpdf(x) == pytest.approx(scipy_twin(law).logpdf(x))
    moments = (0, 1, law.skewness, law.excess_kurtosis)
    assert scipy_twin(law).stats("mvsk") == pytest.approx(moments, abs=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_tails_match_adaptive_quadrature(law):
    for level in (1e-12, 0.01):
        edge = law.ppf(level)
        assert tail_integral(law.pdf, edge) == pytest.approx(level, rel=1e-8, abs=0)
    loss = tail_integral(lambda x: -x * law.pdf(x), edge) / level
    assert law.avar(level) == pytest.approx(loss, rel=1e-8)


@pytest.mark.parametrize("law", LAWS)
def test_quantile_inverts_both_tails(law):
    x = law.ppf(LEVELS)
    assert law.cdf(x) == pytest.approx(LEVELS, rel=1e-9, abs=0)
    assert law.sf(x) == pytest.approx(1 - LEVELS, rel=1e-8, abs=0)
    assert law.cdf(-1e-300) + law.sf(1e-300) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("law", LAWS)
def test_far_tails_stay_finite_and_monotone(law):
    far = np.geomspace(5, 1e30, 60)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for logs in (law.logpdf(far), law.logpdf(-far), law.logsf(far), law.logcdf(-far)):
            assert np.all(np.isfinite(logs)) and np.all(np.diff(logs) < 0)
        assert law.cdf([-np.inf, 1e7, np.inf]).tolist() == [0, 1, 1]
    alpha, beta, *_ = law.classical_parameters()
    assert law.logsf(1e12) / 1e12 == pytest.approx(beta - alpha)


@pytest.mark.parametrize("law", [StandardNIG(1e12, 1e3), StandardNIG(np.inf)])
def test_normal_limit(law):
    normal, x = StandardNormal(), np.linspace(-8, 8, 9)
    assert law.logpdf(x) == pytest.approx(normal.logpdf(x))
    assert law.logcdf(x) == pytest.approx(normal.logcdf(x))
    assert law.avar(LEVELS) == pytest.approx(normal.avar(LEVELS))
    assert stats.kstest(law.rvs(2000, 0), "norm").pvalue > 0.01


def test_shapes_are_kept():
    law = LAWS[0]
    for method in (law.logpdf, law.logcdf, law.logsf, law.ppf, law.avar):
        assert isinstance(method(0.3), float)
        assert method(np.full((2, 3), 0.3)).shape == (2, 3)
    np.testing.assert_equal(law.ppf([0, 1, 2]), [-np.inf, np.inf, np.nan])


@pytest.mark.parametrize("law", LAWS)
def test_draws_follow_the_law(law, rng):
    assert stats.kstest(law.rvs(5000, rng), law.cdf).pvalue > 0.001


@pytest.mark.parametrize("spread", [0.7, 0.02])
def test_derivatives_match_differences(spread, rng):
    sample, point = rng.standard_t(5, 200), np.array([0.1, 0.2, spread, -0.4])
    for order in (0, 1):
        numerical = optimize.approx_fprime(
            point, lambda p, k: negative_loglik(p, sample)[k], 1e-7, order
        )
        assert negative_loglik(point, sample)[order + 1] == pytest.approx(numerical, abs=2e-5)


def test_fit_is_at_least_as_good_as_scipy_in_any_unit(rng):
    sample = StandardNIG(0.4, -0.2).rvs(1000, rng)
    fit, small = fit_nig(sample), fit_nig(sample * 1e-5)
    peer = stats.norminvgauss.logpdf(sample, *stats.norminvgauss.fit(sample)).sum()
    assert fit.converged and fit.loglik >= peer - 1e-6
    assert fit.loglik == pytest.approx(fit.logpdf(sample).sum())
    assert small.ppf(0.01) == pytest.approx(fit.ppf(0.01) * 1e-5)
    assert fit_nig(sample, start=small).loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize("estimate", [fit_nig, StandardNIG.fit])
def test_standard_errors_match_the_spread_of_estimates(estimate, rng):
    fits = [estimate(StandardNIG(0.5, -0.2).rvs(1500, rng)) for _ in range(60)]
    truth = np.array([0, 1, 0.5, -0.2])[-len(fits[0].params) :]
    scores = np.array([(fit.params - truth) / fit.std_errors for fit in fits])
    assert np.all(np.abs(scores.mean(axis=0)) < 0.45)
    assert scores.std(axis=0) == pytest.approx(1, abs=0.3)


def test_light_tails_end_at_the_normal_limit(rng):
    half = rng.uniform(0, 1, 400)
    sample = np.r_[half, -half]
    fit = fit_nig(sample)
    assert fit.converged and "theta" in fit.at_bound and np.isnan(fit.std_errors["theta"])
    assert fit.ppf(0.005) == pytest.approx(stats.norm.ppf(0.005) * sample.std(), rel=1e-3)


def test_a_fit_cut_short_is_reported(rng, monkeypatch):
    monkeypatch.setattr("paperlib.distributions._nig_likelihood._MAXIMUM_STEPS", 1)
    with pytest.warns(ConvergenceWarning):
        assert not fit_nig(rng.standard_t(2, 500)).converged


def test_a_collapse_onto_tied_values_is_reported(rng):
    sample = rng.standard_normal(500) * (rng.random(500) > 0.6)
    with pytest.warns(ConvergenceWarning, match="equal values"):
        assert not fit_nig(sample).converged


def test_many_ties_are_reported_even_where_the_fit_converges(rng):
    sample = np.where(rng.random(2000) < 0.3, 0.0, rng.standard_normal(2000))
    with pytest.warns(DataWarning, match="of the values are equal"):
        assert fit_nig(sample).converged


def test_bad_input_names_the_cause(rng):
    with pytest.raises(InputError, match="sqrt"):
        StandardNIG(0.5, 1.0)
    with pytest.raises(InputError, match="Standardise"):
        StandardNIG.fit(0.01 * rng.standard_normal(100))
    with pytest.raises(InputError, match="constant"):
        fit_nig(np.ones(100))
