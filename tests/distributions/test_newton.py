import numpy as np
import pytest
from scipy import optimize

from paperlib.distributions._newton import by_differences, descend

WIDE = np.full(2, -5.0), np.full(2, 5.0)


def valley(point):
    return optimize.rosen(point), optimize.rosen_der(point), optimize.rosen_hess(point)


@pytest.mark.parametrize("start", [(-1.2, 1.0), (0.0, 3.0), (9.0, -9.0)])
def test_every_start_ends_at_the_minimum_itself(start):
    end = descend(valley, np.array(start), *WIDE, 1e-10)
    assert end.found
    np.testing.assert_allclose(end.point, 1, rtol=1e-8)


def test_a_bound_across_the_valley_holds_the_point():
    end = descend(valley, np.zeros(2), WIDE[0], np.array([0.5, 5.0]), 1e-10)
    assert end.found
    np.testing.assert_allclose(end.point, [0.5, 0.25], rtol=1e-8)


def test_a_search_that_runs_out_of_steps_says_so():
    assert not descend(valley, np.array([-1.2, 1.0]), *WIDE, 1e-10, most_steps=3).found


def test_differences_match_the_exact_derivatives():
    point = np.array([0.3, -0.7, 1.1])
    for found, exact in zip(
        by_differences(optimize.rosen, 1e-4)(point), valley(point), strict=True
    ):
        np.testing.assert_allclose(found, exact, atol=1e-4)
