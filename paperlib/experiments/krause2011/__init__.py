"""The checks of fit, portfolio experiments and verdicts of Krause (2011), chapters 5 and 6."""

from paperlib.experiments.krause2011.fit import (
    alpha_profile,
    fft_errors,
    fit_tests,
    margin_tests,
    rescaled_fit,
)
from paperlib.experiments.krause2011.gaps import (
    VendorNoise,
    garch_tables,
    price_noise,
    static_tables,
    traced_gaps,
)
from paperlib.experiments.krause2011.portfolios import Strategies, record
from paperlib.experiments.krause2011.rules import (
    advantage,
    backtest_rules,
    effects,
    innovation_rules,
    most,
    plain_count,
    static_rules,
    static_worlds,
)

__all__ = [
    "Strategies",
    "VendorNoise",
    "advantage",
    "alpha_profile",
    "backtest_rules",
    "effects",
    "fft_errors",
    "fit_tests",
    "garch_tables",
    "innovation_rules",
    "margin_tests",
    "most",
    "plain_count",
    "price_noise",
    "record",
    "rescaled_fit",
    "static_rules",
    "static_tables",
    "static_worlds",
    "traced_gaps",
]
