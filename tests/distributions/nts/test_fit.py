import numpy as np
import pytest
from scipy import optimize, stats

from paperlib import ConvergenceWarning, InputError
from paperlib.distributions import StandardNTS
from paperlib.distributions.nts._likelihood import loglik_and_scores, to_point

TRUTH = StandardNTS(1.2, 0.3, -0.1)


@pytest.fixture(scope="module")
def sample():
    return TRUTH.rvs(2500, 1)


@pytest.fixture(scope="module")
def fit(sample):
    return StandardNTS.fit(sample)


@pytest.mark.parametrize(
    "parameters",
    [
        (1.16, 0.18, -0.03),
        (0.01, 3.2, -0.19),
        (0.01, 0.6, 0.3),
        (1.66, 0.045, 0.34),
        (1.999, 0.6, -17),
        (1, 1e4, 50),
    ],
)
def test_tabulated_likelihood_and_scores_match_the_exact_density(parameters, rng):
    law = StandardNTS(*parameters)
    x, point = law.rvs(2500, rng), to_point(*parameters)
    loglik, scores = loglik_and_scores(x, point)
    assert loglik == pytest.approx(law.logpdf(x).sum(), abs=1e-3)
    for gradient, shift in zip(scores.sum(axis=1), 1e-7 * np.eye(3), strict=True):
        rise = loglik_and_scores(x, point + shift)[0] - loglik_and_scores(x, point - shift)[0]
        assert gradient == pytest.approx(rise / 2e-7, rel=3e-3, abs=0.05)


def test_no_other_optimiser_finds_a_better_point(sample, fit):
    def loss(parameters):
        return -StandardNTS(*parameters).logpdf(sample).sum()

    other = optimize.minimize(
        loss, [1.2, 0.3, -0.1], method="Nelder-Mead", options={"fatol": 1e-3, "xatol": 1e-3}
    )
    assert fit.converged
    assert fit.loglik > -other.fun - 1e-3
    np.testing.assert_allclose(fit.params, other.x, atol=0.01)


def test_standard_errors_match_the_exact_hessian(sample, fit):
    steps = np.diag(fit.std_errors / 50)

    def loglik(shift):
        return StandardNTS(*(fit.params + shift)).logpdf(sample).sum()

    differences = [
        [loglik(a + b) - loglik(a - b) - loglik(b - a) + loglik(-a - b) for a in steps]
        for b in steps
    ]
    hessian = np.array(differences) / (4 * np.outer(np.diag(steps), np.diag(steps)))
    np.testing.assert_allclose(fit.std_errors, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.01)


def test_intervals_cover_the_truth(rng):
    truth, covered = np.array([1.2, 0.3, -0.1]), []
    for _ in range(60):
        interval = StandardNTS.fit(TRUTH.rvs(4000, rng), start=TRUTH).conf_int(0.9)
        covered.append((interval["lower"] < truth) & (truth < interval["upper"]))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.08)


def test_a_warm_start_reaches_the_same_maximum(sample, fit):
    warm = StandardNTS.fit(sample, start=StandardNTS(0.6, 1.0, 0.2))
    assert warm.loglik == pytest.approx(fit.loglik, abs=1e-3)


def test_fixed_parameters_stay_fixed(sample, fit):
    profile = StandardNTS.fit(sample, alpha=0.5)
    assert profile.alpha == 0.5
    assert profile.loglik < fit.loglik
    assert profile.at_bound == ()
    skew = StandardNTS.fit(sample, alpha=fit.alpha, theta=fit.theta)
    assert skew.beta == pytest.approx(fit.beta, abs=1e-4)
    assert skew.std_errors.isna().tolist() == [True, True, False]


@pytest.mark.parametrize(("alpha", "theta"), [(1.2, 0.3), (1.7, 2.0), (0.5, 8.0), (1.9, 40.0)])
@pytest.mark.parametrize("outlier", [-25.0, 0.0, 12.0])
def test_skew_alone_beats_a_grid_even_with_an_outlier(alpha, theta, outlier, rng):
    x = np.append(rng.standard_normal(400), outlier)
    x = (x - x.mean()) / x.std()
    fit = StandardNTS.fit(x, alpha=alpha, theta=theta)
    grid = np.linspace(-0.95, 0.95, 39) * np.sqrt(2 * theta / (2 - alpha))
    assert fit.converged
    assert fit.loglik > max(loglik_and_scores(x, to_point(alpha, theta, b))[0] for b in grid) - 1e-3


def test_normal_and_light_tailed_samples_end_near_the_normal_law(rng):
    for x in rng.standard_normal(2000), (rng.random(2000) - 0.5) * 12**0.5:
        fit = StandardNTS.fit(x)
        assert fit.converged
        assert fit.excess_kurtosis < 0.3
        assert fit.loglik > stats.norm.logpdf(x).sum() - 0.1


def test_a_bound_is_reported(rng):
    fit = StandardNTS.fit(rng.exponential(size=1000) - 1)
    assert "beta" in fit.at_bound
    assert np.isnan(fit.std_errors["beta"])


def test_rounding_to_a_tick_leaves_the_tails_intact(sample, fit):
    rounded = np.round(sample * 2) / 2
    assert np.mean(rounded == 0) > 0.2
    coarse = StandardNTS.fit(rounded)
    assert coarse.converged
    assert coarse.avar(0.01) == pytest.approx(fit.avar(0.01), rel=0.05)


def test_a_rough_likelihood_is_reported(rng):
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        fit = StandardNTS.fit(StandardNTS(0.01, 0.3, -0.1).rvs(300, rng), alpha=0.01)
    assert not fit.converged


def test_unusable_input_is_explained(sample):
    for x, cause in [
        (sample[:10], "too short"),
        (np.ones(99), "constant"),
        (sample / 100, "deviation 1"),
    ]:
        with pytest.raises(InputError, match=cause):
            StandardNTS.fit(x)
    with pytest.raises(InputError, match="together with alpha"):
        StandardNTS.fit(sample, theta=1.0)


def test_krause_table_5_2(real_data):
    index = real_data("dow29").returns(["DJIA"], "1999-01-02", "2008-12-31", simple=True)["DJIA"]
    fit = StandardNTS.fit((index - index.mean()) / index.std())
    printed = [[1.1584, 0.8791, 1.4376], [0.1812, 0.0521, 0.3104], [-0.0296, -0.0765, 0.0173]]
    np.testing.assert_allclose(fit.summary()[["estimate", "lower", "upper"]], printed, atol=0.01)


@pytest.mark.filterwarnings("ignore::paperlib.ConvergenceWarning")
@pytest.mark.parametrize("given", [{}, {"alpha": 0.05, "theta": 0.3}])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_choose_among_the_bumps_of_a_singular_peak(given, seed):
    rng = np.random.default_rng(seed)
    sample = StandardNTS(0.05, 0.3, -0.1).rvs(1000, rng)
    one = StandardNTS.fit(sample, **given)
    other = StandardNTS.fit(sample * (1 + 1e-14 * rng.standard_normal(1000)), **given)
    np.testing.assert_allclose(other.params, one.params, rtol=1e-8)
    if given:
        assert one.converged and one.beta == pytest.approx(-0.1, abs=0.01)  # the width of the blur
    else:
        assert not one.converged and one.alpha == 1
