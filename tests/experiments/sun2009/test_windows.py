import numpy as np
import pytest

from paperlib import InputError
from paperlib.experiments.sun2009 import Windows


@pytest.mark.parametrize(("months", "count"), [(3, 200), (6, 200), (24, 200), (24, 10)])
@pytest.mark.parametrize("simulation_noise", [0.0, 0.1, 2.0])
def test_intervals_cover_although_the_windows_overlap(months, count, simulation_noise, rng):
    covered = []
    for _ in range(400):
        windows = Windows.random(100 * months, 100, count, rng)
        sums = np.append(0, rng.standard_normal(100 * months).cumsum())
        means = (sums[windows.starts + 100] - sums[windows.starts]) / 100
        interval = windows.mean_interval(means + simulation_noise * rng.standard_normal(count))
        covered.append(interval.lower < 0 < interval.upper)
    assert 0.88 < np.mean(covered) < 0.995


def test_windows_lie_inside_the_sample_and_reach_both_ends(rng):
    slices = Windows.random(20, 10, 200, rng).slices
    assert (slices[0], slices[-1]) == (slice(0, 10), slice(10, 20))


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="fit twice"):
        Windows.random(100, 60, 10)
    with pytest.raises(InputError, match="one value for each"):
        Windows.random(100, 10, 10).mean_interval([1.0, 2.0])
