"""What every fitted model promises: the contract, matching by name, and honesty about ties."""

import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import InputError, PaperlibWarning, dependence, distributions, risk, timeseries
from paperlib.dependence import GaussianCopula, GumbelCopula, NTSCopula, StudentCopula
from paperlib.distributions import MultivariateNormal, MultivariateNTS, StandardSkewedT, StandardT

ASSETS = ["KO", "<AMD>", "XOM"]
SHUFFLED = ["XOM", "KO", "<AMD>"]
RHO = pd.DataFrame([[1, 0.2, 0.6], [0.2, 1, 0.4], [0.6, 0.4, 1]], ASSETS, ASSETS)
TRUTH = MultivariateNTS(1.0, 0.6, [-0.2, 0.1, 0], RHO, [0.01, 0.04, 0.02], 0.002)
RETURNS = pd.DataFrame(TRUTH.rvs(400, rng=0), pd.bdate_range("2020-01-01", periods=400), ASSETS)
W = pd.Series([0.7, 0.1, 0.2], ASSETS)


def standard(x):
    return (x - x.mean()) / x.std()


def on_one(fit):
    return lambda table: fit(standard(table["KO"]))


def joined_chains(table):
    chains = [timeseries.IndexedSemiMarkov.fit(table[asset]) for asset in SHUFFLED]
    return risk.SemiMarkovCopula.join(chains, table, GaussianCopula)


LAWS = [
    name
    for name, law in vars(distributions).items()
    if isinstance(law, type) and distributions.Law in law.__mro__[1:]
]
COPULAS = [GaussianCopula, StudentCopula, GumbelCopula, NTSCopula]
FITS = {
    **{name: on_one(getattr(distributions, name).fit) for name in LAWS},
    **{family.__name__: family.fit_ranks for family in COPULAS},
    "nig": on_one(distributions.fit_nig),
    "curve": on_one(distributions.fit_nts_curve),
    "normal": MultivariateNormal.fit,
    "nts": MultivariateNTS.fit,
    "fractional": lambda table: timeseries.fit_fractional_nts(standard(table), tails="pooled"),
    "noises": lambda table: risk.FractionalCopula.fit(table, GaussianCopula),
    "discrete": lambda table: GumbelCopula.fit_discrete(*dependence.rank_intervals(table)),
    "whittle": on_one(timeseries.whittle_hurst),
    "rescaled range": on_one(timeseries.rescaled_range_hurst),
    "multi-scale": on_one(timeseries.MultiScaleGarch().fit),
    "chain": on_one(timeseries.IndexedSemiMarkov.fit),
    "chains": joined_chains,
    "dcc": lambda table: dependence.DynamicCorrelation.fit(standard(table)),
}


@cache
def fitted(name):
    return FITS[name](RETURNS)


def unlike_samples():
    """Heavy tails; nearly normal tails, whose likelihoods are flat; and ticks, which tie."""
    rng = np.random.default_rng(5)
    root = np.linalg.cholesky(RHO).T / 100
    normal, skewed = rng.standard_normal((200, 3)), rng.gamma(20, 0.2, (200, 3)) - 4
    tables = [RETURNS[:200].to_numpy(), normal @ root, skewed @ root, RETURNS[200:].round(3)]
    return [pd.DataFrame(np.asarray(table), RETURNS.index[:200], ASSETS) for table in tables]


@pytest.mark.filterwarnings("ignore::paperlib.PaperlibWarning")
@pytest.mark.parametrize("name", FITS)
def test_last_digit_noise_moves_no_estimate(name, rng):
    for table in unlike_samples():
        noisy = table * (1 + 1e-15 * rng.standard_normal(table.shape))
        one, other = FITS[name](table), FITS[name](noisy)
        np.testing.assert_allclose(other.params, one.params, rtol=1e-5, atol=1e-7)
        assert other.converged == one.converged


@pytest.mark.parametrize("name", FITS)
def test_the_contract(name):
    fit = pickle.loads(pickle.dumps(fitted(name)))
    assert fit.converged is True and isinstance(fit.loglik, float)
    assert fit.std_errors.index.equals(fit.params.index) and fit.params.index.is_unique
    estimates, errors = np.ravel(fit.params), np.ravel(fit.std_errors)
    assert np.isfinite(estimates).all() and not (errors <= 0).any()
    ends = np.column_stack([estimates - 1.644854 * errors, estimates + 1.644854 * errors])
    np.testing.assert_allclose(np.reshape(fit.conf_int(0.9), (-1, 2)), ends, 1e-5, 1e-6)
    assert {"lower", "upper"} < set(fit.summary().columns)
    assert "converged" in repr(fit) and "array" not in repr(fit) and len(repr(fit)) < 500
    assert "<table" in fit._repr_html_() and "<AMD>" not in fit._repr_html_()
    with pytest.raises(InputError, match="coverage"):
        fit.conf_int(95)


def test_the_normal_likelihood_is_scipys():
    fit = fitted("normal")
    expected = stats.multivariate_normal(fit.mean, fit.covariance).logpdf(RETURNS).sum()
    assert isinstance(fit, MultivariateNormal) and fit.loglik == pytest.approx(expected)


@pytest.mark.parametrize("law", [StandardT(6), StandardSkewedT(6, -0.3)])
def test_t_fits_recover_the_law_and_their_own_spread(law):
    fits = [type(law).fit(law.rvs(3000, rng=seed)) for seed in range(60)]
    truth = [getattr(law, name) for name in fits[0].params.index]
    scores = pd.DataFrame([(fit.params - truth) / fit.std_errors for fit in fits])
    assert scores.mean().abs().max() < 0.4 and scores.std().between(0.75, 1.25).all()
    with pytest.raises(InputError, match="deviation 1"):
        type(law).fit(RETURNS["KO"])


def test_a_copulas_standard_error_allows_for_ranks():
    # The limit is 1 - rho² from ranks, and √(1 + rho²) times less with known margins.
    u = GaussianCopula([[1, 0.7], [0.7, 1]]).rvs(20_000, rng=0)
    from_ranks = 0.51 / np.sqrt(len(u))
    assert GaussianCopula.fit_ranks(u).std_errors.item() == pytest.approx(from_ranks, rel=0.05)
    assert GaussianCopula.fit(u).std_errors.item() == pytest.approx(from_ranks / 1.49**0.5, 0.05)


def test_dated_input_comes_back_dated():
    parts = timeseries.emd(RETURNS["KO"]).to_frame()
    pd.testing.assert_series_equal(parts.sum(axis=1), RETURNS["KO"], check_names=False)
    assert fitted("multi-scale").to_frame()["volatility"].index.equals(RETURNS.index)
    shocks = fitted("fractional").to_frame()
    assert shocks.index.equals(RETURNS.index) and list(shocks) == ASSETS


# Each takes a function that presents a Series or a table, and returns numbers.
BY_NAME = {
    "normal": lambda put: fitted("normal").portfolio(put(W)).avar(0.01),
    "nts": lambda put: fitted("nts").portfolio(put(W)).avar(0.01),
    "contributions": lambda put: risk.risk_contributions(fitted("nts"), put(W)),
    "bounds": lambda put: risk.minimum_risk(fitted("nts"), upper=put(W + 0.05)).weights,
    "ratio": lambda put: risk.maximum_ratio(TRUTH, lower=put(W - 0.05)).weights,
    "frontier": lambda put: risk.efficient_frontier(TRUTH, [0], lower=put(W / 2))["risk"],
    "highest": lambda put: risk.highest_mean(fitted("normal"), lower=put(W / 2)),
    "scenarios": lambda put: risk.scenario_contributions(RETURNS, put(W), 0.05),
    "caps": lambda put: risk.minimum_avar_weights(RETURNS, 0.05, put(W + 0.05)),
    "scaled": lambda put: TRUTH.scaled(put(W), put(W)).marginal("XOM").avar(0.01),
    "map": lambda put: TRUTH.linear_map(put(W.to_frame().T)).scale,
    "frequency": lambda put: TRUTH.characteristic_function(put(50 * W)),
    "covariance": lambda put: MultivariateNormal(W, put(RHO)).covariance,
    "constructor": lambda put: MultivariateNTS(1, 1, W, put(RHO), put(W)).covariance,
    "brownian": lambda put: MultivariateNTS.from_brownian(1, 1, W, put(W), put(RHO)).covariance,
    "correlation": lambda put: MultivariateNTS.from_correlation(1, 1, W, put(RHO))[0].covariance,
    "process": lambda put: timeseries.FractionalNTS(0.6, 1, 1, W, put(RHO)).covariance(1, 1),
    "next law": lambda put: fitted("fractional").next_law(put(W), put(W), put(RETURNS[:5])).mean,
    "copula": lambda put: fitted("NTSCopula").logpdf(put(RETURNS[:5] + 0.5)),
    "innovations": lambda put: fitted("noises").innovations(put(RETURNS)),
    "replay": lambda put: fitted("chains").replay(put(RETURNS), rng=0),
    "next returns": lambda put: fitted("chains").next_returns(put(RETURNS), np.full((1, 3), 0.02)),
    "mass": lambda put: distributions.Empirical(W, put(W)).avar(0.5),
}


@pytest.mark.filterwarnings("error::paperlib.errors.DataWarning")
@pytest.mark.parametrize("name", BY_NAME)
def test_names_in_any_order_give_what_a_bare_array_gives(name):
    np.testing.assert_allclose(BY_NAME[name](lambda x: x[SHUFFLED]), BY_NAME[name](np.asarray))


def test_results_and_benchmarks_go_by_name():
    fit = fitted("nts")
    best = risk.minimum_risk(fit, benchmark="KO", upper={"<AMD>": -0.1})
    assert best.to_frame()["weight"].to_dict() == pytest.approx({"<AMD>": -0.1, "XOM": 1.1})
    alone = {"KO": 0, "<AMD>": 0, "XOM": fit.marginal(2).avar(0.01)}
    assert risk.risk_contributions(fit, {"XOM": 1.0}).to_dict() == pytest.approx(alone)
    assert isinstance(risk.risk_contributions(fit, W), np.ndarray)
    assert [chain.name for chain in fitted("chains").chains] == ASSETS
    with pytest.raises(InputError, match="Did you mean 'XOM'"):
        risk.minimum_risk(fit, benchmark="XON")


DISTORTED = [name for name in LAWS if name not in ("Empirical", "StandardNormal")]
DISTORTED += ["nig", "curve", "StudentCopula", "GumbelCopula"]


def with_zeros(share):
    generator = np.random.default_rng(1)
    table = pd.DataFrame(generator.standard_t(5, (600, 2)) / 100, columns=["KO", "XOM"])
    table.loc[generator.permutation(600)[: round(share * 600)], "KO"] = 0
    return table


@pytest.mark.parametrize(
    ("name", "share"),
    [(name, share) for name in DISTORTED for share in (0.1, 0.49, 0.7)]
    + [(name, 0.49) for name in ("nts", "fractional", "noises", "GaussianCopula")],
)
def test_many_ties_are_named(name, share):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", PaperlibWarning)
        try:
            FITS[name](with_zeros(share))
        except InputError as refusal:
            warnings.warn(str(refusal), PaperlibWarning, stacklevel=1)
    assert any("equal" in str(each.message) or "distinct" in str(each.message) for each in said)


@pytest.mark.parametrize("name", ["StandardT", "StandardSkewedT", "StandardNTS", "nig", "Stable"])
def test_a_few_ties_hardly_move_the_tail_or_fail_the_fit(name, recwarn):
    tables = with_zeros(0), with_zeros(0.05)
    fits = [FITS[name](table) for table in tables]
    clean, tied = (x["KO"].std() * fit.ppf(0.01) for x, fit in zip(tables, fits, strict=True))
    if fits[1].converged:
        assert tied == pytest.approx(clean, rel=0.1) and not recwarn
    else:
        assert "nearly one value" in str(recwarn[-1].message)


def test_a_fit_lists_its_laws_names_for_completion():
    assert {"nu", "avar", "summary"} <= set(dir(fitted("StandardT")))


def test_a_significance_given_as_a_coverage_draws_a_warning():
    with pytest.warns(PaperlibWarning, match=r"Did you mean 0\.95"):
        fitted("StandardT").conf_int(0.05)


def test_a_fit_says_when_its_law_excludes_observations():
    sample = np.append(np.random.default_rng(0).uniform(size=500), 3)
    fit = distributions.GeneralisedExtremeValue.fit(sample)
    assert fit.sf(3) == 0 and "rules out some of the data" in repr(fit)


@pytest.mark.parametrize("name", ["StandardT", "Empirical"])
def test_a_forecaster_may_give_a_fit_in_place_of_its_law(name):
    def forecasts(law):
        class Fixed(risk.BlockForecaster):
            def forecast_block(self, state, windows, weights):
                return risk.ForecastBlock(law, scale=0.01)

        assert Fixed().forecast(None, RETURNS, W).avar(0.05) == pytest.approx(0.01 * law.avar(0.05))
        return risk.walk_forward(RETURNS, {"fixed": Fixed()}, start=-5, refit=5, rng=0).forecasts

    pd.testing.assert_frame_equal(forecasts(fitted(name)), forecasts(fitted(name).law))
