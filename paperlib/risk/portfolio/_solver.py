"""A portfolio's risk and its gradient under a normal or NTS law, and their minimisation.

VaR or AVaR is -mean + deviation · R(β), where R is the risk of the standardised law and β the
portfolio's one skew parameter. Risk and gradient therefore cost three univariate evaluations.
"""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import linalg, optimize

from paperlib._support.arrays import FloatArray, as_levels
from paperlib._support.labels import Assets, position
from paperlib.distributions.multivariate_normal import JointLaw
from paperlib.errors import ConvergenceWarning, InputError

Measure = Literal["deviation", "var", "avar"]


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Risk as a function of positions in the assets, each financed by the benchmark if any."""

    joint: JointLaw
    measure: Measure
    level: float
    mean: FloatArray
    covariance: FloatArray
    drift: FloatArray
    assets: Assets

    @classmethod
    def of(
        cls, joint: JointLaw, measure: Measure, level: float, benchmark: Hashable
    ) -> "RiskModel":
        if measure not in ("deviation", "var", "avar"):
            raise InputError(f"The risk measure is 'deviation', 'var' or 'avar'; got {measure!r}.")
        held, assets = _holdings(joint, benchmark)
        moments = held @ joint.mean, held @ joint.covariance @ held.T, held @ joint.drift
        return cls(joint, measure, float(as_levels(level)), *moments, assets)

    def risk_and_gradient(self, weights: FloatArray) -> tuple[float, FloatArray]:
        pull = self.covariance @ weights
        if not weights @ pull > 0:
            raise InputError(
                "The portfolio has no risk: its weights are all zero, or hedge exactly."
            )
        deviation = float(weights @ pull) ** 0.5
        if self.measure == "deviation":
            return deviation, pull / deviation
        beta = float(weights @ self.drift) / deviation
        standard, slope = self._standard_risk(beta), 0.0
        if self.drift.any():
            step = 1e-4 * np.abs(self.drift / np.sqrt(np.diag(self.covariance))).max() + 1e-7
            # Towards zero skew only, where the law is sure to exist; second-order accurate.
            step = -step if beta > 0 else step
            near, far = self._standard_risk(beta + step), self._standard_risk(beta + 2 * step)
            slope = (4 * near - 3 * standard - far) / (2 * step)
        gradient = (standard - slope * beta) * pull / deviation + slope * self.drift - self.mean
        return deviation * standard - float(weights @ self.mean), gradient

    def _standard_risk(self, beta: float) -> float:
        law = self.joint.standard_law(beta)
        return float(law.avar(self.level) if self.measure == "avar" else -law.ppf(self.level))


def minimise(
    model: RiskModel, budget: FloatArray, rows: FloatArray, floors: FloatArray
) -> tuple[FloatArray, bool]:
    """Minimise risk over the x with budget'x = 1 and rows @ x >= floors.

    The search runs in coordinates where variance is a unit bowl around its minimum. Risk is then
    nearly that bowl too, and a few steps suffice whatever the data's unit and correlation.
    """
    scale = np.sqrt(np.maximum(np.diag(model.covariance), 0))
    if not scale.all() or np.linalg.eigvalsh(model.covariance / np.outer(scale, scale))[0] < 1e-12:
        raise InputError(
            "Some assets hedge each other, or the benchmark, exactly, so no optimum is unique. "
            "Leave out the series that is a combination of the others."
        )
    centre = linalg.solve(model.covariance, budget, assume_a="pos")
    centre /= budget @ centre
    if len(budget) == 1:
        return centre, True
    deviation = float(centre @ model.covariance @ centre) ** 0.5
    plane = linalg.null_space(budget[None, :])
    root = np.linalg.cholesky(plane.T @ model.covariance @ plane)
    axes = deviation * linalg.solve_triangular(root, plane.T, lower=True).T
    # A portfolio's risk can be near zero, so the objective's unit leaves the mean out.
    unit = abs(replace(model, mean=0 * model.mean).risk_and_gradient(centre)[0]) + deviation / 10

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        risk, gradient = model.risk_and_gradient(centre + axes @ point)
        return risk / unit, gradient @ axes / unit

    binding = np.isfinite(floors)
    slopes, slack = rows[binding] @ axes, rows[binding] @ centre - floors[binding]
    constraint = {"type": "ineq", "fun": lambda v: slack + slopes @ v, "jac": lambda v: slopes}
    result = optimize.minimize(
        objective,
        np.zeros(len(budget) - 1),
        jac=True,
        method="SLSQP",
        constraints=[constraint] if len(slack) else [],
        options={"ftol": 1e-12, "maxiter": 300},
    )
    # Status 8 is a line search that has run into rounding error; accept it only at a KKT point.
    feasible = bool(np.all(slack + slopes @ result.x > -1e-8))
    residual = objective(result.x)[1] - result.multipliers @ slopes
    converged = feasible and (result.success or np.abs(residual).max() < 1e-5)
    if not converged:
        message = f"A portfolio optimisation stopped short of an optimum: {result.message}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return centre + axes @ result.x, bool(converged)


def _holdings(joint: JointLaw, benchmark: Hashable) -> tuple[FloatArray, Assets]:
    """Rows that turn the law's series into the assets' returns over the benchmark; their names."""
    identity, names = np.eye(len(joint.mean)), getattr(joint, "assets", None)
    if benchmark is None:
        return identity, names
    place = position(benchmark, names, len(identity), "benchmark")
    if len(identity) < 2:
        raise InputError("`benchmark` must leave at least one asset, but the law has one series.")
    rows = np.delete(identity, place, axis=0) - identity[place]
    return rows, names and (*names[:place], *names[place + 1 :])
