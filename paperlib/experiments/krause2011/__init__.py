"""The checks of fit and the portfolio experiments of Krause (2011), chapters 5 and 6."""

from paperlib.experiments.krause2011.fit import alpha_profile, fft_errors, fit_tests, margin_tests
from paperlib.experiments.krause2011.portfolios import Strategies, ratio_gaps

__all__ = ["Strategies", "alpha_profile", "fft_errors", "fit_tests", "margin_tests", "ratio_gaps"]
