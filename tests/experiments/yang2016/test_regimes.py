import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.distributions import StandardNIG, StandardNormal
from paperlib.experiments.yang2016 import Regime, RegimeExperiment
from paperlib.experiments.yang2016.regimes import RegimePath, proxy_scores
from paperlib.timeseries import ArmaGarch

REGIMES = [Regime(120, 0.1, 0.4, 0.5), Regime(80, 0.5, 0.1, 0.8)]
EXPERIMENT = RegimeExperiment(REGIMES, StandardNormal(), span=60)


def test_proxy_scores_on_a_worked_example():
    # Squares 1, 4, 1, 9 change by 3, -3, 8; the forecasts miss by -2, 4, -6 and fall wrongly once.
    scores = proxy_scores([1, -2, 1, 3], [99, 2, 5, 3])
    assert scores == pytest.approx((np.sqrt(56 / 82), 12 / 14, 2 / 3))


def test_the_naive_forecast_scores_one(rng):
    returns = rng.standard_normal(50)
    assert proxy_scores(returns, np.roll(returns, 1) ** 2)[:2] == pytest.approx((1, 1))


def test_a_regression_recovers_each_regime(rng):
    returns, sigma = EXPERIMENT.simulate(rng)
    design = np.c_[np.ones(199), returns[:-1] ** 2, sigma[:-1] ** 2]
    for regime, rows in zip(REGIMES, (slice(119), slice(119, None)), strict=True):
        assert np.linalg.lstsq(design[rows], sigma[1:][rows] ** 2)[0] == pytest.approx(regime[1:])


def test_scores_use_each_models_devolatilised_returns():
    path = EXPERIMENT.path(1)
    scores = EXPERIMENT.score(path)
    for model, sigma in path.volatility.items():
        expected = stats.kstest(path.returns / sigma, "norm").statistic
        assert scores.loc[model, "ks"] == pytest.approx(expected)
        density = stats.norm.logpdf(path.returns, scale=sigma).mean()
        assert scores.loc[model, "qlike"] == pytest.approx(-2 * density - np.log(2 * np.pi))
        # A plain average of the components' volatilities would be several times too small.
        assert 0.6 < (path.returns / sigma).std() < 1.7
        assert scores.loc[model, "nmae"] == proxy_scores(path.returns, sigma**2).nmae


def test_the_three_ks_distances_are_from_three_laws():
    law = StandardNIG(0.3)
    returns, sigma = pd.Series(law.rvs(2000, 0)), pd.DataFrame({"half": [0.5] * 2000})
    path = RegimePath(returns, sigma, pd.Series({"half": True}))
    scores, z = RegimeExperiment(REGIMES, law).score(path).loc["half"], 2 * returns
    assert scores["ks"] == pytest.approx(stats.kstest(z, law.cdf).statistic)
    assert scores["ks_normal"] == pytest.approx(stats.kstest(z, "norm").statistic)
    assert scores["ks_fitted"] < 0.02 < 0.1 < scores["ks"]  # a fitted law absorbs the wrong scale


def test_each_single_scale_model_is_fitted_with_its_own_law():
    experiment, rng = RegimeExperiment(REGIMES, StandardNIG(0.3), 60), np.random.default_rng(1)
    (training, _), (returns, _) = experiment.simulate(rng), experiment.simulate(rng)
    volatility = experiment.path(1).volatility
    for model, law in {"nor_gar": "normal", "nig_gar": "nig"}.items():
        fit = ArmaGarch(innovations=law, constant=False).fit(training, warn=False)
        np.testing.assert_allclose(volatility[model], fit.extend(returns).volatility)


def test_only_the_lookahead_models_feel_the_end_of_the_path(monkeypatch):
    before, simulate, calls = EXPERIMENT.path(1).volatility, RegimeExperiment.simulate, []

    def with_another_end(self, rng):
        returns, sigma = simulate(self, rng)
        returns[150:] *= -2 if calls else 1  # the first call draws the training path
        calls.append(None)
        return returns, sigma

    monkeypatch.setattr(RegimeExperiment, "simulate", with_another_end)
    moved = (EXPERIMENT.path(1).volatility != before).iloc[:151].any()
    assert moved.index[moved].tolist() == ["nor_msa_lookahead", "nig_msa_lookahead"]


def test_replications_differ_but_repeat():
    scores = EXPERIMENT.replicate(2, rng=0)
    pd.testing.assert_frame_equal(scores.loc[0], EXPERIMENT.replicate(1, rng=0).loc[0])
    assert (scores.loc[0, "qlike"] != scores.loc[1, "qlike"]).all()


def test_bad_input_names_the_cause():
    with pytest.raises(InputError, match=r"alpha \+ beta < 1"):
        RegimeExperiment([Regime(100, 0.1, 0.5, 0.5)], StandardNormal())
    with pytest.raises(InputError, match="replication"):
        EXPERIMENT.replicate(0)
    with pytest.raises(InputError, match="one variance per return"):
        proxy_scores([1, 2, 3], [1, 2])
