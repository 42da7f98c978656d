import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from paperlib import ConvergenceWarning, DataWarning, InputError
from paperlib.timeseries import ArmaGarch, GarchPanel
from paperlib.timeseries.garch import estimation, kernels

MEAN = {"const": 2e-4, "ar1": 0.5, "ma1": -0.2}
VARIANCE = {"omega": 4e-6, "alpha1": 0.08, "beta1": 0.88}
SHAPES = {
    "normal": {},
    "t": {"nu": 6.0},
    "skewt": {"nu": 6.0, "skew": -0.2},
    "nig": {"nig_theta": 0.8, "nig_beta": -0.25},
}
STUDENT, TRUTH = ArmaGarch(1, 1, innovations="t"), MEAN | VARIANCE | SHAPES["t"]
GJR = ArmaGarch(o=1, innovations="skewt")
GJR_TRUTH = {"const": 2e-4, "gamma1": 0.15} | VARIANCE | {"beta1": 0.8} | SHAPES["skewt"]
LONG = ArmaGarch(2, 2, 2, 2)
LONG_TRUTH = MEAN | VARIANCE | {"ar2": -0.2, "ma2": 0.3, "alpha2": 0.1, "beta1": 0.3, "beta2": 0.45}


@pytest.fixture(scope="module")
def returns():
    return STUDENT.sample(TRUTH, 2000, rng=1).returns


@pytest.fixture(scope="module")
def fit(returns):
    return STUDENT.fit(returns)


def test_dem_gbp_benchmark(real_data):
    """Fiorentini, Calzolari and Panattoni's values, as transcribed in the R package tsgarch."""
    fit = ArmaGarch().fit(100 * real_data("dem_gbp").returns().iloc[:, 0])
    assert fit.loglik == pytest.approx(-1106.607881, abs=1e-6)
    np.testing.assert_allclose(fit.params, [-0.00619041, 0.0107613, 0.153134, 0.805974], rtol=2e-5)
    published = {
        "hessian": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        "outer_product": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        "sandwich": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
    }
    for kind, errors in published.items():
        np.testing.assert_allclose(fit.standard_errors(kind), errors, rtol=2e-5)


@pytest.mark.parametrize(
    ("model", "x"),
    [
        (LONG, [0.01, 0.3, -0.1, 0.2, 0.1, 0.05, 0.1, 0.05, 0.4, 0.3]),
        (STUDENT, [0.01, 0.3, -0.1, 0.05, 0.1, 0.8, 0.2]),
        (ArmaGarch(0, 1, 2, 0, "nig", constant=False), [0.2, 0.5, 0.2, 0.1, 0.5, -0.1]),
        (ArmaGarch(1, 0, 0, 0, "t"), [0.1, 0.2, 0.9, 0.01]),
        (
            ArmaGarch(1, 1, 1, 1, "skewt", o=2),
            [0.1, 0.3, -0.1, 0.1, 0.1, 0.1, 0.05, 0.7, 0.2, -0.3],
        ),
    ],
    ids=str,
)
def test_derivatives_match_finite_differences(model, x, returns):
    layout, x = model._layout, np.array(x)
    at = partial(estimation.derivatives, layout, 100 * returns[:300])
    point = at(x)
    for k, step in enumerate(1e-6 * np.eye(len(x))):
        up, down = at(x + step), at(x - step)
        slope = (up.value - down.value) / 2e-6
        assert point.gradient[k] == pytest.approx(slope, rel=1e-5, abs=1e-5)
        numerical = (up.gradient - down.gradient) / 2e-6
        np.testing.assert_allclose(point.hessian[k], numerical, rtol=1e-5, atol=1e-3)
    np.testing.assert_allclose(point.scores.sum(axis=1), point.gradient, rtol=1e-7)


def test_filter_matches_linear_filters(returns):
    p = LONG_TRUTH
    filtered = LONG.filter(returns, p)
    padded = np.r_[returns.mean(), returns.mean(), returns]
    forcing = signal.lfilter([1, -p["ar1"], -p["ar2"]], 1, padded)[2:] - p["const"]
    residuals = signal.lfilter([1], [1, p["ma1"], p["ma2"]], forcing)
    start, memory = np.mean(residuals**2), [1, -p["beta1"], -p["beta2"]]
    news = signal.lfilter([0, p["alpha1"], p["alpha2"]], 1, np.r_[start, start, residuals**2])[2:]
    state = signal.lfiltic([1], memory, [start, start])
    variance, _ = signal.lfilter([1], memory, p["omega"] + news, zi=state)
    np.testing.assert_allclose(filtered.residuals, residuals, atol=1e-15)
    np.testing.assert_allclose(filtered.variance, variance, rtol=1e-11)
    assert filtered.loglik == pytest.approx(stats.norm.logpdf(residuals, 0, variance**0.5).sum())


def test_agrees_with_arch(returns):
    from arch import arch_model

    model, percent = ArmaGarch(1, 0, innovations="t"), 100 * returns
    ours = model.fit(percent)
    peer = arch_model(percent, mean="AR", lags=1, dist="t")
    theirs = peer.fit(disp="off", backcast=np.mean(ours.residuals**2), cov_type="classic")
    assert np.all(np.abs(ours.params.to_numpy() - theirs.params) < 0.1 * theirs.std_err)
    np.testing.assert_allclose(ours.std_errors, theirs.std_err, rtol=0.03)
    same = dict(zip(ours.params.index, theirs.params, strict=True))
    assert ours.loglik >= model.filter(percent, same).loglik
    ahead, expected = model.filter(percent, same).forecast(5), theirs.forecast(horizon=5)
    np.testing.assert_allclose(ahead.mean, expected.mean.iloc[-1])
    np.testing.assert_allclose(ahead.variance, expected.residual_variance.iloc[-1])
    np.testing.assert_allclose(ahead.error_variance, expected.variance.iloc[-1])


@pytest.mark.parametrize("innovations", SHAPES)
def test_recovers_known_parameters(innovations):
    model = ArmaGarch(1, 1, innovations=innovations)
    truth = pd.Series(MEAN | VARIANCE | SHAPES[innovations])
    fit = model.fit(model.sample(truth, 10_000, rng=2).returns)
    assert fit.converged
    assert fit.at_bound == ()
    assert np.all(np.abs(fit.params - truth) < 3.5 * fit.std_errors)
    # The information equality: under the true law all three kinds estimate the same thing.
    for kind in ("outer_product", "sandwich"):
        np.testing.assert_allclose(fit.standard_errors(kind), fit.std_errors, rtol=0.15)
    by_law = fit.law.logpdf(fit.std_residuals) - np.log(fit.volatility)
    assert fit.loglik == pytest.approx(by_law.sum(), abs=1e-6)


def test_nig_standard_errors_match_the_curvature_in_reported_parameters():
    model = ArmaGarch(p=0, q=0, innovations="nig", constant=False)
    x = model.sample({"omega": 1.0} | SHAPES["nig"], 2000, rng=3).returns
    fit = model.fit(x)
    steps = 1e-4 * np.eye(3)

    def loglik(shift):
        return model.filter(x, fit.params + shift).loglik

    curvature = [
        [loglik(a + b) - loglik(a - b) - loglik(b - a) + loglik(-a - b) for a in steps]
        for b in steps
    ]
    expected = np.linalg.inv(-np.array(curvature) / 4e-8)
    np.testing.assert_allclose(fit.covariance(), expected, rtol=1e-3)


@pytest.mark.parametrize("unit", [100, 1e-6])
def test_the_unit_does_not_matter(returns, fit, unit):
    other, factors = STUDENT.fit(unit * returns), np.array([unit, 1, 1, unit**2, 1, 1, 1])
    np.testing.assert_allclose(other.params, fit.params * factors, rtol=1e-9)
    np.testing.assert_allclose(other.std_errors, fit.std_errors * factors, rtol=1e-7)
    assert other.loglik == pytest.approx(fit.loglik - len(returns) * np.log(unit))


def test_warm_start_reaches_the_same_maximum_sooner(returns, fit):
    cold = STUDENT.fit(returns[1:])
    for start in (fit, fit.params, dict(fit.params), pickle.loads(pickle.dumps(fit))):
        warm = STUDENT.fit(returns[1:], start)
        np.testing.assert_allclose(warm.params, cold.params, rtol=1e-4)
        assert warm.iterations < cold.iterations
    infeasible = TRUTH | {"ar1": 3, "alpha1": 0.9, "nu": 1e9}
    assert STUDENT.fit(returns[1:], infeasible).converged


def test_several_starts_beat_any_one_when_the_roots_cancel():
    model, gains = ArmaGarch(1, 1), []
    for x in ArmaGarch().sample({"const": 0} | VARIANCE, (1000, 6), rng=4).returns.T:
        starts = [{"const": 0, "ar1": root, "ma1": -root} | VARIANCE for root in (-0.7, 0, 0.7)]
        gains.append([model.fit(x).loglik - model.fit(x, start).loglik for start in starts])
    assert np.min(gains) > -1e-4
    assert np.all(np.max(gains, axis=0) > 0.01)


def test_the_persistence_bound_is_met_and_optimal():
    t = np.arange(600)
    smooth = np.sin(t / 9) * np.exp(2 * np.sin(t / 40))
    model = ArmaGarch(constant=False)
    fit = model.fit(smooth)
    assert fit.converged
    assert "persistence" in fit.at_bound
    assert fit.persistence == pytest.approx(1 - 1e-6, abs=1e-11)

    def loss(x):
        params = {"omega": np.exp(x[0]), "alpha1": x[1] * x[2], "beta1": x[1] * (1 - x[2])}
        return -model.filter(smooth, params).loglik

    peer = optimize.minimize(loss, [-4, 0.9, 0.5], bounds=[(-20, 0), (0, 1 - 1e-6), (0, 1)])
    assert fit.loglik == pytest.approx(-peer.fun, abs=1e-4)
    with pytest.raises(InputError, match="initial_variance"):
        model.simulate(fit, np.ones(3))


@pytest.mark.parametrize(("innovations", "name"), [("t", "nu"), ("nig", "nig_theta")])
def test_light_tails_end_at_the_normal_limit(innovations, name, rng):
    shocks = rng.uniform(-(3**0.5), 3**0.5, 2000)
    x = ArmaGarch().simulate({"const": 0} | VARIANCE, shocks).returns
    fit, normal = ArmaGarch(innovations=innovations).fit(x), ArmaGarch().fit(x)
    assert fit.converged
    assert name in fit.at_bound
    assert np.isnan(fit.std_errors[name])
    assert fit.next_law().avar(0.01) == pytest.approx(normal.next_law().avar(0.01), rel=0.03)


@pytest.mark.parametrize("innovations", SHAPES)
def test_ties_give_the_right_var_or_a_warning(innovations, rng):
    model = ArmaGarch(innovations=innovations)
    clean = model.sample({"const": 0} | VARIANCE | SHAPES[innovations], 60_000, rng).returns
    for share in (0.05, 0.08, 0.12, 0.2, 0.3, 0.4, 0.49, 0.6, 0.7):
        x = np.where(rng.random(len(clean)) < share, 0, clean)
        with warnings.catch_warnings(record=True, action="always") as said:
            fit = model.fit(x[:10_000])
        causes = " ".join(str(warning.message) for warning in said)
        assert ("of the values are equal" in causes) == (share > 0.1)
        if not said:
            exceeded = np.mean(fit.extend(x[10_000:]).std_residuals < fit.law.ppf(0.01))
            assert 0.007 < exceeded < 0.014
        if share > 0.5 and innovations != "normal":
            assert not fit.converged
            assert "too many returns are equal" in causes


def test_ties_are_found_in_one_window_or_one_asset(returns):
    stale = np.where((np.arange(2000) > 1900) & (returns > -0.005), 0, returns)
    with warnings.catch_warnings(action="error"):
        ArmaGarch().fit_windows(stale, [1000, 2000], 1000)
    with pytest.warns(DataWarning, match="values are equal"):
        ArmaGarch().fit_windows(stale, [1000, 2000], 250)
    with pytest.warns(DataWarning, match="equal for stale,"):
        GarchPanel.fit(ArmaGarch(), pd.DataFrame({"live": returns, "stale": stale})[-250:])


def test_gjr_with_skewed_t_agrees_with_arch():
    from arch import arch_model

    percent = 100 * GJR.sample(GJR_TRUTH, 4000, rng=5).returns
    ours, peer = GJR.fit(percent), arch_model(percent, o=1, dist="skewt")
    theirs = peer.fit(disp="off", backcast=np.mean(ours.residuals**2), cov_type="classic")
    np.testing.assert_allclose(ours.loglik, theirs.loglikelihood, atol=1e-3)
    assert np.all(np.abs(ours.params.to_numpy() - theirs.params) < 0.02 * theirs.std_err)
    np.testing.assert_allclose(ours.std_errors, theirs.std_err, rtol=0.03)
    same = GJR.filter(percent, dict(zip(ours.params.index, theirs.params, strict=True)))
    np.testing.assert_allclose(same.volatility, theirs.conditional_volatility, rtol=1e-5)
    assert same.forecast().variance == pytest.approx(theirs.forecast().variance.iloc[-1])


def test_gjr_keeps_the_weight_of_losses_from_turning_negative(rng):
    model = ArmaGarch(o=1)
    truth = {"const": 0, "omega": 1, "alpha1": 0.3, "gamma1": -0.3, "beta1": 0.6}
    fits = [model.fit(x) for x in model.sample(truth, (1000, 8), rng).returns.T]
    weights = np.array([fit.params["alpha1"] + fit.params["gamma1"] for fit in fits])
    assert all(fit.converged for fit in fits)
    assert weights.min() == pytest.approx(0, abs=1e-12)
    assert "gamma1" in fits[weights.argmin()].at_bound


@pytest.mark.parametrize("shape", [(1e-3, 0.01), (0.5, -0.2), (100, 0.0), (100, 3.0)])
def test_the_compiled_nig_density_holds_up_to_its_bounds(shape):
    model = ArmaGarch(p=0, q=0, innovations="nig", constant=False)
    z, x = np.r_[np.linspace(-3, 3, 201), -50, 50], np.array([1.0, *shape])
    law = model._layout.family.law(*model._layout.to_params(x)[1:])
    value = estimation.derivatives(model._layout, z, x).value
    assert value == pytest.approx(law.logpdf(z).sum(), rel=1e-10)


@pytest.mark.parametrize("warm", [True, False])
def test_many_windows_give_what_single_fits_give(returns, warm):
    dated = pd.Series(returns, pd.bdate_range("2001", periods=len(returns)))
    ends, previous = [600, 1000, 1001, 1500], None
    for end, fit in zip(ends, GJR.fit_windows(dated, ends, 800, warm=warm), strict=True):
        previous = GJR.fit(dated.iloc[max(end - 800, 0) : end], previous if warm else None)
        np.testing.assert_allclose(fit.params, previous.params, rtol=1e-9)
        pd.testing.assert_frame_equal(fit.to_frame(), previous.to_frame())
        assert fit.to_frame().index[-1] == dated.index[end - 1]


@pytest.mark.parametrize(
    "orders", [(0, 0, 0, 0, 0), (3, 0, 0, 1, 2), (1, 2, 3, 3, 1), (0, 2, 1, 0, 0)]
)
@pytest.mark.parametrize("innovations", ["normal", "skewt"])
def test_the_kernels_keep_inside_their_work_space(returns, orders, innovations, monkeypatch):
    ar, ma, p, q, o = orders
    model = ArmaGarch(ar, ma, p, q, innovations, constant=ar == 1, o=o)
    sample = returns[: model.min_observations + 3]
    expected, plain, buffers = model.fit(sample, warn=False), kernels.work_space, []

    def fenced(*arguments):
        """Reading beyond an array, or what was never written, meets NaN."""
        work = plain(*arguments)
        buffers.extend(np.full(part.size + 128, np.nan) for part in work)
        pairs = zip(buffers, work, strict=True)
        return kernels.Work(*(room[64:-64].reshape(part.shape) for room, part in pairs))

    monkeypatch.setattr(kernels, "work_space", fenced)
    assert model.fit(sample, warn=False).loglik == pytest.approx(expected.loglik)
    assert all(np.isnan(np.r_[room[:64], room[-64:]]).all() for room in buffers)


def test_any_array_and_any_whole_window_will_do(returns):
    rounded = returns.astype(np.float32)
    strided = np.repeat(rounded, 2)[::2]
    strided.flags.writeable = False
    (fit,) = GJR.fit_windows(strided, np.array([900], dtype=np.uint16), np.uint64(400))
    assert fit.loglik == pytest.approx(GJR.fit(rounded[500:900].tolist()).loglik)


def test_returns_whose_squares_overflow_are_not_called_converged(returns):
    with np.errstate(all="ignore"):
        assert not ArmaGarch(1, 1).fit(1e160 * returns, warn=False).converged


def test_a_fit_does_not_follow_changes_to_the_callers_array(returns, fit):
    mine = returns.copy()
    other = STUDENT.fit(mine)
    mine[:] = 0
    np.testing.assert_allclose(other.volatility, fit.volatility)


def test_high_orders_stay_stationary_and_invertible(returns):
    params = ArmaGarch(3, 3).fit(np.diff(returns[:500]), warn=False).params
    for weights in (-params.filter(regex="^ar"), params.filter(regex="^ma")):
        assert np.abs(np.roots([1, *weights])).max() < 1


def test_criteria_pick_the_true_orders(returns, fit):
    assert fit.aic == pytest.approx(14 - 2 * fit.loglik)
    for rival in (ArmaGarch(1, 1), ArmaGarch(innovations="t"), ArmaGarch(2, 2, 2, 2, "t")):
        assert fit.bic < rival.fit(returns).bic


def test_an_unfinished_search_is_reported(returns, monkeypatch):
    monkeypatch.setattr(estimation, "MAX_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        assert not ArmaGarch().fit(returns).converged
    with pytest.warns(ConvergenceWarning, match="for ACME"):
        assert not GarchPanel.fit(ArmaGarch(), pd.DataFrame({"ACME": returns})).converged


def test_later_returns_never_reach_back(returns):
    changed = np.r_[returns[:60], 50 * returns[60:100]]
    whole = LONG.filter(returns[:100], LONG_TRUTH, training=50)
    other = LONG.filter(changed, LONG_TRUTH, training=50)
    np.testing.assert_array_equal(whole.variance[:61], other.variance[:61])
    np.testing.assert_allclose(whole.mean[:61], other.mean[:61], atol=1e-14)
    chained = LONG.filter(returns[:50], LONG_TRUTH).extend([]).extend(returns[50])
    assert chained.forecast().mean[0] == pytest.approx(whole.mean[51])
    assert chained.next_law().ppf(stats.norm.cdf(1)) == pytest.approx(
        whole.mean[51] + whole.volatility[51]
    )
    np.testing.assert_allclose(chained.extend(returns[51:100]).variance, whole.variance[51:])


def test_forecasts_match_simulation(returns, rng):
    filtered = LONG.filter(returns, LONG_TRUTH)
    ahead, paths = filtered.forecast(6), filtered.simulate(rng.standard_normal((6, 200_000)))
    error = np.sqrt(ahead.error_variance / 200_000)
    assert np.all(np.abs(paths.returns.mean(axis=1) - ahead.mean) < 4 * error)
    np.testing.assert_allclose(paths.returns.var(axis=1), ahead.error_variance, rtol=0.015)
    np.testing.assert_allclose(np.mean(paths.volatility**2, axis=1), ahead.variance, rtol=0.005)


def test_gjr_forecasts_allow_for_the_skew(returns, rng):
    filtered = GJR.filter(returns, GJR_TRUTH | {"nu": 30, "skew": -0.6})
    paths = filtered.simulate(rng.choice(filtered.law.ppf(np.arange(0.5, 1e4) / 1e4), (6, 100_000)))
    expected = np.mean(paths.volatility**2, axis=1)
    np.testing.assert_allclose(filtered.forecast(6).variance, expected, rtol=0.01)


@pytest.mark.parametrize("model", [STUDENT, GJR], ids=str)
def test_simulation_inverts_filtering(returns, model):
    fit = model.fit(returns)
    paths = fit.simulate(fit.std_residuals, restart=True)
    np.testing.assert_allclose(paths.returns, returns, atol=1e-13)


def test_an_exploded_path_stays_visible_and_harms_no_other():
    shocks = np.column_stack([np.full(2000, 30.0), np.ones(2000), np.r_[1e7, np.ones(1999)]])
    paths = STUDENT.simulate(TRUTH, shocks)
    assert paths.exploded.tolist() == [True, False, True]
    assert not np.isfinite(paths.returns[-1, 0])
    np.testing.assert_allclose(paths.volatility[:, 1], 0.01)


def test_panel_carries_each_fit_forward(returns):
    frame = pd.DataFrame({"a": returns[:1000], "b": returns[1000:]})
    panel = GarchPanel.fit(STUDENT, frame[:400])
    now, alone = panel.updated(frame[20:420]), STUDENT.fit(frame["b"][:400])
    expected = STUDENT.filter(frame["b"][:421], alone, training=400)
    np.testing.assert_allclose(now.std_residuals[:, 1], expected.std_residuals[:420], atol=1e-10)
    assert now.next_mean[1] == pytest.approx(expected.mean[420])
    assert now.next_volatility[1] == pytest.approx(expected.volatility[420])
    far = STUDENT.filter(frame["b"], alone).forecast().volatility[0]
    assert panel.updated(frame[600:]).next_volatility[1] == pytest.approx(far)
    with pytest.raises(InputError, match="must hold the fitted assets and reach"):
        panel.updated(frame[:300])
    with pytest.raises(InputError, match=r"'b'.*constant"):
        GarchPanel.fit(STUDENT, frame.assign(b=0.0))


def test_panel_matches_assets_by_name_and_keeps_dates(returns):
    days = pd.bdate_range("2001", periods=1000)
    frame = pd.DataFrame({"a": returns[:1000], "b": 5 * returns[1000:]}, days)
    panel = GarchPanel.fit(GJR, frame[:900])
    now = panel.updated(frame[["b", "a"]])
    np.testing.assert_array_equal(now.next_volatility, panel.updated(frame).next_volatility)
    pd.testing.assert_frame_equal(now.to_frame(), pd.DataFrame(now.std_residuals, days, ["a", "b"]))
    again = GarchPanel.fit(GJR, frame[["b", "a"]][:900], panel)
    assert [fit.iterations for fit in again.fits] == [1, 1]
    alone = GJR.fit(frame["b"][:900])
    np.testing.assert_allclose(panel.summary().loc["b"], alone.summary())
    assert "gamma1[a]" in repr(panel)
    assert "<table" in alone._repr_html_()
    with pytest.raises(InputError, match="'c'"):
        panel.updated(frame.rename(columns={"b": "c"}))
    with pytest.warns(DataWarning, match="'a' looks like prices"):
        GarchPanel.fit(ArmaGarch(), 100 * np.exp(frame.cumsum()))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: STUDENT.fit(x[:30]), "too short"),
        (lambda x: STUDENT.fit(np.full(500, 0.01)), "constant"),
        (lambda x: STUDENT.fit(np.r_[x, np.nan]), "missing"),
        (lambda x: STUDENT.fit(x.reshape(-1, 2)), "one series"),
        (lambda x: STUDENT.filter(x, MEAN), "has the parameters"),
        (lambda x: STUDENT.filter(x, TRUTH | {"omega": 0}), "omega > 0"),
        (lambda x: STUDENT.filter(x, TRUTH | {"nu": 2}), "exceed 2"),
        (lambda x: STUDENT.filter(x, TRUTH, training=0), "training"),
        (lambda x: STUDENT.filter(x, TRUTH).forecast(0), "horizon"),
        (lambda x: STUDENT.filter(x, TRUTH).extend([np.inf]), "infinite"),
        (lambda x: STUDENT.simulate(TRUTH, [np.nan]), "none missing"),
        (lambda x: STUDENT.fit(x).standard_errors("robust"), "sandwich"),
        (lambda x: GJR.filter(x, GJR_TRUTH | {"gamma1": -0.1}), "gamma >= 0"),
        (lambda x: GJR.filter(x, GJR_TRUTH | {"skew": 1}), "skew must lie"),
        (lambda x: GJR.fit_windows(x, [2001]), "whole positions"),
        (lambda x: GJR.fit_windows(x, [0, 500]), "too short"),
        (lambda x: GJR.fit_windows(x, [500], 0), "number of returns"),
        (lambda x: GJR.fit_windows(np.r_[np.zeros(500), x], [500, 900]), r"0:500.*constant"),
        (lambda x: ArmaGarch(ar=-1), "number of lags"),
        (lambda x: ArmaGarch(p=0), "identified"),
        (lambda x: ArmaGarch(innovations="nts"), "one of"),
    ],
)
def test_bad_input_names_its_cause(returns, call, cause):
    with pytest.raises(InputError, match=cause):
        call(returns)
