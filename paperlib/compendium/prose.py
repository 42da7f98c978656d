"""Numbers and dates as they read in a sentence, alike in every chapter."""

from collections.abc import Iterable

import pandas as pd


def percent(level: float) -> str:
    """0.025 as "2.5%"."""
    return f"{100 * level:g}%"


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def when(time: pd.Timestamp) -> str:
    """The date, and the time of day if there is one."""
    return f"{time:%Y-%m-%d}" if time == time.normalize() else f"{time:%Y-%m-%d %H:%M}"


def numbers(values: Iterable[float], number_format: str = ".3f") -> str:
    """The values, separated by commas."""
    return ", ".join(format(value, number_format) for value in values).replace("-", "−")
