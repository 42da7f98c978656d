"""Multi-scale volatility: one GARCH(1,1) for each empirical mode (Yang et al. 2016, section 2)."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import ROUNDING, FloatArray, as_sample, warn_of_prices
from paperlib._support.fitted import Fitted
from paperlib._support.jit import kernel
from paperlib._support.labels import dates_of
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.timeseries.garch.model import ArmaGarch
from paperlib.timeseries.garch.results import GarchFit
from paperlib.timeseries.multiscale.mode_decomposition import Decomposition, decompose, emd

SHORTEST_SAMPLE = 100
SHORTEST_SPAN = 50


@dataclass(frozen=True)
class MultiScaleGarch:
    """Decompose a series, give each component a zero-mean GARCH(1,1), and join the volatilities.

    `combine="average"` is the paper's rule, and several times smaller than the series' volatility.
    `"root_sum"`, the root of the summed variances, is right for uncorrelated components.

    >>> returns = np.random.default_rng(0).standard_t(5, 700)
    >>> fit = MultiScaleGarch().fit(returns[:600])
    >>> fit.real_time_volatility(returns, range(600, 700)).shape
    (100,)
    """

    innovations: Literal["normal", "nig"] = "normal"
    """The law in each component's GARCH model, as in `ArmaGarch`."""
    combine: Literal["average", "root_sum"] = "average"

    def __post_init__(self) -> None:
        if self.innovations not in ("normal", "nig"):
            raise InputError(f"innovations is 'normal' or 'nig', not {self.innovations!r}.")
        if self.combine not in ("average", "root_sum"):
            raise InputError(f"combine is 'average' or 'root_sum', not {self.combine!r}.")

    def fit(self, x: ArrayLike, *, warn: bool = True) -> "MultiScaleFit":
        """Estimate every component's model. A loop that reads `converged` can turn off `warn`."""
        series = as_sample(x, SHORTEST_SAMPLE, "A multi-scale GARCH model")
        warn_of_prices(x)
        decomposition = emd(pd.Series(series, dates_of(x)))
        *modes, residue = decomposition.components
        if np.ptp(residue) < ROUNDING * np.ptp(series):  # a model of it would be one of rounding
            decomposition = emd(pd.Series(series, dates_of(x)), max_components=len(modes))
        garch = ArmaGarch(innovations=self.innovations, constant=False)
        fits = tuple(garch.fit(row, warn=False) for row in decomposition.components)
        stuck = [str(number) for number, fit in enumerate(fits, 1) if not fit.converged]
        if warn and stuck:
            message = f"The GARCH fit did not converge for component {', '.join(stuck)}."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return MultiScaleFit(self, decomposition, fits)


@dataclass(frozen=True, eq=False)
class MultiScaleFit(Fitted):
    """The components of a training sample and their models, fastest first.

    A new series is cut into at most as many components. If it has fewer, its residue takes the
    last model and the missing modes count as zero. The components are fitted apart, so the model
    has no likelihood and `loglik` is NaN.
    """

    model: MultiScaleGarch
    """The settings."""
    decomposition: Decomposition
    """The components of the training sample."""
    fits: tuple[GarchFit, ...]
    """One per component."""

    @property
    def converged(self) -> bool:
        """Whether the decomposition and every component's fit converged."""
        return self.decomposition.converged and all(fit.converged for fit in self.fits)

    @cached_property
    def params(self) -> pd.DataFrame:
        """One row of parameters per component, numbered from 1; the last is the residue."""
        return pd.DataFrame([fit.params for fit in self.fits], index=range(1, len(self.fits) + 1))

    @cached_property
    def std_errors(self) -> pd.DataFrame:
        """Laid out like `params`. They take the components as data, so they are too small."""
        return pd.DataFrame([fit.std_errors for fit in self.fits], index=self.params.index)

    def to_frame(self) -> pd.DataFrame:
        """The components and their joint `volatility`, with the dates of the training sample."""
        return self.decomposition.to_frame().assign(volatility=self.volatility)

    @cached_property
    def volatility(self) -> FloatArray:
        """The joint volatility of each training return. It is a description, not a forecast."""
        return self._join(np.array([fit.variance for fit in self.fits]))

    @cached_property
    def scale(self) -> float:
        """The factor on `volatility` that gives the devolatilised training returns unit size."""
        returns = self.decomposition.components.sum(axis=0)
        return float(np.sqrt(np.mean((returns / self.volatility) ** 2)))

    def real_time_volatility(
        self, x: ArrayLike, positions: Iterable[int], span: int | None = None
    ) -> FloatArray:
        """For each position t, the forecast for `x[t]` from a decomposition of `x[:t]` alone.

        Position `len(x)` is the period after the sample. `span` limits each decomposition to the
        latest observations.
        """
        return real_time_volatilities([self], x, positions, span)[0]

    def lookahead_volatility(self, x: ArrayLike) -> FloatArray:
        """The volatility of every `x[t]` from one decomposition of all of `x`.

        These are not forecasts: the components before t depend on `x[t]` and on later returns.
        """
        components = emd(x, max_components=len(self.fits)).components
        variances = np.zeros((components.shape[1] + 1, len(self.fits)))
        _filter_components(components, self._coefficients, variances)
        return self._join(variances[:-1].T)

    def _join(self, variances: FloatArray) -> FloatArray:
        if self.model.combine == "root_sum":
            return np.sqrt(variances.sum(axis=0))
        return np.sqrt(variances).sum(axis=0) / len(self.fits)

    @cached_property
    def _coefficients(self) -> FloatArray:
        return self.params[["omega", "alpha1", "beta1"]].to_numpy().copy(order="C")


def real_time_volatilities(
    fits: Sequence[MultiScaleFit], x: ArrayLike, positions: Iterable[int], span: int | None = None
) -> FloatArray:
    """`real_time_volatility` of several fits, as fits by positions, sharing the decompositions."""
    series, positions = np.asarray(x, dtype=float), list(positions)
    if span is not None and span < SHORTEST_SPAN:
        raise InputError(f"A decomposition needs a span of at least {SHORTEST_SPAN}; got {span}.")
    variances = [np.zeros((len(positions), 1, len(fit.fits))) for fit in fits]
    sizes, rounding = {len(fit.fits) for fit in fits}, 1e-10 * np.abs(series).max(initial=0)
    for row, position in enumerate(positions):
        if not 0 < position <= len(series):
            raise InputError(f"Position {position} is outside 1 to {len(series)}.")
        past = series[0 if span is None else max(position - span, 0) : position]
        # Ends that differ show, without the cost of a full check, that the past is not constant.
        if past.ndim > 1 or len(past) < 8 or not abs(past[-1] - past[0]) > rounding:
            past = as_sample(past, 8, "Empirical mode decomposition")
        parts = {size: decompose(past, size)[0] for size in sizes}
        for fit, table in zip(fits, variances, strict=True):
            _filter_components(parts[len(fit.fits)], fit._coefficients, table[row])
    return np.array([fit._join(table[:, 0].T) for fit, table in zip(fits, variances, strict=True)])


@kernel
def _filter_components(
    components: FloatArray, coefficients: FloatArray, variances: FloatArray
) -> None:
    """Fill `variances`, periods by components, with the last that `ArmaGarch.filter` would give.

    They run one step beyond the sample. A simulation calls this for every forecast, where that
    method's overhead would be most of the run time.
    """
    count, length = components.shape
    skipped = length + 1 - len(variances)
    for k in range(count):
        model = k if k < count - 1 else len(coefficients) - 1
        omega, alpha, beta = coefficients[model, 0], coefficients[model, 1], coefficients[model, 2]
        energy = 0.0
        for t in range(length):
            energy += components[k, t] ** 2
        variance = omega + (alpha + beta) * energy / length
        for t in range(length):
            if t >= skipped:
                variances[t - skipped, k] = variance
            variance = omega + alpha * components[k, t] ** 2 + beta * variance
        variances[-1, k] = variance
