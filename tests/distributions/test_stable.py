from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from paperlib import ConvergenceWarning, InputError
from paperlib.distributions import Stable
from paperlib.distributions import _stable_likelihood as likelihood

# Nolan's tables in the S1 form, as shipped in scipy's test data: alpha, beta, 1% quantile, density.
NOLAN = [
    (1.5, 0.0, -7.736446206485, 0.002088350017),
    (1.7, 0.5, -4.027555840311, 0.007439467761),
    (1.9, -0.5, -3.929780011971, 0.008892042649),
]
WIDE = np.sinh(np.linspace(-50, 50, 101))


@pytest.mark.parametrize(("alpha", "beta", "quantile", "density"), NOLAN)
def test_nolans_values(alpha, beta, quantile, density):
    law = Stable.from_s1(alpha, beta)
    assert law.ppf(0.01) == pytest.approx(quantile, rel=1e-10)
    assert law.pdf(quantile) == pytest.approx(density, rel=1e-9)


def test_nolans_whole_table_of_densities():
    path = Path(stats.__file__).parent / "tests/data/levy_stable/stable-Z1-pdf-sample-data.npy"
    if not path.exists():
        pytest.skip("this build of scipy has no test data")
    table = np.load(path)
    for alpha, beta in np.unique(table[table[:, 2] >= 0.5, 2:4], axis=0):
        x, density = table[(table[:, 2] == alpha) & (table[:, 3] == beta), :2].T
        np.testing.assert_allclose(Stable.from_s1(alpha, beta).pdf(x), density, rtol=1e-9)


@pytest.mark.parametrize(
    ("law", "closed_form", "x"),
    [
        (Stable(1.0), stats.cauchy(), WIDE),
        (Stable(2.0, 0.7), stats.norm(scale=2**0.5), np.linspace(-60, 60, 121)),
        (Stable.from_s1(0.5, 1.0), stats.levy(), np.geomspace(2e-3, 1e22, 100)),
    ],
)
def test_the_three_closed_forms_far_into_the_tails(law, closed_form, x):
    for method in ("logpdf", "logcdf", "logsf"):
        ours, exact = getattr(law, method)(x), getattr(closed_form, method)(x)
        np.testing.assert_allclose(ours, exact, atol=1e-8, rtol=1e-10)


@pytest.mark.parametrize("alpha", [0.999, 1.0, 1.001, 1.999])
def test_density_agrees_with_quadrature_near_the_awkward_alphas(alpha):
    def phase(u):
        if alpha == 1:
            return -2 / np.pi * u * np.log(u)
        return np.tan(np.pi * alpha / 2) * (u**alpha - u)

    for x in (-6.0, -0.4, 0.0, 2.0, 9.0):
        area, _ = integrate.quad(
            lambda u, x=x: np.exp(-(u**alpha)) * np.cos(0.8 * phase(u) - u * x), 0, 40, limit=400
        )
        assert Stable(alpha, 0.8).pdf(x) == pytest.approx(area / np.pi, abs=2e-9)


def test_the_law_is_continuous_at_alpha_one():
    at_one = Stable(1.0, -0.6)
    for alpha in (1 - 1e-9, 1 + 1e-12):
        np.testing.assert_allclose(Stable(alpha, -0.6).logpdf(WIDE), at_one.logpdf(WIDE), atol=1e-6)
    np.testing.assert_allclose(Stable(1 + 2e-8, -0.6).rvs(50, 0), at_one.rvs(50, 0), atol=1e-4)


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 0.9), (1.0, -0.3), (1.4, 1.0), (1.9999, 0.2)])
def test_density_probability_quantile_and_draws_belong_together(alpha, beta, rng):
    law = Stable(alpha, beta, scale=0.01, location=0.002)
    levels = np.array([1e-9, 0.01, 0.5, 0.9, 1 - 1e-6])
    quantiles = law.ppf(levels)
    np.testing.assert_allclose(law.cdf(quantiles), levels, rtol=1e-7)
    area = integrate.tanhsinh(law.pdf, quantiles[1], quantiles[2], rtol=1e-9).integral
    assert area == pytest.approx(0.49, rel=1e-7)
    assert stats.kstest(law.rvs(20_000, rng), law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("alpha", "beta"), [(1.5, -0.4), (2.0, 0.0), (0.8, 1.0)])
@pytest.mark.parametrize("level", [0.01, 0.9])
def test_avar_is_the_mean_loss_beyond_the_quantile(alpha, beta, level):
    law = Stable(alpha, beta, scale=2.0, location=0.5)
    ends = np.arcsinh([max(law.ppf(1e-40), -1e30), law.ppf(level)])
    t = np.linspace(*ends, 8001)
    mean = integrate.simpson(np.sinh(t) * law.pdf(np.sinh(t)) * np.cosh(t), x=t) / level
    assert law.avar(level) == pytest.approx(-mean, rel=1e-6)


def test_limits_and_shapes():
    law = Stable(1.3, 0.2)
    assert Stable(1.0).avar(0.01) == np.inf
    assert law.cdf([-np.inf, np.inf]).tolist() == [0, 1]
    assert law.ppf([0, 1]).tolist() == [-np.inf, np.inf]
    assert np.isnan(law.pdf(np.nan)) and np.isnan(law.ppf(1.5))
    assert law.pdf(np.ones((2, 3))).shape == (2, 3) and np.ndim(law.avar(0.01)) == 0
    assert Stable.from_s1(0.7, 1.0).pdf(-0.1) == 0


@pytest.mark.parametrize("alpha", [1.0, 1.6])
def test_the_s1_form_is_scipys(alpha):
    expected = stats.levy_stable(alpha, 0.5, loc=1.0, scale=3.0).pdf([-2.0, 4.0])
    np.testing.assert_allclose(Stable.from_s1(alpha, 0.5, 3.0, 1.0).pdf([-2, 4]), expected, 1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 0.3), (1.0, 0.6), (1.6, -0.5), (1.97, 0.0)])
def test_the_fit_recovers_the_parameters(alpha, beta, rng):
    law = Stable(alpha, beta, 0.01, 0.003)
    sample = law.rvs(2500, rng)
    fit = Stable.fit(sample)
    errors = (fit.params - [alpha, beta, 0.01, 0.003]) / fit.std_errors
    assert fit.converged and errors.abs().max() < 3.5
    assert 0 < fit.loglik - law.logpdf(sample).sum() < 10
    tabulated, _ = likelihood._log_likelihoods((sample - 0.003) / 0.01, [alpha, beta, 0, 0])
    assert tabulated.sum() == pytest.approx(np.sum(law.logpdf(sample) + np.log(0.01)), abs=3e-3)


def test_standard_errors_match_the_cauchy_information(rng):
    x = rng.standard_cauchy(20_000)
    # The Cauchy scores by alpha and by scale have closed forms.
    shape = 1 - np.euler_gamma - np.log1p(x**2) / 2
    by_alpha = ((x**2 - 1) * shape + 2 * x * np.arctan(x)) / (1 + x**2)
    scores = np.column_stack([by_alpha, (x**2 - 1) / (x**2 + 1)])
    expected = np.sqrt(np.diag(np.linalg.inv(scores.T @ scores)))
    np.testing.assert_allclose(Stable.fit(x).std_errors[["alpha", "scale"]], expected, rtol=0.04)


def test_light_tails_give_the_normal_law(rng):
    sample = rng.uniform(-1, 1, 500)
    fit = Stable.fit(sample)
    assert (fit.alpha, fit.converged, fit.at_bound) == (2, True, ("alpha", "beta"))
    assert fit.loglik == pytest.approx(stats.norm(sample.mean(), sample.std()).logpdf(sample).sum())


def test_the_fit_depends_on_neither_unit_nor_start(rng):
    sample = Stable(1.7, 0.3).rvs(800, rng)
    fit = Stable.fit(sample)
    np.testing.assert_allclose(Stable.fit(sample * 1e-5).params, fit.params * [1, 1, 1e-5, 1e-5])
    np.testing.assert_allclose(Stable.fit(sample, Stable(1.1, -0.5)).params, fit.params, atol=2e-3)


def test_an_unbounded_likelihood_is_reported(rng):
    sample = np.where(np.arange(400) < 170, 0.0, rng.standard_cauchy(400))
    with pytest.warns(ConvergenceWarning, match="42% of the values are equal"):
        assert not Stable.fit(sample).converged


def test_bad_input_is_refused(rng):
    with pytest.raises(InputError, match="needs alpha from"):
        Stable(2.1)
    with pytest.raises(InputError, match="positive scale"):
        Stable(1.5, scale=0)
    with pytest.raises(InputError, match="80% of the values are equal"):
        Stable.fit(np.append(np.zeros(80), rng.standard_normal(20)))
