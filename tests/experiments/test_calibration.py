import pytest
from scipy import stats

from paperlib import InputError
from paperlib.diagnostics import Effect
from paperlib.experiments import calibrate


def gain(values, rng):
    return {"gain": Effect.of_mean(values, lags=0).above(0)}


def test_the_rates_are_the_power_and_size_of_a_t_test():
    worlds = {"gains": lambda g: g.normal(0.4, 1, 25), "none": lambda g: g.normal(0, 1, 25)}
    rates = calibrate(gain, worlds, 1000, rng=0).rates("gain")
    power = stats.nct.sf(stats.t.ppf(0.975, 24), 24, 0.4 * 5)
    assert rates.paper_holds == pytest.approx(power, abs=0.05)
    assert rates.paper_fails < 0.005
    assert (rates.rival_holds, rates.rival_fails) == pytest.approx((0.025, 0.025), abs=0.015)


def test_a_refused_sample_is_inconclusive_and_is_counted():
    def choosy(values, rng):
        if values[0] < 0:
            raise InputError("No.")
        return gain(values, rng)

    worlds = {"up": lambda g: g.normal(9, 1, 9), "down": lambda g: g.normal(-9, 1, 9)}
    rates = calibrate(choosy, worlds, 5, rng=0).rates("gain")
    assert (rates.paper_holds, rates.rival_holds, rates.rival_fails, rates.troubled) == (1, 0, 0, 5)
    assert calibrate(choosy, worlds, 0).rates("gain") is None
