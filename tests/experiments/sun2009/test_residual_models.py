from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from paperlib import ConvergenceWarning
from paperlib.distributions import Stable
from paperlib.experiments.sun2009 import (
    FGN,
    ResidualModels,
    Scores,
    Windows,
    fgn_lead,
    score_residual_models,
)
from paperlib.experiments.sun2009.residual_models import MODELS
from paperlib.timeseries import ArmaGarch

PARAMS = {"const": 0.0, "omega": 3e-5, "alpha1": 0.1, "beta1": 0.6}
WINDOWS = Windows.random(6000, 1500, 6, rng=0)


@pytest.fixture(scope="module")
def returns():
    laplace = np.random.default_rng(0).laplace(scale=0.5**0.5, size=6000)
    return pd.DataFrame({"A": ArmaGarch().simulate(PARAMS, laplace).returns})


@pytest.fixture(scope="module")
def fit(returns):
    return ResidualModels.fit(ArmaGarch(), returns["A"])


@pytest.fixture(scope="module")
def scores(returns, fit):
    return score_residual_models(returns, {"A": fit}, WINDOWS, rng=0)


def test_the_true_model_beats_those_of_the_wrong_shape(scores):
    means = scores["same unit"].by_model["CvM"].mean()
    # The Laplace law is the two-sided Pareto law of shape 0.
    assert means["GPD"] < means[["normal", "fractional Gaussian", "GEV"]].min() / 2


def test_fractional_gaussian_noise_trails_by_the_best_rivals_margin(scores):
    means, lead = scores["own spread"].by_model["KS"].mean(), fgn_lead(scores["own spread"])
    assert lead.effect.estimate == pytest.approx(means.drop("normal").min() / means.iloc[0] - 1)
    assert lead.effect.lower < lead.effect.estimate < 0


def test_the_lead_ignores_normal_noise_and_has_simultaneous_intervals():
    gaps = np.array([0.1, 0.3, 0.1, 0.3, 0.1, 0.3])  # neighbours share nothing
    distances = dict.fromkeys(MODELS, 2 + gaps) | {FGN: np.ones(6), "normal": gaps, "GEV": 1 + gaps}
    frame = pd.DataFrame(distances).rename_axis(index="window", columns="model").stack()
    lead = fgn_lead(Scores(frame.reset_index(name="KS"), WINDOWS)).effect
    expected = stats.t.interval(1 - 0.05 / 4, 5, 0.2, stats.sem(gaps))
    assert (lead.lower, lead.upper) == pytest.approx(expected)


def test_the_fractional_gaussian_path_has_the_fitted_memory_and_variance_one(fit):
    persistent = replace(fit, whittle=replace(fit.whittle, hurst=0.7))
    path = persistent.innovations(8000, rng=0)["fractional Gaussian"]
    assert path.autocorr() == pytest.approx(2**0.4 - 1, abs=0.04)
    assert path.var() == pytest.approx(1, abs=0.08)


def test_the_fractional_stable_path_has_the_scale_of_the_stable_law(fit):
    plain = replace(fit, firt=replace(fit.firt, hurst=1 / fit.stable.law.alpha))
    sizes = plain.innovations(8000, rng=0).abs().median()
    assert sizes["fractional stable"] == pytest.approx(sizes["stable"], rel=0.1)


def test_mismatched_units_give_the_distances_of_a_point_mass(scores):
    means = scores["percent against decimal"].by_model.get_group("normal")
    expected = [0.5, 0.5 * np.sqrt(2 * 1500), 1500 / 12]
    np.testing.assert_allclose(means[["KS", "AD", "CvM"]].mean(), expected, rtol=0.06)


def test_the_unit_of_the_returns_does_not_matter(returns, scores):
    fit = ResidualModels.fit(ArmaGarch(), 100 * returns["A"])
    again = score_residual_models(100 * returns, {"A": fit}, WINDOWS, rng=0)
    np.testing.assert_allclose(
        *(each["same unit"].frame["KS"] for each in (again, scores)), atol=2e-3
    )


def test_exploded_paths_are_flagged_and_still_scored(returns, fit):
    wild = replace(fit, stable=replace(fit.stable, law=Stable(0.8, scale=20.0)))
    scores = score_residual_models(returns, {"A": wild}, WINDOWS, rng=0)
    by_model = scores["same unit"].by_model
    assert by_model["exploded"].sum()[["stable", "normal"]].tolist() == [6, 0]
    assert np.isfinite(pd.concat(s.frame for s in scores.values())[["AD", "KS", "CvM"]]).all(
        axis=None
    )
    assert by_model["KS"].mean()["stable"] == pytest.approx(0.5, abs=0.05)


def test_refitting_follows_a_change_of_level(returns):
    shifted = returns.mul(np.repeat([1.0, 5.0], 3000), axis=0)
    fits = {"A": ResidualModels.fit(ArmaGarch(), shifted["A"])}
    halves = Windows(6000, 1500, np.array([0, 1000, 4000]))
    fixed, refitted = (
        score_residual_models(shifted, fits, halves, 0, refit)["same unit"]
        .by_model["KS"]
        .mean()["GPD"]
        for refit in (False, True)
    )
    assert refitted < 0.05 < fixed


def test_windows_whose_fit_fails_are_counted(returns, fit):
    trending = returns.copy()
    trending.iloc[:1500, 0] = trending.iloc[:1500, 0].cumsum()
    windows = Windows(6000, 1500, np.array([0, 2000, 4000]))
    with pytest.warns(ConvergenceWarning, match="In 1 of 3 windows"):
        scores = score_residual_models(trending, {"A": fit}, windows, 0, refit=True)
    converged = scores["same unit"].frame.groupby("window")["converged"].all()
    assert converged.tolist() == [False, True, True]
