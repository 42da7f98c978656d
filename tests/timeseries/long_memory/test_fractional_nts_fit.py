import pickle

import numpy as np
import pytest

from paperlib import InputError, RepairWarning
from paperlib.distributions import Empirical
from paperlib.timeseries import ArmaGarch, FractionalNTS, VolterraFilter, fit_fractional_nts

CORRELATION = [[1, 0.6], [0.6, 1]]
GARCH = {"const": 1e-4, "ar1": 0.3, "ma1": -0.5, "omega": 2e-6, "alpha1": 0.1, "beta1": 0.85}


@pytest.fixture(scope="module")
def noise():
    return FractionalNTS(0.7, 1.2, 0.8, [0.3, -0.4], CORRELATION).innovations(1300, rng=1)


@pytest.fixture(scope="module")
def fit(noise):
    return fit_fractional_nts(noise[:1000], hurst=0.7)


@pytest.mark.parametrize(("hurst", "tails"), [(0.4, "mean"), (0.62, "pooled")])
def test_known_parameters_are_recovered_in_the_unit_of_dt(hurst, tails, rng):
    truth, dt = FractionalNTS(hurst, 1.4, 100.0, [3.0, -2.0], CORRELATION), 1 / 390
    found = fit_fractional_nts(truth.innovations(30_000, rng, dt), tails=tails)
    process = found.process(dt)
    assert found.converged
    assert process.hurst == pytest.approx(hurst, abs=3 * found.mean_hurst.std_error)
    assert process.alpha == pytest.approx(1.4, abs=0.12)
    assert process.theta == pytest.approx(100, rel=0.35)
    np.testing.assert_allclose(process.beta, truth.beta, atol=0.7)
    np.testing.assert_allclose(process.correlation, CORRELATION, atol=0.025)


def test_the_shocks_are_those_of_the_simulation(fit):
    driving = FractionalNTS(0.7, 1.2, 0.8, [0.3, -0.4], CORRELATION).driving_increments(1300, 1)
    np.testing.assert_allclose(fit.shocks, driving[:1000], atol=1e-11)
    np.testing.assert_allclose(fit.shock_law.covariance, np.corrcoef(fit.shocks.T))


def test_one_half_is_the_plain_model_without_memory(noise):
    plain = fit_fractional_nts(noise, hurst=0.5)
    np.testing.assert_allclose(plain.shocks, noise)
    law = plain.next_law([0.1, 0.2], [2.0, 3.0], later=noise[:5])
    np.testing.assert_allclose([law.mean, law.scale], [[0.1, 0.2], [2, 3]])


def test_equations_19_and_20_agree_with_simulating_the_whole_model(noise, rng):
    past, paths, weights = 64, 20_000, np.array([0.7, 0.3])
    fit = fit_fractional_nts(noise[:past], hurst=0.7)
    model, memory = ArmaGarch(1, 1), VolterraFilter(0.7)
    newest = fit.process().driving_increments(paths, rng)
    returns, mean, volatility = [], [], []
    for asset in range(2):
        shocks = np.vstack([np.tile(fit.shocks[:, [asset]], paths), newest[:, asset]])
        innovations = memory.apply(shocks) / np.sqrt(memory.noise_variance)
        returns.append(model.simulate(GARCH, innovations).returns[-1])
        unshocked = model.simulate(GARCH, np.append(noise[:past, asset], 0))
        mean.append(unshocked.returns[-1])
        volatility.append(unshocked.volatility[-1])
    outcomes, law = weights @ np.array(returns), fit.next_law(mean, volatility)
    error = outcomes.std() / np.sqrt(paths)
    assert weights @ law.mean == pytest.approx(outcomes.mean(), abs=4 * error)
    assert abs(weights @ (law.mean - mean)) > 12 * error, "the memory term must matter here"
    exact, simulated = law.portfolio(weights), Empirical(outcomes)
    assert exact.value_at_risk(0.05) == pytest.approx(simulated.value_at_risk(0.05), abs=12 * error)
    assert exact.avar(0.05) == pytest.approx(simulated.avar(0.05), abs=16 * error)


def test_later_residuals_carry_the_memory_on_in_any_order_of_calls(fit, noise):
    driving = VolterraFilter(0.7).invert(noise) * np.sqrt(VolterraFilter(0.7).noise_variance)
    for step in (1000, 1001, 1023, 1024, 1299, 1010):
        law = fit.next_law(later=noise[1000:step])
        np.testing.assert_allclose(law.mean + law.scale * driving[step], noise[step], atol=1e-10)
    before = fit.next_law(later=noise[1000:1010]).mean
    assert not np.allclose(fit.next_law(later=-noise[1000:1010]).mean, before)
    restored = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(restored.next_law(later=noise[1000:1010]).mean, before)


def test_pooling_keeps_heavy_tails_beside_a_normal_asset(rng):
    panel = np.column_stack([rng.standard_normal(3000), rng.standard_t(4, (3000, 3)) / np.sqrt(2)])
    mean, pooled = (fit_fractional_nts(panel, 0.5, tails=tails) for tails in ("mean", "pooled"))
    assert mean.shock_law.theta == pytest.approx(np.mean([c.theta for c in mean.curve_fits]))
    assert mean.shock_law.standard_law(0).excess_kurtosis < 1
    assert pooled.shock_law.standard_law(0).excess_kurtosis > 2


def test_an_estimate_outside_the_range_of_h_is_moved_with_a_warning(rng):
    overdifferenced = np.diff(rng.standard_normal((2001, 1)), axis=0) / np.sqrt(2)
    with pytest.warns(RepairWarning, match="moved to 0.05"):
        assert fit_fractional_nts(overdifferenced, first_octave=1).hurst == 0.05


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit, x: fit_fractional_nts(x[:50]), "at least 64"),
        (lambda fit, x: fit_fractional_nts(x[:, [0, 0]]), "duplicates"),
        (lambda fit, x: fit_fractional_nts(0.001 * x), "deviation"),
        (lambda fit, x: fit_fractional_nts(x, hurst=1.2), "Hurst"),
        (lambda fit, x: fit_fractional_nts(x, tails="median"), "tails"),
        (lambda fit, x: fit_fractional_nts(x[:, :1], start=fit), "2 assets"),
        (lambda fit, x: fit.next_law(later=x[0]), "steps by 2"),
        (lambda fit, x: fit.next_law(volatility=[1, 1, 1]), "2 assets"),
        (lambda fit, x: fit.process(dt=0), "dt"),
    ],
)
def test_bad_input_names_its_cause(call, cause, fit, noise):
    with pytest.raises(InputError, match=cause):
        call(fit, noise)
