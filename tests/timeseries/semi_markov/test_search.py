import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError
from paperlib.experiments.damico2018 import (
    check_chain,
    check_garch,
    held_out_errors,
    rank_p_value,
    tuned_garch_curve,
)
from paperlib.experiments.damico2018.clustering import GARCH_MODELS
from paperlib.timeseries import (
    ArmaGarch,
    ChainSearch,
    ChainTuner,
    IndexedSemiMarkov,
    search_chain,
    squared_autocorrelation,
)
from paperlib.timeseries.semi_markov.search import percentage_error


def garch_returns(alpha, beta, steps):
    params = {"const": 0.0, "omega": 1e-6, "alpha1": alpha, "beta1": beta}
    return ArmaGarch().sample(params, steps, rng=3).returns


@pytest.fixture(scope="module")
def clustered():
    return garch_returns(0.08, 0.9, 30_000)


def test_percentage_error_survives_a_real_value_of_zero():
    assert percentage_error([0.1, 0.5], [0.0, 0.4]) == pytest.approx(50)


def test_the_search_finds_the_decay_that_made_the_data(clustered, rng):
    returns = IndexedSemiMarkov.fit(clustered, 5, 0.9).rvs(150_000, rng)
    search = search_chain(returns, [5], [0.6, 0.9, 0.99], lags=40, rng=rng)
    assert search.chains[5].decay == 0.9
    assert search.errors.loc[5, 0.9] < 15


def test_a_candidate_s_score_does_not_depend_on_its_rivals(clustered):
    alone = search_chain(clustered[:3000], [5], [0.95], lags=20, rng=0)
    among = search_chain(clustered[:3000], [3, 5], [0.9, 0.95], lags=20, rng=0)
    assert alone.errors.loc[5, 0.95] == among.errors.loc[5, 0.95]


def test_the_search_can_stop_once_more_states_gain_little():
    errors = pd.DataFrame({0.9: [10.0, 3.0, 2.8, 1.0], 0.99: 20.0}, index=[3, 5, 7, 9])
    search = ChainSearch(errors, errors, {})
    assert [search.best_states(tolerance) for tolerance in (None, 0.1, 0.5, 8)] == [9, 9, 5, 3]


def test_the_checks_have_their_size_on_the_chain_s_own_paths(clustered, rng):
    chain = IndexedSemiMarkov.fit(clustered, 5, 0.9)
    checks = [check_chain(chain, chain.rvs(600, rng), 10, 9, rng) for _ in range(100)]
    assert np.mean([rank_p_value(c.curve_distances) for c in checks]) == pytest.approx(
        0.55, abs=0.09
    )
    assert np.mean([rank_p_value(c.law_distances) for c in checks]) == pytest.approx(0.55, abs=0.09)


def test_the_checks_reject_another_process(clustered, rng):
    chain = IndexedSemiMarkov.fit(clustered, 5, 0.9)
    other = 1.5 * clustered.std() * rng.standard_normal(20_000)
    check = check_chain(chain, other, 20, 19, rng=5)
    assert rank_p_value(check.curve_distances) == rank_p_value(check.law_distances) == 0.05
    textbook = stats.ks_2samp(chain.grid.round(other), chain.rvs(20_000, rng=5))
    assert check.ks == pytest.approx(textbook.statistic)
    assert np.log(check.ks_p_value) == pytest.approx(np.log(textbook.pvalue), rel=0.02)


def test_garch_explains_garch_data(rng):
    summary = check_garch(garch_returns(0.1, 0.8, 30_000), 10, 3, rng=rng).summary
    assert summary["bic"].idxmin() == "GARCH(1,1)"
    assert summary["converged"].all()
    assert summary["arch_p_value"].min() > 0.01
    assert summary["error"].max() < 20


def test_garch_orders_name_the_lagged_variances_first():
    assert (GARCH_MODELS["GARCH(1,2)"].q, GARCH_MODELS["GARCH(1,2)"].p) == (1, 2)


def test_the_tuned_curve_is_that_of_a_simulated_garch():
    simulated = squared_autocorrelation(garch_returns(0.08, 0.85, 400_000), 20)
    assert percentage_error(tuned_garch_curve(simulated), simulated) < 4
    assert tuned_garch_curve(np.full(20, 0.9)).max() < 0.6  # beyond any finite fourth moment


def test_held_out_errors_expose_a_change_of_regime(clustered, rng):
    tuner = ChainTuner(decays=[0.9], lags=20)
    steady, converged, _ = held_out_errors(clustered, tuner, 2, rng)
    changed = np.r_[clustered[:15_000], rng.permutation(clustered[15_000:])]
    assert converged.all()
    assert steady.max() < 100 < held_out_errors(changed, tuner, 2, rng)[0].min()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lags": 400}, "too short"), ({"decays": []}, "at least one"), ({"steps": 50}, "paths")],
)
def test_an_impossible_search_is_refused(options, message, rng):
    with pytest.raises(InputError, match=message):
        search_chain(rng.standard_normal(500), **options)
