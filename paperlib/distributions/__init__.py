"""Probability laws under one contract."""

from paperlib.distributions.base import Law, LawFit, StandardNormal
from paperlib.distributions.empirical import Empirical
from paperlib.distributions.extreme_value import GeneralisedExtremeValue, TwoSidedPareto
from paperlib.distributions.fourier import fft_cdf, fft_pdf
from paperlib.distributions.multivariate_normal import JointLaw, MultivariateNormal
from paperlib.distributions.nig import StandardNIG, fit_nig
from paperlib.distributions.nts.least_squares import fit_nts_curve
from paperlib.distributions.nts.multivariate import MultivariateNTS, MultivariateNTSFit
from paperlib.distributions.nts.standard import StandardNTS
from paperlib.distributions.nts.subordinator import TemperedStableSubordinator
from paperlib.distributions.skewed_student import StandardSkewedT
from paperlib.distributions.stable import Stable
from paperlib.distributions.student import StandardT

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
    "StandardSkewedT",
    "StandardT",
    "TemperedStableSubordinator",
    "TwoSidedPareto",
    "fft_cdf",
    "fft_pdf",
    "fit_nig",
    "fit_nts_curve",
]
