import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib.dependence import GaussianCopula, StudentCopula
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.experiments.sun2009 import Windows, copula_rules, pair_table, score_copulas
from paperlib.timeseries import ArmaGarch, GarchPanel

CORRELATION = 0.3 + 0.7 * np.eye(3)
PARAMS = {"const": 0.0, "omega": 2e-5, "alpha1": 0.1, "beta1": 0.7}
MODELS = {
    "Gaussian": FractionalCopula(GaussianCopula(CORRELATION), (0.55,) * 3),
    "t": FractionalCopula(StudentCopula(CORRELATION, 2.5), (0.55,) * 3),
}


def market(name):
    return pd.DataFrame(ArmaGarch().simulate(PARAMS, MODELS[name].rvs(8000, 0)).returns)


@pytest.mark.parametrize(("truth", "other"), [("t", "Gaussian"), ("Gaussian", "t")])
def test_the_tail_error_finds_the_true_copula_where_the_margins_cannot(truth, other):
    returns, windows = market(truth), Windows.random(8000, 1500, 12, rng=0)
    margins = GarchPanel.fit(ArmaGarch(), returns).fits
    scores = score_copulas(returns, margins, MODELS, windows, rng=0)
    assert scores.excess("tail error", other, truth).lower > 0
    assert abs(scores.excess("KS", other, truth).estimate) < 0.003


def test_the_t_copula_wins_on_unseen_returns_only_where_it_is_true():
    student, gaussian = (copula_rules(market(name)) for name in ("t", "Gaussian"))
    u = MODELS["t"].copula.rvs(50_000, 1)
    divergence = np.mean(MODELS["t"].copula.logpdf(u) - MODELS["Gaussian"].copula.logpdf(u))
    assert student["likelihood"].effect.estimate == pytest.approx(divergence, rel=0.2)
    assert abs(gaussian["likelihood"].effect.estimate) < 0.002
    assert student["tails"].effect.estimate == pytest.approx(1, abs=0.25)
    assert student["tails"] == student["tails"].effect.above(0.5)
    for rule in ("likelihood", "tails"):
        assert student[rule].verdict == "holds" != gaussian[rule].verdict


def test_the_held_out_copulas_never_see_the_second_half():
    returns = pd.concat([market("Gaussian")[:3000], market("t")[:3000]], ignore_index=True)
    assert copula_rules(returns)["likelihood"].effect.estimate < 0.05


def test_tails_like_the_gaussians_count_against_a_t_copula_fitted_earlier():
    returns = pd.concat([market("t"), market("Gaussian")], ignore_index=True)
    tails = copula_rules(returns)["tails"]
    assert tails.effect.lower < 0 < tails.effect.upper
    assert tails.verdict == "fails"


def test_both_tails_count_alike():
    returns = market("t")[:3000]
    up, down = (copula_rules(sign * returns)["tails"].effect.estimate for sign in (1, -1))
    assert up == pytest.approx(down, abs=0.02)


def test_the_pair_table_has_each_laws_chance_of_a_shared_extreme():
    residuals = pd.DataFrame(MODELS["t"].rvs(20_000, 0))
    mean = pair_table(residuals, MODELS["Gaussian"], MODELS["t"], 0.05).mean()
    normal = stats.multivariate_normal(cov=CORRELATION[:2, :2]).cdf([stats.norm.ppf(0.05)] * 2)
    assert mean["Gaussian"] == pytest.approx(normal / 0.05, abs=1e-3)
    assert mean["lower, data"] == pytest.approx(mean["t"], abs=0.025)
