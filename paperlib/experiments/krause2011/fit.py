"""How well an NTS law fits, and how accurately it is computed."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib.diagnostics import goodness_of_fit
from paperlib.distributions import Law, LawFit, StandardNTS, fft_cdf, fft_pdf
from paperlib.distributions.multivariate_normal import JointLaw


def fit_tests(sample: ArrayLike, law: Law) -> pd.DataFrame:
    """The tests of appendix D, with `law` taken as known: rows KS, AD and AD² of `sample`."""
    table = goodness_of_fit(sample, law).summary().drop("CvM")
    return table.set_axis(["Statistic", "p-value"], axis="columns")


def margin_tests(table: pd.DataFrame, joint: JointLaw) -> pd.DataFrame:
    """`fit_tests` of each column of `table` against its margin of `joint`, a row per asset."""
    rows = [
        fit_tests(table[name], joint.portfolio(alone)).to_numpy().ravel()
        for name, alone in zip(table, np.eye(table.shape[1]), strict=True)
    ]
    return pd.DataFrame(rows, list(table), ["KS", "KS p", "AD", "AD p", "AD²", "AD² p"])


def rescaled_fit(sample: ArrayLike, start: StandardNTS) -> LawFit[Law]:
    """Section 5.3.2's estimate: the `sample`'s mean and deviation, then a shape from `start`."""
    values = np.asarray(sample, dtype=float)
    mean, deviation = values.mean(), values.std(ddof=1)
    fit = StandardNTS.fit((values - mean) / deviation, start)
    return replace(cast(LawFit[Law], fit), law=fit.law.scaled(mean, deviation))


def alpha_profile(sample: ArrayLike, alphas: ArrayLike) -> pd.Series:
    """The standard NTS log-likelihood of `sample` at each of `alphas`, with θ and β refitted."""
    return pd.Series({a: StandardNTS.fit(sample, alpha=a).loglik for a in np.asarray(alphas)})


def fft_errors(law: StandardNTS) -> dict[str, pd.Series]:
    """Relative errors of section 5.3.3's two FFTs for `law`, from -40 deviations to 0.

    The grid has 8,192 points over ±64 deviations; the law's contour integrals count as exact. An
    absolute error under 1e-13 is rounding, and is given as that bound.
    """
    errors = {}
    for name, invert, exact in [("Density", fft_pdf, law.pdf), ("Gil-Pelaez", fft_cdf, law.cdf)]:
        x, values = invert(law.characteristic_function, 2**13, np.pi / 64)
        kept = np.flatnonzero((x > -40) & (x < 0))[::16]
        truth = exact(x[kept]).clip(1e-300)
        errors[name] = pd.Series(abs(values[kept] - truth).clip(1e-13) / truth, x[kept])
    return errors
