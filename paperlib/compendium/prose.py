"""Numbers, dates and lists as they read in a sentence, alike in every chapter."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paperlib._support.messages import counted, p_text

__all__ = [
    "counted",
    "interval",
    "listed",
    "number",
    "numbers",
    "p_text",
    "percent",
    "span",
    "tally",
    "when",
]


def percent(level: float) -> str:
    """0.025 as "2.5%"."""
    return f"{100 * level:g}%"


def when(time: pd.Timestamp) -> str:
    """The date, and the time of day if there is one."""
    return f"{time:%Y-%m-%d}" if time == time.normalize() else f"{time:%Y-%m-%d %H:%M}"


def number(value: float, number_format: str = ".3f") -> str:
    """The value with a true minus sign, and with no sign if it rounds to zero.

    >>> number(-0.25), number(-0.0001), number(0.031, "+.1%")
    ('−0.250', '0.000', '+3.1%')
    """
    text = format(value, number_format)
    if text.startswith("-") and not text.strip("-0.%"):
        text = format(0, number_format)
    return text.replace("-", "−")


def numbers(values: Iterable[float], number_format: str = ".3f") -> str:
    """The values, separated by commas."""
    return ", ".join(number(value, number_format) for value in values)


def interval(estimate: float, lower: float, upper: float, number_format: str = ".3f") -> str:
    """An estimate with its interval.

    >>> interval(0.52, 0.49, 0.55, ".2f")
    '0.52 (0.49 to 0.55)'
    """
    return "{} ({} to {})".format(*(number(x, number_format) for x in (estimate, lower, upper)))


def span(values: ArrayLike, number_format: str = ".3f") -> str:
    """From the least of the values to the greatest, or one number if those read the same.

    >>> span([3.0, 1.0, 2.0], ".1f")
    '1.0 to 3.0'
    """
    low, high = (number(end(np.asarray(values)), number_format) for end in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def tally(flags: ArrayLike) -> str:
    """How many of the flags are true.

    >>> tally([True, False, True])
    '2 of 3'
    """
    return f"{np.count_nonzero(flags):,} of {np.size(flags):,}"


def listed(items: Iterable[object], empty: str = "none") -> str:
    """The items as in a sentence; `empty` stands for no item at all.

    >>> listed(["KS", "AD", "CvM"])
    'KS, AD and CvM'
    """
    *others, last = [str(item) for item in items] or [empty]
    return f"{', '.join(others)} and {last}" if others else last
