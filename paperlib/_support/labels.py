"""Matching what is given by name to a model's assets.

A Series, a mapping or a DataFrame is matched by name, so its order never matters. A list or an
array is taken in the model's order, and so are pandas' default labels 0, 1, 2, ... A model that was
built from bare arrays has no names (`assets` is None) and can only take things in the order given;
names given to it bring a warning that says so.
"""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.arrays import FloatArray
from paperlib._support.messages import did_you_mean, listed
from paperlib.errors import DataWarning, InputError

Assets = tuple[Hashable, ...] | None
"""A model's asset names in its own order, or None if it has none."""
ByAsset = ArrayLike | Mapping[Any, float]
"""Numbers for the assets: by name in a Series or a mapping, or else in the model's order."""


def assets_of(*labelled: object) -> Assets:
    """The names of the first argument that has any: a table's columns, an index, or keys."""
    for each in labelled:
        names = _labels(each)
        if names is not None and names != tuple(range(len(names))):
            _refuse_duplicates(names, "The data")
            return names
    return None


def by_asset(
    values: ByAsset, assets: Assets, count: int, name: str, missing: float | None = None
) -> FloatArray:
    """One number for each of `count` assets, in the model's order; a scalar stands for them all.

    An asset that is left out by name gets `missing` (0 for a weight, infinity for a bound), or is
    refused if that is None. `name` is the argument's, for messages.
    """
    given = list(values.values()) if isinstance(values, Mapping) else values
    try:
        vector = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` takes numbers only: {error}.") from None
    if not (np.isfinite(vector) | (vector == missing)).all():
        raise InputError(f"`{name}` has missing or infinite values.")
    if vector.ndim == 0:
        return np.full(count, vector)
    if vector.ndim == 1:
        places = _places(_labels(values), assets, name, complete=missing is None)
        if places is not None:
            aligned = np.full(count, missing, dtype=float)
            aligned[places] = vector
            return aligned
    if vector.shape != (count,):
        raise InputError(
            f"`{name}` needs one number for each of {count} assets, not {vector.shape}."
        )
    return vector


def as_weights(weights: ByAsset, assets: Assets, count: int) -> FloatArray:
    """A user's portfolio weights in the model's order. An asset that is left out is not held."""
    vector = by_asset(weights, assets, count, "weights", missing=0.0)
    check_weights(vector)
    return vector


def check_weights(weights: FloatArray) -> None:
    """Warn of weights that are too large to be fractions of a portfolio, even a leveraged one."""
    total, gross = float(weights.sum()), float(np.abs(weights).sum())
    if abs(total - 1) < 0.02 or gross < 10 or (abs(total) < 10 and np.abs(weights).max() < 10):
        return
    if abs(total - 100) < 1:
        meant = "percentages: divide them by 100"
    else:
        meant = "amounts of money: divide them by the portfolio's value, or read the risk as money"
        if np.all(weights == np.round(weights)):
            meant = f"numbers of shares: multiply each by its price first. Or they are {meant}"
    message = f"The weights sum to {total:,.6g}, not 1. They look like {meant}."
    warnings.warn(message, DataWarning, stacklevel=4)


def by_column(table: Any, assets: Assets, name: str) -> Any:
    """A DataFrame with its columns (a Series, its entries) in the model's order; else as given."""
    places = _places(_labels(table), assets, name, complete=True)
    if places is None:
        return table
    if isinstance(table, Mapping):
        return np.stack([table[asset] for asset in assets or ()], axis=-1)
    return table.take(np.argsort(places), axis=table.ndim - 1)


def by_row_and_column(matrix: Any, assets: Assets, name: str) -> Any:
    """A labelled covariance or correlation matrix in the model's order; else as given."""
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    if assets_of(matrix.T) is None:  # unnamed rows follow the columns
        matrix = matrix.set_axis(matrix.columns) if len(matrix) == matrix.shape[1] else matrix
    return by_column(by_column(matrix, assets, name).T, assets, name).T


def position(asset: Hashable, assets: Assets, count: int, name: str) -> int:
    """The place of one asset, given by position or by name."""
    if isinstance(asset, int | np.integer) and -count <= asset < count:
        place = int(asset) % count
        if assets is not None and asset in assets and assets[place] != asset:
            message = f"`{name}` = {asset} is read as a position, so it is asset {assets[place]!r}."
            warnings.warn(message, DataWarning, stacklevel=3)
        return place
    if assets is not None and asset in assets:
        return assets.index(asset)
    if assets is None or isinstance(asset, int | np.integer):
        raise InputError(f"`{name}` is a position among the {count} series; got {asset!r}.")
    raise _unknown([asset], assets, name)


def named(name: str, values: ArrayLike, assets: Assets) -> pd.Series:
    """Parameters `name[A]` from a vector, or `name[A, B]` from above the diagonal of a matrix."""
    array = np.asarray(values, dtype=float)
    labels = assets or range(len(array))
    if array.ndim == 1:
        return pd.Series(array, [f"{name}[{label}]" for label in labels])
    rows, columns = np.triu_indices(len(array), 1)
    pairs = [f"{name}[{labels[i]}, {labels[j]}]" for i, j in zip(rows, columns, strict=True)]
    return pd.Series(array[rows, columns], pd.Index(pairs, dtype=str))


def dates_of(data: object) -> pd.Index | None:
    """The index of a Series or a DataFrame, for a result's `to_frame`."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def _labels(values: object) -> Assets:
    if isinstance(values, pd.DataFrame):
        return tuple(values.columns)
    return tuple(values.keys()) if isinstance(values, pd.Series | Mapping) else None


def _places(names: Assets, assets: Assets, name: str, complete: bool) -> list[int] | None:
    """Where each name stands among the assets; None if the order given is to be kept."""
    if names is None or names == assets:
        return None
    default = names == tuple(range(len(names)))
    if assets is None and set(names) == set(range(len(names))):
        return None if default else [int(str(each)) for each in names]
    if assets is None:
        warnings.warn(
            f"`{name}` has names ({listed(names)}) but the model has none, so they are taken in "
            "the order given. Build the model from a DataFrame to match by name.",
            DataWarning,
            stacklevel=4,
        )
        return None
    _refuse_duplicates(names, f"`{name}`")
    places = {asset: place for place, asset in enumerate(assets)}
    if unknown := [each for each in names if each not in places]:
        if default:
            return None
        raise _unknown(unknown, assets, name)
    if complete and len(names) < len(assets):
        absent = [asset for asset in assets if asset not in names]
        raise InputError(f"`{name}` leaves out {listed(absent)}. Give every asset of the model.")
    return [places[each] for each in names]


def _unknown(names: Sequence[Hashable], assets: Sequence[Hashable], name: str) -> InputError:
    hint = did_you_mean(names[0], map(str, assets))
    return InputError(
        f"`{name}` names {listed([repr(each) for each in names])}, but the assets are "
        f"{listed(assets)}.{hint}"
    )


def _refuse_duplicates(names: Sequence[Hashable], subject: str) -> None:
    if len(set(names)) < len(names):
        twice = [each for each in dict.fromkeys(names) if names.count(each) > 1]
        raise InputError(f"{subject} names {listed(twice)} more than once. Keep one of each.")
