"""Fractional Gaussian noises that a copula links: memory within markets, dependence across them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from paperlib._support.arrays import FloatArray, Seed, as_panel, check_ties
from paperlib._support.fitted import Fitted
from paperlib._support.labels import assets_of, by_asset, by_column, named
from paperlib.dependence.base import Copula, CopulaFit
from paperlib.errors import InputError
from paperlib.timeseries.long_memory.fractional_gaussian import FractionalGaussianNoise
from paperlib.timeseries.long_memory.hurst import whittle_hurst


@dataclass(frozen=True, eq=False)
class FractionalCopula(Fitted):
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
    """The law of one period's innovations. It holds the assets' names."""
    hursts: tuple[float, ...]
    """Each asset's Hurst index."""
    converged: bool = True
    """Whether the copula's fit converged, and no Hurst index ended on a bound."""
    _errors: FloatArray | None = field(default=None, kw_only=True)
    _fit: CopulaFit | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if assets_of(self.hursts):
            ordered = by_asset(self.hursts, self.copula.assets, self.copula.dimension, "hursts")
            object.__setattr__(self, "hursts", tuple(ordered.tolist()))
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
        white = pd.DataFrame(_whiten(hursts, panel), columns=getattr(residuals, "columns", None))
        for name, column in zip(white, panel.T, strict=True):  # whitening hides the ties
            check_ties(column, f"a copula fit to margin '{name}'")
        fit, errors = family.fit_ranks(white), np.array([each.std_error for each in estimates])
        converged = fit.converged and all(estimate.converged for estimate in estimates)
        return cls(fit.copula, hursts, converged, _errors=errors, _fit=fit)

    @property
    def params(self) -> pd.Series:
        """Each asset's `hurst`, then the copula's parameters."""
        hursts = named("hurst", self.hursts, self.copula.assets)
        return pd.concat([hursts, CopulaFit(self.copula, np.nan, True).params])

    @property
    def std_errors(self) -> pd.Series:
        """Those of each step of `fit`, which takes the step before it as exact."""
        if self._fit is None or self._errors is None:
            return self.params * np.nan
        return pd.concat([named("hurst", self._errors, self.copula.assets), self._fit.std_errors])

    @property
    def _margins(self) -> list[FractionalGaussianNoise]:
        return [FractionalGaussianNoise(hurst) for hurst in self.hursts]

    def innovations(self, residuals: ArrayLike) -> FloatArray:
        """`residuals`, periods by assets, with each margin's memory taken out."""
        ordered = by_column(residuals, self.copula.assets, "residuals")
        return _whiten(self.hursts, np.asarray(ordered, dtype=float))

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
