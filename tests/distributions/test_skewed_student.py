import numpy as np
import pytest
from arch.univariate import SkewStudent

from paperlib import InputError
from paperlib.distributions import StandardSkewedT


@pytest.mark.parametrize("params", [(2.5, -0.6), (6.0, 0.0), (30.0, 0.4)])
def test_the_law_matches_arch(params):
    law, oracle = StandardSkewedT(*params), SkewStudent()
    x, levels = np.linspace(-6, 6, 25), np.array([1e-4, 0.01, 0.3, 0.6, 0.95])
    density = oracle.loglikelihood(params, x, np.ones(25), individual=True)
    np.testing.assert_allclose(law.logpdf(x), density)
    np.testing.assert_allclose(law.cdf(x), oracle.cdf(x, params))
    np.testing.assert_allclose(law.sf(x), 1 - oracle.cdf(x, params), atol=1e-14)
    quantiles = oracle.ppf(levels, params)
    np.testing.assert_allclose(law.ppf(levels), quantiles)
    partial = np.array([oracle.partial_moment(1, point, params) for point in quantiles])
    np.testing.assert_allclose(law.avar(levels), -partial / levels)


def test_draws_are_standardised(rng):
    draws = StandardSkewedT(12, -0.4).rvs(30_000, rng)
    assert (draws.mean(), draws.std()) == pytest.approx((0, 1), abs=0.02)


@pytest.mark.parametrize("params", [(2.0, 0.0), (5.0, 1.0)])
def test_parameters_out_of_range_are_refused(params):
    with pytest.raises(InputError):
        StandardSkewedT(*params)
