import numpy as np
import pytest
from scipy import integrate, stats

from paperlib import InputError
from paperlib.distributions import StandardT


@pytest.mark.parametrize("nu", [2.05, 5, 500])
def test_agrees_with_scipy(nu):
    law, peer = StandardT(nu), stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    x, q = np.array([[-20, -1.0], [0, 7]]), [0, 1e-6, 0.3, 0.99, 1]
    np.testing.assert_allclose(law.logpdf(x), peer.logpdf(x), rtol=1e-11)
    np.testing.assert_allclose(law.cdf(x), peer.cdf(x), rtol=1e-11)
    np.testing.assert_allclose(law.sf(x), peer.sf(x), rtol=1e-11)
    np.testing.assert_allclose(law.ppf(q), peer.ppf(q), rtol=1e-11)
    assert np.ndim(law.cdf(1.0)) == np.ndim(law.ppf(0.1)) == np.ndim(law.avar(0.1)) == 0


def test_avar_is_the_mean_of_the_tail():
    law = StandardT(4)
    tail, _ = integrate.quad(lambda x: x * law.pdf(x), -np.inf, law.ppf(0.01))
    assert law.avar(0.01) == pytest.approx(-tail / 0.01, rel=1e-8)


def test_log_tail_survives_underflow():
    law = StandardT(500)
    ratio, _ = integrate.quad(lambda x: np.exp(law.logpdf(x) - law.logpdf(200)), 200, 260)
    assert law.logcdf(-200) == pytest.approx(law.logpdf(200) + np.log(ratio), abs=1e-8)


def test_draws_follow_the_law(rng):
    law = StandardT(6)
    assert stats.kstest(law.rvs(20_000, rng), law.cdf).pvalue > 0.001


def test_needs_a_variance():
    with pytest.raises(InputError, match="above 2"):
        StandardT(2)
