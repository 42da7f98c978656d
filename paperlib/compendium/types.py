"""Annotations for a notebook's parameters. They are checked before the study starts."""

import datetime
from typing import Annotated

from pydantic import BeforeValidator, Field

__all__ = ["Count", "Date", "Level", "Share", "Sources"]


def _iso_date(value: object) -> str:
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("should be a date written year first, such as 2008-09-29") from None
    return moment.date().isoformat() if len(text) <= len("2008-09-29") else text


Level = Annotated[float, Field(gt=0, lt=0.5)]
Share = Annotated[float, Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1)]
Date = Annotated[str, BeforeValidator(_iso_date)]
Sources = str | list[str]
