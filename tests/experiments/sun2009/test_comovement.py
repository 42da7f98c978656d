import numpy as np
import pandas as pd
import pytest

from paperlib.dependence.elliptical import GaussianCopula, StudentCopula
from paperlib.dependence.fractional_copula import FractionalCopula
from paperlib.experiments.sun2009.comovement import held_out_gain, score_copulas
from paperlib.experiments.sun2009.windows import Windows
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.panel import GarchPanel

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


def test_the_held_out_gain_is_positive_only_where_the_t_copula_is_true():
    gain, none = (
        held_out_gain(market(name), ArmaGarch(), StudentCopula, GaussianCopula)
        for name in ("t", "Gaussian")
    )
    u = MODELS["t"].copula.rvs(50_000, 1)
    divergence = np.mean(MODELS["t"].copula.logpdf(u) - MODELS["Gaussian"].copula.logpdf(u))
    assert gain.lower > 0 and gain.estimate == pytest.approx(divergence, rel=0.2)
    assert none.lower < 0 and abs(none.estimate) < 0.002


def test_the_held_out_copulas_never_see_the_second_half():
    returns = pd.concat([market("Gaussian")[:3000], market("t")[:3000]], ignore_index=True)
    assert held_out_gain(returns, ArmaGarch(), StudentCopula, GaussianCopula).estimate < 0.05
