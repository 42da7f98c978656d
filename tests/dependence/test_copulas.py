import itertools
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from paperlib import ConvergenceWarning, InputError
from paperlib.dependence import (
    GaussianCopula,
    GumbelCopula,
    StudentCopula,
    empirical_tail_dependence,
    pseudo_observations,
)
from paperlib.dependence import _elliptical_maths as maths
from paperlib.dependence._elliptical_maths import student_cdf

R = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])
COPULAS = [GaussianCopula(R), StudentCopula(R, 4.0), GumbelCopula(1.7, 3)]
FAMILIES = [type(copula) for copula in COPULAS]
each_copula = pytest.mark.parametrize("copula", COPULAS, ids=[f.__name__ for f in FAMILIES])


def test_elliptical_densities_are_the_joint_density_over_the_margins(rng):
    u = rng.random((50, 3))
    z, t = stats.norm.ppf(u), stats.t.ppf(u, 4)
    normal = stats.multivariate_normal(cov=R).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    student = stats.multivariate_t(shape=R, df=4).logpdf(t) - stats.t.logpdf(t, 4).sum(axis=1)
    np.testing.assert_allclose(GaussianCopula(R).logpdf(u), normal, atol=1e-10)
    np.testing.assert_allclose(StudentCopula(R, 4).logpdf(u), student, atol=1e-10)


@pytest.mark.parametrize("margins", [2, 3, 4])
def test_gumbel_density_is_the_mixed_derivative_of_its_cdf(margins, rng):
    copula, point, step = GumbelCopula(1.8, margins), rng.uniform(0.3, 0.7, margins), 2e-3
    signs = np.array(list(itertools.product([-1, 1], repeat=margins)))
    difference = signs.prod(axis=1) @ copula.cdf(point + step * signs) / (2 * step) ** margins
    assert copula.pdf(point) == pytest.approx(difference, rel=1e-3)


def test_gumbel_density_in_200_dimensions_integrates_to_that_in_199(rng):
    point = GumbelCopula(1.5, 199).rvs(1, rng)[0]
    nodes, weights = special.roots_sh_legendre(400)
    extended = np.column_stack([np.tile(point, (400, 1)), nodes])
    ratio = GumbelCopula(1.5, 200).logpdf(extended) - GumbelCopula(1.5, 199).logpdf(point)
    assert weights @ np.exp(ratio) == pytest.approx(1, abs=1e-4)


def test_gumbel_with_theta_one_is_independence(rng):
    u = GumbelCopula(1.0, 5).rvs(5000, rng)
    np.testing.assert_allclose(GumbelCopula(1.0, 5).logpdf(u), 0, atol=1e-12)
    np.testing.assert_allclose(np.corrcoef(u.T), np.eye(5), atol=0.05)


@each_copula
def test_draws_have_uniform_margins_and_the_stated_dependence(copula, rng):
    u = copula.rvs(40_000, rng)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 0.001
    for i, j in [(0, 1), (0, 2)]:
        tau = stats.kendalltau(u[:, i], u[:, j]).statistic
        assert tau == pytest.approx(copula.kendall_tau()[i, j], abs=0.012)
    sample, model = empirical_tail_dependence(u, 0.05), copula.tail_dependence(0.05)
    np.testing.assert_allclose(sample.lower, model.lower, atol=0.035)
    np.testing.assert_allclose(sample.upper, model.upper, atol=0.035)


@each_copula
def test_tail_dependence_tends_to_its_coefficient(copula):
    near, limit = copula.tail_dependence(1e-9), copula.tail_dependence()
    np.testing.assert_allclose(near.lower, limit.lower, atol=0.003)
    np.testing.assert_allclose(near.upper, limit.upper, atol=0.003)


@pytest.mark.parametrize("nu", [1.0, 4.5, np.inf])
@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.4, 0.99])
def test_pair_cdf_is_the_integral_of_the_conditional_law(rho, nu):
    def conditional(p, y):
        x = maths.scores(p, nu)
        if np.isinf(nu):
            return special.ndtr((y - rho * x) / np.sqrt(1 - rho**2))
        return special.stdtr(
            nu + 1, (y - rho * x) / np.sqrt((1 - rho**2) * (nu + x * x) / (nu + 1))
        )

    u, v = np.array([0.001, 0.3, 0.3, 0.9, 0.52]), np.array([0.01, 0.31, 0.7, 0.2, 0.5])
    x, y = maths.scores(u, nu), maths.scores(v, nu)
    expected = [
        integrate.quad(conditional, 0, end, args=(score,), epsabs=1e-11)[0]
        for end, score in zip(u, y, strict=True)
    ]
    np.testing.assert_allclose(maths.pair_cdf(x, y, u, v, rho, nu), expected, atol=1e-8)


@pytest.mark.parametrize("nu", [1.0, 3.3, 200.0])
def test_interpolated_t_scores_are_accurate(nu):
    normal = np.linspace(-8.2, -0.001, 1000)
    exact = special.stdtrit(nu, special.ndtr(normal))
    np.testing.assert_allclose(maths.student_from_normal(normal, nu), exact, rtol=1e-7)


@each_copula
def test_fit_recovers_the_copula(copula, rng):
    u = pseudo_observations(copula.rvs(6000, rng))
    fit = type(copula).fit(u)
    assert fit.converged and not fit.at_bound
    assert fit.loglik == pytest.approx(fit.logpdf(u).sum(), abs=1e-4)
    np.testing.assert_allclose(fit.kendall_tau(), copula.kendall_tau(), atol=0.025)
    np.testing.assert_allclose(
        fit.tail_dependence().upper, copula.tail_dependence().upper, atol=0.04
    )
    assert pickle.loads(pickle.dumps(fit)).dimension == 3


@pytest.mark.parametrize("family", [GaussianCopula, StudentCopula])
def test_a_general_optimiser_finds_no_higher_likelihood(family, rng):
    # The margins are not uniform, so the scores' correlation is not the optimum.
    u = StudentCopula(R, 5).rvs(300, rng) ** 1.3
    fit = family.fit(u)

    def loss(p):
        matrix = [[1, p[0], p[1]], [p[0], 1, p[2]], [p[1], p[2], 1]]
        return -family(matrix, *p[3:]).logpdf(u).sum()

    start = [0.6, -0.3, 0.1, 5.0][: fit.parameter_count]
    best = optimize.minimize(loss, start, method="Nelder-Mead")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)


def test_t_fit_in_many_dimensions(rng):
    copula = StudentCopula(0.4 + 0.6 * np.eye(60), 6.0)
    fit = StudentCopula.fit(copula.rvs(1000, rng))
    assert fit.converged
    assert fit.nu == pytest.approx(6, rel=0.15)


def test_estimates_on_a_bound_are_flagged(rng):
    u = GaussianCopula([[1, -0.5], [-0.5, 1]]).rvs(2000, rng)
    assert (GumbelCopula.fit(u).theta, GumbelCopula.fit(u).at_bound) == (1.0, ("theta",))
    angle = rng.uniform(0, 2 * np.pi, 500)  # on a circle, extremes never coincide
    ring = pseudo_observations(np.column_stack([np.cos(angle), np.sin(angle)]))
    assert StudentCopula.fit(ring).at_bound == ("nu",)


def test_an_unfinished_fit_warns(monkeypatch, rng):
    monkeypatch.setattr(maths, "_MAXIMUM_STEPS", 1)
    with pytest.warns(ConvergenceWarning):
        assert not GaussianCopula.fit(GaussianCopula(R).rvs(200, rng) ** 2).converged


@pytest.mark.parametrize("family", FAMILIES)
def test_one_margin_is_allowed(family, rng):
    u = rng.random((50, 1))
    for fit in (family.fit(u), family.fit_discrete(u / 2, u)):
        np.testing.assert_allclose(fit.logpdf(u), 0, atol=1e-9)
        assert fit.rvs(7, rng).shape == (7, 1)


@each_copula
def test_the_density_is_finite_on_the_cube_s_edge(copula):
    assert np.isfinite(copula.logpdf([[0, 1, 0.5], [1, 1, 1]])).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GaussianCopula([[1, 2], [2, 1]]), "positive definite"),
        (lambda: GaussianCopula(0.5), "matrix"),
        (lambda: StudentCopula(R, 0), "nu"),
        (lambda: GumbelCopula(0.5), "at least 1"),
        (lambda: GumbelCopula(2).logpdf([0.1, 0.2, 0.3]), "2 margins"),
        (lambda: StudentCopula.fit(np.sin(np.arange(60)).reshape(30, 2)), "pseudo_observations"),
        (lambda: GumbelCopula.fit([[0.1, 0.2], [0.3, 0.1], [0.5, 0.9]]), "too short"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("nu", [0.5, 4, 200])
def test_the_interpolated_t_distribution_is_scipys(nu):
    x = np.sinh(np.linspace(-4, 4, 1001))
    assert student_cdf(x, nu) == pytest.approx(stats.t.cdf(x, nu), rel=1e-7, abs=0)
