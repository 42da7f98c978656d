import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD
from scipy.interpolate import CubicSpline
from scipy.signal import argrelextrema

from paperlib import ConvergenceWarning, InputError
from paperlib.timeseries import emd

TIME = np.arange(2000.0)
MIDDLE = slice(300, -300)
SIGNALS = {
    "two tones": [np.sin(TIME / 3), 2 * np.sin(TIME / 25)],
    "tone on a trend": [np.sin(TIME / 7), TIME / 400],
    "chirp and tone": [np.sin(TIME / 5 + TIME**2 / 3e4), np.cos(TIME / 40)],
    "modulated tone": [(2 + np.sin(TIME / 150)) * np.sin(TIME / 4), 2 * np.sin(TIME / 35)],
}


def turns(series):
    return len(argrelextrema(series, np.greater)[0]) + len(argrelextrema(series, np.less)[0])


def envelope_mean(series):
    knots = (argrelextrema(series, kind)[0] for kind in (np.greater, np.less))
    return sum(CubicSpline(at, series[at])(np.arange(len(series))) for at in knots) / 2


@pytest.mark.parametrize("name", SIGNALS)
def test_known_signals_come_apart_as_in_pyemd(name):
    fast, slow = SIGNALS[name]
    ours, peers = emd(fast + slow).components, EMD()(fast + slow)
    assert np.abs(ours[0] - fast)[MIDDLE].max() < 0.05
    for own, peer in zip(ours[:2], peers[:2], strict=True):
        assert np.abs(own - peer)[MIDDLE].max() < 0.05
    assert np.std(ours[0] - peers[0]) < 0.03  # the ends included


def test_one_sifting_subtracts_the_mean_of_scipy_splines(rng):
    noise = rng.standard_normal(2000)
    with pytest.warns(ConvergenceWarning):
        result = emd(noise, max_components=2, max_siftings=1)
    assert not result.converged
    assert result.components[1][MIDDLE] == pytest.approx(envelope_mean(noise)[MIDDLE])


def test_modes_meet_the_stopping_rule(rng):
    result = emd(rng.standard_t(4, 2768))
    assert result.converged and 8 <= len(result.components) <= 12
    for mode in result.components[:-1]:
        assert abs(turns(mode) - np.sum(mode[1:] * mode[:-1] < 0)) <= 1
    for mode in result.components[:4]:
        assert np.sum(envelope_mean(mode)[MIDDLE] ** 2) <= 1e-3 * np.sum(mode**2)
    assert turns(result.components[-1]) < 3


@pytest.mark.parametrize("ticks", [False, True])
@pytest.mark.parametrize("unit", [1e-200, 1e-4, -1.0, 100.0])
def test_the_unit_does_not_matter(unit, ticks, rng):
    series = np.round(rng.standard_normal(800)) if ticks else rng.standard_t(4, 800)
    assert emd(series * unit).components / unit == pytest.approx(emd(series).components, abs=1e-9)


def test_both_ends_and_plateaus_are_treated_alike(rng):
    series = np.repeat(rng.standard_normal(200), rng.integers(1, 5, 200))
    assert emd(series[::-1]).components[:, ::-1] == pytest.approx(emd(series).components, abs=1e-9)


def test_a_clipped_wave_is_one_mode():
    wave = np.clip(np.sin(TIME / 9), -0.6, 0.6)
    mode, residue = emd(wave + 5).components
    assert mode == pytest.approx(wave) and residue == pytest.approx(5)


def test_a_trend_is_its_own_residue():
    assert emd(TIME**2).components.tolist() == [list(TIME**2)]


def test_a_limit_merges_the_slow_components(rng):
    series = rng.standard_normal(500)
    full, short = emd(series).components, emd(series, max_components=3).components
    assert short == pytest.approx(np.array([*full[:2], full[2:].sum(axis=0)]))


@given(st.lists(st.integers(-3, 3), min_size=8, max_size=120).filter(lambda x: len(set(x)) > 1))
def test_components_are_bounded_and_sum_to_any_coarse_series(values):
    components = emd(values).components
    assert components.sum(axis=0) == pytest.approx(values, abs=1e-12)
    assert len(components) < 9 and np.abs(components).max() < 30


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        ([1, 2, 1], {}, "too short"),
        (np.ones(50), {}, "constant"),
        (TIME, {"max_components": 0}, "max_components"),
        (TIME, {"tolerance": 0}, "positive"),
    ],
)
def test_bad_input_names_the_cause(series, options, cause):
    with pytest.raises(InputError, match=cause):
        emd(series, **options)
