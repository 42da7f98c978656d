"""The ARMA-GARCH model, with mean and variance estimated jointly."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._arrays import FloatArray, Seed, as_sample, warn_of_prices
from paperlib.distributions.base import Size
from paperlib.errors import ConvergenceWarning, InputError
from paperlib.timeseries.garch.estimation import MAX_PERSISTENCE, estimate, has_collapsed
from paperlib.timeseries.garch.innovations import FAMILIES
from paperlib.timeseries.garch.likelihood import Layout, run_filter
from paperlib.timeseries.garch.results import GarchFilter, GarchFit, GarchPaths, as_finite, drive

Params: TypeAlias = Mapping[str, float] | pd.Series | GarchFilter
"""Parameters by name, or an earlier result that holds them."""

OBSERVATIONS_PER_PARAMETER = 10

_shared_layout = cache(Layout)


@dataclass(frozen=True)
class ArmaGarch:
    """ARMA(ar, ma)-GARCH(p, q) with unit-variance innovations z (Krause 2011, 6.1 and 6.2).

    ::

        r[t] = const + sum_i ar_i r[t-i] + sum_j ma_j e[t-j] + e[t],    e[t] = sigma[t] z[t]
        sigma[t]² = omega + sum_{i<=p} alpha_i e[t-i]² + sum_{j<=q} beta_j sigma[t-j]²

    `innovations` is "normal", "t" (parameter nu) or "nig" (nig_theta, nig_beta). Without
    `constant`, const is 0. Returns may be in any unit.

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
    innovations: Literal["normal", "t", "nig"] = "normal"
    constant: bool = True

    def __post_init__(self) -> None:
        for name in ("ar", "ma", "p", "q"):
            order = getattr(self, name)
            if not isinstance(order, Integral) or order < 0:
                raise InputError(f"{name} is a number of lags, 0 or more; got {order!r}.")
        if self.q > 0 and self.p == 0:
            raise InputError("With p = 0 the betas cannot be identified. Use p >= 1, or q = 0.")
        if self.innovations not in FAMILIES:
            raise InputError(f"innovations is one of {list(FAMILIES)}, not {self.innovations!r}.")

    def __str__(self) -> str:
        return f"ARMA({self.ar},{self.ma})-GARCH({self.p},{self.q})-{self.innovations}"

    @property
    def _layout(self) -> Layout:
        orders = (int(self.ar), int(self.ma), int(self.p), int(self.q))
        return _shared_layout(bool(self.constant), *orders, FAMILIES[self.innovations])

    @property
    def min_observations(self) -> int:
        """The shortest sample that `fit` accepts: ten observations per parameter."""
        return OBSERVATIONS_PER_PARAMETER * len(self._layout.names)

    def fit(self, x: ArrayLike, start: Params | None = None, *, warn: bool = True) -> GarchFit:
        """Maximum likelihood, with the alphas and betas summing to at most 1 - 1e-6.

        Without `start` several starts are tried. With one, such as the previous window's fit,
        the search ends at the nearest maximum, several times sooner; if it fails, the usual starts
        follow. A loop that counts failures through `converged` can turn off `warn`.
        """
        layout = self._layout
        returns = as_sample(x, self.min_observations, str(self))
        if warn:
            warn_of_prices(x)
        scale = float(returns.std() if self.constant else np.sqrt(np.mean(returns**2)))
        guess = None
        if start is not None:
            guess = layout.rescale(layout.to_coordinates(self._vector(start)), 1 / scale)
        best = estimate(layout, returns / scale, guess)
        collapsed = has_collapsed(layout, returns, best.x)
        converged = best.converged and not collapsed
        if warn and not converged:
            cause = (
                "has no maximum, because most returns are equal. Use longer bars or normal "
                "innovations."
                if collapsed
                else "stopped short of a maximum. Fewer lags or a longer sample may help."
            )
            message = f"The {self} fit to {len(returns)} returns {cause}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        values = layout.rescale(layout.to_params(best.x), scale)
        series = best.point.series * np.array([[scale], [scale], [scale**2], [scale**2]])
        return GarchFit(layout, values, series, best.x, scale, converged, best.iterations)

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
        padded = layout.padded(returns, training)
        series = run_filter(padded, layout.split(values), layout.pad, training)
        return GarchFilter(layout, values, series)

    def simulate(
        self, params: Params, innovations: ArrayLike, *, initial_variance: float | None = None
    ) -> GarchPaths:
        """Paths driven by any `innovations`, of shape (steps,) or (steps, paths).

        They start from the long-run mean and variance. On the persistence bound there is no
        long-run variance, and `initial_variance` is needed.
        """
        c = self._layout.split(self._vector(params))
        if initial_variance is None:
            persistence = c.alpha.sum() + c.beta.sum()
            if persistence > MAX_PERSISTENCE - 1e-9:
                raise InputError(
                    f"The alphas and betas sum to {persistence:.6f}, so there is no long-run "
                    "variance to start from. Pass initial_variance."
                )
            initial_variance = c.omega / (1 - persistence)
        if not 0 < initial_variance < np.inf:
            raise InputError(f"initial_variance must be positive; got {initial_variance}.")
        level = c.const / (1 - c.ar.sum()) if c.ar.sum() < 1 else 0.0
        state = np.array([[level], [0.0], [initial_variance], [initial_variance]])
        return drive(c, np.repeat(state, self._layout.pad, axis=1), innovations)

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
        law = layout.family.law(self._vector(params)[layout.shape :])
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
        c = layout.split(values)
        if not (np.isfinite(values).all() and c.omega > 0 and np.all(np.r_[c.alpha, c.beta] >= 0)):
            raise InputError(
                f"Parameters must be finite, with omega > 0 and alphas and betas >= 0; got {given}."
            )
        layout.family.to_shape(c.shape)
        return values
