"""A portfolio's return over several periods, from paths through each asset's GARCH recursion."""

from collections.abc import Callable
from numbers import Integral

import numpy as np

from paperlib._support.arrays import FloatArray
from paperlib.distributions.empirical import Empirical
from paperlib.errors import InputError
from paperlib.timeseries.garch.panel import GarchPanel

# Paths are made in batches of about this many innovations (32 MB), which bounds the memory.
_BATCH = 4_000_000


def compounded_paths(
    panel: GarchPanel,
    draw: Callable[[int], FloatArray],
    weights: FloatArray,
    horizon: int,
    size: int,
) -> Empirical:
    """The law of (1 + r[1]) ... (1 + r[horizon]) - 1, with `weights` restored every period.

    `draw(count)` gives independent innovations, `count` by assets. A path that loses everything
    stays at -1.
    """
    if not all(isinstance(count, Integral) and count >= 1 for count in (horizon, size)):
        raise InputError(
            f"The horizon and the number of paths are whole numbers from 1; got {horizon}, {size}."
        )
    batch, totals = max(1, _BATCH // (horizon * len(weights))), []
    for done in range(0, size, batch):
        paths = min(batch, size - done)
        innovations = draw(horizon * paths).T.reshape(len(weights), horizon, paths)
        returns = np.zeros((horizon, paths))
        for margin, weight, own in zip(panel._latest, weights, innovations, strict=True):
            if weight:
                returns += weight * margin.simulate(own).returns
        growth = np.prod(np.maximum(1 + returns, 0), axis=0)
        totals.append(growth - 1)
    return Empirical(np.concatenate(totals))
