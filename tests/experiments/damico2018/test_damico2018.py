import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib.errors import DataWarning
from paperlib.experiments import damico2018 as paper


def test_only_deliberate_ties_go_without_a_warning(rng):
    tied = np.round(rng.standard_normal(500)) / 100
    with warnings.catch_warnings(action="error", category=DataWarning):
        paper.check_garch(tied, 5, 1, rng=rng, rounded=True)
    with pytest.warns(DataWarning, match="are equal"):
        paper.check_garch(tied, 5, 1, rng=rng)


def test_portfolio_measures_are_those_of_a_normal_law(rng):
    covariance = np.array([[1.0, 1.0], [1.0, 4.0]])
    returns = pd.DataFrame(rng.multivariate_normal([0, 0], covariance, 100_000))
    measures = paper.portfolio_measures(returns, np.array([0.05]), 0.05)
    deviation, z = np.sqrt(covariance.mean()), stats.norm.isf(0.05)
    parts = z * covariance.mean(axis=1) / 2 / deviation
    exact = [0.5, *parts, z * deviation, deviation * stats.norm.pdf(z) / 0.05]
    np.testing.assert_allclose(measures, exact, rtol=0.04)
    errors = paper.measure_errors(pd.DataFrame({"low": 0.8 * measures}), measures)
    np.testing.assert_allclose(errors.loc["low"], [20] * 4)
