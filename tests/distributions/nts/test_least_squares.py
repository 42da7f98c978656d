import numpy as np
import pytest
from scipy import stats

from paperlib import ConvergenceWarning, InputError
from paperlib.distributions import StandardNTS, fit_nts_curve
from paperlib.distributions.nts import least_squares as nts_least_squares

SHARES = (np.arange(4000) + 0.5) / 4000


@pytest.mark.parametrize("truth", [(0.6, 1.5, 0.4), (1.66, 0.045, -0.1)])
@pytest.mark.parametrize("start", [None, StandardNTS(0.01, 500.0, 20.0)])
def test_a_perfect_sample_gives_back_its_law_from_any_start(truth, start):
    fit = fit_nts_curve(StandardNTS(*truth).ppf(SHARES), start)
    assert fit.converged
    assert fit.at_bound == ()
    np.testing.assert_allclose(fit.params, truth, rtol=0.01)


def test_normal_inverse_gaussian_draws_give_alpha_near_one(rng):
    draws = stats.norminvgauss.rvs(a=1.0, b=0.0, size=40_000, random_state=rng)
    fit = fit_nts_curve(draws)
    assert fit.alpha == pytest.approx(1, abs=0.2)
    assert fit.excess_kurtosis == pytest.approx(3, rel=0.2)


def test_a_normal_sample_ends_on_the_bound_of_theta():
    fit = fit_nts_curve(stats.norm.ppf(SHARES))
    assert fit.converged
    assert "theta" in fit.at_bound
    assert fit.value_at_risk(0.01) == pytest.approx(2.326, abs=0.02)


def test_rounding_to_a_tick_barely_moves_the_tail():
    law = StandardNTS(1.2, 0.8, 0.0)
    fit = fit_nts_curve(np.round(3 * law.ppf(SHARES)) / 3)
    assert fit.value_at_risk(0.01) == pytest.approx(law.value_at_risk(0.01), rel=0.02)


def test_a_search_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(nts_least_squares, "_MOST_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="least-squares"):
        assert not fit_nts_curve(StandardNTS(1.7, 0.05, 0.1).ppf(SHARES)).converged


def test_raw_returns_are_refused(rng):
    with pytest.raises(InputError, match="deviation"):
        fit_nts_curve(0.001 * rng.standard_normal(500))
