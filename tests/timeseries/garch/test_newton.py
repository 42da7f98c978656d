import numpy as np
import pytest
from scipy import optimize

from paperlib.timeseries.garch import newton


class Valley:
    """Rosenbrock's function upside down; its free maximum is at (1, 1)."""

    def __init__(self, x):
        self.x, self.value = x, -optimize.rosen(x)

    def derivatives(self):
        return -optimize.rosen_der(self.x), -optimize.rosen_hess(self.x)


def below(limit):
    free = np.full(2, np.inf)
    return newton.Region(np.ones((1, 2)), np.array([limit]), -free, free, np.ones(2))


def test_finds_a_free_maximum_through_negative_curvature():
    end = newton.maximise(Valley, np.array([-1.0, 2.0]), below(10))
    assert end.converged
    np.testing.assert_allclose(end.x, 1, atol=1e-4)


def test_finds_a_maximum_on_a_constraint():
    end = newton.maximise(Valley, np.zeros(2), below(1))
    along = optimize.minimize_scalar(lambda x: optimize.rosen([x, 1 - x]), bounds=(0, 1))
    assert end.converged
    assert end.x == pytest.approx([along.x, 1 - along.x], abs=1e-4)


def test_running_out_of_iterations_is_not_convergence(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 2)
    assert not newton.maximise(Valley, np.array([-1.0, 2.0]), below(10)).converged
