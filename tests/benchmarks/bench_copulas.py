"""The t copula's fit, beside the usual route through a library's density."""

import numpy as np
from harness import Measurement, best_times
from scipy import optimize
from statsmodels.distributions.copula.api import StudentTCopula

from paperlib.dependence import StudentCopula


def two_stage_loglik(u):
    """Correlations from Kendall's tau, then a search over nu alone."""
    correlation = StudentTCopula(df=5, k_dim=u.shape[1]).fit_corr_param(u)

    def loss(log_nu):
        return -StudentTCopula(correlation, np.exp(log_nu), u.shape[1]).logpdf(u).sum()

    return -optimize.minimize_scalar(loss, bounds=np.log([1, 200]), options={"xatol": 3e-3}).fun


def measure():
    u = StudentCopula(0.4 + 0.6 * np.eye(6), 5.0).rvs(5000, rng=0)
    ours, peer = best_times(lambda: StudentCopula.fit(u), lambda: two_stage_loglik(u), repeats=3)
    yield Measurement(
        "t copula, full maximum likelihood on 5,000 × 6",
        ours,
        "statsmodels, Kendall's tau and a search over ν",
        peer,
        note=f"log-likelihood {StudentCopula.fit(u).loglik:.1f} against {two_stage_loglik(u):.1f}",
    )
