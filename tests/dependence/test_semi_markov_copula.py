import numpy as np
import pandas as pd
import pytest

from paperlib import InputError
from paperlib.dependence import GaussianCopula, GumbelCopula, StudentCopula
from paperlib.dependence.semi_markov_copula import SemiMarkovCopula
from paperlib.experiments.damico2018 import rolling_volatility, volatility_errors
from paperlib.experiments.damico2018.volatility import VOLATILITY_MODELS
from paperlib.risk import SemiMarkovForecaster, walk_forward
from paperlib.timeseries import ArmaGarch, ChainTuner, IndexedSemiMarkov, squared_autocorrelation

R = [[1, 0.7], [0.7, 1]]
COPULAS = [GumbelCopula(2.0), GaussianCopula(R), StudentCopula(R, 4)]
TUNER = ChainTuner(decays=[0.9, 0.95], lags=10)


@pytest.fixture(scope="module")
def returns():
    params = {"const": 0.0, "omega": 1e-6, "alpha1": 0.08, "beta1": 0.9}
    panel = ArmaGarch().sample(params, (20_000, 2), rng=0).returns
    return pd.DataFrame(panel, pd.date_range("1970-01-01", periods=len(panel)), ["a", "b"])


@pytest.fixture(scope="module")
def chains(returns):
    return [
        IndexedSemiMarkov.fit(returns["a"], 5, 0.9),
        IndexedSemiMarkov.fit(returns["b"], 7, 0.8),
    ]


@pytest.mark.parametrize("copula", COPULAS)
def test_the_copula_leaves_each_margin_s_law_unchanged(chains, copula, rng):
    joint = SemiMarkovCopula(chains, copula).rvs(200_000, rng)
    assert np.corrcoef(joint.T)[0, 1] > 0.4
    for chain, margin in zip(chains, joint.T, strict=True):
        alone = chain.rvs(200_000, rng)
        np.testing.assert_allclose(chain.grid.shares(margin), chain.grid.shares(alone), atol=0.012)
        curves = squared_autocorrelation(margin, 20), squared_autocorrelation(alone, 20)
        np.testing.assert_allclose(*curves, atol=0.02)


@pytest.mark.parametrize("copula", COPULAS)
def test_the_copula_is_recovered_through_the_chains(chains, copula, rng):
    path = SemiMarkovCopula(chains, copula).rvs(30_000, rng)
    refitted = [
        IndexedSemiMarkov.fit(margin, chain.grid, chain.decay, levels=chain.edges)
        for chain, margin in zip(chains, path.T, strict=True)
    ]
    model = SemiMarkovCopula.join(refitted, path, type(copula))
    assert model.converged
    np.testing.assert_allclose(model.copula.kendall_tau(), copula.kendall_tau(), atol=0.015)


def test_a_copula_on_losses_ties_crashes_together(chains, returns, rng):
    model = SemiMarkovCopula([chains[0]] * 2, COPULAS[0], losses=True)
    path, past = model.rvs(30_000, rng), returns[["a", "a"]].to_numpy()
    scenarios = model.next_returns(past, model.copula.rvs(30_000, rng))
    for draws in (path, model.replay(past, rng), scenarios):
        assert np.corrcoef(draws.T < 0)[0, 1] > np.corrcoef(draws.T > 0)[0, 1] + 0.05
    refitted = SemiMarkovCopula.join(model.chains, path, losses=True)
    assert refitted.losses and refitted.copula.theta == pytest.approx(2, abs=0.03)


def test_next_returns_are_one_simulated_step(chains, returns, rng):
    model, past = SemiMarkovCopula(chains, COPULAS[0]), returns.to_numpy()[:777]
    uniforms = model.copula.rvs(1000, rng)
    scenarios = model.next_returns(past, uniforms)
    for asset, chain in enumerate(chains):
        step = chain.simulate(uniforms[:, [asset]], chain.trace(past[:, asset])[-1])
        np.testing.assert_allclose(scenarios[:, asset], step[:, 0])


def test_a_replay_keeps_the_common_volatility_that_free_paths_lose(returns, rng):
    shared = ArmaGarch().fit(returns["a"]).volatility[:, None] ** 2
    panel = shared * rng.standard_normal((len(shared), 2))
    model = SemiMarkovCopula.join([IndexedSemiMarkov.fit(x, 5, 0.9) for x in panel.T], panel)
    replayed, free = model.replay(panel, rng), model.rvs(len(panel), rng)
    assert np.corrcoef(np.abs(replayed.T))[0, 1] > 0.1 > 2 * np.corrcoef(np.abs(free.T))[0, 1]


def test_sizes_must_agree(chains, returns):
    with pytest.raises(InputError, match="cannot join"):
        SemiMarkovCopula(chains, GumbelCopula(2.0, 3))
    with pytest.raises(InputError, match="shape"):
        SemiMarkovCopula.join(chains, returns["a"])


def test_volatility_forecasts_use_the_past_only(returns):
    series = returns["a"].to_numpy()[:1500]
    altered = np.r_[series[:1020], 5 * series[1020:]]
    before, after = (rolling_volatility(x, TUNER, 600, 20, rng=0) for x in (series, altered))
    known = before["origin"] <= 1020
    pd.testing.assert_frame_equal(before[known][VOLATILITY_MODELS], after[known][VOLATILITY_MODELS])
    moved = before[~known][VOLATILITY_MODELS] != after[~known][VOLATILITY_MODELS]
    assert moved.any().all()


def test_volatility_blocks_tile_the_sample_and_the_true_model_wins(returns):
    series = returns["a"].to_numpy()
    forecasts = rolling_volatility(series, TUNER, 8000, 20, rng=0).query("series == 'raw'")
    assert forecasts["origin"].tolist() == list(range(8000, 20_000, 20))
    sizes = np.sqrt((series.reshape(-1, 20) ** 2).mean(axis=1))
    np.testing.assert_allclose(forecasts["realised"], sizes[400:])
    np.testing.assert_allclose(forecasts["Persistence"], sizes[399:-1])
    errors = volatility_errors(pd.concat({"a": forecasts})).loc["a"]
    assert errors.idxmin() == "GARCH(1,2)"
    assert errors["WISMC"] < 100 * sizes[400:].std() / sizes[400:].mean()  # beats a constant


def test_the_forecaster_is_calibrated_on_its_own_process(chains, returns, rng):
    five_states = chains[0]
    path = SemiMarkovCopula([five_states] * 2, COPULAS[0], losses=True).rvs(5600, rng)
    frame = pd.DataFrame(path, returns.index[:5600], returns.columns)
    models = {"chains": SemiMarkovForecaster(scenarios=2000)}
    backtest = walk_forward(frame, models, start=-600, refit=None, levels=[0.1], weights=[1, -0.3])
    pit = backtest.forecasts["pit"]
    assert np.mean(pit < 0.1) == pytest.approx(0.1, abs=0.04)
    assert np.mean(pit > 0.9) == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize("assets", [1, 2])
def test_the_forecaster_s_scenarios_follow_its_forecast(returns, assets, rng):
    history, weights = returns.iloc[:250, :assets], np.ones(assets)
    forecaster = SemiMarkovForecaster()
    state = forecaster.fit(history, weights, None, rng)
    law = forecaster.forecast(state, history, weights, rng)
    portfolio = forecaster.simulate(state, history, 20_000, rng) @ weights
    assert np.sort(portfolio)[:4000].mean() == pytest.approx(-law.avar(0.2), rel=0.06)
