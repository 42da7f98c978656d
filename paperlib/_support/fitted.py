"""The contract that every fitted model shares."""

import html
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from paperlib._support.messages import listed
from paperlib.errors import InputError, PaperlibWarning


def wald_interval(estimate: Any, std_error: Any, coverage: float = 0.95) -> tuple[Any, Any]:
    """The ends of the Wald interval, for numbers or for Series of them."""
    if not 0 < coverage < 1:
        raise InputError(f"The coverage lies between 0 and 1, such as 0.95; got {coverage}.")
    if coverage < 0.5:  # statsmodels' `conf_int` takes the share that is left out
        message = f"This interval covers {coverage:g} only. Did you mean {1 - coverage:.6g}?"
        warnings.warn(message, PaperlibWarning, stacklevel=4)
    half_width = float(special.ndtri(0.5 + coverage / 2)) * std_error
    return estimate - half_width, estimate + half_width


def wald_table(params: pd.Series, std_errors: pd.Series, coverage: float = 0.95) -> pd.DataFrame:
    """Columns `estimate`, `std_error`, and the ends `lower` and `upper` of the Wald interval."""
    params, std_errors = _stacked(params), _stacked(std_errors)
    lower, upper = wald_interval(params, std_errors, coverage)
    table = pd.DataFrame({"estimate": params, "std_error": std_errors}, index=params.index)
    return table.assign(lower=lower, upper=upper)


def _stacked(values: pd.Series | pd.DataFrame) -> pd.Series:
    """A model made of parts has a row of parameters for each."""
    if isinstance(values, pd.Series):
        return values
    index = pd.MultiIndex.from_product([values.index.to_flat_index(), values.columns])
    return pd.Series(values.to_numpy().ravel(), index)


class _Fallback:
    """A value for models that have none. Unlike a property, a dataclass field can replace it."""

    def __init__(self, value: Callable[[Any], object]) -> None:
        self.value, self.__doc__ = value, value.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:  # else a dataclass would take this for its field's default
            raise AttributeError(self.value.__name__)
        return self.value(instance)


if TYPE_CHECKING:
    fallback = property
else:
    fallback = _Fallback


class Fitted:
    """What every fitted model offers.

    `params` holds the estimates by name and `std_errors` their standard errors. `loglik` is the
    maximised log-likelihood, and `converged` says whether the search reached its optimum. A
    quantity that the estimator does not give is NaN. A subclass supplies each of the four as a
    field, a property or a cached property; only `params` is required.
    """

    _answers_for: ClassVar[str | None] = None
    """The attribute, such as "law", whose public names the fit answers for."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A dataclass writes its own repr unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    @fallback
    def params(self) -> pd.Series:
        """The estimates, by name."""
        raise NotImplementedError

    @fallback
    def std_errors(self) -> pd.Series:
        """Standard errors, by name; NaN where there is none."""
        return self.params * np.nan

    @fallback
    def loglik(self) -> float:
        """The log-likelihood; NaN for an estimator that has none."""
        return np.nan

    @fallback
    def converged(self) -> bool:
        """Whether the search reached its optimum; always so for a closed form."""
        return True

    def conf_int(self, coverage: float = 0.95) -> pd.DataFrame:
        """Wald intervals of this `coverage`: a row per parameter, columns `lower` and `upper`."""
        return wald_table(self.params, self.std_errors, coverage)[["lower", "upper"]]

    def summary(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% Wald intervals, a row per parameter."""
        return wald_table(self.params, self.std_errors)

    @property
    def _title(self) -> str:
        name = type(self).__name__
        if self._answers_for is None:
            return name
        model = type(getattr(self, self._answers_for)).__name__
        return name if name.startswith(model) else f"{name}[{model}]"

    def _status(self) -> str:
        loglik = "" if np.isnan(self.loglik) else f"log-likelihood {self.loglik:.2f}, "
        if self.loglik == -np.inf:
            loglik = "the fitted law rules out some of the data, "
        return loglik + ("converged" if self.converged else "NOT converged")

    def __repr__(self) -> str:
        values = [
            f"{f'{name[1]}[{name[0]}]' if isinstance(name, tuple) else name}={value:.4g}"
            for name, value in _stacked(self.params).items()
        ]
        return f"<{self._title}: {listed(values, most=12) or 'no parameters'}; {self._status()}>"

    def _repr_html_(self) -> str:
        estimates = wald_table(self.params, self.std_errors)
        table = estimates.to_html(float_format="{:.4g}".format, na_rep="", max_rows=40)
        return f"<p><strong>{html.escape(self._title)}</strong>: {self._status()}</p>\n{table}"


class FittedModel(Fitted):
    """A fit that also answers for the model it holds, the attribute named in `_answers_for`."""

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before the model exists.
        if name.startswith("_") or name == self._answers_for:
            raise AttributeError(name)
        return getattr(getattr(self, str(self._answers_for)), name)

    def __dir__(self) -> set[str]:
        model = getattr(self, str(self._answers_for))
        return {*super().__dir__(), *(name for name in dir(model) if not name.startswith("_"))}
