"""Goodness of fit, tests of serial dependence, and effects with their verdicts."""

from paperlib.diagnostics.edf import (
    EdfStatistics,
    GoodnessOfFit,
    bootstrap_goodness_of_fit,
    distances,
    goodness_of_fit,
    two_sample_distances,
)
from paperlib.diagnostics.effects import Effect, Finding
from paperlib.diagnostics.serial import arch_lm, autocorrelation, ljung_box

__all__ = [
    "EdfStatistics",
    "Effect",
    "Finding",
    "GoodnessOfFit",
    "arch_lm",
    "autocorrelation",
    "bootstrap_goodness_of_fit",
    "distances",
    "goodness_of_fit",
    "ljung_box",
    "two_sample_distances",
]
