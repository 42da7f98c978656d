from dataclasses import replace

import numpy as np
import pytest

from paperlib import ConvergenceWarning, InputError
from paperlib.timeseries import ArmaGarch, MultiScaleGarch, emd
from paperlib.timeseries.multiscale.model import real_time_volatilities

GARCH = ArmaGarch(constant=False)
RETURNS = GARCH.sample({"omega": 4e-6, "alpha1": 0.12, "beta1": 0.84}, 1400, rng=0).returns
TRAINING = RETURNS[:600]


@pytest.fixture(scope="module")
def fit():
    return MultiScaleGarch().fit(TRAINING)


def test_volatility_joins_separate_fits_to_the_components(fit):
    separate = np.array([GARCH.fit(row).volatility for row in emd(TRAINING).components])
    assert fit.converged and fit.volatility == pytest.approx(separate.mean(axis=0))
    root_sum = MultiScaleGarch(combine="root_sum").fit(TRAINING)
    assert root_sum.volatility == pytest.approx(np.linalg.norm(separate, axis=0))
    assert np.mean((TRAINING / (fit.scale * fit.volatility)) ** 2) == pytest.approx(1)
    assert fit.lookahead_volatility(TRAINING) == pytest.approx(fit.volatility)


@pytest.mark.parametrize("span", [60, None], ids=["fewer components", "more components"])
def test_a_forecast_is_that_of_each_components_garch(fit, span):
    past = RETURNS[-span:] if span else RETURNS
    assert len(emd(past).components) != len(fit.fits)
    *modes, residue = emd(past, len(fit.fits)).components
    pairs = [*zip(modes, fit.fits, strict=False), (residue, fit.fits[-1])]
    total = sum(GARCH.filter(row, model).forecast().volatility[0] for row, model in pairs)
    assert fit.real_time_volatility(RETURNS, [1400], span) == pytest.approx(total / len(fit.fits))


def test_only_the_lookahead_volatility_feels_later_returns(fit):
    changed = np.r_[RETURNS[:700], -0.1, RETURNS[701:]]
    real_time = [fit.real_time_volatility(x, range(690, 702)) for x in (RETURNS, changed)]
    assert real_time[0][:-1].tolist() == real_time[1][:-1].tolist()
    assert real_time[1][-1] > 1.5 * real_time[0][-1]
    assert fit.lookahead_volatility(changed)[700] > 1.2 * fit.lookahead_volatility(RETURNS)[700]


def test_several_fits_give_what_each_gives_alone(fit):
    fits = [fit, MultiScaleGarch("nig").fit(TRAINING[:120])]
    alone = [one.real_time_volatility(RETURNS, [700, 701]).tolist() for one in fits]
    assert real_time_volatilities(fits, RETURNS, [700, 701]).tolist() == alone


@pytest.mark.parametrize("innovations", ["normal", "nig"])
def test_the_unit_does_not_matter(innovations):
    decimal, percent = (
        MultiScaleGarch(innovations)
        .fit(unit * TRAINING)
        .real_time_volatility(unit * RETURNS, [900])
        for unit in (1, 100)
    )
    assert percent == pytest.approx(100 * decimal, rel=1e-4)


def test_a_component_that_did_not_converge_is_named(monkeypatch):
    estimate = ArmaGarch.fit
    monkeypatch.setattr(
        ArmaGarch, "fit", lambda *a, **k: replace(estimate(*a, **k), converged=False)
    )
    with pytest.warns(ConvergenceWarning, match="component 1, 2"):
        assert not MultiScaleGarch().fit(TRAINING).converged


def test_bad_input_names_the_cause(fit):
    with pytest.raises(InputError, match="too short"):
        MultiScaleGarch().fit(TRAINING[:50])
    with pytest.raises(InputError, match="'average' or 'root_sum'"):
        MultiScaleGarch(combine="sum")
    with pytest.raises(InputError, match="outside"):
        fit.real_time_volatility(TRAINING, [601])
    with pytest.raises(InputError, match="span"):
        fit.real_time_volatility(TRAINING, [600], span=5)


def test_a_residue_of_rounding_gets_no_model():
    samples = (np.random.default_rng(seed).standard_t(10, 200) for seed in range(500))
    sample = next(x for x in samples if np.ptp(emd(x).components[-1]) < 1e-12)
    components = MultiScaleGarch().fit(sample, warn=False).decomposition.components
    assert np.ptp(components, axis=1).min() > 1e-6
    np.testing.assert_allclose(components.sum(axis=0), sample, atol=1e-12)
