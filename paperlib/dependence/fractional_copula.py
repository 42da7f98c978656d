"""Fractional Gaussian noises that a copula links: memory within markets, dependence across them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from paperlib._arrays import FloatArray, Seed, as_panel
from paperlib.dependence.base import Copula
from paperlib.dependence.empirical import pseudo_observations
from paperlib.errors import InputError
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.hurst import whittle_hurst


@dataclass(frozen=True, eq=False)
class FractionalCopula:
    """One fractional Gaussian noise per asset, whose same-period innovations follow `copula`.

    Each margin's innovations are independent standard normals over time, whatever the copula, and
    pass through that margin's causal filter. So each margin is exactly fractional Gaussian noise.
    Reordering finished paths to match a copula's ranks would destroy their memory instead.

    >>> from paperlib.dependence import StudentCopula
    >>> joint = FractionalCopula(StudentCopula([[1, 0.6], [0.6, 1]], nu=4), hursts=(0.6, 0.8))
    >>> again = FractionalCopula.fit(joint.rvs(5000, rng=0), StudentCopula)
    >>> np.round(again.hursts, 1).tolist(), round(float(again.copula.correlation[0, 1]), 1)
    ([0.6, 0.8], 0.6)
    """

    copula: Copula
    hursts: tuple[float, ...]
    converged: bool = True

    def __post_init__(self) -> None:
        if len(self._margins) != self.copula.dimension:
            raise InputError(
                f"A copula of {self.copula.dimension} margins needs as many Hurst indices; "
                f"got {len(self.hursts)}."
            )

    @classmethod
    def fit(cls, residuals: ArrayLike, family: type[Copula]) -> "FractionalCopula":
        """Whittle's estimate for each column, then the copula of the ranks of the innovations."""
        panel = as_panel(residuals, 32, "A copula of fractional noises")
        estimates = [whittle_hurst(column) for column in panel.T]
        hursts = tuple(estimate.hurst for estimate in estimates)
        fit = family.fit(pseudo_observations(_whiten(hursts, panel)))
        interior = all(np.isfinite(estimate.std_error) for estimate in estimates)
        return cls(fit.copula, hursts, fit.converged and interior)

    @property
    def _margins(self) -> list[FractionalGaussianNoise]:
        return [FractionalGaussianNoise(hurst) for hurst in self.hursts]

    def innovations(self, residuals: ArrayLike) -> FloatArray:
        """`residuals`, periods by assets, with each margin's memory taken out."""
        return _whiten(self.hursts, np.asarray(residuals, dtype=float))

    def rvs(self, steps: int, rng: Seed = None) -> FloatArray:
        """One joint path, steps by assets, each margin with variance 1."""
        white = special.ndtri(self.copula.rvs(2 * steps, rng))
        pairs = zip(self._margins, white.T, strict=True)
        return np.column_stack([margin.colour(column) for margin, column in pairs])


def _whiten(hursts: tuple[float, ...], panel: FloatArray) -> FloatArray:
    if panel.ndim != 2 or panel.shape[1] != len(hursts):
        raise InputError(f"Pass a table of periods by {len(hursts)} assets, not {panel.shape}.")
    pairs = zip(hursts, panel.T, strict=True)
    return np.column_stack([FractionalGaussianNoise(h).whiten(column) for h, column in pairs])
