"""Many standard NTS laws that differ only in skew, for the price of a few."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.distributions.nts import _contour as contour
from paperlib.distributions.nts.standard import StandardNTS

# Nodes are multiples of this in artanh(β √Var(T)). They do not depend on the skews asked for, so
# that a later period cannot move an earlier one's forecast even by a rounding error.
_SPACING = 0.04
_STENCIL = np.arange(-2, 4)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL))
_TOLERANCE = 3e-7


@dataclass(frozen=True, eq=False)
class NTSBySkew(Sequence[StandardNTS]):
    """`StandardNTS(alpha, theta, beta)` for each of `betas`. Results have a row for each.

    VaR and AVaR are polynomials through six neighbouring laws on a fixed grid of skews. Where the
    polynomial's last term exceeds 3e-7 of the value, the law itself is asked.
    """

    alpha: float
    theta: float
    betas: FloatArray

    def __len__(self) -> int:
        return len(self.betas)

    def __getitem__(self, position: Any) -> Any:
        return StandardNTS(self.alpha, self.theta, self.betas[position])

    def avar(self, levels: FloatArray) -> FloatArray:
        """Laws by levels."""
        return self._tail_risk(levels)[1]

    def _tail_risk(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """VaR and AVaR, each laws by levels."""
        both = self._interpolated(lambda law: np.concatenate(law._tail_risk(levels)))
        return both[:, : len(levels)], both[:, len(levels) :]

    def cdf(self, x: FloatArray) -> FloatArray:
        """Each law's probability at its own finite entry of `x`; nothing is interpolated."""
        logs = [
            contour.log_integrals(np.array([at]), self.alpha, self.theta, beta, contour.PROBABILITY)
            for at, beta in zip(x.tolist(), self.betas.tolist(), strict=False)
        ]
        return np.exp(np.ravel(logs))

    def _interpolated(self, measure: Callable[[StandardNTS], FloatArray]) -> FloatArray:
        limit = StandardNTS(self.alpha, self.theta, 0).subordinator_variance ** -0.5
        cell, offset = np.divmod(np.arctanh(self.betas / limit) / _SPACING, 1)
        nodes, places = np.unique(cell[:, None] + _STENCIL, return_inverse=True)
        grid = NTSBySkew(self.alpha, self.theta, limit * np.tanh(_SPACING * nodes))
        known = np.array([measure(law) for law in grid])[places.reshape(len(self), -1)]
        powers = np.sum(_TO_POWERS[:, None, :, None] * known, axis=2)
        values = np.polyval(powers, offset[:, None])
        # The last of Newton's terms is the leading coefficient times at most 1.41.
        for row in np.flatnonzero((1.5 * np.abs(powers[0]) > _TOLERANCE * np.abs(values)).any(1)):
            values[row] = measure(self[row])
        return values
