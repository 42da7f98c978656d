"""Annotations for a notebook's parameters. They are checked before the study starts.

papermill lists a parameter only if its annotation has nothing but names, whole numbers, commas and
square brackets. So write `Optional[Date]` for `Date | None`, and give any other type a name in a
cell above the parameters, as in `Rule = Literal["mean", "pooled"]`.
"""

import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

__all__ = ["AtLeast", "Between", "Count", "Date", "Draws", "Level", "Share", "Sources"]

_MOST_DRAWS = 1_000_000


def _iso_date(value: object) -> str:
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("should be a date written year first, such as 2008-09-29") from None
    return moment.date().isoformat() if len(text) <= len("2008-09-29") else text


def _tail_probability(level: float) -> float:
    meant = next((tail for tail in (1 - level, 1 - level / 100) if 0 < tail < 0.5), None)
    if not 0 < level < 0.5:
        hint = f"; for a confidence of {level:g}, write {meant:.6g}" if meant else ""
        raise ValueError(f"should be a tail probability, greater than 0 and less than 0.5{hint}")
    return level


Level = Annotated[float, AfterValidator(_tail_probability)]
"""A tail probability, such as 0.01 for the 1% VaR."""
Share = Annotated[float, Field(gt=0, lt=1)]
"""A number strictly between 0 and 1."""
Count = Annotated[int, Field(ge=1)]
"""A whole number, 1 or more."""
Date = Annotated[str, BeforeValidator(_iso_date)]
"""A date written year first, with or without a time."""
Sources = str | list[str]
"""A data set of the catalogue, or paths."""


class AtLeast:
    """`AtLeast[100]` is a whole number, 100 or more."""

    def __class_getitem__(cls, least: int) -> Any:
        return Annotated[int, Field(ge=least)]


class Between:
    """`Between[3, 51]` is a whole number from 3 to 51."""

    def __class_getitem__(cls, bounds: tuple[int, int]) -> Any:
        return Annotated[int, Field(ge=bounds[0], le=bounds[1])]


class Draws:
    """`Draws[19]` is a number of replications: 19 or more, and at most a million."""

    def __class_getitem__(cls, least: int) -> Any:
        return Annotated[int, Field(ge=least, le=_MOST_DRAWS)]
