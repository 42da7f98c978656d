import multiarch
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.data import load_dataset
from paperlib.dependence import DynamicCorrelation


@pytest.fixture(scope="module")
def oracle():
    """multiarch's fit to four stocks, by the likelihood of all pairs, and its residuals."""
    returns = load_dataset("us20_daily").returns().loc["2006":"2009", ["BAC", "JPM", "KO", "XOM"]]
    theirs = multiarch.DCC(100 * returns, estimator="composite").fit(se=None)
    return theirs, np.asarray(theirs.std_resid)


def test_estimates_and_correlations_are_multiarchs(oracle):
    theirs, z = oracle
    fit = DynamicCorrelation.fit(z)
    np.testing.assert_allclose(fit.params, theirs.corr_params, atol=2e-5)
    ours = np.array(list(fit.correlations(z[:-1], len(z))))
    np.testing.assert_allclose(ours, theirs.conditional_correlation, atol=2e-4)
    np.testing.assert_allclose(list(fit.correlations(z[:-1], 3)), ours[-3:], atol=1e-12)
    held = np.random.default_rng(0).normal(size=(50, 4))
    expected = np.einsum("ti,tij,tj->t", held, ours[-50:], held)
    np.testing.assert_allclose(fit.variances(z[:-1], held), expected)


def test_two_assets_have_the_full_normal_likelihood(oracle):
    z = oracle[1][:200, :2]
    fit = DynamicCorrelation.fit(z)
    days = zip(z, fit.correlations(z[:-1], len(z)), strict=True)
    expected = sum(stats.multivariate_normal.logpdf(row, cov=matrix) for row, matrix in days)
    assert fit.a > 0 and fit.loglik == pytest.approx(expected)


def test_duplicates_add_nothing_and_stay_perfectly_correlated(oracle):
    z = oracle[1][:, :2]
    doubled = np.column_stack([z, -z])
    fit = DynamicCorrelation.fit(doubled)
    np.testing.assert_allclose(fit.params, DynamicCorrelation.fit(z).params, atol=1e-5)
    assert next(fit.correlations(doubled))[0, 2] == pytest.approx(-1)
    for alone in (doubled[:, :1], doubled[:, ::2]):
        fit = DynamicCorrelation.fit(alone)
        assert fit.converged and fit.params.tolist() == [0, 0] and np.isnan(fit.loglik)


def test_many_assets_get_a_better_target_whatever_their_order(rng):
    loadings = rng.uniform(0.4, 0.7, 60)
    truth = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    z = rng.multivariate_normal(np.zeros(60), truth, 150)
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    fit = DynamicCorrelation.fit(z)
    assert 0 < fit.shrinkage < 1 and fit.a < 0.01
    assert np.linalg.norm(fit.target - truth) < np.linalg.norm(np.corrcoef(z.T) - truth)
    assert np.linalg.eigvalsh(DynamicCorrelation.fit(z[:40]).target)[0] > 0.01
    assert DynamicCorrelation.fit(z[:, ::-1]).loglik == pytest.approx(fit.loglik)
    assert DynamicCorrelation.fit(z[:, :15]).shrinkage == 0


def test_columns_go_by_name_and_bad_input_is_named(oracle):
    table = pd.DataFrame(oracle[1], columns=list("abcd"))
    fit = DynamicCorrelation.fit(table)
    shuffled = next(fit.correlations(table[list("dcab")]))
    np.testing.assert_array_equal(shuffled, next(fit.correlations(oracle[1])))
    with pytest.raises(InputError, match=r"Asset 'c'.*missing"):
        DynamicCorrelation.fit(table.assign(c=np.nan))
    with pytest.raises(InputError, match="periods by assets"):
        DynamicCorrelation.fit(table["a"])
    with pytest.raises(InputError, match="4 columns"):
        fit.variances(oracle[1], np.ones(3))
