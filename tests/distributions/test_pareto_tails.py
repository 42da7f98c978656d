import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions.pareto_tails import ParetoTails


def test_tails_recover_a_known_pareto_law(rng):
    truth = stats.genpareto(0.2)
    losses, gains = truth.rvs(50_000, rng), rng.exponential(size=50_000)
    law = ParetoTails(np.concatenate([-losses, gains]))
    assert (law.excess.left_shape, law.excess.right_shape) == pytest.approx((0.2, 0), abs=0.03)
    assert law.value_at_risk(0.001) == pytest.approx(truth.isf(0.002), rel=0.03)


@pytest.mark.filterwarnings("ignore::paperlib.errors.PaperlibWarning")
def test_cdf_and_avar_follow_from_the_quantiles(rng):
    law = ParetoTails(rng.standard_t(5, 505))
    for level in (0.001, 0.05, 0.1, 0.4, 0.95):
        quantiles = law.ppf(level * (np.arange(100_000) + 0.5) / 100_000)
        assert law.avar(level) == pytest.approx(-quantiles.mean(), rel=1e-3)
    tails, middle = np.array([1e-4, 0.05, 0.95, 0.9999]), np.array([0.1, 0.5, 0.9])
    np.testing.assert_allclose(law.cdf(law.ppf(tails)), tails)
    np.testing.assert_allclose(law.sf(law.ppf(tails)), 1 - tails)
    np.testing.assert_allclose(law.cdf(law.ppf(middle)), middle, atol=1 / 505)


def test_a_tail_of_ties_is_refused():
    with pytest.raises(InputError, match="more distinct values"):
        ParetoTails([-1.0, 0.0, 1.0] * 30)
