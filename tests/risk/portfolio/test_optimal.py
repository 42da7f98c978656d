import numpy as np
import pytest
from scipy import optimize

from paperlib import InputError
from paperlib.distributions import MultivariateNormal, MultivariateNTS
from paperlib.risk import (
    efficient_frontier,
    highest_mean,
    maximum_ratio,
    minimum_risk,
    risk_contributions,
)

CORRELATION = 0.6 * np.eye(4) + 0.4
NTS = MultivariateNTS(
    1.2,
    0.4,
    [-0.4, 0.1, 0.3, -0.1],
    CORRELATION,
    [0.01, 0.015, 0.02, 0.012],
    [4e-4, 6e-4, 9e-4, 1e-4],
)
NORMAL = MultivariateNormal(NTS.mean, NTS.covariance)


def risk(weights, measure):
    law = NTS.portfolio(weights)
    return law.avar(0.01) if measure == "avar" else law.value_at_risk(0.01)


def search(loss, count):
    """The best weights by a method that uses no gradient and no change of variables."""
    result = optimize.minimize(
        lambda free: loss(np.append(free, 1 - free.sum())),
        np.full(count - 1, 1 / count),
        method="Nelder-Mead",
        options={"xatol": 1e-5, "fatol": 1e-12},
    )
    return np.append(result.x, 1 - result.x.sum())


def test_least_variance_has_its_closed_form():
    expected = np.linalg.solve(NTS.covariance, np.ones(4))
    np.testing.assert_allclose(minimum_risk(NTS, "deviation").weights, expected / expected.sum())


@pytest.mark.parametrize("measure", ["deviation", "var", "avar"])
def test_every_normal_ratio_picks_the_tangency_portfolio(measure):
    expected = np.linalg.solve(NORMAL.covariance, NORMAL.mean)
    np.testing.assert_allclose(maximum_ratio(NORMAL, measure).weights, expected / expected.sum())


@pytest.mark.parametrize("measure", ["var", "avar"])
def test_nts_optima_against_a_direct_search(measure):
    least = minimum_risk(NTS, measure)
    assert least.converged
    assert least.risk == pytest.approx(risk(least.weights, measure))
    np.testing.assert_allclose(least.weights, search(lambda w: risk(w, measure), 4), atol=1e-4)

    def negative_ratio(weights):
        excess = np.append(weights, -1)
        return -(excess @ NTS.mean) / risk(excess, measure)

    best, expected = maximum_ratio(NTS, measure, benchmark=3), search(negative_ratio, 3)
    np.testing.assert_allclose(best.weights, expected, atol=1e-4)
    assert best.ratio == pytest.approx(-negative_ratio(expected))


def test_bounded_optima_beat_every_feasible_draw(rng):
    bounds = {"lower": 0.1, "upper": [0.3, 0.5, 0.5, 0.5]}
    draws = 0.1 + 0.6 * rng.dirichlet(np.full(4, 0.4), 1500)
    draws = draws[(draws <= bounds["upper"]).all(axis=1)]
    means, risks = draws @ NTS.mean, np.array([risk(w, "avar") for w in draws])
    least, best = minimum_risk(NTS, minimum_mean=6e-4, **bounds), maximum_ratio(NTS, **bounds)
    for portfolio in least, best:
        assert portfolio.weights.sum() == pytest.approx(1)
        assert np.all((portfolio.weights >= 0.1) & (portfolio.weights <= bounds["upper"]))
    assert least.mean >= 6e-4 - 1e-12
    assert least.risk <= risks[means >= 6e-4].min() < 1.02 * least.risk
    assert best.ratio >= (means / risks).max() > 0.98 * best.ratio


def test_the_frontier_is_merton_s_hyperbola():
    means, ones = np.array([7e-4, 1e-3, 2e-3]), np.ones(4)
    pair = np.array([ones, NORMAL.mean])
    (a, b), (_, c) = pair @ np.linalg.solve(NORMAL.covariance, pair.T)
    expected = np.sqrt((a * means**2 - 2 * b * means + c) / (a * c - b**2))
    np.testing.assert_allclose(efficient_frontier(NORMAL, means, "deviation")["risk"], expected)


def test_the_frontier_ends_at_the_best_asset():
    top = highest_mean(NTS, lower=0)
    assert top == pytest.approx(9e-4)
    assert highest_mean(NTS) == np.inf
    end = minimum_risk(NTS, minimum_mean=top, lower=0)
    assert end.converged
    np.testing.assert_allclose(end.weights, [0, 0, 1, 0], atol=1e-7)


@pytest.mark.parametrize("unit", [1e-3, 100])
def test_weights_do_not_depend_on_the_unit(unit):
    scaled = maximum_ratio(NTS.scaled(0, unit), lower=0)
    np.testing.assert_allclose(scaled.weights, maximum_ratio(NTS, lower=0).weights, atol=1e-6)


def test_contributions_are_expected_losses_in_the_tail(rng):
    weights = np.array([0.6, 0.3, 0.3, -0.2])
    for measure in "var", "avar":
        assert risk_contributions(NTS, weights, measure).sum() == pytest.approx(
            risk(weights, measure)
        )
    losses = -NTS.rvs(400_000, rng) * weights
    tail = losses[losses.sum(axis=1) > NTS.portfolio(weights).value_at_risk(0.05)]
    error = np.abs(risk_contributions(NTS, weights, "avar", 0.05) - tail.mean(axis=0))
    assert np.all(error < 4 * tail.std(axis=0) / len(tail) ** 0.5)


def test_one_asset_is_its_own_optimum():
    single = NTS.linear_map([[1, 0, 0, 0]])
    for portfolio in minimum_risk(single, lower=0), maximum_ratio(single):
        assert portfolio.weights == pytest.approx([1])
        assert portfolio.risk == pytest.approx(NTS.marginal(0).avar(0.01))


def test_problems_without_a_solution_are_explained():
    losing = MultivariateNormal(-NTS.mean, NTS.covariance)
    spanned = NTS.linear_map(np.vstack([np.eye(4), np.full(4, 0.25)]))
    cases = [
        (lambda: minimum_risk(NTS, lower=0.3), "sum to 1"),
        (lambda: minimum_risk(NTS, minimum_mean=1e-3, lower=0), "the highest is 0.0009"),
        (lambda: maximum_ratio(losing, lower=0), "positive mean"),
        (lambda: maximum_ratio(losing), "no maximum"),
        (lambda: maximum_ratio(spanned, benchmark=4), "combination of the others"),
        (lambda: maximum_ratio(NTS, benchmark=4), "position"),
        (lambda: minimum_risk(NTS, "variance"), "risk measure"),
    ]
    for problem, cause in cases:
        with pytest.raises(InputError, match=cause):
            problem()


def test_krause_table_5_11(real_data):
    returns = real_data("dow29").returns(None, "1997-10-01", "2007-09-30", simple=True)
    sharpe = maximum_ratio(MultivariateNormal.fit(returns), "deviation", benchmark=-1)
    starr = maximum_ratio(MultivariateNTS.fit(returns, returns["DJIA"]).law, benchmark=-1)
    assert sharpe.ratio == pytest.approx(0.1293, rel=0.05)
    assert starr.mean == pytest.approx(0.0254e-2, rel=0.05)
