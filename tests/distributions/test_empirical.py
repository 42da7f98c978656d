import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import Empirical

LEVELS = np.array([0.001, 0.01, 0.025, 0.07, 0.5, 0.999])


@pytest.mark.parametrize("weighted", [False, True])
def test_quantiles_match_numpy_and_avar_the_minimisation_formula(rng, weighted):
    sample = rng.standard_t(4, 333).round(1)
    weights = rng.random(333) * (rng.random(333) < 0.9) if weighted else None
    law = Empirical(sample, weights)
    expected = np.quantile(sample, LEVELS, weights=weights, method="inverted_cdf")
    np.testing.assert_array_equal(law.ppf(LEVELS), expected)
    # Rockafellar and Uryasev: AVaR is the least of v + E[(loss - v)+] / level.
    excess = np.average(np.maximum(sample[:, None] - sample, 0), axis=1, weights=weights)
    np.testing.assert_allclose(law.avar(LEVELS), (excess / LEVELS[:, None] - sample).min(axis=1))
    assert law.cdf(0.0) == pytest.approx(np.average(sample <= 0, weights=weights))
    assert law.scaled(1, 2).avar(0.07) == pytest.approx(2 * law.avar(0.07) - 1)


def test_a_level_on_a_jump_takes_the_lower_value():
    law = Empirical(np.arange(100.0))
    assert (law.ppf(0.07), law.ppf(0.0701), law.ppf(1.0), law.avar(0.03)) == (6, 7, 99, -1)


def test_pit_is_uniform_despite_ties_and_a_small_sample(rng):
    draws = rng.integers(0, 4, (2000, 6))
    pit = [Empirical(row[1:]).pit(row[0], rng) for row in draws]
    assert stats.kstest(pit, "uniform").pvalue > 0.01


def test_draws_follow_the_weights(rng):
    assert Empirical([0, 1], [1, 3]).rvs(20_000, rng).mean() == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("arguments", [([],), ([1, np.nan],), ([1, 2], [1]), ([1, 2], [0, 0])])
def test_bad_input_is_refused(arguments):
    with pytest.raises(InputError):
        Empirical(*arguments)
