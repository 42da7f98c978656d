"""The ARMA-GARCH model, with mean and variance estimated jointly."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray, IntArray, Seed, as_sample, warn_of_prices
from paperlib._support.labels import dates_of
from paperlib.distributions.base import Size
from paperlib.errors import ConvergenceWarning, DataWarning, InputError
from paperlib.timeseries.garch.estimation import TIES, estimate, has_collapsed, has_ties
from paperlib.timeseries.garch.innovations import FAMILIES
from paperlib.timeseries.garch.layout import MAX_PERSISTENCE, Layout
from paperlib.timeseries.garch.results import (
    GarchFilter,
    GarchFit,
    GarchPaths,
    as_finite,
    drive,
)

Params: TypeAlias = Mapping[str, float] | pd.Series | GarchFilter
"""Parameters by name, or an earlier result that holds them."""

OBSERVATIONS_PER_PARAMETER = 10


@dataclass(frozen=True)
class ArmaGarch:
    """ARMA(ar, ma)-GARCH(p, q) with unit-variance innovations z (Krause 2011, 6.1 and 6.2).

    ::

        r[t] = const + sum_i ar_i r[t-i] + sum_j ma_j e[t-j] + e[t],    e[t] = sigma[t] z[t]
        sigma[t]² = omega + sum_{i<=p} alpha_i e[t-i]² + sum_{j<=q} beta_j sigma[t-j]²
                          + sum_{i<=o} gamma_i e[t-i]² 1[e[t-i] < 0]

    Returns may be in any unit.

    Args:
        ar: Lags of the return in the mean.
        ma: Lags of the residual in the mean.
        p: Lags of the squared residual in the variance.
        q: Lags of the variance.
        innovations: "normal", "t" (parameter nu), "skewt" (Hansen's; nu, skew) or "nig"
            (nig_theta, nig_beta).
        constant: Without it, const is 0.
        o: Lags of the squared loss in the variance; 1 gives GJR-GARCH.

    >>> model = ArmaGarch(innovations="t")
    >>> truth = {"const": 0.0, "omega": 2e-6, "alpha1": 0.1, "beta1": 0.88, "nu": 6.0}
    >>> fit = model.fit(model.sample(truth, 20_000, rng=0).returns)
    >>> fit.converged, round(fit.persistence, 2)
    (True, 0.98)
    >>> fit.forecast(5).volatility.shape
    (5,)
    """

    ar: int = 0
    ma: int = 0
    p: int = 1
    q: int = 1
    innovations: Literal["normal", "t", "skewt", "nig"] = "normal"
    constant: bool = True
    o: int = 0

    def __post_init__(self) -> None:
        for name in ("ar", "ma", "p", "q", "o"):
            order = getattr(self, name)
            if not isinstance(order, Integral) or order < 0:
                raise InputError(f"{name} is a number of lags, 0 or more; got {order!r}.")
        if self.q > 0 and self.p + self.o == 0:
            raise InputError("With p = 0 the betas cannot be identified. Use p >= 1, or q = 0.")
        if self.innovations not in FAMILIES:
            raise InputError(f"innovations is one of {list(FAMILIES)}, not {self.innovations!r}.")

    def __str__(self) -> str:
        variance = f"GJR-GARCH({self.p},{self.o}," if self.o else f"GARCH({self.p},"
        return f"ARMA({self.ar},{self.ma})-{variance}{self.q})-{self.innovations}"

    @property
    def _layout(self) -> Layout:
        return _layout_of(self)

    @property
    def min_observations(self) -> int:
        """The shortest sample that `fit` accepts: ten observations per parameter."""
        return OBSERVATIONS_PER_PARAMETER * self._layout.size

    def fit(self, x: ArrayLike, start: Params | None = None, *, warn: bool = True) -> GarchFit:
        """Maximum likelihood, with a persistence of at most 1 - 1e-6.

        Without `start` several starts are tried. With one, such as the previous window's fit,
        the search ends at the nearest maximum, several times sooner; if it fails, the usual starts
        follow. `warn` reports a failed search, prices given as returns, and a tenth or more of
        equal returns; a loop that counts failures through `converged` can turn it off.
        """
        returns = np.array(as_sample(x, self.min_observations, str(self)))
        whole = np.array([[0, len(returns)]])
        if warn:
            warn_of_prices(x)
        return self._fit(returns, whole, [dates_of(x)], [start], warn=warn)[0]

    def fit_windows(
        self,
        x: ArrayLike,
        ends: ArrayLike,
        window: int | None = None,
        *,
        start: Params | None = None,
        warm: bool = True,
        warn: bool = True,
    ) -> list[GarchFit]:
        """The fit to `x[end - window : end]`, for each of `ends`, in one compiled call.

        Args:
            x: One series of returns.
            ends: For each window, the position of the first return after it.
            window: The most returns in a window; None takes all from the first on.
            start: Where the first search starts.
            warm: Whether each later search starts from the fit before it, or afresh as in `fit`.
                A warm search follows one maximum; with both ar and ma there may be a higher one.
            warn: Whether to warn, once, of fits that cannot be trusted.

        >>> returns = np.random.default_rng(0).standard_t(5, 1200) / 100
        >>> fits = ArmaGarch(o=1).fit_windows(returns, range(1000, 1200, 50), 1000)
        >>> len(fits), fits[0].extend(returns[1000:1050]).volatility.shape
        (4, (50,))
        """
        returns, last = np.array(as_sample(x, self.min_observations, str(self))), np.ravel(ends)
        if last.size == 0:
            return []
        if last.dtype.kind not in "iu" or not 0 <= last.min() <= last.max() <= len(returns):
            raise InputError(f"`ends` are whole positions, up to the {len(returns)} returns.")
        if not (window is None or (isinstance(window, Integral) and window > 0)):
            raise InputError(f"`window` is a number of returns, or None; got {window!r}.")
        last = last.astype(np.int64)
        first = np.maximum(last - min(int(window or len(returns)), len(returns)), 0)
        windows, times = np.column_stack([first, last]), dates_of(x)
        moves = np.cumsum(np.r_[0, np.abs(np.diff(returns)) > 1e-11 * np.abs(returns[1:])])
        short = last - first < self.min_observations
        for begin, end in windows[short if short.any() else moves[last - 1] == moves[first]]:
            sample = pd.Series(returns[begin:end], name=f"returns[{begin}:{end}]")
            as_sample(sample, self.min_observations, str(self))
        if warn:
            warn_of_prices(x)
        labels = [None if times is None else times[begin:end] for begin, end in windows.tolist()]
        return self._fit(returns, windows, labels, [start], chained=warm, warn=warn)

    def _fit(
        self,
        returns: FloatArray,
        windows: IntArray,
        times: Sequence[pd.Index | None],
        starts: Sequence[Params | None],
        *,
        chained: bool = False,
        warn: bool = False,
    ) -> list[GarchFit]:
        """Fit checked windows of `returns`, which the fits keep. `starts` may stop early."""
        layout = self._layout
        points = np.empty((len(windows), layout.size))
        points[:] = np.nan
        for row, start in enumerate(starts):
            if isinstance(start, GarchFit) and (start._layout is layout or start._layout == layout):
                points[row] = start._coordinates
            elif start is not None:
                points[row] = layout.to_coordinates(self._vector(start))
        outcomes = estimate(layout, returns, windows, points, bool(chained)).tolist()
        values, fits, causes = layout.to_params(points), [], []
        for row, (first, last) in enumerate(windows.tolist()):
            (scale, loglik, converged, steps), sample = outcomes[row], returns[first:last]
            converged = converged and loglik > -np.inf  # or the squares overflowed
            if has_collapsed(layout, sample, points[row], scale):
                converged = False
                causes.append(
                    "has no maximum, because too many returns are equal. Use longer bars."
                )
            elif not converged:
                causes.append("stopped short of a maximum. Fewer lags or a longer sample may help.")
            filtered = (layout, values[row], sample, times[row], len(sample))
            fits.append(
                GarchFit(*filtered, points[row], scale, loglik, bool(converged), int(steps))
            )
        if warn and np.count_nonzero(has_ties(returns, windows)):
            warnings.warn(TIES.format(where=""), DataWarning, stacklevel=3)
        if warn and causes:
            data = f"{len(causes)} of {len(fits)} windows" if fits[1:] else f"{len(sample)} returns"
            warnings.warn(f"The {self} fit to {data} {causes[0]}", ConvergenceWarning, stacklevel=3)
        return fits

    def filter(self, x: ArrayLike, params: Params, *, training: int | None = None) -> GarchFilter:
        """Conditional means, volatilities and residuals of `x` under given parameters.

        The recursions start from the mean return and mean squared residual of the first
        `training` returns: by default all, as in `fit`. For out-of-sample forecasts pass the
        length of the training sample, or use `fit.extend`; then no later return reaches back.
        """
        layout, values = self._layout, self._vector(params)
        returns = as_finite(x, "The ARMA-GARCH filter")
        training = len(returns) if training is None else training
        if not 1 <= training <= len(returns):
            raise InputError(
                f"The filter starts from between 1 and all of its {len(returns)} returns; "
                f"got training = {training}."
            )
        return GarchFilter(layout, values, returns, dates_of(x), training)

    def simulate(
        self, params: Params, innovations: ArrayLike, *, initial_variance: float | None = None
    ) -> GarchPaths:
        """Paths driven by any `innovations`, of shape (steps,) or (steps, paths).

        They start from the long-run mean and variance. On the persistence bound there is no
        long-run variance, and `initial_variance` is needed.
        """
        layout, values = self._layout, self._vector(params)
        spec, persistence = layout.spec, layout.persistence(values)
        if initial_variance is None:
            if persistence > MAX_PERSISTENCE - 1e-9:
                raise InputError(
                    f"The persistence is {persistence:.6f}, so there is no long-run variance to "
                    "start from. Pass initial_variance."
                )
            initial_variance = values[spec.omega] / (1 - persistence)
        if not 0 < initial_variance < np.inf:
            raise InputError(f"initial_variance must be positive; got {initial_variance}.")
        pull = 1 - values[spec.ar : spec.ma].sum()
        level = values[0] / pull if self.constant and pull > 0 else 0.0
        return drive(layout, values, layout.presample(level, initial_variance), innovations)

    def sample(
        self,
        params: Params,
        size: Size,
        rng: Seed = None,
        *,
        burn: int = 500,
        initial_variance: float | None = None,
    ) -> GarchPaths:
        """Random paths with the model's own innovations, after `burn` discarded steps.

        `size` is the number of steps, or (steps, paths).
        """
        steps, *paths = np.atleast_1d(size).tolist()
        if steps < 1 or burn < 0:
            raise InputError(f"Need at least 1 step and burn >= 0; got {steps} and {burn}.")
        layout = self._layout
        law = layout.family.law(*self._vector(params)[layout.spec.shape :].tolist())
        innovations = law.rvs((burn + steps, *paths), rng)
        whole = self.simulate(params, innovations, initial_variance=initial_variance)
        return GarchPaths(whole.returns[burn:], whole.volatility[burn:])

    def _vector(self, params: Params) -> FloatArray:
        """The checked parameters in the layout's order."""
        layout = self._layout
        if isinstance(params, GarchFilter):
            if params._layout == layout:
                return params._values
            params = params.params
        given = dict(params.items())
        if set(given) != set(layout.names):
            raise InputError(
                f"{self} has the parameters {', '.join(layout.names)}; got "
                f"{', '.join(map(str, given))}."
            )
        values = np.array([given[name] for name in layout.names], dtype=float)
        spec = layout.spec
        alpha, gamma, beta = np.split(
            values[spec.omega + 1 : spec.shape], [self.p, self.p + self.o]
        )
        of_losses = gamma + np.r_[alpha, np.zeros(self.o)][: self.o] + 1e-12  # allow for rounding
        positive = values[spec.omega] > 0 and np.all(np.r_[alpha, of_losses, beta] >= 0)
        if not (np.isfinite(values).all() and positive):
            raise InputError(
                "Parameters must be finite, with omega > 0, and alphas, betas and each alpha + "
                f"gamma >= 0; got {given}."
            )
        layout.family.to_shape(values[spec.shape :])
        return values


@cache
def _layout_of(model: ArmaGarch) -> Layout:
    orders = (int(model.ar), int(model.ma), int(model.p), int(model.o), int(model.q))
    return Layout(bool(model.constant), *orders, FAMILIES[model.innovations])
