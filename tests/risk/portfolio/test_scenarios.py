import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import Empirical
from paperlib.risk import minimum_avar_weights, scenario_contributions

COVARIANCE = 1e-4 * np.array([[1.0, 0.6, -0.2], [0.6, 2.0, 0.3], [-0.2, 0.3, 4.0]])


@pytest.mark.parametrize("upper", [1.0, 0.2])
def test_minimum_avar_matches_skfolio(rng, upper):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    draws = 0.01 * rng.standard_t(4, (1010, 8)) @ rng.uniform(-0.2, 1, (8, 8))
    oracle = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.975, max_weights=upper).fit(draws)
    weights = minimum_avar_weights(draws, 0.025, upper)
    np.testing.assert_allclose(weights, oracle.weights_, atol=1e-4)
    np.testing.assert_allclose(minimum_avar_weights(draws / 1e4, 0.025, upper), weights, atol=1e-9)


def test_contributions_match_the_normal_formula_and_add_up(rng):
    draws, weights = rng.multivariate_normal([0] * 3, COVARIANCE, 200_000), np.array([1, -0.4, 0.4])
    parts = scenario_contributions(draws, weights, 0.01)
    share = weights * (COVARIANCE @ weights) / np.sqrt(weights @ COVARIANCE @ weights)
    quantile = stats.norm.isf(0.01)
    np.testing.assert_allclose(parts["var"], share * quantile, atol=4e-4)
    np.testing.assert_allclose(parts["avar"], share * stats.norm.pdf(quantile) / 0.01, atol=4e-4)
    law = Empirical(draws @ weights)
    assert list(parts.sum()) == pytest.approx([law.value_at_risk(0.01), law.avar(0.01)])


def test_contributions_add_up_on_few_repeated_scenarios(rng):
    draws = np.repeat(rng.standard_normal((30, 3)), 7, axis=0)
    law = Empirical(draws.sum(axis=1))
    for level in (0.001, 0.01, 0.05):
        parts = scenario_contributions(draws, np.ones(3), level)
        assert list(parts.sum()) == pytest.approx([law.value_at_risk(level), law.avar(level)])


def test_an_impossible_cap_is_named():
    with pytest.raises(InputError, match="cannot sum to 1"):
        minimum_avar_weights(np.eye(3), 0.1, upper=0.3)
