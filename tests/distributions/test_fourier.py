import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import StandardNTS, fft_cdf, fft_pdf

NTS = StandardNTS(1.2, 0.8, -0.3)
LAWS = {
    "gamma": (lambda u: (1 - 1j * u) ** -12, stats.gamma(12)),
    "nts": (NTS.characteristic_function, NTS),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("size", [1024, 1502])
def test_inversions_recover_a_skewed_law(name, size):
    transform, law = LAWS[name]
    x, density = fft_pdf(transform, size, 0.05)
    np.testing.assert_allclose(density, law.pdf(x), atol=1e-11)
    x, probability = fft_cdf(transform, size, 0.05)
    np.testing.assert_allclose(probability, law.cdf(x), atol=1e-11)


def test_mass_beyond_the_grid_folds_back():
    x, density = fft_pdf(lambda u: np.exp(-u), 256, 0.5)
    wrapped_cauchy = np.sinh(0.5) / (4 * np.pi * (np.cosh(0.5) - np.cos(0.5 * x)))
    np.testing.assert_allclose(density, wrapped_cauchy, rtol=1e-12)


@pytest.mark.parametrize(("size", "step"), [(7, 0.1), (0, 0.1), (8, 0.0)])
def test_a_bad_grid_is_refused(size, step):
    with pytest.raises(InputError, match="even size"):
        fft_pdf(NTS.characteristic_function, size, step)
