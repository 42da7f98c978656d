"""A whole stable fit beside that of levy-stable, which interpolates a table of densities."""

import levy
from harness import Measurement, best_times

from paperlib.distributions import Stable


def measure():
    # In percent, since the peer's search is made for data of about unit size.
    sample = Stable(1.7, 0.2, 1.0).rvs(2500, rng=0)
    ours, theirs = best_times(lambda: Stable.fit(sample), lambda: levy.fit(sample))
    alpha, beta, location, scale = levy.fit(sample).params.as_tuple()
    # One density judges both estimates.
    laws = Stable.fit(sample).law, Stable(alpha, beta, scale, location)
    own, peer = (law.logpdf(sample).sum() for law in laws)
    if abs(own - peer) > 0.01:
        raise RuntimeError(f"The fits reached different optima: {own:.3f} and {peer:.3f}.")
    yield Measurement(
        "Stable law: a whole fit to 2,500 returns",
        ours,
        "levy-stable",
        theirs,
        target=5,
        note=f"log-likelihood {own:.3f} against {peer:.3f}",
    )
