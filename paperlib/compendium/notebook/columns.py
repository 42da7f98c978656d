"""The headings and number formats of the library's results, alike in every chapter."""

from collections.abc import Sequence

import pandas as pd

from paperlib.compendium.prose import percent

Column = str | tuple[str, str] | tuple[str, str, str]
"""A column's name; or its name and heading; or its name, heading and number format."""

_SHARED: dict[str, tuple[str, str | None]] = {
    "estimate": ("Estimate", None),
    "std_error": ("Standard error", None),
    "lower": ("Lower", None),
    "upper": ("Upper", None),
    "loglik": ("Log-likelihood", ".2f"),
    "statistic": ("Statistic", None),
    "p_value": ("p-value", ".3f"),
    "alpha": ("α", None),
    "theta": ("θ", None),
    "beta": ("β", None),
    "nu": ("ν", ".1f"),
    "deviation": ("Deviation", ".3%"),
    "skewness": ("Skewness", ".2f"),
    "excess_kurtosis": ("Excess kurtosis", ".1f"),
    "autocorrelation": ("Lag-1 autocorrelation", ".2f"),
    "zero_returns": ("Zero returns", ".1%"),
    "var": ("VaR", ".2%"),
    "avar": ("AVaR", ".2%"),
    "expected": ("Expected", ".1f"),
    "exceedances": ("Exceedances", "d"),
    "rate": ("Rate", ".2%"),
    "p_uc": ("Coverage", ".3f"),
    "p_ind": ("Independence", ".3f"),
    "p_cc": ("Conditional coverage", ".3f"),
    "p_tail": ("Berkowitz tail", ".3f"),
    "p_es": ("Shortfall", ".3f"),
}


def headed(frame: pd.DataFrame, columns: Sequence[Column]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The chosen columns under their headings, and their formats. Levels are put in percent."""
    headings, formats = {}, {}
    for column in columns:
        name, *given = [column] if isinstance(column, str) else list(column)
        shared = _SHARED.get(name, (_sentence_case(name), None))
        heading = given[0] if given else shared[0]
        number_format = given[1] if len(given) > 1 else shared[1]
        headings[name] = heading
        if number_format:
            formats[heading] = number_format
    frame = frame[list(headings)].rename(columns=headings)
    if "level" in frame.index.names:
        frame = frame.rename(index=percent, level="level")
    return frame.rename_axis([name and _sentence_case(name) for name in frame.index.names]), formats


def _sentence_case(name: str) -> str:
    is_word = name.isascii() and name.islower() and len(name) > 2  # a symbol keeps its case
    return name.replace("_", " ").capitalize() if is_word else name
