import numpy as np
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.dependence import GaussianCopula, StudentCopula, empirical_tail_dependence
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.diagnostics import autocorrelation

CORRELATION = np.array([[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]])


def test_a_path_keeps_both_the_copula_and_each_margins_memory(rng):
    hursts = np.array([0.35, 0.55, 0.75])
    path = FractionalCopula(StudentCopula(CORRELATION, 4), tuple(hursts)).rvs(20_000, rng)
    first_lags = [autocorrelation(column, 1)[1] for column in path.T]
    np.testing.assert_allclose(first_lags, 2 ** (2 * hursts - 1) - 1, atol=0.025)
    assert abs(stats.kurtosis(path)).max() < 0.15

    found = FractionalCopula.fit(path, StudentCopula)
    np.testing.assert_allclose(found.hursts, hursts, atol=0.015)
    np.testing.assert_allclose(found.copula.correlation, CORRELATION, atol=0.02)
    assert found.converged and found.copula.nu == pytest.approx(4, abs=0.4)


def test_the_filtered_noise_itself_keeps_the_joint_tails_under_mild_memory(rng):
    copula = StudentCopula(CORRELATION, 3)
    path = FractionalCopula(copula, (0.53, 0.55, 0.57)).rvs(50_000, rng)
    tails = empirical_tail_dependence(path, 0.02).lower
    np.testing.assert_allclose(tails, copula.tail_dependence(0.02).lower, atol=0.04)


def test_mismatched_shapes_are_refused():
    with pytest.raises(InputError, match="as many Hurst indices"):
        FractionalCopula(GaussianCopula(CORRELATION), (0.5, 0.5))
    with pytest.raises(InputError, match="periods by 3 assets"):
        FractionalCopula(GaussianCopula(CORRELATION), (0.5,) * 3).innovations(np.ones((9, 2)))
