import itertools

import numpy as np
import pytest
from scipy import optimize

from paperlib import InputError, RepairWarning
from paperlib.dependence import (
    GaussianCopula,
    GumbelCopula,
    StudentCopula,
    empirical_tail_dependence,
    pseudo_observations,
    rank_intervals,
)
from paperlib.dependence._rectangles import Intervals

R = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])


def observed(u, tail):
    """The interval that holds each uniform, where three states have masses tail, rest, tail."""
    lower = np.select([u < tail, u < 1 - tail], [0, tail], 1 - tail)
    upper = np.select([u < tail, u < 1 - tail], [tail, 1 - tail], 1)
    return lower, upper


@pytest.mark.parametrize("copula", [GaussianCopula(R), StudentCopula(R, 4), GumbelCopula(2.0, 3)])
@pytest.mark.parametrize("changing", [False, True])
def test_the_interval_likelihood_recovers_what_jitter_understates(copula, changing, rng):
    u = copula.rvs(20_000, rng)
    lower, upper = observed(u, rng.uniform(0.03, 0.3, u.shape) if changing else 0.15)
    fit = type(copula).fit_discrete(lower, upper)
    assert fit.converged
    np.testing.assert_allclose(fit.kendall_tau(), copula.kendall_tau(), atol=0.02)
    np.testing.assert_allclose(
        fit.tail_dependence().upper, copula.tail_dependence().upper, atol=0.05
    )
    jittered = type(copula).fit(rng.uniform(lower, upper))
    assert jittered.kendall_tau()[0, 1] < 0.7 * copula.kendall_tau()[0, 1]


def test_a_two_by_two_table_gives_sheppard_s_correlation():
    # P(both below their medians) = 1/4 + arcsin(rho) / 2 pi.
    signs = np.repeat([[0, 0], [1, 1], [0, 1], [1, 0]], [35, 35, 15, 15], axis=0)
    fit = GaussianCopula.fit_discrete(*rank_intervals(signs))
    assert fit.correlation[0, 1] == pytest.approx(np.sin(2 * np.pi * 0.1), abs=2e-4)
    assert fit.loglik == pytest.approx(70 * np.log(0.35 / 0.25) + 30 * np.log(0.15 / 0.25))


def test_pairwise_gumbel_fit_is_close_to_the_full_interval_likelihood(rng):
    u = GumbelCopula(1.6, 4).rvs(1500, rng)
    lower, upper = observed(u, rng.uniform(0.1, 0.4, u.shape))

    def loss(theta):
        mass = sum(
            (-1) ** sum(corner) * GumbelCopula(theta, 4).cdf(np.where(corner, lower, upper))
            for corner in itertools.product([0, 1], repeat=4)
        )
        return -np.log(mass).sum()

    full = optimize.minimize_scalar(loss, bounds=(1.1, 2.5), options={"xatol": 1e-3}).x
    assert GumbelCopula.fit_discrete(lower, upper).theta == pytest.approx(full, abs=0.025)


def test_pooling_counts_every_pair_once(rng):
    intervals = Intervals(*rank_intervals(rng.integers(0, 4, (200, 4))))

    def cdf(i, j):
        return GumbelCopula(1.5).cdf(np.column_stack([intervals.knots[i], intervals.knots[j]]))

    pairs = [intervals.pair(i, j).loglik(cdf) for i, j in itertools.combinations(range(4), 2)]
    assert intervals.pooled().loglik(cdf) == pytest.approx(sum(pairs))


def test_narrow_intervals_give_the_continuous_fit(rng):
    x = GaussianCopula(R).rvs(3000, rng)
    discrete = GaussianCopula.fit_discrete(*rank_intervals(x))
    continuous = GaussianCopula.fit(pseudo_observations(x))
    np.testing.assert_allclose(discrete.correlation, continuous.correlation, atol=0.005)


def test_incompatible_pairs_are_repaired_with_a_warning():
    one_of_three = np.tile(np.eye(3), (20, 1))  # each pair alone looks perfectly opposed
    with pytest.warns(RepairWarning):
        fit = GaussianCopula.fit_discrete(*rank_intervals(one_of_three))
    assert fit.correlation[0, 1] == pytest.approx(-0.5, abs=0.01)


def test_empirical_tail_dependence_counts_joint_extremes():
    x = np.column_stack([np.arange(10), [0, 5, 1, 2, 3, 4, 6, 7, 9, 8]])
    tails = empirical_tail_dependence(x, 0.2)
    assert (tails.lower[0, 1], tails.upper[0, 1]) == pytest.approx((0.5, 1.0))


def test_ties_do_not_inflate_tail_dependence(rng):
    tails = empirical_tail_dependence(rng.integers(0, 3, (20_000, 2)), 0.05)
    assert tails.lower[0, 1] == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        (np.zeros((20, 2)), np.ones((20, 3)), "one shape"),
        (np.full((20, 2), 0.6), np.full((20, 2), 0.4), "lower <= upper"),
        (np.zeros((20, 2)), np.ones((20, 2)), "certain"),
        (np.zeros((3, 2)), np.full((3, 2), 0.5), "too short"),
    ],
)
def test_bad_intervals_are_refused(lower, upper, message):
    with pytest.raises(InputError, match=message):
        GumbelCopula.fit_discrete(lower, upper)
