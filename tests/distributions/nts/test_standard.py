from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from paperlib import InputError
from paperlib.distributions import StandardNTS

# 20-digit contour integration, cross-checked by Fourier sums and the NIG closed form.
REFERENCE = pd.read_csv(Path(__file__).with_name("standard_nts.csv"))


def with_skew_share(alpha, theta, share):
    """The law whose beta is `share` of its largest possible value."""
    return StandardNTS(alpha, theta, share * np.sqrt(2 * theta / (2 - alpha)))


CORNERS = [
    with_skew_share(alpha, theta, share)
    for alpha in (0.01, 0.7, 1.6, 1.999)
    for theta, share in [(1e-3, 0.0), (0.045, 0.5), (0.6, -0.99), (1e4, 0.99)]
]


def name(law):
    return f"{law.alpha:g}-{law.theta:g}-{law.beta:.3g}"


@pytest.mark.parametrize("quantity", ["pdf", "cdf", "ppf", "avar"])
def test_reference_values(quantity):
    # The table's absolute accuracy ends before its two values near 1e-39; the next test has those.
    rows = REFERENCE.query("quantity == @quantity and abs(value) > 1e-30")
    computed = [
        getattr(StandardNTS(row.alpha, row.theta, row.beta), quantity)(row.argument)
        for row in rows.itertuples()
    ]
    np.testing.assert_allclose(computed, rows["value"], rtol=1e-9)


@pytest.mark.parametrize("order", [0, 1])
def test_far_light_tail_against_quadrature_on_a_shifted_line(order):
    law, x, shift = StandardNTS(1.6601, 17.61, 6.79), -10.0, -15.0

    def integrand(u):
        s = shift + 1j * u
        return (law.characteristic_function(-1j * s) * np.exp(-s * x) / (-s) ** order).real

    expected = integrate.quad(integrand, 0, 80, epsabs=0, epsrel=1e-9)[0] / np.pi
    assert (law.cdf if order else law.pdf)(x) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("theta", [1e-5, 0.045, 2.0, 1e4])
@pytest.mark.parametrize("share", [0.0, -0.4, 0.99])
def test_alpha_one_is_the_normal_inverse_gaussian(theta, share):
    law = with_skew_share(1.0, theta, share)
    x = np.concatenate([-np.geomspace(1e-4, 1e4, 25), np.geomspace(1e-4, 1e4, 25)])
    tilt, delta, y = law.beta / law.sigma**2, law.sigma * np.sqrt(2 * theta), x + law.beta
    steepness, radius = np.sqrt(tilt**2 + 2 * theta / law.sigma**2), np.hypot(delta, y)
    bessel = steepness * delta * special.k1e(steepness * radius) / (np.pi * radius)
    expected = np.log(bessel) + 2 * theta + tilt * y - steepness * radius
    np.testing.assert_allclose(law.logpdf(x), expected, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("theta", [0.05, 0.5, 3.0])
def test_small_alpha_is_the_variance_gamma(theta):
    law = with_skew_share(1e-12, theta, -0.3)
    y, variance = np.array([-20, -3, -1e-6, 1e-3, 0.5, 8]), law.sigma**2
    root = np.sqrt(law.beta**2 + 2 * theta * variance)
    expected = (
        2 * theta**theta / (special.gamma(theta) * np.sqrt(2 * np.pi * variance))
        * np.exp(law.beta * y / variance)
        * (np.abs(y) / root) ** (theta - 0.5)
        * special.kv(theta - 0.5, np.abs(y) * root / variance)
    )  # fmt: skip
    np.testing.assert_allclose(law.pdf(y - law.beta), expected, rtol=1e-7)


@pytest.mark.parametrize("law", CORNERS, ids=name)
def test_probability_and_avar_are_integrals_of_the_density(law):
    levels = np.array([1e-9, 1e-6, 1e-4, 1e-3])
    quantiles, tail_means = law.ppf(levels), -levels * law.avar(levels)
    np.testing.assert_allclose(law.cdf(quantiles), levels, rtol=1e-8)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    for k in range(3):
        half = (quantiles[k + 1] - quantiles[k]) / 2
        x = quantiles[k] + half * (nodes + 1)
        mass = half * weights * law.pdf(x)
        assert mass.sum() == pytest.approx(levels[k + 1] - levels[k], rel=1e-7)
        assert mass @ x == pytest.approx(tail_means[k + 1] - tail_means[k], rel=1e-7)


@pytest.mark.parametrize("law", CORNERS, ids=name)
def test_tails_stay_finite_and_monotone(law):
    far = np.geomspace(3, 1e100, 80)
    for values in law.logpdf(far), law.logpdf(-far), law.logcdf(-far), law.logsf(far):
        assert np.isfinite(values).all()
        assert (np.diff(values) < 0).all()


@pytest.mark.parametrize("law", [CORNERS[1], CORNERS[6], CORNERS[13]], ids=name)
def test_long_arrays_agree_with_single_values(law, rng):
    u = rng.random(2000)
    x = law.ppf(u)
    for method, argument in (law.ppf, u), (law.logpdf, x), (law.logcdf, x), (law.logsf, x):
        singly = [method(value) for value in argument[:30]]
        np.testing.assert_allclose(method(argument)[:30], singly, rtol=1e-8, atol=1e-9)


def test_a_singular_peak_keeps_its_probabilities():
    law = StandardNTS(0.01, 0.05, 0.0)
    assert np.isfinite(law.logpdf(0.0))
    assert law.cdf([-1e-30, 0.0, 1e-30]) == pytest.approx(0.5, abs=1e-4)
    assert law.cdf(law.ppf([0.3, 0.45, 0.6])) == pytest.approx([0.3, 0.45, 0.6], rel=1e-9)


def test_moments_against_quadrature():
    law = StandardNTS(1.2, 0.8, -0.6)
    x = np.linspace(-60, 40, 4001)
    moments = [integrate.trapezoid(x**k * law.pdf(x), x) for k in range(5)]
    expected = [1, 0, 1, law.skewness, 3 + law.excess_kurtosis]
    np.testing.assert_allclose(moments, expected, atol=1e-8)


def test_upper_tail_complements_the_lower():
    law = StandardNTS(1.2, 0.8, -0.3)
    x = np.linspace(-6, 6, 25)
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-12)
    assert law.sf(law.ppf(1 - 2**-30)) == pytest.approx(2**-30, rel=1e-9)
    assert law.logcdf(60) == pytest.approx(-law.sf(60), rel=1e-12, abs=0)
    expected = -integrate.quad(lambda x: x * law.pdf(x), -40, law.ppf(0.9))[0] / 0.9
    assert law.avar(0.9) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("law", [CORNERS[5], CORNERS[10], StandardNTS(0.01, 3.2, -0.19)], ids=name)
def test_draws_follow_the_distribution_function(law, rng):
    assert stats.kstest(law.rvs(20_000, rng), law.cdf).pvalue > 0.001


def test_shapes_and_limits():
    law = StandardNTS(1.2, 0.8, -0.3)
    for method in law.pdf, law.cdf, law.sf, law.ppf, law.avar, law.value_at_risk:
        assert isinstance(method(0.1), float)
        assert method(np.full((2, 3), 0.1)).shape == (2, 3)
        assert method([]).shape == (0,)
    edges = [-np.inf, np.inf, np.nan]
    np.testing.assert_equal(law.pdf(edges), [0, 0, np.nan])
    np.testing.assert_equal(law.cdf(edges), [0, 1, np.nan])
    np.testing.assert_equal(law.ppf([0, 1, 1.5]), edges)
    assert law.rvs((2, 3), 0).shape == (2, 3)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [((2, 1, 0), "alpha"), ((1, 0, 0), "theta"), ((1, 0.5, 1), "beta"), ((1, 1, np.nan), "beta")],
)
def test_impossible_parameters_are_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        StandardNTS(*parameters)
