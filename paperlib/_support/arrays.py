"""Array types, and the checks that every estimator makes on its input."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from paperlib.errors import DataWarning, InputError, PaperlibWarning

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Seed = np.random.Generator | np.random.SeedSequence | int | None
"""A generator, or anything that `numpy.random.default_rng` makes one from."""
ROUNDING = 1e-10
"""Two returns are equal if they differ by less than this share of their size."""


def as_sample(values: ArrayLike, minimum: int, purpose: str) -> FloatArray:
    """One finite, non-constant series of at least `minimum` values, as a contiguous array."""
    label = getattr(values, "name", None)
    subject = "The series" if label is None else f"The series '{label}'"
    sample = _as_floats(values, purpose)
    if sample.ndim == 2 and sample.shape[1] == 1:
        sample = sample[:, 0]
    if sample.ndim != 1:
        raise InputError(
            f"{purpose} takes one series, not an array of shape {sample.shape}. Pick one column."
        )
    _check_series(sample, minimum, subject, purpose)
    return np.ascontiguousarray(sample)


def as_panel(values: ArrayLike, minimum: int, purpose: str) -> FloatArray:
    """Observations by assets, fit for estimating a correlation matrix."""
    panel = _as_floats(values, purpose)
    if panel.ndim != 2 or panel.shape[1] == 0:
        raise InputError(f"{purpose} takes a table of observations by assets, not {panel.shape}.")
    count, assets = panel.shape
    names = getattr(values, "columns", range(1, assets + 1))
    if count <= assets and count > 1:
        raise InputError(
            f"{purpose[0].upper()}{purpose[1:]} needs more observations than assets, but has "
            f"{assets} assets and {count} observations. Use fewer assets or a longer sample."
        )
    high, low = panel.max(axis=0, initial=-np.inf), panel.min(axis=0, initial=np.inf)
    with np.errstate(invalid="ignore"):
        sound = (count >= minimum) & (high > low + 1e-10 * np.abs(high)) & np.isfinite(low)
    for asset in np.flatnonzero(~sound):
        _check_series(panel[:, asset], minimum, f"Asset '{names[asset]}'", purpose)
    correlation = np.atleast_2d(np.corrcoef(panel, rowvar=False))
    twins = np.argwhere(np.triu(np.abs(correlation) > 1 - 1e-10, k=1))
    if len(twins):
        first, second = twins[0]
        raise InputError(
            f"Assets '{names[first]}' and '{names[second]}' are duplicates: their returns are "
            "perfectly correlated. Leave one of them out."
        )
    return np.ascontiguousarray(panel)


def as_probabilities(levels: ArrayLike) -> FloatArray:
    """Probabilities, each strictly between 0 and 1."""
    array = np.asarray(levels, dtype=float)
    if not ((array > 0) & (array < 1)).all():
        raise InputError(
            f"A level is a probability between 0 and 1, such as 0.01 for 1%; got {levels!s}."
        )
    return array


def as_levels(levels: ArrayLike) -> FloatArray:
    """Tail probabilities. One above a half is probably a confidence, and draws a warning."""
    array = as_probabilities(levels)
    # The margin lets through a median that was computed.
    if (highest := array.max(initial=0)) > 0.5 + 1e-9:
        warnings.warn(
            f"A level is the probability of the tail of losses, so {highest:g} lies among the "
            f"gains. For {100 * highest:g}% confidence, give the level {1 - highest:.6g}.",
            PaperlibWarning,
            stacklevel=3,
        )
    return array


def warn_of_prices(returns: ArrayLike) -> None:
    """Warn if a finite series of `returns`, or a column of a table, moves like a price.

    Such a series is positive and smooth (unlike uniforms). It is also large, or else it takes small
    steps (unlike a volatility) both ways (unlike interest).
    """
    values = _as_floats(returns, "A model of returns")
    if values.ndim == 1 and min(values[:10].tolist(), default=0) <= 0:
        return  # the usual case, and quick to see
    table = values.reshape(len(values), -1)
    for column in np.flatnonzero(table.min(axis=0) > 0) if len(table) >= 10 else ():
        level, steps = table[:, column].mean(), np.diff(table[:, column])
        step, both_ways = np.abs(steps).mean(), min(np.mean(steps > 0), np.mean(steps < 0)) > 0.3
        if level > max(0.5, 4 * step) or (both_ways and level > 40 * step):
            names = getattr(returns, "columns", [getattr(returns, "name", None)] * table.shape[1])
            subject = "A series" if names[column] is None else f"The series '{names[column]}'"
            warnings.warn(
                f"{subject} looks like prices, not returns: it is always positive and moves in "
                "small steps. Pass `np.log(prices).diff().dropna()`, or subtract 1 from gross "
                "returns.",
                DataWarning,
                stacklevel=3,
            )
            return


def merge_ties(sample: FloatArray) -> FloatArray:
    """`sample`, with the values that differ by rounding alone made equal.

    The same move of a price on a tick grid gives returns that differ in their last digits, and
    differently on each processor.

    >>> len(set(merge_ties(np.array([0.1 + 0.2, 0.3, 0.4]))))
    2
    """
    ordered, tail = np.sort(sample), len(sample) // 20
    gaps = np.diff(ordered)
    apart = gaps > ROUNDING * max(-ordered[tail], ordered[-1 - tail])
    if not gaps[~apart].any():
        return sample
    lowest = ordered[np.append(True, apart)]
    return lowest[lowest.searchsorted(sample, side="right") - 1]


def check_ties(sample: FloatArray, purpose: str, remedy: str = "Use longer periods.") -> float:
    """The share of the commonest value, with a warning if it distorts the fit of a continuous law.

    From a tenth of zero returns on, a fitted 1% VaR is exceeded about half as often as it should
    be; towards one half the scale collapses, and it is exceeded ten times too often.
    """
    count = np.unique(merge_ties(sample), return_counts=True)[1].max()
    share = float(count / len(sample))
    if share >= 0.1 and count >= 10:
        warnings.warn(
            f"{share:.0%} of the values are equal, as stale or coarsely rounded prices make them. "
            f"That can distort {purpose[0].lower()}{purpose[1:]}, above all its tails. {remedy}",
            DataWarning,
            stacklevel=3,
        )
    return share


def _as_floats(values: ArrayLike, purpose: str) -> FloatArray:
    try:
        if isinstance(values, pd.DataFrame):
            return values.to_numpy(dtype=float)  # several times quicker than numpy's way in
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{purpose} takes numbers only: {error}.") from None


def _check_series(series: FloatArray, minimum: int, subject: str, purpose: str) -> None:
    if len(series) < minimum:
        raise InputError(
            f"The sample is too short: {purpose} needs at least {minimum} observations and has "
            f"{len(series)}. Use a longer sample."
        )
    low, high = float(series.min()), float(series.max())  # a missing value makes both NaN
    if not -np.inf < low <= high < np.inf:
        bad = np.flatnonzero(~np.isfinite(series))
        raise InputError(
            f"{subject} has {len(bad)} missing or infinite values, the first at position "
            f"{bad[0]}. Drop them first."
        )
    # Relative, so that rounding noise around a constant growth rate counts as constant.
    if high - low <= 1e-11 * max(high, -low):
        raise InputError(f"{subject} is constant, so it has no risk to model. Leave it out.")
