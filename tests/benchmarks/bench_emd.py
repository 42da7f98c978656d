"""Empirical mode decomposition against PyEMD, and the NIG law against scipy."""

import numpy as np
from harness import Measurement, best_times
from PyEMD import EMD
from scipy import stats

from paperlib.data.catalogue.sets import load_dataset
from paperlib.distributions import fit_nig
from paperlib.timeseries import emd


def measure():
    # In percent, because PyEMD's thresholds are absolute and it stops early on small numbers.
    returns = 100 * load_dataset("sp500").returns().to_numpy()[:, 0]
    # The number of siftings varies from window to window, so time several.
    windows = [returns[first : first + 2768] for first in range(0, 961, 240)]
    ours, peers = best_times(
        lambda: [emd(window) for window in windows],
        lambda: [EMD()(window) for window in windows],
        repeats=3,
    )
    own, peer = emd(windows[0]).components, EMD()(windows[0])
    yield Measurement(
        "Empirical mode decomposition of 2,768 returns",
        ours / len(windows),
        "PyEMD",
        peers / len(windows),
        target=10,
        note=f"{len(own)} and {len(peer)} components; the first modes correlate "
        f"{np.corrcoef(own[0], peer[0])[0, 1]:.2f}",
    )

    sample = windows[0]
    ours, peers = best_times(
        lambda: fit_nig(sample), lambda: stats.norminvgauss.fit(sample), repeats=3
    )
    peer_loglik = stats.norminvgauss.logpdf(sample, *stats.norminvgauss.fit(sample)).sum()
    yield Measurement(
        "NIG fit to 2,768 returns",
        ours,
        "scipy",
        peers,
        note=f"log-likelihoods {fit_nig(sample).loglik:.3f} and {peer_loglik:.3f}",
    )
