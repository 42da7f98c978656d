"""The NTS law, which has no closed form, beside scipy's NIG law, which is its case alpha = 1."""

from functools import partial

import numpy as np
from harness import Measurement, best_times
from scipy import stats

from paperlib.distributions import StandardNTS


def measure():
    # Close to the law of daily Dow Jones returns.
    sample = StandardNTS(1.16, 0.18, -0.03).rvs(2500, 0)
    sample = (sample - sample.mean()) / sample.std()
    ours, peer = best_times(lambda: StandardNTS.fit(sample), lambda: stats.norminvgauss.fit(sample))
    peer_loglik = stats.norminvgauss.logpdf(sample, *stats.norminvgauss.fit(sample)).sum()
    yield Measurement(
        "NTS fit, 2,500 returns, three starts and standard errors",
        ours,
        "scipy norminvgauss.fit",
        peer,
        target=1.0,
        note=f"log-likelihood {StandardNTS.fit(sample).loglik:.2f} against {peer_loglik:.2f}",
    )

    # Both are the symmetric NIG law with variance 1.
    law, same_law = StandardNTS(1.0, 0.5, 0.0), stats.norminvgauss(1.0, 0.0)
    levels = np.array([0.05, 0.01, 0.005, 0.001])
    for task, method, argument in [
        ("NTS distribution function, 2,500 points", "cdf", sample),
        ("NTS quantile, 4 levels", "ppf", levels),
    ]:
        calls = [partial(getattr(each, method), argument) for each in (law, same_law)]
        ours, peer = best_times(*calls, repeats=2)
        gap = np.abs(calls[0]() - calls[1]()).max()
        yield Measurement(
            task, ours, f"scipy norminvgauss.{method}", peer, note=f"largest difference {gap:.0e}"
        )
