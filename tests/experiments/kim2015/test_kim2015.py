import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import MultivariateNTS
from paperlib.experiments import kim2015
from paperlib.timeseries import ArmaGarch, FractionalNTS, wavelet_hurst

TRUTH = FractionalNTS(0.6, 1.2, 0.3, beta=[0.1, -0.1], correlation=[[1, 0.6], [0.6, 1]])


@pytest.fixture(scope="module")
def models():
    garch = {"const": 0.0, "omega": 3e-6, "alpha1": 0.07, "beta1": 0.9}
    returns = ArmaGarch().simulate(garch, TRUTH.innovations(1500, rng=0)).returns
    return kim2015.ThreeModels.fit(pd.DataFrame(returns, columns=["A", "B"]), first_octave=2)


def test_the_hurst_table_shows_the_index_that_the_model_uses(models):
    table = kim2015.hurst_table(models.residuals, 2)
    assert table.loc["B", "H"] == pytest.approx(wavelet_hurst(models.residuals["B"], 2).hurst)
    assert table.loc["Mean of assets", "H"] == pytest.approx(models.nts["Fractional NTS"].hurst)
    assert models.nts["Plain NTS"].hurst == 0.5


def test_tests_of_fit_agree_with_scipy(models):
    tests, fit = models.fit_tests()["B"], models.nts["Fractional NTS"]
    for name, expected in {
        "Normal": stats.kstest(models.residuals["B"], "norm"),
        "Fractional NTS": stats.kstest(fit.shocks[:, 1], fit.shock_law.marginal(1).cdf),
    }.items():
        assert tests[name, "KS"] == pytest.approx(expected.statistic)
        assert tests[name, "KS p-value"] == pytest.approx(expected.pvalue, rel=1e-3)


def test_parameters_follow_the_unit_of_time(models):
    step, day = models.parameters(), models.parameters(dt=1 / 400)
    assert day.loc["All assets", "Plain NTS, θ"] == pytest.approx(400 * step["Plain NTS, θ"].max())
    assert day.loc["B", "Plain NTS, β"] == pytest.approx(20 * step.loc["B", "Plain NTS, β"])
    mean_theta = models.tail_fits(dt=1 / 400).loc["Mean of assets", "θ"]
    assert mean_theta == pytest.approx(day.loc["All assets", "Fractional NTS, θ"])


def test_the_normal_rival_keeps_the_correlation(models):
    weights = np.array([0.5, 0.5])
    scenarios = (
        models.residuals / models.residuals.std() @ (weights * models.margins.next_volatility)
    )
    expected = stats.norm.isf(0.01) * scenarios.std() - weights @ models.margins.next_mean
    law = models.next_laws()["Normal"].portfolio(weights)
    assert law.value_at_risk(0.01) == pytest.approx(expected)


@pytest.mark.parametrize("means", [[0.002, 0.001], [0.001, 0.002]])
def test_optimal_portfolios_match_a_grid_search(means):
    law = MultivariateNTS(1.2, 0.8, [0.1, -0.3], [[1, 0.3], [0.3, 1]], [0.01, 0.02], means)
    weights, scores, converged = kim2015.optimal_portfolios(law, 0.05)
    grid = [np.array([share, 1 - share]) for share in np.linspace(0, 1, 51)]
    allowed = [own for own in grid if own @ means >= np.mean(means) - 1e-12]
    best = min(allowed, key=lambda own: law.portfolio(own).avar(0.05))
    assert converged
    assert weights["Minimum AVaR"].to_numpy() == pytest.approx(best, abs=0.02)
    starr = best @ means / law.portfolio(best).avar(0.05)
    assert scores.loc["STARR", "Minimum AVaR"] == pytest.approx(starr, rel=0.02)


def test_known_parameters_are_recovered_from_the_innovations():
    table, _ = kim2015.recover_parameters(TRUTH, 2000, 3, np.random.default_rng(0), first_octave=1)
    rows = table.loc[["H", "Correlation"]]
    assert rows["True"].tolist() == [0.6, 0.6]
    assert rows["From innovations, median"].tolist() == pytest.approx([0.6, 0.6], abs=0.05)


def test_an_arma_filter_absorbs_long_memory_and_garch_does_not():
    trials = kim2015.recover_hurst(0.66, 2000, 10, np.random.default_rng(0))
    found = trials["H"].groupby(level=0).mean()
    assert found["True innovations"] == pytest.approx(0.66, abs=0.04)
    assert found["GARCH residuals"] == pytest.approx(0.66, abs=0.04)
    assert found["ARMA-GARCH residuals"] < 0.6


def test_windows_span_the_sample_and_refused_ones_are_counted():
    def examine(rows):
        if rows.index[0] == 40:
            raise InputError("The price never moves.")
        return {"last": rows.index[-1]}

    table, refused = kim2015.in_windows(examine, pd.DataFrame(np.zeros((100, 1))), 20, 3)
    assert (table["last"].to_dict(), refused) == ({0: 19, 80: 99}, 1)
