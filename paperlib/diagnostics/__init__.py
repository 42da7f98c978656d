"""Goodness of fit and tests of serial dependence."""

from paperlib.diagnostics.edf import (
    EdfStatistics,
    GoodnessOfFit,
    bootstrap_goodness_of_fit,
    distances,
    goodness_of_fit,
    two_sample_distances,
)
from paperlib.diagnostics.serial import arch_lm, autocorrelation, ljung_box

__all__ = [
    "EdfStatistics",
    "GoodnessOfFit",
    "arch_lm",
    "autocorrelation",
    "bootstrap_goodness_of_fit",
    "distances",
    "goodness_of_fit",
    "ljung_box",
    "two_sample_distances",
]
