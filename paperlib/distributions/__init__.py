"""Probability laws under one contract."""

from paperlib.distributions.base import Law, LawFit, StandardNormal
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.extreme_value import GeneralisedExtremeValue, TwoSidedPareto
from paperlib.distributions.fourier import fft_cdf, fft_pdf
from paperlib.distributions.multivariate_normal import JointLaw, MultivariateNormal
from paperlib.distributions.multivariate_nts import MultivariateNTS, MultivariateNTSFit
from paperlib.distributions.nig import StandardNIG, fit_nig
from paperlib.distributions.nts import StandardNTS
from paperlib.distributions.stable import Stable
from paperlib.distributions.student import StandardT
from paperlib.distributions.subordinator import TemperedStableSubordinator

__all__ = [
    "Empirical",
    "GeneralisedExtremeValue",
    "JointLaw",
    "Law",
    "LawFit",
    "MultivariateNTS",
    "MultivariateNTSFit",
    "MultivariateNormal",
    "Stable",
    "StandardNIG",
    "StandardNTS",
    "StandardNormal",
    "StandardT",
    "TemperedStableSubordinator",
    "TwoSidedPareto",
    "fft_cdf",
    "fft_pdf",
    "fit_nig",
]
