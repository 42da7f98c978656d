import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import distance

from paperlib import DataWarning
from paperlib.dependence import GaussianCopula, GumbelCopula
from paperlib.experiments import calibrate
from paperlib.experiments import damico2018 as paper
from paperlib.experiments.damico2018.clustering import ChainCheck, fit_garch
from paperlib.experiments.damico2018.readings import clustering_gaps
from paperlib.risk import SemiMarkovCopula
from paperlib.timeseries import ArmaGarch, ChainSearch, ChainTuner, IndexedSemiMarkov


@pytest.fixture(scope="module")
def returns():
    params = {"const": 0.0, "omega": 1e-6, "alpha1": 0.08, "beta1": 0.85}
    return pd.DataFrame(ArmaGarch().sample(params, (20_000, 2), rng=0).returns, columns=["a", "b"])


@pytest.fixture(scope="module")
def chains(returns):
    return {name: IndexedSemiMarkov.fit(series, 5, 0.9) for name, series in returns.items()}


def test_ties_go_without_a_warning_in_this_study_only(rng):
    tied = np.round(rng.standard_normal(500)) / 100
    with warnings.catch_warnings(action="error", category=DataWarning):
        paper.check_garch(tied, 5, 1, rng=rng)
    with pytest.warns(DataWarning, match="are equal"):
        ArmaGarch().fit(tied)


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


def test_scores_get_student_s_interval_and_their_own_side(rng):
    noise = rng.normal(0, 0.3, 6)
    true = {"kurtosis": 3, "middle": 4, "fall": 4, "beyond": -4, "flat": 0, "left": 0}
    false = {"kurtosis": 8, "middle": -4, "fall": 1, "beyond": 3, "flat": -4, "left": 15}
    gaps = dict.fromkeys(["in_sample", "held_out"], 4)
    true, false = true | dict.fromkeys(gaps, -4), false | gaps
    for means, verdict in ((true, "holds"), (false, "fails")):
        findings = paper.asset_rules(pd.DataFrame({k: m + noise for k, m in means.items()}))
        assert {finding.verdict for finding in findings.values()} == {verdict}
    effect = findings["fall"].effect
    expected = stats.ttest_1samp(noise + 1, 0).confidence_interval()
    assert (effect.lower, effect.upper) == pytest.approx(tuple(expected))
    assert paper.asset_rules(pd.DataFrame({"fall": [9.0]}))["fall"].verdict == "inconclusive"


def test_search_scores_read_the_table_of_errors(returns, chains):
    errors = pd.DataFrame([[20, 12, 13, 30], [9, 5, 4, 8], [7, 7, 7, 7]], [3, 5, 7])
    errors.columns = [0.9, 0.95, 0.99, 1.0]
    common = pd.DataFrame([[40, 30], [20, 10], [9, 8], [4, 5]], [3, 5, 7, 9])
    search = ChainSearch(errors, common, {5: chains["a"]})
    kurtosis = stats.kurtosis(chains["a"].grid.round(returns["a"]), fisher=False, bias=False)
    expected = {"kurtosis": kurtosis, "middle": 3, "fall": 20, "beyond": 4, "flat": 4}
    assert paper.search_scores(search, 5, returns["a"]) == pytest.approx(expected)


def test_paths_pass_only_where_the_test_has_power(returns, chains, rng):
    def grade(count, paths=39):
        sample = returns.iloc[:count]
        checks = {n: paper.check_chain(c, sample[n], 10, paths, rng) for n, c in chains.items()}
        worlds = paper.path_worlds(chains, checks, sample)
        return calibrate(paper.path_rules, worlds, 10, rng).rates("law")

    long, short = grade(20_000), grade(100)
    assert long.paper_holds >= 0.7 and long.rival_fails == 1
    assert short.paper_holds == 0
    assert grade(20_000, paths=5).rival_fails == 0


def test_the_forecast_rule_has_its_size_and_power(rng):
    losses = pd.DataFrame(
        np.abs(rng.standard_normal((400, 2))) * [3, 1], columns=["WISMC", "GARCH"]
    )
    worlds = paper.forecast_worlds(losses, pd.Series({"WISMC": 25, "GARCH": 34}))
    as_printed = worlds["the real errors rescaled to the paper's"]
    means = np.mean([as_printed(rng).mean() for _ in range(50)], axis=0)
    np.testing.assert_allclose(means, [0.25, 0.34], rtol=0.05)
    rates = calibrate(paper.forecast_rules, worlds, 30, rng).rates("GARCH")
    assert rates.paper_holds > 0.9 and rates.rival_holds <= 0.1


@pytest.mark.parametrize(
    ("gap", "verdict"), [(-0.005, "holds"), (0.003, "inconclusive"), (0.008, "fails")]
)
def test_forecasts_fail_only_beyond_the_noise_of_the_seed(gap, verdict, rng):
    losses = pd.DataFrame({"WISMC": rng.normal(0.3 + gap, 0.005, 400), "GARCH": 0.3})
    assert paper.forecast_rules(losses)["GARCH"].verdict == verdict


@pytest.mark.parametrize(
    ("scale", "verdict"), [(0.99, "holds"), (0.9, "inconclusive"), (0.8, "fails")]
)
def test_a_portfolio_matches_within_a_tenth(scale, verdict, rng):
    real = pd.DataFrame(rng.standard_normal((40_000, 2)))
    finding = paper.portfolio_rules((real, scale * real), tails=np.array([0.05]), level=0.05)["VaR"]
    z = stats.norm.isf(0.05)
    relative_error = 100 * np.sqrt(0.05 * 0.95 / len(real)) / stats.norm.pdf(z) / z
    assert finding.verdict == verdict
    assert finding.effect.estimate == pytest.approx(100 * (1 - scale))
    assert 1.2 < (finding.effect.upper - finding.effect.estimate) / relative_error < 4


def test_a_reading_tells_which_side_the_copula_is_on(chains, rng):
    model = SemiMarkovCopula(list(chains.values()), GumbelCopula(1.5), losses=True)
    path, tuner = pd.DataFrame(model.rvs(20_000, rng)), ChainTuner(decays=[0.9], lags=10)
    graded = paper.grade_reading(path, tuner, [], np.array([0.02, 0.01]), 0.02, rng)
    losses, gains = (graded[side]["CVaR"].effect.estimate for side in ("losses", "gains"))
    assert losses < 5 < gains


def test_the_gaps_are_the_chain_s_errors_less_garch_s(returns, rng):
    # With no index the chain has next to no clustering, so GARCH must win both comparisons.
    series, tuner = returns["a"], ChainTuner(decays=[1.0], lags=10, levels=1)
    gaps = clustering_gaps(tuner.fit(series, rng), series, tuner, rng)
    assert min(gaps["in_sample"], gaps["held_out"]) > 20
    assert paper.asset_rules({"next_step": [gaps["next_step"]]})["next_step"].verdict == "fails"


def test_the_daily_pattern_is_removed_and_the_size_kept(rng):
    times = pd.date_range("2020-01-01", periods=4800, freq="10min")
    busy = times.hour < 2
    returns = pd.DataFrame({"a": rng.standard_normal(4800) * np.where(busy, 5, 1)}, times)
    sizes = paper.without_daily_pattern(returns)["a"].abs()
    np.testing.assert_allclose([sizes[busy].mean(), sizes[~busy].mean()], returns["a"].abs().mean())


def test_block_forecasts_are_garch_s_own(returns):
    series, tuner = returns["a"].to_numpy()[:1000], ChainTuner(decays=[0.9], lags=10)
    series = series * np.repeat(np.random.default_rng(1).uniform(0.5, 2, 334), 3)[:1000]
    forecasts = paper.rolling_volatility(series, tuner, 800, 20, rng=0).query("series == 'raw'")
    fit = ArmaGarch(p=2).fit(series[:800])
    ahead = [fit.extend(series[800:origin]).forecast(20) for origin in forecasts["origin"]]
    expected = [np.sqrt(np.mean(step.variance + step.mean**2)) for step in ahead]
    np.testing.assert_allclose(forecasts["GARCH(1,2)"], expected)
    errors = paper.volatility_errors(pd.concat({"a": forecasts}))
    gaps = forecasts["WISMC"] - forecasts["realised"]
    expected = 100 * np.sqrt(np.mean(gaps**2)) / forecasts["realised"].mean()
    assert errors.loc["a", "WISMC"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gap", "verdict"), [(0.01, "holds"), (0.11, "inconclusive"), (0.14, "fails")]
)
def test_a_curve_fails_only_if_a_tenth_off_beyond_the_noise(gap, verdict):
    # The paths are 2% off, so both larger gaps are significant, but only one exceeds 10% + 2%.
    curve, shares = 0.2 * 0.9 ** np.arange(10), np.full((40, 5), 0.2)
    curves = np.outer([0.98, 1.02] * 20, curve)
    check = ChainCheck((1 + gap) * curve, curves, shares[0], shares, 0.0, 1.0)
    assert paper.path_rules([check])["curve"].verdict == verdict


def test_the_portfolio_s_lower_end_takes_off_the_noise_of_every_pair(rng):
    real = pd.DataFrame(rng.standard_normal((8000, 5)) + rng.standard_normal((8000, 1)))
    simulated = real + rng.standard_normal(real.shape)
    found = paper.portfolio_rules((real, simulated), tails=np.array([0.05]), level=0.05)
    folds = real.to_numpy().reshape(20, 8, 50, 5).swapaxes(0, 1).reshape(8, 1000, 5)
    whole, model, *parts = (
        1 - distance.pdist(np.transpose(x), "correlation") for x in (real, simulated, *folds)
    )
    error, *noise = 100 * distance.cdist([whole], [model, *parts], "cityblock")[0] / whole.sum()
    lower = error - stats.t.ppf(0.975, 7) * np.linalg.norm(noise) / np.sqrt(8 * 7)
    assert found["Correlations"].effect.lower == pytest.approx(lower, abs=0.005)


def test_block_forecasts_carry_the_second_lagged_square():
    params = {"const": 0.0, "omega": 1e-5, "alpha1": 0.05, "alpha2": 0.4, "beta1": 0.3}
    series = ArmaGarch(p=2).sample(params, 830, rng=0).returns
    tuner, fit = ChainTuner(decays=[0.9], lags=10), ArmaGarch(p=2).fit(series[:800])
    assert fit.params["alpha2"] > 0.2  # or the term could go missing unseen
    forecasts = paper.rolling_volatility(series, tuner, 800, 5, rng=0).query("series == 'raw'")
    ahead = [fit.extend(series[800:origin]).forecast(5) for origin in range(800, 830, 5)]
    expected = [np.sqrt(np.mean(step.variance + step.mean**2)) for step in ahead]
    np.testing.assert_allclose(forecasts["GARCH(1,2)"], expected)


def test_a_block_s_returns_move_only_later_forecasts(returns):
    series, tuner = returns["a"].to_numpy()[:840], ChainTuner(decays=[0.9], lags=10)
    calm, wild = (
        paper.rolling_volatility(np.append(series[:820], [size] * 20), tuner, 800, 10, rng=0)
        .query("series == 'raw'")
        .set_index("origin")[["WISMC", "Persistence", "GARCH(1,2)"]]
        for size in (0.0, 0.02)
    )
    pd.testing.assert_frame_equal(calm.loc[:820], wild.loc[:820], check_exact=True)
    assert (calm.loc[830] < wild.loc[830]).all()
    assert wild.loc[830, "Persistence"] == pytest.approx(0.02)


def curve_of_squares(series, lags):
    centred = series**2 - np.mean(series**2)
    return np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)]) / (centred @ centred)


def test_the_clustering_left_is_a_percentage_of_the_series_own(returns, rng):
    series = returns["a"].to_numpy()[:3000]
    check = paper.check_garch(series, 3, 1, arch_lags=8, rng=rng, models=["GARCH(1,1)"])
    before, after = (curve_of_squares(x, 8) for x in (series, check.fits[0].std_residuals))
    assert check.summary["left"].item() == pytest.approx(100 * after.sum() / np.abs(before).sum())


def test_held_out_errors_are_scored_on_the_second_half(returns, rng):
    series, tuner = returns["a"].to_numpy()[:4000], ChainTuner(decays=[0.9], lags=10)
    errors = paper.held_out_errors(series, tuner, 1, rng, models=["GARCH(1,1)"]).errors
    grid = tuner.fit(series[:2000], rng).grid
    early, late = (curve_of_squares(grid.round(half), 10) for half in series.reshape(2, -1))
    expected = 100 * np.abs(early - late).sum() / np.abs(late).sum()
    assert errors["First half itself"] == pytest.approx(expected)


def test_the_cap_changes_only_the_common_target(returns):
    series, tuner = returns["a"].iloc[:4000].copy(), ChainTuner(decays=[0.9], lags=10)
    series.iloc[100] = 1.0
    plain, capped = tuner.search(series, [3], 0), paper.search_states(series, tuner, [3], 0)
    pd.testing.assert_frame_equal(plain.errors, capped.errors)
    assert capped.raw_errors.max().item() < 100 < plain.raw_errors.min().item()


def test_next_step_gaps_are_those_of_forecasts_made_one_at_a_time(returns):
    series, tuner = returns["a"].to_numpy()[:1200], ChainTuner(decays=[0.9], lags=10)
    gaps = paper.held_out_errors(series, tuner, 1, 0, models=["GARCH(1,1)"]).next_step
    chain = IndexedSemiMarkov.fit(series[:600], 5, 0.9)
    rounded = chain.grid.round(series)
    fit = fit_garch("GARCH(1,1)", rounded[:600])
    for time in range(601, 1200, 37):
        by_chain = chain.step_probabilities(chain.trace(series[:time])[-1]) @ chain.grid.values**2
        ahead = fit.extend(rounded[600:time]).forecast(1)
        own, rival = np.array([by_chain, *(ahead.variance + ahead.mean**2)]) - rounded[time] ** 2
        expected = 100 * (own**2 - rival**2) / np.var(rounded[:600] ** 2)
        assert gaps[time - 600] == pytest.approx(expected)


def test_each_world_makes_its_claim_true_or_false(returns, chains, rng):
    model = SemiMarkovCopula(list(chains.values()), GumbelCopula(1.2))
    fits = [ArmaGarch().fit(returns[name]) for name in chains]
    tuner = ChainTuner(decays=[0.9, 1.0], lags=20)
    worlds = paper.score_worlds(model, fits, returns, tuner, [3, 5, 7])
    worlds |= paper.kurtosis_worlds(model, returns)
    means = {name: pd.DataFrame(world(rng)).map(np.mean).mean() for name, world in worlds.items()}
    assert means["the chains"]["fall"] > 2 > abs(means["chains of 3 states"]["fall"])
    assert means["the chains"]["beyond"] < 2 < means["GARCH"]["beyond"]
    assert means["the chains"]["next_step"] < means["GARCH"]["next_step"]
    assert means["GARCH"]["left"] < means["GARCH with echoing shocks"]["left"] - 10
    assert means["chains with the least λ"]["middle"] < 0
    narrow, wide = (means[f"chains on a {kind} grid"]["kurtosis"] for kind in ("narrow", "wide"))
    assert narrow < wide


def test_risk_is_measured_on_the_side_of_losses(rng):
    # The first asset only loses, and the second only gains a trifle.
    returns = pd.DataFrame(rng.exponential(size=(50_000, 2)) * [-2, 1e-6])
    measures = paper.portfolio_measures(returns, np.array([0.05]), 0.05)
    var = stats.expon.isf(0.05)
    np.testing.assert_allclose(measures.iloc[1:], [var, 0, var, var + 1], rtol=0.03, atol=1e-5)


def test_errors_of_opposite_signs_do_not_cancel():
    real = pd.concat({"VaR": pd.Series([1.0, 3.0])})
    errors = paper.measure_errors(pd.DataFrame({"model": real + np.array([1, -1])}), real)
    assert errors.loc["model", "VaR"] == pytest.approx(50)


def test_the_chain_forecasts_from_the_last_return_and_is_scored_on_its_grid(rng):
    # Every third return is large, so a forecast that starts a step late is wrong at once.
    series = np.tile([0.0, 0.01, -0.02], 120) + rng.normal(0, 1e-4, 360)
    tuner = ChainTuner(decays=[0.9], lags=10, levels=1)
    with warnings.catch_warnings(action="ignore"):  # GARCH need not converge on a cycle
        forecasts = paper.rolling_volatility(series, tuner, 300, 2, rng=0)
    rounded = forecasts.query("series == 'rounded'")
    np.testing.assert_allclose(rounded["WISMC"], rounded["realised"])


def test_each_asset_s_forecasts_are_scored_in_its_own_unit():
    columns = ["realised", "WISMC", "Persistence", "GARCH(1,2)"]
    one = pd.DataFrame([[1.0, 2, 1, 0], [3, 3, 5, 2]], columns=columns)
    losses = paper.volatility_losses(pd.concat({"a": one, "b": 100 * one}))
    np.testing.assert_allclose(losses, [[0.5, 0, 0.5], [0, 1, 0.5]] * 2)


def test_a_chain_s_error_is_that_of_its_mean_curve():
    curves, shares = np.array([[0.1, 0.3], [0.5, 0.1]]), np.full((2, 5), 0.2)
    check = ChainCheck(np.array([0.2, 0.2]), curves, shares[0], shares, 0.0, 1.0)
    assert check.error == pytest.approx(25)


def test_a_refitted_model_keeps_its_copula_s_family_and_side(chains, rng):
    def lopsidedness(panel):
        return stats.skew(panel.mean(axis=1))

    on_losses = SemiMarkovCopula(list(chains.values()), GumbelCopula(1.5), losses=True)
    path, refitted = paper.portfolio_worlds(on_losses, {}, 10_000, "own")["own"](rng)
    assert max(lopsidedness(path), lopsidedness(refitted)) < -0.1
    opposed = SemiMarkovCopula(on_losses.chains, GaussianCopula([[1, -0.6], [-0.6, 1]]))
    panels = paper.portfolio_worlds(opposed, {}, 10_000, "own")["own"](rng)
    assert paper.correlation_rules(panels)["Correlations"].effect.estimate < 10


def test_the_next_step_rule_averages_the_assets_and_allows_for_slow_swings(rng):
    swings = np.repeat(rng.standard_normal(500), 20)
    swings -= swings.mean()
    effect = paper.asset_rules({"next_step": [swings + 1, swings - 3]})["next_step"].effect
    assert effect.estimate == pytest.approx(-1)
    assert effect.upper + 1 == pytest.approx(1.96 / np.sqrt(500), rel=0.3)
