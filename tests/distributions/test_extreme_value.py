from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, stats

from paperlib import InputError
from paperlib.distributions import GeneralisedExtremeValue, TwoSidedPareto

LAWS = [
    GeneralisedExtremeValue(-0.3, 0.1, 2.0),
    GeneralisedExtremeValue(0.0),
    GeneralisedExtremeValue(0.25, -1.0, 0.5),
    TwoSidedPareto(0.1, 0.25, 0.7, -0.2, 1.1),
    TwoSidedPareto(0.0, 0.0, 1.0, 0.1, 0.5),
]


@pytest.mark.parametrize("law", LAWS)
def test_l_moments_recover_the_parameters(law, rng):
    found = type(law).from_l_moments(law.rvs(100_000, rng))
    np.testing.assert_allclose(astuple(found), astuple(law), atol=0.03)


@pytest.mark.parametrize("law", LAWS)
def test_the_methods_belong_together(law, rng):
    levels = np.array([0.01, 0.4, 0.9])
    x = law.ppf(levels)
    np.testing.assert_allclose([law.cdf(x), 1 - law.sf(x)], [levels, levels])
    np.testing.assert_allclose(law.pdf(x), (law.cdf(x + 1e-6) - law.cdf(x - 1e-6)) / 2e-6, 1e-5)
    pieces = integrate.tanhsinh(law.ppf, [0, 0.01, 0.4, 0.5], [0.01, 0.4, 0.5, 0.9]).integral
    np.testing.assert_allclose(law.avar(levels), -pieces.cumsum()[[0, 1, 3]] / levels, atol=1e-6)
    assert stats.kstest(law.rvs(5000, rng), law.cdf).pvalue > 0.001


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="more distinct values"):
        TwoSidedPareto.from_l_moments([0.0] * 30 + [1.0, 2.0, 3.0])
    with pytest.raises(InputError, match="shape is under 1"):
        GeneralisedExtremeValue(1.5)
