"""A whole stable fit beside one evaluation of scipy's stable likelihood."""

from harness import Measurement, best_times
from scipy import stats

from paperlib.distributions.stable import Stable


def measure():
    sample = Stable(1.7, 0.2, 0.01).rvs(2500, rng=0)
    fit = Stable.fit(sample)
    peer = stats.levy_stable(fit.alpha, fit.beta, fit.s1_location, fit.scale)
    logliks = []
    (ours,) = best_times(lambda: Stable.fit(sample))
    (theirs,) = best_times(lambda: logliks.append(peer.logpdf(sample).sum()), repeats=1)
    yield Measurement(
        "Stable law: a whole fit to 2,500 returns",
        ours,
        "scipy levy_stable: one likelihood",
        theirs,
        target=10,
        note=f"log-likelihood {fit.loglik:.3f} against {logliks[0]:.3f}",
    )
